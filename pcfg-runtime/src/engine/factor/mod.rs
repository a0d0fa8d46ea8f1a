//! Factored evaluation: a program as a product of small kernels, summed in a good order.
//!
//! ω is linear and composes along postdominators, so each region is a kernel from the values that
//! it reads to those that it writes. A kernel meets inputs that never occur together, so its
//! faults are outcomes with weights, and count only where the weight turns out positive.

mod eliminate;
mod network;
mod order;
mod split;
pub(super) mod unroll;

use pcfg_ir::SiteId;

use super::analysis::{Sliced, slice};
use super::code::{Code, Instr};
use super::flow::{Flow, Loss, Settings};
use super::table::{Column, Groups, Numbers, Table, Weights};
use super::{Context, Ending, Reason, Stop};
use crate::engine::tally;
use eliminate::{LOSS_RANK, eliminate};
use network::{Kernel, Network, Value};

/// Code whose counted loops are unrolled and whose instructions each touch few slots.
pub struct Unrolled {
    code: Code,
    sliced: Sliced,
}

impl Unrolled {
    pub fn of(code: &Code, context: &mut Context) -> Result<Self, Stop> {
        if has_side_entry(code) {
            return Err(Stop::Declined(Reason::TooWide));
        }
        let mut code = unroll::unroll(code, context)?;
        let sliced = slice(&mut code, context.tuning.slicing(), None, &mut context.meter)?;
        Ok(Self { code, sliced })
    }

    pub fn len(&self) -> usize {
        self.code.instrs.len()
    }
}

/// A cycle that can be entered in its middle cannot be cut out as one piece.
fn has_side_entry(code: &Code) -> bool {
    let mut earliest_source: Vec<_> = (0..=code.instrs.len()).collect();
    for (index, instr) in code.instrs.iter().enumerate() {
        instr.successors().for_each(|next| {
            earliest_source[next.index()] = earliest_source[next.index()].min(index)
        });
    }
    let entered = |(head, instr): (usize, &Instr)| {
        instr.heads.is_some_and(|own| {
            earliest_source[head + 1..own.end.index()].iter().any(|&source| source < head)
        })
    };
    code.instrs.iter().enumerate().any(entered)
}

/// No table may pass `max_rows`. The rejected mass may be left out unless `all_losses` is set.
pub fn evaluate<N: Numbers>(
    unrolled: &Unrolled,
    settings: &Settings,
    max_rows: usize,
    all_losses: bool,
    context: &mut Context,
) -> Result<Ending<N>, Stop> {
    let code = &unrolled.code;
    let mut flow = Flow::<N>::new(
        context,
        code,
        Settings { keep_faults: true, too_wide: Some((max_rows, 0)), ..settings.clone() },
    );
    let network = Network::build(&mut flow, unrolled, settings, max_rows)?;
    let faults = std::mem::take(&mut flow.faults);
    let losses = || network.kernels.iter().flat_map(|kernel| &kernel.lost).map(|(loss, _)| *loss);
    let plain = |table: &Table<N>| {
        if settings.counting.has_layers() {
            table.gather(&tally::probability_rows(table))
        } else {
            table.clone()
        }
    };

    // Evidence alone prunes best, and the rest is its complement if all of that is rejected.
    let mut by_site = false;
    if losses().all(|loss| matches!(loss, Loss::Rejected(_))) {
        let factors = network
            .kernels
            .iter()
            .map(|kernel| kernel.accepted.clone().map(|table| (table, kernel.site)))
            .collect::<Option<_>>();
        let accepted = factors
            .map(|factors| eliminate(factors, &network, code, max_rows, context))
            .transpose()?
            .flatten();
        if let Some(accepted) = accepted.map(|table| network.result(&table)) {
            let rejected = losses()
                .next()
                .filter(|_| all_losses)
                .map(|loss| Some((loss, plain(&accepted).weights.total().complement()?)));
            if !matches!(rejected, Some(None)) {
                return Ok(Ending {
                    accepted: Some(accepted),
                    losses: rejected.flatten().into_iter().collect(),
                });
            }
        } else {
            by_site = true;
        }
    }
    let (factors, ranked) = with_losses(&network, by_site, context)?;
    let mut ending = Ending { accepted: None, losses: Vec::new() };
    let Some(all) = eliminate(factors, &network, code, max_rows, context)? else {
        return Ok(ending);
    };
    let (rank_column, all) = (all.column(LOSS_RANK), network.result(&all));
    for first in Groups::of([&rank_column], all.len(), &mut context.meter)?.firsts {
        let own = rank_column.get(first as usize);
        let rows = all.gather(
            &(0..all.len() as u32)
                .filter(|&row| rank_column.get(row as usize) == own)
                .collect::<Vec<_>>(),
        );
        match ranked.get(ranked.len() - own as usize) {
            None => ending.accepted = Some(rows),
            Some(Loss::Faulted(fault)) => return Err(faults[fault.index()].clone().into()),
            Some(&loss) => ending.losses.push((loss, plain(&rows).weights.total())),
        }
    }
    Ok(ending)
}

type Factors<N> = Vec<(Table<N>, SiteId)>;

/// Each kernel with its lost rows too, which go on with arbitrary values. A run's fate is its first
/// loss: the losses are listed in order, and counted down so that the first is the greatest.
fn with_losses<N: Numbers>(
    network: &Network<N>,
    by_site: bool,
    context: &mut Context,
) -> Result<(Factors<N>, Vec<Loss>), Stop> {
    let mut ranked: Vec<Loss> = Vec::new();
    let mut ranks = Vec::new();
    for (loss, _) in network.kernels.iter().flat_map(|kernel| &kernel.lost) {
        let alike = |last: &Loss| {
            last == loss
                || (!by_site && matches!((last, loss), (Loss::Rejected(_), Loss::Rejected(_))))
        };
        if !ranked.last().is_some_and(alike) {
            ranked.push(*loss);
        }
        ranks.push(ranked.len() - 1);
    }
    let mut ranks = ranks.into_iter();
    let mut factors = Vec::new();
    for Kernel { accepted, lost, outputs, site, .. } in &network.kernels {
        let lost = lost.iter().zip(&mut ranks).map(|((_, table), rank)| {
            let mut table = table.clone();
            table.set(LOSS_RANK, Column::Same((ranked.len() - rank) as i64));
            outputs.iter().for_each(|&output| {
                table.set(output, Column::Same(network.domain(Value::Variable(output))[0]))
            });
            table
        });
        let mut table =
            Table::concat(accepted.iter().cloned().chain(lost).collect(), &mut context.meter)?;
        table.merge(&mut context.meter)?;
        factors.push((table, *site));
    }
    Ok((factors, ranked))
}
