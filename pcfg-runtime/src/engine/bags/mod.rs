//! Keeps an array whose positions do not matter as a histogram, its *bag*.
//!
//! These are the scalarsets of Ip and Dill (1996), found with no declaration. From some point of the
//! code on, the *cut*, all of this must hold of a [group](lanes) of arrays of one length:
//!
//! - A position comes from a `uniform` over the whole length, from a loop over the whole length, or
//!   from one of a few constants. It is only copied, compared for equality, and used to index the
//!   group ([`positions`]).
//! - The rounds of such a loop can run in any order ([`commute`]).
//! - Anything else that reads or writes a whole array treats all positions alike ([`sketch`]).
//!
//! Take any permutation of the positions that fixes those constants, and apply it to a store's arrays
//! and to the positions that it holds. Each instruction then does to the permuted store what it does
//! to the original, with the same probability, and the result holds no position. So the two stores
//! have the same answers, and [`translate`] keeps only what they share: how many positions hold each
//! kind of element, which held positions are equal, and what those hold.
//!
//! `Tuning::bags` forces this on or off.

mod accumulator;
mod commute;
mod holders;
mod lanes;
mod layout;
mod positions;
mod reduction;
mod sketch;
mod spelling;
mod sweep;
mod template;
mod tidy;
mod translate;
mod uses;

use super::analysis::Ranges;
use super::code::{Builder, Code, Effect, Instr, Law, Pc, Slots};
use super::tally::find_counters;
use super::{Context, Path};
use crate::error::{Error, ErrorKind};
use crate::limits::Exhausted;
use lanes::{Access, Group, Lane};
use positions::Positions;
use sketch::Sketch;
use sweep::Sweep;

/// A shorter array has hardly more values than histograms.
const LEAST_LENGTH: usize = 4;
const MAX_GROUPS_TRIED: usize = 16;
/// For each group.
const MAX_TRIES: usize = 12;

/// Why a group is no bag as it stands.
enum Setback {
    /// The instruction here ties these lanes to the group.
    Ties(Pc, Vec<Lane>),
    /// It keeps positions in this short array, whose elements must each be a variable.
    Lists(Pc, Slots),
    /// Positions matter here.
    Spoilt(Pc),
    Exhausted(Exhausted),
}

impl From<Exhausted> for Setback {
    fn from(exhausted: Exhausted) -> Self {
        Self::Exhausted(exhausted)
    }
}

/// Rewrites analysed code for one group of arrays, and says whether it found one.
pub fn find_bag(
    code: &mut Code,
    ranges: &Ranges,
    context: &mut Context,
) -> Result<bool, Exhausted> {
    let least = match context.tuning.bags {
        Some(false) => return Ok(false),
        Some(true) => 2,
        None => LEAST_LENGTH,
    };
    let mut seeds: Vec<Access> = Vec::new();
    for access in code.instrs.iter().flat_map(Access::all_in) {
        let is_new = seeds.iter().all(|seed| seed.lanes[0] != access.lanes[0]);
        if access.length >= least && is_new && seeds.len() < MAX_GROUPS_TRIED {
            seeds.push(access);
        }
    }
    seeds.retain(|seed| may_pay(code, Pc(0), seed, context));
    if seeds.is_empty() {
        return Ok(false);
    }
    let tidied = tidy::tidied(code, ranges, &mut context.meter)?;
    for seed in &seeds {
        if let Some(bagged) = at_some_cut(tidied.clone(), ranges, seed, context)? {
            *code = bagged;
            return Ok(true);
        }
    }
    Ok(false)
}

/// Adds to a `Limit` where positions began to matter.
pub fn explain_limit(error: Error, context: &Context) -> Error {
    let spoiler = context.report.paths.iter().find(|(path, _)| *path == Path::NeedsPositions);
    match spoiler {
        Some(&(_, site)) if error.kind() == ErrorKind::Limit => error.with_note(&format!(
            "an array would be kept as a histogram, but its positions matter at {}",
            context.instance.locate(site)
        )),
        _ => error,
    }
}

/// Whatever comes before the cut runs on ordinary arrays, so it may treat them in any way.
fn at_some_cut(
    mut code: Code,
    ranges: &Ranges,
    seed: &Access,
    context: &mut Context,
) -> Result<Option<Code>, Exhausted> {
    let (mut cut, mut is_explained) = (Pc(0), false);
    for _ in 0..MAX_TRIES {
        let spoiler = match at_cut(&code, ranges, cut, seed, context) {
            Ok(bagged) => return Ok(bagged),
            Err(Setback::Lists(_, slots)) if spelling::spell_out(&mut code, slots) => continue,
            Err(Setback::Spoilt(pc) | Setback::Ties(pc, _) | Setback::Lists(pc, _)) => pc,
            Err(Setback::Exhausted(exhausted)) => return Err(exhausted),
        };
        cut = cut_after(&code, spoiler);
        if !is_explained && draws_position(code.between(&(Pc(0)..cut)), seed.length) {
            context.report.note(Path::NeedsPositions, code.site(spoiler, context.instance.ir));
            is_explained = true;
        }
        if !may_pay(&code, cut, seed, context) {
            break;
        }
    }
    Ok(None)
}

