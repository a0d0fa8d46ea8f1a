//! The operations of other integer types, written in those of `i64`. See [`crate::narrow`].

use pcfg_ir::{BinaryOp, Expr, ExprId, UnaryOp};

use super::Lowering;
use crate::hir::{self, Operator};
use crate::narrow::{Correction, Integer, Spot};

/// A deeper expression is evaluated once, since reading it again could multiply the work.
const MAX_REPEATED_DEPTH: u8 = 6;

impl Lowering<'_> {
    /// The true value of what may be loose at this spot, or an overflow if no `i64` holds it.
    pub(super) fn tighten(&mut self, spot: Spot, value: ExprId) -> ExprId {
        let Some(correction) = self.corrections.at(spot) else { return value };
        let value = if correction.only_if.is_some() { self.repeatable(value) } else { value };
        let tight = if correction.integer.is_shorter_than_i64() {
            self.wrap(correction.integer, value)
        } else {
            self.operand(Expr::Fit(Integer::USIZE, value))
        };
        self.corrected(correction, tight, value)
    }

    /// `left operator right`, in the type of its operands.
    pub(super) fn operate(&mut self, left: ExprId, operator: &Operator, right: ExprId) -> ExprId {
        let left = self.tighten(Spot::LeftOf(operator), left);
        let result = match self.corrections.at(Spot::Operator(operator)) {
            None => self.add(Expr::Binary(operator.op, left, right)),
            Some(correction) => {
                let (left, right) = (self.repeatable(left), self.repeatable(right));
                let plain = self.apply(operator.op, left, right);
                let own = match operator.op {
                    BinaryOp::Shl => self.shift_left(correction.integer, left, right, plain),
                    BinaryOp::Shr => self.shift_in_zeros(right, plain),
                    order => self.compare_unsigned(order, left, right),
                };
                self.corrected(correction, own, plain)
            }
        };
        self.tighten(Spot::ResultOf(operator), result)
    }

    /// A negative number has as many more or fewer ones as its type has bits.
    pub(super) fn count_ones(&mut self, call: &hir::Expr, value: ExprId) -> ExprId {
        let Some(correction) = self.corrections.at(Spot::CountOnes(call)) else {
            return self.add(Expr::Unary(UnaryOp::CountOnes, value));
        };
        let value = self.repeatable(value);
        let plain = self.operand(Expr::Unary(UnaryOp::CountOnes, value));
        let mut differs = self.apply_to(BinaryOp::Lt, value, 0);
        if correction.integer.is_shorter_than_i64() {
            let fits = self.fits(correction.integer, value);
            differs = self.apply(BinaryOp::And, differs, fits);
        }
        let adjusted = self.apply_to(BinaryOp::Add, plain, i64::from(correction.integer.bits) - 64);
        let own = self.operand(Expr::Cond(differs, adjusted, plain));
        self.corrected(correction, own, plain)
    }

    /// Where Rust would have panicked, the `i64` result stands.
    fn shift_left(
        &mut self,
        integer: Integer,
        value: ExprId,
        places: ExprId,
        plain: ExprId,
    ) -> ExprId {
        let fits = self.fits(integer, value);
        let near = self.apply_to(BinaryOp::Lt, places, integer.bits.into());
        let (valid, wrapped) = (self.apply(BinaryOp::And, fits, near), self.wrap(integer, plain));
        self.operand(Expr::Cond(valid, wrapped, plain))
    }

    /// Clears the copies of the sign bit that an `i64` has shifted in.
    fn shift_in_zeros(&mut self, places: ExprId, plain: ExprId) -> ExprId {
        let moved = self.apply_to(BinaryOp::Gt, places, 0);
        let (max, fewer) =
            (self.operand(Expr::Int(i64::MAX)), self.apply_to(BinaryOp::Sub, places, 1));
        let mask = self.apply(BinaryOp::Shr, max, fewer);
        let cleared = self.apply(BinaryOp::BitAnd, plain, mask);
        self.operand(Expr::Cond(moved, cleared, plain))
    }

    /// Flipping the sign bits puts the negative numbers last, where their true values are.
    fn compare_unsigned(&mut self, order: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        let [left, right] =
            [left, right].map(|side| self.apply_to(BinaryOp::BitXor, side, i64::MIN));
        self.apply(order, left, right)
    }

    fn fits(&mut self, integer: Integer, value: ExprId) -> ExprId {
        let wrapped = self.wrap(integer, value);
        self.apply(BinaryOp::Eq, wrapped, value)
    }

    /// Rust's cast to a type that is shorter than `i64`.
    fn wrap(&mut self, integer: Integer, value: ExprId) -> ExprId {
        let low_bits = self.apply_to(BinaryOp::BitAnd, value, (1 << integer.bits) - 1);
        if !integer.signed {
            return low_bits;
        }
        let sign = 1 << (integer.bits - 1);
        let flipped = self.apply_to(BinaryOp::BitXor, low_bits, sign);
        self.apply_to(BinaryOp::Sub, flipped, sign)
    }

    fn corrected(&mut self, correction: Correction, own: ExprId, plain: ExprId) -> ExprId {
        let Some(capture) = correction.only_if else { return self.keep_shallow(own) };
        let condition = self.operand(Expr::Capture(capture));
        self.add(Expr::Cond(condition, own, plain))
    }

    fn repeatable(&mut self, value: ExprId) -> ExprId {
        if self.depths[value.index()] > MAX_REPEATED_DEPTH { self.spill(value) } else { value }
    }

    fn apply(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        self.operand(Expr::Binary(op, left, right))
    }

    fn apply_to(&mut self, op: BinaryOp, left: ExprId, right: i64) -> ExprId {
        let right = self.operand(Expr::Int(right));
        self.apply(op, left, right)
    }
}
