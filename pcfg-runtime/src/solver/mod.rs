//! Where mass ends up in a finite Markov chain. This module knows matrices, and no programs.
//!
//! [`absorb`] turns each cycle into a sparse linear [`System`], which each kind of number solves in
//! its own way: [`exact`] for fractions, and [`rounded`] for floats, with a bound on the error.

mod absorption;
mod components;
mod dense;
mod dissection;
mod elimination;
mod exact;
mod floats;
mod front;
mod integers;
mod iteration;
mod modular;
mod multifrontal;
mod pattern;
mod rounded;

use std::ops::Range;

use crate::limits::{Exhausted, Meter};
use crate::number::Weight;
pub use absorption::absorb;
pub use components::Components;
pub use integers::{common_denominator, words};

/// Transition probabilities. A row sums to 1, or is empty: that state keeps what it gets.
pub struct Chain<N> {
    pub rows: Vec<Range<u32>>,
    pub targets: Vec<u32>,
    pub weights: Vec<N>,
}

impl<N> Chain<N> {
    pub fn edges(&self, state: u32) -> Range<usize> {
        let Range { start, end } = self.rows[state as usize];
        start as usize..end as usize
    }
}

/// Several quantities can flow through a chain at once, in layers. Crossing an edge may add a
/// multiple of one layer to a later one, which is how moments of a reward are carried.
pub struct Lift<N> {
    pub from: usize,
    pub to: usize,
    pub factor: N,
}

/// Forces the solver's choices on or off. `None` leaves one to the solver.
#[derive(Clone, Copy, Default)]
pub struct Shortcuts {
    pub dissection: Option<bool>,
    /// Fronts of plain floats go through a matrix product.
    pub blocked_fronts: Option<bool>,
}

/// One cyclic component, without its self-loops: they only lengthen a stay.
pub struct System<N> {
    starts: Vec<usize>,
    targets: Vec<u32>,
    weights: Vec<N>,
    /// Each state's probability of leaving the component. At least one is positive.
    exits: Vec<N>,
    shortcuts: Shortcuts,
}

impl<N> System<N> {
    fn len(&self) -> usize {
        self.exits.len()
    }

    fn edges(&self, state: usize) -> Range<usize> {
        self.starts[state]..self.starts[state + 1]
    }

    fn bytes(&self) -> usize
    where
        N: Weight,
    {
        let numbers = self.weights.iter().chain(&self.exits);
        let numbers: usize = numbers.map(|weight| size_of::<N>() + heap_bytes(weight)).sum();
        numbers + size_of_val(&self.starts[..]) + size_of_val(&self.targets[..])
    }

    /// An estimate of [`Self::bytes`] from the sizes alone, with room for the vectors to double.
    fn bytes_to_build(states: usize, edges: usize) -> usize {
        2 * (states + edges) * (size_of::<usize>() + size_of::<N>())
    }

    fn map<M>(&self, convert: impl Fn(&N) -> M) -> System<M> {
        System {
            shortcuts: self.shortcuts,
            starts: self.starts.clone(),
            targets: self.targets.clone(),
            weights: self.weights.iter().map(&convert).collect(),
            exits: self.exits.iter().map(&convert).collect(),
        }
    }
}

/// What a long number holds outside itself.
fn heap_bytes(number: &impl Weight) -> usize {
    size_of::<u64>() * number.words()
}

pub trait Solve: Weight {
    type Solver;

    fn solver(system: System<Self>, meter: &mut Meter) -> Result<Self::Solver, Exhausted>;

    fn is_dissected(solver: &Self::Solver) -> bool;

    /// The expected visits to each state, given what enters. Unwanted ones may be left at zero.
    fn visits(
        solver: &mut Self::Solver,
        entering: Vec<Self>,
        wanted: &[bool],
        meter: &mut Meter,
    ) -> Result<Vec<Self>, Exhausted>;
}

#[cfg(test)]
mod tests;
