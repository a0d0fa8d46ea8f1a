//! Recognises equal values, also of std's types that lack `Eq` or `Hash`.
//!
//! A *kind* says how each part of a type is compared. [`super::kind`] has rustc infer it.

use std::any::Any;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::marker::PhantomData;
use std::sync::LazyLock;

use rustc_hash::FxHasher;

/// A hasher that counts its input, as a measure of a value's size.
#[derive(Default)]
pub struct Feed {
    hasher: FxHasher,
    pub(super) bytes: usize,
}

macro_rules! write_words {
    ($($method:ident $type:ty),*) => {$(
        #[inline]
        fn $method(&mut self, word: $type) {
            self.bytes += size_of::<$type>();
            self.hasher.$method(word);
        }
    )*};
}

impl Hasher for Feed {
    fn finish(&self) -> u64 {
        self.hasher.finish()
    }

    fn write(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len();
        self.hasher.write(bytes);
    }

    write_words!(write_u8 u8, write_u16 u16, write_u32 u32, write_u64 u64, write_usize usize);
}

impl Feed {
    /// Feeds items so that their order does not matter.
    fn unordered<I>(&mut self, items: impl Iterator<Item = I>, feed_one: impl Fn(I, &mut Self)) {
        let mut total = 0_u64;
        for item in items {
            let mut own = Self::default();
            feed_one(item, &mut own);
            self.bytes += own.bytes;
            // The hash is nearly linear in a small integer, so sets with equal sums would collide.
            let hash = own.finish() | 1;
            total = total.wrapping_add(hash.wrapping_mul(hash.swap_bytes()));
        }
        self.write_u64(total);
    }
}

/// The kind of a type that has its own `Eq` and `Hash`.
pub struct Own;
/// The kind of any other type, from the kinds of its contents.
pub struct Parts<K>(PhantomData<K>);
/// Stands for the contents of a float, which goes by its bits, and of a set or heap.
pub struct Leaf;

pub trait Compare<Kind> {
    fn feed(&self, feed: &mut Feed);
    fn same(&self, other: &Self) -> bool;

    /// Makes the order of iteration depend only on the contents.
    fn settle(&mut self) {}

    fn feed_all(items: &[Self], feed: &mut Feed)
    where
        Self: Sized,
    {
        feed_in_order(items.iter(), feed);
    }

    fn same_all(left: &[Self], right: &[Self]) -> bool
    where
        Self: Sized,
    {
        same_in_order(left.iter(), right.iter())
    }

    fn settle_all(items: &mut [Self])
    where
        Self: Sized,
    {
        items.iter_mut().for_each(Self::settle);
    }
}

fn feed_in_order<'a, T: Compare<K> + 'a, K>(
    items: impl ExactSizeIterator<Item = &'a T>,
    feed: &mut Feed,
) {
    feed.write_usize(items.len());
    items.for_each(|item| item.feed(feed));
}

fn same_in_order<'a, T: Compare<K> + 'a, K, I: ExactSizeIterator<Item = &'a T>>(
    left: I,
    right: I,
) -> bool {
    left.len() == right.len() && left.zip(right).all(|(a, b)| a.same(b))
}

/// Implements [`Compare`] from a table of three expressions for each type.
macro_rules! compare {
    ($(
        [$($generics:tt)*] $type:ty, $kind:ty: |$this:ident, $feed:ident, $other:ident|
        $feeding:expr, $same:expr $(, $settling:expr)?;
    )*) => {$(
        impl<$($generics)*> Compare<$kind> for $type {
            fn feed(&$this, $feed: &mut Feed) {
                $feeding
            }

            fn same(&$this, $other: &Self) -> bool {
                $same
            }

            $(fn settle(&mut $this) {
                $settling
            })?
        }
    )*};
}

impl<T: Eq + Hash + ?Sized> Compare<Own> for T {
    fn feed(&self, feed: &mut Feed) {
        self.hash(feed);
    }

