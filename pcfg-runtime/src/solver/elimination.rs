//! Sparse elimination without subtraction (Grassmann, Taksar and Heyman, 1985), front by front
//! (Duff and Reid, 1983).
//!
//! A pivot is the sum of what leaves its state, never one minus what stays. Rare events therefore
//! keep their relative accuracy.

use std::sync::Mutex;

use super::System;
use super::pattern::{Front, Pattern};
use crate::limits::{Exhausted, Meter, Reservation};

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
}

pub struct Factors<E> {
    /// For each pivot: its inverse, its row to later states over the pivot, and their column to it.
    values: Vec<E>,
    _memory: Reservation,
}

/// Pivots that are applied to a row in one sweep over it.
const GROUP: usize = 4;
/// Multiplications that pay for starting a thread.
const WORK_PER_THREAD: usize = 1 << 19;
/// Multiplications between looks at the meter.
const WORK_PER_LOOK: usize = 1 << 25;

impl<E: Copy> Factors<E> {
    pub fn new<F: Field<Element = E>>(
        field: &F,
        system: &System<E>,
        pattern: &Pattern,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Exhausted> {
        let count: usize = pattern.degrees().map(|degree| 2 * degree + 1).sum();
        let largest = pattern.fronts.iter().map(|front| front.members.len() + 1).max().unwrap_or(0);
        let _memory = meter.reserve(count.saturating_mul(size_of::<E>()))?;
        meter.admit(0, (3 * largest * largest).saturating_mul(size_of::<E>()))?;
        let mut exits = vec![F::ZERO; system.len()];
        pattern
            .rank
            .iter()
            .zip(&system.exits)
            .for_each(|(&rank, &exit)| exits[rank as usize] = exit);

        let mut values = Vec::with_capacity(count);
        let mut remainders: Vec<Vec<E>> = vec![Vec::new(); pattern.fronts.len()];
        let mut position = vec![0; system.len()];
        let (mut dense, mut inverses, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for (index, front) in pattern.fronts.iter().enumerate() {
            // The last column holds what leaves the system.
            let (size, width) = (front.members.len(), front.members.len() + 1);
            meter.spend(100 + 3 * size * width)?;
            dense.clear();
            dense.resize(size * width, F::ZERO);
            front
                .members
                .iter()
                .enumerate()
                .for_each(|(place, &member)| position[member as usize] = place);
            for (place, &pivot) in front.members[..front.pivots].iter().enumerate() {
                dense[place * width + size] = exits[pivot as usize];
                for &(from, to, edge) in pattern.entries(pivot) {
                    let cell = &mut dense[position[from as usize] * width + position[to as usize]];
                    *cell = field.add(*cell, system.weights[edge as usize]);
                }
            }
            for &child in &front.children {
                let Front { members, pivots, .. } = &pattern.fronts[child];
                places.clear();
                places.extend(
                    members[*pivots..]
                        .iter()
                        .map(|&member| position[member as usize])
                        .chain([size]),
                );
                for (from, &place) in
                    std::mem::take(&mut remainders[child]).chunks_exact(places.len()).zip(&places)
                {
                    let row = &mut dense[place * width..][..width];
                    from.iter()
                        .zip(&places)
                        .for_each(|(&value, &place)| row[place] = field.add(row[place], value));
                }
            }
            if !eliminate(field, &mut dense, width, front.pivots, &mut inverses, meter)? {
                return Ok(None);
            }
            for (pivot, &inverse) in inverses.iter().enumerate() {
                values.push(inverse);
                values.extend_from_slice(&dense[pivot * width..][pivot + 1..size]);
                values.extend((pivot + 1..size).map(|row| dense[row * width + pivot]));
            }
            remainders[index].reserve_exact((size - front.pivots) * (width - front.pivots));
            dense
                .chunks_exact(width)
                .skip(front.pivots)
                .for_each(|row| remainders[index].extend_from_slice(&row[front.pivots..]));
        }
        Ok(Some(Self { values, _memory }))
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Turns what enters each state into its visits, in place and by rank.
    pub fn solve<F: Field<Element = E>>(&self, field: &F, pattern: &Pattern, mass: &mut [E]) {
        let mut at = 0;
        for front in &pattern.fronts {
            for done in 1..=front.pivots {
                let (entering, later) =
                    (mass[front.members[done - 1] as usize], &front.members[done..]);
                for (&state, &share) in later.iter().zip(&self.values[at + 1..]) {
                    mass[state as usize] =
                        field.add(mass[state as usize], field.times(entering, share));
                }
                at += 1 + 2 * later.len();
            }
        }
        for front in pattern.fronts.iter().rev() {
            for done in (1..=front.pivots).rev() {
                let (pivot, later) = (front.members[done - 1] as usize, &front.members[done..]);
                at -= 1 + 2 * later.len();
                let returning = later.iter().zip(&self.values[at + 1 + later.len()..]);
                let total = returning.fold(mass[pivot], |total, (&state, &rate)| {
                    field.add(total, field.times(mass[state as usize], rate))
                });
                mass[pivot] = field.times(total, self.values[at]);
            }
        }
    }
}

/// Eliminates a front's pivots from each row. The diagonal is written but never read.
fn eliminate<F: Field>(
    field: &F,
    dense: &mut [F::Element],
    width: usize,
    pivots: usize,
    inverses: &mut Vec<F::Element>,
    meter: &mut Meter,
) -> Result<bool, Exhausted> {
    inverses.clear();
    let (own, later) = dense.split_at_mut(pivots * width);
    for index in 0..pivots {
        meter.spend(index * width * F::WORK / 3)?;
        let (done, rest) = own.split_at_mut(index * width);
        reduce(field, done, &mut rest[..width]);
        let leaving = &mut rest[index + 1..width];
        let Some(inverse) =
            field.invert(leaving.iter().fold(F::ZERO, |sum, &rate| field.add(sum, rate)))
        else {
            return Ok(false);
        };
        leaving.iter_mut().for_each(|rate| *rate = field.times(*rate, inverse));
        inverses.push(inverse);
    }
    // The later rows do not read each other, so no result depends on which thread has which.
    for rows in later.chunks_mut(WORK_PER_LOOK.div_ceil(own.len()) * width) {
        let work = rows.len() * pivots;
        meter.spend(work * F::WORK / 3)?;
        let rows = rows.chunks_exact_mut(width);
        match work / WORK_PER_THREAD {
            0 | 1 => rows.for_each(|row| reduce(field, own, row)),
            wanted => share(rows, wanted.min(meter.threads()), |row| reduce(field, own, row)),
        }
    }
    Ok(true)
}

/// Does each item once, on this thread and on as many more as can be started.
fn share<T>(items: impl Iterator<Item = T> + Send, threads: usize, work: impl Fn(T) + Sync) {
    let items = Mutex::new(items);
    let worker = || std::iter::from_fn(|| items.lock().ok()?.next()).for_each(&work);
    std::thread::scope(|scope| {
        (1..threads).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, worker));
        worker();
    });
}

/// Eliminates finished pivot rows from one more row.
fn reduce<F: Field>(field: &F, done: &[F::Element], row: &mut [F::Element]) {
    let width = row.len();
    let tail = |pivot: usize, from: usize| &done[pivot * width..][from..width];
    let pivots = done.len() / width;
    let grouped = pivots - pivots % GROUP;
    for first in (0..grouped).step_by(GROUP) {
        let end = first + GROUP;
        for pivot in first..end {
            for column in pivot + 1..end {
                let term = field.times(row[pivot], done[pivot * width + column]);
                row[column] = field.add(row[column], term);
            }
        }
        let [a, b, c, d] = [row[first], row[first + 1], row[first + 2], row[first + 3]];
        // The pattern was made symmetric, so one-way moves leave many zeros.
        if [a, b, c, d].iter().all(|&rate| field.is_zero(rate)) {
            continue;
        }
        let columns = tail(first, end)
            .iter()
            .zip(tail(first + 1, end))
            .zip(tail(first + 2, end))
            .zip(tail(first + 3, end));
        for (cell, (((&p, &q), &r), &s)) in row[end..].iter_mut().zip(columns) {
            let halves = (
                field.add(field.times(a, p), field.times(b, q)),
                field.add(field.times(c, r), field.times(d, s)),
            );
            *cell = field.add(*cell, field.add(halves.0, halves.1));
        }
    }
    for pivot in grouped..pivots {
        let rate = row[pivot];
        row[pivot + 1..]
            .iter_mut()
            .zip(tail(pivot, pivot + 1))
            .for_each(|(cell, &share)| *cell = field.add(*cell, field.times(rate, share)));
    }
}
