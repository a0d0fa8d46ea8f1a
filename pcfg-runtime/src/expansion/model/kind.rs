//! Has rustc infer how a type is compared.
//!
//! Inference needs exactly one answer. So a type is taken apart only if some part of it lacks `Eq` or
//! `Hash`, and a tuple has one impl for each position at which the first such part may stand.

use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::{BuildHasher, Hash};

use super::compare::{Compare, Leaf, Own, Parts};

/// A type whose equal values can be recognised.
pub trait Comparable<Kind>: Compare<Kind> {}

/// One that lacks `Eq` or `Hash`.
pub trait Loose<Kind>: Compare<Parts<Kind>> {}

impl<T: Eq + Hash + ?Sized> Comparable<Own> for T {}
impl<T: Loose<K> + ?Sized, K> Comparable<Parts<K>> for T {}

impl Loose<Leaf> for f32 {}
impl Loose<Leaf> for f64 {}
impl<T: Ord + Hash> Loose<Leaf> for BinaryHeap<T> {}
impl<T: Eq + Hash, S: BuildHasher + Clone + 'static> Loose<Leaf> for HashSet<T, S> {}

impl<T: Loose<K> + ?Sized, K> Loose<Parts<K>> for &T {}
impl<T: Loose<K> + ?Sized, K> Loose<Parts<K>> for Box<T> {}
impl<T: Loose<K>, K> Loose<Parts<K>> for [T] {}
impl<T: Loose<K>, K, const N: usize> Loose<Parts<K>> for [T; N] {}
impl<T: Loose<K>, K> Loose<Parts<K>> for Vec<T> {}
impl<T: Loose<K>, K> Loose<Parts<K>> for Option<T> {}
impl<T: Loose<K>, K> Loose<Parts<K>> for VecDeque<T> {}
impl<T: Loose<K>, K> Loose<Parts<K>> for LinkedList<T> {}
impl<Key: Eq + Hash, T: Loose<K>, K> Loose<Parts<K>> for BTreeMap<Key, T> {}
impl<Key: Eq + Hash, T: Comparable<K>, K, S: BuildHasher + Clone + 'static> Loose<K>
    for HashMap<Key, T, S>
{
}

/// Implements [`Loose`] for a type of several parts, once for each part that may be the first loose
/// one. The parts before it have the kind [`Own`].
macro_rules! first_loose {
    ($type:ty, [$($before:ident $own:ident)*]) => {};
    ($type:ty, [$($before:ident $own:ident)*] $part:ident $kind:ident $($after:ident $later:ident)*) => {
        impl<$($before: Eq + Hash,)* $part: Loose<$kind>, $kind, $($after: Comparable<$later>, $later),*>
            Loose<($($own,)* Parts<$kind>, $($later,)*)> for $type
        {
        }
        first_loose!($type, [$($before $own)* $part Own] $($after $later)*);
    };
}

macro_rules! tuple {
    ($($part:ident $kind:ident $position:tt)*) => {
        first_loose!(($($part,)*), [] $($part $kind)*);
    };
}

first_loose!(Result<T, E>, [] T K E L);
crate::instance::for_each_tuple!(tuple);
