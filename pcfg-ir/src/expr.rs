//! Expressions. They draw nothing and assign nothing, but may fault.

use crate::{BinaryOp, CaptureId, ExprId, FunctionId, Integer, UnaryOp, VarId};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Int(i64),
    Bool(bool),
    /// Decimal digits, times ten to a power.
    Decimal(String, i64),
    Var(VarId),
    Capture(CaptureId),
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    /// The value itself, or an overflow if this type does not hold it.
    Fit(Integer, ExprId),
    /// A value, its least and its greatest.
    Clamp(ExprId, ExprId, ExprId),
    /// Evaluates only the arm that the condition picks.
    Cond(ExprId, ExprId, ExprId),
    Tuple(Vec<ExprId>),
    Array(Vec<ExprId>),
    /// An element and a length.
    Repeat(ExprId, ExprId),
    /// A part of a tuple or array. Negative positions count from the end.
    Field(ExprId, i64),
    Index(ExprId, ExprId),
    /// An array with its elements in ascending order. They hold no fractions.
    Sorted(ExprId),
    Reversed(ExprId),
    Call(FunctionId, Vec<ExprId>),
    /// The value of a piece, with one operand for each of its inputs.
    Piece(crate::PieceId, Vec<ExprId>),
    Form(crate::Form),
}

impl Expr {
    /// The same expression over other operands. A [`crate::Form`] has no such copy.
    pub fn try_map(&self, mut map: impl FnMut(ExprId) -> Option<ExprId>) -> Option<Self> {
        let new = self.operands().into_iter().map(&mut map).collect::<Option<Vec<_>>>()?;
        Some(match *self {
            Self::Int(_) | Self::Bool(_) | Self::Decimal(..) | Self::Var(_) | Self::Capture(_) => {
                self.clone()
            }
            Self::Unary(op, _) => Self::Unary(op, new[0]),
            Self::Binary(op, ..) => Self::Binary(op, new[0], new[1]),
            Self::Fit(integer, _) => Self::Fit(integer, new[0]),
            Self::Clamp(..) => Self::Clamp(new[0], new[1], new[2]),
            Self::Cond(..) => Self::Cond(new[0], new[1], new[2]),
            Self::Tuple(_) => Self::Tuple(new),
            Self::Array(_) => Self::Array(new),
            Self::Repeat(..) => Self::Repeat(new[0], new[1]),
            Self::Field(_, position) => Self::Field(new[0], position),
            Self::Index(..) => Self::Index(new[0], new[1]),
            Self::Sorted(_) => Self::Sorted(new[0]),
            Self::Reversed(_) => Self::Reversed(new[0]),
            Self::Call(function, _) => Self::Call(function, new),
            Self::Piece(piece, _) => Self::Piece(piece, new),
            Self::Form(_) => return None,
        })
    }

    /// The operands, left to right.
    pub fn operands(&self) -> Vec<ExprId> {
        match *self {
            Self::Int(_) | Self::Bool(_) | Self::Decimal(..) | Self::Var(_) | Self::Capture(_) => {
                Vec::new()
            }
            Self::Unary(_, a) | Self::Fit(_, a) | Self::Field(a, _) => vec![a],
            Self::Sorted(a) | Self::Reversed(a) => vec![a],
            Self::Binary(_, a, b) | Self::Repeat(a, b) | Self::Index(a, b) => vec![a, b],
            Self::Clamp(a, b, c) | Self::Cond(a, b, c) => vec![a, b, c],
            Self::Tuple(ref parts)
            | Self::Array(ref parts)
            | Self::Call(_, ref parts)
            | Self::Piece(_, ref parts) => parts.clone(),
            Self::Form(ref form) => form.operands(),
        }
    }
}
