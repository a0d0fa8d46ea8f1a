//! Eliminates a tree of fronts (Duff and Reid, 1983).
//!
//! A front reads only the remainders of its children, and adds them in a fixed order. So separate
//! subtrees of fronts can go to different threads, and no result depends on how many there are.

use std::ops::Range;

use super::System;
use super::dense::{Field, eliminate, share};
use super::front::Front;
use super::pattern::{Entries, Pattern};
use crate::limits::{Exhausted, Meter};

/// The work of a subtree that is worth handing to a thread, and short enough to be paid in advance.
const SUBTREE_WORK: Range<usize> = 1 << 19..1 << 23;
const SUBTREES_PER_LOOK: usize = 8;

/// Fills in the factors' values, and gives whether all pivots were usable.
pub fn factor<F: Field>(
    field: &F,
    system: &System<F::Element>,
    pattern: &Pattern,
    values: &mut [F::Element],
    meter: &mut Meter,
) -> Result<bool, Exhausted> {
    let fronts = &pattern.fronts;
    let subtrees = subtrees::<F>(fronts);
    let largest = fronts.iter().map(|front| front.members.len() + 1).max().unwrap_or(0);
    let waiting: usize = subtrees.iter().map(|(own, _)| fronts[own.end - 1].remainder()).sum();
    meter.admit(0, (3 * largest * largest + waiting).saturating_mul(size_of::<F::Element>()))?;

    let mut exits = vec![F::ZERO; system.len()];
    for (&rank, &exit) in pattern.rank.iter().zip(&system.exits) {
        exits[rank as usize] = exit;
    }
    let job = Job { field, fronts, entries: &pattern.entries, weights: &system.weights, exits };
    job.run(&subtrees, values, meter)
}

/// The largest runs of fronts that read nothing outside themselves and whose work is within
/// [`SUBTREE_WORK`], in order, each with that work.
fn subtrees<F: Field>(fronts: &[Front]) -> Vec<(Range<usize>, usize)> {
    // For each front's subtree: its first front, its number of fronts, and its work.
    let mut below: Vec<(usize, usize, usize)> = Vec::with_capacity(fronts.len());
    let mut found: Vec<(Range<usize>, usize)> = Vec::new();
    for (index, front) in fronts.iter().enumerate() {
        let (mut first, mut count) = (index, 1);
        let mut work = front.assembly_work() + front.products() as usize / 3 * F::WORK;
        for &child in &front.children {
            first = first.min(below[child].0);
            count += below[child].1;
            work = work.saturating_add(below[child].2);
        }
        below.push((first, count, work));
        if first + count == index + 1 && SUBTREE_WORK.contains(&work) {
            found.truncate(found.partition_point(|(earlier, _)| earlier.start < first));
            found.push((first..index + 1, work));
        }
    }
    found
}

struct Job<'a, F: Field> {
    field: &'a F,
    fronts: &'a [Front],
    entries: &'a Entries,
    weights: &'a [F::Element],
    /// By rank.
    exits: Vec<F::Element>,
}

/// A run of fronts, with the places for what they give.
struct Stretch<'a, E> {
    fronts: Range<usize>,
    values: &'a mut [E],
    usable: bool,
}

