//! Finds the draws that are only added to something.

use smallvec::{SmallVec, smallvec};

use pcfg_ir::BinaryOp;

use crate::engine::code::{Code, Effect, Instr, Law, Op, Pc, Slot};

const MAX_DRAWS: usize = 8;

pub struct Addend<'a> {
    pub instr: &'a Instr,
    pub slot: Slot,
    pub law: Law,
    pub subtracted: bool,
}

/// Draws in a row, none of which reads another, and the slot that their sum ends in.
pub struct Shape<'a> {
    pub addends: SmallVec<[Addend<'a>; 2]>,
    /// `None` for one draw, which is itself the target.
    pub assignment: Option<&'a Instr>,
    pub target: Slot,
    pub next: Pc,
}

impl<'a> Shape<'a> {
    /// The sum that starts at `start`, and lies before `end`.
    pub fn find(code: &'a Code, start: Pc, end: Pc) -> Option<Self> {
        Self::assigned(code, start, end).or_else(|| {
            let only = Addend::at(code, start)?;
            let (target, next) = (only.slot, only.instr.next);
            Some(Self { addends: smallvec![only], assignment: None, target, next })
        })
    }

    fn assigned(code: &'a Code, start: Pc, end: Pc) -> Option<Self> {
        let mut addends: SmallVec<[Addend; 2]> = SmallVec::new();
        let mut pc = start;
        while let Some(addend) = Addend::at(code, pc) {
            let is_tied = |earlier: &Addend| {
                earlier.slot == addend.slot
                    || addend
                        .instr
                        .reads()
                        .any(|read| read.indices().contains(&earlier.slot.index()))
            };
            pc = addend.instr.next;
            if pc >= end || addends.len() == MAX_DRAWS || addends.iter().any(is_tied) {
                return None;
            }
            addends.push(addend);
        }
        let instr = code.at(pc);
        let (Effect::None, &[(target, _)]) = (&instr.effect, &instr.sets[..]) else { return None };
        let is_spent =
            |addend: &Addend| addend.slot == target || instr.dying[0].contains(&addend.slot);
        if addends.is_empty()
            || !is_plain(instr)
            || instr.dying[0].contains(&target)
            || !addends.iter().all(is_spent)
        {
            return None;
        }
        for addend in &mut addends {
            addend.subtracted = is_subtracted(instr, addend.slot)?;
        }
        Some(Self { addends, assignment: Some(instr), target, next: instr.next })
    }

    pub fn dying(&self) -> impl Iterator<Item = &[Slot]> {
        let instrs = self.addends.iter().map(|addend| addend.instr).chain(self.assignment);
        instrs.map(|instr| &instr.dying[0][..])
    }
}

impl<'a> Addend<'a> {
    fn at(code: &'a Code, pc: Pc) -> Option<Self> {
        let instr = code.at(pc);
        let Effect::Draw { slot, law, .. } = instr.effect else { return None };
        let draws_integers = match law {
            Law::Range { .. } | Law::Weights { .. } | Law::Listed { .. } => true,
            Law::Binomial | Law::Poisson => true,
            Law::Flip | Law::Geometric | Law::Piece(_) | Law::Position(_) | Law::Pool(_) => false,
        };
        let is_read = !instr.dying[0].contains(&slot);
        (draws_integers && is_read && instr.sets.is_empty() && is_plain(instr)).then_some(Self {
            instr,
            slot,
            law,
            subtracted: false,
        })
    }
}

/// It starts no loop, and calls none of the user's Rust, which must not run for a mere trial.
fn is_plain(instr: &Instr) -> bool {
    instr.heads.is_none()
        && !instr.formula.iter().any(|node| matches!(node.op, Op::Call(_) | Op::Piece(_)))
}

/// The sign of a slot in what is assigned. `None` unless one chain of sums, differences and range
/// checks leads from the slot to that value, and nothing else reads a link of the chain.
fn is_subtracted(instr: &Instr, slot: Slot) -> Option<bool> {
    let (mut link, mut subtracted) = (None, false);
    let mut chain: SmallVec<[usize; 8]> = SmallVec::new();
    for (index, node) in instr.formula.iter().enumerate() {
        let loads = node.slots().is_some_and(|slots| slots.indices().contains(&slot.index()));
        let uses = node.inputs().filter(|input| chain.contains(&input.index())).count();
        if !loads && uses == 0 {
            continue;
        }
        let position = node.args.iter().position(|arg| Some(arg.index()) == link);
        match (node.op, position) {
            _ if uses > 1 || node.guard.is_some() => return None,
            (Op::Load(_), None) if link.is_none() => {}
            (Op::Int(BinaryOp::Add) | Op::Fit(_), Some(_)) => {}
            (Op::Int(BinaryOp::Sub), Some(position)) => subtracted ^= position == 1,
            _ => return None,
        }
        link = Some(index);
        chain.push(index);
    }
    (link == Some(instr.sets[0].1.index())).then_some(subtracted)
}
