//! The engine's form of a graph: straight code over slots that each hold one machine word.
//!
//! Instructions stand in the graph's weak topological order. Every jump goes forward, except that
//! each loop ends in one [`Effect::Repeat`], which leads back to its head.

mod arithmetic;
mod assembler;
mod bag;
mod control;
#[cfg(test)]
mod display;
mod formula;
mod list;
mod op;
mod pool;
mod records;

use std::ops::Range;
use std::rc::Rc;

use pcfg_ir::{NodeId, SiteId, VarId};
use smallvec::SmallVec;

pub use arithmetic::{arithmetic, on_integers};
pub use assembler::Assembler;
pub use bag::{BagOp, KIND_BITS, KIND_MASK, RangeId, WordId, Words, choices_among};
pub use control::Postdominators;
pub use formula::{Builder, Node, Term, Terms};
pub use list::Items;
pub use op::{Op, Values};
pub use pool::{Pool, READING_WORK};

use crate::instance::Shape;
use crate::limits::Reservation;

pcfg_ir::index_type! {
    /// One word of the store, and so one column of a table.
    pub Slot;
    /// The position of an instruction. The one past the last is the program's end.
    pub Pc;
}

impl Slot {
    /// Which of several starting stores a row comes from.
    pub const ORIGIN: Self = Self(0);
    /// Set aside for [`tally`](super::tally), which alone knows what they hold.
    pub const FOR_COUNTERS: [Self; 3] = [Self(1), Self(2), Self(3)];
    /// How many slots come before the program's own.
    pub const RESERVED: usize = 4;
}

impl Pc {
    pub fn following(self) -> Self {
        Self(self.0 + 1)
    }
}

/// Consecutive slots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slots {
    pub first: Slot,
    pub count: u32,
}

impl Slots {
    pub fn len(self) -> usize {
        self.count as usize
    }

    pub fn at(self, offset: usize) -> Slot {
        Slot::new(self.first.index() + offset)
    }

    pub fn indices(self) -> Range<usize> {
        self.first.index()..self.first.index() + self.len()
    }

    pub fn iter(self) -> impl Iterator<Item = Slot> {
        self.indices().map(Slot::new)
    }
}

