//! Recognises a loop whose rounds are independent and alike, and only add to one slot.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;

use crate::engine::analysis::{step, written_in};
use crate::engine::code::{Code, Effect, Instr, LoopKind, Op, Pc, Slot, Term};
use crate::limits::{Exhausted, Meter};

/// The index of a loop that is entered and left only at its head, after a known number of rounds.
pub struct Index {
    pub slot: Slot,
    pub rounds: i64,
    /// Its value after the loop.
    pub last: i64,
    pub exit: Pc,
}

fn writes(instr: &Instr, slot: Slot) -> bool {
    instr.writes().any(|slots| slots.indices().contains(&slot.index()))
}

pub fn index(code: &Code, head: Pc, meter: &mut Meter) -> Result<Option<Index>, Exhausted> {
    let Some(own) = code.at(head).heads.filter(|own| own.kind == LoopKind::Counted) else {
        return Ok(None);
    };
    meter.spend(16 * code.instrs.len())?;
    Ok(index_of(code, head..own.end))
}

fn index_of(code: &Code, span: Range<Pc>) -> Option<Index> {
    let test = code.at(span.start);
    let Effect::Branch(exit) = test.effect else { return None };
    let condition = &test.formula[test.operands[0].index()];
    let Op::Int(op @ (BinaryOp::Lt | BinaryOp::Le)) = condition.op else { return None };
    let [left, right] = [0, 1].map(|side| &test.formula[condition.args[side].index()]);
    let (Op::Load(slot), bound) = (left.op, right.known()?) else { return None };
    let body = span.start.following()..span.end;
    let is_sealed = code.all_positions().all(|(pc, instr)| {
        let inside = body.contains(&pc);
        let stays = instr.successors().all(|next| body.contains(&next) == inside);
        stays || pc == span.start || pc.following() == span.end
    });
    let only_tests = test.sets.is_empty() && test.formula.iter().all(|node| !node.may_fault);
    if !is_sealed || !only_tests || test.next != body.start || exit < span.end {
        return None;
    }
    let first = first_value(code, slot, &span)?;
    let stride = stride(code, slot, &span).filter(|&stride| stride > 0)?;
    let distance = bound.checked_sub(first)?.checked_sub((op == BinaryOp::Lt).into())?;
    let rounds = (distance / stride).checked_add(1).filter(|_| distance >= 0)?;
    Some(Index { slot, rounds, last: first.checked_add(rounds.checked_mul(stride)?)?, exit })
}

/// The constant that a slot holds whenever the loop is entered.
fn first_value(code: &Code, slot: Slot, span: &Range<Pc>) -> Option<i64> {
    let start = (0..span.start.0).rev().map(Pc).find(|&pc| writes(code.at(pc), slot))?;
    let mut elsewhere = code.all_positions().filter(|(pc, _)| !(start..span.end).contains(pc));
    let skips = |next: Pc| start < next && next <= span.start;
    if elsewhere.any(|(_, instr)| instr.successors().any(skips)) {
        return None;
    }
    let instr = code.at(start);
    let (_, term) = instr.sets.iter().find(|(own, _)| *own == slot)?;
    instr.formula[term.index()].known()
}

/// What each round adds to a slot, if one instruction does so exactly once.
fn stride(code: &Code, slot: Slot, span: &Range<Pc>) -> Option<i64> {
    let within = || (span.start.0..span.end.0).map(Pc);
    let writers: Vec<_> = within().filter(|&pc| writes(code.at(pc), slot)).collect();
    let [writer] = writers[..] else { return None };
    let is_passed = |pc: Pc| code.at(pc).successors().any(|next| next > writer);
    let skipped = (span.start.0 + 1..writer.0).map(Pc).any(is_passed);
    let instr = code.at(writer);
    let is_safe = instr.formula.iter().all(|node| !node.may_fault);
    step(instr, slot).filter(|_| is_safe && !skipped && code.leads_only_from(span.start, writer))
}

pub struct Rounds {
    pub span: Range<Pc>,
    pub index: Index,
    pub sum: Slot,
}

impl Rounds {
    /// `live` has the slots whose values at the head are read later.
    pub fn of(code: &Code, span: Range<Pc>, index: Index, live: &FixedBitSet) -> Option<Self> {
        let body = code.between(&(span.start.following()..span.end));
        let written = written_in(body, code.slots.len());
        let carried: Vec<_> =
            written.intersection(live).filter(|&slot| slot != index.slot.index()).collect();
        let sum = if let [only] = carried[..] { Slot::new(only) } else { return None };
        let is_alike = |instr: &Instr| {
            let mut rest = Instr { dying: Default::default(), ..instr.clone() };
            rest.sets.retain(|(slot, _)| *slot != index.slot);
            rest.prune();
            let is_own = |slot: Slot| slot != index.slot && written.contains(slot.index());
            rest.reads().flat_map(|slots| slots.iter()).all(is_own) && only_adds(&rest, sum)
        };
        (!code.has_pieces() && body.iter().all(is_alike)).then_some(Self { span, index, sum })
    }

    /// One round as a program, whose result is what it adds.
    pub fn one(&self, code: &Code) -> Code {
        let first = self.span.start.following();
        let shift = |pc: &mut Pc| pc.0 -= first.0;
        let mut round = code.emptied();
        round.result = vec![self.sum];
        // Every slot starts at 0.
        round.instrs = code.between(&(first..Pc(self.span.end.0 - 1))).to_vec();
        for instr in &mut round.instrs {
            shift(&mut instr.next);
            if let Effect::Branch(other) = &mut instr.effect {
                shift(other);
            }
            if let Some(own) = &mut instr.heads {
                shift(&mut own.end);
            }
        }
        round
    }
}

/// Whether an instruction leaves `sum` alone or adds to it, and gives its value to no other slot.
fn only_adds(instr: &Instr, sum: Slot) -> bool {
    #[derive(Clone, Copy, PartialEq)]
    enum Part {
        Free,
        /// The sum, plus something free of it.
        Shifted,
        Other,
    }
    let mut parts: Vec<Part> = Vec::with_capacity(instr.formula.len());
    for node in &instr.formula {
        let args: Vec<_> = node.args.iter().map(|arg| parts[arg.index()]).collect();
        parts.push(match (node.op, &args[..]) {
            (Op::Load(slot), _) if slot == sum => Part::Shifted,
            _ if args.iter().all(|&part| part == Part::Free) => Part::Free,
            (Op::Fit(_), [Part::Shifted])
            | (Op::Select, [Part::Free, Part::Shifted, Part::Shifted])
            | (Op::Int(BinaryOp::Add) | Op::Fraction(BinaryOp::Add), [Part::Free, Part::Shifted])
            | (
                Op::Int(BinaryOp::Add | BinaryOp::Sub)
                | Op::Fraction(BinaryOp::Add | BinaryOp::Sub),
                [Part::Shifted, Part::Free],
            ) => Part::Shifted,
            _ => Part::Other,
        });
    }
    let is_right = |&(slot, term): &(Slot, Term)| {
        parts[term.index()] == if slot == sum { Part::Shifted } else { Part::Free }
    };
    let mut by_effect = instr.writes().skip(instr.sets.len());
    instr.sets.iter().all(is_right)
        && !by_effect.any(|slots| slots.indices().contains(&sum.index()))
}
