//! A cycle is solved, not iterated: its reachable stores become a Markov chain.
//!
//! A state is a store at the head of the loop or of a loop inside it. Exits and losses are states
//! that keep their mass, and so are the states beyond the frontier.

mod explore;

use std::ops::Range;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::pending::{Arrivals, Destination, Loss};
use super::{Counting, Flow, Growth, Layer, Moment};
use crate::engine::Stop;
use crate::engine::code::{Pc, Slot};
use crate::engine::table::{Column, Groups, Numbers, Table, Weights};
use crate::limits::Exhausted;
use crate::solver::{Components, Lift, absorb};
use explore::States;

impl<N: Numbers> Flow<'_, '_, N> {
    pub(super) fn solve(
        &mut self,
        span: Range<Pc>,
        mut table: Table<N>,
    ) -> Result<Arrivals<N>, Stop> {
        let mut states = States::new(span.clone(), &self.context.meter);
        table.merge(&mut self.context.meter)?;
        let solved = self.enter(&mut states, table).and_then(|layers| {
            self.explore(&mut states)?;
            self.settle(&states, layers)
        });

        solved.map_err(|stop| match stop {
            Stop::Exhausted(exhausted, None) => {
                self.limit_from(exhausted, span.start, &Growth::of(&states.sample()))
            }
            other => other,
        })
    }

    /// The mass that starts in each state, by layer.
    fn enter(&mut self, states: &mut States<N>, mut table: Table<N>) -> Result<Vec<Vec<N>>, Stop> {
        let [layers, tallies, scales] =
            [Slot::LAYER, Slot::TALLY, Slot::SCALE].map(|slot| table.column(slot));
        self.open_windows(&table)?;
        self.reset_tally(&mut table)?;
        let numbers =
            states.intern(Destination::Head(states.span.start), &table, &mut self.context.meter)?;
        let (count, pool) = (
            if let Counting::Moments(degree) = self.settings.counting {
                Moment::count(degree)
            } else {
                2
            },
            &self.context.pool,
        );
        let mut masses = vec![Vec::new(); count];
        let mut transforms = FxHashMap::default();
        for (row, &state) in numbers.iter().enumerate() {
            let (layer, weight, key) = (
                layers.get(row) as usize,
                table.weights.get(row),
                (tallies.get(row), scales.get(row)),
            );
            let mut add = |layer: usize, weight: &N| {
                masses[layer].resize(states.len(), N::zero());
                masses[layer][state as usize].add(weight);
            };
            match self.settings.counting {
                Counting::Off | Counting::Capped(_) => add(0, &weight),
                Counting::Probe if layer == 1 && key.1 == 0 => {}
                Counting::Probe => add(layer, &weight),
                Counting::Moments(degree) => {
                    let entries = transforms.entry(key).or_insert_with(|| {
                        Moment::transform(pool.fraction(key.0), pool.fraction(key.1), degree)
                    });
                    entries.iter().filter(|entry| entry.0 == layer).for_each(|(_, to, factor)| {
                        add(*to, &weight.times(&N::from_fraction(factor)))
                    });
                }
            }
        }
        masses[0].resize(states.len(), N::zero());
        // A kernel may start from a later layer alone.
        let leading = masses
            .iter()
            .find(|layer| layer.iter().any(|mass| !mass.is_zero()))
            .unwrap_or(&masses[0]);
        states.start_from(leading, self.cutoff(states.span.start));
        Ok(masses)
    }

    /// Measures a cap from the tallies that enter the loop.
    fn open_windows(&mut self, table: &Table<N>) -> Result<(), Exhausted> {
        let Counting::Capped(windows) = &mut self.settings.counting else { return Ok(()) };
        let pool = &self.context.pool;
        let columns = [Slot::LAYER, Slot::TALLY, Slot::SCALE].map(|slot| table.column(slot));
        let mut known = Vec::new();
        for &row in &Groups::of(&columns, table.len(), &mut self.context.meter)?.firsts {
            let [layer, tally, scale] = columns.each_ref().map(|column| column.get(row as usize));
            if Layer::from_word(layer).scaled(pool.fraction(scale)) == Layer::Equal {
                known.push(pool.fraction(tally));
            }
        }
        known.sort_unstable();
        known.into_iter().for_each(|tally| windows.open(tally.clone()));
        Ok(())
    }

