//! Whether some slots affect nothing but the result, and that only as `a + b * slot`.

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;

use crate::engine::code::{Code, Instr, Op, Slot};
use crate::limits::{Exhausted, Meter};

pub fn is_affine(code: &Code, sums: &[Slot], meter: &mut Meter) -> Result<bool, Exhausted> {
    let mut holding = FixedBitSet::with_capacity(code.slots.len());
    holding.extend(sums.iter().map(|slot| slot.index()));
    loop {
        let mut grew = false;
        for instr in &code.instrs {
            meter.spend(16 + 8 * instr.formula.len())?;
            let Some(dependent) = dependent(instr, &holding) else { return Ok(false) };
            for (slot, _) in instr.sets.iter().filter(|(_, term)| dependent[term.index()]) {
                grew |= !holding.put(slot.index());
            }
        }
        if !grew {
            return Ok(true);
        }
    }
}

/// Which operations depend on these slots. `None` if one may fault, is not affine, or has an effect.
fn dependent(instr: &Instr, holding: &FixedBitSet) -> Option<Vec<bool>> {
    let mut dependent: Vec<bool> = Vec::with_capacity(instr.formula.len());
    for node in &instr.formula {
        let arg = |position: usize| dependent[node.args[position].index()];
        let depends = node.inputs().any(|input| dependent[input.index()])
            || node.slots().is_some_and(|slots| holding.contains_any_in_range(slots.indices()));
        let is_affine = match node.op {
            Op::Load(_) | Op::Fit(_) | Op::ToFraction => true,
            Op::Int(op) | Op::Fraction(op) if matches!(op, BinaryOp::Add | BinaryOp::Sub) => true,
            Op::Int(BinaryOp::Mul) | Op::Fraction(BinaryOp::Mul) => !(arg(0) && arg(1)),
            Op::Fraction(BinaryOp::Div) => !arg(1),
            Op::Select => !arg(0),
            _ => false,
        };
        let steered = node.guard.is_some_and(|guard| dependent[guard.index()]);
        if depends && (node.may_fault || steered || !is_affine) {
            return None;
        }
        dependent.push(depends);
    }
    instr.operands.iter().all(|operand| !dependent[operand.index()]).then_some(dependent)
}
