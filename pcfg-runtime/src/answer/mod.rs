//! Answers, and the arithmetic that turns the engine's weights into them.

mod budget;
mod choice;
mod deviation;
mod estimate;
mod extent;
mod fractions;
mod given;
mod masses;
mod number;
mod order;
mod outcome;
mod posterior;
mod summand;
mod totals;
mod zero;

pub(crate) use budget::{Budget, Unmetered, reduction_work};
pub(crate) use estimate::{DIGITS_ERROR, Estimate, Terms, estimate};
pub(crate) use extent::{Envelope, Extent};
pub(crate) use fractions::exact_moment;
pub use masses::Masses;
pub use number::Number;
pub(crate) use number::{Arithmetic, Judged, Text};
pub(crate) use order::leads_by;
#[cfg(feature = "serde")]
pub(crate) use outcome::Words;
pub(crate) use outcome::sealed;
pub use outcome::{Matches, Numeric, Outcome, Quantity};
pub(crate) use posterior::Beyond;
pub use posterior::Posterior;
pub(crate) use summand::{CountFactor, CountMoment, Summand};
pub(crate) use totals::Totals;
