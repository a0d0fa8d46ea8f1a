//! The questions.

use std::cell::RefCell;
use std::fmt;
use std::ops::ControlFlow;

use num_rational::BigRational;

use super::moment::Moment;
use super::{
    Driver, ElementDriver, Measured, Moments, Plan, Promise, advice, exact, pay_for_masses,
    require_evidence, rounded,
};
use crate::answer::{Budget, Masses, Matches, Number, Numeric, Outcome, Posterior, reduction_work};
use crate::engine::{Engine, Report, Subject, Tuning};
use crate::error::{Error, ErrorKind};
use crate::limits::{Callback, Limits, Meter, Progress};
use crate::number::{Interval, Weight};
use crate::program::Program;

/// A program with a kind of number `W`, ready for questions. Each question is worked out afresh.
///
/// ```
/// use pcfg::{prob, ratio};
///
/// let throws = prob! {
///     let mut throws = 1;
///     while uniform(1..=6) != 6 { throws += 1; }
///     throws
/// };
/// let query = throws.exact();
/// assert_eq!(query.expectation()?, ratio(6, 1));
/// assert_eq!(query.probability(2)?, ratio(5, 36));
/// # Ok::<(), pcfg::Error>(())
/// ```
#[must_use = "a query does nothing until it is asked a question"]
pub struct Query<'a, T, W: Number> {
    program: Program<T>,
    pub(super) promise: Promise,
    driver: Driver<W>,
    pub(super) element_driver: ElementDriver<W>,
    limits: Limits,
    callback: Option<RefCell<Box<Callback<'a>>>>,
    tuning: Tuning,
}

impl<T> Program<T> {
    /// Answers that are the true fractions.
    pub fn exact(&self) -> Query<'static, T, BigRational> {
        self.query(Promise::Exact, exact::drive, exact::drive_elements)
    }

    /// Answers to nine significant digits, for rare events too.
    ///
    /// An infinite tail is cut where it is under 1e-14 of the evidence. A mean over a cut tail is
    /// proved where [`bounds`](Self::bounds) would be finite and that is cheap. Otherwise it is an
    /// estimate, and the [`Plan`] says so.
    pub fn float(&self) -> Query<'static, T, f64> {
        self.query(Promise::Digits, rounded::drive, rounded::drive_elements)
    }

    /// Intervals that contain the true values, with every probability at most `width` wide.
    ///
    /// A mean is as narrow, relative to its size, if its tail can be bounded, and otherwise has an
    /// infinite end. One that is proved infinite is `[f64::MAX, ∞]`, or the negative of that.
    pub fn bounds(&self, width: f64) -> Query<'static, T, Interval> {
        self.query(Promise::Width(width), rounded::drive, rounded::drive_elements)
    }

    fn query<W: Number>(
        &self,
        promise: Promise,
        driver: Driver<W>,
        element_driver: ElementDriver<W>,
    ) -> Query<'static, T, W> {
        Query {
            program: self.clone(),
            promise,
            driver,
            element_driver,
            limits: Limits::new(),
            callback: None,
            tuning: Tuning::default(),
        }
    }
}

impl<T, W: Number> Query<'_, T, W> {
    /// Sets the budgets of stores, memory, work and time.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Calls `callback` when a question starts and then about every 20 ms, in place of any earlier
    /// callback. `ControlFlow::Break` ends the question with [`ErrorKind::Cancelled`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let program = pcfg::prob! { flip(0.5) };
    /// let error = program.exact().on_progress(|_| ControlFlow::Break(())).masses().unwrap_err();
    /// assert_eq!(error.kind(), pcfg::ErrorKind::Cancelled);
    /// ```
    pub fn on_progress<'b>(
        self,
        callback: impl FnMut(&Progress) -> ControlFlow<()> + 'b,
    ) -> Query<'b, T, W> {
        let Self { program, promise, driver, element_driver, limits, tuning, .. } = self;
        Query {
            program,
            promise,
            driver,
            element_driver,
            limits,
            callback: Some(RefCell::new(Box::new(callback))),
            tuning,
        }
    }

    pub(crate) fn tuned(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    fn with_engine<A>(&self, ask: impl FnMut(&mut Engine) -> Result<A, Error>) -> Result<A, Error> {
        let mut callback =
            self.callback.as_ref().and_then(|callback| callback.try_borrow_mut().ok());
        let mut relay = callback.as_mut().map(|callback| |progress: &Progress| callback(progress));
        let mut meter = Meter::new(self.limits, relay.as_mut().map(|relay| relay as &mut Callback));
        Engine::serve(&self.program, &mut meter, self.tuning, ask)
    }

    /// Asks a question that is about this subject.
    pub(super) fn answer<A>(
        &self,
        subject: Subject,
        moments: Moments,
        mut ask: impl FnMut(&mut Engine) -> Result<A, Error>,
    ) -> Result<A, Error> {
        let outcome = self.with_engine(|engine| match ask(engine) {
            Err(error) if error.kind() == ErrorKind::Limit && self.promise == Promise::Exact => {
                Err(advice::on_floats(error, engine, subject, moments))
            }
            outcome => outcome,
        });
        outcome.map_err(advice::on_simulation)
    }

    pub(super) fn accepted(
        &self,
        engine: &mut Engine,
        subject: Subject,
        moments: Moments,
    ) -> Result<Measured<W::Weight>, Error> {
        let measured = (self.driver)(engine, subject, self.promise, moments)?;
        require_evidence::<W>(engine, subject, &measured.measure)?;
        Ok(measured)
    }

    /// The evidence, and the rejected and diverged mass. This answers when the evidence is 0 too.
    ///
    /// # Errors
    ///
    /// A fault on a run of positive probability, or a budget that runs out: see [`ErrorKind`].
    pub fn masses(&self) -> Result<Masses<W>, Error> {
        self.answer(Subject::Nothing, Moments::IfCheap, |engine| {
            let measured = (self.driver)(engine, Subject::Nothing, self.promise, Moments::IfCheap)?;
            pay_for_masses(engine, &measured.measure.totals)?;
            Ok(W::masses(&measured.measure.totals))
        })
    }

    pub(super) fn asking(&self, degree: usize, need: Moments) -> Moment<W> {
        Moment { degree, need, promise: self.promise, driver: self.driver }
    }
}

