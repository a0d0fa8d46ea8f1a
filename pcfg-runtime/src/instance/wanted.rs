//! The value whose probability is asked for.

use std::cmp::Ordering;

use dashu_ratio::RBig;

use super::Data;
use crate::number::{nearest, shortest_decimal};

#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Wanted {
    Exactly(Data),
    /// Any fraction that rounds to this, so that `1.0 / 3.0` finds one third.
    Near(f64),
    Parts(Vec<Wanted>),
}

impl Wanted {
    pub(crate) fn matches(&self, value: &Data) -> bool {
        match (self, value) {
            (Self::Exactly(own), _) => own == value,
            (Self::Near(own), Data::Fraction(fraction)) => nearest(fraction) == *own,
            (Self::Near(_), _) => false,
            (Self::Parts(parts), _) => {
                parts.len() == value.parts().len()
                    && parts.iter().zip(value.parts()).all(|(part, value)| part.matches(value))
            }
        }
    }

    /// How a value compares with this one, which is exact.
    pub(crate) fn locate(&self, value: &Data) -> Ordering {
        match self {
            Self::Exactly(own) => value.cmp(own),
            Self::Near(_) => Ordering::Equal,
            Self::Parts(parts) => {
                let first_difference = parts
                    .iter()
                    .zip(value.parts())
                    .map(|(part, value)| part.locate(value))
                    .find(|order| order.is_ne());
                first_difference.unwrap_or(value.parts().len().cmp(&parts.len()))
            }
        }
    }

    /// Whether only one value matches.
    pub(crate) fn is_exact(&self) -> bool {
        match self {
            Self::Parts(parts) => parts.iter().all(Self::is_exact),
            _ => matches!(self, Self::Exactly(_)),
        }
    }

    /// The number at a position, counting through tuples and arrays.
    pub(crate) fn number_at(&self, position: usize) -> Option<RBig> {
        let (mut pending, mut seen) = (vec![self], 0);
        while let Some(next) = pending.pop() {
            match next {
                Self::Parts(parts) => pending.extend(parts.iter().rev()),
                _ if seen < position => seen += 1,
                Self::Exactly(value) => return value.number(),
                Self::Near(value) => return shortest_decimal(value),
            }
        }
        None
    }
}
