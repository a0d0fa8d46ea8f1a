//! Arithmetic modulo a word-sized prime, in Montgomery's form (1985).

use super::dense::Field;

/// Primes just under 2^61. A later one is used only if a pivot vanishes modulo each earlier one.
pub const PRIMES: [u64; 6] = [
    (1 << 61) - 31,
    (1 << 61) - 45,
    (1 << 61) - 229,
    (1 << 61) - 259,
    (1 << 61) - 283,
    (1 << 61) - 339,
];

pub struct Modulus {
    pub prime: u64,
    /// The prime's inverse modulo 2^64.
    pub inverse: u64,
    /// 2^128 modulo the prime.
    shift: u64,
}

impl Modulus {
    pub fn new(prime: u64) -> Self {
        // Newton's iteration doubles the number of right bits.
        let inverse = (0..6).fold(1_u64, |inverse, _| {
            inverse.wrapping_mul(2_u64.wrapping_sub(prime.wrapping_mul(inverse)))
        });
        Self {
            prime,
            inverse,
            shift: ((u128::MAX % u128::from(prime) + 1) % u128::from(prime)) as u64,
        }
    }

    /// The product of such a factor and a plain residue is a plain residue.
    pub fn factor(&self, residue: u64) -> u64 {
        self.times(residue, self.shift)
    }

    pub fn power(&self, factor: u64, exponent: u64) -> u64 {
        (0..64).rev().fold(self.factor(1), |power, bit| {
            let square = self.times(power, power);
            if exponent >> bit & 1 == 1 { self.times(square, factor) } else { square }
        })
    }
}

impl Field for Modulus {
    type Element = u64;
    const ZERO: u64 = 0;
    const WORK: usize = 6;

    #[inline]
    fn is_zero(&self, a: u64) -> bool {
        a == 0
    }

    #[inline]
    fn add(&self, a: u64, b: u64) -> u64 {
        (a + b).min((a + b).wrapping_sub(self.prime))
    }

    #[inline]
    fn times(&self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        let multiple =
            u128::from((product as u64).wrapping_mul(self.inverse)) * u128::from(self.prime);
        let difference = ((product >> 64) as u64).wrapping_sub((multiple >> 64) as u64);
        difference.min(difference.wrapping_add(self.prime))
    }

    fn invert(&self, a: u64) -> Option<u64> {
        (a != 0).then(|| self.power(a, self.prime - 2))
    }
}
