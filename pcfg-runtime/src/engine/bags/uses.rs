//! How code makes and uses each value, as far as that bears on whether it may be a position.

use std::collections::{BTreeSet, VecDeque, hash_map::Entry};

use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::first_of_whole_range;
use super::lanes::{Access, Lane};
use super::sketch::Sketch;
use super::sweep::Walk;
use crate::engine::code::{Effect, Instr, Op, Pc, Slot, Slots, Term};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value {
    Slot(Slot),
    Term(Pc, Term),
}

#[derive(Default)]
pub struct Uses {
    /// The other value, by how much its shift is greater, and where.
    links: FxHashMap<Value, Vec<(Value, i64, Pc)>>,
    /// Of the group.
    indices: Vec<Value>,
    /// Of other arrays of the same length.
    pub others: Vec<(Value, Pc, Vec<Lane>)>,
    /// Draws and counters, with their shifts.
    sources: Vec<(Value, i64)>,
    /// What every position, once shifted, must lie between.
    pub limits: Vec<(Value, Pc, i64, i64)>,
    /// Each with the value that it stands for, or none if it is an index.
    pub constants: Vec<(Option<Value>, Pc, i64)>,
    pub forbidden: Vec<(Value, Pc)>,
    /// Slots that are read or written in a way that no position may be.
    pub closed: Vec<(Slots, Pc)>,
    /// Values that come from other arrays, or go into them.
    pub elements: Vec<(Value, Slots, Pc)>,
}

impl Uses {
    pub fn note(&mut self, sketch: &Sketch, pc: Pc, instr: &Instr, walks: &[Walk]) {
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
            (&Effect::Store(slots), _) => {
                self.closed.push((slots, pc));
                self.elements.extend(operands[1..].iter().map(|&own| (value(own), slots, pc)));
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
                self.elements.extend(node.slots().map(|slots| (own, slots, pc)));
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
    pub fn shifts(&self) -> (FxHashMap<Value, i64>, BTreeSet<Pc>) {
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
            let mut pending = VecDeque::new();
            if let Entry::Vacant(unknown) = shifts.entry(start.0) {
                unknown.insert(start.1);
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
