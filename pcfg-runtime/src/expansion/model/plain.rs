//! Rust's values as the IR's, and back.

use std::sync::Arc;

use pcfg_ir::Integer;

use super::compare::{Compare, Leaf, Own, Parts};
use crate::error::Fault;
use crate::instance::{self, Data};
use crate::native::Type;
use crate::number::{fraction_of_float, nearest};

/// A type that the IR may be able to read.
///
/// `f32` and `Option` have this trait too, with [`Type::Opaque`]: a cell may be chosen before rustc
/// has settled which float a literal is, or what an `Option` holds.
pub trait Shown {
    fn describe() -> Type;

    /// Means nothing if the type is opaque.
    fn data(&self) -> Data;

    /// Its value, if it is an `f64`.
    fn float(&self) -> Option<f64> {
        None
    }
}

/// One that can also be made from the IR's values.
pub trait Plain: Shown + Compare<<Self as Plain>::Kind> + Sized {
    type Kind;

    /// `None` if a number is unusable or does not fit.
    fn from_data(data: &Data) -> Option<Self>;
}

/// What stands for a value of an opaque type.
pub(super) fn no_data() -> Data {
    Data::Tuple([].into())
}

fn integer<I: TryFrom<i64>>(data: &Data) -> Option<I> {
    let Data::Int(value) = *data else { return None };
    value.try_into().ok()
}

fn boolean(data: &Data) -> Option<bool> {
    let Data::Bool(value) = *data else { return None };
    Some(value)
}

fn float_data(value: f64) -> Data {
    fraction_of_float(value).map_or(Data::Unusable(Fault::CapturedNotFinite), Data::fraction)
}

fn float(data: &Data) -> Option<f64> {
    match data {
        Data::Fraction(value) => Some(nearest(value)),
        Data::Int(value) => Some(*value as f64),
        Data::Bool(_) | Data::Tuple(_) | Data::Array(_) | Data::Opaque(_) | Data::Unusable(_) => {
            None
        }
    }
}

/// The code points that are not `char`s.
const SURROGATES: std::ops::Range<u32> = 0xD800..0xE000;

fn char_data(value: char) -> Data {
    let code = u32::from(value);
    let skipped = if code < SURROGATES.start { 0 } else { SURROGATES.end - SURROGATES.start };
    Data::Int((code - skipped).into())
}

fn character(data: &Data) -> Option<char> {
    let position: u32 = integer(data)?;
    let skipped = if position < SURROGATES.start { 0 } else { SURROGATES.end - SURROGATES.start };
    char::from_u32(position.checked_add(skipped)?)
}

macro_rules! scalars {
    ($($type:ty, $kind:ty: $described:expr, $to_data:expr, $from_data:expr $(, $float:expr)?;)*) => {$(
        impl Shown for $type {
            fn describe() -> Type {
                $described
            }

            fn data(&self) -> Data {
                ($to_data)(*self)
            }

            $(fn float(&self) -> Option<f64> {
                ($float)(*self)
            })?
        }

        impl Plain for $type {
            type Kind = $kind;

            fn from_data(data: &Data) -> Option<Self> {
                ($from_data)(data)
            }
        }
    )*};
}

fn integer_data(value: impl TryInto<i64>) -> Data {
    value.try_into().map_or(Data::Unusable(Fault::CapturedTooLarge), Data::Int)
}

macro_rules! integers {
    ($($type:ident)*) => {
        scalars! {$(
            $type, Own:
            Integer::named(stringify!($type)).map_or(Type::Opaque, Type::Integer), integer_data, integer;
        )*}
    };
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

scalars! {
    bool, Own: Type::Bool, Data::Bool, boolean;
    char, Own: Type::Char, char_data, character;
    f64, Parts<Leaf>: Type::Float, float_data, float, Some;
    f32, Parts<Leaf>: Type::Opaque, |_| no_data(), |_| None;
}

fn sequence(element: Type, length: Option<usize>) -> Type {
    match length {
        _ if element == Type::Opaque => Type::Opaque,
        Some(length) => Type::Array(Arc::new(element), length),
        None => Type::List(Arc::new(element)),
    }
}

fn tuple(parts: &[Type]) -> Type {
    if parts.contains(&Type::Opaque) { Type::Opaque } else { Type::Tuple(parts.into()) }
}

macro_rules! sequences {
    ($([$($generics:tt)*] $type:ty, $length:expr;)*) => {$(
        impl<T: Shown, $($generics)*> Shown for $type {
            fn describe() -> Type {
                sequence(T::describe(), $length)
            }

            fn data(&self) -> Data {
                Data::Array(instance::Parts::of_items(self, T::float, fraction_of_float, T::data))
            }
        }
    )*};
}

sequences! {
    [const N: usize] [T; N], Some(N);
    [] [T], None;
    [] Vec<T>, None;
}

impl<T: Plain> Plain for Vec<T> {
    type Kind = Parts<T::Kind>;

    fn from_data(data: &Data) -> Option<Self> {
        let Data::Array(parts) = data else { return None };
        let mut items = Self::with_capacity(parts.len());
        for part in parts.iter() {
            items.push(T::from_data(part)?);
        }
        Some(items)
    }
}

impl<T: Plain, const N: usize> Plain for [T; N] {
    type Kind = Parts<T::Kind>;

    fn from_data(data: &Data) -> Option<Self> {
        Vec::from_data(data)?.try_into().ok()
    }
}

impl<T: Shown + ?Sized> Shown for &T {
    fn describe() -> Type {
        T::describe()
    }

    fn data(&self) -> Data {
        T::data(self)
    }
}

impl<T> Shown for Option<T> {
    fn describe() -> Type {
        Type::Opaque
    }

    fn data(&self) -> Data {
        no_data()
    }
}

impl<T: Plain> Plain for Option<T> {
    type Kind = Parts<T::Kind>;

    fn from_data(_: &Data) -> Option<Self> {
        None
    }
}

macro_rules! tuples {
    ($($part:ident $other:ident $position:tt)*) => {
        impl<$($part: Shown),*> Shown for ($($part,)*) {
            fn describe() -> Type {
                tuple(&[$($part::describe()),*])
            }

            fn data(&self) -> Data {
                Data::Tuple([$(self.$position.data()),*].into())
            }
        }

        impl<$($part: Plain),*> Plain for ($($part,)*) {
            type Kind = Parts<($($part::Kind,)*)>;

            fn from_data(_data: &Data) -> Option<Self> {
                Some(($($part::from_data(_data.parts().get($position)?)?,)*))
            }
        }
    };
}

crate::instance::for_each_tuple!(tuples);
