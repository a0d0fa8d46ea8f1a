//! Cuts code into stretches, and puts others in their place.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::engine::code::{Code, Instr, Op, Pc, Postdominators, Slots};

/// A stretch of code ends here, and every run that leaves it goes to `exit`.
#[derive(Clone, Copy)]
pub struct Cut {
    pub end: Pc,
    pub exit: Pc,
}

/// The places where a stretch from `start` can end. Nothing before it jumps into it.
pub fn cuts(code: &Code, start: Pc) -> Vec<Cut> {
    let earlier = code.instrs[..start.index()].iter().flat_map(Instr::successors);
    let limit = earlier.filter(|&target| target > start).min().unwrap_or(code.end());
    let (mut cuts, mut targets, mut loop_end) = (Vec::new(), BTreeSet::new(), start);
    for (pc, instr) in code.positions(start..limit) {
        if instr.next < start {
            break;
        }
        targets.remove(&pc);
        targets.extend(instr.successors().filter(|&target| target > pc));
        loop_end = instr.heads.map_or(loop_end, |own| own.end.max(loop_end));
        let end = pc.following();
        if let Some(&exit) = targets.first().filter(|_| targets.len() == 1 && end >= loop_end) {
            cuts.push(Cut { end, exit });
        }
    }
    cuts
}

/// The shortest stretches that every run goes through in turn, from `start` on.
pub fn units(code: &Code, start: Pc) -> Vec<Range<Pc>> {
    let ends = cuts(code, start).into_iter().filter(|cut| cut.exit == cut.end);
    let mut start = start;
    ends.map(|cut| std::mem::replace(&mut start, cut.end)..cut.end).collect()
}

/// Puts `new`, whose positions count from 0, in place of a stretch. Gives the position after it.
pub fn splice(code: &mut Code, start: Pc, cut: Cut, new: &[Instr]) -> Pc {
    let after = Pc::new(start.index() + new.len());
    let outer = |pc: Pc| if pc < cut.end { pc } else { Pc(pc.0 - cut.end.0 + after.0 + 1) };
    let inner = |pc: Pc| Pc(start.0 + pc.0);
    let leave = Instr { next: outer(cut.exit), node: code.at(start).node, ..Instr::default() };
    let kept = |span| code.between(&span).iter().map(|instr| instr.moved(outer, outer));
    let middle = new.iter().map(|instr| instr.moved(inner, inner)).chain([leave]);
    code.instrs = kept(Pc(0)..start).chain(middle).chain(kept(cut.end..code.end())).collect();
    code.postdominators = Postdominators::default();
    code.memory.grow(new.iter().map(Instr::bytes).sum());
    after
}

/// The slots that these operations load, if they are neighbours and in order.
pub fn consecutive(loads: impl Iterator<Item = Op>) -> Option<Slots> {
    let mut loads = loads.peekable();
    let Op::Load(first) = *loads.peek()? else { return None };
    let mut slots = Slots { first, count: 0 };
    for load in loads {
        if load != Op::Load(slots.at(slots.len())) {
            return None;
        }
        slots.count += 1;
    }
    Some(slots)
}

pub fn overlap(a: Slots, b: Slots) -> bool {
    a.indices().start < b.indices().end && b.indices().start < a.indices().end
}
