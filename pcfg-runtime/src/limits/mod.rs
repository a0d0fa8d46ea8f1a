//! The budgets of a query, and the meter that enforces them.

pub(crate) mod cost;
mod exhausted;
mod meter;

use std::time::Duration;

pub(crate) use exhausted::Exhausted;
pub(crate) use meter::{Callback, Meter, Reservation};

const DEFAULT_WORK: u64 = 7_000_000_000;
/// Far more than the default work takes, even unoptimised on a busy machine. It is there for what
/// the engine cannot count, such as a slow function of the caller's.
const BACKSTOP: Duration = Duration::from_secs(30 * 60);

/// The budgets of a query. Running out of one is an [`ErrorKind::Limit`](crate::ErrorKind::Limit).
///
/// The defaults are 20 million stores, 1.5 GiB, and 7 billion units of work, which take about ten
/// seconds when optimised. None of them is measured by a clock, so a question has the same outcome
/// on every machine.
///
/// ```
/// let patient = pcfg::Limits::new().work(500_000_000_000).memory(8 << 30);
/// let program = pcfg::prob! { uniform(1..=6) };
/// assert_eq!(program.exact().limits(patient).expectation()?, pcfg::ratio(7, 2));
/// # Ok::<(), pcfg::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    stores: usize,
    memory: usize,
    work: Option<u64>,
    time: Option<Duration>,
    threads: usize,
}

impl Limits {
    /// The default budgets.
    pub const fn new() -> Self {
        Self { stores: 20_000_000, memory: 3 << 29, work: None, time: None, threads: usize::MAX }
    }

    /// The most stores in one table or one loop, up to 2<sup>31</sup>. A loop that cannot be
    /// shown to be finite gets a twentieth of them.
    #[must_use]
    pub const fn stores(self, stores: usize) -> Self {
        Self { stores: if stores > 1 << 31 { 1 << 31 } else { stores }, ..self }
    }

    /// The most bytes of tables and matrices, as the engine estimates them.
    #[must_use]
    pub const fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The most work for one question. A unit is about one operation on a machine word, and takes
    /// about a nanosecond when optimised. The count is the same on every machine, and may change
    /// between versions.
    #[must_use]
    pub const fn work(self, units: u64) -> Self {
        Self { work: Some(units), ..self }
    }

    /// The most time for one question. It takes the place of the default budget of work, and holds
    /// beside one that is set.
    #[must_use]
    pub const fn time(self, time: Duration) -> Self {
        Self { time: Some(time), ..self }
    }

    /// The most threads, counting the caller's. By default a large linear system may use every
    /// core. No answer depends on their number, down to the last bit.
    #[must_use]
    pub const fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    fn most_work(&self) -> Option<u64> {
        match (self.work, self.time) {
            (None, None) => Some(DEFAULT_WORK),
            (work, _) => work,
        }
    }

    /// The backstop grows with the work, so that it stays out of the way.
    fn most_time(&self) -> Duration {
        let times_default = self.work.map_or(1, |work| work.div_ceil(DEFAULT_WORK).max(1));
        self.time.unwrap_or(BACKSTOP.saturating_mul(times_default.try_into().unwrap_or(u32::MAX)))
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}

/// How far a question has got, for [`Query::on_progress`](crate::Query::on_progress).
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    limits: Limits,
    elapsed: Duration,
    work: u64,
    stores: usize,
}

impl Progress {
    /// The time since the question was asked.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The time at which it will be given up, if its work has not run out before.
    pub fn time_limit(&self) -> Duration {
        self.limits.most_time()
    }

    /// The work so far, in the units of [`Limits::work`].
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The work at which it will be given up. There is none where only a time was set.
    pub fn work_limit(&self) -> Option<u64> {
        self.limits.most_work()
    }

    /// The most stores held at once so far.
    pub fn stores(&self) -> usize {
        self.stores
    }
}
