//! A factor as an array of `f64`, with one scale and one count of roundings for all its cells.
//!
//! Cells are only multiplied and added, and none is negative. A sum of `n` products therefore has
//! at most `n` roundings more than its two factors together (Higham, *Accuracy and Stability of
//! Numerical Algorithms*, §3.1), if no product leaves the normal range. [`Tensor::can_multiply`]
//! checks that beforehand, so a cell is 0 only where its true value is. Scales are powers of two.

use super::network::Variable;
use crate::engine::table::{Column, Numbers, Table, Weights};
use crate::number::{Float, Weight};

/// No positive product may be smaller. That leaves room to scale a sum of them down.
const LEAST_PRODUCT: f64 = 1e-270;
/// The greatest cell is kept within this factor of 1.
const DRIFT: f64 = 1e6;
/// Offsets are listed for at least this many cells at a time.
const BLOCK: usize = 256;

#[derive(Clone, Copy)]
pub struct Axis<'a> {
    pub variable: Variable,
    /// In ascending order.
    pub values: &'a [i64],
}

impl Axis<'_> {
    fn position(&self, value: i64) -> usize {
        let guess = value.wrapping_sub(self.values[0]) as usize;
        if self.values.get(guess) == Some(&value) {
            guess
        } else {
            self.values.partition_point(|&earlier| earlier < value)
        }
    }
}

pub struct Tensor<'a> {
    /// In the order in which they are summed out. The first changes fastest.
    pub axes: Vec<Axis<'a>>,
    cells: Vec<f64>,
    scale: Float,
    roundings: u32,
    /// The least cell above 0, and how many there are.
    least: f64,
    pub positive: usize,
}

impl<'a> Tensor<'a> {
    fn new(axes: Vec<Axis<'a>>, mut cells: Vec<f64>, mut scale: Float, roundings: u32) -> Self {
        let (mut least, mut greatest, mut positive) = (f64::INFINITY, 0.0, 0);
        for &cell in &cells {
            let candidate = if cell > 0.0 { cell } else { f64::INFINITY };
            least = if candidate < least { candidate } else { least };
            greatest = if cell > greatest { cell } else { greatest };
            positive += usize::from(cell > 0.0);
        }
        if positive > 0 && !(1.0 / DRIFT..DRIFT).contains(&greatest) {
            let unit = Float::new(greatest).magnitude();
            let factor = 1.0 / unit.to_f64();
            cells.iter_mut().for_each(|cell| *cell *= factor);
            (least, scale) = (least * factor, scale.times(&unit));
        }
        Self { axes, cells, scale, roundings, least, positive }
    }

    pub fn ones(axis: Axis<'a>) -> Self {
        Self::new(vec![axis], vec![1.0; axis.values.len()], Float::one(), 0)
    }

    /// `None` if the weights lie too far apart, or two rows are the same.
    pub fn of<N: Numbers>(table: &Table<N>, axes: Vec<Axis<'a>>) -> Option<Self> {
        let (mut offsets, mut stride) = (vec![0; table.len()], 1);
        for axis in &axes {
            let column = table.column(axis.variable);
            for (row, offset) in offsets.iter_mut().enumerate() {
                *offset += stride * axis.position(column.get(row));
            }
            stride *= axis.values.len();
        }
        let scale = table.weights.total().to_float().magnitude();
        let (mut cells, mut roundings) = (vec![0.0; stride], 0);
        for (row, &offset) in offsets.iter().enumerate() {
            let weight = table.weights.get(row).to_float().over(&scale);
            let cell = weight.to_f64();
            if !(LEAST_PRODUCT..DRIFT).contains(&cell) || cells[offset] > 0.0 {
                return None;
            }
            cells[offset] = cell;
            roundings = weight.roundings().max(roundings);
        }
        Some(Self::new(axes, cells, scale, roundings))
    }

