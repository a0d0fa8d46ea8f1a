//! The words on which all runs agree between a program's outermost statements.
//!
//! Ranges know nothing of the word that names a histogram, or a model's value.

use std::ops::Range;

use crate::engine::Context;
use crate::engine::analysis::{Env, integers};
use crate::engine::code::{Builder, Code, Effect, Instr, Pc, Slot, Slots};
use crate::engine::factor::specialise::{Constants, specialise};
use crate::limits::Exhausted;
use crate::number::Interval;

/// A loop that takes more instructions is not followed.
const MAX_STEPS: usize = 256;

pub struct Known {
    words: Constants,
    /// Some runs may have jumped to here, but not to the end.
    farthest_jump: Pc,
}

impl Known {
    pub fn new(code: &Code) -> Self {
        Self { words: Env::new(code.slots.len(), Some(0)), farthest_jump: Pc(0) }
    }

    pub fn narrow(&self, code: &Code, env: &mut Env<Interval>) {
        for (slot, info) in (0..).map(Slot).zip(&code.slots) {
            if let Some(word) = self.words.get(slot).filter(|_| !info.fraction) {
                env.set(slot, integers(Interval::of_integer(word)));
            }
        }
    }

    /// Takes in the next instruction, or the next loop.
    pub fn pass(
        &mut self,
        code: &Code,
        span: &Range<Pc>,
        context: &mut Context,
    ) -> Result<(), Exhausted> {
        let instrs = code.between(span);
        if self.farthest_jump > span.start || !self.follow(code, span, context)? {
            let written = instrs.iter().flat_map(Instr::writes).flat_map(Slots::iter);
            written.for_each(|slot| self.words.set(slot, None));
        }
        let jumps = instrs.iter().flat_map(Instr::successors).filter(|&to| to < code.end());
        self.farthest_jump = jumps.fold(self.farthest_jump, Pc::max);
        Ok(())
    }

    /// Gives whether all runs take the same path through a span, and soon.
    fn follow(
        &mut self,
        code: &Code,
        span: &Range<Pc>,
        context: &mut Context,
    ) -> Result<bool, Exhausted> {
        let mut pc = span.start;
        for _ in 0..MAX_STEPS {
            context.meter.spend(code.at(pc).bytes())?;
            let mut build = Builder::new(&mut context.pool, context.instance);
            let done = specialise(code.at(pc), &mut self.words, &mut build);
            context.pool.pay(&mut context.meter)?;
            pc = done.next;
            if matches!(done.effect, Effect::Branch(_)) {
                break;
            } else if !span.contains(&pc) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
