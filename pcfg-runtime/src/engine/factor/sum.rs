//! Sums a network's product into the mass that is accepted and the mass of each loss.
//!
//! A run counts for its first loss only. Lost runs go on through later kernels with arbitrary
//! values, and each kernel's rows sum to 1, so they keep their weight. Earlier losses have greater
//! ranks, and a product keeps the greater rank, so the first is the one that remains.

use super::Factors;
use super::eliminate::{LOSS_RANK, eliminate};
use super::network::{Kernel, Network, Value};
use crate::engine::code::Code;
use crate::engine::flow::{Loss, Settings};
use crate::engine::table::{Column, Groups, Numbers, Table, Weights};
use crate::engine::{Context, Ending, Stop, tally};
use crate::error::Error;

pub struct Sum<'a, N: Numbers> {
    pub network: &'a Network<N>,
    pub code: &'a Code,
    pub settings: &'a Settings,
    pub max_rows: usize,
    /// What each `Loss::Faulted` stands for.
    pub faults: &'a [Error],
}

#[derive(Clone, Copy, PartialEq)]
enum Rejections {
    /// Those that follow each other share a rank, which keeps the tables small.
    Together,
    BySite,
}

impl<N: Numbers> Sum<'_, N> {
    pub fn ending(&self, all_losses: bool, context: &mut Context) -> Result<Ending<N>, Stop> {
        if !self.losses().all(|loss| matches!(loss, Loss::Rejected(_))) {
            return self.with_losses(Rejections::Together, context);
        }
        // The accepted rows alone prune best, and the rejected mass is their complement.
        let Some(accepted) = self.accepted(context)? else {
            // Nothing is accepted, and the user will want to know which observation is to blame.
            return self.with_losses(Rejections::BySite, context);
        };
        let mut losses = Vec::new();
        if all_losses && let Some(loss) = self.losses().next() {
            match self.mass(&accepted).complement() {
                Some(rejected) => losses.push((loss, rejected)),
                None => return self.with_losses(Rejections::Together, context),
            }
        }
        Ok(Ending { accepted: Some(accepted), losses })
    }

    fn losses(&self) -> impl Iterator<Item = Loss> {
        self.network.kernels.iter().flat_map(|kernel| &kernel.lost).map(|(loss, _)| *loss)
    }

    /// The probability in a table, without the moments of counters.
    fn mass(&self, table: &Table<N>) -> N {
        if self.settings.counting.has_layers() {
            table.gather(&tally::probability_rows(table)).weights.total()
        } else {
            table.weights.total()
        }
    }

    fn accepted(&self, context: &mut Context) -> Result<Option<Table<N>>, Stop> {
        let factor = |kernel: &Kernel<N>| Some((kernel.accepted.clone()?, kernel.site));
        let Some(factors) = self.network.kernels.iter().map(factor).collect() else {
            return Ok(None);
        };
        let product = eliminate(factors, self.network, self.code, self.max_rows, context)?;
        Ok(product.map(|table| self.network.result(&table)))
    }

    fn with_losses(
        &self,
        rejections: Rejections,
        context: &mut Context,
    ) -> Result<Ending<N>, Stop> {
        let (distinct, ranks) = self.rank_losses(rejections);
        let factors = self.ranked_factors(ranks, context)?;
        let mut ending = Ending { accepted: None, losses: Vec::new() };
        let Some(product) = eliminate(factors, self.network, self.code, self.max_rows, context)?
        else {
            return Ok(ending);
        };
        let ranks = product.column(LOSS_RANK);
        let all = self.network.result(&product);
        for first in Groups::of([&ranks], all.len(), &mut context.meter)?.firsts {
            let rank = ranks.get(first as usize);
            let rows: Vec<_> =
                (0..all.len() as u32).filter(|&row| ranks.get(row as usize) == rank).collect();
            let table = all.gather(&rows);
            match distinct.get(distinct.len() - rank as usize) {
                None => ending.accepted = Some(table),
                Some(Loss::Faulted(fault)) => {
                    return Err(self.faults[fault.index()].clone().into());
                }
                Some(&loss) => ending.losses.push((loss, self.mass(&table))),
            }
        }
        Ok(ending)
    }

    /// The losses that are told apart, in order, and a rank for each lost table. Ranks count down
    /// to 1, which leaves 0 for an accepted run.
    fn rank_losses(&self, rejections: Rejections) -> (Vec<Loss>, Vec<i64>) {
        let mut distinct: Vec<Loss> = Vec::new();
        let mut positions = Vec::new();
        for loss in self.losses() {
            let alike = |&last: &Loss| {
                let both_rejected = matches!((last, loss), (Loss::Rejected(_), Loss::Rejected(_)));
                last == loss || (both_rejected && rejections == Rejections::Together)
            };
            if !distinct.last().is_some_and(alike) {
                distinct.push(loss);
            }
            positions.push(distinct.len() - 1);
        }
        let ranks = positions.iter().map(|position| (distinct.len() - position) as i64).collect();
        (distinct, ranks)
    }

    /// Each kernel with its lost rows too.
    fn ranked_factors(&self, ranks: Vec<i64>, context: &mut Context) -> Result<Factors<N>, Stop> {
        let mut ranks = ranks.into_iter();
        let mut factors = Vec::new();
        for Kernel { accepted, lost, outputs, site, .. } in &self.network.kernels {
            let mut parts: Vec<_> = accepted.iter().cloned().collect();
            for ((_, table), rank) in lost.iter().zip(&mut ranks) {
                let mut table = table.clone();
                table.set(LOSS_RANK, Column::Same(rank));
                for &output in outputs {
                    let arbitrary = self.network.domain(Value::Variable(output))[0];
                    table.set(output, Column::Same(arbitrary));
                }
                parts.push(table);
            }
            let mut table = Table::concat(parts, &mut context.meter)?;
            table.merge(&mut context.meter)?;
            factors.push((table, *site));
        }
        Ok(factors)
    }
}
