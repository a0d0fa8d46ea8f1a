//! Rewrites the code after a sort so that it reads the ranks one after another.
//!
//! The new code means the same as the old, wherever it is cut off. Its loops over the array are
//! unrolled, and copies of a rank are read from the rank itself. An instruction that reads several
//! ranks is split, so that a sum takes in each rank as it comes.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::ranks::{Order, split_by_rank};
use super::regroup::{join_updates, regroup};
use super::spans::{self, Cut};
use crate::engine::analysis::{Env, Slicing, live_before, slice};
use crate::engine::code::{Code, Effect, Instr, Op, Pc, Slot, Slots};
use crate::engine::factor::unroll::unroll_stretch;
use crate::engine::{Context, Stop};
use crate::limits::Exhausted;
use crate::number::Interval;

/// The work that unrolling may take, for each die and each instruction. More would go to a loop
/// that is not over the array.
const UNROLLING_WORK: u64 = 20_000;

/// Where the code stands that reads the ranks.
pub struct Readers {
    pub span: Range<Pc>,
    pub order: Order,
    /// The slots that it reads which have their values from before the sort.
    pub outer: FixedBitSet,
}

pub fn arrange(
    code: &mut Code,
    sort: Pc,
    ranks: Slots,
    faces: Interval,
    context: &mut Context,
) -> Result<Option<Readers>, Exhausted> {
    let cuts = spans::cuts(code, sort);
    let last = last_reader(code, sort, ranks, &cuts);
    let far = cuts.iter().find(|cut| cut.end > last);
    for &cut in far.into_iter().chain(cuts.first()) {
        let Some(mut part) = unrolled(code, sort, cut, ranks, context)? else { continue };
        read_through_copies(&mut part, ranks);
        slice(&mut part, Slicing::On, None, &mut context.meter)?;
        // Code that no run leaves has no units.
        if spans::units(&part, Pc(0)).last().map_or(Pc(0), |last| last.end) != part.end() {
            continue;
        }
        join_updates(&mut part);
        let mut outer = live_before(&mut part, &[Pc(0)], &mut context.meter)?.remove(0);
        outer.remove_range(ranks.indices());
        let order = choose_order(&mut part, ranks, faces, &outer, context)?;
        let instrs = split_units(&mut part, (order, &outer), context)?;
        code.slots = part.slots;
        let end = spans::splice(code, sort, cut, &instrs);
        return Ok(Some(Readers { span: sort..end, order, outer }));
    }
    Ok(None)
}

/// The last instruction before the last cut that reads the sorted array, or a copy of it.
fn last_reader(code: &Code, sort: Pc, ranks: Slots, cuts: &[Cut]) -> Pc {
    let mut arrays = FixedBitSet::with_capacity(code.slots.len());
    arrays.insert_range(ranks.indices());
    let mut last = sort;
    for (pc, instr) in code.positions(sort..cuts.last().map_or(sort, |cut| cut.end)) {
        let is_read = |slots: Slots| arrays.contains_any_in_range(slots.indices());
        if instr.reads().any(is_read) {
            last = pc;
            let copies: Vec<_> =
                copies(instr).filter(|(_, from)| is_read((*from).into())).collect();
            if copies.len() > 1 || pc == sort {
                arrays.extend(copies.iter().map(|(to, _)| to.index()));
            }
        }
    }
    last
}

/// Each slot that is set to another, and that other.
fn copies(instr: &Instr) -> impl Iterator<Item = (Slot, Slot)> {
    instr.sets.iter().filter_map(|&(to, term)| match instr.formula[term.index()].op {
        Op::Load(from) => Some((to, from)),
        _ => None,
    })
}

