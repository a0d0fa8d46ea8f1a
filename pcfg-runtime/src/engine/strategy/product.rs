//! The strategy that unrolls the code and sums a product of kernels, with [`factor`].

use super::turns::{Detail, Entry, Verdict};
use super::{Attempt, Task};
use crate::engine::code::Code;
use crate::engine::factor::{self, Unrolled};
use crate::engine::table::Numbers;
use crate::engine::{Context, Ending, Reason, Stop, Tuning};
use crate::limits::Exhausted;

/// Long code gets this much more, since even its cheapest product has a kernel for each piece.
const WORK_PER_INSTRUCTION: u64 = 4000;

pub enum Product {
    /// Declines at more rows in a table, or at so much work beyond what the length calls for.
    UpTo {
        rows: usize,
        work: u64,
    },
    Whole,
}

impl<N: Numbers> Attempt<N> for Product {
    fn entry(&self, code: &Code, tuning: Tuning) -> Entry {
        // A product runs each piece on values that no run may have, so its panics must be caught.
        let is_safe = cfg!(panic = "unwind") || !code.has_pieces();
        Entry {
            strategy: "product",
            last_resort: matches!(self, Self::Whole),
            allowed: is_safe && tuning.factoring != Some(false),
        }
    }

    fn make(&self, task: &mut Task, context: &mut Context) -> Verdict<Ending<N>> {
        context.report.factored = true;
        let (rows, work) = match *self {
            Self::UpTo { rows, work } => (rows, work),
            Self::Whole => (usize::MAX, u64::MAX),
        };
        evaluate(task, rows, work, context).map_or_else(judge, Verdict::Answered)
    }
}

fn evaluate<N: Numbers>(
    task: &mut Task,
    rows: usize,
    work: u64,
    context: &mut Context,
) -> Result<Ending<N>, Stop> {
    let unrolled = match &mut task.learnt.unrolled {
        Some(unrolled) => unrolled,
        empty @ None => {
            let unrolled = context.within(work, |context| Unrolled::of(task.code, context))?;
            empty.insert(unrolled)
        }
    };
    let work = work.saturating_add(WORK_PER_INSTRUCTION * unrolled.len() as u64);
    let allowance = factor::Allowance { rows, work };
    factor::evaluate(unrolled, task.settings, allowance, task.all_losses, context)
}

fn judge<T>(stop: Stop) -> Verdict<T> {
    use Exhausted::{Allowance, Cancelled};
    match stop {
        Stop::Failed(_)
        | Stop::Fault(_)
        | Stop::Faults(_)
        | Stop::Declined(Reason::NotAffine | Reason::TooManySlots) => Verdict::Final(stop),
        Stop::Exhausted(Cancelled, _) | Stop::Tied(Cancelled, _) => Verdict::Final(stop),
        Stop::Declined(Reason::TooWide)
        | Stop::Exhausted(Allowance, _)
        | Stop::Tied(Allowance, _) => Verdict::Declined(stop),
        Stop::Exhausted(..) => Verdict::RanOut(stop, Detail::Budget),
        Stop::Tied(..) => Verdict::RanOut(stop, Detail::WhatIsTied),
    }
}
