//! The standard enums as results.

use std::cmp::Ordering;
use std::fmt;

use super::sealed::{Convert, Describe, Returned};
use super::{Outcome, outcomes};
use crate::instance::{Data, Wanted};

/// An `Option` or a `Result`, in their order. It holds `Data` so that an `f64` can become a fraction.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Variant {
    None,
    Some(Data),
    Ok(Data),
    Err(Data),
}

impl Variant {
    /// A number that is not finite spoils the whole value.
    fn around(variant: fn(Data) -> Self, inner: Data) -> Data {
        match inner.unusable() {
            Some(fault) => Data::Unusable(fault),
            None => Data::opaque(variant(inner)),
        }
    }

    fn of_option(option: Option<Data>) -> Data {
        match option {
            Some(inner) => Self::around(Self::Some, inner),
            None => Data::opaque(Self::None),
        }
    }

    fn of_result(result: Result<Data, Data>) -> Data {
        match result {
            Ok(inner) => Self::around(Self::Ok, inner),
            Err(inner) => Self::around(Self::Err, inner),
        }
    }
}

impl fmt::Debug for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("None"),
            Self::Some(inner) => write!(f, "Some({inner})"),
            Self::Ok(inner) => write!(f, "Ok({inner})"),
            Self::Err(inner) => write!(f, "Err({inner})"),
        }
    }
}

impl<T: Returned> Returned for Option<T> {
    fn into_data(self) -> Data {
        Variant::of_option(self.map(T::into_data))
    }
}

impl<T: Outcome> Convert for Option<T> {
    fn from_data(data: &Data) -> Self {
        match data.downcast() {
            Some(Variant::Some(inner)) => Some(T::from_data(inner)),
            Some(Variant::None) => None,
            Some(Variant::Ok(_) | Variant::Err(_)) | None => unreachable!("a result fits its type"),
        }
    }

    fn to_data(&self) -> Data {
        Variant::of_option(self.as_ref().map(T::to_data))
    }

    fn to_shown(&self) -> Data {
        Variant::of_option(self.as_ref().map(T::to_shown))
    }
}

/// Only the type itself matches, or a bare `None` would have no type.
impl<T: Outcome> Describe<Self> for Option<T> {
    fn wanted(&self) -> Wanted {
        Wanted::Exactly(self.to_data())
    }
}

impl<T: Outcome> Outcome for Option<T> {}

impl<T: Returned, E: Returned> Returned for Result<T, E> {
    fn into_data(self) -> Data {
        Variant::of_result(self.map(T::into_data).map_err(E::into_data))
    }
}

impl<T: Outcome, E: Outcome> Convert for Result<T, E> {
    fn from_data(data: &Data) -> Self {
        match data.downcast() {
            Some(Variant::Ok(inner)) => Ok(T::from_data(inner)),
            Some(Variant::Err(inner)) => Err(E::from_data(inner)),
            Some(Variant::None | Variant::Some(_)) | None => unreachable!("a result fits its type"),
        }
    }

    fn to_data(&self) -> Data {
        Variant::of_result(self.as_ref().map(T::to_data).map_err(E::to_data))
    }

    fn to_shown(&self) -> Data {
        Variant::of_result(self.as_ref().map(T::to_shown).map_err(E::to_shown))
    }
}

impl<T: Outcome, E: Outcome> Describe<Self> for Result<T, E> {
    fn wanted(&self) -> Wanted {
        Wanted::Exactly(self.to_data())
    }
}

impl<T: Outcome, E: Outcome> Outcome for Result<T, E> {}

impl Convert for Ordering {
    fn from_data(data: &Data) -> Self {
        *data.downcast().expect("a result fits its type")
    }

    fn to_data(&self) -> Data {
        Data::opaque(*self)
    }
}

outcomes!(Ordering);
