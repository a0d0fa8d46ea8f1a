//! A matrix's power in floats, one round at a time, until the vector keeps its shape.
//!
//! If a round takes v to between a·v and b·v, entry by entry, then m rounds take it to between aᵐ·v
//! and bᵐ·v, since no entry of the matrix is negative (Collatz and Wielandt). Once a and b differ by
//! little more than a round's own rounding, the other rounds are therefore a power of one number.
//!
//! Long rows are summed as plain `f64`, with one exponent for the whole vector. That needs every
//! factor within 2²⁵⁶ of 1, so that nothing underflows. Other rounds use `Float` throughout.

use super::matrix::Matrix;
use crate::engine::table::{Numbers, Weights};
use crate::limits::{Exhausted, Meter};
use crate::number::{Float, UNIT_ROUNDOFF, Weight};

/// The partial sums of a plain row, which the processor adds side by side.
const LANES: usize = 8;
const PLAIN: std::ops::Range<f64> = 1e-77..1e77;
const ROUNDS_PER_LOOK: u64 = 8;

/// The edges into each state, side by side.
pub struct Sparse {
    live: usize,
    starts: Vec<usize>,
    sources: Vec<u32>,
    weights: Vec<Float>,
    /// The weights again, if rows are long and all can be plain.
    plain: Option<Vec<f64>>,
    /// The most of any weight into a state that goes round again, and the most edges into one.
    own_roundings: u32,
    longest: usize,
}

impl Sparse {
    pub fn of<N: Numbers>(matrix: &Matrix<N>, meter: &mut Meter) -> Result<Self, Exhausted> {
        meter.spend(8 * (matrix.edges() + matrix.states()))?;
        let mut starts = vec![0; matrix.states() + 1];
        let targets = matrix.blocks().iter().flat_map(|block| &block.targets);
        targets.for_each(|&target| starts[target as usize + 1] += 1);
        let live = matrix.live();
        let longest = starts[..=live].iter().copied().max().unwrap_or(0);
        (0..matrix.states()).for_each(|state| starts[state + 1] += starts[state]);
        let (mut sources, mut weights) =
            (vec![0; matrix.edges()], vec![Float::ZERO; matrix.edges()]);
        let mut free = starts.clone();
        for block in matrix.blocks() {
            for (edge, (&source, &target)) in block.sources.iter().zip(&block.targets).enumerate() {
                let at = &mut free[target as usize];
                (sources[*at], weights[*at]) = (source, block.weights.get(edge).to_float());
                *at += 1;
            }
        }
        let inner = &weights[..starts[live]];
        let own_roundings = most_roundings(inner);
        let plain = if inner.len() >= LANES * live { plain(inner, Float::one()) } else { None };
        Ok(Self { live, starts, sources, weights, plain, own_roundings, longest })
    }

    /// Roughly how many a round adds.
    pub fn roundings(&self) -> u32 {
        let sums =
            if self.plain.is_some() { plain_roundings(self.longest) } else { self.longest as u32 };
        self.own_roundings.saturating_add(sums)
    }

