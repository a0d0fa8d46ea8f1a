//! What is done with the states of a loop that lie far out, where [`proofs`](super::proofs) found one.
//!
//! - A state that will almost surely escape is not followed. Its mass diverges, but for the proved
//!   bound on its chance of leaving, which is unexplored.
//! - A state in a class of a [`Walk`] gets edges straight to where it next lands.
//!
//! Both only regroup the runs from a state, and count as unexplored whatever they cannot place.

use std::collections::BTreeMap;
use std::rc::Rc;

use dashu_ratio::RBig;

use super::states::Batch;
use crate::engine::code::Slot;
use crate::engine::flow::{Arrivals, Destination, Loss};
use crate::engine::symbolic::{Store, Value};
use crate::engine::table::{Column, Numbers, Table, Weights};
use crate::engine::tails::{Escape, Landing, Walk};
use crate::engine::{Context, Stop};
use crate::limits::{Exhausted, Meter};
use crate::number::bits;

/// A walk's chances are right to so many bits beyond the frontier's depth.
pub(super) const SPARE_BITS: usize = 24;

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

/// The word that a row has in a slot.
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
