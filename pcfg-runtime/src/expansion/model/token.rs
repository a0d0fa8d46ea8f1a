//! Stand-ins for types that the macro cannot name.

use std::marker::PhantomData;

/// Gets its type from the never-run copy of a model. It is covariant, so that the borrows in that
/// copy put no bound on the lifetimes in the cells.
pub struct Token<T: ?Sized>(PhantomData<fn() -> *const T>);

impl<T: ?Sized> Clone for Token<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Token<T> {}

impl<T: ?Sized> Token<T> {
    #[allow(clippy::new_without_default)]
    pub const fn new() -> Self {
        Self(PhantomData)
    }

    pub const fn of(_: &T) -> Self {
        Self::new()
    }

    pub const fn note(self, _: &T) {}

    pub const fn at(self, place: &T) -> &T {
        place
    }
}

impl<T> Token<T> {
    pub const fn pass(self, value: T) -> T {
        value
    }
}
