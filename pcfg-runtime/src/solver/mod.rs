//! Where mass ends up in a finite Markov chain. This module knows matrices, and no programs.
//!
//! Strongly connected components are visited in order. Mass passes straight through a state on no
//! cycle, and each cyclic component is one sparse linear system.

mod components;
mod elimination;
mod exact;
mod integers;
mod iteration;
mod modular;
mod pattern;
mod rounded;

use std::ops::Range;

use crate::limits::{Exhausted, Meter, Reservation, cost};
use crate::number::Weight;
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

/// One cyclic component, without its self-loops: they only lengthen a stay.
pub struct System<N> {
    starts: Vec<usize>,
    targets: Vec<u32>,
    weights: Vec<N>,
    /// Each state's probability of leaving the component. At least one is positive.
    exits: Vec<N>,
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
        let numbers: usize = numbers.map(|weight| size_of::<N>() + 8 * weight.words()).sum();
        numbers + size_of_val(&self.starts[..]) + size_of_val(&self.targets[..])
    }

    fn map<M>(&self, convert: impl Fn(&N) -> M) -> System<M> {
        System {
            starts: self.starts.clone(),
            targets: self.targets.clone(),
            weights: self.weights.iter().map(&convert).collect(),
            exits: self.exits.iter().map(&convert).collect(),
        }
    }
}

pub trait Solve: Weight {
    type Solver;

    fn solver(system: System<Self>, meter: &mut Meter) -> Result<Self::Solver, Exhausted>;

    /// The expected visits to each state, given what enters. Unwanted ones may be left at zero.
    fn visits(
        solver: &mut Self::Solver,
        entering: Vec<Self>,
        wanted: &[bool],
        meter: &mut Meter,
    ) -> Result<Vec<Self>, Exhausted>;
}

/// Moves each layer's mass to the states that keep it, and gives what the first layer loses to
/// components with no way out. An empty layer holds nothing so far.
pub fn absorb<'l, N: Solve + 'l>(
    chain: &Chain<N>,
    components: &Components,
    layers: &mut [Vec<N>],
    lifts: impl Fn(usize) -> &'l [Lift<N>],
    meter: &mut Meter,
) -> Result<N, Exhausted> {
    let mut trapped = N::zero();
    // For the long numbers that wait in the layers.
    let mut memory = meter.reservation();
    let mut local = vec![0; chain.rows.len()];
    let take = |mass: &mut N| std::mem::replace(mass, N::zero());
    for states in components.in_order() {
        let leaves = |edge: usize| !components.together(states[0], chain.targets[edge]);
        if chain.edges(states[0]).is_empty() {
            continue;
        }
        if !states.iter().any(|&state| chain.edges(state).any(leaves)) {
            states.iter().for_each(|&state| trapped.add(&take(&mut layers[0][state as usize])));
            continue;
        }
        let pass_on = |layers: &mut [Vec<N>],
                       layer: usize,
                       state: u32,
                       visits: &N,
                       memory: &mut Reservation,
                       meter: &mut Meter| {
            let edges = if visits.is_zero() { 0..0 } else { chain.edges(state) };
            meter.spend(12 * edges.len())?;
            for edge in edges {
                let (own, leaves) = (lifts(edge), leaves(edge));
                let mut own = own.iter().filter(|lift| lift.from == layer).peekable();
                if !leaves && own.peek().is_none() {
                    continue;
                }
                let (flow, target) =
                    (visits.times(&chain.weights[edge]), chain.targets[edge] as usize);
                meter.spend(work_of_sum(&layers[layer][target], &flow))?;
                for lift in own {
                    if layers[lift.to].is_empty() {
                        layers[lift.to] = vec![N::zero(); chain.rows.len()];
                    }
                    layers[lift.to][target].add(&flow.times(&lift.factor));
                }
                if leaves {
                    let before = layers[layer][target].words();
                    layers[layer][target].add(&flow);
                    memory.grow(8 * layers[layer][target].words().saturating_sub(before));
                }
            }
            meter.admit(0, 0)
        };
        if let &[state] = states {
            let stays = !chain.edges(state).all(leaves);
            let exit = stays.then(|| {
                N::sum(
                    chain
                        .edges(state)
                        .filter(|&edge| leaves(edge))
                        .map(|edge| chain.weights[edge].clone()),
                )
            });
            for layer in 0..layers.len() {
                let Some(entering) = layers[layer].get_mut(state as usize).map(take) else {
                    continue;
                };
                memory.resize(memory.bytes().saturating_sub(8 * entering.words()));
                let visits = exit.as_ref().map(|exit| entering.over(exit)).unwrap_or(entering);
                pass_on(layers, layer, state, &visits, &mut memory, meter)?;
            }
            continue;
        }
        (0..).zip(states).for_each(|(position, &state)| local[state as usize] = position);
        let edges: usize = states.iter().map(|&state| chain.edges(state).len()).sum();
        meter.spend(24 * edges)?;
        meter.admit(0, 2 * (edges + states.len()) * (8 + size_of::<N>()))?;
        let mut solver = N::solver(system(chain, states, &local, leaves), meter)?;
        for layer in 0..layers.len() {
            let entering: Vec<_> = states
                .iter()
                .filter_map(|&state| layers[layer].get_mut(state as usize).map(take))
                .collect();
            if entering.iter().all(N::is_zero) {
                continue;
            }
            let feeds =
                |edge: usize| leaves(edge) || lifts(edge).iter().any(|lift| lift.from == layer);
            let wanted: Vec<_> =
                states.iter().map(|&state| chain.edges(state).any(feeds)).collect();
            let visits = N::visits(&mut solver, entering, &wanted, meter)?;
            for ((&state, visits), _) in
                states.iter().zip(&visits).zip(wanted).filter(|(_, wanted)| *wanted)
            {
                pass_on(layers, layer, state, visits, &mut memory, meter)?;
            }
        }
    }
    Ok(trapped)
}

/// Of a product that gives `term`, and of adding that to a sum. Rounded numbers cost nothing extra.
fn work_of_sum<N: Weight>(sum: &N, term: &N) -> usize {
    match (sum.words(), term.words()) {
        (0, 0) => 0,
        (0, term) => 4 * cost::product(term, 1),
        // Denominators mostly share all but a few words, which is far cheaper than a whole reduction.
        (sum, term) => 8 * cost::product(sum.max(term), sum.abs_diff(term).min(sum).min(term) + 2),
    }
}

fn system<N: Weight>(
    chain: &Chain<N>,
    states: &[u32],
    local: &[u32],
    leaves: impl Fn(usize) -> bool,
) -> System<N> {
    let mut system =
        System { starts: vec![0], targets: Vec::new(), weights: Vec::new(), exits: Vec::new() };
    for &state in states {
        let mut exit = N::zero();
        for edge in chain.edges(state) {
            if leaves(edge) {
                exit.add(&chain.weights[edge]);
            } else if chain.targets[edge] != state {
                system.targets.push(local[chain.targets[edge] as usize]);
                system.weights.push(chain.weights[edge].clone());
            }
        }
        system.starts.push(system.targets.len());
        system.exits.push(exit);
    }
    system
}

#[cfg(test)]
mod tests;
