//! Finds out whether the tally has infinitely many values, so that no table can list them.
//!
//! It has if an accepted run can pass a cycle whose steps do not add up to 0, since the run can go
//! round that cycle any number of times. Each component of the chain with such a cycle is given
//! some mass in a layer of its own, and what matters is only whether any of it reaches the end.
//!
//! An infinite mean is sought in the same way, from the states at which a walk proves one.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::Steps;
use super::columns::TallyWords;
use crate::engine::code::Pool;
use crate::engine::table::{Numbers, Table};
use crate::solver::{Chain, Components};

#[derive(Clone, Copy, PartialEq)]
pub enum Sought {
    InfinitelyManyValues,
    InfiniteMean,
}

/// What a row says in a probe, where weights tell only what is possible.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Probed {
    /// Some run has this store.
    Reached,
    /// Runs have it with a tally that is as sought.
    Endless,
}

impl Probed {
    pub const COUNT: usize = 2;

    /// `None` for an endless count that has since been multiplied by 0.
    pub fn read(words: &TallyWords) -> Option<Self> {
        if words.layer == Self::Reached as i64 {
            Some(Self::Reached)
        } else {
            (words.scale != 0).then_some(Self::Endless)
        }
    }
}

/// Whether the last table of a probe shows what was sought.
pub fn is_endless<N: Numbers>(table: &Table<N>) -> bool {
    (0..table.len()).any(|row| Probed::read(&TallyWords::of(table, row)) == Some(Probed::Endless))
}

/// Whether going round some cycle of a component changes the tally.
///
/// If none does, all paths from the first state to another add the same amount. So a search notes
/// that amount for each state, and looks for an edge that disagrees.
pub(super) fn has_counting_cycle<N>(
    component: &[u32],
    components: &Components,
    chain: &Chain<N>,
    steps: &Steps,
    pool: &Pool,
) -> bool {
    let mut added = FxHashMap::default();
    added.insert(component[0], RBig::ZERO);
    let mut pending = vec![component[0]];
    while let Some(state) = pending.pop() {
        for edge in chain.edges(state) {
            let target = chain.targets[edge];
            if !components.together(state, target) {
                continue;
            }
            let reached = &added[&state] + pool.fraction(steps.word(edge));
            match added.insert(target, reached.clone()) {
                Some(known) if known != reached => return true,
                Some(_) => {}
                None => pending.push(target),
            }
        }
    }
    false
}
