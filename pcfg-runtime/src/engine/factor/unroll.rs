//! Unrolls counted loops by following constants, so that each array index becomes one slot.
//!
//! The new code means the same as the old. A slot counts as known only where all paths that meet
//! agree on it, and a loop that is kept forgets all that it writes. This is online partial
//! evaluation (Jones, Gomard and Sestoft, 1993).

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::specialise::{Constants, specialise};
use super::split::{most_support, split};
use crate::engine::analysis::{Env, controls};
use crate::engine::code::{
    Assembler, Builder, Code, Effect, Instr, Loop, LoopKind, Pc, Slot, Slots,
};
use crate::engine::{Context, Reason, Stop};
use crate::limits::Meter;

const MAX_INSTRUCTIONS: usize = 400_000;

/// Paths that wait at one position of the old code.
struct Paths {
    labels: Vec<Pc>,
    constants: Constants,
}

struct Unroller<'a> {
    old: &'a Code,
    new: Code,
    assembler: Assembler,
    waiting: BTreeMap<Pc, Paths>,
    /// For each counted loop's head, what each of its tests reads.
    tests: FxHashMap<Pc, Vec<Vec<Slots>>>,
    /// The new label of each old head whose loop is kept.
    kept: FxHashMap<Pc, (Pc, LoopKind)>,
    /// The new position of each kept loop's `Repeat`.
    repeats: Vec<(usize, LoopKind)>,
    /// `None` if no instruction is split.
    most_support: Option<usize>,
}

pub fn unroll(code: &Code, context: &mut Context) -> Result<Code, Stop> {
    run(Unroller::new(code, Some(0), Some(most_support(code))), context)
}

/// For code that starts with no slot known. Its instructions are not split.
pub fn unroll_stretch(code: &Code, context: &mut Context) -> Result<Code, Stop> {
    run(Unroller::new(code, None, None), context)
}

fn run(mut unroller: Unroller, context: &mut Context) -> Result<Code, Stop> {
    let meter = &mut context.meter;
    let mut build = Builder::new(&mut context.pool, context.instance);
    let code = unroller.old;
    while let Some((pc, mut paths)) = unroller.waiting.pop_first() {
        let Some(instr) = code.instrs.get(pc.index()) else {
            unroller.place(paths.labels);
            break;
        };
        unroller.pay(instr, meter)?;
        build.pool.pay(meter)?;
        if unroller.assembler.len() > MAX_INSTRUCTIONS {
            return Err(Stop::Declined(Reason::TooWide));
        }
        if let Some(own) = instr.heads {
            if unroller.can_unroll(pc, own, &paths.constants) {
                unroller.kept.remove(&pc);
            } else {
                unroller.keep_loop(pc, own, &mut paths);
            }
        }
        if matches!(instr.effect, Effect::Repeat)
            && let Some(&(head, kind)) = unroller.kept.get(&instr.next)
        {
            unroller.close_loop(instr, head, kind, paths.labels);
        } else {
            let new = specialise(instr, &mut paths.constants, &mut build);
            unroller.emit(new, paths, meter)?;
        }
    }
    Ok(unroller.finish())
}

impl<'a> Unroller<'a> {
    fn new(old: &'a Code, first: Option<i64>, most_support: Option<usize>) -> Self {
        let start = Paths { labels: Vec::new(), constants: Env::new(old.slots.len(), first) };
        Self {
            old,
            new: old.emptied(),
            assembler: Assembler::new(0),
            waiting: BTreeMap::from([(Pc(0), start)]),
            tests: FxHashMap::default(),
            kept: FxHashMap::default(),
            repeats: Vec::new(),
            most_support,
        }
    }

    fn pay(&mut self, instr: &Instr, meter: &mut Meter) -> Result<(), Stop> {
        let bytes = self.old.memory.bytes() + 2 * self.assembler.bytes();
        meter.spend(64 + 48 * instr.formula.len() + (bytes - self.new.memory.bytes()) / 4)?;
        self.new.memory.resize(bytes);
        Ok(())
    }

    /// A round is unrolled if the loop is counted and one of its tests reads only known slots.
    fn can_unroll(&mut self, head: Pc, own: Loop, constants: &Constants) -> bool {
        if own.kind != LoopKind::Counted {
            return false;
        }
        let tests = self.tests.entry(head).or_insert_with(|| controls(self.old, head, own.end));
        let is_known = |slot| constants.get(slot).is_some();
        tests.iter().any(|reads| reads.iter().copied().flat_map(Slots::iter).all(is_known))
    }

    fn keep_loop(&mut self, head: Pc, own: Loop, paths: &mut Paths) {
        let body = self.old.between(&(head..own.end));
        let written = body.iter().flat_map(Instr::writes).flat_map(Slots::iter);
        for slot in written.chain((0..Slot::RESERVED).map(Slot::new)) {
            paths.constants.set(slot, None);
        }
        let new_head = self.assembler.label();
        self.kept.insert(head, (new_head, own.kind));
        self.place(paths.labels.drain(..).chain([new_head]));
        // The loop's test may fold away, so what follows need not be laid out next.
        let next = self.assembler.label();
        paths.labels.push(next);
        self.assembler.push(Instr { next, node: self.old.at(head).node, ..Instr::default() });
    }

    fn close_loop(&mut self, repeat: &Instr, head: Pc, kind: LoopKind, labels: Vec<Pc>) {
        self.place(labels);
        self.repeats.push((self.assembler.len(), kind));
        let new =
            Instr { effect: Effect::Repeat, next: head, node: repeat.node, ..Instr::default() };
        self.assembler.push(new);
    }

    /// Lays out an instruction whose successors are still old positions, unless it does nothing.
    fn emit(&mut self, mut instr: Instr, paths: Paths, meter: &mut Meter) -> Result<(), Stop> {
        if instr.formula.is_empty() && matches!(instr.effect, Effect::None) {
            self.send(instr.next, paths);
            return Ok(());
        }
        self.place(paths.labels);
        if let Effect::Branch(other) = &mut instr.effect {
            meter.spend(8 * paths.constants.weight())?;
            *other = self.label_for(*other, paths.constants.clone());
        }
        instr.next = self.label_for(instr.next, paths.constants);
        match self.most_support {
            Some(most) => split(instr, most, &mut self.new, &mut self.assembler),
            None => self.assembler.push(instr),
        }
        Ok(())
    }

    /// A label that is placed when the old position has its turn.
    fn label_for(&mut self, old: Pc, constants: Constants) -> Pc {
        let label = self.assembler.label();
        self.send(old, Paths { labels: vec![label], constants });
        label
    }

    fn send(&mut self, to: Pc, mut paths: Paths) {
        if let Some(earlier) = self.waiting.get_mut(&to) {
            earlier.labels.append(&mut paths.labels);
            earlier.constants.join(&paths.constants, |_, _, _| None);
        } else {
            self.waiting.insert(to, paths);
        }
    }

    fn place(&mut self, labels: impl IntoIterator<Item = Pc>) {
        for label in labels {
            self.assembler.place(label);
        }
    }

    fn finish(mut self) -> Code {
        self.new.instrs = self.assembler.finish();
        for (repeat, kind) in self.repeats {
            let head = self.new.instrs[repeat].next;
            self.new.instrs[head.index()].heads = Some(Loop { end: Pc::new(repeat + 1), kind });
        }
        self.new
    }
}
