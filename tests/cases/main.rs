//! Programs with known answers, asked in every kind of number.

// The programs' own slips, such as an unused variable, are not what is tested here.
#![allow(unused_assignments, unused_variables)]

mod against_rust;
mod bags;
mod check;
mod counters;
mod figures;
mod horizons;
mod integers;
mod language;
mod marginals;
mod networks;
mod node_loops;
mod numbers;
mod paper;
mod pools;
mod replay;
mod sampling;
mod shortcuts;
mod simplified;
mod sums;
mod tails;
mod unbounded;
mod wide;
