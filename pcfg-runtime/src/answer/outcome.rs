//! The Rust types of results, and of the values that they are compared with.

use dashu_ratio::RBig;
use num_rational::BigRational;

use crate::error::Fault;
use crate::instance::{Data, Wanted, for_each_tuple};
use crate::number::{from_public, shortest_decimal, to_public};
use sealed::{Convert, Describe, Measure};

mod sealed {
    use super::{Data, RBig, Wanted};

    pub trait Convert {
        const IS_NUMERIC: bool = false;

        fn from_data(data: &Data) -> Self;
        fn to_data(&self) -> Data;
    }

    pub trait Describe<T> {
        fn wanted(&self) -> Wanted;
    }

    pub trait Measure {
        const IS_BOOL: bool = false;

        fn amount(&self) -> Option<RBig>;
    }
}

/// A type that a program can return: `i64`, `bool`, [`BigRational`] for a fraction, and tuples and
/// arrays of them. An array whose length was captured is a `Vec`. This trait is sealed.
pub trait Outcome:
    Convert + Matches<Self> + Clone + Ord + std::fmt::Debug + Send + Sync + 'static
{
}

/// A result that has a mean: `i64`, [`BigRational`], or `bool`, where `true` counts as 1.
pub trait Numeric: Outcome + Quantity {}

/// A number that a closure can give to be averaged: a [`Numeric`] type, or `f64`, which stands for
/// its shortest decimal. This trait is sealed.
pub trait Quantity: Measure {}

/// A way to write a value of type `T` when asking for its probability. This trait is sealed.
///
/// A value matches itself, and so does a reference to it. A fraction is also matched by an integer,
/// and by the `f64` nearest to it. An array matches a `Vec`.
pub trait Matches<T>: Describe<T> {}

impl<T, M: Describe<T>> Matches<T> for M {}

impl<T, M: Describe<T> + ?Sized> Describe<T> for &M {
    fn wanted(&self) -> Wanted {
        M::wanted(self)
    }
}

macro_rules! scalars {
    ($($type:ty, $is_bool:expr, $from:expr, $to:expr;)*) => {$(
        impl Convert for $type {
            const IS_NUMERIC: bool = true;

            fn from_data(data: &Data) -> Self {
                $from(data)
            }

            fn to_data(&self) -> Data {
                $to(self)
            }
        }

        impl Describe<$type> for $type {
            fn wanted(&self) -> Wanted {
                Wanted::Exactly(self.to_data())
            }
        }

        impl Measure for $type {
            const IS_BOOL: bool = $is_bool;

            fn amount(&self) -> Option<RBig> {
                self.to_data().number()
            }
        }

        impl Outcome for $type {}
        impl Numeric for $type {}
        impl Quantity for $type {}
    )*};
}

scalars! {
    i64, false,
        |data: &Data| if let Data::Int(value) = data { *value } else { 0 },
        |value: &i64| Data::Int(*value);
    bool, true, |data| data == &Data::Bool(true), |value: &bool| Data::Bool(*value);
    BigRational, false,
        |data: &Data| to_public(&data.number().unwrap_or_default()),
        |value| from_public(value).map_or(Data::Unusable(Fault::DivisionByZero), Data::fraction);
}

impl Describe<BigRational> for f64 {
    fn wanted(&self) -> Wanted {
        Wanted::Near(*self)
    }
}

impl Describe<BigRational> for i64 {
    fn wanted(&self) -> Wanted {
        Wanted::Exactly(Data::fraction((*self).into()))
    }
}

impl Measure for f64 {
    fn amount(&self) -> Option<RBig> {
        shortest_decimal(self)
    }
}

impl Quantity for f64 {}

/// Stands in for a part that the value lacks, which a well-typed program's never does.
fn part<T: Convert>(data: &Data, position: usize) -> T {
    T::from_data(data.parts().get(position).unwrap_or(data))
}

impl<T: Outcome, const N: usize> Convert for [T; N] {
    fn from_data(data: &Data) -> Self {
        std::array::from_fn(|position| part(data, position))
    }

    fn to_data(&self) -> Data {
        Data::Array(self.iter().map(T::to_data).collect())
    }
}

impl<T: Outcome> Convert for Vec<T> {
    fn from_data(data: &Data) -> Self {
        data.parts().iter().map(T::from_data).collect()
    }

    fn to_data(&self) -> Data {
        Data::Array(self.iter().map(T::to_data).collect())
    }
}

impl<T: Outcome, const N: usize> Outcome for [T; N] {}
impl<T: Outcome> Outcome for Vec<T> {}

macro_rules! arrays {
    ($([$($generics:tt)*] $given:ty => $result:ty;)*) => {$(
        impl<T, M: Describe<T>, $($generics)*> Describe<$result> for $given {
            fn wanted(&self) -> Wanted {
                Wanted::Parts(self.iter().map(M::wanted).collect())
            }
        }
    )*};
}

arrays! {
    [const N: usize] [M; N] => [T; N];
    [const N: usize] [M; N] => Vec<T>;
    [] [M] => Vec<T>;
    [] Vec<M> => Vec<T>;
}

macro_rules! tuple {
    ($($part:ident $other:ident $position:tt)*) => {
        impl<$($part: Outcome),*> Convert for ($($part,)*) {
            #[allow(clippy::unused_unit)]
            fn from_data(_data: &Data) -> Self {
                ($(part(_data, $position),)*)
            }

            fn to_data(&self) -> Data {
                Data::Tuple([$(self.$position.to_data()),*].into())
            }
        }

        impl<$($part, $other: Describe<$part>),*> Describe<($($part,)*)> for ($($other,)*) {
            fn wanted(&self) -> Wanted {
                Wanted::Parts(vec![$(self.$position.wanted()),*])
            }
        }

        impl<$($part: Outcome),*> Outcome for ($($part,)*) {}
    };
}

for_each_tuple!(tuple);
