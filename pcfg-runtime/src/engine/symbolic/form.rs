//! Affine functions of the unknowns.

use dashu_base::{DivEuclid, RemEuclid, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::number::gcd;

/// A constant, and then a coefficient for each unknown.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Form(Vec<IBig>);

impl Form {
    pub fn of_constant(value: impl Into<IBig>, unknowns: usize) -> Self {
        let mut terms = vec![IBig::ZERO; unknowns + 1];
        terms[0] = value.into();
        Self(terms)
    }

    pub fn of_unknown(position: usize, unknowns: usize) -> Self {
        let mut terms = vec![IBig::ZERO; unknowns + 1];
        terms[position + 1] = IBig::ONE;
        Self(terms)
    }

    pub fn constant(&self) -> &IBig {
        &self.0[0]
    }

    pub fn coefficients(&self) -> &[IBig] {
        &self.0[1..]
    }

    pub fn is_constant(&self) -> bool {
        self.coefficients().iter().all(IBig::is_zero)
    }

    /// Its value at homogeneous coordinates, whose first multiplies the constant.
    pub fn at(&self, coordinates: &[IBig]) -> IBig {
        let terms = self.0.iter().zip(coordinates).filter(|(term, _)| !term.is_zero());
        terms.map(|(term, coordinate)| term * coordinate).sum()
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a + b).collect())
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a - b).collect())
    }

    pub fn times(&self, factor: i64) -> Self {
        Self(self.0.iter().map(|term| term * factor).collect())
    }

    pub fn shifted(&self, amount: impl Into<IBig>) -> Self {
        let mut shifted = self.clone();
        shifted.0[0] += amount.into();
        shifted
    }

    /// With each unknown replaced by a form.
    pub fn after(&self, forms: &[Self]) -> Self {
        let mut sum = Self::of_constant(self.constant().clone(), forms.len());
        for (factor, form) in
            self.coefficients().iter().zip(forms).filter(|(own, _)| !own.is_zero())
        {
            sum.0.iter_mut().zip(&form.0).for_each(|(sum, term)| *sum += term * factor);
        }
        sum
    }

    /// What it leaves, from 0 up, if that is the same at all integers.
    pub fn remainder(&self, modulus: i64) -> Option<i64> {
        let rest = |term: &IBig| term.rem_euclid(IBig::from(modulus));
        let is_fixed = self.coefficients().iter().all(|term| rest(term).is_zero());
        rest(self.constant()).try_into().ok().filter(|_| is_fixed)
    }

    /// Whether the first coefficient that is not 0 is positive.
    pub fn rises(&self) -> bool {
        self.coefficients().iter().find(|own| !own.is_zero()).is_some_and(|own| *own > IBig::ZERO)
    }

    /// At integers, this is at least 0 exactly where `self` is not.
    pub fn opposite(&self) -> Self {
        self.times(-1).shifted(-1)
    }

    /// At integers this is at least 0 exactly where `self` is, and it cuts off more of the rest.
    pub fn tightened(&self) -> Self {
        match common_factor(self.coefficients()) {
            Some(factor) => Self(self.0.iter().map(|term| term.div_euclid(&factor)).collect()),
            None => self.clone(),
        }
    }
}

/// `None` unless it is above 1.
pub fn common_factor(numbers: &[IBig]) -> Option<IBig> {
    let sizes = numbers.iter().filter(|number| !number.is_zero()).map(UnsignedAbs::unsigned_abs);
    sizes.reduce(|a, b| gcd(&a, &b)).filter(|factor| *factor > UBig::ONE).map(IBig::from)
}
