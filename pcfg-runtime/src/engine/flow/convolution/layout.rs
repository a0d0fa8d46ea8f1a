//! The stores that a draw leads to, found without listing each row's outcomes.
//!
//! Each row reaches an interval of the target's values. Among rows that agree on all other slots,
//! intervals that meet join into one run. So every store that is listed is reached, and listed once.

use std::ops::Range;

use crate::engine::code::Slot;
use crate::engine::table::{Buckets, Column, Groups, Layout, Numbers, Table, Weights, admit};
use crate::limits::{Exhausted, Meter};

/// Stores that differ from a row only in the target, which goes through consecutive values.
struct Run {
    row: u32,
    first: i64,
    last: i64,
}

impl Run {
    fn len(&self) -> usize {
        self.last.abs_diff(self.first) as usize + 1
    }
}

/// `reach` says what a row may add to its target: never nothing, and never enough to overflow.
pub fn of<N: Numbers>(
    table: &Table<N>,
    target: Slot,
    reach: impl Fn(usize) -> Range<usize>,
    meter: &mut Meter,
) -> Result<(Layout, Vec<(Slot, Column)>), Exhausted> {
    let least = table.column(target);
    let first = |row: u32| least.get(row as usize) + reach(row as usize).start as i64;
    let Buckets { starts: bounds, mut rows } = alike(table, target, meter)?;
    let (mut runs, mut starts, mut len) = (Vec::new(), Vec::with_capacity(rows.len()), 0);
    for ends in bounds.windows(2) {
        let group = &mut rows[ends[0] as usize..ends[1] as usize];
        meter.spend(8 * group.len())?;
        if !group.is_sorted_by_key(|&row| first(row)) {
            meter.spend(4 * group.len() * group.len().ilog2() as usize)?;
            group.sort_by_key(|&row| first(row));
        }
        let mut run = Run { row: group[0], first: first(group[0]), last: first(group[0]) };
        for &row in &*group {
            let first = first(row);
            if first > run.last {
                len += run.len();
                runs.push(std::mem::replace(&mut run, Run { row, first, last: first }));
            }
            starts.push(len + first.abs_diff(run.first) as usize);
            run.last = run.last.max(first + (reach(row as usize).len() - 1) as i64);
        }
        len += run.len();
        runs.push(run);
    }
    admit(meter, len, table.varying() + 1, table.weights.words())?;
    Ok((Layout { rows, starts, len }, columns(table, target, &runs, len)))
}

/// The rows that agree on every slot but the target.
fn alike<N: Numbers>(
    table: &Table<N>,
    target: Slot,
    meter: &mut Meter,
) -> Result<Buckets, Exhausted> {
    let others = table.columns.iter().filter(|(slot, _)| *slot != target).map(|(_, column)| column);
    if !others.clone().any(Column::varies) {
        return Ok(Buckets::consecutive(std::iter::once(table.len())));
    }
    let groups = Groups::of(others, table.len(), meter)?;
    Ok(Buckets::of(groups.of_row.iter().copied(), groups.len()))
}

fn columns<N: Numbers>(
    table: &Table<N>,
    target: Slot,
    runs: &[Run],
    len: usize,
) -> Vec<(Slot, Column)> {
    let (mut sources, mut values) = (Vec::with_capacity(len), Vec::with_capacity(len));
    let (mut lo, mut hi) = (i64::MAX, i64::MIN);
    for run in runs {
        sources.resize(sources.len() + run.len(), run.row);
        values.extend((0..run.len() as i64).map(|step| run.first + step));
        (lo, hi) = (lo.min(run.first), hi.max(run.last));
    }
    let sums = Column::within(values.into(), lo, hi);
    let column = |(slot, column): &(Slot, Column)| {
        (*slot, if *slot == target { sums.clone() } else { column.gather(&sources) })
    };
    table.columns.iter().map(column).collect()
}
