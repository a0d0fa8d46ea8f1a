//! Judges whether the unexplored tail of an infinite program still matters.
//!
//! For probabilities and bounds that is certain. So it is for a float mean whose values have a
//! range or an envelope. Any other takes a test: see [`super::trend`].

use super::trend::Trend;
use super::{Moments, Promise};
use crate::answer::{Estimate, Extent, Summand, Totals, estimate, leads_by};
use crate::engine::{Measure, Subject};
use crate::error::{Error, ErrorKind};
use crate::instance::Wanted;
use crate::limits::Meter;
use crate::number::{Float, Interval, Weight};

/// A float's tail is cut where it is under this share of the evidence.
const TAIL: f64 = 1e-14;
/// A tail this far below an answer does not touch its digits.
const HARMLESS: f64 = 1e-11;
/// A tail below two to this power cannot change an `f64`.
pub const INVISIBLE: f64 = -1100.0;

/// A gap among the values may be given as 0 once the tail is below two to this power, about 1e-30.
const BEYOND_A_GAP: f64 = -100.0;

/// How much another round is worth, from most to least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// There is no answer without it.
    NotYet,
    /// There is an answer, but one of its figures is NaN, or a 0 that is not proved.
    Lacking,
    /// There is an answer, and a deeper frontier would prove its mean, or narrow that as asked.
    Unproved,
    /// The answer keeps its promise, but is known to be short of digits that more work would give.
    Acceptable,
    /// The answer keeps its promise, and more work might show something very rare.
    Good,
    Done,
}

impl Verdict {
    fn unless(self, satisfied: bool) -> Self {
        if satisfied { Self::Done } else { self }
    }
}

pub struct Judge<'a> {
    subject: Subject<'a>,
    promise: Promise,
    moments: Moments,
    /// `None` if no run can be accepted.
    pub extent: Option<Extent>,
    /// In the latest round, a mean or a variance was left to its trend.
    pub is_estimate: bool,
    /// Of the mean and of the variance.
    trends: [Trend; 2],
    /// The share of the accepted mass that was still unknown.
    reached: f64,
    /// Most of that belongs to a counter's values.
    is_unlisted: bool,
}

impl<'a> Judge<'a> {
    pub(super) fn new(
        subject: Subject<'a>,
        promise: Promise,
        moments: Moments,
        range: Option<Interval>,
    ) -> Self {
        let extent = range.map(Extent::of);
        Self {
            subject,
            promise,
            moments,
            extent,
            is_estimate: false,
            trends: [1, 2].map(Trend::new),
            reached: 1.0,
            is_unlisted: false,
        }
    }

    /// Whether a mean is judged by how it changes from round to round.
    pub fn follows_trends(&self) -> bool {
        self.promise == Promise::Digits && self.lacks_range()
    }

    fn lacks_range(&self) -> bool {
        self.extent.as_ref().is_some_and(|extent| !extent.range.is_finite())
    }

    pub fn may_be_infinite(&self) -> bool {
        self.extent.as_ref().is_some_and(|extent| !extent.bounds_moment(1))
    }

    /// Whether an envelope would say more of this measure's mean than its range does.
    pub fn wants_envelope(&self, measure: &Measure<Float>) -> bool {
        let is_mean = match self.subject {
            Subject::Moments(_) => true,
            Subject::Table => {
                measure.values.first().is_some_and(|(value, _)| value.number().is_some())
                    && (measure.totals.unlisted.is_zero() || self.promise != Promise::Digits)
            }
            Subject::Nothing | Subject::Value(_) => false,
        };
        is_mean && self.lacks_range() && !measure.totals.unknown().is_zero()
    }

