//! What a model's body and its loops are written in.

use std::borrow::Borrow;

use super::token::Token;
use crate::Program;

/// Makes a model's tokens. The array's length is an error if the model's body has one.
pub trait Gate {
    fn token<T: ?Sized>(&self) -> Token<T> {
        Token::new()
    }
}

impl Gate for [(); 0] {}

pub type CopyOf<T> = <T as ToOwned>::Owned;

/// The program's own copy of an argument that was passed by reference.
pub fn copy_of<T: ToOwned + ?Sized>(argument: &T) -> T::Owned {
    argument.to_owned()
}

pub fn lend<T: ToOwned + ?Sized>(copy: &T::Owned) -> &T {
    copy.borrow()
}

/// Tells rustc the type of the body's parameter.
pub fn body<A, R, F: Fn(&A) -> R>(_: &A, body: F) -> F {
    body
}

/// Far more rounds than any budget allows.
const MAX_ITEMS: usize = 1 << 28;

/// How many rounds a `for` loop has.
pub fn count(source: impl IntoIterator) -> usize {
    let count = source.into_iter().take(MAX_ITEMS).count();
    assert!(count < MAX_ITEMS, "this iterator seems to have no end; use `loop`, or `take`");
    count
}

#[diagnostic::on_unimplemented(
    message = "a loop that draws cannot take its items from a borrowed iterator",
    label = "this is advanced by each round",
    note = "loop over the iterator itself, or write `while let Some(item) = iterator.next()`"
)]
pub trait MutableItem {}

impl<T: ?Sized> MutableItem for &mut T {}
impl<K, T: ?Sized> MutableItem for (K, &mut T) {}

/// A loop finds each element of `&mut source` anew, which would advance an iterator many times.
pub fn collection<S: IntoIterator<Item: MutableItem>>(source: S) -> S {
    source
}

#[diagnostic::on_unimplemented(
    message = "this program is dropped, and so never runs",
    label = "calling a model only makes a program",
    note = "add `.sample()` to draw from it"
)]
pub trait Sampled {}

/// The rungs of a ladder, as in the module `choose`.
pub trait DroppedProgram<T> {
    fn pcfg_dropped(&self)
    where
        Program<T>: Sampled,
    {
    }
}

impl<T> DroppedProgram<T> for &Token<Program<T>> {}

pub trait DroppedValue {
    fn pcfg_dropped(&self) {}
}

impl<T> DroppedValue for Token<T> {}

/// The value itself, or a compile error if it is a program.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_dropped {
    ($method:ident, $value:expr) => {
        match $value {
            value => {
                use $crate::expansion::model::ladders::*;
                (&&$crate::expansion::model::Token::of(&value)).$method();
                value
            }
        }
    };
}
