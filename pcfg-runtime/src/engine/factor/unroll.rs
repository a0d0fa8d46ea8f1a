//! Unrolls counted loops by following constants, so that each array index becomes one slot.

use std::collections::BTreeMap;

use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::split::split;
use crate::engine::analysis::{Env, controls};
use crate::engine::code::{
    Assembler, Builder, Code, Effect, Instr, Loop, LoopKind, Op, Pc, Slot, Slots, Term, Terms,
};
use crate::engine::{Context, Reason, Stop};

const MAX_INSTRUCTIONS: usize = 400_000;
/// The longest array whose elements are chosen between one by one.
const MAX_CHOICES: usize = 4096;

type Constants = Env<Option<i64>>;

/// Paths that wait at one position of the old code.
struct Waiting {
    labels: Vec<Pc>,
    constants: Constants,
}

pub fn unroll(code: &Code, context: &mut Context) -> Result<Code, Stop> {
    let (meter, mut build) =
        (&mut context.meter, Builder::new(&mut context.pool, context.instance));
    let (mut unrolled, mut assembler) = (code.emptied(), Assembler::new(0));
    let mut waiting = BTreeMap::from([(
        Pc(0),
        Waiting { labels: Vec::new(), constants: Env::new(code.slots.len(), Some(0)) },
    )]);
    let mut tests: FxHashMap<Pc, Vec<Vec<Slots>>> = FxHashMap::default();
    // The loops that are kept: the new label of each old head, and each new `Repeat` with its kind.
    let (mut kept, mut repeats) = (FxHashMap::default(), Vec::new());
    while let Some((pc, Waiting { mut labels, mut constants })) = waiting.pop_first() {
        let Some(instr) = code.instrs.get(pc.index()) else {
            labels.into_iter().for_each(|label| assembler.place(label));
            break;
        };
        let bytes = code.memory.bytes() + 2 * assembler.bytes();
        meter.spend(64 + 48 * instr.formula.len() + (bytes - unrolled.memory.bytes()) / 4)?;
        unrolled.memory.resize(bytes);
        build.pool.pay(meter)?;
        if assembler.len() > MAX_INSTRUCTIONS {
            return Err(Stop::Declined(Reason::TooWide));
        }
        if let Some(own) = instr.heads {
            let known = |reads: &Vec<Slots>| {
                reads
                    .iter()
                    .flat_map(|slots| slots.iter())
                    .all(|slot| constants.get(slot).is_some())
            };
            if own.kind != LoopKind::Counted
                || !tests.entry(pc).or_insert_with(|| controls(code, pc, own.end)).iter().any(known)
            {
                let written = code
                    .between(&(pc..own.end))
                    .iter()
                    .flat_map(Instr::writes)
                    .flat_map(Slots::iter);
                written
                    .chain((0..Slot::RESERVED).map(Slot::new))
                    .for_each(|slot| constants.set(slot, None));
                labels.push(assembler.label());
                kept.insert(pc, (labels[labels.len() - 1], own.kind));
                labels.drain(..).for_each(|label| assembler.place(label));
                // The loop's test may fold away, so what follows need not be laid out next.
                labels.push(assembler.label());
                assembler.push(Instr { next: labels[0], node: instr.node, ..Instr::default() });
            } else {
                kept.remove(&pc);
            }
        }
        if let Some(&(head, kind)) =
            kept.get(&instr.next).filter(|_| matches!(instr.effect, Effect::Repeat))
        {
            labels.into_iter().for_each(|label| assembler.place(label));
            repeats.push((assembler.len(), kind));
            assembler.push(Instr {
                effect: Effect::Repeat,
                next: head,
                node: instr.node,
                ..Instr::default()
            });
            continue;
        }
        let mut new = specialise(instr, &mut constants, &mut build);
        let mut send =
            |to: Pc, mut labels: Vec<Pc>, constants: Constants| match waiting.get_mut(&to) {
                Some(earlier) => {
                    earlier.labels.append(&mut labels);
                    earlier.constants.join(&constants, |_, _, _| None);
                }
                None => _ = waiting.insert(to, Waiting { labels, constants }),
            };
        if new.formula.is_empty() && matches!(new.effect, Effect::None) {
            send(new.next, labels, constants);
            continue;
        }
        labels.into_iter().for_each(|label| assembler.place(label));
        if let Effect::Branch(other) = &mut new.effect {
            let label = assembler.label();
            meter.spend(8 * constants.weight())?;
            send(std::mem::replace(other, label), vec![label], constants.clone());
        }
        let label = assembler.label();
        send(std::mem::replace(&mut new.next, label), vec![label], constants);
        split(new, &mut unrolled, &mut assembler);
    }
    unrolled.instrs = assembler.finish();
    for (repeat, kind) in repeats {
        let head = unrolled.instrs[repeat].next;
        unrolled.instrs[head.index()].heads = Some(Loop { end: Pc::new(repeat + 1), kind });
    }
    Ok(unrolled)
}

/// The instruction with known slots put in, and with its effect on what is known.
fn specialise(instr: &Instr, constants: &mut Constants, build: &mut Builder) -> Instr {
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
