//! Floats and bounds: moves the frontier until what lies beyond it does not matter.

use dashu_ratio::RBig;

use super::tail::{INVISIBLE, Judge, Verdict};
use super::{Measured, Moments, Promise, exact, optionally, tentatively};
use crate::answer::{DIGITS_ERROR, Extent, Summand, Totals};
use crate::engine::{Engine, Measure, Reach, Subject};
use crate::error::{Error, ErrorKind};
use crate::number::{Float, Interval, Weight};

const FIRST_DEPTH: f64 = 64.0;
/// A frontier this many bits below the evidence leaves a mean and a variance their digits.
const BELOW_EVIDENCE: f64 = 68.0;
/// Work for rounds that would prove a mean which seems to have settled.
const PROOF_WORK: u64 = 1_000_000_000;
/// Work for rounds that would only improve an answer that keeps its promise already.
const SPARE_WORK: u64 = 30_000_000;
/// Work for rounds that would add digits which were never promised.
const IDLE_WORK: u64 = 5_000_000;

pub(super) fn drive(
    engine: &mut Engine,
    subject: Subject,
    promise: Promise,
    moments: Moments,
) -> Result<Measured<Float>, Error> {
    let promise = match promise {
        Promise::Width(width) if width.is_nan() || width <= 0.0 => {
            return Err(Error::new(
                ErrorKind::InvalidArgument,
                format!("the width of bounds must be above 0, but it is {width}"),
            ));
        }
        // No probability is wider than this.
        Promise::Width(width) => Promise::Width(width.min(1.0)),
        Promise::Digits | Promise::Exact => promise,
    };
    let depth = match promise {
        Promise::Width(width) => (16.0 - width.log2()).clamp(16.0, FIRST_DEPTH),
        Promise::Digits | Promise::Exact => FIRST_DEPTH,
    };
    let forced = engine.tuning().frontier;
    let reach = Reach { depth: forced.or(Some(depth)), cap: engine.first_cap(subject)? };
    let mut rounds = Rounds {
        subject,
        reach,
        judge: Judge::new(subject, promise, moments, engine.range(subject)?),
        verdict: Verdict::NotYet,
        best: None,
        unlisted_before_widening: None,
    };
    rounds.next(engine)?;
    if forced.is_none() {
        rounds.finish(engine)?;
    }
    if rounds.judge.is_estimate {
        engine.note_estimate();
    }
    match rounds.best {
        Some(best) if forced.is_some() || is_precise(&best.measure, subject, promise) => Ok(best),
        best => exactly(
            engine,
            subject,
            promise,
            best.is_some_and(|best| best.measure.totals.unexplored.is_zero()),
        ),
    }
}

pub(super) fn drive_elements(
    engine: &mut Engine,
    promise: Promise,
) -> Result<Option<Vec<Measure<Float>>>, Error> {
    let measures = engine.measure_elements(Some(FIRST_DEPTH))?;
    let keeps_promise = |measure| is_precise(measure, Subject::Table, promise);
    let are_precise = measures.iter().flatten().all(keeps_promise);
    Ok(measures.filter(|_| are_precise))
}

struct Rounds<'a> {
    subject: Subject<'a>,
    reach: Reach,
    judge: Judge<'a>,
    /// On the latest round, which is `best`.
    verdict: Verdict,
    best: Option<Measured<Float>>,
    /// In bits, if the latest round was followed by a wider cap on counters.
    unlisted_before_widening: Option<f64>,
}

