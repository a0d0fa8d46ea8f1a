//! Exact weights that are reduced only now and then, since a gcd costs far more than a product.

use dashu_base::{BitTest, EstimatedLog2, Gcd, Sign, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Float, Weight};

#[derive(Clone, Debug)]
pub struct Ratio {
    pub numerator: UBig,
    pub denominator: UBig,
    /// The length of the denominator when it was last known to be needed.
    needed_bits: usize,
}

pub fn gcd(a: &UBig, b: &UBig) -> UBig {
    if a.is_zero() { b.clone() } else { a.gcd(b) }
}

/// The least common multiple. Denominators often repeat or divide one another, which is quick.
pub fn common_denominator<'a>(denominators: impl IntoIterator<Item = &'a UBig>) -> UBig {
    denominators.into_iter().fold(UBig::ONE, |common, next| {
        if common.is_one() {
            next.clone()
        } else if common == *next {
            common
        } else {
            next / gcd(&common, next) * common
        }
    })
}

impl Ratio {
    pub fn new(numerator: UBig, denominator: UBig) -> Self {
        Self { needed_bits: denominator.bit_len(), numerator, denominator }
    }

    pub fn to_fraction(&self) -> RBig {
        RBig::from_parts(self.numerator.clone().into(), self.denominator.clone())
    }

    pub fn reduced(&self) -> Self {
        let divisor = gcd(&self.numerator, &self.denominator);
        Self::new(&self.numerator / &divisor, &self.denominator / divisor)
    }

    /// The product, which is never reduced.
    pub fn product(&self, other: &Self) -> Self {
        Self::new(&self.numerator * &other.numerator, &self.denominator * &other.denominator)
    }

    /// The sign and the magnitude of this minus the other.
    pub fn difference(&self, other: &Self) -> (Sign, Self) {
        let denominator = common_denominator([&self.denominator, &other.denominator]);
        let [ours, theirs] =
            [self, other].map(|side| &denominator / &side.denominator * &side.numerator);
        if ours >= theirs {
            (Sign::Positive, Self::new(ours - theirs, denominator))
        } else {
            (Sign::Negative, Self::new(theirs - ours, denominator))
        }
    }

    /// Roughly what a sum or a difference costs: unequal denominators need a gcd and products.
    pub fn addition_work(&self, other: &Self) -> usize {
        let words = 1 + self.words() + other.words();
        if self.denominator == other.denominator {
            return 16 + words;
        }
        let denominators = (self.denominator.bit_len() + other.denominator.bit_len()) / 64;
        words.saturating_mul(64 + denominators / 3)
    }

    fn tidied(self) -> Self {
        if self.denominator.bit_len() > 2 * self.needed_bits + 128 { self.reduced() } else { self }
    }
}

impl Weight for Ratio {
    fn zero() -> Self {
        Self::new(UBig::ZERO, UBig::ONE)
    }

    fn one() -> Self {
        Self::new(UBig::ONE, UBig::ONE)
    }

    fn from_fraction(fraction: &RBig) -> Self {
        Self::new(fraction.numerator().unsigned_abs(), fraction.denominator().clone())
    }

    fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    fn add(&mut self, other: &Self) {
        if self.denominator == other.denominator {
            self.numerator += &other.numerator;
        } else if self.is_zero() {
            self.clone_from(other);
        } else if !other.is_zero() {
            let shared = gcd(&self.denominator, &other.denominator);
            let (ours, theirs) = (&other.denominator / &shared, &self.denominator / shared);
            self.numerator = &self.numerator * &ours + &other.numerator * theirs;
            self.denominator *= ours;
            self.needed_bits = self.needed_bits.max(other.needed_bits);
        }
    }

    fn times(&self, other: &Self) -> Self {
        let needed_bits = self.needed_bits.max(other.needed_bits);
        Self {
            numerator: &self.numerator * &other.numerator,
            denominator: &self.denominator * &other.denominator,
            needed_bits,
        }
        .tidied()
    }

    fn over(&self, divisor: &Self) -> Self {
        if self.denominator == divisor.denominator {
            return Self::new(self.numerator.clone(), divisor.numerator.clone());
        }
        self.times(&Self::new(divisor.denominator.clone(), divisor.numerator.clone()))
    }

    fn exceeds(&self, other: &Self) -> bool {
        if self.denominator == other.denominator {
            self.numerator > other.numerator
        } else {
            &self.numerator * &other.denominator > &other.numerator * &self.denominator
        }
    }

    fn to_float(&self) -> Float {
        Float::from_integer(&self.numerator).over(&Float::from_integer(&self.denominator))
    }

    fn log2(&self) -> f64 {
        f64::from(self.numerator.log2_est()) - f64::from(self.denominator.log2_est())
    }

    fn words(&self) -> usize {
        (self.numerator.bit_len() + self.denominator.bit_len()) / 64
    }
}
