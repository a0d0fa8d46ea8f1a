//! An interval for each slot at each position, by abstract interpretation with widening (Cousot
//! and Cousot, 1977). It shows what cannot fault, which loops are finite, and the result's range.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::growth::Changes;
use super::transfer::{assume, drawn, lists_read, operation};
use super::{Env, written_in};
use crate::engine::code::{Code, Effect, Instr, LoopKind, Op, Pc, Pool, Slot, SlotInfo, Slots};
use crate::limits::{Exhausted, Meter};
use crate::number::Interval;

/// After this many widenings of one loop, a slot that still changes is given up on.
const PATIENCE: usize = 10;
/// A loop with more possible stores than this is treated as if it might be infinite.
const MAX_FINITE_STORES: f64 = 4e9;

/// Bounds on sums give bounds on sums of those, and so on. This many levels are followed.
const MAX_LEVELS: usize = 3;

pub struct Ranges {
    /// Of the result's slots, over all runs that are accepted, if there can be any.
    pub result: Option<Vec<Interval>>,
    /// The slots that a solved loop may give ever new values.
    pub unbounded: FixedBitSet,
    /// All that each slot ever holds.
    pub ever: Env<Interval>,
    /// Where an operation would fault, but for a guard that is false.
    pub shielded: FxHashSet<Pc>,
    /// For each loop, what its slots can hold when a round ends.
    rounds: FxHashMap<Pc, Env<Interval>>,
}

impl Ranges {
    /// Marks a solved loop as finite, given the slots that are live at its head.
    pub(super) fn classify(&self, code: &Code, head: Pc, live: &FixedBitSet) -> Option<LoopKind> {
        let own = code.at(head).solved_loop()?;
        let Some(round) = self.rounds.get(&head) else { return Some(LoopKind::Finite) };
        let values = |slot: Slot| match (round.get(slot).width(), code.slots[slot.index()]) {
            (0.0, _) => 1.0,
            (_, SlotInfo { variety: Some(variety), .. }) => variety,
            (_, SlotInfo { fraction: true, .. }) => f64::INFINITY,
            (width, _) => width + 1.0,
        };
        let written = written_in(code.between(&(head..own.end)), code.slots.len());
        let stores: f64 = written
            .intersection(live)
            .filter(|&slot| slot >= Slot::RESERVED)
            .map(Slot::new)
            .map(values)
            .product();
        Some(if stores <= MAX_FINITE_STORES { LoopKind::Finite } else { LoopKind::Open })
    }
}

/// Also clears `may_fault` wherever it can.
pub fn apply_ranges(code: &mut Code, pool: &Pool, meter: &mut Meter) -> Result<Ranges, Exhausted> {
    apply_ranges_from(code, &zeros(code), pool, meter)
}

/// Likewise, for code that starts from other stores than the empty one.
pub fn apply_ranges_from(
    code: &mut Code,
    start: &Env<Interval>,
    pool: &Pool,
    meter: &mut Meter,
) -> Result<Ranges, Exhausted> {
    interpret(code, start, &[], None, pool, meter)
}

fn zeros(code: &Code) -> Env<Interval> {
    Env::new(code.slots.len(), Interval::point(0.0))
}

/// Likewise, and bounds what counted loops add up.
pub fn apply_ranges_and_trips(
    code: &mut Code,
    pool: &Pool,
    meter: &mut Meter,
) -> Result<Ranges, Exhausted> {
    let is_counted = |instr: &Instr| instr.heads.is_some_and(|own| own.kind == LoopKind::Counted);
    if !code.instrs.iter().any(is_counted) {
        return apply_ranges(code, pool, meter);
    }
    let mut changes = Changes::default();
    let start = zeros(code);
    let mut ranges = interpret(code, &start, &[], Some(&mut changes), pool, meter)?;
    for _ in 0..MAX_LEVELS {
        if !code.instrs.iter().flat_map(|instr| &instr.formula).any(|node| node.may_fault) {
            break;
        }
        let bounds = std::mem::take(&mut changes).bounds(code, &ranges.rounds, meter)?;
        let mut helps = false;
        for (&head, round) in &ranges.rounds {
            let Some(own) = code.at(head).heads else { continue };
            let written = written_in(code.between(&(head..own.end)), code.slots.len());
            let gains =
                |slot: usize| bounds[slot].is_finite() && !round.get(Slot::new(slot)).is_finite();
            helps |= written.ones().any(gains);
        }
        if !helps {
            break;
        }
        ranges = interpret(code, &start, &bounds, Some(&mut changes), pool, meter)?;
    }
    Ok(ranges)
}

