//! What iterator chains and `?` are written with, once they have become loops and branches.

use std::iter::{Product, Sum, empty, once};
use std::vec::IntoIter;

pub fn zero<S: Sum>() -> S {
    empty::<S>().sum()
}

pub fn added<S: Sum + Sum<A>, A>(total: S, item: A) -> S {
    [total, once(item).sum::<S>()].into_iter().sum()
}

pub fn one<P: Product>() -> P {
    empty::<P>().product()
}

pub fn multiplied<P: Product + Product<A>, A>(total: P, item: A) -> P {
    [total, once(item).product::<P>()].into_iter().product()
}

pub fn least<T: Ord>(so_far: Option<T>, item: T) -> Option<T> {
    so_far.into_iter().chain([item]).min()
}

pub fn greatest<T: Ord>(so_far: Option<T>, item: T) -> Option<T> {
    so_far.into_iter().chain([item]).max()
}

/// Starts a list that will get one item for each of the source's, which its plain form counts.
pub fn buffer<T>(_source: impl IntoIterator) -> Vec<T> {
    Vec::new()
}

/// The position is the buffer's length. Its plain form writes there.
pub fn fill<T>(buffer: &mut Vec<T>, _position: usize, item: T) {
    buffer.push(item);
}

/// If `finish` gives an array or a `Vec`, that holds just these items, in this order.
pub fn gathered<T, R>(buffer: Vec<T>, finish: impl FnOnce(IntoIter<T>) -> R) -> R {
    finish(buffer.into_iter())
}

/// The length of an array, which rustc may infer from code further on.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ArrayOf<const N: usize>;

impl<const N: usize> ArrayOf<N> {
    pub fn new() -> Self {
        Self
    }

    pub fn like<T>(_array: &[T; N]) -> Self {
        Self
    }

    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        N
    }

    pub fn of<T>(&self, mut items: IntoIter<T>) -> [T; N] {
        std::array::from_fn(|_| items.next().expect("one item was gathered for each element"))
    }
}

/// A type that `?` applies to.
#[diagnostic::on_unimplemented(message = "in a model, `?` applies to an `Option` or a `Result`")]
pub trait Tried {
    type Output;

    fn output(self) -> Option<Self::Output>;

    fn leaves(&self) -> bool;
}

impl<T> Tried for Option<T> {
    type Output = T;

    fn output(self) -> Option<T> {
        self
    }

    fn leaves(&self) -> bool {
        self.is_none()
    }
}

impl<T, E> Tried for Result<T, E> {
    type Output = T;

    fn output(self) -> Option<T> {
        self.ok()
    }

    fn leaves(&self) -> bool {
        self.is_err()
    }
}

/// A type that `?` returns for a `T`.
pub trait LeftBy<T>: Sized {
    fn left_by(tried: T) -> Option<Self>;
}

impl<T, U> LeftBy<Option<T>> for Option<U> {
    fn left_by(tried: Option<T>) -> Option<Self> {
        tried.is_none().then_some(None)
    }
}

impl<T, U, E, F: From<E>> LeftBy<Result<T, E>> for Result<U, F> {
    fn left_by(tried: Result<T, E>) -> Option<Self> {
        tried.err().map(|error| Err(error.into()))
    }
}

/// Whether `tried?` returns early.
pub fn leaves<T: Tried>(tried: &T) -> bool {
    tried.leaves()
}

/// What `tried?` returns, if it returns early.
pub fn left_with<T, R: LeftBy<T>>(tried: T) -> R {
    R::left_by(tried).expect("`?` returns early")
}

/// The value of `tried?`, if it does not return early.
pub fn stayed_with<T: Tried>(tried: T) -> T::Output {
    tried.output().expect("`?` does not return early")
}
