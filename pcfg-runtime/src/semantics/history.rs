//! Keeps a model's handles valid from one call of `semantics` to the next.
//!
//! A handle numbers a value in a cell, and cells last for one call. But pieces are pure, so the
//! same runs in the same order give the same handles. The program keeps the list of those runs,
//! and whoever is about to make a new one first repeats those that it has not seen.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashu_ratio::RBig;
use pcfg_ir::{PieceId, Role};
use rustc_hash::FxHashMap;

use super::action::{MAX_STORES, Machine};
use crate::engine::exact_law_of_piece;
use crate::error::{Error, Fault};
use crate::instance::{Data, Instance};
use crate::limits::{Limits, Meter};
use crate::native::attempt::{Attempt, attempt};
use crate::native::{Choices, Pieces};
use crate::program::Program;

/// A piece with its operands.
type Run = (PieceId, Vec<Data>);

#[derive(Default)]
pub(crate) struct History {
    choices: Choices,
    runs: Mutex<Vec<Run>>,
    /// The user may hold stores, so no variable can change how it is held.
    is_shown: AtomicBool,
}

/// What a piece gives: its outputs with their probabilities, and the mass that it rejects.
pub struct Given {
    pub outputs: Vec<(Vec<Data>, RBig)>,
    pub rejected: RBig,
}

/// Runs the pieces of one open model.
pub struct Runner<'a> {
    history: &'a History,
    /// How many runs of the history these cells have seen.
    seen: Cell<usize>,
    known: RefCell<FxHashMap<Run, Result<Rc<Given>, Fault>>>,
    meter: RefCell<Meter<'static>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether stores come from the user or go back.
#[derive(Clone, Copy, PartialEq)]
pub enum Stores {
    Shown,
    Private,
}

pub fn with_machine<T, A>(
    program: &Program<T>,
    stores: Stores,
    mut evaluate: impl FnMut(Machine) -> Result<A, Error>,
) -> Result<A, Error> {
    let private = Mutex::default();
    let (Some(model), Some(shared)) = (program.model(), program.history()) else {
        let history = History::default();
        return program.evaluate(None, |instance| {
            evaluate(Machine::new(instance, instance.pieces.map(|_| Runner::new(&history))))
        });
    };
    let current = if stores == Stores::Shown { shared } else { &private };
    loop {
        let history = Arc::clone(&locked(current));
        let ending = attempt(program.instance(), &**model, &history.choices, |instance| {
            evaluate(Machine::new(instance, Some(Runner::new(&history))))
        });
        let (error, choices) = match ending {
            Attempt::Done(outcome) => {
                history.is_shown.fetch_or(outcome.is_ok(), Ordering::SeqCst);
                return outcome;
            }
            Attempt::Again(error, choices) => (error, choices),
        };
        let mut current = locked(current);
        let is_in_use = Arc::strong_count(&history) > 2;
        if is_in_use || history.is_shown.load(Ordering::SeqCst) {
            return Err(error.with_note(
                "a variable would have to hold handles, but stores of this program are in use; \
                 call the model again, and ask this first",
            ));
        }
        *current = Arc::new(History { choices, ..History::default() });
    }
}

impl<'a> Runner<'a> {
    fn new(history: &'a History) -> Self {
        let meter = RefCell::new(Meter::new(Limits::new().stores(MAX_STORES), None));
        Self { history, seen: Cell::new(0), known: RefCell::default(), meter }
    }

    /// Says that the user is about to see stores.
    pub fn show(&self) {
        self.history.is_shown.store(true, Ordering::SeqCst);
    }

    pub fn run(
        &self,
        instance: &Instance,
        piece: PieceId,
        operands: Vec<Data>,
    ) -> Result<Rc<Given>, Fault> {
        let (pieces, run) = (instance.pieces.ok_or(Fault::IllTyped)?, (piece, operands));
        let writes_cells = pieces.signature(piece).outputs.iter().any(|own| own.cell.is_some());
        loop {
            if let Some(known) = self.known.borrow().get(&run) {
                return known.clone();
            }
            let mut runs = locked(&self.history.runs);
            let next = match runs.get(self.seen.get()) {
                Some(earlier) => Some(earlier.clone()),
                None if runs.len() >= MAX_STORES => return Err(Fault::TooManyStores),
                None if writes_cells => {
                    runs.push(run.clone());
                    Some(run.clone())
                }
                None => None,
            };
            drop(runs);
            self.seen.set(self.seen.get() + usize::from(next.is_some()));
            let next = next.unwrap_or_else(|| run.clone());
            let given = match self.first_run(instance, pieces, &next) {
                // It was cut short, so the cells are not those of the history.
                Err(Fault::TooManyStores) => return Err(Fault::TooManyStores),
                given => given.map(Rc::new),
            };
            self.known.borrow_mut().insert(next, given);
        }
    }

    fn first_run(
        &self,
        instance: &Instance,
        pieces: Pieces,
        (piece, operands): &Run,
    ) -> Result<Given, Fault> {
        let (signature, mut meter) = (pieces.signature(*piece), self.meter.borrow_mut());
        let certain = |outputs| Given { outputs: vec![(outputs, RBig::ONE)], rejected: RBig::ZERO };
        let work = pieces.native.work();
        let mut given = match instance.ir.tables.rust.pieces[piece.index()].role {
            Role::Result => return Ok(certain(pieces.call(*piece, operands)?)),
            Role::Value(_) | Role::Statement(_) => certain(pieces.call(*piece, operands)?),
            Role::Drawing(_) => {
                let law =
                    exact_law_of_piece(pieces, *piece, &signature.arguments(operands), &mut meter)?;
                Given { outputs: law.values, rejected: law.rejected }
            }
        };
        meter
            .spend((pieces.native.work() - work) as usize)
            .and_then(|()| meter.admit(self.known.borrow().len(), pieces.native.bytes()))
            .map_err(|_| Fault::TooManyStores)?;
        for (outputs, _) in &mut given.outputs {
            *outputs = signature.results(operands, outputs)?;
        }
        Ok(given)
    }
}
