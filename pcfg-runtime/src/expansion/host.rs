//! The caller's Rust functions, as a tree that can be built in a constant.

use crate::instance::{Functions, for_each_tuple};

#[diagnostic::on_unimplemented(
    message = "a Rust function that a probabilistic program calls cannot take or return `{Self}`",
    note = "it must take and return only `i64` and `bool`; a `fn` inside the program can use every type"
)]
pub trait Word {
    const IS_BOOL: bool;

    fn from_word(word: i64) -> Self;
    fn into_word(self) -> i64;
}

impl Word for i64 {
    const IS_BOOL: bool = false;

    fn from_word(word: i64) -> Self {
        word
    }

    fn into_word(self) -> i64 {
        self
    }
}

impl Word for bool {
    const IS_BOOL: bool = true;

    fn from_word(word: i64) -> Self {
        word != 0
    }

    fn into_word(self) -> i64 {
        self.into()
    }
}

#[diagnostic::on_unimplemented(
    message = "a probabilistic program cannot call `{Self}`",
    note = "it can call a `fn` that takes and returns only `i64` and `bool`"
)]
pub trait Callable<Signature> {
    const RETURNS_BOOL: bool;

    fn on_words(&self, arguments: &[i64]) -> i64;
}

macro_rules! callable {
    ($($part:ident $other:ident $position:tt)*) => {
        impl<Function: Fn($($part),*) -> R, R: Word, $($part: Word),*> Callable<fn($($part),*) -> R> for Function {
            const RETURNS_BOOL: bool = R::IS_BOOL;

            fn on_words(&self, _arguments: &[i64]) -> i64 {
                self($($part::from_word(_arguments[$position])),*).into_word()
            }
        }
    };
}

for_each_tuple!(callable);

/// Only [`host`] asks for `Callable`, so that a function of another type is one error.
pub struct Host<F> {
    pub function: F,
    call: fn(&F, &[i64]) -> i64,
    returns_bool: bool,
}

pub const fn host<F: Callable<Signature>, Signature>(function: F) -> Host<F> {
    Host { function, call: F::on_words, returns_bool: F::RETURNS_BOOL }
}

pub struct Pair<L, R> {
    pub left: L,
    pub right: R,
}

impl Functions for () {
    fn count(&self) -> usize {
        0
    }

    fn returns_bool(&self, _: usize) -> bool {
        false
    }

    fn call(&self, _: usize, _: &[i64]) -> i64 {
        0
    }
}

impl<F> Functions for Host<F> {
    fn count(&self) -> usize {
        1
    }

    fn returns_bool(&self, _: usize) -> bool {
        self.returns_bool
    }

    fn call(&self, _: usize, arguments: &[i64]) -> i64 {
        (self.call)(&self.function, arguments)
    }
}

impl<L: Functions, R: Functions> Functions for Pair<L, R> {
    fn count(&self) -> usize {
        self.left.count() + self.right.count()
    }

    fn returns_bool(&self, function: usize) -> bool {
        function.checked_sub(self.left.count()).map_or_else(
            || self.left.returns_bool(function),
            |later| self.right.returns_bool(later),
        )
    }

    fn call(&self, function: usize, arguments: &[i64]) -> i64 {
        function.checked_sub(self.left.count()).map_or_else(
            || self.left.call(function, arguments),
            |later| self.right.call(later, arguments),
        )
    }
}
