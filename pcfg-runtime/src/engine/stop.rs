//! Why a piece of the engine's work ended without a result.
//!
//! Inner code knows what went wrong, but not where in the user's program. It says only that, and
//! the first caller that knows the position adds it.

use super::code::Op;
use super::table::Column;
use crate::error::{Error, Fault};
use crate::limits::Exhausted;

pub(super) enum Stop {
    /// Ready for the user.
    Failed(Box<Error>),
    /// Not yet located.
    Fault(Fault),
    /// Some rows of a table fault, and the others may go on. Not yet located.
    Faults(Box<FaultyRows>),
    /// With the lines of the message that say where, once that is known.
    Exhausted(Exhausted, Option<Box<str>>),
    /// Likewise, where the lines name variables that no order of elimination keeps apart.
    Tied(Exhausted, Box<str>),
    /// This way of working does not suit the program. Another may.
    Declined(Reason),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    /// A table, or the unrolled code, outgrew what this attempt allows.
    TooWide,
    /// A loop rescales its counters.
    NotAffine,
    /// The variables need more slots than a store has.
    TooManySlots,
}

/// The rows that fault first, all at the same operation.
pub(super) struct FaultyRows {
    /// In order, and never empty.
    pub rows: Vec<(u32, Fault)>,
    /// `None` for a draw.
    pub op: Option<Op>,
    pub args: Vec<Column>,
    /// Which of the arguments are fractions.
    pub fractions: Vec<bool>,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(Box::new(error))
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<FaultyRows> for Stop {
    fn from(faulty: FaultyRows) -> Self {
        Self::Faults(Box::new(faulty))
    }
}

impl From<Exhausted> for Stop {
    fn from(exhausted: Exhausted) -> Self {
        Self::Exhausted(exhausted, None)
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        let unlocated = |fault: Fault| {
            let (kind, description) = fault.describe();
            Error::new(kind, description.to_owned())
        };
        match stop {
            Stop::Failed(error) => *error,
            Stop::Fault(fault) => unlocated(fault),
            Stop::Faults(faulty) => unlocated(faulty.rows[0].1),
            Stop::Exhausted(exhausted, None) => exhausted.error(""),
            Stop::Exhausted(exhausted, Some(whereabouts)) | Stop::Tied(exhausted, whereabouts) => {
                exhausted.error(&whereabouts)
            }
            Stop::Declined(_) => Exhausted::Allowance.error(""),
        }
    }
}
