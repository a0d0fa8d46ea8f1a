//! `.sample()` inside `prob!`. Each is a piece that draws, with plain operands and one output.

mod kept;
mod passed;

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

pub use kept::{KeepBorrowed, KeepOwned, Keeping};
pub use passed::{Lent, Passed, Sampled};

use super::model::Fingerprint;
use super::shadow::{Coerce, never};
use crate::error::{Error, ErrorKind};
use crate::instance::Data;
use crate::native::draws::{Fate, end};
use crate::native::{Sampler, Samplers};
use crate::{Outcome, Program};

/// A sampler that passes arguments of the types `A`, and gives an `R`.
pub struct Typed<A, R>(Sampler, PhantomData<fn(A) -> R>);

/// `draw` evaluates the receiver from what was kept and what is passed, and samples it.
pub fn sampler<K, A, R, Draw>(kept: K, fingerprint: Option<Fingerprint>, draw: Draw) -> Typed<A, R>
where
    K: Any + Send + Sync,
    A: Passed,
    R: Sampled + Outcome,
    Draw: Fn(&K, A) -> R + Send + Sync + 'static,
{
    let kept = Arc::new(kept);
    // A function that is itself a variable is held by the closure, where it cannot be compared.
    let fingerprint = fingerprint.filter(|_| size_of::<Draw>() == 0);
    let key = fingerprint.map(|fingerprint| fingerprint.key(TypeId::of::<Draw>(), kept.clone()));
    let draw = move |operands: &[Data]| {
        let arguments = A::from_data(&Data::Tuple(operands.into())).unwrap_or_else(|what| {
            let message = format!("an argument of the program that is sampled is {what}");
            end(Fate::Failed(Error::new(ErrorKind::Overflow, message)))
        });
        draw(&kept, arguments).to_data()
    };
    Typed(Sampler::new(&A::shape(), R::shape(), key, Box::new(draw)), PhantomData)
}

impl<A: Passed, R: Sampled> Typed<A, R> {
    pub fn shadow(&self, _arguments: impl Coerce<A::Shadow>) -> R::Shadow {
        never()
    }
}

impl<A, R> Typed<A, R> {
    pub fn untyped(self) -> Sampler {
        self.0
    }
}

/// The samplers are in the order of the program's pieces.
pub fn sampling<T, const N: usize>(program: Program<T>, samplers: [Sampler; N]) -> Program<T> {
    program.with_samplers(Samplers::new(samplers.into()))
}
