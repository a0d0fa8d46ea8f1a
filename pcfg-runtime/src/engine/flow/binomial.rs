//! One chance of a binomial law as a float, without long fractions and without the other chances.
//!
//! The closed form is a quotient of two products of integers. Each is kept to its leading 64 bits.
//! A cut changes it by less than 2^-63 of itself, so a thousand cuts count as one rounding.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::limits::{Exhausted, Meter, cost};
use crate::number::{Float, Weight, bits};

/// Up to here, no exponent can overflow and the cuts are far too few to compound.
pub const MAX_TRIALS: usize = 1 << 24;
const CUTS_PER_ROUNDING: u64 = 1000;

/// `leading * 2^exponent`, where the top bit of `leading` is set.
#[derive(Clone, Copy)]
struct Product {
    leading: u64,
    exponent: i64,
    cuts: u64,
}

impl Product {
    /// The value is positive.
    fn small(value: u64) -> Self {
        let shift = value.leading_zeros();
        Self { leading: value << shift, exponent: -i64::from(shift), cuts: 0 }
    }

    fn large(value: &UBig) -> Self {
        let dropped = value.bit_len().saturating_sub(64);
        let top = Self::small(u64::try_from(value >> dropped).unwrap_or(u64::MAX));
        Self { exponent: top.exponent + dropped as i64, cuts: 1, ..top }
    }

    fn times(self, other: Self) -> Self {
        let whole = u128::from(self.leading) * u128::from(other.leading);
        let dropped = 63 + (whole >> 127) as u32;
        Self {
            leading: (whole >> dropped) as u64,
            exponent: self.exponent + other.exponent + i64::from(dropped),
            cuts: self.cuts + other.cuts + 1,
        }
    }

    fn over(self, divisor: Self) -> Float {
        let [above, below] = [self, divisor].map(|side| Float::new(side.leading as f64));
        // Two conversions, one division, and the cuts.
        let roundings = 4 + (self.cuts + divisor.cuts) / CUTS_PER_ROUNDING;
        let exponent = self.exponent - divisor.exponent;
        let base = Float::new(if exponent < 0 { 0.5 } else { 2.0 });
        let scale = power(base, exponent.unsigned_abs(), Float::one(), |a, b| a.times(&b));
        above.over(&below).with_roundings(roundings as u32).times(&scale)
    }
}

fn power<T: Copy>(base: T, exponent: u64, one: T, times: impl Fn(T, T) -> T) -> T {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(one, |so_far, bit| {
        let square = times(so_far, so_far);
        if exponent >> bit & 1 == 1 { times(square, base) } else { square }
    })
}

/// `chance` is strictly between 0 and 1, and `successes <= trials <= MAX_TRIALS`.
pub fn chance_of(
    successes: usize,
    trials: usize,
    chance: &RBig,
    meter: &mut Meter,
) -> Result<Float, Exhausted> {
    let fewer = successes.min(trials - successes);
    meter.spend(400 + 4 * fewer + cost::sweep(bits(chance) / 64, 4))?;
    let one = Product::small(1);
    let raised =
        |base: &UBig, count: usize| power(Product::large(base), count as u64, one, Product::times);
    let success = chance.numerator().unsigned_abs();
    let failure = chance.denominator() - &success;
    let mut above = raised(&success, successes).times(raised(&failure, trials - successes));
    let mut below = raised(chance.denominator(), trials);
    for taken in 0..fewer {
        above = above.times(Product::small((trials - taken) as u64));
        below = below.times(Product::small(taken as u64 + 1));
    }
    Ok(above.over(below))
}
