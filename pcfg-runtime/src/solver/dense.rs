//! Eliminates the pivots of one dense front, without subtraction (Grassmann, Taksar and Heyman, 1985).
//!
//! A pivot is the sum of what leaves its state, never one minus what stays. Rare events therefore
//! keep their relative accuracy.
//!
//! Where a field has a matrix product, a block of k pivots reaches the later rows as one product. In
//! whatever order that adds its non-negative terms, each meets at most k + 1 roundings, fewer than
//! the 2k of one pivot at a time. So the count of roundings in [`super::rounded`] covers both.

use std::sync::Mutex;

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use crate::limits::{Exhausted, Meter};

/// Adds the product of the first two matrices to the third.
pub type Product<E> = fn(ArrayView2<E>, ArrayView2<E>, ArrayViewMut2<E>);

pub trait Field: Sync {
    type Element: Copy + Send + Sync;
    const ZERO: Self::Element;
    /// The work of three multiplications, each with an addition.
    const WORK: usize;

    fn is_zero(&self, a: Self::Element) -> bool;
    fn add(&self, a: Self::Element, b: Self::Element) -> Self::Element;
    fn times(&self, a: Self::Element, b: Self::Element) -> Self::Element;
    /// `None` if this pivot is unusable.
    fn invert(&self, a: Self::Element) -> Option<Self::Element>;

    /// A matrix product, if one beats plain loops on a front of this shape.
    fn product(&self, _pivots: usize, _width: usize) -> Option<Product<Self::Element>> {
        None
    }
}

/// Pivots that are applied to a row in one sweep over it.
const GROUP: usize = 4;
/// Multiplications that a thread takes at a time, and that pay for starting it.
const WORK_PER_PIECE: usize = 1 << 21;
/// Multiplications between looks at the meter.
const WORK_PER_LOOK: usize = 1 << 25;

/// Eliminates a front's pivots from each row, and gives whether all were usable. The diagonal is
/// written but never read. Without a meter, the work is already paid for and stays on this thread.
pub fn eliminate<F: Field>(
    field: &F,
    dense: &mut [F::Element],
    width: usize,
    pivots: usize,
    inverses: &mut Vec<F::Element>,
    mut meter: Option<&mut Meter>,
) -> Result<bool, Exhausted> {
    inverses.clear();
    let threads = meter.as_ref().map_or(1, |meter| meter.threads());
    let mut spend =
        |work: usize| meter.as_mut().map_or(Ok(()), |meter| meter.spend(work * F::WORK / 3));
    let product = field.product(pivots, width);
    let blocks = if product.is_some() { pivots.div_ceil(block_size(width)) } else { 1 };
    let step = pivots.div_ceil(blocks);
    for first in (0..pivots).step_by(step) {
        let count = step.min(pivots - first);
        let (own, later) = dense[first * width..].split_at_mut(count * width);
        for index in 0..count {
            spend(index * (width - first))?;
            let (done, rest) = own.split_at_mut(index * width);
            let row = &mut rest[first..width];
            Block { rows: done, width, first, count: index }.reduce(field, row);
            let leaving = &mut row[index + 1..];
            let Some(inverse) = field.invert(sum(field, leaving)) else { return Ok(false) };
            leaving.iter_mut().for_each(|rate| *rate = field.times(*rate, inverse));
            inverses.push(inverse);
        }
        // Later rows do not read each other, and are cut into the same pieces for any number of threads.
        let block = Block { rows: own, width, first, count };
        let row_work = count * (width - first);
        let piece = WORK_PER_PIECE.div_ceil(row_work).next_multiple_of(8) * width;
        for rows in later.chunks_mut(WORK_PER_LOOK.div_ceil(row_work) * width) {
            spend(rows.len() / width * row_work)?;
            let threads = threads.min(rows.len().div_ceil(piece));
            share(rows.chunks_mut(piece), threads, |rows| block.apply(field, product, rows));
        }
    }
    Ok(true)
}