/// `None` if the group is a bag, but is better left as it is.
fn at_cut(
    code: &Code,
    ranges: &Ranges,
    cut: Pc,
    seed: &Access,
    context: &mut Context,
) -> Result<Option<Code>, Setback> {
    let mut group = Group::new(seed.length);
    let mut tied = (cut, seed.lanes.clone());
    let (sketch, positions) = loop {
        if !group.join(&tied.1) {
            return Err(Setback::Spoilt(tied.0));
        }
        let found = Sketch::new(code, ranges, cut, &group, context).and_then(|sketch| {
            let positions = Positions::new(&sketch, &mut context.meter)?;
            Ok((sketch, positions))
        });
        match found {
            Err(Setback::Ties(pc, lanes)) => tied = (pc, lanes),
            found => break found?,
        }
    };
    let sweeps = commute::sweeps(&sketch, &positions, context)?;
    let pays =
        positions.are_drawn || sweeps.iter().any(|sweep| sweep.is_entangled(&sweeps, &sketch));
    if !(pays || context.tuning.bags == Some(true)) || has_counters(code, ranges, &group, context) {
        return Ok(None);
    }
    let bagged = translate::translate(&sketch, &positions, &sweeps, context)?;
    let uses = |instr: &Instr| instr.reads().chain(instr.writes()).any(|slots| group.meets(slots));
    let first = code.all_positions().skip(cut.index()).find(|(_, instr)| uses(instr));
    context
        .report
        .note(Path::Bagged, code.site(first.map_or(cut, |own| own.0), context.instance.ir));
    Ok(Some(bagged))
}

/// Elements that are counters cost nothing as they are, and would be infinitely many kinds.
fn has_counters(code: &Code, ranges: &Ranges, group: &Group, context: &mut Context) -> bool {
    let mut build = Builder::new(&mut context.pool, context.instance);
    group.slots().any(|slot| ranges.unbounded.contains(slot.index()))
        && find_counters(code, &ranges.unbounded, &mut build)
            .is_some_and(|(_, counters)| group.slots().any(|slot| counters.contains(slot.index())))
}

/// A quick look: after the cut the array is indexed, and either a position is drawn or the array is
/// written in nested loops.
fn may_pay(code: &Code, cut: Pc, seed: &Access, context: &Context) -> bool {
    let is_drawn = draws_position(code.between(&(cut..code.end())), seed.length);
    let mut ends = Vec::new();
    code.all_positions().skip(cut.index()).any(|(pc, instr)| {
        ends.retain(|&end| pc < end);
        ends.extend(instr.heads.map(|own| own.end));
        let is_rewritten = ends.len() > 1 && matches!(instr.effect, Effect::Store(_));
        (is_drawn || is_rewritten || context.tuning.bags == Some(true))
            && Access::all_in(instr).any(|access| access.lanes[0] == seed.lanes[0])
    })
}

fn draws_position(instrs: &[Instr], length: usize) -> bool {
    let draws = |instr: &&Instr| matches!(instr.effect, Effect::Draw { .. });
    instrs.iter().filter(draws).any(|instr| first_of_whole_range(instr, length).is_some())
}

/// The least value of a `uniform`, drawn or scored, that has one value for each position.
fn first_of_whole_range(instr: &Instr, length: usize) -> Option<i64> {
    let (Effect::Draw { law, .. } | Effect::Score(law)) = instr.effect else { return None };
    let Law::Range { inclusive } = law else { return None };
    let end =
        |side: usize| i32::try_from(instr.formula[instr.operands[side].index()].known()?).ok();
    let (first, limit) = (i64::from(end(0)?), i64::from(end(1)?));
    (limit + i64::from(inclusive) - first == length as i64).then_some(first)
}

/// The next position outside all loops through which every run passes, unless it is lost before.
fn cut_after(code: &Code, spoiler: Pc) -> Pc {
    let mut furthest = spoiler.following();
    for (pc, instr) in code.all_positions() {
        if pc >= furthest {
            return pc;
        }
        furthest = instr.successors().chain(instr.heads.map(|own| own.end)).fold(furthest, Pc::max);
    }
    code.end()
}

impl Sweep {
    /// Whether the elements are tied together over many rounds, so that they would not factor.
    fn is_entangled(&self, all: &[Self], sketch: &Sketch) -> bool {
        let writes = |instr: &Instr| sketch.stored_word(instr).is_some();
        let around = sketch.code.all_positions().take(self.walk.head.index());
        sketch.code.between(&self.walk.body()).iter().any(writes)
            && around.filter_map(|(pc, instr)| Some((pc, instr.heads?, instr.solved_loop()))).any(
                |(head, own, solved)| {
                    let is_inside = |other: &Self| (head..own.end).contains(&other.walk.head);
                    let sums_up = |other: &Self| is_inside(other) && other.carries_values;
                    is_inside(self) && (solved.is_some() || all.iter().any(sums_up))
                },
            )
    }
}
