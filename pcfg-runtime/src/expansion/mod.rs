//! What the macros' expansions and the project's own tests use. None of it is stable.

#![allow(missing_docs)]

mod capture;
mod host;
pub mod model;
mod sampling;
mod shadow;

use std::marker::PhantomData;
use std::sync::Arc;

pub use capture::{Lookalike, capture, may_hold};
pub use host::{Pair, host};
pub use sampling::{KeepBorrowed, KeepOwned, Keeping, Lent, sampler, sampling};
pub use shadow::*;

pub use crate::engine::Tuning;
use crate::instance::{Datum, WithFunctions};
pub use crate::program::Compiled;
use crate::program::Source;
use crate::{Number, Program, Query};

/// The result's type, read off the never-run copy of the program.
pub const fn result_of<R: Shadow, F: FnOnce() -> R>(_: &F) -> PhantomData<R::Public> {
    PhantomData
}

pub const fn program<T>(
    compiled: &'static Compiled,
    _: PhantomData<T>,
    functions: WithFunctions,
) -> Program<T> {
    Program::new(Source::Compiled(compiled), functions, None)
}

pub fn program_with<T, const N: usize>(
    compiled: &'static Compiled,
    _: PhantomData<T>,
    functions: WithFunctions,
    captures: [Datum; N],
) -> Program<T> {
    Program::new(Source::Compiled(compiled), functions, Some(Arc::new(captures)))
}

/// A program that a test has built. It must be well typed, as rustc would have checked.
pub fn built<T>(
    ir: pcfg_ir::Program,
    functions: WithFunctions,
    captures: Vec<Datum>,
) -> Program<T> {
    Program::new(Source::Built(Arc::new(ir)), functions, Some(captures.into()))
}

pub fn tuned<T, W: Number>(query: Query<'_, T, W>, tuning: Tuning) -> Query<'_, T, W> {
    query.tuned(tuning)
}

/// For tests: the source of the pieces that a model calls on values which vary from run to run.
pub fn called_pieces<T>(program: &Program<T>) -> Result<Vec<String>, crate::error::Error> {
    program.evaluate(None, |instance| {
        let signatures = instance.pieces.map_or(&[][..], |pieces| pieces.signatures);
        let pieces = instance.ir.tables.rust.pieces.iter().zip(signatures);
        let called = pieces.filter(|(_, signature)| signature.operand_shapes().next().is_some());
        Ok(called.map(|(piece, _)| piece.text.clone()).collect())
    })
}
