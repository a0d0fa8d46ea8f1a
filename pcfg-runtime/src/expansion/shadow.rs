//! Stand-ins for the never-run copy of a program. Only their types matter.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use num_rational::BigRational;

use crate::instance::for_each_tuple;

pub(super) fn never<T>() -> T {
    unreachable!("the copy of a program is type-checked and never run")
}

/// An array whose length only the caller knows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct List<T>(PhantomData<T>);

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        never()
    }
}

impl<T> DerefMut for List<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        never()
    }
}

#[diagnostic::on_unimplemented(
    message = "expected an array, found `{Self}`",
    label = "not an array"
)]
pub trait Array {
    type Element;
}

#[diagnostic::do_not_recommend]
impl<T, const N: usize> Array for [T; N] {
    type Element = T;
}

#[diagnostic::do_not_recommend]
impl<T> Array for List<T> {
    type Element = T;
}

#[diagnostic::on_unimplemented(
    message = "expected a number, found `{Self}`",
    label = "not an `i64` or an `f64`"
)]
pub trait Arithmetic {}

#[diagnostic::do_not_recommend]
impl Arithmetic for i64 {}
#[diagnostic::do_not_recommend]
impl Arithmetic for f64 {}

#[diagnostic::on_unimplemented(
    message = "a probability must be a fraction, but this is `{Self}`",
    label = "not an `f64`",
    note = "outside a draw's argument, `1 / 3` is the integer 0; write `1.0 / 3.0`"
)]
pub trait Probability {}

#[diagnostic::do_not_recommend]
impl Probability for f64 {}

#[diagnostic::on_unimplemented(
    message = "a probabilistic program cannot return `{Self}`",
    note = "it returns an integer, a boolean, a fraction, or a tuple (of up to 12) or array of them"
)]
pub trait Shadow {
    /// The type that users get.
    type Public;
}

#[diagnostic::on_unimplemented(message = "mismatched types: expected `{Target}`, found `{Self}`")]
pub trait Coerce<Target> {}

macro_rules! scalars {
    ($($type:ty => $public:ty),*) => {$(
        impl Shadow for $type {
            type Public = $public;
        }

        impl Coerce<$type> for $type {}
    )*};
}

scalars!(i64 => i64, bool => bool, f64 => BigRational);

impl<T: Shadow, const N: usize> Shadow for [T; N] {
    type Public = [T::Public; N];
}

impl<T: Shadow> Shadow for List<T> {
    type Public = Vec<T::Public>;
}

impl<T: Coerce<U>, U, const N: usize> Coerce<[U; N]> for [T; N] {}
impl<T: Coerce<U>, U, const N: usize> Coerce<List<U>> for [T; N] {}
impl<T: Coerce<U>, U> Coerce<List<U>> for List<T> {}

macro_rules! tuple {
    ($($part:ident $other:ident $position:tt)*) => {
        impl<$($part: Shadow),*> Shadow for ($($part,)*) {
            type Public = ($($part::Public,)*);
        }

        impl<$($part: Coerce<$other>, $other),*> Coerce<($($other,)*)> for ($($part,)*) {}
    };
}

for_each_tuple!(tuple);

macro_rules! stand_ins {
    ($(fn $name:ident $([$($generics:tt)*])? ($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[allow(unused_variables)]
        pub fn $name $(<$($generics)*>)? ($($argument: $type),*) $(-> $result)? {
            never()
        }
    )*};
}

stand_ins! {
    fn flip(probability: f64) -> bool;
    fn uniform_range(low: i64, high: i64) -> i64;
    fn uniform[A: Array](values: A) -> A::Element;
    fn categorical[A: Array<Element: Arithmetic>](weights: A) -> i64;
    fn binomial(trials: i64, probability: f64) -> i64;
    fn geometric(probability: f64) -> i64;
    fn poisson(rate: f64) -> i64;
    fn observe(condition: bool);
    fn branch(condition: bool);

    fn on_number[N: Arithmetic](number: N) -> N;
    fn on_two_numbers[N: Arithmetic](number: N, other: N) -> N;
    fn on_three_numbers[N: Arithmetic](number: N, least: N, greatest: N) -> N;
    fn on_base_and_exponent[N: Arithmetic](number: N, exponent: i64) -> N;
    fn on_integer(number: i64) -> i64;
    fn on_array[A: Array](array: A) -> i64;
    fn sorted[A: Array<Element: Ord>](array: A) -> A;
    fn reversed[A: Array](array: A) -> A;
    fn exact[N: Arithmetic](number: N) -> f64;
    fn probability[P: Probability](probability: P) -> f64;
    fn divisor[N](divisor: N) -> N;
    fn index(index: i64) -> usize;
    fn pattern_constant(constant: i64) -> bool;
    fn coerce[Target](value: impl Coerce<Target>) -> Target;
    fn repeat[T](element: T, length: i64) -> List<T>;
    fn range(start: i64, end: i64) -> List<i64>;
    fn enumerate[A: Array](array: A) -> List<(i64, A::Element)>;
    fn elements[A: Array](array: A) -> std::iter::Empty<A::Element>;
}
