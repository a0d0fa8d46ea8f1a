//! The chooser that follows a script.
//!
//! Past the script's end it takes the first value of each choice, and notes the choice. Where it
//! does not know the first value, the run pauses, and is started again with a longer script. So no
//! law is ever worked out while a piece is running.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::choice::Choice;
use super::{Ended, Fate, Mode, STEPS_LEFT, Session, fate_of, require_chooser, step};
use crate::instance::Data;
use crate::native::Panic;

/// A run pauses after so many new choices, since its first values may never lead to an end.
const MAX_NEW_CHOICES: usize = 64;

#[derive(Default)]
struct Script {
    values: Vec<Data>,
    used: usize,
    new_choices: Vec<Choice>,
}

thread_local! {
    static SCRIPT: RefCell<Script> = RefCell::default();
}

pub(crate) struct Replayed {
    /// `None` if the run paused at its last new choice.
    pub fate: Option<Fate<()>>,
    pub new_choices: Vec<Choice>,
    pub steps: u64,
}

/// Runs once, with `values` as the first choices. They are left as they were.
pub(crate) fn replay(
    values: &mut Vec<Data>,
    step_limit: u64,
    run: impl FnOnce() -> Result<(), Panic>,
) -> Replayed {
    let _session = Session::begin(Mode::Replay, step_limit);
    let outer = SCRIPT.replace(Script { values: std::mem::take(values), ..Script::default() });
    let fate = match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(())) => Some(Fate::Accepted(())),
        Ok(Err(panic)) => Some(Fate::Panicked(panic)),
        Err(payload) => fate_of(payload),
    };
    let script = SCRIPT.replace(outer);
    *values = script.values;
    Replayed { fate, new_choices: script.new_choices, steps: step_limit - STEPS_LEFT.get() }
}

/// The value of the next choice, which is described only if it is new.
pub(crate) fn choose(describe: impl FnOnce() -> Choice) -> Data {
    require_chooser();
    step();
    let scripted = SCRIPT.with_borrow_mut(|script| {
        script.used += 1;
        script.values.get(script.used - 1).cloned()
    });
    scripted.unwrap_or_else(|| open(describe()))
}

pub(crate) fn choose_number(describe: impl FnOnce() -> Choice) -> u64 {
    let Data::Int(number) = choose(describe) else {
        panic!("a model must be pure, but this one did not repeat its draws")
    };
    number.cast_unsigned()
}

fn open(choice: Choice) -> Data {
    let first = choice.first();
    let count = SCRIPT.with_borrow_mut(|script| {
        script.new_choices.push(choice);
        script.new_choices.len()
    });
    match first {
        Some(first) if count < MAX_NEW_CHOICES => Data::Int(first),
        Some(_) | None => resume_unwind(Box::new(Ended)),
    }
}
