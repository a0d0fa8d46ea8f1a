//! What pieces gave, numbered so that all the outputs of one call are one machine word.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Pool;
use crate::error::Fault;
use crate::instance::Data;
use crate::native::Signature;

/// The word 0 is the record whose every word is 0.
#[derive(Default)]
pub(super) struct Records {
    words: Vec<Rc<[i64]>>,
    numbers: FxHashMap<Rc<[i64]>, i64>,
}

impl Pool {
    /// The operands of a piece, from their words.
    pub fn operands(&self, signature: &Signature, words: &[i64]) -> Vec<Data> {
        let mut words = words.iter().copied();
        signature.operand_shapes().map(|shape| self.load(shape, &mut words)).collect()
    }

    /// The word for what a piece gave for these operands. Equal outputs get one word.
    pub fn record(
        &mut self,
        signature: &Signature,
        operands: &[Data],
        outputs: &[Data],
    ) -> Result<i64, Fault> {
        let mut words = Vec::new();
        for result in signature.results(operands, outputs)? {
            self.push_words(&result, &mut words);
        }
        self.owe(100 + 20 * words.len());
        if let Some(&known) = self.records.numbers.get(&words[..]) {
            return Ok(known);
        }
        self.memory.grow(96 + 8 * words.len());
        let (words, number) = (Rc::<[i64]>::from(words), self.records.words.len() as i64 + 1);
        self.records.words.push(words.clone());
        self.records.numbers.insert(words, number);
        Ok(number)
    }

    fn push_words(&mut self, data: &Data, words: &mut Vec<i64>) {
        match data {
            Data::Int(value) => words.push(*value),
            Data::Bool(value) => words.push((*value).into()),
            Data::Fraction(value) => words.push(self.intern((**value).clone())),
            _ => data.parts().iter().for_each(|part| self.push_words(part, words)),
        }
    }

    /// One word of a record.
    pub fn output(&self, record: i64, position: u32) -> i64 {
        let words = self.records.words.get((record as usize).wrapping_sub(1));
        words.and_then(|words| words.get(position as usize)).copied().unwrap_or(0)
    }
}
