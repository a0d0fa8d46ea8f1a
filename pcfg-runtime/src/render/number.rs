//! Numbers as text that stays short.

use dashu_base::{Abs, EstimatedLog2};
use dashu_ratio::RBig;

use crate::answer::{Number, Text};
use crate::number::{decimal, fixed_point};

pub const DEFAULT_PLACES: usize = 6;
pub const MAX_PLACES: usize = 1000;

/// So many decimal places, or scientific notation where they would show nothing or too much.
fn rounded(value: &RBig, places: usize) -> String {
    let digits =
        |scaled: RBig| fixed_point(&(scaled * decimal("1", places as i64)).round(), places);
    let size = value.clone().abs();
    if value.is_zero() || (size >= decimal("1", -(places as i64)) && size < decimal("1", 15)) {
        return digits(value.clone());
    }
    let mut exponent = (f64::from(size.log2_est()) * std::f64::consts::LOG10_2) as i64 - 2;
    // From 9.995 on, three digits round up to the next power of ten.
    while size >= decimal("9995", exponent - 3) {
        exponent += 1;
    }
    format!("{}e{exponent}", fixed_point(&(value / decimal("1", exponent - 2)).round(), 2))
}

/// The fraction, if it is exact and short.
pub fn fraction<W: Number>(number: &W) -> Option<String> {
    if let Text::Exact(short, _) = number.text() { short } else { None }
}

pub fn in_decimals<W: Number>(number: &W, places: usize) -> String {
    match number.text() {
        Text::Exact(_, value) => rounded(&value, places),
        Text::Float(value) => RBig::try_from(value)
            .map_or_else(|_| "not settled".to_owned(), |value| rounded(&value, places)),
        Text::Bounds(bounds) => format!("{bounds:.places$}"),
    }
}

/// Both forms where they differ: `8/3 ≈ 2.666667`.
pub fn in_full<W: Number>(number: &W, places: usize) -> String {
    match fraction(number) {
        Some(fraction) if fraction.contains('/') => {
            format!("{fraction} ≈ {}", in_decimals(number, places))
        }
        Some(integer) => integer,
        None => in_decimals(number, places),
    }
}

pub fn brief<W: Number>(number: &W) -> String {
    fraction(number).unwrap_or_else(|| in_decimals(number, DEFAULT_PLACES))
}

pub fn is_zero<W: Number>(number: &W) -> bool {
    match number.text() {
        Text::Exact(_, value) => value.is_zero(),
        Text::Float(value) => value == 0.0,
        Text::Bounds(bounds) => bounds.hi() == 0.0,
    }
}
