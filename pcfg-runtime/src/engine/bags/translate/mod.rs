//! From a sketch to code that keeps a bag in place of the arrays.
//!
//! A slot that held a position now holds a *label*, and has a second slot for the kind at that
//! position. Labels are equal just where positions were, a constant is its own label, and a value
//! that is out of bounds stays as it is. Each write updates the bag, and every live holder's kind.

mod loops;
mod start;

use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::Setback;
use super::holders::{Holder, Holders};
use super::layout::{Layout, drop_slots};
use super::positions::Positions;
use super::sketch::Sketch;
use super::sweep::Sweep;
use crate::engine::Context;
use crate::engine::code::{
    BagOp, Builder, Code, Effect, Instr, KIND_BITS, KIND_MASK, Law, Node, Op, Pc, RangeId, Slot,
    Term, Terms, WordId, Words,
};
use loops::Progress;

type Sets = smallvec::SmallVec<[(Slot, Term); 2]>;

pub fn translate(
    sketch: &Sketch,
    positions: &Positions,
    sweeps: &[Sweep],
    context: &mut Context,
) -> Result<Code, Setback> {
    let holders = Holders::new(sketch, positions, &mut context.meter)?;
    let words = (0..sketch.group.lanes.len()).map(WordId::new);
    let summaries: Vec<_> = words.map(|word| sketch.summary(word).first).collect();
    let ranges = summaries.iter().map(|&slot| context.pool.add_word_range(sketch.ever.get(slot)));
    let mut code = sketch.code.emptied();
    let (bag, kinds) = start::add_slots(&mut code, sketch, &holders, &summaries);
    let mut translator = Translator {
        ranges: ranges.collect(),
        build: Builder::new(&mut context.pool, context.instance),
        layout: Layout::new(&sketch.code),
        unread: sketch.unread.clone(),
        loops: Vec::new(),
        sketch,
        positions,
        holders,
        code,
        bag,
        kinds,
    };
    for sweep in sweeps {
        translator.plan(sweep)?;
    }
    for (pc, instr) in sketch.code.all_positions() {
        context.meter.spend(400 + 100 * instr.formula.len())?;
        translator.instr(pc, instr);
        translator.build.pool.pay(&mut context.meter)?;
    }
    let Translator { mut code, layout, .. } = translator;
    code.memory.grow(layout.assembler.bytes());
    code.instrs = layout.finish();
    drop_slots(&mut code, sketch.group.slots().chain(summaries));
    Ok(code)
}

struct Translator<'a> {
    sketch: &'a Sketch,
    positions: &'a Positions,
    holders: Holders,
    code: Code,
    layout: Layout,
    build: Builder<'a>,
    bag: Slot,
    /// By holder.
    kinds: Vec<Slot>,
    /// By word.
    ranges: Vec<RangeId>,
    unread: FxHashMap<Pc, Words>,
    loops: Vec<(&'a Sweep, Progress)>,
}

/// The new terms of an instruction's operations, and the kinds of those that are positions.
#[derive(Default)]
struct Mapped {
    values: Vec<Term>,
    kinds: Vec<Option<Term>>,
}

