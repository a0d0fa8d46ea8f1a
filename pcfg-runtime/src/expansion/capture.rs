//! Copies of the caller's values.

use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::{BigRational, Ratio};

use super::List;
use crate::error::Fault;
use crate::instance::{Data, Datum, Parts, Shape};
use crate::number::{from_public, shortest_decimal};

/// `Kind` lets one impl serve all integers and one all floats, so that the shadow's type is known
/// even while rustc has not yet decided what `let n = 3;` is.
#[diagnostic::on_unimplemented(
    message = "a probabilistic program cannot capture a value of type `{Self}`",
    label = "not declared in the program, so taken from outside",
    note = "it can capture integers, `bool`, `f64`, ratios, and tuples, arrays, slices and `Vec`s of them"
)]
pub trait Capture<Kind> {
    /// Its type in the never-run copy.
    type Shadow;

    fn shape() -> Shape;
    fn data(&self) -> Data;

    /// Its value, if it is an `f64`.
    fn float(&self) -> Option<f64> {
        None
    }

    /// See [`may_hold`].
    fn may_hold(_integer: &str) -> bool {
        false
    }
}

pub struct Captured<S>(Datum, PhantomData<S>);

/// Stands for a variable of the program, where rustc looks for a similar name.
pub struct Lookalike;

pub fn capture<C: Capture<K> + ?Sized, K>(value: &C) -> Captured<C::Shadow> {
    Captured(Datum { data: value.data(), shape: C::shape() }, PhantomData)
}

/// Whether the value is, or contains, an integer that plain Rust could use as one of the named type.
pub fn may_hold<C: Capture<K> + ?Sized, K>(_: &C, integer: &str) -> bool {
    C::may_hold(integer)
}

impl<S> Captured<S> {
    pub fn shadow(&self) -> S {
        super::shadow::never()
    }

    pub fn into_datum(self) -> Datum {
        self.0
    }
}

pub trait Integer: Copy + TryInto<i64> {
    const NAME: &str;
}
pub trait Decimal: std::fmt::LowerExp {
    /// An `f32` has none: its shortest decimal does not round to the `f64` that equals it.
    fn as_f64(&self) -> Option<f64> {
        None
    }
}

impl Decimal for f32 {}
impl Decimal for f64 {
    fn as_f64(&self) -> Option<f64> {
        Some(*self)
    }
}

macro_rules! integers {
    ($($type:ident)*) => {$(
        impl Integer for $type {
            const NAME: &str = stringify!($type);
        }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

#[diagnostic::do_not_recommend]
impl<I: Integer> Capture<i64> for I {
    type Shadow = i64;

    fn shape() -> Shape {
        Shape::Int
    }

    fn data(&self) -> Data {
        (*self).try_into().map_or(Data::Unusable(Fault::CapturedTooLarge), Data::Int)
    }

    fn may_hold(integer: &str) -> bool {
        // `let n = 3;` is an `i32` only because the program's use of it is hidden from rustc.
        I::NAME == integer || I::NAME == "i32"
    }
}

macro_rules! scalars {
    ($([$($generics:tt)*] $type:ty, $kind:ty => $shadow:ty, $shape:ident, $data:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Capture<$kind> for $type {
            type Shadow = $shadow;

            fn shape() -> Shape {
                Shape::$shape
            }

            fn data(&self) -> Data {
                ($data)(self)
            }
        }
    )*};
}

#[diagnostic::do_not_recommend]
impl<D: Decimal> Capture<f64> for D {
    type Shadow = f64;

    fn shape() -> Shape {
        Shape::Fraction
    }

    fn data(&self) -> Data {
        shortest_decimal(self).map_or(Data::Unusable(Fault::CapturedNotFinite), Data::fraction)
    }

    fn float(&self) -> Option<f64> {
        self.as_f64()
    }
}

fn ratio<I: Clone + Into<BigInt>>(value: &Ratio<I>) -> Data {
    let wide = BigRational::new_raw(value.numer().clone().into(), value.denom().clone().into());
    from_public(&wide).map_or(Data::Unusable(Fault::DivisionByZero), Data::fraction)
}

scalars! {
    [] bool, bool => bool, Bool, |value: &bool| Data::Bool(*value);
    [I: Clone + Into<BigInt>] Ratio<I>, BigRational => f64, Fraction, ratio;
}

macro_rules! arrays {
    ($([$($generics:tt)*] $type:ty => $shadow:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<C: Capture<K>, K, $($generics)*> Capture<Vec<K>> for $type {
            type Shadow = $shadow;

            fn shape() -> Shape {
                Shape::List(Arc::new(C::shape()), None)
            }

            fn data(&self) -> Data {
                Data::Array(Parts::of_items(self, C::float, shortest_decimal, C::data))
            }

            fn may_hold(integer: &str) -> bool {
                C::may_hold(integer)
            }
        }
    )*};
}

arrays! {
    [const N: usize] [C; N] => [C::Shadow; N];
    [] [C] => List<C::Shadow>;
    [] Vec<C> => List<C::Shadow>;
}

macro_rules! pointers {
    ($($type:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<C: Capture<K> + ?Sized, K> Capture<Box<K>> for $type {
            type Shadow = C::Shadow;

            fn shape() -> Shape {
                C::shape()
            }

            fn data(&self) -> Data {
                C::data(self)
            }

            fn may_hold(integer: &str) -> bool {
                C::may_hold(integer)
            }
        }
    )*};
}

pointers!(&C, &mut C, Box<C>, Rc<C>, Arc<C>);

macro_rules! tuple {
    ($($part:ident $other:ident $position:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<$($part: Capture<$other>, $other),*> Capture<($($other,)*)> for ($($part,)*) {
            type Shadow = ($($part::Shadow,)*);

            fn shape() -> Shape {
                Shape::Tuple([$($part::shape()),*].into())
            }

            fn data(&self) -> Data {
                Data::Tuple([$(self.$position.data()),*].into())
            }

            fn may_hold(_integer: &str) -> bool {
                [$($part::may_hold(_integer)),*].contains(&true)
            }
        }
    };
}

crate::instance::for_each_tuple!(tuple);
