//! The structured language: the paper's statements, and jumps.

use crate::{ExprId, SiteId, TargetId, VarId};

#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Do(SiteId, Action),
    If(SiteId, ExprId, Vec<Stmt>, Vec<Stmt>),
    While(SiteId, TargetId, ExprId, Vec<Stmt>),
    Block(TargetId, Vec<Stmt>),
    /// Leaves an enclosing loop or block.
    Break(TargetId),
    /// Goes back to an enclosing loop's test.
    Continue(TargetId),
}

/// A statement that is one node of the graph.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Assign(Place, ExprId),
    Draw(VarId, Draw),
    Observe(ExprId),
    /// Runs a piece on one operand for each of its inputs, and assigns its outputs.
    Run(crate::PieceId, Vec<ExprId>, Vec<VarId>),
}

/// A variable, or a part of one.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub variable: VarId,
    pub path: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Field(i64),
    Index(ExprId),
}

/// The paper's ψ, which here may depend on the store.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Draw {
    Flip(ExprId),
    Range(ExprId, ExprId),
    RangeInclusive(ExprId, ExprId),
    Element(ExprId),
    Categorical(ExprId),
    Binomial(ExprId, ExprId),
    Geometric(ExprId),
    Poisson(ExprId),
}

impl From<VarId> for Place {
    fn from(variable: VarId) -> Self {
        Self { variable, path: Vec::new() }
    }
}

impl Action {
    /// The expressions evaluated, in order.
    pub fn operands(&self) -> Vec<ExprId> {
        match self {
            Self::Assign(place, value) => {
                let indices = place.path.iter().filter_map(|step| match step {
                    Step::Index(index) => Some(*index),
                    Step::Field(_) => None,
                });
                std::iter::once(*value).chain(indices).collect()
            }
            Self::Draw(_, draw) => match *draw {
                Draw::Flip(a)
                | Draw::Element(a)
                | Draw::Categorical(a)
                | Draw::Geometric(a)
                | Draw::Poisson(a) => vec![a],
                Draw::Range(a, b) | Draw::RangeInclusive(a, b) | Draw::Binomial(a, b) => vec![a, b],
            },
            Self::Observe(condition) => vec![*condition],
            Self::Run(_, inputs, _) => inputs.clone(),
        }
    }

    /// The variable that is written, whole or in part.
    pub fn target(&self) -> Option<VarId> {
        match self {
            Self::Assign(place, _) => Some(place.variable),
            Self::Draw(variable, _) => Some(*variable),
            Self::Observe(_) | Self::Run(..) => None,
        }
    }

    /// The variable whose old value is gone afterwards.
    pub fn overwrites(&self) -> Option<VarId> {
        match self {
            Self::Assign(place, _) if !place.path.is_empty() => None,
            _ => self.target(),
        }
    }
}
