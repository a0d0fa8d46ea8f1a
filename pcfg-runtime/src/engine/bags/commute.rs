//! Whether the rounds of a loop over all positions can run in any order.
//!
//! It is enough that any two rounds commute from every store. Then each can be moved to the front,
//! so the order may even be chosen as the loop goes. They commute in either of two cases.
//!
//! **Independent rounds.** Whatever the body writes is dead at the head, or an [`Accumulator`], or a
//! lane that each round uses at its own position only. A run can leave early in at most one way
//! (by one exit, a rejection, a divergence or a fault), and nothing written is read after that exit.
//!
//! **Equal rounds.** The body first tests its own position, in lanes that it does not write. It then
//! does nothing, or something that does not depend on the position.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Setback;
use super::accumulator::Accumulator;
use super::positions::Positions;
use super::sketch::Sketch;
use super::sweep::{Pace, Sweep, Walk};
use super::tidy::past_skips;
use crate::engine::Context;
use crate::engine::analysis::{Slicing, drawn, ranges_of, slice, written_in};
use crate::engine::code::{Effect, Instr, Law, Op, Pc, Pool, Slot, Term};

pub fn sweeps(
    sketch: &Sketch,
    positions: &Positions,
    context: &mut Context,
) -> Result<Vec<Sweep>, Setback> {
    let sliced = slice(&mut sketch.code.clone(), Slicing::Off, None, &mut context.meter)?;
    let mut sweeps = Vec::new();
    for &walk in &positions.walks {
        let instrs = sketch.code.between(&walk.body());
        let written = written_in(instrs, sketch.code.slots.len());
        let size: usize = instrs.iter().map(|instr| 4 + instr.formula.len()).sum();
        context.meter.spend(8 * size * (8 + written.count_ones(..)))?;
        let (live_at, pool) = (&sliced.live_at, &context.pool);
        let body = Body { sketch, positions, walk, instrs, written, live_at, pool };
        sweeps.push(body.sweep().map_err(|pc| sketch.spoilt(pc))?);
    }
    Ok(sweeps)
}

#[derive(Clone, Copy, PartialEq)]
enum WayOut {
    Exit(Pc),
    Rejection,
    Divergence,
    Fault,
}

struct Body<'a> {
    sketch: &'a Sketch,
    positions: &'a Positions,
    walk: Walk,
    instrs: &'a [Instr],
    written: FixedBitSet,
    /// At the targets of jumps.
    live_at: &'a FxHashMap<Pc, FixedBitSet>,
    pool: &'a Pool,
}

fn each(span: Range<Pc>) -> impl Iterator<Item = Pc> + Clone {
    (span.start.0..span.end.0).map(Pc)
}