/// The stretch as code of its own, whose result is what is live after it.
fn unrolled(
    code: &mut Code,
    sort: Pc,
    cut: Cut,
    ranks: Slots,
    context: &mut Context,
) -> Result<Option<Code>, Exhausted> {
    let mut part = code.extract(&(sort..cut.end));
    let live = live_before(code, &[cut.exit], &mut context.meter)?.remove(0);
    // In a loop the ranks seem live, since nothing writes them yet.
    let outputs = live.ones().filter(|slot| !ranks.indices().contains(slot));
    part.result = outputs.map(Slot::new).collect();
    let work = UNROLLING_WORK * (ranks.len() + part.instrs.len()) as u64;

    match context.within(work, |context| unroll_stretch(&part, context)) {
        Ok(unrolled) => Ok(Some(unrolled)),
        Err(Stop::Exhausted(exhausted, _)) if !matches!(exhausted, Exhausted::Allowance) => {
            Err(exhausted)
        }
        Err(_) => Ok(None),
    }
}

/// Nothing writes a rank, so a copy that every run has made can be read from the rank instead.
fn read_through_copies(part: &mut Code, ranks: Slots) {
    let mut rank_in: FxHashMap<Slot, Slot> = FxHashMap::default();
    for unit in spans::units(part, Pc(0)) {
        let instrs = &mut part.instrs[unit.start.index()..unit.end.index()];
        let written: Vec<_> = instrs.iter().flat_map(Instr::writes).collect();
        let forget = |rank_in: &mut FxHashMap<_, _>| {
            written.iter().copied().flat_map(Slots::iter).for_each(|slot| _ = rank_in.remove(&slot))
        };
        if instrs.len() > 1 {
            forget(&mut rank_in);
        }
        for node in instrs.iter_mut().flat_map(|instr| &mut instr.formula) {
            if let Op::Load(slot) = &mut node.op {
                *slot = rank_in.get(slot).copied().unwrap_or(*slot);
            }
        }
        if let [only] = instrs {
            forget(&mut rank_in);
            if matches!(only.effect, Effect::None) {
                let is_rank = |(_, from): &(Slot, Slot)| ranks.indices().contains(&from.index());
                rank_in.extend(copies(only).filter(is_rank));
            }
        }
    }
}

/// Gives the cheaper order, and regroups the code for it.
fn choose_order(
    part: &mut Code,
    ranks: Slots,
    faces: Interval,
    outer: &FixedBitSet,
    context: &mut Context,
) -> Result<Order, Exhausted> {
    context.meter.spend(4 * part.instrs.iter().map(Instr::bytes).sum::<usize>())?;
    let mut env = Env::new(part.slots.len(), Interval::ALL);
    ranks.iter().for_each(|rank| env.set(rank, faces));
    let [up, down] = [false, true].map(|from_top| {
        let (order, mut instrs) = (Order { ranks, from_top }, part.instrs.clone());
        instrs.iter_mut().for_each(|instr| regroup(instr, (order, outer), &env, &context.pool));
        (order.cost(&instrs), order, instrs)
    });
    let (_, order, instrs) = if down.0 < up.0 { down } else { up };
    part.instrs = instrs;
    Ok(order)
}

/// Splits each instruction that is a unit of its own.
fn split_units(
    part: &mut Code,
    order: (Order, &FixedBitSet),
    context: &mut Context,
) -> Result<Vec<Instr>, Exhausted> {
    let mut before = vec![Vec::new(); part.instrs.len()];
    let mut spare = Vec::new();
    for unit in spans::units(part, Pc(0)) {
        if let [only] = part.between(&unit) {
            let mut instr = only.clone();
            before[unit.start.index()] =
                split_by_rank(&mut instr, order, part, &mut spare, &mut context.meter)?;
            part.instrs[unit.start.index()] = instr;
        }
    }
    let mut starts = vec![Pc(0)];
    for added in &before {
        starts.push(Pc::new(starts[starts.len() - 1].index() + added.len() + 1));
    }
    let start = |pc: Pc| starts[pc.index()];
    let mut instrs = Vec::new();
    for (added, instr) in before.into_iter().zip(&part.instrs) {
        for early in added {
            instrs.push(Instr { next: Pc::new(instrs.len() + 1), ..early });
        }
        instrs.push(instr.moved(start, start));
    }
    Ok(instrs)
}
