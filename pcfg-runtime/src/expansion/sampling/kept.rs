//! Copies of the outside values that a sampled receiver mentions.

use std::borrow::Borrow;
use std::marker::PhantomData;

/// Stands for a value's type. Method lookup on a reference to it finds [`KeepBorrowed`] if the
/// value is a reference, and otherwise [`KeepOwned`].
pub struct Keeping<T>(PhantomData<fn() -> T>);

impl<T> Keeping<T> {
    pub fn of(_: &T) -> Self {
        Self(PhantomData)
    }
}

pub trait KeepBorrowed<U: ?Sized> {
    fn pcfg_keep(&self) -> Borrowed<U> {
        Borrowed(PhantomData)
    }
}

pub trait KeepOwned<T> {
    fn pcfg_keep(&self) -> Owned<T> {
        Owned(PhantomData)
    }
}

impl<U: ?Sized> KeepBorrowed<U> for Keeping<&U> {}
impl<T> KeepOwned<T> for &Keeping<T> {}

/// A `&U` is kept as a copy of its referent, so that the program borrows nothing.
pub struct Borrowed<U: ?Sized>(PhantomData<fn(&U)>);

pub struct Owned<T>(PhantomData<fn() -> T>);

impl<U: ToOwned + ?Sized> Borrowed<U> {
    pub fn keep(&self, value: &&U) -> U::Owned {
        U::to_owned(value)
    }

    pub fn lend<'a>(&self, kept: &'a U::Owned) -> &'a U {
        kept.borrow()
    }

    pub fn copy<'a>(&self, kept: &'a U::Owned) -> &'a U {
        kept.borrow()
    }
}

impl<T: Clone> Owned<T> {
    pub fn keep(&self, value: &T) -> T {
        value.clone()
    }

    pub fn lend<'a>(&self, kept: &'a T) -> &'a T {
        kept
    }

    pub fn copy(&self, kept: &T) -> T {
        kept.clone()
    }
}
