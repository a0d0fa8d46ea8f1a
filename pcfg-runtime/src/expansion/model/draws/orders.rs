//! `shuffle` and `subset`.
//!
//! Where items can be compared, a choice is made among kinds of item and not among items, weighted
//! by how many of each kind are left. Results that are equal are then reached once, with the sum of
//! their probabilities.

use std::marker::PhantomData;

use super::{require, up_to};
use crate::error::Fault;
use crate::native::draws::choice::Choice;
use crate::native::draws::replay::choose_number;
use crate::native::draws::{is_random, random, require_chooser};

/// Whether two items may stand for each other.
type Alike<T> = Option<fn(&T, &T) -> bool>;

/// Puts the items in a random order, each as likely.
pub fn shuffle<T>(items: &mut [T]) {
    require_chooser();
    for last in (1..items.len()).rev() {
        items.swap(last, up_to(last as u128) as usize);
    }
}

/// So many of the items, drawn without replacement, in the order that they have.
pub fn subset<T: Clone>(items: &[T], count: usize) -> Vec<T> {
    PcfgKind(PhantomData).subset(None, items, count)
}

/// Stands for the type of some items. Method lookup on a reference to it finds [`PcfgAlike`] if
/// they are `Eq`, and otherwise [`PcfgDistinct`].
pub struct PcfgKind<T>(PhantomData<T>);

pub trait PcfgAlike<T> {
    fn pcfg_alike(&self) -> Alike<T>;
}

pub trait PcfgDistinct<T> {
    fn pcfg_alike(&self) -> Alike<T> {
        None
    }
}

impl<T: Eq> PcfgAlike<T> for PcfgKind<T> {
    fn pcfg_alike(&self) -> Alike<T> {
        Some(T::eq)
    }
}

impl<T> PcfgDistinct<T> for &PcfgKind<T> {}

impl<T> PcfgKind<T> {
    pub fn of(_: &[T]) -> Self {
        Self(PhantomData)
    }

    pub fn shuffle(&self, alike: Alike<T>, items: &mut [T]) {
        require_chooser();
        let Some(alike) = alike.filter(|_| !is_random()) else { return shuffle(items) };
        // An item's kind is the position of the first that is like it.
        let kind_of = |at: usize| (0..at).find(|&i| alike(&items[i], &items[at])).unwrap_or(at);
        let mut kinds: Vec<_> = (0..items.len()).map(kind_of).collect();
        for next in 0..items.len() {
            let left = &kinds[next..];
            if left.iter().all(|&kind| kind == left[0]) {
                return;
            }
            let chosen = next + choose_number(|| by_kind(left, items.len())) as usize;
            items.swap(next, chosen);
            kinds.swap(next, chosen);
        }
    }

    pub fn subset(&self, alike: Alike<T>, items: &[T], count: usize) -> Vec<T>
    where
        T: Clone,
    {
        require(count <= items.len(), Fault::SubsetTooLarge);
        let alike = alike.filter(|_| !is_random());
        let (mut chosen, mut total) = (Vec::with_capacity(count), items.len());
        for run in items.chunk_by(|a, b| alike.is_some_and(|alike| alike(a, b))) {
            let (marked, taken) = (run.len(), count - chosen.len());
            let here = if taken == 0 {
                break;
            } else if taken == total || marked == total {
                marked.min(taken)
            } else if is_random() {
                usize::from(random::up_to(total as u64 - 1) < taken as u64)
            } else {
                choose_number(|| Choice::Hypergeometric { total, marked, taken }) as usize
            };
            chosen.extend_from_slice(&run[..here]);
            total -= marked;
        }
        chosen
    }
}

/// The first item of each kind stands for all of that kind.
fn by_kind(kinds: &[usize], kind_count: usize) -> Choice {
    let mut counts = vec![0_usize; kind_count];
    kinds.iter().for_each(|&kind| counts[kind] += 1);
    Choice::Weighted(kinds.iter().map(|&kind| std::mem::take(&mut counts[kind]).into()).collect())
}

/// `shuffle`, with equal items merged if their type allows it.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_shuffle {
    ($items:expr $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::expansion::model::draws::{PcfgAlike as _, PcfgDistinct as _};
        match ::core::convert::identity::<&mut [_]>($items) {
            items => {
                let kind = $crate::expansion::model::draws::PcfgKind::of(items);
                kind.shuffle((&kind).pcfg_alike(), items)
            }
        }
    }};
}

/// `subset`, with equal neighbours merged if their type allows it.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_subset {
    ($items:expr, $count:expr $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::expansion::model::draws::{PcfgAlike as _, PcfgDistinct as _};
        match ::core::convert::identity::<&[_]>($items) {
            items => {
                let kind = $crate::expansion::model::draws::PcfgKind::of(items);
                kind.subset((&kind).pcfg_alike(), items, $count)
            }
        }
    }};
}
