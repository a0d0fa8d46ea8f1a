//! The distribution of a result, and what can be read from it.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

use super::{
    Extent, Masses, Matches, Number, Numeric, Outcome, Quantity, Summand, Totals, Unmetered,
};
use crate::error::{Error, ErrorKind};
use crate::instance::Data;
use crate::number::{Interval, Weight};

/// The distribution of a result of type `T` over the accepted runs, in numbers of kind `W`.
///
/// Probabilities are normalized by the evidence, so runs that never end are left out just as
/// rejected ones are; [`masses`](Self::masses) says how many there were. `Display` gives a table.
///
/// ```
/// use pcfg::{prob, ratio};
///
/// let dice = prob! { (uniform(1..=6), uniform(1..=6)) };
/// let pair = dice.exact().posterior()?;
/// assert_eq!(pair.probability_that(|(a, b)| a == b), ratio(1, 6));
///
/// let sum = pair.map(|(a, b)| a + b);
/// assert_eq!(sum.mode(), &7);
/// assert_eq!(sum.cdf(4), ratio(1, 6));
/// assert_eq!(sum.variance(), ratio(35, 6));
/// # Ok::<(), pcfg::Error>(())
/// ```
#[derive(Clone)]
pub struct Posterior<T, W: Number> {
    pub(super) values: Vec<T>,
    probabilities: Vec<W>,
    /// Before normalization. Sums of these are faster and tighter than sums of probabilities.
    pub(super) weights: Vec<W::Weight>,
    pub(super) totals: Totals<W::Weight>,
    masses: Masses<W>,
    pub(super) beyond: Beyond,
    /// The mean and the variance, where the table alone does not give the best ones.
    moments: [Option<W>; 2],
    cumulative: std::sync::OnceLock<Vec<f64>>,
}

/// What is known of the values that a cut table does not list.
#[derive(Clone)]
pub(crate) struct Beyond {
    pub extent: Extent,
    /// Some lie far from those that are listed, which therefore say nothing about them.
    pub has_outliers: bool,
}

impl<T: Outcome, W: Number> Posterior<T, W> {
    /// The values are distinct and in ascending order, and there is at least one.
    pub(crate) fn new(
        rows: impl Iterator<Item = (T, W::Weight, W)>,
        totals: Totals<W::Weight>,
        beyond: Beyond,
        moments: [Option<W>; 2],
    ) -> Self {
        let (values, weights, probabilities) = rows.collect();
        Self {
            values,
            probabilities,
            weights,
            masses: W::masses(&totals),
            totals,
            beyond,
            moments,
            cumulative: std::sync::OnceLock::new(),
        }
    }

    /// The probability of one value, which is 0 for a value that is never returned.
    pub fn probability(&self, value: impl Matches<T>) -> W {
        let wanted = value.wanted();
        if !wanted.is_exact() {
            return self.probability_that(|value| wanted.matches(&value.to_data()));
        }
        match self.values.binary_search_by(|value| wanted.locate(&value.to_data())) {
            Ok(position) => self.probabilities[position].clone(),
            Err(_) => self.share([]),
        }
    }

    /// The probability that the result passes a test.
    pub fn probability_that(&self, mut test: impl FnMut(&T) -> bool) -> W {
        self.share((0..self.values.len()).filter(|&position| test(&self.values[position])))
    }

    pub(crate) fn share(&self, positions: impl IntoIterator<Item = usize>) -> W {
        W::share(
            &W::Weight::sum(positions.into_iter().map(|position| self.weights[position].clone())),
            &self.totals,
        )
    }

    /// The probability that the result is at most this value.
    pub fn cdf(&self, value: T) -> W {
        self.probability_that(|other| *other <= value)
    }

    /// The evidence, and the rejected and diverged mass.
    pub fn masses(&self) -> &Masses<W> {
        &self.masses
    }

