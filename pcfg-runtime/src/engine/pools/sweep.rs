//! Writes the loop over the faces, around the code that reads the ranks.
//!
//! ```text
//! face ~ First(inputs); end ~ End(face); known = 0
//! while face < end && known < needed {
//!     value ~ Value(face); reached ~ Reached(face, known, dice, needed)
//!     if known < 1 && 1 <= reached { first rank = value; the code that needs no later rank }
//!     if known < 2 && 2 <= reached { second rank = value; and so on }
//!     known = reached; face += 1
//! }
//! ```
//!
//! The last face takes all the dice that are left. So every run does each stage once, in order.

use std::collections::BTreeSet;
use std::ops::Range;

use pcfg_ir::{BinaryOp, NodeId};
use rustc_hash::FxHashMap;

use super::PoolLaw;
use super::fill::Die;
use super::readers::Readers;
use super::spans::{self, Cut};
use crate::engine::Context;
use crate::engine::analysis::live_before;
use crate::engine::code::{
    Builder, Code, Effect, Instr, Law, Loop, LoopKind, Op, Pc, Slot, Slots, Term,
};
use crate::limits::Exhausted;
use crate::number::Interval;

/// What a run does once so many dice are known.
struct Stage {
    turn: usize,
    /// Of the readers.
    span: Range<Pc>,
    /// The slots that are dead afterwards. No analysis of the loop could tell, so they are set to 0.
    spent: Vec<Slot>,
}

/// The first face is drawn at `first_face` already, before any reader can change the die's inputs.
pub fn enclose(
    code: &mut Code,
    first_face: Pc,
    readers: &Readers,
    die: Die,
    faces: Interval,
    context: &mut Context,
) -> Result<(), Exhausted> {
    let Effect::Draw { slot: face, law, .. } = &mut code.instrs[first_face.index()].effect else {
        return Ok(());
    };
    let (die, from_top) = (context.dice.add(die), readers.order.from_top);
    *law = Law::Pool(PoolLaw::First { die, from_top });
    let face = *face;
    let (stages, unset) = stages(code, readers, context)?;
    let (Some(first), Some(last)) = (stages.first(), stages.last()) else { return Ok(()) };
    let bounds = [faces.lo(), faces.hi()];
    let shown = PoolLaw::Value { is_bounded: bounds.map(f64::is_finite) };
    let [least, greatest] =
        bounds.map(|end| Op::Const(if end.is_finite() { end as i64 } else { 0 }));
    let [end, known, reached, value] = [(); 4].map(|()| code.add_slot(false));
    let mut out = Writer {
        instrs: Vec::new(),
        build: Builder::new(&mut context.pool, context.instance),
        node: code.at(readers.span.start).node,
    };
    let [dice, needed] = [readers.order.ranks.len(), last.turn].map(|count| count as i64);

    out.copy(code, readers.span.start..first.span.start);
    out.draw(end, PoolLaw::End, [Op::Load(face)]);
    out.set(unset.into_iter().chain([known]).map(|slot| (slot, Op::Const(0))));
    let head = out.branch([(Op::Load(face), Op::Load(end)), (Op::Load(known), Op::Const(needed))]);
    out.draw(value, shown, [Op::Load(face), least, greatest]);
    let arguments = [Op::Load(face), Op::Load(known), Op::Const(dice), Op::Const(needed)];
    out.draw(reached, PoolLaw::Reached, arguments);
    for stage in &stages {
        let [before, turn] = [stage.turn - 1, stage.turn].map(|turn| Op::Const(turn as i64));
        let guard = out.branch([(Op::Load(known), turn), (before, Op::Load(reached))]);
        out.set([(readers.order.rank(stage.turn), Op::Load(value))]);
        out.copy(code, stage.span.clone());
        out.set(stage.spent.iter().map(|&slot| (slot, Op::Const(0))));
        out.land(guard);
    }
    out.set([(known, Op::Load(reached))]);
    out.repeat(head, face);
    out.copy(code, last.span.end..readers.span.end);

    let cut = Cut { end: readers.span.end, exit: readers.span.end };
    spans::splice(code, readers.span.start, cut, &out.instrs);
    Ok(())
}

/// Every rank that is read has a stage, and a unit goes to the stage of the latest rank so far.
fn divide(code: &Code, readers: &Readers) -> Vec<Stage> {
    let Readers { span, order, outer } = readers;
    let is_outer = |slots: Slots| slots.indices().any(|slot| outer.contains(slot));
    let mut is_shared = true;
    let turns_in = |span: &Range<Pc>| {
        let slots = code.between(span).iter().flat_map(Instr::reads).flat_map(Slots::iter);
        slots.map(|slot| order.turn(slot)).filter(|&turn| turn > 0).collect::<BTreeSet<_>>()
    };
    let (mut unmet, mut stages) = (turns_in(span), Vec::<Stage>::new());
    for unit in spans::units(code, span.start).into_iter().filter(|unit| unit.end <= span.end) {
        let latest = turns_in(&unit).last().copied().unwrap_or(0);
        while let Some(turn) = unmet.first().copied().filter(|&turn| turn <= latest) {
            unmet.remove(&turn);
            stages.push(Stage { turn, span: unit.start..unit.start, spent: Vec::new() });
        }
        // A draw after the last rank is better made once, after the loop.
        let draws = |instr: &Instr| matches!(instr.effect, Effect::Draw { .. });
        // So is the first reading of an outer slot, since all stores can then share the loop.
        let instrs = code.between(&unit);
        let reads_outer = instrs.iter().flat_map(Instr::reads).any(is_outer);
        if unmet.is_empty() && (instrs.iter().any(draws) || is_shared && reads_outer) {
            break;
        }
        is_shared &= stages.is_empty() || !reads_outer;
        if let Some(stage) = stages.last_mut() {
            stage.span.end = unit.end;
        }
    }
    stages
}

