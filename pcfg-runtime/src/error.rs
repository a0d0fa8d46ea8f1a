//! What can go wrong when a question is asked.

use std::fmt;

use crate::limits::Exhausted;

/// Why a question has no answer.
///
/// The message gives the position and text of the statement at fault, and the values of its
/// variables on a run that fails.
///
/// ```
/// let program = pcfg::prob! { let people = uniform(0..=3); 6 / people };
/// let error = program.exact().posterior().unwrap_err();
/// assert_eq!(error.kind(), pcfg::ErrorKind::DivisionByZero);
/// assert!(error.to_string().contains("people = 0"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: Box<str>,
    exhausted: Option<Exhausted>,
    fault: Option<(Fault, pcfg_ir::SiteId)>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No run is accepted: each is rejected by an `observe`, or never ends.
    ZeroEvidence,
    /// A run of positive probability leaves the range of `i64`.
    Overflow,
    /// A run of positive probability divides by zero.
    DivisionByZero,
    /// A run of positive probability indexes outside an array.
    IndexOutOfBounds,
    /// A run of positive probability draws with arguments that describe no distribution.
    InvalidDistribution,
    /// The answer is irrational, or an infinite table.
    NotExact,
    /// A budget of stores, memory, work or time ran out, or none would do, as for an infinite mean.
    Limit,
    /// The progress callback asked to stop.
    Cancelled,
    /// Rounding is too coarse for the digits or the width that were promised.
    Precision,
    /// A Rust function that the program calls panicked on a run of positive probability.
    FunctionPanicked,
    /// Some other argument makes no sense, such as a negative width or array length.
    InvalidArgument,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<Box<str>>) -> Self {
        Self { kind, message: message.into(), exhausted: None, fault: None }
    }

    pub(crate) fn caused_by(self, fault: Fault, site: pcfg_ir::SiteId) -> Self {
        Self { fault: Some((fault, site)), ..self }
    }

    /// Without its fault, whose site and cells mean nothing to another program.
    pub(crate) fn settled(self) -> Self {
        Self { fault: None, ..self }
    }

    /// What a run did wrong and where, if that is the cause.
    pub(crate) fn fault(&self) -> Option<(Fault, pcfg_ir::SiteId)> {
        self.fault
    }

    pub(crate) fn because(self, exhausted: Exhausted) -> Self {
        Self { exhausted: Some(exhausted), ..self }
    }

    /// The budget that ran out, if one did.
    pub(crate) fn exhausted(&self) -> Option<Exhausted> {
        self.exhausted
    }

    pub(crate) fn with_help(self, help: &str) -> Self {
        Self { message: format!("{}\n  help: {help}", self.message).into(), ..self }
    }

    pub(crate) fn cancellation() -> Self {
        Self::new(
            ErrorKind::Precision,
            "an `f64` cannot hold this to nine digits: its terms nearly cancel, too many roundings \
             have piled up, or it is out of range\n  help: ask `exact()` or `bounds(width)`",
        )
    }

    pub(crate) fn with_note(self, note: &str) -> Self {
        Self { message: format!("{}\n  note: {note}", self.message).into(), ..self }
    }

    /// The kind of error, to match on.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Readable, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}

impl std::error::Error for Error {}

/// The most bits in the numerator or denominator of a program's own fraction.
pub(crate) const MAX_FRACTION_BITS: usize = 1 << 16;

/// What a run did wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fault {
    Overflow,
    NegativeExponent,
    CapturedTooLarge,
    CapturedNotFinite,
    FractionTooLong,
    DivisionByZero,
    IndexOutOfBounds,
    ReversedClamp,
    ArrayLength,
    Probability,
    NeverSucceeds,
    NothingToDraw,
    SubsetTooLarge,
    Weights,
    NegativeTrials,
    NegativeRate,
    Irrational,
    Panicked,
    /// In a model's own Rust, with the number of its text.
    Raised(ErrorKind, u32),
    /// A piece gave a value that has no plain form in this cell, or as a value.
    Misfit(Option<pcfg_ir::CellId>),
    /// A store that the user gave to `semantics` lacks this variable.
    Unset(pcfg_ir::VarId),
    /// Such a store gives a variable a value of another type.
    IllTyped,
    TooManyStores,
}

impl Fault {
    pub(crate) fn describe(self) -> (ErrorKind, &'static str) {
        use ErrorKind as Kind;
        match self {
            Self::Overflow => (Kind::Overflow, "integer overflow"),
            Self::NegativeExponent => (Kind::Overflow, "an integer's exponent is negative"),
            Self::CapturedTooLarge => {
                (Kind::Overflow, "a captured integer does not fit in an `i64`")
            }
            Self::CapturedNotFinite => {
                (Kind::InvalidDistribution, "a captured number is infinite or not a number")
            }
            Self::FractionTooLong => (
                Kind::Limit,
                "a fraction grew past the limit of 65,536 bits; keep it on a coarser grid",
            ),
            Self::DivisionByZero => (Kind::DivisionByZero, "division by zero"),
            Self::IndexOutOfBounds => (Kind::IndexOutOfBounds, "index out of bounds"),
            Self::ReversedClamp => (Kind::InvalidArgument, "`clamp` has its larger bound first"),
            Self::ArrayLength => (
                Kind::InvalidArgument,
                "an array that is changed or compared needs one length, not negative, on every run",
            ),
            Self::Probability => {
                (Kind::InvalidDistribution, "a probability is not between 0 and 1")
            }
            Self::NeverSucceeds => {
                (Kind::InvalidDistribution, "`geometric` needs a probability above 0 and at most 1")
            }
            Self::NothingToDraw => {
                (Kind::InvalidDistribution, "`uniform` has nothing to draw from")
            }
            Self::SubsetTooLarge => {
                (Kind::InvalidDistribution, "`subset` is asked for more items than there are")
            }
            Self::Weights => (
                Kind::InvalidDistribution,
                "weights must not be negative, and one must be positive",
            ),
            Self::NegativeTrials => (Kind::InvalidDistribution, "the number of trials is negative"),
            Self::NegativeRate => (Kind::InvalidDistribution, "a rate is negative"),
            Self::Irrational => (
                Kind::NotExact,
                "`poisson` has irrational probabilities; ask `float()` or `bounds(width)`",
            ),
            Self::Unset(_) => (Kind::InvalidArgument, "the store has no value for"),
            Self::IllTyped => (
                Kind::InvalidArgument,
                "a value in the store has another type than the program gives it",
            ),
            Self::TooManyStores => (
                Kind::Limit,
                "`semantics` lists every store, and ran out of stores, memory or time",
            ),
            Self::Panicked => (Kind::FunctionPanicked, "a Rust function panicked"),
            Self::Raised(kind, _) => (kind, "Rust code failed"),
            Self::Misfit(_) => {
                (Kind::Overflow, "a number is not finite, or does not fit in an `i64`")
            }
        }
    }
}
