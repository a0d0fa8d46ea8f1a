//! What is done with the states of a loop that lie far out, where [`tails`] has a proof.
//!
//! - A state that will almost surely escape is not followed. Its mass diverges, but for the proved
//!   bound on its chance of leaving, which is unexplored.
//! - A state in a class of a [`Walk`] gets edges straight to where it next lands.
//!
//! Both only regroup the runs from a state, and count as unexplored whatever they cannot place.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use dashu_ratio::RBig;

use super::states::{Batch, States};
use crate::engine::analysis::{Env, integers};
use crate::engine::code::{Pc, Slot};
use crate::engine::flow::{Arrivals, Destination, Flow, Loss};
use crate::engine::symbolic::{Store, Value, attempt};
use crate::engine::table::{Column, Numbers, Table, Weights};
use crate::engine::tails::{self, Escape, Landing, Walk, overflows_late};
use crate::engine::{Context, Finding, Stop};
use crate::limits::{Exhausted, Meter};
use crate::number::{Interval, bits};

const ESCAPE_WORK: u64 = 40_000_000;
/// The widest slots are tried as a walk's level.
const MAX_LEVELS: usize = 3;
/// A walk's chances are right to so many bits beyond the frontier's depth.
const SPARE_BITS: usize = 24;
/// Rounds back from the last state, in which to look for a stretch that repeats.
const MAX_PATH: usize = 64;

/// For each loop, the ranges at its entry and the proof that holds for them.
#[derive(Default)]
pub struct Escapes(BTreeMap<Pc, (Env<Interval>, Rc<Escape>)>);

#[derive(Default)]
pub(super) struct Far<'a> {
    pub escape: Option<Rc<Escape>>,
    pub walk: Option<Walk<'a>>,
}

/// How unlikely to leave a state must be, in bits, to be left alone. It falls with the frontier, but
/// far more slowly: a depth overrates what a path through many states leaves out.
pub(super) fn escape_bits(depth: f64) -> f64 {
    (12.0 * depth.log2() - 16.0 + depth / 64.0).max(depth.min(32.0))
}

/// The word that a row has in a slot. Columns are in order of slot.
pub(super) fn word(columns: &[(Slot, Column)], row: usize, slot: Slot) -> i64 {
    columns.iter().find(|(own, _)| *own == slot).map_or(0, |(_, column)| column.get(row))
}

impl Far<'_> {
    /// Takes from a batch the states that need no round. Gives those with edges, and the edges.
    pub fn serve<N: Numbers>(
        &mut self,
        batch: &mut Batch,
        depth: f64,
        context: &mut Context,
    ) -> Result<(Vec<usize>, Arrivals<N>), Stop> {
        let (mut kept, mut sources, mut landings) = (Vec::new(), Vec::new(), Vec::new());
        for (row, &state) in batch.states.iter().enumerate() {
            context.meter.spend(800)?;
            if let Some(walk) = &mut self.walk
                && let Some(place) =
                    walk.locate(batch.head, Store::of_row(&batch.columns, row), context)?
                && let Some(landing) = walk.descend(place, depth as usize + SPARE_BITS, context)?
            {
                sources.push(state);
                landings.push(landing);
            } else if self.escape.as_ref().is_none_or(|escape| {
                escape.bits(batch.head, |slot| word(&batch.columns, row, slot)) < escape_bits(depth)
            }) {
                kept.push(row as u32);
            }
        }
        batch.keep(&kept);
        Ok((sources, tables(landings, &mut context.meter)?))
    }
}

/// Each landing is the origin of its rows.
fn tables<N: Numbers>(landings: Vec<Landing>, meter: &mut Meter) -> Result<Arrivals<N>, Exhausted> {
    let mut rows = BTreeMap::<Destination, Vec<(Store, RBig)>>::new();
    for (origin, Landing { stores, diverged, unexplored }) in (0..).zip(landings) {
        let losses = [(Loss::Diverged, diverged), (Loss::Unexplored, unexplored)];
        let losses =
            losses.map(|(loss, chance)| (Destination::Lost(loss), Store::default(), chance));
        let stores = stores
            .into_iter()
            .map(|(head, store, chance)| (Destination::Head(head), store, chance));
        for (destination, mut store, chance) in stores.chain(losses).filter(|own| !own.2.is_zero())
        {
            meter.spend(store.size() + bits(&chance))?;
            store.set(Slot::ORIGIN, Value::Word(origin));
            rows.entry(destination).or_default().push((store, chance));
        }
    }
    let mut arrivals = Vec::new();
    for (destination, rows) in rows {
        let mut words = BTreeMap::<Slot, Vec<i64>>::new();
        for (row, (store, _)) in rows.iter().enumerate() {
            for (slot, value) in store.iter() {
                if let &Value::Word(word) = value {
                    words.entry(slot).or_insert_with(|| vec![0; rows.len()])[row] = word;
                }
            }
        }
        let columns = words.into_iter().map(|(slot, words)| (slot, Column::new(words.into())));
        let weights = rows.iter().map(|(_, chance)| N::from_fraction(chance)).collect();
        arrivals.push((
            destination,
            Table::new(columns.collect(), N::Weights::from_each(weights, meter)?),
        ));
    }
    Ok(arrivals)
}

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
    let found =
        attempt(flow.context, ESCAPE_WORK, |context| Escape::find(code, span, &entry, context))?;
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
    let written =
        crate::engine::analysis::written_in(flow.code.between(span), flow.code.slots.len());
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
    if attempt(flow.context, ESCAPE_WORK, |context| overflows_late(code, span, &entry, context))?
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
