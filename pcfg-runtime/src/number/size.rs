//! Upper bounds that grow with a parameter `t`, which is at least 0. All arithmetic rounds up.

use smallvec::{SmallVec, smallvec};

/// A polynomial of a higher degree counts as unbounded.
const MAX_DEGREE: usize = 24;

/// A polynomial in `t`, times `e^(rate * t)`. Nothing in it is negative.
#[derive(Clone, Debug, PartialEq)]
pub struct Size {
    /// The constant comes first.
    terms: SmallVec<[f64; 3]>,
    rate: f64,
}

/// Covers a few roundings, or one call of `exp` or `ln`.
fn up(value: f64) -> f64 {
    value * (1.0 + 1e-12)
}

fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { up(a * b).max(f64::MIN_POSITIVE) }
}

impl Size {
    pub fn constant(value: f64) -> Self {
        Self { terms: smallvec![value], rate: 0.0 }
    }

    pub fn unbounded() -> Self {
        Self::constant(f64::INFINITY)
    }

    /// `slope * t`
    pub fn sloping(slope: f64) -> Self {
        Self { terms: smallvec![0.0, up(slope)], rate: 0.0 }
    }

    pub fn is_bounded(&self) -> bool {
        self.rate.is_finite() && self.terms.iter().all(|term| term.is_finite())
    }

    pub fn as_constant(&self) -> Option<f64> {
        (self.degree() == 0 && self.rate == 0.0 && self.is_bounded()).then_some(self.terms[0])
    }

    pub fn degree(&self) -> usize {
        self.terms.iter().rposition(|&term| term != 0.0).unwrap_or(0)
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }

    fn zip(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let term = |size: &Self, degree| size.terms.get(degree).copied().unwrap_or(0.0);
        let degrees = 0..=self.degree().max(other.degree());
        let terms = degrees.map(|degree| combine(term(self, degree), term(other, degree)));
        Self { terms: terms.collect(), rate: self.rate.max(other.rate) }
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.zip(other, |a, b| up(a + b))
    }

    pub fn max(&self, other: &Self) -> Self {
        self.zip(other, f64::max)
    }

    pub fn scaled(&self, factor: f64) -> Self {
        self.times(&Self::constant(factor))
    }

    pub fn times(&self, other: &Self) -> Self {
        let degree = self.degree() + other.degree();
        if degree > MAX_DEGREE {
            return Self::unbounded();
        }
        let mut terms: SmallVec<_> = smallvec![0.0; degree + 1];
        for (left, &a) in self.terms[..=self.degree()].iter().enumerate() {
            for (right, &b) in other.terms[..=other.degree()].iter().enumerate() {
                terms[left + right] += product(a, b);
            }
        }
        Self { terms, rate: up(self.rate + other.rate) }
    }

    /// A bound on any power of `base` whose exponent is between 0 and this.
    pub fn as_exponent_of(&self, base: f64) -> Self {
        if base <= 1.0 {
            return Self::constant(1.0);
        }
        if self.degree() > 1 || self.rate > 0.0 {
            return Self::unbounded();
        }
        let [constant, slope] =
            [0, 1].map(|degree| product(base.ln(), *self.terms.get(degree).unwrap_or(&0.0)));
        Self { terms: smallvec![up(constant.exp())], rate: slope }
    }

    /// A bound on the logarithm.
    pub fn ln(&self) -> Self {
        let constant = up(up(self.terms.iter().sum::<f64>()).ln().max(0.0));
        Self::constant(constant).plus(&Self::sloping(self.degree() as f64 + self.rate))
    }

    /// The base-2 logarithm of its value where `t` is at least 1, to within rounding.
    pub fn log2_at(&self, t: f64) -> f64 {
        let terms = &self.terms[..=self.degree()];
        let without_power = terms.iter().fold(0.0, |lower, term| lower / t + term);
        without_power.log2()
            + self.degree() as f64 * t.log2()
            + self.rate * t / std::f64::consts::LN_2
    }
}
