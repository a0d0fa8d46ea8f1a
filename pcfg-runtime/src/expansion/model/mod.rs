//! What the expansion of `#[pcfg::model]` calls.

mod returned;

pub use returned::{Returned, derived};
