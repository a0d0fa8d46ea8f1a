//! Histograms of arrays, numbered so that each is one machine word. See [`bags`](crate::engine::bags).
//!
//! A *kind* is what one position holds. A *choice* is a kind together with a position's label. A
//! *bag* lists choices with their counts; in an array's own bag every label is 0.
//!
//! Factoring tries words that no run has together, so every operation accepts any words.

use std::hash::Hash;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Pool;
use crate::number::Interval;

/// A choice is `label << KIND_BITS | kind`. No memory holds more kinds or bags than this counts.
pub const KIND_BITS: u32 = 32;
pub const KIND_MASK: i64 = (1 << KIND_BITS) - 1;

pcfg_ir::index_type! {
    /// One of the words that each position has.
    pub WordId;
    /// What such a word can hold.
    pub RangeId;
}

/// Some of a position's words, a bit for each.
pub type Words = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BagOp {
    /// The kind with these words.
    Kind,
    /// One word of a kind.
    Word(WordId, RangeId),
    /// A kind, with another value for one word.
    With(WordId),
    /// A kind, with these words 0.
    ClearKind(Words),
    /// The bag of these kinds.
    Gather,
    /// A bag, after some of its positions go from one kind to another: bag, from, to, how many.
    Move,
    ClearBag(Words),
    /// A bag in which each held position stands apart under its label, and all others have the
    /// least unused label. The operands are a bag, then each held position's label and kind.
    Choices,
    /// How many choices a bag of so many positions lists.
    Length(u32),
    /// A bag's choice at an index.
    Nth(u32),
    /// How many positions that choice stands for.
    Count(u32),
    /// The first choice in which a word is 0.
    FirstWithout(WordId, u32),
}

impl BagOp {
    /// Whether it only looks something up.
    pub fn is_cheap(self) -> bool {
        matches!(self, Self::Word(..) | Self::Length(_) | Self::Nth(_) | Self::Count(_))
    }

    pub fn range(self, pool: &Pool) -> Interval {
        match self {
            Self::Word(_, range) => pool.bags.ranges[range.index()],
            Self::Length(positions) | Self::Count(positions) => {
                Interval::new(1.0, positions.into())
            }
            Self::Nth(positions) | Self::FirstWithout(_, positions) => choices_among(positions),
            Self::Kind
            | Self::With(_)
            | Self::ClearKind(_)
            | Self::Gather
            | Self::Move
            | Self::ClearBag(_)
            | Self::Choices => choices_among(1),
        }
    }
}

/// The range of a choice among so many positions.
pub fn choices_among(positions: u32) -> Interval {
    Interval::new(0.0, ((i64::from(positions) << KIND_BITS) - 1) as f64)
}

/// A choice, and how many positions it stands for.
pub type Entry = (i64, u32);
type Entries = SmallVec<[Entry; 12]>;
type Kind = SmallVec<[i64; 8]>;

#[derive(Default)]
pub(super) struct Bags {
    /// Without their last zeros, so that the kind 0 is all zeros.
    kinds: Numbered<i64>,
    bags: Numbered<Entry>,
    ranges: Vec<Interval>,
}

/// The number 0 is the empty list.
#[derive(Default)]
struct Numbered<T> {
    lists: Vec<Rc<[T]>>,
    numbers: FxHashMap<Rc<[T]>, i64>,
}

impl<T: Copy + Eq + Hash> Numbered<T> {
    fn get(&self, number: i64) -> &[T] {
        self.lists.get((number as usize).wrapping_sub(1)).map_or(&[], |list| list)
    }

    /// With the bytes that it took.
    fn number(&mut self, list: &[T]) -> (i64, usize) {
        if list.is_empty() {
            return (0, 0);
        }
        if let Some(&known) = self.numbers.get(list) {
            return (known, 0);
        }
        let (list, number) = (Rc::<[T]>::from(list), self.lists.len() as i64 + 1);
        let bytes = 112 + size_of_val(&*list);
        self.lists.push(list.clone());
        self.numbers.insert(list, number);
        (number, bytes)
    }
}

impl Pool {
    pub fn add_word_range(&mut self, range: Interval) -> RangeId {
        self.bags.ranges.push(range);
        RangeId::new(self.bags.ranges.len() - 1)
    }

    pub fn bag(&self, bag: i64) -> &[Entry] {
        self.bags.bags.get(bag)
    }

