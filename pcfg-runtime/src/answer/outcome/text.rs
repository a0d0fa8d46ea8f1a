//! Characters and strings as results.

use std::borrow::Cow;

use super::sealed::{Convert, Describe, Returned};
use super::{Outcome, outcomes};
use crate::instance::{Data, Wanted};

/// How either kind of string is held.
pub(crate) type Words = Cow<'static, str>;

/// The code points that are no `char`.
const SURROGATES: std::ops::Range<i64> = 0xD800..0xE000;

/// A `char` is its position among all `char`s, as it is in the IR.
impl Convert for char {
    fn from_data(data: &Data) -> Self {
        let position = i64::from_data(data);
        let gap = if position < SURROGATES.start { 0 } else { SURROGATES.end - SURROGATES.start };
        let code = u32::try_from(position + gap).ok();
        code.and_then(Self::from_u32).expect("a result fits its type")
    }

    fn to_data(&self) -> Data {
        let code = i64::from(u32::from(*self));
        let gap = if code < SURROGATES.start { 0 } else { SURROGATES.end - SURROGATES.start };
        Data::Int(code - gap)
    }

    fn to_shown(&self) -> Data {
        Data::opaque(*self)
    }
}

fn words(data: &Data) -> &Words {
    data.downcast().expect("a result fits its type")
}

impl Convert for String {
    fn from_data(data: &Data) -> Self {
        words(data).to_string()
    }

    fn to_data(&self) -> Data {
        Data::opaque(Words::Owned(self.clone()))
    }
}

outcomes!(char, String);

impl Convert for &'static str {
    fn from_data(data: &Data) -> Self {
        match words(data) {
            Cow::Borrowed(text) => text,
            // An equal `String` took its place in a table of distinct values.
            Cow::Owned(text) => text.clone().leak(),
        }
    }

    fn to_data(&self) -> Data {
        Data::opaque(Words::Borrowed(self))
    }
}

impl Returned for &'static str {
    fn into_data(self) -> Data {
        self.to_data()
    }
}

impl Outcome for &'static str {}

macro_rules! matching_text {
    ($($given:ty => $result:ty),*) => {$(
        impl Describe<$result> for $given {
            fn wanted(&self) -> Wanted {
                Wanted::Exactly(Data::opaque(Words::Owned(self.to_string())))
            }
        }
    )*};
}

matching_text!(str => String, str => &'static str, String => &'static str);
