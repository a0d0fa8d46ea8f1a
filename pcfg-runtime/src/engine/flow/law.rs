//! The distributions that can be drawn from, for given arguments.

use dashu_base::Sign;
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::engine::Stop;
use crate::engine::code::{Law, Pool};
use crate::engine::table::{Numbers, Weights, admit};
use crate::error::Fault;
use crate::limits::{Exhausted, Meter, cost};
use crate::number::{Float, Weight, bits, nearest};

/// What lies this many bits below the tail that is cut is less than one rounding of that tail.
const TAIL_BITS: f64 = 80.0;

/// A law with its arguments checked.
pub enum Psi {
    /// The chances of 0, 1, and so on.
    Listed(Vec<RBig>),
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
}

impl Psi {
    pub fn new(law: Law, args: &[i64], pool: &Pool, meter: &mut Meter) -> Result<Self, Stop> {
        let chance = |word, fault| {
            Some(pool.fraction(word))
                .filter(|chance| chance.sign() == Sign::Positive && **chance <= RBig::ONE)
                .cloned()
                .ok_or(fault)
        };
        let checked = match law {
            Law::Flip => chance(args[0], Fault::Probability)
                .map(|chance| Self::Listed(vec![RBig::ONE - &chance, chance])),
            Law::Range { inclusive } => args[1]
                .checked_sub((!inclusive).into())
                .filter(|&last| last >= args[0])
                .map(|last| Self::Range(args[0], last))
                .ok_or(Fault::NothingToDraw),
            Law::Weights { fractions } => return Self::in_proportion(args, fractions, pool, meter),
            Law::Listed { fractions } => match pool.list(args[0]).unusable.first() {
                Some(&(_, fault)) => Err(fault),
                None => {
                    return Self::in_proportion(&pool.list(args[0]).items, fractions, pool, meter);
                }
            },
            Law::Binomial => match (
                usize::try_from(args[0]).map_err(|_| Fault::NegativeTrials)?,
                chance(args[1], Fault::Probability)?,
            ) {
                (_, chance) if chance.is_zero() => Ok(Self::Range(0, 0)),
                (_, chance) if chance.is_one() => Ok(Self::Range(args[0], args[0])),
                (trials, chance) => Ok(Self::Binomial(trials, chance)),
            },
            Law::Geometric => match chance(args[0], Fault::NeverSucceeds)? {
                chance if chance.is_zero() => Err(Fault::NeverSucceeds),
                chance => Ok(Self::Geometric(chance)),
            },
            Law::Poisson => match pool.fraction(args[0]) {
                rate if rate.is_zero() => Ok(Self::Range(0, 0)),
                rate if rate.sign() == Sign::Negative => Err(Fault::NegativeRate),
                rate => Ok(Self::Poisson(rate.clone())),
            },
        };
        Ok(checked?)
    }

    fn in_proportion(
        words: &[i64],
        fractions: bool,
        pool: &Pool,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let weight =
            |&word: &i64| if fractions { pool.fraction(word).clone() } else { word.into() };
        let length = |value: &RBig| bits(value) / 64 + 1;
        let mut total = RBig::ZERO;
        for weight in words.iter().map(weight) {
            if weight.sign() == Sign::Negative {
                return Err(Fault::Weights.into());
            }
            meter.spend(cost::reduction(length(&total), length(&weight)))?;
            total += weight;
        }
        if total.is_zero() {
            return Err(Fault::Weights.into());
        }
        meter.admit(0, words.len().saturating_mul(2 * size_of::<RBig>() + 32 * length(&total)))?;
        let mut chances = Vec::with_capacity(words.len());
        for weight in words.iter().map(weight) {
            meter.spend(cost::reduction(length(&total), length(&weight)))?;
            chances.push(weight / &total);
        }
        Ok(Self::Listed(chances))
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
            Self::Range(first, last) => {
                let count =
                    usize::try_from(last.abs_diff(*first)).unwrap_or(usize::MAX).saturating_add(1);
                admit(meter, count, 1, 2)?;
                (
                    (*first..=*last).collect(),
                    N::Weights::repeated(
                        N::from_fraction(&RBig::from_parts(1.into(), count.into())),
                        count,
                    ),
                )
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
                });
            }
        };
        Ok(Outcomes { values, weights, rest: None })
    }

    /// The chance of one value, and of all others.
    pub fn score<N: Numbers>(
        &self,
        value: i64,
        depth: Option<f64>,
        meter: &mut Meter,
    ) -> Result<[N; 2], Stop> {
        let chance = match (self, usize::try_from(value)) {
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
                return Ok([weights.get(successes), weights.gather(&others).total()]);
            }
            (Self::Geometric(chance), Ok(failures)) => {
                meter.admit(0, failures.saturating_mul(bits(chance)))?;
                let length = failures.saturating_mul(bits(chance)) / 64 + 1;
                meter.spend(cost::product(length, length))?;
                (RBig::ONE - chance).pow(failures as isize) * chance
            }
            (Self::Poisson(rate), Ok(_)) => {
                let terms = poisson(
                    rate,
                    depth.map(|_| 0.0).ok_or(Fault::Irrational)?,
                    Some(value),
                    meter,
                )?;
                let part = |wanted: bool| {
                    N::from_float(Float::sum(
                        terms.iter().filter(|term| (term.0 == value) == wanted).map(|term| term.1),
                    ))
                    .ok_or(Fault::Irrational)
                };
                return Ok([part(true)?, part(false)?]);
            }
        };
        Ok([N::from_fraction(&chance), N::from_fraction(&(RBig::ONE - chance))])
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
            (value, weight) = (
                value + step,
                weight.times(&if step > 0 { rate.over(&count) } else { count.over(&rate) }),
            );
            floor = floor.or((weight.log2() < -depth && Some(value) != including)
                .then(|| weight.log2() - TAIL_BITS));
            terms.push((value, weight));
            meter.spend(80).and_then(|()| meter.admit(terms.len(), 96 * terms.len()))?;
        }
    }
    let total = Float::sum(terms.iter().map(|&(_, weight)| weight));
    let total = total.with_roundings(total.roundings().saturating_add(2));
    Ok(terms.into_iter().map(|(value, weight)| (value, weight.over(&total))).collect())
}
