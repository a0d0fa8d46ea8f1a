//! Code in which a group is only ever used one word at a time, at an index.
//!
//! Each lane is one *summary* slot, which `Element` and `Store` take with the index as their offset.
//! So a sketch cannot be run, but its size does not depend on the arrays' length. Whatever treats a
//! whole array element by element has become a loop, and a fixed element has a constant index.

mod whole;

use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::Setback;
use super::lanes::{Access, Group};
use super::layout::{Layout, append};
use crate::engine::Context;
use crate::engine::analysis::{Env, Ranges, Slicing, slice};
use crate::engine::code::{
    Code, Effect, Instr, Loop, LoopKind, Node, Op, Pc, Pool, Slot, Slots, Term, WordId, Words,
};
use crate::number::Interval;

/// The most positions that the code may name by constants.
pub const MAX_PINS: usize = 8;

pub struct Sketch {
    pub code: Code,
    pub group: Group,
    /// The code before this is as it was.
    pub cut: Pc,
    /// For each instruction, the one that it was made from.
    origins: Vec<Pc>,
    /// The words that nothing reads again, from a position on.
    pub unread: FxHashMap<Pc, Words>,
    /// The words that are overwritten before they are read, at the targets of jumps. A summary's own
    /// liveness cannot show that, since a loop writes one element at a time.
    pub dead: FxHashMap<Pc, Words>,
    /// All that each slot ever holds.
    pub ever: Env<Interval>,
    first_summary: Slot,
}

impl Sketch {
    pub fn new(
        code: &Code,
        ranges: &Ranges,
        cut: Pc,
        group: &Group,
        context: &mut Context,
    ) -> Result<Self, Setback> {
        let mut sketch = Self {
            code: code.emptied(),
            group: group.clone(),
            cut,
            origins: Vec::new(),
            unread: FxHashMap::default(),
            dead: FxHashMap::default(),
            ever: ranges.ever.clone(),
            first_summary: Slot::new(code.slots.len()),
        };
        for &lane in &group.lanes {
            let all = group.slots_of(lane).map(|slot| ranges.ever.get(slot));
            let range = all.fold(Interval::point(0.0), Interval::hull);
            sketch.add_slot(code.slots[lane.at(0).index()].fraction, range);
        }
        let mut sketcher = Sketcher { sketch, layout: Layout::new(code), pool: &mut context.pool };
        let mut unread = FxHashMap::<Pc, Words>::default();
        for (pc, instr) in code.all_positions() {
            context.meter.spend(200 + 60 * (instr.formula.len() + instr.sets.len()))?;
            sketcher.layout.arrive(pc, instr);
            sketcher.layout.enter(pc, instr);
            if pc < cut {
                sketcher.layout.jump(instr.clone());
            } else {
                sketcher.instr(code, pc)?;
                for (next, dying) in instr.successors().zip(&instr.dying) {
                    let dies = |slot| dying.binary_search(&slot).is_ok();
                    *unread.entry(next).or_default() |= wholly(group, dies);
                }
            }
            sketcher.sketch.origins.resize(sketcher.layout.assembler.len(), pc);
        }
        let Sketcher { mut sketch, layout, .. } = sketcher;
        unread.retain(|&pc, words| *words != 0 && pc < code.end());
        let placed = |pc| layout.assembler.position(pc);
        sketch.unread = unread.into_iter().map(|(pc, words)| (placed(pc), words)).collect();
        let liveness = slice(&mut code.clone(), Slicing::Off, None, &mut context.meter)?;
        for (&pc, live) in liveness.live_at.iter().filter(|(pc, _)| **pc < code.end()) {
            context.meter.spend(group.length * group.lanes.len())?;
            sketch.dead.insert(placed(pc), wholly(group, |slot| !live.contains(slot.index())));
        }
        sketch.cut = placed(cut);
        sketch.code.instrs = layout.finish();
        Ok(sketch)
    }

    pub fn origin(&self, pc: Pc) -> Pc {
        self.origins[pc.index()]
    }

