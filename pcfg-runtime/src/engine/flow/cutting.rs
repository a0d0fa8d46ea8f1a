//! When a counted loop may be left before its last round.
//!
//! A counted loop is finite, so it is followed to its end wherever the budget allows: its last
//! rounds may fault, or return a value that no other run does. Runs that are cut off count as
//! unexplored, so no probability is wrong for it. The cut needs both of these:
//!
//! - The runs that are still in the loop weigh next to nothing beside those that have left it.
//! - Finishing would take much of the budget. Or nothing in the program can fault, and those runs
//!   weigh less than any `f64` can show.

use rustc_hash::FxHashMap;

use super::evaluate::evaluate;
use super::passage::Passage;
use super::pending::{Loss, Pending};
use super::{Flow, Mode, Offer};
use crate::engine::analysis::distances_to_bounds;
use crate::engine::code::{Code, Effect, Pc};
use crate::engine::table::{Numbers, Table, Weights};
use crate::engine::{Context, Stop};

/// Rounds, of any loop, between two looks at one loop.
const ROUNDS_PER_LOOK: u64 = 1 << 14;
/// An `f64` is 0 this many bits below 1.
const INVISIBLE_BITS: f64 = 1100.0;

/// Counts a round of the loop that repeats at `pc`, and takes the table if it may be cut off.
#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let look = passage.rounds.count(pc, flow.context.meter.work());
    let (Some(work_per_round), Mode::Solve, Some(depth)) =
        (look, passage.mode, flow.settings.depth)
    else {
        return Ok(Offer::Declined(table));
    };
    let candidate = Candidate { table: &table, repeat: pc, work_per_round };
    if !candidate.may_be_cut(depth, &passage.pending, flow.code, flow.context) {
        return Ok(Offer::Declined(table));
    }
    flow.outlet(&mut passage.pending).lose(Loss::Unexplored, table)?;
    Ok(Offer::Taken)
}

/// The rounds of the counted loops in one passage through some code.
#[derive(Default)]
pub struct Rounds {
    total: u64,
    /// By the position of each loop's `Repeat`.
    since_look: FxHashMap<Pc, SinceLook>,
}

struct SinceLook {
    own_rounds: u64,
    total_then: u64,
    work_then: u64,
}

impl Rounds {
    pub fn total(&self) -> u64 {
        self.total
    }

    /// Leaves out work that later rounds will not repeat.
    pub fn overlook(&mut self, work: u64) {
        self.since_look.values_mut().for_each(|since| since.work_then += work);
    }

    /// Counts a round. If it is time to look at this loop, gives the work that its rounds take.
    #[inline]
    fn count(&mut self, repeat: Pc, work: u64) -> Option<u64> {
        self.total += 1;
        if self.total < ROUNDS_PER_LOOK / 2 {
            return None;
        }
        let fresh = || SinceLook { own_rounds: 0, total_then: self.total, work_then: work };
        let since = self.since_look.entry(repeat).or_insert_with(fresh);
        since.own_rounds += 1;
        if self.total - since.total_then < ROUNDS_PER_LOOK / 2 {
            return None;
        }
        let work_per_round = work.saturating_sub(since.work_then) / since.own_rounds;
        *since = fresh();
        Some(work_per_round)
    }
}

/// A table that is about to go round a counted loop again.
struct Candidate<'a, N: Numbers> {
    table: &'a Table<N>,
    repeat: Pc,
    work_per_round: u64,
}

impl<N: Numbers> Candidate<'_, N> {
    /// Runs that are `depth` bits less likely than others may be left unexplored.
    fn may_be_cut(
        &self,
        depth: f64,
        pending: &Pending<N>,
        code: &Code,
        context: &mut Context,
    ) -> bool {
        let gone = || pending.beyond(self.repeat.following());
        let bits_below = N::sum(gone().map(|table| table.weights.total())).log2()
            - self.table.weights.total().log2();
        if bits_below <= depth {
            return false;
        }
        if bits_below > INVISIBLE_BITS && !can_fault(code) {
            return true;
        }
        let work = self.rounds_left(code, context).saturating_mul(self.work_per_round);
        let meter = &context.meter;
        work > meter.work_left() / 3
            || meter.admit_open(gone().map(Table::len).sum()).is_err()
            || gone().map(Table::bytes).sum::<usize>() > meter.free_bytes() / 32
    }

    fn rounds_left(&self, code: &Code, context: &mut Context) -> u64 {
        let mut fewest = u64::MAX;
        let mut values = Vec::new();
        for distance in
            distances_to_bounds(code, code.at(self.repeat).next, self.repeat.following())
        {
            if evaluate(&distance.formula, self.table, &mut values, context).is_ok() {
                let [counter, bound] = distance.ends.map(|term| &values[term.index()]);
                let rows = 0..self.table.len();
                let longest = rows.map(|row| counter.get(row).abs_diff(bound.get(row))).max();
                fewest = fewest.min(longest.unwrap_or(0) / distance.step);
            }
        }
        fewest
    }
}

fn can_fault(code: &Code) -> bool {
    code.instrs.iter().any(|instr| {
        instr.formula.iter().any(|node| node.may_fault)
            || matches!(instr.effect, Effect::Draw { may_fault: true, .. } | Effect::Score(_))
    })
}
