//! The Rust code of a model, which the runtime calls and does not look into.

use crate::{CellId, Draw, ExprId, Place, VarId, ViewId};

/// Some of a model's own Rust, as a function from variables to variables or to a value.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// Its source, for labels and messages.
    pub text: String,
    pub inputs: Vec<VarId>,
    pub role: Role,
    /// The same thing in the IR's own terms, which holds if every type in it is plain. Its operators
    /// mean what they mean in Rust on those types, and may have value pieces as operands.
    pub plain: Option<Plain>,
    /// Inputs that the code only ever indexes, with all those indices. It needs no other element.
    pub elements: Vec<(VarId, Vec<ExprId>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// Gives one value and writes nothing. The code can be called only if this view's type is plain.
    Value(ViewId),
    /// Gives each of these variables a value.
    Statement(Vec<VarId>),
    /// Likewise, but it may draw, observe and sample.
    Drawing(Vec<VarId>),
    /// Gives the program's result, in its public form.
    Result,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Plain {
    Value(ExprId),
    /// Every value is worked out before any place is written.
    Assign(Vec<(Place, ExprId)>),
    Draw(VarId, Draw),
}

/// Where the values of one or more variables of a model are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellUse {
    /// The runtime chooses between plain values and handles.
    Free,
    /// The IR computes on it outside any plain form, so it cannot hold handles.
    Plain,
    /// It is plain only if every piece that writes it has a plain form that holds.
    AllOrNothing,
}

/// What only a model has.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rust {
    pub pieces: Vec<Piece>,
    pub cells: Vec<CellUse>,
    /// For each variable. The element of a [`crate::Form::Reduce`] has none.
    pub cell_of: Vec<Option<CellId>>,
}

/// Expressions that stand only in plain forms. The runtime rewrites them once it knows the types.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// `as`, to an integer type, or to `f64` for `None`. Also `T::from`, where that compiles.
    Cast(ExprId, Option<crate::Integer>),
    /// A literal with a suffix, or any expression whose integer type is known.
    Typed(ExprId, crate::Integer),
    /// `saturating_add`, `saturating_sub` or `saturating_mul`.
    Saturating(crate::BinaryOp, ExprId, ExprId),
    AbsDiff(ExprId, ExprId),
    /// The number with this value in whatever type is expected.
    Number(i64),
    /// Any value of whatever type is expected. It is overwritten before it is read.
    Filler,
    /// The integers from the first up to the second, as an array. Both must be constant.
    Range(ExprId, ExprId),
    /// Combines `body` over the elements of an array, each in turn standing for the variable. The
    /// operator is `Add`, `Mul`, `Min`, `Max`, `And` or `Or`; `Min` and `Max` need an element.
    Reduce(crate::BinaryOp, ExprId, VarId, ExprId),
    /// The integer that changes no `Min`, or no `Max`, in whatever type is expected.
    Neutral(crate::BinaryOp),
    /// `Default::default()` of whatever number or `bool` is expected.
    Default,
    /// The items of an array, or of another of these, as an array.
    Items(Items, ExprId),
}

/// What is done to a sequence of items. Every count and position must be constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Items {
    /// From a position up to another, or to the end. Both must be within bounds.
    Slice(ExprId, Option<ExprId>),
    Take(ExprId),
    Skip(ExprId),
    Zip(ExprId),
    Rev,
    Enumerate,
}

impl Form {
    pub fn operands(&self) -> Vec<ExprId> {
        match *self {
            Self::Number(_) | Self::Filler | Self::Neutral(_) | Self::Default => Vec::new(),
            Self::Items(Items::Rev | Items::Enumerate, a) => vec![a],
            Self::Items(Items::Take(b) | Items::Skip(b) | Items::Zip(b), a) => vec![a, b],
            Self::Items(Items::Slice(start, end), a) => [a, start].into_iter().chain(end).collect(),
            Self::Cast(a, _) | Self::Typed(a, _) => vec![a],
            Self::Saturating(_, a, b)
            | Self::AbsDiff(a, b)
            | Self::Range(a, b)
            | Self::Reduce(_, a, _, b) => vec![a, b],
        }
    }
}
