//! Lists a counter's values by moving one vector through the loop's chain, a value at a time.
//!
//! The chain over stores alone has what each edge adds to the tally. If no edge takes away, and
//! those that add nothing form no cycle, then mass only moves to a higher tally or to a later
//! state. So one sweep in that order settles each pair, and the chain over pairs is never built.
//! What climbs past the cap stays above it, and is absorbed by the chain over stores.
//!
//! The stores must all be listed, and the tally known as it enters. `Tuning::ladders` forces this on
//! or off.

use std::ops::Range;

use super::explore::Explorer;
use super::states::States;
use super::sweep::{Rested, Sweep};
use crate::engine::code::Pc;
use crate::engine::flow::{Arrivals, Destination, Flow, Loss};
use crate::engine::table::{Numbers, Table, Weights};
use crate::engine::tally::{Counting, Foot, Ladder};
use crate::engine::{Path, Reason, Stop, Tuning};
use crate::limits::Exhausted;
use crate::number::Float;
use crate::solver::Shortcuts;

/// Below this cap, the chain over pairs is small enough.
const LEAST_CAP: u8 = 64;
/// After each so many rungs, mass that has dwindled beyond the depth is left unexplored.
const RUNGS_PER_LOOK: usize = 1 << 17;

/// Where the mass of a table ends up, if this way applies.
pub(super) fn solve<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    table: &Table<N>,
) -> Result<Option<Arrivals<N>>, Stop> {
    let (counting, context) = (&mut flow.settings.counting, &mut *flow.context);
    let is_endless = context.endless.contains(&flow.code.at(span.start).node);
    let wanted = context.tuning.ladders.unwrap_or(N::from_float(Float::ZERO).is_some());
    if !wanted
        || !matches!(counting, Counting::Capped(_))
        || context.tuning.frontier.is_some()
        || is_endless
    {
        return Ok(None);
    }
    let least_cap = if context.tuning.ladders.is_some() { 0 } else { LEAST_CAP };
    let Some((foot, stores)) =
        Foot::take(table, least_cap, counting, &mut context.pool, &mut context.meter)?
    else {
        return Ok(None);
    };
    let Some(mut states) = list(flow, span, stores.clone())? else { return Ok(None) };
    let Some(ladder) = foot.ladder(&states.edges.steps, &flow.context.pool) else {
        return Ok(None);
    };
    let meter = &mut flow.context.meter;
    let firsts = states.intern(0, &stores, meter)?;
    let Some(mut sweep) = Sweep::new(&states, &ladder, meter)? else { return Ok(None) };
    let mut rows: Vec<_> = (0..stores.len()).collect();
    rows.sort_by_key(|&row| ladder.starts[row]);
    let mut rows = rows.into_iter().peekable();
    let least = flow.settings.depth.map(|depth| stores.weights.total().log2() - depth);
    let mut unexplored = N::zero();
    for rung in 0..ladder.rungs {
        while let Some(row) = rows.next_if(|&row| ladder.starts[row] == rung) {
            sweep.enter(rung, firsts[row], &stores.weights.get(row));
        }
        sweep.settle(rung, meter)?;
        let may_cut = (rung + 1) % RUNGS_PER_LOOK == 0 && rows.peek().is_none();
        if may_cut && least.is_some_and(|least| sweep.moving().log2() < least) {
            unexplored = sweep.abandon();
            break;
        }
    }
    let Tuning { dissection, blocked_fronts, .. } = flow.context.tuning;
    let (rested, diverged) = sweep.finish(Shortcuts { dissection, blocked_fronts }, meter)?;
    let mut arrivals = tables(flow, &states, &ladder, &rested)?;
    for (loss, mass) in [(Loss::Diverged, diverged), (Loss::Unexplored, unexplored)] {
        if !mass.is_zero() {
            arrivals.push((Destination::Lost(loss), Table::single(mass)));
        }
    }
    flow.context.report.note(Path::Climbed, flow.site(span.start));
    Ok(Some(arrivals))
}

/// The chain over stores alone, unless it has a frontier or the loop rescales its tally.
fn list<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    stores: Table<N>,
) -> Result<Option<States<N>>, Stop> {
    let mut states = States::new(&flow.context.meter);
    let capped = std::mem::replace(&mut flow.settings.counting, Counting::Moments(1));
    let explored = Explorer::new(flow, &mut states, span.clone()).explore(stores);
    flow.settings.counting = capped;
    match explored {
        Ok(_) => Ok(Some(states).filter(States::are_all_followed)),
        Err(Stop::Declined(Reason::NotAffine)) => Ok(None),
        Err(stop) => Err(super::blame(flow, span.start, &states, stop)),
    }
}

fn tables<N: Numbers>(
    flow: &mut Flow<N>,
    states: &States<N>,
    ladder: &Ladder,
    rested: &[Rested<N>],
) -> Result<Arrivals<N>, Exhausted> {
    let context = &mut *flow.context;
    let mut arrivals = Vec::new();
    for group in &states.groups {
        context.meter.spend(20 * rested.len())?;
        let store = |state| group.states.binary_search(&state).ok();
        let own: Vec<_> =
            rested.iter().filter_map(|each| Some((store(each.state)? as u32, each))).collect();
        let masses = own.iter().map(|(_, each)| each.mass.clone());
        match group.destination {
            _ if own.is_empty() => {}
            Destination::At(_) => {
                let columns = group.stores.columns(own.iter().map(|&(store, _)| store));
                let mut table = Table::new(
                    columns,
                    N::Weights::from_each(masses.collect(), &mut context.meter)?,
                );
                let rungs: Vec<_> = own.iter().map(|(_, each)| each.rung).collect();
                ladder.label(&mut table, &rungs, &mut context.pool, &mut context.meter)?;
                arrivals.push((group.destination, table));
            }
            Destination::Lost(_) => {
                arrivals.push((group.destination, Table::single(N::sum(masses))))
            }
            Destination::Head(_) => {
                arrivals.push((Destination::Lost(Loss::Unexplored), Table::single(N::sum(masses))))
            }
        }
    }
    Ok(arrivals)
}
