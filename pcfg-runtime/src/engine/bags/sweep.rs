//! Loops that go through all positions once.

use std::ops::Range;

use pcfg_ir::BinaryOp;

use super::tidy::{is_skip, past_skips};
use crate::engine::analysis::step;
use crate::engine::code::{Code, Effect, Instr, Op, Pc, Slot, Term};

/// `counter = first; while counter < first + length { ..; counter += 1 }`
#[derive(Clone, Copy)]
pub struct Walk {
    pub counter: Slot,
    pub first: i64,
    /// Where the counter is set.
    pub start: Pc,
    pub head: Pc,
    pub step: Pc,
    pub end: Pc,
}

impl Walk {
    pub fn at(code: &Code, head: Pc, length: usize) -> Option<Self> {
        let test = code.at(head);
        let end = test.heads?.end;
        let (Effect::Branch(exit), [a, b, comparison]) = (&test.effect, &test.formula[..]) else {
            return None;
        };
        let side = |side: usize| Some([a, b].get(comparison.args.get(side)?.index())?.op);
        let (Op::Load(counter), Op::Const(limit)) = (side(0)?, side(1)?) else { return None };
        let limit = match comparison.op {
            Op::Int(BinaryOp::Lt) => limit,
            Op::Int(BinaryOp::Le) => limit.checked_add(1)?,
            _ => return None,
        };
        let writes =
            |pc: &Pc| code.at(*pc).writes().any(|slots| slots.indices().contains(&counter.index()));
        let writers: Vec<_> = (0..code.end().0).map(Pc).filter(writes).collect();
        let [start, last] = writers[..] else { return None };
        let (_, first) = code.at(start).sets.iter().find(|(slot, _)| *slot == counter)?;
        let first = i64::from(i32::try_from(code.at(start).formula[first.index()].known()?).ok()?);

        let repeat = Pc(end.0 - 1);
        let is_straight = |(pc, instr): (u32, &Instr)| {
            (pc == start.0 || instr.heads.is_none()) && instr.successors().eq([Pc(pc + 1)])
        };
        let is_walk = limit == first + length as i64
            && (test.next, &test.operands[..]) == (head.following(), &[Term(2)])
            && test.sets.is_empty()
            && *exit >= end
            && only_repeats(code, start, head, repeat)
            && (start.0..).zip(code.between(&(start..head))).all(is_straight)
            && (head.following()..repeat).contains(&last)
            && is_increment(code.at(last), counter)
            && past_skips(code, code.at(last).next) == repeat
            && code.between(&(last.following()..repeat)).iter().all(is_skip)
            && code.leads_only_from(last, repeat)
            && code.leads_only_from(head, repeat);
        is_walk.then_some(Self { counter, first, start, head, step: last, end })
    }

    pub fn body(&self) -> Range<Pc> {
        self.head.following()..self.step
    }
}

/// Whether a head is reached only through `start`, but for its own `Repeat`.
fn only_repeats(code: &Code, start: Pc, head: Pc, repeat: Pc) -> bool {
    let others =
        (0..code.end().0).map(Pc).filter(|pc| !(start..head).contains(pc) && *pc != repeat);
    start < head
        && others.flat_map(|pc| code.at(pc).successors()).all(|to| to <= start || to > head)
}

fn is_increment(instr: &Instr, counter: Slot) -> bool {
    step(instr, counter) == Some(1)
        && (instr.sets.len(), instr.heads.is_none()) == (1, true)
        && matches!(instr.effect, Effect::None)
        && instr.formula.iter().all(|node| !node.may_fault)
}

/// A walk whose counter is a position, and whose rounds can run in any order.
pub struct Sweep {
    pub walk: Walk,
    pub pace: Pace,
    /// Whether one round passes a value on to the next, or may leave the loop.
    pub carries_values: bool,
}

pub enum Pace {
    OneByOne,
    /// One round serves all the positions of a kind, if these terms are multiplied by their count.
    ByKind(Vec<Addend>),
}

/// One operand of an addition or a subtraction.
#[derive(Clone, Copy)]
pub struct Addend {
    pub pc: Pc,
    pub sum: Term,
    pub side: usize,
}
