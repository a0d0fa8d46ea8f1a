//! How large each value of a formula can be, given the sizes of the slots.

use pcfg_ir::BinaryOp;

use crate::engine::analysis::{Env, ranges_of};
use crate::engine::code::{Node, Op, Pool, Slot, Slots, Term};
use crate::number::{Interval, Size};

/// A higher power is bounded through its exponent alone.
const MAX_POWER: f64 = 16.0;

/// A value's magnitude is at most `gain * m + offset`. Here `m` is that of the largest among some
/// slots that feed each other.
#[derive(Clone)]
pub struct Bound {
    pub gain: f64,
    pub offset: Size,
}

impl From<Size> for Bound {
    fn from(offset: Size) -> Self {
        Self { gain: 0.0, offset }
    }
}

impl Bound {
    pub fn unbounded() -> Self {
        Size::unbounded().into()
    }

    pub fn plus(&self, other: &Self) -> Self {
        let gain = Interval::point(self.gain).plus(Interval::point(other.gain)).hi();
        Self { gain, offset: self.offset.plus(&other.offset) }
    }

    pub fn max(&self, other: &Self) -> Self {
        Self { gain: self.gain.max(other.gain), offset: self.offset.max(&other.offset) }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let gain = Interval::point(self.gain).times(Interval::point(factor)).hi();
        Self { gain, offset: self.offset.scaled(factor) }
    }

    fn fixed(&self) -> Option<&Size> {
        (self.gain == 0.0).then_some(&self.offset)
    }

    fn times(&self, other: &Self) -> Self {
        let constant = |bound: &Self| bound.fixed().and_then(Size::as_constant);
        match (constant(self), constant(other), self.fixed().zip(other.fixed())) {
            (.., Some((a, b))) => a.times(b).into(),
            (Some(factor), ..) => other.scaled(factor),
            (_, Some(factor), _) => self.scaled(factor),
            _ => Self::unbounded(),
        }
    }

    fn as_exponent_of(&self, base: f64) -> Self {
        self.fixed().map_or_else(Self::unbounded, |size| size.as_exponent_of(base).into())
    }
}

pub struct Terms<'a> {
    formula: &'a [Node],
    ranges: Vec<Interval>,
}

impl<'a> Terms<'a> {
    pub fn new(formula: &'a [Node], env: &Env<Interval>, pool: &Pool) -> Self {
        Self { formula, ranges: ranges_of(formula, env, pool) }
    }

    pub fn ranges(&self) -> &[Interval] {
        &self.ranges
    }

    /// The slots on whose sizes those of some terms depend.
    pub fn sources(&self, roots: &[Term]) -> Vec<Slots> {
        let mut needed = vec![false; self.formula.len()];
        roots.iter().for_each(|root| needed[root.index()] = true);
        let mut sources = Vec::new();
        for (index, node) in self.formula.iter().enumerate().rev() {
            if needed[index] && !self.ranges[index].is_finite() {
                sources.extend(node.slots());
                node.args.iter().for_each(|arg| needed[arg.index()] = true);
            }
        }
        sources
    }

    pub fn bounds(&self, of_slot: impl Fn(Slot) -> Bound) -> Vec<Bound> {
        let mut bounds = Vec::with_capacity(self.formula.len());
        for (node, range) in self.formula.iter().zip(&self.ranges) {
            let largest = |all: &mut dyn Iterator<Item = Bound>| all.reduce(|a, b| a.max(&b));
            let arg = |position: usize| Bound::clone(&bounds[node.args[position].index()]);
            let bound = match (node.op, node.slots()) {
                _ if range.is_finite() => Some(Size::constant(range.magnitude()).into()),
                (_, Some(slots)) => largest(&mut slots.iter().map(&of_slot)),
                // Ranges give up on integers that an `f64` cannot hold.
                (Op::Const(word), _) if !node.fraction => {
                    Some(Size::constant(Interval::of_integer(word).magnitude()).into())
                }
                (Op::Fit(_) | Op::ToFraction | Op::Truncate, _) => Some(arg(0)),
                (Op::Select, _) => Some(arg(1).max(&arg(2))),
                (Op::Sort(_), _) => largest(&mut (0..node.args.len()).map(arg)),
                (Op::Output(..), _) if self.is_sort(node.args[0]) => Some(arg(0)),
                (Op::Int(op) | Op::Fraction(op), _) => {
                    Some(self.binary(op, node, &arg(0), &arg(1)))
                }
                _ => None,
            };
            bounds.push(bound.unwrap_or_else(Bound::unbounded));
        }
        bounds
    }

    /// A sorted record of integers is as large as its largest word.
    fn is_sort(&self, term: Term) -> bool {
        let node = &self.formula[term.index()];
        matches!(node.op, Op::Sort(_))
            && node.args.iter().all(|arg| !self.formula[arg.index()].fraction)
    }

    fn binary(&self, op: BinaryOp, node: &Node, a: &Bound, b: &Bound) -> Bound {
        let [left, right] = [0, 1].map(|side| self.ranges[node.args[side].index()]);
        let cancel = |a: Interval, b: Interval| {
            (a.lo() >= 0.0 && b.hi() <= 0.0) || (a.hi() <= 0.0 && b.lo() >= 0.0)
        };
        let one = Bound::from(Size::constant(1.0));
        match op {
            BinaryOp::Add if cancel(left, right) => a.max(b),
            BinaryOp::Sub if cancel(left, right.negated()) => a.max(b),
            BinaryOp::Add | BinaryOp::Sub => a.plus(b),
            BinaryOp::Min | BinaryOp::Max => a.max(b),
            BinaryOp::Mul => a.times(b),
            BinaryOp::Div if node.fraction && !right.contains(0.0) => {
                a.scaled(Interval::point(1.0).over(right).magnitude())
            }
            // A whole divisor is at least 1 in size, or the run faults.
            BinaryOp::Div
                if !node.fraction || self.formula[node.args[1].index()].op == Op::ToFraction =>
            {
                a.clone()
            }
            BinaryOp::Rem | BinaryOp::Shr => a.clone(),
            BinaryOp::RemEuclid => b.clone(),
            BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => {
                a.max(b).plus(&one).scaled(2.0)
            }
            BinaryOp::Shl => a.times(&b.as_exponent_of(2.0)),
            BinaryOp::Pow if node.fraction && right.lo() < 0.0 => Bound::unbounded(),
            BinaryOp::Pow if right.hi() <= MAX_POWER => {
                (0..right.hi() as usize).fold(one.clone(), |power, _| power.times(a).max(&one))
            }
            BinaryOp::Pow => b.as_exponent_of(left.magnitude()),
            _ => Bound::unbounded(),
        }
    }
}
