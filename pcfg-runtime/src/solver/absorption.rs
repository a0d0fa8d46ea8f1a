//! Moves mass through a chain, one strongly connected component at a time.
//!
//! All mass ends in a state that keeps it or in a component with no way out. Components are visited
//! in order, so each has all its mass when its turn comes. What leaves by an edge is its weight
//! times the expected visits to its state (Kemeny and Snell, 1960).

use std::ops::Range;

use super::{Chain, Components, Lift, Shortcuts, Solve, System, heap_bytes};
use crate::limits::{Exhausted, Meter, Reservation, cost};
use crate::number::Weight;

pub struct Absorbed<N> {
    /// What the first layer loses to components with no way out.
    pub trapped: N,
    /// Whether some component was ordered by nested dissection.
    pub dissected: bool,
}

/// Moves each layer's mass to the states that keep it. An empty layer holds nothing so far.
pub fn absorb<'l, N: Solve + 'l>(
    chain: &Chain<N>,
    components: &Components,
    layers: &mut [Vec<N>],
    lifts: impl Fn(usize) -> &'l [Lift<N>],
    shortcuts: Shortcuts,
    meter: &mut Meter,
) -> Result<Absorbed<N>, Exhausted> {
    let mut trapped = N::zero();
    let local = vec![0; chain.rows.len()];
    let mut sweep = Sweep {
        chain,
        components,
        layers,
        lifts,
        local,
        shortcuts,
        dissected: false,
        memory: meter.reservation(),
    };
    for states in components.in_order() {
        if chain.edges(states[0]).is_empty() {
            continue;
        }
        if !states.iter().any(|&state| sweep.has_exit(state)) {
            for &state in states {
                trapped.add(&sweep.take(0, state));
            }
        } else if let &[state] = states {
            sweep.cross_state(state, meter)?;
        } else {
            // In the order they were found, neighbouring states lie close in memory.
            let mut states = states.to_vec();
            states.sort_unstable();
            sweep.cross_cycle(&states, meter)?;
        }
    }
    Ok(Absorbed { trapped, dissected: sweep.dissected })
}

struct Sweep<'a, N, L> {
    chain: &'a Chain<N>,
    components: &'a Components,
    layers: &'a mut [Vec<N>],
    lifts: L,
    /// Each state's position in its component.
    local: Vec<u32>,
    shortcuts: Shortcuts,
    dissected: bool,
    /// For the long numbers that wait in the layers.
    memory: Reservation,
}

impl<'l, N: Solve + 'l, L: Fn(usize) -> &'l [Lift<N>]> Sweep<'_, N, L> {
    #[inline]
    fn leaves(&self, state: u32, edge: usize) -> bool {
        !self.components.together(state, self.chain.targets[edge])
    }

    fn has_exit(&self, state: u32) -> bool {
        self.chain.edges(state).any(|edge| self.leaves(state, edge))
    }

    /// Whether crossing the edge moves this layer's mass out of the component or into a later layer.
    #[inline]
    fn feeds(&self, layer: usize, state: u32, edge: usize) -> bool {
        self.leaves(state, edge) || (self.lifts)(edge).iter().any(|lift| lift.from == layer)
    }

    fn take(&mut self, layer: usize, state: u32) -> N {
        match self.layers[layer].get_mut(state as usize) {
            Some(mass) => std::mem::replace(mass, N::zero()),
            None => N::zero(),
        }
    }

    /// A component of one state needs no system: a self-loop only multiplies its visits.
    fn cross_state(&mut self, state: u32, meter: &mut Meter) -> Result<(), Exhausted> {
        let exits = self.chain.edges(state).filter(|&edge| self.leaves(state, edge));
        let loops = self.chain.edges(state).any(|edge| !self.leaves(state, edge));
        let exit = loops.then(|| N::sum(exits.map(|edge| self.chain.weights[edge].clone())));
        for layer in 0..self.layers.len() {
            if self.layers[layer].is_empty() {
                continue;
            }
            let entering = self.take(layer, state);
            self.memory.resize(self.memory.bytes().saturating_sub(heap_bytes(&entering)));
            let visits = match &exit {
                Some(exit) => entering.over(exit),
                None => entering,
            };
            self.pass_on(layer, state, &visits, meter)?;
        }
        Ok(())
    }

