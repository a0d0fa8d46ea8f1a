//! What the expansion of `#[pcfg::model]` calls.

pub mod draws;
mod returned;

pub use returned::{Returned, derived};

pub use crate::native::draws::{descend, step};
pub use crate::{__pcfg_shuffle as shuffle, __pcfg_subset as subset};
