//! Floating-point weights with a wide exponent, which count their own roundings.
//!
//! Sums, products and quotients of non-negative numbers have a relative error of at most
//! (1 + u)^k − 1 after k roundings (Higham, *Accuracy and Stability of Numerical Algorithms*, §3.1).

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Interval, Weight};

pub const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;

const STEP_BITS: i32 = 256;
const STEP: f64 = f64::from_bits((1023 + STEP_BITS as u64) << 52);
const ZERO_SCALE: i32 = i32::MIN / 4;
const MAX_SCALE: i32 = -ZERO_SCALE / 2;

/// `mantissa * STEP^scale`, with the mantissa within a factor `STEP` of 1.
#[derive(Clone, Copy, Debug)]
pub struct Float {
    mantissa: f64,
    scale: i32,
    /// `u32::MAX` stands for any number of them.
    roundings: u32,
}

impl Float {
    pub const ZERO: Self = Self { mantissa: 0.0, scale: ZERO_SCALE, roundings: 0 };

    /// A finite, non-negative number that is taken as exact.
    pub fn new(value: f64) -> Self {
        Self { mantissa: value, scale: 0, roundings: 0 }.normalized()
    }

    pub fn roundings(self) -> u32 {
        self.roundings
    }

    pub fn with_roundings(self, roundings: u32) -> Self {
        if self.is_zero() { self } else { Self { roundings, ..self } }
    }

    /// The number of roundings that covers a relative error.
    pub fn roundings_for(error: f64) -> u32 {
        if error >= 0.0 { (error / UNIT_ROUNDOFF * 1.001 + 1.0) as u32 } else { u32::MAX }
    }

    pub fn relative_error(self) -> f64 {
        if self.roundings == u32::MAX {
            f64::INFINITY
        } else {
            f64::from(self.roundings) * UNIT_ROUNDOFF * 1.001
        }
    }

    /// A power of two near this number.
    pub fn magnitude(self) -> Self {
        Self {
            mantissa: f64::from_bits(self.mantissa.to_bits() & (0x7ff << 52)),
            roundings: 0,
            ..self
        }
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        match self.scale {
            0 => self.mantissa,
            1.. => (0..self.scale.min(6)).fold(self.mantissa, |value, _| value * STEP),
            _ => (self.scale.max(-6)..0).fold(self.mantissa, |value, _| value / STEP),
        }
    }

    /// The value that is held, exactly.
    pub fn to_fraction(self) -> RBig {
        let mantissa = RBig::try_from(self.mantissa).unwrap_or_default();
        if self.is_zero() || self.scale == 0 {
            return mantissa;
        }
        let power = UBig::ONE << (self.scale.unsigned_abs() as usize * STEP_BITS as usize);
        if self.scale > 0 { mantissa * power } else { mantissa / power }
    }

    /// Contains the true value.
    pub fn interval(self) -> Interval {
        let (value, error) = (self.to_f64(), self.relative_error());
        if self.is_zero() || (error == 0.0 && value.is_normal()) {
            return Interval::point(value);
        }
        // Conversion rounds too where the value is outside the normal range.
        let around = if value.is_normal() {
            Interval::point(value)
        } else {
            Interval::new(value.next_down().next_down(), value.next_up().next_up())
        };
        around
            .times(Interval::new((1.0 - error).next_down(), (1.0 + error).next_up()))
            .at_least(0.0)
    }

    pub fn ln(self) -> f64 {
        self.mantissa.ln() + f64::from(self.scale) * f64::from(STEP_BITS) * std::f64::consts::LN_2
    }

    #[inline]
    fn normalized(self) -> Self {
        const LEAST: u64 = (1.0 / STEP).to_bits();
        if self.mantissa.to_bits().wrapping_sub(LEAST) < STEP.to_bits() - LEAST {
            return self;
        }
        let (mantissa, scale) = rescaled(self.mantissa, self.scale);
        let roundings = match scale.abs() {
            _ if mantissa == 0.0 => 0,
            MAX_SCALE => u32::MAX,
            _ => self.roundings,
        };
        Self { mantissa, scale, roundings }
    }

    /// For each run of `factors` that begins at one of `starts`, the sum of each factor times the
    /// weight that `rows` names. This is plain `f64` work, so it declines numbers that lie far apart.
    pub fn sums_of_products(
        weights: &[Self],
        rows: &[u32],
        factors: &[Self],
        starts: &[u32],
    ) -> Option<Vec<Self>> {
        let scale = weights.iter().map(|weight| weight.scale).max()?;
        if weights.iter().any(|weight| weight.scale < scale - 1) {
            return None;
        }
        let plain =
            |weight: &Self| weight.mantissa * if weight.scale < scale { 1.0 / STEP } else { 1.0 };
        let mantissas: Vec<_> = weights.iter().map(plain).collect();
        let inherited = weights.iter().map(|weight| weight.roundings).max()?;
        let ends = starts.iter().skip(1).map(|&end| end as usize).chain([factors.len()]);
        let mut sums = Vec::with_capacity(starts.len());
        for run in starts.iter().zip(ends).map(|(&start, end)| start as usize..end) {
            let (mut mantissa, mut scales, mut own) = (0.0, 0, 0);
            for (&row, factor) in rows[run.clone()].iter().zip(&factors[run.clone()]) {
                mantissa += mantissas[row as usize] * factor.mantissa;
                (scales, own) = (scales | factor.scale, factor.roundings.max(own));
            }
            if scales != 0 {
                return None;
            }
            let roundings = inherited.saturating_add(own).saturating_add(run.len() as u32);
            sums.push(Self { mantissa, scale, roundings }.normalized());
        }
        Some(sums)
    }

