//! Variable elimination (Zhang and Poole, 1994).
//!
//! The result is the same in any order, because a sum over a variable moves past every factor that
//! does not hold it. The order decides only how large the tables grow.

use std::cmp::Reverse;

use pcfg_ir::SiteId;

use super::Factors;
use super::contract::{Contraction, Factor, Step};
use super::network::{Network, Variable};
use super::order::min_fill;
use crate::engine::code::{Code, Slot};
use crate::engine::flow::{Growth, Variety};
use crate::engine::table::{Buckets, Column, Groups, Numbers, Table};
use crate::engine::{Context, Path, Stop};
use crate::limits::{Exhausted, Meter};

/// The rank of a run's first loss, or 0 if it has none. Where two tables meet, the greater counts.
pub const LOSS_RANK: Variable = Slot(0);
/// The right table's rank, for the length of one join.
const OTHER_LOSS_RANK: Variable = Slot(1);

pub fn scope<N: Numbers>(table: &Table<N>) -> impl Iterator<Item = Variable> {
    table.columns.iter().map(|(variable, _)| *variable).filter(|&variable| variable != LOSS_RANK)
}

/// The product of the factors, summed over all but the wanted variables. `None` is zero.
pub fn eliminate<N: Numbers>(
    mut factors: Factors<N>,
    network: &Network<N>,
    code: &Code,
    max_rows: usize,
    context: &mut Context,
) -> Result<Option<Table<N>>, Stop> {
    let mut kept = vec![false; network.variables.len()];
    network.wanted().for_each(|variable| kept[variable.index()] = true);
    if condition(&mut factors, &kept).is_none() {
        return Ok(None);
    }
    let scopes: Vec<Vec<_>> =
        factors.iter().map(|(table, _)| scope(table).map(Slot::index).collect()).collect();
    let sizes: Vec<_> = network.variables.iter().map(|(domain, _)| domain.len()).collect();
    let order = min_fill(&scopes, &sizes, &kept, &mut context.meter)?;
    let mut turn = vec![order.len(); kept.len()];
    order.iter().enumerate().for_each(|(position, &variable)| turn[variable] = position);

    // Each factor waits for the first of its variables to be eliminated.
    let mut buckets: Vec<Vec<_>> = (0..=order.len()).map(|_| Vec::new()).collect();
    let first_turn = |factor: &Factor<N>| {
        factor.scope().iter().map(|variable| turn[variable.index()]).min().unwrap_or(order.len())
    };
    for (table, site) in factors {
        let factor = Factor::Rows(table);
        buckets[first_turn(&factor)].push((factor, site));
    }
    let contraction =
        Contraction { network, turn: &turn, max_rows, tensors: context.tuning.tensors };
    // The products that wait in each bucket.
    let mut memory = vec![context.meter.reservation(); order.len() + 1];
    for (position, &variable) in order.iter().enumerate() {
        let bucket = std::mem::take(&mut buckets[position]);
        let summed = Some(Slot::new(variable));
        let Some((product, site)) = combine(bucket, summed, &contraction, code, context)? else {
            return Ok(None);
        };
        memory[position].resize(0);
        memory[first_turn(&product)].grow(product.bytes());
        buckets[first_turn(&product)].push((product, site));
    }
    let rest = buckets.pop().unwrap_or_default();
    match combine(rest, None, &contraction, code, context)? {
        Some((product, _)) => Ok(Some(product.into_rows(&mut context.meter)?)),
        None => Ok(None),
    }
}

/// The product of a bucket, smallest factors first, summed over a variable that they all hold.
fn combine<'a, N: Numbers>(
    mut bucket: Vec<(Factor<'a, N>, SiteId)>,
    summed: Option<Variable>,
    contraction: &Contraction<'a, N>,
    code: &Code,
    context: &mut Context,
) -> Result<Option<(Factor<'a, N>, SiteId)>, Stop> {
    bucket.sort_by_cached_key(|(factor, _)| Reverse((factor.scope().len(), factor.len())));
    let site = bucket.first().map(|&(_, site)| site).unwrap_or_default();
    let one = || Factor::Rows(Table::single(N::one()));
    let mut product = bucket.pop().map_or_else(one, |(factor, _)| factor);
    if let (Some(variable), true) = (summed, bucket.is_empty()) {
        product = contraction.sum(product, variable, &mut context.meter)?;
    }
    while let Some((next, _)) = bucket.pop() {
        let tied = [product.scope(), next.scope()].concat();
        let step = match summed {
            Some(variable) if bucket.is_empty() => Step::SumOut(variable),
            Some(_) => Step::Keep,
            None => Step::Finish,
        };
        product = match contraction.product(next, product, step, &mut context.meter) {
            Ok(Some(product)) => product,
            Ok(None) => return Ok(None),
            Err(exhausted) => {
                let location = context.instance.locate(site);
                let network = contraction.network;
                return Err(too_wide(exhausted, tied, network, code, &location, context));
            }
        };
        if matches!(product, Factor::Dense(_)) {
            context.report.note(Path::Tensor, site);
        }
        context.report.largest_table = context.report.largest_table.max((product.len(), site));
    }
    Ok(Some((product, site)))
}

