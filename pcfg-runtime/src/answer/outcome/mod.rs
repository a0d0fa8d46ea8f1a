//! The Rust types of results, and of the values that they are compared with.

mod compound;
mod scalar;
mod text;
mod variant;

#[cfg(feature = "serde")]
pub(crate) use text::Words;

use sealed::{Convert, Describe, Measure, Returned};

use crate::instance::Wanted;

/// Users cannot name these. `#[derive(Outcome)]` reaches them by a hidden path.
#[allow(missing_docs)]
pub(crate) mod sealed {
    use dashu_ratio::RBig;

    use crate::instance::{Data, Wanted};

    /// What the body of a model can return: an `Outcome`, with `f64` in place of any fraction.
    #[diagnostic::on_unimplemented(
        message = "a model cannot return `{Self}`",
        label = "not a result type",
        note = "for a type of your own, add `#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, pcfg::Outcome)]`",
        note = "otherwise return integers, `bool`, `char`, `f64` or strings, or an `Option`, `Result`, tuple, array or `Vec` of them"
    )]
    pub trait Returned {
        fn into_data(self) -> Data;
    }

    pub trait Convert {
        const IS_NUMERIC: bool = false;

        fn from_data(data: &Data) -> Self;
        fn to_data(&self) -> Data;

        /// The value as users read it. It differs where `to_data` gives a `char` as a number.
        fn to_shown(&self) -> Data {
            self.to_data()
        }
    }

    pub trait Describe<T> {
        fn wanted(&self) -> Wanted;
    }

    pub trait Measure {
        const IS_BOOL: bool = false;

        fn amount(&self) -> Option<RBig>;
    }

    /// A type that `prob!` can return. With one integer type among them, a literal is an `i64`.
    pub trait Basic: super::Outcome {}
}

/// A type that a program can return.
///
/// These are the primitive integers, `bool`, `char`, `String`, `&'static str`, `Ordering`, and
/// [`BigRational`](crate::BigRational) for a fraction; and `Option`s, `Result`s, tuples, arrays and
/// `Vec`s of them. For a type of your own, derive it. It cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the result of a program",
    label = "not a result type",
    note = "for a type of your own, add `#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, pcfg::Outcome)]`"
)]
pub trait Outcome:
    Convert + Returned + Matches<Self> + Clone + Ord + std::fmt::Debug + Send + Sync + 'static
{
}

/// A result that has a mean: an integer, a [`BigRational`](crate::BigRational), or a `bool`, where
/// `true` counts as 1.
pub trait Numeric: Outcome + Quantity {}

/// A number that a closure can give to be averaged: a [`Numeric`] type, or `f64`, which stands for
/// its shortest decimal. This trait is sealed.
pub trait Quantity: Measure {}

/// A way to write a value of type `T` when asking for its probability. This trait is sealed.
///
/// A value matches itself, and so does a reference to it. A fraction is also matched by an integer,
/// and by the `f64` nearest to it. An array matches a `Vec`, and a `&str` matches a `String`.
pub trait Matches<T>: Describe<T> {}

impl<T, M: Describe<T>> Matches<T> for M {}

impl<T, M: Describe<T> + ?Sized> Describe<T> for &M {
    fn wanted(&self) -> Wanted {
        M::wanted(self)
    }
}

/// Makes an `Outcome` of each type, given its `Convert`.
macro_rules! outcomes {
    ($($type:ty),*) => {$(
        impl $crate::answer::sealed::Returned for $type {
            fn into_data(self) -> Data {
                self.to_data()
            }
        }

        impl $crate::answer::sealed::Describe<$type> for $type {
            fn wanted(&self) -> Wanted {
                Wanted::Exactly(self.to_data())
            }
        }

        impl $crate::answer::Outcome for $type {}
    )*};
}
use outcomes;
