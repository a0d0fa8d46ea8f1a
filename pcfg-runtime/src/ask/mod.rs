//! Questions: drives the engine until an answer keeps its promise.

mod advice;
mod exact;
mod marginals;
mod moment;
mod plan;
mod query;
mod rounded;
mod table;
mod tail;
mod trend;

use pcfg_ir::SiteId;

pub use plan::{Location, Plan, Strategy};
pub use query::Query;

use crate::answer::{Arithmetic, Budget, Extent, Number, Totals, reduction_work};
use crate::engine::{Engine, Measure, Subject};
use crate::error::{Error, ErrorKind};
use crate::number::{Interval, Weight};
use crate::render::brief;

/// What the caller was promised.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Promise {
    Exact,
    Digits,
    Width(f64),
}

/// Whether a mean must settle, or may be left open when that takes long.
#[derive(Clone, Copy, PartialEq)]
enum Moments {
    Required,
    IfCheap,
}

struct Measured<N> {
    measure: Measure<N>,
    /// For the mean and the variance: whether an unexplored tail seems not to matter.
    settled: [bool; 2],
    /// Mass stayed unlisted however far the counters were followed, so it lies far away.
    has_outliers: bool,
    /// What is proved of the values that are not listed.
    extent: Extent,
    /// A loop that makes the mean infinite.
    infinite: Option<SiteId>,
}

impl<N> Measured<N> {
    /// Nothing was cut.
    fn whole(measure: Measure<N>) -> Self {
        Self {
            measure,
            settled: [true; 2],
            has_outliers: false,
            extent: Extent::of(Interval::ALL),
            infinite: None,
        }
    }
}

/// Runs the engine in the weights of one kind of number.
type Driver<W> = fn(
    &mut Engine,
    Subject,
    Promise,
    Moments,
) -> Result<Measured<<W as Arithmetic>::Weight>, Error>;

/// Gives the table of each element in one go, if they all keep the promise.
type ElementDriver<W> =
    fn(&mut Engine, Promise) -> Result<Option<Vec<Measure<<W as Arithmetic>::Weight>>>, Error>;

/// Runs an attempt that may fail for want of work, which is then no error.
fn optionally<T>(
    engine: &mut Engine,
    work: u64,
    attempt: impl FnOnce(&mut Engine) -> Result<T, Error>,
) -> Result<Option<T>, Error> {
    let allowance = engine.meter().restrict(work);
    let outcome = attempt(engine);
    engine.meter().restore(allowance);
    match outcome {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::Limit | ErrorKind::NotExact | ErrorKind::Precision
            ) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// Like [`optionally`], for an attempt that the answer does not rest on. It goes where the answer
/// need not, so that a fault which it meets counts as part of the unexplored tail.
fn tentatively<T>(
    engine: &mut Engine,
    work: u64,
    attempt: impl FnOnce(&mut Engine) -> Result<T, Error>,
) -> Result<Option<T>, Error> {
    match optionally(engine, work, attempt) {
        Err(error) if error.kind() != ErrorKind::Cancelled => Ok(None),
        outcome => outcome,
    }
}

/// Pays for bringing the three masses to lowest terms.
fn pay_for_masses<N: Weight>(engine: &mut Engine, totals: &Totals<N>) -> Result<(), Error> {
    for mass in [&totals.evidence, &totals.rejected, &totals.diverged] {
        engine.meter().pay(reduction_work(mass.words()))?;
    }
    Ok(())
}

fn require_evidence<W: Number>(
    engine: &mut Engine,
    subject: Subject,
    measure: &Measure<W::Weight>,
) -> Result<(), Error> {
    let totals = &measure.totals;
    if !totals.evidence.is_zero()
        || (!totals.unexplored.is_zero() && engine.range(subject)?.is_some())
    {
        return Ok(());
    }
    pay_for_masses(engine, totals)?;
    for (_, mass) in &measure.rejections {
        engine.meter().pay(reduction_work(mass.words()))?;
    }
    let shown = |mass: &W::Weight| {
        brief(
            &W::masses(&Totals {
                evidence: mass.clone(),
                rejected: Weight::zero(),
                diverged: Weight::zero(),
                ..totals.clone()
            })
            .evidence,
        )
    };
    let rejections: Vec<_> =
        measure.rejections.iter().map(|(site, mass)| (*site, shown(mass))).collect();
    Err(engine.instance().zero_evidence(
        &shown(&totals.rejected),
        &rejections,
        &shown(&totals.diverged),
    ))
}
