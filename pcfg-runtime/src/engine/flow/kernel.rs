//! Evaluates a region once for each distinct input, in place of once for each row.
//!
//! A region has one way in and one way out, and what it does depends only on the slots that it
//! touches. ω is linear, so the result for one input, times a row's weight, is the result for that
//! row. A region that solves a loop is reused only without counters, and not while exploring.
//! `Tuning::kernels` forces this on or off.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::passage::Passage;
use super::pending::{Arrivals, Destination, Pending};
use super::{Flow, Mode, Offer};
use crate::engine::Stop;
use crate::engine::code::{Code, Effect, Instr, Pc, Slot};
use crate::engine::table::{Buckets, Column, Groups, Numbers, Table};
use crate::engine::tally::{self, Counting};

const LEAST_ROWS: usize = 48;
const MAX_REGION: usize = 512;

struct Region {
    end: Pc,
    touched: Vec<Slot>,
    solves: bool,
}

impl Region {
    /// The region from here, if it draws enough to be worth reusing.
    fn find(code: &Code, start: Pc) -> Option<Self> {
        let end = code.region(start, MAX_REGION)?.end;
        let instrs = code.between(&(start..end));
        let draws =
            instrs.iter().filter(|instr| matches!(instr.effect, Effect::Draw { .. })).count();
        let loops = instrs.iter().any(|instr| instr.heads.is_some());
        let least_draws = if loops { 1 } else { 2 };
        (draws >= least_draws).then(|| Self {
            end,
            touched: touched(instrs),
            solves: solves(instrs),
        })
    }

    fn touches(&self, slot: Slot) -> bool {
        self.touched.binary_search(&slot).is_ok()
    }

    /// Whether rows differ in a variable that the region ignores, so that some may share an input.
    fn may_share<N: Numbers>(&self, table: &Table<N>) -> bool {
        table.columns.iter().any(|(slot, column)| {
            !tally::is_label(*slot) && column.varies() && !self.touches(*slot)
        })
    }

    fn pays(&self, inputs: usize, rows: usize) -> bool {
        let rows_per_input = if self.solves { inputs } else { 4 };
        inputs * rows_per_input <= rows
    }
}

/// Found when first wanted, since small programs never do.
#[derive(Default)]
pub struct Regions {
    found: FxHashMap<Pc, Option<Rc<Region>>>,
}

impl Regions {
    fn at(&mut self, code: &Code, start: Pc) -> Option<Rc<Region>> {
        self.found.entry(start).or_insert_with(|| Region::find(code, start).map(Rc::new)).clone()
    }
}

/// The slots that some instructions read or write, sorted.
pub fn touched(instrs: &[Instr]) -> Vec<Slot> {
    let mut all: Vec<_> =
        instrs.iter().flat_map(|instr| instr.reads().chain(instr.writes())).collect();
    all.sort_unstable_by_key(|slots| slots.first);
    let mut touched = Vec::new();
    for slots in all {
        let from =
            touched.last().map_or(0, |last: &Slot| last.index() + 1).max(slots.first.index());
        touched.extend((from..slots.indices().end).map(Slot::new));
    }
    touched
}

fn solves(instrs: &[Instr]) -> bool {
    instrs.iter().any(|instr| instr.solved_loop().is_some())
}

/// Where each row of `inputs` goes through a span with one way out, told apart by `ORIGIN`.
pub(super) fn of<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    inputs: Table<N>,
) -> Result<Arrivals<N>, Stop> {
    let mut arrivals = if solves(flow.code.between(span)) {
        one_by_one(flow, span, &inputs)?
    } else {
        flow.run(span, span.start, inputs, Mode::Explore)?
    };
    for (_, table) in &mut arrivals {
        table.merge(&mut flow.context.meter)?;
    }
    Ok(arrivals)
}

/// A linear system has one right-hand side, so each store goes alone.
fn one_by_one<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    inputs: &Table<N>,
) -> Result<Arrivals<N>, Stop> {
    let mut pending = Pending::new();
    for origin in 0..inputs.len() as u32 {
        let mut alone = inputs.gather(&[origin]);
        alone.remove(&[Slot::ORIGIN]);
        for (place, mut table) in flow.run(span, span.start, alone, Mode::Solve)? {
            table.set(Slot::ORIGIN, Column::Same(origin.into()));
            pending.add(place, table, &mut flow.context.meter)?;
        }
    }
    let mut arrivals = Vec::new();
    while let Some(arrival) = pending.pop(&mut flow.context.meter)? {
        arrivals.push(arrival);
    }
    Ok(arrivals)
}

/// Takes the table through the region that starts at `pc`, if enough rows share their inputs.
#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let instr = flow.code.at(pc);
    let wanted = flow.context.tuning.kernels.unwrap_or(table.len() >= LEAST_ROWS);
    let may_start = instr.heads.is_some() || matches!(instr.effect, Effect::Branch(_));
    if !(passage.entering && wanted && may_start) {
        return Ok(Offer::Declined(table));
    }
    let may_solve = passage.mode == Mode::Solve && matches!(flow.settings.counting, Counting::Off);
    match flow.regions.at(flow.code, pc) {
        Some(region) if may_solve || !region.solves => {
            reuse(flow, pc, &region, table, &mut passage.pending)
        }
        Some(_) | None => Ok(Offer::Declined(table)),
    }
}

fn reuse<N: Numbers>(
    flow: &mut Flow<N>,
    start: Pc,
    region: &Region,
    mut table: Table<N>,
    pending: &mut Pending<N>,
) -> Result<Offer<N>, Stop> {
    let forced = flow.context.tuning.kernels == Some(true);
    if !forced && !region.may_share(&table) {
        return Ok(Offer::Declined(table));
    }
    let meter = &mut flow.context.meter;
    table.merge(meter)?;
    let inputs = || table.columns.iter().filter(|(slot, _)| region.touches(*slot));
    let groups = Groups::of(inputs().map(|(_, column)| column), table.len(), meter)?;
    if !forced && !region.pays(groups.len(), table.len()) {
        return Ok(Offer::Declined(table));
    }
    flow.context.report.note(crate::engine::Path::Reused, flow.site(start));
    let distinct = inputs().map(|(slot, column)| (*slot, column.gather(&groups.firsts))).collect();
    table.retain(|slot| !region.touches(slot));
    for (place, mut outcomes) in flow.kernel(&(start..region.end), distinct, groups.len())? {
        let origins = outcomes.column(Slot::ORIGIN);
        let buckets =
            Buckets::of((0..outcomes.len()).map(|row| origins.get(row) as u32), groups.len());
        outcomes.remove(&[Slot::ORIGIN]);
        let is_lost = matches!(place, Destination::Lost(_));
        let rows = if is_lost { tally::labels_of(&table) } else { table.clone() };
        let joined = rows.join(&groups.of_row, &outcomes, &buckets, &mut flow.context.meter)?;
        match (joined, place) {
            (Some(lost), Destination::Lost(loss)) => flow.outlet(pending).lose(loss, lost)?,
            (Some(onward), _) => pending.add(place, onward, &mut flow.context.meter)?,
            (None, _) => {}
        }
    }
    Ok(Offer::Taken)
}
