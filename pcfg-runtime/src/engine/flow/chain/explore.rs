//! Lists a loop's states and the edges between them.
//!
//! Every state ends up with all its edges or with none, and one with none keeps its mass. So a
//! chain that is cut at a frontier gives true lower bounds, and says how much is missing.
//!
//! This is a breadth-first search, a batch of states at a time. A batch goes through one round as
//! one table, whose rows each have weight 1 and remember their origin. Rows of different origins
//! are never added up, so what arrives from each is exactly its edges.

use std::ops::Range;

use pcfg_ir::NodeId;

use super::far::Far;
use super::frontier::descend;
use super::proofs;
use super::states::{Batch, States};
use super::{is_draw, is_open};
use crate::engine::Stop;
use crate::engine::code::{Pc, Slot};
use crate::engine::flow::{Arrivals, Destination, Flow, Mode};
use crate::engine::table::{Column, Numbers, Table, Weights};
use crate::error::ErrorKind;
use crate::limits::Exhausted;

const FIRST_BATCH: usize = 8;
/// Batches are sized so that their tables stay near this many rows, and so in the cache.
const BATCH_ROWS: usize = 1 << 12;
/// How far past the frontier a loop is followed, in case it turns out to be finite.
const LOOKAHEAD_STATES: usize = 1 << 17;
const LOOKAHEAD_EDGES: usize = 16 * LOOKAHEAD_STATES;
const LOOKAHEAD_BATCHES: usize = 1 << 14;
const LOOKAHEAD_WORK: u64 = 400_000_000;
/// A loop that must be listed whole is first suspected of having no end at so many states.
const FIRST_SUSPICION: usize = 1 << 10;

pub(super) struct Explorer<'f, 'a, 'm, N: Numbers> {
    flow: &'f mut Flow<'a, 'm, N>,
    states: &'f mut States<N>,
    span: Range<Pc>,
    far: Far<'a>,
    batch_size: usize,
}

/// The edges from a batch to one group of states, a row for each.
struct NewEdges<N: Numbers> {
    group: usize,
    /// Positions in the batch.
    origins: Column,
    stores: Vec<u32>,
    weights: N::Weights,
    /// What each adds to the tally.
    steps: Column,
}

impl<'f, 'a, 'm, N: Numbers> Explorer<'f, 'a, 'm, N> {
    pub fn new(flow: &'f mut Flow<'a, 'm, N>, states: &'f mut States<N>, span: Range<Pc>) -> Self {
        Self { flow, states, span, far: Far::default(), batch_size: FIRST_BATCH }
    }

    pub fn with(self, far: Far<'a>) -> Self {
        Self { far, ..self }
    }

    /// Lists all that a table reaches. Gives the mass that starts in each state, by layer.
    pub fn explore(mut self, table: Table<N>) -> Result<Vec<Vec<N>>, Stop> {
        let is_open = is_open(self.flow, &self.span);
        let layers = self.enter(table, self.cutoff(is_open))?;
        let must_end =
            self.flow.settings.depth.is_none() && self.flow.context.tuning.tails != Some(false);
        let mut suspicion = if is_open && must_end { FIRST_SUSPICION } else { usize::MAX };
        while let Some(batch) = self.states.next_batch(self.batch_size) {
            self.expand(batch)?;
            if is_open {
                self.flow.context.meter.admit_open(self.states.len())?;
            }
            if self.states.len() >= suspicion {
                suspicion = 4 * self.states.len();
                if proofs::is_endless(self.flow, &self.span, self.states)? {
                    return Err(Exhausted::Endless.into());
                }
            }
        }
        if self.may_end_past_frontier() {
            self.look_ahead()?;
        }
        Ok(layers)
    }

    fn node(&self) -> NodeId {
        self.flow.code.at(self.span.start).node
    }

    fn cutoff(&self, is_open: bool) -> Option<f32> {
        let is_cut = is_open || self.flow.context.tuning.frontier.is_some();
        self.flow.settings.depth.filter(|_| is_cut).map(|depth| depth as f32)
    }

    /// Makes the first states of the rows that enter, and queues them.
    fn enter(
        &mut self,
        mut table: Table<N>,
        cutoff: Option<f32>,
    ) -> Result<Vec<Vec<N>>, Exhausted> {
        let (counting, context) = (&mut self.flow.settings.counting, &mut *self.flow.context);
        let tallies = counting.enter(&mut table, &mut context.pool, &mut context.meter)?;
        let group = self.states.group(Destination::Head(self.span.start));
        let starts = self.states.intern(group, &table, &mut context.meter)?;
        let layers: Vec<Vec<N>> =
            counting.layers(&tallies, &table.weights, &starts, self.states.len(), &context.pool);
        // A kernel may start from a later layer alone.
        let leading = layers.iter().find(|layer| layer.iter().any(|mass| !mass.is_zero()));
        self.states.start_from(leading.unwrap_or(&layers[0]), cutoff);
        Ok(layers)
    }

    fn may_end_past_frontier(&self) -> bool {
        let context = &self.flow.context;

        self.states.frontier.cutoff.is_some()
            && !is_draw(self.flow, self.span.start)
            && context.tuning.frontier.is_none()
            && !context.endless.contains(&self.node())
    }

    /// Goes on past the frontier, since a loop that turns out finite has an exact answer. If it
    /// does not, the edges found out there are dropped.
    fn look_ahead(&mut self) -> Result<(), Stop> {
        let within_frontier = self.states.frontier.followed().to_vec();
        if self.states.are_all_followed() {
            return Ok(());
        }
        let may_prove = self.flow.context.tuning.tails != Some(false);
        if may_prove && proofs::is_endless(self.flow, &self.span, self.states)?
            || !self.ends_soon()?
        {
            let node = self.node();
            self.flow.context.endless.insert(node);
            self.states.edges.keep_only(&within_frontier);
        }
        Ok(())
    }