    /// The columns and the weights of the cells above 0.
    pub fn rows(&self) -> (Vec<(Variable, Column)>, Vec<Float>) {
        let offsets: Vec<_> = (0..self.cells.len()).filter(|&at| self.cells[at] > 0.0).collect();
        let (mut columns, mut stride) = (Vec::new(), 1);
        for &Axis { variable, values, .. } in &self.axes {
            let column = offsets.iter().map(|offset| values[offset / stride % values.len()]);
            columns.push((variable, Column::new(column.collect())));
            stride *= values.len();
        }
        columns.sort_by_key(|(variable, _)| *variable);
        let weight = |&offset: &usize| {
            Float::new(self.cells[offset]).with_roundings(self.roundings).times(&self.scale)
        };
        (columns, offsets.iter().map(weight).collect())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.axes[..])
    }

    pub fn can_multiply(&self, other: &Self) -> bool {
        self.least * other.least >= LEAST_PRODUCT
    }

    /// The product over `axes`, which are those of both. The first is the first of each, and is
    /// summed out if `sums` is set.
    pub fn multiply(&self, other: &Self, axes: &[Axis<'a>], sums: bool) -> Self {
        let (run, rest) = (axes[0].values.len(), &axes[1..]);
        let inner = (0..rest.len()).find(|&end| cell_count(&rest[..end]) >= BLOCK);
        let (inner, outer) = rest.split_at(inner.unwrap_or(rest.len()));
        let offsets =
            |axes| -> Vec<_> { std::iter::zip(self.offsets(axes), other.offsets(axes)).collect() };
        let kept = if sums { rest } else { axes };
        let (block, mut cells) = (offsets(inner), Vec::with_capacity(cell_count(kept)));
        for (ours, theirs) in offsets(outer) {
            let (left, right) = (&self.cells[ours..], &other.cells[theirs..]);
            match run {
                _ if !sums => products(left, right, &block, run, &mut cells),
                2 => short_sums::<2>(left, right, &block, &mut cells),
                3 => short_sums::<3>(left, right, &block, &mut cells),
                4 => short_sums::<4>(left, right, &block, &mut cells),
                5 => short_sums::<5>(left, right, &block, &mut cells),
                6 => short_sums::<6>(left, right, &block, &mut cells),
                7 => short_sums::<7>(left, right, &block, &mut cells),
                8 => short_sums::<8>(left, right, &block, &mut cells),
                _ => long_sums(left, right, &block, run, &mut cells),
            }
        }
        let own = if sums { run as u32 } else { 1 };
        let roundings = self.roundings.saturating_add(other.roundings).saturating_add(own);
        Self::new(kept.to_vec(), cells, self.scale.times(&other.scale), roundings)
    }

    /// Where each combination of some axes lies. One that this tensor lacks moves nothing.
    fn offsets(&self, axes: &[Axis]) -> Vec<usize> {
        let mut offsets = Vec::with_capacity(cell_count(axes));
        offsets.push(0);
        for axis in axes {
            let own = self.axes.iter().position(|own| own.variable == axis.variable);
            let stride = own.map_or(0, |own| cell_count(&self.axes[..own]));
            let block = offsets.len();
            for at in block..block * axis.values.len() {
                offsets.push(offsets[at - block] + stride);
            }
        }
        offsets
    }
}

pub fn cell_count(axes: &[Axis]) -> usize {
    axes.iter().fold(1, |count, axis| count.saturating_mul(axis.values.len()))
}

/// Where a run of cells starts in each of two tensors.
type Starts = [(usize, usize)];

fn products(left: &[f64], right: &[f64], starts: &Starts, run: usize, cells: &mut Vec<f64>) {
    for &(ours, theirs) in starts {
        let (left, right) = (&left[ours..ours + run], &right[theirs..theirs + run]);
        cells.extend((0..run).map(|at| left[at] * right[at]));
    }
}

/// With its length known, a sum needs no loop.
fn short_sums<const RUN: usize>(
    left: &[f64],
    right: &[f64],
    starts: &Starts,
    cells: &mut Vec<f64>,
) {
    for &(ours, theirs) in starts {
        let (left, right) = (&left[ours..ours + RUN], &right[theirs..theirs + RUN]);
        let mut sum = left[0] * right[0];
        for at in 1..RUN {
            sum += left[at] * right[at];
        }
        cells.push(sum);
    }
}

/// Two sums side by side, which the processor can work on at once. Adding to 0 does not round.
fn long_sums(left: &[f64], right: &[f64], starts: &Starts, run: usize, cells: &mut Vec<f64>) {
    for &(ours, theirs) in starts {
        let (mut left, mut right) = (&left[ours..ours + run], &right[theirs..theirs + run]);
        let (mut even, mut odd) = (0.0, 0.0);
        while let ([a, b, more_left @ ..], [c, d, more_right @ ..]) = (left, right) {
            (even, odd) = (even + a * c, odd + b * d);
            (left, right) = (more_left, more_right);
        }
        if let ([a], [c]) = (left, right) {
            even += a * c;
        }
        cells.push(even + odd);
    }
}
