//! Exact answers. Only a counter's values can call for more than one run.

use dashu_ratio::RBig;

use super::{Measured, Moments, Promise, optionally};
use crate::engine::{Engine, Measure, Reach, Subject};
use crate::error::{Error, ErrorKind};
use crate::number::{Ratio, Weight};

/// Work for telling whether a counter without end comes back to a value.
const RETURN_WORK: u64 = 300_000_000;

pub(super) fn drive(
    engine: &mut Engine,
    subject: Subject,
    _: Promise,
    _: Moments,
) -> Result<Measured<Ratio>, Error> {
    measure(engine, subject).map(Measured::whole)
}

pub(super) fn drive_elements(
    engine: &mut Engine,
    _: Promise,
) -> Result<Option<Vec<Measure<Ratio>>>, Error> {
    engine.measure_elements(None)
}

pub(super) fn measure(engine: &mut Engine, subject: Subject) -> Result<Measure<Ratio>, Error> {
    if matches!(subject, Subject::Table) && engine.counts_without_end(None)? {
        return Err(not_exact(
            engine,
            "has infinitely many values, so there is no exact table",
            "`expectation()`, `variance()`, `probability(value)` and `masses()` are exact; for a table ask `float()` or `bounds(width)`",
        ));
    }
    let mut reach = Reach { depth: None, cap: engine.first_cap(subject)? };
    let first = engine.measure::<Ratio>(subject, &reach)?;
    if first.totals.unlisted.is_zero() {
        return Ok(first);
    }
    let mut widen = |engine: &mut Engine| loop {
        reach.cap *= RBig::from(4);
        let measure = engine.measure::<Ratio>(subject, &reach)?;
        if measure.totals.unlisted.is_zero() {
            return Ok(measure);
        }
    };
    if matches!(subject, Subject::Table) || !engine.counts_without_end(None)? {
        return widen(engine);
    }
    optionally(engine, RETURN_WORK, widen)?.ok_or_else(|| {
        let help = "`expectation()` and `variance()` are exact; \
                    for a probability ask `float()` or `bounds(width)`";
        not_exact(engine, "can leave this value and come back, without end", help)
    })
}

fn not_exact(engine: &Engine, what: &str, help: &str) -> Error {
    let instance = engine.instance();
    let end = instance.ir.graph.nodes[instance.ir.graph.end.index()].site;
    Error::new(
        ErrorKind::NotExact,
        format!(
            "the result counts a loop's rounds and {what}\n  at {}\n  help: {help}",
            instance.locate(end)
        ),
    )
}
