//! Lays out code in which each old instruction becomes several.

use fixedbitset::FixedBitSet;
use pcfg_ir::NodeId;

use crate::engine::code::{
    Assembler, Binding, Code, Effect, Home, Instr, Loop, Node, Op, Pc, Slot, Slots, Term,
};

/// An old position is the label of what takes its place.
pub struct Layout {
    pub assembler: Assembler,
    /// How many positions the old code has, with its end.
    positions: usize,
    node: NodeId,
    heads: Option<Loop>,
}

impl Layout {
    pub fn new(old: &Code) -> Self {
        let positions = old.instrs.len() + 1;
        let assembler = Assembler::new(2 * positions);
        Self { assembler, positions, node: NodeId::default(), heads: None }
    }

    /// What is pushed next comes before the loop that this instruction may head.
    pub fn arrive(&mut self, pc: Pc, instr: &Instr) {
        self.assembler.place(pc);
        self.node = instr.node;
    }

    /// What is pushed next starts each round of that loop.
    pub fn enter(&mut self, pc: Pc, instr: &Instr) {
        self.assembler.place(self.round_of(pc));
        self.heads = instr.heads;
    }

    /// Adds an instruction that goes on to the one after it.
    pub fn push(&mut self, instr: Instr) {
        self.jump(Instr { next: Assembler::FOLLOWING, ..instr });
    }

    /// Adds an instruction whose successors are labels, or old positions.
    pub fn jump(&mut self, mut instr: Instr) {
        if matches!(instr.effect, Effect::Repeat) && instr.next.index() < self.positions {
            instr.next = self.round_of(instr.next);
        }
        let heads = self.heads.take();
        self.assembler.push(Instr { node: self.node, heads, dying: Default::default(), ..instr });
    }

    /// Makes the next instruction the head of a new loop.
    pub fn open(&mut self, own: Loop) -> Pc {
        let head = self.assembler.label();
        self.assembler.place(head);
        self.heads = Some(own);
        head
    }

    pub fn finish(mut self) -> Vec<Instr> {
        self.assembler.place(Pc::new(self.positions - 1));
        self.assembler.finish()
    }

    fn round_of(&self, head: Pc) -> Pc {
        Pc::new(self.positions + head.index())
    }
}

/// Adds an operation that has no guard and is known not to fault. Nothing is folded.
pub fn append(formula: &mut Vec<Node>, op: Op, args: &[Term], fraction: bool) -> Term {
    formula.push(Node { op, args: args.into(), guard: None, fraction, may_fault: false });
    Term::new(formula.len() - 1)
}

/// Takes out those of some slots that nothing mentions, so that no later pass pays for them.
pub fn drop_slots(code: &mut Code, slots: impl Iterator<Item = Slot>) {
    let mut dropped = FixedBitSet::with_capacity(code.slots.len());
    dropped.extend(slots.map(Slot::index));
    for slots in code.instrs.iter().flat_map(|instr| instr.reads().chain(instr.writes())) {
        dropped.remove_range(slots.indices());
    }
    let mut renamed = Vec::with_capacity(code.slots.len() + 1);
    let mut kept = Vec::new();
    for (slot, info) in code.slots.iter().enumerate() {
        renamed.push(Slot::new(kept.len()));
        kept.extend(Some(*info).filter(|_| !dropped.contains(slot)));
    }
    renamed.push(Slot::new(kept.len()));
    let rename = |slot: &mut Slot| *slot = renamed[slot.index()];
    for instr in &mut code.instrs {
        instr.sets.iter_mut().for_each(|(slot, _)| rename(slot));
        if let Effect::Store(Slots { first: slot, .. }) | Effect::Draw { slot, .. } =
            &mut instr.effect
        {
            rename(slot);
        }
        for node in &mut instr.formula {
            if let Op::Load(slot) | Op::Element(Slots { first: slot, .. }) = &mut node.op {
                rename(slot);
            }
        }
    }
    code.result.iter_mut().for_each(rename);
    let rebound = |binding: &Option<Binding>| {
        let mut binding = binding.clone()?;
        if let Home::Slots(slots) = &mut binding.home {
            if dropped.contains_any_in_range(slots.indices()) {
                return None;
            }
            rename(&mut slots.first);
        }
        Some(binding)
    };
    code.variables = code.variables.iter().map(rebound).collect();
    code.slots = kept;
}
