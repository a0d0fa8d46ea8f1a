//! Finds where the mass in a listed chain comes to rest, and turns that back into tables.
//!
//! No mass is dropped. [`absorb`] moves all of it to the states without edges, except what is
//! caught in a component with no way out, and that is the mass that diverges. A state without edges
//! is an exit, a loss, or a head beyond the frontier, whose mass is unexplored but for what is proved
//! to escape.

use std::collections::BTreeMap;
use std::rc::Rc;

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::far::{escape_bits, word};
use super::states::{States, StatesAt};
use crate::engine::code::Pc;
use crate::engine::flow::{Arrivals, Destination, Flow, Loss};
use crate::engine::report::Path;
use crate::engine::table::{Numbers, Table, Weights};
use crate::engine::tails::Escape;
use crate::engine::{Tuning, tally};
use crate::limits::Exhausted;
use crate::solver::{Components, Shortcuts, absorb};

pub(super) struct Settler<'f, 'a, 'm, N: Numbers> {
    flow: &'f mut Flow<'a, 'm, N>,
    states: &'f States<N>,
    head: Pc,
    escape: Option<Rc<Escape>>,
}

impl<'f, 'a, 'm, N: Numbers> Settler<'f, 'a, 'm, N> {
    pub fn new(
        flow: &'f mut Flow<'a, 'm, N>,
        states: &'f States<N>,
        head: Pc,
        escape: Option<Rc<Escape>>,
    ) -> Self {
        Self { flow, states, head, escape }
    }

    /// Where the mass ends up, given how much of each layer starts in each of the first states.
    /// `wandering` is for [`tally::Counting::mark_endless`].
    pub fn settle(
        mut self,
        mut layers: Vec<Vec<N>>,
        wandering: &[u32],
    ) -> Result<Arrivals<N>, Exhausted> {
        let states = self.states;
        for layer in layers.iter_mut().filter(|layer| !layer.is_empty()) {
            layer.resize(states.len(), N::zero());
        }
        self.flow.context.meter.spend(40 * states.len() + 12 * states.edges.len())?;
        let components = Components::of(&states.edges.chain);
        self.report_largest(&components);
        let (edges, pool) = (&states.edges, &self.flow.context.pool);
        self.flow.settings.counting.mark_endless(
            &mut layers,
            &components,
            (&edges.chain, &edges.steps),
            wandering,
            pool,
        );
        let diverged = self.move_to_rest(&components, &mut layers)?;

        let mut arrivals = Vec::new();
        if !diverged.is_zero() {
            arrivals.push((Destination::Lost(Loss::Diverged), Table::single(diverged)));
        }
        for group in &states.groups {
            self.collect(group, &mut layers, &mut arrivals)?;
        }
        Ok(arrivals)
    }

    /// Notes the largest linear system, for a plan.
    fn report_largest(&mut self, components: &Components) {
        let chain = &self.states.edges.chain;
        let has_self_loop = |state| chain.edges(state).any(|edge| chain.targets[edge] == state);
        let cyclic = components.in_order().filter(|own| own.len() > 1 || has_self_loop(own[0]));
        let largest = cyclic.map(<[u32]>::len).max().unwrap_or(0);
        if largest > self.flow.context.report.largest_system.0 {
            self.flow.context.report.largest_system = (largest, self.flow.site(self.head));
        }
    }

    /// Moves each layer's mass to the states without edges. Gives the mass that never gets there.
    fn move_to_rest(
        &mut self,
        components: &Components,
        layers: &mut [Vec<N>],
    ) -> Result<N, Exhausted> {
        let (chain, steps) = (&self.states.edges.chain, &self.states.edges.steps);
        let (counting, context) = (&self.flow.settings.counting, &mut *self.flow.context);

        let lifts = counting.lifts(steps, &context.pool);
        let lifts_at = |edge: usize| {
            steps.number(edge).and_then(|step| lifts.get(step)).map_or(&[][..], Vec::as_slice)
        };
        let Tuning { dissection, blocked_fronts, .. } = context.tuning;
        let shortcuts = Shortcuts { dissection, blocked_fronts };
        let absorbed = absorb(chain, components, layers, lifts_at, shortcuts, &mut context.meter)?;
        if absorbed.dissected {
            let site = self.flow.site(self.head);
            self.flow.context.report.note(Path::Dissected, site);
        }
        Ok(absorbed.trapped)
    }

