//! The part of a value that comes from counters.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;

use crate::engine::code::{Builder, Node, Op, Slot, Term, Terms};

/// A sum of counters with constant coefficients, none of them zero.
pub type Sum = BTreeMap<Slot, RBig>;

/// Such a sum, times a fraction that may depend on the rest of the store.
#[derive(Clone, Default, PartialEq)]
pub struct Linear {
    pub sum: Sum,
    pub scale: Option<Term>,
}

impl Linear {
    pub fn of(sum: Sum) -> Self {
        Self { sum, scale: None }
    }

    pub fn times(&self, factor: &RBig) -> Self {
        if factor.is_zero() {
            Self::default()
        } else {
            Self {
                sum: self.sum.iter().map(|(slot, own)| (*slot, own * factor)).collect(),
                scale: self.scale,
            }
        }
    }

    pub fn plus(mut self, other: Self) -> Option<Self> {
        if self.sum.is_empty() || other.sum.is_empty() {
            return Some(if self.sum.is_empty() { other } else { self });
        }
        other
            .sum
            .into_iter()
            .for_each(|(slot, coefficient)| *self.sum.entry(slot).or_default() += coefficient);
        self.sum.retain(|_, coefficient| !coefficient.is_zero());
        (self.scale == other.scale).then_some(self)
    }

    fn scaled(&self, factor: Term, build: &mut Builder) -> Self {
        let factor = build.as_fraction(factor);
        match build.known(factor) {
            _ if self.sum.is_empty() => Self::default(),
            Some(word) => self.times(build.pool.fraction(word)),
            None => Self {
                sum: self.sum.clone(),
                scale: Some(
                    self.scale.map_or(factor, |scale| build.binary(BinaryOp::Mul, scale, factor)),
                ),
            },
        }
    }

    /// One or the other, if they are multiples of one sum: the first's, unless it is empty.
    pub fn either(
        condition: Term,
        first: &Self,
        second: &Self,
        build: &mut Builder,
    ) -> Option<Self> {
        let reference = if first.sum.is_empty() { &second.sum } else { &first.sum };
        let Some((slot, coefficient)) = reference.first_key_value().filter(|_| first != second)
        else {
            return Some(first.clone());
        };
        let mut multiple = |side: &Self| {
            let ratio = side.sum.get(slot).map_or(RBig::ZERO, |own| own / coefficient);
            let proportional = Self::of(reference.clone()).times(&ratio).sum == side.sum;
            let ratio = build.fraction(ratio);
            proportional.then(|| {
                side.scale.map_or(ratio, |scale| build.binary(BinaryOp::Mul, scale, ratio))
            })
        };
        let (yes, no) = (multiple(first)?, multiple(second)?);
        Some(Self { sum: reference.clone(), scale: Some(build.select(condition, yes, no)) })
    }

    /// The next operation's, given those of its operands and their values with counters at 0.
    fn after(node: &Node, earlier: &[Self], values: &[Term], build: &mut Builder) -> Option<Self> {
        let (part, value) = (
            |position: usize| &earlier[node.args[position].index()],
            |position: usize| values[node.args[position].index()],
        );
        match node.op {
            _ if node.args.iter().all(|arg| earlier[arg.index()].sum.is_empty()) => {
                Some(Self::default())
            }
            Op::ToFraction | Op::Fit(_) => Some(part(0).clone()),
            Op::Select => Self::either(value(0), part(1), part(2), build),
            Op::Int(op) | Op::Fraction(op) => match op {
                BinaryOp::Add => part(0).clone().plus(part(1).clone()),
                BinaryOp::Sub => part(0).clone().plus(part(1).times(&RBig::NEG_ONE)),
                BinaryOp::Mul if part(1).sum.is_empty() => Some(part(0).scaled(value(1), build)),
                BinaryOp::Mul if part(0).sum.is_empty() => Some(part(1).scaled(value(0), build)),
                BinaryOp::Div => {
                    let one = build.fraction(RBig::ONE);
                    build.guard = node.guard.map(|guard| values[guard.index()]);
                    let inverse = build.binary(BinaryOp::Div, one, value(1));
                    build.guard = None;
                    Some(part(0).scaled(inverse, build))
                }
                _ => None,
            },
            _ => None,
        }
    }
}

/// Each operation of a formula, as a value plus a part that comes from counters.
pub struct Split {
    /// With every counter at 0.
    pub values: Vec<Term>,
    pub parts: Vec<Linear>,
}

impl Split {
    /// `None` if the formula is not affine in the counters.
    pub fn of(formula: &[Node], counters: &FixedBitSet, build: &mut Builder) -> Option<Self> {
        let (mut values, mut parts) = (Vec::new(), Vec::new());
        let mut reads_counter: Vec<bool> = Vec::new();
        for node in formula {
            let counter = match node.op {
                Op::Load(slot) if counters.contains(slot.index()) => Some(slot),
                _ => None,
            };
            let inherits = node.args.iter().any(|arg| reads_counter[arg.index()]);
            let (value, part) = if let Some(slot) = counter {
                (build.fraction(RBig::ZERO), Linear::of([(slot, RBig::ONE)].into()))
            } else if inherits {
                (in_fractions(node, &values, build), Linear::after(node, &parts, &values, build)?)
            } else {
                (build.copy(node, &values), Linear::default())
            };
            values.push(value);
            parts.push(part);
            reads_counter.push(counter.is_some() || inherits);
        }
        Some(Self { values, parts })
    }
}

/// An operation on a counter. No run need have the counter at 0, so the value there must not
/// overflow, and fractions do not.
fn in_fractions(node: &Node, values: &[Term], build: &mut Builder) -> Term {
    let args: Terms = node.args.iter().map(|arg| values[arg.index()]).collect();
    match node.op {
        Op::ToFraction | Op::Fit(_) => args[0],
        Op::Select => {
            let (yes, no) = (build.as_fraction(args[1]), build.as_fraction(args[2]));
            build.select(args[0], yes, no)
        }
        Op::Int(op) => {
            let (left, right) = (build.as_fraction(args[0]), build.as_fraction(args[1]));
            build.binary(op, left, right)
        }
        _ => build.copy(node, values),
    }
}
