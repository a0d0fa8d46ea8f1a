//! What random runs found, and how far to trust it.

use super::Counts;
use crate::answer::{Beyond, Extent, Matches, Numeric, Outcome, Posterior, Totals};
use crate::number::{Float, Interval, Weight, nearest};

/// A figure from random runs, with its standard error. `Display` gives `value ± error`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    value: f64,
    std_error: f64,
}

impl Estimate {
    /// From the variance among some runs. One run says nothing of the spread.
    fn new(value: f64, variance: f64, runs: usize) -> Self {
        let std_error = if runs > 1 { (variance / runs as f64).sqrt() } else { f64::INFINITY };
        Self { value, std_error }
    }

    pub(crate) fn of_share(share: f64, runs: usize) -> Self {
        Self::new(share, share * (1.0 - share), runs)
    }

    /// The average over the accepted runs.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// With many runs, the true value is within two of these of [`value`](Self::value) about 19
    /// times in 20.
    ///
    /// It is judged from the runs themselves, so it is 0 for an event that none of them met.
    pub fn std_error(&self) -> f64 {
        self.std_error
    }
}

/// The results of [`Program::simulate`](crate::Program::simulate).
///
/// As in a [`Posterior`], probabilities are over the accepted runs. `Display` gives a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Simulation<T> {
    /// In ascending order, with how many runs gave each.
    values: Vec<(T, usize)>,
    accepted: usize,
    rejected: usize,
    stopped: usize,
    seed: u64,
}

impl<T: Outcome> Simulation<T> {
    pub(super) fn new(Counts { values, rejected, stopped }: Counts, seed: u64) -> Self {
        let accepted = values.values().sum();
        let values = values.into_iter().map(|(data, count)| (T::from_data(&data), count)).collect();
        Self { values, accepted, rejected, stopped, seed }
    }

    /// The share of the accepted runs that gave this value.
    pub fn probability(&self, value: impl Matches<T>) -> Estimate {
        let wanted = value.wanted();
        self.probability_that(|value| wanted.matches(&value.to_data()))
    }

    /// The share of the accepted runs whose result passes a test.
    pub fn probability_that(&self, mut test: impl FnMut(&T) -> bool) -> Estimate {
        self.share(
            self.values.iter().filter(|(value, _)| test(value)).map(|(_, count)| count).sum(),
        )
    }

    /// Each value that some run gave, in ascending order, with its share.
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = (&T, Estimate)> + DoubleEndedIterator + Clone {
        self.values.iter().map(|(value, count)| (value, self.share(*count)))
    }

    fn share(&self, count: usize) -> Estimate {
        Estimate::of_share(count as f64 / self.accepted as f64, self.accepted)
    }

    /// How many runs were made.
    pub fn runs(&self) -> usize {
        self.accepted + self.rejected + self.stopped
    }

    /// How many runs ended with every observation holding.
    pub fn accepted(&self) -> usize {
        self.accepted
    }

    /// How many runs failed an `observe`.
    pub fn rejected(&self) -> usize {
        self.rejected
    }

    /// How many runs were stopped at the step limit. Some of them might have ended later.
    pub fn stopped(&self) -> usize {
        self.stopped
    }

    /// The seed that gives these runs.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The mean, if the result is a number.
    pub(crate) fn average(&self) -> Option<Estimate> {
        let number = |value: &T| value.to_data().number().filter(|_| T::IS_NUMERIC);
        // Distances from a common value keep the digits that large neighbours share.
        let centre = number(&self.values.iter().max_by_key(|(_, count)| count)?.0)?;
        let offsets = self
            .values
            .iter()
            .map(|(value, count)| Some((nearest(&(number(value)? - &centre)), *count as f64)));
        let offsets: Vec<_> = offsets.collect::<Option<_>>()?;
        let runs = self.accepted as f64;
        let mean = offsets.iter().map(|(offset, count)| offset * count).sum::<f64>() / runs;
        let squares =
            offsets.iter().map(|(offset, count)| (offset - mean) * (offset - mean) * count);
        Some(Estimate::new(nearest(&centre) + mean, squares.sum::<f64>() / runs, self.accepted))
    }

    /// The shares as a table, to be drawn.
    pub(crate) fn shares(&self) -> Posterior<T, f64> {
        let weight = |count: usize| Float::new(count as f64 / self.accepted as f64);
        let rows = self
            .values
            .iter()
            .map(|(value, count)| (value.clone(), weight(*count), self.share(*count).value));
        let totals = Totals { evidence: Float::one(), ..Totals::zero() };
        Posterior::new(
            rows,
            totals,
            Beyond { extent: Extent::of(Interval::ALL), has_outliers: false },
            [None, None],
        )
    }
}

impl<T: Numeric> Simulation<T> {
    /// The mean of the accepted runs. `true` counts as 1.
    pub fn mean(&self) -> Estimate {
        self.average().expect("a simulation has a value, and this one is a number")
    }
}