/// Larger blocks make the product faster, and leave more to the plain loops.
fn block_size(width: usize) -> usize {
    (width / 12).clamp(16, 48)
}

/// In several lanes, so that additions need not wait for each other.
fn sum<F: Field>(field: &F, terms: &[F::Element]) -> F::Element {
    let (groups, rest) = terms.as_chunks::<GROUP>();
    let lanes = groups.iter().fold([F::ZERO; GROUP], |lanes, group| {
        std::array::from_fn(|lane| field.add(lanes[lane], group[lane]))
    });
    lanes.iter().chain(rest).fold(F::ZERO, |sum, &term| field.add(sum, term))
}

/// Does each item once, on this thread and on as many more as can be started.
pub fn share<T>(items: impl Iterator<Item = T> + Send, threads: usize, work: impl Fn(T) + Sync) {
    if threads <= 1 {
        return items.for_each(work);
    }
    let items = Mutex::new(items);
    let worker = || std::iter::from_fn(|| items.lock().ok()?.next()).for_each(&work);
    std::thread::scope(|scope| {
        (1..threads).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, worker));
        worker();
    });
}

/// The finished rows of `count` consecutive pivots, from column `first` on.
struct Block<'a, E> {
    rows: &'a [E],
    width: usize,
    first: usize,
    count: usize,
}

impl<E: Copy> Block<'_, E> {
    /// Eliminates these pivots from whole later rows.
    fn apply<F: Field<Element = E>>(&self, field: &F, product: Option<Product<E>>, rows: &mut [E]) {
        let Self { width, first, count, .. } = *self;
        let end = if product.is_some() { first + count } else { width };
        rows.chunks_exact_mut(width).for_each(|row| self.reduce(field, &mut row[first..end]));
        let Some(product) = product else { return };
        let own = ArrayView2::from_shape((count, width), self.rows).expect("whole rows");
        let later =
            ArrayViewMut2::from_shape((rows.len() / width, width), rows).expect("whole rows");
        let (rates, rest) = later.split_at(Axis(1), end);
        product(rates.view().split_at(Axis(1), first).1, own.split_at(Axis(1), end).1, rest);
    }

    /// Eliminates these pivots from the part of a row that starts at column `first`.
    #[inline]
    fn reduce<F: Field<Element = E>>(&self, field: &F, row: &mut [E]) {
        let length = row.len();
        let tail =
            |pivot: usize, from: usize| &self.rows[pivot * self.width + self.first..][from..length];
        let grouped = self.count - self.count % GROUP;
        for start in (0..grouped).step_by(GROUP) {
            let end = start + GROUP;
            let mut rates: [E; GROUP] = std::array::from_fn(|lane| row[start + lane]);
            // The pattern was made symmetric, so one-way moves leave many zeros.
            if rates.iter().all(|&rate| field.is_zero(rate)) {
                continue;
            }
            let shares: [_; GROUP] = std::array::from_fn(|lane| tail(start + lane, start));
            for pivot in 0..GROUP {
                for column in pivot + 1..GROUP {
                    let term = field.times(rates[pivot], shares[pivot][column]);
                    rates[column] = field.add(rates[column], term);
                }
            }
            row[start..end].copy_from_slice(&rates);
            let ([a, b, c, d], [p, q, r, s]) = (rates, shares.map(|shares| &shares[GROUP..]));
            let columns = p.iter().zip(q).zip(r).zip(s);
            for (cell, (((&p, &q), &r), &s)) in row[end..].iter_mut().zip(columns) {
                let halves = (
                    field.add(field.times(a, p), field.times(b, q)),
                    field.add(field.times(c, r), field.times(d, s)),
                );
                *cell = field.add(*cell, field.add(halves.0, halves.1));
            }
        }
        for pivot in grouped..self.count {
            let rate = row[pivot];
            for (cell, &share) in row[pivot + 1..].iter_mut().zip(tail(pivot, pivot + 1)) {
                *cell = field.add(*cell, field.times(rate, share));
            }
        }
    }
}