    /// Brings the tally's slots into the form that they have in a state.
    fn reset_tally(&mut self, table: &mut Table<N>) -> Result<(), Exhausted> {
        let pool = &mut self.context.pool;
        match &self.settings.counting {
            Counting::Off => return Ok(()),
            Counting::Moments(_) | Counting::Probe => table.remove(&[Slot::LAYER, Slot::TALLY]),
            Counting::Capped(windows) => {
                let columns =
                    [Slot::LAYER, Slot::TALLY, Slot::SCALE].map(|slot| table.column(slot));
                let groups = Groups::of(&columns, table.len(), &mut self.context.meter)?;
                let capped = groups.firsts.iter().map(|&row| {
                    let [layer, tally, scale] =
                        columns.each_ref().map(|column| column.get(row as usize));
                    let layer = Layer::from_word(layer).scaled(pool.fraction(scale));
                    let (layer, tally) = windows.hold(layer, pool.fraction(tally));
                    (layer as i64, pool.intern(tally))
                });
                let (layers, tallies) = capped.unzip();
                table.set(Slot::LAYER, groups.spread(layers));
                table.set(Slot::TALLY, groups.spread(tallies));
            }
        }
        table.set(Slot::SCALE, Column::Same(pool.intern(RBig::ONE)));
        pool.pay(&mut self.context.meter)
    }

    fn settle(&mut self, states: &States<N>, mut layers: Vec<Vec<N>>) -> Result<Arrivals<N>, Stop> {
        layers
            .iter_mut()
            .filter(|layer| !layer.is_empty())
            .for_each(|layer| layer.resize(states.len(), N::zero()));
        self.context.meter.spend(40 * states.len() + 12 * states.chain.targets.len())?;
        let components = Components::of(&states.chain);
        let largest = components
            .in_order()
            .filter(|component| {
                component.len() > 1
                    || states
                        .chain
                        .edges(component[0])
                        .any(|edge| states.chain.targets[edge] == component[0])
            })
            .map(<[u32]>::len)
            .max()
            .unwrap_or(0);
        if largest > self.context.report.largest_system.0 {
            self.context.report.largest_system = (largest, self.site(states.span.start));
        }
        let mut lifts = vec![Vec::new()];
        match self.settings.counting {
            Counting::Moments(degree) => {
                lifts = states
                    .step_words
                    .iter()
                    .map(|&step| lifts_of(self.context.pool.fraction(step), degree))
                    .collect()
            }
            Counting::Probe => {
                layers[1].resize(states.len(), N::zero());
                for component in components
                    .in_order()
                    .filter(|component| self.pumps(states, &components, component))
                {
                    layers[1][component[0] as usize] = N::one();
                }
            }
            Counting::Off | Counting::Capped(_) => {}
        }
        let lifts_at = |edge: usize| {
            states
                .steps
                .get(edge)
                .and_then(|&step| lifts.get(step as usize))
                .map_or(&[][..], Vec::as_slice)
        };
        let trapped =
            absorb(&states.chain, &components, &mut layers, lifts_at, &mut self.context.meter)?;

        let mut arrivals = Vec::new();
        arrivals.extend(
            (!trapped.is_zero())
                .then(|| (Destination::Lost(Loss::Diverged), Table::single(trapped))),
        );
        for station in &states.stations {
            let wanted = if let Destination::At(_) = station.place { layers.len() } else { 1 };
            for (layer, masses) in
                layers[..wanted].iter_mut().enumerate().filter(|(_, masses)| !masses.is_empty())
            {
                let held = (0..).zip(&station.states).map(|(store, &state)| {
                    (store, std::mem::replace(&mut masses[state as usize], N::zero()))
                });
                let (stores, weights): (Vec<u32>, Vec<N>) =
                    held.filter(|(_, mass)| !mass.is_zero()).unzip();
                match station.place {
                    _ if stores.is_empty() => {}
                    Destination::Head(_) => arrivals.push((
                        Destination::Lost(Loss::Unexplored),
                        Table::single(N::sum(weights)),
                    )),
                    place => {
                        let mut table = Table::new(
                            station.stores.columns(stores.iter().copied()),
                            N::Weights::from_each(weights, &mut self.context.meter)?,
                        );
                        if layer > 0 {
                            table.set(Slot::LAYER, Column::Same(layer as i64));
                        }
                        arrivals.push((place, table));
                    }
                }
            }
        }
        Ok(arrivals)
    }

    /// Whether some cycle of a component changes the tally: no potential explains its steps.
    fn pumps(&self, states: &States<N>, components: &Components, component: &[u32]) -> bool {
        let mut potentials = FxHashMap::default();
        potentials.insert(component[0], RBig::ZERO);
        let mut pending = vec![component[0]];
        while let Some(state) = pending.pop() {
            for edge in states
                .chain
                .edges(state)
                .filter(|&edge| components.together(state, states.chain.targets[edge]))
            {
                let (target, step) =
                    (states.chain.targets[edge], states.step_words[states.steps[edge] as usize]);
                let reached = &potentials[&state] + self.context.pool.fraction(step);
                match potentials.insert(target, reached.clone()) {
                    Some(known) if known != reached => return true,
                    Some(_) => {}
                    None => pending.push(target),
                }
            }
        }
        false
    }
}

fn lifts_of<N: Numbers>(step: &RBig, degree: usize) -> Vec<Lift<N>> {
    let entries =
        Moment::transform(step, &RBig::ONE, degree).into_iter().filter(|(from, to, _)| from != to);
    entries.map(|(from, to, factor)| Lift { from, to, factor: N::from_fraction(&factor) }).collect()
}
