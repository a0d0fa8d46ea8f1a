//! Exact weights over one shared denominator.
//!
//! A row is a large numerator, which rows share, times a word of its own. Draws and branches then
//! touch only the words, and large numbers are multiplied when rows merge.

mod digits;
mod spread;

use std::rc::Rc;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::{UBig, Word};
use dashu_ratio::RBig;

use super::{Groups, Layout, Numbers, Weights, admit};
use crate::limits::{Exhausted, Meter, cost};
use crate::number::{Float, Ratio, bits, gcd};
use crate::solver::{common_denominator, words};
use digits::{Digits, add_multiple};

/// Room for a row's own factor, and for the carries of 2^64 rows.
const SPARE_WORDS: usize = (u128::BITS / Word::BITS) as usize;

#[derive(Clone)]
pub struct Shared {
    /// `None` stands for the single numerator 1.
    numerators: Option<Rc<Digits>>,
    rows: Vec<(u32, u64)>,
    denominator: UBig,
    /// The length of the denominator when it was last known to be needed.
    needed_bits: usize,
}

impl Numbers for Ratio {
    type Weights = Shared;

    fn from_float(_: Float) -> Option<Self> {
        None
    }

    fn as_fraction(&self) -> RBig {
        self.to_fraction()
    }

    fn complement(&self) -> Option<Self> {
        (self.numerator <= self.denominator)
            .then(|| Self::new(&self.denominator - &self.numerator, self.denominator.clone()))
    }
}

fn is_untidy(denominator: &UBig, needed_bits: usize) -> bool {
    denominator.bit_len() > 2 * needed_bits + 64
}

impl Shared {
    fn new(numerators: Vec<UBig>, denominator: UBig, needed_bits: usize) -> Self {
        let words: Option<Vec<_>> =
            numerators.iter().map(|numerator| Some((0, u64::try_from(numerator).ok()?))).collect();
        match words {
            Some(rows) => Self { numerators: None, rows, denominator, needed_bits },
            None => Self {
                rows: (0..numerators.len() as u32).map(|row| (row, 1)).collect(),
                numerators: Some(Rc::new(Digits::of(&numerators))),
                denominator,
                needed_bits,
            },
        }
    }

    fn from_digits(
        digits: Digits,
        denominator: UBig,
        needed_bits: usize,
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        let rows = 0..digits.len() as u32;
        if denominator.bit_len() <= 64 || is_untidy(&denominator, needed_bits) {
            meter.spend(40 * digits.len())?;
            let numerators = rows.map(|row| UBig::from_words(digits.get(row))).collect();
            drop(digits);
            return Self::tidied(numerators, denominator, needed_bits, meter);
        }
        let rows = rows.map(|row| (row, 1)).collect();
        Ok(Self { numerators: Some(Rc::new(digits)), rows, denominator, needed_bits })
    }

    /// Cancels what all rows have in common, each time the denominator has doubled in length.
    fn tidied(
        mut numerators: Vec<UBig>,
        mut denominator: UBig,
        needed_bits: usize,
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        if !is_untidy(&denominator, needed_bits) {
            return Ok(Self::new(numerators, denominator, needed_bits));
        }
        let mut common = denominator.clone();
        for numerator in &numerators {
            let before = words(&common);
            meter.spend(cost::product(before, words(numerator).saturating_sub(before) + 1))?;
            // What all rows share is mostly found after a few of them, and then only divides.
            if !(numerator % &common).is_zero() {
                meter.spend(cost::reduction(before, words(numerator)))?;
                common = gcd(&common, numerator);
            }
            if common.is_one() {
                break;
            }
        }
        if !common.is_one() {
            for value in numerators.iter_mut().chain([&mut denominator]) {
                meter.spend(cost::product(
                    words(&common),
                    words(value).saturating_sub(words(&common)) + 1,
                ))?;
                *value /= &common;
            }
        }
        let needed_bits = denominator.bit_len();
        Ok(Self::new(numerators, denominator, needed_bits))
    }

