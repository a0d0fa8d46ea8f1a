//! One instruction on one table: the paper's `assign` and `select`.
//!
//! Everything that can fault is worked out before the table is changed. So a message shows the
//! variables as they were, and the rows that did not fault can try again.

use pcfg_ir::SiteId;
use smallvec::SmallVec;

use super::draw;
use super::evaluate::{evaluate, select};
use super::explain::Messages;
use super::law_cache::LawCache;
use super::outlet::Outlet;
use super::pending::{FaultId, Loss};
use crate::engine::code::{Code, Effect, Instr, Law, Pc, Slot, Slots};
use crate::engine::table::{Column, Numbers, Table, Weights, admit};
use crate::engine::{FaultyRows, Stop, tally};
use crate::error::Error;
use crate::limits::{Exhausted, Meter, cost};

/// Setting more slots than this to 0 removes their columns.
const MANY_SETS: usize = 16;
/// Faults that get a message with their own values. Later ones share one without.
const MAX_TOLD_FAULTS: usize = 256;

pub struct Step<'a, 'm, N: Numbers> {
    pub pc: Pc,
    pub code: &'a Code,
    pub laws: &'a mut LawCache<N>,
    pub faults: &'a mut Vec<Error>,
    pub outlet: Outlet<'a, 'm, N>,
}

enum Tried<N: Numbers> {
    /// With what goes on to the instruction's `next`.
    Done(Option<Table<N>>),
    /// With the table untouched.
    Stopped(Table<N>, Stop),
}

impl<N: Numbers> Step<'_, '_, N> {
    /// Gives what goes on to the instruction's `next`. `values` is room to work in.
    pub fn run(
        &mut self,
        mut table: Table<N>,
        values: &mut Vec<Column>,
    ) -> Result<Option<Table<N>>, Stop> {
        let instr = self.code.at(self.pc);
        loop {
            pay(instr, &table, self.outlet.meter())?;
            let tried = match evaluate(&instr.formula, &table, values, self.outlet.context) {
                Ok(()) => self.effect(table, values),
                Err(stop) => Ok(Tried::Stopped(table, stop)),
            };
            values.clear();
            match tried? {
                Tried::Done(onward) => return Ok(onward),
                Tried::Stopped(whole, Stop::Faults(faulty)) => {
                    match self.set_aside(&whole, &faulty)? {
                        Some(rest) => table = rest,
                        None => return Ok(None),
                    }
                }
                Tried::Stopped(_, stop) => return Err(stop),
            }
        }
    }

    fn site(&self) -> SiteId {
        self.code.site(self.pc, self.outlet.context.instance.ir)
    }

    fn effect(&mut self, mut table: Table<N>, values: &[Column]) -> Result<Tried<N>, Exhausted> {
        let instr = self.code.at(self.pc);
        let operands: SmallVec<[Column; 4]> =
            instr.operands.iter().map(|operand| values[operand.index()].clone()).collect();
        let (rows, dying) = (table.len(), &instr.dying[0]);
        let onward = match instr.effect {
            Effect::Draw { slot, law, .. } => {
                let outcomes = match self.laws.outcomes(law, &operands, rows, self.outlet.context) {
                    Ok(outcomes) => outcomes,
                    Err(stop) => return Ok(Tried::Stopped(table, stop)),
                };
                assign(instr, values, &mut table);
                table.remove(dying);
                let is_unread = dying.contains(&slot);
                // A piece may lose mass, whether or not its outputs are read.
                if is_unread && !matches!(law, Law::Piece(_)) {
                    Some(table)
                } else {
                    let mut drawn =
                        draw::draw(table, slot, self.site(), &outcomes, &mut self.outlet)?;
                    if let Some(drawn) = drawn.as_mut().filter(|_| is_unread) {
                        drawn.remove(&[slot]);
                    }
                    drawn
                }
            }
            Effect::Score(law) => {
                let scores = match self.laws.scores(law, &operands, rows, self.outlet.context) {
                    Ok(scores) => scores,
                    Err(stop) => return Ok(Tried::Stopped(table, stop)),
                };
                assign(instr, values, &mut table);
                table.remove(dying);
                draw::score(table, self.site(), &scores, &mut self.outlet)?
            }
            Effect::Branch(other) => {
                assign(instr, values, &mut table);
                self.split(table, &operands[0], Some(other))?
            }
            Effect::Observe => {
                assign(instr, values, &mut table);
                self.split(table, &operands[0], None)?
            }
            Effect::Store(slots) => {
                assign(instr, values, &mut table);
                store(slots, &operands[0], &operands[1..], &mut table, self.outlet.meter())?;
                table.remove(dying);
                Some(table)
            }
            Effect::None | Effect::Repeat => {
                assign(instr, values, &mut table);
                table.remove(dying);
                Some(table)
            }
        };
        Ok(Tried::Done(onward))
    }