    /// Expands a bounded number of further states, and gives whether those were all.
    fn ends_soon(&mut self) -> Result<bool, Stop> {
        self.states.lift_cutoff();
        let most_work =
            self.flow.context.meter.work().saturating_mul(4).saturating_add(LOOKAHEAD_WORK);
        let most_states = self.states.len() + LOOKAHEAD_STATES;
        let most_edges = self.states.edges.len() + LOOKAHEAD_EDGES;
        for _ in 0..LOOKAHEAD_BATCHES {
            let Some(batch) = self.states.next_batch(self.batch_size) else { return Ok(true) };
            match self.expand(batch) {
                Ok(()) => {}
                // A fault out here is real, but a value too long to follow only ends the look.
                Err(Stop::Failed(error)) if error.kind() == ErrorKind::Limit => break,
                Err(other) => return Err(other),
            }
            if self.states.len() > most_states
                || self.states.edges.len() > most_edges
                || self.flow.context.meter.work() > most_work
            {
                break;
            }
            if self.flow.context.meter.admit_open(2 * self.states.len()).is_err() {
                break;
            }
        }
        Ok(false)
    }

    /// Finds the edges of a batch, and queues the states that they lead to.
    fn expand(&mut self, mut batch: Batch) -> Result<(), Stop> {
        let has_proof = self.far.escape.is_some() || self.far.walk.is_some();
        if let Some(depth) = self.flow.settings.depth.filter(|_| has_proof) {
            let (sources, arrivals) = self.far.serve(&mut batch, depth, self.flow.context)?;
            self.add_edges(&sources, arrivals)?;
        }
        let Batch { head, states: sources, columns } = batch;
        if sources.is_empty() {
            return Ok(());
        }
        let arrivals = self.run_round(head, Table::origins(columns, sources.len()))?;
        self.add_edges(&sources, arrivals)
    }

    /// Each row's origin is a position among the sources.
    fn add_edges(&mut self, sources: &[usize], arrivals: Arrivals<N>) -> Result<(), Stop> {
        let mut found = Vec::with_capacity(arrivals.len());
        for (destination, table) in arrivals {
            found.push(self.edges_to(destination, table)?);
        }
        self.make_room(sources, &found)?;
        for edges in found {
            self.link(sources, edges);
        }
        Ok(())
    }

    /// Takes a table to the next head, exit or loss, and sizes the next batch by how it grew.
    fn run_round(&mut self, head: Pc, table: Table<N>) -> Result<Arrivals<N>, Stop> {
        let rows = table.len();
        let outer_peak = std::mem::take(&mut self.flow.peak);
        let arrivals = self.flow.run(&self.span, head, table, Mode::Explore);
        let arrivals = arrivals.map_err(|stop| self.blame_growth(stop))?;
        let peak = std::mem::replace(&mut self.flow.peak, outer_peak).max(1);
        self.batch_size = (rows * BATCH_ROWS / peak).clamp(1, 4 * self.batch_size).min(BATCH_ROWS);
        Ok(arrivals)
    }

    /// Time or memory that runs out in a small batch is the fault of the whole loop.
    fn blame_growth(&self, stop: Stop) -> Stop {
        match stop {
            Stop::Exhausted(exhausted, _) if self.states.len() > self.flow.peak => exhausted.into(),
            stop => stop,
        }
    }

    /// Numbers the stores that arrived at one destination.
    fn edges_to(
        &mut self,
        destination: Destination,
        mut table: Table<N>,
    ) -> Result<NewEdges<N>, Stop> {
        let pc = match destination {
            Destination::At(pc) | Destination::Head(pc) => pc,
            Destination::Lost(_) => self.flow.code.end(),
        };
        self.flow.merge(pc, &mut table, Mode::Explore)?;
        let origins = table.column(Slot::ORIGIN);
        table.remove(&[Slot::ORIGIN]);
        let (counting, context) = (&self.flow.settings.counting, &mut *self.flow.context);
        let steps = match destination {
            Destination::Head(_) => {
                counting.end_round(&mut table, &mut context.pool, &mut context.meter)?
            }
            Destination::At(_) | Destination::Lost(_) => Column::ZERO,
        };
        self.states.edges.expect(&table.weights);
        let group = self.states.group(destination);
        let stores = self.states.intern(group, &table, &mut context.meter)?;
        Ok(NewEdges { group, origins, stores, weights: table.weights, steps })
    }

    fn make_room(&mut self, sources: &[usize], found: &[NewEdges<N>]) -> Result<(), Exhausted> {
        let mut counts = vec![0; sources.len()];
        for edges in found {
            for row in 0..edges.stores.len() {
                counts[edges.origins.get(row) as usize] += 1;
            }
        }
        let with_steps = self.flow.settings.counting.has_layers();
        self.states.edges.make_room(sources, &counts, with_steps, &mut self.flow.context.meter)
    }

    /// Puts edges into the chain, and queues those of their targets that go round again.
    fn link(&mut self, sources: &[usize], edges: NewEdges<N>) {
        let NewEdges { group, origins, stores, weights, steps } = edges;
        let states = &mut *self.states;
        let goes_on = states.groups[group].head().is_some();
        for (row, store) in stores.into_iter().enumerate() {
            let (source, weight) = (sources[origins.get(row) as usize], weights.get(row));
            if goes_on {
                let depth = states.frontier.depth(source);
                states.reach(group, store, || descend(depth, weight.log2()));
            }
            let target = states.groups[group].states[store as usize];
            states.edges.push(source, target, weight, steps.get(row));
        }
    }
}