    /// The rows of all parts, if they share their large numerators and the scaled words still fit.
    fn scaled_words(parts: &[&Self], scales: &[UBig]) -> Option<Vec<(u32, u64)>> {
        let mut rows = Vec::with_capacity(parts.iter().map(|part| part.len()).sum());
        for (part, scale) in parts.iter().zip(scales) {
            let scale = u64::try_from(scale).ok().filter(|_| part.shares_with(parts[0]))?;
            let largest = part.rows.iter().map(|&(_, own)| own).max().unwrap_or(0);
            scale.checked_mul(largest)?;
            rows.extend(part.rows.iter().map(|&(shared, own)| (shared, own * scale)));
        }
        Some(rows)
    }

    fn numerator(&self, row: usize) -> UBig {
        match self.factors(row) {
            ([1], own) => own.into(),
            (shared, 1) => UBig::from_words(shared),
            (shared, own) => UBig::from_words(shared) * own,
        }
    }

    /// A row's shared numerator, and its own word.
    #[inline]
    fn factors(&self, row: usize) -> (&[Word], u64) {
        let (shared, own) = self.rows[row];
        (self.numerators.as_ref().map_or(&[1], |numerators| numerators.get(shared)), own)
    }

    /// The words in the longest shared numerator.
    fn longest(&self) -> usize {
        (0..self.len()).map(|row| self.factors(row).0.len()).max().unwrap_or(0)
    }

    /// Each group's numerator. They grow side by side in one buffer, so no term is allocated.
    fn sums(&self, of_row: impl Iterator<Item = usize>, groups: usize) -> Vec<UBig> {
        let rows = self.rows.iter().zip(of_row);
        let Some(numerators) = &self.numerators else {
            let mut sums = vec![0_u128; groups];
            rows.for_each(|(&(_, own), group)| sums[group] += u128::from(own));
            return sums.into_iter().map(UBig::from).collect();
        };
        let width = self.longest() + SPARE_WORDS;
        let mut sums = vec![0; groups * width];
        for (&(shared, own), group) in rows {
            add_multiple(&mut sums[group * width..][..width], numerators.get(shared), own);
        }
        sums.chunks_exact(width).map(UBig::from_words).collect()
    }

    fn shares_with(&self, other: &Self) -> bool {
        self.numerators.as_ref().map(Rc::as_ptr) == other.numerators.as_ref().map(Rc::as_ptr)
    }
}

impl Weights<Ratio> for Shared {
    fn from_each(weights: Vec<Ratio>, meter: &mut Meter) -> Result<Self, Exhausted> {
        let denominators = weights.iter().map(|weight| &weight.denominator);
        let denominator = common_denominator(denominators, weights.len(), meter)?;
        let mut numerators = Vec::with_capacity(weights.len());
        for weight in weights {
            numerators.push(if weight.denominator == denominator {
                weight.numerator
            } else {
                let own = words(&weight.denominator);
                meter.spend(2 * cost::product(own, words(&denominator).saturating_sub(own) + 1))?;
                &denominator / weight.denominator * weight.numerator
            });
        }
        Self::tidied(numerators, denominator, 0, meter)
    }

    fn repeated(weight: Ratio, count: usize) -> Self {
        let needed_bits = weight.denominator.bit_len();
        let one = Self::new(vec![weight.numerator], weight.denominator, needed_bits);
        Self { rows: one.rows.repeat(count), ..one }
    }

    fn binomial(trials: usize, chance: &RBig, meter: &mut Meter) -> Result<Self, Exhausted> {
        let length = trials.saturating_mul(bits(chance)) / 64 + 5;
        admit(meter, trials.saturating_add(1), 1, length)?;
        meter.spend(2 * cost::product(length, length))?;
        let success = chance.numerator().unsigned_abs();
        let failure = chance.denominator() - &success;
        let mut numerators = vec![failure.pow(trials)];
        for successes in 0..trials {
            meter.spend(4 * cost::product(length, bits(chance) / 64 + 1))?;
            let gained = &numerators[successes] * (&success * (trials - successes));
            numerators.push(gained / (&failure * (successes + 1)));
        }
        let denominator = chance.denominator().pow(trials);
        let needed_bits = denominator.bit_len();
        Ok(Self::new(numerators, denominator, needed_bits))
    }

