//! What pieces gave, numbered so that all the outputs of one call are one machine word.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Pool;
use crate::error::Fault;
use crate::instance::{Data, Instance};
use crate::native::{Native, Pieces, Signature};
use pcfg_ir::{PieceId, Role};

type Calls = FxHashMap<Box<[i64]>, Result<i64, Fault>>;

/// The word 0 is the record whose every word is 0.
#[derive(Default)]
pub(super) struct Records {
    words: Vec<Rc<[i64]>>,
    numbers: FxHashMap<Rc<[i64]>, i64>,
    /// No call is ever forgotten, since a second might give new handles for the same values.
    calls: FxHashMap<PieceId, Calls>,
    /// What the result's piece gave, in place of records.
    results: Vec<Data>,
    result_numbers: FxHashMap<Data, i64>,
    /// The model's own work and memory, as far as they are accounted for.
    native_work: u64,
    native_bytes: usize,
}

fn parts_in(data: &Data) -> usize {
    1 + data.parts().iter().map(parts_in).sum::<usize>()
}

impl Pool {
    /// Runs a piece that does not draw, once for each distinct input.
    pub fn call(
        &mut self,
        piece: PieceId,
        words: &[i64],
        instance: &Instance,
    ) -> Result<i64, Fault> {
        if let Some(known) = self.records.calls.get(&piece).and_then(|calls| calls.get(words)) {
            return *known;
        }
        let pieces = instance.pieces.ok_or(Fault::IllTyped)?;
        let is_result = instance.ir.tables.rust.pieces[piece.index()].role == Role::Result;
        let outcome = self.first_call(piece, words, pieces, is_result);
        self.owe(200 + 20 * words.len());
        self.memory.grow(80 + 8 * words.len());
        self.account_for(pieces.native);
        self.records.calls.entry(piece).or_default().insert(words.into(), outcome);
        outcome
    }

    fn first_call(
        &mut self,
        piece: PieceId,
        words: &[i64],
        pieces: Pieces,
        is_result: bool,
    ) -> Result<i64, Fault> {
        let signature = pieces.signature(piece);
        let operands = self.operands(signature, words);
        let mut outputs = pieces.call(piece, &operands)?;
        if is_result {
            self.intern_result(outputs.pop().ok_or(Fault::IllTyped)?)
        } else {
            self.record(signature, &operands, &outputs)
        }
    }

    /// Owes what a model's own code has used since the last time.
    pub fn account_for(&mut self, native: &dyn Native) {
        let (work, bytes) = (native.work(), native.bytes().max(self.records.native_bytes));
        self.owe(work.saturating_sub(self.records.native_work) as usize);
        self.memory.grow(bytes - self.records.native_bytes);
        (self.records.native_work, self.records.native_bytes) = (work, bytes);
    }

    fn intern_result(&mut self, result: Data) -> Result<i64, Fault> {
        if let Some(fault) = result.unusable() {
            return Err(fault);
        }
        self.owe(20 * parts_in(&result));
        let Records { results, result_numbers, .. } = &mut self.records;
        Ok(*result_numbers.entry(result).or_insert_with_key(|result| {
            self.memory.grow(96 + 32 * parts_in(result));
            results.push(result.clone());
            results.len() as i64 - 1
        }))
    }

    /// What the result's piece gave, by its word.
    pub fn result(&self, word: i64) -> Data {
        self.records.results.get(word as usize).cloned().unwrap_or(Data::Unusable(Fault::IllTyped))
    }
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
        Ok(self.record_of(words))
    }

    /// The record of some elements in ascending order. Each has `width` words.
    pub fn sorted(&mut self, words: &[i64], width: usize) -> i64 {
        let mut elements: Vec<_> = words.chunks(width).collect();
        elements.sort_unstable();
        self.record_of(elements.concat())
    }

    fn record_of(&mut self, words: Vec<i64>) -> i64 {
        self.owe(100 + 20 * words.len());
        if let Some(&known) = self.records.numbers.get(&words[..]) {
            return known;
        }
        self.memory.grow(96 + 8 * words.len());
        let (words, number) = (Rc::<[i64]>::from(words), self.records.words.len() as i64 + 1);
        self.records.words.push(words.clone());
        self.records.numbers.insert(words, number);
        number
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
