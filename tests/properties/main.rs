//! Seeded properties of random programs. `PCFG_SEEDS=5000` or `PCFG_SEEDS=700..900` tries others.

mod bags;
mod captured_floats;
mod convolutions;
mod engine;
mod horizons;
mod large_tables;
mod marginals;
mod networks;
mod pools;
mod random;
mod shapes;
mod simplify;
mod systems;
mod tails;
mod theorems;
