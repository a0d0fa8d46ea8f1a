//! The ways to carry a tally through a solved loop, and what each does as the loop is solved.
//!
//! Mass goes through a chain in layers. The first is always probability; moments and probes have
//! more, and keep what is added to the tally on the chain's edges. A cap keeps it in the states.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::Steps;
use super::cap::Windows;
use super::columns::{LAYER, SCALE, TALLY, TallyColumns, probability_rows};
use super::moments::{lifts, moment_of, shares};
use super::probe::{Probed, Sought, has_counting_cycle};
use crate::answer::CountMoment;
use crate::engine::code::Pool;
use crate::engine::table::{Column, Numbers, Table, Weights};
use crate::engine::{Reason, Stop};
use crate::limits::{Exhausted, Meter};
use crate::solver::{Chain, Components, Lift};

/// What a run finds out about the tally.
#[derive(Clone)]
pub enum Counting {
    /// The code has no tally.
    Off,
    /// Its moments, up to this degree.
    Moments(usize),
    /// Whether it is endless in some way. Weights then say only what is possible.
    Probe(Sought),
    /// Its values within some windows, and a bound on the others.
    Capped(Windows),
}

impl Counting {
    pub fn capped(cap: RBig) -> Self {
        Self::Capped(Windows::new(cap))
    }

    /// Whether some rows' weights may be something other than probabilities.
    pub fn has_layers(&self) -> bool {
        match self {
            Self::Moments(_) | Self::Probe(_) => true,
            Self::Off | Self::Capped(_) => false,
        }
    }

    /// The rows whose weights are probabilities, if there are any.
    pub fn probabilities<N: Numbers>(&self, table: Table<N>) -> Option<Table<N>> {
        if !self.has_layers() || table.find(LAYER).is_none() {
            return Some(table);
        }
        let rows = probability_rows(&table);
        (!rows.is_empty()).then(|| table.gather(&rows))
    }

    /// Turns the rows that enter a loop into states. Gives their tallies, for [`Self::layers`].
    pub fn enter<N: Numbers>(
        &mut self,
        table: &mut Table<N>,
        pool: &mut Pool,
        meter: &mut Meter,
    ) -> Result<TallyColumns, Exhausted> {
        let entering = TallyColumns::of(table);
        if let Self::Capped(windows) = self {
            windows.open_for(table, pool, meter)?;
        }
        self.reset(table, pool, meter)?;
        Ok(entering)
    }

    /// Turns the rows that end a round into states. Gives what each added, for [`Steps::set`].
    pub(in crate::engine) fn end_round<N: Numbers>(
        &self,
        table: &mut Table<N>,
        pool: &mut Pool,
        meter: &mut Meter,
    ) -> Result<Column, Stop> {
        let mut steps = Column::ZERO;
        if self.has_layers() {
            let one = pool.intern(RBig::ONE);
            if (0..table.len()).any(|row| table.value(SCALE, row) != one) {
                return Err(Stop::Declined(Reason::NotAffine));
            }
            steps = table.column(TALLY);
        }
        self.reset(table, pool, meter)?;
        Ok(steps)
    }

    /// Brings the tally's slots into the form that they have in a state.
    fn reset<N: Numbers>(
        &self,
        table: &mut Table<N>,
        pool: &mut Pool,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        match self {
            Self::Off => return Ok(()),
            Self::Moments(_) | Self::Probe(_) => table.remove(&[LAYER, TALLY]),
            Self::Capped(windows) => windows.hold_all(table, pool, meter)?,
        }
        table.set(SCALE, Column::Same(pool.intern(RBig::ONE)));
        pool.pay(meter)
    }

    /// The mass that starts in each of `count` states, by layer, given the state of each row that
    /// enters. A later layer is empty if no mass starts in it.
    pub fn layers<N: Numbers>(
        &self,
        entering: &TallyColumns,
        weights: &N::Weights,
        states: &[u32],
        count: usize,
        pool: &Pool,
    ) -> Vec<Vec<N>> {
        let mut layers = vec![Vec::new(); self.layer_count()];
        layers[0].resize(count, N::zero());
        let mut known_shares = FxHashMap::default();
        for (row, &state) in states.iter().enumerate() {
            let (words, weight) = (entering.row(row), weights.get(row));
            let mut add = |layer: usize, weight: &N| {
                layers[layer].resize(count, N::zero());
                layers[layer][state as usize].add(weight);
            };
            match *self {
                Self::Off | Self::Capped(_) => add(0, &weight),
                Self::Probe(_) => {
                    if let Some(probed) = Probed::read(&words) {
                        add(probed as usize, &weight);
                    }
                }
                Self::Moments(degree) => {
                    let shares =
                        known_shares.entry((words.tally, words.scale)).or_insert_with(|| {
                            shares(pool.fraction(words.tally), pool.fraction(words.scale), degree)
                        });
                    let moment = moment_of(words.layer);
                    for share in shares.iter().filter(|share| share.from == moment) {
                        add(share.to as usize, &weight.times(&N::from_fraction(&share.factor)));
                    }
                }
            }
        }
        layers
    }

    fn layer_count(&self) -> usize {
        match *self {
            Self::Moments(degree) => CountMoment::up_to(degree).len(),
            // Without a probe, the second stays empty.
            Self::Off | Self::Probe(_) | Self::Capped(_) => Probed::COUNT,
        }
    }

    /// For each [`Steps::number`], what such an edge moves between layers. Empty if none does.
    pub fn lifts<N: Numbers>(&self, steps: &Steps, pool: &Pool) -> Vec<Vec<Lift<N>>> {
        let Self::Moments(degree) = *self else { return Vec::new() };
        steps.words().iter().map(|&step| lifts(pool.fraction(step), degree)).collect()
    }

    /// In a probe, starts some mass in each component that counts without end. Where an infinite
    /// mean is sought, it starts in the `wandering` states, which have one.
    pub fn mark_endless<N: Numbers>(
        &self,
        layers: &mut [Vec<N>],
        components: &Components,
        (chain, steps): (&Chain<N>, &Steps),
        wandering: &[u32],
        pool: &Pool,
    ) {
        let Self::Probe(sought) = self else { return };
        let endless = &mut layers[Probed::Endless as usize];
        endless.resize(chain.rows.len(), N::zero());
        if *sought == Sought::InfiniteMean {
            return wandering.iter().for_each(|&state| endless[state as usize] = N::one());
        }
        for component in components.in_order() {
            if has_counting_cycle(component, components, chain, steps, pool) {
                endless[component[0] as usize] = N::one();
            }
        }
    }
}
