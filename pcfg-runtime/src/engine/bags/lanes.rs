//! The slots of arrays that are indexed alike.

use pcfg_ir::BinaryOp;

use crate::engine::code::{Code, Effect, Home, Instr, Node, Op, Slot, Slots, Term, WordId};
use crate::instance::Shape;

/// The rest of a kind's words are for loops to mark positions with.
pub const MAX_LANES: usize = 24;

/// One word of each element of an array.
#[derive(Clone, Copy, PartialEq)]
pub struct Lane {
    first: Slot,
    stride: usize,
}

impl Lane {
    pub fn at(self, position: usize) -> Slot {
        Slot::new(self.first.index() + position * self.stride)
    }

    pub fn stride(self) -> usize {
        self.stride
    }

    /// The lane through a slot, in the outermost array of this length that its variable has there.
    pub fn through(slot: Slot, length: usize, code: &Code) -> Option<Self> {
        let binding = code.variables[code.slots[slot.index()].owner?.index()].as_ref()?;
        let Home::Slots(home) = binding.home else { return None };
        let mut offset = slot.index().checked_sub(home.first.index())?;
        let mut shape = &binding.shape;
        loop {
            match shape {
                Shape::Array(_, _) if offset >= shape.size() => return None,
                Shape::Array(element, own) if *own == length => {
                    let stride = element.size();
                    let first = Slot::new(slot.index() - offset + offset % stride);
                    return Some(Self { first, stride });
                }
                Shape::Array(element, _) => (shape, offset) = (element, offset % element.size()),
                Shape::Tuple(parts) => {
                    let mut parts = parts.iter();
                    shape = parts.next()?;
                    while offset >= shape.size() {
                        offset -= shape.size();
                        shape = parts.next()?;
                    }
                }
                Shape::Int | Shape::Bool | Shape::Fraction | Shape::List(..) => return None,
            }
        }
    }
}

/// A read or a write of an array at one computed index.
pub struct Access {
    /// The index, checked against the length.
    pub index: Term,
    pub length: usize,
    /// One for each word that is read or written, and at least one.
    pub lanes: Vec<Lane>,
}

impl Access {
    pub fn read(formula: &[Node], node: &Node) -> Option<Self> {
        let Op::Element(slots) = node.op else { return None };
        Self::new(formula, slots, node.args[0], 1)
    }

    pub fn written(instr: &Instr) -> Option<Self> {
        let Effect::Store(slots) = instr.effect else { return None };
        Self::new(&instr.formula, slots, instr.operands[0], instr.operands.len() - 1)
    }

    pub fn all_in(instr: &Instr) -> impl Iterator<Item = Self> {
        let reads = instr.formula.iter().filter_map(|node| Self::read(&instr.formula, node));
        reads.chain(Self::written(instr))
    }

    fn new(formula: &[Node], slots: Slots, offset: Term, words: usize) -> Option<Self> {
        let second = |term: Term| {
            usize::try_from(formula[formula[term.index()].args.get(1)?.index()].known()?).ok()
        };
        let (index, stride) = match formula[offset.index()].op {
            Op::Int(BinaryOp::Mul) => (formula[offset.index()].args[0], second(offset)?),
            _ => (offset, 1),
        };
        let length = second(index).filter(|_| formula[index.index()].op == Op::Within)?;
        let is_whole = slots.len() == length.checked_sub(1)? * stride + words;
        let lanes = (0..words).map(|word| Lane { first: slots.at(word), stride }).collect();
        (is_whole && (1..=stride).contains(&words)).then_some(Self { index, length, lanes })
    }
}

/// Lanes of one length, no two of which share a slot. A position holds a word of each.
#[derive(Clone)]
pub struct Group {
    pub length: usize,
    pub lanes: Vec<Lane>,
}

impl Group {
    pub fn new(length: usize) -> Self {
        Self { length, lanes: Vec::new() }
    }

    /// False if that adds nothing, or cannot be done.
    pub fn join(&mut self, lanes: &[Lane]) -> bool {
        let before = self.lanes.len();
        for &lane in lanes {
            if self.word_of(lane).is_none() {
                let overlaps = (0..self.length).any(|at| self.find(lane.at(at)).is_some());
                if overlaps || self.lanes.len() == MAX_LANES {
                    return false;
                }
                self.lanes.push(lane);
            }
        }
        self.lanes.len() > before
    }

    pub fn word_of(&self, lane: Lane) -> Option<WordId> {
        self.lanes.iter().position(|&own| own == lane).map(WordId::new)
    }

    /// Which word of which position a slot is.
    pub fn find(&self, slot: Slot) -> Option<(WordId, usize)> {
        self.lanes.iter().enumerate().find_map(|(word, lane)| {
            let offset = slot.index().checked_sub(lane.first.index())?;
            let is_own = offset % lane.stride == 0 && offset / lane.stride < self.length;
            is_own.then(|| (WordId::new(word), offset / lane.stride))
        })
    }

    /// The lane through a slot, whether or not it is in the group.
    pub fn lane_through(&self, slot: Slot, code: &Code) -> Option<Lane> {
        let own = self.find(slot).map(|(word, _)| self.lanes[word.index()]);
        own.or_else(|| Lane::through(slot, self.length, code))
    }

    pub fn meets(&self, slots: Slots) -> bool {
        self.lanes.iter().any(|lane| {
            let skipped = slots.first.index().saturating_sub(lane.first.index());
            let position = skipped.div_ceil(lane.stride);
            position < self.length && slots.indices().contains(&lane.at(position).index())
        })
    }

    pub fn slots_of(&self, lane: Lane) -> impl Iterator<Item = Slot> + use<> {
        (0..self.length).map(move |position| lane.at(position))
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.lanes.iter().flat_map(|&lane| self.slots_of(lane))
    }
}
