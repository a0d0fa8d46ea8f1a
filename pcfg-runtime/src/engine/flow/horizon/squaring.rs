//! A matrix's power in floats, by repeated squaring with more digits.
//!
//! A square doubles the relative error of its entries, so after n rounds that error is n times the
//! first. The entries are therefore found as fractions, and squared as [`Wide`] numbers. Nothing is
//! subtracted, so with s states the error is below 4 (n + 64) (s + 2) 2⁻¹²⁴. For any n that an
//! index can count, that is a few roundings of an `f64`.

use super::matrix::Matrix;
use super::wide::Wide;
use crate::engine::table::{Numbers, Weights};
use crate::limits::{Exhausted, Meter, cost};
use crate::number::{Float, Ratio, Weight};

const MAX_STATES: usize = 1 << 11;
/// Of a product and a sum.
const TERM_WORK: usize = 6;
/// Stepping that piles up more roundings than this puts nine digits, or narrow bounds, in doubt.
const MANY_ROUNDINGS: u64 = 1 << 19;
/// Finding the entries again as fractions takes about so much for each.
const ENTRY_WORK: u64 = 400;

/// Whether this is cheaper than stepping, or is affordable where stepping is not accurate.
pub fn pays<N: Numbers>(matrix: &Matrix<N>, rounds: u64, roundings: u32, meter: &Meter) -> bool {
    let entries = matrix.live() * matrix.states();
    if matrix.states() > MAX_STATES || 4 * entries * size_of::<Wide>() > meter.free_bytes() {
        return false;
    }
    let (edges, squares) = (matrix.edges() as u64, u64::from(rounds.ilog2()));
    let work = (entries * TERM_WORK) as u64 * matrix.live() as u64 * squares + ENTRY_WORK * edges;
    let is_needed = rounds.saturating_mul(roundings.into()) > MANY_ROUNDINGS;
    work < rounds.saturating_mul(4 * edges) || (is_needed && work < meter.work_left() / 2)
}

/// Each state's mass after so many rounds, unless one is out of a float's range.
pub fn power(
    matrix: &Matrix<Ratio>,
    start: &[Float],
    rounds: u64,
    meter: &mut Meter,
) -> Result<Option<Vec<Float>>, Exhausted> {
    let states = matrix.states();
    let _memory = meter.reserve(4 * matrix.live() * states * size_of::<Wide>())?;
    let mut square = entries(matrix, meter)?;
    // A row for each first state, since their masses have only the digits of a float.
    let mut rows = vec![vec![Wide::ZERO; states]; start.len()];
    rows.iter_mut().enumerate().for_each(|(state, row)| row[state] = Wide::ONE);
    for bit in 0..=rounds.ilog2() {
        if bit > 0 {
            square = product(&square, &square, meter)?;
        }
        if (rounds >> bit) % 2 == 1 {
            rows = product(&rows, &square, meter)?;
        }
    }
    let error = 4.0 * (rounds as f64 + 64.0) * (states as f64 + 2.0) * 0.5_f64.powi(124);
    let error = Float::one().with_roundings(Float::roundings_for(error));
    let mut masses = vec![Float::ZERO; states];
    for (row, weight) in rows.iter().zip(start) {
        meter.spend(100 * states)?;
        for (mass, chance) in masses.iter_mut().zip(row) {
            let Some(chance) = chance.to_float() else { return Ok(None) };
            mass.add(&weight.times(&chance).times(&error));
        }
    }
    Ok(Some(masses))
}

/// A row for each state that goes round again.
fn entries(matrix: &Matrix<Ratio>, meter: &mut Meter) -> Result<Vec<Vec<Wide>>, Exhausted> {
    let mut rows = vec![vec![Wide::ZERO; matrix.states()]; matrix.live()];
    for block in matrix.blocks() {
        for (edge, (&source, &target)) in block.sources.iter().zip(&block.targets).enumerate() {
            meter.spend(200 + cost::product(block.weights.words(), 4))?;
            rows[source as usize][target as usize] = Wide::of(&block.weights.get(edge));
        }
    }
    Ok(rows)
}

/// The states that have no row in `right` keep their mass.
fn product(
    left: &[Vec<Wide>],
    right: &[Vec<Wide>],
    meter: &mut Meter,
) -> Result<Vec<Vec<Wide>>, Exhausted> {
    let mut rows = Vec::with_capacity(left.len());
    for row in left {
        let mut sums = row.clone();
        sums[..right.len()].fill(Wide::ZERO);
        meter.spend(50 + 2 * row.len())?;
        for (&factor, onward) in row.iter().zip(right).filter(|(factor, _)| !factor.is_zero()) {
            meter.spend(TERM_WORK * row.len())?;
            for (sum, &entry) in sums.iter_mut().zip(onward).filter(|(_, entry)| !entry.is_zero()) {
                sum.add_product(factor, entry);
            }
        }
        rows.push(sums);
    }
    Ok(rows)
}
