//! Computes the least fixed point of H, fast.
//!
//! [`flatten`] turns the graph into [`code`], [`analysis`] slices it, and [`tally`] takes its
//! counters out. [`strategy`] then runs it as one table ([`flow`]) or as a product ([`factor`]).

mod analysis;
mod bags;
mod code;
mod drawing;
mod elements;
mod factor;
mod flatten;
mod flow;
mod interface;
mod measure;
mod pools;
mod prepare;
mod report;
mod simplify;
mod stop;
mod strategy;
mod symbolic;
mod table;
mod tails;
mod tally;
#[cfg(test)]
mod tests;

use pcfg_ir::NodeId;
use rustc_hash::FxHashSet;

pub use drawing::exact_law_of_piece;
pub use interface::{Engine, Reach};
pub use measure::{Measure, Subject};
pub use report::{Finding, Path, Report};
pub use table::Numbers;

use crate::instance::Instance;
use crate::limits::Meter;
use analysis::Slicing;
use code::Pool;
use flow::Loss;
use stop::{FaultyRows, Reason, Stop};
use table::Table;

/// Forces the engine's choices, so that tests can hold each path against the others.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct Tuning {
    pub slicing: Option<bool>,
    /// Orders linear systems by nested dissection.
    pub dissection: Option<bool>,
    /// Eliminates floats through a matrix product.
    pub blocked_fronts: Option<bool>,
    pub factoring: Option<bool>,
    pub kernels: Option<bool>,
    pub counters: Option<bool>,
    pub convolutions: Option<bool>,
    /// Drops rows that are negligible beside the unexplored mass.
    pub trimming: Option<bool>,
    /// Takes a table through a draw a few rows, or one component of a mixture, at a time.
    pub blocks: Option<bool>,
    /// Off, a product has a variable for each copy and each packed index.
    pub renaming: Option<bool>,
    /// Whether a product in floats multiplies arrays in place of rows.
    pub tensors: Option<bool>,
    /// Off, a loop's number of rounds does not bound what it adds up.
    pub trips: Option<bool>,
    /// Off, an update at a random index reads its whole array.
    pub elements: Option<bool>,
    /// On, an array of any length is kept as a histogram wherever that is right.
    pub bags: Option<bool>,
    /// On, a loop of any length may be replaced by the moments of its sum.
    pub sums: Option<bool>,
    /// On, a `uniform` of any width may be replaced by smaller draws.
    pub wide_draws: Option<bool>,
    /// On, a sorted array of independent, equal draws is gone through face by face, however short.
    pub pools: Option<bool>,
    /// Many rounds of a counted loop at once, as a power of a matrix.
    pub powers: Option<bool>,
    /// A counter's values, listed by moving one vector through its loop.
    pub ladders: Option<bool>,
    /// Off, a model's Rust is called wherever it can be.
    pub plain_forms: Option<bool>,
    /// Off, each float in a captured array becomes a fraction at once.
    pub raw_floats: Option<bool>,
    /// On, marginals come from two passes where they can. Off, each is a question of its own.
    pub two_passes: Option<bool>,
    /// Off, a variable is counted past the last value that a test tells apart.
    pub saturation: Option<bool>,
    /// Off, nothing is proved of the runs beyond a frontier. On, a walk is solved however light its tail.
    pub tails: Option<bool>,
    /// Cuts every solved loop this many bits deep, once, however wide the answer is then.
    pub frontier: Option<f64>,
}

impl Tuning {
    fn slicing(self) -> Slicing {
        if self.slicing == Some(false) { Slicing::Off } else { Slicing::On }
    }
}

/// What every part of the engine shares while one question is answered.
struct Context<'m> {
    instance: Instance<'m>,
    pool: Pool,
    meter: Meter<'m>,
    tuning: Tuning,
    report: Report,
    /// Loops that were followed well past their frontier, and did not end.
    endless: FxHashSet<NodeId>,
    /// Loops from which no run was proved to escape.
    without_escape: FxHashSet<NodeId>,
    calls: drawing::Calls,
    dice: pools::Dice,
}

impl Context<'_> {
    /// Allows an attempt only so much work.
    fn within<T>(&mut self, work: u64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let allowance = self.meter.restrict(work);
        let outcome = attempt(self);
        self.meter.restore(allowance);
        outcome
    }
}

/// Where all the mass went.
struct Ending<N: Numbers> {
    accepted: Option<Table<N>>,
    losses: Vec<(Loss, N)>,
}
