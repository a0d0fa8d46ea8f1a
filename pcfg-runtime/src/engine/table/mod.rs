//! A distribution as a table: a column for each live slot, and one of positive weights.

mod column;
mod exact;
mod group;
mod interner;
mod spread;
mod weights;

pub use column::Column;
pub use group::{Buckets, Groups};
pub use interner::Interner;
pub use spread::Layout;
pub use weights::{Numbers, Weights};

use super::code::Slot;
use crate::limits::{Exhausted, Meter, cost};

#[derive(Clone)]
pub struct Table<N: Numbers> {
    /// Sorted by slot. A slot that is missing holds 0.
    pub columns: Vec<(Slot, Column)>,
    pub weights: N::Weights,
    /// No two rows are the same store.
    pub merged: bool,
}

impl<N: Numbers> Table<N> {
    pub fn new(columns: Vec<(Slot, Column)>, weights: N::Weights) -> Self {
        Self { columns, weights, merged: true }
    }

    /// One store, with no slots.
    pub fn single(weight: N) -> Self {
        Self::new(Vec::new(), N::Weights::repeated(weight, 1))
    }

    /// Stores of weight 1 that each remember which row they were.
    pub fn origins(columns: Vec<(Slot, Column)>, rows: usize) -> Self {
        let mut table = Self::new(columns, N::Weights::repeated(N::one(), rows));
        table.set(Slot::ORIGIN, Column::new((0..rows as i64).collect()));
        table
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn varying(&self) -> usize {
        self.columns.iter().filter(|(_, column)| column.varies()).count()
    }

    /// The words in one row.
    pub fn width(&self) -> usize {
        self.varying() + self.weights.words()
    }

    /// Its own memory, and that of the large numbers that it may share with others.
    pub fn bytes(&self) -> usize {
        8 * self.len() * self.varying()
            + self.weights.bytes()
            + size_of::<(Slot, Column)>() * self.columns.len()
            + size_of::<Self>()
    }

    fn position(&self, slot: Slot) -> Result<usize, usize> {
        self.columns.binary_search_by_key(&slot, |(own, _)| *own)
    }

    pub fn find(&self, slot: Slot) -> Option<&Column> {
        Some(&self.columns[self.position(slot).ok()?].1)
    }

    pub fn column(&self, slot: Slot) -> Column {
        self.find(slot).cloned().unwrap_or(Column::ZERO)
    }

    pub fn value(&self, slot: Slot, row: usize) -> i64 {
        self.find(slot).map_or(0, |column| column.get(row))
    }

    pub fn set(&mut self, slot: Slot, column: Column) {
        match self.position(slot) {
            Ok(at) => self.merged &= !std::mem::replace(&mut self.columns[at].1, column).varies(),
            Err(at) => self.columns.insert(at, (slot, column)),
        }
    }

    pub fn retain(&mut self, mut keep: impl FnMut(Slot) -> bool) {
        self.columns.retain(|(slot, column)| {
            let kept = keep(*slot);
            self.merged &= kept || !column.varies();
            kept
        });
    }

    /// The slots are sorted.
    pub fn remove(&mut self, slots: &[Slot]) {
        match *slots {
            [] => {}
            [slot] => self
                .position(slot)
                .into_iter()
                .for_each(|at| self.merged &= !self.columns.remove(at).1.varies()),
            _ => self.retain(|slot| slots.binary_search(&slot).is_err()),
        }
    }

    pub fn gather_columns(&self, rows: &[u32]) -> Vec<(Slot, Column)> {
        self.columns.iter().map(|(slot, column)| (*slot, column.gather(rows))).collect()
    }

    /// The rows are distinct.
    pub fn gather(&self, rows: &[u32]) -> Self {
        Self {
            columns: self.gather_columns(rows),
            weights: self.weights.gather(rows),
            merged: self.merged,
        }
    }

    /// The rows on one side of a condition, with the slots that are still wanted there.
    pub fn part(
        &self,
        rows: &[u32],
        condition: &Column,
        wanted: impl Fn(Slot) -> bool,
    ) -> Option<Self> {
        let truth = condition.get(*rows.first()? as usize);
        let (mut columns, mut merged) = (Vec::with_capacity(self.columns.len()), self.merged);
        for (slot, column) in &self.columns {
            match (wanted(*slot), column.is(condition)) {
                (true, true) => columns.push((*slot, Column::Same(truth))),
                (true, false) => columns.push((*slot, column.gather(rows))),
                (false, tested) => merged &= tested || !column.varies(),
            }
        }
        Some(Self { columns, weights: self.weights.gather(rows), merged })
    }

    /// Adds up the weights of equal stores.
    pub fn merge(&mut self, meter: &mut Meter) -> Result<(), Exhausted> {
        if !self.merged && self.len() > 1 {
            meter.spend(cost::sweep(self.len(), self.width()))?;
            if self.varying() == 0 {
                self.weights = N::Weights::repeated(self.weights.total(), 1);
            } else {
                let groups =
                    Groups::of(self.columns.iter().map(|(_, column)| column), self.len(), meter)?;
                if groups.len() < self.len() {
                    self.weights = self.weights.sum_groups(&groups, meter)?;
                    self.columns = self.gather_columns(&groups.firsts);
                }
            }
        }
        self.merged = true;
        Ok(())
    }

    /// The sum of some distributions.
    pub fn concat(mut parts: Vec<Self>, meter: &mut Meter) -> Result<Self, Exhausted> {
        if parts.len() == 1 {
            return Ok(parts.swap_remove(0));
        }
        let mut slots: Vec<_> =
            parts.iter().flat_map(|part| part.columns.iter().map(|(slot, _)| *slot)).collect();
        slots.sort_unstable();
        slots.dedup();
        let zero = Column::ZERO;
        let across = |slot| {
            parts
                .iter()
                .map(|part| (part.find(slot).unwrap_or(&zero), part.len()))
                .collect::<smallvec::SmallVec<[_; 4]>>()
        };
        let rows: usize = parts.iter().map(Self::len).sum();
        let differs = |slot: &&Slot| {
            across(**slot)
                .iter()
                .any(|(column, _)| column.same() != Some(parts[0].value(**slot, 0)))
        };
        let varying = if rows.saturating_mul(slots.len()) < 1 << 20 {
            slots.len()
        } else {
            slots.iter().filter(differs).count()
        };
        admit(
            meter,
            rows,
            varying,
            parts.iter().map(|part| part.weights.words()).max().unwrap_or(0),
        )?;
        let columns = slots.iter().map(|&slot| (slot, Column::concat(&across(slot)))).collect();
        let weights = N::Weights::concat(
            &parts.iter().map(|part| &part.weights).collect::<smallvec::SmallVec<[_; 4]>>(),
            meter,
        )?;
        Ok(Self { columns, weights, merged: false })
    }

    fn admit_pairs(&self, other: &Self, count: usize, meter: &mut Meter) -> Result<(), Exhausted> {
        admit(
            meter,
            count,
            self.varying() + other.varying(),
            self.weights.words() + other.weights.words(),
        )
    }

    /// Pairs each row with every row of `other`, whose columns are added, or take the place of
    /// this one's.
    pub fn cross(mut self, other: &Self, meter: &mut Meter) -> Result<Self, Exhausted> {
        let rows = self.len();
        self.admit_pairs(other, rows.saturating_mul(other.len()), meter)?;
        self.weights = self.weights.outer_product(&other.weights, meter)?;
        if other.len() > 1 {
            self.columns.iter_mut().for_each(|(_, column)| *column = column.tiled(other.len()));
        }
        other.columns.iter().for_each(|(slot, column)| self.set(*slot, column.stretched(rows)));
        self.merged &= other.merged;
        Ok(self)
    }

    /// As [`Self::cross`], with only the rows of `other` in the bucket that a row's key names.
    pub fn join(
        mut self,
        keys: &[u32],
        other: &Self,
        buckets: &Buckets,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Exhausted> {
        let (count, one_each) = (keys.iter().map(|&key| buckets.get(key).len()))
            .fold((0, true), |(count, one_each), size| (count + size, one_each & (size == 1)));
        if count == 0 {
            return Ok(None);
        }
        self.admit_pairs(other, count, meter)?;
        let (mut rows, mut picks) = (vec![0; count], vec![0; count]);
        let mut pairs = rows.iter_mut().zip(&mut picks);
        for (row, &key) in (0..).zip(keys) {
            for (&pick, pair) in buckets.get(key).iter().zip(&mut pairs) {
                (*pair.0, *pair.1) = (row, pick);
            }
        }
        self.weights = self.weights.product(&rows, &other.weights, &picks, meter)?;
        if !one_each {
            self.columns.iter_mut().for_each(|(_, column)| *column = column.gather(&rows));
        }
        other.columns.iter().for_each(|(slot, column)| self.set(*slot, column.gather(&picks)));
        self.merged &= other.merged;
        Ok(Some(self))
    }
}

/// A table is copied as it is worked on, so it needs room for itself and a half again, and indices.
pub fn admit(
    meter: &mut Meter,
    rows: usize,
    columns: usize,
    weight_words: usize,
) -> Result<(), Exhausted> {
    if rows > 4096 && meter.free_bytes() > 16 * LARGE_BLOCK {
        keep_freed_pages();
    }
    let width = columns.saturating_add(weight_words).saturating_add(3);
    meter.admit(rows, rows.saturating_mul(width).saturating_mul(14))?;
    // Rows share their long numbers, and pay for them only when they are multiplied or added.
    meter.spend(200 + cost::sweep(rows, columns + 2))
}

const LARGE_BLOCK: usize = 16 << 20;

/// glibc returns freed memory to the system, to be faulted in again for the next table, until it
/// has seen one large block freed (mallopt(3), on the dynamic mmap threshold). No page is touched.
fn keep_freed_pages() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(LARGE_BLOCK))));
}
