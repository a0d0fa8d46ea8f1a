//! Non-negative floats with 128 bits. Each operation is within 2⁻¹²⁴ of its true result.

use dashu_base::BitTest;

use crate::number::{Float, Ratio, Weight};

/// Smaller numbers are raised to this, which keeps them negligible and their exponents in range.
const LEAST_EXPONENT: i64 = -(1 << 60);
/// A `Float` still counts its roundings at this exponent.
const FLOAT_EXPONENTS: u64 = 1 << 32;

/// `mantissa * 2^(exponent - 128)`, where the mantissa is 0 or has its top bit set.
#[derive(Clone, Copy)]
pub struct Wide {
    mantissa: u128,
    exponent: i64,
}

impl Wide {
    pub const ZERO: Self = Self { mantissa: 0, exponent: LEAST_EXPONENT };
    pub const ONE: Self = Self { mantissa: 1 << 127, exponent: 1 };

    pub fn of(ratio: &Ratio) -> Self {
        let (above, below) = (ratio.numerator.bit_len(), ratio.denominator.bit_len());
        let shift = (below + 129).saturating_sub(above);
        let quotient = (&ratio.numerator << shift) / &ratio.denominator;
        let length = quotient.bit_len();
        let mantissa = u128::try_from(quotient >> length.saturating_sub(128)).unwrap_or(u128::MAX);
        Self { mantissa, exponent: length as i64 - shift as i64 }
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0
    }

    /// Adds the product of two numbers, neither of which is 0.
    #[inline]
    pub fn add_product(&mut self, a: Self, b: Self) {
        let halves = |value: u128| (value >> 64, value & u128::from(u64::MAX));
        let ((a_high, a_low), (b_high, b_low)) = (halves(a.mantissa), halves(b.mantissa));
        let top = a_high * b_high + ((a_high * b_low) >> 64) + ((a_low * b_high) >> 64);
        let spare = top.leading_zeros();
        let exponent =
            (a.exponent + b.exponent - i64::from(spare)).clamp(LEAST_EXPONENT, -LEAST_EXPONENT);
        self.add(Self { mantissa: top << spare, exponent });
    }

    #[inline]
    fn add(&mut self, other: Self) {
        let (large, small) =
            if self.exponent > other.exponent { (*self, other) } else { (other, *self) };
        let gap = large.exponent - small.exponent;
        let aligned = if gap < 128 { small.mantissa >> gap } else { 0 };
        *self = match large.mantissa.overflowing_add(aligned) {
            (sum, true) => Self { mantissa: (sum >> 1) | (1 << 127), exponent: large.exponent + 1 },
            (sum, false) => Self { mantissa: sum, exponent: large.exponent },
        };
    }

    /// With one rounding, unless it is out of range.
    pub fn to_float(self) -> Option<Float> {
        if self.is_zero() {
            return Some(Float::ZERO);
        }
        let mut distance = (self.exponent - 128).unsigned_abs();
        if distance > FLOAT_EXPONENTS {
            return None;
        }
        let mut factor = Float::new(if self.exponent > 128 { 2.0 } else { 0.5 });
        let mut value = Float::new(self.mantissa as f64).with_roundings(1);
        while distance > 0 {
            if distance % 2 == 1 {
                value = value.times(&factor);
            }
            (factor, distance) = (factor.times(&factor), distance / 2);
        }
        Some(value)
    }
}
