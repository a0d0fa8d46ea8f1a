//! How many steps a run may take.
//!
//! A fixed limit would either stop long runs that end, or spend hours on runs that do not. So the
//! limit starts high and falls as runs reach it. It stays well above the longest run that ended, so
//! after n such runs, about one in n of those that would end can be stopped, at worst.

use crate::error::{Error, ErrorKind};

const MOST_STEPS: u64 = 10_000_000;
const LEAST_STEPS: u64 = 1000;
/// Over all runs that are stopped.
const MAX_WASTED_STEPS: u64 = 1_000_000_000;

#[derive(Default)]
pub struct Patience {
    /// The runs that reached their limit.
    overruns: u32,
    longest_ended: u64,
    wasted: u64,
}

impl Patience {
    pub fn limit(&self) -> u64 {
        let halved = MOST_STEPS.checked_shr(self.overruns).unwrap_or(0);
        // This falls slowly, so that long runs are still found where most runs never end.
        let shared = MOST_STEPS / 10 / (1 + u64::from(self.overruns));
        halved.max(shared).max(4 * self.longest_ended).clamp(LEAST_STEPS, MOST_STEPS)
    }

    pub fn note_ended(&mut self, steps: u64) {
        self.longest_ended = self.longest_ended.max(steps);
    }

    pub fn note_stopped(&mut self, steps: u64) -> Result<(), Error> {
        if steps >= self.limit() {
            self.overruns += 1;
        }
        self.wasted += steps;
        if self.wasted <= MAX_WASTED_STEPS {
            return Ok(());
        }
        let message = format!("runs that did not end have taken {MAX_WASTED_STEPS} steps in all");
        Err(Error::new(ErrorKind::Limit, message)
            .with_help("bound the loop, or ask for fewer runs"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_that_never_end_grow_cheap_and_leave_room_for_those_that_do() {
        let mut patience = Patience::default();
        assert_eq!(patience.limit(), MOST_STEPS);
        for _ in 0..100_000 {
            patience.note_stopped(patience.limit()).unwrap();
        }
        assert!(patience.wasted < 130_000_000);
        patience.note_ended(900);
        assert_eq!(patience.limit(), 3600);
        assert!((0..300_000).any(|_| patience.note_stopped(3600).is_err()));
    }
}
