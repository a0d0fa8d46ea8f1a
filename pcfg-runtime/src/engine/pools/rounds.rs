//! Follows the constants through a loop that fills an array, to see where each round stores.

use std::ops::Range;

use super::spans::{self, overlap};
use crate::engine::Context;
use crate::engine::analysis::Env;
use crate::engine::code::{Builder, Code, Effect, Instr, Op, Pc, Slots, Term};
use crate::engine::factor::specialise::{Constants, specialise};
use crate::limits::Exhausted;

pub struct Rounds<'a> {
    known: Constants,
    build: Builder<'a>,
    array: Slots,
    /// For each instruction, whether the constants of some round leave it room to fault.
    may_fault: Vec<bool>,
}

impl Rounds<'_> {
    /// What is known after the loop, if each position of the array has exactly one round. Also
    /// notes in the body what faults in no round.
    pub fn follow(
        code: &Code,
        head: Pc,
        body: &mut Code,
        array: Slots,
        context: &mut Context,
    ) -> Result<Option<Constants>, Exhausted> {
        let (test, units) = (code.at(head), spans::units(body, Pc(0)));
        if units.last().is_none_or(|last| last.end != body.end()) {
            return Ok(None);
        }
        let mut rounds = Rounds {
            known: Env::new(code.slots.len(), None),
            build: Builder::new(&mut context.pool, context.instance),
            array,
            may_fault: vec![false; body.instrs.len()],
        };
        for instr in code.between(&(straight_start(code, head)..head)) {
            specialise(instr, &mut rounds.known, &mut rounds.build);
        }
        let work: usize = body.instrs.iter().map(Instr::bytes).sum();
        let mut is_filled = vec![false; array.len()];
        while rounds.value(test, test.operands[0]) == Some(1) {
            context.meter.spend(work + array.len())?;
            rounds.build.pool.pay(&mut context.meter)?;
            match rounds.position(body, &units).and_then(|position| is_filled.get_mut(position)) {
                Some(filled) if !*filled => *filled = true,
                Some(_) | None => return Ok(None),
            }
        }
        for (instr, may_fault) in body.instrs.iter_mut().zip(&rounds.may_fault) {
            instr.formula.iter_mut().for_each(|node| node.may_fault &= may_fault);
        }
        let ends = rounds.value(test, test.operands[0]) == Some(0);
        Ok((ends && !is_filled.contains(&false)).then_some(rounds.known))
    }

    /// Goes through one round, and gives the one position that it touches.
    fn position(&mut self, body: &Code, units: &[Range<Pc>]) -> Option<usize> {
        let mut position = None;
        for unit in units {
            let instrs = body.between(unit);
            if instrs.len() > 1 {
                let written = instrs.iter().flat_map(Instr::writes).flat_map(Slots::iter);
                written.for_each(|slot| self.known.set(slot, None));
                self.may_fault[unit.start.index()..unit.end.index()].fill(true);
            }
            for instr in instrs {
                for offset in offsets(instr, self.array)? {
                    let own = self.value(instr, offset)?;
                    if *position.get_or_insert(own) != own {
                        return None;
                    }
                }
            }
            if let [only] = instrs {
                let rest = specialise(only, &mut self.known, &mut self.build);
                self.may_fault[unit.start.index()] |= rest.formula.iter().any(|own| own.may_fault);
            }
        }
        self.array.iter().for_each(|slot| self.known.set(slot, None));
        usize::try_from(position?).ok()
    }

    fn value(&mut self, instr: &Instr, term: Term) -> Option<i64> {
        let operands = [term].into_iter().collect();
        let probe = Instr { formula: instr.formula.clone(), operands, ..Instr::default() };
        let folded = specialise(&probe, &mut self.known, &mut self.build);
        folded.formula[folded.operands[0].index()].known()
    }
}

/// Where the instructions begin that every run does in turn, just before a loop.
fn straight_start(code: &Code, head: Pc) -> Pc {
    let mut start = Pc(0);
    for (pc, instr) in code.all_positions() {
        let falls = instr.next == pc.following() && !matches!(instr.effect, Effect::Branch(_));
        if pc < head && !falls {
            start = start.max(pc.following());
        }
        let is_own_repeat = pc > head && instr.next == head;
        if !falls && !is_own_repeat {
            start = instr.successors().filter(|&next| next <= head).fold(start, Pc::max);
        }
    }
    start
}

/// The offsets at which an instruction touches the array. `None` if it does so in another way.
pub fn offsets(instr: &Instr, array: Slots) -> Option<Vec<Term>> {
    let elements = instr.formula.iter().filter(|node| node.op == Op::Element(array));
    let mut offsets: Vec<_> = elements.map(|node| node.args[0]).collect();
    if matches!(instr.effect, Effect::Store(slots) if slots == array && instr.operands.len() == 2) {
        offsets.push(instr.operands[0]);
    }
    let touches = instr.reads().chain(instr.writes()).filter(|&slots| overlap(slots, array));
    (touches.count() == offsets.len()).then_some(offsets)
}
