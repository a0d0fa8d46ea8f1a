//! A mean or a variance, worked out in another way if its terms cancel.

use super::{Driver, Measured, Moments, Promise, exact, optionally, tentatively};
use crate::answer::{Judged, Number, Summand, exact_moment};
use crate::engine::{Engine, Subject, Tuning};
use crate::error::Error;
use crate::limits::{Limits, Meter};
use crate::number::Weight;

/// Work for a second way, where the first has an answer of sorts.
const RETRY_WORK: u64 = 100_000_000;
/// Work for a second way to a figure that nobody has asked for yet.
const RESCUE_WORK: u64 = 500_000_000;

/// How a mean or a variance is asked for.
pub(super) struct Moment<W: Number> {
    /// 1 for the mean, and 2 for the variance.
    pub degree: usize,
    pub need: Moments,
    pub promise: Promise,
    pub driver: Driver<W>,
}

impl<W: Number> Moment<W> {
    /// A float is NaN if no way gives it nine digits.
    pub fn of(
        &self,
        engine: &mut Engine,
        measured: &Measured<W::Weight>,
        summands: &[Summand<W::Weight>],
    ) -> Result<W, Error> {
        let first = self.add_up(engine, measured, summands)?;
        if measured.infinite.is_some() {
            return Ok(first.value.infinite());
        }
        if !measured.settled[self.degree - 1] {
            return Ok(first.value.unsettled());
        }
        if first.sharp {
            return Ok(first.value);
        }
        let work = match (first.value.clone().checked(), self.need) {
            (Some(_), _) => RETRY_WORK,
            (None, Moments::IfCheap) => RESCUE_WORK,
            (None, Moments::Required) => u64::MAX,
        };
        if measured.measure.totals.unexplored.is_zero()
            && let Some(exact) = optionally(engine, work, |engine| self.exactly(engine))?
        {
            return Ok(exact);
        }
        if self.promise == Promise::Digits
            && Summand::any_counts(summands)
            && let Some(listed) = tentatively(engine, work, |engine| self.without_counters(engine))?
        {
            return Ok(listed);
        }
        Ok(first.value)
    }

    fn subject(&self) -> Subject<'static> {
        Subject::Moments(self.degree)
    }

    fn add_up(
        &self,
        engine: &mut Engine,
        measured: &Measured<W::Weight>,
        summands: &[Summand<W::Weight>],
    ) -> Result<Judged<W>, Error> {
        W::moment(summands, &measured.measure.totals, &measured.extent, self.degree, engine.meter())
    }

    fn exactly(&self, engine: &mut Engine) -> Result<W, Error> {
        let exact = exact::measure(engine, self.subject())?;
        let value =
            exact_moment(&exact.summands, &exact.totals.evidence, self.degree, engine.meter())?;
        Ok(W::from_exact(&value))
    }

    /// A counter's gains and losses are summed apart, and squared about 0, so far more can cancel
    /// than in its values. As an ordinary variable it has those values listed.
    fn without_counters(&self, engine: &mut Engine) -> Result<W, Error> {
        let tuning = Tuning { counters: Some(false), ..engine.tuning() };
        let mut plain = engine.retuned(Meter::new(Limits::new(), None), tuning);
        // The second engine borrows the question's meter.
        std::mem::swap(plain.meter(), engine.meter());
        let outcome = (self.driver)(&mut plain, self.subject(), self.promise, Moments::Required)
            .and_then(|measured| self.of(&mut plain, &measured, &measured.measure.summands));
        std::mem::swap(plain.meter(), engine.meter());
        outcome
    }
}
