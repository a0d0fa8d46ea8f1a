//! The test that a float mean or variance over a cut tail has settled.
//!
//! A proved range bounds what the tail can add. Without one, the figure must stand still from round
//! to round, while the tail times the largest value seen keeps falling.

use dashu_ratio::RBig;

use super::tail::{INVISIBLE, tolerance};
use crate::answer::{Budget, Estimate, Summand, Terms};
use crate::error::Error;
use crate::limits::Meter;
use crate::number::{Float, Interval, Weight};

/// The tail of a mean must fall by this many bits when the frontier moves.
const LEAST_FALL: f64 = 8.0;
/// A mean square that gains more bits than this in a round has met much larger values.
const NOTICEABLE_GAIN: f64 = 1e-6;

/// The history of the mean (degree 1) or of the variance (degree 2).
pub struct Trend {
    degree: usize,
    latest: Option<Round>,
    /// In the latest round, the figure moved more than before, or its tail was no smaller.
    growing: bool,
}

#[derive(Clone, Copy)]
struct Round {
    value: Interval,
    /// How far the value moved from the round before, if there was one.
    change: Option<f64>,
    /// What the tail might add, in bits.
    tail: f64,
    /// With counters: the size of the mean square's terms, in bits.
    mean_square: Option<f64>,
    /// The mean square has grown, and `tail` allows for that.
    swelling: bool,
}

pub struct Finding {
    /// The rounds agree.
    pub steady: bool,
    /// What the tail might add does not touch the digits.
    pub harmless: bool,
}

impl Trend {
    pub fn new(degree: usize) -> Self {
        Self { degree, latest: None, growing: false }
    }

    pub fn is_growing(&self) -> bool {
        self.growing
    }

    /// Takes in one more round.
    pub fn observe(
        &mut self,
        estimate: &Estimate,
        summands: &[Summand<Float>],
        unknown: Float,
        range: Interval,
        meter: &mut Meter,
    ) -> Result<Finding, Error> {
        if estimate.listed.is_zero() {
            return Ok(Finding { steady: false, harmless: false });
        }
        let share = unknown.over(&estimate.listed).log2();
        let tolerance = tolerance(estimate);
        let is_harmless = |tail: f64| tail <= tolerance.log2().max(INVISIBLE);
        if range.is_finite() {
            let tail = share + self.degree as f64 * range.width().log2();
            return Ok(Finding { steady: true, harmless: is_harmless(tail) });
        }
        let now = self.round(estimate, summands, share, meter)?;
        let earlier = self.latest.replace(now);
        if now.swelling && estimate.number().is_nan() {
            // The counter's terms cancel and keep growing. No round will bring the digits back.
            return Ok(Finding { steady: true, harmless: true });
        }
        let comparable = earlier.filter(|earlier| earlier.swelling || !now.swelling);
        let moves_faster = |earlier: &Round| {
            now.change.zip(earlier.change).is_some_and(|(now, before)| now > before.max(tolerance))
        };
        self.growing = comparable
            .is_some_and(|earlier| now.tail > earlier.tail - 1.0 || moves_faster(&earlier));
        let steady = comparable.is_some_and(|earlier| {
            now.tail <= earlier.tail - LEAST_FALL && self.stands_still(&earlier, &now, tolerance)
        });
        Ok(Finding { steady, harmless: is_harmless(now.tail) })
    }

    fn round(
        &self,
        estimate: &Estimate,
        summands: &[Summand<Float>],
        share: f64,
        meter: &mut Meter,
    ) -> Result<Round, Error> {
        let mut largest = 0.0_f64;
        for summand in summands {
            meter.pay(summand.work())?;
            largest = largest.max(Float::from_fraction(&summand.value).log2());
        }
        let mut round = Round {
            value: estimate.value,
            change: self.latest.map(|last| (estimate.value.middle() - last.value.middle()).abs()),
            tail: share + self.degree as f64 * largest,
            mean_square: None,
            swelling: false,
        };
        if Summand::any_counts(summands) {
            // A counter's values are not listed. But if those near the frontier are large enough
            // to matter to the mean, they swell the mean square, and the root of that times the
            // tail is about what they add.
            let size = Terms::about(&RBig::ZERO, 2, summands, meter)?.size();
            let mean_square = size.over(&estimate.listed).log2();
            let before = self.latest.and_then(|last| last.mean_square);
            round.mean_square = Some(mean_square);
            round.swelling = before.is_some_and(|before| mean_square > before + NOTICEABLE_GAIN);
            if round.swelling {
                round.tail = round.tail.max((share + mean_square) / 2.0);
            }
        }
        Ok(round)
    }

    fn stands_still(&self, earlier: &Round, now: &Round, tolerance: f64) -> bool {
        let change = now.change.unwrap_or(f64::INFINITY);
        // No higher moment watches over a counter's variance. So any change beyond rounding, however
        // small, must be seen to die away.
        let dies_away = self.degree == 1
            || now.mean_square.is_none()
            || change <= now.value.width() + earlier.value.width()
            || earlier.change.is_some_and(|before| change.log2() <= before.log2() - LEAST_FALL);
        change <= 10.0 * tolerance && dies_away
    }
}
