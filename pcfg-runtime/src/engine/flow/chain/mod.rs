//! Solves a loop in one go, however many rounds it may take.
//!
//! The stores that the loop can reach become the states of a Markov chain. A state is a store at
//! the head of the loop, or of a loop inside it. Exits and losses are states that keep their mass,
//! and so are the states beyond the frontier. [`explore`] lists the chain, and [`settle`] finds
//! where its mass comes to rest.
//!
//! All mass that enters comes out: at an exit, as a loss, as diverged or as unexplored. With none
//! unexplored, the result is the loop's least fixed point. That holds because a round depends only
//! on the store that starts it, so the limit of the rounds is the chain's absorption probabilities
//! (Kemeny and Snell, *Finite Markov Chains*).

mod climb;
mod edges;
mod explore;
mod frontier;
mod settle;
mod states;
mod sweep;

use std::ops::Range;

use super::passage::Passage;
use super::{Arrivals, Flow, Growth, Mode, Offer};
use crate::engine::Stop;
use crate::engine::code::Pc;
use crate::engine::table::{Numbers, Table};
use explore::Explorer;
use settle::Settler;
use states::States;

/// Takes the table through the loop that starts at `pc`, unless that is stepped.
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let (Some(own), Mode::Solve) = (flow.code.at(pc).solved_loop(), passage.mode) else {
        return Ok(Offer::Declined(table));
    };
    for (place, table) in solve(flow, pc..own.end, table)? {
        passage.pending.add(place, table, &mut flow.context.meter)?;
    }
    Ok(Offer::Taken)
}

/// Where the mass of a table ends up, once it has entered the loop that fills `span`.
fn solve<N: Numbers>(
    flow: &mut Flow<N>,
    span: Range<Pc>,
    mut table: Table<N>,
) -> Result<Arrivals<N>, Stop> {
    let mut states = States::new(&flow.context.meter);
    table.merge(&mut flow.context.meter)?;
    if let Some(arrivals) = climb::solve(flow, &span, &table)? {
        return Ok(arrivals);
    }
    let explored = Explorer::new(flow, &mut states, span.clone()).explore(table);
    let solved =
        explored.and_then(|layers| Ok(Settler::new(flow, &states, span.start).settle(layers)?));
    solved.map_err(|stop| blame(flow, span.start, &states, stop))
}

/// Says what grew, if a budget ran out in the loop itself.
fn blame<N: Numbers>(flow: &Flow<N>, head: Pc, states: &States<N>, stop: Stop) -> Stop {
    match stop {
        Stop::Exhausted(exhausted, None) => {
            flow.messages().limit(exhausted, head, &Growth::of(&states.sample()))
        }
        other => other,
    }
}
