//! The column of weights, and its floating-point form.

use dashu_ratio::RBig;

use super::{Groups, Layout, admit, spread};
use crate::limits::{Exhausted, Meter};
use crate::number::{Float, Weight, nearest};
use crate::solver::Solve;

/// A weight of up to this many words needs no memory beyond its own size.
const INLINE_WORDS: usize = 6;

/// A kind of number that the engine can run on.
pub trait Numbers: Solve + 'static {
    type Weights: Weights<Self>;

    /// `None` for numbers that hold only fractions.
    fn from_float(value: Float) -> Option<Self>;

    /// The value that is held, whatever roundings led to it.
    fn as_fraction(&self) -> RBig;

    /// One minus this, if that loses no accuracy.
    fn complement(&self) -> Option<Self>;
}

/// Work and memory in proportion to rows and [`words`](Self::words) are the caller's to account
/// for. An operation that takes the meter pays for whatever its numbers cost beyond that.
pub trait Weights<N>: Clone {
    fn from_each(weights: Vec<N>, meter: &mut Meter) -> Result<Self, Exhausted>;
    /// `count` rows that share a weight.
    fn repeated(weight: N, count: usize) -> Self;
    /// The chances of 0 to `trials` successes, for a chance strictly between 0 and 1.
    fn binomial(trials: usize, chance: &RBig, meter: &mut Meter) -> Result<Self, Exhausted>;

    fn len(&self) -> usize;
    /// The words in one weight, roughly.
    fn words(&self) -> usize;
    /// Roughly their memory, as if no two rows shared a long number.
    fn bytes(&self) -> usize {
        8 * self.len() * self.words()
    }

    /// What they take beyond the size of `N` once each is a number of its own, with room to spare.
    fn digit_bytes(&self) -> usize {
        2 * 8 * self.len() * self.words().saturating_sub(INLINE_WORDS)
    }

    fn get(&self, row: usize) -> N;
    fn gather(&self, rows: &[u32]) -> Self;
    /// For each pair of a row and a pick, the product of their weights.
    fn product(
        &self,
        rows: &[u32],
        other: &Self,
        picks: &[u32],
        meter: &mut Meter,
    ) -> Result<Self, Exhausted>;

    /// The product of each row with the first of `other`, then with the second, and so on.
    fn outer_product(&self, other: &Self, meter: &mut Meter) -> Result<Self, Exhausted> {
        let rows = Vec::from_iter(0..self.len() as u32).repeat(other.len());
        let mut picks = Vec::with_capacity(rows.len());
        (0..other.len() as u32).for_each(|pick| picks.resize(picks.len() + self.len(), pick));
        self.product(&rows, other, &picks, meter)
    }

    fn concat(parts: &[&Self], meter: &mut Meter) -> Result<Self, Exhausted>;
    fn sum_groups(&self, groups: &Groups, meter: &mut Meter) -> Result<Self, Exhausted>;

    /// Multiplies each of `factors` by one of the rows, and adds up each group, whose members are
    /// side by side.
    fn sum_products(
        &self,
        rows: &[u32],
        factors: &Self,
        groups: &Groups,
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        sum_products(self, rows, factors, groups, meter)
    }

    /// Shares each row's weight out by the law that its key names, over new rows from its start on.
    fn spread(
        &self,
        layout: &Layout,
        keys: &[u32],
        laws: &[&Self],
        meter: &mut Meter,
    ) -> Result<Self, Exhausted>;

    /// As [`Self::spread`], where every row has the uniform law on `width` values.
    fn windows(&self, layout: &Layout, width: usize, meter: &mut Meter) -> Result<Self, Exhausted>;

    fn total(&self) -> N;
}

fn sum_products<N, W: Weights<N>>(
    weights: &W,
    rows: &[u32],
    factors: &W,
    groups: &Groups,
    meter: &mut Meter,
) -> Result<W, Exhausted> {
    admit(meter, rows.len(), 0, weights.words() + factors.words())?;
    let in_order = Vec::from_iter(0..rows.len() as u32);
    weights.product(rows, factors, &in_order, meter)?.sum_groups(groups, meter)
}

impl Numbers for Float {
    type Weights = Vec<Self>;

    fn from_float(value: Float) -> Option<Self> {
        Some(value)
    }

    fn as_fraction(&self) -> RBig {
        self.to_fraction()
    }

    fn complement(&self) -> Option<Self> {
        (self.to_f64() <= 0.5).then(|| {
            Self::new(1.0 - self.to_f64()).with_roundings(self.roundings().saturating_add(2))
        })
    }
}

