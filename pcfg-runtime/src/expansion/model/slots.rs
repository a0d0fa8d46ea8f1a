//! A table that grows behind a shared reference, and never moves what it holds.

use std::cell::OnceCell;

const FIRST_CHUNK: usize = 4;
/// Each is twice as long as the last. The budget of memory runs out long before they do.
const CHUNKS: usize = 40;

/// It has no `Drop` of its own, so its values may borrow from it and from its neighbours.
pub(super) struct Slots<T>([OnceCell<Box<[OnceCell<T>]>>; CHUNKS]);

/// The chunk of an index, and its offset there.
fn locate(index: usize) -> (usize, usize) {
    let chunk = (index / FIRST_CHUNK + 1).ilog2() as usize;
    (chunk, index - ((FIRST_CHUNK << chunk) - FIRST_CHUNK))
}

impl<T> Slots<T> {
    pub(super) fn new() -> Self {
        Self([const { OnceCell::new() }; CHUNKS])
    }

    pub(super) fn get(&self, index: usize) -> Option<&T> {
        let (chunk, offset) = locate(index);
        self.0.get(chunk)?.get()?[offset].get()
    }

    /// Keeps the earlier value, if there is one.
    pub(super) fn fill(&self, index: usize, value: T) -> &T {
        let (chunk, offset) = locate(index);
        let slots = self.0[chunk].get_or_init(|| {
            let mut slots = Vec::new();
            slots.resize_with(FIRST_CHUNK << chunk, OnceCell::new);
            slots.into_boxed_slice()
        });
        slots[offset].get_or_init(|| value)
    }
}
