//! Puts known values into one instruction, and turns an unknown index into a choice among slots.

use pcfg_ir::BinaryOp;

use crate::engine::analysis::Env;
use crate::engine::code::{Builder, Effect, Instr, Op, Slot, Slots, Term, Terms};

/// The longest array whose elements are chosen between one by one.
const MAX_CHOICES: usize = 4096;

/// Each slot's value, where all runs agree on it.
pub type Constants = Env<Option<i64>>;

/// The instruction with known slots put in, and with its effect on what is known.
pub fn specialise(instr: &Instr, constants: &mut Constants, build: &mut Builder) -> Instr {
    let read = |slot: Slot, fraction: bool, build: &mut Builder| match constants.get(slot) {
        Some(word) => build.word(word, fraction),
        None => build.load(slot, fraction),
    };
    let is_at = |offset: Term, position: usize, build: &mut Builder| {
        let position = build.int(position as i64);
        build.binary(BinaryOp::Eq, offset, position)
    };
    let mut values: Vec<Term> = Vec::with_capacity(instr.formula.len());
    for node in &instr.formula {
        let offset = node.args.first().map(|offset| values[offset.index()]);
        values.push(match (node.op, offset, offset.and_then(|offset| build.known(offset))) {
            (Op::Load(slot), ..) => read(slot, node.fraction, build),
            (Op::Element(slots), _, Some(known)) => {
                read(slots.at((known as usize).min(slots.len() - 1)), node.fraction, build)
            }
            (Op::Element(slots), Some(offset), None) if slots.len() <= MAX_CHOICES => {
                let first = read(slots.first, node.fraction, build);
                slots.iter().enumerate().skip(1).fold(first, |chosen, (position, slot)| {
                    let (here, word) =
                        (is_at(offset, position, build), read(slot, node.fraction, build));
                    build.select(here, word, chosen)
                })
            }
            _ => build.copy(node, &values),
        });
    }
    let mut operands: Terms =
        instr.operands.iter().map(|operand| values[operand.index()]).collect();
    let mut new = Instr {
        sets: instr.sets.iter().map(|&(slot, term)| (slot, values[term.index()])).collect(),
        next: instr.next,
        node: instr.node,
        ..Instr::default()
    };
    match (&instr.effect, operands.first().and_then(|&first| build.known(first))) {
        (Effect::Repeat, _) | (Effect::Branch(_) | Effect::Observe, Some(1)) => {}
        (Effect::Branch(other), Some(_)) => new.next = *other,
        (Effect::Store(slots), Some(offset)) => {
            new.sets.extend(slots.iter().skip(offset as usize).zip(operands[1..].iter().copied()))
        }
        (Effect::Store(slots), None) if operands.len() == 2 && slots.len() <= MAX_CHOICES => {
            for (position, slot) in slots.iter().enumerate() {
                let (here, old) = (
                    is_at(operands[0], position, build),
                    read(slot, build.is_fraction(operands[1]), build),
                );
                new.sets.push((slot, build.select(here, operands[1], old)));
            }
        }
        (effect, _) => (new.effect, new.operands) = (effect.clone(), std::mem::take(&mut operands)),
    }
    new.writes().flat_map(Slots::iter).for_each(|slot| constants.set(slot, None));
    new.sets.iter().for_each(|&(slot, term)| constants.set(slot, build.known(term)));
    new.formula = build.take();
    new.prune();
    new
}
