//! Variable elimination over sparse tables (Zhang and Poole, 1994).
//!
//! The result is the same in any order, because a sum over a variable moves past every factor that
//! does not hold it. The order decides only how large the tables grow.

use super::Factors;
use super::network::{Network, Variable};
use super::order::min_fill;
use crate::engine::code::{Code, Slot};
use crate::engine::flow::{Growth, Variety};
use crate::engine::table::{Buckets, Column, Groups, Numbers, Table};
use crate::engine::{Context, Stop};
use crate::limits::{Exhausted, Meter};

/// The rank of a run's first loss, or 0 if it has none. Where two tables meet, the greater counts.
pub const LOSS_RANK: Variable = Slot(0);
/// The right table's rank, for the length of one join.
const OTHER_LOSS_RANK: Variable = Slot(1);

fn scope<N: Numbers>(table: &Table<N>) -> impl Iterator<Item = Variable> {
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
    let mut buckets: Vec<Factors<N>> = vec![Vec::new(); order.len() + 1];
    let first_turn = |table: &Table<N>| {
        scope(table).map(|variable| turn[variable.index()]).min().unwrap_or(order.len())
    };
    factors.into_iter().for_each(|factor| buckets[first_turn(&factor.0)].push(factor));
    // The products that wait in each bucket.
    let mut memory = vec![context.meter.reservation(); order.len() + 1];
    for position in 0..=order.len() {
        let mut bucket = std::mem::take(&mut buckets[position]);
        bucket.sort_by_key(|(table, _)| std::cmp::Reverse((table.columns.len(), table.len())));
        let site = bucket.first().map(|&(_, site)| site).unwrap_or_default();
        let mut product = bucket.pop().map_or_else(|| Table::single(N::one()), |(table, _)| table);
        while let Some((next, _)) = bucket.pop() {
            let tied: Vec<_> = scope(&product).chain(scope(&next)).collect();
            let summed = order
                .get(position)
                .filter(|_| bucket.is_empty())
                .map(|&variable| Slot::new(variable));
            product = match multiply(next, product, summed, max_rows, &mut context.meter) {
                Ok(Some(product)) => product,
                Ok(None) => return Ok(None),
                Err(exhausted) => {
                    return Err(too_wide(
                        exhausted,
                        tied,
                        network,
                        code,
                        &context.instance.locate(site),
                        context,
                    ));
                }
            };
            context.report.largest_table = context.report.largest_table.max((product.len(), site));
        }
        let Some(&variable) = order.get(position) else { return Ok(Some(product)) };
        product.remove(&[Slot::new(variable)]);
        product.merge(&mut context.meter)?;
        memory[position].resize(0);
        memory[first_turn(&product)].grow(product.bytes());
        buckets[first_turn(&product)].push((product, site));
    }
    Ok(None)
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