    /// Also gives whether the mean and the variance have settled.
    pub fn judge(
        &mut self,
        measure: &Measure<Float>,
        meter: &mut Meter,
    ) -> Result<(Verdict, [bool; 2]), Error> {
        let totals = &measure.totals;
        let (unknown, mut settled) = (totals.unknown(), [true; 2]);
        self.is_estimate = false;
        if unknown.is_zero() {
            return Ok((Verdict::Done, settled));
        }
        let digits = self.promise == Promise::Digits;
        let masses_only = matches!(self.subject, Subject::Nothing);
        let share = if self.extent.is_none() || (masses_only && !digits) {
            unknown
        } else {
            unknown.over(&Float::sum([totals.evidence, totals.unexplored]))
        };
        self.reached = share.to_f64();
        self.is_unlisted = totals.unlisted.exceeds(&totals.unexplored);
        let allowed = if let Promise::Width(width) = self.promise { width / 2.0 } else { TAIL };
        let mut verdict = Verdict::NotYet.unless(self.reached <= allowed);
        let Some(extent) = self.extent.clone() else { return Ok((verdict, settled)) };
        match self.subject {
            Subject::Nothing if digits => {
                // The three masses are right as `f64`s, and only the evidence's logarithm is not.
                if verdict == Verdict::NotYet && unknown.log2() < 4.0 * INVISIBLE {
                    let found = !totals.evidence.is_zero();
                    verdict = if found { Verdict::Lacking } else { Verdict::Acceptable };
                }
                verdict = verdict.min(losses(totals, Verdict::Good));
            }
            Subject::Value(wanted) if digits => {
                let part = Float::sum(measure.values.iter().map(|(_, weight)| *weight));
                let number = wanted.number_at(0).filter(|_| !matches!(wanted, Wanted::Parts(_)));
                let impossible = measure.ruled_out
                    || number.is_some_and(|number| extent.range.excludes(&number));
                let known = impossible || is_harmless(unknown, part) || share.log2() <= INVISIBLE;
                // A gap among the values that were found most likely stays one.
                let is_gap = measure.surrounded && share.log2() <= BEYOND_A_GAP;
                let doubt = if is_gap { Verdict::Lacking } else { Verdict::NotYet };
                verdict = verdict.min(doubt.unless(known));
            }
            Subject::Nothing | Subject::Value(_) => {}
            Subject::Moments(degree) => {
                let summands = &measure.summands;
                verdict = verdict.min(self.moments(
                    summands,
                    unknown,
                    &extent,
                    &mut settled[..degree],
                    meter,
                )?);
            }
            Subject::Table => {
                verdict = verdict.min(mode(measure));
                if digits {
                    // Rows that are likelier than the promised tail should have all their digits.
                    verdict = verdict.min(Verdict::Good.unless(self.reached <= TAIL * HARMLESS));
                    verdict = verdict.min(losses(totals, Verdict::Done));
                }
                if (digits || extent.envelope.is_some())
                    && totals.unlisted.is_zero()
                    && let Some(summands) = measure.listed_summands(meter)?
                {
                    verdict = verdict.min(self.moments(
                        &summands,
                        unknown,
                        &extent,
                        &mut settled,
                        meter,
                    )?);
                }
            }
        }
        Ok((verdict, settled))
    }

