//! The three columns in which a table holds the tally.
//!
//! The result's counters add up to `TALLY + SCALE * (what loops have counted so far)`. What is
//! known of that last part is in `LAYER`, whose words are read by the run's [`Counting`]:
//!
//! | Counting | A word is | 0 is |
//! | --- | --- | --- |
//! | `Off` | always 0 | a probability |
//! | `Moments` | a [`CountMoment`](crate::answer::CountMoment) | `Probability` |
//! | `Probe` | a [`Probed`](super::probe::Probed) | `Reached` |
//! | `Capped` | a [`Comparison`](super::Comparison) | `Equal` |
//!
//! A missing column holds 0, so a table that no loop has touched is right under each of them.
//!
//! [`Counting`]: super::Counting

use crate::engine::code::Slot;
use crate::engine::table::{Column, Numbers, Table};

/// The slots that a loop reads and writes as it counts, though none of its instructions need.
pub const SLOTS: [Slot; 3] = Slot::FOR_COUNTERS;
pub(super) const LAYER: Slot = SLOTS[0];
pub(super) const TALLY: Slot = SLOTS[1];
pub(super) const SCALE: Slot = SLOTS[2];

/// In the order of a table's columns.
const LABELS: [Slot; 2] = [Slot::ORIGIN, LAYER];

/// Whether a slot holds the sum of the counters.
pub fn is_tally(slot: Slot) -> bool {
    slot == TALLY
}

/// Whether a slot says where a row's weight came from or what it measures. A row keeps these even
/// when its store is of no more use.
#[inline]
pub fn is_label(slot: Slot) -> bool {
    LABELS.contains(&slot)
}

/// A table's weights and labels, without its stores.
pub fn labels_of<N: Numbers>(table: &Table<N>) -> Table<N> {
    let columns = LABELS.iter().filter_map(|&slot| Some((slot, table.find(slot)?.clone())));
    Table { columns: columns.collect(), weights: table.weights.clone(), merged: false }
}

/// In a run that [has layers](super::Counting::has_layers), the rows that hold probabilities.
pub fn probability_rows<N: Numbers>(table: &Table<N>) -> Vec<u32> {
    let (_, zero) = table.column(LAYER).partition(table.len());
    zero
}

/// Labels the rows that leave a loop with the layer in which their mass went through it.
pub fn set_layer<N: Numbers>(table: &mut Table<N>, layer: usize) {
    if layer > 0 {
        table.set(LAYER, Column::Same(layer as i64));
    }
}

/// A table's three columns, as they were when this was made.
pub struct TallyColumns(pub(super) [Column; 3]);

/// One row of them. The tally and the scale are words of the pool.
pub(super) struct TallyWords {
    pub layer: i64,
    pub tally: i64,
    pub scale: i64,
}

impl TallyColumns {
    pub fn of<N: Numbers>(table: &Table<N>) -> Self {
        Self([LAYER, TALLY, SCALE].map(|slot| table.column(slot)))
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> TallyWords {
        let [layer, tally, scale] = &self.0;
        TallyWords { layer: layer.get(row), tally: tally.get(row), scale: scale.get(row) }
    }
}

impl TallyWords {
    pub fn of<N: Numbers>(table: &Table<N>, row: usize) -> Self {
        let at = |slot| table.value(slot, row);
        Self { layer: at(LAYER), tally: at(TALLY), scale: at(SCALE) }
    }
}
