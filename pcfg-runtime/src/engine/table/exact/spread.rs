//! Shares exact weights out over consecutive rows, without listing the products.

use dashu_int::{UBig, Word};

use super::digits::{Digits, add_multiple, exchange, subtract_multiple};
use super::{SPARE_WORDS, Shared};
use crate::engine::table::{Layout, Weights, admit};
use crate::limits::{Exhausted, Meter, cost};
use crate::solver::words;

/// See [`Weights::spread`].
pub fn spread(
    weights: &Shared,
    layout: &Layout,
    keys: &[u32],
    laws: &[&Shared],
    meter: &mut Meter,
) -> Result<Shared, Exhausted> {
    let chances = Shared::concat(laws, meter)?;
    admit(meter, chances.len(), 0, chances.words())?;
    let factors = Digits::of(&Vec::from_iter((0..chances.len()).map(|row| chances.numerator(row))));
    let mut firsts = vec![0];
    laws.iter().for_each(|law| firsts.push(firsts[firsts.len() - 1] + law.len() as u32));

    // No chance is above 1, so none is longer than the denominator.
    let (own, other) = (weights.longest() + SPARE_WORDS, chances.denominator.as_words().len());
    let width = own + other + 1;
    admit(meter, layout.len, 0, width)?;
    let mut sums = vec![0; layout.len * width];
    for (&row, &start) in layout.rows.iter().zip(&layout.starts) {
        let (term, key) = (weights.numerator(row as usize), keys[row as usize] as usize);
        let places = sums[start * width..].chunks_exact_mut(width);
        for (sum, outcome) in places.zip(firsts[key]..firsts[key + 1]) {
            let factor = factors.get(outcome);
            meter.spend(4 + factor.len() * (2 + term.as_words().len()))?;
            for (shift, &word) in factor.iter().enumerate() {
                add_multiple(&mut sum[shift..], term.as_words(), word as _);
            }
        }
    }
    let mut digits = Digits::with_capacity(layout.len, sums.len());
    sums.chunks_exact(width).for_each(|sum| digits.push(sum));
    drop(sums);
    meter.spend(cost::product(words(&weights.denominator), other))?;
    let needed_bits = weights.needed_bits.max(chances.needed_bits);
    Shared::from_digits(digits, &weights.denominator * &chances.denominator, needed_bits, meter)
}

/// See [`Weights::windows`]. Integers subtract exactly, so one sum slides along.
pub fn windows(
    weights: &Shared,
    layout: &Layout,
    width: usize,
    meter: &mut Meter,
) -> Result<Shared, Exhausted> {
    let mut sum: Vec<Word> = vec![0; weights.longest() + SPARE_WORDS];
    admit(meter, layout.len, 0, sum.len())?;
    meter.spend((2 * weights.len() + layout.len) * (4 + sum.len()))?;
    let mut digits = Digits::with_capacity(layout.len, layout.len * sum.len());
    let (mut entered, mut left) = (0, 0);

    for place in 0..layout.len {
        if layout.starts.get(entered) == Some(&place)
            && layout.starts[left] + width == place
            && let ((added, 1), (taken, 1)) = (
                weights.factors(layout.rows[entered] as usize),
                weights.factors(layout.rows[left] as usize),
            )
        {
            exchange(&mut sum, added, taken);
            (entered, left) = (entered + 1, left + 1);
        }
        while layout.starts.get(entered) == Some(&place) {
            let (term, own) = weights.factors(layout.rows[entered] as usize);
            add_multiple(&mut sum, term, own);
            entered += 1;
        }
        while layout.starts[left] + width == place {
            let (term, own) = weights.factors(layout.rows[left] as usize);
            subtract_multiple(&mut sum, term, own);
            left += 1;
        }
        digits.push(&sum);
    }
    Shared::from_digits(
        digits,
        &weights.denominator * UBig::from(width),
        weights.needed_bits,
        meter,
    )
}
