//! Types, against each other and against values.

use std::sync::Arc;

use pcfg_ir::Integer;

use crate::instance::{Data, Shape};
use crate::native::Type;
use crate::native::pieces::fits;

/// The most words in one variable that is held plain.
const MAX_PLAIN_WORDS: usize = 1 << 18;

impl Type {
    /// Whether it, or any type inside it, passes a test.
    pub(super) fn has(&self, test: fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Tuple(parts) => parts.iter().any(|part| part.has(test)),
                Self::Array(element, _) | Self::List(element) => element.has(test),
                Self::Integer(_) | Self::Bool | Self::Char | Self::Float | Self::Opaque => false,
            }
    }

    pub(super) fn is_plain(&self) -> bool {
        !self.has(|ty| *ty == Self::Opaque)
    }

    pub(super) fn has_array(&self) -> bool {
        self.has(|ty| ty.element().is_some())
    }

    /// Whether a variable can hold it word by word.
    pub(super) fn is_fixed(&self) -> bool {
        !self.has(|ty| matches!(ty, Self::List(_) | Self::Opaque))
            && self.leaves() <= MAX_PLAIN_WORDS
    }

    /// Whether Rust has values of it that have no plain form.
    pub(super) fn is_wider_than_plain(&self) -> bool {
        self.has(|ty| *ty == Self::Float || ty.integer().is_some_and(is_wide))
    }

    pub(super) fn is_natural(&self) -> bool {
        !self.has(|ty| *ty == Self::Float || ty.integer().is_some_and(|own| own.signed))
    }

    /// An empty part counts too, since it takes room as [`Data`].
    pub(super) fn leaves(&self) -> usize {
        match self {
            Self::Tuple(parts) => parts.iter().map(Self::leaves).fold(0, usize::saturating_add),
            Self::Array(element, length) => element.leaves().max(1).saturating_mul(*length),
            _ => 1,
        }
    }

    pub(super) fn integer(&self) -> Option<Integer> {
        if let Self::Integer(integer) = self { Some(*integer) } else { None }
    }

    pub(super) fn element(&self) -> Option<&Self> {
        if let Self::Array(element, _) | Self::List(element) = self { Some(element) } else { None }
    }

    pub(super) fn list_of(&self) -> Self {
        Self::List(Arc::new(self.clone()))
    }

    /// Whether it is the declared type, perhaps with more lengths known.
    pub(super) fn refines(&self, declared: &Self) -> bool {
        match (self, declared) {
            (Self::Tuple(own), Self::Tuple(other)) => {
                own.len() == other.len() && own.iter().zip(&**other).all(|(a, b)| a.refines(b))
            }
            (Self::Array(own, m), Self::Array(other, n)) => m == n && own.refines(other),
            (Self::Array(own, _) | Self::List(own), Self::List(other)) => own.refines(other),
            _ => self == declared,
        }
    }

    /// How a variable holds it. An opaque value is its handle.
    pub(super) fn shape(&self) -> Shape {
        match self {
            Self::Integer(_) | Self::Char | Self::Opaque => Shape::Int,
            Self::Bool => Shape::Bool,
            Self::Float => Shape::Fraction,
            Self::Tuple(parts) => Shape::Tuple(parts.iter().map(Self::shape).collect()),
            Self::Array(element, length) => Shape::Array(Arc::new(element.shape()), *length),
            Self::List(element) => Shape::List(Arc::new(element.shape()), None),
        }
    }

    /// How a capture holds it: with every array by reference.
    pub(super) fn captured_shape(&self) -> Shape {
        match self {
            Self::Tuple(parts) => Shape::Tuple(parts.iter().map(Self::captured_shape).collect()),
            Self::Array(element, _) | Self::List(element) => {
                Shape::List(Arc::new(element.captured_shape()), None)
            }
            _ => self.shape(),
        }
    }

    /// The type of a value, with its lengths, unless some number in it has no plain form.
    pub(super) fn of_value(&self, value: &Data) -> Option<Self> {
        (self.is_plain() && fits(value, &self.shape())).then(|| self.measured(&[value]))
    }

    /// With the lengths that all these values agree on.
    fn measured(&self, values: &[&Data]) -> Self {
        match self {
            _ if !self.has(|ty| matches!(ty, Self::List(_))) => self.clone(),
            Self::Tuple(parts) => {
                let measured = |(position, part): (usize, &Self)| {
                    let column = values.iter().filter_map(|value| value.parts().get(position));
                    part.measured(&column.collect::<Vec<_>>())
                };
                Self::Tuple(parts.iter().enumerate().map(measured).collect())
            }
            Self::Array(element, _) | Self::List(element) => {
                let nested =
                    values.iter().filter(|_| element.has(|ty| matches!(ty, Self::List(_))));
                let elements: Vec<_> = nested.flat_map(|value| value.parts()).collect();
                let element = Arc::new(element.measured(&elements));
                let mut lengths = values.iter().map(|value| value.length());
                match (self, lengths.next()) {
                    (Self::Array(_, length), _) => Self::Array(element, *length),
                    (_, Some(length)) if lengths.all(|other| other == length) => {
                        Self::Array(element, length)
                    }
                    _ => Self::List(element),
                }
            }
            _ => self.clone(),
        }
    }

    /// Some value of a fixed type.
    pub(super) fn filler(&self) -> Data {
        match self {
            Self::Integer(_) | Self::Char | Self::Opaque => Data::Int(0),
            Self::Bool => Data::Bool(false),
            Self::Float => Data::fraction(0.into()),
            Self::Tuple(parts) => Data::Tuple(parts.iter().map(Self::filler).collect()),
            Self::Array(element, length) => Data::Array(vec![element.filler(); *length].into()),
            Self::List(_) => Data::Array([].into()),
        }
    }

    /// The integer type of one word of a value, if it has one.
    pub(crate) fn integer_at(&self, mut word: usize) -> Option<Integer> {
        match self {
            Self::Tuple(parts) => {
                for part in parts.iter() {
                    match word.checked_sub(part.shape().size()) {
                        Some(rest) => word = rest,
                        None => return part.integer_at(word),
                    }
                }
                None
            }
            Self::Array(element, _) => {
                element.integer_at(word.checked_rem(element.shape().size())?)
            }
            _ => self.integer(),
        }
    }
}

/// Whether it has values that an `i64` does not hold.
pub(super) fn is_wide(integer: Integer) -> bool {
    integer.bits - u32::from(integer.signed) > 63
}
