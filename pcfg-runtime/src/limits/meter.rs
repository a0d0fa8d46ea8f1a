//! Counts a question's work and memory, and stops it when a budget runs out.
//!
//! Work is [spent](Meter::spend) before it is done, in pieces small enough that the progress
//! callback is heard. Memory that one step needs is [admitted](Meter::admit) before it is
//! allocated. Whatever outlives a step owns a [`Reservation`], which counts until it is dropped.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::{Exhausted, Limits, Progress};

pub(crate) type Callback<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + 'a;

/// Work between looks at the clock.
const WORK_PER_LOOK: u64 = 1 << 17;
/// The callback is due after this time or this work, whichever comes first.
const REPORT_TIME: Duration = Duration::from_millis(20);
const REPORT_WORK: u64 = 20_000_000;
const MAX_CACHE_BYTES: usize = 32 << 20;

/// A point in a question's work and time.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    work: u64,
    time: Duration,
}

/// What a meter that was lent has counted.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    work: u64,
    next_look: u64,
    next_report: Mark,
    most_stores: usize,
}

pub(crate) struct Meter<'a> {
    limits: Limits,
    callback: Option<&'a mut Callback<'a>>,
    start: Instant,
    work: u64,
    next_look: u64,
    next_report: Mark,
    /// Where the optional attempt that is running must end.
    allowance: Mark,
    most_stores: usize,
    /// The bytes of all reservations.
    reserved: Rc<Cell<usize>>,
}

impl<'a> Meter<'a> {
    pub fn new(limits: Limits, callback: Option<&'a mut Callback<'a>>) -> Self {
        Self {
            limits,
            callback,
            start: Instant::now(),
            work: 0,
            next_look: 0,
            next_report: Mark { work: 0, time: Duration::ZERO },
            allowance: Mark { work: u64::MAX, time: Duration::MAX },
            most_stores: 0,
            reserved: Rc::default(),
        }
    }

