//! Draws on tables: the paper's `rassign`, and a draw whose value is observed.
//!
//! Each row's weight is shared out by the law for that row's arguments. The shares add up to 1,
//! since a tail that is cut counts as unexplored, a value that is not observed as rejected, and
//! what a piece loses as whatever loss it is.

use std::rc::Rc;

use pcfg_ir::SiteId;
use smallvec::SmallVec;

use super::law::{Outcomes, Score};
use super::law_cache::ByArgument;
use super::outlet::Outlet;
use super::pending::Loss;
use crate::engine::code::Slot;
use crate::engine::table::{Buckets, Column, Numbers, Table, Weights, admit};
use crate::engine::tally;
use crate::limits::{Exhausted, Meter};

/// Gives a row for each old row and each value that `slot` can take in it.
pub fn draw<N: Numbers>(
    table: Table<N>,
    slot: Slot,
    site: SiteId,
    outcomes: &ByArgument<Rc<Outcomes<N>>>,
    outlet: &mut Outlet<N>,
) -> Result<Option<Table<N>>, Exhausted> {
    let (each, keys) = (&outcomes.each, outcomes.keys());
    let mut lose = |loss, share: fn(&Outcomes<N>) -> &Option<N>| {
        if each.iter().all(|outcomes| share(outcomes).is_none()) {
            return Ok(());
        }
        let shares = each.iter().map(|outcomes| share(outcomes).clone().unwrap_or_else(N::zero));
        let lost = scale(tally::labels_of(&table), keys, shares, outlet.meter())?;
        lost.map_or(Ok(()), |lost| outlet.lose(loss, lost))
    };
    lose(Loss::Unexplored, |outcomes| &outcomes.rest)?;
    lose(Loss::Rejected(site), |outcomes| &outcomes.rejected)?;
    lose(Loss::Diverged, |outcomes| &outcomes.diverged)?;
    if each.iter().all(|outcomes| outcomes.values.is_empty()) {
        return Ok(None);
    }
    let meter = outlet.meter();
    let values = Column::new(match &each[..] {
        [only] => only.values[..].into(),
        _ => each.iter().flat_map(|outcomes| &outcomes.values).copied().collect(),
    });
    let weights: SmallVec<[_; 4]> = each.iter().map(|outcomes| &outcomes.weights).collect();
    let drawn = Table::new(vec![(slot, values)], N::Weights::concat(&weights, meter)?);
    let sizes = each.iter().map(|outcomes| outcomes.values.len());
    Ok(match keys {
        None => Some(table.cross(&drawn, meter)?),
        Some(keys) => table.join(keys, &drawn, &Buckets::consecutive(sizes), meter)?,
    })
}

/// Keeps of each row the chance of the observed value. The rest is rejected at `site`.
pub fn score<N: Numbers>(
    table: Table<N>,
    site: SiteId,
    scores: &ByArgument<Score<N>>,
    outlet: &mut Outlet<N>,
) -> Result<Option<Table<N>>, Exhausted> {
    let mut rejected = tally::labels_of(&table);
    let mut keys = scores.keys();
    let in_order: Vec<_> = (0..scores.each.len() as u32).collect();
    // Rows that differ only in their argument are added up before they are multiplied.
    if let Some(groups) = &scores.groups
        && rejected.varying() == 0
    {
        rejected.weights = rejected.weights.sum_groups(groups, outlet.meter())?;
        keys = Some(&in_order[..]);
    }
    let misses = scores.each.iter().map(|score| score.miss.clone());
    if let Some(rejected) = scale(rejected, keys, misses, outlet.meter())? {
        outlet.lose(Loss::Rejected(site), rejected)?;
    }
    let hits = scores.each.iter().map(|score| score.hit.clone());
    scale(table, scores.keys(), hits, outlet.meter())
}

/// Multiplies each row by the factor that its key names, and drops it if that is zero.
pub fn scale<N: Numbers>(
    mut table: Table<N>,
    keys: Option<&[u32]>,
    factors: impl Iterator<Item = N>,
    meter: &mut Meter,
) -> Result<Option<Table<N>>, Exhausted> {
    let mut factors: Vec<_> = factors.collect();
    let kept: SmallVec<[bool; 8]> = factors.iter().map(|factor| !factor.is_zero()).collect();
    factors.retain(|factor| !factor.is_zero());
    if factors.is_empty() {
        return Ok(None);
    }
    let factors = Table::new(Vec::new(), N::Weights::from_each(factors, meter)?);
    Ok(match keys {
        None => Some(table.cross(&factors, meter)?),
        Some(keys) if factors.len() == kept.len() => {
            admit(meter, table.len(), 0, table.weights.words() + factors.width())?;
            let rows: Vec<_> = (0..table.len() as u32).collect();
            table.weights = table.weights.product(&rows, &factors.weights, keys, meter)?;
            Some(table)
        }
        Some(keys) => {
            let buckets = Buckets::consecutive(kept.iter().map(|&kept| kept.into()));
            table.join(keys, &factors, &buckets, meter)?
        }
    })
}
