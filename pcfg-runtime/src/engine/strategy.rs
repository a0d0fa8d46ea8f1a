//! Chooses between one table and a product of kernels. Both give the same answers.
//!
//! One table is tried first, and gives up early if it grows wide. Each way then gets a larger
//! budget in turn, so a wrong guess costs a fraction of the right one.

use super::code::Code;
use super::factor::{self, Unrolled};
use super::flow::{Destination, Flow, Settings};
use super::table::{Numbers, Weights};
use super::{Context, Ending, Reason, Stop};
use crate::limits::Exhausted;

#[derive(Clone, Copy)]
enum Attempt {
    /// Gives up at so many rows with so many varying columns.
    Table(Option<(usize, usize)>),
    /// Gives up at so many rows in a table, or so much work beyond what its length calls for.
    Factored(usize, u64),
}

const ATTEMPTS: [Attempt; 6] = [
    Attempt::Table(Some((1 << 9, 6))),
    Attempt::Factored(1 << 17, 40_000_000),
    Attempt::Table(Some((1 << 19, 4))),
    Attempt::Factored(1 << 22, 400_000_000),
    Attempt::Table(None),
    Attempt::Factored(usize::MAX, u64::MAX),
];
const WHOLE_TABLE: usize = 4;
const WHOLE_PRODUCT: usize = 5;
const WORK_PER_INSTRUCTION: u64 = 4000;

/// Code, with what has been learnt about how to run it.
pub struct Runner {
    pub code: Code,
    unrolled: Option<Unrolled>,
    first_attempt: usize,
}

impl Runner {
    pub fn new(code: Code) -> Self {
        Self { code, unrolled: None, first_attempt: 0 }
    }

    pub fn run<N: Numbers>(
        &mut self,
        settings: &Settings,
        all_losses: bool,
        context: &mut Context,
    ) -> Result<Ending<N>, Stop> {
        let mut attempt = context
            .tuning
            .factoring
            .map_or(self.first_attempt, |forced| if forced { WHOLE_PRODUCT } else { WHOLE_TABLE });
        // The refusal of one table, and the last one that names the variables that are tied.
        let (mut refusal, mut tied, mut tied_in_full) = (None, None, false);
        loop {
            let outcome = match ATTEMPTS[attempt] {
                Attempt::Table(too_wide) => {
                    self.as_table(Settings { too_wide, ..settings.clone() }, context)
                }
                Attempt::Factored(rows, work) => {
                    self.as_product(settings, rows, work, all_losses, context)
                }
            };

            context.report.factored = matches!(ATTEMPTS[attempt], Attempt::Factored(..));
            let stop = match outcome {
                Ok(ending) => {
                    self.first_attempt = attempt;
                    return Ok(ending);
                }
                Err(stop) if context.tuning.factoring.is_some() => return Err(stop),
                Err(stop) => stop,
            };
            attempt = match (stop, context.report.factored) {
                (
                    stop @ (Stop::Exhausted(
                        Exhausted::Cancelled | Exhausted::Time(_) | Exhausted::Work(_),
                        _,
                    )
                    | Stop::Tied(
                        Exhausted::Cancelled | Exhausted::Time(_) | Exhausted::Work(_),
                        _,
                    )),
                    _,
                ) if refusal.is_none() => return Err(stop),
                (stop @ Stop::Exhausted(Exhausted::Stores(_) | Exhausted::Memory(_), _), false) => {
                    refusal = Some(stop);
                    if tied_in_full { ATTEMPTS.len() } else { WHOLE_PRODUCT }
                }
                (
                    stop @ (Stop::Exhausted(Exhausted::Cancelled, _)
                    | Stop::Tied(Exhausted::Cancelled, _)),
                    _,
                ) => return Err(stop),
                (Stop::Tied(exhausted, names), _) => {
                    (tied, tied_in_full) =
                        (Some((exhausted, names)), exhausted != Exhausted::Allowance);
                    attempt + 1
                }
                (Stop::Declined(Reason::TooWide), _) | (Stop::Exhausted(..), true) => attempt + 1,
                (stop, _) => return Err(stop),
            };
            if attempt == ATTEMPTS.len() {
                return Err(match (refusal, tied) {
                    (Some(_), Some((exhausted, names))) if tied_in_full => {
                        Stop::Tied(exhausted, names)
                    }
                    (Some(refusal), _) => refusal,
                    // A later round outgrew the product that served an earlier one.
                    (None, _) => {
                        self.first_attempt = WHOLE_TABLE;
                        return self.run(settings, all_losses, context);
                    }
                });
            }
        }
    }

    fn as_table<N: Numbers>(
        &self,
        settings: Settings,
        context: &mut Context,
    ) -> Result<Ending<N>, Stop> {
        let mut ending = Ending { accepted: None, losses: Vec::new() };
        for (place, table) in Flow::<N>::new(context, &self.code, settings).whole()? {
            match place {
                Destination::Lost(loss) => ending.losses.push((loss, table.weights.total())),
                _ => ending.accepted = Some(table),
            }
        }
        Ok(ending)
    }

    fn as_product<N: Numbers>(
        &mut self,
        settings: &Settings,
        rows: usize,
        work: u64,
        all_losses: bool,
        context: &mut Context,
    ) -> Result<Ending<N>, Stop> {
        let unrolled = match &mut self.unrolled {
            Some(unrolled) => unrolled,
            empty => {
                empty.insert(context.within(work, |context| Unrolled::of(&self.code, context))?)
            }
        };
        let work = work.saturating_add(WORK_PER_INSTRUCTION * unrolled.len() as u64);
        context
            .within(work, |context| factor::evaluate(unrolled, settings, rows, all_losses, context))
    }
}
