//! Proves that a loop has infinitely many stores, from one path that was seen.
//!
//! If the path takes a store `s` to `s + d`, and symbolic execution shows that it takes every
//! `s + n d` to the next, then runs reach them all.

use std::ops::Range;

use pcfg_ir::BinaryOp;

use crate::engine::analysis::Env;
use crate::engine::code::{Code, Op, Pc, Slot};
use crate::engine::symbolic::{
    Cell, End, Focus, Form, GIVE_UP, Generator, Point, Rounds, Store, Value, attempt,
};
use crate::engine::{Context, Stop};
use crate::limits::{Exhausted, Meter};
use crate::number::Interval;

/// Stretches are tried that end at so many of a path's last stores, and so many for each.
const MAX_ENDS: usize = 3;
const MAX_STRETCHES: usize = 12;
/// For each stretch.
const WORK: u64 = 500_000;
/// With longer strides, an overflow may end the loop before a budget does.
const MAX_STRIDE: u64 = 1 << 10;

/// Each store of the path can follow the one before it in one round.
pub fn is_endless(
    code: &Code,
    span: &Range<Pc>,
    path: &[(Pc, Store)],
    context: &mut Context,
) -> Result<bool, Stop> {
    let code = without_tally(code, span, &mut context.meter)?;
    let local = |(head, store): &(Pc, Store)| {
        let own = store.iter().filter(|(slot, _)| slot.index() >= Slot::RESERVED);
        (Pc(head.0 - span.start.0), own.map(|(slot, value)| (slot, value.clone())).collect())
    };
    let path: Vec<_> = path.iter().map(local).collect();
    for last in (0..path.len()).rev().take(MAX_ENDS) {
        for first in
            (0..last).rev().filter(|&first| path[first].0 == path[last].0).take(MAX_STRETCHES)
        {
            if attempt(context, WORK, |context| repeats(&code, &path[first..=last], context))?
                .is_some()
            {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Nothing reads the tally, so it has no bearing on where a run goes.
fn without_tally(code: &Code, span: &Range<Pc>, meter: &mut Meter) -> Result<Code, Exhausted> {
    let mut code = code.extract(span);
    for instr in &mut code.instrs {
        meter.spend(instr.bytes())?;
        instr.sets.retain(|(slot, _)| slot.index() >= Slot::RESERVED);
        let sums = instr
            .formula
            .iter_mut()
            .filter(|node| matches!(node.op, Op::Fraction(BinaryOp::Add | BinaryOp::Mul)));
        sums.for_each(|node| node.may_fault = false);
        instr.prune();
    }
    Ok(code)
}

/// Each slot as a form of how often the path has been gone through.
fn along(code: &Code, first: &Store, last: &Store) -> Result<Store, Stop> {
    let moved = |(slot, _): (Slot, &Value)| {
        let (Value::Word(from), Value::Word(to)) = (first.get(slot), last.get(slot)) else {
            return Err(GIVE_UP);
        };
        if from.abs_diff(to) > if code.slots[slot.index()].fraction { 0 } else { MAX_STRIDE } {
            return Err(GIVE_UP);
        }
        Ok((slot, Value::of(Form::of_unknown(0, 1).times(to - from).shifted(from))))
    };
    first.iter().chain(last.iter()).map(moved).collect()
}

fn after(store: &Store, turns: &Form) -> Store {
    let value = |own: &Value| {
        own.form(1).map_or(Value::Vague, |form| Value::of(form.after(std::slice::from_ref(turns))))
    };
    store.iter().map(|(slot, own)| (slot, value(own))).collect()
}

fn repeats(code: &Code, path: &[(Pc, Store)], context: &mut Context) -> Result<(), Stop> {
    let (turns, none) = (Form::of_unknown(0, 1), Form::of_constant(0, 1));
    let mut store = along(code, &path[0].1, &path[path.len() - 1].1)?;
    let wanted = after(&store, &turns.shifted(1));
    if wanted == store {
        return Err(GIVE_UP);
    }
    let env = Env::new(code.slots.len(), Interval::ALL);
    let mut rounds = Rounds::new(code, Pc(0)..code.end(), env, Focus::Far, context);
    let cell = Cell::everything(1).cut(&turns).ok_or(GIVE_UP)?;
    for ((from, _), (to, seen)) in path.iter().zip(&path[1..]) {
        let mut cases = rounds.from(Point::Before(*from), &store, &cell, context)?;
        let case =
            cases.pop().filter(|case| case.cell.contains(&Generator::of_point([0].into_iter())));

        let follows = |end| match end {
            End::At(point, next) if point == Point::Before(*to) && after(&next, &none) == *seen => {
                Some(next)
            }
            End::At(..) | End::Out => None,
        };
        store = case.ok_or(GIVE_UP)?.ends.into_keys().find_map(follows).ok_or(GIVE_UP)?;
    }
    if store == wanted { Ok(()) } else { Err(GIVE_UP) }
}
