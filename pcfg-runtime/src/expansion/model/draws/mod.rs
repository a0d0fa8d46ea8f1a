//! The draws that are in scope in a model's body, as ordinary functions.

mod arguments;
mod orders;
mod sample;

pub use arguments::{PcfgCount, PcfgElement, PcfgItems, PcfgWeight, PcfgWeights};
pub use orders::{PcfgAlike, PcfgDistinct, PcfgKind, shuffle, subset};
pub use sample::PcfgSample;

use crate::error::Fault;
use crate::native::draws::choice::Choice;
use crate::native::draws::replay::choose_number;
use crate::native::draws::{Fate, end, is_random, random, require_chooser};

/// `true` with this probability.
#[inline]
pub fn flip(probability: f64) -> bool {
    require((0.0..=1.0).contains(&probability), Fault::Probability);
    if is_random() {
        random::flip(probability)
    } else if probability == 0.0 || probability == 1.0 {
        probability == 1.0
    } else {
        choose_number(|| Choice::Flip(probability)) == 1
    }
}

/// Rejects the run unless the condition holds.
#[inline]
pub fn observe(condition: bool) {
    require_chooser();
    if !condition {
        end(Fate::Rejected);
    }
}

/// One element of a range, or a copy of one of an array, slice or `Vec`, each as likely.
#[inline]
pub fn uniform<I: PcfgItems>(items: I) -> I::Item {
    items.pcfg_pick().unwrap_or_else(|| end(Fate::Fault(Fault::NothingToDraw)))
}

/// A position, with a probability in proportion to its weight.
#[inline]
pub fn categorical<W: PcfgWeights>(weights: W) -> usize {
    let weights = weights.pcfg_weights();
    let mut rounded = weights.iter().map(PcfgWeight::pcfg_rounded);
    let are_valid = rounded.clone().all(|weight| (0.0..f64::INFINITY).contains(&weight));
    require(are_valid && rounded.any(|weight| weight > 0.0), Fault::Weights);
    if is_random() {
        // Scaled down, so that the sum is finite.
        let largest = weights.iter().map(PcfgWeight::pcfg_rounded).fold(0.0, f64::max);
        let scale = if largest > 1e200 { 1e-100 } else { 1.0 };
        return random::weighted(weights.iter().map(|weight| weight.pcfg_rounded() * scale));
    }
    choose_number(|| Choice::Weighted(weights.iter().map(PcfgWeight::pcfg_exact).collect()))
        as usize
}

/// The number of successes in so many trials.
pub fn binomial<T: PcfgCount>(trials: T, probability: f64) -> T {
    require(trials >= T::default(), Fault::NegativeTrials);
    require((0.0..=1.0).contains(&probability), Fault::Probability);
    let count: i64 = trials.try_into().unwrap_or_else(|_| end(Fate::Fault(Fault::Overflow)));
    let successes = if probability == 0.0 || count == 0 {
        0
    } else if probability == 1.0 {
        count.cast_unsigned()
    } else if is_random() {
        random::binomial(count.cast_unsigned(), probability)
    } else {
        choose_number(|| Choice::Binomial(count, probability))
    };
    T::default().pcfg_after(successes.into())
}

/// The number of failures before the first success.
pub fn geometric(probability: f64) -> u64 {
    require(probability > 0.0 && probability <= 1.0, Fault::NeverSucceeds);
    if probability == 1.0 {
        0
    } else if is_random() {
        unsaturated(random::geometric(probability))
    } else {
        choose_number(|| Choice::Geometric(probability))
    }
}

/// A count of events that come at this rate.
pub fn poisson(rate: f64) -> u64 {
    require(rate.is_finite(), Fault::CapturedNotFinite);
    require(rate >= 0.0, Fault::NegativeRate);
    if rate == 0.0 {
        0
    } else if is_random() {
        unsaturated(random::poisson(rate))
    } else {
        choose_number(|| Choice::Poisson(rate))
    }
}

fn unsaturated(count: u64) -> u64 {
    require(count < u64::MAX, Fault::Overflow);
    count
}

#[inline]
fn require(condition: bool, fault: Fault) {
    require_chooser();
    if !condition {
        end(Fate::Fault(fault));
    }
}

/// A number from 0 to `last`, each as likely.
#[inline]
fn up_to(last: u128) -> u128 {
    require_chooser();
    match u64::try_from(last) {
        Ok(last) if is_random() => random::up_to(last).into(),
        Err(_) if is_random() => random::with_rng(|rng| rng.u128(..=last)),
        Ok(0) => 0,
        Ok(_) | Err(_) => choose_number(|| Choice::Even(last.saturating_add(1))).into(),
    }
}