fn too_wide<N: Numbers>(
    exhausted: Exhausted,
    mut tied: Vec<Variable>,
    network: &Network<N>,
    code: &Code,
    location: &str,
    context: &Context,
) -> Stop {
    tied.sort_unstable();
    tied.dedup();
    let variety = |variable: &Variable| {
        let (domain, slot) = &network.variables[variable.index()];
        Variety {
            slot: *slot,
            distinct: domain.len(),
            least: domain[0],
            greatest: domain[domain.len() - 1],
        }
    };
    let names = Growth(tied.iter().map(variety).collect()).names(code, &context.instance);
    Stop::Tied(
        exhausted,
        format!(
            "\n  at {location}\n  {} values are tied together in one table: {names}",
            tied.len()
        )
        .into(),
    )
}

/// Puts each variable that some factor allows only one value into all the others, as a constant.
fn condition<N: Numbers>(factors: &mut Factors<N>, kept: &[bool]) -> Option<()> {
    let mut users = vec![Vec::new(); kept.len()];
    factors.iter().enumerate().for_each(|(index, (table, _))| {
        scope(table).for_each(|variable| users[variable.index()].push(index))
    });
    let mut pending: Vec<_> = (0..factors.len()).collect();
    while let Some(index) = pending.pop() {
        let table = &factors[index].0;
        let is_fixed = |(variable, column): &&(Variable, Column)| {
            *variable != LOSS_RANK
                && !kept[variable.index()]
                && (1..table.len()).all(|row| column.get(row) == column.get(0))
        };
        let Some((variable, value)) = table
            .columns
            .iter()
            .find(is_fixed)
            .map(|(variable, column)| (*variable, column.get(0)))
        else {
            continue;
        };
        for user in std::mem::take(&mut users[variable.index()]) {
            let table = &mut factors[user].0;
            let rows: Vec<_> = (0..table.len() as u32)
                .filter(|&row| table.value(variable, row as usize) == value)
                .collect();
            *table = table.gather(Some(&rows).filter(|rows| !rows.is_empty())?);
            table.remove(&[variable]);
            pending.push(user);
        }
    }
    Some(())
}

/// `summed` is a shared variable that the product need not hold.
pub fn multiply<N: Numbers>(
    mut left: Table<N>,
    mut right: Table<N>,
    summed: Option<Variable>,
    max_rows: usize,
    meter: &mut Meter,
) -> Result<Option<Table<N>>, Exhausted> {
    let shared: Vec<_> = scope(&right).filter(|&variable| left.find(variable).is_some()).collect();
    let both: Vec<_> = shared
        .iter()
        .map(|&variable| {
            Column::concat(&[
                (&left.column(variable), left.len()),
                (&right.column(variable), right.len()),
            ])
        })
        .collect();
    let groups = Groups::of(&both, left.len() + right.len(), meter)?;
    meter.spend(600 + 4 * groups.of_row.len())?;
    let (keys, others) = groups.of_row.split_at(left.len());
    let buckets = Buckets::of(others.iter().copied(), groups.len());
    if keys.iter().map(|&key| buckets.get(key).len()).sum::<usize>() > max_rows {
        return Err(Exhausted::Allowance);
    }
    right.columns.retain(|(variable, _)| !shared.contains(variable));
    left.remove(summed.as_slice());
    if let Some((variable, _)) =
        right.columns.first_mut().filter(|(variable, _)| *variable == LOSS_RANK)
    {
        *variable = OTHER_LOSS_RANK;
    }
    let mut product = left.join(keys, &right, &buckets, meter)?;
    if let Some(table) = product.as_mut().filter(|table| table.find(OTHER_LOSS_RANK).is_some()) {
        let (ours, theirs) = (table.column(LOSS_RANK), table.column(OTHER_LOSS_RANK));
        table.set(
            LOSS_RANK,
            Column::new((0..table.len()).map(|row| ours.get(row).max(theirs.get(row))).collect()),
        );
        table.remove(&[OTHER_LOSS_RANK]);
        table.merge(meter)?;
    }
    Ok(product)
}
