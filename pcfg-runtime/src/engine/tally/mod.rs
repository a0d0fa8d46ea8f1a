//! Counters: variables that flow only into the result, and that solved loops only add to.
//! Elsewhere they may also be multiplied, copied or reset.
//!
//! They are not state. The code is rewritten to add each amount, weighted by its coefficient in
//! the result, to one tally, which a solved loop carries on its edges.

mod find;
mod linear;
mod overflow;
mod rewrite;

pub use find::find_counters;
pub(super) use overflow::{Search, has_large_values, has_open_product, look_for_overflow};
pub use rewrite::rewrite;
