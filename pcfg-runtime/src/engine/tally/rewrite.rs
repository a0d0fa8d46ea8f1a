//! Replaces all counters by one tally.
//!
//! Going backward, each position gets the sum of counters that the result will need from it. The
//! tally always equals that sum, so each assignment adds only what it brings in from other slots.

use dashu_ratio::RBig;
use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::columns::{LAYER, SCALE, TALLY};
use super::linear::{Linear, Split, Sum};
use crate::engine::code::{Assembler, Builder, Code, Effect, Instr, Pc, Slot, Terms};

/// Coefficients that have not settled after this many passes keep changing: `x = 2 * x`.
const MAX_PASSES: usize = 12;

/// The tally stands for the word of the result at `position`. Other words that hold counters
/// become meaningless. `None` if the result is not affine in the counters.
pub fn rewrite(
    code: &Code,
    counters: &FixedBitSet,
    position: Option<usize>,
    build: &mut Builder,
) -> Option<Code> {
    // No sum means that no run from there is known to end, so that any will do.
    let mut needed: Vec<Option<Sum>> = vec![None; code.instrs.len()];
    needed.push(Some(
        position.map(|position| (code.result[position], RBig::ONE)).into_iter().collect(),
    ));
    let mut instrs = code.instrs.clone();
    let settled = (0..MAX_PASSES).try_fold(false, |settled, _| {
        let mut changed = false;
        for (index, instr) in code.instrs.iter().enumerate().rev().take_while(|_| !settled) {
            let (rewritten, sum) = through(instr, &needed, counters, build)?;
            changed |= sum != needed[index];
            (instrs[index], needed[index]) = (rewritten, sum);
        }
        Some(!changed)
    });
    build.take();
    settled.filter(|&settled| settled)?;

    let mut tallied = code.emptied();
    let mut assembler = Assembler::new(instrs.len() + 1);
    tallied
        .result
        .iter_mut()
        .filter(|slot| counters.contains(slot.index()))
        .for_each(|slot| *slot = Slot::ORIGIN);
    if let Some(position) = position {
        tallied.result[position] = TALLY;
        tallied.result.extend([SCALE, LAYER]);
        [TALLY, SCALE].iter().for_each(|slot| tallied.slots[slot.index()].fraction = true);
        let one = build.fraction(RBig::ONE);
        assembler.push(Instr {
            formula: build.take(),
            sets: [(SCALE, one)].into_iter().collect(),
            next: Assembler::FOLLOWING,
            ..Instr::default()
        });
    }
    // A loop must keep the tally's scale, but nothing keeps it in code from which no run ends.
    // Such code never leads back, so it can go last, outside every loop that counts.
    let (ending, endless): (Vec<_>, Vec<_>) =
        instrs.into_iter().enumerate().partition(|(index, _)| needed[*index].is_some());
    lay_out(ending.into_iter().chain(endless), &mut assembler);
    assembler.place(code.end());
    tallied.instrs = assembler.finish();
    Some(tallied)
}

/// Pushes instructions in a new order. Each one's old position is its label.
fn lay_out(instrs: impl Iterator<Item = (usize, Instr)>, assembler: &mut Assembler) {
    // By the old position of each loop's `Repeat`, the label of whatever follows it.
    let mut loop_ends = FxHashMap::default();
    for (index, mut instr) in instrs {
        if let Some(own) = &mut instr.heads {
            let end = assembler.label();
            loop_ends.insert(own.end.index() - 1, end);
            own.end = end;
        }
        assembler.place(Pc::new(index));
        assembler.push(instr);
        if let Some(end) = loop_ends.remove(&index) {
            assembler.place(end);
        }
    }
}

/// An instruction without counters, and the sum that is needed before it.
fn through(
    instr: &Instr,
    needed: &[Option<Sum>],
    counters: &FixedBitSet,
    build: &mut Builder,
) -> Option<(Instr, Option<Sum>)> {
    let Split { values, parts } = Split::of(&instr.formula, counters, build)?;
    let operands: Terms = instr.operands.iter().map(|operand| values[operand.index()]).collect();
    let at = |pc: Pc| needed[pc.index()].clone().map(Linear::of);
    let after = match (
        at(instr.next),
        if let Effect::Branch(other) = instr.effect {
            at(other).map(|sum| (other, sum))
        } else {
            None
        },
    ) {
        // The earlier successor is the one that stays in a loop, where the scale must be 1.
        (Some(yes), Some((other, no))) if other < instr.next => {
            Some(Linear::either(build.not(operands[0]), &no, &yes, build)?)
        }
        (Some(yes), Some((_, no))) => Some(Linear::either(operands[0], &yes, &no, build)?),
        (yes, no) => yes.or(no.map(|(_, sum)| sum)),
    };
    let mut kept = after.clone().unwrap_or_default();
    let (mut sets, mut moved, mut added) = (smallvec::SmallVec::new(), Linear::default(), None);
    for &(slot, term) in &instr.sets {
        if !counters.contains(slot.index()) {
            sets.push((slot, values[term.index()]));
            continue;
        }
        let value = build.as_fraction(values[term.index()]);
        if let Some(coefficient) = kept.sum.remove(&slot) {
            moved = moved.plus(parts[term.index()].times(&coefficient))?;
            let coefficient = build.fraction(coefficient);
            let amount = build.binary(BinaryOp::Mul, value, coefficient);
            added =
                Some(added.map_or(amount, |earlier| build.binary(BinaryOp::Add, earlier, amount)));
        }
    }
    let mut before = kept.plus(moved)?;
    // An empty sum is 0 at any scale.
    before.scale = before.scale.filter(|_| !before.sum.is_empty());
    let added = added.filter(|&added| build.known(added) != Some(0));
    if before.scale.is_some() || added.is_some() {
        let mut scaled = |slot| {
            let old = build.load(slot, true);
            before.scale.map_or(old, |scale| build.binary(BinaryOp::Mul, scale, old))
        };
        let (tally, scale) = (scaled(TALLY), scaled(SCALE));
        sets.push((TALLY, added.map_or(tally, |added| build.binary(BinaryOp::Add, tally, added))));
        sets.extend(before.scale.map(|_| (SCALE, scale)));
    }
    let rewritten = Instr {
        formula: build.take(),
        sets,
        effect: instr.effect.clone(),
        operands,
        next: instr.next,
        node: instr.node,
        heads: instr.heads,
        dying: Default::default(),
    };
    Some((rewritten, after.map(|_| before.sum)))
}
