//! Means and variances from rounded weights. Positive and negative terms are summed apart, so the
//! one subtraction shows how many digits are left.

use dashu_base::Sign;
use dashu_ratio::RBig;

use super::zero::passes_for_zero;
use super::{Budget, Envelope, Extent, Summand};
use crate::number::{Float, Interval, Weight, nearest};

/// The relative error that nine significant digits allow.
pub const DIGITS_ERROR: f64 = 9.5e-10;

/// A tail that seems to add less than this share of a figure leaves it its nine digits.
const SAFE_TAIL: f64 = 1e-10;

/// The mean or variance of the runs that were listed.
pub struct Estimate {
    pub value: Interval,
    /// The sum of the terms' sizes.
    size: f64,
    /// The weight of those runs.
    pub listed: Float,
    centre: Interval,
    mean: Interval,
    /// The moment about the centre.
    raw: Interval,
    /// The terms cancel, and the value may be given as 0.
    is_zero: bool,
    /// The greatest distance of a listed value from the centre, in bits.
    farthest: f64,
}

/// The mean for degree 1, and the variance for degree 2.
pub fn estimate<B: Budget>(
    summands: &[Summand<Float>],
    degree: usize,
    budget: &mut B,
) -> Result<Estimate, B::Error> {
    let listed = Float::sum(
        summands.iter().filter(|summand| summand.is_probability()).map(|summand| summand.weight),
    );
    let mut estimate = Estimate {
        value: Interval::ALL,
        size: 0.0,
        listed,
        centre: Interval::point(0.0),
        mean: Interval::ALL,
        raw: Interval::ALL,
        is_zero: false,
        farthest: f64::NEG_INFINITY,
    };
    if listed.is_zero() {
        return Ok(estimate);
    }
    let mut terms = Terms::about(&RBig::ZERO, 1, summands, budget)?;
    let mean = terms.average(listed);
    (estimate.value, estimate.mean, estimate.raw) = (mean, mean, mean);
    if degree == 2 {
        let centre = centre(summands, mean.middle(), budget)?;
        let offset = Terms::about(&centre, 1, summands, budget)?;
        terms = Terms::about(&centre, 2, summands, budget)?;
        estimate.centre = Interval::of_fraction(&centre);
        estimate.raw = terms.average(listed);
        estimate.value = estimate.raw.minus(offset.average(listed).squared()).at_least(0.0);
    }
    estimate.size = terms.size().over(&listed).to_f64();
    estimate.farthest = terms.largest / degree as f64;
    // A variance is taken about a listed value, so one that is 0 has no terms to cancel.
    let cancels = degree == 1
        && !estimate.has_nine_digits()
        && mean.is_finite()
        && mean.contains(0.0)
        && mean.width() <= 2.0 * DIGITS_ERROR * estimate.size;
    if cancels {
        estimate.is_zero = passes_for_zero(summands, listed, mean.magnitude(), budget)?;
    }
    Ok(estimate)
}

/// The value nearest to the mean is within one standard deviation of it, so little cancels about
/// it. A counter's values are not listed, and the mean itself has to do.
fn centre<B: Budget>(
    summands: &[Summand<Float>],
    mean: f64,
    budget: &mut B,
) -> Result<RBig, B::Error> {
    let mut centre = None;
    if !Summand::any_counts(summands) {
        let mut least = f64::INFINITY;
        for summand in summands {
            budget.pay(summand.work())?;
            let distance = (nearest(&summand.value) - mean).abs();
            if distance < least {
                (least, centre) = (distance, Some(&summand.value));
            }
        }
    }
    Ok(centre.cloned().unwrap_or_else(|| RBig::try_from(mean).unwrap_or_default()))
}

/// The terms of a moment, before it is divided by the mass.
pub struct Terms {
    positive: Float,
    negative: Float,
    /// The greatest coefficient of a probability, in bits.
    largest: f64,
}

