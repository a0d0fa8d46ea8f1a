//! Runs a piece once for each sequence of choices.
//!
//! The sequences form a tree, which is walked depth first. A piece is pure, so replaying the
//! choices on a path leads to the same next choice. Every path ends in an output, a loss or a cut,
//! so the shares add up to 1. A fault on any path is the fault of the whole law, since every path
//! has positive probability. This is Goodman and Stuhlmüller's enumeration, with replay in place
//! of continuations.

use pcfg_ir::PieceId;
use rustc_hash::FxHashMap;

use super::options::Options;
use super::{Caller, Shares, not_exact, row_bytes};
use crate::engine::Stop;
use crate::engine::table::Numbers;
use crate::error::{Error, ErrorKind};
use crate::instance::Data;
use crate::limits::{Reservation, cost};
use crate::native::Pieces;
use crate::native::draws::Fate;
use crate::native::draws::choice::Choice;
use crate::native::draws::replay::{Replayed, replay};

/// A run with no more choices than this is never cut, so that a small finite law is whole.
const FEW_CHOICES: usize = 16;
/// In exact numbers, a run with more choices than this is taken to have no end.
const MAX_EXACT_CHOICES: usize = 2048;
/// The rounds and calls of one run. The meter is not heard meanwhile, and one step is a few units.
const STEP_LIMITS: (u64, u64) = (1 << 17, 1 << 28);
const STEP_WORK: u64 = 4;
const RUN_WORK: usize = 300;
const UNWINDING_WORK: usize = 3000;
/// The lines of a callee's error that are kept, innermost first.
const MAX_LINES: usize = 12;

/// A choice on the current path.
struct Fork<N> {
    options: Options<N>,
    taken: usize,
    /// Of the path up to and with the option that is taken.
    weight: N,
    _memory: Reservation,
}

struct Walk<'a, N> {
    pieces: Pieces<'a>,
    path: Vec<Fork<N>>,
    /// The value that each fork has taken.
    script: Vec<Data>,
    law: Shares<Vec<Data>, N>,
    rows: FxHashMap<Vec<Data>, usize>,
    memory: Reservation,
}

/// The outputs are in order of first appearance. Whatever a run does wrong is a [`Stop::Fault`].
pub(in crate::engine) fn law_of_piece<N: Numbers>(
    pieces: Pieces,
    piece: PieceId,
    arguments: &[Data],
    caller: &mut Caller,
) -> Result<Shares<Vec<Data>, N>, Stop> {
    let mut walk = Walk {
        pieces,
        path: Vec::new(),
        script: Vec::new(),
        law: Shares::of(Vec::new()),
        rows: FxHashMap::default(),
        memory: caller.meter.reservation(),
    };
    loop {
        match walk.run(piece, arguments, caller) {
            Ok(Path::Unfinished) => {}
            Ok(Path::Finished) if walk.advance() => {}
            Ok(Path::Finished) => return Ok(walk.law),
            Err(Stop::Failed(error)) => {
                let text = error.to_string();
                let lines: Vec<_> = text.lines().take(MAX_LINES).collect();
                return Err(pieces.fault(error.kind(), &lines.join("\n")).into());
            }
            Err(stop) => return Err(stop),
        }
    }
}

#[derive(PartialEq)]
enum Path {
    Finished,
    Unfinished,
}

