//! The run-time half of `pcfg`: the paper's semantics, the engine, and the answers.
//!
//! This crate is internal, and only what `pcfg` re-exports is stable. Depend on `pcfg`.

#![warn(missing_docs)]

mod answer;
mod ask;
mod engine;
mod error;
#[doc(hidden)]
pub mod expansion;
pub mod graph;
mod instance;
mod integration;
mod limits;

mod native;
mod number;
mod program;
mod render;
pub mod semantics;
mod simulate;
mod solver;

pub use answer::{Masses, Matches, Number, Numeric, Outcome, Posterior, Quantity};
pub use ask::{Location, Plan, Query, Strategy};
pub use error::{Error, ErrorKind};
pub use limits::{Limits, Progress};
pub use num_rational::BigRational;
pub use number::{Interval, ratio, to_f64};
pub use program::Program;
pub use simulate::{Estimate, Simulation};
