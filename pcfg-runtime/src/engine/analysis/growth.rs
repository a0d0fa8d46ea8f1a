//! Bounds a slot by how often it can be added to, where widening would give up on it.
//!
//! Each write leaves its slot either *reset* to a value in some range, or *moved* from its old value
//! by a step in some range. So the slot always holds its first 0 or a reset, plus at most one step
//! for each time that a write has run. Only a `Repeat` goes back, so a write runs at most once for
//! each round of the loops around it, and a counted loop's index differs at the end of each round.
//! All these ranges come from a finished analysis, which therefore proves the bound.

use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::Env;
use super::loops::indices;
use super::transfer::integers;
use crate::engine::code::{Code, Effect, Instr, LoopKind, Op, Pc, Slot, Slots, Term};
use crate::limits::{Exhausted, Meter};
use crate::number::Interval;

/// Operations that a written value is followed through.
const MAX_DEPTH: usize = 6;
const ZERO: Interval = Interval::point(0.0);

/// What a write can do to its slot.
#[derive(Clone, Copy)]
struct Change {
    reset: Option<Interval>,
    step: Option<Interval>,
}

impl Change {
    fn reset(range: Interval) -> Self {
        Self { reset: Some(range), step: None }
    }

    fn plus(self, amount: Interval) -> Self {
        let add = |range: Interval| range.plus(amount);
        Self { reset: self.reset.map(add), step: self.step.map(add) }
    }

    fn or(self, other: Self) -> Self {
        let hull = |a: Option<Interval>, b| a.into_iter().chain(b).reduce(Interval::hull);
        Self { reset: hull(self.reset, other.reset), step: hull(self.step, other.step) }
    }
}

/// For each instruction, what its writes were seen to do, in the order of [`Instr::writes`].
#[derive(Default)]
pub struct Changes(FxHashMap<(Pc, usize), Change>);

impl Changes {
    /// `values` are the ranges of the formula, and `after` those of the slots once it has run.
    pub fn note(&mut self, pc: Pc, instr: &Instr, values: &[Interval], after: &Env<Interval>) {
        let sets = instr.sets.iter().map(|&(slot, term)| {
            let is_old = |term: Term| instr.formula[term.index()].op == Op::Load(slot);
            change(instr, values, term, &is_old, MAX_DEPTH)
        });
        let effect = match (&instr.effect, &instr.operands[..]) {
            (Effect::Store(_), &[_, value]) => {
                Some(change(instr, values, value, &|term| is_overwritten(instr, term), MAX_DEPTH))
            }
            (Effect::Store(_), _) => Some(Change::reset(Interval::ALL)),
            (&Effect::Draw { slot, .. }, _) => Some(Change::reset(after.get(slot))),
            _ => None,
        };
        for (position, change) in sets.chain(effect).enumerate() {
            let known = self.0.entry((pc, position)).or_insert(change);
            *known = known.or(change);
        }
    }

    /// A range that each slot never leaves. `rounds` has the ranges at the end of each loop's round.
    pub fn bounds(
        &self,
        code: &Code,
        rounds: &FxHashMap<Pc, Env<Interval>>,
        meter: &mut Meter,
    ) -> Result<Vec<Interval>, Exhausted> {
        let mut resets = vec![ZERO; code.slots.len()];
        let mut drifts = resets.clone();
        // For each loop around this position: its end, and how often an instruction in it can run.
        let mut around: Vec<(Pc, Interval)> = Vec::new();
        for (pc, instr) in (0..).map(Pc).zip(&code.instrs) {
            around.retain(|&(end, _)| pc < end);
            let mut runs = around.last().map_or(Interval::UNIT, |&(_, runs)| runs);
            if let Some(own) = instr.heads {
                meter.spend(32 * (own.end.index() - pc.index()))?;
                runs = runs.times(Interval::new(0.0, most_rounds(code, pc, rounds.get(&pc))));
                around.push((own.end, runs));
            }
            for (position, slots) in instr.writes().enumerate() {
                let Some(change) = self.0.get(&(pc, position)) else { continue };
                meter.spend(8 * slots.len())?;
                for slot in slots.indices() {
                    resets[slot] = resets[slot].hull(change.reset.unwrap_or(ZERO));
                    drifts[slot] = drifts[slot].plus(change.step.unwrap_or(ZERO).times(runs));
                }
            }
        }
        let bound = |slot: usize| match code.slots[slot].fraction {
            true => Interval::ALL,
            false => integers(resets[slot].plus(drifts[slot])),
        };
        Ok((0..code.slots.len()).map(bound).collect())
    }
}

/// The last round, which does not reach the `Repeat`, counts too.
fn most_rounds(code: &Code, head: Pc, round: Option<&Env<Interval>>) -> f64 {
    let Some(round) = round else { return 1.0 };
    let counted = code.at(head).heads.filter(|own| own.kind == LoopKind::Counted);
    let indices = counted.into_iter().flat_map(|own| indices(code, head, own.end));
    indices.map(|index: Slot| round.get(index).width() + 2.0).fold(f64::INFINITY, f64::min)
}

/// Whether a term is the old value of the one element that its instruction stores to.
pub fn is_overwritten(instr: &Instr, term: Term) -> bool {
    let node = &instr.formula[term.index()];
    let reads = |slots: Slots, offset| node.op == Op::Element(slots) && node.args[0] == offset;
    matches!((&instr.effect, &instr.operands[..]), (&Effect::Store(slots), &[offset, _]) if reads(slots, offset))
}

fn change(
    instr: &Instr,
    values: &[Interval],
    term: Term,
    is_old: &impl Fn(Term) -> bool,
    depth: usize,
) -> Change {
    let (node, whole) = (&instr.formula[term.index()], Change::reset(values[term.index()]));
    let of = |position: usize| change(instr, values, node.args[position], is_old, depth - 1);
    let range = |position: usize| values[node.args[position].index()];
    let found = match node.op {
        _ if is_old(term) => Change { reset: None, step: Some(ZERO) },
        _ if depth == 0 || node.fraction => whole,
        Op::Fit(_) => of(0),
        Op::Int(BinaryOp::Add) => match of(0) {
            left if left.step.is_some() => left.plus(range(1)),
            _ => of(1).plus(range(0)),
        },
        Op::Int(BinaryOp::Sub) => of(0).plus(range(1).negated()),
        Op::Select => of(1).or(of(2)),
        _ => whole,
    };
    if found.step.is_some() { found } else { whole }
}
