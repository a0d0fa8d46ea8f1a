//! Does many rounds of a counted loop at once, as a power of one matrix.
//!
//! While the loop's [`index`] cannot affect a round, each round does the same to each store. ω is
//! linear, so those rounds are one [`matrix`] over the stores, applied again and again. These must
//! hold, or the loop is stepped as usual:
//!
//! - All rows have the same index, and no run takes it out of the loop.
//! - The stores close up within the rounds that are left, so every one of them does occur.
//! - No store faults, and the body solves no loop. Stepping then reports any fault in its own round.
//!
//! Fractions are squared in [`exact`]. Floats are multiplied round by round in [`stepping`], or
//! squared with more digits in [`squaring`]. `Tuning::powers` forces this on or off.

mod exact;
mod index;
mod matrix;
mod squaring;
mod stepping;
mod wide;

use rustc_hash::FxHashMap;

use super::passage::Passage;
use super::{Arrivals, Destination, Flow, Mode, Offer, Settings};
use crate::engine::code::{Effect, Pc};
use crate::engine::table::{Column, Numbers, Table, Weights};
use crate::engine::{Path, Stop};
use crate::limits::Exhausted;
use crate::number::{Float, Ratio, Weight};
use index::{Index, Stretch};
use matrix::Matrix;

/// Fewer rounds are stepped.
const LEAST_ROUNDS: u64 = 64;
/// A search for the stores may take this fraction of the work that it would save.
const SEARCH_SHARE: u64 = 16;
/// The work that any search may take, beside a multiple of what the loop has taken.
const SEARCH_WORK: u64 = 1 << 20;
/// After a search that fails, the loop runs this many times as long before the next.
const BACK_OFF: u64 = 8;

/// The loops that have been met, by the position of their `Repeat`. `None` if one reads its index.
#[derive(Default)]
pub struct Horizons(FxHashMap<Pc, Option<Watch>>);

struct Watch {
    index: Index,
    course: Course,
}

/// How a loop has gone since it was entered.
#[derive(Default)]
struct Course {
    /// The index after the next round. Any other means that the loop was entered anew.
    expected: Option<i64>,
    rounds: u64,
    next_search: u64,
    most_rows: usize,
    work_at_start: u64,
}

impl Watch {
    /// Counts a round. If the table has stopped growing, gives rounds to do, and work for a search.
    fn due<N: Numbers>(&mut self, table: &Table<N>, work: u64) -> Option<(Stretch, u64)> {
        let now = table.column(self.index.slot).same()?;
        if self.course.expected != Some(now) {
            self.course = Course { work_at_start: work, ..Course::default() };
        }
        let course = &mut self.course;
        course.expected = now.checked_add(self.index.step);
        course.rounds += 1;
        let has_grown = table.len() > course.most_rows;
        course.most_rows = course.most_rows.max(table.len());
        if has_grown || course.rounds < course.next_search {
            return None;
        }
        course.next_search = course.rounds.saturating_mul(BACK_OFF);
        let stretch = self.index.stretch(table).filter(|own| own.rounds >= LEAST_ROUNDS)?;
        let spent = work.saturating_sub(course.work_at_start);
        let saved = (spent / (course.rounds - 1).max(1)).saturating_mul(stretch.rounds);
        Some((stretch, (saved / SEARCH_SHARE).min(spent.saturating_mul(4) + SEARCH_WORK)))
    }
}

/// Takes the table at a loop's `Repeat` through all the rounds that are alike.
#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    mut table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let (code, tuning) = (flow.code, flow.context.tuning.powers);
    let applies = matches!(code.at(pc).effect, Effect::Repeat)
        && passage.mode == Mode::Solve
        && !flow.settings.keep_faults
        && tuning != Some(false);
    if !applies {
        return Ok(Offer::Declined(table));
    }
    let fresh = || Index::of(code, pc).map(|index| Watch { index, course: Course::default() });
    let Some(watch) = flow.horizons.0.entry(pc).or_insert_with(fresh) else {
        return Ok(Offer::Declined(table));
    };
    table.merge(&mut flow.context.meter)?;
    let due = match tuning {
        Some(_) => watch.index.stretch(&table).map(|stretch| (stretch, 16 * SEARCH_WORK)),
        None => watch.due(&table, flow.context.meter.work()),
    };
    let Some((stretch, work)) = due else { return Ok(Offer::Declined(table)) };
    let work_before = flow.context.meter.work();
    let Some(arrivals) = leap(flow, &stretch, &table, work)? else {
        passage.rounds.overlook(flow.context.meter.work().saturating_sub(work_before));
        return Ok(Offer::Declined(table));
    };
    flow.context.report.note(Path::Powered, flow.site(code.at(pc).next));
    for (place, mut table) in arrivals {
        if place == Destination::At(pc) {
            table.set(stretch.slot, Column::Same(stretch.last));
        }
        passage.pending.add(place, table, &mut flow.context.meter)?;
    }
    Ok(Offer::Taken)
}

/// Where a table's mass is after a stretch of rounds, without the index.
fn leap<N: Numbers>(
    flow: &mut Flow<N>,
    stretch: &Stretch,
    table: &Table<N>,
    work: u64,
) -> Result<Option<Arrivals<N>>, Stop> {
    let Some(matrix) = Matrix::search(flow, stretch, &table.columns, table.len(), work)? else {
        return Ok(None);
    };
    let (rounds, is_forced) = (stretch.rounds, flow.context.tuning.powers == Some(true));
    if N::from_float(Float::ZERO).is_none() {
        if !(is_forced || exact::pays(&matrix, rounds)) {
            return Ok(None);
        }
        return Ok(exact::power(&matrix, &table.weights, rounds, &mut flow.context.meter)?);
    }
    let start: Vec<_> = (0..table.len()).map(|row| table.weights.get(row).to_float()).collect();
    let sparse = stepping::Sparse::of(&matrix, &mut flow.context.meter)?;
    if squaring::pays(&matrix, rounds, sparse.roundings(), &flow.context.meter) {
        let settings = Settings { depth: None, ..flow.settings.clone() };
        let mut exactly = Flow::<Ratio>::new(flow.context, flow.code, settings);
        let work = work.saturating_mul(8).max(SEARCH_WORK);
        let found = Matrix::search(&mut exactly, stretch, &table.columns, table.len(), work)?;
        if let Some(matrix) = found {
            let masses = squaring::power(&matrix, &start, rounds, &mut flow.context.meter)?;
            return Ok(tables(&matrix, masses, flow)?);
        }
    }
    let masses = sparse.power(&start, rounds, &mut flow.context.meter)?;
    Ok(tables(&matrix, masses, flow)?)
}

/// Turns each state's mass into rows, unless some mass is too small for a float to vouch for.
fn tables<M: Numbers, N: Numbers>(
    matrix: &Matrix<M>,
    masses: Option<Vec<Float>>,
    flow: &mut Flow<N>,
) -> Result<Option<Arrivals<N>>, Exhausted> {
    let Some(masses) = masses else { return Ok(None) };
    let states: Vec<_> =
        (0..masses.len() as u32).filter(|&state| !masses[state as usize].is_zero()).collect();
    let weights = states.iter().filter_map(|&state| N::from_float(masses[state as usize]));
    let weights = N::Weights::from_each(weights.collect(), &mut flow.context.meter)?;
    Ok(Some(matrix.tables(&states, &weights)))
}
