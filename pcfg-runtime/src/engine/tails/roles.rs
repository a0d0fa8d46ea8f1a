//! What a [`Graph`](super::graph::Graph) keeps of each slot that steers.

use std::collections::BTreeMap;

use dashu_ratio::RBig;

use super::steering::Steering;
use crate::engine::code::{Pc, Pool, Slot};
use crate::engine::symbolic::{Point, Store, Value};

/// Combinations of listed values with which a loop is entered.
const MAX_STARTS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Each value has regions of its own.
    Listed,
    /// It is an unknown.
    Tracked,
    /// Only its range is known.
    Forgotten,
}

pub struct Roles {
    of: BTreeMap<Slot, Role>,
    pub most_values: usize,
}

impl Roles {
    /// A slot with up to `most_values` is listed.
    pub fn new(steering: &Steering, most_values: usize) -> Self {
        let role = |slot: Slot| {
            let info = steering.nest.code.slots[slot.index()];
            // Such a word only names its value, so arithmetic on it means nothing.
            let is_name = info.fraction || info.variety.is_some_and(f64::is_finite);
            let is_short = steering.nest.env.get(slot).width() < most_values as f64;
            (slot, if is_name || is_short { Role::Listed } else { Role::Tracked })
        };
        let live = steering.live.values().flat_map(|live| live.ones());
        Self { of: live.map(Slot::new).map(role).collect(), most_values }
    }

    pub fn of(&self, slot: Slot) -> Role {
        self.of.get(&slot).copied().unwrap_or(Role::Forgotten)
    }

    pub fn with(&self, role: Role) -> impl Iterator<Item = Slot> {
        self.of.iter().filter(move |(_, own)| **own == role).map(|(&slot, _)| slot)
    }

    pub fn set(&mut self, slot: Slot, role: Role) {
        self.of.insert(slot, role);
    }

    /// The listed values with which the loop may be entered. A slot with too many gets another role.
    pub fn starts(&mut self, steering: &Steering, pool: &mut Pool) -> Vec<Store> {
        let mut stores = vec![Store::default()];
        for slot in steering.live[&Point::Before(Pc(0))].ones().map(Slot::new) {
            if self.of(slot) != Role::Listed {
                continue;
            }
            let range = steering.nest.entry.get(slot);
            let is_fraction = steering.nest.code.slots[slot.index()].fraction;
            let words = match RBig::try_from(range.lo()) {
                Ok(only) if is_fraction && range.width() == 0.0 => vec![pool.intern(only)],
                Ok(_) if !is_fraction && range.width() < (MAX_STARTS / stores.len()) as f64 => {
                    (range.lo() as i64..=range.hi() as i64).collect()
                }
                _ => {
                    self.set(slot, if is_fraction { Role::Forgotten } else { Role::Tracked });
                    continue;
                }
            };
            let with = |store: &Store, word| {
                let mut store = store.clone();
                store.set(slot, Value::Word(word));
                store
            };
            let each = stores.iter().flat_map(|store| words.iter().map(|&word| with(store, word)));
            stores = each.collect();
        }
        stores
    }
}
