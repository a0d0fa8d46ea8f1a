//! Intervals, with arithmetic that rounds outward.

use std::fmt;

use dashu_ratio::RBig;

use super::nearest;

/// A range that contains the true value, rounding included. Either end may be infinite.
///
/// ```
/// let calls = pcfg::prob! { poisson(1) };
/// let none = calls.bounds(1e-9).probability(0)?;
/// assert!(none.contains((-1.0_f64).exp()) && none.width() <= 1e-9);
/// # Ok::<(), pcfg::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    lo: f64,
    hi: f64,
}

impl Interval {
    pub(crate) const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(crate) const UNIT: Self = Self::new(0.0, 1.0);

    /// The lower end.
    pub fn lo(&self) -> f64 {
        self.lo
    }

    /// The upper end.
    pub fn hi(&self) -> f64 {
        self.hi
    }

    /// The distance between the ends.
    pub fn width(&self) -> f64 {
        self.hi - self.lo
    }

    /// Whether a value lies between the ends, or on one.
    pub fn contains(&self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    pub(crate) const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    pub(crate) const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub(crate) fn of_fraction(fraction: &RBig) -> Self {
        let value = nearest(fraction);
        if RBig::try_from(value).is_ok_and(|exact| exact == *fraction) {
            Self::point(value)
        } else {
            Self::new(value.next_down(), value.next_up())
        }
    }

    pub(crate) fn of_integer(value: i64) -> Self {
        let nearest = value as f64;
        if nearest as i128 == i128::from(value) {
            Self::point(nearest)
        } else {
            Self::new(nearest.next_down(), nearest.next_up())
        }
    }

    /// Whether a number lies outside, and so does every other that rounds to the same `f64`.
    pub(crate) fn excludes(self, number: &RBig) -> bool {
        let value = nearest(number);
        value.next_up() < self.lo || self.hi < value.next_down()
    }

    pub(crate) fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub(crate) fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    pub(crate) fn middle(self) -> f64 {
        self.lo / 2.0 + self.hi / 2.0
    }

    pub(crate) fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    pub(crate) fn within(self, outer: Self) -> bool {
        outer.lo <= self.lo && self.hi <= outer.hi
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    pub(crate) fn meet(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.min(other.hi))
    }

    pub(crate) fn at_least(self, least: f64) -> Self {
        Self::new(self.lo.max(least), self.hi.max(least))
    }

    pub(crate) fn negated(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        let sum = |a: f64, b: f64| {
            Self::around(
                a + b,
                a.is_infinite() || b.is_infinite() || ((a + b) - a == b && (a + b) - b == a),
            )
        };
        Self::new(sum(self.lo, other.lo).lo, sum(self.hi, other.hi).hi)
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    pub(crate) fn times(self, other: Self) -> Self {
        self.corners(other, |a, b| match a * b {
            _ if a == 0.0 || b == 0.0 => Self::point(0.0),
            product => Self::around(
                product,
                a.is_infinite() || b.is_infinite() || is_exact_product(a, b, product),
            ),
        })
    }

    pub(crate) fn squared(self) -> Self {
        self.times(self).at_least(0.0)
    }

    pub(crate) fn over(self, divisor: Self) -> Self {
        if divisor.contains(0.0) {
            return Self::ALL;
        }
        self.corners(divisor, |a, b| match a / b {
            _ if a == 0.0 || b.is_infinite() => Self::point(0.0),
            quotient => Self::around(quotient, a.is_infinite() || is_exact_product(quotient, b, a)),
        })
    }

    fn corners(self, other: Self, apply: impl Fn(f64, f64) -> Self) -> Self {
        apply(self.lo, other.lo)
            .hull(apply(self.lo, other.hi))
            .hull(apply(self.hi, other.lo))
            .hull(apply(self.hi, other.hi))
    }

    fn around(value: f64, exact: bool) -> Self {
        match value {
            _ if value.is_nan() => Self::ALL,
            _ if exact => Self::point(value),
            _ => Self::new(value.next_down(), value.next_up()),
        }
    }
}

/// Far from underflow, a fused multiply-add gives a product's rounding error exactly.
fn is_exact_product(a: f64, b: f64, product: f64) -> bool {
    product.abs() > 1e-250 && a.mul_add(b, -product) == 0.0
}

/// `[lo, hi]`. With a precision, the ends are rounded outward to that many decimal places.
impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(places) = f.precision() else {
            return write!(f, "[{:?}, {:?}]", self.lo, self.hi);
        };
        let end = |value: f64, round: fn(&RBig) -> dashu_int::IBig| match RBig::try_from(value) {
            Ok(exact) => {
                super::fixed_point(&round(&(exact * super::decimal("1", places as i64))), places)
            }
            Err(_) => value.to_string(),
        };
        write!(f, "[{}, {}]", end(self.lo, RBig::floor), end(self.hi, RBig::ceil))
    }
}
