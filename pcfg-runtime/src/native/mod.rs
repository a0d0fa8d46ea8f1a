//! A model's own Rust, as the runtime sees it: typed cells of values, and pieces of code over them.

pub mod attempt;
pub(crate) mod draws;
mod pieces;
mod samplers;
mod specialise;

use std::any::{Any, TypeId};
use std::sync::Arc;

use pcfg_ir::{CellId, Integer, PieceId, ViewId};

use crate::instance::Data;
pub use pieces::{Pieces, Signature};
pub use samplers::Sampler;
pub(crate) use samplers::{SamplerFn, Samplers};
pub use specialise::{Choices, NOT_NEGATIVE};

/// What the runtime can know of a Rust type. A shared reference has the type of its referent.
#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Integer(Integer),
    Bool,
    /// Held as its position among all `char`s, so that a range has no gap.
    Char,
    /// An `f64`, held as a fraction.
    Float,
    Tuple(Arc<[Type]>),
    Array(Arc<Type>, usize),
    /// A `Vec` or a slice.
    List(Arc<Type>),
    /// Not plain: it is only ever held as a handle.
    Opaque,
}

/// How a cell's values cross between the IR and the pieces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holding {
    /// As [`Data`] of the cell's type. A number that has no such form is a [`Data::Unusable`].
    Plain,
    /// As a [`Data::Int`] that numbers the cell's values in order of first appearance.
    Handle,
}

/// A piece that did not return.
#[derive(Clone, Debug)]
pub struct Panic {
    pub message: String,
}

/// One model with its arguments, for as long as a question lasts.
pub trait Native {
    fn cell_type(&self, cell: CellId) -> Type;

    fn view_type(&self, view: ViewId) -> Type;

    /// Holds for later calls. Every cell starts with handles.
    fn hold(&self, cell: CellId, holding: Holding);

    /// Runs a piece, which adds its outputs. A panic prints nothing. The unwinding by which a draw
    /// ends a run is no panic, and passes through.
    fn call(&self, piece: PieceId, inputs: &[Data], outputs: &mut Vec<Data>) -> Result<(), Panic>;

    /// The value behind a handle, if its type is plain.
    fn plain_value(&self, cell: CellId, handle: i64) -> Option<Data>;

    /// Roughly the memory that all cells hold, and the work of all calls so far.
    fn bytes(&self) -> usize;
    fn work(&self) -> u64;
}

/// What `#[pcfg::model]` makes of a function and its arguments.
pub trait Model: Send + Sync {
    /// Shows fresh cells and their pieces to a callback.
    fn open(&self, serve: &mut dyn FnMut(&dyn Native));

    /// Runs the function as plain Rust, with draws from this thread's chooser.
    fn run(&self) -> Data;

    /// Equal for two calls of one function with equal arguments, if those can be compared.
    fn key(&self) -> Option<&ArgumentKey>;
}

/// A function and its arguments, with their types forgotten.
#[derive(Clone)]
pub struct ArgumentKey {
    function: TypeId,
    hash: u64,
    value: Arc<dyn Any + Send + Sync>,
    equals: fn(&dyn Any, &dyn Any) -> bool,
}

impl ArgumentKey {
    pub(crate) fn new(
        function: TypeId,
        hash: u64,
        value: Arc<dyn Any + Send + Sync>,
        equals: fn(&dyn Any, &dyn Any) -> bool,
    ) -> Self {
        Self { function, hash, value, equals }
    }
}

impl PartialEq for ArgumentKey {
    fn eq(&self, other: &Self) -> bool {
        self.function == other.function
            && self.hash == other.hash
            && (self.equals)(&*self.value, &*other.value)
    }
}

impl Eq for ArgumentKey {}

impl std::hash::Hash for ArgumentKey {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}
