//! What can be known of code before it runs.

mod env;
mod loops;
mod ranges;

mod slice;
mod transfer;

pub use env::Env;
pub use loops::{controls, distances_to_bounds, mark_counted, written_in};
pub use ranges::{Ranges, apply_ranges};

pub use slice::{Sliced, Slicing, slice};
