//! Moves mass up a tally's ladder, a rung at a time, for [`climb`](super::climb).

use super::states::States;
use crate::engine::table::Numbers;
use crate::engine::tally::Ladder;
use crate::limits::{Exhausted, Meter, Reservation, cost};
use crate::solver::{Components, Shortcuts, absorb};

/// Mass that has come to rest in a state, from a round that began on a rung.
pub struct Rested<N> {
    pub state: u32,
    pub rung: usize,
    pub mass: N,
}

/// The mass on one rung, by each state's rank.
#[derive(Clone)]
struct Rung<N> {
    masses: Vec<N>,
    /// A bit for each mass that is not 0.
    occupied: Vec<u64>,
}

pub struct Sweep<'a, N> {
    states: &'a States<N>,
    ladder: &'a Ladder,
    /// The states, so that edges that add nothing go forward, and each state's rank among them.
    order: Vec<u32>,
    ranks: Vec<u32>,
    /// The rungs that one edge can reach. Their number is a power of two, and they are used in turn.
    ring: Vec<Rung<N>>,
    rested: Vec<Rested<N>>,
    memory: Reservation,
}

impl<'a, N: Numbers> Sweep<'a, N> {
    pub fn new(
        states: &'a States<N>,
        ladder: &'a Ladder,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Exhausted> {
        let rungs = (ladder.climbs.iter().copied().max().unwrap_or(0) + 1).next_power_of_two();
        let bytes = (rungs + 2) * states.len() * size_of::<N>();
        meter.spend(bytes / 4 + 20 * states.edges.len())?;
        let Some(order) = forward_order(states).filter(|_| bytes < meter.free_bytes() / 2) else {
            return Ok(None);
        };
        let mut ranks = vec![0; order.len()];
        (0..).zip(&order).for_each(|(rank, &state)| ranks[state as usize] = rank);
        let memory = meter.reserve(bytes)?;
        let empty = Rung {
            masses: vec![N::zero(); order.len()],
            occupied: vec![0; order.len().div_ceil(64)],
        };
        Ok(Some(Self {
            states,
            ladder,
            order,
            ranks,
            ring: vec![empty; rungs],
            rested: Vec::new(),
            memory,
        }))
    }

    // A call here costs a long sweep a tenth of its time.
    #[inline(always)]
    pub fn enter(&mut self, rung: usize, state: u32, mass: &N) {
        let (rank, at) = (self.ranks[state as usize] as usize, rung & (self.ring.len() - 1));
        self.ring[at].masses[rank].add(mass);
        self.ring[at].occupied[rank / 64] |= 1 << (rank % 64);
    }

    /// Moves on all the mass of a rung.
    pub fn settle(&mut self, rung: usize, meter: &mut Meter) -> Result<(), Exhausted> {
        let (at, edges) = (rung & (self.ring.len() - 1), &self.states.edges);
        meter.spend(20 + self.ring[at].occupied.len())?;
        for word in 0..self.ring[at].occupied.len() {
            while self.ring[at].occupied[word] != 0 {
                let own = &mut self.ring[at];
                let rank = 64 * word + own.occupied[word].trailing_zeros() as usize;
                own.occupied[word] &= own.occupied[word] - 1;
                let (state, mass) =
                    (self.order[rank], std::mem::replace(&mut own.masses[rank], N::zero()));
                let onward = edges.chain.edges(state);
                let long =
                    if mass.words() > 0 { cost::reduction(mass.words(), mass.words()) } else { 0 };
                meter.spend((1 + onward.len()) * (5 + long))?;
                if onward.is_empty() {
                    self.rest(Rested { state, rung, mass }, meter)?;
                    continue;
                }
                for edge in onward {
                    let climb = self.ladder.climbs[edges.steps.number(edge).unwrap_or(0)];
                    self.enter(
                        rung + climb,
                        edges.chain.targets[edge],
                        &mass.times(&edges.chain.weights[edge]),
                    );
                }
            }
        }
        Ok(())
    }

    /// The mass that has not come to rest.
    pub fn moving(&self) -> N {
        N::sum(self.ring.iter().flat_map(|rung| &rung.masses).cloned())
    }

    /// Drops that mass, and gives it.
    pub fn abandon(&mut self) -> N {
        let mass = self.moving();
        self.ring.clear();
        mass
    }

    fn rest(&mut self, rested: Rested<N>, meter: &mut Meter) -> Result<(), Exhausted> {
        // The list doubles as it grows, and is then copied into tables.
        self.memory.grow(4 * (size_of::<Rested<N>>() + 8 * rested.mass.words()));
        self.rested.push(rested);
        meter.admit(self.rested.len(), 0)
    }

    /// Absorbs what is above the last rung. Gives all that came to rest, and what never does.
    pub fn finish(
        mut self,
        shortcuts: Shortcuts,
        meter: &mut Meter,
    ) -> Result<(Vec<Rested<N>>, N), Exhausted> {
        let mut above = [vec![N::zero(); self.order.len()]];
        for rung in &self.ring {
            self.order
                .iter()
                .zip(&rung.masses)
                .for_each(|(&state, mass)| above[0][state as usize].add(mass));
        }
        let chain = &self.states.edges.chain;
        meter.spend(40 * self.order.len() + 12 * chain.targets.len())?;
        let components = Components::of(chain);
        let diverged =
            absorb(chain, &components, &mut above, |_| &[][..], shortcuts, meter)?.trapped;
        let [above] = above;
        for (state, mass) in (0..).zip(above) {
            if chain.edges(state).is_empty() && !mass.is_zero() {
                self.rest(Rested { state, rung: self.ladder.rungs, mass }, meter)?;
            }
        }
        Ok((self.rested, diverged))
    }
}

/// The states in an order in which edges that add nothing go forward, if there is one.
fn forward_order<N: Numbers>(states: &States<N>) -> Option<Vec<u32>> {
    let (chain, steps) = (&states.edges.chain, &states.edges.steps);
    let level = |state| {
        chain
            .edges(state)
            .filter(|&edge| steps.number(edge) == Some(0))
            .map(|edge| chain.targets[edge])
    };
    let all = 0..states.len() as u32;
    let mut waiting = vec![0_u32; states.len()];
    all.clone().flat_map(level).for_each(|target| waiting[target as usize] += 1);
    let mut order: Vec<_> = all.filter(|&state| waiting[state as usize] == 0).collect();
    let mut done = 0;
    while let Some(&state) = order.get(done) {
        for target in level(state) {
            waiting[target as usize] -= 1;
            if waiting[target as usize] == 0 {
                order.push(target);
            }
        }
        done += 1;
    }
    (order.len() == states.len()).then_some(order)
}
