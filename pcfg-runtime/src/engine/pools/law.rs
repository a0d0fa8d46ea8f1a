//! The draws of the loop over a pool's faces.
//!
//! The first bears the roundings of all the dice, and the mass that listing their faces left
//! unexplored. The others take the chances of the faces as exact.

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::faces::{Listing, listing, rounds};
use crate::engine::flow::Outcomes;
use crate::engine::table::{Numbers, Weights, admit};
use crate::engine::{Context, Stop};
use crate::error::Fault;
use crate::limits::{Exhausted, Meter, cost};
use crate::number::{Float, Interval, Weight, bits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PoolLaw {
    /// The first face, given the number of dice and the die's inputs.
    First { die: u32, from_top: bool },
    /// The number after the last face of the die that has this face.
    End,
    /// What a face shows. Two more arguments are its least and its greatest, where it has those.
    Value { is_bounded: [bool; 2] },
    /// How many dice are known after a face, given the face, how many were before, how many there
    /// are, and how many are needed. It is at most the last.
    Reached,
}

impl PoolLaw {
    /// The range of the draw, and whether it loses no mass.
    pub fn range(self, args: &[Interval]) -> (Interval, bool) {
        let numbers = Interval::new(0.0, u32::MAX.into());
        match self {
            Self::First { .. } => (numbers, false),
            Self::End => (numbers, true),
            Self::Value { is_bounded: [below, above] } => {
                let least = if below { args[1].lo() } else { f64::NEG_INFINITY };
                (Interval::new(least, if above { args[2].hi() } else { f64::INFINITY }), true)
            }
            Self::Reached => (args[1].hull(args[3]), true),
        }
    }

    pub(in crate::engine) fn outcomes<N: Numbers>(
        self,
        args: &[i64],
        depth: Option<f64>,
        context: &mut Context,
    ) -> Result<Outcomes<N>, Stop> {
        if let Self::First { die, from_top } = self {
            let listing = listing::<N>(die, from_top, &args[1..], depth, context)?;
            return first(&listing, args[0], &mut context.meter);
        }
        // A product tries arguments that no run has.
        let face = context.dice.face(args[0]).ok_or(Fault::NothingToDraw)?;
        Ok(match (self, args) {
            (Self::End, _) => certain(face.end as i64, N::one()),
            (Self::Value { .. }, _) => certain(face.value, N::one()),
            (_, &[_, known, dice, needed]) if (0..needed).contains(&known) => {
                let [left, wanted] = [dice, needed].map(|count| (count - known) as usize);
                reached(&face.chance, known, left, wanted, &mut context.meter)?
            }
            _ => return Err(Fault::NothingToDraw.into()),
        })
    }
}

fn outcomes<N: Numbers>(values: Vec<i64>, weights: N::Weights) -> Outcomes<N> {
    Outcomes { values, weights, rest: None, rejected: None, diverged: None }
}

fn certain<N: Numbers>(value: i64, weight: N) -> Outcomes<N> {
    outcomes(vec![value], N::Weights::repeated(weight, 1))
}

/// A die that is accepted shows a listed face with at least the explored share. The rest is
/// unexplored, at whichever die first shows another.
fn first<N: Numbers>(listing: &Listing, dice: i64, meter: &mut Meter) -> Result<Outcomes<N>, Stop> {
    let nothing = || outcomes(Vec::new(), N::Weights::repeated(N::one(), 0));
    if !rounds::<N>() {
        // No run gets here with a die that faults, or that is never accepted.
        if !listing.unexplored.is_zero() {
            return Err(Fault::NothingToDraw.into());
        }
        return Ok(certain(listing.first as i64, N::one()));
    }
    let (mut all, mut rest) = (Float::one(), Float::ZERO);
    if !listing.unexplored.is_zero() {
        meter.spend(16 * dice as usize)?;
        for _ in 0..dice {
            rest.add(&all.times(&listing.unexplored));
            all = all.times(&listing.explored);
        }
    }
    // A face's chance is a quotient of two such numbers, and each die has one.
    let roundings = listing.roundings.saturating_mul(2).saturating_mul(dice as u32);
    let all = all.with_roundings(all.roundings().saturating_add(roundings));
    let listed = N::from_float(all).filter(|all| !all.is_zero());
    let listed = listed.map_or_else(nothing, |all| certain(listing.first as i64, all));
    Ok(Outcomes { rest: N::from_float(rest).filter(|rest| !rest.is_zero()), ..listed })
}

/// A binomial over the dice that are `left`, with all counts from `wanted` up taken together.
fn reached<N: Numbers>(
    chance: &RBig,
    known: i64,
    left: usize,
    wanted: usize,
    meter: &mut Meter,
) -> Result<Outcomes<N>, Exhausted> {
    if chance.is_one() {
        return Ok(certain(known + wanted as i64, N::one()));
    }
    let weights = if rounds::<N>() {
        let all = N::Weights::binomial(left, chance, meter)?;
        let many = N::sum((wanted..=left).map(|count| all.get(count)));
        (0..wanted).map(|count| all.get(count)).chain([many]).collect()
    } else {
        exact_counts(chance, left, wanted, meter)?
    };
    Ok(outcomes((known..=known + wanted as i64).collect(), N::Weights::from_each(weights, meter)?))
}

/// Fractions may be subtracted, so the counts from `wanted` up need not be listed.
fn exact_counts<N: Numbers>(
    chance: &RBig,
    left: usize,
    wanted: usize,
    meter: &mut Meter,
) -> Result<Vec<N>, Exhausted> {
    let length = left.saturating_mul(bits(chance)) / 64 + 5;
    admit(meter, wanted + 1, 1, 2 * length)?;
    meter.spend(2 * cost::product(length, length))?;
    let hit = chance.numerator().unsigned_abs();
    let (miss, whole) = (chance.denominator() - &hit, chance.denominator().pow(left));
    let (mut ways, mut rest, mut counts) = (miss.pow(left), whole.clone(), Vec::new());
    let share =
        |ways: UBig| N::from_fraction(&ways.into()).over(&N::from_fraction(&whole.clone().into()));
    for count in 0..wanted {
        meter.spend(4 * cost::product(length, bits(chance) / 64 + 1))?;
        rest -= &ways;
        let next = &ways * (&hit * (left - count)) / (&miss * (count + 1));
        counts.push(share(std::mem::replace(&mut ways, next)));
    }
    counts.push(share(rest));
    Ok(counts)
}
