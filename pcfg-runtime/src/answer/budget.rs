//! What pays for the arithmetic that turns weights into figures.

use std::convert::Infallible;

use crate::error::Error;
use crate::limits::{Meter, cost};

pub trait Budget {
    type Error;

    /// Pays for some work before it is done.
    fn pay(&mut self, work: usize) -> Result<(), Self::Error>;
}

/// During a question, the meter pays.
impl Budget for Meter<'_> {
    type Error = Error;

    fn pay(&mut self, work: usize) -> Result<(), Error> {
        self.spend(work).map_err(|exhausted| exhausted.error("\n  while adding up the answer"))
    }
}

/// A finished posterior is read without a limit.
pub struct Unmetered;

impl Budget for Unmetered {
    type Error = Infallible;

    fn pay(&mut self, _: usize) -> Result<(), Infallible> {
        Ok(())
    }
}

/// The work of bringing a fraction to lowest terms, given the words of both its parts together.
pub fn reduction_work(words: usize) -> usize {
    cost::reduction(words / 2, words / 2)
}
