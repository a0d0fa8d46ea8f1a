//! Makes a [`Program`] of a model's function and its arguments.

use std::any::{Any, TypeId};
use std::hash::Hasher;
use std::sync::Arc;

use super::Returned;
use super::compare::{Compare, Feed};
use super::serve::Serve;
use crate::Program;
use crate::instance::Data;
use crate::native::{ArgumentKey, Model, Native};
use crate::program::Compiled;

/// The hash of some arguments, and how to compare them with others.
pub struct Fingerprint {
    hash: u64,
    equals: fn(&dyn Any, &dyn Any) -> bool,
}

impl Fingerprint {
    pub(super) fn of<A: Compare<K> + 'static, K>(arguments: &A) -> Self {
        let mut feed = Feed::default();
        arguments.feed(&mut feed);
        let equals = |left: &dyn Any, right: &dyn Any| {
            let both = left.downcast_ref::<A>().zip(right.downcast_ref::<A>());
            both.is_some_and(|(left, right)| left.same(right))
        };
        Self { hash: feed.finish(), equals }
    }

    /// `arguments` are the ones that it was made of.
    pub(crate) fn key(
        self,
        function: TypeId,
        arguments: Arc<dyn Any + Send + Sync>,
    ) -> ArgumentKey {
        ArgumentKey::new(function, self.hash, arguments, self.equals)
    }
}

struct Applied<A, Run, Open> {
    arguments: Arc<A>,
    key: Option<ArgumentKey>,
    run: Run,
    open: Open,
}

impl<A, Run, Open> Model for Applied<A, Run, Open>
where
    A: Send + Sync,
    Run: Fn(&A) -> Data + Send + Sync,
    Open: Fn(&A, Serve<'_>) + Send + Sync,
{
    fn open(&self, serve: &mut dyn FnMut(&dyn Native)) {
        (self.open)(&self.arguments, Serve(serve));
    }

    fn run(&self) -> Data {
        (self.run)(&self.arguments)
    }

    fn key(&self) -> Option<&ArgumentKey> {
        self.key.as_ref()
    }
}

/// `run` is the function as it was written, and `open` makes its cells and pieces. The macro
/// writes `T`, which is `R` with a fraction in place of each `f64`.
pub fn program<T, A, R, Run, Open>(
    compiled: &'static Compiled,
    arguments: A,
    fingerprint: Option<Fingerprint>,
    run: Run,
    open: Open,
) -> Program<T>
where
    A: Send + Sync + 'static,
    R: Returned + 'static,
    Run: Fn(&A) -> R + Send + Sync + 'static,
    Open: Fn(&A, Serve<'_>) + Send + Sync + 'static,
{
    Program::of_model(compiled, model(arguments, fingerprint, run, open))
}

pub(super) fn model<A, R, Run, Open>(
    arguments: A,
    fingerprint: Option<Fingerprint>,
    run: Run,
    open: Open,
) -> Arc<dyn Model>
where
    A: Send + Sync + 'static,
    R: Returned + 'static,
    Run: Fn(&A) -> R + Send + Sync + 'static,
    Open: Fn(&A, Serve<'_>) + Send + Sync + 'static,
{
    let arguments = Arc::new(arguments);
    // A closure has a type of its own in each function, and in each instance of a generic one.
    let key =
        fingerprint.map(|fingerprint| fingerprint.key(TypeId::of::<Run>(), arguments.clone()));
    let run = move |arguments: &A| run(arguments).into_data();
    Arc::new(Applied { arguments, key, run, open })
}
