//! Asks [`tails`] about a loop, given the table that enters it or the states that were listed.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use super::far::SPARE_BITS;
use super::states::States;
use crate::engine::analysis::{Env, integers, written_in};
use crate::engine::code::{Pc, Slot};
use crate::engine::flow::Flow;
use crate::engine::symbolic::attempt;
use crate::engine::table::{Column, Numbers, Table};
use crate::engine::tails::{self, Escape, Walk, overflows_late};
use crate::engine::{Context, Finding, Stop};
use crate::limits::Exhausted;
use crate::number::Interval;

/// For one proof.
const WORK: u64 = 40_000_000;
/// The widest slots are tried as a walk's level.
const MAX_LEVELS: usize = 3;
/// Rounds back from the last state, in which to look for a stretch that repeats.
const MAX_PATH: usize = 64;

/// For each loop, the ranges at its entry and the proof that holds for them.
#[derive(Default)]
pub struct Escapes(BTreeMap<Pc, (Env<Interval>, Rc<Escape>)>);

/// A proof that runs escape from the loop which this table enters.
pub(super) fn escape<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    table: &Table<N>,
) -> Result<Option<Rc<Escape>>, Stop> {
    let (code, node) = (flow.code, flow.code.at(span.start).node);
    if flow.context.without_escape.contains(&node) {
        return Ok(None);
    }
    let mut entry = entry(flow, table)?;
    if let Some((known, escape)) = flow.escapes.0.get(&span.start) {
        // Integers that have moved may move again, and each new proof takes time.
        let widened = |slot: Slot, old: Interval, new: Interval| match code.slots[slot.index()]
            .fraction
        {
            true => old.hull(new),
            false => Interval::new(widen(old.lo(), new.lo(), -1.0), widen(old.hi(), new.hi(), 1.0)),
        };
        let mut wider = known.clone();
        if !wider.join(&entry, widened) {
            return Ok(Some(escape.clone()));
        }
        entry = wider;
    }
    let found = attempt(flow.context, WORK, |context| Escape::find(code, span, &entry, context))?;
    let found = found.flatten().map(Rc::new);
    match &found {
        Some(escape) => _ = flow.escapes.0.insert(span.start, (entry, escape.clone())),
        None => _ = flow.context.without_escape.insert(node),
    }
    Ok(found)
}

fn entry<N: Numbers>(flow: &mut Flow<N>, table: &Table<N>) -> Result<Env<Interval>, Exhausted> {
    let slots = &flow.code.slots;
    let mut entry = Env::new(slots.len(), Interval::point(0.0));
    for (slot, column) in &table.columns {
        flow.context.meter.spend(if column.varies() { 20 * table.len() } else { 20 })?;
        entry.set(*slot, range(column, table.len(), slots[slot.index()].fraction, flow.context));
    }
    Ok(entry)
}

/// One end of a range, which goes twice as far from 0 as it must.
fn widen(old: f64, new: f64, outward: f64) -> f64 {
    if (new - old) * outward > 0.0 { new + outward * new.abs() } else { old }
}

fn range(column: &Column, rows: usize, is_fraction: bool, context: &Context) -> Interval {
    if is_fraction {
        let words = (0..if column.varies() { rows } else { 1 }).map(|row| column.get(row));
        let each = words.map(|word| Interval::of_fraction(context.pool.fraction(word)));
        return each.reduce(Interval::hull).unwrap_or(Interval::ALL);
    }
    let (least, greatest) = column.bounds();
    integers(Interval::of_integer(least).hull(Interval::of_integer(greatest)))
}

/// A walk for each slot that may be the one that grew.
fn walks<'a, N: Numbers>(
    flow: &Flow<'a, '_, N>,
    span: &Range<Pc>,
    states: &States<N>,
) -> Vec<Walk<'a>> {
    let written = written_in(flow.code.between(span), flow.code.slots.len());
    let is_level = |slot: Slot| {
        slot.index() >= Slot::RESERVED
            && written.contains(slot.index())
            && !flow.code.slots[slot.index()].fraction
    };
    let mut columns = states.sample();
    columns.retain(|(slot, column)| is_level(*slot) && column.varies());
    columns.sort_by_key(|(_, column)| {
        std::cmp::Reverse(column.bounds().0.abs_diff(column.bounds().1))
    });
    let walk = |(slot, _): &(Slot, _)| {
        Walk::new(flow.code, span, *slot, flow.settings.counting.clone(), flow.context)
    };
    columns.iter().take(MAX_LEVELS).map(walk).collect()
}

/// A walk that can take some state on from the frontier.
pub(super) fn walk<'a, N: Numbers>(
    flow: &mut Flow<'a, '_, N>,
    span: &Range<Pc>,
    (table, states): (&Table<N>, &States<N>),
    depth: f64,
) -> Result<Option<Walk<'a>>, Stop> {
    let (code, entry) = (flow.code, entry(flow, table)?);
    if attempt(flow.context, WORK, |context| overflows_late(code, span, &entry, context))?
        != Some(true)
    {
        return Ok(None);
    }
    for mut walk in walks(flow, span, states) {
        for (_, head, store) in states.latest(false) {
            if let Some(place) = walk.locate(head, store, flow.context)?
                && walk.descend(place, depth as usize + SPARE_BITS, flow.context)?.is_some()
            {
                return Ok(Some(walk));
            }
        }
    }
    Ok(None)
}

/// States from which the tally has an infinite mean.
pub(super) fn wandering<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    states: &States<N>,
) -> Result<Vec<u32>, Stop> {
    let mut found = Vec::new();
    for mut walk in walks(flow, span, states) {
        for (state, head, store) in states.latest(true) {
            if walk
                .locate(head, store, flow.context)?
                .is_some_and(|place| walk.has_infinite_mean(place))
            {
                found.push(state);
            }
        }
    }
    if !found.is_empty() {
        let site = flow.site(span.start);
        flow.context.report.find(Finding::InfiniteMean, site);
    }
    Ok(found)
}

/// Whether the path to the latest state shows that there is no end of them.
pub(super) fn is_endless<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    states: &States<N>,
) -> Result<bool, Stop> {
    flow.context.meter.spend(4 * states.edges.len())?;
    let chain = &states.edges.chain;
    let mut parents = vec![None; states.len()];
    for source in (0..states.len() as u32).rev() {
        let later = chain.edges(source).map(|edge| chain.targets[edge]).filter(|&to| to > source);
        later.for_each(|target| parents[target as usize] = Some(source));
    }
    let last = states.latest(true).next().map(|(state, ..)| state);
    let backward = std::iter::successors(last, |&state| parents[state as usize]).take(MAX_PATH);
    let mut path: Vec<_> = backward.map_while(|state| states.at_head(state)).collect();
    path.reverse();
    tails::is_endless(flow.code, span, &path, flow.context)
}
