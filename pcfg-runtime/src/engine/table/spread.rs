//! Shares float weights out over consecutive rows, without listing the products.
//!
//! Nothing is subtracted. A sum of `k` products of plain `f64`s that neither overflow nor underflow
//! has at most `k` more roundings than its worst two factors, and scaling by a power of two adds
//! none. Where numbers lie too far apart for that, they stay wide floats.

use crate::limits::{Exhausted, Meter};
use crate::number::{Float, Weight};

/// Where each row's share of a new column of weights begins. Every new row gets some share.
pub struct Layout {
    /// In order of their starts.
    pub rows: Vec<u32>,
    pub starts: Vec<usize>,
    pub len: usize,
}

/// The rows that share one scale and one count of roundings.
const BLOCK: usize = 256;
/// A block of products of two numbers between these is far from both ends of `f64`.
const GREATEST: f64 = f64::from_bits((1023 + 500) << 52);
const LEAST: f64 = 1.0 / GREATEST;

/// Numbers as multiples of a power of two.
struct Plain {
    values: Vec<f64>,
    roundings: u32,
}

impl Plain {
    fn new(weights: impl Iterator<Item = Float>, unit: Float) -> Option<Self> {
        let (inverse, mut roundings) = (Float::one().over(&unit), 0);
        let mut values = Vec::with_capacity(weights.size_hint().0);
        for weight in weights {
            let scaled = weight.times(&inverse);
            roundings = scaled.roundings().max(roundings);
            values.push(scaled.to_f64());
        }
        let fits = values.iter().all(|value| (LEAST..=GREATEST).contains(value));
        fits.then_some(Self { values, roundings })
    }
}

/// See [`Weights::spread`](super::Weights::spread).
pub fn spread(
    weights: &[Float],
    layout: &Layout,
    keys: &[u32],
    laws: &[&Vec<Float>],
    meter: &mut Meter,
) -> Result<Vec<Float>, Exhausted> {
    meter.spend(laws.iter().map(|law| 4 * law.len()).sum::<usize>() + 6 * layout.len)?;
    // No chance is above 1, so this unit leaves them the most room.
    let law_unit = Float::new(2.0 * LEAST);
    let plain_laws: Vec<_> =
        laws.iter().map(|law| Plain::new(law.iter().copied(), law_unit)).collect();
    let mut sums = vec![Float::ZERO; layout.len];
    for (rows, starts) in layout.rows.chunks(BLOCK).zip(layout.starts.chunks(BLOCK)) {
        let keys = rows.iter().map(|&row| keys[row as usize] as usize);
        let pairs: usize = keys.clone().map(|key| laws[key].len()).sum();
        let own = rows.iter().map(|&row| weights[row as usize]);
        let unit = weights[rows[rows.len() / 2] as usize].magnitude();
        let factors: Option<Vec<_>> = keys.clone().map(|key| plain_laws[key].as_ref()).collect();
        if let (Some(own), Some(factors)) = (Plain::new(own.clone(), unit), factors) {
            meter.spend(20 * rows.len() + pairs / 2)?;
            add_block(&mut sums, &own, starts, &factors, unit.times(&law_unit));
            continue;
        }
        for ((weight, key), &start) in own.zip(keys).zip(starts) {
            meter.spend(6 * laws[key].len())?;
            let shares = sums[start..].iter_mut().zip(laws[key]);
            shares.for_each(|(sum, chance)| sum.add(&weight.times(chance)));
        }
    }
    Ok(sums)
}

fn add_block(sums: &mut [Float], own: &Plain, starts: &[usize], laws: &[&Plain], unit: Float) {
    let longest = laws.iter().map(|law| law.values.len()).max().unwrap_or(0);
    let mut block = vec![0.0; starts[starts.len() - 1] - starts[0] + longest];
    // The most terms in one sum, and the first row that may still overlap the current one.
    let (mut terms, mut earliest) = (0, 0);
    for (row, (&weight, law)) in own.values.iter().zip(laws).enumerate() {
        let shares = block[starts[row] - starts[0]..].iter_mut().zip(&law.values);
        shares.for_each(|(sum, chance)| *sum += weight * chance);
        while starts[earliest] + longest <= starts[row] {
            earliest += 1;
        }
        terms = terms.max(row + 1 - earliest);
    }
    let inherited = laws.iter().map(|law| law.roundings).max().unwrap_or(0);
    let roundings = own.roundings.saturating_add(inherited).saturating_add(terms as u32);
    for (sum, &part) in sums[starts[0]..].iter_mut().zip(&block) {
        if part > 0.0 {
            sum.add(&Float::new(part).with_roundings(roundings).times(&unit));
        }
    }
}

/// See [`Weights::windows`](super::Weights::windows). Cut into blocks as long as a window, each
/// window is the end of one block and the start of the next (van Herk, 1992).
pub fn windows(
    weights: &[Float],
    layout: &Layout,
    width: usize,
    meter: &mut Meter,
) -> Result<Vec<Float>, Exhausted> {
    meter.spend(4 * weights.len() + 12 * layout.len)?;
    let share = Float::one().over(&Float::new(width as f64));
    let (mut sums, mut taken) = (vec![Float::ZERO; layout.len], 0);
    for alike in layout.starts.chunk_by(|a, b| a == b) {
        let weight = match layout.rows[taken..taken + alike.len()] {
            [row] => weights[row as usize],
            ref rows => Float::sum(rows.iter().map(|&row| weights[row as usize])),
        };
        sums[alike[0]] = weight.times(&share);
        taken += alike.len();
    }
    // For each place in a block, the sum of what comes after it.
    let (mut earlier, mut later) = (vec![Float::ZERO; width], vec![Float::ZERO; width]);
    for block in sums.chunks_mut(width) {
        let mut suffix = Float::ZERO;
        for (after, weight) in later.iter_mut().zip(&*block).rev() {
            *after = suffix;
            suffix.add(weight);
        }
        let mut prefix = Float::ZERO;
        for (sum, suffix) in block.iter_mut().zip(&earlier) {
            prefix.add(sum);
            *sum = prefix;
            sum.add(suffix);
        }
        std::mem::swap(&mut earlier, &mut later);
    }
    Ok(sums)
}
