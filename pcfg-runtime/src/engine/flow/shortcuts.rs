//! The ways to take a table past an instruction, other than stepping it.

use super::passage::Passage;
use super::{
    Flow, blocks, chain, convolution, cutting, horizon, kernel, mixture, transition, trimming,
    weighing,
};
use crate::engine::Stop;
use crate::engine::code::{Effect, Instr, Pc};
use crate::engine::table::{Numbers, Table};

/// What a shortcut did with the table that it was offered.
pub(super) enum Offer<N: Numbers> {
    /// All its mass now waits at later positions, or is lost.
    Taken,
    /// Its mass is still at the same position, but for any that was lost.
    Declined(Table<N>),
}

type Shortcut<N> = fn(&mut Flow<N>, Pc, Table<N>, &mut Passage<N>) -> Result<Offer<N>, Stop>;

/// Those that are offered a table of so many rows, in order.
#[inline]
pub(super) fn at<N: Numbers>(instr: &Instr, rows: usize) -> [&'static [Shortcut<N>]; 2] {
    let for_loop: &[Shortcut<N>] = match (instr.heads, &instr.effect) {
        (Some(_), _) => &[trimming::offer, kernel::offer, chain::offer],
        (None, Effect::Branch(_)) => &[kernel::offer],
        (None, _) => &[],
    };
    let for_effect: &[Shortcut<N>] = match instr.effect {
        Effect::Repeat => &[cutting::offer, horizon::offer],
        Effect::Draw { .. } if rows >= convolution::MANY_ROWS => {
            &[trimming::offer, convolution::offer, transition::offer, mixture::offer, blocks::offer]
        }
        Effect::Draw { .. } => {
            &[trimming::offer, transition::offer, convolution::offer, mixture::offer, blocks::offer]
        }
        Effect::Score(_) => &[weighing::offer],
        Effect::None | Effect::Store(_) | Effect::Observe | Effect::Branch(_) => &[],
    };
    [for_loop, for_effect]
}
