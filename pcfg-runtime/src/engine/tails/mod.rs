//! Proves things about the runs that lie beyond any frontier.
//!
//! | Module | Proves |
//! | --- | --- |
//! | [`mod@envelope`] | how large the result can be, and so how much a tail can add to a mean |
//!
//! It rests on a [`certificate`]. To find one, [`steering`] strips a loop to what decides its
//! length, [`chart`] gives its slots [`roles`] and draws its [`graph`], and [`search`] solves a linear
//! program. [`sizes`] and [`terms`] turn numbers of rounds into sizes of values.
//!
//! Every proof has a budget of work, and is simply missing if that runs out. `Tuning::tails` turns
//! them all off.

mod certificate;
mod chart;
mod describe;
mod envelope;
mod graph;
mod rates;
mod roles;
mod search;
mod simplex;
mod sizes;
mod steering;
mod terms;

pub(super) use envelope::envelope;

/// A slot with up to so many values is listed, in a first search and in a second.
const FEW_VALUES: usize = 16;
const MANY_VALUES: usize = 2048;
