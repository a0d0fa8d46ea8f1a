//! One instruction on one table: the paper's `assign` and `select`.

use smallvec::SmallVec;

use super::evaluate::{evaluate, select};
use super::pending::{Destination, Loss, Pending};
use super::{Flow, Mode};
use crate::engine::Stop;
use crate::engine::code::{Effect, Instr, Pc, Slot, Slots};
use crate::engine::table::{Column, Numbers, Table, Weights, admit};
use crate::engine::tally;
use crate::limits::{Exhausted, cost};

/// Setting more slots than this to 0 removes their columns.
const MANY_SETS: usize = 16;
/// While exploring, a merge that keeps finding nothing is mostly skipped, up to this many rows.
const MAX_UNMERGED: usize = 1 << 16;

/// A fault gives the table back, untouched.
type Setback<N> = (Option<Table<N>>, Stop);

impl<N: Numbers> Flow<'_, '_, N> {
    /// Rows that fault are an error, or are set aside before the others try again.
    pub(super) fn step(
        &mut self,
        pc: Pc,
        mut table: Table<N>,
        mode: Mode,
        pending: &mut Pending<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let instr = self.code.at(pc);
        if matches!(instr.effect, Effect::Draw { .. } | Effect::Score(_))
            || (matches!(instr.effect, Effect::Repeat) && mode == Mode::Solve)
        {
            self.merge(pc, &mut table, mode)?;
        }
        loop {
            let rows = table.len();
            let touched = instr.formula.len() + instr.sets.len();
            self.context
                .meter
                .spend(80 + 16 * touched + table.columns.len() / 8 + cost::sweep(rows, touched))?;
            // Only a formula that reads varying columns makes new ones.
            let columns = if rows > 64 { touched.min(table.varying() * 64) } else { 0 };
            self.context.meter.admit(rows, 8 * rows * columns + size_of::<Column>() * touched)?;
            let mut values = std::mem::take(&mut self.values);
            let outcome = match evaluate(&instr.formula, &table, &mut values, self.context) {
                Ok(()) => self.effect(pc, table, &values, pending),
                Err(stop) => Err((Some(table), stop)),
            };
            values.clear();
            self.values = values;
            match outcome {
                Ok(onward) => return Ok(onward),
                Err((Some(whole), Stop::Faults(faulted))) => {
                    match self.set_aside(pc, &whole, &faulted, pending)? {
                        Some(rest) => table = rest,
                        None => return Ok(None),
                    }
                }
                Err((_, stop)) => return Err(stop),
            }
        }
    }

    pub(super) fn merge(
        &mut self,
        pc: Pc,
        table: &mut Table<N>,
        mode: Mode,
    ) -> Result<(), Exhausted> {
        let rows = table.len();
        if mode == Mode::Solve || table.merged || !(32..MAX_UNMERGED).contains(&rows) {
            return table.merge(&mut self.context.meter);
        }
        self.futile_merges.resize(self.code.instrs.len() + 1, 0);
        let futile = &mut self.futile_merges[pc.index()];
        *futile += 1;
        if *futile <= 4 || futile.is_multiple_of(32) {
            table.merge(&mut self.context.meter)?;
            *futile = if table.len() * 16 < rows * 15 { 0 } else { *futile };
        }
        Ok(())
    }

