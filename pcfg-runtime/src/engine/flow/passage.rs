//! One passage through a span of code: which table moves next, and what has left.
//!
//! The table at the earliest position moves first. Only the end of a loop jumps back, so all the
//! mass that is bound for a join has reached it, and has been added up, before any leaves it.

use super::Mode;
use super::cutting::Rounds;
use super::pending::{Arrivals, Destination, Pending};
use super::trimming::Trimmed;
use crate::engine::code::{Code, Effect, Pc};
use crate::engine::table::{Numbers, Table};
use crate::limits::{Exhausted, Meter};

pub(super) struct Passage<N: Numbers> {
    pub mode: Mode,
    pub pending: Pending<N>,
    /// The current table came from before its position, not round a loop.
    pub entering: bool,
    pub rounds: Rounds,
    pub trimmed: Trimmed,
    pub end: Pc,
    arrivals: Arrivals<N>,
}

impl<N: Numbers> Passage<N> {
    pub fn new(end: Pc, mode: Mode) -> Self {
        Self {
            mode,
            pending: Pending::new(),
            entering: false,
            rounds: Rounds::default(),
            trimmed: Trimmed::NOTHING,
            end,
            arrivals: Vec::new(),
        }
    }

    /// The table that moves next, given what goes on from the instruction at `from`.
    #[inline]
    pub fn next(
        &mut self,
        from: Pc,
        onward: Option<Table<N>>,
        code: &Code,
        meter: &mut Meter,
    ) -> Result<Option<(Pc, Table<N>)>, Exhausted> {
        let instr = code.at(from);
        self.entering = onward.is_none() || !matches!(instr.effect, Effect::Repeat);
        let place = Destination::At(instr.next);
        let must_wait = self.pending.earliest().is_some_and(|earliest| earliest <= place);
        let mut earliest = match onward {
            Some(table) if must_wait => {
                self.pending.add(place, table, meter)?;
                self.pending.pop(meter)?
            }
            Some(table) => Some((place, table)),
            None => self.pending.pop(meter)?,
        };
        while let Some((place, table)) = earliest {
            match place {
                Destination::At(pc) if pc < self.end => {
                    if self.mode == Mode::Solve || code.at(pc).solved_loop().is_none() {
                        return Ok(Some((pc, table)));
                    }
                    self.pending.add(Destination::Head(pc), table, meter)?;
                }
                Destination::At(_) | Destination::Head(_) | Destination::Lost(_) => {
                    self.arrivals.push((place, table))
                }
            }
            earliest = self.pending.pop(meter)?;
        }
        Ok(None)
    }

    pub fn into_arrivals(self) -> Arrivals<N> {
        self.arrivals
    }
}
