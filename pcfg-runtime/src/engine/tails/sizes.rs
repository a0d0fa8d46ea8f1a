//! How large each slot can get, given how often each instruction runs.
//!
//! Slots that feed each other form a group. If a write to the group is at most `gain * m + offset`,
//! where `m` is the largest that the group has held, then `m` ends no greater than its start and all
//! the offsets together, times all the gains above 1.

use std::ops::Range;

use super::terms::{Bound, Terms};
use crate::engine::Context;
use crate::engine::analysis::Env;
use crate::engine::code::{Code, Effect, Instr, Law, Pc, Slot, Slots, Term};
use crate::limits::Exhausted;
use crate::number::{Interval, Size};
use crate::solver::Components;

/// The `k`th run of a Poisson draw is over twice its rate by `t + 2 ln k` with a chance of at most
/// `e^-t / k²`, by Chernoff's bound. All runs together are at most this many times `e^-t`.
pub const EXCEPTIONS_PER_POISSON: f64 = 2.0;

/// For each slot without a finite range, a bound on all that it has held so far.
#[derive(Clone)]
pub struct Sizes(Vec<Size>);

/// What one instruction writes to some slots.
struct Write<'a> {
    pc: Pc,
    instr: &'a Instr,
    targets: Slots,
    /// The value, or the arguments of the law.
    terms: &'a [Term],
    law: Option<Law>,
}

fn writes(pc: Pc, instr: &Instr) -> impl Iterator<Item = Write<'_>> {
    let write = move |targets, terms, law| Write { pc, instr, targets, terms, law };
    let effect = match instr.effect {
        Effect::Store(slots) => Some(write(slots, &instr.operands[1..], None)),
        Effect::Draw { slot, law, .. } => Some(write(slot.into(), &instr.operands, Some(law))),
        _ => None,
    };
    let sets = instr
        .sets
        .iter()
        .map(move |(slot, term)| write((*slot).into(), std::slice::from_ref(term), None));
    sets.chain(effect)
}

impl Write<'_> {
    fn bound(&self, terms: &[Bound], runs: &Size) -> Bound {
        let mut each = self.terms.iter().map(|term| terms[term.index()].clone());
        let bound = match self.law {
            None | Some(Law::Range { .. }) => each.reduce(|a, b| a.max(&b)),
            Some(Law::Binomial) => each.next(),
            Some(Law::Poisson) => {
                let excess = Size::sloping(1.0).plus(&runs.ln().scaled(2.0));
                each.next().map(|rate| rate.scaled(2.0).plus(&excess.into()))
            }
            Some(_) => None,
        };
        bound.unwrap_or_else(Bound::unbounded)
    }
}

impl Sizes {
    pub fn new(code: &Code, start: impl Fn(Slot) -> Size) -> Self {
        Self((0..code.slots.len()).map(Slot::new).map(start).collect())
    }

    /// For code with more slots, or fewer. New ones have held only 0.
    pub fn resized(mut self, code: &Code) -> Self {
        self.0.resize(code.slots.len(), Size::constant(0.0));
        self
    }

    pub fn of(&self, slot: Slot, env: &Env<Interval>) -> Size {
        match env.get(slot) {
            range if range.is_finite() => Size::constant(range.magnitude()),
            _ => self.0[slot.index()].clone(),
        }
    }

    /// Takes in one instruction, or a loop whose instructions run so often and in any order.
    pub fn grow(
        &mut self,
        (code, span): (&Code, &Range<Pc>),
        runs: impl Fn(Pc) -> Size,
        env: &Env<Interval>,
        context: &mut Context,
    ) -> Result<(), Exhausted> {
        let all = code.positions(span.clone()).flat_map(|(pc, instr)| writes(pc, instr));
        let all: Vec<_> =
            all.filter(|own| own.targets.iter().any(|slot| !env.get(slot).is_finite())).collect();
        let repeats = code.at(span.start).heads.is_some();
        for group in groups(&all, env, context)? {
            let mut fed: Vec<_> = group.writes.iter().flat_map(|own| own.targets.iter()).collect();
            fed.sort_unstable();
            fed.dedup();
            let is_member = |slot| repeats && group.is_cycle && fed.binary_search(&slot).is_ok();
            let of_slot = |slot| match is_member(slot) {
                true => Bound { gain: 1.0, offset: Size::constant(0.0) },
                false => self.of(slot, env).into(),
            };
            let members = fed.iter().filter(|&&slot| is_member(slot));
            let mut size =
                members.fold(Size::constant(0.0), |size, &slot| size.max(&self.of(slot, env)));
            let mut factor = Size::constant(1.0);
            for write in &group.writes {
                context.meter.spend(work(write.instr) + 50 * write.targets.len())?;
                let terms = Terms::new(&write.instr.formula, env, &context.pool).bounds(of_slot);
                let runs = runs(write.pc);
                let Bound { gain, offset } = write.bound(&terms, &runs);
                size = size.plus(&if gain > 0.0 { offset.times(&runs) } else { offset });
                factor = factor.times(&runs.as_exponent_of(gain));
            }
            let size = size.times(&factor);
            fed.iter().for_each(|slot| self.0[slot.index()] = self.0[slot.index()].max(&size));
        }
        Ok(())
    }
}

fn work(instr: &Instr) -> usize {
    100 * (instr.formula.len() + instr.reads().map(Slots::len).sum::<usize>())
}

struct Group<'w, 'a> {
    writes: Vec<&'w Write<'a>>,
    is_cycle: bool,
}

/// Each comes after those that feed it.
fn groups<'w, 'a>(
    writes: &'w [Write<'a>],
    env: &Env<Interval>,
    context: &mut Context,
) -> Result<Vec<Group<'w, 'a>>, Exhausted> {
    // The first states are the writes, and the others are the slots that they write.
    let mut written: Vec<_> = writes.iter().flat_map(|write| write.targets.iter()).collect();
    written.sort_unstable();
    written.dedup();
    let state = |slot| written.binary_search(&slot).ok().map(|position| writes.len() + position);
    let mut edges = vec![Vec::new(); writes.len() + written.len()];
    for (index, write) in writes.iter().enumerate() {
        context.meter.spend(work(write.instr) + 50 * write.targets.len())?;
        edges[index].extend(write.targets.iter().filter_map(state).map(|to| to as u32));
        let sources = Terms::new(&write.instr.formula, env, &context.pool).sources(write.terms);
        for from in sources.into_iter().flat_map(Slots::iter).filter_map(state) {
            edges[from].push(index as u32);
        }
    }
    let components = Components::of_lists(&edges);
    let group = |states: &[u32]| Group {
        writes: states.iter().filter_map(|&state| writes.get(state as usize)).collect(),
        is_cycle: states.len() > 1,
    };
    Ok(components.in_order().map(group).collect())
}
