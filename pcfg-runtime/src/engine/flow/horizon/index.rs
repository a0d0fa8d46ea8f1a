//! For how many rounds a loop's index cannot affect what a round does.
//!
//! The body may only add a constant to the index, in one place, and compare it with values that
//! the loop never changes. Until the index reaches one of those, each comparison keeps its truth.

use pcfg_ir::{BinaryOp, Integer};

use crate::engine::analysis::{controls, written_in};
use crate::engine::code::{Code, Instr, Op, Pc, Slot, Term};
use crate::engine::table::{Numbers, Table};

pub struct Index {
    pub slot: Slot,
    pub step: i64,
    repeat: Pc,
    /// The type that must hold it.
    integer: Option<Integer>,
    marks: Vec<Mark>,
}

/// What the index is compared with.
enum Mark {
    Constant(i64),
    Slot(Slot),
}

/// Rounds that are all alike.
pub struct Stretch {
    pub repeat: Pc,
    pub slot: Slot,
    pub rounds: u64,
    /// The index before them, after one of them, and after all.
    pub first: i64,
    pub second: i64,
    pub last: i64,
}

/// An instruction's addition to the index.
struct Advance {
    step: i64,
    integer: Option<Integer>,
    /// The addition, and what is assigned: that, or the check of its type.
    terms: [Term; 2],
}

impl Index {
    /// The index of the loop that repeats here, if the body does nothing else with it.
    pub fn of(code: &Code, repeat: Pc) -> Option<Self> {
        let (head, end) = (code.at(repeat).next, repeat.following());
        if code.between(&(head..end)).iter().any(|instr| instr.solved_loop().is_some()) {
            return None;
        }
        let tested = controls(code, head, end).into_iter().flatten();
        tested
            .filter(|slots| slots.len() == 1)
            .find_map(|slots| Self::in_slot(code, repeat, slots.first))
    }

    fn in_slot(code: &Code, repeat: Pc, slot: Slot) -> Option<Self> {
        let head = code.at(repeat).next;
        let body = code.between(&(head..repeat.following()));
        let writes = |instr: &Instr| {
            instr.writes().filter(|own| own.indices().contains(&slot.index())).count()
        };
        if body.iter().map(writes).sum::<usize>() != 1 {
            return None;
        }
        let at = body.iter().position(|instr| writes(instr) == 1)?;
        let mut inner_loops = body[..=at].iter().skip(1).filter_map(|instr| instr.heads);
        if inner_loops.any(|inner| inner.end.index() > head.index() + at) {
            return None;
        }
        let advance = Advance::of(&body[at], slot)?;
        let mut marks = Vec::new();
        for (position, instr) in body.iter().enumerate() {
            let sums = if position == at { &advance.terms[..] } else { &[] };
            marks.extend(marks_in(instr, slot, sums)?);
        }
        let written = written_in(body, code.slots.len());
        let moves =
            |mark: &Mark| matches!(mark, Mark::Slot(other) if written.contains(other.index()));
        let Advance { step, integer, .. } = advance;
        (!marks.iter().any(moves)).then_some(Self { slot, step, repeat, integer, marks })
    }

    /// The rounds after which the index is still short of every mark ahead of it.
    pub fn stretch<N: Numbers>(&self, table: &Table<N>) -> Option<Stretch> {
        let first = table.column(self.slot).same()?;
        let mut distances = Vec::new();
        for mark in &self.marks {
            let value = match *mark {
                Mark::Constant(value) => value,
                Mark::Slot(slot) => table.column(slot).same()?,
            };
            if value == first || (value > first) == (self.step > 0) {
                distances.push(value.abs_diff(first));
            }
        }
        let rounds = distances.into_iter().min()?.checked_sub(1)? / self.step.unsigned_abs();
        let last = i128::from(first) + i128::from(rounds) * i128::from(self.step);
        let (second, last) = (first.checked_add(self.step)?, i64::try_from(last).ok()?);
        let fits = self.integer.is_none_or(|integer| integer.holds(last));
        let Self { repeat, slot, .. } = *self;
        // An index of 0 may lose its column, and then could leave the loop unseen.
        (fits && rounds > 0 && second != 0).then_some(Stretch {
            repeat,
            slot,
            rounds,
            first,
            second,
            last,
        })
    }
}

impl Advance {
    fn of(instr: &Instr, slot: Slot) -> Option<Self> {
        let node = |term: Term| &instr.formula[term.index()];
        let &(_, assigned) = instr.sets.iter().find(|(own, _)| *own == slot)?;
        let (sum, integer) = match node(assigned).op {
            Op::Fit(integer) => (node(assigned).args[0], Some(integer)),
            _ => (assigned, None),
        };
        let &[left, right] = &node(sum).args[..] else { return None };
        let (loaded, step) = match (node(sum).op, node(left).op, node(right).op) {
            (Op::Int(BinaryOp::Add), Op::Load(loaded), Op::Const(step))
            | (Op::Int(BinaryOp::Add), Op::Const(step), Op::Load(loaded)) => (loaded, step),
            (Op::Int(BinaryOp::Sub), Op::Load(loaded), Op::Const(step)) => {
                (loaded, step.checked_neg()?)
            }
            _ => return None,
        };
        (loaded == slot && step != 0).then_some(Self { step, integer, terms: [sum, assigned] })
    }
}

/// What an instruction compares the index with, or `None` if it has any other use for it but `sums`.
fn marks_in(instr: &Instr, slot: Slot, sums: &[Term]) -> Option<Vec<Mark>> {
    use BinaryOp::{Eq, Ge, Gt, Le, Lt, Ne};
    let op = |term: Term| instr.formula[term.index()].op;
    let is_index = |term: Term| op(term) == Op::Load(slot);
    let shows_index = |term: Term| is_index(term) || sums.contains(&term);
    let assigned = instr.sets.iter().filter(|(own, _)| *own != slot).map(|&(_, term)| term);
    if assigned.chain(instr.operands.iter().copied()).any(shows_index) {
        return None;
    }
    let mut marks = Vec::new();
    for (term, node) in (0..).map(Term).zip(&instr.formula) {
        let reads = node.slots().is_some_and(|slots| slots.indices().contains(&slot.index()));
        if (reads && !is_index(term)) || node.guard.is_some_and(shows_index) {
            return None;
        }
        if sums.contains(&term) || !node.inputs().any(shows_index) {
            continue;
        }
        let other = match (node.op, &node.args[..]) {
            (Op::Int(Eq | Ne | Lt | Le | Gt | Ge), &[left, right]) if is_index(left) => right,
            (Op::Int(Eq | Ne | Lt | Le | Gt | Ge), &[left, right]) if is_index(right) => left,
            _ => return None,
        };
        marks.push(match op(other) {
            Op::Const(value) => Mark::Constant(value),
            Op::Load(other) => Mark::Slot(other),
            _ => return None,
        });
    }
    Some(marks)
}
