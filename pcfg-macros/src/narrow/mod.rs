//! Integer types other than `i64`, which a suffix, a cast or a `const` can name.
//!
//! Every integer is computed as an `i64`. Unless Rust panics, that gives Rust's value for all but
//! three operations: `!` on an unsigned type, a `<<` that loses bits, and `count_ones` of a negative
//! number. This module infers types as rustc would, and says where lowering must correct a value.
//!
//! The `i64` result of an unsigned `!` is *loose*: it has the right low bits, and ones above them.
//! It stays loose until something needs more, so `x & !mask` needs no correction, and works for
//! `usize` too, whose `!mask` no `i64` can hold.

mod facts;
mod solve;
mod types;
mod walk;

use std::collections::{HashMap, HashSet};

use pcfg_ir::CaptureId;

pub use pcfg_ir::Integer;

use crate::hir::{Expr, ItemId, ItemKind, Kind, Operator, Tree};
use crate::mistakes::Mistakes;

/// A place in the program, known by the address of its syntax.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Spot {
    Value(*const Expr),
    /// The left operand, which need not be an expression of its own, as in `a + b + c`.
    LeftOf(*const Operator),
    ResultOf(*const Operator),
    Operator(*const Operator),
    CountOnes(*const Expr),
}

/// Says that what happens at a spot is done in another type than `i64`.
#[derive(Clone, Copy)]
pub struct Correction {
    pub integer: Integer,
    /// Where captures take part, a captured `bool` says whether they have that type too.
    pub only_if: Option<CaptureId>,
}

#[derive(Default)]
pub struct Corrections {
    at: HashMap<Spot, Correction>,
    misfolded_constants: HashSet<ItemId>,
}

/// May add captures to the model. Its syntax must not move while the corrections are in use.
pub fn corrections(tree: &mut Tree, mistakes: &mut Mistakes) -> Corrections {
    if mistakes.first().is_some() {
        return Corrections::default();
    }
    let (facts, lengths) = walk::walk(tree);
    let groups = solve::solve(facts);
    let (at, conditions) = solve::with_conditions(groups, &tree.declarations.captures);
    let mut corrections = Corrections { at, misfolded_constants: HashSet::new() };
    for &item in &tree.declarations.item_order {
        if let ItemKind::Const(_, _, value) = &tree.declarations.items[item.index()].kind
            && corrections.is_misfolded(value)
        {
            corrections.misfolded_constants.insert(item);
        }
    }
    for length in lengths.into_iter().filter(|length| corrections.is_misfolded(length)) {
        mistakes.at_span(length.span, "an array's length cannot come from a `<<` that loses bits");
    }
    tree.declarations.captures.extend(conditions);
    corrections
}

impl Corrections {
    pub fn at(&self, spot: Spot) -> Option<Correction> {
        self.at.get(&spot).copied()
    }

    /// Whether [`Expr::constant`], which was worked out in `i64`, skips a correction.
    pub fn is_misfolded(&self, expr: &Expr) -> bool {
        if expr.int().is_none() {
            return false;
        }
        match &expr.kind {
            Kind::Const(item) => self.misfolded_constants.contains(item),
            Kind::Paren(inner) | Kind::Unary(_, inner) | Kind::Cast(inner, ..) => {
                self.is_misfolded(inner)
            }
            Kind::Chain(first, rest) => {
                self.is_misfolded(first)
                    || rest.iter().any(|(operator, operand)| {
                        self.at(Spot::Operator(operator)).is_some() || self.is_misfolded(operand)
                    })
            }
            _ => false,
        }
    }
}