impl From<Slot> for Slots {
    fn from(first: Slot) -> Self {
        Self { first, count: 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Law {
    Flip,
    Range {
        inclusive: bool,
    },
    /// Each argument is a weight.
    Weights {
        fractions: bool,
    },
    /// The one argument is a list of weights.
    Listed {
        fractions: bool,
    },
    Binomial,
    /// Only ever scored: drawing it is a loop.
    Geometric,
    Poisson,
    /// A piece that draws. The arguments are the words of its operands, and the value is a record.
    Piece(pcfg_ir::PieceId),
    /// A choice from a bag of so many positions, in proportion to its count.
    Position(u32),
    Pool(super::pools::PoolLaw),
}

#[derive(Clone, Debug, Default)]
pub enum Effect {
    #[default]
    None,
    /// Writes the operands after the first at the offset that the first gives.
    Store(Slots),
    Draw {
        slot: Slot,
        law: Law,
        may_fault: bool,
    },
    /// Observes that a draw equals the last operand, without listing its other values.
    Score(Law),
    Observe,
    /// Goes to this position if the operand is false.
    Branch(Pc),
    Repeat,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LoopKind {
    /// A counter bounds its rounds, so it can be stepped.
    Counted,
    /// Its stores are known to be few enough to list.
    Finite,
    Open,
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    /// The position after its `Repeat`.
    pub end: Pc,
    pub kind: LoopKind,
}

/// Evaluates a formula, then does its assignments and its effect, all from the old store.
#[derive(Clone, Debug, Default)]
pub struct Instr {
    pub formula: Vec<Node>,
    pub sets: SmallVec<[(Slot, Term); 2]>,
    pub effect: Effect,
    pub operands: Terms,
    pub next: Pc,
    pub node: NodeId,
    /// The loop that starts here.
    pub heads: Option<Loop>,
    /// The slots that die on the way to `next`, and on the way to a branch's other successor.
    pub dying: [SmallVec<[Slot; 4]>; 2],
}

impl Instr {
    pub fn successors(&self) -> impl Iterator<Item = Pc> + use<> {
        let other = if let Effect::Branch(other) = self.effect { Some(other) } else { None };
        std::iter::once(self.next).chain(other)
    }

    pub fn reads(&self) -> impl Iterator<Item = Slots> {
        self.formula.iter().filter_map(Node::slots)
    }

    pub fn writes(&self) -> impl Iterator<Item = Slots> {
        let effect = match self.effect {
            Effect::Store(slots) => Some(slots),
            Effect::Draw { slot, .. } => Some(slot.into()),
            _ => None,
        };
        self.sets.iter().map(|&(slot, _)| slot.into()).chain(effect)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of::<Node>() * self.formula.capacity() + 16 * self.sets.len()
    }

    /// The loop that starts here, if it is solved and not stepped.
    pub fn solved_loop(&self) -> Option<Loop> {
        self.heads.filter(|own| own.kind != LoopKind::Counted)
    }

    /// Which operations these terms need, or may fault.
    pub fn needed(&self, roots: impl Iterator<Item = Term>) -> SmallVec<[bool; 32]> {
        let mut needed: SmallVec<_> = self.formula.iter().map(|node| node.may_fault).collect();
        roots.for_each(|root| needed[root.index()] = true);
        for (index, node) in self.formula.iter().enumerate().rev() {
            if needed[index] {
                node.inputs().for_each(|input| needed[input.index()] = true);
            }
        }
        needed
    }

    /// Drops the operations that nothing needs.
    pub fn prune(&mut self) {
        let needed = self
            .needed(self.sets.iter().map(|&(_, term)| term).chain(self.operands.iter().copied()));
        if needed.iter().all(|&needed| needed) {
            return;
        }
        let renamed: Vec<_> = needed
            .iter()
            .scan(0, |kept, &needed| Some(Term(std::mem::replace(kept, *kept + u32::from(needed)))))
            .collect();
        let mut keep = needed.into_iter();
        self.formula.retain(|_| keep.next() == Some(true));
        let inputs =
            self.formula.iter_mut().flat_map(|node| node.args.iter_mut().chain(&mut node.guard));
        let roots = self.sets.iter_mut().map(|(_, term)| term).chain(&mut self.operands);
        inputs.chain(roots).for_each(|term| *term = renamed[term.index()]);
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct SlotInfo {
    pub owner: Option<VarId>,
    pub fraction: bool,
    /// The most values that it can have, where its range does not show that.
    pub variety: Option<f64>,
}

#[derive(Clone, Debug)]
pub enum Home {
    Slots(Slots),
    /// The variable is assigned once, to a constant.
    Known(Rc<[i64]>),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub shape: Shape,
    pub home: Home,
}

#[derive(Clone, Debug)]
pub struct Code {
    pub instrs: Vec<Instr>,
    /// Whatever changes a successor resets these.
    pub postdominators: Postdominators,
    pub slots: Vec<SlotInfo>,
    pub variables: Rc<[Option<Binding>]>,
    /// The slots that are live at the end.
    pub result: Vec<Slot>,
    pub result_shape: Shape,
    pub memory: Reservation,
}

impl Code {
    pub fn end(&self) -> Pc {
        Pc::new(self.instrs.len())
    }

    pub fn at(&self, pc: Pc) -> &Instr {
        &self.instrs[pc.index()]
    }

    pub fn between(&self, span: &Range<Pc>) -> &[Instr] {
        &self.instrs[span.start.index()..span.end.index()]
    }

    pub fn site(&self, pc: Pc, ir: &pcfg_ir::Program) -> SiteId {
        let node = self.instrs.get(pc.index()).map_or(ir.graph.end, |instr| instr.node);
        ir.graph.nodes[node.index()].site
    }

    /// What the user calls a slot. The words of a tuple or an array are numbered through.
    pub fn name_of(&self, slot: Slot, ir: &pcfg_ir::Program) -> Option<String> {
        let owner = self.slots[slot.index()].owner?;
        let variable = Some(&ir.tables.variables[owner.index()]).filter(|own| !own.temporary)?;
        Some(match self.variables[owner.index()].as_ref().map(|binding| &binding.home) {
            Some(Home::Slots(slots))
                if slots.len() > 1 && slots.indices().contains(&slot.index()) =>
            {
                format!("{}[{}]", variable.name, slot.index() - slots.first.index())
            }
            Some(Home::Slots(_) | Home::Known(_)) | None => variable.name.clone(),
        })
    }

    pub fn has_pieces(&self) -> bool {
        self.instrs.iter().any(|instr| {
            matches!(instr.effect, Effect::Draw { law: Law::Piece(_), .. })
                || instr.formula.iter().any(|node| matches!(node.op, Op::Piece(_)))
        })
    }

    pub fn add_slot(&mut self, fraction: bool) -> Slot {
        self.slots.push(SlotInfo { fraction, ..SlotInfo::default() });
        Slot::new(self.slots.len() - 1)
    }

    /// The same slots and result, with no instructions yet.
    pub fn emptied(&self) -> Self {
        Self {
            instrs: Vec::new(),
            postdominators: Postdominators::default(),
            slots: self.slots.clone(),
            variables: self.variables.clone(),
            result: self.result.clone(),
            result_shape: self.result_shape.clone(),
            memory: self.memory.clone(),
        }
    }
}
