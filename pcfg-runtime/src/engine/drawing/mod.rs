//! The law of a piece that draws, and of the programs that it samples.
//!
//! [`runs`] runs the piece once for each sequence of choices. [`options`] gives the law of one
//! choice, [`listing`] that of a callee, and [`calls`] remembers callees and follows recursion.

mod calls;
mod listing;
mod options;
mod runs;

use dashu_ratio::RBig;
use pcfg_ir::PieceId;

pub(super) use calls::Calls;
pub(super) use runs::law_of_piece;

use super::{Stop, Tuning};
use crate::error::{Error, ErrorKind, Fault};
use crate::instance::Data;
use crate::limits::Meter;
use crate::native::Pieces;
use crate::number::{Ratio, Weight};

/// How a mass of 1 is shared out.
pub struct Shares<T, N> {
    /// Each has a positive weight.
    pub values: Vec<(T, N)>,
    pub rejected: N,
    pub diverged: N,
    pub unexplored: N,
}

impl<T, N: Weight> Shares<T, N> {
    fn of(values: Vec<(T, N)>) -> Self {
        Self { values, rejected: N::zero(), diverged: N::zero(), unexplored: N::zero() }
    }
}

impl<T: Clone, N> Shares<T, N> {
    fn try_map<M>(&self, convert: impl Fn(&N) -> Option<M>) -> Option<Shares<T, M>> {
        let row = |(value, weight): &(T, N)| Some((value.clone(), convert(weight)?));
        Some(Shares {
            values: self.values.iter().map(row).collect::<Option<_>>()?,
            rejected: convert(&self.rejected)?,
            diverged: convert(&self.diverged)?,
            unexplored: convert(&self.unexplored)?,
        })
    }

    fn map<M>(&self, convert: impl Fn(&N) -> M) -> Shares<T, M> {
        let row = |(value, weight): &(T, N)| (value.clone(), convert(weight));
        Shares {
            values: self.values.iter().map(row).collect(),
            rejected: convert(&self.rejected),
            diverged: convert(&self.diverged),
            unexplored: convert(&self.unexplored),
        }
    }
}

/// What a piece's law depends on, beside its arguments.
pub(super) struct Caller<'a, 'm> {
    pub meter: &'a mut Meter<'m>,
    pub calls: &'a Calls,
    pub tuning: Tuning,
    /// Runs that are this many bits less likely than 1 may be left unexplored.
    pub depth: Option<f64>,
}

/// The exact law of a piece's outputs, for an evaluator other than the engine.
pub fn exact_law_of_piece(
    pieces: Pieces,
    piece: PieceId,
    arguments: &[Data],
    meter: &mut Meter,
) -> Result<Shares<Vec<Data>, RBig>, Fault> {
    let calls = Calls::default();
    let mut caller = Caller { meter, calls: &calls, tuning: Tuning::default(), depth: None };
    match law_of_piece::<Ratio>(pieces, piece, arguments, &mut caller) {
        Ok(law) => Ok(law.map(Ratio::to_fraction)),
        Err(Stop::Fault(fault)) => Err(fault),
        Err(_) => Err(Fault::TooManyStores),
    }
}

fn not_exact(why: &str) -> Stop {
    Error::new(ErrorKind::NotExact, format!("{why}; ask `float()` or `bounds(width)`")).into()
}

/// Roughly the memory that a value and its weight take in a list.
fn row_bytes(values: &[Data], weight: &impl Weight) -> usize {
    fn size(data: &Data) -> usize {
        size_of::<Data>() + data.parts().iter().map(size).sum::<usize>()
    }
    128 + values.iter().map(size).sum::<usize>() + 16 * weight.words()
}
