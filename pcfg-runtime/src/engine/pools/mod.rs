//! Sorted pools: an array of independent, equal draws that is sorted, and never listed.
//!
//! Call one such draw a *die*, its values *faces*, and a position in the sorted array a *rank*.
//! Going through the faces in order, the number of the remaining dice that show the next face is
//! binomial, and those dice take the next ranks. The code that reads a rank runs as soon as that
//! rank is known, so stores merge on the way, and ranks past the last that is read cost nothing.
//! This is the algorithm of Liu, "Icepool: Efficient Computation of Dice Pool Probabilities" (2022).
//!
//! | Module | Job |
//! | --- | --- |
//! | [`fill`] | with [`rounds`], proves that the array is a pool, and finds the code of one die |
//! | [`readers`] | unrolls the code after the sort, and with [`regroup`] and [`ranks`] makes it read one rank at a time |
//! | [`sweep`] | writes the loop over the faces around that code |
//! | [`law`] | the draws of that loop, over the list that [`faces`] makes |
//!
//! The loop that filled the array stays, though nothing reads what it stores. So it still rejects,
//! diverges and faults at its own lines, and is sliced away if it can do none of these. Given that a
//! run gets through it, the dice are still independent, each with the law of an accepted die.
//! That is the law which the new loop uses. `Tuning::pools` forces this on or off.

mod faces;
mod fill;
mod law;
mod ranks;
mod readers;
mod regroup;
mod rounds;
mod spans;
mod sweep;

pub(super) use faces::Dice;
pub use law::PoolLaw;

use super::analysis::{Slicing, slice};
use super::code::{Code, Effect, Instr, Law, Op, Pc, Slot, Slots};
use super::{Context, Path};
use crate::limits::Exhausted;

/// A shorter array is as quick to list.
const LEAST_DICE: usize = 3;

/// Takes analysed code, and says whether it changed. It must then be analysed again.
pub(super) fn replace_pools(code: &mut Code, context: &mut Context) -> Result<bool, Exhausted> {
    let least = match context.tuning.pools {
        Some(false) => return Ok(false),
        _ if !context.instance.ir.origin.is_structured() => return Ok(false),
        Some(true) => 1,
        None => LEAST_DICE,
    };
    let mut changed = false;
    // From the back, since a rewrite moves only what follows it.
    for pc in (0..code.instrs.len()).rev().map(Pc::new) {
        if let Some(array) = sorted_array(code.at(pc)).filter(|array| array.len() >= least)
            && let Some(new) = replace(code, pc, array, context)?
        {
            context.report.note(Path::Pooled, code.site(pc, context.instance.ir));
            (*code, changed) = (new, true);
        }
    }
    Ok(changed)
}

/// Whether a position is in a loop over faces. No product can take such a loop apart.
pub(super) fn is_in_pool(code: &Code, pc: Pc) -> bool {
    let is_count =
        |own: &Instr| matches!(own.effect, Effect::Draw { law: Law::Pool(PoolLaw::Reached), .. });
    code.positions(Pc(0)..pc.following()).any(|(head, instr)| {
        instr.heads.is_some_and(|own| pc < own.end)
            && code.instrs[head.index() + 1..].iter().take(2).any(is_count)
    })
}

/// The array that an instruction sorts, if there is only one and its elements are single words.
fn sorted_array(instr: &Instr) -> Option<Slots> {
    let mut sorts = instr.formula.iter().filter(|node| matches!(node.op, Op::Sort(_)));
    let sort = sorts.next().filter(|sort| sort.op == Op::Sort(1))?;
    if sorts.next().is_some() || !matches!(instr.effect, Effect::None) {
        return None;
    }
    spans::consecutive(sort.args.iter().map(|arg| instr.formula[arg.index()].op))
}

fn replace(
    code: &Code,
    sort: Pc,
    array: Slots,
    context: &mut Context,
) -> Result<Option<Code>, Exhausted> {
    context.meter.spend(code.instrs.iter().map(Instr::bytes).sum())?;
    let mut new = code.clone();
    let ranks = Slots { first: Slot::new(new.slots.len()), count: array.count };
    ranks.iter().for_each(|_| _ = new.add_slot(false));
    read_ranks(&mut new.instrs[sort.index()], ranks);
    let Some(mut die) = fill::die_of(&mut new, sort, array, context)? else { return Ok(None) };
    replace_pools(&mut die.code, context)?;
    let faces = die.analyse(context)?;
    let Some(readers) = readers::arrange(&mut new, sort.following(), ranks, faces, context)? else {
        return Ok(None);
    };
    sweep::enclose(&mut new, sort, &readers, die, faces, context)?;
    // What is dead may now read values that no run has, so it must go even if slicing is off.
    slice(&mut new, Slicing::On, None, &mut context.meter)?;
    Ok(Some(new))
}

/// Makes the sort read a slot for each rank, which nothing writes yet.
fn read_ranks(sort: &mut Instr, ranks: Slots) {
    for index in 0..sort.formula.len() {
        let node = &sort.formula[index];
        if let Op::Output(rank, _) = node.op
            && matches!(sort.formula[node.args[0].index()].op, Op::Sort(_))
        {
            sort.formula[index].op = Op::Load(ranks.at(rank as usize));
            sort.formula[index].args.clear();
        }
    }
    sort.prune();
}
