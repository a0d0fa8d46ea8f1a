//! Sweeps over a bag. Their rounds commute, so each takes its positions in the order of their kinds.

use pcfg_ir::BinaryOp;

use super::{Sets, Translator};
use crate::engine::bags::Setback;
use crate::engine::bags::sweep::{Pace, Sweep};
use crate::engine::code::{BagOp, Instr, Node, Pc, Slot, Term, WordId, Words};

/// How a sweep keeps its place.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    round: Slot,
    order: Order,
}

#[derive(Clone, Copy)]
enum Order {
    /// A word of its own marks the positions that have had their round.
    Marked(WordId),
    /// The choices are listed beforehand. Each round serves `count` positions, and changes no others.
    Listed { choices: Slot, rounds: Slot, count: Slot },
}

impl<'a> Translator<'a> {
    /// Sweeps come in order, so an outer one is planned before those inside it.
    pub(super) fn plan(&mut self, sweep: &'a Sweep) -> Result<(), Setback> {
        let (walk, sketch) = (sweep.walk, self.sketch);
        let order = match sweep.pace {
            Pace::ByKind(_) => {
                // The listed kinds must stay those of the bag.
                self.unread.retain(|pc, _| !(walk.head.following()..walk.end).contains(pc));
                let [choices, rounds, count] = [(); 3].map(|()| self.code.add_slot(false));
                self.code.slots[choices.index()] = self.code.slots[self.bag.index()];
                Order::Listed { choices, rounds, count }
            }
            Pace::OneByOne => {
                let word = sketch.group.lanes.len() + self.around(walk.head).count();
                let bit = Words::checked_shl(1, word as u32).ok_or(sketch.spoilt(walk.head))?;
                let inside = sketch.code.between(&(walk.head..walk.end));
                for exit in inside.iter().flat_map(Instr::successors).filter(|&to| to >= walk.end) {
                    *self.unread.entry(exit).or_default() |= bit;
                }
                // Marks multiply the bags that a loop inside this one may meet.
                if inside.iter().any(|instr| instr.solved_loop().is_some()) {
                    self.code.slots[self.bag.index()].variety = None;
                }
                Order::Marked(WordId::new(word))
            }
        };
        self.loops.push((sweep, Progress { round: self.code.add_slot(false), order }));
        Ok(())
    }

    /// Translates a sweep's head or step, and says whether this is one.
    pub(super) fn control(&mut self, pc: Pc, instr: &Instr) -> bool {
        let is_here = |(sweep, _): &&(&Sweep, _)| [sweep.walk.head, sweep.walk.step].contains(&pc);
        let Some(&(sweep, progress)) = self.loops.iter().find(is_here) else { return false };
        if pc == sweep.walk.head {
            self.head(sweep, progress, instr);
        } else {
            let round = self.load(progress.round);
            let sets = [(progress.round, self.with_constant(BinaryOp::Add, round, 1))][..].into();
            self.layout.jump(Instr { formula: self.build.take(), sets, ..instr.clone() });
        }
        true
    }

    fn head(&mut self, sweep: &Sweep, Progress { round, order }: Progress, test: &Instr) {
        let (head, length) = (sweep.walk.head, self.length());
        let mut sets = Sets::new();
        sets.push((round, self.build.int(0)));
        if let Order::Listed { choices, rounds, .. } = order {
            let listed = self.choices(self.holders.live_at(head));
            sets.extend([
                (choices, listed),
                (rounds, self.on_bags(BagOp::Length(length), &[listed])),
            ]);
        }
        self.assign(sets);

        self.layout.enter(head, test);
        let done = self.load(round);
        let all = match order {
            Order::Marked(_) => self.build.int(length.into()),
            Order::Listed { rounds, .. } => self.load(rounds),
        };
        let operands = [self.build.binary(BinaryOp::Lt, done, all)][..].into();
        self.layout.push(Instr { formula: self.build.take(), operands, ..test.clone() });

        let Some(holder) = self.holder_in(sweep.walk.counter) else { return };
        match order {
            Order::Listed { choices, count, .. } => {
                let args = [self.load(choices), self.load(round)];
                let choice = self.on_bags(BagOp::Nth(length), &args);
                let mut sets = self.hold(holder, choice);
                sets.push((count, self.on_bags(BagOp::Count(length), &args)));
                self.assign(sets);
            }
            Order::Marked(word) => {
                let choices = self.choices(self.holders.live_at(head));
                let choice = self.on_bags(BagOp::FirstWithout(word, length), &[choices]);
                let sets = self.hold(holder, choice);
                self.assign(sets);
                let (label, kind) = (self.label(holder), self.load(self.kinds[holder]));
                let one = self.build.int(1);
                let sets = self.write(word, [label, kind, one, one], head.following());
                self.assign(sets);
            }
        }
    }

    fn around(&self, pc: Pc) -> impl Iterator<Item = (&'a Sweep, Progress)> {
        self.loops.iter().copied().filter(move |(sweep, _)| sweep.walk.body().contains(&pc))
    }

    /// How many positions a write here stands for.
    pub(super) fn written_at_once(&mut self, pc: Pc) -> Term {
        match self.around(pc).last() {
            Some((_, Progress { order: Order::Listed { count, .. }, .. })) => self.load(count),
            Some(_) | None => self.build.int(1),
        }
    }

    /// Copies an operation. What it adds to an accumulator counts once for each position served.
    pub(super) fn scaled_copy(&mut self, pc: Pc, term: Term, node: &Node, values: &[Term]) -> Term {
        let mut inputs: Vec<_> = node.inputs().map(|input| values[input.index()]).collect();
        for (sweep, progress) in self.around(pc).collect::<Vec<_>>() {
            let (Pace::ByKind(addends), Order::Listed { count, .. }) =
                (&sweep.pace, progress.order)
            else {
                continue;
            };
            if let Some(addend) = addends.iter().find(|own| (own.pc, own.sum) == (pc, term)) {
                let count = self.load(count);
                let count = if node.fraction { self.build.as_fraction(count) } else { count };
                self.build.guard = node.guard.map(|guard| values[guard.index()]);
                inputs[addend.side] = self.build.binary(BinaryOp::Mul, inputs[addend.side], count);
            }
        }
        let args = (0..node.args.len()).map(Term::new).collect();
        let guard = node.guard.map(|_| Term::new(node.args.len()));
        self.build.copy(&Node { args, guard, ..node.clone() }, &inputs)
    }
}
