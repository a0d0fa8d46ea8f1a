//! Finds the loops that a counter bounds.

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;

use crate::engine::code::{Code, Effect, Instr, Loop, LoopKind, Node, Op, Pc, Slot, Slots, Term};

pub fn written_in(instrs: &[Instr], slots: usize) -> FixedBitSet {
    let mut written = FixedBitSet::with_capacity(slots);
    instrs.iter().flat_map(Instr::writes).for_each(|slots| written.insert_range(slots.indices()));
    written
}

/// A loop is counted if each round moves some slot towards a fixed bound, and tests it.
pub fn mark_counted(code: &mut Code) {
    for head in (0..code.instrs.len()).map(Pc::new) {
        if let Some(Loop { end, .. }) = code.at(head).heads
            && !controls(code, head, end).is_empty()
        {
            code.instrs[head.index()].heads = Some(Loop { end, kind: LoopKind::Counted });
        }
    }
}

/// For each counter that bounds a loop, the slots that its test reads.
pub fn controls(code: &Code, head: Pc, end: Pc) -> Vec<Vec<Slots>> {
    bounds(code, head, end).into_iter().map(|bound| bound.reads).collect()
}

/// The counters that bound a loop. Every round moves each of them, always the same way.
pub fn indices(code: &Code, head: Pc, end: Pc) -> Vec<Slot> {
    bounds(code, head, end).into_iter().map(|bound| bound.counter).collect()
}

/// How to find out how far a loop's counter is from its bound.
pub struct Distance {
    pub formula: Vec<Node>,
    /// The counter and the bound.
    pub ends: [Term; 2],
    /// The least that one round moves the counter.
    pub step: u64,
}

pub fn distances_to_bounds(code: &Code, head: Pc, end: Pc) -> Vec<Distance> {
    let distance = |bound: Bound| {
        let mut test = Instr {
            formula: bound.test.formula.clone(),
            operands: bound.sides.into(),
            ..Instr::default()
        };
        test.formula.iter_mut().for_each(|node| node.may_fault = false);
        test.prune();
        let steps =
            code.between(&(head..end)).iter().filter_map(|instr| step(instr, bound.counter));
        let step = steps.map(i64::unsigned_abs).min().unwrap_or(1);
        Distance { ends: [test.operands[0], test.operands[1]], formula: test.formula, step }
    };
    bounds(code, head, end).into_iter().map(distance).collect()
}

fn bounds(code: &Code, head: Pc, end: Pc) -> Vec<Bound<'_>> {
    let body = code.between(&(head..end));
    let written = written_in(body, code.slots.len());
    let mut reach = head;
    let mut every_round = Vec::new();
    for (pc, instr) in (head.0..).map(Pc).zip(body) {
        if reach <= pc {
            every_round.push(instr);
        }
        reach = instr.successors().filter(|&next| next < end).fold(reach, Pc::max);
    }
    let mut bounds = Vec::new();
    for instr in &every_round {
        match instr.effect {
            Effect::Branch(other) if other >= end => {
                collect_bounds(instr, instr.operands[0], true, &written, &mut bounds)
            }
            Effect::Branch(_) if instr.next >= end => {
                collect_bounds(instr, instr.operands[0], false, &written, &mut bounds)
            }
            _ => {}
        }
    }
    bounds.retain(|&Bound { counter, direction, .. }| {
        let writes =
            |instr: &Instr| instr.writes().any(|slots| slots.indices().contains(&counter.index()));
        every_round.iter().any(|instr| writes(instr))
            && body
                .iter()
                .filter(|instr| writes(instr))
                .all(|instr| step(instr, counter).map(i64::signum) == Some(direction))
    });
    bounds
}

struct Bound<'a> {
    test: &'a Instr,
    /// The two sides of its comparison.
    sides: &'a [Term],
    counter: Slot,
    direction: i64,
    reads: Vec<Slots>,
}

/// The constant that an instruction adds to a slot.
pub fn step(instr: &Instr, counter: Slot) -> Option<i64> {
    let node = &instr.formula[instr.sets.iter().find(|(slot, _)| *slot == counter)?.1.index()];
    let node = if let Op::Fit(_) = node.op { &instr.formula[node.args[0].index()] } else { node };
    let operands: Vec<_> = node.args.iter().map(|arg| instr.formula[arg.index()].op).collect();
    match (node.op, &operands[..]) {
        (
            Op::Int(BinaryOp::Add),
            &[Op::Load(slot), Op::Const(step)] | &[Op::Const(step), Op::Load(slot)],
        ) if slot == counter => Some(step),
        (Op::Int(BinaryOp::Sub), &[Op::Load(slot), Op::Const(step)]) if slot == counter => {
            step.checked_neg()
        }
        _ => None,
    }
}

/// The slots that are bounded while a condition has this truth, and the direction of each bound.
fn collect_bounds<'a>(
    instr: &'a Instr,
    condition: Term,
    truth: bool,
    written: &FixedBitSet,
    bounds: &mut Vec<Bound<'a>>,
) {
    let mut pending = vec![condition];
    let reads = |term: Term| {
        let mut needed = vec![false; term.index() + 1];
        needed[term.index()] = true;
        for (index, node) in instr.formula[..=term.index()].iter().enumerate().rev() {
            node.args.iter().for_each(|arg| needed[arg.index()] |= needed[index]);
        }
        instr
            .formula
            .iter()
            .zip(needed)
            .filter_map(|(node, needed)| node.slots().filter(|_| needed))
            .collect::<Vec<_>>()
    };
    while let Some(term) = pending.pop() {
        let node = &instr.formula[term.index()];
        let below = match (node.op, truth) {
            (Op::Int(BinaryOp::And), true) | (Op::Int(BinaryOp::Or), false) => {
                pending.extend(node.args.iter().copied());
                continue;
            }
            (Op::Int(BinaryOp::Lt | BinaryOp::Le), _) => truth,
            (Op::Int(BinaryOp::Gt | BinaryOp::Ge), _) => !truth,
            _ => continue,
        };
        for (side, direction) in [(0, 1), (1, -1)] {
            if let Op::Load(slot) = instr.formula[node.args[side].index()].op
                && reads(node.args[1 - side])
                    .iter()
                    .all(|slots| !written.contains_any_in_range(slots.indices()))
            {
                bounds.push(Bound {
                    test: instr,
                    sides: &node.args,
                    counter: slot,
                    direction: if below { direction } else { -direction },
                    reads: reads(term),
                });
            }
        }
    }
}
