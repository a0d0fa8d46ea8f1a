//! A program that another one samples.

use std::hash::{Hash, Hasher};

use crate::Program;
use crate::instance::Data;
use crate::native::ArgumentKey;

/// Two that are recognisable and equal have one distribution. Others must not be compared.
#[derive(Clone)]
pub(crate) struct Callee(pub Program<()>);

impl Callee {
    /// Whether another call with the same arguments would be equal to this one.
    pub fn is_recognisable(&self) -> bool {
        self.keys().is_some()
    }

    /// For whatever Rust values it holds.
    fn keys(&self) -> Option<&[ArgumentKey]> {
        match (self.0.model(), self.0.samplers()) {
            (Some(model), _) => model.key().map(std::slice::from_ref),
            (None, Some(samplers)) => samplers.keys.as_deref(),
            (None, None) => Some(&[]),
        }
    }

    fn identity(&self) -> (usize, usize, Option<&[ArgumentKey]>, Vec<&Data>) {
        let instance = self.0.instance();
        let captures = instance.captures.iter().map(|capture| &capture.data).collect();
        (std::ptr::from_ref(instance.ir).addr(), instance.functions as usize, self.keys(), captures)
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