impl<N: Numbers> Walk<'_, N> {
    fn weight(&self) -> N {
        self.path.last().map_or_else(N::one, |fork| fork.weight.clone())
    }

    /// Follows the current path, and extends it by the choices that come next.
    fn run(&mut self, piece: PieceId, inputs: &[Data], caller: &mut Caller) -> Result<Path, Stop> {
        let (native, mut outputs) = (self.pieces.native, Vec::new());
        let step_limit =
            (caller.meter.work_left() / STEP_WORK + 1).clamp(STEP_LIMITS.0, STEP_LIMITS.1);
        let work_before = native.work();
        let Replayed { fate, new_choices, steps } =
            replay(&mut self.script, step_limit, || native.call(piece, inputs, &mut outputs));
        let own_work = (native.work() - work_before + STEP_WORK * steps) as usize;
        let ending = if matches!(fate, Some(Fate::Accepted(()))) { 0 } else { UNWINDING_WORK };
        caller.meter.spend(RUN_WORK + 16 * self.script.len() + own_work + ending)?;
        for choice in new_choices {
            if self.extend(choice, caller)? == Path::Finished {
                return Ok(Path::Finished);
            }
        }
        let limit = |what: String| Err(Error::new(ErrorKind::Limit, what).into());
        match fate {
            None => return Ok(Path::Unfinished),
            Some(Fate::Accepted(())) => self.accept(outputs, caller)?,
            Some(Fate::Rejected) => self.law.rejected.add(&self.weight()),
            Some(Fate::Stopped) => {
                return limit(format!("one run of this Rust code took over {steps} steps"));
            }
            Some(Fate::TooDeep) if caller.depth.is_none() && self.path.len() > FEW_CHOICES => {
                return Err(no_end());
            }
            Some(Fate::TooDeep) => {
                return limit("the recursion is too deep for the stack".to_owned());
            }
            Some(Fate::Fault(fault)) => return Err(fault.into()),
            Some(Fate::Panicked(panic)) => return Err(self.pieces.panicked(&panic).into()),
            Some(Fate::Failed(error)) => return Err(error.into()),
        }
        Ok(Path::Finished)
    }

    /// Takes the first option of a new choice, unless the path ends before it.
    fn extend(&mut self, choice: Choice, caller: &mut Caller) -> Result<Path, Stop> {
        let before = self.weight();
        match caller.depth {
            Some(depth) if self.path.len() >= FEW_CHOICES && before.log2() < -depth => {
                self.law.unexplored.add(&before);
                return Ok(Path::Finished);
            }
            None if self.path.len() >= MAX_EXACT_CHOICES => return Err(no_end()),
            Some(_) | None => {}
        }
        let options = Options::<N>::of(choice, caller)?;
        if let Options::Listed(shares) = &options {
            for (total, share) in [
                (&mut self.law.rejected, &shares.rejected),
                (&mut self.law.diverged, &shares.diverged),
                (&mut self.law.unexplored, &shares.unexplored),
            ] {
                if !share.is_zero() {
                    total.add(&before.times(share));
                }
            }
        }
        let Some((value, chance)) = options.get(0) else { return Ok(Path::Finished) };
        let weight = before.times(chance);
        let _memory = caller.meter.reserve(options.bytes() + row_bytes(&[], &weight))?;
        self.script.push(value);
        self.path.push(Fork { options, taken: 0, weight, _memory });
        Ok(Path::Unfinished)
    }

    fn accept(&mut self, outputs: Vec<Data>, caller: &mut Caller) -> Result<(), Stop> {
        let weight = self.weight();
        let bytes = row_bytes(&outputs, &weight);
        caller.meter.spend(bytes / 4 + cost::reduction(weight.words(), weight.words()))?;
        if let Some(&row) = self.rows.get(&outputs) {
            self.law.values[row].1.add(&weight);
        } else {
            self.memory.grow(2 * bytes);
            self.rows.insert(outputs.clone(), self.law.values.len());
            self.law.values.push((outputs, weight));
        }
        Ok(caller.meter.admit(self.rows.len(), self.pieces.native.bytes())?)
    }

    /// Moves to the next path, if there is one.
    fn advance(&mut self) -> bool {
        while let Some(mut fork) = self.path.pop() {
            self.script.pop();
            fork.taken += 1;
            if let Some((value, chance)) = fork.options.get(fork.taken) {
                fork.weight = self.weight().times(chance);
                self.script.push(value);
                self.path.push(fork);
                return true;
            }
        }
        false
    }
}

fn no_end() -> Stop {
    not_exact("this Rust code seems to have runs with any number of draws")
}