    /// Gives the rows where the condition holds. The rest go to `other`, or else are rejected.
    fn split(
        &mut self,
        mut table: Table<N>,
        condition: &Column,
        other: Option<Pc>,
    ) -> Result<Option<Table<N>>, Exhausted> {
        let dying = &self.code.at(self.pc).dying;
        let (yes, no) = match condition.same() {
            Some(0) => {
                table.remove(&dying[1]);
                (None, Some(table))
            }
            Some(_) => {
                table.remove(&dying[0]);
                (Some(table), None)
            }
            None => {
                admit(self.outlet.meter(), table.len(), table.varying(), table.weights.words())?;
                let (yes, no) = condition.partition(table.len());
                let lives = |side: usize, slot: Slot| dying[side].binary_search(&slot).is_err();
                let kept_otherwise =
                    |slot| if other.is_some() { lives(1, slot) } else { tally::is_label(slot) };
                (
                    table.part(&yes, condition, |slot| lives(0, slot)),
                    table.part(&no, condition, kept_otherwise),
                )
            }
        };
        match (no, other) {
            (Some(no), Some(other)) => self.outlet.send(other, no)?,
            (Some(no), None) => self.outlet.lose(Loss::Rejected(self.site()), no)?,
            (None, _) => {}
        }
        Ok(yes)
    }

    /// Gives the rows that did not fault, or the error if every row is known to occur.
    #[cold]
    fn set_aside(
        &mut self,
        table: &Table<N>,
        faulty: &FaultyRows,
    ) -> Result<Option<Table<N>>, Stop> {
        if !self.outlet.settings.keep_faults {
            let messages = Messages::new(self.code, self.outlet.context);
            return Err(messages.fault_in_row(self.pc, table, faulty, faulty.rows[0]).into());
        }
        let room = MAX_TOLD_FAULTS.saturating_sub(self.faults.len());
        let (told, untold) = faulty.rows.split_at(faulty.rows.len().min(room));
        for alike in told.chunks(1).chain(untold.chunk_by(|a, b| a.1 == b.1)) {
            let messages = Messages::new(self.code, self.outlet.context);
            let error = match *alike {
                [only] => messages.fault_in_row(self.pc, table, faulty, only),
                _ => messages.fault(self.pc, alike[0].1),
            };
            let loss = Loss::Faulted(FaultId::new(self.faults.len()));
            self.faults.push(error);
            let rows: Vec<_> = alike.iter().map(|&(row, _)| row).collect();
            self.outlet.lose(loss, table.gather(&rows))?;
        }
        let rest: Vec<_> = (0..table.len() as u32)
            .filter(|row| faulty.rows.binary_search_by_key(row, |&(row, _)| row).is_err())
            .collect();
        Ok((!rest.is_empty()).then(|| table.gather(&rest)))
    }
}

/// Charges the work of an instruction, and checks that the columns that it makes will fit.
#[inline]
fn pay<N: Numbers>(instr: &Instr, table: &Table<N>, meter: &mut Meter) -> Result<(), Exhausted> {
    let rows = table.len();
    let touched = instr.formula.len() + instr.sets.len();
    meter.spend(80 + 16 * touched + table.columns.len() / 8 + cost::sweep(rows, touched))?;
    // Only a formula that reads varying columns makes new ones.
    let varying = if rows > 64 { touched.min(table.varying() * 64) } else { 0 };
    meter.admit(rows, size_of::<i64>() * rows * varying + size_of::<Column>() * touched)
}

/// Writes `values` into an array, at an offset that may differ from row to row.
fn store<N: Numbers>(
    slots: Slots,
    offset: &Column,
    values: &[Column],
    table: &mut Table<N>,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    let (lo, hi) = offset.bounds();
    let rows = table.len();
    let mut offsets: Vec<_> = match offset {
        Column::Varied { values, .. } if hi - lo > 8 => values.to_vec(),
        _ => (lo..=hi).collect(),
    };
    offsets.sort_unstable();
    offsets.dedup();
    admit(meter, rows, table.varying() + offsets.len() * values.len(), table.weights.words())?;
    offsets.retain(|&at| at.cast_unsigned() <= (slots.len() - values.len()) as u64);
    for at in offsets {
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
