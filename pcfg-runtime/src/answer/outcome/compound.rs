//! Tuples, arrays and `Vec`s as results.

use super::Outcome;
use super::sealed::{Basic, Convert, Describe, Returned};
use crate::instance::{Data, Wanted, for_each_tuple};

/// Stands in for a part that the value lacks, which a well-typed program's never does.
fn part<T: Convert>(data: &Data, position: usize) -> T {
    T::from_data(data.parts().get(position).unwrap_or(data))
}

macro_rules! sequences {
    ($([$($generics:tt)*] $type:ty, $from:expr;)*) => {$(
        impl<T: Returned, $($generics)*> Returned for $type {
            fn into_data(self) -> Data {
                Data::Array(self.into_iter().map(T::into_data).collect())
            }
        }

        impl<T: Outcome, $($generics)*> Convert for $type {
            fn from_data(data: &Data) -> Self {
                $from(data)
            }

            fn to_data(&self) -> Data {
                Data::Array(self.iter().map(T::to_data).collect())
            }

            fn to_shown(&self) -> Data {
                Data::Array(self.iter().map(T::to_shown).collect())
            }
        }

        impl<T: Outcome, $($generics)*> Outcome for $type {}
        impl<T: Basic, $($generics)*> Basic for $type {}
    )*};
}

sequences! {
    [const N: usize] [T; N], |data| std::array::from_fn(|position| part(data, position));
    [] Vec<T>, |data: &Data| data.parts().iter().map(T::from_data).collect();
}

macro_rules! matching_sequences {
    ($([$($generics:tt)*] $given:ty => $result:ty;)*) => {$(
        impl<T, M: Describe<T>, $($generics)*> Describe<$result> for $given {
            fn wanted(&self) -> Wanted {
                Wanted::Parts(self.iter().map(M::wanted).collect())
            }
        }
    )*};
}

matching_sequences! {
    [const N: usize] [M; N] => [T; N];
    [const N: usize] [M; N] => Vec<T>;
    [] [M] => Vec<T>;
    [] Vec<M> => Vec<T>;
}

macro_rules! tuple {
    ($($part:ident $other:ident $position:tt)*) => {
        impl<$($part: Returned),*> Returned for ($($part,)*) {
            fn into_data(self) -> Data {
                Data::Tuple([$(self.$position.into_data()),*].into())
            }
        }

        impl<$($part: Outcome),*> Convert for ($($part,)*) {
            #[allow(clippy::unused_unit)]
            fn from_data(_data: &Data) -> Self {
                ($(part(_data, $position),)*)
            }

            fn to_data(&self) -> Data {
                Data::Tuple([$(self.$position.to_data()),*].into())
            }

            fn to_shown(&self) -> Data {
                Data::Tuple([$(self.$position.to_shown()),*].into())
            }
        }

        impl<$($part, $other: Describe<$part>),*> Describe<($($part,)*)> for ($($other,)*) {
            fn wanted(&self) -> Wanted {
                Wanted::Parts(vec![$(self.$position.wanted()),*])
            }
        }

        impl<$($part: Outcome),*> Outcome for ($($part,)*) {}
        impl<$($part: Basic),*> Basic for ($($part,)*) {}
    };
}

for_each_tuple!(tuple);
