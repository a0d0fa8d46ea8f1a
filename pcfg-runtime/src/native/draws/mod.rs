//! Where the draws in a model's own Rust get their values.
//!
//! Each thread has one chooser. In [`random`] mode it draws at random. In [`replay`] mode it
//! follows a script, so that a piece can be run once for each sequence of choices. A run that
//! cannot go on leaves its [`Fate`] with the chooser, and unwinds with [`Ended`].

mod callee;
pub(crate) mod choice;
pub(crate) mod random;
pub(crate) mod replay;
mod variates;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::resume_unwind;

pub(crate) use callee::Callee;
pub(crate) use random::run_randomly;

use super::Panic;
use crate::error::{Error, Fault};
use crate::expansion::model::quiet::panic_of;
use crate::instance::Data;

/// How much of the stack the recursion of one run may take. Spawned threads have 2 MiB.
pub(crate) const MAX_STACK_BYTES: usize = 1 << 20;

/// The payload of the unwinding by which a draw ends a run.
pub struct Ended;

/// How one run ended.
pub(crate) enum Fate<T = Data> {
    Accepted(T),
    Rejected,
    /// It used up its steps, or is known never to end.
    Stopped,
    /// Its recursion would have overflowed the stack.
    TooDeep,
    /// A draw had bad arguments. Not yet located.
    Fault(Fault),
    /// Not yet located.
    Panicked(Panic),
    /// Ready for the user.
    Failed(Error),
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Absent,
    Random,
    Replay,
}

thread_local! {
    static MODE: Cell<Mode> = const { Cell::new(Mode::Absent) };
    static STEPS_LEFT: Cell<u64> = const { Cell::new(u64::MAX) };
    /// An address in the outermost frame of a recursion.
    static STACK_BASE: Cell<Option<usize>> = const { Cell::new(None) };
    static FATE: RefCell<Option<Fate>> = const { RefCell::new(None) };
}

/// Sets this thread's mode and steps for as long as it lives.
pub(crate) struct Session {
    outer_mode: Mode,
    outer_steps: u64,
}

impl Session {
    fn begin(mode: Mode, steps: u64) -> Self {
        Self { outer_mode: MODE.replace(mode), outer_steps: STEPS_LEFT.replace(steps) }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        MODE.set(self.outer_mode);
        STEPS_LEFT.set(self.outer_steps);
    }
}

/// Ends the run in progress.
#[cold]
pub(crate) fn end(fate: Fate) -> ! {
    require_chooser();
    FATE.set(Some(fate));
    resume_unwind(Box::new(Ended))
}

/// Why a run unwound. It has no fate if it only paused.
fn fate_of<T>(payload: Box<dyn Any + Send>) -> Option<Fate<T>> {
    if !payload.is::<Ended>() {
        return Some(Fate::Panicked(panic_of(&*payload)));
    }
    Some(match FATE.take()? {
        Fate::Accepted(_) | Fate::Stopped => Fate::Stopped,
        Fate::Rejected => Fate::Rejected,
        Fate::TooDeep => Fate::TooDeep,
        Fate::Fault(fault) => Fate::Fault(fault),
        Fate::Panicked(panic) => Fate::Panicked(panic),
        Fate::Failed(error) => Fate::Failed(error),
    })
}

#[inline]
pub(crate) fn is_random() -> bool {
    MODE.get() == Mode::Random
}

#[inline]
pub(crate) fn require_chooser() {
    assert!(
        MODE.get() != Mode::Absent,
        "a draw must stand in the body of a model: make the function that draws a \
         `#[pcfg::model]`, and `.sample()` it from the model that calls it"
    );
}

/// Counts a round of a loop, and stops a run that has had too many.
#[inline]
pub fn step() {
    match STEPS_LEFT.get().checked_sub(1) {
        Some(left) => STEPS_LEFT.set(left),
        None => end(Fate::Stopped),
    }
}

pub(crate) fn steps_left() -> u64 {
    STEPS_LEFT.get()
}

/// Roughly where the stack ends now.
#[inline]
pub(crate) fn stack_address() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

/// Lives as long as one call of a recursive function.
pub struct Descent {
    is_outermost: bool,
}

/// Counts a call of a recursive function, and ends the run before the stack overflows.
#[inline]
#[must_use]
pub fn descend() -> Descent {
    step();
    let here = stack_address();
    let Some(base) = STACK_BASE.get() else {
        STACK_BASE.set(Some(here));
        return Descent { is_outermost: true };
    };
    if base.abs_diff(here) > MAX_STACK_BYTES {
        assert!(MODE.get() != Mode::Absent, "the recursion is too deep for the stack");
        end(Fate::TooDeep);
    }
    Descent { is_outermost: false }
}

impl Drop for Descent {
    #[inline]
    fn drop(&mut self) {
        if self.is_outermost {
            STACK_BASE.set(None);
        }
    }
}
