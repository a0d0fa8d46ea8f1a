//! Counters: variables that flow only into the result, and that solved loops only add to.
//! Elsewhere they may also be multiplied, copied or reset.
//!
//! They are not state. The code is rewritten to add each amount, weighted by its coefficient in
//! the result, to one tally, which a solved loop carries on its edges.
//!
//! [`find`] and [`rewrite`](mod@rewrite) change the code. [`columns`] knows how a table holds the
//! tally, and [`counting`] how a loop carries it: as [`moments`], under a [`cap`], or only to
//! [`probe`] whether it has an end. Nothing outside this module knows either.

mod cap;
mod columns;
mod counting;
mod find;
mod ladder;
mod linear;
mod moments;
mod overflow;
mod probe;
mod rewrite;
mod steps;

pub use cap::{CappedTally, Comparison};
pub use columns::{SLOTS, is_label, is_tally, labels_of, probability_rows, set_layer};
pub use counting::Counting;
pub use ladder::{Foot, Ladder};
pub use moments::summand;
pub use probe::{Sought, is_endless};
pub use steps::Steps;

pub use find::find_counters;
pub(super) use overflow::{
    Search, has_large_values, has_open_product, look_for_overflow, may_lose_sign,
};
pub use rewrite::rewrite;
