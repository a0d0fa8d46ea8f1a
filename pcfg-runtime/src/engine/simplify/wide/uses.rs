//! Everything that code does with each slot's value.

use pcfg_ir::BinaryOp;

use crate::engine::code::{Code, Op, Pc, Slot, Term};
use crate::limits::{Exhausted, Meter};

#[derive(Clone, Copy)]
pub enum Use {
    Copied(Pc, Slot),
    Operand(Operand),
    Other,
}

/// One side of an operation on integers.
#[derive(Clone, Copy)]
pub struct Operand {
    pub pc: Pc,
    pub term: Term,
    pub op: BinaryOp,
    pub side: usize,
}

pub struct Uses {
    of_slot: Vec<Vec<Use>>,
    writes: Vec<usize>,
}

impl Uses {
    pub fn of(code: &Code, meter: &mut Meter) -> Result<Self, Exhausted> {
        let mut of_slot = vec![Vec::new(); code.slots.len()];
        let mut writes = vec![0; code.slots.len()];
        // One use of an unknown kind says as much as many.
        let mut escapes = vec![false; code.slots.len()];
        for (pc, instr) in code.all_positions() {
            let touched: usize = instr.reads().chain(instr.writes()).map(|slots| slots.len()).sum();
            meter.spend(16 * instr.formula.len() + touched)?;
            // The slot whose value each operation gives unchanged.
            let mut held: Vec<Option<Slot>> = Vec::with_capacity(instr.formula.len());
            for (term, node) in (0..).map(Term).zip(&instr.formula) {
                let own = match node.op {
                    Op::Load(slot) => Some(slot),
                    Op::Fit(_) if !node.may_fault && node.guard.is_none() => {
                        held[node.args[0].index()]
                    }
                    _ => None,
                };
                if let Op::Element(slots) = node.op {
                    escapes[slots.indices()].fill(true);
                }
                for (side, input) in node.inputs().enumerate().filter(|_| own.is_none()) {
                    let Some(slot) = held[input.index()] else { continue };
                    of_slot[slot.index()].push(match node.op {
                        Op::Int(op) if side < 2 => Use::Operand(Operand { pc, term, op, side }),
                        _ => Use::Other,
                    });
                }
                held.push(own);
            }
            for &(target, term) in &instr.sets {
                if let Some(slot) = held[term.index()] {
                    of_slot[slot.index()].push(Use::Copied(pc, target));
                }
            }
            let operands = instr.operands.iter().filter_map(|term| held[term.index()]);
            operands.for_each(|slot| escapes[slot.index()] = true);
            instr.writes().flat_map(|slots| slots.indices()).for_each(|slot| writes[slot] += 1);
        }
        code.result.iter().for_each(|slot| escapes[slot.index()] = true);
        for (uses, _) in of_slot.iter_mut().zip(escapes).filter(|&(_, escapes)| escapes) {
            *uses = vec![Use::Other];
        }
        Ok(Self { of_slot, writes })
    }

    pub fn of_slot(&self, slot: Slot) -> &[Use] {
        &self.of_slot[slot.index()]
    }

    pub fn is_written_once(&self, slot: Slot) -> bool {
        self.writes[slot.index()] == 1
    }
}