    /// Each value of positive probability, in ascending order. An infinite table ends at its cut.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&T, &W)> + DoubleEndedIterator + Clone {
        self.into_iter()
    }

    /// The distribution of a function of the result, such as one part of a tuple.
    ///
    /// A cut table stays cut, and its mean is then as in [`expectation`](Self::expectation).
    pub fn map<U: Outcome>(&self, mut function: impl FnMut(&T) -> U) -> Posterior<U, W> {
        let mut groups = BTreeMap::<U, Vec<W::Weight>>::new();
        self.values.iter().zip(&self.weights).for_each(|(value, weight)| {
            groups.entry(function(value)).or_default().push(weight.clone())
        });
        let is_bool =
            groups.keys().next().is_some_and(|value| matches!(value.to_data(), Data::Bool(_)));
        let rows = groups.into_iter().map(|(value, weights)| {
            let weight = W::Weight::sum(weights);
            let probability = W::share(&weight, &self.totals);
            (value, weight, probability)
        });
        let beyond = self.beyond_function(is_bool);
        Posterior::new(rows, self.totals.clone(), beyond, [None, None])
    }

    /// Nothing is known of a function's values beyond the cut, but for their type.
    fn beyond_function(&self, is_bool: bool) -> Beyond {
        if is_bool {
            Beyond { extent: Extent::of(Interval::UNIT), has_outliers: false }
        } else {
            Beyond { extent: Extent::of(Interval::ALL), ..self.beyond }
        }
    }

    /// The mean of a function of the result.
    ///
    /// Nothing is known of the function beyond an infinite table's cut. A float is then an
    /// estimate, and bounds are infinite unless the function gives a `bool`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidArgument`] if the function gives an infinite `f64` or NaN, and
    /// [`ErrorKind::Precision`] if a float lacks nine digits, because terms of both signs cancel or
    /// because the values beyond the cut seem to matter.
    pub fn expectation<Q: Quantity>(&self, mut function: impl FnMut(&T) -> Q) -> Result<W, Error> {
        let summands =
            self.values.iter().zip(&self.weights).map(|(value, weight)| {
                Some(Summand::plain(function(value).amount()?, weight.clone()))
            });
        let summands: Vec<_> = summands.collect::<Option<_>>().ok_or_else(|| {
            Error::new(
                ErrorKind::InvalidArgument,
                "the function to average gave a number that is not finite",
            )
        })?;
        match self.listed_moment(&summands, &self.beyond_function(Q::IS_BOOL), 1) {
            Ok(mean) => mean.checked().ok_or_else(Error::cancellation),
            Err(estimate) => estimate.unsettled().checked().ok_or_else(|| {
                Error::new(
                    ErrorKind::Precision,
                    "the table is cut, and the values beyond the cut may change this mean\n  \
                     help: apply the function inside the program, and ask `expectation()` of that",
                )
            }),
        }
    }

    /// A mean or variance from the rows alone. It is an `Err` if the rest seems to matter.
    fn listed_moment(
        &self,
        summands: &[Summand<W::Weight>],
        beyond: &Beyond,
        degree: usize,
    ) -> Result<W, W> {
        let Ok(judged) = W::moment(summands, &self.totals, &beyond.extent, degree, &mut Unmetered);
        // The mean of a `bool` is a probability, and as good as the table's others.
        let is_safe = !self.is_cut()
            || beyond.extent.range == Interval::UNIT
            || (judged.outweighs_tail && !beyond.has_outliers);
        if is_safe { Ok(judged.value) } else { Err(judged.value) }
    }

    /// The total variation distance: the most that the two disagree on any event's probability.
    ///
    /// A float is a difference of probabilities, so it has nine decimal places, not nine digits.
    pub fn total_variation(&self, other: &Self) -> W {
        let (mut ours, mut theirs) = (
            self.values.iter().zip(&self.weights).peekable(),
            other.values.iter().zip(&other.weights).peekable(),
        );
        let mut pairs = Vec::new();
        while ours.peek().is_some() || theirs.peek().is_some() {
            let order =
                ours.peek().zip(theirs.peek()).map_or(Ordering::Equal, |(a, b)| a.0.cmp(b.0));
            let pair = [ours.next_if(|_| order.is_le()), theirs.next_if(|_| order.is_ge())];
            pairs.push(
                pair.map(|row| row.map_or_else(W::Weight::zero, |(_, weight)| weight.clone())),
            );
        }
        W::distance(&pairs, [&self.totals, &other.totals])
    }

    /// The mean or the variance, if the result is a number.
    pub(crate) fn moment(&self, degree: usize) -> Option<W> {
        self.moments[degree - 1].clone().or_else(|| {
            let summands = self.values.iter().zip(&self.weights).map(|(value, weight)| {
                Some(Summand::plain(value.to_data().number()?, weight.clone()))
            });
            let summands: Vec<_> = summands.collect::<Option<_>>()?;
            Some(self.listed_moment(&summands, &self.beyond, degree).unwrap_or_else(W::unsettled))
        })
    }

    /// The value at a point from 0 to 1 of the listed mass.
    pub(crate) fn at_share(&self, share: f64) -> &T {
        let listed = |weight: &W::Weight| weight.over(&self.totals.evidence).to_float().to_f64();
        let cumulative = self.cumulative.get_or_init(|| {
            self.weights
                .iter()
                .scan(0.0, |sum, weight| Some(*sum + listed(weight)).inspect(|next| *sum = *next))
                .collect()
        });
        let last = cumulative.len() - 1;
        &self.values[cumulative[..last].partition_point(|&sum| sum <= share * cumulative[last])]
    }

    /// Whether there may be values that the table does not list.
    pub fn is_cut(&self) -> bool {
        !self.totals.unexplored.is_zero() || !self.totals.unlisted.is_zero()
    }
}

impl<T: Numeric, W: Number> Posterior<T, W> {
    /// The mean. `true` counts as 1.
    ///
    /// A float is NaN where it cannot be vouched for, as when the true mean is infinite;
    /// [`Query::expectation`](crate::Query::expectation) then gives the reason.
    pub fn mean(&self) -> W {
        self.moment(1).unwrap_or_else(|| self.share([]))
    }

    /// The variance, with the same proviso as [`mean`](Self::mean).
    pub fn variance(&self) -> W {
        self.moment(2).unwrap_or_else(|| self.share([]))
    }
}

impl<'a, T, W: Number> IntoIterator for &'a Posterior<T, W> {
    type Item = (&'a T, &'a W);
    type IntoIter = std::iter::Zip<std::slice::Iter<'a, T>, std::slice::Iter<'a, W>>;

    fn into_iter(self) -> Self::IntoIter {
        self.values.iter().zip(&self.probabilities)
    }
}

/// Two posteriors are equal if they give each value the same probability, whatever their masses.
impl<T: PartialEq, W: Number> PartialEq for Posterior<T, W> {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values && self.probabilities == other.probabilities
    }
}

impl<T: fmt::Debug, W: Number> fmt::Debug for Posterior<T, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Posterior")
            .field("values", &self.values)
            .field("probabilities", &self.probabilities)
            .field("masses", &self.masses)
            .finish()
    }
}
