//! The order in which ranks become known, and how a formula follows it.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;

use crate::engine::code::{Code, Instr, Node, Op, Slot, Slots, Term, Terms};
use crate::limits::{Exhausted, Meter};

#[derive(Clone, Copy)]
pub struct Order {
    /// In ascending order of their values.
    pub ranks: Slots,
    pub from_top: bool,
}

impl Order {
    /// How long values wait for later ranks, and then the last turn that is needed.
    pub fn cost(self, instrs: &[Instr]) -> (usize, usize) {
        let (mut waiting, mut latest) = (0, 0);
        for instr in instrs {
            let turns = self.turns(instr);
            for (node, &turn) in instr.formula.iter().zip(&turns) {
                let inputs = node.inputs().map(|input| turns[input.index()]);
                let waits = inputs.filter(|&own| own > 0).map(|own| turn.max(latest) - own);
                waiting += waits.map(|wait| wait.saturating_sub(1)).sum::<usize>();
            }
            latest = turns.into_iter().fold(latest, usize::max);
        }
        (waiting, latest)
    }

    /// How many dice must be known for a slot to be. That is none, unless it is a rank.
    pub fn turn(self, slot: Slot) -> usize {
        let all = self.ranks.indices();
        match (all.contains(&slot.index()), self.from_top) {
            (false, _) => 0,
            (true, false) => slot.index() - all.start + 1,
            (true, true) => all.end - slot.index(),
        }
    }

    /// The rank that has this turn, counted from 1.
    pub fn rank(self, turn: usize) -> Slot {
        self.ranks.at(if self.from_top { self.ranks.len() - turn } else { turn - 1 })
    }

    /// For each operation, the latest turn that it depends on.
    pub fn turns(self, instr: &Instr) -> Vec<usize> {
        let mut turns = Vec::with_capacity(instr.formula.len());
        for node in &instr.formula {
            let own = if let Op::Load(slot) = node.op { self.turn(slot) } else { 0 };
            turns.push(node.inputs().map(|input| turns[input.index()]).fold(own, usize::max));
        }
        turns
    }
}

/// For each operation, whether it depends on a slot that has its value from before the sort.
///
/// Where only the last operations do, they are left until after the loop over the faces. That loop
/// is then the same for every store, and is run once.
pub fn reads_outer(instr: &Instr, outer: &FixedBitSet) -> Vec<bool> {
    let mut reads = Vec::with_capacity(instr.formula.len());
    for node in &instr.formula {
        let own =
            node.slots().is_some_and(|slots| slots.indices().any(|slot| outer.contains(slot)));
        reads.push(own || node.inputs().any(|input| reads[input.index()]));
    }
    reads
}

fn is_leaf(node: &Node) -> bool {
    matches!(node.op, Op::Const(_) | Op::Load(_))
}

/// Moves the operations of each turn but the last into an instruction of its own, and gives those.
/// They leave their values in slots from `spare`, which are free again afterwards.
pub fn split_by_rank(
    instr: &mut Instr,
    (order, outer): (Order, &FixedBitSet),
    code: &mut Code,
    spare: &mut Vec<Slot>,
    meter: &mut Meter,
) -> Result<Vec<Instr>, Exhausted> {
    let mut turns = order.turns(instr);
    let last_rank = turns.iter().copied().max().unwrap_or(0);
    for (turn, is_outer) in turns.iter_mut().zip(reads_outer(instr, outer)) {
        *turn += usize::from(is_outer && *turn == last_rank);
    }
    let last = turns.iter().copied().max().unwrap_or(0);
    // An operation on no rank is done with the last that it could be, or worked out again.
    let mut last_use = vec![0; turns.len()];
    let roots = instr.sets.iter().map(|&(_, term)| term).chain(instr.operands.iter().copied());
    roots.for_each(|root| last_use[root.index()] = last);
    let mut early: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (index, node) in instr.formula.iter().enumerate().rev() {
        if turns[index] == 0 {
            turns[index] = last;
        }
        node.inputs()
            .for_each(|arg| last_use[arg.index()] = last_use[arg.index()].max(turns[index]));
        if !is_leaf(node) && turns[index] < last {
            early.entry(turns[index]).or_default().push(index);
        }
    }

    let (mut parts, mut held) = (Vec::new(), Vec::<(usize, Slot)>::new());
    for (turn, operations) in early {
        meter.spend(instr.bytes())?;
        spare.extend(held.extract_if(.., |(until, _)| *until <= turn).map(|(_, slot)| slot));
        let mut part =
            Instr { formula: instr.formula.clone(), node: instr.node, ..Instr::default() };
        part.formula.iter_mut().for_each(|node| node.may_fault = false);
        for &index in &operations {
            let node = &mut instr.formula[index];
            part.formula[index].may_fault = std::mem::take(&mut node.may_fault);
            if last_use[index] > turn {
                let fits = |slot: &Slot| code.slots[slot.index()].fraction == node.fraction;
                let free = spare.iter().rposition(fits).map(|position| spare.remove(position));
                let slot = free.unwrap_or_else(|| code.add_slot(node.fraction));
                held.push((last_use[index], slot));
                part.sets.push((slot, Term::new(index)));
                (node.op, node.args, node.guard) = (Op::Load(slot), Terms::new(), None);
            }
        }
        keep_checks(&mut part, instr);
        parts.push(part);
    }
    spare.extend(held.into_iter().map(|(_, slot)| slot));
    instr.prune();
    Ok(parts)
}

/// Prunes a part. An operation that it shares with the rest may fault in both.
fn keep_checks(part: &mut Instr, rest: &Instr) {
    let needed = part.needed(part.sets.iter().map(|&(_, term)| term));
    for ((own, other), needed) in part.formula.iter_mut().zip(&rest.formula).zip(needed) {
        own.may_fault |= needed && other.may_fault;
    }
    part.prune();
}
