//! A value for each slot, cheap to copy at a branch and to join after it.

use std::rc::Rc;

use crate::engine::code::Slot;

const CHUNK: usize = 32;

#[derive(Clone)]
pub struct Env<T>(Vec<Rc<[T; CHUNK]>>);

impl<T: Copy + PartialEq> Env<T> {
    pub fn new(slots: usize, value: T) -> Self {
        let chunk = Rc::new([value; CHUNK]);
        Self((0..slots.div_ceil(CHUNK)).map(|_| chunk.clone()).collect())
    }

    /// Makes room for a slot that was added, and sets it.
    pub fn extend(&mut self, slot: Slot, value: T) {
        let chunks = self.0.len().max(slot.index() / CHUNK + 1);
        self.0.resize_with(chunks, || Rc::new([value; CHUNK]));
        self.set(slot, value);
    }

    /// The cost of copying or joining.
    pub fn weight(&self) -> usize {
        self.0.len()
    }

    pub fn get(&self, slot: Slot) -> T {
        self.0[slot.index() / CHUNK][slot.index() % CHUNK]
    }

    pub fn set(&mut self, slot: Slot, value: T) {
        if self.get(slot) != value {
            Rc::make_mut(&mut self.0[slot.index() / CHUNK])[slot.index() % CHUNK] = value;
        }
    }

    /// Combines the slots on which the two differ, and gives whether any changed.
    pub fn join(&mut self, other: &Self, mut combine: impl FnMut(Slot, T, T) -> T) -> bool {
        let mut changed = false;
        for (index, (ours, theirs)) in self
            .0
            .iter_mut()
            .zip(&other.0)
            .enumerate()
            .filter(|(_, (ours, theirs))| !Rc::ptr_eq(ours, theirs))
        {
            for offset in 0..CHUNK {
                let (old, new) = (ours[offset], theirs[offset]);
                let joined = if old == new {
                    old
                } else {
                    combine(Slot::new(index * CHUNK + offset), old, new)
                };
                if joined != old {
                    Rc::make_mut(ours)[offset] = joined;
                    changed = true;
                }
            }
        }
        changed
    }
}
