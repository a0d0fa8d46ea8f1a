//! Between the values of `prob!` and the Rust types of a program that it samples.

use std::borrow::Borrow;
use std::sync::Arc;

use num_rational::BigRational;

use crate::expansion::List;
use crate::instance::{Data, Shape, for_each_tuple};
use crate::number::nearest;

#[diagnostic::on_unimplemented(
    message = "`prob!` cannot compute an argument of type `{Self}`",
    note = "it computes integers, `bool`, `f64`, and tuples and arrays of them; \
            make any other argument outside, or use `#[pcfg::model]`"
)]
pub trait Passed: Sized {
    /// Its type in the never-run copy.
    type Shadow;

    /// The error says which number does not fit.
    fn from_data(data: &Data) -> Result<Self, String>;
}

#[diagnostic::on_unimplemented(
    message = "`prob!` cannot sample a value of type `{Self}`",
    note = "it holds integers, `bool`, fractions, and tuples and arrays of them; \
            for any other type, use `#[pcfg::model]`"
)]
pub trait Sampled {
    /// Its type in the never-run copy.
    type Shadow: Shaped;
}

/// A type of the never-run copy.
pub trait Shaped {
    fn shape() -> Shape;
}

impl<T: Shaped> Shaped for List<T> {
    fn shape() -> Shape {
        Shape::List(Arc::new(T::shape()), None)
    }
}

impl<T: Shaped, const N: usize> Shaped for [T; N] {
    fn shape() -> Shape {
        Shape::Array(Arc::new(T::shape()), N)
    }
}

/// An argument that is passed by reference.
pub struct Lent<U: ToOwned + ?Sized>(U::Owned);

impl<U: ToOwned + ?Sized> Lent<U> {
    pub fn get(&self) -> &U {
        self.0.borrow()
    }
}

impl<U: ToOwned<Owned: Passed> + ?Sized> Passed for Lent<U> {
    type Shadow = <U::Owned as Passed>::Shadow;

    fn from_data(data: &Data) -> Result<Self, String> {
        <U::Owned>::from_data(data).map(Self)
    }
}

macro_rules! scalars {
    ($shadow:ty, $shape:ident, $read:expr, passed: $($passed:ty)*, sampled: $($sampled:ty)*) => {
        impl Shaped for $shadow {
            fn shape() -> Shape {
                Shape::$shape
            }
        }

        $(impl Passed for $passed {
            type Shadow = $shadow;

            fn from_data(data: &Data) -> Result<Self, String> {
                let misfit = || format!("{data:#}, which does not fit in `{}`", stringify!($passed));
                $read(data).ok_or_else(misfit)
            }
        })*

        $(impl Sampled for $sampled {
            type Shadow = $shadow;
        })*
    };
}

fn integer<I: TryFrom<i64>>(data: &Data) -> Option<I> {
    if let Data::Int(value) = data { I::try_from(*value).ok() } else { None }
}

fn truth(data: &Data) -> Option<bool> {
    Some(*data == Data::Bool(true))
}

fn float(data: &Data) -> Option<f64> {
    Some(nearest(&data.number()?)).filter(|value| value.is_finite())
}

scalars!(
    i64, Int, integer,
    passed: i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize,
    sampled: i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize
);
scalars!(bool, Bool, truth, passed: bool, sampled: bool);
scalars!(f64, Fraction, float, passed: f64, sampled: BigRational);

impl<T: Passed> Passed for Vec<T> {
    type Shadow = List<T::Shadow>;

    fn from_data(data: &Data) -> Result<Self, String> {
        data.parts().iter().map(T::from_data).collect()
    }
}

impl<T: Passed, const N: usize> Passed for [T; N] {
    type Shadow = [T::Shadow; N];

    fn from_data(data: &Data) -> Result<Self, String> {
        Vec::from_data(data)?.try_into().map_err(|_| format!("{data:#}, not of length {N}"))
    }
}

impl<T: Sampled, const N: usize> Sampled for [T; N] {
    type Shadow = [T::Shadow; N];
}

macro_rules! tuple {
    ($($part:ident $other:ident $position:tt)*) => {
        impl<$($part: Shaped),*> Shaped for ($($part,)*) {
            fn shape() -> Shape {
                Shape::Tuple([$($part::shape()),*].into())
            }
        }

        impl<$($part: Passed),*> Passed for ($($part,)*) {
            type Shadow = ($($part::Shadow,)*);

            fn from_data(_data: &Data) -> Result<Self, String> {
                Ok(($($part::from_data(&_data.parts()[$position])?,)*))
            }
        }

        impl<$($part: Sampled),*> Sampled for ($($part,)*) {
            type Shadow = ($($part::Shadow,)*);
        }
    };
}

for_each_tuple!(tuple);
