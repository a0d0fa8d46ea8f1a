//! When a float mean whose terms cancel may be called 0.
//!
//! Rounded weights can never prove a 0, and the rounding of large terms can swallow a true mean of
//! any size. So cancelling is not enough: the values themselves must leave no room for such a mean.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::{Budget, Summand, reduction_work};
use crate::number::{Float, Weight, bits, common_denominator, gcd, nearest};

/// A mean may be called 0 if it is certainly below this share of the result's unit.
const SHARE_OF_UNIT: f64 = 1e-8;
/// Values rarer than this may lack their mirror image, since a cut need not be symmetric.
const RARE: f64 = 1e-12;

/// Without a unit or a symmetry, a mean is called 0 only if it is certainly below this.
const TINY: f64 = 1e-12;
/// The numerator of an `f64`'s shortest decimal has no more bits than this.
const PLAIN_BITS: usize = 57;

/// `doubt` is the most that the mean of the `listed` mass can differ from 0.
pub fn passes_for_zero<B: Budget>(
    summands: &[Summand<Float>],
    listed: Float,
    doubt: f64,
    budget: &mut B,
) -> Result<bool, B::Error> {
    if Summand::any_counts(summands) {
        // A counter's values are not listed, so its unit is taken to be 1.
        return Ok(doubt <= SHARE_OF_UNIT);
    }
    Ok(has_unit_above(summands, doubt / SHARE_OF_UNIT, budget)?
        || is_symmetric(summands, listed, budget)?
        || (doubt <= TINY && are_plain(summands, listed, doubt / SHARE_OF_UNIT, budget)?))
}

/// Whether all values are whole multiples of some number that is at least `least`.
fn has_unit_above<B: Budget>(
    summands: &[Summand<Float>],
    least: f64,
    budget: &mut B,
) -> Result<bool, B::Error> {
    let (mut numerator, mut denominator) = (UBig::ZERO, UBig::ONE);
    for value in summands.iter().map(|summand| &summand.value).filter(|value| !value.is_zero()) {
        budget.pay(reduction_work(bits(value) / 32))?;
        numerator = gcd(&numerator, &value.numerator().unsigned_abs());
        denominator = common_denominator([&denominator, value.denominator()]);
        let unit = Float::from_integer(&numerator).over(&Float::from_integer(&denominator));
        if unit.to_f64() < least {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether no likely value is below `least`, or has more digits than an `f64`. Either could be the
/// trace of an offset that the rounding has swallowed.
fn are_plain<B: Budget>(
    summands: &[Summand<Float>],
    listed: Float,
    least: f64,
    budget: &mut B,
) -> Result<bool, B::Error> {
    let rare = listed.times(&Float::new(RARE));
    for summand in summands.iter().filter(|summand| summand.weight.exceeds(&rare)) {
        budget.pay(summand.work())?;
        let value = &summand.value;
        let is_small = !value.is_zero() && nearest(value).abs() < least;
        if is_small || value.numerator().unsigned_abs().bit_len() > PLAIN_BITS {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether each value is as likely as its negative, as far as rounding can tell.
fn is_symmetric<B: Budget>(
    summands: &[Summand<Float>],
    listed: Float,
    budget: &mut B,
) -> Result<bool, B::Error> {
    let mut weights = FxHashMap::<&RBig, Float>::default();
    for summand in summands {
        budget.pay(summand.work())?;
        weights.entry(&summand.value).or_insert(Float::ZERO).add(&summand.weight);
    }
    let rare = listed.times(&Float::new(RARE));
    for (&value, weight) in &weights {
        budget.pay(64 + bits(value) / 32)?;
        let mirrored = weights.get(&-value).unwrap_or(&Float::ZERO);
        if weight.exceeds(&rare) && weight.exceeds(mirrored) {
            return Ok(false);
        }
    }
    Ok(true)
}
