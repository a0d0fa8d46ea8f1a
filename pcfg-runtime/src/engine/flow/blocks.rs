//! Takes a large table through a draw a block of rows at a time.
//!
//! Where the straight code after a draw uses up its value, rows × outcomes are then only ever held
//! for one block, which fits the cache. ω is linear, so the blocks' results add up to the table's.
//! `Tuning::blocks` forces this on or off.

use super::passage::Passage;
use super::{Flow, Mode, Offer};
use crate::engine::code::{Code, Effect, Instr, Pc, Slot};
use crate::engine::table::{Numbers, Table};
use crate::engine::{Path, Stop};

pub(super) const BLOCK_ROWS: usize = 1 << 13;
/// So that tests have several blocks.
const FORCED_BLOCK_ROWS: usize = 2;
const LEAST_BLOCKS: usize = 8;
const MAX_SPAN: usize = 12;

#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    mut table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let (block, least) = match flow.context.tuning.blocks {
        Some(true) => (FORCED_BLOCK_ROWS, FORCED_BLOCK_ROWS + 1),
        Some(false) => return Ok(Offer::Declined(table)),
        None => (BLOCK_ROWS, LEAST_BLOCKS * BLOCK_ROWS),
    };
    if passage.mode != Mode::Solve || table.len() < least {
        return Ok(Offer::Declined(table));
    }
    let Some(last) = last_use(flow.code, pc).filter(|&last| last < passage.end) else {
        return Ok(Offer::Declined(table));
    };
    table.merge(&mut flow.context.meter)?;
    flow.context.report.note(Path::InBlocks, flow.site(pc));
    let _memory = flow.context.meter.reserve(2 * table.bytes())?;
    let span = pc..last.following();
    let blocks = (0..table.len())
        .step_by(block)
        .map(|first| first as u32..table.len().min(first + block) as u32);
    for rows in blocks {
        for (place, mut part) in
            flow.run(&span, pc, table.gather(&Vec::from_iter(rows)), Mode::Solve)?
        {
            part.merge(&mut flow.context.meter)?;
            passage.pending.add(place, part, &mut flow.context.meter)?;
        }
    }
    Ok(Offer::Taken)
}

/// The instruction at which the value drawn at `start`, and all that is made of it, has died.
pub(super) fn last_use(code: &Code, start: Pc) -> Option<Pc> {
    let Instr { effect: Effect::Draw { slot, .. }, heads: None, .. } = *code.at(start) else {
        return None;
    };
    let (mut made, mut pc): (Vec<Slot>, _) = (vec![slot], start);
    loop {
        let instr = code.at(pc);
        made.retain(|slot| !instr.dying[0].contains(slot));
        if made.is_empty() {
            return Some(pc);
        }
        let next = pc.following();
        let goes_on = instr.next == next && next.index() - start.index() < MAX_SPAN;
        let following =
            code.instrs.get(next.index()).filter(|next| goes_on && is_straight(next))?;
        if following
            .reads()
            .any(|read| made.iter().any(|slot| read.indices().contains(&slot.index())))
        {
            made.extend(following.sets.iter().map(|&(slot, _)| slot));
        }
        pc = next;
    }
}

fn is_straight(instr: &Instr) -> bool {
    instr.heads.is_none()
        && matches!(instr.effect, Effect::None | Effect::Score(_) | Effect::Observe)
}
