//! The chooser that draws at random. Its draws take arguments that have been checked.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

use super::{Fate, Mode, Session, fate_of, variates};

thread_local! {
    /// The whole state of the generator.
    static SEED: Cell<u64> = const { Cell::new(0) };
}

/// Runs once, with draws from `rng`. The caller keeps panics from being printed.
pub(crate) fn run_randomly<T>(rng: &mut Rng, step_limit: u64, run: impl FnOnce() -> T) -> Fate<T> {
    let _session = Session::begin(Mode::Random, step_limit);
    let outer = SEED.replace(rng.get_seed());
    let outcome = catch_unwind(AssertUnwindSafe(run));
    rng.seed(SEED.replace(outer));
    match outcome {
        Ok(value) => Fate::Accepted(value),
        Err(payload) => fate_of(payload).unwrap_or(Fate::Stopped),
    }
}

#[inline]
pub(crate) fn with_rng<T>(draw: impl FnOnce(&mut Rng) -> T) -> T {
    let mut rng = Rng::with_seed(SEED.get());
    let value = draw(&mut rng);
    SEED.set(rng.get_seed());
    value
}

/// From 0 up to 1, which is left out.
#[inline]
pub(crate) fn share() -> f64 {
    with_rng(variates::share)
}

#[inline]
pub(crate) fn flip(chance: f64) -> bool {
    share() < chance
}

/// From 0 to `last`, which is included.
#[inline]
pub(crate) fn up_to(last: u64) -> u64 {
    with_rng(|rng| rng.u64(..=last))
}

/// A position whose weight is positive.
#[inline]
pub(crate) fn weighted(weights: impl Iterator<Item = f64> + Clone) -> usize {
    let mut left = share() * weights.clone().sum::<f64>();
    let mut chosen = 0;
    for (position, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
        chosen = position;
        left -= weight;
        if left < 0.0 {
            break;
        }
    }
    chosen
}

pub(crate) fn binomial(trials: u64, chance: f64) -> u64 {
    with_rng(|rng| variates::binomial(rng, trials, chance))
}

/// The failures before the first success. It saturates.
pub(crate) fn geometric(chance: f64) -> u64 {
    ((-share()).ln_1p() / (-chance).ln_1p()) as u64
}

/// It saturates.
pub(crate) fn poisson(rate: f64) -> u64 {
    with_rng(|rng| variates::poisson(rng, rate))
}
