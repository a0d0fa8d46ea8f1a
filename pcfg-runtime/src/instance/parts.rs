//! The parts of a tuple or an array.
//!
//! A caller's float stands for a fraction, which takes a microsecond to find. So an array of floats
//! keeps them as they are, and finds the fractions when something first looks at its parts.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use dashu_ratio::RBig;

use super::Data;

/// Gives the fraction that a finite float stands for. That fraction must round to the float.
pub type Reading = fn(f64) -> Option<RBig>;

#[derive(Clone)]
pub struct Parts(Repr);

#[derive(Clone)]
enum Repr {
    Listed(Arc<[Data]>),
    Floats(Arc<Floats>),
}

/// Each is zero or normal, and so within one rounding of its fraction.
pub struct Floats {
    values: Vec<f64>,
    reading: Reading,
    fractions: OnceLock<Vec<Data>>,
}

impl Floats {
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn fraction(&self, position: usize) -> RBig {
        (self.reading)(self.values[position]).unwrap_or_default()
    }

    fn fractions(&self) -> &[Data] {
        let read = |position| Data::fraction(self.fraction(position));
        self.fractions.get_or_init(|| (0..self.values.len()).map(read).collect())
    }
}

impl Parts {
    /// The items of an array. `float` gives an item's value if its type is `f64`.
    pub(crate) fn of_items<T>(
        items: &[T],
        float: impl Fn(&T) -> Option<f64>,
        reading: Reading,
        data: impl Fn(&T) -> Data,
    ) -> Self {
        let is_regular = |item| float(item).is_some_and(|value| value == 0.0 || value.is_normal());
        if items.is_empty() || !items.iter().all(is_regular) {
            return items.iter().map(data).collect();
        }
        // Adding 0 turns a negative zero into 0.
        let values = items.iter().map(|item| float(item).unwrap_or(0.0) + 0.0).collect();
        Self(Repr::Floats(Arc::new(Floats { values, reading, fractions: OnceLock::new() })))
    }

    pub(crate) fn floats(&self) -> Option<&Arc<Floats>> {
        match &self.0 {
            Repr::Floats(floats) => Some(floats),
            Repr::Listed(_) => None,
        }
    }

    /// This looks at no part.
    pub(crate) fn len(&self) -> usize {
        match &self.0 {
            Repr::Listed(parts) => parts.len(),
            Repr::Floats(floats) => floats.values.len(),
        }
    }

    pub(crate) fn make_mut(&mut self) -> &mut [Data] {
        if let Repr::Floats(floats) = &self.0 {
            self.0 = Repr::Listed(floats.fractions().into());
        }
        match &mut self.0 {
            Repr::Listed(parts) => Arc::make_mut(parts),
            Repr::Floats(_) => &mut [],
        }
    }
}

impl Deref for Parts {
    type Target = [Data];

    #[inline]
    fn deref(&self) -> &[Data] {
        match &self.0 {
            Repr::Listed(parts) => parts,
            Repr::Floats(floats) => floats.fractions(),
        }
    }
}

impl FromIterator<Data> for Parts {
    fn from_iter<I: IntoIterator<Item = Data>>(parts: I) -> Self {
        Self(Repr::Listed(parts.into_iter().collect()))
    }
}

impl<P: Into<Arc<[Data]>>> From<P> for Parts {
    fn from(parts: P) -> Self {
        Self(Repr::Listed(parts.into()))
    }
}

impl From<&Arc<Floats>> for Data {
    fn from(floats: &Arc<Floats>) -> Self {
        Self::Array(Parts(Repr::Floats(floats.clone())))
    }
}

impl PartialEq for Parts {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Parts {}

impl Ord for Parts {
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl PartialOrd for Parts {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Parts {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl fmt::Debug for Parts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
