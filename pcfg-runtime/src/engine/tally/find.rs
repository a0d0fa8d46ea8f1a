//! Which slots are counters, or hold sums of them.

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;

use crate::engine::code::{Builder, Code, Effect, Instr, Node, Op, Slot};
use crate::native::NOT_NEGATIVE;

/// The longest array whose elements may be counters.
const MAX_COUNTER_ARRAY: usize = 256;

/// Whether an operation can be affine in its operand at this position.
fn passes(node: &Node, position: usize, formula: &[Node]) -> bool {
    match node.op {
        // Only a value that grows too large is forgiven. One that falls below 0 need not be rare.
        Op::Fit(integer) => {
            let may_fall = integer == NOT_NEGATIVE
                || !integer.signed && formula[node.args[0].index()].op == Op::Int(BinaryOp::Sub);
            !(may_fall && node.may_fault)
        }
        Op::Int(op) | Op::Fraction(op)
            if matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul) =>
        {
            true
        }
        Op::Fraction(BinaryOp::Div) | Op::ToFraction => position == 0,
        Op::Select => position > 0,
        _ => false,
    }
}

/// Gives a copy of the code in which they can be told apart, unless there are none.
pub fn find_counters(
    code: &Code,
    unbounded: &FixedBitSet,
    build: &mut Builder,
) -> Option<(Code, FixedBitSet)> {
    if unbounded.is_clear() {
        return None;
    }
    let mut code = code.clone();
    code.instrs.iter_mut().for_each(|instr| _ = spell_out_increment(instr, build));
    let count = code.slots.len();
    let (mut feeds, mut fed_by) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    let mut steering = Vec::new();
    for instr in &code.instrs {
        let mut sources: Vec<Vec<usize>> = Vec::with_capacity(instr.formula.len());
        for node in &instr.formula {
            let mut own = Vec::new();
            match node.op {
                Op::Load(slot) => own.push(slot.index()),
                Op::Element(slots) => steering.extend(slots.indices()),
                _ => {}
            }
            for (position, input) in node.inputs().enumerate() {
                let into = if position < node.args.len() && passes(node, position, &instr.formula) {
                    &mut own
                } else {
                    &mut steering
                };
                into.extend(&sources[input.index()]);
            }
            own.sort_unstable();
            own.dedup();
            sources.push(own);
        }
        instr.operands.iter().for_each(|operand| steering.extend(&sources[operand.index()]));
        instr.writes().skip(instr.sets.len()).for_each(|slots| steering.extend(slots.indices()));
        for &(slot, term) in &instr.sets {
            sources[term.index()].iter().for_each(|&source| feeds[source].push(slot.index()));
            fed_by[slot.index()].extend(&sources[term.index()]);
        }
    }
    let steering = closure(&fed_by, steering);
    let cyclic = unbounded
        .difference(&steering)
        .filter(|&slot| closure(&feeds, feeds[slot].clone()).contains(slot));
    let counters = closure(&feeds, cyclic.collect());
    (!counters.is_clear()).then_some((code, counters))
}

fn closure(edges: &[Vec<usize>], mut pending: Vec<usize>) -> FixedBitSet {
    let mut reached = FixedBitSet::with_capacity(edges.len());
    while let Some(slot) = pending.pop() {
        if !reached.put(slot) {
            pending.extend(&edges[slot]);
        }
    }
    reached
}

/// Turns `a[i] += amount` into an addition to every element, of the amount or of 0.
fn spell_out_increment(instr: &mut Instr, build: &mut Builder) -> Option<()> {
    let (&Effect::Store(slots), &[offset, value]) = (&instr.effect, &instr.operands[..]) else {
        return None;
    };
    let checked = &instr.formula[value.index()];
    let (value, fit) = match checked.op {
        Op::Fit(_) => (checked.args[0], Some(checked.op)),
        _ => (value, None),
    };
    let sum = &instr.formula[value.index()];
    let (Op::Int(op @ (BinaryOp::Add | BinaryOp::Sub))
    | Op::Fraction(op @ (BinaryOp::Add | BinaryOp::Sub))) = sum.op
    else {
        return None;
    };
    let old = &instr.formula[sum.args[0].index()];
    if old.op != Op::Element(slots) || old.args[0] != offset || slots.len() > MAX_COUNTER_ARRAY {
        return None;
    }
    let mut mapped = Vec::new();
    instr.formula[..value.index()].iter().for_each(|node| mapped.push(build.copy(node, &mapped)));
    let (offset, amount, zero) =
        (*mapped.get(offset.index())?, mapped[sum.args[1].index()], build.word(0, sum.fraction));
    let sets = (0..).zip(slots.iter()).map(|(position, slot): (i64, Slot)| {
        let (position, old) = (build.int(position), build.load(slot, sum.fraction));
        let here = build.binary(BinaryOp::Eq, offset, position);
        let added = build.select(here, amount, zero);
        let new = build.binary(op, old, added);
        (slot, fit.map_or(new, |fit| build.op(fit, &[new], false)))
    });
    *instr = Instr {
        sets: sets.collect(),
        formula: build.take(),
        next: instr.next,
        node: instr.node,
        heads: instr.heads,
        ..Instr::default()
    };
    instr.prune();
    Some(())
}
