//! A counted loop often observes a draw on the same stores round after round, with only a reading
//! changed. Each distinct reading then gives one vector of chances, which is built once.
//!
//! The *cues* are the values that are the same in all rows, and feed those that are not. The chances
//! depend on nothing but the cues and the varying columns, so a vector serves only where both equal
//! those that it was built from. Whatever faults or drops a row is left to stepping.
//! `Tuning::kernels` forces this on or off.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::evaluate::evaluate;
use super::passage::Passage;
use super::pending::Loss;
use super::{Flow, Mode, Offer};
use crate::engine::code::{Effect, Instr, Law, Pc, Slot, Term};
use crate::engine::table::{Column, Groups, Numbers, Table, Weights, admit};
use crate::engine::{Path, Stop, tally};
use crate::limits::{Exhausted, Reservation};

const MAX_ROWS: usize = 1 << 12;
/// The rounds that a loop runs before its stores are compared at all.
const LEAST_ROUNDS: u64 = 16;
/// How many more vectors may be built than have been reused, before an observation is left alone.
const PATIENCE: usize = 256;

type Cues = SmallVec<[i64; 4]>;

pub struct Weighings<N: Numbers>(FxHashMap<Pc, Box<Weighing<N>>>);

struct Weighing<N: Numbers> {
    varying: Vec<(Slot, Column)>,
    /// Its operands are the cues. `None` until the same columns have come twice.
    cues: Option<Instr>,
    known: FxHashMap<Cues, Option<Chances<N>>>,
    credit: usize,
    memory: Reservation,
}

struct Chances<N: Numbers> {
    rows: Vec<u32>,
    hits: N::Weights,
    /// The rows that can miss, as one group, and their chances of it.
    missing: Vec<u32>,
    together: Groups,
    misses: N::Weights,
}

impl<N: Numbers> Weighings<N> {
    pub fn new() -> Self {
        Self(FxHashMap::default())
    }
}

/// Takes the table past the observed draw at `pc`, if a vector of chances serves.
#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    mut table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let instr = flow.code.at(pc);
    let Effect::Score(law) = instr.effect else { return Ok(Offer::Declined(table)) };
    let wanted = flow.context.tuning.kernels.unwrap_or(passage.rounds.total() >= LEAST_ROUNDS);
    let is_plain =
        instr.sets.is_empty() && !table.columns.iter().any(|(slot, _)| tally::is_label(*slot));
    if !(wanted
        && is_plain
        && passage.mode == Mode::Solve
        && table.merged
        && table.len() <= MAX_ROWS)
    {
        return Ok(Offer::Declined(table));
    }
    let mut own = flow.weighings.0.remove(&pc).unwrap_or_else(|| {
        let (known, memory) = (FxHashMap::default(), flow.context.meter.reservation());
        Box::new(Weighing { varying: Vec::new(), cues: None, known, credit: PATIENCE, memory })
    });
    let offer = match own.chances(flow, pc, law, &table)? {
        Some(chances) => {
            chances.apply(flow, pc, &mut table, passage)?;
            table.remove(&instr.dying[0]);
            flow.outlet(&mut passage.pending).send(instr.next, table)?;
            Offer::Taken
        }
        None => Offer::Declined(table),
    };
    flow.weighings.0.insert(pc, own);
    Ok(offer)
}

impl<N: Numbers> Weighing<N> {
    fn chances(
        &mut self,
        flow: &mut Flow<N>,
        pc: Pc,
        law: Law,
        table: &Table<N>,
    ) -> Result<Option<&Chances<N>>, Stop> {
        let varying = || table.columns.iter().filter(|(_, column)| column.varies());
        if self.credit == 0 || varying().next().is_none() {
            return Ok(None);
        }
        if !varying().eq(&self.varying) {
            (self.varying, self.cues) = (varying().cloned().collect(), None);
            self.known.clear();
            self.memory.resize(table.bytes());
            self.credit -= 1;
            return Ok(None);
        }
        let cues = self.cues.get_or_insert_with(|| cues_of(flow.code.at(pc), &self.varying));
        flow.context.meter.spend(80 + 16 * cues.formula.len())?;
        if unless_faulty(evaluate(&cues.formula, table, &mut flow.values, flow.context))?.is_none()
        {
            return Ok(None);
        }
        let key: Cues = cues.operands.iter().map(|cue| flow.values[cue.index()].get(0)).collect();
        if self.known.contains_key(&key) {
            self.credit += 1;
        } else if self.memory.bytes() < flow.context.meter.cache_bytes() / 8 {
            let chances = unless_faulty(Chances::of(flow, pc, law, table))?.flatten();
            let bytes = chances.as_ref().map_or(0, |own| own.hits.bytes() + own.misses.bytes());
            self.memory.grow(size_of::<Chances<N>>() + 12 * table.len() + bytes);
            self.known.insert(key.clone(), chances);
            self.credit -= 1;
        }
        Ok(self.known.get(&key).and_then(Option::as_ref))
    }
}

