//! Solves a loop in one go, however many rounds it may take.
//!
//! The stores that the loop can reach become the states of a Markov chain. A state is a store at
//! the head of the loop, or of a loop inside it. Exits and losses are states that keep their mass,
//! and so are the states beyond the frontier. [`explore`] lists the chain, and [`settle`] finds
//! where its mass comes to rest. [`far`] deals with states whose fate is proved.
//!
//! All mass that enters comes out: at an exit, as a loss, as diverged or as unexplored. With none
//! unexplored, the result is the loop's least fixed point. That holds because a round depends only
//! on the store that starts it, so the limit of the rounds is the chain's absorption probabilities
//! (Kemeny and Snell, *Finite Markov Chains*).

mod climb;
mod edges;
mod explore;
mod far;
mod frontier;
mod proofs;
mod settle;
mod states;
mod sweep;

use std::ops::Range;

use super::passage::Passage;
use super::{Arrivals, Destination, Flow, Growth, Loss, Mode, Offer};
use crate::engine::Stop;
use crate::engine::code::{LoopKind, Pc};
use crate::engine::table::{Numbers, Table, Weights};
use crate::engine::tally::{Counting, Sought};
use explore::Explorer;
use far::Far;
pub(super) use proofs::Escapes;
use settle::Settler;
use states::States;

/// A tail is heavy if its bits below the loop's mass are under this share of the frontier's depth.
const HEAVY: f64 = 1.0 / 8.0;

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
    table.merge(&mut flow.context.meter)?;
    if let Some(arrivals) = climb::solve(flow, &span, &table)? {
        return Ok(arrivals);
    }
    let tails = flow.context.tuning.tails;
    let has_tail = tails != Some(false) && is_open(flow, &span) && !is_draw(flow, span.start);
    let Some(depth) = flow.settings.depth.filter(|_| has_tail) else {
        return Ok(solve_with(flow, &span, table, Far::default())?.0);
    };
    let escape = proofs::escape(flow, &span, &table)?;
    let (arrivals, states) =
        solve_with(flow, &span, table.clone(), Far { escape: escape.clone(), walk: None })?;
    let lost = arrivals.iter().filter(|(place, _)| *place == Destination::Lost(Loss::Unexplored));
    let unexplored = N::sum(lost.map(|(_, lost)| lost.weights.total()));
    let is_heavy =
        tails == Some(true) || unexplored.log2() > table.weights.total().log2() - HEAVY * depth;
    if !is_heavy || matches!(flow.settings.counting, Counting::Probe(_)) {
        return Ok(arrivals);
    }
    let Some(walk) = proofs::walk(flow, &span, (&table, &states), depth)? else {
        return Ok(arrivals);
    };
    drop((arrivals, states));
    Ok(solve_with(flow, &span, table, Far { escape, walk: Some(walk) })?.0)
}

fn solve_with<'a, N: Numbers>(
    flow: &mut Flow<'a, '_, N>,
    span: &Range<Pc>,
    table: Table<N>,
    far: Far<'a>,
) -> Result<(Arrivals<N>, States<N>), Stop> {
    let (mut states, escape) = (States::new(&flow.context.meter), far.escape.clone());
    let explored = Explorer::new(flow, &mut states, span.clone()).with(far).explore(table);
    let solved = explored.and_then(|layers| {
        let is_sought = matches!(flow.settings.counting, Counting::Probe(Sought::InfiniteMean));
        let wandering = if is_sought && !states.are_all_followed() {
            proofs::wandering(flow, span, &states)?
        } else {
            Vec::new()
        };
        Ok(Settler::new(flow, &states, span.start, escape).settle(layers, &wandering)?)
    });
    match solved {
        Ok(arrivals) => Ok((arrivals, states)),
        Err(stop) => Err(blame(flow, span.start, &states, stop)),
    }
}

/// Whether this loop, or one inside it, may have infinitely many stores.
fn is_open<N: Numbers>(flow: &Flow<N>, span: &Range<Pc>) -> bool {
    let mut loops = flow.code.between(span).iter().filter_map(|instr| instr.heads);
    loops.any(|own| own.kind == LoopKind::Open)
}

/// Whether this loop is only a `geometric`.
fn is_draw<N: Numbers>(flow: &Flow<N>, head: Pc) -> bool {
    let ir = flow.context.instance.ir;
    let label = &ir.graph.nodes[flow.code.at(head).node.index()].label;
    matches!(label, pcfg_ir::Label::Do(pcfg_ir::Action::Draw(..), _)) && ir.origin.is_structured()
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