    fn effect(
        &mut self,
        pc: Pc,
        mut table: Table<N>,
        values: &[Column],
        pending: &mut Pending<N>,
    ) -> Result<Option<Table<N>>, Setback<N>> {
        let instr = self.code.at(pc);
        let operands: SmallVec<[Column; 4]> =
            instr.operands.iter().map(|operand| values[operand.index()].clone()).collect();
        let rows = table.len();
        let onward = match instr.effect {
            Effect::Draw { slot, law, .. } => match self.outcomes(law, &operands, rows) {
                Err(stop) => return Err((Some(table), stop)),
                Ok(outcomes) => {
                    assign(instr, values, &mut table);
                    table.remove(&instr.dying[0]);
                    self.draw(
                        table,
                        Some(slot).filter(|slot| !instr.dying[0].contains(slot)),
                        &outcomes,
                        pending,
                    )
                }
            },
            Effect::Score(law) => match self.scores(law, &operands, rows) {
                Err(stop) => return Err((Some(table), stop)),
                Ok(scores) => {
                    assign(instr, values, &mut table);
                    table.remove(&instr.dying[0]);
                    self.score(table, pc, &scores, pending)
                }
            },
            _ => {
                assign(instr, values, &mut table);
                self.route(pc, table, &operands, pending)
            }
        };
        onward.map_err(|stop| (None, stop))
    }

    fn route(
        &mut self,
        pc: Pc,
        mut table: Table<N>,
        operands: &[Column],
        pending: &mut Pending<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let instr = self.code.at(pc);
        let other = match instr.effect {
            Effect::Branch(other) => Some(other),
            Effect::Observe => None,
            _ => {
                if let Effect::Store(slots) = instr.effect {
                    self.store(slots, &operands[0], &operands[1..], &mut table)?;
                }
                table.remove(&instr.dying[0]);
                return Ok(Some(table));
            }
        };
        let (yes, no) = match operands[0].same() {
            Some(truth) => {
                table.remove(&instr.dying[usize::from(truth == 0)]);
                if truth == 0 { (None, Some(table)) } else { (Some(table), None) }
            }
            None => {
                admit(
                    &mut self.context.meter,
                    table.len(),
                    table.varying(),
                    table.weights.words(),
                )?;
                let (yes, no) = operands[0].partition(table.len());
                let lives =
                    |side: usize, slot: Slot| instr.dying[side].binary_search(&slot).is_err();
                (
                    table.part(&yes, &operands[0], |slot| lives(0, slot)),
                    table.part(&no, &operands[0], |slot| {
                        if other.is_some() { lives(1, slot) } else { tally::is_label(slot) }
                    }),
                )
            }
        };
        match (no, other) {
            (Some(no), Some(other)) => {
                pending.add(Destination::At(other), no, &mut self.context.meter)?
            }
            (Some(no), None) => self.lose(Loss::Rejected(self.site(pc)), no, pending)?,
            (None, _) => {}
        }
        Ok(yes)
    }

    fn store(
        &mut self,
        slots: Slots,
        offset: &Column,
        values: &[Column],
        table: &mut Table<N>,
    ) -> Result<(), Stop> {
        let (lo, hi) = offset.bounds();
        let rows = table.len();
        let mut offsets: Vec<_> = match offset {
            Column::Varied { values, .. } if hi - lo > 8 => values.to_vec(),
            _ => (lo..=hi).collect(),
        };
        offsets.sort_unstable();
        offsets.dedup();
        admit(
            &mut self.context.meter,
            rows,
            table.varying() + offsets.len() * values.len(),
            table.weights.words(),
        )?;
        for at in offsets
            .into_iter()
            .filter(|&at| at.cast_unsigned() <= (slots.len() - values.len()) as u64)
        {
            let here = if offset.varies() {
                Column::new((0..rows).map(|row| (offset.get(row) == at).into()).collect())
            } else {
                Column::Same(1)
            };
            for (word, value) in values.iter().enumerate() {
                let slot = slots.at(at as usize + word);
                table.set(slot, select(&here, value, &table.column(slot), rows));
            }
        }
        Ok(())
    }
}

fn assign<N: Numbers>(instr: &Instr, values: &[Column], table: &mut Table<N>) {
    let mut zeroed = Vec::new();
    for &(slot, term) in &instr.sets {
        match &values[term.index()] {
            Column::Same(0) if instr.sets.len() > MANY_SETS => zeroed.push(slot),
            column => table.set(slot, column.clone()),
        }
    }
    zeroed.sort_unstable();
    table.remove(&zeroed);
}
