//! Values as trees, and their shapes.

use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use dashu_ratio::RBig;

use super::Parts;
use super::opaque::Opaque;
use crate::error::Fault;
use crate::number::{bits, nearest};

/// Ordered as Rust orders the values that they stand for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Data {
    Int(i64),
    Bool(bool),
    /// Also a result of an integer type that is too large for `Int`.
    Fraction(Arc<RBig>),
    Tuple(Parts),
    Array(Parts),
    /// Only ever a model's result, or a part of one.
    Opaque(Opaque),
    /// A captured number that no program value can hold. Only reading it is a fault.
    Unusable(Fault),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Int,
    Bool,
    Fraction,
    Tuple(Arc<[Shape]>),
    Array(Arc<Shape>, usize),
    /// An array that is only read, and held by reference. Its length is known if all agree on it.
    List(Arc<Shape>, Option<usize>),
}

impl Data {
    pub(crate) fn fraction(value: RBig) -> Self {
        Self::Fraction(Arc::new(value))
    }

    pub(crate) fn opaque<T: Any + Ord + fmt::Debug + Send + Sync>(value: T) -> Self {
        Self::Opaque(Opaque::new(value))
    }

    /// What [`opaque`](Self::opaque) was given, if it has this type.
    pub(crate) fn downcast<T: Any>(&self) -> Option<&T> {
        if let Self::Opaque(value) = self { value.get() } else { None }
    }

    /// Orders values of different kinds.
    fn rank(&self) -> u8 {
        match self {
            Self::Int(_) | Self::Fraction(_) => 0,
            Self::Bool(_) => 1,
            Self::Tuple(_) => 2,
            Self::Array(_) => 3,
            Self::Opaque(_) => 4,
            Self::Unusable(_) => 5,
        }
    }

    /// A number's value, with `true` as 1.
    pub(crate) fn number(&self) -> Option<RBig> {
        match self {
            Self::Int(value) => Some((*value).into()),
            Self::Bool(value) => Some(u8::from(*value).into()),
            Self::Fraction(value) => Some(RBig::clone(value)),
            _ => None,
        }
    }

    pub(crate) fn unusable(&self) -> Option<Fault> {
        match self {
            Self::Unusable(fault) => Some(*fault),
            Self::Array(parts) if parts.floats().is_some() => None,
            _ => self.parts().iter().find_map(Self::unusable),
        }
    }

    /// How many parts it has.
    pub(crate) fn length(&self) -> usize {
        match self {
            Self::Tuple(parts) | Self::Array(parts) => parts.len(),
            _ => 0,
        }
    }

    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Tuple(parts) | Self::Array(parts) => parts,
            _ => &[],
        }
    }
}

impl Ord for Data {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Fraction(a), Self::Fraction(b)) => a.cmp(b),
            (Self::Int(a), Self::Fraction(b)) => RBig::from(*a).cmp(b).then(Ordering::Less),
            (Self::Fraction(_), Self::Int(_)) => other.cmp(self).reverse(),
            (Self::Tuple(a), Self::Tuple(b)) | (Self::Array(a), Self::Array(b)) => a.cmp(b),
            (Self::Opaque(a), Self::Opaque(b)) => a.cmp(b),
            (Self::Unusable(a), Self::Unusable(b)) => a.cmp(b),
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl PartialOrd for Data {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// As Rust writes values, with fractions as `n/d`. The alternate form shortens what is long.
impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MAX_PARTS: usize = 16;
        let (open, parts, close) = match self {
            Self::Int(value) => return write!(f, "{value}"),
            Self::Bool(value) => return write!(f, "{value}"),
            Self::Fraction(value) if f.alternate() && bits(value) > 128 => {
                return match nearest(value) {
                    near if near.is_normal() => write!(f, "about {near:e}"),
                    _ => write!(f, "a fraction of {} bits", bits(value)),
                };
            }
            Self::Fraction(value) => return write!(f, "{value}"),
            Self::Opaque(value) => return write!(f, "{value:?}"),
            Self::Unusable(Fault::CapturedTooLarge) => return f.write_str("(too large)"),
            Self::Unusable(_) => return f.write_str("(not finite)"),
            Self::Tuple(parts) => ("(", parts, if parts.len() == 1 { ",)" } else { ")" }),
            Self::Array(parts) => ("[", parts, "]"),
        };
        f.write_str(open)?;
        for (position, part) in parts.iter().enumerate() {
            f.write_str(if position == 0 { "" } else { ", " })?;
            if f.alternate() && position == MAX_PARTS {
                f.write_str("…")?;
                break;
            }
            part.fmt(f)?;
        }
        f.write_str(close)
    }
}

impl Shape {
    /// Calls `visit` with whether each word is a fraction.
    pub(crate) fn for_each_word(&self, visit: &mut impl FnMut(bool)) {
        match self {
            Self::Tuple(parts) => parts.iter().for_each(|part| part.for_each_word(visit)),
            Self::Array(element, _) if element.size() == 0 => {}
            Self::Array(element, length) => (0..*length).for_each(|_| element.for_each_word(visit)),
            _ => visit(*self == Self::Fraction),
        }
    }

    /// How many machine words a value takes.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Tuple(parts) => parts.iter().map(Self::size).fold(0, usize::saturating_add),
            Self::Array(element, length) => element.size().saturating_mul(*length),
            _ => 1,
        }
    }
}

/// Calls a macro for each size of tuple that Rust can compare, with two names and a position a part.
macro_rules! for_each_tuple {
    ($callback:ident) => {
        crate::instance::for_each_tuple!($callback [] A A2 0 B B2 1 C C2 2 D D2 3 E E2 4 F F2 5 G G2 6 H H2 7 I I2 8 J J2 9 K K2 10 L L2 11);
    };
    ($callback:ident [$($done:tt)*] $($a:ident $b:ident $position:tt $($rest:tt)*)?) => {
        $callback!($($done)*);
        crate::instance::for_each_tuple!(@more $callback [$($done)*] $($a $b $position $($rest)*)?);
    };
    (@more $callback:ident [$($done:tt)*]) => {};
    (@more $callback:ident [$($done:tt)*] $a:ident $b:ident $position:tt $($rest:tt)*) => {
        crate::instance::for_each_tuple!($callback [$($done)* $a $b $position] $($rest)*);
    };
}
pub(crate) use for_each_tuple;
