//! Pushes a table through code, as H does: it splits at a branch and adds up at the join.
//!
//! [`Flow`] only decides what moves next, and by which means. All the mass that goes in comes out,
//! at the end of the span or as a [`Loss`], since every means sends each row to one or the other.
//!
//! The table at the earliest position always moves first ([`passage`]), so every path reaches a
//! join before anything leaves it. A counted loop is stepped; any other is solved in [`chain`].
//! To add a shortcut, write a module with an `offer` function, and list it in [`shortcuts`].

mod binomial;
mod blocks;
mod chain;
mod convolution;
mod cutting;
mod draw;
mod evaluate;
mod explain;
mod growth;
mod horizon;
mod kernel;
mod law;
mod law_cache;
mod merging;
mod mixture;
mod outlet;
mod passage;
mod pending;
mod proportion;
mod shortcuts;
mod step;
mod transition;
mod trimming;
mod weighing;

use std::ops::Range;

use pcfg_ir::SiteId;

pub use growth::{Growth, Variety};
pub use kernel::touched;
pub use law::{Outcomes, Psi};
pub use law_cache::LawCache;
pub use pending::{Arrivals, Destination, Loss};

use super::code::{Code, Effect, Pc, Slot};
use super::pools::is_in_pool;
use super::table::{Column, Numbers, Table, Weights};
use super::tally::Counting;
use super::{Context, Reason, Stop};
use crate::error::Error;
use crate::limits::Exhausted;

use explain::Messages;
use growth::GrowthWatch;
use horizon::Horizons;
use kernel::Regions;
use merging::Merger;
use outlet::Outlet;
use passage::Passage;
use pending::Pending;
use shortcuts::Offer;
use step::Step;
use transition::Transitions;
use weighing::Weighings;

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

pub struct Flow<'a, 'm, N: Numbers> {
    pub context: &'a mut Context<'m>,
    code: &'a Code,
    settings: Settings,
    /// What each `Loss::Faulted` stands for.
    pub faults: Vec<Error>,
    /// Room for the columns of a formula, so that no step allocates it.
    values: Vec<Column>,
    laws: LawCache<N>,
    merger: Merger,
    regions: Regions,
    transitions: Transitions<N>,
    weighings: Weighings<N>,
    horizons: Horizons,
    escapes: chain::Escapes,
    growth: GrowthWatch,
    /// The most rows since it was last reset.
    peak: usize,
}

impl<'a, 'm, N: Numbers> Flow<'a, 'm, N> {
    pub fn new(context: &'a mut Context<'m>, code: &'a Code, settings: Settings) -> Self {
        Self {
            code,
            faults: Vec::new(),
            values: Vec::new(),
            laws: LawCache::new(settings.depth, &context.meter),
            merger: Merger::new(code),
            regions: Regions::default(),
            transitions: Transitions::new(&context.meter),
            weighings: Weighings::new(),
            horizons: Horizons::default(),
            escapes: chain::Escapes::default(),
            growth: GrowthWatch::default(),
            peak: 0,
            settings,
            context,
        }
    }

    /// Where the mass of the whole program ends up.
    pub fn whole(&mut self) -> Result<Arrivals<N>, Stop> {
        self.run(&(Pc(0)..self.code.end()), Pc(0), Table::single(N::one()), Mode::Solve)
    }

    /// Where each of some stores goes through a span with one way out. Each table's `ORIGIN` says which.
    pub fn kernel(
        &mut self,
        span: &Range<Pc>,
        inputs: Vec<(Slot, Column)>,
        count: usize,
    ) -> Result<Arrivals<N>, Stop> {
        let inputs = Table::origins(inputs, count);
        kernel::of(self, span, inputs).map_err(|stop| self.locate(stop, span.start))
    }

    /// Moves a table from `start` until all its mass has left the span.
    fn run(
        &mut self,
        span: &Range<Pc>,
        start: Pc,
        table: Table<N>,
        mode: Mode,
    ) -> Result<Arrivals<N>, Stop> {
        let mut passage = Passage::new(span.end, mode);
        let mut current = Some((start, table));
        while let Some((pc, table)) = current {
            self.growth.watch(&table);
            let onward =
                self.advance(pc, table, &mut passage).map_err(|stop| self.locate(stop, pc))?;
            current = passage
                .next(pc, onward, self.code, &mut self.context.meter)
                .map_err(|exhausted| self.locate(exhausted.into(), pc))?;
        }
        Ok(passage.into_arrivals())
    }

    /// Does an instruction, or a whole loop or region that starts at it. Gives what goes on to the
    /// instruction's `next`.
    fn advance(
        &mut self,
        pc: Pc,
        mut table: Table<N>,
        passage: &mut Passage<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        self.check_size(pc, &table, passage.mode)?;
        for list in shortcuts::at(self.code.at(pc), table.len()) {
            for offer in list {
                match offer(self, pc, table, passage)? {
                    Offer::Taken => return Ok(None),
                    Offer::Declined(rest) => table = rest,
                }
            }
        }
        self.step(pc, table, passage)
    }

    /// Notes the table's size for the report, and gives up on one that is too wide.
    #[inline]
    fn check_size(&mut self, pc: Pc, table: &Table<N>, mode: Mode) -> Result<(), Stop> {
        let rows = table.len();
        self.peak = self.peak.max(rows);
        let longest = &mut self.context.report.longest_weight;
        *longest = table.weights.words().max(*longest);
        if rows > self.context.report.largest_table.0 {
            self.context.report.largest_table = (rows, self.site(pc));
        }
        if mode == Mode::Solve
            && let Some((most_rows, columns)) = self.settings.too_wide
            && rows > most_rows
            && table.varying() >= columns
            && !is_in_pool(self.code, pc)
        {
            return Err(Stop::Declined(Reason::TooWide));
        }
        Ok(())
    }

    #[inline]
    fn step(
        &mut self,
        pc: Pc,
        mut table: Table<N>,
        passage: &mut Passage<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let (effect, mode) = (&self.code.at(pc).effect, passage.mode);
        if matches!(effect, Effect::Draw { .. } | Effect::Score(_))
            || (matches!(effect, Effect::Repeat) && mode == Mode::Solve)
        {
            self.merge(pc, &mut table, mode)?;
        }
        let outlet = Outlet {
            context: self.context,
            settings: &self.settings,
            pending: &mut passage.pending,
        };
        let mut step =
            Step { pc, code: self.code, laws: &mut self.laws, faults: &mut self.faults, outlet };
        step.run(table, &mut self.values)
    }

    fn merge(&mut self, pc: Pc, table: &mut Table<N>, mode: Mode) -> Result<(), Exhausted> {
        match mode {
            Mode::Solve => table.merge(&mut self.context.meter),
            Mode::Explore => self.merger.merge_if_promising(pc, table, &mut self.context.meter),
        }
    }

    fn outlet<'o>(&'o mut self, pending: &'o mut Pending<N>) -> Outlet<'o, 'm, N> {
        Outlet { context: self.context, settings: &self.settings, pending }
    }

    fn site(&self, pc: Pc) -> SiteId {
        self.code.site(pc, self.context.instance.ir)
    }

    fn messages(&self) -> Messages<'_, 'm> {
        Messages::new(self.code, self.context)
    }

    #[cold]
    fn locate(&self, stop: Stop, pc: Pc) -> Stop {
        self.messages().locate(stop, pc, self.growth.latest())
    }
}
