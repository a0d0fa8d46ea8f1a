//! Fractions and read-only arrays, numbered so that every value is one machine word.

use dashu_ratio::RBig;
use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::list::{Items, List};
use crate::error::Fault;
use crate::instance::{Data, Shape};
use crate::limits::{Exhausted, Meter, Reservation};
use crate::number::{Interval, bits};

/// The most fraction operations that are remembered. They are forgotten all at once.
const MEMO_SIZE: usize = 1 << 16;

/// Finding the fraction that a float stands for.
pub const READING_WORK: usize = 600;

/// The word 0 is the fraction 0 and the empty list, so a column that is missing reads as zero.
pub struct Pool {
    fractions: Vec<RBig>,
    numbers: FxHashMap<RBig, i64>,
    memo: FxHashMap<(BinaryOp, i64, i64), i64>,
    lists: Vec<List>,
    memo_size: usize,
    /// Whether an array of floats is kept as it came.
    pub keeps_floats: bool,
    pub(super) records: super::records::Records,
    pub(super) bags: super::bag::Bags,
    pub(super) memory: Reservation,
    /// Work on fractions that the meter has not heard of yet.
    unpaid: usize,
}

static ZERO: RBig = RBig::ZERO;
static EMPTY: List = List::EMPTY;

impl Pool {
    pub fn new(meter: &Meter) -> Self {
        Self {
            fractions: Vec::new(),
            numbers: FxHashMap::default(),
            memo: FxHashMap::default(),
            lists: Vec::new(),
            memo_size: MEMO_SIZE.min(meter.cache_bytes() / 64),
            keeps_floats: true,
            records: Default::default(),
            bags: Default::default(),
            memory: meter.reservation(),
            unpaid: 0,
        }
    }

    /// Notes work that the next [`Self::pay`] reports. A program's fractions have a fixed limit on
    /// their length, so one operation can be paid for after it is done.
    pub fn owe(&mut self, work: usize) {
        self.unpaid += work;
    }

    /// Reports the work and the memory of the operations so far.
    #[inline]
    pub fn pay(&mut self, meter: &mut Meter) -> Result<(), Exhausted> {
        meter.spend(std::mem::take(&mut self.unpaid))?;
        meter.admit(0, 0)
    }
    pub fn fraction(&self, word: i64) -> &RBig {
        self.fractions.get((word as usize).wrapping_sub(1)).unwrap_or(&ZERO)
    }

    pub fn list(&self, word: i64) -> &List {
        self.lists.get((word as usize).wrapping_sub(1)).unwrap_or(&EMPTY)
    }

    pub fn fractions(&self) -> &[RBig] {
        &self.fractions
    }

    pub fn list_count(&self) -> usize {
        self.lists.len()
    }

    pub fn intern(&mut self, fraction: RBig) -> i64 {
        if fraction.is_zero() {
            return 0;
        }
        self.unpaid += 60 + bits(&fraction) / 32;
        *self.numbers.entry(fraction).or_insert_with_key(|fraction| {
            self.unpaid += 200;
            self.memory.grow(240 + bits(fraction) / 2);
            self.fractions.push(fraction.clone());
            self.fractions.len() as i64
        })
    }

    pub fn memoised(
        &mut self,
        key: (BinaryOp, i64, i64),
        compute: impl FnOnce(&mut Self) -> Result<i64, Fault>,
    ) -> Result<i64, Fault> {
        if let Some(&known) = self.memo.get(&key) {
            return Ok(known);
        }
        if self.memo.len() >= self.memo_size {
            self.memo.clear();
        }
        let word = compute(self)?;
        self.memo.insert(key, word);
        Ok(word)
    }

