//! The two kinds of float that a system is eliminated in.

use super::dense::{Field, Product};
use crate::number::{Float, Weight};

/// Plain `f64` is trusted while pivots and solutions stay within this factor of 1: whatever then
/// underflows on the way is far below one rounding.
pub const PLAIN_RANGE: f64 = 1e70;
/// A front with so many pivots and columns pays for setting up a matrix product.
const BLOCKED: (usize, usize) = (4, 24);

/// Fast, but with a narrow exponent.
pub struct Plain {
    /// Forces the matrix product on or off.
    pub blocked: Option<bool>,
}

impl Field for Plain {
    type Element = f64;
    const ZERO: f64 = 0.0;
    const WORK: usize = 1;

    #[inline]
    fn is_zero(&self, a: f64) -> bool {
        a == 0.0
    }

    #[inline]
    fn add(&self, a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline]
    fn times(&self, a: f64, b: f64) -> f64 {
        a * b
    }

    fn invert(&self, a: f64) -> Option<f64> {
        (a > 1.0 / PLAIN_RANGE).then(|| 1.0 / a)
    }

    fn product(&self, pivots: usize, width: usize) -> Option<Product<f64>> {
        let product: Product<f64> = |left, right, mut sum| {
            ndarray::linalg::general_mat_mul(1.0, &left, &right, 1.0, &mut sum);
        };
        self.blocked.unwrap_or(pivots >= BLOCKED.0 && width >= BLOCKED.1).then_some(product)
    }
}

/// For systems in which `f64` would underflow.
pub struct Wide;

impl Field for Wide {
    type Element = Float;
    const ZERO: Float = Float::ZERO;
    const WORK: usize = 16;

    #[inline]
    fn is_zero(&self, a: Float) -> bool {
        a.is_zero()
    }

    #[inline]
    fn add(&self, mut a: Float, b: Float) -> Float {
        a.add(&b);
        a
    }

    #[inline]
    fn times(&self, a: Float, b: Float) -> Float {
        a.times(&b)
    }

    fn invert(&self, a: Float) -> Option<Float> {
        (!a.is_zero()).then(|| Float::one().over(&a))
    }
}
