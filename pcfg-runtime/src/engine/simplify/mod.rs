//! Rewrites code into code with the same answers and smaller tables.
//!
//! Each pass takes analysed code, since it relies on what cannot fault, and says whether it changed
//! anything. The code must then be analysed again.

mod elements;
mod saturate;
mod sums;
mod wide;

pub(super) use elements::drop_unread_elements;
pub(super) use saturate::saturate;
pub(super) use sums::replace_sums;
pub(super) use wide::narrow_wide_draws;

use pcfg_ir::BinaryOp;

use super::code::{Builder, Slot, Term};

/// The term at the position that a slot holds. There is at least one.
fn pick(position: Slot, terms: &[Term], build: &mut Builder) -> Term {
    let mut picked = terms[0];
    for (index, &term) in (0..).zip(terms).skip(1) {
        let (position, index) = (build.load(position, false), build.int(index));
        let here = build.binary(BinaryOp::Eq, position, index);
        picked = build.select(here, term, picked);
    }
    picked
}
