//! Factored evaluation: a program as a product of small kernels, summed in a good order.
//!
//! It gives the same ending as one table, or declines. A program's meaning is linear in the weights
//! and composes along postdominators, so each region is a kernel from the values that it reads to
//! those that it writes. A kernel meets inputs that never occur together, so its faults are
//! outcomes with weights, and count only where the weight turns out positive.
//!
//! [`unroll`] gives each array element a slot, [`network`] tabulates the kernels, and [`sum`] sums
//! their product by variable elimination (Zhang and Poole, 1994).

mod contract;
mod eliminate;
mod marginals;
mod network;
mod order;
pub(super) mod specialise;
mod split;
mod sum;
mod tensor;
pub(super) mod unroll;

use pcfg_ir::SiteId;

use super::analysis::{Sliced, apply_ranges, slice};
use super::code::{Code, Effect, Instr, Slot};
use super::flow::{Flow, Settings};
use super::table::{Numbers, Table};
use super::{Context, Ending, Reason, Stop};
use network::Network;
use sum::Sum;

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
        // With each index known, ranges clear draws that they could not before, and those that
        // nothing reads are then sliced away before they are tabulated.
        let may_fault =
            |instr: &Instr| matches!(instr.effect, Effect::Draw { may_fault: true, .. });
        if context.tuning.slicing != Some(false) && code.instrs.iter().any(may_fault) {
            apply_ranges(&mut code, &context.pool, &mut context.meter)?;
        }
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

/// What an evaluation may use.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// In any one table.
    pub rows: usize,
    /// For tabulating, and as much again for summing, so that tables are seldom made twice.
    pub work: u64,
}

/// The rejected mass may be left out unless `all_losses` is set.
pub fn evaluate<N: Numbers>(
    unrolled: &Unrolled,
    settings: &Settings,
    Allowance { rows: max_rows, work }: Allowance,
    all_losses: bool,
    context: &mut Context,
) -> Result<Ending<N>, Stop> {
    let code = &unrolled.code;
    let of_kernels =
        Settings { keep_faults: true, too_wide: Some((max_rows, 0)), ..settings.clone() };
    let (network, faults) = context.within(work, |context| {
        let mut flow = Flow::<N>::new(context, code, of_kernels);
        let network = Network::build(&mut flow, unrolled, settings, max_rows);
        network.map(|network| (network, flow.faults))
    })?;
    let sum = Sum { network: &network, code, settings, max_rows, faults: &faults };
    context.within(work, |context| sum.ending(all_losses, context))
}

/// The accepted mass by the values of each element, which is some of the result's slots.
pub fn evaluate_elements<N: Numbers>(
    code: &Code,
    elements: &[&[Slot]],
    settings: &Settings,
    max_rows: usize,
    context: &mut Context,
) -> Result<Vec<Table<N>>, Stop> {
    let unrolled = Unrolled::of(code, context)?;
    let of_kernels =
        Settings { keep_faults: true, too_wide: Some((max_rows, 0)), ..settings.clone() };
    let mut flow = Flow::<N>::new(context, &unrolled.code, of_kernels);
    let network = Network::build(&mut flow, &unrolled, settings, max_rows)?;
    marginals::marginals(&network, elements, max_rows, &mut flow.context.meter)
}

type Factors<N> = Vec<(Table<N>, SiteId)>;
