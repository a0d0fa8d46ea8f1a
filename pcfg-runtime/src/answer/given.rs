//! Conditioning a table that has been computed.

use super::{DIGITS_ERROR, Number, Outcome, Posterior, Totals};
use crate::error::{Error, ErrorKind};
use crate::number::{Float, Weight};

impl<T: Outcome, W: Number> Posterior<T, W> {
    /// The distribution over the results that pass a test, as if the program ended by observing it.
    /// The runs that fail count as rejected.
    ///
    /// Bounds still contain the true values. Those of a cut table widen as the test gets less likely.
    ///
    /// ```
    /// let die = pcfg::prob! { uniform(1..=6) }.exact().posterior()?;
    /// let even = die.given(|face| face % 2 == 0)?;
    /// assert_eq!(even.mean(), pcfg::ratio(4, 1));
    /// assert_eq!(even.masses().evidence, pcfg::ratio(1, 2));
    /// # Ok::<(), pcfg::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::ZeroEvidence`] if no value passes. For a cut table, [`ErrorKind::Precision`] if
    /// no listed value passes, or if the mass beyond the cut could change a float's nine digits.
    pub fn given(&self, mut test: impl FnMut(&T) -> bool) -> Result<Self, Error> {
        let (passing, failing): (Vec<_>, Vec<_>) =
            self.values.iter().zip(&self.weights).partition(|(value, _)| test(value));
        let total = |rows: &[(&T, &W::Weight)]| {
            W::Weight::sum(rows.iter().map(|&(_, weight)| weight.clone()))
        };
        let totals = Totals {
            evidence: total(&passing),
            rejected: W::Weight::sum([self.totals.rejected.clone(), total(&failing)]),
            diverged: self.totals.diverged.clone(),
            // A value that is not listed may pass or fail, so its run is no longer known to be accepted.
            unexplored: self.totals.unknown(),
            unlisted: W::Weight::zero(),
        };
        if passing.is_empty() && !self.is_cut() {
            return Err(Error::new(ErrorKind::ZeroEvidence, "no value passes the test of `given`"));
        }
        if passing.is_empty() || (!W::ALLOWS_FOR_TAIL && tail_shows(&totals)) {
            let message = "the table is cut, and too much of what passes the test of `given` may lie beyond the cut";
            return Err(Error::new(ErrorKind::Precision, message)
                .with_help("`observe` the condition inside the program"));
        }
        let rows = passing
            .into_iter()
            .map(|(value, weight)| (value.clone(), weight.clone(), W::share(weight, &totals)));
        Ok(Self::new(rows, totals.clone(), self.beyond.clone(), [None, None]))
    }
}

/// Half of the error that nine digits allow is left for rounding.
fn tail_shows<N: Weight>(totals: &Totals<N>) -> bool {
    let allowed = totals.evidence.to_float().times(&Float::new(DIGITS_ERROR / 2.0));
    totals.unexplored.to_float().exceeds(&allowed)
}
