//! A program that another one samples.

use std::hash::{Hash, Hasher};

use crate::Program;
use crate::instance::Data;
use crate::native::ArgumentKey;

/// Two are equal only if they are known to have one distribution.
#[derive(Clone)]
pub(crate) struct Callee(pub Program<()>);

impl Callee {
    /// Whether another call with the same arguments would be equal to this one.
    pub fn is_recognisable(&self) -> bool {
        self.0.model().is_none_or(|model| model.key().is_some())
    }

    fn identity(&self) -> (usize, usize, Option<&ArgumentKey>, Vec<&Data>) {
        let instance = self.0.instance();
        let (code, key) = match self.0.model() {
            None => (instance.functions as usize, None),
            Some(model) if model.key().is_some() => (0, model.key()),
            Some(model) => (std::sync::Arc::as_ptr(model).addr(), None),
        };
        let captures = instance.captures.iter().map(|capture| &capture.data).collect();
        (std::ptr::from_ref(instance.ir).addr(), code, key, captures)
    }
}

impl PartialEq for Callee {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Callee {}

impl Hash for Callee {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
