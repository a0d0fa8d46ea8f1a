//! The strategy that keeps all stores in one table. It applies to any code.

use super::turns::{Detail, Entry, Verdict};
use super::{Attempt, FEW_SLOTS, Task};
use crate::engine::code::Code;
use crate::engine::flow::{Destination, Flow, Settings};
use crate::engine::table::{Numbers, Weights};
use crate::engine::{Context, Ending, Reason, Stop, Tuning};
use crate::limits::Exhausted;

pub enum OneTable {
    /// Declines at a table that has begun to grow in many columns at once.
    Small,
    /// Declines at a table with more rows than this, if so many of its columns vary.
    UpTo {
        rows: usize,
        varying: usize,
    },
    /// Declines after so much work.
    Within {
        work: u64,
    },
    Whole,
}

impl<N: Numbers> Attempt<N> for OneTable {
    fn entry(&self, _: &Code, tuning: Tuning) -> Entry {
        Entry {
            strategy: "one table",
            last_resort: matches!(self, Self::Whole),
            allowed: tuning.factoring != Some(true),
        }
    }

    fn make(&self, task: &mut Task, context: &mut Context) -> Verdict<Ending<N>> {
        context.report.factored = false;
        let result = match *self {
            Self::Small => {
                // In a long store, more columns are likely to follow.
                let varying = if task.code.slots.len() <= FEW_SLOTS { 6 } else { 5 };
                evaluate(task, Some((1 << 9, varying)), context)
            }
            Self::UpTo { rows, varying } => evaluate(task, Some((rows, varying)), context),
            Self::Within { work } => context.within(work, |context| evaluate(task, None, context)),
            Self::Whole => evaluate(task, None, context),
        };
        result.map_or_else(judge, Verdict::Answered)
    }
}

fn evaluate<N: Numbers>(
    task: &Task,
    too_wide: Option<(usize, usize)>,
    context: &mut Context,
) -> Result<Ending<N>, Stop> {
    let settings = Settings { too_wide, ..task.settings.clone() };
    let mut ending = Ending { accepted: None, losses: Vec::new() };
    for (destination, table) in Flow::<N>::new(context, task.code, settings).whole()? {
        match destination {
            Destination::Lost(loss) => ending.losses.push((loss, table.weights.total())),
            Destination::At(_) | Destination::Head(_) => ending.accepted = Some(table),
        }
    }
    Ok(ending)
}

/// Another strategy can help only where the table was too large.
fn judge<T>(stop: Stop) -> Verdict<T> {
    match stop {
        Stop::Declined(Reason::TooWide) | Stop::Exhausted(Exhausted::Allowance, _) => {
            Verdict::Declined(stop)
        }
        Stop::Exhausted(Exhausted::Stores(_) | Exhausted::Memory(_), _) => {
            Verdict::RanOut(stop, Detail::WhatGrew)
        }
        Stop::Exhausted(..)
        | Stop::Tied(..)
        | Stop::Failed(_)
        | Stop::Fault(_)
        | Stop::Faults(_)
        | Stop::Declined(Reason::NotAffine | Reason::TooManySlots) => Verdict::Final(stop),
    }
}
