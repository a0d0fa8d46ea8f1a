//! What made a table large, for the message of a limit.
//!
//! It is an estimate from a sample of the rows, and no answer depends on it.

use std::collections::BTreeMap;

use pcfg_ir::VarId;

use crate::engine::code::{Code, Slot};
use crate::engine::table::{Column, Numbers, Table};
use crate::engine::tally;
use crate::instance::{Instance, Shape};

/// A smaller table is not to blame for any limit.
const LEAST_DESCRIBED: usize = 500;
const MAX_NAMED: usize = 8;
const SAMPLED_ROWS: usize = 1024;
/// A variable is not to blame if it holds less than this share of the bits of the one that most is.
const LEAST_SHARE: f64 = 0.3;

/// What varies in the latest large table. That table is gone by the time a limit is met.
#[derive(Default)]
pub struct GrowthWatch {
    latest: Growth,
    rows: usize,
}

impl GrowthWatch {
    /// Looks again only at a table half as large again, so the cost is in proportion to the largest.
    #[inline]
    pub fn watch<N: Numbers>(&mut self, table: &Table<N>) {
        if table.len() > LEAST_DESCRIBED.max(self.rows + self.rows / 2) {
            self.rows = table.len();
            self.latest = Growth::of(&table.columns);
        }
    }

    pub fn latest(&self) -> &Growth {
        &self.latest
    }
}

/// How much one slot varies.
#[derive(Clone, Copy)]
pub struct Variety {
    pub slot: Slot,
    pub distinct: usize,
    pub least: i64,
    pub greatest: i64,
}

#[derive(Clone, Default)]
pub struct Growth(pub Vec<Variety>);

impl Growth {
    /// Distinct values are counted in a sample, since a range says little: fractions are numbered
    /// arbitrarily, and two integers may lie far apart.
    pub fn of(columns: &[(Slot, Column)]) -> Self {
        let variety = |(slot, column): &(Slot, Column)| {
            let Column::Varied { values, .. } = column else { return None };
            // A multiplier near the golden ratio falls into step with no period of the rows.
            let row = |draw: usize| (draw as u64 * 2_654_435_761 % values.len() as u64) as usize;
            let mut sample: Vec<_> =
                (0..SAMPLED_ROWS.min(values.len())).map(|draw| values[row(draw)]).collect();
            sample.sort_unstable();
            sample.dedup();
            let (least, greatest) = (*values.iter().min()?, *values.iter().max()?);
            Some(Variety { slot: *slot, distinct: sample.len(), least, greatest })
        };
        Self(columns.iter().filter_map(variety).collect())
    }

    /// The variables that vary most, the worst first.
    pub fn names(&self, code: &Code, instance: &Instance) -> String {
        let mut by_owner = BTreeMap::<Option<VarId>, Vec<Variety>>::new();
        for variety in self.0.iter().filter(|variety| variety.slot != Slot::ORIGIN) {
            by_owner.entry(code.slots[variety.slot.index()].owner).or_default().push(*variety);
        }
        let bits =
            |slots: &[Variety]| slots.iter().map(|slot| (slot.distinct as f64).log2()).sum::<f64>();
        let mut owners: Vec<_> = by_owner.into_iter().collect();
        owners.sort_by(|a, b| bits(&b.1).total_cmp(&bits(&a.1)));
        let enough = owners.first().map_or(0.0, |(_, slots)| LEAST_SHARE * bits(slots));
        owners.retain(|(_, slots)| bits(slots) >= enough);

        let mut names: Vec<_> =
            owners.iter().map(|(owner, slots)| name(*owner, slots, code, instance)).collect();
        names.dedup();
        if names.len() > MAX_NAMED {
            let more = names.split_off(MAX_NAMED).len();
            names.push(format!("and {more} more"));
        }
        names.join(", ")
    }
}

fn name(owner: Option<VarId>, slots: &[Variety], code: &Code, instance: &Instance) -> String {
    let variable = owner.map(|owner| {
        (&instance.ir.tables.variables[owner.index()], &code.variables[owner.index()])
    });
    let Some((pcfg_ir::Variable { name, temporary: false }, binding)) = variable else {
        let counts = slots.iter().any(|variety| tally::is_tally(variety.slot));
        return if counts { "the sum of the counters" } else { "a value within an expression" }
            .to_owned();
    };
    match (binding.as_ref().map(|binding| &binding.shape), slots) {
        (Some(Shape::Int), [only]) => {
            format!("`{name}` (from {} to {})", only.least, only.greatest)
        }
        (Some(Shape::Array(..)), [_, _, ..]) => format!("`{name}` ({} elements)", slots.len()),
        _ => format!("`{name}`"),
    }
}
