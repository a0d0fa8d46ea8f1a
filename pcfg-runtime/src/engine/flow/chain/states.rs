//! Numbers the states of a loop, and queues those whose edges are still to be found.

use std::collections::VecDeque;

use super::edges::Edges;
use super::frontier::Frontier;
use crate::engine::code::{Pc, Slot};
use crate::engine::flow::Destination;
use crate::engine::symbolic::Store;
use crate::engine::table::{Column, Interner, Numbers, Table};
use crate::limits::{Exhausted, Meter, Reservation, cost};

/// Roughly how many stores are enough for a message, or to look for a pattern in.
const SAMPLE_STORES: usize = 10_000;

/// The states at one destination: the head of a loop, an exit or a loss.
pub struct StatesAt {
    pub destination: Destination,
    pub stores: Interner,
    /// Each store's state.
    pub states: Vec<u32>,
    /// Stores whose edges are still to be found.
    queue: VecDeque<u32>,
}

impl StatesAt {
    /// The head that these are at. No other states have edges.
    pub fn head(&self) -> Option<Pc> {
        match self.destination {
            Destination::Head(head) => Some(head),
            Destination::At(_) | Destination::Lost(_) => None,
        }
    }

    /// With room for every store to be in the queue.
    fn bytes(&self) -> usize {
        self.stores.bytes() + 2 * size_of_val(&self.states[..])
    }
}

/// Some states at one head, whose edges are found together.
pub struct Batch {
    pub head: Pc,
    pub states: Vec<usize>,
    pub columns: Vec<(Slot, Column)>,
}

impl Batch {
    pub fn keep(&mut self, rows: &[u32]) {
        if rows.len() < self.states.len() {
            self.states = rows.iter().map(|&row| self.states[row as usize]).collect();
            self.columns.iter_mut().for_each(|(_, column)| *column = column.gather(rows));
        }
    }
}

pub struct States<N> {
    /// The first group is at the head of the loop itself.
    pub groups: Vec<StatesAt>,
    pub edges: Edges<N>,
    pub frontier: Frontier,
    memory: Reservation,
}

impl<N: Numbers> States<N> {
    /// What solving will need for each state: its masses, and its place among the components.
    const SOLVING_BYTES: usize = 2 * size_of::<N>() + 7 * size_of::<u32>();

    pub fn new(meter: &Meter) -> Self {
        Self {
            groups: Vec::new(),
            edges: Edges::new(),
            frontier: Frontier::default(),
            memory: meter.reservation(),
        }
    }

    pub fn len(&self) -> usize {
        self.edges.chain.rows.len()
    }

    fn bytes(&self) -> usize {
        let groups: usize = self.groups.iter().map(StatesAt::bytes).sum();
        groups + self.edges.bytes() + self.frontier.bytes()
    }

    /// Whether every state at a head has its edges.
    pub fn are_all_followed(&self) -> bool {
        let heads = self.groups.iter().filter(|group| group.head().is_some());
        heads
            .flat_map(|group| &group.states)
            .all(|&state| !self.edges.chain.edges(state).is_empty())
    }

    /// Some stores of the largest group, for a message.
    pub fn sample(&self) -> Vec<(Slot, Column)> {
        let Some(largest) = self.groups.iter().max_by_key(|group| group.states.len()) else {
            return Vec::new();
        };
        let count = largest.states.len();
        largest
            .stores
            .columns((0..count as u32).rev().step_by(1 + count / SAMPLE_STORES).chain([0]))
    }

    /// The head and the store of a state that is at one.
    pub fn at_head(&self, state: u32) -> Option<(Pc, Store)> {
        self.groups.iter().find_map(|group| {
            let (head, store) = (group.head()?, group.states.binary_search(&state).ok()?);
            Some((head, Store::of_row(&group.stores.columns([store as u32].into_iter()), 0)))
        })
    }

    /// The latest states at heads that have edges, or that have none.
    pub fn latest(&self, with_edges: bool) -> impl Iterator<Item = (u32, Pc, Store)> {
        let states = (0..self.len() as u32).rev();
        let states =
            states.filter(move |&state| self.edges.chain.edges(state).is_empty() != with_edges);
        let located = |state| self.at_head(state).map(|(head, store)| (state, head, store));
        states.filter_map(located).take(SAMPLE_STORES)
    }

    /// The position of a destination's group, which is added if it is new.
    pub fn group(&mut self, destination: Destination) -> usize {
        if let Some(known) = self.groups.iter().position(|group| group.destination == destination) {
            return known;
        }
        self.groups.push(StatesAt {
            destination,
            stores: Interner::default(),
            states: Vec::new(),
            queue: VecDeque::new(),
        });
        self.groups.len() - 1
    }

    /// Each row's store in a group. For the first table of all, that is also its state.
    pub fn intern(
        &mut self,
        group: usize,
        table: &Table<N>,
        meter: &mut Meter,
    ) -> Result<Vec<u32>, Exhausted> {
        let first = self.len();
        let group = &mut self.groups[group];
        let stores = group.stores.intern(&table.columns, table.len());
        let added = group.stores.len() - group.states.len();
        let count = first + added;
        group.states.extend(first as u32..count as u32);
        self.edges.chain.rows.resize(count, 0..0);
        self.frontier.resize(count);

        let row_work = 20 + 2 * table.varying();
        meter.spend(800 + table.len() * row_work + added * (150 + 2 * cost::lookup(count)))?;
        self.memory.resize(self.bytes() + count * Self::SOLVING_BYTES);
        meter.admit(count, 0)?;
        Ok(stores)
    }

    /// Queues the states that mass starts in. Depths are measured from the likeliest.
    pub fn start_from(&mut self, masses: &[N], cutoff: Option<f32>) {
        self.frontier.cutoff = cutoff;
        let likeliest = match cutoff {
            Some(_) => masses.iter().map(N::log2).fold(f64::NEG_INFINITY, f64::max),
            None => f64::NEG_INFINITY,
        };
        for (store, mass) in (0..).zip(masses) {
            self.reach(0, store, || (likeliest - mass.log2()) as f32);
        }
    }

    /// Notes a path to a store at a head, and queues the store if it is now to be followed.
    #[inline]
    pub fn reach(&mut self, group: usize, store: u32, depth: impl FnOnce() -> f32) {
        let group = &mut self.groups[group];
        if self.frontier.reach(group.states[store as usize] as usize, depth) {
            group.queue.push_back(store);
        }
    }

    /// Queues every state that waits at the frontier, and has none wait from now on.
    pub fn lift_cutoff(&mut self) {
        self.frontier.cutoff = None;
        for group in 0..self.groups.len() {
            if self.groups[group].head().is_some() {
                for store in 0..self.groups[group].states.len() as u32 {
                    self.reach(group, store, || 0.0);
                }
            }
        }
    }

    /// Takes up to `most` states from the longest queue, unless all are empty.
    pub fn next_batch(&mut self, most: usize) -> Option<Batch> {
        let waiting = self.groups.iter_mut().filter(|group| !group.queue.is_empty());
        let group = waiting.max_by_key(|group| group.queue.len())?;
        let head = group.head()?;
        let stores: Vec<_> = group.queue.drain(..most.min(group.queue.len())).collect();
        Some(Batch {
            head,
            states: stores.iter().map(|&store| group.states[store as usize] as usize).collect(),
            columns: group.stores.columns(stores.iter().copied()),
        })
    }
}
