//! Turns the one comparison that a uniform value takes part in into a flip.

use dashu_int::IBig;
use dashu_ratio::RBig;
use pcfg_ir::BinaryOp;

use super::Span;
use super::uses::{Operand, Use, Uses};
use crate::engine::code::{Builder, Code, Effect, Instr, Law, Node, Op, Pc, Slot, Term, Terms};
use crate::limits::{Exhausted, Meter};

/// The comparison that alone sees what is drawn at `pc`, if it sees each value at most once.
pub fn only(
    mut pc: Pc,
    mut slot: Slot,
    code: &Code,
    uses: &Uses,
    meter: &mut Meter,
) -> Result<Option<Operand>, Exhausted> {
    while uses.is_written_once(slot) {
        meter.spend(4 * code.instrs.len())?;
        match *uses.of_slot(slot) {
            [Use::Copied(at, copy)] if code.leads_only_from(pc, at) => (pc, slot) = (at, copy),
            [Use::Operand(operand)] if operand.op.is_comparison() => {
                return Ok(code.leads_only_from(pc, operand.pc).then_some(operand));
            }
            _ => break,
        }
    }
    Ok(None)
}

/// Makes a comparison read a flip, and gives the instruction that draws it. `spans` has the range
/// of each side that is uniform.
pub fn flip(
    pc: Pc,
    term: Term,
    spans: [Option<Span>; 2],
    code: &mut Code,
    build: &mut Builder,
) -> Instr {
    let slot = code.add_slot(false);
    let formula = &mut code.instrs[pc.index()].formula;
    let read = Node {
        op: Op::Load(slot),
        args: Terms::new(),
        guard: None,
        fraction: false,
        may_fault: false,
    };
    let Node { op, args, .. } = std::mem::replace(&mut formula[term.index()], read);
    // The operations before it come along, so that faults are met in the same order.
    build.nodes = formula[..term.index()].to_vec();
    let one = build.fraction(RBig::ONE);
    // The chances that `left < right`, and that `left < right + 1`.
    let [less, at_most] = [0, 1].map(|slack| match spans {
        [Some(left), Some(right)] => build.fraction(share_of_pairs(left, right, slack)),
        [Some(left), None] => share_below(left, args[1], slack, build),
        [None, right] => {
            let rest = right.map_or(one, |right| share_below(right, args[0], 1 - slack, build));
            build.binary(BinaryOp::Sub, one, rest)
        }
    });
    let share = match op {
        Op::Int(BinaryOp::Lt | BinaryOp::Ge) => less,
        Op::Int(BinaryOp::Le | BinaryOp::Gt) => at_most,
        _ => build.binary(BinaryOp::Sub, at_most, less),
    };
    let is_negated = matches!(op, Op::Int(BinaryOp::Ge | BinaryOp::Gt | BinaryOp::Ne));
    let chance = if is_negated { build.binary(BinaryOp::Sub, one, share) } else { share };
    // These fractions are short, and no divisor is 0. What is not needed can therefore be pruned.
    build.nodes[term.index()..].iter_mut().for_each(|node| node.may_fault = false);
    Instr {
        formula: build.take(),
        effect: Effect::Draw { slot, law: Law::Flip, may_fault: true },
        operands: [chance].into_iter().collect(),
        ..Instr::default()
    }
}

/// The share of a span that is below `bound + slack`. In fractions, nothing can overflow.
fn share_below(span: Span, bound: Term, slack: i128, build: &mut Builder) -> Term {
    let steps = [
        (BinaryOp::Add, slack - span.first),
        (BinaryOp::Max, 0),
        (BinaryOp::Min, span.len()),
        (BinaryOp::Div, span.len()),
    ];
    steps.into_iter().fold(build.as_fraction(bound), |value, (op, constant)| {
        let constant = build.fraction(constant.into());
        build.binary(op, value, constant)
    })
}

/// The share of pairs with `left < right + slack`.
fn share_of_pairs(left: Span, right: Span, slack: i128) -> RBig {
    // The sum of `max(n, 0)` over all `n` below this.
    let triangle = |end: i128| IBig::from(end.max(0)) * IBig::from(end - 1) / 2;
    // The number of pairs, were `right` to take every value below this.
    let pairs = |end: i128| -> IBig {
        triangle(end + slack - left.first) - triangle(end + slack - left.end)
    };
    RBig::from(pairs(right.end) - pairs(right.first))
        / (RBig::from(left.len()) * RBig::from(right.len()))
}
