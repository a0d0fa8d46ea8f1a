//! Adds draws to a value without listing a row for each store and outcome.
//!
//! This serves `x += draw`, `x = a + draw - draw`, and a draw that is the last to read its
//! arguments, as in `x = binomial(x, p)`. Each row's weight is shared out straight into the merged
//! table ([`layout`]), so only the order in which weights are added differs from stepping.
//!
//! It needs all of these, and otherwise leaves the table to be stepped:
//!
//! - The code has a [`Shape`]: each draw counts once in the sum, and nothing else reads it.
//! - Each law's values are consecutive integers.
//! - Nothing faults where the sum is least, or where it is greatest. Every partial sum has its
//!   extremes at those two places, so nothing faults between them.
//!
//! `Tuning::convolutions` forces this on or off.

mod layout;
mod shape;
mod stage;
mod tails;

use std::rc::Rc;

use smallvec::SmallVec;

use super::evaluate::evaluate;
use super::law::Outcomes;
use super::law_cache::ByArgument;
use super::passage::Passage;
use super::{Flow, Mode, Offer};
use crate::engine::code::{Effect, Node, Pc, Slot};
use crate::engine::table::{Column, Numbers, Table};
use crate::engine::{Path, Stop};
use crate::limits::cost;
use shape::{Addend, Shape};
use stage::Stage;

/// Below these, stepping is as quick.
const LEAST_ROWS: usize = 24;
const LEAST_OUTCOMES: usize = 4;

/// A table with so many rows is offered here before any other shortcut can multiply them.
pub(super) const MANY_ROWS: usize = 1 << 12;

type Laws<N> = ByArgument<Rc<Outcomes<N>>>;
/// The laws of each draw, and each row's least sum.
type Examined<N> = (Vec<Laws<N>>, Column);

#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let wanted = (flow.context.tuning.convolutions)
        .unwrap_or(table.len() >= LEAST_ROWS && passage.mode == Mode::Solve);
    if wanted
        && matches!(flow.code.at(pc).effect, Effect::Draw { .. })
        && let Some(shape) = Shape::find(flow.code, pc, passage.end)
    {
        return convolve(flow, pc, &shape, table, passage);
    }
    Ok(Offer::Declined(table))
}

fn convolve<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    shape: &Shape,
    mut table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let forced = flow.context.tuning.convolutions == Some(true);
    let varies = |&slot: &Slot| table.find(slot).is_some_and(Column::varies);
    if !forced && !shape.dying().flatten().chain([&shape.target]).any(varies) {
        // No two rows would lead to the same store.
        return Ok(Offer::Declined(table));
    }
    table.merge(&mut flow.context.meter)?;
    let (laws, least) = match examine(flow, shape, &mut table, forced) {
        Ok(Some(found)) => found,
        // Stepping knows how to report a fault. One row shows it, where all might not fit.
        Err(Stop::Faults(faulty)) if table.len() > 1 && !flow.settings.keep_faults => {
            let witness = table.gather(&[faulty.rows[0].0]);
            flow.run(&(pc..shape.next), pc, witness, passage.mode)?;
            return Ok(Offer::Declined(table));
        }
        Ok(None) | Err(Stop::Fault(_) | Stop::Faults(_)) => return Ok(Offer::Declined(table)),
        Err(stop) => return Err(stop),
    };
    flow.context.report.note(Path::Convolved, flow.site(pc));
    shape.dying().for_each(|slots| table.remove(slots));
    table.set(shape.target, least);
    // A row carries the number of each of its laws in a slot past all of the table's own.
    let unused = table.columns.last().map_or(0, |(slot, _)| slot.index() + 1);
    let key_slots = (unused..).map(Slot::new);
    for (slot, laws) in key_slots.clone().zip(&laws) {
        if let Some(keys) = laws.keys() {
            table.set(slot, Column::new(keys.iter().map(|&key| key.into()).collect()));
        }
    }
    let mode = passage.mode;
    let mut outlet = flow.outlet(&mut passage.pending);
    for ((key_slot, addend), laws) in key_slots.zip(&shape.addends).zip(&laws) {
        let stage = Stage { addend, laws: &laws.each, key_slot, target: shape.target, mode };
        table = stage.add(table, &mut outlet)?;
    }
    outlet.send(shape.next, table)?;
    Ok(Offer::Taken)
}

/// `None` if the shortcut does not apply, or would not pay.
fn examine<N: Numbers>(
    flow: &mut Flow<N>,
    shape: &Shape,
    table: &mut Table<N>,
    forced: bool,
) -> Result<Option<Examined<N>>, Stop> {
    let mut all = Vec::new();
    for Addend { instr, law, .. } in &shape.addends {
        let values = columns_of(flow, &instr.formula, table)?;
        let args: SmallVec<[_; 4]> =
            instr.operands.iter().map(|operand| values[operand.index()].clone()).collect();
        let laws = flow.laws.outcomes(*law, &args, table.len(), flow.context)?;
        let is_long = laws.each.iter().any(|law| law.values.len() >= LEAST_OUTCOMES);
        if !(forced || is_long) || !laws.each.iter().all(|law| law.is_consecutive()) {
            return Ok(None);
        }
        all.push(laws);
    }
    let Some(assignment) = shape.assignment else {
        let least = extreme(&all[0], false);
        return Ok(Some((all, least)));
    };
    let mut sum_at = |greatest: bool| {
        let (columns, merged) = (table.columns.clone(), table.merged);
        for (addend, laws) in shape.addends.iter().zip(&all) {
            table.set(addend.slot, extreme(laws, greatest != addend.subtracted));
        }
        let values = columns_of(flow, &assignment.formula, table);
        (table.columns, table.merged) = (columns, merged);
        values.map(|mut values| values.swap_remove(assignment.sets[0].1.index()))
    };
    sum_at(true)?;
    let least = sum_at(false)?;
    Ok(Some((all, least)))
}

fn columns_of<N: Numbers>(
    flow: &mut Flow<N>,
    formula: &[Node],
    table: &Table<N>,
) -> Result<Vec<Column>, Stop> {
    let (meter, rows) = (&mut flow.context.meter, table.len());
    meter
        .spend(80 + 16 * formula.len() + table.columns.len() + cost::sweep(rows, formula.len()))?;
    let varying = formula.len().min(64 * (1 + table.varying()));
    meter.admit(rows, size_of::<i64>() * rows * varying)?;
    let mut values = Vec::new();
    evaluate(formula, table, &mut values, flow.context)?;
    Ok(values)
}

/// The first or the last value of each row's law.
fn extreme<N: Numbers>(laws: &Laws<N>, last: bool) -> Column {
    let end = |law: &Rc<Outcomes<N>>| law.values[if last { law.values.len() - 1 } else { 0 }];
    match &laws.groups {
        Some(groups) => groups.spread(laws.each.iter().map(end).collect()),
        None => Column::Same(end(&laws.each[0])),
    }
}