    /// Each state's mass after so many rounds. `None` if they are too many to step or to vouch for.
    pub fn power(
        &self,
        start: &[Float],
        rounds: u64,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Float>>, Exhausted> {
        let work =
            40 + 12 * self.live + self.starts[self.live] * if self.plain.is_some() { 1 } else { 4 };
        // Stepping the tables may still cut such a loop short.
        let affordable = meter.work_left() / 2 / work as u64;
        let most_rounds = if rounds <= affordable { rounds } else { affordable / 64 };
        let mut vector = start.to_vec();
        vector.resize(self.live, Float::ZERO);
        // The sum of the vectors that have begun a round.
        let mut visits = vec![Float::ZERO; self.live];
        for done in 0..rounds {
            if done == most_rounds {
                return Ok(None);
            }
            meter.spend(work)?;
            if done % ROUNDS_PER_LOOK == ROUNDS_PER_LOOK - 1 {
                meter.spend(work)?;
                if let Some(factor) = self.steady_factor(&vector) {
                    let (power, series) = power_and_series(factor, rounds - done);
                    visits
                        .iter_mut()
                        .zip(&vector)
                        .for_each(|(sum, mass)| sum.add(&mass.times(&series)));
                    vector.iter_mut().for_each(|mass| *mass = mass.times(&power));
                    break;
                }
            }
            visits.iter_mut().zip(&vector).for_each(|(sum, mass)| sum.add(mass));
            vector = self.round(&vector);
        }
        vector.extend((self.live..self.starts.len() - 1).map(|state| self.inflow(state, &visits)));
        Ok((most_roundings(&vector) < u32::MAX).then_some(vector))
    }

    fn round(&self, vector: &[Float]) -> Vec<Float> {
        self.plain_round(vector)
            .unwrap_or_else(|| (0..self.live).map(|state| self.inflow(state, vector)).collect())
    }

    #[inline]
    fn inflow(&self, state: usize, vector: &[Float]) -> Float {
        let edges = self.starts[state]..self.starts[state + 1];
        let mut sum = Float::ZERO;
        for (&source, weight) in self.sources[edges.clone()].iter().zip(&self.weights[edges]) {
            sum.add(&vector[source as usize].times(weight));
        }
        sum
    }

    fn plain_round(&self, vector: &[Float]) -> Option<Vec<Float>> {
        let weights = self.plain.as_ref()?;
        let unit = vector.iter().find(|mass| !mass.is_zero())?.magnitude();
        let masses = plain(vector, unit)?;
        let inherited = most_roundings(vector).saturating_add(self.own_roundings);
        let inflow = |state: usize| {
            let edges = self.starts[state]..self.starts[state + 1];
            let sum = dot(&weights[edges.clone()], &self.sources[edges.clone()], &masses);
            let roundings = inherited.saturating_add(plain_roundings(edges.len()));
            Float::new(sum).with_roundings(roundings).times(&unit)
        };
        Some((0..self.live).map(inflow).collect())
    }

    /// A number by which a round multiplies every entry, within that number's own roundings.
    fn steady_factor(&self, vector: &[Float]) -> Option<Float> {
        // The vector's own error carries through the later rounds unchanged.
        let before: Vec<_> = vector.iter().map(|mass| mass.with_roundings(0)).collect();
        let mut factors = Vec::with_capacity(self.live);
        for (before, after) in before.iter().zip(self.round(&before)) {
            match (before.is_zero(), after.is_zero()) {
                (true, true) => {}
                (false, false) => factors.push(after.over(before)),
                (true, false) | (false, true) => return None,
            }
        }
        let Some(&first) = factors.first() else { return Some(Float::ZERO) };
        let distance = |factor: &Float| (factor.over(&first).to_f64() - 1.0).abs();
        let spread =
            Float::roundings_for(factors.iter().map(distance).fold(0.0, f64::max) + UNIT_ROUNDOFF);
        let roundings = most_roundings(&factors);
        // A looser factor would cost digits that stepping keeps.
        (spread <= 2 + roundings / 2)
            .then(|| first.with_roundings(roundings.saturating_add(spread)))
    }
}

fn most_roundings(numbers: &[Float]) -> u32 {
    numbers.iter().map(|number| number.roundings()).max().unwrap_or(0)
}

/// The numbers as exact multiples of a power of two, unless some are too far from it.
fn plain(numbers: &[Float], unit: Float) -> Option<Vec<f64>> {
    let mut values = Vec::with_capacity(numbers.len());
    for number in numbers {
        let value = number.over(&unit).to_f64();
        if !(number.is_zero() || PLAIN.contains(&value)) {
            return None;
        }
        values.push(value);
    }
    Some(values)
}

/// A term of [`dot`] meets a product, the sums in its lane, and those that join the lanes.
fn plain_roundings(terms: usize) -> u32 {
    terms.min(terms.div_ceil(LANES) + 1 + LANES.ilog2() as usize) as u32
}

fn dot(weights: &[f64], sources: &[u32], masses: &[f64]) -> f64 {
    let mut lanes = [0.0; LANES];
    let (blocks, rest) = (weights.chunks_exact(LANES), weights.len() - weights.len() % LANES);
    for (weights, sources) in blocks.zip(sources.chunks_exact(LANES)) {
        (0..LANES).for_each(|lane| lanes[lane] += weights[lane] * masses[sources[lane] as usize]);
    }
    for (sum, (weight, &source)) in
        lanes.iter_mut().zip(weights[rest..].iter().zip(&sources[rest..]))
    {
        *sum += weight * masses[source as usize];
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + b) + (c + d)) + ((e + f) + (g + h))
}

/// xⁿ, and the sum of the powers below it.
fn power_and_series(x: Float, n: u64) -> (Float, Float) {
    let (mut power, mut series) = (Float::one(), Float::ZERO);
    for bit in (0..u64::BITS - n.leading_zeros()).rev() {
        series.add(&series.times(&power));
        power = power.times(&power);
        if (n >> bit) % 2 == 1 {
            series.add(&power);
            power = power.times(&x);
        }
    }
    (power, series)
}
