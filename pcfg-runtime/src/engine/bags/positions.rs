//! Which values are positions in a group, and whether they are used only as such.
//!
//! A position may be shifted by a constant, as the days `1..=365` are. Copies, choices, shifts and
//! tests for equality link two values: if one is a position, so is the other. Every value that is
//! linked to an index of the group must be made and used in no other way, and have just one shift.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Setback;
use super::sketch::{MAX_PINS, Sketch};
use super::sweep::Walk;
use super::uses::{Uses, Value};
use crate::engine::code::{Effect, Instr, Pc, Slot, Slots, Term};
use crate::limits::Meter;

/// The most variables that may hold positions.
const MAX_HOLDERS: usize = 48;
/// The longest array that may hold positions.
const MAX_LISTED: usize = 16;
/// A larger constant might overflow when it is shifted.
const MAX_CONSTANT: u64 = 1 << 62;

pub struct Positions {
    shifts: FxHashMap<Value, i64>,
    /// The slots that hold positions, with their shifts.
    pub holders: BTreeMap<Slot, i64>,
    /// The positions that constants name, and where.
    pub pins: BTreeMap<usize, Vec<Pc>>,
    /// The loops whose counters are positions, in order.
    pub walks: Vec<Walk>,
    pub are_drawn: bool,
}

impl Positions {
    pub fn new(sketch: &Sketch, meter: &mut Meter) -> Result<Self, Setback> {
        let (code, length) = (&sketch.code, sketch.group.length);
        let mut walks = Vec::new();
        for (pc, _) in sketch.after_cut().filter(|(_, instr)| instr.heads.is_some()) {
            meter.spend(24 * code.instrs.len())?;
            walks.extend(Walk::at(code, pc, length).filter(|walk| walk.start >= sketch.cut));
        }
        let mut uses = Uses::default();
        for (pc, instr) in sketch.after_cut() {
            meter.spend(100 * (1 + instr.formula.len() + instr.sets.len()))?;
            uses.note(sketch, pc, instr, &walks);
        }
        let (shifts, mut spoilers) = uses.shifts();
        let shift = |value: &Value| shifts.get(value).copied();
        if let Some((_, pc, lanes)) = uses.others.iter().find(|own| shift(&own.0).is_some()) {
            return Err(Setback::Ties(sketch.origin(*pc), lanes.clone()));
        }
        let misused = uses.forbidden.iter().filter(|(value, _)| shift(value).is_some());
        spoilers.extend(misused.map(|&(_, pc)| pc));
        for &(value, pc, least, greatest) in &uses.limits {
            let fits = |shift: i64| least <= shift && shift + length as i64 - 1 <= greatest;
            spoilers.extend(shift(&value).filter(|&shift| !fits(shift)).map(|_| pc));
        }
        let mut pins = BTreeMap::<_, Vec<_>>::new();
        for &(value, pc, constant) in &uses.constants {
            let Some(shift) = value.map_or(Some(0), |value| shift(&value)) else { continue };
            if constant.unsigned_abs() > MAX_CONSTANT {
                spoilers.insert(pc);
            } else if (0..length as i64).contains(&(constant - shift)) {
                pins.entry((constant - shift) as usize).or_default().push(pc);
                spoilers.extend((pins.len() > MAX_PINS.min(length / 2)).then_some(pc));
            }
        }
        let slot_of = |(value, shift): (&Value, &i64)| match *value {
            Value::Slot(slot) => Some((slot, *shift)),
            Value::Term(..) => None,
        };
        let holders: BTreeMap<_, _> = shifts.iter().filter_map(slot_of).collect();
        let holds_one =
            |slots: Slots| holders.range(slots.first..slots.at(slots.len())).count() > 0;
        spoilers.extend(uses.closed.iter().filter(|own| holds_one(own.0)).map(|own| own.1));
        if code.result.iter().any(|slot| holders.contains_key(slot)) {
            spoilers.insert(Pc(code.end().0 - 1));
        }
        let passed = uses.elements.iter().filter(|own| shift(&own.0).is_some());
        let held = uses.closed.iter().copied().filter(|own| holds_one(own.0));
        let is_short = |&(slots, pc): &(Slots, Pc)| {
            slots.len() <= MAX_LISTED
                && !matches!(code.at(pc).effect, Effect::Draw { slot, .. } if slots == slot.into())
        };
        if let Some((slots, pc)) = passed.map(|own| (own.1, own.2)).chain(held).find(is_short) {
            return Err(Setback::Lists(sketch.origin(pc), slots));
        }
        let too_many = (holders.len() > MAX_HOLDERS).then_some(sketch.cut);
        if let Some(pc) = spoilers.first().copied().or(too_many) {
            return Err(sketch.spoilt(pc));
        }
        walks.retain(|walk| holders.contains_key(&walk.counter));
        let is_drawn = |(_, instr): (Pc, &Instr)| match instr.effect {
            Effect::Draw { slot, .. } => holders.contains_key(&slot),
            _ => false,
        };
        let are_drawn = sketch.after_cut().any(is_drawn);
        Ok(Self { shifts, holders, pins, walks, are_drawn })
    }

    /// `None` unless the term is a position. A constant never is one by itself.
    pub fn shift(&self, pc: Pc, term: Term) -> Option<i64> {
        self.shifts.get(&Value::Term(pc, term)).copied()
    }
}
