//! `.sample()` inside `prob!`. Each is a piece that draws, with plain operands and one output.

mod kept;
mod passed;

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

pub use kept::{KeepBorrowed, KeepOwned, Keeping};
pub use passed::{Lent, Passed, Sampled, Shaped};

use super::model::Fingerprint;
use super::shadow::{Coerce, never};
use crate::error::{Error, ErrorKind};
use crate::instance::Data;
use crate::native::draws::{Fate, end};
use crate::native::{ArgumentKey, Sampler, SamplerFn, Samplers};
use crate::{Outcome, Program};

/// A sampler that turns operands, of the types `S` in the never-run copy, into arguments of the
/// types `A`, and gives an `R`.
pub struct Typed<S, A, R> {
    key: Option<ArgumentKey>,
    draw: SamplerFn,
    types: PhantomData<fn(S, A) -> R>,
}

/// `draw` evaluates the receiver from what was kept and what is passed, and samples it.
pub fn sampler<K, S, A, R, Draw>(
    kept: K,
    fingerprint: Option<Fingerprint>,
    draw: Draw,
) -> Typed<S, A, R>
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
    Typed { key, draw: Box::new(draw), types: PhantomData }
}

impl<S, A: Passed, R: Sampled> Typed<S, A, R> {
    pub fn shadow(&self, _operands: S) -> R::Shadow
    where
        S: Coerce<A::Shadow>,
    {
        never()
    }

    pub fn untyped(self) -> Sampler
    where
        S: Shaped,
    {
        Sampler::new(&S::shape(), <R::Shadow>::shape(), self.key, self.draw)
    }
}

/// The samplers are in the order of the program's pieces.
pub fn sampling<T, const N: usize>(program: Program<T>, samplers: [Sampler; N]) -> Program<T> {
    program.with_samplers(Samplers::new(samplers.into()))
}
