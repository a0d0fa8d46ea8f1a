//! The definitions of Amtoft and Banerjee's *A Semantics for Probabilistic Control-Flow Graphs*,
//! in executable form.
//!
//! They follow the paper clause for clause, share no evaluation with the engine, and are far slower
//! than it. [`h`], [`omega_k`] and [`omega`] push a [`Distribution`] forward through the graph.
//! [`transform`] pulls an expectation function back through the structured program.
//!
//! ```
//! use pcfg::semantics::{Distribution, Store, omega, omega_k};
//! use pcfg::{graph, ratio};
//!
//! let program = graph! {
//!     1: y = 0 => 4;
//!     4: if y < 3 => 5, 6;
//!     5: y = uniform(0..4) => 4;
//!     6: return y;
//! };
//! let start = Distribution::point(Store::new().with("y", 0));
//! assert_eq!(omega_k(&program, 3, 4, 6, &start)?.mass(), ratio(7, 16));
//! assert_eq!(omega(&program, 4, 6, &start)?.mass(), ratio(1, 1));
//! # Ok::<(), pcfg::Error>(())
//! ```
//!
//! A store names variables as the program does. Where several have one name, the later ones are
//! `x#2`, `x#3` and so on. Temporaries are `#7` and the like, and are dropped once they are dead.
//!
//! In a model, a value that is not held as numbers is an integer that stands for it. That integer
//! means the same in every call on one [`Program`](crate::Program) and its clones.
//!
//! Each function has the default [`Limits`](crate::Limits), and lists at most a million stores.

mod action;
mod distribution;
mod expression;
mod fixed_point;
mod functional;
mod history;
mod lifetimes;
mod store;
mod transformer;

pub use distribution::Distribution;
pub(crate) use expression::constant_value;
pub(crate) use expression::{binary, elements_of, part, unary};
pub use functional::{h, omega, omega_k};
pub(crate) use history::History;
pub use store::{Store, Value};
pub use transformer::{normalized, transform, transform_k};
