//! Pushes a table through code, as H does: it splits at a branch and adds up at the join.
//!
//! The table at the earliest position always moves first, so every path reaches a join before
//! anything leaves it. A counted loop is stepped; any other is solved in [`chain`].

mod chain;
mod cutting;
mod draw;
mod evaluate;
mod explain;
mod growth;
mod kernel;
mod law;
mod pending;
mod step;
mod transition;

use std::ops::Range;

use pcfg_ir::SiteId;

pub use growth::{Growth, Variety};
pub use kernel::touched;
pub use pending::{Arrivals, Destination, Loss};

use super::code::{Code, Effect, Pc, Slot};
use super::table::{Column, Numbers, Table, Weights};
use super::tally::Counting;
use super::{Context, Reason, Stop};
use crate::error::Error;
use crate::limits::Exhausted;

use pending::Pending;

/// A smaller table is not to blame for any limit.
const LEAST_DESCRIBED: usize = 500;

#[derive(Clone)]
pub struct Settings {
    /// Runs that are this many bits less likely than others may be left unexplored.
    pub depth: Option<f64>,
    pub counting: Counting,
    /// Give up on a table with this many rows and varying columns: it may factor.
    pub too_wide: Option<(usize, usize)>,
    /// Starting stores may never occur together, so a fault is only an outcome.
    pub keep_faults: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Solve,
    /// Rows have several origins, and stop at the head of any loop that is to be solved.
    Explore,
}

/// The state of one passage through a span of code.
struct Run<N: Numbers> {
    mode: Mode,
    pending: Pending<N>,
    /// The current table came from before its position, not round a loop.
    entering: bool,
    rounds: cutting::Rounds,
}

pub struct Flow<'a, 'm, N: Numbers> {
    pub context: &'a mut Context<'m>,
    code: &'a Code,
    settings: Settings,
    pub faults: Vec<Error>,
    values: Vec<Column>,
    remembered: draw::Remembered<N>,
    regions: kernel::Regions,
    transitions: transition::Transitions<N>,
    /// For each position, how many merges in a row have found no equal stores.
    futile_merges: Vec<u32>,
    /// The most rows since it was last reset.
    peak: usize,
    /// What varies in the latest large table. That is gone by the time a limit is met.
    growth: Growth,
    described_rows: usize,
}

impl<'a, 'm, N: Numbers> Flow<'a, 'm, N> {
    pub fn new(context: &'a mut Context<'m>, code: &'a Code, settings: Settings) -> Self {
        Self {
            code,
            settings,
            faults: Vec::new(),
            values: Vec::new(),
            remembered: draw::Remembered::new(&context.meter),
            regions: kernel::Regions::default(),
            transitions: transition::Transitions::new(&context.meter),
            futile_merges: Vec::new(),
            peak: 0,
            growth: Growth::default(),
            described_rows: 0,
            context,
        }
    }

    /// Where the mass of the whole program ends up.
    pub fn whole(&mut self) -> Result<Arrivals<N>, Stop> {
        self.run(&(Pc(0)..self.code.end()), Pc(0), Table::single(N::one()), Mode::Solve)
    }

    fn site(&self, pc: Pc) -> SiteId {
        self.code.site(pc, self.context.instance.ir)
    }

    fn run(
        &mut self,
        span: &Range<Pc>,
        start: Pc,
        table: Table<N>,
        mode: Mode,
    ) -> Result<Arrivals<N>, Stop> {
        let mut run = Run {
            mode,
            pending: Pending::new(),
            entering: false,
            rounds: cutting::Rounds::default(),
        };
        let (mut pc, mut current) = (start, Some(table));
        let mut arrivals = Vec::new();
        while let Some(table) = current.take() {
            self.describe(&table);
            let onward = self
                .advance(pc, table, &mut run)
                .and_then(|onward| Ok(self.next(pc, onward, span, &mut run, &mut arrivals)?));
            if let Some((next, table)) = onward.map_err(|stop| self.explain(stop, pc))? {
                (pc, current) = (next, Some(table));
            }
        }
        Ok(arrivals)
    }

