//! Finds a sum, `min`, `all` or the like over a whole array that is written out element by element.
//!
//! Its operator is associative and commutative, so a loop gives the same value. Where a sum may
//! overflow, the loop's additions are marked so, and [`commute`](super::commute) then insists on
//! terms of one sign: any order overflows just if the total does.

use dashu_ratio::RBig;
use pcfg_ir::{BinaryOp, Integer};

use super::template::Template;
use crate::engine::code::{Node, Op, Pool, Slot, Term};
use crate::number::Interval;

/// Each position may add this many terms, as in the sum of `a[i] + b[i]`.
const MAX_TERMS_EACH: usize = 4;
/// No sum of terms whose sizes add up to less can overflow.
const SAFE_TOTAL: f64 = (1_u64 << 62) as f64;

/// For each operation, how many terms it joins with its own operator.
pub fn count_terms(formula: &[Node]) -> Vec<usize> {
    let mut counts: Vec<usize> = Vec::with_capacity(formula.len());
    for node in formula {
        let of = |&arg: &Term| part(formula, node.op, arg).map_or(1, |own| counts[own.0.index()]);
        let count = node.args.iter().map(of).fold(0, usize::saturating_add);
        counts.push(if operator(node.op).is_some() { count } else { 1 });
    }
    counts
}

fn operator(op: Op) -> Option<BinaryOp> {
    use BinaryOp::{Add, And, BitAnd, BitOr, Max, Min, Mul, Or};
    match op {
        Op::Int(op @ (Add | Min | Max | And | Or | BitAnd | BitOr))
        | Op::Fraction(op @ (Add | Mul | Min | Max)) => Some(op),
        _ => None,
    }
}

/// A smaller reduction with the same operator, and the type that it must fit.
fn part(formula: &[Node], op: Op, term: Term) -> Option<(Term, Option<Integer>)> {
    let (inner, fit) = match formula[term.index()].op {
        Op::Fit(fit) if op == Op::Int(BinaryOp::Add) => (formula[term.index()].args[0], Some(fit)),
        _ => (term, None),
    };
    (formula[inner.index()].op == op).then_some((inner, fit))
}

pub struct Reduction {
    root: Node,
    /// From left to right.
    terms: Vec<Term>,
    /// The operations that join the terms.
    pub joints: Vec<Term>,
    /// The type that each partial sum must fit.
    fit: Option<Integer>,
    may_fault: bool,
}

impl Reduction {
    /// `count` is that of the root's terms.
    pub fn at(formula: &[Node], root: Term, count: usize, length: usize) -> Option<Self> {
        if !count.is_multiple_of(length) || count > MAX_TERMS_EACH * length {
            return None;
        }
        let top = &formula[root.index()];
        let (mut terms, mut joints, mut fits) = (Vec::new(), vec![root], Vec::new());
        let mut pending: Vec<_> = top.args.iter().rev().copied().collect();
        while let Some(term) = pending.pop() {
            match part(formula, top.op, term) {
                Some((inner, fit)) => {
                    joints.extend([term, inner]);
                    fits.push(fit);
                    pending.extend(formula[inner.index()].args.iter().rev());
                }
                None => terms.push(term),
            }
        }
        let faulty =
            || joints.iter().map(|joint| &formula[joint.index()]).filter(|own| own.may_fault);
        let may_fault = faulty().next().is_some();
        let guard = faulty().next().and_then(|node| node.guard);
        let fit = fits.first().copied().flatten().filter(|_| may_fault);
        // Where a part is checked, every part and the whole must be checked alike.
        let checks_whole = |fit| {
            let checks = |node: &Node| node.op == Op::Fit(fit) && node.args[0] == root;
            formula
                .iter()
                .any(|node| checks(node) && node.guard.is_none_or(|own| Some(own) == guard))
        };
        let is_uniform = fits.iter().all(|&own| own == fit)
            && fit.is_none_or(checks_whole)
            && faulty().all(|node| node.guard == guard)
            && top.guard.is_none_or(|own| Some(own) == guard);
        let root = Node { guard, ..top.clone() };
        (!may_fault || is_uniform).then_some(Self { root, terms, joints, fit, may_fault })
    }

    /// Gives the word that `total` starts from, and its next value after one position.
    pub fn round(
        &self,
        template: &mut Template,
        (total, length): (Slot, usize),
        ranges: &[Interval],
        pool: &mut Pool,
    ) -> Option<(i64, Term)> {
        let range = self.terms.iter().map(|term| ranges[term.index()]).reduce(Interval::hull)?;
        let may_overflow = self.root.op == Op::Int(BinaryOp::Add)
            && (self.may_fault || range.magnitude() * self.terms.len() as f64 >= SAFE_TOTAL);
        let positions = Vec::from_iter(0..length);
        let each = self.terms.len() / length;
        let mut value = template.plain(Op::Load(total), &[], self.root.fraction);
        let joint = Node { may_fault: self.may_fault || may_overflow, ..self.root.clone() };
        for first in 0..each {
            let terms = self.terms[first..].iter().step_by(each).copied().collect();
            let term = template.common(terms, &positions)?;
            value = template.add(Node { args: [value, term][..].into(), ..joint.clone() });
            if let Some(fit) = self.fit {
                let args = [value][..].into();
                value = template.add(Node { op: Op::Fit(fit), args, ..joint.clone() });
            }
        }
        Some((self.neutral(range, pool)?, value))
    }

    /// For `min` and `max` it is an end of the terms' range, so that the result's range is tight.
    fn neutral(&self, range: Interval, pool: &mut Pool) -> Option<i64> {
        let value = match operator(self.root.op)? {
            BinaryOp::And | BinaryOp::Mul => 1.0,
            BinaryOp::BitAnd => -1.0,
            BinaryOp::Min => range.hi().ceil(),
            BinaryOp::Max => range.lo().floor(),
            _ => 0.0,
        };
        if self.root.fraction {
            return RBig::try_from(value).ok().map(|value| pool.intern(value));
        }
        Some(value as i64)
    }
}
