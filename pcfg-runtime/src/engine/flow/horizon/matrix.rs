//! One round of a counted loop, as a matrix over the stores that it can reach.
//!
//! The search is breadth first, so it knows the round in which each store first occurs. The stores
//! that go round again are the first states. Exits and losses follow, and have no edges out.

use std::ops::Range;

use super::index::Stretch;
use crate::engine::Stop;
use crate::engine::code::Slot;
use crate::engine::flow::{Arrivals, Destination, Flow, Mode};
use crate::engine::table::{Column, Interner, Numbers, Table, Weights};
use crate::limits::{Exhausted, Reservation};

/// Batches are sized so that their edges stay near this many, and so in the cache.
const BATCH_EDGES: usize = 1 << 14;
const FIRST_BATCH: usize = 16;
/// What the methods that use a matrix need for each edge or state, beside the matrix.
const WORKING_BYTES: usize = 64;

pub struct Matrix<N: Numbers> {
    /// The first is the loop's `Repeat`.
    places: Vec<(Destination, Interner)>,
    blocks: Vec<Block<N>>,
    edges: usize,
    memory: Reservation,
}

/// Some edges to one place.
pub struct Block<N: Numbers> {
    place: usize,
    pub sources: Vec<u32>,
    /// Stores of that place while the search lasts, and then states.
    pub targets: Vec<u32>,
    pub weights: N::Weights,
}

impl<N: Numbers> Matrix<N> {
    /// The matrix whose first states are some distinct stores, if it is found within so much work.
    pub fn search(
        flow: &mut Flow<N>,
        stretch: &Stretch,
        columns: &[(Slot, Column)],
        rows: usize,
        work: u64,
    ) -> Result<Option<Self>, Stop> {
        let mut stores = Interner::default();
        let columns: Vec<_> =
            columns.iter().filter(|(slot, _)| *slot != stretch.slot).cloned().collect();
        stores.intern(&columns, rows);
        let has_origins = columns.iter().any(|(slot, _)| *slot == Slot::ORIGIN);
        if has_origins || stores.len() != rows {
            return Ok(None);
        }
        let mut matrix = Self {
            places: vec![(Destination::At(stretch.repeat), stores)],
            blocks: Vec::new(),
            edges: 0,
            memory: flow.context.meter.reservation(),
        };
        let largest_table = flow.context.report.largest_table;
        let allowance = flow.context.meter.restrict(work);
        let closed = matrix.close(flow, stretch, work);
        flow.context.meter.restore(allowance);
        flow.context.report.largest_table = largest_table;
        match closed {
            Ok(true) => Ok(Some(matrix.numbered())),
            Err(stop @ Stop::Exhausted(Exhausted::Cancelled | Exhausted::Time(_), _)) => Err(stop),
            // Stepping meets whatever else went wrong, if it is real.
            Ok(false) | Err(_) => Ok(None),
        }
    }

    /// Finds the edges of every store, and gives whether that could be done.
    fn close(&mut self, flow: &mut Flow<N>, stretch: &Stretch, work: u64) -> Result<bool, Stop> {
        let most_bytes = flow.context.meter.free_bytes() / 4;
        let most_work = flow.context.meter.work().saturating_add(work);
        let (mut done, mut batch) = (0, FIRST_BATCH);
        for _ in 0..stretch.rounds {
            let known = self.live();
            while done < known {
                let (sources, edges) = (done..known.min(done + batch), self.edges);
                let fits =
                    self.memory.bytes() <= most_bytes && flow.context.meter.work() <= most_work;
                if !fits || !self.expand(flow, stretch, &sources)? {
                    return Ok(false);
                }
                batch =
                    (sources.len() * BATCH_EDGES / (self.edges - edges + 1)).clamp(1, BATCH_EDGES);
                done = sources.end;
            }
            if done == self.live() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes some stores through a round. Gives whether the index moved once, and stayed inside.
    fn expand(
        &mut self,
        flow: &mut Flow<N>,
        stretch: &Stretch,
        sources: &Range<usize>,
    ) -> Result<bool, Stop> {
        let columns = self.places[0].1.columns(sources.start as u32..sources.end as u32);
        let mut table = Table::origins(columns, sources.len());
        table.set(stretch.slot, Column::Same(stretch.first));
        let span = flow.code.at(stretch.repeat).next..stretch.repeat;
        for (destination, mut table) in flow.run(&span, stretch.repeat, table, Mode::Explore)? {
            let goes_round = destination == self.places[0].0;
            let expected = goes_round.then_some(Column::Same(stretch.second));
            if table.find(stretch.slot) != expected.as_ref() {
                return Ok(false);
            }
            let meter = &mut flow.context.meter;
            table.merge(meter)?;
            let origins = table.column(Slot::ORIGIN);
            table.remove(&[Slot::ORIGIN, stretch.slot]);
            meter.spend(800 + table.len() * (8 + 2 * table.varying()))?;
            let place = self.place(destination);
            let stores = &mut self.places[place].1;
            let (count, bytes) = (stores.len(), stores.bytes());
            let targets = stores.intern(&table.columns, table.len());
            let added = stores.len() - count;
            meter.spend(150 * added)?;
            self.memory.grow(stores.bytes().saturating_sub(bytes) + table.weights.bytes());
            self.memory.grow(size_of::<Block<N>>() + WORKING_BYTES * (added + table.len()));
            meter.admit(stores.len(), 0)?;
            self.edges += table.len();
            let source = |row| sources.start as u32 + origins.get(row) as u32;
            let sources = (0..table.len()).map(source).collect();
            self.blocks.push(Block { place, sources, targets, weights: table.weights });
        }
        Ok(true)
    }

    fn place(&mut self, destination: Destination) -> usize {
        if let Some(known) = self.places.iter().position(|(own, _)| *own == destination) {
            return known;
        }
        self.places.push((destination, Interner::default()));
        self.places.len() - 1
    }

    fn first_state(&self, place: usize) -> usize {
        self.places[..place].iter().map(|(_, stores)| stores.len()).sum()
    }

    fn numbered(mut self) -> Self {
        let firsts: Vec<_> = (0..self.places.len()).map(|place| self.first_state(place)).collect();
        for block in &mut self.blocks {
            block.targets.iter_mut().for_each(|target| *target += firsts[block.place] as u32);
        }
        self
    }

    /// How many states go round again.
    pub fn live(&self) -> usize {
        self.places[0].1.len()
    }

    pub fn states(&self) -> usize {
        self.first_state(self.places.len())
    }

    pub fn edges(&self) -> usize {
        self.edges
    }

    /// No two edges have the same source and target.
    pub fn blocks(&self) -> &[Block<N>] {
        &self.blocks
    }

    /// The tables that give some distinct states these weights.
    pub fn tables<M: Numbers>(&self, states: &[u32], weights: &M::Weights) -> Arrivals<M> {
        let mut arrivals = Vec::new();
        for (place, (destination, stores)) in self.places.iter().enumerate() {
            let first = self.first_state(place) as u32;
            let own = first..first + stores.len() as u32;
            let rows: Vec<_> = (0..states.len() as u32)
                .filter(|&row| own.contains(&states[row as usize]))
                .collect();
            if !rows.is_empty() {
                let columns = stores.columns(rows.iter().map(|&row| states[row as usize] - first));
                arrivals.push((*destination, Table::new(columns, weights.gather(&rows))));
            }
        }
        arrivals
    }
}
