//! Remembers the table of each callee, and follows recursion.
//!
//! **Depth.** Engines nest only a few levels. A call below that is *postponed*: it stays on an
//! explicit stack with its callers, their engines are cancelled, and the outermost call works
//! through the stack from the top. A caller that is started again finds its callee's table ready.
//!
//! **No last level.** In rounded numbers, a call that is still open, or lies more levels down than
//! the depth, gets its latest table, in which at first everything is unexplored. Whatever leans on
//! such a table is *provisional*, and is worked out again in the next sweep. This is Kleene's
//! iteration from below, so every table is sound whenever the sweeps stop: no share is too large,
//! and the rest is unexplored.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::listing::Listing;
use super::{Caller, not_exact};
use crate::engine::Stop;
use crate::error::{Error, ErrorKind};
use crate::limits::{Exhausted, Reservation};
use crate::native::draws::{Callee, MAX_STACK_BYTES, stack_address};
use crate::number::Weight;

const MAX_NESTED: usize = 6;
/// In exact numbers, a recursion with more levels is taken to have no last one.
const MAX_EXACT_LEVELS: usize = 1 << 14;
/// Up to this depth, what does not fit on the stack may well be too rare to matter.
const MODEST_DEPTH: f64 = 1024.0;
/// From this depth on, a table that rounding keeps from improving is an error.
const STALLED_DEPTH: f64 = 256.0;
const ENTRY_BYTES: usize = 512;

pcfg_ir::index_type! {
    CallId;
}

/// Shared by the engines of one question.
#[derive(Clone, Default)]
pub struct Calls(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    /// By callee, and by whether the numbers are exact.
    numbers: FxHashMap<(Callee, bool), CallId>,
    entries: Vec<Entry>,
    /// The open calls, outermost first.
    stack: Vec<CallId>,
    is_postponed: bool,
    /// The engines that are running for callees, and where on the real stack the first began.
    nested: usize,
    stack_base: usize,
    /// Of the call whose engine is innermost, and whether it has leant on a provisional table.
    level: usize,
    has_leant: bool,
    sweep: u64,
    has_progressed: bool,
    /// Whether roundings were traded for unexplored mass while the outermost call was settled.
    has_traded: bool,
}

struct Entry {
    callee: Callee,
    /// The fewest calls by which it has been reached.
    level: usize,
    /// While it is on the stack, the depth that is asked of it.
    open: Option<Option<f64>>,
    latest: Option<Worked>,
    memory: Reservation,
}

struct Worked {
    listing: Result<Rc<Listing>, Error>,
    depth: Option<f64>,
    /// The only sweep for which it holds, if it is provisional or an error.
    sweep: Option<u64>,
}

type Listed = Result<Rc<Listing>, Stop>;

impl Calls {
    pub(super) fn listing(&self, callee: Callee, caller: &mut Caller) -> Listed {
        if self.0.borrow().is_postponed {
            return Err(Exhausted::Cancelled.into());
        }
        if !callee.is_recognisable() {
            return self.unremembered(&callee, caller);
        }
        let mut state = self.0.borrow_mut();
        let call = state.reach(callee, caller);
        if let Some(listed) = state.without_work(call, caller.depth) {
            return listed;
        }
        let is_outermost = state.stack.is_empty();
        state.open(call, caller.depth);
        state.is_postponed = !is_outermost && state.nested >= MAX_NESTED;
        let is_postponed = state.is_postponed;
        drop(state);
        if is_postponed {
            Err(Exhausted::Cancelled.into())
        } else if is_outermost {
            self.settle(call, caller)
        } else {
            self.work_out(call, caller)
        }
    }

