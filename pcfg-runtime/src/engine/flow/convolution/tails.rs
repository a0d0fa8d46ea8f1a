//! Leaves out rows and outcomes that are negligible beside what is unexplored already.
//!
//! What is left out counts as unexplored, so no probability is wrong for it. It happens only once
//! other mass is unexplored, so a program that can be followed to its end still is. The cut lies
//! below the frontier's depth, and so recedes with it.

use std::ops::Range;

use crate::engine::flow::outlet::Outlet;
use crate::engine::flow::{Loss, Mode};
use crate::engine::table::{Numbers, Table, Weights};
use crate::engine::tally::{self, Counting};
use crate::limits::Exhausted;

/// One cut adds this many bits less than was unexplored before it.
const MARGIN_BITS: f64 = 10.0;

/// A share of the table that is this many bits below 1 may be left out.
pub(super) fn depth<N: Numbers>(table: &Table<N>, mode: Mode, outlet: &Outlet<N>) -> Option<f64> {
    let depth = outlet.settings.depth?;
    // Only probabilities from one starting store can be compared with each other.
    let comparable = mode == Mode::Solve
        && matches!(outlet.settings.counting, Counting::Off)
        && tally::labels_of(table).varying() == 0;
    let unexplored = N::sum(outlet.pending.lost(Loss::Unexplored).map(|lost| lost.weights.total()));
    if !comparable || unexplored.is_zero() {
        return None;
    }
    let below = table.weights.total().log2() - unexplored.log2();
    Some(depth.max(below).max(0.0) + MARGIN_BITS)
}

/// The likeliest row always stays.
pub fn without_rare_rows<N: Numbers>(
    table: Table<N>,
    depth: f64,
    outlet: &mut Outlet<N>,
) -> Result<Table<N>, Exhausted> {
    outlet.meter().spend(12 * table.len())?;
    let floor = table.weights.total().log2() - depth - (table.len() as f64).log2();
    let (rare, kept): (Vec<_>, Vec<_>) =
        (0..table.len() as u32).partition(|&row| table.weights.get(row as usize).log2() < floor);
    if rare.is_empty() {
        return Ok(table);
    }
    outlet.lose(Loss::Unexplored, table.gather(&rare))?;
    Ok(table.gather(&kept))
}

/// The outcomes of a law that lie between its two tails. There is at least one.
pub fn body<N: Numbers>(law: &N::Weights, depth: f64) -> Range<usize> {
    let floor = -depth - (law.len() as f64).log2();
    let matters = |&row: &usize| law.get(row).log2() >= floor;
    match ((0..law.len()).find(matters), (0..law.len()).rfind(matters)) {
        (Some(first), Some(last)) => first..last + 1,
        _ => 0..law.len(),
    }
}
