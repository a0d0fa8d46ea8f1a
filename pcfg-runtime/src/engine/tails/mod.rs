//! Proves things about the runs that lie beyond any frontier.
//!
//! | Module | Proves |
//! | --- | --- |
//! | [`mod@envelope`] | how large the result can be, and so how much a tail can add to a mean |
//! | [`escape`] | how unlikely a run is to leave a loop, once it is far out |
//! | [`walk`] | where a run comes back to, in a loop with one unbounded slot, and whether in finite mean time |
//! | [`endless`] | that a loop has infinitely many stores |
//!
//! The first two rest on a [`certificate`]. To find one, [`steering`] strips a loop to what decides its
//! length, [`chart`] gives its slots [`roles`] and draws its [`graph`], and [`search`] solves a linear
//! program, with ever more [`borders`]. [`sizes`] and [`terms`] turn numbers of rounds into sizes of values.
//!
//! Every proof has a budget of work, and is simply missing if that runs out. `Tuning::tails` turns
//! them all off.

mod borders;
mod certificate;
mod chart;
mod constants;
mod describe;
mod endless;
mod envelope;
mod escape;
mod graph;
mod known;
mod overflow;
mod rates;
mod roles;
mod search;
mod simplex;
mod sizes;
mod steering;
mod terms;
#[cfg(test)]
mod tests;
mod trials;
mod walk;

pub(super) use endless::is_endless;
pub(super) use envelope::envelope;
pub(super) use escape::Escape;
pub(super) use overflow::overflows_late;
pub(super) use walk::{Drift, Landing, Walk};

/// A slot with up to so many values is listed, in a first search and in a second.
const FEW_VALUES: usize = 16;
const MANY_VALUES: usize = 2048;
