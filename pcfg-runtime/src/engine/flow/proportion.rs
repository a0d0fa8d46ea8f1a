//! Chances in proportion to weights.
//!
//! Where the weights are the caller's floats and the engine runs in floats, no fraction is made. Each
//! weight counts one rounding, for its distance from the fraction that it stands for.

use dashu_base::Sign;
use dashu_ratio::RBig;

use super::law::Score;
use crate::engine::Stop;
use crate::engine::code::READING_WORK;
use crate::engine::table::{Numbers, admit};
use crate::error::Fault;
use crate::instance::Floats;
use crate::limits::{Exhausted, Meter, cost};
use crate::number::{Float, Weight, bits};

/// Floats are added in runs of this many, and the runs in pairs, which keeps rounding small.
const RUN: usize = 8;

pub fn exact(
    weights: impl ExactSizeIterator<Item = RBig> + Clone,
    meter: &mut Meter,
) -> Result<Vec<RBig>, Stop> {
    let length = |value: &RBig| bits(value) / 64 + 1;
    let mut total = RBig::ZERO;
    for weight in weights.clone() {
        if weight.sign() == Sign::Negative {
            return Err(Fault::Weights.into());
        }
        meter.spend(cost::reduction(length(&total), length(&weight)))?;
        total += weight;
    }
    if total.is_zero() {
        return Err(Fault::Weights.into());
    }
    // No chance is longer than the total above and below its line. Each is copied once, as a weight.
    let chance_bytes = size_of::<RBig>() + 2 * size_of::<u64>() * length(&total);
    meter.admit(0, weights.len().saturating_mul(2 * chance_bytes))?;
    let mut chances = Vec::with_capacity(weights.len());
    for weight in weights {
        meter.spend(cost::reduction(length(&total), length(&weight)))?;
        chances.push(weight / &total);
    }
    Ok(chances)
}

pub fn exact_from_floats(floats: &Floats, meter: &mut Meter) -> Result<Vec<RBig>, Stop> {
    let count = floats.values().len();
    meter.admit(0, count.saturating_mul(2 * size_of::<RBig>()))?;
    let mut weights = Vec::with_capacity(count);
    for position in 0..count {
        meter.spend(READING_WORK)?;
        weights.push(floats.fraction(position));
    }
    exact(weights.iter().cloned(), meter)
}

/// The positions of the positive weights, and their chances. No weight is negative, and not all are 0.
pub fn rounded<N: Numbers>(
    weights: &[f64],
    meter: &mut Meter,
) -> Result<(Vec<i64>, Vec<N>), Exhausted> {
    admit(meter, weights.len(), 1, 2)?;
    meter.spend(6 * weights.len())?;
    let total = total(weights);
    let (mut values, mut chances) =
        (Vec::with_capacity(weights.len()), Vec::with_capacity(weights.len()));
    for (value, &weight) in (0..).zip(weights).filter(|(_, weight)| **weight > 0.0) {
        values.push(value);
        chances.push(number(weight_of(weight).over(&total)));
    }
    Ok((values, chances))
}

/// The weights are as for [`rounded`].
pub fn rounded_score<N: Numbers>(
    weights: &[f64],
    value: i64,
    meter: &mut Meter,
) -> Result<Score<N>, Exhausted> {
    meter.spend(6 * weights.len())?;
    let Some(position) = usize::try_from(value).ok().filter(|&position| position < weights.len())
    else {
        return Ok(Score { hit: N::zero(), miss: N::one() });
    };
    let hit = weight_of(weights[position]);
    let miss = Float::sum([total(&weights[..position]), total(&weights[position + 1..])]);
    let total = Float::sum([hit, miss]);
    Ok(Score { hit: number(hit.over(&total)), miss: number(miss.over(&total)) })
}

fn number<N: Numbers>(value: Float) -> N {
    N::from_float(value).unwrap_or_else(N::zero)
}

fn weight_of(value: f64) -> Float {
    Float::new(value).with_roundings(1)
}

fn total(weights: &[f64]) -> Float {
    let add_up = |run: &[f64]| match run.iter().sum::<f64>() {
        sum if sum.is_finite() => Float::new(sum).with_roundings(run.len() as u32),
        _ => Float::sum(run.iter().copied().map(weight_of)),
    };
    if weights.len() <= RUN { add_up(weights) } else { Float::sum(weights.chunks(RUN).map(add_up)) }
}
