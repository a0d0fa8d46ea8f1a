//! The law of one choice, in the caller's kind of number.

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::listing::Listing;
use super::{Caller, Shares, not_exact, row_bytes};
use crate::engine::Stop;
use crate::engine::flow::Psi;
use crate::engine::table::{Numbers, Weights};
use crate::error::{Error, ErrorKind};
use crate::instance::Data;
use crate::limits::{Meter, cost};
use crate::native::draws::choice::Choice;
use crate::number::{Float, Weight, bits, fraction_of_float};

/// A question that looks this deep is held up by a cut that no depth can move.
const HOPELESS_DEPTH: f64 = 65_536.0;

/// In ascending order, so that the first is the one that [`Choice::first`] names.
pub enum Options<N> {
    /// So many, with this chance each.
    Even(usize, N),
    Listed(Shares<Data, N>),
}

impl<N: Numbers> Options<N> {
    pub fn of(choice: Choice, caller: &mut Caller) -> Result<Self, Stop> {
        let exact = |value: f64| fraction_of_float(value).unwrap_or_default();
        let (depth, meter) = (caller.depth, &mut *caller.meter);
        let shares = match choice {
            Choice::Even(count) => {
                let count = usize::try_from(count).unwrap_or(usize::MAX);
                meter.admit(count, 0)?;
                let each = RBig::from_parts(1.into(), count.into());
                return Ok(Self::Even(count, N::from_fraction(&each)));
            }
            Choice::Flip(chance) => {
                let chance = exact(chance);
                in_proportion(0, &[RBig::ONE - &chance, chance], meter)?
            }
            Choice::Weighted(weights) => in_proportion(0, &weights, meter)?,
            Choice::Hypergeometric { total, marked, taken } => {
                let least = taken.saturating_sub(total - marked);
                in_proportion(least as i64, &hypergeometric(total, marked, taken, meter)?, meter)?
            }
            Choice::Binomial(trials, chance) => {
                listed(&Psi::Binomial(trials as usize, exact(chance)), depth, meter)?
            }
            Choice::Poisson(rate) => listed(&Psi::Poisson(exact(rate)), depth, meter)?,
            Choice::Geometric(chance) => geometric(&exact(chance), depth, meter)?,
            Choice::Rounded { chances, rest } => rounded(chances, rest, depth)?,
            Choice::Call(callee) => match &*caller.calls.listing(callee, caller)? {
                Listing::Exact(shares) => shares.map(N::from_fraction),
                Listing::Rounded(shares) => from_floats(shares)?,
            },
        };
        caller.meter.spend(400 + 100 * shares.values.len())?;
        Ok(Self::Listed(shares))
    }

    pub fn get(&self, position: usize) -> Option<(Data, &N)> {
        match self {
            Self::Even(count, each) => {
                (position < *count).then(|| (Data::Int(position as i64), each))
            }
            Self::Listed(shares) => {
                shares.values.get(position).map(|(value, chance)| (value.clone(), chance))
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Even(..) => 0,
            Self::Listed(shares) => shares.values.iter().map(|row| row_bytes(&[], &row.1)).sum(),
        }
    }
}

fn in_proportion<N: Numbers>(
    first: i64,
    weights: &[RBig],
    meter: &mut Meter,
) -> Result<Shares<Data, N>, Stop> {
    let mut total = RBig::ZERO;
    for weight in weights {
        total += weight;
        meter.spend(2 * cost::reduction(bits(&total) / 64 + 1, bits(weight) / 64 + 1))?;
    }
    let possible = (first..).zip(weights).filter(|(_, weight)| !weight.is_zero());
    let row = |(value, weight)| (Data::Int(value), N::from_fraction(&(weight / &total)));
    Ok(Shares::of(possible.map(row).collect()))
}

/// In proportion to the chances, from the least count that is possible.
fn hypergeometric(
    total: usize,
    marked: usize,
    taken: usize,
    meter: &mut Meter,
) -> Result<Vec<RBig>, Stop> {
    let (others, mut weights) = (total - marked, vec![RBig::ONE]);
    for count in taken.saturating_sub(others)..marked.min(taken) {
        let more = UBig::from(marked - count) * (taken - count);
        let fewer = UBig::from(count + 1) * (others + count + 1 - taken);
        let next = &weights[weights.len() - 1] * RBig::from_parts(more.into(), fewer);
        meter.spend(cost::reduction(bits(&next) / 64 + 1, 1))?;
        meter.admit(weights.len(), weights.len() * bits(&next))?;
        weights.push(next);
    }
    Ok(weights)
}

fn listed<N: Numbers>(
    psi: &Psi,
    depth: Option<f64>,
    meter: &mut Meter,
) -> Result<Shares<Data, N>, Stop> {
    let outcomes = psi.outcomes::<N>(depth, meter)?;
    let row = |(row, &value)| (Data::Int(value), outcomes.weights.get(row));
    let shares = Shares::of(outcomes.values.iter().enumerate().map(row).collect());
    Ok(Shares { unexplored: outcomes.rest.unwrap_or_else(N::zero), ..shares })
}

fn geometric<N: Numbers>(
    chance: &RBig,
    depth: Option<f64>,
    meter: &mut Meter,
) -> Result<Shares<Data, N>, Stop> {
    let depth = depth.ok_or_else(|| not_exact("this `geometric` has infinitely many values"))?;
    let (success, failure) = (N::from_fraction(chance), N::from_fraction(&(RBig::ONE - chance)));
    let (mut values, mut rest) = (Vec::new(), N::one());
    while values.is_empty() || rest.log2() > -depth {
        meter.spend(40)?;
        meter.admit(values.len(), values.len() * row_bytes(&[], &rest))?;
        values.push((Data::Int(values.len() as i64), rest.times(&success)));
        rest = rest.times(&failure);
    }
    Ok(Shares { unexplored: rest, ..Shares::of(values) })
}

fn rounded<N: Numbers>(
    chances: Vec<Float>,
    rest: Float,
    depth: Option<f64>,
) -> Result<Shares<Data, N>, Stop> {
    if depth.ok_or_else(is_rounded)? > HOPELESS_DEPTH && !rest.is_zero() {
        let what = "the posterior that is sampled is cut too early for this question; \
                    sample its program instead";
        return Err(Error::new(ErrorKind::Precision, what).into());
    }
    let values = (0..).map(Data::Int).zip(chances).filter(|(_, chance)| !chance.is_zero());
    from_floats(&Shares { unexplored: rest, ..Shares::of(values.collect()) })
}

fn from_floats<N: Numbers>(shares: &Shares<Data, Float>) -> Result<Shares<Data, N>, Stop> {
    shares.try_map(|&weight| N::from_float(weight)).ok_or_else(is_rounded)
}

fn is_rounded() -> Stop {
    not_exact("the posterior that is sampled has rounded probabilities")
}