    /// Divides the mass of stores that were not followed.
    fn fates(
        &mut self,
        head: Pc,
        group: &StatesAt,
        stores: &[u32],
        masses: Vec<N>,
    ) -> Result<[(Loss, N); 2], Exhausted> {
        let (Some(escape), Some(depth)) = (&self.escape, self.flow.settings.depth) else {
            return Ok([(Loss::Unexplored, N::sum(masses)), (Loss::Diverged, N::zero())]);
        };
        let columns = group.stores.columns(stores.iter().copied());
        let (mut by_bits, mut diverged) = (BTreeMap::<usize, Vec<N>>::new(), Vec::new());
        for (row, mass) in masses.into_iter().enumerate() {
            self.flow.context.meter.spend(800)?;
            match escape.bits(head, |slot| word(&columns, row, slot)) {
                f64::INFINITY => diverged.push(mass),
                bits => by_bits
                    .entry(bits.min(4.0 * escape_bits(depth)) as usize)
                    .or_default()
                    .push(mass),
            }
        }
        let mut unexplored = Vec::new();
        for (bits, masses) in by_bits {
            self.flow.context.meter.spend(bits)?;
            let (mass, leaving) = (N::sum(masses), RBig::from_parts(1.into(), UBig::ONE << bits));
            unexplored.push(mass.times(&N::from_fraction(&leaving)));
            diverged.push(mass.times(&N::from_fraction(&(RBig::ONE - leaving))));
        }
        Ok([(Loss::Unexplored, N::sum(unexplored)), (Loss::Diverged, N::sum(diverged))])
    }

    /// Adds a table for each layer that has mass in a group.
    fn collect(
        &mut self,
        group: &StatesAt,
        layers: &mut [Vec<N>],
        arrivals: &mut Arrivals<N>,
    ) -> Result<(), Exhausted> {
        // Of mass that does not go on, only the probability matters.
        let wanted = match group.destination {
            Destination::At(_) => layers.len(),
            Destination::Head(_) | Destination::Lost(_) => 1,
        };
        for (layer, masses) in layers[..wanted].iter_mut().enumerate() {
            let (stores, weights) = take_masses(group, masses);
            if stores.is_empty() {
                continue;
            }
            if let Some(head) = group.head() {
                for (loss, mass) in self.fates(head, group, &stores, weights)? {
                    arrivals.extend(
                        (!mass.is_zero()).then(|| (Destination::Lost(loss), Table::single(mass))),
                    );
                }
                continue;
            }
            let columns = group.stores.columns(stores.iter().copied());
            let weights = N::Weights::from_each(weights, &mut self.flow.context.meter)?;
            let mut table = Table::new(columns, weights);
            tally::set_layer(&mut table, layer);
            arrivals.push((group.destination, table));
        }
        Ok(())
    }
}

/// The stores of a group that hold some of a layer's mass, and that mass. The layer may be empty.
fn take_masses<N: Numbers>(group: &StatesAt, masses: &mut [N]) -> (Vec<u32>, Vec<N>) {
    let (mut stores, mut weights) = (Vec::new(), Vec::new());
    if masses.is_empty() {
        return (stores, weights);
    }
    for (store, &state) in (0..).zip(&group.states) {
        let mass = std::mem::replace(&mut masses[state as usize], N::zero());
        if !mass.is_zero() {
            stores.push(store);
            weights.push(mass);
        }
    }
    (stores, weights)
}