impl<T: Outcome, W: Number> Query<'_, T, W> {
    /// The distribution of the result over the accepted runs.
    ///
    /// # Errors
    ///
    /// Those of [`masses`](Self::masses); [`ErrorKind::ZeroEvidence`] if no run is accepted; and
    /// [`ErrorKind::NotExact`] if an exact table would be infinite.
    pub fn posterior(&self) -> Result<Posterior<T, W>, Error> {
        self.answer(Subject::Table, Moments::IfCheap, |engine| self.tabulate(engine))
    }

    /// The probability of one value among the accepted runs.
    ///
    /// # Errors
    ///
    /// Those of [`masses`](Self::masses), and [`ErrorKind::ZeroEvidence`] if no run is accepted.
    /// A float has its nine digits however rare the value is, or the search for them ends in
    /// [`ErrorKind::Limit`].
    pub fn probability(&self, value: impl Matches<T>) -> Result<W, Error> {
        let subject = Subject::Value(&value.wanted());
        self.answer(subject, Moments::IfCheap, |engine| {
            let measure = self.accepted(engine, subject, Moments::IfCheap)?.measure;
            let part = W::Weight::sum(measure.values.into_iter().map(|(_, weight)| weight));
            engine.meter().pay(reduction_work(part.words()))?;
            Ok(W::share(&part, &measure.totals))
        })
    }

    /// Works out the posterior, or the moments where that would be an infinite table, and says how.
    /// It describes a question that fails too, which is how to find out why one does.
    pub fn plan(&self) -> Plan {
        let mut report = Report::default();
        let outcome = self.with_engine(|engine| {
            let outcome = match self.tabulate::<T>(engine) {
                Err(error) if error.kind() == ErrorKind::NotExact && T::IS_NUMERIC => {
                    self.accepted(engine, Subject::Moments(2), Moments::IfCheap).map(drop)
                }
                outcome => outcome.map(drop),
            };
            report = engine.take_report();
            outcome
        });
        Plan::new(&self.program.instance(), report, outcome.err())
    }
}

impl<T: Numeric, W: Number> Query<'_, T, W> {
    /// The mean of the result over the accepted runs: the paper's normalized semantics.
    ///
    /// # Errors
    ///
    /// Those of [`probability`](Self::probability). A float mean that is proved infinite, or does
    /// not settle, ends in [`ErrorKind::Limit`].
    pub fn expectation(&self) -> Result<W, Error> {
        self.moment(1)
    }

    /// The variance of the result over the accepted runs.
    ///
    /// # Errors
    ///
    /// Those of [`expectation`](Self::expectation).
    pub fn variance(&self) -> Result<W, Error> {
        self.moment(2)
    }

    fn moment(&self, degree: usize) -> Result<W, Error> {
        let subject = Subject::Moments(degree);
        self.answer(subject, Moments::Required, |engine| {
            let measured = self.accepted(engine, subject, Moments::Required)?;
            if let (Some(site), Promise::Digits) = (measured.infinite, self.promise) {
                return Err(advice::infinite_mean(engine, site, measured.extent.range));
            }
            self.asking(degree, Moments::Required)
                .of(engine, &measured, &measured.measure.summands)?
                .checked()
                .ok_or_else(Error::cancellation)
        })
    }
}

impl<T, W: Number> fmt::Debug for Query<'_, T, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers = match self.promise {
            Promise::Exact => "exact".to_owned(),
            Promise::Digits => "float".to_owned(),
            Promise::Width(width) => format!("bounds({width:?})"),
        };
        f.debug_struct("Query")
            .field("program", &self.program)
            .field("numbers", &format_args!("{numbers}"))
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}
