//! Proves that the array which reaches a sort holds independent draws of one law.
//!
//! All of these must hold:
//!
//! - One loop fills the array. It is left only by its test, which constants decide.
//! - Each round stores at one position, on every path, and each position has one round.
//! - What a round stores, and whether it ends, depends on nothing that the loop writes.
//! - Every run comes to the sort from that loop, once, with the array at most copied whole.
//! - Nothing but the sort reads the array, or anything else that the loop left to chance.

use std::ops::Range;

use super::PoolLaw;
use super::rounds::{Rounds, offsets};
use super::spans::{self, Cut, overlap};
use crate::engine::Context;
use crate::engine::analysis::{Slicing, apply_ranges, live_before, slice, step, written_in};
use crate::engine::code::{Builder, Code, Effect, Instr, Law, Op, Pc, Slot, Slots};
use crate::limits::Exhausted;
use crate::number::Interval;

/// One round of the loop. Its result is what it stores.
pub struct Die {
    pub code: Code,
    /// The slots that its law depends on.
    pub inputs: Vec<Slot>,
}

impl Die {
    /// Slices its code, and gives what is known of its faces.
    pub fn analyse(&mut self, context: &mut Context) -> Result<Interval, Exhausted> {
        slice(&mut self.code, Slicing::On, None, &mut context.meter)?;
        // Ranges would take every input for 0.
        if !self.inputs.is_empty() {
            return Ok(Interval::ALL);
        }
        let ranges = apply_ranges(&mut self.code.clone(), &context.pool, &mut context.meter)?;
        Ok(ranges.result.map_or(Interval::ALL, |words| words[0]))
    }
}

/// The sort has been made to read no array. If it is of a pool, a draw of the first face now stands
/// in its place, and the sort follows. From then on, the die's inputs are seen to be read.
pub fn die_of(
    code: &mut Code,
    sort: Pc,
    array: Slots,
    context: &mut Context,
) -> Result<Option<Die>, Exhausted> {
    let Some((fill, array)) = find_loop(code, sort, array) else { return Ok(None) };
    let mut body = code.extract(&(fill.start.following()..Pc(fill.end.0 - 1)));
    let Some(known) = Rounds::follow(code, fill.start, &mut body, array, context)? else {
        return Ok(None);
    };
    let mut die = one_round(body, array);
    let inputs = live_before(&mut die, &[Pc(0)], &mut context.meter)?.remove(0);
    let mut changing = written_in(code.between(&(fill.start..sort)), die.slots.len());
    changing.insert(die.result[0].index());
    if !inputs.is_disjoint(&changing) {
        return Ok(None);
    }
    let die = Die { code: die, inputs: inputs.ones().map(Slot::new).collect() };
    draw_first_face(code, sort, array.len(), &die.inputs, context);
    let written = written_in(code.between(&fill), code.slots.len());
    let live = live_before(code, &[fill.end], &mut context.meter)?.remove(0);
    let is_known = |slot| known.get(Slot::new(slot)).is_some();
    Ok(written.intersection(&live).all(is_known).then_some(die))
}

/// The draw has yet to be told its die and its order.
fn draw_first_face(code: &mut Code, sort: Pc, dice: usize, inputs: &[Slot], context: &mut Context) {
    let mut build = Builder::new(&mut context.pool, context.instance);
    let count = build.int(dice as i64);
    let loads = inputs.iter().map(|&slot| build.load(slot, false));
    let operands = [count].into_iter().chain(loads).collect();
    let law = Law::Pool(PoolLaw::First { die: 0, from_top: false });
    let effect = Effect::Draw { slot: code.add_slot(false), law, may_fault: true };
    let own = code.at(sort).clone();
    let cut = Cut { end: sort.following(), exit: own.next };
    let (formula, node) = (build.take(), own.node);
    let draw = Instr { formula, effect, operands, next: Pc(1), node, ..Instr::default() };
    spans::splice(code, sort, cut, &[draw, Instr { next: Pc(2), ..own }]);
}