impl Translator<'_> {
    fn instr(&mut self, pc: Pc, instr: &Instr) {
        self.layout.arrive(pc, instr);
        if pc < self.sketch.cut {
            self.layout.enter(pc, instr);
            return self.layout.jump(instr.clone());
        }
        if pc == self.sketch.cut {
            self.gather();
        }
        self.forget(pc);
        if self.control(pc, instr) {
            return;
        }
        self.layout.enter(pc, instr);
        if let Effect::Draw { slot, .. } = instr.effect
            && let Some(holder) = self.holder_in(slot)
        {
            return self.draw(holder, instr.next);
        }
        let mapped = self.formula(pc, instr);
        let mut sets = Sets::new();
        for &(slot, term) in &instr.sets {
            sets.push((slot, mapped.values[term.index()]));
            if let Some(holder) = self.holder_in(slot) {
                let shift = self.positions.holders[&slot];
                sets.push((self.kinds[holder], self.kind(instr, &mapped, term, shift)));
            }
        }
        let mut operands: Terms =
            instr.operands.iter().map(|own| mapped.values[own.index()]).collect();
        let mut effect = instr.effect.clone();
        if let Some(word) = self.sketch.stored_word(instr) {
            let kind = self.kind(instr, &mapped, instr.operands[0], 0);
            let count = self.written_at_once(pc);
            sets.extend(self.write(word, [operands[0], kind, operands[1], count], instr.next));
            (effect, operands) = (Effect::None, Terms::new());
        }
        let formula = self.build.take();
        self.layout.jump(Instr { formula, sets, effect, operands, ..instr.clone() });
    }

    fn formula(&mut self, pc: Pc, instr: &Instr) -> Mapped {
        let mut mapped = Mapped::default();
        for (term, node) in (0..).map(Term).zip(&instr.formula) {
            let value = match (node.op, self.sketch.read_word(node)) {
                (_, Some(word)) => {
                    let kind = self.kind(instr, &mapped, node.args[0], 0);
                    let read = Op::Bag(BagOp::Word(word, self.ranges[word.index()]));
                    self.build.op(read, &[kind], node.fraction)
                }
                // Sums are regrouped, and their parts need no longer fit.
                (Op::Fit(_), _) if !node.may_fault => mapped.values[node.args[0].index()],
                _ => self.scaled_copy(pc, term, node, &mapped.values),
            };
            let shift = self.positions.shift(pc, term);
            let kind = shift.and_then(|shift| self.kind_made(instr, &mapped, node, shift));
            mapped.values.push(value);
            mapped.kinds.push(kind);
        }
        mapped
    }

    fn kind_made(
        &mut self,
        instr: &Instr,
        mapped: &Mapped,
        node: &Node,
        shift: i64,
    ) -> Option<Term> {
        Some(match node.op {
            Op::Load(slot) => self.load(self.kinds[self.holder_in(slot)?]),
            Op::Select => {
                let [yes, no] = [1, 2].map(|arm| self.kind(instr, mapped, node.args[arm], shift));
                self.build.select(mapped.values[node.args[0].index()], yes, no)
            }
            // A check or a shift of its one operand that is a position, or else of a constant.
            _ => match node.args.iter().find_map(|arg| mapped.kinds[arg.index()]) {
                Some(kind) => kind,
                None => self.kind(instr, mapped, *node.args.first()?, shift),
            },
        })
    }

    /// The kind at a position, which may be a constant with this shift.
    fn kind(&mut self, instr: &Instr, mapped: &Mapped, term: Term, shift: i64) -> Term {
        let pin = instr.formula[term.index()].known().and_then(|constant| {
            let pin = Holder::Pin(usize::try_from(constant - shift).ok()?);
            self.holders.all.iter().position(|&holder| holder == pin)
        });
        let of_pin = pin.map(|pin| self.load(self.kinds[pin]));
        of_pin.or(mapped.kinds[term.index()]).unwrap_or_else(|| self.build.int(0))
    }

    /// Gives `count` positions, with this label and kind, a value for a word.
    fn write(&mut self, word: WordId, [label, kind, value, count]: [Term; 4], next: Pc) -> Sets {
        let (bag, changed) = (self.load(self.bag), self.on_bags(BagOp::With(word), &[kind, value]));
        let mut sets = Sets::new();
        sets.push((self.bag, self.on_bags(BagOp::Move, &[bag, kind, changed, count])));
        for holder in self.holders.live_at(next) {
            let (own, old) = (self.label(holder), self.load(self.kinds[holder]));
            let is_same = self.build.binary(BinaryOp::Eq, own, label);
            sets.push((self.kinds[holder], self.build.select(is_same, changed, old)));
        }
        sets
    }

    fn draw(&mut self, holder: usize, next: Pc) {
        let others = self.holders.live_at(next).filter(|&other| other != holder);
        let operands = [self.choices(others)][..].into();
        let (slot, law) = (self.code.add_slot(false), Law::Position(self.length()));
        let (formula, effect) = (self.build.take(), Effect::Draw { slot, law, may_fault: false });
        self.layout.push(Instr { formula, effect, operands, ..Instr::default() });
        let choice = self.load(slot);
        let sets = self.hold(holder, choice);
        self.layout.jump(Instr { formula: self.build.take(), sets, next, ..Instr::default() });
    }

    fn choices(&mut self, held: impl Iterator<Item = usize>) -> Term {
        let mut args = vec![self.load(self.bag)];
        for holder in held {
            args.extend([self.label(holder), self.load(self.kinds[holder])]);
        }
        if let [bag] = args[..] { bag } else { self.on_bags(BagOp::Choices, &args) }
    }

    /// Puts a choice in a holder's two slots.
    fn hold(&mut self, holder: usize, choice: Term) -> Sets {
        let Holder::Slot(slot, shift) = self.holders.all[holder] else { return Sets::new() };
        let label = self.with_constant(BinaryOp::Shr, choice, KIND_BITS.into());
        let label = self.with_constant(BinaryOp::Add, label, shift);
        let kind = self.with_constant(BinaryOp::BitAnd, choice, KIND_MASK);
        [(slot, label), (self.kinds[holder], kind)].into()
    }

    /// Clears the words that nothing reads again, so that stores which differ only there merge.
    fn forget(&mut self, pc: Pc) {
        let Some(&words) = self.unread.get(&pc) else { return };
        let mut sets = Sets::new();
        let bag = self.load(self.bag);
        sets.push((self.bag, self.on_bags(BagOp::ClearBag(words), &[bag])));
        for holder in self.holders.live_at(pc) {
            let kind = self.load(self.kinds[holder]);
            sets.push((self.kinds[holder], self.on_bags(BagOp::ClearKind(words), &[kind])));
        }
        self.assign(sets);
    }

    fn holder_in(&self, slot: Slot) -> Option<usize> {
        self.holders.all.iter().position(|own| matches!(*own, Holder::Slot(own, _) if own == slot))
    }

    fn label(&mut self, holder: usize) -> Term {
        match self.holders.all[holder] {
            Holder::Pin(position) => self.build.int(position as i64),
            Holder::Slot(slot, shift) => {
                let shifted = self.load(slot);
                self.with_constant(BinaryOp::Add, shifted, -shift)
            }
        }
    }

    fn length(&self) -> u32 {
        self.sketch.group.length as u32
    }

    fn load(&mut self, slot: Slot) -> Term {
        self.build.load(slot, self.code.slots[slot.index()].fraction)
    }

    fn with_constant(&mut self, op: BinaryOp, term: Term, constant: i64) -> Term {
        let constant = self.build.int(constant);
        self.build.binary(op, term, constant)
    }

    fn on_bags(&mut self, op: BagOp, args: &[Term]) -> Term {
        self.build.op(Op::Bag(op), args, false)
    }

    fn assign(&mut self, sets: Sets) {
        self.layout.push(Instr { formula: self.build.take(), sets, ..Instr::default() });
    }
}
