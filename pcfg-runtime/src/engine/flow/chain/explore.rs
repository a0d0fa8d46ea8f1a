//! Lists a loop's states and their transitions, a batch of states at a time.

use std::collections::VecDeque;
use std::ops::Range;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::engine::code::{LoopKind, Pc, Slot};
use crate::engine::flow::{Destination, Flow, Mode};
use crate::engine::table::{Column, Interner, Numbers, Table, Weights};
use crate::engine::{Reason, Stop};
use crate::error::ErrorKind;
use crate::limits::{Exhausted, Meter, Reservation, cost};
use crate::solver::Chain;

/// Batches are sized so that their tables stay near this many rows, and so in the cache.
const BATCH_ROWS: usize = 1 << 12;
/// Even a certain step counts for this many bits, so that a frontier is always met.
const LEAST_SURPRISE: f32 = 1.0 / 64.0;
/// How far past the frontier a loop is followed, in case it turns out to be finite.
const LOOKAHEAD_STATES: usize = 1 << 17;
const LOOKAHEAD_BATCHES: usize = 1 << 14;

/// The states at one place.
pub struct Station {
    pub place: Destination,
    pub stores: Interner,
    /// Each store's state.
    pub states: Vec<u32>,
    /// Stores whose transitions are still to be found.
    queue: VecDeque<u32>,
}

pub struct States<N> {
    pub span: Range<Pc>,
    pub stations: Vec<Station>,
    pub chain: Chain<N>,
    /// With a tally: for each edge, which of `step_words` it adds.
    pub steps: Vec<u32>,
    pub step_words: Vec<i64>,
    step_numbers: FxHashMap<i64, u32>,
    /// How unlikely the likeliest known path to each state is, in bits.
    surprise: Vec<f32>,
    queued: Vec<bool>,
    /// States more surprising than this wait at the frontier.
    cutoff: Option<f32>,
    batch: usize,
    /// The bytes of the edges' long numbers.
    long_numbers: usize,
    memory: Reservation,
}

impl<N: Numbers> States<N> {
    pub fn new(span: Range<Pc>, meter: &Meter) -> Self {
        let chain = Chain { rows: Vec::new(), targets: Vec::new(), weights: Vec::new() };
        Self {
            span,
            stations: Vec::new(),
            chain,
            steps: Vec::new(),
            step_words: vec![0],
            step_numbers: [(0, 0)].into_iter().collect(),
            surprise: Vec::new(),
            queued: Vec::new(),
            cutoff: None,
            batch: 8,
            long_numbers: 0,
            memory: meter.reservation(),
        }
    }

    pub fn len(&self) -> usize {
        self.chain.rows.len()
    }

    /// Reserves what is held, and what the masses and components of a solution will need.
    fn account(&mut self, meter: &mut Meter) -> Result<(), Exhausted> {
        let stores: usize = self.stations.iter().map(|station| station.stores.bytes()).sum();
        let per_state = 48 + 2 * size_of::<N>();
        let edges =
            self.chain.targets.capacity() * (4 + size_of::<N>()) + 4 * self.steps.capacity();
        self.memory.resize(stores + self.len() * per_state + edges + self.long_numbers);
        meter.admit(self.len(), 0)
    }

    /// The columns of the busiest station, for a message.
    pub fn sample(&self) -> Vec<(Slot, Column)> {
        let busiest = self.stations.iter().max_by_key(|station| station.states.len());
        busiest.map_or_else(Vec::new, |station| {
            station.stores.columns(
                (0..station.states.len() as u32)
                    .rev()
                    .step_by(1 + station.states.len() / 10_000)
                    .chain([0]),
            )
        })
    }

    fn station(&mut self, place: Destination) -> usize {
        self.stations.iter().position(|station| station.place == place).unwrap_or_else(|| {
            self.stations.push(Station {
                place,
                stores: Interner::default(),
                states: Vec::new(),
                queue: VecDeque::new(),
            });
            self.stations.len() - 1
        })
    }

    /// Each row's store at a place. At the first station, that is also its state.
    pub fn intern(
        &mut self,
        place: Destination,
        table: &Table<N>,
        meter: &mut Meter,
    ) -> Result<Vec<u32>, Exhausted> {
        let (at, first) = (self.station(place), self.len() as u32);
        let station = &mut self.stations[at];
        let stores = station.stores.intern(&table.columns, table.len());
        let added = station.stores.len() - station.states.len();
        station.states.extend(first..first + added as u32);

        let count = self.len() + added;
        self.chain.rows.resize(count, 0..0);
        self.surprise.resize(count, f32::INFINITY);
        self.queued.resize(count, false);
        meter.spend(
            800 + table.len() * (20 + 2 * table.varying())
                + added * (150 + 2 * cost::lookup(count)),
        )?;
        self.account(meter)?;
        Ok(stores)
    }