    fn len(&self) -> usize {
        self.rows.len()
    }

    fn words(&self) -> usize {
        if self.denominator.bit_len() <= 64 { 2 } else { 6 + self.denominator.bit_len() / 64 }
    }

    fn get(&self, row: usize) -> Ratio {
        Ratio::new(self.numerator(row), self.denominator.clone())
    }

    fn gather(&self, rows: &[u32]) -> Self {
        Self {
            numerators: self.numerators.clone(),
            rows: rows.iter().map(|&row| self.rows[row as usize]).collect(),
            denominator: self.denominator.clone(),
            needed_bits: self.needed_bits,
        }
    }

    fn product(
        &self,
        rows: &[u32],
        other: &Self,
        picks: &[u32],
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        let each = cost::product(words(&self.denominator), words(&other.denominator));
        meter.spend(each)?;
        let (denominator, needed_bits) =
            (&self.denominator * &other.denominator, self.needed_bits.max(other.needed_bits));
        let pairs = || rows.iter().zip(picks).map(|(&row, &pick)| (row as usize, pick as usize));
        if self.numerators.is_none() || other.numerators.is_none() {
            let mut overflow = false;
            let small = pairs().map(|(row, pick)| {
                let ((left, a), (right, b)) = (self.rows[row], other.rows[pick]);
                let (product, wrapped) = a.overflowing_mul(b);
                overflow |= wrapped;
                (left + right, product)
            });
            let rows = small.collect();
            if !overflow && denominator.bit_len() <= 4 * needed_bits + 256 {
                let numerators = self.numerators.clone().or_else(|| other.numerators.clone());
                return Ok(Self { numerators, rows, denominator, needed_bits });
            }
        }
        let mut numerators = Vec::with_capacity(rows.len());
        for (row, pick) in pairs() {
            meter.spend(each + 64)?;
            numerators.push(self.numerator(row) * other.numerator(pick));
        }
        Self::tidied(numerators, denominator, needed_bits, meter)
    }

    fn concat(parts: &[&Self], meter: &mut Meter) -> Result<Self, Exhausted> {
        let count = parts.iter().map(|part| part.len()).sum();
        let denominator =
            common_denominator(parts.iter().map(|part| &part.denominator), count, meter)?;
        let needed_bits = parts.iter().map(|part| part.needed_bits).max().unwrap_or(0);
        let mut scales = Vec::with_capacity(parts.len());
        for part in parts {
            let own = words(&part.denominator);
            meter.spend(cost::product(own, words(&denominator) - own + 1))?;
            scales.push(&denominator / &part.denominator);
        }
        if let Some(first) = parts.first()
            && let Some(rows) = Self::scaled_words(parts, &scales)
        {
            return Ok(Self {
                numerators: first.numerators.clone(),
                rows,
                denominator,
                needed_bits,
            });
        }
        let mut numerators = Vec::with_capacity(count);
        for (part, scale) in parts.iter().zip(&scales) {
            let each = 32 + cost::product(words(&part.denominator), words(scale));
            for row in 0..part.len() {
                meter.spend(each)?;
                numerators.push(part.numerator(row) * scale);
            }
        }
        Ok(Self::new(numerators, denominator, needed_bits))
    }

    fn sum_groups(&self, groups: &Groups, meter: &mut Meter) -> Result<Self, Exhausted> {
        meter.spend(40 * groups.len())?;
        let sums = self.sums(groups.of_row.iter().map(|&group| group as usize), groups.len());
        Self::tidied(sums, self.denominator.clone(), self.needed_bits, meter)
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

    fn total(&self) -> Ratio {
        let sum = self.sums(std::iter::repeat(0), 1).swap_remove(0);
        Ratio::new(sum, self.denominator.clone())
    }
}
