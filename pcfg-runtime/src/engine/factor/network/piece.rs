//! Chooses the stretch of code that becomes one kernel.

use std::ops::Range;

use crate::engine::code::{Code, Effect, Instr, Pc, Slot, Slots};
use crate::engine::flow::touched;
use crate::engine::tally;

/// A branch with more instructions or outside slots than this is taken apart.
const MAX_PIECE: usize = 40;
const MAX_INTERFACE: usize = 7;

pub struct Piece {
    pub span: Range<Pc>,
    /// The slots that it reads or writes, in order.
    pub touched: Vec<Slot>,
    pub written: Vec<Slot>,
}

impl Piece {
    /// While `counting`, a solved loop also changes the slots that hold the counters.
    pub fn new(code: &Code, span: Range<Pc>, counting: bool) -> Self {
        let instrs = code.between(&span);
        let mut touched = touched(instrs);
        let mut written: Vec<_> =
            instrs.iter().flat_map(Instr::writes).flat_map(Slots::iter).collect();
        let counts = counting && instrs.iter().any(|instr| instr.solved_loop().is_some());
        for slots in [&mut touched, &mut written] {
            if counts {
                slots.extend(tally::SLOTS);
            }
            slots.sort_unstable();
            slots.dedup();
        }
        Self { span, touched, written }
    }
}

/// A whole loop, a small branch up to its postdominator, or else one instruction. `waiting` is
/// the next position at which other runs join in.
pub fn span(code: &Code, start: Pc, waiting: Option<Pc>) -> Range<Pc> {
    let first = code.at(start);
    let mut end = first.heads.map_or(start.following(), |own| own.end);
    if (first.heads.is_some() || matches!(first.effect, Effect::Branch(_)))
        && let Some(Range { end: join, .. }) = code.region(start, MAX_PIECE)
        && waiting.is_none_or(|waiting| join <= waiting)
    {
        let instrs = code.between(&(start..join));
        let is_local = |slot: &Slot| {
            instrs.iter().any(|instr| instr.writes().any(|slots| slots.first == *slot))
                && instrs.iter().any(|instr| instr.dying.iter().any(|dying| dying.contains(slot)))
        };
        if touched(instrs).iter().filter(|slot| !is_local(slot)).count() <= MAX_INTERFACE {
            end = end.max(join);
        }
    }
    start..end
}
