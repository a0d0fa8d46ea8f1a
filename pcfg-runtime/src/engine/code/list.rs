//! A read-only array.
//!
//! An array of the caller's floats is kept as it came. A word is made for an item only when a
//! program reads it, and in floats a draw needs none. Each float is within one rounding of the
//! fraction that it stands for, and has its sign, which is all that ranges and laws rely on.

use std::sync::Arc;

use crate::error::Fault;
use crate::instance::Floats;
use crate::number::Interval;

pub struct List {
    pub items: Items,
    /// Sorted by position.
    pub unusable: Vec<(usize, Fault)>,
    /// Of the items' values.
    pub range: Interval,
}

pub enum Items {
    Words(Vec<i64>),
    /// With the words that have been made, if there are any.
    Floats(Arc<Floats>, Vec<Option<i64>>),
}

impl List {
    pub const EMPTY: Self =
        Self { items: Items::Words(Vec::new()), unusable: Vec::new(), range: Interval::point(0.0) };

    pub fn of_floats(floats: &Arc<Floats>) -> Self {
        let widen = |(lo, hi): (f64, f64), &value: &f64| {
            (if value < lo { value } else { lo }, if value > hi { value } else { hi })
        };
        let (lo, hi) = floats.values().iter().fold((f64::MAX, f64::MIN), widen);
        // A small whole float stands for itself.
        let is_exact = |value: f64| f64::from(value as i32) == value;
        let lo = if is_exact(lo) { lo } else { lo.next_down() };
        let hi = if is_exact(hi) { hi } else { hi.next_up() };
        let items = Items::Floats(floats.clone(), Vec::new());
        Self { items, unusable: Vec::new(), range: Interval::new(lo, hi) }
    }

    pub fn len(&self) -> usize {
        match &self.items {
            Items::Words(words) => words.len(),
            Items::Floats(floats, _) => floats.values().len(),
        }
    }

    pub fn is_all_zero(&self) -> bool {
        match &self.items {
            Items::Words(words) => words.iter().all(|&word| word == 0),
            Items::Floats(floats, _) => floats.values().iter().all(|&value| value == 0.0),
        }
    }

    /// Where an index points, if it can be read.
    #[inline]
    pub fn position(&self, index: i64) -> Result<usize, Fault> {
        let within = usize::try_from(index).ok().filter(|&position| position < self.len());
        let position = within.ok_or(Fault::IndexOutOfBounds)?;
        match self.unusable.binary_search_by_key(&position, |&(position, _)| position) {
            Ok(found) => Err(self.unusable[found].1),
            Err(_) => Ok(position),
        }
    }
}
