//! What `prob!` and `graph!` give.

use std::fmt;
use std::marker::PhantomData;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock};

use crate::error::Error;
use crate::graph::Graph;
use crate::instance::{Datum, Instance, WithFunctions};
use crate::native::attempt::until_done;
use crate::native::{Model, Samplers};
use crate::semantics::History;

/// The `static` that a macro emits: the program, its graph, and the facts about that graph.
pub struct Compiled {
    file: &'static str,
    bytes: &'static [u8],
    decoded: OnceLock<pcfg_ir::Program>,
}

impl Compiled {
    /// The bytes come from `pcfg_ir::Program::encode`.
    pub const fn new(file: &'static str, bytes: &'static [u8]) -> Self {
        Self { file, bytes, decoded: OnceLock::new() }
    }
}

#[derive(Clone)]
pub(crate) enum Source {
    Compiled(&'static Compiled),
    Built(Arc<pcfg_ir::Program>),
    Model(&'static Compiled, Arc<Shared>),
}

/// What all clones of a model's program share.
pub(crate) struct Shared {
    /// A model is pure, so a panic leaves nothing of it half changed.
    model: AssertUnwindSafe<Arc<dyn Model>>,
    history: Mutex<Arc<History>>,
}

/// A probabilistic program whose result has type `T`, with the values that it captured.
///
/// Choose the numbers with [`exact`](Self::exact), [`float`](Self::float) or
/// [`bounds`](Self::bounds), then ask a question. Cloning is cheap.
///
/// ```
/// use pcfg::{Program, prob, ratio};
///
/// static DICE: Program<i64> = prob! { uniform(1..=6) + uniform(1..=6) };
///
/// assert_eq!(DICE.exact().probability(7)?, ratio(1, 6));
/// # Ok::<(), pcfg::Error>(())
/// ```
pub struct Program<T> {
    source: Source,
    functions: WithFunctions,
    captures: Option<Arc<[Datum]>>,
    /// Like a model, they are pure.
    samplers: Option<Arc<AssertUnwindSafe<Samplers>>>,
    result: PhantomData<fn() -> T>,
}

impl<T> Program<T> {
    pub(crate) const fn new(
        source: Source,
        functions: WithFunctions,
        captures: Option<Arc<[Datum]>>,
    ) -> Self {
        Self { source, functions, captures, samplers: None, result: PhantomData }
    }

    pub(crate) fn with_samplers(self, samplers: Samplers) -> Self {
        Self { samplers: Some(Arc::new(AssertUnwindSafe(samplers))), ..self }
    }

    /// The pieces of a `prob!` program that samples others.
    pub(crate) fn samplers(&self) -> Option<&Samplers> {
        self.samplers.as_deref().map(|samplers| &samplers.0)
    }

    pub(crate) fn of_model(compiled: &'static Compiled, model: Arc<dyn Model>) -> Self {
        let shared = Shared { model: AssertUnwindSafe(model), history: Mutex::default() };
        Self::new(Source::Model(compiled, Arc::new(shared)), |_| {}, None)
    }

    /// The same program, with its result's type forgotten.
    pub(crate) fn erased(&self) -> Program<()> {
        self.clone_as()
    }

    fn clone_as<U>(&self) -> Program<U> {
        let program = Program::new(self.source.clone(), self.functions, self.captures.clone());
        Program { samplers: self.samplers.clone(), ..program }
    }

    pub(crate) fn model(&self) -> Option<&Arc<dyn Model>> {
        match &self.source {
            Source::Model(_, shared) => Some(&shared.model.0),
            Source::Compiled(_) | Source::Built(_) => None,
        }
    }

    /// Shows `evaluate` an instance that it can run. For a model that may take several attempts.
    pub(crate) fn evaluate<A>(
        &self,
        plain_forms: Option<bool>,
        mut evaluate: impl FnMut(Instance) -> Result<A, Error>,
    ) -> Result<A, Error> {
        let outcome = match (self.model(), self.samplers()) {
            (Some(model), _) => until_done(self.instance(), &**model, plain_forms, evaluate),
            (None, Some(samplers)) => samplers.open(self.instance(), evaluate),
            (None, None) => evaluate(self.instance()),
        };
        outcome.map_err(Error::settled)
    }

    /// Of the handles that `semantics` has given out for a model.
    pub(crate) fn history(&self) -> Option<&Mutex<Arc<History>>> {
        match &self.source {
            Source::Model(_, shared) => Some(&shared.history),
            Source::Compiled(_) | Source::Built(_) => None,
        }
    }

    /// A model's IR is here as the macro wrote it, which no evaluator can run.
    pub(crate) fn instance(&self) -> Instance<'_> {
        let (ir, file) = match &self.source {
            Source::Built(ir) => (&**ir, "generated"),
            Source::Compiled(Compiled { file, bytes, decoded })
            | Source::Model(Compiled { file, bytes, decoded }, _) => (
                decoded.get_or_init(|| {
                    pcfg_ir::Program::decode(bytes)
                        .expect("the macros and the runtime are pinned to one version")
                }),
                *file,
            ),
        };
        Instance {
            ir,
            file,
            captures: self.captures.as_deref().unwrap_or_default(),
            functions: self.functions,
            pieces: None,
        }
    }

    /// The control-flow graph, as it was analysed at compile time.
    pub fn graph(&self) -> Graph<'_> {
        Graph::new(self.instance().ir, self.instance().file)
    }
}

impl<T> Clone for Program<T> {
    fn clone(&self) -> Self {
        self.clone_as()
    }
}

impl<T> fmt::Debug for Program<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Instance { ir, file, .. } = self.instance();
        f.debug_struct("Program")
            .field("file", &file)
            .field("nodes", &ir.graph.nodes.len())
            .field("captures", &ir.tables.captures)
            .finish()
    }
}
