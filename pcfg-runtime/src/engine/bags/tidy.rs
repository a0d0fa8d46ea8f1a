//! Removes two things that make code seem to depend on order: the guard of an operation that cannot
//! fault, and `if x > best { best = x }`, which is `max`.

use pcfg_ir::BinaryOp;

use crate::engine::analysis::Ranges;
use crate::engine::code::{Code, Effect, Instr, Node, Op, Pc, Postdominators, Term};
use crate::limits::{Exhausted, Meter};

/// Operations through which two terms are compared.
const MAX_DEPTH: usize = 8;

pub fn tidied(code: &Code, ranges: &Ranges, meter: &mut Meter) -> Result<Code, Exhausted> {
    let mut code = Code { postdominators: Postdominators::default(), ..code.clone() };
    for (pc, instr) in (0..).map(Pc).zip(&mut code.instrs) {
        meter.spend(32 + 16 * instr.formula.len())?;
        for index in 0..instr.formula.len() {
            if !instr.formula[index].may_fault && !ranges.shielded.contains(&pc) {
                instr.formula[index].guard = None;
            }
            let Node { op: Op::Select, args, .. } = &instr.formula[index] else { continue };
            let arms = [args[1], args[2]].map(|arm| (&instr.formula[..], arm));
            if let Some(node) = extreme(&instr.formula, args[0], arms) {
                instr.formula[index] = node;
            }
        }
        instr.prune();
    }
    for pc in (0..code.instrs.len()).map(Pc::new) {
        let Some(joined) = as_extreme(&code, pc) else { continue };
        meter.spend(4 * code.instrs.len())?;
        if code.leads_only_from(pc, pc.following()) {
            code.instrs[pc.index()] = joined;
            let Instr { next, node, .. } = *code.at(pc.following());
            code.instrs[pc.index() + 1] = Instr { next, node, ..Instr::default() };
        }
    }
    Ok(code)
}

/// A branch and the one assignment that it may skip, as one instruction.
fn as_extreme(code: &Code, pc: Pc) -> Option<Instr> {
    let (test, update) = (code.at(pc), code.instrs.get(pc.index() + 1)?);
    let (&Effect::Branch(other), Effect::None, &[(best, value)]) =
        (&test.effect, &update.effect, &update.sets[..])
    else {
        return None;
    };
    let is_alone = test.sets.is_empty()
        && test.next == pc.following()
        && update.heads.is_none()
        && update.formula.iter().all(|node| !node.may_fault)
        && other != test.next
        && past_skips(code, update.next) == past_skips(code, other);
    let sides = &test.formula[test.operands[0].index()].args;
    let old = *sides.iter().find(|side| test.formula[side.index()].op == Op::Load(best))?;
    let arms = [(&update.formula[..], value), (&test.formula[..], old)];
    let node = extreme(&test.formula, test.operands[0], arms).filter(|_| is_alone)?;
    let mut joined = Instr {
        sets: [(best, Term::new(test.formula.len()))].into_iter().collect(),
        effect: Effect::None,
        operands: Default::default(),
        dying: Default::default(),
        ..test.clone()
    };
    joined.formula.push(node);
    joined.prune();
    Some(joined)
}

pub fn is_skip(instr: &Instr) -> bool {
    let is_idle = instr.formula.is_empty() && matches!(instr.effect, Effect::None);
    is_idle && instr.heads.is_none()
}

pub fn past_skips(code: &Code, mut pc: Pc) -> Pc {
    while let Some(skip) = code.instrs.get(pc.index()).filter(|instr| is_skip(instr)) {
        pc = skip.next;
    }
    pc
}

type Value<'a> = (&'a [Node], Term);

/// The `min` or `max` that a choice between the two sides of a comparison amounts to.
fn extreme(formula: &[Node], condition: Term, [yes, no]: [Value; 2]) -> Option<Node> {
    let test = &formula[condition.index()];
    let (Op::Int(op) | Op::Fraction(op)) = test.op else { return None };
    let (small, large) = match op {
        BinaryOp::Lt | BinaryOp::Le => (test.args[0], test.args[1]),
        BinaryOp::Gt | BinaryOp::Ge => (test.args[1], test.args[0]),
        _ => return None,
    };
    let is = |value, side| are_equal(value, (formula, side), MAX_DEPTH);
    let op = match test.guard {
        None if is(yes, small) && is(no, large) => BinaryOp::Min,
        None if is(yes, large) && is(no, small) => BinaryOp::Max,
        None | Some(_) => return None,
    };
    let fraction = formula[small.index()].fraction;
    let op = if fraction { Op::Fraction(op) } else { Op::Int(op) };
    Some(Node { op, fraction, ..test.clone() })
}

fn are_equal((ours, a): Value, (theirs, b): Value, depth: usize) -> bool {
    let (a, b) = (&ours[a.index()], &theirs[b.index()]);
    let args_equal = |(&a, &b): (&Term, &Term)| are_equal((ours, a), (theirs, b), depth - 1);
    depth > 0
        && (a.op, a.fraction, a.args.len()) == (b.op, b.fraction, b.args.len())
        && (a.guard, b.guard) == (None, None)
        && a.args.iter().zip(&b.args).all(args_equal)
}
