//! A matrix's power in fractions, by repeated squaring.
//!
//! A matrix is a table of sources and targets, so a product is a join and a merge. An exit or a
//! loss keeps its mass, by an edge to itself.

use super::matrix::Matrix;
use crate::engine::code::Slot;
use crate::engine::flow::Arrivals;
use crate::engine::table::{Buckets, Column, Numbers, Table, Weights};
use crate::limits::{Exhausted, Meter};

const SOURCE: Slot = Slot(0);
const TARGET: Slot = Slot(1);
/// A square joins up to the cube of this many rows.
const MAX_STATES: usize = 64;

/// Squares multiply long numbers by long ones, which costs about the root of their length more.
pub fn pays<N: Numbers>(matrix: &Matrix<N>, rounds: u64) -> bool {
    let products = matrix.live().saturating_pow(2).saturating_mul(matrix.states());
    products as u64 <= rounds.isqrt().saturating_mul(matrix.edges() as u64) / 4
}

/// Where the weights of the first states are after so many rounds, unless the matrix is too large.
pub fn power<N: Numbers>(
    matrix: &Matrix<N>,
    start: &N::Weights,
    mut rounds: u64,
    meter: &mut Meter,
) -> Result<Option<Arrivals<N>>, Exhausted> {
    let states = matrix.states();
    if states > MAX_STATES {
        return Ok(None);
    }
    let blocks = matrix.blocks().iter();
    let mut parts: Vec<Table<N>> =
        blocks.map(|own| edges(&own.sources, &own.targets, own.weights.clone())).collect();
    let resting = Vec::from_iter(matrix.live() as u32..states as u32);
    if !resting.is_empty() {
        parts.push(edges(&resting, &resting, N::Weights::repeated(N::one(), resting.len())));
    }
    if parts.is_empty() {
        return Ok(None);
    }
    let mut square = Table::concat(parts, meter)?;
    let mut vector = edges(&[0], &Vec::from_iter(0..start.len() as u32), start.clone());
    let mut memory = meter.reservation();
    while rounds > 0 {
        memory.resize(square.bytes() + vector.bytes());
        if rounds % 2 == 1 {
            let Some(next) = product(&vector, &square, states, meter)? else { return Ok(None) };
            vector = next;
        }
        rounds /= 2;
        if rounds > 0 {
            let Some(next) = product(&square, &square, states, meter)? else { return Ok(None) };
            square = next;
        }
    }
    Ok(Some(matrix.tables(&states_in(&vector, TARGET), &vector.weights)))
}

fn edges<N: Numbers>(sources: &[u32], targets: &[u32], weights: N::Weights) -> Table<N> {
    let column = |states: &[u32]| Column::new(states.iter().map(|&state| state.into()).collect());
    Table::new(vec![(SOURCE, column(sources)), (TARGET, column(targets))], weights)
}

fn states_in<N: Numbers>(table: &Table<N>, slot: Slot) -> Vec<u32> {
    (0..table.len()).map(|row| table.value(slot, row) as u32).collect()
}

fn product<N: Numbers>(
    left: &Table<N>,
    right: &Table<N>,
    states: usize,
    meter: &mut Meter,
) -> Result<Option<Table<N>>, Exhausted> {
    let by_source = Buckets::of(states_in(right, SOURCE).into_iter(), states);
    let mut onward = right.clone();
    onward.remove(&[SOURCE]);
    let Some(mut paths) =
        left.clone().join(&states_in(left, TARGET), &onward, &by_source, meter)?
    else {
        return Ok(None);
    };
    paths.merged = false;
    paths.merge(meter)?;
    Ok(Some(paths))
}
