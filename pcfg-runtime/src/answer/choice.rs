//! A posterior as something that a program draws from.

use super::{Number, Outcome, Posterior, Text};
use crate::native::draws::choice::Choice;
use crate::number::{Float, Weight};

impl<T: Outcome, W: Number> Posterior<T, W> {
    pub(crate) fn value_at(&self, position: usize) -> &T {
        &self.values[position]
    }

    /// A choice among the positions of the listed values.
    pub(crate) fn choice(&self) -> Choice {
        let exact = self.iter().map(|(_, probability)| match probability.text() {
            Text::Exact(_, fraction) => Some(fraction),
            Text::Float(_) | Text::Bounds(_) => None,
        });
        if let Some(chances) = exact.collect() {
            return Choice::Weighted(chances);
        }
        // The true evidence is at most this, so no listed value is given more than its due.
        let most = Float::sum([self.totals.evidence.to_float(), self.totals.unexplored.to_float()]);
        Choice::Rounded {
            chances: self.weights.iter().map(|weight| weight.to_float().over(&most)).collect(),
            rest: self.totals.unknown().to_float().over(&most),
        }
    }
}
