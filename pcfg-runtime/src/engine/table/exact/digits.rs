//! Many large numbers in one buffer, so that none is allocated alone.

use dashu_int::{UBig, Word};

pub struct Digits {
    words: Vec<Word>,
    /// Where each number starts, and where the last one ends.
    bounds: Vec<usize>,
}

impl Digits {
    pub fn with_capacity(numbers: usize, words: usize) -> Self {
        let mut bounds = Vec::with_capacity(numbers + 1);
        bounds.push(0);
        Self { words: Vec::with_capacity(words), bounds }
    }

    pub fn of(numbers: &[UBig]) -> Self {
        let words = numbers.iter().map(|number| number.as_words().len()).sum();
        let mut digits = Self::with_capacity(numbers.len(), words);
        numbers.iter().for_each(|number| digits.push(number.as_words()));
        digits
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The least significant word comes first.
    #[inline]
    pub fn push(&mut self, number: &[Word]) {
        let length = number.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        self.words.extend_from_slice(&number[..length]);
        self.bounds.push(self.words.len());
    }

    #[inline]
    pub fn get(&self, index: u32) -> &[Word] {
        &self.words[self.bounds[index as usize]..self.bounds[index as usize + 1]]
    }
}

/// The sum is longer than the term, and long enough for the result.
#[inline]
pub fn add_multiple(sum: &mut [Word], term: &[Word], factor: u64) {
    let (low, high) = sum.split_at_mut(term.len());
    let mut carry = 0_u128;
    for (sum, &word) in low.iter_mut().zip(term) {
        carry += u128::from(word) * u128::from(factor) + u128::from(*sum);
        (*sum, carry) = (carry as Word, carry >> Word::BITS);
    }
    for sum in high {
        if carry == 0 {
            break;
        }
        carry += u128::from(*sum);
        (*sum, carry) = (carry as Word, carry >> Word::BITS);
    }
}

/// Takes back what [`add_multiple`] added.
#[inline]
pub fn subtract_multiple(sum: &mut [Word], term: &[Word], factor: u64) {
    let take = |sum: &mut Word, owed: u128| {
        let (left, borrowed) = sum.overflowing_sub(owed as Word);
        *sum = left;
        (owed >> Word::BITS) + u128::from(borrowed)
    };
    let (low, high) = sum.split_at_mut(term.len());
    let mut owed = 0_u128;
    for (sum, &word) in low.iter_mut().zip(term) {
        owed = take(sum, owed + u128::from(word) * u128::from(factor));
    }
    for sum in high {
        if owed == 0 {
            break;
        }
        owed = take(sum, owed);
    }
}

/// Adds one term and takes back another in a single pass. The sum is longer than both.
#[inline]
pub fn exchange(sum: &mut [Word], added: &[Word], taken: &[Word]) {
    let mut carry = 0_i128;
    let mut step = |sum: &mut Word, added: Word, taken: Word| {
        carry += i128::from(*sum) + i128::from(added) - i128::from(taken);
        (*sum, carry) = (carry as Word, carry >> Word::BITS);
    };
    let both = added.len().min(taken.len());
    for at in 0..both {
        step(&mut sum[at], added[at], taken[at]);
    }
    let word = |term: &[Word], at: usize| term.get(at).copied().unwrap_or(0);
    for (at, sum) in sum.iter_mut().enumerate().skip(both) {
        step(sum, word(added, at), word(taken, at));
    }
}
