//! Runs one round of a loop on infinitely many stores at once.
//!
//! Some slots hold an affine [`Form`] of integer unknowns, which range over a polyhedron, a
//! [`Cell`]. Wherever a test could go either way the cell is split, so that all stores of one
//! [`Case`] take the same paths with the same chances. What is not affine is [`Value::Vague`], and
//! each value that it might have gets a case of its own.
//!
//! So the law of a round, from any store in the cell, is a mixture of the cases that contain that
//! store. A case that needed no vagueness is the law itself. Integers are unbounded here: a wide
//! type's overflow is no fault, as for a counter.

mod cell;
mod effect;
mod form;
mod formula;
mod poisson;
mod round;

use std::collections::BTreeMap;

pub use cell::{Cell, Generator};
pub use form::Form;
pub use formula::only_overflows;
pub use round::{Case, End, Focus, Point, Rounds};

use super::code::Slot;
use super::table::Column;
use super::{Context, Reason, Stop};
use crate::error::ErrorKind;
use crate::limits::Exhausted;

/// The work ends without a result, and nothing is wrong with the program.
pub const GIVE_UP: Stop = Stop::Declined(Reason::TooWide);

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Word(i64),
    Affine(Form),
    /// Only its slot's range is known.
    Vague,
}

/// A slot that is missing holds 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Store(BTreeMap<Slot, Value>);

impl Store {
    pub fn of_row(columns: &[(Slot, Column)], row: usize) -> Self {
        columns.iter().map(|(slot, column)| (*slot, Value::Word(column.get(row)))).collect()
    }
    pub fn get(&self, slot: Slot) -> Value {
        self.0.get(&slot).cloned().unwrap_or(Value::Word(0))
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        match value {
            Value::Word(0) => self.0.remove(&slot),
            value => self.0.insert(slot, value),
        };
    }

    pub fn iter(&self) -> impl Iterator<Item = (Slot, &Value)> {
        self.0.iter().map(|(&slot, value)| (slot, value))
    }

    /// Roughly what a copy costs, in work and in bytes.
    pub fn size(&self) -> usize {
        200 + 100 * self.0.len()
    }
}

impl FromIterator<(Slot, Value)> for Store {
    fn from_iter<I: IntoIterator<Item = (Slot, Value)>>(values: I) -> Self {
        Self(values.into_iter().filter(|(_, value)| *value != Value::Word(0)).collect())
    }
}

/// Looks for a proof with so much work. Nothing but a cancellation makes that an error.
pub fn attempt<T>(
    context: &mut Context,
    work: u64,
    prove: impl FnOnce(&mut Context) -> Result<T, Stop>,
) -> Result<Option<T>, Stop> {
    match context.within(work, prove) {
        Ok(proof) => Ok(Some(proof)),
        Err(stop @ Stop::Exhausted(Exhausted::Cancelled, _)) => Err(stop),
        Err(Stop::Failed(error)) if error.kind() == ErrorKind::Cancelled => {
            Err(Stop::Failed(error))
        }
        Err(_) => Ok(None),
    }
}
