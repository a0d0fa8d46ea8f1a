//! Chooses code by the traits that a type has, without failing on any type.
//!
//! A method called on `&&&token` is looked up with the most references first, and an impl whose
//! bounds fail is passed over. So each choice is a ladder of traits with one method name, and the
//! best rung has the most references. An impl also counts if its bounds merely may hold, as they do
//! while a literal has no type yet. The best rung is therefore the one that every number satisfies.

use std::marker::PhantomData;

use super::cell::Rules;
use super::copies::{AsItIs, Copied, NotText, Text};
use super::kind::Comparable;
use super::plain::{Plain, Shown, no_data};
use super::program::Fingerprint;
use super::token::Token;
use crate::instance::Data;
use crate::native::Type;

/// Declares the rungs that choose a cell's form, each with the types that it takes.
macro_rules! forms {
    ($($rung:ident { $([$($generics:tt)*] $type:ty => $form:ident<$($part:ty),*>;)* })*) => {$(
        pub trait $rung {
            type Form;

            fn pcfg_form(&self) -> Self::Form;
        }

        $(impl<$($generics)*> $rung for $type {
            type Form = $form<$($part),*>;

            fn pcfg_form(&self) -> Self::Form {
                $form(Token::new())
            }
        })*
    )*};
}

forms! {
    PlainForm {
        [T: Plain] &&&Token<T> => AsItIs<T>;
    }
    TextForm {
        [] &&Token<&str> => Copied<Text, String, &'static str>;
        [] &&Token<Option<&str>> => Copied<Text, Option<String>, Option<&'static str>>;
        [] &&Token<Vec<&str>> => Copied<Text, Vec<String>, Vec<&'static str>>;
    }
    BorrowedForm {
        ['s, U: ToOwned + ?Sized] &Token<&'s U> => Copied<NotText, U::Owned, &'s U>;
        ['s, U: ToOwned + ?Sized] &Token<Option<&'s U>>
            => Copied<NotText, Option<U::Owned>, Option<&'s U>>;
        ['s, U: ToOwned + ?Sized] &Token<Vec<&'s U>> => Copied<NotText, Vec<U::Owned>, Vec<&'s U>>;
    }
    AnyForm {
        [T] Token<T> => AsItIs<T>;
    }
}

pub struct ByValue;
pub struct ByIdentity;

/// Rules, with a type that says whether they recognise equal values.
pub struct Chosen<S, By>(Rules<S>, PhantomData<By>);

#[diagnostic::on_unimplemented(
    message = "equal values of type `{Self}` cannot be recognised",
    label = "this variable changes and lives across a draw",
    note = "add `#[derive(Clone, PartialEq, Eq, Hash)]` to the type, or those bounds to a type parameter",
    note = "an `f64`, `HashSet` or `HashMap` may be a variable of its own, or stand in a tuple, an array, an `Option` or one of std's collections"
)]
pub trait Recognisable<By> {}

#[diagnostic::do_not_recommend]
impl<T> Recognisable<ByValue> for T {}

/// Only `mut` variables are stored again after they are used, so a change through `&` would be lost.
#[diagnostic::on_unimplemented(
    message = "a model cannot keep a `{Self}`, which may change behind a shared reference",
    note = "use a `mut` variable in place of a `Cell` or `RefCell`, or derive `Eq` and `Hash` for the type"
)]
pub trait Unchanging<By> {}

#[diagnostic::do_not_recommend]
impl<T> Unchanging<ByValue> for T {}

#[diagnostic::do_not_recommend]
impl<T: Sync> Unchanging<ByIdentity> for T {}

impl<S, By> Chosen<S, By> {
    /// The token is there for rustc to point at.
    pub fn any<T: Unchanging<By>>(self, _: Token<T>) -> Rules<S> {
        self.0
    }
    pub fn hashed<T: Recognisable<By>>(self, _: Token<T>) -> Rules<S> {
        self.0
    }
}

pub trait PlainRules<T> {
    fn pcfg_rules(&self) -> Chosen<T, ByValue>;
}

impl<T: Plain> PlainRules<T> for &&Token<T> {
    fn pcfg_rules(&self) -> Chosen<T, ByValue> {
        Chosen(Rules::plain(), PhantomData)
    }
}

pub trait ComparableRules<T, K> {
    fn pcfg_rules(&self) -> Chosen<T, ByValue>;
}

impl<T: Comparable<K>, K> ComparableRules<T, K> for &Token<T> {
    fn pcfg_rules(&self) -> Chosen<T, ByValue> {
        Chosen(Rules::by_value::<K>(), PhantomData)
    }
}

pub trait AnyRules<T> {
    fn pcfg_rules(&self) -> Chosen<T, ByIdentity> {
        Chosen(Rules::by_identity(), PhantomData)
    }
}

impl<T> AnyRules<T> for Token<T> {}

pub trait ShownView<T: ?Sized> {
    fn pcfg_type(&self) -> Type;
    fn pcfg_data(&self, value: &T) -> Data;
}

impl<T: Shown + ?Sized> ShownView<T> for &Token<T> {
    fn pcfg_type(&self) -> Type {
        T::describe()
    }

    fn pcfg_data(&self, value: &T) -> Data {
        value.data()
    }
}

pub trait AnyView<T: ?Sized> {
    fn pcfg_type(&self) -> Type {
        Type::Opaque
    }

    fn pcfg_data(&self, _: &T) -> Data {
        no_data()
    }
}

impl<T: ?Sized> AnyView<T> for Token<T> {}

pub trait ComparableKey<T, K> {
    fn pcfg_key(&self, arguments: &T) -> Option<Fingerprint>;
}

impl<T: Comparable<K> + 'static, K> ComparableKey<T, K> for &Token<T> {
    fn pcfg_key(&self, arguments: &T) -> Option<Fingerprint> {
        Some(Fingerprint::of::<T, K>(arguments))
    }
}

pub trait AnyKey<T> {
    fn pcfg_key(&self, _: &T) -> Option<Fingerprint> {
        None
    }
}

impl<T> AnyKey<T> for Token<T> {}

/// The cell for a token's type.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_cell {
    ($token:expr) => {
        $crate::__pcfg_cell!($token, any($token))
    };
    ($token:expr, $($rules:tt)*) => {{
        use $crate::expansion::model::ladders::*;
        let form = (&&&&$token).pcfg_form();
        let rules = (&&&form.stored()).pcfg_rules().$($rules)*;
        form.cell(rules)
    }};
}

/// Likewise, but it does not compile unless equal values can be recognised.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_hashed_cell {
    ($token:expr) => {
        $crate::__pcfg_cell!($token, hashed($token))
    };
}

/// What the runtime can know of a token's type.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_describe {
    ($token:expr) => {{
        use $crate::expansion::model::ladders::*;
        (&&$token).pcfg_type()
    }};
}

/// Gives a value as a piece's output.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_show {
    ($call:expr, $value:expr) => {
        match &$value {
            value => {
                use $crate::expansion::model::ladders::*;
                $call.give((&&$crate::expansion::model::Token::of(value)).pcfg_data(value))
            }
        }
    };
}

/// How to compare a model's arguments, if they can be compared.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_key {
    ($arguments:expr) => {{
        use $crate::expansion::model::ladders::*;
        (&&$crate::expansion::model::Token::of(&$arguments)).pcfg_key(&$arguments)
    }};
}
