//! What the expansion of `#[pcfg::model]` calls.

mod body;
mod cell;
mod chains;
mod choose;
mod compare;
mod copies;
pub mod draws;
mod kind;
mod overflow;
mod plain;
mod program;
pub(crate) mod quiet;
mod returned;
mod serve;
mod slots;
#[cfg(test)]
mod tests;
mod token;

pub use crate::__pcfg_dropped as dropped;
pub use body::{CopyOf, Gate, body, collection, copy_of, count, lend};
pub use chains::{ArrayOf, buffer, fill, gathered};
pub use chains::{added, greatest, least, leaves, left_with, multiplied, one, stayed_with, zero};
pub use overflow::Operation;
pub use program::{Fingerprint, program};
pub use returned::{Returned, derived};
pub use serve::{Call, Serve};
pub use token::Token;

pub use crate::native::draws::{descend, step};
pub use crate::{
    __pcfg_cell as cell, __pcfg_check as check, __pcfg_describe as describe,
    __pcfg_hashed_cell as hashed_cell, __pcfg_key as key, __pcfg_show as show,
};
pub use crate::{__pcfg_shuffle as shuffle, __pcfg_subset as subset};

/// The traits that the macros above bring into scope.
pub mod ladders {
    pub use super::body::{DroppedProgram as _, DroppedValue as _};
    pub use super::choose::{
        AnyForm as _, AnyKey as _, AnyRules as _, AnyView as _, BorrowedForm as _,
        ComparableKey as _, ComparableRules as _, PlainForm as _, PlainRules as _, ShownView as _,
        TextForm as _,
    };
    pub use super::overflow::{AnyOperands as _, NumberOperands as _};
}
