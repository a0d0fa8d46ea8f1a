//! A counted loop often meets the same stores round after round, with only their weights changed.
//! A draw, and the assignments that use it, are then one sparse matrix that is built once.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Flow;
use super::kernel::touched;
use super::pending::Destination;
use crate::engine::Stop;
use crate::engine::code::{Code, Effect, Law, Pc, Slot};
use crate::engine::table::{Column, Groups, Numbers, Table, Weights, admit};
use crate::limits::{Meter, Reservation};

const ROWS: Range<usize> = 2..1 << 12;
/// The rounds that a loop runs before its stores are compared at all.
pub const LEAST_ROUNDS: u64 = 8;
const MAX_SPAN: usize = 16;

struct Matrix<N: Numbers> {
    /// The columns that vary or are touched, before and after.
    before: Vec<(Slot, Column)>,
    after: Vec<(Slot, Column)>,
    rows: usize,
    /// For each entry: the row that it comes from, its weight, and the row that it goes to.
    sources: Vec<u32>,
    weights: N::Weights,
    targets: Groups,
}

struct Transition<N: Numbers> {
    end: Pc,
    touched: Vec<Slot>,
    visits: usize,
    last_rows: usize,
    matrix: Option<Matrix<N>>,
}

pub struct Transitions<N: Numbers> {
    at: FxHashMap<Pc, Transition<N>>,
    /// Of every matrix that was built, so that a loop whose stores keep changing soon stops trying.
    memory: Reservation,
}

impl<N: Numbers> Transitions<N> {
    pub fn new(meter: &Meter) -> Self {
        Self { at: FxHashMap::default(), memory: meter.reservation() }
    }
}

impl<N: Numbers> Transition<N> {
    /// The draw, and the assignments after it that read what was drawn.
    fn new(code: &Code, start: Pc) -> Self {
        let mut end = start.following();
        while end < code.end()
            && end.index() - start.index() < MAX_SPAN
            && code.at(Pc(end.0 - 1)).next == end
            && code.at(end).heads.is_none()
            && matches!(code.at(end).effect, Effect::None | Effect::Store(_))
            && code.at(end).reads().any(|read| {
                let mut written =
                    code.between(&(start..end)).iter().flat_map(|instr| instr.writes());
                written.any(|written| read.indices().contains(&written.first.index()))
            })
        {
            end = end.following();
        }
        let touched = touched(code.between(&(start..end)));
        Self { end, touched, visits: 0, last_rows: 0, matrix: None }
    }

    fn matters(&self, (slot, column): &(Slot, Column)) -> bool {
        column.varies() || self.touched.binary_search(slot).is_ok()
    }

    fn matrix_for(&self, table: &Table<N>) -> Option<&Matrix<N>> {
        let columns = table.columns.iter().filter(|column| self.matters(column));
        self.matrix
            .as_ref()
            .filter(|matrix| matrix.rows == table.len() && columns.eq(&matrix.before))
    }

    /// A matrix puts its rows in order, so the second of two in a row is the one that lasts. Trying
    /// ever more rarely costs little in a loop whose stores never repeat.
    fn is_due(&self, rows: usize) -> bool {
        rows == self.last_rows
            && (self.visits.is_power_of_two() || (self.visits - 1).is_power_of_two())
    }
}

impl<N: Numbers> Flow<'_, '_, N> {
    /// Moves the table past a draw if a matrix serves, and gives the position that it reaches.
    pub(super) fn try_transition(
        &mut self,
        pc: Pc,
        table: &mut Table<N>,
    ) -> Result<Option<Pc>, Stop> {
        let (code, forced) = (self.code, self.context.tuning.kernels);
        // Only a draw that loses no mass has one way out.
        if !matches!(code.at(pc).effect, Effect::Draw { law, .. } if law != Law::Poisson)
            || code.at(pc).heads.is_some()
            || self.settings.keep_faults
            || forced == Some(false)
        {
            return Ok(None);
        }
        table.merge(&mut self.context.meter)?;
        let rows = table.len();
        if !ROWS.contains(&rows) {
            return Ok(None);
        }
        let mut own = self.transitions.at.remove(&pc).unwrap_or_else(|| Transition::new(code, pc));
        own.visits += 1;
        if (own.is_due(rows) || forced == Some(true))
            && own.matrix_for(table).is_none()
            && self.transitions.memory.bytes() < self.context.meter.cache_bytes()
        {
            own.matrix = self.matrix(pc, &own, table)?;
        }
        own.last_rows = rows;
        let mut reached = None;
        if let Some(matrix) = own.matrix_for(table) {
            let meter = &mut self.context.meter;
            meter.spend(200 + 2 * matrix.sources.len())?;
            table.weights = table.weights.sum_products(
                &matrix.sources,
                &matrix.weights,
                &matrix.targets,
                meter,
            )?;
            table.columns.retain(|column| !own.matters(column));
            matrix.after.iter().for_each(|(slot, column)| table.set(*slot, column.clone()));
            table.merged = true;
            admit(meter, table.len(), 0, table.weights.words())?;
            reached = Some(code.at(Pc(own.end.0 - 1)).next);
        }
        self.transitions.at.insert(pc, own);
        Ok(reached)
    }

    fn matrix(
        &mut self,
        start: Pc,
        own: &Transition<N>,
        table: &Table<N>,
    ) -> Result<Option<Matrix<N>>, Stop> {
        let mut arrivals = self.kernel(&(start..own.end), table.columns.clone(), table.len())?;
        let Some((Destination::At(_), mut entries)) = arrivals.pop() else { return Ok(None) };
        if self.transitions.memory.bytes() + entries.bytes() > self.context.meter.cache_bytes() {
            self.transitions.memory.resize(self.context.meter.cache_bytes());
            return Ok(None);
        }
        self.transitions.memory.grow(entries.bytes());
        self.context.meter.spend(100 * entries.len())?;
        let origins = entries.column(Slot::ORIGIN);
        let before: Vec<_> =
            table.columns.iter().filter(|column| own.matters(column)).cloned().collect();
        let was_listed = |slot: Slot| before.iter().any(|(listed, _)| *listed == slot);
        entries.retain(|slot| was_listed(slot) || own.touched.binary_search(&slot).is_ok());

        let mut order: Vec<_> = (0..entries.len() as u32).collect();
        let store =
            |row: u32| entries.columns.iter().map(move |(_, column)| column.get(row as usize));
        order.sort_by(|&a, &b| store(a).cmp(store(b)));
        let entries = entries.gather(&order);
        let targets = Groups::of(
            entries.columns.iter().map(|(_, column)| column),
            entries.len(),
            &mut self.context.meter,
        )?;
        self.context.report.reused.insert(self.site(start));
        Ok(Some(Matrix {
            before,
            after: entries.gather_columns(&targets.firsts),
            rows: table.len(),
            sources: order.iter().map(|&row| origins.get(row as usize) as u32).collect(),
            weights: entries.weights,
            targets,
        }))
    }
}