    /// Sweeps until the outermost call's table is good enough, or gets no better. Gives the best.
    fn settle(&self, call: CallId, caller: &mut Caller) -> Listed {
        let (depth, mut sweeps) = (caller.depth.unwrap_or(0.0), 0.0);
        let earlier = self.0.borrow().entries[call.index()].listing();
        let mut best = earlier.clone();
        self.0.borrow_mut().has_traded = false;
        loop {
            let listed = self.sweep(call, caller);
            let mut state = self.0.borrow_mut();
            let has_progressed = std::mem::take(&mut state.has_progressed);
            state.sweep += 1;
            sweeps += 1.0;
            let latest = listed?;
            let is_better = |old: &Rc<Listing>| latest.unexplored().exceeds(&old.unexplored());
            let listing = best.filter(is_better).unwrap_or(latest);
            let may_improve = state.entries[call.index()].is_provisional() && has_progressed;
            if may_improve && sweeps < depth && listing.unexplored().log2() >= -depth {
                best = Some(listing);
                state.open(call, caller.depth);
                continue;
            }
            let gain = earlier.map(|old| old.unexplored().log2() - listing.unexplored().log2());
            if state.has_traded && depth >= STALLED_DEPTH && gain.is_some_and(|bits| bits < 1.0) {
                return Err(too_rounded(&listing));
            }
            let settled = Worked { listing: Ok(listing.clone()), depth: caller.depth, sweep: None };
            state.record(call, settled);
            return Ok(listing);
        }
    }

    /// Works through the stack, until it is empty.
    fn sweep(&self, outermost: CallId, caller: &mut Caller) -> Listed {
        loop {
            let top = self.0.borrow().stack.last().copied().unwrap_or(outermost);
            let listed = self.work_out(top, caller);
            let mut state = self.0.borrow_mut();
            let was_postponed = std::mem::take(&mut state.is_postponed);
            if !was_postponed && (top == outermost || matches!(listed, Err(Stop::Exhausted(..)))) {
                while !state.stack.is_empty() {
                    state.close();
                }
                return listed;
            }
        }
    }

    /// Runs an engine for the call on top of the stack, and closes it unless it is postponed.
    fn work_out(&self, call: CallId, caller: &mut Caller) -> Listed {
        let (callee, level, depth) = {
            let entry = &self.0.borrow().entries[call.index()];
            (entry.callee.clone(), entry.level, entry.open.flatten())
        };
        let mut caller = Caller { depth, meter: &mut *caller.meter, ..*caller };
        let (listed, has_leant) = self.nest(&callee, level, &mut caller);
        let mut state = self.0.borrow_mut();
        if state.is_postponed {
            return Err(Exhausted::Cancelled.into());
        }
        state.close();
        let listing = match listed {
            Ok(listing) => Ok(listing),
            Err(Stop::Failed(error)) => Err(*error),
            Err(stop) => return Err(stop),
        };
        let sweep = (has_leant || listing.is_err()).then_some(state.sweep);
        state.record(call, Worked { listing: listing.clone(), depth, sweep });
        caller.meter.admit(state.entries.len(), 0)?;
        Ok(listing?)
    }

    /// Also gives whether the table is provisional.
    fn nest(&self, callee: &Callee, level: usize, caller: &mut Caller) -> (Listed, bool) {
        let mut state = self.0.borrow_mut();
        if state.nested == 0 {
            state.stack_base = stack_address();
        }
        state.nested += 1;
        let outer_level = std::mem::replace(&mut state.level, level);
        let outer_has_leant = std::mem::take(&mut state.has_leant);
        drop(state);
        let listed = Listing::of(callee, caller);
        let mut state = self.0.borrow_mut();
        let has_leant = state.has_leant;
        state.nested -= 1;
        state.level = outer_level;
        state.has_leant |= outer_has_leant;
        let provisional = listed.as_ref().ok().filter(|_| has_leant);
        let traded = provisional.and_then(Listing::without_piled_roundings);
        state.has_traded |= traded.is_some();
        state.has_progressed |= traded.is_some();
        (traded.map_or(listed, Ok).map(Rc::new), has_leant)
    }

