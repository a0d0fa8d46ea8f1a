//! What can be known of code before it runs.

mod env;
mod growth;
mod loops;
mod ranges;

mod slice;
mod transfer;

pub use env::Env;
pub use growth::is_overwritten;
pub use loops::{controls, distances_to_bounds, mark_counted, step, written_in};
pub use ranges::{Ranges, apply_ranges, apply_ranges_and_trips, apply_ranges_from};

pub use slice::{Sliced, Slicing, live_before, slice};
pub use transfer::{drawn, integers, operation, ranges_of};