    pub fn start_from(&mut self, masses: &[N], cutoff: Option<f32>) {
        self.cutoff = cutoff;
        let likeliest = masses
            .iter()
            .filter(|_| cutoff.is_some())
            .map(N::log2)
            .fold(f64::NEG_INFINITY, f64::max);
        for (store, mass) in (0..).zip(masses) {
            self.reach(0, store, || (likeliest - mass.log2()) as f32);
        }
    }

    #[inline]
    fn reach(&mut self, station: usize, store: u32, surprise: impl FnOnce() -> f32) {
        let station = &mut self.stations[station];
        let state = station.states[store as usize] as usize;
        let within = self.cutoff.is_none_or(|cutoff| {
            self.surprise[state] = self.surprise[state].min(surprise());
            self.surprise[state] <= cutoff
        });
        if within && !std::mem::replace(&mut self.queued[state], true) {
            station.queue.push_back(store);
        }
    }

    fn heads(&self) -> impl Iterator<Item = (usize, &Station)> {
        self.stations
            .iter()
            .enumerate()
            .filter(|(_, station)| matches!(station.place, Destination::Head(_)))
    }

    fn frontier(&self) -> Vec<(usize, u32)> {
        self.heads()
            .flat_map(|(at, station)| {
                (0..)
                    .zip(&station.states)
                    .filter(|(_, state)| !self.queued[**state as usize])
                    .map(move |(store, _)| (at, store))
            })
            .collect()
    }
}

impl<N: Numbers> Flow<'_, '_, N> {
    fn is_open(&self, head: Pc) -> bool {
        let end = self.code.at(head).heads.map_or(head, |own| own.end);
        self.code
            .between(&(head..end))
            .iter()
            .any(|instr| instr.heads.is_some_and(|own| own.kind == LoopKind::Open))
    }

    pub(super) fn cutoff(&self, head: Pc) -> Option<f32> {
        self.settings
            .depth
            .filter(|_| self.is_open(head) || self.context.tuning.frontier.is_some())
            .map(|depth| depth as f32)
    }

    pub(super) fn explore(&mut self, states: &mut States<N>) -> Result<(), Stop> {
        let open = self.is_open(states.span.start);
        while self.expand(states)? {
            if open {
                self.context.meter.admit_open(states.len())?;
            }
        }
        let node = self.code.at(states.span.start).node;
        let is_draw = matches!(
            self.context.instance.ir.graph.nodes[node.index()].label,
            pcfg_ir::Label::Do(pcfg_ir::Action::Draw(..), _)
        ) && self.context.instance.ir.body.is_some();
        if states.cutoff.is_none()
            || is_draw
            || self.context.tuning.frontier.is_some()
            || self.context.endless.contains(&node)
        {
            return Ok(());
        }
        let (expanded, edges) = (states.queued.clone(), states.chain.targets.len());
        states.cutoff = None;
        states
            .frontier()
            .into_iter()
            .for_each(|(station, store)| states.reach(station, store, || 0.0));
        for _ in 0..LOOKAHEAD_BATCHES {
            match self.expand(states) {
                Ok(true) => {}
                Ok(false) => return Ok(()),
                // A fault out here is real, but a value too long to follow only ends the look.
                Err(Stop::Failed(error)) if error.kind() == ErrorKind::Limit => {
                    break;
                }
                Err(stop) => return Err(stop),
            }
            if states.len() > expanded.len() + LOOKAHEAD_STATES
                || states.chain.targets.len() > edges + 16 * LOOKAHEAD_STATES
                || self.context.meter.admit_open(2 * states.len()).is_err()
            {
                break;
            }
        }
        self.context.endless.insert(node);
        let beyond = expanded.into_iter().chain(std::iter::repeat(false));
        states
            .chain
            .rows
            .iter_mut()
            .zip(beyond)
            .filter(|(_, expanded)| !expanded)
            .for_each(|(row, _)| *row = 0..0);
        Ok(())
    }

