//! Between dashu's fractions, which are fast, and num-rational's, which users know.

use dashu_base::{BitTest, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use num_bigint::{BigInt, BigUint};
use num_rational::BigRational;

/// The fraction `numerator / denominator`, to compare an exact answer with.
///
/// ```
/// let die = pcfg::prob! { uniform(1..=6) };
/// assert_eq!(die.exact().expectation()?, pcfg::ratio(7, 2));
/// # Ok::<(), pcfg::Error>(())
/// ```
///
/// # Panics
///
/// If the denominator is 0.
pub fn ratio(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

/// The `f64` nearest to a fraction, however long its numerator and denominator are.
///
/// ```
/// let nearly_one = pcfg::ratio(1001, 1000).pow(500); // 1,500 digits over 1,500 digits
/// assert!((pcfg::to_f64(&nearly_one) - 1.001_f64.powi(500)).abs() < 1e-12);
/// ```
pub fn to_f64(fraction: &BigRational) -> f64 {
    num_traits::ToPrimitive::to_f64(fraction).unwrap_or(f64::NAN)
}

pub(crate) fn nearest(fraction: &RBig) -> f64 {
    match (i32::try_from(fraction.numerator()), u32::try_from(fraction.denominator())) {
        (Ok(numerator), Ok(denominator)) => f64::from(numerator) / f64::from(denominator),
        _ => to_f64(&to_public(fraction)),
    }
}

pub(crate) fn to_public(fraction: &RBig) -> BigRational {
    let unsigned = |value: &UBig| match u64::try_from(value) {
        Ok(small) => BigInt::from(small),
        Err(_) => BigUint::from_bytes_le(&value.to_le_bytes()).into(),
    };
    let magnitude = unsigned(&fraction.numerator().unsigned_abs());
    BigRational::new_raw(
        if fraction.sign() == Sign::Negative { -magnitude } else { magnitude },
        unsigned(fraction.denominator()),
    )
}

/// `None` if the denominator is 0, which only `new_raw` allows.
pub(crate) fn from_public(fraction: &BigRational) -> Option<RBig> {
    let signed = |value: &BigInt| IBig::from_le_bytes(&value.to_signed_bytes_le());
    let denominator = signed(fraction.denom());
    (!denominator.is_zero()).then(|| RBig::from_parts_signed(signed(fraction.numer()), denominator))
}

/// Digits, times ten to a power.
pub(crate) fn decimal(digits: &str, exponent: i64) -> RBig {
    let (digits, scale) = (
        digits.parse().unwrap_or(IBig::ZERO),
        UBig::from(10_u8).pow(exponent.unsigned_abs() as usize),
    );
    if exponent < 0 { RBig::from_parts(digits, scale) } else { RBig::from(digits * scale) }
}

/// The shortest decimal that prints a float.
pub(crate) fn shortest_decimal(value: impl std::fmt::LowerExp) -> Option<RBig> {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    Some(decimal(
        &format!("{whole}{fraction}"),
        exponent.parse::<i64>().ok()? - fraction.len() as i64,
    ))
}

/// The length of the longer of numerator and denominator.
pub(crate) fn bits(fraction: &RBig) -> usize {
    fraction.numerator().bit_len().max(fraction.denominator().bit_len())
}

/// An integer's digits, with the last `places` of them after a decimal point.
pub(crate) fn fixed_point(scaled: &IBig, places: usize) -> String {
    let digits = scaled.unsigned_abs().to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!(
        "{}{whole}{}{fraction}",
        if scaled.sign() == Sign::Negative { "-" } else { "" },
        if places > 0 { "." } else { "" }
    )
}