    /// A meter that goes on from this one, which must then [catch up](Self::catch_up) with it.
    pub fn lend(&mut self) -> Meter<'_> {
        Meter {
            callback: self.callback.as_mut().map(|callback| &mut **callback as &mut Callback),
            reserved: self.reserved.clone(),
            ..*self
        }
    }

    pub fn reading(&self) -> Reading {
        let Self { work, next_look, next_report, most_stores, .. } = *self;
        Reading { work, next_look, next_report, most_stores }
    }

    pub fn catch_up(&mut self, reading: Reading) {
        Reading {
            work: self.work,
            next_look: self.next_look,
            next_report: self.next_report,
            most_stores: self.most_stores,
        } = reading;
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Exhausted> {
        self.work = self.work.saturating_add(work as u64);
        if self.work < self.next_look { Ok(()) } else { self.look(work as u64) }
    }

    #[cold]
    fn look(&mut self, asked: u64) -> Result<(), Exhausted> {
        let elapsed = self.start.elapsed();
        let overrun = match self.limits.most_work() {
            _ if self.work > self.allowance.work => Some(Exhausted::Allowance),
            Some(most) if self.work > most => Some(Exhausted::Work(most)),
            _ => None,
        };
        if let Some(exhausted) = overrun {
            // Work that is refused is not done, so it stays available to the next attempt.
            self.work = if self.work == u64::MAX { self.next_look } else { self.work - asked };
            return Err(exhausted);
        }
        self.report(elapsed)?;
        if elapsed > self.limits.most_time() {
            return Err(Exhausted::Time(self.limits.most_time()));
        }
        if elapsed > self.allowance.time {
            return Err(Exhausted::Allowance);
        }
        self.next_look = self.work.saturating_add(WORK_PER_LOOK);
        Ok(())
    }

    fn report(&mut self, elapsed: Duration) -> Result<(), Exhausted> {
        let due = elapsed >= self.next_report.time || self.work >= self.next_report.work;
        let Some(callback) = self.callback.as_mut().filter(|_| due) else { return Ok(()) };
        self.next_report =
            Mark { work: self.work.saturating_add(REPORT_WORK), time: elapsed + REPORT_TIME };
        let progress =
            Progress { limits: self.limits, elapsed, work: self.work, stores: self.most_stores };
        if callback(&progress).is_break() { Err(Exhausted::Cancelled) } else { Ok(()) }
    }

    /// Asks for room beside all reservations, before it is allocated.
    #[inline]
    pub fn admit(&mut self, stores: usize, bytes: usize) -> Result<(), Exhausted> {
        // Memory comes first: where both run out, more stores alone would not help.
        if bytes.saturating_add(self.reserved.get()) > self.limits.memory {
            return Err(Exhausted::Memory(self.limits.memory));
        }
        if stores > self.limits.stores {
            return Err(Exhausted::Stores(self.limits.stores));
        }
        self.most_stores = self.most_stores.max(stores);
        Ok(())
    }

    /// For the stores of a loop that may be infinite.
    pub fn admit_open(&self, stores: usize) -> Result<(), Exhausted> {
        let share = self.limits.stores.div_ceil(20);
        if stores > share { Err(Exhausted::OpenStores(share)) } else { Ok(()) }
    }

    /// A reservation of nothing, for something that will grow.
    pub fn reservation(&self) -> Reservation {
        Reservation { total: self.reserved.clone(), bytes: 0 }
    }

    pub fn reserve(&mut self, bytes: usize) -> Result<Reservation, Exhausted> {
        self.admit(0, bytes)?;
        let mut reservation = self.reservation();
        reservation.resize(bytes);
        Ok(reservation)
    }

    /// How much each cache may hold.
    pub fn cache_bytes(&self) -> usize {
        (self.limits.memory / 16).min(MAX_CACHE_BYTES)
    }

    pub fn free_bytes(&self) -> usize {
        self.limits.memory.saturating_sub(self.reserved.get())
    }

    pub fn threads(&self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.limits.threads.min(*CORES)
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// Where only a time is set, a unit counts as a nanosecond of it.
    pub fn work_left(&self) -> u64 {
        let in_time = || self.limits.most_time().as_nanos().try_into().unwrap_or(u64::MAX);
        let most = self.limits.most_work().unwrap_or_else(in_time);
        most.min(self.allowance.work).saturating_sub(self.work)
    }

    /// Allows an optional attempt so much work, and at most half of the work and the time that are
    /// left, so that the answer itself can still be found. `u64::MAX` is for a last resort, which
    /// may have it all. Gives the earlier allowance to restore.
    pub fn restrict(&mut self, work: u64) -> Mark {
        let earlier = self.allowance;
        if work < u64::MAX {
            let most = self.limits.most_work().unwrap_or(u64::MAX);
            let share = work.min(most.saturating_sub(self.work) / 2);
            self.allowance.work = earlier.work.min(self.work + share);
            if let Some(time) = self.limits.time {
                self.allowance.time = earlier.time.min(time / 2 + self.start.elapsed() / 2);
            }
        }
        earlier
    }

    /// Allows at least so much more work, unless the user has set a budget of their own.
    pub fn extend_default_work(&mut self, work: u64) {
        if self.limits.work.is_none() && self.limits.time.is_none() {
            self.limits.work = self.limits.most_work().max(Some(self.work + work));
        }
    }

    pub fn restore(&mut self, allowance: Mark) {
        self.allowance = allowance;
    }
}

/// Bytes that count against the memory budget for as long as their owner lives. A change of size
/// is judged by the next [`Meter::admit`].
#[derive(Debug)]
pub(crate) struct Reservation {
    total: Rc<Cell<usize>>,
    bytes: usize,
}

impl Reservation {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn resize(&mut self, bytes: usize) {
        self.total.set(self.total.get() - self.bytes + bytes);
        self.bytes = bytes;
    }

    #[inline]
    pub fn grow(&mut self, bytes: usize) {
        self.resize(self.bytes + bytes);
    }
}

/// A copy of the owner takes as much again.
impl Clone for Reservation {
    fn clone(&self) -> Self {
        let mut copy = Self { total: self.total.clone(), bytes: 0 };
        copy.resize(self.bytes);
        copy
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.resize(0);
    }
}
