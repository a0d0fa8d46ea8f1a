//! Stores: finite maps from names to values.

use std::fmt;
use std::sync::Arc;

use num_rational::BigRational;

use crate::answer::sealed::Basic;
use crate::instance::Data;
use crate::number::to_public;

pub(super) type Name = Arc<str>;

/// The value of a variable. It is made from any type that `prob!` can return.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(pub(super) Data);

impl<T: Basic> From<T> for Value {
    fn from(value: T) -> Self {
        Self(value.to_data())
    }
}

impl Value {
    /// The integer, if it is one.
    pub fn as_int(&self) -> Option<i64> {
        if let Data::Int(value) = self.0 { Some(value) } else { None }
    }

    /// The boolean, if it is one.
    pub fn as_bool(&self) -> Option<bool> {
        if let Data::Bool(value) = self.0 { Some(value) } else { None }
    }

    /// An integer or fraction as a fraction, with `true` as 1.
    pub fn as_number(&self) -> Option<BigRational> {
        self.0.number().as_ref().map(to_public)
    }

    /// The parts of a tuple or array. Other values have none.
    pub fn parts(&self) -> Vec<Self> {
        self.0.parts().iter().cloned().map(Self).collect()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }
}

/// The values of some variables.
///
/// ```
/// let store = pcfg::semantics::Store::new().with("x", 3).with("wet", true);
/// assert_eq!(store.get("x").and_then(|x| x.as_int()), Some(3));
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Store(Vec<(Name, Value)>);

impl Store {
    /// The store with no variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// The paper's s\[x ↦ z\].
    #[must_use]
    pub fn with(self, name: &str, value: impl Into<Value>) -> Self {
        self.updated(&name.into(), value.into())
    }

    /// A variable's value, if it has one.
    pub fn get(&self, name: &str) -> Option<&Value> {
        Some(&self.0[self.position(name).ok()?].1)
    }

    /// Each variable with its value, in order of name.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }

    fn position(&self, name: &str) -> Result<usize, usize> {
        self.0.binary_search_by(|(own, _)| (**own).cmp(name))
    }

    pub(super) fn updated(mut self, name: &Name, value: Value) -> Self {
        match self.position(name) {
            Ok(at) => self.0[at].1 = value,
            Err(at) => self.0.insert(at, (name.clone(), value)),
        }
        self
    }

    pub(super) fn retaining(mut self, keep: impl Fn(&Name) -> bool) -> Self {
        self.0.retain(|(name, _)| keep(name));
        self
    }

    /// An estimate of its size in machine words.
    pub(super) fn words(&self) -> usize {
        16 + self.0.iter().map(|(_, value)| 5 + 3 * value.0.parts().len()).sum::<usize>()
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