    /// Finds the transitions of one batch, and gives whether there was one.
    fn expand(&mut self, states: &mut States<N>) -> Result<bool, Stop> {
        let Some((at, &Station { place: Destination::Head(head), .. })) = states
            .heads()
            .max_by_key(|(_, station)| station.queue.len())
            .filter(|(_, station)| !station.queue.is_empty())
        else {
            return Ok(false);
        };
        let station = &mut states.stations[at];
        let stores: Vec<_> = station.queue.drain(..states.batch.min(station.queue.len())).collect();
        let sources: Vec<_> =
            stores.iter().map(|&store| station.states[store as usize] as usize).collect();
        let outer_peak = std::mem::take(&mut self.peak);
        let arrivals = self.run(
            &states.span,
            head,
            Table::origins(station.stores.columns(stores.iter().copied()), stores.len()),
            Mode::Explore,
        );
        let arrivals = arrivals.map_err(|stop| self.blame_growth(stop, states))?;
        let peak = std::mem::replace(&mut self.peak, outer_peak).max(1);
        states.batch =
            (stores.len() * BATCH_ROWS / peak).clamp(1, 4 * states.batch).min(BATCH_ROWS);

        let mut found = Vec::with_capacity(arrivals.len());
        let mut counts = vec![0_u32; sources.len()];
        for (place, mut table) in arrivals {
            self.merge(
                if let Destination::At(pc) | Destination::Head(pc) = place {
                    pc
                } else {
                    self.code.end()
                },
                &mut table,
                Mode::Explore,
            )?;
            let (origins, mut steps) = (table.column(Slot::ORIGIN), Column::ZERO);
            table.remove(&[Slot::ORIGIN]);
            if let Destination::Head(_) = place {
                if self.settings.counting.has_layers() {
                    let one = self.context.pool.intern(RBig::ONE);
                    if (0..table.len()).any(|row| table.value(Slot::SCALE, row) != one) {
                        return Err(Stop::Declined(Reason::NotAffine));
                    }
                    steps = table.column(Slot::TALLY);
                }
                self.reset_tally(&mut table)?;
            }
            (0..table.len()).for_each(|row| counts[origins.get(row) as usize] += 1);
            states.long_numbers += 16 * table.len() * table.weights.words().saturating_sub(6);
            let stores = states.intern(place, &table, &mut self.context.meter)?;
            found.push((states.station(place), origins, steps, stores, table.weights));
        }
        let mut end = states.chain.targets.len() as u32;
        for (&source, count) in sources.iter().zip(counts) {
            states.chain.rows[source] = end..end;
            end = end.checked_add(count).ok_or(Exhausted::Stores(u32::MAX as usize))?;
        }
        // The vectors are copied when they grow.
        if end as usize > states.chain.targets.capacity() {
            self.context.meter.admit(0, end as usize * (8 + size_of::<N>()))?;
        }
        states.chain.targets.resize(end as usize, 0);
        states.chain.weights.resize(end as usize, N::zero());
        states.steps.resize(if self.settings.counting.has_layers() { end as usize } else { 0 }, 0);
        for (station, origins, steps, stores, weights) in found {
            let continues = matches!(states.stations[station].place, Destination::Head(_));
            let mut last_step = (0, 0);
            for (row, store) in stores.into_iter().enumerate() {
                let (source, weight) = (sources[origins.get(row) as usize], weights.get(row));
                let edge = states.chain.rows[source].end as usize;
                states.chain.rows[source].end += 1;
                if continues {
                    let before = states.surprise[source];
                    states.reach(station, store, || {
                        before
                            + (-weight.log2() as f32).max(LEAST_SURPRISE.max(before * f32::EPSILON))
                    });
                }
                (states.chain.targets[edge], states.chain.weights[edge]) =
                    (states.stations[station].states[store as usize], weight);
                if steps.get(row) != last_step.0 {
                    let number =
                        states.step_numbers.entry(steps.get(row)).or_insert_with_key(|&word| {
                            states.step_words.push(word);
                            states.step_words.len() as u32 - 1
                        });
                    last_step = (steps.get(row), *number);
                }
                states.steps.get_mut(edge).into_iter().for_each(|step| *step = last_step.1);
            }
        }
        Ok(true)
    }

    /// Time or memory that runs out in a small batch is the fault of the whole loop.
    fn blame_growth(&self, stop: Stop, states: &States<N>) -> Stop {
        match stop {
            Stop::Exhausted(exhausted, _) if states.len() > self.peak => exhausted.into(),
            stop => stop,
        }
    }
}
