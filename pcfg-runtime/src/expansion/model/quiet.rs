//! Catches the panics of a model's own Rust without printing them.
//!
//! The engine may run a piece on values that no run reaches, so a panic is not yet an error.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::thread;

use crate::native::Panic;

thread_local! {
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
}

/// As `catch_unwind`, but a panic prints nothing. Other threads' panics go to the earlier hook.
pub(crate) fn quietly<R>(code: impl FnOnce() -> R) -> thread::Result<R> {
    install_hook();
    let was_quiet = IS_QUIET.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(code));
    IS_QUIET.set(was_quiet);
    result
}

fn install_hook() {
    static INSTALLED: Once = Once::new();
    // A panicking thread may not change the hook. Where a panic aborts, its message is all there is.
    if INSTALLED.is_completed() || thread::panicking() || cfg!(panic = "abort") {
        return;
    }
    INSTALLED.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            crate::simulate::note_location(info.location());
            if !IS_QUIET.get() {
                earlier(info);
            }
        }));
    });
}

pub(crate) fn panic_of(payload: &(dyn Any + Send)) -> Panic {
    let literal = payload.downcast_ref::<&str>().copied();
    let message = literal.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    Panic { message: message.unwrap_or("a panic with no message").to_owned() }
}
