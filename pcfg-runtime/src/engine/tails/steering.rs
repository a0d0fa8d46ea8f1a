//! The part of a loop that decides how long it goes on.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::trials::spell_out;
use crate::engine::Context;
use crate::engine::analysis::{Env, Slicing, apply_ranges_from, live_before, ranges_of, slice};
use crate::engine::code::{Code, Effect, Law, LoopKind, Pc};
use crate::engine::symbolic::{Point, only_overflows};
use crate::limits::Exhausted;
use crate::number::Interval;

/// A loop with all that it holds, as code of its own.
#[derive(Clone)]
pub struct Nest {
    pub code: Code,
    /// As runs come to its head.
    pub entry: Env<Interval>,
    /// At any time in the loop.
    pub env: Env<Interval>,
}

impl Nest {
    /// For a loop that is entered within these ranges, whatever comes before it.
    pub fn alone(
        code: &Code,
        span: &Range<Pc>,
        entry: &Env<Interval>,
        context: &mut Context,
    ) -> Result<Self, Exhausted> {
        let mut code = code.extract(span);
        let env = apply_ranges_from(&mut code, entry, &context.pool, &mut context.meter)?.ever;
        Ok(Self { code, entry: entry.clone(), env })
    }
}

/// Which of the ways to stop a run are kept. Without one, runs only go on for longer.
#[derive(Clone, Copy, PartialEq)]
pub enum Stops {
    None,
    Observations,
    /// Faults too, but for overflows.
    All,
}

pub struct Steering {
    pub nest: Nest,
    pub stops: Stops,
    pub live: FxHashMap<Point, FixedBitSet>,
    /// Where each position of the original loop is now.
    pub positions: Vec<Pc>,
}

impl Steering {
    pub fn of(mut nest: Nest, stops: Stops, context: &mut Context) -> Result<Self, Exhausted> {
        for instr in &mut nest.code.instrs {
            context.meter.spend(instr.bytes())?;
            let ranges = ranges_of(&instr.formula, &nest.env, &context.pool);
            for node in &mut instr.formula {
                node.may_fault &= stops == Stops::All && !only_overflows(node, &ranges);
            }
            match &mut instr.effect {
                Effect::Draw { may_fault, .. } => *may_fault &= stops == Stops::All,
                Effect::Observe | Effect::Score(_) if stops == Stops::None => {
                    (instr.effect, instr.operands) = Default::default()
                }
                _ => {}
            }
            // Slicing would drop a counted loop that steers nothing, but its rounds count too.
            instr.heads.iter_mut().for_each(|own| own.kind = LoopKind::Open);
        }
        slice(&mut nest.code, Slicing::On, None, &mut context.meter)?;
        let positions = spell_out(&mut nest, |_, may_fault| !may_fault, context);
        let (code, meter) = (&mut nest.code, &mut context.meter);
        slice(code, Slicing::On, None, meter)?;

        let mut points = Vec::new();
        for (pc, instr) in code.all_positions() {
            if let Effect::Draw { law: Law::Poisson, .. } = instr.effect {
                points.extend([(Point::Before(pc), pc), (Point::Rising(pc), instr.next)]);
            } else if instr.heads.is_some() {
                points.push((Point::Before(pc), pc));
            }
        }
        let (points, places): (Vec<_>, Vec<_>) = points.into_iter().unzip();
        let live = points.into_iter().zip(live_before(code, &places, meter)?).collect();
        Ok(Self { nest, stops, live, positions })
    }

    /// Whether each trial of the `binomial` at a position of the original loop is a round.
    pub fn counts_trials(&self, pc: Pc) -> bool {
        self.positions[pc.index() + 1] > self.positions[pc.index()].following()
    }
}
