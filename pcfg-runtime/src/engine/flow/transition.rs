//! A counted loop often meets the same stores round after round, with only their weights changed.
//! A draw, and the assignments that use it, are then one sparse matrix that is built once.
//!
//! A matrix serves only a table whose varying and touched columns equal, row for row, those that it
//! was built from, so it gives what stepping would. The draw must lose no mass and keep no faults.
//! `Tuning::kernels` forces this on or off.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::kernel::touched;
use super::passage::Passage;
use super::pending::Destination;
use super::{Flow, Mode, Offer};
use crate::engine::Stop;
use crate::engine::code::{Code, Effect, Law, Pc, Slot};
use crate::engine::table::{Column, Groups, Numbers, Table, Weights, admit};
use crate::limits::{Exhausted, Meter, Reservation};

const ROWS: Range<usize> = 2..1 << 12;
/// The rounds that a loop runs before its stores are compared at all.
const LEAST_ROUNDS: u64 = 8;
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

    fn has_room(&self, meter: &Meter) -> bool {
        self.memory.bytes() < meter.cache_bytes()
    }

    /// Whether a matrix fits. One that does not uses up the room, so that no other is built.
    fn reserve(&mut self, bytes: usize, meter: &Meter) -> bool {
        let fits = self.memory.bytes() + bytes <= meter.cache_bytes();
        if fits {
            self.memory.grow(bytes);
        } else {
            self.memory.resize(meter.cache_bytes());
        }
        fits
    }
}

impl<N: Numbers> Transition<N> {
    /// The draw, and the assignments after it that read what was drawn.
    fn new(code: &Code, start: Pc) -> Self {
        let mut end = start.following();
        while end < code.end()
            && end.index() - start.index() < MAX_SPAN
            && continues(code, start..end)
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

    fn apply(
        &self,
        matrix: &Matrix<N>,
        table: &mut Table<N>,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        meter.spend(200 + 2 * matrix.sources.len())?;
        table.weights =
            table.weights.sum_products(&matrix.sources, &matrix.weights, &matrix.targets, meter)?;
        table.columns.retain(|column| !self.matters(column));
        for (slot, column) in &matrix.after {
            table.set(*slot, column.clone());
        }
        table.merged = true;
        admit(meter, table.len(), 0, table.weights.words())
    }
}

/// Whether the instruction after a span is an assignment that follows it, and reads what it wrote.
fn continues(code: &Code, span: Range<Pc>) -> bool {
    let instr = code.at(span.end);
    let written = || code.between(&span).iter().flat_map(|instr| instr.writes());
    code.at(Pc(span.end.0 - 1)).next == span.end
        && instr.heads.is_none()
        && matches!(instr.effect, Effect::None | Effect::Store(_))
        && instr
            .reads()
            .any(|read| written().any(|slots| read.indices().contains(&slots.first.index())))
}

/// Takes the table past the draw at `pc`, if a matrix serves.
#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    mut table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let instr = flow.code.at(pc);
    let wanted = flow.context.tuning.kernels.unwrap_or(passage.rounds.total() >= LEAST_ROUNDS);
    // Only a draw that loses no mass has one way out.
    let one_way_out = matches!(instr.effect, Effect::Draw { law, .. } if !matches!(law, Law::Poisson | Law::Piece(_) | Law::Pool(_)))
        && instr.heads.is_none()
        && !flow.settings.keep_faults;
    if !(passage.mode == Mode::Solve && wanted && one_way_out) {
        return Ok(Offer::Declined(table));
    }
    let Some(reached) = multiply(flow, pc, &mut table)? else { return Ok(Offer::Declined(table)) };
    flow.outlet(&mut passage.pending).send(reached, table)?;
    Ok(Offer::Taken)
}

/// Applies the matrix for this table, if there is one or one is due. Gives the position reached.
fn multiply<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    table: &mut Table<N>,
) -> Result<Option<Pc>, Stop> {
    table.merge(&mut flow.context.meter)?;
    let (code, rows) = (flow.code, table.len());
    if !ROWS.contains(&rows) {
        return Ok(None);
    }
    // Taken out, since building a matrix runs the flow again.
    let mut own = flow.transitions.at.remove(&pc).unwrap_or_else(|| Transition::new(code, pc));
    own.visits += 1;
    let is_due = own.is_due(rows) || flow.context.tuning.kernels == Some(true);
    if is_due && own.matrix_for(table).is_none() && flow.transitions.has_room(&flow.context.meter) {
        own.matrix = build(flow, pc, &own, table)?;
    }
    own.last_rows = rows;
    let mut reached = None;
    if let Some(matrix) = own.matrix_for(table) {
        own.apply(matrix, table, &mut flow.context.meter)?;
        reached = Some(code.at(Pc(own.end.0 - 1)).next);
    }
    flow.transitions.at.insert(pc, own);
    Ok(reached)
}

fn build<N: Numbers>(
    flow: &mut Flow<N>,
    start: Pc,
    own: &Transition<N>,
    table: &Table<N>,
) -> Result<Option<Matrix<N>>, Stop> {
    let mut arrivals = flow.kernel(&(start..own.end), table.columns.clone(), table.len())?;
    let Some((Destination::At(_), mut entries)) = arrivals.pop() else { return Ok(None) };
    let fits = flow.transitions.reserve(entries.bytes(), &flow.context.meter);
    if !fits {
        return Ok(None);
    }
    flow.context.meter.spend(100 * entries.len())?;
    let origins = entries.column(Slot::ORIGIN);
    let before: Vec<_> =
        table.columns.iter().filter(|column| own.matters(column)).cloned().collect();
    let was_listed = |slot: Slot| before.iter().any(|(listed, _)| *listed == slot);
    entries.retain(|slot| was_listed(slot) || own.touched.binary_search(&slot).is_ok());

    let mut order: Vec<_> = (0..entries.len() as u32).collect();
    let store = |row: u32| entries.columns.iter().map(move |(_, column)| column.get(row as usize));
    order.sort_by(|&a, &b| store(a).cmp(store(b)));
    let entries = entries.gather(&order);
    let targets = Groups::of(
        entries.columns.iter().map(|(_, column)| column),
        entries.len(),
        &mut flow.context.meter,
    )?;
    flow.context.report.note(crate::engine::Path::Reused, flow.site(start));
    Ok(Some(Matrix {
        before,
        after: entries.gather_columns(&targets.firsts),
        rows: table.len(),
        sources: order.iter().map(|&row| origins.get(row as usize) as u32).collect(),
        weights: entries.weights,
        targets,
    }))
}
