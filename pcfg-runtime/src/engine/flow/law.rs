//! The distributions that can be drawn from, for given arguments.
//!
//! Arguments are checked once, when a [`Psi`] is made. Chances are worked out from exact fractions,
//! except Poisson's: those are irrational, so they are floats that count their own roundings.

use std::sync::Arc;

use dashu_base::Sign;
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::binomial;
use super::proportion;
use crate::engine::Stop;
use crate::engine::code::{Items, Law, Pool};
use crate::engine::table::{Numbers, Weights, admit};
use crate::error::Fault;
use crate::instance::Floats;
use crate::limits::{Exhausted, Meter, cost};
use crate::number::{Float, Weight, bits, nearest};

/// What lies this many bits below the tail that is cut is less than one rounding of that tail.
const TAIL_BITS: f64 = 80.0;
/// A term of a Poisson law, in all the lists that it passes through.
const TERM_BYTES: usize = 96;

/// Below this, a binomial chance is as quick to find as a fraction.
const FEW_TRIALS: usize = 16;

/// A law with its arguments checked.
pub enum Psi {
    /// The chances of 0, 1, and so on.
    Listed(Vec<RBig>),
    /// Weights of 0, 1, and so on, for an engine that rounds. None is negative, and not all are 0.
    Rounded(Arc<Floats>),
    Range(i64, i64),
    /// The chance is strictly between 0 and 1.
    Binomial(usize, RBig),
    Geometric(RBig),
    /// The rate is positive.
    Poisson(RBig),
}

/// The values of positive probability, and the weight of those that were not listed.
pub struct Outcomes<N: Numbers> {
    pub values: Vec<i64>,
    pub weights: N::Weights,
    pub rest: Option<N>,
    /// Only a piece has these two.
    pub rejected: Option<N>,
    pub diverged: Option<N>,
}

impl<N: Numbers> Outcomes<N> {
    /// Each value in proportion to its count.
    pub fn counted(counts: &[(i64, u32)], meter: &mut Meter) -> Result<Self, Exhausted> {
        // No run has an empty bag, but factoring may try one.
        let counts = if counts.is_empty() { &[(0, 1)] } else { counts };
        meter.spend(150 * counts.len())?;
        let total: u64 = counts.iter().map(|&(_, count)| u64::from(count)).sum();
        let chance = |count: u32| N::from_fraction(&RBig::from_parts(count.into(), total.into()));
        let (values, chances) = counts.iter().map(|&(value, count)| (value, chance(count))).unzip();
        let weights = N::Weights::from_each(chances, meter)?;
        Ok(Self { values, weights, rest: None, rejected: None, diverged: None })
    }

    /// Whether the values are some integers in a row, in order.
    pub fn is_consecutive(&self) -> bool {
        !self.values.is_empty() && self.values.is_sorted_by(|a, b| a.checked_add(1) == Some(*b))
    }

    pub fn bytes_per_value(&self) -> usize {
        size_of::<i64>() * (1 + self.weights.words())
    }

    pub fn bytes(&self) -> usize {
        self.values.len() * self.bytes_per_value()
    }
}

/// The chance of one value, and of all others.
#[derive(Clone)]
pub struct Score<N> {
    pub hit: N,
    pub miss: N,
}

impl<N: Numbers> Score<N> {
    /// Of the digits: both chances are about as long, and each has a copy in use.
    pub fn bytes(&self) -> usize {
        4 * size_of::<u64>() * self.hit.words()
    }
}

