//! Stops a count once it has passed every value that it is compared with.
//!
//! Say that a slot only goes up, and a *ceiling* is above all that it is compared with. Call a value
//! *good* if it is the true one, or if both are at least the ceiling. A good value stays good when it
//! is held to the ceiling, copied, added to, or taken into a `min` or a `max`, and it compares as the
//! true one does. Any other use declines. A slot that only goes down is the mirror image.
//!
//! Starts and steps must be small, so that the overflow which this hides is as remote as a
//! counter's. `Tuning::saturation` turns this off.

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;

use crate::engine::analysis::{Ranges, controls, ranges_of};
use crate::engine::code::{Code, Instr, LoopKind, Node, Op, Pc, Slot, Slots, Term};
use crate::engine::symbolic::only_overflows;
use crate::engine::{Context, Path};
use crate::limits::Exhausted;
use crate::number::Interval;

const MAX_STEP: f64 = 1024.0;
const MAX_START: f64 = (1 << 24) as f64;
/// So many slots are tried.
const MAX_SLOTS: usize = 64;

pub(in crate::engine) fn saturate(
    code: &mut Code,
    ranges: &Ranges,
    context: &mut Context,
) -> Result<bool, Exhausted> {
    if context.tuning.saturation == Some(false) {
        return Ok(false);
    }
    let mut changed = false;
    for slot in ranges.unbounded.ones().map(Slot::new).take(MAX_SLOTS) {
        let range = ranges.ever.get(slot);
        if code.slots[slot.index()].fraction || range == Interval::ALL || counts_a_loop(code, slot)
        {
            continue;
        }
        let mut uses = Uses {
            rises: range.lo().is_finite(),
            holders: FixedBitSet::with_capacity(code.slots.len()),
            highest: None,
        };
        uses.holders.insert(slot.index());
        let Some(highest) = uses.follow(code, ranges, context)? else { continue };
        let (limit, op) =
            if uses.rises { (highest + 1, BinaryOp::Min) } else { (-highest - 1, BinaryOp::Max) };
        for pc in (0..code.instrs.len()).map(Pc::new) {
            if hold(&mut code.instrs[pc.index()], slot, op, limit) {
                context.report.note(Path::Saturated, code.site(pc, context.instance.ir));
            }
        }
        // The ceiling may be far off, so its loop is still cut at a frontier.
        code.slots[slot.index()].variety = Some(f64::INFINITY);
        changed = true;
    }
    Ok(changed)
}

/// A counted loop is known by the plain steps of its counter.
fn counts_a_loop(code: &Code, slot: Slot) -> bool {
    code.all_positions().any(|(head, instr)| {
        let counted = instr.heads.filter(|own| own.kind == LoopKind::Counted);
        let mut reads = counted.into_iter().flat_map(|own| controls(code, head, own.end)).flatten();
        reads.any(|slots| slots.indices().contains(&slot.index()))
    })
}

/// Gives whether the instruction moves the slot.
fn hold(instr: &mut Instr, slot: Slot, op: BinaryOp, limit: i64) -> bool {
    let Instr { sets, formula, .. } = instr;
    let moves = |term: Term| formula[term.index()].known().is_none();
    let Some((_, term)) = sets.iter_mut().find(|(own, term)| *own == slot && moves(*term)) else {
        return false;
    };
    let node = |op, args: &[Term]| Node {
        op,
        args: args.into(),
        guard: None,
        fraction: false,
        may_fault: false,
    };
    let bound = Term::new(formula.len());
    formula.extend([node(Op::Const(limit), &[]), node(Op::Int(op), &[*term, bound])]);
    *term = Term::new(bound.index() + 1);
    true
}

/// Where the values of one slot go.
struct Uses {
    rises: bool,
    holders: FixedBitSet,
    highest: Option<i64>,
}

impl Uses {
    /// The highest value that it is compared with, if all its uses are good.
    fn follow(
        &mut self,
        code: &Code,
        ranges: &Ranges,
        context: &mut Context,
    ) -> Result<Option<i64>, Exhausted> {
        loop {
            let before = self.holders.count_ones(..);
            for instr in &code.instrs {
                context.meter.spend(8 + 4 * (instr.formula.len() + instr.sets.len()))?;
                if !instr.reads().chain(instr.writes()).any(|slots| self.holds_any(slots)) {
                    continue;
                }
                let values = ranges_of(&instr.formula, &ranges.ever, &context.pool);
                if self.through(instr, &values).is_none() {
                    return Ok(None);
                }
            }
            if self.holders.count_ones(..) == before {
                let is_returned =
                    code.result.iter().any(|slot| self.holders.contains(slot.index()));
                return Ok(self.highest.filter(|_| !is_returned));
            }
        }
    }

    fn holds_any(&self, slots: Slots) -> bool {
        self.holders.contains_any_in_range(slots.indices())
    }

    fn through(&mut self, instr: &Instr, ranges: &[Interval]) -> Option<()> {
        let mut is_held = Vec::with_capacity(ranges.len());
        for node in &instr.formula {
            is_held.push(self.is_held(node, &is_held, ranges)?);
        }
        for &(slot, term) in &instr.sets {
            if is_held[term.index()] {
                self.holders.insert(slot.index());
            } else if self.holds_any(slot.into()) && ranges[term.index()].magnitude() > MAX_START {
                return None;
            }
        }
        let is_written = instr.writes().skip(instr.sets.len()).any(|slots| self.holds_any(slots));
        (!is_written && instr.operands.iter().all(|term| !is_held[term.index()])).then_some(())
    }

    /// Whether an operation's value is only good, and not the true one. `None` if it is neither.
    fn is_held(&mut self, node: &Node, is_held: &[bool], ranges: &[Interval]) -> Option<bool> {
        if let Some(slots) = node.slots().filter(|&slots| self.holds_any(slots)) {
            return (node.op == Op::Load(slots.first)).then_some(true);
        }
        let (held, others): (Vec<Term>, Vec<_>) =
            node.args.iter().partition(|arg| is_held[arg.index()]);
        if held.is_empty() {
            return Some(false);
        }
        let mirrored = |range: Interval| if self.rises { range } else { range.negated() };
        let other = others.last().map(|term| mirrored(ranges[term.index()]));
        let is_step = |range: Interval| range.within(Interval::new(0.0, MAX_STEP));
        let is_small = others.iter().all(|term| ranges[term.index()].magnitude() <= MAX_START);
        let lower = if self.rises { BinaryOp::Min } else { BinaryOp::Max };
        match (node.op, other) {
            (Op::Int(op), Some(other))
                if (op.is_comparison() || op == lower) && other.hi().is_finite() =>
            {
                self.highest = self.highest.max(Some(other.hi() as i64));
                Some(false)
            }
            (Op::Int(BinaryOp::Add), Some(step)) => is_step(step).then_some(true),
            (Op::Int(BinaryOp::Sub), Some(step)) => {
                (held[0] == node.args[0] && is_step(step.negated())).then_some(true)
            }
            (Op::Int(BinaryOp::Min | BinaryOp::Max) | Op::Select, _) => is_small.then_some(true),
            (Op::Fit(_), _) => only_overflows(node, ranges).then_some(true),
            _ => None,
        }
    }
}
