//! Cuts code into pieces and tabulates each as a kernel over all combinations of its inputs.
//!
//! Each value that a piece writes is a new variable, as in single assignment form, so the product
//! of the kernels is the joint weight of a run. Inside a region too large for one kernel, a further
//! variable says where control is, and a piece leaves the other runs as they are.

mod definition;
mod piece;
mod tabulate;

use std::ops::Range;

use pcfg_ir::SiteId;
use rustc_hash::FxHashMap;

use super::Unrolled;
use crate::engine::Stop;
use crate::engine::code::{Code, Pc, Slot};
use crate::engine::flow::{Flow, Loss, Settings};
use crate::engine::table::{Column, Numbers, Table};
use crate::engine::tally::Counting;
use crate::limits::Reservation;
use definition::Definition;
use piece::Piece;

/// In a kernel's table, a column's "slot" is the number of a variable.
pub type Variable = Slot;

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Known(i64),
    Variable(Variable),
}

impl Value {
    fn variable(self) -> Option<Variable> {
        match self {
            Self::Known(_) => None,
            Self::Variable(variable) => Some(variable),
        }
    }
}

pub struct Kernel<N: Numbers> {
    pub accepted: Option<Table<N>>,
    /// Over the inputs only.
    pub lost: Vec<(Loss, Table<N>)>,
    inputs: Vec<Variable>,
    pub outputs: Vec<Variable>,
    pub site: SiteId,
}

impl<N: Numbers> Kernel<N> {
    fn bytes(&self) -> usize {
        let lost = self.lost.iter().map(|(_, table)| table);
        self.accepted.iter().chain(lost).map(Table::bytes).sum()
    }
}

pub struct Network<N: Numbers> {
    pub kernels: Vec<Kernel<N>>,
    /// Each variable's possible values, and the slot that it is a value of.
    pub variables: Vec<(Vec<i64>, Slot)>,
    definitions: FxHashMap<Variable, Definition>,
    /// The slots that are live, and at the end the result's.
    store: FxHashMap<Slot, Value>,
    /// Control is at `positions[control]`.
    control: Value,
    positions: Vec<Pc>,
    memory: Reservation,
}

impl<N: Numbers> Network<N> {
    pub fn build(
        flow: &mut Flow<N>,
        unrolled: &Unrolled,
        settings: &Settings,
        max_rows: usize,
    ) -> Result<Self, Stop> {
        let code = &unrolled.code;
        let mut network = Self {
            kernels: Vec::new(),
            variables: vec![Default::default(); Slot::RESERVED],
            definitions: FxHashMap::default(),
            store: FxHashMap::default(),
            control: Value::Known(0),
            positions: vec![Pc(0)],
            memory: flow.context.meter.reservation(),
        };

        let counting = !matches!(settings.counting, Counting::Off);
        while let Some(span) = network.next_span(code) {
            network.add(&Piece::new(code, span, counting), flow, unrolled, max_rows)?;
        }

        network.store.retain(|slot, _| code.result.contains(slot));
        network.drop_barren();
        Ok(network)
    }

    /// The piece at the earliest position that control may be at, unless all runs have ended.
    fn next_span(&self, code: &Code) -> Option<Range<Pc>> {
        let positions = self.positions.iter().copied();
        let start = positions.clone().min().filter(|&start| start < code.end())?;
        let waiting = positions.filter(|&other| other > start).min();
        Some(piece::span(code, start, waiting))
    }

    pub fn domain(&self, value: Value) -> Vec<i64> {
        match value {
            Value::Known(word) => vec![word],
            Value::Variable(variable) => self.variables[variable.index()].0.clone(),
        }
    }

    pub fn wanted(&self) -> impl Iterator<Item = Variable> {
        self.store.values().filter_map(|value| value.variable())
    }

    /// A table over the wanted variables, as one over the result's slots.
    pub fn result(&self, table: &Table<N>) -> Table<N> {
        let mut result = Table::new(Vec::new(), table.weights.clone());
        for (&slot, &value) in &self.store {
            result.set(slot, column_of(table, value));
        }
        result
    }

    /// The variables that some of the result's slots hold, in order.
    pub fn variables_of(&self, slots: &[Slot]) -> Vec<Variable> {
        let held = slots.iter().filter_map(|slot| self.store.get(slot)?.variable());
        let mut variables: Vec<_> = held.collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// A table over those variables, as one over the slots.
    pub fn part(&self, table: &Table<N>, slots: &[Slot]) -> Table<N> {
        let mut part = Table::new(Vec::new(), table.weights.clone());
        for slot in slots {
            if let Some(&value) = self.store.get(slot) {
                part.set(*slot, column_of(table, value));
            }
        }
        part
    }

    /// A kernel that loses nothing sums to 1, so it matters only if something reads it.
    fn drop_barren(&mut self) {
        let mut read = vec![false; self.variables.len()];
        self.wanted().for_each(|variable| read[variable.index()] = true);
        self.kernels.reverse();
        self.kernels.retain(|kernel| {
            let matters =
                !kernel.lost.is_empty() || kernel.outputs.iter().any(|output| read[output.index()]);
            kernel.inputs.iter().for_each(|input| read[input.index()] |= matters);
            matters
        });
        self.kernels.reverse();
    }
}

fn column_of<N: Numbers>(table: &Table<N>, value: Value) -> Column {
    match value {
        Value::Known(word) => Column::Same(word),
        Value::Variable(variable) => table.column(variable),
    }
}
