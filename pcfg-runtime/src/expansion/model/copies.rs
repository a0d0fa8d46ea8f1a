//! Cells for shared references, which keep a copy of each referent.
//!
//! A piece may therefore put a borrow of one of its own locals. Later pieces borrow the copy.

use std::borrow::Borrow;
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::cell::{Rules, Values};
use super::serve::{AnyCell, Call};
use super::slots::Slots;
use super::token::Token;
use crate::instance::Data;
use crate::native::{Holding, Type};

/// The form of a variable whose cell keeps its values as they are.
pub struct AsItIs<T>(pub(super) Token<T>);

impl<T> AsItIs<T> {
    pub fn stored(&self) -> Token<T> {
        Token::new()
    }

    pub fn cell(self, rules: Rules<T>) -> Values<T> {
        Values::new(rules)
    }
}

/// The form of one whose cell keeps a `Stored` and hands out a `View` of it.
pub struct Copied<Referent, Stored, View>(pub(super) Token<(Referent, Stored, View)>);

impl<R, S, V> Copied<R, S, V> {
    pub fn stored(&self) -> Token<S> {
        Token::new()
    }

    pub fn cell(self, rules: Rules<S>) -> Copies<R, S, V> {
        Copies { values: Values::new(rules), views: Slots::new(), referent: PhantomData }
    }
}

/// Referents that are `str`. Their views are `'static`, as the model may rely on with literals.
pub struct Text;
/// Any other referents. Their views borrow from the cell.
pub struct NotText;

pub struct Copies<Referent, Stored, View> {
    values: Values<Stored>,
    /// Kept by handle, so that what is lent lives as long as the cell.
    views: Slots<View>,
    referent: PhantomData<Referent>,
}

impl<R, S, V> Copies<R, S, V> {
    fn view<'s>(&'s self, call: &mut Call<'_>, make: fn(&'s S) -> V) -> &'s V {
        let handle = self.values.next_handle(call);
        match self.views.get(handle) {
            Some(view) => view,
            None => self.views.fill(handle, make(self.values.at(handle))),
        }
    }
}

/// Each distinct string is kept until the process ends.
fn forever(text: &str) -> &'static str {
    static KEPT: Mutex<FxHashSet<&str>> = Mutex::new(FxHashSet::with_hasher(FxBuildHasher));
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = kept.get(text) {
        return known;
    }
    let new = Box::leak(Box::from(text));
    kept.insert(new);
    new
}

macro_rules! copies {
    ($(
        [$life:lifetime $($generics:tt)*] $referent:ty:
        $given:ty => $stored:ty => $view:ty, $to_stored:expr, $to_view:expr;
    )*) => {$(
        impl<$life $($generics)*> Copies<$referent, $stored, $view> {
            pub fn get(&$life self, call: &mut Call<'_>) -> $view {
                Clone::clone(self.lend(call))
            }

            pub fn lend(&$life self, call: &mut Call<'_>) -> &$life $view {
                self.view(call, $to_view)
            }

            pub fn put(&self, call: &mut Call<'_>, value: $given) {
                let to_stored: fn($given) -> $stored = $to_stored;
                self.values.put(call, to_stored(value));
            }
        }
    )*};
}

copies! {
    ['s] Text: &str => String => &'static str, str::to_owned, |text| forever(text);
    ['s] Text: Option<&str> => Option<String> => Option<&'static str>,
        |text| text.map(str::to_owned), |text| text.as_deref().map(forever);
    ['s] Text: Vec<&str> => Vec<String> => Vec<&'static str>,
        |texts| texts.into_iter().map(str::to_owned).collect(),
        |texts| texts.iter().map(|text| forever(text)).collect();
    ['s, U: ToOwned<Owned = S> + ?Sized, S: Borrow<U>] NotText: &U => S => &'s U,
        U::to_owned, S::borrow;
    ['s, U: ToOwned<Owned = S> + ?Sized, S: Borrow<U>] NotText:
        Option<&U> => Option<S> => Option<&'s U>,
        |item| item.map(U::to_owned), |item| item.as_ref().map(S::borrow);
    ['s, U: ToOwned<Owned = S> + ?Sized, S: Borrow<U>] NotText: Vec<&U> => Vec<S> => Vec<&'s U>,
        |items| items.into_iter().map(U::to_owned).collect(),
        |items| items.iter().map(S::borrow).collect();
}

impl<R, S, V> AnyCell for Copies<R, S, V> {
    fn describe(&self) -> Type {
        self.values.describe()
    }

    fn hold(&self, holding: Holding) {
        self.values.hold(holding);
    }

    fn plain_value(&self, handle: usize) -> Option<Data> {
        self.values.plain_value(handle)
    }

    /// A view is taken to be as large as its value.
    fn bytes(&self) -> usize {
        2 * self.values.bytes()
    }
}
