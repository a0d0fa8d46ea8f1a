//! Numbers and booleans as results.

use dashu_ratio::RBig;
use num_rational::BigRational;

use super::sealed::{Basic, Convert, Describe, Measure, Returned};
use super::{Numeric, Quantity, outcomes};
use crate::error::Fault;
use crate::instance::{Data, Wanted};
use crate::number::{fraction_of_float, from_public, shortest_decimal, to_public};

macro_rules! numeric {
    ($type:ty, is_bool: $is_bool:expr) => {
        impl Measure for $type {
            const IS_BOOL: bool = $is_bool;

            fn amount(&self) -> Option<RBig> {
                self.to_data().number()
            }
        }

        impl Numeric for $type {}
        impl Quantity for $type {}
        outcomes!($type);
    };
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl Convert for $type {
            const IS_NUMERIC: bool = true;

            fn from_data(data: &Data) -> Self {
                let value = match data {
                    Data::Int(value) => Self::try_from(*value).ok(),
                    _ => data.number().and_then(|wide| wide.numerator().try_into().ok()),
                };
                value.expect("a result fits its type")
            }

            fn to_data(&self) -> Data {
                i64::try_from(*self).map_or_else(|_| Data::fraction((*self).into()), Data::Int)
            }
        }

        numeric!($type, is_bool: false);
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl Convert for bool {
    const IS_NUMERIC: bool = true;

    fn from_data(data: &Data) -> Self {
        matches!(data, Data::Bool(true))
    }

    fn to_data(&self) -> Data {
        Data::Bool(*self)
    }
}

impl Convert for BigRational {
    const IS_NUMERIC: bool = true;

    fn from_data(data: &Data) -> Self {
        to_public(&data.number().unwrap_or_default())
    }

    fn to_data(&self) -> Data {
        from_public(self).map_or(Data::Unusable(Fault::DivisionByZero), Data::fraction)
    }
}

numeric!(bool, is_bool: true);
numeric!(BigRational, is_bool: false);

impl Basic for i64 {}
impl Basic for bool {}
impl Basic for BigRational {}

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

impl Returned for f64 {
    fn into_data(self) -> Data {
        fraction_of_float(self).map_or(Data::Unusable(Fault::CapturedNotFinite), Data::fraction)
    }
}

impl Measure for f64 {
    fn amount(&self) -> Option<RBig> {
        shortest_decimal(self)
    }
}

impl Quantity for f64 {}
