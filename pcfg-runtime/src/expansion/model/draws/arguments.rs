//! What the draws accept. A model's body has these traits in scope, so their names are prefixed.

use std::ops::{Range, RangeInclusive};

use dashu_ratio::RBig;

use super::up_to;

#[diagnostic::on_unimplemented(
    message = "`uniform` cannot draw from `{Self}`",
    note = "it draws from a range of integers or of `char`, or from an array, a slice or a `Vec`"
)]
pub trait PcfgItems {
    type Item;

    /// `None` if there are no items.
    fn pcfg_pick(&self) -> Option<Self::Item>;
}

#[diagnostic::on_unimplemented(
    message = "`uniform` cannot draw from a range of `{Self}`",
    note = "every draw is discrete: draw an integer, and scale it"
)]
pub trait PcfgElement: Copy + Ord {
    /// How many steps lead up to `later`.
    fn pcfg_until(self, later: Self) -> u128;
    /// The value so many steps up, which exists.
    fn pcfg_after(self, steps: u128) -> Self;
}

#[diagnostic::on_unimplemented(message = "a number of trials is an integer, not `{Self}`")]
pub trait PcfgCount: PcfgElement + Default + TryInto<i64> {}

#[diagnostic::on_unimplemented(message = "a weight is an integer or an `f64`, not `{Self}`")]
pub trait PcfgWeight {
    fn pcfg_rounded(&self) -> f64;
    fn pcfg_exact(&self) -> RBig;
}

#[diagnostic::on_unimplemented(
    message = "`categorical` cannot take its weights from `{Self}`",
    note = "it takes an array, a slice or a `Vec` of integers or of `f64`"
)]
pub trait PcfgWeights {
    type Weight: PcfgWeight;

    fn pcfg_weights(&self) -> &[Self::Weight];
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl PcfgElement for $type {
            #[inline]
            fn pcfg_until(self, later: Self) -> u128 {
                later.abs_diff(self) as u128
            }

            #[inline]
            fn pcfg_after(self, steps: u128) -> Self {
                self.wrapping_add(steps as Self)
            }
        }

        impl PcfgCount for $type {}

        impl PcfgWeight for $type {
            #[inline]
            fn pcfg_rounded(&self) -> f64 {
                *self as f64
            }

            fn pcfg_exact(&self) -> RBig {
                (*self).into()
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

/// Rust's own ranges step over the gap among the `char`s.
impl PcfgElement for char {
    fn pcfg_until(self, later: Self) -> u128 {
        (self..later).size_hint().0 as u128
    }

    fn pcfg_after(self, steps: u128) -> Self {
        (self..=Self::MAX).nth(steps as usize).unwrap_or(Self::MAX)
    }
}

impl PcfgWeight for f64 {
    #[inline]
    fn pcfg_rounded(&self) -> f64 {
        *self
    }

    fn pcfg_exact(&self) -> RBig {
        crate::number::fraction_of_float(*self).unwrap_or_default()
    }
}

impl<T: PcfgElement> PcfgItems for Range<T> {
    type Item = T;

    #[inline]
    fn pcfg_pick(&self) -> Option<T> {
        (!self.is_empty())
            .then(|| self.start.pcfg_after(up_to(self.start.pcfg_until(self.end) - 1)))
    }
}

impl<T: PcfgElement> PcfgItems for RangeInclusive<T> {
    type Item = T;

    #[inline]
    fn pcfg_pick(&self) -> Option<T> {
        let (start, end) = (*self.start(), *self.end());
        (!self.is_empty()).then(|| start.pcfg_after(up_to(start.pcfg_until(end))))
    }
}

macro_rules! lists {
    ($([$($generics:tt)*] $type:ty;)*) => {$(
        impl<T: Clone, $($generics)*> PcfgItems for $type {
            type Item = T;

            #[inline]
            fn pcfg_pick(&self) -> Option<T> {
                let last = self.len().checked_sub(1)?;
                Some(self[up_to(last as u128) as usize].clone())
            }
        }

        impl<T: PcfgWeight, $($generics)*> PcfgWeights for $type {
            type Weight = T;

            fn pcfg_weights(&self) -> &[T] {
                self
            }
        }
    )*};
}

lists! {
    [] [T];
    [] Vec<T>;
    [const N: usize] [T; N];
}

macro_rules! pointers {
    ($($type:ty),*) => {$(
        impl<P: PcfgItems + ?Sized> PcfgItems for $type {
            type Item = P::Item;

            #[inline]
            fn pcfg_pick(&self) -> Option<P::Item> {
                P::pcfg_pick(self)
            }
        }

        impl<P: PcfgWeights + ?Sized> PcfgWeights for $type {
            type Weight = P::Weight;

            fn pcfg_weights(&self) -> &[P::Weight] {
                P::pcfg_weights(self)
            }
        }
    )*};
}

pointers!(&P, &mut P, Box<P>, std::sync::Arc<P>);
