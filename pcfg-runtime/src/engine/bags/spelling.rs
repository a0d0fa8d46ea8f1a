//! Makes each element of a short array a variable of its own, so that it can hold a position.

use pcfg_ir::BinaryOp;

use super::layout::append;
use crate::engine::code::{Code, Effect, Instr, Node, Op, Slots, Term};

/// Replaces each computed index into these slots by a choice among them. Says whether there was one.
pub fn spell_out(code: &mut Code, slots: Slots) -> bool {
    let mut changed = false;
    for instr in &mut code.instrs {
        if instr.formula.iter().any(|node| node.op == Op::Element(slots)) {
            spell_reads(instr, slots);
            changed = true;
        }
        if let (&Effect::Store(own), &[offset, value]) = (&instr.effect, &instr.operands[..])
            && own == slots
            && instr.sets.is_empty()
        {
            let fraction = instr.formula[value.index()].fraction;
            for (at, slot) in slots.iter().enumerate() {
                let old = append(&mut instr.formula, Op::Load(slot), &[], fraction);
                instr.sets.push((slot, choose(&mut instr.formula, offset, at, [value, old])));
            }
            (instr.effect, instr.operands) = Default::default();
            changed = true;
        }
    }
    changed
}

fn spell_reads(instr: &mut Instr, slots: Slots) {
    let mut mapped = Vec::<Term>::new();
    for mut node in std::mem::take(&mut instr.formula) {
        let formula = &mut instr.formula;
        let inputs = node.args.iter_mut().chain(&mut node.guard);
        inputs.for_each(|input| *input = mapped[input.index()]);
        if node.op == Op::Element(slots) {
            let mut chosen = append(formula, Op::Load(slots.first), &[], node.fraction);
            for (at, slot) in slots.iter().enumerate().skip(1) {
                let own = append(formula, Op::Load(slot), &[], node.fraction);
                chosen = choose(formula, node.args[0], at, [own, chosen]);
            }
        } else {
            formula.push(node);
        }
        mapped.push(Term::new(formula.len() - 1));
    }
    let roots = instr.sets.iter_mut().map(|(_, term)| term).chain(&mut instr.operands);
    roots.for_each(|term| *term = mapped[term.index()]);
}

/// The first value if the offset is `at`, and otherwise the second.
fn choose(formula: &mut Vec<Node>, offset: Term, at: usize, [here, other]: [Term; 2]) -> Term {
    let at = append(formula, Op::Const(at as i64), &[], false);
    let is_here = append(formula, Op::Int(BinaryOp::Eq), &[offset, at], false);
    let fraction = formula[here.index()].fraction;
    append(formula, Op::Select, &[is_here, here, other], fraction)
}