impl<F: Field> Job<'_, F> {
    /// Eliminates the subtrees, then the fronts between them. Gives whether all pivots were usable.
    fn run(
        &self,
        subtrees: &[(Range<usize>, usize)],
        mut values: &mut [F::Element],
        meter: &mut Meter,
    ) -> Result<bool, Exhausted> {
        let all = self.fronts;
        let mut stretch = |fronts: Range<usize>| {
            let count = all[fronts.clone()].iter().map(Front::values).sum();
            let (own, rest) = std::mem::take(&mut values).split_at_mut(count);
            values = rest;
            Stretch { fronts, values: own, usable: false }
        };
        let (mut apart, mut between, mut next) = (Vec::new(), Vec::new(), 0);
        for (fronts, work) in subtrees {
            between.push(stretch(next..fronts.start));
            apart.push((stretch(fronts.clone()), *work, Vec::new()));
            next = fronts.end;
        }
        between.push(stretch(next..all.len()));

        for wave in apart.chunks_mut(SUBTREES_PER_LOOK) {
            meter.spend(wave.iter().map(|(_, work, _)| work).sum())?;
            let threads = meter.threads().min(wave.len());
            share(wave.iter_mut(), threads, |(subtree, _, remainder)| {
                let mut own = vec![Vec::new(); subtree.fronts.len()];
                let first = subtree.fronts.start;
                subtree.usable = matches!(self.eliminate(subtree, &mut own, first, None), Ok(true));
                *remainder = own.pop().unwrap_or_default();
            });
            if !wave.iter().all(|(subtree, ..)| subtree.usable) {
                return Ok(false);
            }
        }
        let mut remainders = vec![Vec::new(); all.len()];
        for (subtree, _, remainder) in apart {
            remainders[subtree.fronts.end - 1] = remainder;
        }
        for stretch in &mut between {
            if !self.eliminate(stretch, &mut remainders, 0, Some(meter))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Eliminates a run of fronts. `remainders` starts with that of front `first`.
    fn eliminate(
        &self,
        stretch: &mut Stretch<F::Element>,
        remainders: &mut [Vec<F::Element>],
        first: usize,
        mut meter: Option<&mut Meter>,
    ) -> Result<bool, Exhausted> {
        let (mut dense, mut inverses, mut places) = (Vec::new(), Vec::new(), Vec::new());
        let mut values = &mut *stretch.values;
        for index in stretch.fronts.clone() {
            let front = &self.fronts[index];
            if let Some(meter) = &mut meter {
                meter.spend(front.assembly_work())?;
            }
            let (size, pivots) = (front.members.len(), front.pivots);
            let width = size + 1;
            self.start(front, &mut dense);
            for &child in &front.children {
                front.places_of(self.fronts[child].later(), &mut places);
                let remainder = std::mem::take(&mut remainders[child - first]);
                self.add_remainder(&remainder, &places, &mut dense, width);
            }
            let meter = meter.as_deref_mut();
            if !eliminate(self.field, &mut dense, width, pivots, &mut inverses, meter)? {
                return Ok(false);
            }
            let (own, rest) = values.split_at_mut(front.values());
            self.store(&dense, width, &inverses, own);
            values = rest;
            let remainder = &mut remainders[index - first];
            remainder.reserve_exact(front.remainder());
            for row in dense[pivots * width..].chunks_exact(width) {
                remainder.extend_from_slice(&row[pivots..]);
            }
        }
        Ok(true)
    }

    /// Fills a front with the system's own entries. The last column holds what leaves the system.
    fn start(&self, front: &Front, dense: &mut Vec<F::Element>) {
        let (size, width) = (front.members.len(), front.members.len() + 1);
        dense.clear();
        dense.resize(size * width, F::ZERO);
        for (place, &pivot) in front.members[..front.pivots].iter().enumerate() {
            dense[place * width + size] = self.exits[pivot as usize];
            for &(from, to, edge) in self.entries.at(pivot) {
                let cell = &mut dense[front.place(from) * width + front.place(to)];
                *cell = self.field.add(*cell, self.weights[edge as usize]);
            }
        }
    }

    /// Copies an eliminated front into the factors.
    fn store(
        &self,
        dense: &[F::Element],
        width: usize,
        inverses: &[F::Element],
        values: &mut [F::Element],
    ) {
        let mut at = 0;
        for (pivot, (row, &inverse)) in dense.chunks_exact(width).zip(inverses).enumerate() {
            let shares = &row[pivot + 1..width - 1];
            values[at] = inverse;
            values[at + 1..][..shares.len()].copy_from_slice(shares);
            at += 1 + shares.len();
        }
        for (place, row) in dense.chunks_exact(width).enumerate() {
            let earlier = &inverses[..place.min(inverses.len())];
            for ((value, &rate), &inverse) in values[at..].iter_mut().zip(row).zip(earlier) {
                *value = self.field.times(rate, inverse);
            }
            at += earlier.len();
        }
    }

    fn add_remainder(
        &self,
        remainder: &[F::Element],
        places: &[usize],
        dense: &mut [F::Element],
        width: usize,
    ) {
        for (from, &place) in remainder.chunks_exact(places.len()).zip(places) {
            let row = &mut dense[place * width..][..width];
            for (&value, &place) in from.iter().zip(places) {
                row[place] = self.field.add(row[place], value);
            }
        }
    }
}
