//! Long integers, on the meter.

use dashu_base::BitTest;
use dashu_int::UBig;

use crate::limits::{Exhausted, Meter, cost};
use crate::number::gcd;

pub fn words(value: &UBig) -> usize {
    value.bit_len() / 64 + 1
}

/// The least common multiple, if `rows` numbers of its length fit in memory. Denominators often
/// repeat or divide one another, which is quick.
pub fn common_denominator<'a>(
    denominators: impl IntoIterator<Item = &'a UBig>,
    rows: usize,
    meter: &mut Meter,
) -> Result<UBig, Exhausted> {
    let mut common = UBig::ONE;
    for next in denominators {
        if common.is_one() {
            common = next.clone();
        } else if common != *next {
            meter.spend(cost::reduction(words(&common), words(next)) + 2 * words(&common))?;
            common *= next / gcd(&common, next);
        } else {
            continue;
        }
        meter.admit(0, rows.saturating_mul(16 * words(&common)))?;
    }
    Ok(common)
}
