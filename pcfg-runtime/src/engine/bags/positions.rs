//! Which values are positions in a group, and whether they are used only as such.
//!
//! A position may be shifted by a constant, as the days `1..=365` are. Copies, choices, shifts and
//! tests for equality link two values: if one is a position, so is the other. Every value that is
//! linked to an index of the group must be made and used in no other way, and have just one shift.

use std::collections::{BTreeMap, BTreeSet};

use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::lanes::{Access, Lane};
use super::sketch::{MAX_PINS, Sketch};
use super::sweep::Walk;
use super::{Setback, first_of_whole_range};
use crate::engine::code::{Effect, Instr, Op, Pc, Slot, Slots, Term};
use crate::limits::Meter;

/// The most variables that may hold positions.
const MAX_HOLDERS: usize = 48;
/// A larger constant might overflow when it is shifted.
const MAX_CONSTANT: u64 = 1 << 62;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Slot(Slot),
    Term(Pc, Term),
}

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

/// How the code makes and uses each value, whether or not it is a position.
#[derive(Default)]
struct Uses {
    /// The other value, by how much its shift is greater, and where.
    links: FxHashMap<Value, Vec<(Value, i64, Pc)>>,
    /// Of the group.
    indices: Vec<Value>,
    /// Of other arrays of the same length.
    others: Vec<(Value, Pc, Vec<Lane>)>,
    /// Draws and counters, with their shifts.
    sources: Vec<(Value, i64)>,
    /// What every position, once shifted, must lie between.
    limits: Vec<(Value, Pc, i64, i64)>,
    /// Each with the value that it stands for, or none if it is an index.
    constants: Vec<(Option<Value>, Pc, i64)>,
    forbidden: Vec<(Value, Pc)>,
    /// Slots that are read or written in a way that no position may be.
    closed: Vec<(Slots, Pc)>,
}

impl Uses {
    fn note(&mut self, sketch: &Sketch, pc: Pc, instr: &Instr, walks: &[Walk]) {
        if walks.iter().any(|walk| pc == walk.head || pc == walk.step) {
            return;
        }
        let (length, value) = (sketch.group.length, |term| Value::Term(pc, term));
        for access in Access::all_in(instr).filter(|access| access.length == length) {
            self.others.push((value(access.index), pc, access.lanes));
        }
        for term in (0..instr.formula.len()).map(Term::new) {
            self.operation(sketch, pc, instr, term);
        }
        for &(slot, term) in &instr.sets {
            match walks.iter().find(|walk| walk.start == pc && walk.counter == slot) {
                Some(walk) => self.source(slot, pc, walk.first, length),
                None => self.link(Value::Slot(slot), (pc, instr, term), 0),
            }
        }
        let only_draws = instr.sets.is_empty() && instr.formula.iter().all(|node| !node.may_fault);
        let mut operands = &instr.operands[..];
        match (&instr.effect, first_of_whole_range(instr, length)) {
            (&Effect::Draw { slot, .. }, Some(first)) if only_draws => {
                return self.source(slot, pc, first, length);
            }
            (Effect::Score(_), Some(first)) => {
                return self.limits.push((
                    value(operands[2]),
                    pc,
                    first,
                    first + length as i64 - 1,
                ));
            }
            (Effect::Store(_), _) if sketch.stored_word(instr).is_some() => {
                self.index(pc, instr, operands[0], length);
                operands = &operands[1..];
            }
            _ => self.closed.extend(instr.writes().skip(instr.sets.len()).map(|slots| (slots, pc))),
        }
        self.forbidden.extend(operands.iter().map(|&operand| (value(operand), pc)));
    }