/// No slot is widened past its place in `bounds`, if it has one.
fn interpret(
    code: &mut Code,
    start: &Env<Interval>,
    bounds: &[Interval],
    mut changes: Option<&mut Changes>,
    pool: &Pool,
    meter: &mut Meter,
) -> Result<Ranges, Exhausted> {
    for instr in &mut code.instrs {
        instr.formula.iter_mut().for_each(|node| node.may_fault = false);
        if let Effect::Draw { may_fault, .. } = &mut instr.effect {
            *may_fault = false;
        }
    }

    let mut ranges = Ranges {
        result: None,
        unbounded: FixedBitSet::new(),
        ever: start.clone(),
        shielded: FxHashSet::default(),
        rounds: FxHashMap::default(),
    };
    let mut pending = BTreeMap::new();
    let mut heads: FxHashMap<Pc, (Env<Interval>, usize)> = FxHashMap::default();
    let (mut values, mut stops) = (Vec::new(), None);
    let hull = |_, a: Interval, b| a.hull(b);
    let mut current = Some((Pc(0), start.clone()));
    while let Some((pc, mut env)) = current.take().or_else(|| pending.pop_first()) {
        let Some(instr) = code.instrs.get_mut(pc.index()) else {
            ranges.result = Some(code.result.iter().map(|&slot| env.get(slot)).collect());
            break;
        };
        meter.spend(cost(instr))?;
        if instr.heads.is_some() {
            let (known, _) = heads.entry(pc).or_insert_with(|| (env.clone(), 0));
            known.join(&env, hull);
            env = known.clone();
        }
        if matches!(instr.effect, Effect::Repeat) {
            let head = instr.next;
            ranges
                .rounds
                .entry(head)
                .and_modify(|known| _ = known.join(&env, hull))
                .or_insert_with(|| env.clone());
            // A cycle that was entered in its middle has not been to its head yet.
            let fresh = !heads.contains_key(&head);
            let (known, widenings) = heads.entry(head).or_insert_with(|| (env.clone(), 0));
            let stops = if *widenings < PATIENCE {
                stops.get_or_insert_with(|| landmarks(code)).as_slice()
            } else {
                &[]
            };
            let widened = |slot: Slot, old, new| {
                let bound = bounds.get(slot.index()).copied().unwrap_or(Interval::ALL);
                widen(old, new, stops).meet(bound).hull(old)
            };
            if known.join(&env, widened) || fresh {
                *widenings += 1;
                arrive(&mut pending, head, known.clone(), meter)?;
            }
            continue;
        }
        if judge(instr, &env, &mut values, pool) == Safety::ByGuard {
            ranges.shielded.insert(pc);
        }
        let (going_on, branching) = step(instr, env, &values, pool);
        meter.spend(4 * lists_read(instr, &values, pool))?;
        if let Some(after) = going_on.as_ref().or(branching.as_ref()) {
            for slot in instr.writes().flat_map(Slots::iter) {
                ranges.ever.set(slot, ranges.ever.get(slot).hull(after.get(slot)));
            }
            changes.iter_mut().for_each(|changes| changes.note(pc, instr, &values, after));
        }
        if let (Effect::Branch(other), Some(env)) = (&instr.effect, branching) {
            arrive(&mut pending, *other, env, meter)?;
        }
        match going_on {
            Some(env) if pending.first_key_value().is_none_or(|(&first, _)| instr.next < first) => {
                current = Some((instr.next, env))
            }
            Some(env) => arrive(&mut pending, instr.next, env, meter)?,
            None => {}
        }
    }
    if !ranges.rounds.is_empty() && ranges.result.iter().flatten().any(|word| !word.is_finite()) {
        ranges.result = ranges.narrow(code, start, |_, _| {}, pool, meter)?;
    }
    for (&head, round) in &ranges.rounds {
        let Some(own) = code.at(head).solved_loop() else { continue };
        let written = written_in(code.between(&(head..own.end)), code.slots.len());
        ranges.unbounded.grow(code.slots.len());
        ranges
            .unbounded
            .extend(written.ones().filter(|&slot| !round.get(Slot::new(slot)).is_finite()));
    }
    Ok(ranges)
}

fn cost(instr: &Instr) -> usize {
    16 + 8 * (instr.formula.len() + instr.sets.len())
        + instr.reads().map(|slots| slots.len()).sum::<usize>()
}

fn arrive(
    pending: &mut BTreeMap<Pc, Env<Interval>>,
    pc: Pc,
    env: Env<Interval>,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    meter.spend(4 * env.weight())?;
    pending.entry(pc).and_modify(|known| _ = known.join(&env, |_, a, b| a.hull(b))).or_insert(env);
    Ok(())
}

impl Ranges {
    /// What holds as runs come to each loop's head from outside. The code starts from the empty store.
    pub fn entries(
        &self,
        code: &mut Code,
        pool: &Pool,
        meter: &mut Meter,
    ) -> Result<FxHashMap<Pc, Env<Interval>>, Exhausted> {
        let mut entries = FxHashMap::<Pc, Env<Interval>>::default();
        let enter = |head, env: &Env<Interval>| {
            entries.entry(head).or_insert_with(|| env.clone()).join(env, |_, a, b| a.hull(b));
        };
        self.narrow(code, &zeros(code), enter, pool, meter)?;
        Ok(entries)
    }