    /// The word for a value. Arrays become lists, and so do tuples inside them.
    pub fn store(
        &mut self,
        data: &Data,
        meter: &mut Meter,
    ) -> Result<Result<i64, Fault>, Exhausted> {
        self.pay(meter)?;
        let parts = match data {
            Data::Int(value) => return Ok(Ok(*value)),
            Data::Bool(value) => return Ok(Ok((*value).into())),
            Data::Fraction(value) => return Ok(Ok(self.intern(RBig::clone(value)))),
            Data::Unusable(fault) => return Ok(Err(*fault)),
            Data::Opaque(_) => return Ok(Err(Fault::IllTyped)),
            Data::Tuple(parts) | Data::Array(parts) => parts,
        };
        self.memory.grow(2 * size_of::<List>() + 8 * parts.len());
        self.unpaid += 100 + 12 * parts.len();
        self.pay(meter)?;
        if let Some(floats) = parts.floats().filter(|_| self.keeps_floats) {
            self.lists.push(List::of_floats(floats));
            return Ok(Ok(self.lists.len() as i64));
        }
        let (mut items, mut unusable, mut range) =
            (Vec::with_capacity(parts.len()), Vec::new(), None::<Interval>);
        for (position, part) in parts.iter().enumerate() {
            let word = self
                .store(part, meter)?
                .inspect_err(|&fault| unusable.push((position, fault)))
                .unwrap_or(0);
            let value = if let Data::Fraction(value) = part {
                Interval::of_fraction(value)
            } else {
                Interval::of_integer(word)
            };
            range = Some(range.map_or(value, |range| range.hull(value)));
            items.push(word);
        }

        self.lists.push(List {
            items: Items::Words(items),
            unusable,
            range: range.unwrap_or(EMPTY.range),
        });
        Ok(Ok(self.lists.len() as i64))
    }

    /// The value of this shape at the front of some words.
    pub fn load(&self, shape: &Shape, words: &mut dyn Iterator<Item = i64>) -> Data {
        match shape {
            Shape::Tuple(parts) => {
                Data::Tuple(parts.iter().map(|part| self.load(part, words)).collect())
            }
            Shape::Array(element, length) => {
                Data::Array((0..*length).map(|_| self.load(element, words)).collect())
            }
            _ => self.load_word(shape, words.next().unwrap_or(0)),
        }
    }

    fn load_word(&self, shape: &Shape, word: i64) -> Data {
        let item = |shape: &Shape, position: usize| {
            let list = self.list(word);
            match (list.position(position as i64), &list.items) {
                (Err(fault), _) => Data::Unusable(fault),
                (Ok(position), Items::Words(words)) => self.load_word(shape, words[position]),
                (Ok(position), Items::Floats(floats, _)) => {
                    Data::fraction(floats.fraction(position))
                }
            }
        };
        match shape {
            Shape::Int => Data::Int(word),
            Shape::Bool => Data::Bool(word != 0),
            Shape::Fraction => Data::fraction(self.fraction(word).clone()),
            Shape::Tuple(parts) => Data::Tuple(
                parts.iter().enumerate().map(|(position, part)| item(part, position)).collect(),
            ),
            Shape::Array(element, _) | Shape::List(element, _) => match &self.list(word).items {
                Items::Floats(floats, _) => floats.into(),
                Items::Words(words) => {
                    Data::Array((0..words.len()).map(|position| item(element, position)).collect())
                }
            },
        }
    }

    #[inline]
    pub fn item(&mut self, list: i64, index: i64) -> Result<i64, Fault> {
        let position = self.list(list).position(index)?;
        let fraction = match &self.list(list).items {
            Items::Words(words) => return Ok(words[position]),
            Items::Floats(floats, words) => match words.get(position) {
                Some(&Some(word)) => return Ok(word),
                Some(None) | None => floats.fraction(position),
            },
        };
        self.owe(READING_WORK);
        let word = self.intern(fraction);
        if let Items::Floats(floats, words) = &mut self.lists[list as usize - 1].items {
            if words.is_empty() {
                words.resize(floats.values().len(), None);
                self.memory.grow(size_of_val(&words[..]));
            }
            words[position] = Some(word);
        }
        Ok(word)
    }
}
