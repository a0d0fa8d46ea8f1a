//! Gives the tally's mean and variance without listing its values.
//!
//! Each [`CountMoment`] goes through a loop as one layer of mass. This is exact: the moments of
//! `shift + scale * x` are linear in those of `x`, so an edge that adds to the tally only adds
//! multiples of lower moments to higher ones. These are the moments of a Markov chain with rewards
//! (Kemeny and Snell, *Finite Markov Chains*, for the number of steps).

use dashu_base::Sign;
use dashu_ratio::RBig;

use super::columns::{LAYER, SCALE};
use crate::answer::{CountFactor, CountMoment, Summand};
use crate::engine::code::Pool;
use crate::engine::table::{Numbers, Table, Weights};
use crate::solver::Lift;

/// A multiple of an old moment that is part of a new one.
pub(super) struct Share {
    pub from: CountMoment,
    pub to: CountMoment,
    pub factor: RBig,
}

pub(super) fn moment_of(word: i64) -> CountMoment {
    CountMoment::ALL[word as usize]
}

/// What a row with this value adds to the result's moments.
pub fn summand<N: Numbers>(table: &Table<N>, row: usize, value: RBig, pool: &Pool) -> Summand<N> {
    let scale = pool.fraction(table.value(SCALE, row)).clone();
    Summand::new(value, scale, moment_of(table.value(LAYER, row)), table.weights.get(row))
}

/// How the moments of `shift + scale * (up - down)` follow from those of `up - down`.
pub(super) fn shares(shift: &RBig, scale: &RBig, degree: usize) -> Vec<Share> {
    let (added, taken) = split_by_sign(shift);
    let (same, swapped) = split_by_sign(scale);
    // The new 1, `up` and `down`, each as a sum of the old three.
    let forms = [
        [RBig::ONE, RBig::ZERO, RBig::ZERO],
        [added, same.clone(), swapped.clone()],
        [taken, swapped, same],
    ];
    let part = |new: CountFactor, old: CountFactor| &forms[new as usize][old as usize];
    let mut shares = Vec::new();
    for &to in CountMoment::up_to(degree) {
        let (left, right) = to.factors();
        for from in CountMoment::ALL {
            let (a, b) = from.factors();
            let mirrored = if a == b { RBig::ZERO } else { part(left, b) * part(right, a) };
            let factor = part(left, a) * part(right, b) + mirrored;
            if !factor.is_zero() {
                shares.push(Share { from, to, factor });
            }
        }
    }
    shares
}

/// The positive part and the negative part, neither below 0.
fn split_by_sign(value: &RBig) -> (RBig, RBig) {
    match value.sign() {
        Sign::Positive => (value.clone(), RBig::ZERO),
        Sign::Negative => (RBig::ZERO, -value),
    }
}

/// What an edge that adds `step` to the tally moves between layers.
pub(super) fn lifts<N: Numbers>(step: &RBig, degree: usize) -> Vec<Lift<N>> {
    let lift = |Share { from, to, factor }| Lift {
        from: from as usize,
        to: to as usize,
        factor: N::from_fraction(&factor),
    };
    let shares = shares(step, &RBig::ONE, degree).into_iter();
    shares.filter(|share| share.from != share.to).map(lift).collect()
}
