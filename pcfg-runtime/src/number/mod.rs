//! The kinds of number: weights inside the engine, and what users get.

mod convert;
mod float;
mod interval;
mod ratio;
mod reading;
mod size;

use dashu_ratio::RBig;

pub(crate) use convert::{
    bits, decimal, fixed_point, from_public, nearest, shortest_decimal, to_public,
};
pub use convert::{ratio, to_f64};
pub(crate) use float::{Float, UNIT_ROUNDOFF};
pub use interval::Interval;
pub(crate) use ratio::{Ratio, common_denominator, gcd};
pub(crate) use reading::fraction_of_float;
pub(crate) use size::Size;

/// A non-negative number. Nothing subtracts weights, which is what keeps rounding small.
pub trait Weight: Clone {
    fn zero() -> Self;
    fn one() -> Self;
    /// The magnitude of a fraction.
    fn from_fraction(fraction: &RBig) -> Self;
    fn is_zero(&self) -> bool;
    fn add(&mut self, other: &Self);
    fn times(&self, other: &Self) -> Self;
    /// The divisor is not zero.
    fn over(&self, divisor: &Self) -> Self;
    /// Whether this is certainly greater, rounding included.
    fn exceeds(&self, other: &Self) -> bool;
    fn to_float(&self) -> Float;
    /// An estimate, to steer searches.
    fn log2(&self) -> f64;
    /// Machine words beyond its own size.
    fn words(&self) -> usize;

    /// Adds in pairs, so that rounding grows with the logarithm of the count.
    fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut partial: Vec<Self> = Vec::new();
        for (count, mut term) in (1_usize..).zip(terms) {
            partial
                .drain(partial.len() - count.trailing_zeros() as usize..)
                .rev()
                .for_each(|earlier| term.add(&earlier));
            partial.push(term);
        }
        partial.iter().rev().fold(Self::zero(), |mut sum, term| {
            sum.add(term);
            sum
        })
    }
}