impl Body<'_> {
    /// Otherwise gives where order matters.
    fn sweep(&self) -> Result<Sweep, Pc> {
        let Walk { head, counter, .. } = self.walk;
        for pc in each(head..self.walk.step) {
            if self.exits(pc).any(|exit| self.is_live(counter, exit)) {
                return Err(pc);
            }
        }
        self.independent().or_else(|pc| {
            let sweep = Sweep { walk: self.walk, pace: Pace::OneByOne, carries_values: true };
            if self.are_equal() { Ok(sweep) } else { Err(pc) }
        })
    }

    fn is_live(&self, slot: Slot, pc: Pc) -> bool {
        let dead = self.sketch.dead.get(&pc).copied().unwrap_or(0);
        self.sketch.word_at(slot).is_none_or(|word| dead >> word.index() & 1 == 0)
            && self.live_at.get(&pc).is_none_or(|live| live.contains(slot.index()))
    }

    fn exits(&self, pc: Pc) -> impl Iterator<Item = Pc> {
        self.sketch.code.at(pc).successors().filter(|&next| next >= self.walk.end)
    }

    fn independent(&self) -> Result<Sweep, Pc> {
        let (sketch, body) = (self.sketch, each(self.walk.body()));
        let mut carries_values = matches!(self.only_way_out()?, Some(WayOut::Exit(_)));
        let is_random =
            |instr: &Instr| matches!(instr.effect, Effect::Draw { .. } | Effect::Score(_));
        let has_sweep = self.positions.walks.iter().any(|own| self.walk.body().contains(&own.head));
        let mut addends = (!self.instrs.iter().any(is_random)).then(Vec::new);
        let own = self.own_slots();
        for slot in self.written.ones().map(Slot::new) {
            let is_lane = sketch.word_at(slot).is_some();
            if is_lane && body.clone().all(|pc| self.keeps_to_own(sketch.code.at(pc), slot, &own)) {
                // An inner loop would list positions that this one is changing all at once.
                addends = addends.filter(|_| !has_sweep);
            } else if !self.is_live(slot, self.walk.head) {
                addends = addends.filter(|_| !is_lane);
            } else {
                let accumulator = Accumulator::new(slot, body.clone(), sketch, self.pool)?;
                let is_position = self.positions.holders.contains_key(&slot);
                addends =
                    addends.filter(|_| !is_lane && !is_position && accumulator.scales(sketch));
                addends.iter_mut().for_each(|all| all.extend(&accumulator.addends));
                carries_values = true;
            }
        }
        let pace = addends.map_or(Pace::OneByOne, Pace::ByKind);
        Ok(Sweep { walk: self.walk, pace, carries_values })
    }

    fn only_way_out(&self) -> Result<Option<WayOut>, Pc> {
        let mut only = None;
        for pc in each(self.walk.body()) {
            let reads_written =
                |exit| self.written.ones().any(|slot| self.is_live(Slot::new(slot), exit));
            if self.exits(pc).any(reads_written) {
                return Err(pc);
            }
            for way in self.ways_out(pc) {
                if *only.get_or_insert(way) != way {
                    return Err(pc);
                }
            }
        }
        Ok(only)
    }

    fn ways_out(&self, pc: Pc) -> Vec<WayOut> {
        let instr = self.sketch.code.at(pc);
        let exit = |exit| WayOut::Exit(past_skips(&self.sketch.code, exit));
        let mut ways: Vec<_> = self.exits(pc).map(exit).collect();
        ways.extend(instr.solved_loop().map(|_| WayOut::Divergence));
        ways.extend(instr.formula.iter().find(|node| node.may_fault).map(|_| WayOut::Fault));
        match instr.effect {
            Effect::Draw { law: Law::Piece(_), .. } => {
                ways.extend([WayOut::Rejection, WayOut::Divergence, WayOut::Fault]);
            }
            Effect::Draw { may_fault, .. } => ways.extend(may_fault.then_some(WayOut::Fault)),
            Effect::Score(law) => {
                ways.push(WayOut::Rejection);
                let ranges = ranges_of(&instr.formula, &self.sketch.ever, self.pool);
                let args: Vec<_> = instr.operands.iter().map(|arg| ranges[arg.index()]).collect();
                let (_, is_valid) = drawn(law, &args[..args.len() - 1], self.pool);
                ways.extend((!is_valid).then_some(WayOut::Fault));
            }
            Effect::Observe => ways.push(WayOut::Rejection),
            Effect::None | Effect::Store(_) | Effect::Branch(_) | Effect::Repeat => {}
        }
        ways
    }

    /// The counter, and the slots that are only ever copies of it from the same round.
    fn own_slots(&self) -> FxHashSet<Slot> {
        let mut own = FxHashSet::from_iter([self.walk.counter]);
        for instr in self.instrs {
            for &(slot, term) in &instr.sets {
                let writes = |other: &&Instr| other.writes().any(|slots| slots == slot.into());
                if is_own(instr, term, &own)
                    && !self.is_live(slot, self.walk.head)
                    && self.instrs.iter().filter(writes).count() == 1
                {
                    own.insert(slot);
                }
            }
        }
        own
    }

    fn keeps_to_own(&self, instr: &Instr, summary: Slot, own: &FxHashSet<Slot>) -> bool {
        let reads = instr.formula.iter().filter(|node| node.op == Op::Element(summary.into()));
        let stores = matches!(instr.effect, Effect::Store(slots) if slots.first == summary);
        let written = stores.then(|| instr.operands[0]);
        reads.map(|node| node.args[0]).chain(written).all(|index| is_own(instr, index, own))
    }

    fn are_equal(&self) -> bool {
        let (code, body) = (&self.sketch.code, self.walk.body());
        // The test ends with the last instruction that reads the counter, or what the test wrote.
        let mut tested = FixedBitSet::with_capacity(code.slots.len());
        let mut rest = body.start;
        let reads = |pc: Pc, slots: &FixedBitSet| {
            code.at(pc).reads().any(|own| slots.contains_any_in_range(own.indices()))
        };
        tested.insert(self.walk.counter.index());
        while let Some(last) = each(rest..body.end).filter(|&pc| reads(pc, &tested)).last() {
            rest = last.following();
            tested.union_with(&written_in(code.between(&(body.start..rest)), code.slots.len()));
        }
        let written = written_in(code.between(&(rest..body.end)), code.slots.len());
        let ends = [past_skips(code, rest), self.walk.step];
        let only_tests = |pc: Pc| {
            let instr = code.at(pc);
            matches!(instr.effect, Effect::None | Effect::Branch(_))
                && instr.heads.is_none()
                && self.ways_out(pc).is_empty()
                && !reads(pc, &written)
                && instr
                    .successors()
                    .all(|next| next < rest || ends.contains(&past_skips(code, next)))
        };
        let is_local = |slot: Slot| {
            (slot == self.walk.counter || !self.is_live(slot, self.walk.head))
                && each(body.clone())
                    .flat_map(|pc| self.exits(pc))
                    .all(|to| !self.is_live(slot, to))
        };
        each(body.start..rest).all(only_tests) && tested.ones().map(Slot::new).all(is_local)
    }
}

/// Shifts agree all along, so a term that is made from the round's position is that position.
fn is_own(instr: &Instr, mut term: Term, own: &FxHashSet<Slot>) -> bool {
    loop {
        let node = &instr.formula[term.index()];
        let is_known = |side: usize| instr.formula[node.args[side].index()].known().is_some();
        term = match node.op {
            Op::Load(slot) => return own.contains(&slot),
            Op::Within | Op::Fit(_) => node.args[0],
            Op::Int(BinaryOp::Add | BinaryOp::Sub) if is_known(1) => node.args[0],
            Op::Int(BinaryOp::Add) if is_known(0) => node.args[1],
            _ => return false,
        };
    }
}