/// Also gives the slots that the stages write before they read them. An analysis of the loop would
/// take those for live before it.
fn stages(
    code: &mut Code,
    readers: &Readers,
    context: &mut Context,
) -> Result<(Vec<Stage>, Vec<Slot>), Exhausted> {
    let (mut stages, order) = (divide(code, readers), readers.order);
    let Some(first) = stages.first() else { return Ok((stages, Vec::new())) };
    let ends = stages.iter().map(|stage| stage.span.end);
    let cuts: Vec<_> = [first.span.start].into_iter().chain(ends).collect();
    let live = live_before(code, &cuts, &mut context.meter)?;
    let mut last_read = FxHashMap::default();
    for (pc, instr) in code.positions(readers.span.clone()) {
        last_read.extend(instr.reads().map(|slots| (slots.first, pc)));
    }
    let is_rank = |slot: &Slot| order.turn(*slot) > 0;
    let mut held: BTreeSet<_> = live[0].ones().map(Slot::new).filter(|own| !is_rank(own)).collect();
    let mut unset = BTreeSet::new();
    for (stage, after) in stages.iter_mut().zip(&live[1..]) {
        context.meter.spend(16 * held.len())?;
        let written = code.between(&stage.span).iter().flat_map(Instr::writes);
        for slot in written.flat_map(Slots::iter).chain([order.rank(stage.turn)]) {
            held.insert(slot);
            if is_rank(&slot) || !live[0].contains(slot.index()) {
                unset.insert(slot);
            }
        }
        // Nothing writes the ranks yet, so in a loop they would seem live for good.
        let is_spent = |slot: &Slot| match is_rank(slot) {
            true => last_read.get(slot).is_none_or(|&pc| pc < stage.span.end),
            false => !after.contains(slot.index()),
        };
        stage.spent = held.iter().copied().filter(is_spent).collect();
        held.retain(|slot| stage.spent.binary_search(slot).is_err());
    }
    Ok((stages, unset.into_iter().collect()))
}

/// Lays out code whose positions count from 0.
struct Writer<'a> {
    instrs: Vec<Instr>,
    build: Builder<'a>,
    node: NodeId,
}

impl Writer<'_> {
    fn here(&self) -> Pc {
        Pc::new(self.instrs.len())
    }

    fn term(&mut self, leaf: Op) -> Term {
        match leaf {
            Op::Load(slot) => self.build.load(slot, false),
            constant => self.build.op(constant, &[], false),
        }
    }

    fn push(&mut self, instr: Instr) {
        let (formula, next) = (self.build.take(), self.here().following());
        self.instrs.push(Instr { formula, next, node: self.node, ..instr });
    }

    fn copy(&mut self, code: &Code, span: Range<Pc>) {
        let start = self.here();
        let new = |pc: Pc| Pc(pc.0 - span.start.0 + start.0);
        self.instrs.extend(code.between(&span).iter().map(|own| own.moved(new, new)));
    }

    fn set(&mut self, sets: impl IntoIterator<Item = (Slot, Op)>) {
        let sets = sets.into_iter().map(|(slot, leaf)| (slot, self.term(leaf))).collect();
        self.push(Instr { sets, ..Instr::default() });
    }

    fn draw(&mut self, slot: Slot, law: PoolLaw, arguments: impl IntoIterator<Item = Op>) {
        let operands = arguments.into_iter().map(|leaf| self.term(leaf)).collect();
        let effect = Effect::Draw { slot, law: Law::Pool(law), may_fault: true };
        self.push(Instr { effect, operands, ..Instr::default() });
    }

    /// Goes on if the first of each pair is less than the second. [`Self::land`] says where else.
    fn branch(&mut self, pairs: [(Op, Op); 2]) -> Pc {
        let [a, b] = pairs.map(|(less, greater)| {
            let (less, greater) = (self.term(less), self.term(greater));
            self.build.binary(BinaryOp::Lt, less, greater)
        });
        let (operands, pc) = ([self.build.binary(BinaryOp::And, a, b)], self.here());
        self.push(Instr { operands: operands.into_iter().collect(), ..Instr::default() });
        pc
    }

    fn land(&mut self, branch: Pc) {
        self.instrs[branch.index()].effect = Effect::Branch(self.here());
    }

    fn repeat(&mut self, head: Pc, index: Slot) {
        let (old, one) = (self.build.load(index, false), self.build.int(1));
        let sets = [(index, self.build.binary(BinaryOp::Add, old, one))].into_iter().collect();
        self.push(Instr { sets, ..Instr::default() });
        let node = self.node;
        self.instrs.push(Instr { effect: Effect::Repeat, next: head, node, ..Instr::default() });
        self.land(head);
        self.instrs[head.index()].heads = Some(Loop { end: self.here(), kind: LoopKind::Counted });
    }
}