    /// Keeps the description up to date as tables grow, at a cost in proportion to the largest.
    fn describe(&mut self, table: &Table<N>) {
        if table.len() > LEAST_DESCRIBED.max(self.described_rows + self.described_rows / 2) {
            self.described_rows = table.len();
            self.growth = Growth::of(&table.columns);
        }
    }

    /// The table that moves next. Whatever has left the span by then has arrived.
    fn next(
        &mut self,
        from: Pc,
        mut onward: Option<Table<N>>,
        span: &Range<Pc>,
        run: &mut Run<N>,
        arrivals: &mut Arrivals<N>,
    ) -> Result<Option<(Pc, Table<N>)>, Exhausted> {
        let (instr, meter) = (self.code.at(from), &mut self.context.meter);
        run.entering = onward.is_none() || !matches!(instr.effect, Effect::Repeat);
        let place = Destination::At(instr.next);
        if let Some(table) =
            onward.take_if(|_| run.pending.earliest().is_some_and(|earliest| earliest <= place))
        {
            run.pending.add(place, table, meter)?;
        }
        loop {
            let next = match onward.take() {
                Some(table) => Some((place, table)),
                None => run.pending.pop(meter)?,
            };
            match next {
                None => return Ok(None),
                Some((Destination::At(pc), table)) if pc < span.end => {
                    if run.mode == Mode::Solve || self.code.at(pc).solved_loop().is_none() {
                        return Ok(Some((pc, table)));
                    }
                    run.pending.add(Destination::Head(pc), table, meter)?;
                }
                Some(arrival) => arrivals.push(arrival),
            }
        }
    }

    /// Does an instruction, or a whole loop or region that starts at it. Gives what goes on to `next`.
    fn advance(
        &mut self,
        pc: Pc,
        table: Table<N>,
        run: &mut Run<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let (mode, pending) = (run.mode, &mut run.pending);
        if matches!(self.code.at(pc).effect, Effect::Repeat)
            && let Some(work_per_round) = run.rounds.count(pc, self.context.meter.work())
            && let (Mode::Solve, Some(depth)) = (mode, self.settings.depth)
        {
            let candidate = cutting::Candidate { table: &table, repeat: pc, work_per_round };
            if candidate.may_be_cut(depth, pending, self.code, self.context) {
                self.lose(Loss::Unexplored, table, pending)?;
                return Ok(None);
            }
        }
        let rows = table.len();
        self.peak = self.peak.max(rows);
        let longest = &mut self.context.report.longest_weight;
        *longest = table.weights.words().max(*longest);
        if rows > self.context.report.largest_table.0 {
            self.context.report.largest_table = (rows, self.site(pc));
        }
        if mode == Mode::Solve
            && self
                .settings
                .too_wide
                .is_some_and(|(most, columns)| rows > most && table.varying() >= columns)
        {
            return Err(Stop::Declined(Reason::TooWide));
        }
        let untouched =
            if run.entering { self.try_kernel(pc, table, mode, pending)? } else { Some(table) };
        let Some(mut table) = untouched else { return Ok(None) };
        if let Some(own) = self.code.at(pc).solved_loop().filter(|_| mode == Mode::Solve) {
            for (place, table) in chain::solve(self, pc..own.end, table)? {
                pending.add(place, table, &mut self.context.meter)?;
            }
            return Ok(None);
        }
        let repeats = run.rounds.total() >= transition::LEAST_ROUNDS
            || self.context.tuning.kernels == Some(true);
        if mode == Mode::Solve
            && repeats
            && let Some(next) = self.try_transition(pc, &mut table)?
        {
            pending.add(Destination::At(next), table, &mut self.context.meter)?;
            return Ok(None);
        }
        self.step(pc, table, mode, pending)
    }

    fn lose(&mut self, loss: Loss, table: Table<N>, pending: &mut Pending<N>) -> Result<(), Stop> {
        let Some(mut table) = self.settings.counting.probabilities(table) else { return Ok(()) };
        table.retain(|slot| slot == Slot::ORIGIN);
        table.merge(&mut self.context.meter)?;
        Ok(pending.add(Destination::Lost(loss), table, &mut self.context.meter)?)
    }
}
