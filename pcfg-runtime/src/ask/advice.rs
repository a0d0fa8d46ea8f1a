//! What to try after a question has run out of budget.

use pcfg_ir::SiteId;

use super::{Measured, Moments, Promise, rounded};
use crate::engine::{Engine, Subject};
use crate::error::{Error, ErrorKind};
use crate::limits::Exhausted;
use crate::number::Interval;

const TRIAL_WORK: u64 = 600_000_000;

/// Recommends `float()` where it answers, and not where it fails too. The only way to know is to try.
pub(super) fn on_floats(
    error: Error,
    engine: &mut Engine,
    subject: Subject,
    moments: Moments,
) -> Error {
    let Some(exhausted) = error.exhausted() else { return error };
    engine.meter().extend_default_work(2 * TRIAL_WORK);
    let allowance = engine.meter().restrict(TRIAL_WORK);
    let trial = rounded::drive(engine, subject, Promise::Digits, moments);
    engine.meter().restore(allowance);

    // Long fractions cost work and memory, and have no bearing on the number of stores.
    let fractions_may_be_why =
        matches!(exhausted, Exhausted::Memory(_) | Exhausted::Work(_) | Exhausted::Time(_));
    match trial.map_err(|failure| (failure.exhausted(), failure)) {
        Ok(Measured { infinite: Some(site), extent, .. }) => {
            infinite_mean(engine, site, extent.range)
        }
        Ok(_) => error.with_help("`float()` answers this question within the same budgets"),
        Err((Some(Exhausted::Cancelled), cancelled)) => cancelled,
        Err((Some(Exhausted::Allowance | Exhausted::Work(_) | Exhausted::Time(_)), _))
            if fractions_may_be_why && engine.met_long_fractions() =>
        {
            error.with_help("the fractions have grown long, which `float()` avoids")
        }
        Err(_) => error,
    }
}

pub(super) fn infinite_mean(engine: &Engine, site: SiteId, range: Interval) -> Error {
    let doubt = if range == Interval::ALL { ", or undefined" } else { "" };
    let context = format!(
        "{doubt}: the result counts the rounds of a walk without drift\n  in the loop at {}",
        engine.instance().locate(site)
    );
    Exhausted::InfiniteMean
        .error(&context)
        .with_help("`probability(value)` has an answer, as has a count that is capped with `min`")
}

/// Random runs hold one store at a time, so a `Limit` need not be the end.
pub(super) fn on_simulation(error: Error) -> Error {
    if error.kind() != ErrorKind::Limit || error.exhausted() == Some(Exhausted::InfiniteMean) {
        return error;
    }
    error.with_help("`program.simulate(runs, seed)` estimates the answer from random runs")
}