    fn operation(&mut self, sketch: &Sketch, pc: Pc, instr: &Instr, term: Term) {
        let (node, length) = (&instr.formula[term.index()], sketch.group.length);
        let (own, args) = (Value::Term(pc, term), &node.args[..]);
        let known = |side: usize| instr.formula[args[side].index()].known();
        let small = |side: usize| known(side).and_then(|value| i32::try_from(value).ok());
        let arg = |side: usize| (pc, instr, args[side]);
        let mut forbid = |terms: &[Term]| {
            self.forbidden.extend(terms.iter().map(|&term| (Value::Term(pc, term), pc)));
        };
        forbid(node.guard.as_slice());
        match node.op {
            Op::Const(_) => {}
            Op::Load(slot) => self.join(own, Value::Slot(slot), 0, pc),
            Op::Element(_) if sketch.read_word(node).is_some() => {
                forbid(&[term]);
                self.index(pc, instr, args[0], length);
            }
            Op::Within if known(1) == Some(length as i64) => {
                self.link(own, arg(0), 0);
                self.limits.push((own, pc, 0, length as i64 - 1));
            }
            Op::Fit(integer) => {
                self.link(own, arg(0), 0);
                self.limits.push((own, pc, integer.least(), integer.greatest()));
            }
            Op::Select => {
                forbid(&args[..1]);
                (1..3).for_each(|side| self.link(own, arg(side), 0));
            }
            Op::Int(BinaryOp::Eq | BinaryOp::Ne) => {
                forbid(&[term]);
                let first = usize::from(known(0).is_some());
                self.link(Value::Term(pc, args[first]), arg(1 - first), 0);
            }
            Op::Int(op @ (BinaryOp::Add | BinaryOp::Sub))
                if known(0).is_none() && small(1).is_some() =>
            {
                let amount = small(1).map_or(0, i64::from);
                self.link(own, arg(0), if op == BinaryOp::Add { -amount } else { amount });
            }
            Op::Int(BinaryOp::Add) if known(1).is_none() && small(0).is_some() => {
                self.link(own, arg(1), -small(0).map_or(0, i64::from));
            }
            _ => {
                forbid(&[term]);
                forbid(args);
                self.closed.extend(node.slots().map(|slots| (slots, pc)));
            }
        }
    }

    fn source(&mut self, slot: Slot, pc: Pc, first: i64, length: usize) {
        self.sources.push((Value::Slot(slot), first));
        self.limits.push((Value::Slot(slot), pc, first, first + length as i64 - 1));
    }

    fn index(&mut self, pc: Pc, instr: &Instr, term: Term, length: usize) {
        match instr.formula[term.index()].known() {
            Some(constant) => self.constants.push((None, pc, constant)),
            None => {
                self.indices.push(Value::Term(pc, term));
                self.limits.push((Value::Term(pc, term), pc, 0, length as i64 - 1));
            }
        }
    }

    /// A constant links nothing, since unrelated operations share it.
    fn link(&mut self, value: Value, (pc, instr, term): (Pc, &Instr, Term), more: i64) {
        match instr.formula[term.index()].known() {
            Some(constant) => self.constants.push((Some(value), pc, constant)),
            None => self.join(value, Value::Term(pc, term), more, pc),
        }
    }

    fn join(&mut self, value: Value, other: Value, more: i64, pc: Pc) {
        self.links.entry(value).or_default().push((other, more, pc));
        self.links.entry(other).or_default().push((value, -more, pc));
    }

    /// The shift of each position, and where two disagree. Shifts spread from the sources, so that
    /// the blame for `a[i - 1]` falls on that index.
    fn shifts(&self) -> (FxHashMap<Value, i64>, BTreeSet<Pc>) {
        let indices = self.indices.iter().map(|&index| (index, 0));
        let (linked, _) = self.spread(indices.clone());
        let sources = self.sources.iter().copied().filter(|(value, _)| linked.contains_key(value));
        self.spread(sources.chain(indices))
    }

    fn spread(
        &self,
        starts: impl Iterator<Item = (Value, i64)>,
    ) -> (FxHashMap<Value, i64>, BTreeSet<Pc>) {
        let (mut shifts, mut conflicts) = (FxHashMap::default(), BTreeSet::new());
        for start in starts {
            let mut pending = std::collections::VecDeque::new();
            if !shifts.contains_key(&start.0) {
                shifts.insert(start.0, start.1);
                pending.push_back(start);
            }
            while let Some((value, shift)) = pending.pop_front() {
                for &(other, more, pc) in self.links.get(&value).into_iter().flatten() {
                    let known = *shifts.entry(other).or_insert_with(|| {
                        pending.push_back((other, shift + more));
                        shift + more
                    });
                    conflicts.extend((known != shift + more).then_some(pc));
                }
            }
        }
        (shifts, conflicts)
    }
}