fn unless_faulty<T>(outcome: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Stop::Faults(_)) => Ok(None),
        Err(stop) => Err(stop),
    }
}

/// The part of an instruction that reads none of these columns.
fn cues_of(instr: &Instr, varying: &[(Slot, Column)]) -> Instr {
    let mut formula = instr.formula.clone();
    let mut varies: Vec<bool> = Vec::new();
    let mut operands = instr.operands.clone();
    for node in &mut formula {
        let reads = node.slots().is_some_and(|slots| {
            varying.iter().any(|(slot, _)| slots.indices().contains(&slot.index()))
        });
        let is_varied = reads || node.inputs().any(|input| varies[input.index()]);
        if is_varied {
            operands.extend(node.inputs());
            node.may_fault = false;
        }
        varies.push(is_varied);
    }
    operands
        .retain(|term: &mut Term| !varies[term.index()] && formula[term.index()].known().is_none());
    let mut cues = Instr { formula, operands, ..Instr::default() };
    cues.prune();
    cues
}

impl<N: Numbers> Chances<N> {
    fn of(flow: &mut Flow<N>, pc: Pc, law: Law, table: &Table<N>) -> Result<Option<Self>, Stop> {
        let instr = flow.code.at(pc);
        // Such a read of a slot that is the same in all rows would not be among the cues.
        let mut reads = instr.formula.iter().filter(|node| node.slots().is_some());
        if reads.any(|node| node.inputs().next().is_some()) {
            return Ok(None);
        }
        flow.context.meter.spend(table.len() * (40 + instr.formula.len()))?;
        evaluate(&instr.formula, table, &mut flow.values, flow.context)?;
        let operands: Vec<_> =
            instr.operands.iter().map(|term| flow.values[term.index()].clone()).collect();
        let scores = flow.laws.scores(law, &operands, table.len(), flow.context)?;
        if scores.each.iter().any(|score| score.hit.is_zero()) {
            return Ok(None);
        }
        let score =
            |row: &u32| &scores.each[scores.keys().map_or(0, |keys| keys[*row as usize] as usize)];
        let rows = Vec::from_iter(0..table.len() as u32);
        let missing: Vec<_> =
            rows.iter().copied().filter(|row| !score(row).miss.is_zero()).collect();
        if missing.is_empty() {
            return Ok(None);
        }
        let meter = &mut flow.context.meter;
        let hits =
            N::Weights::from_each(rows.iter().map(|row| score(row).hit.clone()).collect(), meter)?;
        let misses = N::Weights::from_each(
            missing.iter().map(|row| score(row).miss.clone()).collect(),
            meter,
        )?;
        let together = Groups { of_row: vec![0; missing.len()], firsts: vec![0] };
        flow.context.report.note(Path::Reused, flow.site(pc));
        Ok(Some(Self { rows, hits, missing, together, misses }))
    }

    fn apply(
        &self,
        flow: &mut Flow<N>,
        pc: Pc,
        table: &mut Table<N>,
        passage: &mut Passage<N>,
    ) -> Result<(), Exhausted> {
        let meter = &mut flow.context.meter;
        admit(meter, table.len(), 2, table.weights.words() + self.hits.words())?;
        let rejected =
            table.weights.sum_products(&self.missing, &self.misses, &self.together, meter)?;
        table.weights = table.weights.product(&self.rows, &self.hits, &self.rows, meter)?;
        let loss = Loss::Rejected(flow.site(pc));
        flow.outlet(&mut passage.pending).lose(loss, Table::new(Vec::new(), rejected))
    }
}