impl Psi {
    pub fn new<N: Numbers>(
        law: Law,
        args: &[i64],
        pool: &Pool,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let chance = |word, fault| {
            let chance = pool.fraction(word);
            let is_chance = chance.sign() == Sign::Positive && *chance <= RBig::ONE;
            if is_chance { Ok(chance.clone()) } else { Err(fault) }
        };
        match law {
            Law::Flip => {
                let chance = chance(args[0], Fault::Probability)?;
                Ok(Self::Listed(vec![RBig::ONE - &chance, chance]))
            }
            Law::Range { inclusive } => match args[1].checked_sub((!inclusive).into()) {
                Some(last) if last >= args[0] => Ok(Self::Range(args[0], last)),
                Some(_) | None => Err(Fault::NothingToDraw.into()),
            },
            Law::Weights { fractions } => Self::in_proportion(args, fractions, pool, meter),
            Law::Listed { fractions } => {
                let list = pool.list(args[0]);
                match (list.unusable.first(), &list.items) {
                    (Some(&(_, fault)), _) => Err(fault.into()),
                    (None, Items::Words(words)) => {
                        Self::in_proportion(words, fractions, pool, meter)
                    }
                    (None, Items::Floats(..)) if list.range.lo() < 0.0 || list.is_all_zero() => {
                        Err(Fault::Weights.into())
                    }
                    (None, Items::Floats(floats, _)) if N::from_float(Float::ZERO).is_some() => {
                        Ok(Self::Rounded(floats.clone()))
                    }
                    (None, Items::Floats(floats, _)) => {
                        proportion::exact_from_floats(floats, meter).map(Self::Listed)
                    }
                }
            }
            Law::Binomial => {
                let trials = usize::try_from(args[0]).map_err(|_| Fault::NegativeTrials)?;
                match chance(args[1], Fault::Probability)? {
                    chance if chance.is_zero() => Ok(Self::Range(0, 0)),
                    chance if chance.is_one() => Ok(Self::Range(args[0], args[0])),
                    chance => Ok(Self::Binomial(trials, chance)),
                }
            }
            Law::Geometric => match chance(args[0], Fault::NeverSucceeds)? {
                chance if chance.is_zero() => Err(Fault::NeverSucceeds.into()),
                chance => Ok(Self::Geometric(chance)),
            },
            // These laws are only ever listed, and never pass through here.
            Law::Piece(_) | Law::Position(_) | Law::Pool(_) => Err(Fault::IllTyped.into()),
            Law::Poisson => match pool.fraction(args[0]) {
                rate if rate.is_zero() => Ok(Self::Range(0, 0)),
                rate if rate.sign() == Sign::Negative => Err(Fault::NegativeRate.into()),
                rate => Ok(Self::Poisson(rate.clone())),
            },
        }
    }

    fn in_proportion(
        words: &[i64],
        fractions: bool,
        pool: &Pool,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let weight =
            |&word: &i64| if fractions { pool.fraction(word).clone() } else { word.into() };
        proportion::exact(words.iter().map(weight), meter).map(Self::Listed)
    }

    /// `depth` is how many bits below the likeliest value a tail is cut, if it may be.
    pub fn outcomes<N: Numbers>(
        &self,
        depth: Option<f64>,
        meter: &mut Meter,
    ) -> Result<Outcomes<N>, Stop> {
        let (values, weights) = match self {
            Self::Listed(chances) => {
                let (values, weights) = (0..)
                    .zip(chances)
                    .filter(|(_, chance)| !chance.is_zero())
                    .map(|(value, chance)| (value, N::from_fraction(chance)))
                    .unzip();
                (values, N::Weights::from_each(weights, meter)?)
            }
            Self::Rounded(floats) => {
                let (values, chances) = proportion::rounded(floats.values(), meter)?;
                (values, N::Weights::from_each(chances, meter)?)
            }
            Self::Range(first, last) => {
                let count =
                    usize::try_from(last.abs_diff(*first)).unwrap_or(usize::MAX).saturating_add(1);
                admit(meter, count, 1, 2)?;
                let each = N::from_fraction(&RBig::from_parts(1.into(), count.into()));
                ((*first..=*last).collect(), N::Weights::repeated(each, count))
            }
            Self::Binomial(trials, chance) => {
                let weights = N::Weights::binomial(*trials, chance, meter)?;
                ((0..=*trials as i64).collect(), weights)
            }
            Self::Geometric(_) => return Err(Fault::Irrational.into()),
            Self::Poisson(rate) => {
                let depth = depth.ok_or(Fault::Irrational)?;
                let terms = poisson(rate, depth, None, meter)?;
                let (kept, cut): (Vec<_>, Vec<_>) =
                    terms.into_iter().partition(|(_, weight)| weight.log2() > -depth);
                let rest = N::from_float(Float::sum(cut.into_iter().map(|(_, weight)| weight)));
                let weights = kept
                    .iter()
                    .map(|&(_, weight)| N::from_float(weight))
                    .collect::<Option<_>>()
                    .ok_or(Fault::Irrational)?;
                return Ok(Outcomes {
                    values: kept.iter().map(|&(value, _)| value).collect(),
                    weights: N::Weights::from_each(weights, meter)?,
                    rest,
                    rejected: None,
                    diverged: None,
                });
            }
        };
        Ok(Outcomes { values, weights, rest: None, rejected: None, diverged: None })
    }

    /// A binomial's score from its closed form, in numbers that round, unless it is the likelier side.
    fn rounded_score<N: Numbers>(
        &self,
        value: i64,
        meter: &mut Meter,
    ) -> Result<Option<Score<N>>, Exhausted> {
        let (Self::Binomial(trials, chance), Ok(successes)) = (self, usize::try_from(value)) else {
            return Ok(None);
        };
        let rounds = N::from_float(Float::ZERO).is_some();
        if !rounds || successes > *trials || !(FEW_TRIALS..=binomial::MAX_TRIALS).contains(trials) {
            return Ok(None);
        }
        let hit = N::from_float(binomial::chance_of(successes, *trials, chance, meter)?);
        Ok(hit.and_then(|hit| Some(Score { miss: hit.complement()?, hit })))
    }

