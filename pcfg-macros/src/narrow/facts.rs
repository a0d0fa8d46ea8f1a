//! What a program does with its values, noted while their types are still unknown.

use pcfg_ir::BinaryOp;

use super::types::{Part, TypeId, Types};
use super::{Integer, Spot};
use crate::hir::{Expr, Operator};

pcfg_ir::index_type! {
    /// A value that may turn out to be loose.
    pub ValueId;
}

/// An expression's value, or all that a variable ever holds.
#[derive(Clone, Copy)]
pub struct Value {
    pub id: ValueId,
    pub ty: TypeId,
}

/// How much of a value must be right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Need {
    /// Its low 64 bits, which a loose `usize` has.
    Bits,
    Number,
}

pub enum Fact {
    /// The result of `!`.
    Complement(Value),
    /// If `from` is loose, `to` may be.
    Flow {
        from: Value,
        to: Value,
    },
    /// The same, for an operation that tightens the operands of a short type first.
    FlowIfLong {
        from: Value,
        to: Value,
    },
    /// It is put into a tuple or array.
    Stored(Spot, Value),
    /// It is taken from a tuple or array.
    Loaded(Value),
    Needed(Spot, Value, Need),
    /// With its result in `i64`, if that is a constant.
    ShiftLeft(Spot, Value, Option<i64>),
    ShiftRight(*const Operator, Value),
    Ordered(Spot, Value, Value),
    CountOnes(Spot, Value),
}

#[derive(Default)]
pub struct Facts {
    pub types: Types,
    pub all: Vec<Fact>,
    /// For each value, how many loose ones must flow into it to make it loose.
    pub thresholds: Vec<u8>,
    pub captures: Vec<Value>,
}

impl Facts {
    pub fn of_type(&mut self, ty: TypeId) -> Value {
        self.thresholds.push(1);
        Value { id: ValueId::new(self.thresholds.len() - 1), ty }
    }

    pub fn fresh(&mut self) -> Value {
        let ty = self.types.fresh();
        self.of_type(ty)
    }

    pub fn integer(&mut self, integer: Integer) -> Value {
        let value = self.fresh();
        self.types.name(value.ty, integer);
        value
    }

    pub fn flow(&mut self, from: Value, to: Value) {
        self.types.unify(to.ty, from.ty);
        self.all.push(Fact::Flow { from, to });
    }

    pub fn load(&mut self, whole: Value, part: Part) -> Value {
        let ty = self.types.part(whole.ty, part);
        let value = self.of_type(ty);
        self.all.push(Fact::Loaded(value));
        value
    }

    pub fn need(&mut self, spot: Spot, value: Value, need: Need) {
        self.all.push(Fact::Needed(spot, value, need));
    }

    /// The result of `left operator right`, where `right` is the value of `operand`.
    pub fn binary(
        &mut self,
        left: Value,
        operator: &Operator,
        (operand, right): (&Expr, Value),
        constant: Option<i64>,
    ) -> Value {
        use BinaryOp::*;
        let (left_spot, right_spot) = (Spot::LeftOf(operator), Spot::Value(operand));
        let result = if operator.op.is_comparison() { self.fresh() } else { self.of_type(left.ty) };
        if matches!(operator.op, Shl | Shr) {
            self.need(right_spot, right, Need::Number);
        } else {
            self.types.unify(left.ty, right.ty);
        }
        let mut need_both = |need| {
            self.need(left_spot, left, need);
            self.need(right_spot, right, need);
        };
        match operator.op {
            BitAnd | BitOr | BitXor => {
                self.flow(left, result);
                self.flow(right, result);
                // One tight operand clears the high bits.
                if operator.op == BitAnd {
                    self.thresholds[result.id.index()] = 2;
                }
            }
            Add | Sub | Mul => {
                need_both(Need::Bits);
                self.all.extend([left, right].map(|from| Fact::FlowIfLong { from, to: result }));
            }
            Shl | Shr => {
                self.need(left_spot, left, Need::Bits);
                self.all.push(Fact::FlowIfLong { from: left, to: result });
                self.all.push(if operator.op == Shl {
                    Fact::ShiftLeft(Spot::Operator(operator), left, constant)
                } else {
                    Fact::ShiftRight(operator, left)
                });
            }
            Eq | Ne => need_both(Need::Bits),
            Lt | Le | Gt | Ge => {
                need_both(Need::Bits);
                self.all.push(Fact::Ordered(Spot::Operator(operator), left, right));
            }
            Div | Rem | RemEuclid | Pow | Min | Max => need_both(Need::Number),
            And | Or => {}
        }
        result
    }
}