    pub fn spoilt(&self, pc: Pc) -> Setback {
        Setback::Spoilt(self.origin(pc))
    }

    pub fn after_cut(&self) -> impl Iterator<Item = (Pc, &Instr)> {
        self.code.all_positions().skip(self.cut.index())
    }

    pub fn summary(&self, word: WordId) -> Slots {
        Slot::new(self.first_summary.index() + word.index()).into()
    }

    pub fn word_at(&self, slot: Slot) -> Option<WordId> {
        let word = slot.index().checked_sub(self.first_summary.index())?;
        (word < self.group.lanes.len()).then(|| WordId::new(word))
    }

    pub fn read_word(&self, node: &Node) -> Option<WordId> {
        if let Op::Element(slots) = node.op { self.word_at(slots.first) } else { None }
    }

    pub fn stored_word(&self, instr: &Instr) -> Option<WordId> {
        if let Effect::Store(slots) = instr.effect { self.word_at(slots.first) } else { None }
    }

    fn add_slot(&mut self, fraction: bool, range: Interval) -> Slot {
        let slot = self.code.add_slot(fraction);
        self.ever.extend(slot, range);
        slot
    }
}

/// The lanes of which every slot passes a test.
fn wholly(group: &Group, test: impl Fn(Slot) -> bool) -> Words {
    let words =
        group.lanes.iter().enumerate().filter(|&(_, &lane)| group.slots_of(lane).all(&test));
    words.map(|(word, _)| 1 << word).sum()
}

struct Sketcher<'a> {
    sketch: Sketch,
    layout: Layout,
    pool: &'a mut Pool,
}

/// A word, an index and a value.
type Write = (WordId, Term, Term);

