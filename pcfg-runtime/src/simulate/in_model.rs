//! Errors for what a model's own Rust does wrong on a random run.

use std::cell::{Cell, RefCell};
use std::panic::Location;

use crate::error::{Error, ErrorKind, Fault};
use crate::instance::Instance;
use crate::native::{Model, Panic, Pieces};

thread_local! {
    /// `file:line:column`. A panic's payload does not say where it came from.
    static LAST_LOCATION: Cell<Option<String>> = const { Cell::new(None) };
}

/// Tells this thread's simulation, if it has one, where a run is failing.
pub(crate) fn note_location(location: Option<&Location>) {
    _ = LAST_LOCATION.try_with(|last| last.set(location.map(Location::to_string)));
}

pub fn fault(instance: &Instance, fault: Fault) -> Error {
    let (kind, what) = fault.describe();
    located(instance, kind, what)
}

/// Has the kind and the words that a question gives for the same panic.
pub fn panic(instance: &Instance, model: Option<&dyn Model>, panic: &Panic) -> Error {
    let (mut kind, mut what) = (ErrorKind::FunctionPanicked, panic.message.clone());
    if let Some(model) = model {
        model.open(&mut |native| {
            let pieces = Pieces {
                native,
                signatures: &[],
                layout: &Default::default(),
                texts: &RefCell::default(),
            };
            if let Fault::Raised(own_kind, number) = pieces.panicked(panic) {
                kind = own_kind;
                what = pieces.text(number).as_deref().unwrap_or(&panic.message).to_owned();
            }
        });
    }
    located(instance, kind, &what)
}

fn located(instance: &Instance, kind: ErrorKind, what: &str) -> Error {
    let at = LAST_LOCATION.take().map(|at| format!("\n  at {at}")).unwrap_or_default();
    let start = instance.locate(instance.ir.graph.nodes[0].site);
    Error::new(kind, format!("{what}{at}\n  on a random run of the program that starts at {start}"))
}