    fn cross_cycle(&mut self, states: &[u32], meter: &mut Meter) -> Result<(), Exhausted> {
        let mut solver = N::solver(self.system(states, meter)?, meter)?;
        for layer in 0..self.layers.len() {
            if self.layers[layer].is_empty() {
                continue;
            }
            let entering: Vec<_> = states.iter().map(|&state| self.take(layer, state)).collect();
            if entering.iter().all(N::is_zero) {
                continue;
            }
            let is_wanted =
                |&state: &u32| self.chain.edges(state).any(|edge| self.feeds(layer, state, edge));
            let wanted: Vec<_> = states.iter().map(is_wanted).collect();
            let visits = N::visits(&mut solver, entering, &wanted, meter)?;
            for position in (0..states.len()).filter(|&position| wanted[position]) {
                self.pass_on(layer, states[position], &visits[position], meter)?;
            }
        }
        self.dissected |= N::is_dissected(&solver);
        Ok(())
    }

    fn system(&mut self, states: &[u32], meter: &mut Meter) -> Result<System<N>, Exhausted> {
        let chain = self.chain;
        let edges: usize = states.iter().map(|&state| chain.edges(state).len()).sum();
        meter.spend(24 * edges)?;
        meter.admit(0, System::<N>::bytes_to_build(states.len(), edges))?;
        for (position, &state) in (0..).zip(states) {
            self.local[state as usize] = position;
        }
        let mut system = System {
            starts: vec![0],
            targets: Vec::new(),
            weights: Vec::new(),
            exits: Vec::new(),
            shortcuts: self.shortcuts,
        };
        for &state in states {
            let mut exit = N::zero();
            for edge in chain.edges(state) {
                if self.leaves(state, edge) {
                    exit.add(&chain.weights[edge]);
                } else if chain.targets[edge] != state {
                    system.targets.push(self.local[chain.targets[edge] as usize]);
                    system.weights.push(chain.weights[edge].clone());
                }
            }
            system.starts.push(system.targets.len());
            system.exits.push(exit);
        }
        Ok(system)
    }

    /// Sends a state's visits along the edges that they feed.
    fn pass_on(
        &mut self,
        layer: usize,
        state: u32,
        visits: &N,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let mut edges = if visits.is_zero() { 0..0 } else { self.chain.edges(state) };
        meter.spend(12 * edges.len())?;
        for edge in edges.clone() {
            if self.leaves(state, edge) {
                let flow = visits.times(&self.chain.weights[edge]);
                let mass = &mut self.layers[layer][self.chain.targets[edge] as usize];
                meter.spend(work_of_sum(mass, &flow))?;
                let before = heap_bytes(mass);
                mass.add(&flow);
                self.memory.grow(heap_bytes(mass).saturating_sub(before));
            }
        }
        // Neighbouring edges mostly share their lifts.
        while !edges.is_empty() && layer + 1 < self.layers.len() {
            let lifts = (self.lifts)(edges.start);
            let differs = |&edge: &usize| !std::ptr::eq((self.lifts)(edge), lifts);
            let end = (edges.start + 1..edges.end).find(differs).unwrap_or(edges.end);
            for lift in lifts.iter().filter(|lift| lift.from == layer) {
                self.lift(edges.start..end, &visits.times(&lift.factor), lift.to, meter)?;
            }
            edges.start = end;
        }
        meter.admit(0, 0)
    }

    /// Sends an amount along some edges, into a later layer.
    fn lift(
        &mut self,
        edges: Range<usize>,
        amount: &N,
        layer: usize,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let Chain { rows, targets, weights } = self.chain;
        let masses = &mut self.layers[layer];
        masses.resize(rows.len(), N::zero());
        for (&target, weight) in targets[edges.clone()].iter().zip(&weights[edges]) {
            let flow = amount.times(weight);
            meter.spend(work_of_sum(&N::zero(), &flow))?;
            masses[target as usize].add(&flow);
        }
        Ok(())
    }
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
