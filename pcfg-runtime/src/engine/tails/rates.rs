//! The λ and κ of a [`Certificate`](super::certificate::Certificate).
//!
//! Any λ gives a true bound, so the searches here only make it tighter. κ is worked out in floats,
//! with a margin for their rounding.

use crate::limits::{Exhausted, Meter};

/// No exponent here is greater, and neither is κ.
const MAX_EXPONENT: f64 = 64.0;
/// λ is tried down to this many halvings.
const MAX_HALVINGS: usize = 400;
/// The frontier is about this deep, as a natural logarithm, where a bound is used.
const TYPICAL_DEPTH: f64 = 64.0;

/// What one move does to V.
pub struct Change {
    pub chance: f64,
    pub amount: f64,
    pub leaves: bool,
}

#[derive(Default)]
pub struct Corners(Vec<Vec<Change>>);

/// The chance of leaving after more than `n + 1` rounds is at most `e^(steepness × V - decay × n)`.
#[derive(Clone, Copy)]
pub struct Rates {
    pub steepness: f64,
    pub decay: f64,
}

/// What the mean of `e^(λV)` is taken over.
#[derive(Clone, Copy, PartialEq)]
pub enum Runs {
    All,
    /// Enough to bound the rounds, if V is never negative.
    StillInLoop,
}

impl Corners {
    pub fn add(&mut self, changes: impl Iterator<Item = Change>) {
        self.0.push(changes.collect());
    }

    fn steepest(&self) -> f64 {
        MAX_EXPONENT / self.0.iter().flatten().fold(1.0, |most, change| change.amount.max(most))
    }

    /// A lower bound on κ. `None` unless it is positive.
    fn decay(
        &self,
        steepness: f64,
        runs: Runs,
        meter: &mut Meter,
    ) -> Result<Option<f64>, Exhausted> {
        let mut worst = -1.0_f64;
        for changes in &self.0 {
            meter.spend(20 * changes.len())?;
            let (mut sum, mut size) = (0.0, 0.0);
            for change in changes {
                let is_gone = change.leaves && runs == Runs::StillInLoop;
                let gain = if is_gone { -1.0 } else { (steepness * change.amount).exp_m1() };
                sum += change.chance * gain;
                size += (change.chance * gain).abs();
            }
            // The last term covers chances that underflow.
            let bound = sum + size * (1e-13 + changes.len() as f64 * 1e-15) + 1e-250;
            if bound.is_nan() || bound >= 0.0 {
                return Ok(None);
            }
            worst = worst.max(bound);
        }
        Ok(Some((-worst.ln_1p()).min(MAX_EXPONENT) * (1.0 - 1e-12)))
    }

    /// The rates that allow the fewest rounds, from where V is about `start`.
    pub fn quickest(
        &self,
        start: f64,
        runs: Runs,
        meter: &mut Meter,
    ) -> Result<Option<Rates>, Exhausted> {
        let rounds = |rates: Rates| (rates.steepness * start + TYPICAL_DEPTH) / rates.decay;
        let (mut steepness, mut best) = (self.steepest(), None);
        for _ in 0..2 * MAX_HALVINGS {
            if let Some(decay) = self.decay(steepness, runs, meter)? {
                let rates = Rates { steepness, decay };
                if best.is_some_and(|best| rounds(rates) > 0.999 * rounds(best)) {
                    break;
                }
                best = Some(rates);
            }
            steepness /= std::f64::consts::SQRT_2;
        }
        Ok(best)
    }

    /// Nearly the greatest λ for which the chance of ever leaving is at most `e^(λV)`.
    pub fn steepest_for_leaving(&self, meter: &mut Meter) -> Result<Option<f64>, Exhausted> {
        let mut steepness = self.steepest();
        for _ in 0..MAX_HALVINGS {
            if self.decay(steepness, Runs::All, meter)?.is_some() {
                for step in [0.5, 0.25, 0.125, 0.0625, 0.03125].map(|share| share * steepness) {
                    let is_allowed = steepness + step <= self.steepest();
                    if is_allowed && self.decay(steepness + step, Runs::All, meter)?.is_some() {
                        steepness += step;
                    }
                }
                return Ok(Some(steepness));
            }
            steepness /= 2.0;
        }
        Ok(None)
    }
}
