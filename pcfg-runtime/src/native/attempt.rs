//! Opens a model for an evaluator, and again whenever a plain value proves too narrow.
//!
//! Each new attempt rules out one more cell or site, so there are only so many.

use std::cell::RefCell;

use pcfg_ir::CellUse;

use super::specialise::{Choices, Specialised, specialise};
use super::{Model, Pieces};
use crate::error::{Error, Fault};
use crate::instance::Instance;

/// How one attempt ended.
pub enum Attempt<A> {
    Done(Result<A, Error>),
    /// The fault is not the model's own. These choices avoid it.
    Again(Error, Choices),
}

/// Shows the specialised model to `evaluate`, until that ends for a reason of the model's own.
pub fn until_done<A>(
    source: Instance,
    model: &dyn Model,
    plain_forms: Option<bool>,
    mut evaluate: impl FnMut(Instance) -> Result<A, Error>,
) -> Result<A, Error> {
    let mut choices = Choices { calls_all: plain_forms == Some(false), ..Choices::default() };
    loop {
        match attempt(source, model, &choices, &mut evaluate) {
            Attempt::Done(outcome) => return outcome,
            Attempt::Again(_, wider) => choices = wider,
        }
    }
}

pub fn attempt<A>(
    source: Instance,
    model: &dyn Model,
    choices: &Choices,
    mut evaluate: impl FnMut(Instance) -> Result<A, Error>,
) -> Attempt<A> {
    let mut ending = None;
    model.open(&mut |native| {
        let specialised = match specialise(source, native, choices) {
            Ok(specialised) => specialised,
            Err(error) => return ending = Some(Attempt::Done(Err(error))),
        };
        let Specialised { ir, captures, signatures, layout, .. } = &specialised;
        let pieces = Pieces { native, signatures, layout, texts: &RefCell::default() };
        ending = Some(match evaluate(Instance { ir, captures, pieces: Some(pieces), ..source }) {
            Ok(answer) => Attempt::Done(Ok(answer)),
            Err(error) => match widened(choices, &error, &specialised) {
                Some(wider) => Attempt::Again(error, wider),
                None => Attempt::Done(Err(error)),
            },
        });
    });
    ending.expect("a model shows its pieces once it is opened")
}

fn widened(choices: &Choices, error: &Error, specialised: &Specialised) -> Option<Choices> {
    let (mut wider, (fault, site)) = (choices.clone(), error.fault()?);
    let is_new = match fault {
        Fault::Misfit(Some(cell)) => {
            specialised.ir.tables.rust.cells[cell.index()] != CellUse::Plain
                && wider.boxed.insert(cell)
        }
        Fault::Misfit(None)
        | Fault::CapturedNotFinite
        | Fault::Overflow
        | Fault::DivisionByZero => {
            specialised.narrowed.contains(&site) && wider.called.insert(site)
        }
        _ => false,
    };
    is_new.then_some(wider)
}