impl Terms {
    pub fn about<B: Budget>(
        centre: &RBig,
        degree: usize,
        summands: &[Summand<Float>],
        budget: &mut B,
    ) -> Result<Self, B::Error> {
        let (mut positive, mut negative) = (Vec::with_capacity(summands.len()), Vec::new());
        let mut largest = Float::ZERO;
        for summand in summands {
            budget.pay(summand.work())?;
            let coefficient = summand.coefficient(centre, degree);
            let magnitude = Float::from_fraction(&coefficient);
            if summand.is_probability() && magnitude.exceeds(&largest) {
                largest = magnitude;
            }
            match coefficient.sign() {
                Sign::Positive => positive.push(summand.weight.times(&magnitude)),
                Sign::Negative => negative.push(summand.weight.times(&magnitude)),
            }
        }
        let (positive, negative) = (Float::sum(positive), Float::sum(negative));
        Ok(Self { positive, negative, largest: largest.log2() })
    }

    /// The sum of their magnitudes.
    pub fn size(&self) -> Float {
        Float::sum([self.positive, self.negative])
    }

    fn average(&self, mass: Float) -> Interval {
        self.positive.over(&mass).interval().minus(self.negative.over(&mass).interval())
    }
}

impl Estimate {
    pub fn has_nine_digits(&self) -> bool {
        // Below the normal range, an `f64` itself has fewer.
        self.value.is_finite()
            && self.value.width()
                <= (2.0 * DIGITS_ERROR * self.value.middle().abs()).max(f64::MIN_POSITIVE)
    }

    /// The value, or NaN if it cannot be vouched for.
    pub fn number(&self) -> f64 {
        if self.has_nine_digits() {
            self.value.middle()
        } else if self.is_zero {
            0.0
        } else {
            f64::NAN
        }
    }

    /// Whether `unknown` more mass would leave the digits alone, if its values were as far out as
    /// the farthest that is listed.
    pub fn outweighs(&self, unknown: Float, degree: usize) -> bool {
        let tail = unknown.over(&self.listed).log2() + degree as f64 * self.farthest;
        let scale = if self.is_zero { self.size } else { self.value.magnitude() };
        tail <= (SAFE_TAIL * scale).max(f64::MIN_POSITIVE).log2()
    }

    pub fn has_terms(&self) -> bool {
        self.size > 0.0
    }

    /// The most that `unknown` more mass can raise the figure, or lower a mean, in bits.
    pub fn spill(&self, unknown: Float, envelope: &Envelope, degree: usize) -> f64 {
        envelope.spill(unknown, self.listed, self.mean.magnitude(), degree)
    }

    /// What holds if up to `unknown` more mass is accepted.
    pub fn bounds(&self, unknown: Float, extent: &Extent, degree: usize) -> Interval {
        let bounds = self.bounds_in(unknown, extent.range, degree);
        let Some(envelope) = extent.envelope.as_ref().filter(|_| !unknown.is_zero()) else {
            return bounds;
        };
        let spill = self.spill(unknown, envelope, degree).exp2().max(f64::MIN_POSITIVE);
        let below = if degree == 1 { -spill } else { f64::NEG_INFINITY };
        bounds.meet(self.value.plus(Interval::new(below, spill)))
    }

    fn bounds_in(&self, unknown: Float, range: Interval, degree: usize) -> Interval {
        let possible = if degree == 1 {
            range
        } else {
            Interval::new(
                0.0,
                Interval::point(range.hi()).minus(Interval::point(range.lo())).squared().hi() / 4.0,
            )
        };
        if unknown.is_zero() || self.listed.is_zero() {
            return self.value.meet(possible);
        }
        let mut total = self.listed;
        total.add(&unknown);
        let [known, unknown] = [self.listed, unknown].map(|part| part.over(&total).interval());
        let mixed =
            |own: Interval, other: Interval| known.times(own).plus(unknown.times(other)).hull(own);
        let bounds = match degree {
            1 => mixed(self.value, range),
            _ => Interval::new(
                known.times(self.value).lo(),
                mixed(self.raw, range.minus(self.centre).squared()).hi(),
            ),
        };
        bounds.meet(possible)
    }
}