    fn same(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_all(items: &[Self], feed: &mut Feed)
    where
        Self: Sized,
    {
        items.hash(feed);
    }

    fn same_all(left: &[Self], right: &[Self]) -> bool
    where
        Self: Sized,
    {
        left == right
    }

    fn settle_all(_: &mut [Self])
    where
        Self: Sized,
    {
    }
}

compare! {
    [] f64, Parts<Leaf>: |self, feed, other|
        self.to_bits().hash(feed), self.to_bits() == other.to_bits();
    [] f32, Parts<Leaf>: |self, feed, other|
        self.to_bits().hash(feed), self.to_bits() == other.to_bits();
    [T: Compare<K> + ?Sized, K] &T, Parts<K>: |self, feed, other|
        T::feed(self, feed), T::same(self, other);
    [T: Compare<K> + ?Sized, K] Box<T>, Parts<K>: |self, feed, other|
        T::feed(self, feed), T::same(self, other), T::settle(self);
    [T: Compare<K>, K] [T], Parts<K>: |self, feed, other|
        T::feed_all(self, feed), T::same_all(self, other), T::settle_all(self);
    [T: Compare<K>, K, const N: usize] [T; N], Parts<K>: |self, feed, other|
        T::feed_all(self, feed), T::same_all(self, other), T::settle_all(self);
    [T: Compare<K>, K] Vec<T>, Parts<K>: |self, feed, other|
        T::feed_all(self, feed), T::same_all(self, other), T::settle_all(self);
    [T: Compare<K>, K] Option<T>, Parts<K>: |self, feed, other|
        T::feed_all(self.as_slice(), feed),
        T::same_all(self.as_slice(), other.as_slice()),
        T::settle_all(self.as_mut_slice());
    [T: Compare<K>, K] VecDeque<T>, Parts<K>: |self, feed, other|
        feed_in_order(self.iter(), feed),
        same_in_order(self.iter(), other.iter()),
        self.iter_mut().for_each(T::settle);
    [T: Compare<K>, K] LinkedList<T>, Parts<K>: |self, feed, other|
        feed_in_order(self.iter(), feed),
        same_in_order(self.iter(), other.iter()),
        self.iter_mut().for_each(T::settle);
    [T: Compare<K>, E: Compare<L>, K, L] Result<T, E>, Parts<(K, L)>: |self, feed, other|
        {
            feed.write_u8(self.is_ok().into());
            match self {
                Ok(value) => value.feed(feed),
                Err(error) => error.feed(feed),
            }
        },
        match (self, other) {
            (Ok(a), Ok(b)) => a.same(b),
            (Err(a), Err(b)) => a.same(b),
            (Ok(_), Err(_)) | (Err(_), Ok(_)) => false,
        },
        match self {
            Ok(value) => value.settle(),
            Err(error) => error.settle(),
        };
    [Key: Eq + Hash, T: Compare<K>, K] BTreeMap<Key, T>, Parts<K>: |self, feed, other|
        {
            self.keys().for_each(|key| key.hash(feed));
            feed_in_order(self.values(), feed)
        },
        self.keys().eq(other.keys()) && same_in_order(self.values(), other.values()),
        self.values_mut().for_each(T::settle);
    // Which of two tied items a heap gives first depends on its layout, so that is part of its value.
    [T: Ord + Hash] BinaryHeap<T>, Parts<Leaf>: |self, feed, other|
        self.iter().for_each(|item| item.hash(feed)),
        self.iter().eq(other.iter()),
        ();
    [T: Eq + Hash, S: BuildHasher + Clone + 'static] HashSet<T, S>, Parts<Leaf>: |self, feed, other|
        feed.unordered(self.iter(), |item, feed| item.hash(feed)),
        self == other,
        {
            let mut items: Vec<T> = self.drain().collect();
            items.sort_by_cached_key(|item| SHARED.hash_one(item));
            *self = Self::with_capacity_and_hasher(items.len(), shared_or(self.hasher()));
            self.extend(items);
        };
    [Key: Eq + Hash, T: Compare<K>, K, S: BuildHasher + Clone + 'static] HashMap<Key, T, S>, Parts<K>:
        |self, feed, other|
        feed.unordered(self.iter(), |(key, value), feed| {
            key.hash(feed);
            value.feed(feed);
        }),
        self.len() == other.len()
            && self.iter().all(|(key, a)| other.get(key).is_some_and(|b| a.same(b))),
        {
            self.values_mut().for_each(T::settle);
            let mut items: Vec<(Key, T)> = self.drain().collect();
            items.sort_by_cached_key(|(key, _)| SHARED.hash_one(key));
            *self = Self::with_capacity_and_hasher(items.len(), shared_or(self.hasher()));
            self.extend(items);
        };
}

static SHARED: LazyLock<RandomState> = LazyLock::new(RandomState::new);

/// One `RandomState` for every table that uses those. Any other hasher is kept.
fn shared_or<S: Clone + 'static>(own: &S) -> S {
    <dyn Any>::downcast_ref(&*SHARED).unwrap_or(own).clone()
}

macro_rules! tuple {
    ($($part:ident $kind:ident $position:tt)*) => {
        compare! {
            [$($part: Compare<$kind>, $kind),*] ($($part,)*), Parts<($($kind,)*)>: |self, _feed, _other|
                { $(self.$position.feed(_feed);)* },
                true $(&& self.$position.same(&_other.$position))*,
                { $(self.$position.settle();)* };
        }
    };
}

crate::instance::for_each_tuple!(tuple);
