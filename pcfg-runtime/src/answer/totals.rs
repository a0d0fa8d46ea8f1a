//! Where a program's mass went, in sum.

use crate::number::Weight;

#[derive(Clone, Debug)]
pub struct Totals<N> {
    pub evidence: N,
    pub rejected: N,
    pub diverged: N,
    /// Beyond the frontier: it may yet be accepted with any value, or lost.
    pub unexplored: N,
    /// The part of the evidence whose values are not known.
    pub unlisted: N,
}

impl<N> Totals<N> {
    pub fn map<M>(&self, convert: impl Fn(&N) -> M) -> Totals<M> {
        Totals {
            evidence: convert(&self.evidence),
            rejected: convert(&self.rejected),
            diverged: convert(&self.diverged),
            unexplored: convert(&self.unexplored),
            unlisted: convert(&self.unlisted),
        }
    }
}

impl<N: Weight> Totals<N> {
    pub fn zero() -> Self {
        Self {
            evidence: N::zero(),
            rejected: N::zero(),
            diverged: N::zero(),
            unexplored: N::zero(),
            unlisted: N::zero(),
        }
    }

    /// The mass that may belong to any value.
    pub fn unknown(&self) -> N {
        N::sum([self.unexplored.clone(), self.unlisted.clone()])
    }
}