/// The loop that last wrote the array, and the slots in which it did.
fn find_loop(code: &Code, sort: Pc, mut array: Slots) -> Option<(Range<Pc>, Slots)> {
    let mut copies = vec![sort];
    let store = loop {
        let writes = |pc: &Pc| code.at(*pc).writes().any(|slots| overlap(slots, array));
        let pc = (0..copies.last()?.0).rev().map(Pc).find(writes)?;
        match copied_from(code.at(pc), array) {
            Some(source) => array = source,
            None => break pc,
        }
        copies.push(pc);
    };
    let mut loops = code.positions(Pc(0)..store).filter_map(|(pc, own)| Some(pc..own.heads?.end));
    let fill = loops.find(|own| store < own.end && own.end <= sort)?;
    let (head, repeat) = (code.at(fill.start), Pc(fill.end.0 - 1));
    let is_tested_first = matches!(head.effect, Effect::Branch(exit) if exit == fill.end)
        && head.next == fill.start.following()
        && head.sets.is_empty();
    let stays = |instr: &Instr| instr.successors().all(|next| fill.start < next && next <= repeat);
    let body = code.between(&(fill.start.following()..repeat));

    // No run gets past the loop's head, or past a copy, by a jump.
    let is_entered = |(from, instr): (Pc, &Instr), passed: Pc| {
        !(passed..sort).contains(&from) && instr.successors().any(|to| passed < to && to <= sort)
    };
    let is_passed = |&pc: &Pc| !code.all_positions().any(|own| is_entered(own, pc));
    let is_repeated = |&pc: &Pc| {
        code.positions(fill.end..pc.following())
            .any(|(_, instr)| instr.heads.is_some_and(|own| own.end > pc))
    };
    let is_straight = copies.iter().all(|pc| *pc >= fill.end && is_passed(pc) && !is_repeated(pc));
    (is_tested_first && body.iter().all(stays) && is_straight && is_passed(&fill.start))
        .then_some((fill, array))
}

fn copied_from(instr: &Instr, array: Slots) -> Option<Slots> {
    let sets = || instr.sets.iter().filter(|(slot, _)| overlap((*slot).into(), array));
    let is_whole = sets().map(|(slot, _)| *slot).eq(array.iter());
    let source = spans::consecutive(sets().map(|(_, term)| instr.formula[term.index()].op));
    source.filter(|_| is_whole && matches!(instr.effect, Effect::None))
}

/// The body with one new slot in place of its element, and without the loop's counters.
fn one_round(mut body: Code, array: Slots) -> Code {
    let element = body.add_slot(false);
    body.result = vec![element];
    let written: Vec<_> = body.instrs.iter().flat_map(Instr::writes).collect();
    let is_counter = |instr: &Instr| {
        let &[(slot, _)] = &instr.sets[..] else { return false };
        let writers = written.iter().filter(|&&slots| overlap(slots, slot.into()));
        matches!(instr.effect, Effect::None) && step(instr, slot).is_some() && writers.count() == 1
    };
    for instr in &mut body.instrs {
        // Whatever else reads a counter now makes it an input, and the pool is declined.
        if is_counter(instr) {
            instr.sets.clear();
            instr.formula.clear();
        }
        let mut checks = offsets(instr, array).unwrap_or_default();
        for node in instr.formula.iter_mut().filter(|node| node.op == Op::Element(array)) {
            node.op = Op::Load(element);
            node.args.clear();
        }
        if matches!(instr.effect, Effect::Store(slots) if slots == array) {
            instr.sets.push((element, instr.operands[1]));
            (instr.effect, instr.operands) = Default::default();
        }
        // Every offset folded to a constant, and the loop itself still checks them.
        while let Some(term) = checks.pop() {
            let node = &mut instr.formula[term.index()];
            if std::mem::take(&mut node.may_fault) {
                checks.extend(&node.args);
            }
        }
        instr.prune();
    }
    body
}
