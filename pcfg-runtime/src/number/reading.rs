//! Reads an `f64` as the fraction that its author meant.
//!
//! The numbers that round to a float form an interval. The continued fractions of its two ends agree
//! up to some term, and the least whole number between the two that differ gives the fraction in the
//! interval with the least denominator (Knuth, TAOCP volume 2, exercise 4.5.3-39).

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::shortest_decimal;

const DENOMINATOR_LIMIT: u128 = 1_000_000;
/// Below this, a whole float stands for itself, and so does each power of ten.
const WHOLE_LIMIT: f64 = 1e22;
const STORED_BITS: u32 = f64::MANTISSA_DIGITS - 1;

/// The simplest fraction that rounds to the value, if its denominator is under a million, and
/// otherwise the shortest decimal. `None` if the value is not finite.
pub(crate) fn fraction_of_float(value: f64) -> Option<RBig> {
    simple_fraction(value).or_else(|| shortest_decimal(value))
}

fn simple_fraction(value: f64) -> Option<RBig> {
    if value == 0.0 {
        return Some(RBig::ZERO);
    }
    let size = value.abs();
    if size < WHOLE_LIMIT && value.fract() == 0.0 {
        return Some(IBig::from(value as i128).into());
    }
    // Below this range there is no such fraction. Above it, the shortest decimal is a whole number.
    if !(1.0 / DENOMINATOR_LIMIT as f64..(1_u64 << f64::MANTISSA_DIGITS) as f64).contains(&size) {
        return None;
    }
    let bits = size.to_bits();
    let mantissa = u128::from(bits & ((1 << STORED_BITS) - 1) | 1 << STORED_BITS);
    let scale = 2_u128 << (1075 - (bits >> STORED_BITS));
    // A power of two has a shorter gap below it, but is itself the simplest in either interval.
    let (numerator, denominator) =
        simplest_between((2 * mantissa - 1, scale), (2 * mantissa + 1, scale))?;
    let numerator = IBig::from(numerator);
    Some(RBig::from_parts(
        if value < 0.0 { -numerator } else { numerator },
        UBig::from(denominator),
    ))
}

/// A numerator and a denominator. A denominator of 0 stands for infinity.
type Pair = (u128, u128);

fn simplest_between(mut low: Pair, mut high: Pair) -> Option<Pair> {
    let (mut earlier, mut latest) = ((0, 1), (1, 0));
    loop {
        let whole = low.0 / low.1;
        let is_last = (whole + 1) * high.1 < high.0;
        let term = whole + u128::from(is_last);
        let denominator = term * latest.1 + earlier.1;
        if denominator >= DENOMINATOR_LIMIT {
            return None;
        }
        (earlier, latest) = (latest, (term * latest.0 + earlier.0, denominator));
        if is_last {
            return Some(latest);
        }
        (low, high) = ((high.1, high.0 - whole * high.1), (low.1, low.0 - whole * low.1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::nearest;

    #[test]
    fn small_fractions_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (top, bottom) = (rng.i32(-2_000_000..2_000_000), rng.u32(1..1_000_000));
            let expected = RBig::from_parts(top.into(), bottom.into());
            assert_eq!(fraction_of_float(f64::from(top) / f64::from(bottom)), Some(expected));
        }
    }

    #[test]
    fn every_float_rounds_back_to_itself() {
        let mut rng = fastrand::Rng::with_seed(2);
        for exponent in -30..70 {
            for mantissa in [1.0, 1.0 + f64::EPSILON, 2.0 - f64::EPSILON, 1.0 + rng.f64()] {
                let value = mantissa * 2_f64.powi(exponent);
                assert_eq!(nearest(&fraction_of_float(value).unwrap()), value);
            }
        }
    }

    #[test]
    fn other_floats_are_decimals_if_finite() {
        assert_eq!(fraction_of_float(0.1234567).unwrap().to_string(), "1234567/10000000");
        assert_eq!(fraction_of_float(1e-9).unwrap().to_string(), "1/1000000000");
        assert_eq!(fraction_of_float(1e23).unwrap().to_string(), format!("1{}", "0".repeat(23)));
        for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            assert_eq!(fraction_of_float(value), None);
        }
    }
}
