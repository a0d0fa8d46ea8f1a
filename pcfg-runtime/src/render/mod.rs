//! Pictures of posteriors. This module knows results, and no engine.

mod bars;
mod number;
mod sampled;
mod svg;
mod table;

pub(crate) use number::brief;