impl Sketcher<'_> {
    fn instr(&mut self, code: &Code, pc: Pc) -> Result<(), Setback> {
        let mut instr = code.at(pc).clone();
        for index in 0..instr.formula.len() {
            let node = &instr.formula[index];
            let Op::Element(slots) = node.op else { continue };
            if let Some((words, at)) = self.own(pc, slots, Access::read(&instr.formula, node))? {
                instr.formula[index].op = Op::Element(self.sketch.summary(words[0]));
                instr.formula[index].args[0] = at;
            }
        }
        self.roll_reductions(pc, &mut instr)?;
        self.roll_assignments(code, pc, &mut instr)?;
        let mut writes: Vec<Write> = Vec::new();
        if let Effect::Store(slots) = instr.effect
            && let Some((words, at)) = self.own(pc, slots, Access::written(&instr))?
        {
            let values = std::mem::take(&mut instr.operands).into_iter().skip(1);
            writes.extend(words.into_iter().zip(values).map(|(word, value)| (word, at, value)));
            instr.effect = Effect::None;
        }
        let mut instr = self.with_constant_indices(instr, &mut writes);
        let draws_element = instr.writes().any(|slots| self.sketch.group.meets(slots));
        if draws_element || !writes.is_empty() && !matches!(instr.effect, Effect::None) {
            return Err(Setback::Spoilt(pc));
        }
        if let (&[(word, index, value)], []) = (&writes[..], &instr.sets[..]) {
            instr.effect = Effect::Store(self.sketch.summary(word));
            instr.operands = [index, value][..].into();
        } else if !writes.is_empty() {
            let next = instr.next;
            self.write_in_turn(instr, &writes);
            instr = Instr { next, ..Instr::default() };
        }
        self.layout.jump(instr);
        Ok(())
    }

    /// The words and the index of an access to the group. `None` if it is to another array.
    fn own(
        &self,
        pc: Pc,
        slots: Slots,
        access: Option<Access>,
    ) -> Result<Option<(Vec<WordId>, Term)>, Setback> {
        let group = &self.sketch.group;
        if !group.meets(slots) {
            return Ok(None);
        }
        let access = access.filter(|own| own.length == group.length).ok_or(Setback::Spoilt(pc))?;
        match access.lanes.iter().map(|&lane| group.word_of(lane)).collect() {
            Some(words) => Ok(Some((words, access.index))),
            None => Err(Setback::Ties(pc, access.lanes)),
        }
    }

    /// Makes each load of a fixed element an `Element`, and moves each assignment of one to `writes`.
    fn with_constant_indices(&self, mut instr: Instr, writes: &mut Vec<Write>) -> Instr {
        let (group, mut formula, mut mapped) = (&self.sketch.group, Vec::new(), Vec::<Term>::new());
        let mut indices = FxHashMap::default();
        let mut index = |formula: &mut Vec<Node>, position: usize| {
            let constant = || append(formula, Op::Const(position as i64), &[], false);
            *indices.entry(position).or_insert_with(constant)
        };
        for mut node in std::mem::take(&mut instr.formula) {
            let inputs = node.args.iter_mut().chain(&mut node.guard);
            inputs.for_each(|input| *input = mapped[input.index()]);
            if let Op::Load(slot) = node.op
                && let Some((word, position)) = group.find(slot)
            {
                node.op = Op::Element(self.sketch.summary(word));
                node.args.push(index(&mut formula, position));
            }
            mapped.push(Term::new(formula.len()));
            formula.push(node);
        }
        let written = writes.iter_mut().flat_map(|(_, index, value)| [index, value]);
        let roots = instr.sets.iter_mut().map(|(_, term)| term).chain(&mut instr.operands);
        roots.chain(written).for_each(|term| *term = mapped[term.index()]);
        instr.sets.retain(|&mut (slot, value)| {
            let own = group.find(slot);
            writes.extend(own.map(|(word, at)| (word, index(&mut formula, at), value)));
            own.is_none()
        });
        Instr { formula, ..instr }
    }

    /// Sets all indices and values aside first, since they are from the old store.
    fn write_in_turn(&mut self, mut instr: Instr, writes: &[Write]) {
        let mut aside = FxHashMap::<Term, Slot>::default();
        let mut stores = Vec::new();
        for &(word, index, value) in writes {
            let effect = Effect::Store(self.sketch.summary(word));
            let mut store = Instr { effect, ..Instr::default() };
            for term in [index, value] {
                let Node { op, fraction, .. } = instr.formula[term.index()];
                let mut set_aside = || {
                    let slot = self.sketch.add_slot(fraction, Interval::ALL);
                    instr.sets.push((slot, term));
                    slot
                };
                let op = match op {
                    Op::Const(_) => op,
                    _ => Op::Load(*aside.entry(term).or_insert_with(&mut set_aside)),
                };
                store.operands.push(append(&mut store.formula, op, &[], fraction));
            }
            stores.push(store);
        }
        self.layout.push(instr);
        stores.into_iter().for_each(|store| self.layout.push(store));
    }

    /// Adds `for counter in 0..length`, after an instruction that also sets the counter.
    fn for_each_position(
        &mut self,
        counter: Slot,
        mut before: Instr,
        body: impl FnOnce(&mut Self),
    ) {
        before.sets.push((counter, append(&mut before.formula, Op::Const(0), &[], false)));
        self.layout.push(before);
        let with_counter = |op, constant| {
            let mut formula = Vec::new();
            let args = [Op::Load(counter), Op::Const(constant)]
                .map(|op| append(&mut formula, op, &[], false));
            (append(&mut formula, Op::Int(op), &args, false), Instr { formula, ..Instr::default() })
        };
        let end = self.layout.assembler.label();
        let head = self.layout.open(Loop { end, kind: LoopKind::Counted });
        let (is_inside, test) = with_counter(BinaryOp::Lt, self.sketch.group.length as i64);
        let operands = [is_inside][..].into();
        self.layout.push(Instr { effect: Effect::Branch(end), operands, ..test });
        body(self);
        let (next, step) = with_counter(BinaryOp::Add, 1);
        self.layout.push(Instr { sets: [(counter, next)][..].into(), ..step });
        self.layout.jump(Instr { effect: Effect::Repeat, next: head, ..Instr::default() });
        self.layout.assembler.place(end);
    }
}