    /// One more pass, in which each loop starts from what its rounds end with and not from its
    /// widened head. That finds a clamp inside a loop. Gives the result's ranges.
    fn narrow(
        &self,
        code: &mut Code,
        start: &Env<Interval>,
        mut enter: impl FnMut(Pc, &Env<Interval>),
        pool: &Pool,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Interval>>, Exhausted> {
        let mut pending: BTreeMap<_, _> = self.rounds.clone().into_iter().collect();
        let (mut values, mut arrivals) = (Vec::new(), vec![(Pc(0), start.clone())]);
        loop {
            for (next, env) in arrivals.drain(..) {
                if code.instrs.get(next.index()).is_some_and(|instr| instr.heads.is_some()) {
                    enter(next, &env);
                }
                arrive(&mut pending, next, env, meter)?;
            }
            let Some((pc, env)) = pending.pop_first() else { return Ok(None) };
            let Some(instr) = code.instrs.get_mut(pc.index()) else {
                return Ok(Some(code.result.iter().map(|&slot| env.get(slot)).collect()));
            };
            meter.spend(cost(instr))?;
            if !matches!(instr.effect, Effect::Repeat) {
                judge(instr, &env, &mut values, pool);
                let (going_on, branching) = step(instr, env, &values, pool);
                meter.spend(4 * lists_read(instr, &values, pool))?;
                let sides = instr.successors().zip([going_on, branching]);
                arrivals.extend(sides.filter_map(|(next, env)| Some((next, env?))));
            }
        }
    }
}

/// Values that a moving end may stop at: those that keep signs, and those tested for equality.
fn landmarks(code: &Code) -> Vec<f64> {
    let mut found = vec![-1.0, 0.0, 1.0];
    for formula in code
        .instrs
        .iter()
        .filter(|instr| matches!(instr.effect, Effect::Branch(_)))
        .map(|instr| &instr.formula)
    {
        let tests =
            formula.iter().filter(|node| matches!(node.op, Op::Int(BinaryOp::Eq | BinaryOp::Ne)));
        found.extend(
            tests
                .flat_map(|node| &node.args)
                .filter_map(|arg| formula[arg.index()].known())
                .filter_map(|value| i32::try_from(value).ok())
                .map(f64::from),
        );
    }
    found.sort_unstable_by(f64::total_cmp);
    found
}

fn widen(old: Interval, new: Interval, stops: &[f64]) -> Interval {
    let below = stops[..stops.partition_point(|&stop| stop <= new.lo())].last().copied();
    let above = stops.get(stops.partition_point(|&stop| stop < new.hi())).copied();
    match old.hull(new) {
        joined if joined == old => old,
        joined if joined.within(Interval::UNIT) => Interval::UNIT,
        _ => Interval::new(
            if new.lo() < old.lo() { below.unwrap_or(f64::NEG_INFINITY) } else { old.lo() },
            if new.hi() > old.hi() { above.unwrap_or(f64::INFINITY) } else { old.hi() },
        ),
    }
}

#[derive(PartialEq)]
enum Safety {
    /// The `may_fault` of each operation would be right without its guard.
    AsMarked,
    ByGuard,
}

/// Leaves the ranges of a formula in `values`, and marks what may fault.
fn judge(
    instr: &mut Instr,
    env: &Env<Interval>,
    values: &mut Vec<Interval>,
    pool: &Pool,
) -> Safety {
    let mut safety = Safety::AsMarked;
    values.clear();
    for index in 0..instr.formula.len() {
        let (range, safe) = operation(&instr.formula, values, env, pool);
        let node = &mut instr.formula[index];
        if !safe && node.op.can_fault() {
            match node.guard {
                Some(guard) if values[guard.index()].hi() <= 0.0 => safety = Safety::ByGuard,
                Some(_) | None => node.may_fault = true,
            }
        }
        values.push(range);
    }
    safety
}

/// What holds after an instruction at `next`, and at a branch's other successor.
fn step(
    instr: &mut Instr,
    mut env: Env<Interval>,
    values: &[Interval],
    pool: &Pool,
) -> (Option<Env<Interval>>, Option<Env<Interval>>) {
    let operand = |position: usize| values[instr.operands[position].index()];
    let assuming = |mut env, holds| {
        assume(&instr.formula, values, instr.operands[0], holds, &mut env).then_some(env)
    };
    let (mut going_on, mut branching) = match &mut instr.effect {
        Effect::Observe => (assuming(env, true), None),
        Effect::Branch(_) => (assuming(env.clone(), true), assuming(env, false)),
        Effect::Store(slots) => {
            let value = (1..instr.operands.len()).map(operand).reduce(Interval::hull);
            value.into_iter().for_each(|value| {
                slots.iter().for_each(|slot| env.set(slot, env.get(slot).hull(value)))
            });
            (Some(env), None)
        }
        Effect::Draw { slot, law, may_fault } => {
            let (range, safe) = drawn(
                *law,
                &(0..instr.operands.len()).map(operand).collect::<smallvec::SmallVec<[_; 4]>>(),
                pool,
            );
            *may_fault |= !safe;
            env.set(*slot, range);
            (Some(env), None)
        }
        Effect::None | Effect::Score(_) | Effect::Repeat => (Some(env), None),
    };
    for env in going_on.iter_mut().chain(&mut branching) {
        instr.sets.iter().for_each(|&(slot, term)| env.set(slot, values[term.index()]));
    }
    (going_on, branching)
}
