//! Evaluates a region once for each distinct input. ω is linear, so the result serves every row.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::pending::{Arrivals, Destination, Pending};
use super::{Flow, Mode};
use crate::engine::Stop;
use crate::engine::tally::{self, Counting};

use crate::engine::code::{Code, Effect, Instr, Pc, Slot};
use crate::engine::table::{Buckets, Column, Groups, Numbers, Table};

const LEAST_ROWS: usize = 48;
const MAX_REGION: usize = 512;

struct Region {
    end: Pc,
    touched: Vec<Slot>,
    solves: bool,
}

/// Found when first wanted, since small programs never do.
#[derive(Default)]
pub struct Regions {
    found: FxHashMap<Pc, Option<Rc<Region>>>,
}

impl Regions {
    /// The region from here, if it draws enough to be worth reusing.
    fn at(&mut self, code: &Code, start: Pc) -> Option<Rc<Region>> {
        let region = self.found.entry(start).or_insert_with(|| {
            let end = code.region(start, MAX_REGION)?.end;
            let instrs = code.between(&(start..end));
            let draws =
                instrs.iter().filter(|instr| matches!(instr.effect, Effect::Draw { .. })).count();
            let loops = instrs.iter().any(|instr| instr.heads.is_some());
            (draws >= if loops { 1 } else { 2 })
                .then(|| Rc::new(Region { end, touched: touched(instrs), solves: solves(instrs) }))
        });
        region.clone()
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

impl<N: Numbers> Flow<'_, '_, N> {
    /// Where each of some stores goes through a span with one way out. Each table's `ORIGIN` says which.
    pub fn kernel(
        &mut self,
        span: &Range<Pc>,
        inputs: Vec<(Slot, Column)>,
        count: usize,
    ) -> Result<Arrivals<N>, Stop> {
        let inputs = Table::<N>::origins(inputs, count);
        let mut arrivals = Vec::new();
        if solves(self.code.between(span)) {
            // A linear system has one right-hand side, so each store goes alone.
            let mut pending = Pending::new();
            for origin in 0..count as u32 {
                let mut alone = inputs.gather(&[origin]);
                alone.remove(&[Slot::ORIGIN]);
                for (place, mut table) in self.run(span, span.start, alone, Mode::Solve)? {
                    table.set(Slot::ORIGIN, Column::Same(origin.into()));
                    pending
                        .add(place, table, &mut self.context.meter)
                        .map_err(|exhausted| self.limit(exhausted, span.start))?;
                }
            }
            while let Some(arrival) = pending
                .pop(&mut self.context.meter)
                .map_err(|exhausted| self.limit(exhausted, span.start))?
            {
                arrivals.push(arrival);
            }
        } else {
            arrivals = self.run(span, span.start, inputs, Mode::Explore)?;
        }
        for (_, table) in &mut arrivals {
            table
                .merge(&mut self.context.meter)
                .map_err(|exhausted| self.limit(exhausted, span.start))?;
        }
        Ok(arrivals)
    }

    /// Gives the table back if no region here is worth it.
    pub(super) fn try_kernel(
        &mut self,
        pc: Pc,
        mut table: Table<N>,
        mode: Mode,
        pending: &mut Pending<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let (instr, tuning) = (self.code.at(pc), self.context.tuning);
        let eager = tuning.kernels == Some(true);
        if tuning.kernels == Some(false)
            || (table.len() < LEAST_ROWS && !eager)
            || (instr.heads.is_none() && !matches!(instr.effect, Effect::Branch(_)))
        {
            return Ok(Some(table));
        }
        let usable = |region: &Rc<Region>| {
            !region.solves
                || (mode == Mode::Solve && matches!(self.settings.counting, Counting::Off))
        };
        let Some(region) = self.regions.at(self.code, pc).filter(usable) else {
            return Ok(Some(table));
        };
        let is_input = |slot: Slot| region.touched.binary_search(&slot).is_ok();
        if !eager
            && !table.columns.iter().any(|(slot, column)| {
                !tally::is_label(*slot) && column.varies() && !is_input(*slot)
            })
        {
            return Ok(Some(table));
        }
        self.merge(pc, &mut table, Mode::Solve)?;
        let inputs = || table.columns.iter().filter(|(slot, _)| is_input(*slot));
        let groups =
            Groups::of(inputs().map(|(_, column)| column), table.len(), &mut self.context.meter)?;
        if !eager && groups.len() * if region.solves { groups.len() } else { 4 } > table.len() {
            return Ok(Some(table));
        }
        self.context.report.reused.insert(self.site(pc));
        let distinct =
            inputs().map(|(slot, column)| (*slot, column.gather(&groups.firsts))).collect();
        table.retain(|slot| !is_input(slot));
        for (place, mut outcomes) in self.kernel(&(pc..region.end), distinct, groups.len())? {
            let origins = outcomes.column(Slot::ORIGIN);
            let buckets =
                Buckets::of((0..outcomes.len()).map(|row| origins.get(row) as u32), groups.len());
            outcomes.remove(&[Slot::ORIGIN]);
            let rows = if let Destination::Lost(_) = place {
                tally::labels_of(&table)
            } else {
                table.clone()
            };
            match (rows.join(&groups.of_row, &outcomes, &buckets, &mut self.context.meter)?, place)
            {
                (Some(lost), Destination::Lost(loss)) => self.lose(loss, lost, pending)?,
                (Some(onward), _) => pending.add(place, onward, &mut self.context.meter)?,
                (None, _) => {}
            }
        }
        Ok(None)
    }
}
