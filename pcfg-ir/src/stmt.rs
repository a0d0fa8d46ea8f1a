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
    /// Works out every value, and then writes the places in order.
    AssignAll(Vec<(Place, ExprId)>),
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

/// A variable that an action writes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Write {
    pub variable: VarId,
    /// Its old value is gone afterwards.
    pub is_whole: bool,
}

impl Place {
    pub fn indices(&self) -> impl Iterator<Item = ExprId> {
        self.path.iter().filter_map(|step| match step {
            Step::Index(index) => Some(*index),
            Step::Field(_) => None,
        })
    }
}

impl Draw {
    /// The same draw over other operands.
    pub fn try_map(self, mut map: impl FnMut(ExprId) -> Option<ExprId>) -> Option<Self> {
        Some(match self {
            Self::Flip(a) => Self::Flip(map(a)?),
            Self::Range(a, b) => Self::Range(map(a)?, map(b)?),
            Self::RangeInclusive(a, b) => Self::RangeInclusive(map(a)?, map(b)?),
            Self::Element(a) => Self::Element(map(a)?),
            Self::Categorical(a) => Self::Categorical(map(a)?),
            Self::Binomial(a, b) => Self::Binomial(map(a)?, map(b)?),
            Self::Geometric(a) => Self::Geometric(map(a)?),
            Self::Poisson(a) => Self::Poisson(map(a)?),
        })
    }
}

impl Action {
    /// The expressions evaluated, in order.
    pub fn operands(&self) -> Vec<ExprId> {
        match self {
            Self::Assign(place, value) => std::iter::once(*value).chain(place.indices()).collect(),
            Self::AssignAll(all) => {
                let indices = all.iter().flat_map(|(place, _)| place.indices());
                all.iter().map(|(_, value)| *value).chain(indices).collect()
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

    pub fn writes(&self) -> Vec<Write> {
        let whole = |&variable: &VarId| Write { variable, is_whole: true };
        let to =
            |place: &Place| Write { variable: place.variable, is_whole: place.path.is_empty() };
        match self {
            Self::Assign(place, _) => vec![to(place)],
            Self::AssignAll(all) => all.iter().map(|(place, _)| to(place)).collect(),
            Self::Draw(variable, _) => vec![whole(variable)],
            Self::Observe(_) => Vec::new(),
            Self::Run(_, _, outputs) => outputs.iter().map(whole).collect(),
        }
    }

    /// The variables that are written, whole or in part.
    pub fn targets(&self) -> impl Iterator<Item = VarId> + use<> {
        self.writes().into_iter().map(|write| write.variable)
    }

    /// The variables whose old values are gone afterwards.
    pub fn overwrites(&self) -> impl Iterator<Item = VarId> + use<> {
        self.writes().into_iter().filter(|write| write.is_whole).map(|write| write.variable)
    }
}
