//! Adds one draw to the target of a sum.

use std::rc::Rc;

use super::shape::Addend;
use super::{layout, tails};
use crate::engine::code::{Law, Slot};
use crate::engine::flow::law::Outcomes;
use crate::engine::flow::outlet::Outlet;
use crate::engine::flow::{Loss, Mode, draw};
use crate::engine::table::{Numbers, Table, Weights, admit};
use crate::engine::tally;
use crate::limits::Exhausted;

/// What one law adds to the least sum: `skipped`, or one more, and so on, with these weights.
struct Steps<N: Numbers> {
    skipped: usize,
    weights: N::Weights,
    unexplored: N,
}

/// One draw of a sum.
pub(super) struct Stage<'a, N: Numbers> {
    pub addend: &'a Addend<'a>,
    pub laws: &'a [Rc<Outcomes<N>>],
    pub key_slot: Slot,
    pub target: Slot,
    pub mode: Mode,
}

impl<N: Numbers> Stage<'_, N> {
    /// The target holds the least sum that each row can still reach, before and after.
    pub fn add(&self, mut table: Table<N>, outlet: &mut Outlet<N>) -> Result<Table<N>, Exhausted> {
        if let (Law::Range { .. }, [only]) = (self.addend.law, self.laws) {
            let width = only.values.len();
            table.remove(&[self.key_slot]);
            let (layout, columns) = layout::of(&table, self.target, |_| 0..width, outlet.meter())?;
            return Ok(Table::new(columns, table.weights.windows(&layout, width, outlet.meter())?));
        }
        table.merge(outlet.meter())?;
        let depth = tails::depth(&table, self.mode, outlet);
        if let Some(depth) = depth {
            table = tails::without_rare_rows(table, depth, outlet)?;
        }
        let column = table.column(self.key_slot);
        let keys: Vec<_> = (0..table.len()).map(|row| column.get(row) as u32).collect();
        table.remove(&[self.key_slot]);
        let steps = self.steps(depth, outlet)?;
        let shares = steps.iter().map(|steps| steps.unexplored.clone());
        if shares.clone().any(|share| !share.is_zero())
            && let Some(lost) =
                draw::scale(tally::labels_of(&table), Some(&keys), shares, outlet.meter())?
        {
            outlet.lose(Loss::Unexplored, lost)?;
        }
        let reach = |row: usize| {
            let steps = &steps[keys[row] as usize];
            steps.skipped..steps.skipped + steps.weights.len()
        };
        let (layout, columns) = layout::of(&table, self.target, reach, outlet.meter())?;
        let laws: Vec<_> = steps.iter().map(|steps| &steps.weights).collect();
        Ok(Table::new(columns, table.weights.spread(&layout, &keys, &laws, outlet.meter())?))
    }

    fn steps(
        &self,
        depth: Option<f64>,
        outlet: &mut Outlet<N>,
    ) -> Result<Vec<Steps<N>>, Exhausted> {
        let listed = self.laws.iter().map(|law| law.values.len()).sum();
        admit(outlet.meter(), listed, 0, 2)?;
        let steps = |law: &Rc<Outcomes<N>>| {
            let count = law.values.len();
            let kept = depth.map_or(0..count, |depth| tails::body::<N>(&law.weights, depth));
            let cut = (0..kept.start).chain(kept.end..count).map(|row| law.weights.get(row));
            let unexplored = N::sum(cut.chain(law.rest.clone()));
            let mut rows = Vec::from_iter(kept.start as u32..kept.end as u32);
            let mut skipped = kept.start;
            if self.addend.subtracted {
                rows.reverse();
                skipped = count - kept.end;
            }
            Steps { skipped, weights: law.weights.gather(&rows), unexplored }
        };
        Ok(self.laws.iter().map(steps).collect())
    }
}
