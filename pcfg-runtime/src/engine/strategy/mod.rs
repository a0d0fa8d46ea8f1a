//! Chooses how to run code. Every strategy gives the same answers, so the choice is one of cost.
//!
//! Nobody knows beforehand which strategy is cheap, so [`attempts`] lists each several times with
//! growing budgets, and [`turns`] goes down the list. A wrong guess then costs about as much as the
//! next budget of the right one. This is dovetailing, as in Luby, Sinclair and Zuckerman (1993).
//!
//! To add a strategy, implement [`Attempt`] in a module of its own and list it in [`attempts`].

mod one_table;
mod product;
mod turns;

use super::code::Code;
use super::factor::Unrolled;
use super::flow::{Loss, Settings};
use super::table::Numbers;
use super::{Context, Ending, Reason, Stop, Tuning};
use one_table::OneTable;
use product::Product;
use turns::{Entry, Verdict};

/// In the order in which they are made.
fn attempts<'a, N: Numbers>() -> Vec<&'a dyn Attempt<N>> {
    vec![
        &OneTable::Small,
        &Early(Product::UpTo { rows: 1 << 12, work: 300_000 }),
        &Early(OneTable::Within { work: 8_000_000 }),
        &Early(Product::UpTo { rows: 1 << 17, work: 4_000_000 }),
        &Early(OneTable::Within { work: 32_000_000 }),
        &Product::UpTo { rows: 1 << 17, work: 40_000_000 },
        &OneTable::UpTo { rows: 1 << 19, varying: 4 },
        &Product::UpTo { rows: 1 << 22, work: 400_000_000 },
        &OneTable::Whole,
        &Product::Whole,
    ]
}

/// A strategy with a budget.
trait Attempt<N: Numbers> {
    fn entry(&self, code: &Code, tuning: Tuning) -> Entry;

    fn make(&self, task: &mut Task, context: &mut Context) -> Verdict<Ending<N>>;
}

/// An attempt with a small budget, made only where the store is short. A long store that outgrows
/// the first table is seldom served by a slightly larger one, so this would only delay its product.
struct Early<A>(A);

const FEW_SLOTS: usize = 32;

impl<N: Numbers, A: Attempt<N>> Attempt<N> for Early<A> {
    fn entry(&self, code: &Code, tuning: Tuning) -> Entry {
        let entry = self.0.entry(code, tuning);
        Entry { allowed: entry.allowed && code.slots.len() <= FEW_SLOTS, ..entry }
    }

    fn make(&self, task: &mut Task, context: &mut Context) -> Verdict<Ending<N>> {
        // With little work left, loops are cut and judged endless sooner. Neither may shape the answer.
        let was_cut =
            |ending: &Ending<N>| ending.losses.iter().any(|(loss, _)| *loss == Loss::Unexplored);
        let endless = context.endless.clone();
        let verdict = self.0.make(task, context);
        context.endless = endless;
        match verdict {
            Verdict::Answered(ending) if was_cut(&ending) => {
                Verdict::Declined(Stop::Declined(Reason::TooWide))
            }
            verdict => verdict,
        }
    }
}

/// What an attempt is asked to do.
struct Task<'a> {
    code: &'a Code,
    settings: &'a Settings,
    /// Unless this is set, the rejected mass may be left out.
    all_losses: bool,
    learnt: &'a mut Learnt,
}

/// What attempts keep for later ones on the same code.
#[derive(Default)]
struct Learnt {
    unrolled: Option<Unrolled>,
}

/// Code, with what has been learnt about how to run it.
pub struct Runner {
    pub code: Code,
    learnt: Learnt,
    /// The position of the attempt that answered last. The next run starts there.
    winner: usize,
}

impl Runner {
    pub fn new(code: Code) -> Self {
        Self { code, learnt: Learnt::default(), winner: 0 }
    }

    pub fn run<N: Numbers>(
        &mut self,
        settings: &Settings,
        all_losses: bool,
        context: &mut Context,
    ) -> Result<Ending<N>, Stop> {
        let attempts = attempts::<N>();
        let entries: Vec<_> =
            attempts.iter().map(|each| each.entry(&self.code, context.tuning)).collect();
        let mut task = Task { code: &self.code, settings, all_losses, learnt: &mut self.learnt };
        let make = |position: usize| attempts[position].make(&mut task, context);
        let (winner, ending) = turns::take(&entries, self.winner, make)?;
        self.winner = winner;
        Ok(ending)
    }
}