    pub fn from_integer(value: &UBig) -> Self {
        let dropped = value.bit_len().saturating_sub(64);
        let top = u64::try_from(value >> dropped).unwrap_or(u64::MAX);
        let exact =
            value.bit_len() - value.trailing_zeros().unwrap_or(0) <= f64::MANTISSA_DIGITS as usize;
        let (scale, rest) = (dropped as i32 / STEP_BITS, dropped as i32 % STEP_BITS);
        Self {
            mantissa: top as f64 * 2_f64.powi(rest),
            scale,
            roundings: if exact { 0 } else { 2 },
        }
        .normalized()
    }
}

impl Weight for Float {
    fn zero() -> Self {
        Self::ZERO
    }

    fn one() -> Self {
        Self::new(1.0)
    }

    fn from_fraction(fraction: &RBig) -> Self {
        Self::from_integer(&fraction.numerator().unsigned_abs())
            .over(&Self::from_integer(fraction.denominator()))
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.mantissa == 0.0
    }

    #[inline]
    fn add(&mut self, other: &Self) {
        let (mantissa, scale) = if self.scale == other.scale {
            (self.mantissa + other.mantissa, self.scale)
        } else if self.is_zero() {
            return *self = *other;
        } else if other.is_zero() {
            return;
        } else if self.scale.abs_diff(other.scale) > 2
            && self.roundings.max(other.roundings) < u32::MAX
        {
            // The smaller is lost whole, with its error, within one rounding of the larger.
            let larger = if self.scale > other.scale { *self } else { *other };
            return *self = larger.with_roundings(larger.roundings + 1);
        } else {
            aligned_sum((self.mantissa, self.scale), (other.mantissa, other.scale))
        };
        let roundings = self.roundings.max(other.roundings).saturating_add(1);
        *self = Self { mantissa, scale, roundings }.normalized();
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        let rounds = !is_power_of_two(self.mantissa) & !is_power_of_two(other.mantissa);
        let roundings =
            self.roundings.saturating_add(other.roundings.saturating_add(rounds.into()));
        Self {
            mantissa: self.mantissa * other.mantissa,
            scale: self.scale.saturating_add(other.scale),
            roundings,
        }
        .normalized()
    }

    #[inline]
    fn over(&self, divisor: &Self) -> Self {
        let roundings = self
            .roundings
            .saturating_add(divisor.roundings)
            .saturating_add((!is_power_of_two(divisor.mantissa)).into());
        Self {
            mantissa: self.mantissa / divisor.mantissa,
            scale: self.scale.saturating_sub(divisor.scale),
            roundings,
        }
        .normalized()
    }

    fn exceeds(&self, other: &Self) -> bool {
        if other.is_zero() { !self.is_zero() } else { self.over(other).interval().lo() > 1.0 }
    }

    fn to_float(&self) -> Float {
        *self
    }

    fn log2(&self) -> f64 {
        self.mantissa.log2() + f64::from(self.scale) * f64::from(STEP_BITS)
    }

    fn words(&self) -> usize {
        0
    }
}

#[inline]
fn is_power_of_two(mantissa: f64) -> bool {
    mantissa.to_bits() << 12 == 0
}

// The slow paths take and give pairs, which travel in registers. A whole `Float` would go through
// memory, and stall the fast path that joins them.

#[cold]
fn rescaled(mut mantissa: f64, mut scale: i32) -> (f64, i32) {
    if mantissa == 0.0 {
        return (0.0, ZERO_SCALE);
    }
    while mantissa < 1.0 / STEP {
        (mantissa, scale) = (mantissa * STEP, scale - 1);
    }
    while mantissa >= STEP && mantissa.is_finite() {
        (mantissa, scale) = (mantissa / STEP, scale + 1);
    }
    (mantissa, scale.clamp(-MAX_SCALE, MAX_SCALE))
}

fn aligned_sum(a: (f64, i32), b: (f64, i32)) -> (f64, i32) {
    let (large, small) = if a.1 > b.1 { (a, b) } else { (b, a) };
    let shifted = Float { mantissa: small.0, scale: small.1 - large.1, roundings: 0 };
    (large.0 + shifted.to_f64(), large.1)
}