/// Groups larger than this are added block by block, to keep their rounding small.
const LONG_SUM: usize = 4096;

impl Weights<Float> for Vec<Float> {
    fn from_each(weights: Self, _: &mut Meter) -> Result<Self, Exhausted> {
        Ok(weights)
    }

    fn repeated(weight: Float, count: usize) -> Self {
        vec![weight; count]
    }

    /// From the mode outward, so that the values that matter have the fewest roundings.
    fn binomial(trials: usize, chance: &RBig, meter: &mut Meter) -> Result<Self, Exhausted> {
        admit(meter, trials.saturating_add(1), 1, 2)?;
        meter.spend(24 * trials)?;
        let odds = Float::from_fraction(&(chance / (RBig::ONE - chance)));
        let rise = |successes: usize| {
            Float::new((trials - successes) as f64)
                .over(&Float::new((successes + 1) as f64))
                .times(&odds)
        };
        let mode = ((trials as f64 * nearest(chance)) as usize).min(trials);
        let mut weights = vec![Float::one(); trials + 1];
        (mode..trials).for_each(|below| weights[below + 1] = weights[below].times(&rise(below)));
        (0..mode).rev().for_each(|below| weights[below] = weights[below + 1].over(&rise(below)));
        let total = weights.total();
        Ok(weights.iter().map(|weight| weight.over(&total)).collect())
    }

    fn len(&self) -> usize {
        self.as_slice().len()
    }

    fn words(&self) -> usize {
        2
    }

    #[inline]
    fn get(&self, row: usize) -> Float {
        self[row]
    }

    fn gather(&self, rows: &[u32]) -> Self {
        rows.iter().map(|&row| self[row as usize]).collect()
    }

    fn product(
        &self,
        rows: &[u32],
        other: &Self,
        picks: &[u32],
        _: &mut Meter,
    ) -> Result<Self, Exhausted> {
        let (own, other) = (self.as_slice(), other.as_slice());
        let product = move |(&row, &pick)| own[row as usize].times(&other[pick as usize]);
        Ok(rows.iter().zip(picks).map(product).collect())
    }

    fn outer_product(&self, other: &Self, _: &mut Meter) -> Result<Self, Exhausted> {
        let mut products = Self::with_capacity(self.len() * other.len());
        for &factor in other {
            products.extend(self.iter().map(move |weight| weight.times(&factor)));
        }
        Ok(products)
    }

    fn concat(parts: &[&Self], _: &mut Meter) -> Result<Self, Exhausted> {
        let mut all = Self::with_capacity(parts.iter().map(|part| part.len()).sum());
        parts.iter().for_each(|part| all.extend_from_slice(part));
        Ok(all)
    }

    fn sum_groups(&self, groups: &Groups, _: &mut Meter) -> Result<Self, Exhausted> {
        let sum_block = |(weights, of_row): (&[Float], &[u32])| {
            let mut sums = vec![Float::ZERO; groups.len()];
            let slots = &mut sums[..];
            for (weight, &group) in weights.iter().zip(of_row) {
                slots[group as usize].add(weight);
            }
            sums
        };
        let block = LONG_SUM.saturating_mul(groups.len());
        let blocks = self.chunks(block).zip(groups.of_row.chunks(block)).map(sum_block);
        let add = |mut sums: Self, more: Self| {
            sums.iter_mut().zip(&more).for_each(|(sum, term)| sum.add(term));
            sums
        };
        Ok(blocks.reduce(add).unwrap_or_default())
    }

    fn sum_products(
        &self,
        rows: &[u32],
        factors: &Self,
        groups: &Groups,
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        match Float::sums_of_products(self, rows, factors, &groups.firsts) {
            Some(sums) => Ok(sums),
            None => sum_products(self, rows, factors, groups, meter),
        }
    }

    fn spread(
        &self,
        layout: &Layout,
        keys: &[u32],
        laws: &[&Self],
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        spread::spread(self, layout, keys, laws, meter)
    }

    fn windows(&self, layout: &Layout, width: usize, meter: &mut Meter) -> Result<Self, Exhausted> {
        spread::windows(self, layout, width, meter)
    }

    fn total(&self) -> Float {
        let sum = |block: &[Float]| {
            block.iter().fold(Float::ZERO, |mut sum, weight| {
                sum.add(weight);
                sum
            })
        };
        if self.len() <= 64 { sum(self) } else { Float::sum(self.chunks(64).map(sum)) }
    }
}
