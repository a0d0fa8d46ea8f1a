//! The standard deviation, which each kind of number roots in its own way.

use num_rational::BigRational;

use super::{Numeric, Posterior};
use crate::number::{Interval, ratio, to_f64};

impl<T: Numeric> Posterior<T, BigRational> {
    /// The standard deviation. It is an `f64`, since the root of a fraction is seldom a fraction.
    pub fn std_dev(&self) -> f64 {
        // A variance may be outside the range of `f64` where its root is not, so it is scaled first.
        let variance = self.variance();
        let excess_bits = variance.numer().bits() as i64 - variance.denom().bits() as i64;
        let shift = (excess_bits / 4).clamp(-600, 600) as i32;
        let root = to_f64(&(variance / ratio(16, 1).pow(shift))).sqrt();
        root * 2_f64.powi(shift) * 2_f64.powi(shift)
    }
}

impl<T: Numeric> Posterior<T, f64> {
    /// The standard deviation. It is NaN where the [`variance`](Self::variance) is.
    pub fn std_dev(&self) -> f64 {
        self.variance().sqrt()
    }
}

impl<T: Numeric> Posterior<T, Interval> {
    /// An interval that contains the standard deviation.
    pub fn std_dev(&self) -> Interval {
        let variance = self.variance().at_least(0.0);
        Interval::new(variance.lo().sqrt().next_down(), variance.hi().sqrt().next_up())
            .at_least(0.0)
    }
}
