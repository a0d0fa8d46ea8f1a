//! The values of one variable, numbered in order of first appearance.

use std::cell::{Cell, RefCell};
use std::hash::Hasher;

use hashbrown::HashTable;

use super::compare::{Compare, Feed};
use super::plain::Plain;
use super::serve::{AnyCell, Call};
use super::slots::Slots;
use crate::instance::Data;
use crate::native::{Holding, Type};

const WORK_PER_LOOKUP: usize = 50;
const WORK_PER_NEW_VALUE: usize = 200;
/// Covers copying a value as well as hashing and comparing it.
const WORK_PER_BYTE: usize = 1;
/// An entry of the index, and the allocator's own records.
const BYTES_PER_VALUE: usize = 48;

/// What can be done with the values of a type. Function pointers keep a cell's type, and so the code
/// that rustc makes for it, the same whichever traits the values have.
pub struct Rules<T> {
    /// Without it, every value is a new one.
    equality: Option<Equality<T>>,
    conversion: Option<Conversion<T>>,
}

struct Equality<T> {
    feed: fn(&T, &mut Feed),
    same: fn(&T, &T) -> bool,
    settle: fn(&mut T),
}

struct Conversion<T> {
    described: Type,
    to_data: fn(&T) -> Data,
    from_data: fn(&Data) -> Option<T>,
}

impl<T> Rules<T> {
    pub(super) fn by_identity() -> Self {
        Self { equality: None, conversion: None }
    }

    pub(super) fn by_value<K>() -> Self
    where
        T: Compare<K>,
    {
        let equality = Equality { feed: T::feed, same: T::same, settle: T::settle };
        Self { equality: Some(equality), conversion: None }
    }

    pub(super) fn plain() -> Self
    where
        T: Plain,
    {
        let mut rules = Self::by_value::<T::Kind>();
        let described = T::describe();
        if described != Type::Opaque {
            rules.conversion =
                Some(Conversion { described, to_data: T::data, from_data: T::from_data });
        }
        rules
    }
}

/// The part of a cell that is the same for every type.
#[derive(Default)]
struct Ledger {
    /// Hashes and handles.
    index: RefCell<HashTable<(u64, usize)>>,
    count: Cell<usize>,
    bytes: Cell<usize>,
}

impl Ledger {
    fn find(&self, call: &mut Call<'_>, fed: &Feed, same: &dyn Fn(usize) -> bool) -> Option<usize> {
        call.spend(WORK_PER_LOOKUP + WORK_PER_BYTE * fed.bytes);
        let (hash, index) = (fed.finish(), self.index.borrow());
        let found = index.find(hash, |&(other, handle)| other == hash && same(handle));
        found.map(|&(_, handle)| handle)
    }

    fn add(&self, call: &mut Call<'_>, fed: Option<&Feed>, size: usize) -> usize {
        let handle = self.count.replace(self.count.get() + 1);
        if let Some(hash) = fed.map(Feed::finish) {
            self.index.borrow_mut().insert_unique(hash, (hash, handle), |&(hash, _)| hash);
        }
        // Slots and collections both grow by doubling.
        let bytes = BYTES_PER_VALUE + 2 * (size + fed.map_or(0, |fed| fed.bytes));
        self.bytes.set(self.bytes.get() + bytes);
        call.spend(WORK_PER_NEW_VALUE + WORK_PER_BYTE * size);
        handle
    }
}

#[diagnostic::on_unimplemented(
    message = "a value of type `{Self}` lives across a draw, so it must be `Clone`",
    label = "each outcome of the draw needs its own copy of this",
    note = "add `#[derive(Clone, PartialEq, Eq, Hash)]` to the type, or make the value after the draw"
)]
pub trait Duplicable {
    fn duplicate(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Clone> Duplicable for T {
    fn duplicate(&self) -> Self {
        self.clone()
    }
}

/// A cell that keeps its values as they are.
pub struct Values<T> {
    rules: Rules<T>,
    holding: Cell<Holding>,
    ledger: Ledger,
    slots: Slots<T>,
}

impl<T> Values<T> {
    pub(super) fn new(rules: Rules<T>) -> Self {
        let holding = Cell::new(Holding::Handle);
        Self { rules, holding, ledger: Ledger::default(), slots: Slots::new() }
    }

    pub fn get(&self, call: &mut Call<'_>) -> T
    where
        T: Duplicable,
    {
        self.next_plain(call).unwrap_or_else(|| self.at(call.next_handle()).duplicate())
    }

    pub fn lend(&self, call: &mut Call<'_>) -> &T {
        self.at(self.next_handle(call))
    }

    pub fn put(&self, call: &mut Call<'_>, value: T) {
        let data = match self.conversion_in_use() {
            Some(conversion) => (conversion.to_data)(&value),
            None => Data::Int(self.intern(call, value) as i64),
        };
        call.give(data);
    }

    /// The handle of the next input, which it gets now if it is held plain.
    pub(super) fn next_handle(&self, call: &mut Call<'_>) -> usize {
        match self.next_plain(call) {
            Some(value) => self.intern(call, value),
            None => call.next_handle(),
        }
    }

    pub(super) fn at(&self, handle: usize) -> &T {
        self.slots.get(handle).expect("a handle comes from the cell that it goes back to")
    }

    fn conversion_in_use(&self) -> Option<&Conversion<T>> {
        match self.holding.get() {
            Holding::Plain => self.rules.conversion.as_ref(),
            Holding::Handle => None,
        }
    }

    fn next_plain(&self, call: &mut Call<'_>) -> Option<T> {
        let conversion = self.conversion_in_use()?;
        let data = call.next_input();
        Some((conversion.from_data)(data).unwrap_or_else(|| does_not_fit(data)))
    }

    fn intern(&self, call: &mut Call<'_>, mut value: T) -> usize {
        let mut fed = None;
        if let Some(equality) = &self.rules.equality {
            let feed = fed.insert(Feed::default());
            (equality.feed)(&value, feed);
            let same = |handle| (equality.same)(self.at(handle), &value);
            if let Some(handle) = self.ledger.find(call, feed, &same) {
                return handle;
            }
            (equality.settle)(&mut value);
        }
        let handle = self.ledger.add(call, fed.as_ref(), size_of::<T>());
        self.slots.fill(handle, value);
        handle
    }
}

/// Ends the piece, and is reported as its panic.
fn does_not_fit(data: &Data) -> ! {
    match data.unusable() {
        Some(crate::error::Fault::CapturedNotFinite) => panic!("a number is not finite"),
        Some(_) | None => panic!("attempt to pass a number to Rust code with overflow"),
    }
}

impl<T> AnyCell for Values<T> {
    fn describe(&self) -> Type {
        self.rules.conversion.as_ref().map_or(Type::Opaque, |known| known.described.clone())
    }

    fn hold(&self, holding: Holding) {
        self.holding.set(holding);
    }

    fn plain_value(&self, handle: usize) -> Option<Data> {
        Some((self.rules.conversion.as_ref()?.to_data)(self.slots.get(handle)?))
    }

    fn bytes(&self) -> usize {
        self.ledger.bytes.get()
    }
}