    pub fn score<N: Numbers>(
        &self,
        value: i64,
        depth: Option<f64>,
        meter: &mut Meter,
    ) -> Result<Score<N>, Stop> {
        if let Some(score) = self.rounded_score(value, meter)? {
            return Ok(score);
        }
        let chance = match (self, usize::try_from(value)) {
            (Self::Rounded(floats), _) => {
                return Ok(proportion::rounded_score(floats.values(), value, meter)?);
            }
            (Self::Range(first, last), _) if (first..=last).contains(&&value) => {
                RBig::from_parts(1.into(), UBig::from(last.abs_diff(*first)) + 1_u8)
            }
            (Self::Range(..), _) | (_, Err(_)) => RBig::ZERO,
            (Self::Listed(chances), Ok(value)) => chances.get(value).cloned().unwrap_or_default(),
            (Self::Binomial(trials, _), Ok(successes)) if successes > *trials => RBig::ZERO,
            (Self::Binomial(trials, chance), Ok(successes)) if *trials <= 256 => {
                let length = trials * bits(chance) / 64 + 1;
                meter.spend(40 * successes + 2 * cost::reduction(length, length))?;
                let ways = (0..successes)
                    .fold(UBig::ONE, |ways, taken| ways * (trials - taken) / (taken + 1));
                chance.pow(successes as isize)
                    * (RBig::ONE - chance).pow((trials - successes) as isize)
                    * ways
            }
            (Self::Binomial(..), Ok(successes)) => {
                let Outcomes { weights, .. } = self.outcomes::<N>(depth, meter)?;
                let others: Vec<_> =
                    (0..weights.len() as u32).filter(|&row| row as usize != successes).collect();
                return Ok(Score {
                    hit: weights.get(successes),
                    miss: weights.gather(&others).total(),
                });
            }
            (Self::Geometric(chance), Ok(failures)) => {
                meter.admit(0, failures.saturating_mul(bits(chance)))?;
                let length = failures.saturating_mul(bits(chance)) / 64 + 1;
                meter.spend(cost::product(length, length))?;
                (RBig::ONE - chance).pow(failures as isize) * chance
            }
            (Self::Poisson(rate), Ok(_)) => {
                if depth.is_none() {
                    return Err(Fault::Irrational.into());
                }
                let terms = poisson(rate, 0.0, Some(value), meter)?;
                let part = |wanted: bool| {
                    let chosen = terms.iter().filter(|term| (term.0 == value) == wanted);
                    N::from_float(Float::sum(chosen.map(|term| term.1))).ok_or(Fault::Irrational)
                };
                return Ok(Score { hit: part(true)?, miss: part(false)? });
            }
        };
        Ok(Score { hit: N::from_fraction(&chance), miss: N::from_fraction(&(RBig::ONE - chance)) })
    }
}

/// The probabilities from the mode outward, by their ratios. Dividing by their sum stands in for
/// `exp`, whose rounding nobody vouches for. Each side goes on until it is `TAIL_BITS` below its
/// first term past the depth, and the roundings counted cover what is left.
fn poisson(
    rate: &RBig,
    depth: f64,
    including: Option<i64>,
    meter: &mut Meter,
) -> Result<Vec<(i64, Float)>, Exhausted> {
    admit(meter, (20.0 * nearest(rate).sqrt()) as usize, 2, 2)?;
    let (mode, rate) = (nearest(rate) as i64, Float::from_fraction(rate));
    let mut terms = vec![(mode, Float::one())];
    for step in [-1, 1] {
        let (mut value, mut weight, mut floor) = (mode, Float::one(), None);
        while value + step >= 0
            && (floor.is_none_or(|floor| weight.log2() > floor)
                || including.is_some_and(|wanted| (wanted - value) * step > 0))
        {
            let count = Float::new(value.max(value + step) as f64);
            let ratio = if step > 0 { rate.over(&count) } else { count.over(&rate) };
            value += step;
            weight = weight.times(&ratio);
            if floor.is_none() && weight.log2() < -depth && Some(value) != including {
                floor = Some(weight.log2() - TAIL_BITS);
            }
            terms.push((value, weight));
            meter.spend(80)?;
            meter.admit(terms.len(), TERM_BYTES * terms.len())?;
        }
    }
    terms.sort_by_key(|&(value, _)| value);
    let total = Float::sum(terms.iter().map(|&(_, weight)| weight));
    let total = total.with_roundings(total.roundings().saturating_add(2));
    Ok(terms.into_iter().map(|(value, weight)| (value, weight.over(&total))).collect())
}
