//! Turns what an instruction does to a whole array into loops that come before it.

use fixedbitset::FixedBitSet;

use super::{MAX_PINS, Sketcher};
use crate::engine::analysis::ranges_of;
use crate::engine::bags::Setback;
use crate::engine::bags::lanes::Lane;
use crate::engine::bags::layout::append;
use crate::engine::bags::reduction::{Reduction, count_terms};
use crate::engine::bags::template::Template;
use crate::engine::code::{Code, Effect, Instr, Node, Op, Pc, Slot, Term};
use crate::number::Interval;

/// The most reductions that are tried in one instruction.
const MAX_TRIED: usize = 64;

/// The values that an instruction gives to most positions of a lane.
struct Assignment {
    lane: Lane,
    positions: Vec<usize>,
    values: Vec<Term>,
}

impl Sketcher<'_> {
    /// Leaves a load of each reduction's total in its place.
    pub(super) fn roll_reductions(&mut self, pc: Pc, instr: &mut Instr) -> Result<(), Setback> {
        let length = self.sketch.group.length;
        if self.loads(instr) < length {
            return Ok(());
        }
        let ranges = ranges_of(&instr.formula, &self.sketch.ever, self.pool);
        let (mut counts, mut tried) = (count_terms(&instr.formula), 0);
        for root in (0..instr.formula.len()).map(Term::new) {
            let found = Reduction::at(&instr.formula, root, counts[root.index()], length);
            let Some(reduction) = found else { continue };
            tried += 1;
            if tried > MAX_TRIED {
                return Err(Setback::Spoilt(pc));
            }
            let fraction = instr.formula[root.index()].fraction;
            let total = self.sketch.add_slot(fraction, ranges[root.index()].hull(ZERO));
            let counter = self.add_counter();
            let mut template = Template::new(&self.sketch, &instr.formula, counter);
            let round = reduction.round(&mut template, (total, length), &ranges, self.pool);
            let Some((neutral, next)) = round else { continue };
            if !self.is_about_group(pc, &template.lanes)? {
                continue;
            }
            let body = template.assignments([(total, next)]);
            let covered: Vec<_> = template.covered().chain(reduction.joints).collect();
            covered.iter().for_each(|term| instr.formula[term.index()].may_fault = false);
            let (op, args) = (Op::Load(total), Default::default());
            instr.formula[root.index()] =
                Node { op, args, guard: None, fraction, may_fault: false };
            counts = count_terms(&instr.formula);

            let mut start = Instr::default();
            start.sets.push((total, append(&mut start.formula, Op::Const(neutral), &[], fraction)));
            let body = self.with_constant_indices(body, &mut Vec::new());
            self.for_each_position(counter, start, |this| this.layout.push(body));
        }
        instr.prune();
        Ok(())
    }

    /// Takes out of the instruction each assignment to a whole lane.
    pub(super) fn roll_assignments(
        &mut self,
        code: &Code,
        pc: Pc,
        instr: &mut Instr,
    ) -> Result<(), Setback> {
        let assignments = self.assignments(code, instr);
        if assignments.is_empty() {
            return Ok(());
        }
        let counter = self.add_counter();
        let group = &self.sketch.group;
        let mut template = Template::new(&self.sketch, &instr.formula, counter);
        let (mut sets, mut words) = (Vec::new(), Vec::new());
        for Assignment { lane, positions, values } in assignments {
            let Some(word) = group.word_of(lane) else {
                let mut other = Template::new(&self.sketch, &instr.formula, counter);
                if other.common(values, &positions).is_some() {
                    other.lanes.push(lane);
                    self.is_about_group(pc, &other.lanes)?;
                }
                continue;
            };
            let value = template.common(values, &positions).ok_or(Setback::Spoilt(pc))?;
            // The loop also writes the elements that slicing has left out.
            let mut others = (0..group.length).filter(|at| positions.binary_search(at).is_err());
            let is_harmless = positions.len() == group.length
                || template.added.iter().all(|node| !node.may_fault)
                    && others.all(|at| !is_read(code, lane.at(at), instr.next));
            if !is_harmless || !matches!(instr.effect, Effect::None) {
                return Err(Setback::Spoilt(pc));
            }
            template.lanes.push(lane);
            sets.push((lane.at(0), value));
            words.push(word);
        }
        if !self.is_about_group(pc, &template.lanes)? {
            return Ok(());
        }
        let mut body = template.assignments(sets);
        let covered: Vec<_> = template.covered().collect();
        covered.iter().for_each(|term| instr.formula[term.index()].may_fault = false);
        let is_rolled = |slot| group.find(slot).is_some_and(|(word, _)| words.contains(&word));
        instr.sets.retain(|&mut (slot, _)| !is_rolled(slot));
        instr.prune();
        // What is left comes after the loop, so it must not read what the loop writes.
        let reads_rolled = |node: &Node| match node.op {
            Op::Load(slot) => is_rolled(slot),
            _ => self.sketch.read_word(node).is_some_and(|word| words.contains(&word)),
        };
        if instr.formula.iter().any(reads_rolled) {
            return Err(Setback::Spoilt(pc));
        }
        let index = append(&mut body.formula, Op::Load(counter), &[], false);
        let values = std::mem::take(&mut body.sets).into_iter();
        let mut writes: Vec<_> =
            words.into_iter().zip(values).map(|(word, (_, value))| (word, index, value)).collect();
        let body = self.with_constant_indices(body, &mut writes);
        self.for_each_position(counter, Instr::default(), |this| this.write_in_turn(body, &writes));
        Ok(())
    }

    fn add_counter(&mut self) -> Slot {
        self.sketch.add_slot(false, Interval::new(0.0, self.sketch.group.length as f64))
    }

    fn loads(&self, instr: &Instr) -> usize {
        let is_own = |slot| self.sketch.group.find(slot).is_some();
        instr
            .formula
            .iter()
            .filter(|node| matches!(node.op, Op::Load(slot) if is_own(slot)))
            .count()
    }

    /// Whether all of these lanes are in the group, or none. Otherwise the rest must join it.
    fn is_about_group(&self, pc: Pc, lanes: &[Lane]) -> Result<bool, Setback> {
        let own = lanes.iter().filter(|&&lane| self.sketch.group.word_of(lane).is_some()).count();
        if 0 < own && own < lanes.len() {
            Err(Setback::Ties(pc, lanes.to_vec()))
        } else {
            Ok(own > 0)
        }
    }

    fn assignments(&self, code: &Code, instr: &Instr) -> Vec<Assignment> {
        let group = &self.sketch.group;
        let least = (group.length / 2 + 1).max(group.length.saturating_sub(MAX_PINS));
        if instr.sets.len() < least {
            return Vec::new();
        }
        let mut sets = instr.sets.to_vec();
        sets.sort_by_key(|&(slot, _)| slot);
        let mut seen = FixedBitSet::with_capacity(code.slots.len());
        let mut found = Vec::new();
        for &(slot, _) in &sets {
            let is_new = !seen.contains(slot.index());
            let Some(lane) = group.lane_through(slot, code).filter(|_| is_new) else { continue };
            seen.extend(group.slots_of(lane).map(Slot::index));
            let value = |(position, slot)| {
                let at = sets.binary_search_by_key(&slot, |&(slot, _)| slot).ok()?;
                Some((position, sets[at].1))
            };
            let (positions, values) = group.slots_of(lane).enumerate().filter_map(value).unzip();
            found.push(Assignment { lane, positions, values });
        }
        found.retain(|own| own.positions.len() >= least);
        found
    }
}

const ZERO: Interval = Interval::point(0.0);

/// Whether some path from a position reads a slot before it sets it.
fn is_read(code: &Code, slot: Slot, from: Pc) -> bool {
    let (mut seen, mut pending) = (FixedBitSet::with_capacity(code.instrs.len()), vec![from]);
    while let Some(pc) = pending.pop() {
        let Some(instr) = code.instrs.get(pc.index()).filter(|_| !seen.put(pc.index())) else {
            continue;
        };
        if instr.reads().any(|slots| slots.indices().contains(&slot.index())) {
            return true;
        }
        if instr.sets.iter().all(|&(own, _)| own != slot) {
            pending.extend(instr.successors());
        }
    }
    false
}