    pub(super) fn on_bags(&mut self, op: BagOp, args: &[i64]) -> i64 {
        match op {
            BagOp::Kind => self.kind(args),
            BagOp::Word(word, _) => self.word_of(args[0], word),
            BagOp::With(word) => {
                let mut words = Kind::from(self.bags.kinds.get(args[0]));
                words.resize(words.len().max(word.index() + 1), 0);
                words[word.index()] = args[1];
                self.kind(&words)
            }
            BagOp::ClearKind(words) => self.cleared(args[0], words),
            BagOp::Gather => self.bag_of(args.iter().map(|&kind| (kind, 1)).collect()),
            BagOp::Move if args[1] == args[2] => args[0],
            BagOp::Move => {
                let mut entries = Entries::from(self.bag(args[0]));
                let moved = take(&mut entries, args[1], args[3] as u32);
                entries.push((args[2], moved));
                self.bag_of(entries)
            }
            BagOp::ClearBag(words) => {
                let mut entries = Entries::from(self.bag(args[0]));
                entries.iter_mut().for_each(|(kind, _)| *kind = self.cleared(*kind, words));
                self.bag_of(entries)
            }
            BagOp::Choices => self.choices(args[0], &args[1..]),
            BagOp::Length(_) => self.bag(args[0]).len().max(1) as i64,
            BagOp::Nth(_) => self.entry(args[0], args[1]).0,
            BagOp::Count(_) => self.entry(args[0], args[1]).1.into(),
            BagOp::FirstWithout(word, _) => {
                let mut choices = self.bag(args[0]).iter().map(|&(choice, _)| choice);
                choices.find(|choice| self.word_of(choice & KIND_MASK, word) == 0).unwrap_or(0)
            }
        }
    }

    fn entry(&self, bag: i64, index: i64) -> Entry {
        self.bag(bag).get(index as usize).copied().unwrap_or((0, 1))
    }

    fn word_of(&self, kind: i64, word: WordId) -> i64 {
        self.bags.kinds.get(kind).get(word.index()).copied().unwrap_or(0)
    }

    fn cleared(&mut self, kind: i64, cleared: Words) -> i64 {
        let words = self.bags.kinds.get(kind).iter().enumerate();
        let kept = |(word, &value): (usize, &i64)| if cleared >> word & 1 == 1 { 0 } else { value };
        self.kind(&words.map(kept).collect::<Kind>())
    }

    fn kind(&mut self, words: &[i64]) -> i64 {
        let length = words.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        let (number, bytes) = self.bags.kinds.number(&words[..length]);
        self.owe(40 + 4 * length + bytes);
        self.memory.grow(bytes);
        number
    }

    fn bag_of(&mut self, mut entries: Entries) -> i64 {
        self.owe(60 + 12 * entries.len());
        entries.retain(|&mut (_, count)| count > 0);
        entries.sort_unstable();
        entries.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            if is_same {
                earlier.1 += later.1;
            }
            is_same
        });
        let (number, bytes) = self.bags.bags.number(&entries);
        self.owe(bytes);
        self.memory.grow(bytes);
        number
    }

    /// A label that is out of bounds belongs to no position.
    fn choices(&mut self, bag: i64, held: &[i64]) -> i64 {
        let mut others = Entries::from(self.bag(bag));
        let positions: i64 = others.iter().map(|&(_, count)| i64::from(count)).sum();
        let mut apart = Entries::new();
        let is_used = |apart: &Entries, label| apart.iter().any(|own| own.0 >> KIND_BITS == label);
        for pair in held.chunks_exact(2) {
            let (label, kind) = (pair[0], pair[1]);
            if (0..positions).contains(&label) && !is_used(&apart, label) {
                apart.push((label << KIND_BITS | kind, take(&mut others, kind, 1)));
            }
        }
        let unused = (0..positions).find(|&label| !is_used(&apart, label)).unwrap_or(0);
        apart.extend(others.iter().map(|&(kind, count)| (unused << KIND_BITS | kind, count)));
        self.bag_of(apart)
    }
}

/// Gives how many there were to take.
fn take(entries: &mut Entries, kind: i64, wanted: u32) -> u32 {
    let Some((_, count)) = entries.iter_mut().find(|entry| entry.0 == kind) else { return 0 };
    let taken = wanted.min(*count);
    *count -= taken;
    taken
}