impl Rounds<'_> {
    /// Does the rounds that are needed, and then those that are worth their work.
    fn finish(&mut self, engine: &mut Engine) -> Result<(), Error> {
        self.get_past(Verdict::NotYet, engine).map_err(|error| self.judge.annotate(error))?;
        if self.verdict == Verdict::Unproved {
            let work = PROOF_WORK + 16 * engine.meter().work();
            tentatively(engine, work, |engine| self.get_past(Verdict::Unproved, engine))?;
            // The proof may have led to vast values that the trend had not seen.
            self.get_past(Verdict::NotYet, engine).map_err(|error| self.judge.annotate(error))?;
        }
        if self.verdict == Verdict::Lacking {
            optionally(engine, u64::MAX, |engine| self.get_past(Verdict::Lacking, engine))?;
        }
        if self.verdict == Verdict::Acceptable {
            let work = SPARE_WORK + 4 * engine.meter().work();
            optionally(engine, work, |engine| self.get_past(Verdict::Acceptable, engine))?;
        }
        if self.verdict == Verdict::Good {
            tentatively(engine, IDLE_WORK, |engine| self.get_past(Verdict::Good, engine))?;
        }
        Ok(())
    }

    fn get_past(&mut self, verdict: Verdict, engine: &mut Engine) -> Result<(), Error> {
        while self.verdict <= verdict {
            if verdict == Verdict::NotYet {
                self.best = None;
            }
            // An answer to fall back on takes up memory meanwhile.
            let mut memory = engine.meter().reservation();
            memory.resize(self.best.as_ref().map_or(0, |best| best.measure.bytes()));
            self.next(engine)?;
        }
        Ok(())
    }

    fn next(&mut self, engine: &mut Engine) -> Result<(), Error> {
        let mut measure = engine.measure::<Float>(self.subject, &self.reach)?;
        if self.judge.wants_envelope(&measure)
            && let Some(extent) = &mut self.judge.extent
        {
            extent.envelope = engine.envelope(self.subject)?;
        }
        if matches!(self.subject, Subject::Moments(1))
            && !measure.totals.unexplored.is_zero()
            && self.judge.follows_trends()
            && Summand::any_counts(&measure.summands)
        {
            // Only the mean square shows how large a counter gets near the frontier.
            self.subject = Subject::Moments(2);
            measure = engine.measure(self.subject, &self.reach)?;
        }
        let (mut verdict, mut settled) = self.judge.judge(&measure, engine.meter())?;
        let (unlisted, unexplored) = (measure.totals.unlisted, measure.totals.unexplored);
        let mut infinite = None;
        if !unexplored.is_zero()
            && self.judge.may_be_infinite()
            && Summand::any_counts(&measure.summands)
        {
            let work = SPARE_WORK + 4 * engine.meter().work();
            infinite = tentatively(engine, work, |engine| engine.infinite_mean(self.reach.depth))?
                .flatten();
        }
        if infinite.is_some() {
            (verdict, settled, self.judge.is_estimate) = (Verdict::Done, [false; 2], false);
        }
        // A finite table is listed whole, however rare its last values.
        if verdict > Verdict::Acceptable
            && matches!(self.subject, Subject::Table)
            && !unlisted.is_zero()
            && !engine.counts_without_end(self.reach.depth)?
        {
            verdict = Verdict::Acceptable;
        }
        let has_outliers = self
            .unlisted_before_widening
            .take()
            .is_some_and(|before| unlisted.log2() > before - 1.0);
        if unlisted.log2() > unexplored.log2() {
            self.unlisted_before_widening = Some(unlisted.log2());
            self.reach.cap = &self.reach.cap * RBig::from(2) + RBig::from(16);
        } else {
            self.reach.depth = self.reach.depth.map(|depth| deeper(depth, &measure.totals));
        }
        self.verdict = verdict;
        let extent = self.judge.extent.clone().unwrap_or(Extent::of(Interval::ALL));
        self.best = Some(Measured { measure, settled, has_outliers, extent, infinite });
        Ok(())
    }
}

/// The next frontier. Where the tail outweighs the evidence, that says how deep it must lie.
fn deeper(depth: f64, totals: &Totals<Float>) -> f64 {
    let is_swamped = !totals.evidence.is_zero() && totals.unexplored.exceeds(&totals.evidence);
    let needed = if is_swamped { BELOW_EVIDENCE - totals.evidence.log2() } else { 0.0 };
    needed.clamp(2.0 * depth, 8.0 * depth)
}

/// Whether rounding leaves every probability as accurate as promised.
fn is_precise(measure: &Measure<Float>, subject: Subject, promise: Promise) -> bool {
    let totals = &measure.totals;
    let masses = [totals.rejected, totals.diverged]
        .into_iter()
        .filter(|_| matches!(subject, Subject::Nothing | Subject::Table));
    // A probability that an `f64` shows as 0 has no digits to lose.
    let visible = totals.evidence.log2() + INVISIBLE;
    let worst = measure
        .values
        .iter()
        .map(|(_, weight)| *weight)
        .filter(|weight| weight.relative_error() > 1.0 || weight.log2() > visible)
        .chain(masses)
        .map(Float::relative_error)
        .fold(0.0, f64::max);
    let error = worst + totals.evidence.relative_error();
    match promise {
        // The other half of the width is the tail's.
        Promise::Width(width) => {
            2.0 * (error + totals.unexplored.relative_error().min(1.0) * width) + 4.0 * f64::EPSILON
                <= width / 2.0
        }
        _ => error <= DIGITS_ERROR,
    }
}

/// Where rounding has piled up, exact arithmetic may still be affordable.
fn exactly(
    engine: &mut Engine,
    subject: Subject,
    promise: Promise,
    finite: bool,
) -> Result<Measured<Float>, Error> {
    let exact = if finite {
        optionally(engine, u64::MAX, |engine| exact::measure(engine, subject))?
    } else {
        None
    };
    let measure = exact.map(|exact| exact.map(Weight::to_float));
    if let Some(measure) = measure.filter(|measure| is_precise(measure, subject, promise)) {
        return Ok(Measured::whole(measure));
    }
    let (what, help) = match promise {
        Promise::Width(width) => (
            format!("rounding alone makes the bounds wider than {width:e}"),
            "ask for a larger width, or `exact()`",
        ),
        _ => (
            "so many roundings have piled up that nine digits cannot be vouched for".to_owned(),
            "`bounds(1e-6)` gives the digits that are certain",
        ),
    };
    Err(Error::new(ErrorKind::Precision, format!("{what}\n  help: {help}")))
}
