//! When to add up equal stores while a loop is explored.
//!
//! Rows from different origins are never equal, so merging them often finds nothing. It is then
//! mostly skipped. That changes no answer: a table means the sum of its rows, merged or not.

use std::ops::Range;

use crate::engine::code::{Code, Pc};
use crate::engine::table::{Numbers, Table};
use crate::limits::{Exhausted, Meter};

/// A smaller table is cheap to merge, and a larger one is too large to leave.
const SKIPPABLE_ROWS: Range<usize> = 32..1 << 16;
/// After so many futile merges in a row, only one in `RETRY_EVERY` is made.
const PATIENCE: u32 = 4;
const RETRY_EVERY: u32 = 32;

pub struct Merger {
    positions: usize,
    /// For each position, the visits since a merge last paid. Empty until it is first needed.
    futile: Vec<u32>,
}

impl Merger {
    pub fn new(code: &Code) -> Self {
        Self { positions: code.instrs.len() + 1, futile: Vec::new() }
    }

    pub fn merge_if_promising<N: Numbers>(
        &mut self,
        pc: Pc,
        table: &mut Table<N>,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let rows = table.len();
        if table.merged || !SKIPPABLE_ROWS.contains(&rows) {
            return table.merge(meter);
        }
        self.futile.resize(self.positions, 0);
        let futile = &mut self.futile[pc.index()];
        *futile += 1;
        if *futile <= PATIENCE || futile.is_multiple_of(RETRY_EVERY) {
            table.merge(meter)?;
            let paid = table.len() * 16 < rows * 15;
            if paid {
                *futile = 0;
            }
        }
        Ok(())
    }
}
