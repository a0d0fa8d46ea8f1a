//! Results that the IR has no form for: text, enums, and users' own types.

use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A Rust value with its type forgotten. It keeps its own order and its `Debug` text.
#[derive(Clone)]
pub struct Opaque(Arc<dyn Ordered>);

trait Ordered: Any + fmt::Debug + Send + Sync {
    fn compare(&self, other: &dyn Any) -> Ordering;
}

impl<T: Any + Ord + fmt::Debug + Send + Sync> Ordered for T {
    fn compare(&self, other: &dyn Any) -> Ordering {
        match other.downcast_ref() {
            Some(other) => self.cmp(other),
            None => self.type_id().cmp(&other.type_id()),
        }
    }
}

impl Opaque {
    pub(crate) fn new<T: Any + Ord + fmt::Debug + Send + Sync>(value: T) -> Self {
        Self(Arc::new(value))
    }

    /// The value, if it has this type.
    pub(crate) fn get<T: Any>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
    }
}

impl Ord for Opaque {
    fn cmp(&self, other: &Self) -> Ordering {
        Ordered::compare(&*self.0, &*other.0)
    }
}

impl PartialOrd for Opaque {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Opaque {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Opaque {}

/// A result need not be `Hash`, so its text stands in. Equal values that print differently may be
/// kept apart by a hash table, and meet when the results are sorted.
impl Hash for Opaque {
    fn hash<H: Hasher>(&self, state: &mut H) {
        format!("{self:?}").hash(state);
    }
}

impl fmt::Debug for Opaque {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.0)
    }
}
