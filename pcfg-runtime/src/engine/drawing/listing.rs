//! A callee's table, from an engine of its own that runs on the caller's meter.
//!
//! The table is not normalized: what the callee rejects, or never finishes, is the caller's loss.

use dashu_ratio::RBig;

use super::{Caller, Shares, not_exact, row_bytes};
use crate::engine::table::Numbers;
use crate::engine::{Engine, Reach, Stop, Subject};
use crate::error::Error;
use crate::instance::Data;
use crate::native::draws::Callee;
use crate::number::{Float, Ratio, Weight};

/// Of making an engine, beyond what it counts itself.
const ENGINE_WORK: usize = 20_000;

/// A relative error that is well within the digits that are promised.
const PILED_ERROR: f64 = 3e-11;

pub enum Listing {
    Exact(Shares<Data, RBig>),
    Rounded(Shares<Data, Float>),
}

impl Listing {
    /// Exact unless the caller has a depth. A callee's own error is a [`Stop::Failed`].
    pub fn of(callee: &Callee, caller: &mut Caller) -> Result<Self, Stop> {
        caller.meter.spend(ENGINE_WORK)?;
        let (depth, tuning, calls) = (caller.depth, caller.tuning, caller.calls);
        let listing = Engine::serve(&callee.0, caller.meter, tuning, |engine| {
            engine.share(calls);
            match depth {
                None => {
                    list::<Ratio>(engine, None).map(|all| Self::Exact(all.map(Ratio::to_fraction)))
                }
                Some(_) => list(engine, depth).map(Self::Rounded),
            }
        });
        listing.map_err(|error| error.exhausted().map_or_else(|| error.into(), Stop::from))
    }

    /// What is known of a callee that has not been looked at.
    pub fn unknown() -> Self {
        Self::Rounded(Shares { unexplored: Float::one(), ..Shares::of(Vec::new()) })
    }

    /// A count of roundings doubles with each sweep of a recursion that branches, though the true
    /// error does not. So a large count is traded for a share of unexplored mass: each weight
    /// becomes the least that it can be, which is exact, and the unexplored mass the most.
    /// Later sweeps win that mass back. Gives `None` if there is nothing to trade.
    pub fn without_piled_roundings(&self) -> Option<Self> {
        let Self::Rounded(shares) = self else { return None };
        let weights = shares.values.iter().map(|(_, weight)| weight);
        let weights = weights.chain([&shares.rejected, &shares.diverged]);
        let worst = weights.map(|weight| weight.relative_error()).fold(0.0, f64::max);
        let own = shares.unexplored.relative_error();
        if worst.max(own) < PILED_ERROR || worst.max(own) > 0.01 {
            return None;
        }
        let margin = worst + 4.0 * f64::EPSILON;
        let least = shares.map(|weight| weight.times(&Float::new(1.0 - margin)).with_roundings(0));
        let most = shares.unexplored.times(&Float::new(1.0 + 2.0 * own + 4.0 * f64::EPSILON));
        let unexplored = Float::sum([most, Float::new(3.0 * margin)]).with_roundings(0);
        Some(Self::Rounded(Shares { unexplored, ..least }))
    }

    pub fn unexplored(&self) -> Float {
        match self {
            Self::Exact(_) => Float::ZERO,
            Self::Rounded(shares) => shares.unexplored,
        }
    }

    pub fn bytes(&self) -> usize {
        let of_value = |value| row_bytes(std::slice::from_ref(value), &Float::ZERO);
        match self {
            Self::Exact(shares) => {
                let row = |(value, chance)| of_value(value) + crate::number::bits(chance) / 4;
                shares.values.iter().map(|(value, chance)| row((value, chance))).sum()
            }
            Self::Rounded(shares) => shares.values.iter().map(|(value, _)| of_value(value)).sum(),
        }
    }
}

/// Widens the cap on counters until the table is whole, or what is left lies beyond the depth.
fn list<N: Numbers>(engine: &mut Engine, depth: Option<f64>) -> Result<Shares<Data, N>, Error> {
    let mut reach = Reach { depth, cap: engine.first_cap(Subject::Table)? };
    let mut measure = engine.measure::<N>(Subject::Table, &reach)?;
    let is_endless = !measure.totals.unlisted.is_zero() && engine.counts_without_end(depth)?;
    let floor = match (is_endless, depth) {
        (false, _) => f64::NEG_INFINITY,
        (true, Some(depth)) => -depth,
        (true, None) => {
            return Err(not_exact("the program that is sampled has infinitely many values").into());
        }
    };
    while !measure.totals.unlisted.is_zero() && measure.totals.unlisted.log2() >= floor {
        reach.cap *= RBig::from(2);
        measure = engine.measure(Subject::Table, &reach)?;
    }
    Ok(Shares {
        unexplored: measure.totals.unknown(),
        values: measure.values,
        rejected: measure.totals.rejected,
        diverged: measure.totals.diverged,
    })
}
