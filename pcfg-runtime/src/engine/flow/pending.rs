//! Mass that waits at a later position, or has left the program.
//!
//! Tables for one place come out as their sum, the earliest place first. They are added up early
//! only once the later ones match the first in rows, so a large table is not copied for each small one.

use pcfg_ir::SiteId;

use crate::engine::code::Pc;
use crate::engine::table::{Numbers, Table};
use crate::limits::{Exhausted, Meter, Reservation};

/// How many tables may wait in one place before they are added up.
const MAX_WAITING: usize = 16;

pcfg_ir::index_type! {
    /// A fault that is an error only if its weight turns out positive.
    pub FaultId;
}

/// A way for a run not to be accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Loss {
    Rejected(SiteId),
    Diverged,
    /// It reached the frontier, and might yet do anything.
    Unexplored,
    Faulted(FaultId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Destination {
    At(Pc),
    /// The head of a loop that is being explored.
    Head(Pc),
    Lost(Loss),
}

pub type Arrivals<N> = Vec<(Destination, Table<N>)>;

struct Waiting<N: Numbers> {
    place: Destination,
    tables: Vec<Table<N>>,
    /// The rows after the first table.
    later_rows: usize,
    memory: Reservation,
}

/// Sorted with the earliest place last.
pub struct Pending<N: Numbers>(Vec<Waiting<N>>);

impl<N: Numbers> Pending<N> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn earliest(&self) -> Option<Destination> {
        self.0.last().map(|waiting| waiting.place)
    }

    pub fn add(
        &mut self,
        place: Destination,
        table: Table<N>,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let at = match self.0.binary_search_by(|waiting| place.cmp(&waiting.place)) {
            Ok(at) => at,
            Err(at) => {
                let memory = meter.reservation();
                self.0.insert(at, Waiting { place, tables: Vec::new(), later_rows: 0, memory });
                at
            }
        };
        let waiting = &mut self.0[at];
        waiting.memory.grow(table.bytes());
        if !waiting.tables.is_empty() {
            waiting.later_rows += table.len();
        }
        waiting.tables.push(table);
        if waiting.tables.len() >= MAX_WAITING && waiting.later_rows >= waiting.tables[0].len() {
            let mut sum = self.0.remove(at).sum(meter)?;
            sum.merge(meter)?;
            return self.add(place, sum, meter);
        }
        Ok(())
    }

    pub fn pop(&mut self, meter: &mut Meter) -> Result<Option<(Destination, Table<N>)>, Exhausted> {
        let Some(waiting) = self.0.pop() else { return Ok(None) };
        let place = waiting.place;
        Ok(Some((place, waiting.sum(meter)?)))
    }

    /// The tables that have been lost in this way.
    pub fn lost(&self, loss: Loss) -> impl Iterator<Item = &Table<N>> {
        let waiting = self.0.iter().filter(move |waiting| waiting.place == Destination::Lost(loss));
        waiting.flat_map(|waiting| &waiting.tables)
    }

    /// The tables that wait at this position or after it.
    pub fn beyond(&self, pc: Pc) -> impl Iterator<Item = &Table<N>> {
        self.0
            .iter()
            .filter(move |waiting| matches!(waiting.place, Destination::At(at) if at >= pc))
            .flat_map(|waiting| &waiting.tables)
    }
}

impl<N: Numbers> Waiting<N> {
    fn sum(self, meter: &mut Meter) -> Result<Table<N>, Exhausted> {
        drop(self.memory);
        Table::concat(self.tables, meter)
    }
}