    /// Judges the mean, and the variance too if `settled` has room for it.
    fn moments(
        &mut self,
        summands: &[Summand<Float>],
        unknown: Float,
        extent: &Extent,
        settled: &mut [bool],
        meter: &mut Meter,
    ) -> Result<Verdict, Error> {
        let mut worst = Verdict::Done;
        for (degree, settled) in (1..).zip(settled) {
            let estimate = estimate(summands, degree, meter)?;
            let verdict = if let Promise::Width(width) = self.promise {
                let bounds = estimate.bounds(unknown, extent, degree);
                let allowed =
                    (width * bounds.magnitude().max(1.0)).max(2.0 * estimate.value.width());
                let is_narrow = bounds.width() <= allowed && bounds.is_finite();
                let doubt =
                    if extent.range.is_finite() { Verdict::Acceptable } else { Verdict::Unproved };
                doubt.unless(is_narrow || !extent.bounds_moment(degree))
            } else {
                let trend = &mut self.trends[degree - 1];
                let found = trend.observe(&estimate, summands, unknown, extent.range, meter)?;
                // A table that shows only zeros has the mean 0, as accurately as it has its rows.
                let as_listed = self.moments == Moments::IfCheap && !estimate.has_terms();
                let is_proved = is_proved(&estimate, unknown, extent, degree);
                self.is_estimate |= !is_proved && !extent.range.is_finite();
                match (found.steady, found.harmless) {
                    _ if is_proved => Verdict::Done,
                    (true, true) => Verdict::Unproved
                        .unless(extent.range.is_finite() || !extent.bounds_moment(degree)),
                    (true, false) if as_listed => Verdict::Acceptable,
                    (true, false) | (false, _) => Verdict::NotYet,
                }
            };
            *settled = verdict > Verdict::NotYet;
            worst = worst.min(verdict);
        }
        Ok(if self.moments == Moments::IfCheap { worst.max(Verdict::Acceptable) } else { worst })
    }

    /// Says how far the rounds had got when a budget ran out.
    pub fn annotate(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Limit {
            return error;
        }
        let reached = self.reached;
        let growing = self.trends.iter().position(Trend::is_growing);
        let note = if let Promise::Width(_) = self.promise {
            format!("the bounds had reached a width of {reached:.1e}")
        } else if reached > TAIL {
            format!(
                "the unexplored tail was still {reached:.1e} of the evidence; `bounds(width)` \
                 can stop there"
            )
        } else if let Some(position) = growing {
            format!(
                "the values grow as fast as their probabilities fall, so the {} may be infinite; \
                 `bounds(width)` gives what is certain",
                ["mean", "variance"][position]
            )
        } else {
            format!(
                "the unexplored tail was down to {reached:.1e} of the evidence, but nine digits of \
                 the answer were not confirmed; `bounds(width)` gives what is certain"
            )
        };
        let error = error.with_note(&note);
        if self.is_unlisted && matches!(self.subject, Subject::Table) {
            return error
                .with_help("`probability(value)`, `expectation()` and `masses()` need no table");
        }
        error
    }
}

/// Whether the envelope shows that the tail cannot touch the digits.
fn is_proved(estimate: &Estimate, unknown: Float, extent: &Extent, degree: usize) -> bool {
    let Some(envelope) = extent.envelope.as_ref().filter(|_| !estimate.listed.is_zero()) else {
        return false;
    };
    estimate.spill(unknown, envelope, degree) <= tolerance(estimate).log2().max(INVISIBLE)
}

/// What a tail may add to a figure. Where terms cancel, only what rounding leaves can be asked for.
pub fn tolerance(estimate: &Estimate) -> f64 {
    (HARMLESS * estimate.value.middle().abs()).max(estimate.value.width())
}

fn is_harmless(tail: Float, figure: Float) -> bool {
    tail.log2() <= figure.log2() + HARMLESS.log2()
}

/// Whether the tail could change the digits of the rejected or the diverged mass. One that is 0 so
/// far most likely stays so, and gets the verdict `if_zero`.
fn losses(totals: &Totals<Float>, if_zero: Verdict) -> Verdict {
    let judge = |mass: Float| {
        let known = is_harmless(totals.unexplored, mass) || totals.unexplored.log2() <= INVISIBLE;
        if mass.is_zero() { if_zero } else { Verdict::Acceptable }.unless(known)
    };
    judge(totals.rejected).min(judge(totals.diverged))
}

/// Whether the tail could hold the likeliest value, or decide between two that are listed.
fn mode(measure: &Measure<Float>) -> Verdict {
    let unknown = measure.totals.unknown();
    let weights = || measure.values.iter().map(|(_, weight)| *weight);
    if weights().any(|weight| weight.exceeds(&unknown)) {
        Verdict::Good.unless(leads_by(weights(), unknown))
    } else {
        Verdict::Acceptable
    }
}
