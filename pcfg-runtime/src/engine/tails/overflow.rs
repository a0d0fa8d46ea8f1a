//! Whether a loop's overflows are remote enough to be forgiven.
//!
//! A run that wanders off for good overflows in the end, and yet counts as diverged. That is fair
//! only if it takes long. Otherwise the proofs decline, and the engine meets the overflow.

use std::ops::Range;

use super::sizes::Sizes;
use super::steering::Nest;
use super::terms::Terms;
use super::trials::spell_out;
use crate::engine::analysis::Env;
use crate::engine::code::{Code, Op, Pc};
use crate::engine::symbolic::only_overflows;
use crate::engine::{Context, Stop};
use crate::number::{Interval, Size};

/// Each trial of a large `binomial` counts as one.
const ROUNDS: f64 = 16_384.0;

pub fn overflows_late(
    code: &Code,
    span: &Range<Pc>,
    entry: &Env<Interval>,
    context: &mut Context,
) -> Result<bool, Stop> {
    let mut nest = Nest::alone(code, span, entry, context)?;
    spell_out(&mut nest, |_, _| true, context);
    let Nest { code, entry, env } = &nest;
    let mut sizes = Sizes::new(code, |slot| Size::constant(entry.get(slot).magnitude()));
    sizes.grow((code, &(Pc(0)..code.end())), |_| Size::constant(ROUNDS), env, context)?;
    for instr in &code.instrs {
        context.meter.spend(4 * instr.bytes())?;
        let terms = Terms::new(&instr.formula, env, &context.pool);
        for (node, bound) in
            instr.formula.iter().zip(terms.bounds(|slot| sizes.of(slot, env).into()))
        {
            let greatest =
                if let Op::Fit(integer) = node.op { integer.greatest() } else { i64::MAX };
            let fits = bound.offset.is_bounded()
                && bound.offset.log2_at(ROUNDS.ln()) <= (greatest as f64).log2();
            // Symbolic execution sees every other fault.
            if node.may_fault && !node.fraction && only_overflows(node, terms.ranges()) && !fits {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