    /// A call that could not be found again cannot be postponed either, so it takes real stack.
    fn unremembered(&self, callee: &Callee, caller: &mut Caller) -> Listed {
        let State { level, nested, stack_base, .. } = *self.0.borrow();
        let has_room = nested == 0 || stack_base.abs_diff(stack_address()) < MAX_STACK_BYTES;
        match caller.depth {
            Some(depth) if level as f64 >= depth || (!has_room && depth <= MODEST_DEPTH) => {
                Ok(Rc::new(Listing::unknown()))
            }
            Some(_) | None if has_room => self.nest(callee, level + 1, caller).0,
            Some(_) | None => {
                let what = "this recursion is too deep for a model whose arguments cannot be \
                            compared; derive `PartialEq`, `Eq` and `Hash` for them";
                Err(Error::new(ErrorKind::Limit, what).into())
            }
        }
    }
}

fn too_rounded(listing: &Listing) -> Stop {
    let what = format!(
        "rounding leaves {:.0e} of this recursion unexplored; ask `bounds(width)` for a larger width",
        listing.unexplored().to_f64()
    );
    Error::new(ErrorKind::Precision, what).into()
}

impl Entry {
    fn listing(&self) -> Option<Rc<Listing>> {
        self.latest.as_ref().and_then(|worked| worked.listing.clone().ok())
    }

    fn is_provisional(&self) -> bool {
        self.latest.as_ref().is_some_and(|worked| worked.sweep.is_some())
    }
}

impl State {
    fn reach(&mut self, callee: Callee, caller: &Caller) -> CallId {
        let (level, next) = (self.level + 1, CallId::new(self.entries.len()));
        let call = *self.numbers.entry((callee.clone(), caller.depth.is_none())).or_insert(next);
        if call == next {
            let mut memory = caller.meter.reservation();
            memory.resize(ENTRY_BYTES);
            self.entries.push(Entry { callee, level, open: None, latest: None, memory });
        }
        let entry = &mut self.entries[call.index()];
        self.has_progressed |= level < entry.level;
        entry.level = entry.level.min(level);
        call
    }

    /// What stands for a call that need not, or must not, be worked out now.
    fn without_work(&mut self, call: CallId, depth: Option<f64>) -> Option<Listed> {
        let entry = &self.entries[call.index()];
        if let Some(worked) = &entry.latest {
            let is_whole = worked.listing.as_ref().is_ok_and(|all| all.unexplored().is_zero());
            if is_whole || (worked.depth >= depth && worked.sweep.is_none_or(|at| at == self.sweep))
            {
                self.has_leant |= !is_whole && worked.sweep.is_some();
                return Some(worked.listing.clone().map_err(Stop::from));
            }
        }
        match depth {
            None if entry.open.is_some() => Some(Err(not_exact(
                "this call repeats its own arguments, so the recursion has no last level",
            ))),
            None if self.stack.len() >= MAX_EXACT_LEVELS => Some(Err(not_exact(&format!(
                "the recursion has no last level among its first {MAX_EXACT_LEVELS}"
            )))),
            Some(depth) if entry.open.is_some() || entry.level as f64 > depth.max(1.0) => {
                self.has_leant = true;
                Some(Ok(entry.listing().unwrap_or_else(|| Rc::new(Listing::unknown()))))
            }
            Some(_) | None => None,
        }
    }

    fn open(&mut self, call: CallId, depth: Option<f64>) {
        self.entries[call.index()].open = Some(depth);
        self.stack.push(call);
    }

    fn close(&mut self) {
        if let Some(call) = self.stack.pop() {
            self.entries[call.index()].open = None;
        }
    }

    fn record(&mut self, call: CallId, worked: Worked) {
        let entry = &mut self.entries[call.index()];
        if let Ok(listing) = &worked.listing {
            let earlier = entry.listing();
            self.has_progressed |=
                earlier.is_none_or(|earlier| earlier.unexplored().exceeds(&listing.unexplored()));
            entry.memory.resize(ENTRY_BYTES + listing.bytes());
        }
        entry.latest = Some(worked);
    }
}
