//! A Poisson law as a mixture of laws with rational chances.
//!
//! Given that it is below some `first_far`, its chances are fractions. It gets that far with a
//! chance between 0 and [`far_chance`]. From there on each term is at most half the one before, so
//! the value is as if it went on rising by 1 with some chance between 0 and 1/2.

use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::number::bits;

/// A law with a greater rate, or with more digits in it, is not worked out.
const MAX_RATE: u16 = 256;
const MAX_RATE_BITS: usize = 128;

pub fn far_chance() -> RBig {
    RBig::from_parts(1.into(), UBig::ONE << 24)
}

/// The chances of 0 to `first_far - 1`, given that it is one of those. The rate is not negative.
pub fn near_chances(rate: &RBig) -> Option<Vec<RBig>> {
    if bits(rate) > MAX_RATE_BITS || *rate > RBig::from(MAX_RATE) {
        return None;
    }
    let (mut terms, mut sum) = (vec![RBig::ONE], RBig::ONE);
    let two = RBig::from(2);
    for value in 1_usize.. {
        let term = &terms[value - 1] * rate / RBig::from(value);
        if rate * &two <= RBig::from(value + 1) && &term * &two <= far_chance() * &sum {
            return Some(terms.iter().map(|term| term / &sum).collect());
        }
        sum += &term;
        terms.push(term);
    }
    None
}
