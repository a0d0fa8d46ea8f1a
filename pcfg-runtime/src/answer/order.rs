//! The mode and the quantiles, which the mass that a cut table does not list could move.

use super::{Number, Outcome, Posterior};
use crate::number::{Float, Interval, Weight, shortest_decimal};

/// Unlisted mass below this share of a probability is like rounding: it can only break a tie.
const NEGLIGIBLE: f64 = 1e-9;

/// Whether the greatest weight stays the greatest, whichever value `unknown` more is added to.
pub fn leads_by(weights: impl Iterator<Item = Float>, unknown: Float) -> bool {
    let (mut first, mut second) = (Float::ZERO, Float::ZERO);
    for weight in weights {
        if weight.exceeds(&first) {
            (first, second) = (weight, first);
        } else if weight.exceeds(&second) {
            second = weight;
        }
    }
    !unknown.exceeds(&first.times(&Float::new(NEGLIGIBLE)))
        || first.exceeds(&Float::sum([second, unknown]))
}

impl<T: Outcome, W: Number> Posterior<T, W> {
    /// The likeliest value that is listed, or the least of those that tie. With rounded numbers,
    /// values tie if rounding cannot tell them apart.
    ///
    /// An infinite table is followed until its mode is certain, if that is cheap;
    /// [`certain_mode`](Self::certain_mode) tells whether it is.
    pub fn mode(&self) -> &T {
        &self.values[(1..self.weights.len()).fold(0, |best, next| {
            if self.weights[next].exceeds(&self.weights[best]) { next } else { best }
        })]
    }

    /// The [`mode`](Self::mode), or `None` if the mass beyond a table's cut could make another
    /// value likelier.
    pub fn certain_mode(&self) -> Option<&T> {
        let weights = self.weights.iter().map(Weight::to_float);
        leads_by(weights, self.totals.unknown().to_float()).then(|| self.mode())
    }

    /// The least value whose [`cdf`](Self::cdf) is at least `share`, so that 0.5 gives the median.
    ///
    /// `None` if `share` is not between 0 and 1, or if the answer depends on where the mass beyond
    /// an infinite table's cut lies. A smaller width for `bounds` then helps.
    pub fn quantile(&self, share: f64) -> Option<&T> {
        if share == 1.0 {
            return self.values.last().filter(|_| !self.is_cut());
        }
        let fraction = shortest_decimal(share).filter(|_| (0.0..1.0).contains(&share))?;
        let (totals, unknown) = (&self.totals, self.totals.unknown());
        let slack = Float::new(NEGLIGIBLE * share.min(1.0 - share).abs());
        let matters = unknown.to_float().exceeds(&totals.evidence.to_float().times(&slack));
        let mut whole = totals.evidence.clone();
        if matters {
            whole.add(&totals.unexplored);
        }
        let needed = whole.times(&W::Weight::from_fraction(&fraction));
        // The quantile is highest if all the unknown mass lies above it, and lowest if below.
        let highest = self.first_to_reach(&needed, W::Weight::zero())?;
        let is_certain = !matters
            || (highest == 0 && self.lists_least_value())
            || (needed.exceeds(&unknown) && self.first_to_reach(&needed, unknown) == Some(highest));
        is_certain.then(|| &self.values[highest])
    }

    /// The least value with half of the probability at or below it: the [`quantile`](Self::quantile)
    /// of 0.5. It is `None` only where that depends on the mass beyond a table's cut.
    pub fn median(&self) -> Option<&T> {
        self.quantile(0.5)
    }

    /// The first row at which the weights, added to `below`, come to `needed`.
    fn first_to_reach(&self, needed: &W::Weight, mut below: W::Weight) -> Option<usize> {
        for (position, weight) in self.weights.iter().enumerate() {
            below.add(weight);
            if !needed.exceeds(&below) {
                return Some(position);
            }
        }
        None
    }

    /// Whether it is proved that no value lies below the first row.
    fn lists_least_value(&self) -> bool {
        let first = self.values.first().and_then(|value| value.to_shown().number());
        first.is_some_and(|first| {
            Interval::of_fraction(&first).hi() <= self.beyond.extent.range.lo()
        })
    }
}
