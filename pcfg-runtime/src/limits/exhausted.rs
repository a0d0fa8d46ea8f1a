//! Which budget ran out, and how to say so.

use std::time::Duration;

use crate::error::{Error, ErrorKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exhausted {
    Stores(usize),
    /// The share of the stores that a loop gets when it may be infinite.
    OpenStores(usize),
    /// No budget would do: a loop that must be listed whole is proved to have no end of stores.
    Endless,
    /// No budget would do: the mean is proved infinite.
    InfiniteMean,
    Memory(usize),
    Work(u64),
    Time(Duration),
    /// An optional attempt has used its share of the work or the time.
    Allowance,
    Cancelled,
}

impl Exhausted {
    /// `context` says where, and what grew.
    pub fn error(self, context: &str) -> Error {
        let (budget, method) = match self {
            Self::Cancelled => {
                return Error::new(
                    ErrorKind::Cancelled,
                    "the progress callback cancelled the question",
                )
                .because(self);
            }
            Self::Endless => {
                let message = format!(
                    "there are infinitely many stores, which `exact()` would have to list{context}"
                );
                return Error::new(ErrorKind::Limit, message).because(self);
            }
            Self::InfiniteMean => {
                return Error::new(ErrorKind::Limit, format!("the mean is infinite{context}"))
                    .because(self);
            }
            Self::Stores(stores) => (format!("the budget of {stores} stores"), "stores"),
            Self::OpenStores(stores) => {
                let share = "a twentieth of the whole, since the loop may be infinite";
                (format!("the budget of {stores} stores ({share})"), "stores")
            }
            Self::Memory(bytes) => {
                (format!("the memory budget of {} MiB", bytes.div_ceil(1 << 20)), "memory")
            }
            Self::Work(units) => (format!("the work budget of {units} units"), "work"),
            Self::Time(time) => (format!("the time budget of {time:?}"), "time"),
            Self::Allowance => ("the work budget".to_owned(), "work"),
        };
        let help = format!(
            "see \"Making a model smaller\" (pcfg's docs/smaller.md), or raise the budget with `.limits(Limits::new().{method}(..))`"
        );
        Error::new(ErrorKind::Limit, format!("{budget} ran out{context}"))
            .with_help(&help)
            .because(self)
    }
}
