//! Rust's operators on each number type, in terms of the IR's on `i64` and on fractions.
//!
//! Each gives Rust's value, or faults. It faults where Rust panics in a debug build, and elsewhere
//! only if it notes that it is narrowed: an `i64` or a fraction cannot hold what Rust's type can.

use pcfg_ir::{BinaryOp, Expr, ExprId, Integer, UnaryOp};

use super::types::is_wide;
use super::{Specialiser, Typed};
use crate::native::Type;

/// No type of Rust's. It checks a cast that would wrap beyond an `i64`, which is no overflow.
pub const NOT_NEGATIVE: Integer = Integer::new(63, false);

fn mask(integer: Integer) -> i64 {
    (1 << integer.bits) - 1
}

impl Specialiser<'_> {
    pub(super) fn with_int(&mut self, op: BinaryOp, left: ExprId, right: i64) -> ExprId {
        let right = self.add(Expr::Int(right));
        self.add(Expr::Binary(op, left, right))
    }

    /// Checks a result that may be too large for its type.
    pub(super) fn fit(&mut self, integer: Integer, value: ExprId) -> ExprId {
        self.notes.is_narrowed |= is_wide(integer);
        if integer.is_shorter_than_i64() { self.add(Expr::Fit(integer, value)) } else { value }
    }

    /// The low bits of a value, in a type that is shorter than an `i64`.
    fn wrap(&mut self, integer: Integer, value: ExprId) -> ExprId {
        let low = self.with_int(BinaryOp::BitAnd, value, mask(integer));
        if !integer.signed {
            return low;
        }
        let flipped = self.with_int(BinaryOp::BitXor, low, -integer.least());
        self.with_int(BinaryOp::Add, flipped, integer.least())
    }

    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        operand: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        match (op, self.old(operand)) {
            (UnaryOp::Neg, Expr::Int(value)) => self.number(value.checked_neg()?, expected?),
            (UnaryOp::ToInt, _) => self.cast(operand, Some(Integer::I64)),
            (UnaryOp::ToFraction, _) => self.cast(operand, None),
            (UnaryOp::Len, _) => self.length(operand),
            (UnaryOp::CountOnes, _) => self.count_ones(operand),
            (UnaryOp::Neg | UnaryOp::Abs | UnaryOp::Signum | UnaryOp::Not, _) => {
                let Typed { id, ty } = self.form(operand, expected)?;
                let direct = self.add(Expr::Unary(op, id));
                let id = match (op, &ty) {
                    (UnaryOp::Neg | UnaryOp::Abs, Type::Float) | (UnaryOp::Not, Type::Bool) => {
                        direct
                    }
                    (UnaryOp::Neg | UnaryOp::Abs, &Type::Integer(own)) if own.signed => {
                        self.fit(own, direct)
                    }
                    (UnaryOp::Signum | UnaryOp::Not, Type::Integer(own)) if own.signed => direct,
                    (UnaryOp::Not, &Type::Integer(own)) if own.is_shorter_than_i64() => {
                        self.with_int(BinaryOp::BitXor, id, mask(own))
                    }
                    _ => return None,
                };
                Some(Typed { id, ty })
            }
        }
    }

    fn length(&mut self, operand: ExprId) -> Option<Typed> {
        let (uses, usize) = (self.notes.uses.len(), Type::Integer(Integer::USIZE));
        let array = self.form_or_literals(operand)?;
        // A length alone is no reason to hold an array plain.
        self.notes.uses.truncate(uses);
        match (&array.ty, self.old(operand)) {
            (Type::Array(_, length), Expr::Var(_)) => self.number(*length as i64, &usize),
            (ty, _) => ty.element().map(|_| self.typed(Expr::Unary(UnaryOp::Len, array.id), usize)),
        }
    }

    fn count_ones(&mut self, operand: ExprId) -> Option<Typed> {
        let Typed { id, ty } = self.form(operand, None)?;
        let bits = match ty.integer()? {
            own if !own.signed || own.bits == 64 => id,
            own if own.is_shorter_than_i64() => self.with_int(BinaryOp::BitAnd, id, mask(own)),
            _ => return None,
        };
        Some(self.typed(Expr::Unary(UnaryOp::CountOnes, bits), Type::Integer(Integer::U32)))
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        match op {
            BinaryOp::Shl | BinaryOp::Shr => self.shift(op, left, right, expected),
            BinaryOp::Pow => self.power(left, right, expected),
            _ if op.is_comparison() => {
                let literals = self.literals_type(left).and(self.literals_type(right));
                let (ids, ty) = self.alike(&[left, right], literals.as_ref())?;
                ty.is_fixed().then(|| self.typed(Expr::Binary(op, ids[0], ids[1]), Type::Bool))
            }
            _ => {
                let (ids, ty) = self.alike(&[left, right], expected)?;
                Some(Typed { id: self.arithmetic(op, ids[0], ids[1], &ty)?, ty })
            }
        }
    }

    /// An operator whose operands and value have one type.
    pub(super) fn arithmetic(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        ty: &Type,
    ) -> Option<ExprId> {
        use BinaryOp::{
            Add, And, BitAnd, BitOr, BitXor, Div, Max, Min, Mul, Or, Rem, RemEuclid, Sub,
        };
        let direct = self.add(Expr::Binary(op, left, right));
        Some(match (op, ty) {
            (Min | Max, Type::Integer(_) | Type::Float | Type::Char)
            | (BitAnd | BitOr | BitXor, Type::Integer(_) | Type::Bool)
            | (And | Or, Type::Bool)
            | (Add | Sub | Mul, Type::Float) => direct,
            (Div | Rem | RemEuclid, Type::Float) => {
                self.notes.is_narrowed = true;
                direct
            }
            (Sub, &Type::Integer(own)) if !own.signed => self.add(Expr::Fit(own, direct)),
            (Add | Sub | Mul, &Type::Integer(own)) => self.fit(own, direct),
            (Div | Rem | RemEuclid, Type::Integer(own))
                if !own.signed || self.known_int(right).is_some_and(|divisor| divisor != -1) =>
            {
                direct
            }
            (Div, &Type::Integer(own)) => self.fit(own, direct),
            // A remainder overflows where its quotient does.
            (Rem | RemEuclid, &Type::Integer(own)) if own.is_shorter_than_i64() => {
                let by_minus_one = self.with_int(BinaryOp::Eq, right, -1);
                let quotient = self.add(Expr::Unary(UnaryOp::Neg, left));
                let quotient = self.fit(own, quotient);
                let nothing = self.with_int(BitAnd, quotient, 0);
                self.add(Expr::Cond(by_minus_one, nothing, direct))
            }
            (Rem | RemEuclid, &Type::Integer(own)) => self.fit(own, direct),
            _ => return None,
        })
    }

    /// Only the number of places can overflow. Bits that are shifted out are lost.
    fn shift(
        &mut self,
        op: BinaryOp,
        value: ExprId,
        places: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let (Typed { id, ty }, places) =
            (self.form(value, expected)?, self.form_or_literals(places)?);
        let own = places.ty.integer().and(ty.integer())?;
        if !own.is_shorter_than_i64() {
            self.notes.is_narrowed |= op == BinaryOp::Shl || own.bits > 64;
            return Some(self.typed(Expr::Binary(op, id, places.id), ty));
        }
        let places = self.add(Expr::Fit(Integer::new(own.bits.ilog2(), false), places.id));
        let shifted = self.add(Expr::Binary(op, id, places));
        Some(Typed { id: if op == BinaryOp::Shl { self.wrap(own, shifted) } else { shifted }, ty })
    }

    fn power(&mut self, base: ExprId, exponent: ExprId, expected: Option<&Type>) -> Option<Typed> {
        let Typed { id, ty } = self.form(base, expected)?;
        let exponent =
            self.form_of_type(exponent, &Type::Integer(Integer::new(32, ty == Type::Float)))?;
        let power = self.add(Expr::Binary(BinaryOp::Pow, id, exponent.id));
        self.notes.is_narrowed |= ty == Type::Float;
        Some(Typed {
            id: if ty == Type::Float { power } else { self.fit(ty.integer()?, power) },
            ty,
        })
    }

    pub(super) fn saturating(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let (ids, ty) = self.alike(&[left, right], expected)?;
        let (own, mut id) = (ty.integer()?, self.add(Expr::Binary(op, ids[0], ids[1])));
        let only_falls = op == BinaryOp::Sub && !own.signed;
        self.notes.is_narrowed |= !only_falls && own.bits >= 32;
        if only_falls || own.signed && own.is_shorter_than_i64() {
            id = self.with_int(BinaryOp::Max, id, own.least());
        }
        if !only_falls && own.is_shorter_than_i64() {
            id = self.with_int(BinaryOp::Min, id, own.greatest());
        }
        Some(Typed { id, ty })
    }

    pub(super) fn abs_diff(&mut self, left: ExprId, right: ExprId) -> Option<Typed> {
        let (ids, ty) = self.alike(&[left, right], None)?;
        let (own, difference) =
            (ty.integer()?, self.add(Expr::Binary(BinaryOp::Sub, ids[0], ids[1])));
        self.notes.is_narrowed |= own.signed && !own.is_shorter_than_i64();
        let unsigned = Type::Integer(Integer { signed: false, ..own });
        Some(self.typed(Expr::Unary(UnaryOp::Abs, difference), unsigned))
    }

    /// To an integer type, or to `f64` for `None`.
    pub(super) fn cast(&mut self, value: ExprId, target: Option<Integer>) -> Option<Typed> {
        let Typed { mut id, ty } = self.form_or_literals(value)?;
        if ty == Type::Bool {
            id = self.add(Expr::Unary(UnaryOp::ToInt, id));
        }
        let id = match (ty, target) {
            (Type::Float, None) | (Type::Bool, Some(_)) => id,
            (Type::Integer(_) | Type::Bool, None) => self.add(Expr::Unary(UnaryOp::ToFraction, id)),
            (Type::Integer(own), Some(target)) => self.convert(id, own, target),
            (Type::Float, Some(target)) => self.truncate(id, target)?,
            _ => return None,
        };
        Some(Typed { id, ty: target.map_or(Type::Float, Type::Integer) })
    }

    fn convert(&mut self, value: ExprId, own: Integer, target: Integer) -> ExprId {
        if target.holds(own.least()) && target.holds(own.greatest()) {
            value
        } else if target.is_shorter_than_i64() {
            self.wrap(target, value)
        } else {
            self.notes.is_narrowed = true;
            self.add(Expr::Fit(NOT_NEGATIVE, value))
        }
    }

    /// A float saturates at the ends of the type.
    fn truncate(&mut self, mut value: ExprId, target: Integer) -> Option<ExprId> {
        self.notes.is_narrowed |= is_wide(target);
        if !target.signed || !is_wide(target) {
            let least = self.number(target.least(), &Type::Float)?;
            value = self.add(Expr::Binary(BinaryOp::Max, value, least.id));
        }
        if !is_wide(target) {
            let greatest = self.number(target.greatest(), &Type::Float)?;
            value = self.add(Expr::Binary(BinaryOp::Min, value, greatest.id));
        }
        Some(self.add(Expr::Unary(UnaryOp::ToInt, value)))
    }
}
