//! What a [`Graph`](super::graph::Graph) keeps of each slot that steers.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use fixedbitset::FixedBitSet;

use super::steering::{Nest, Steering};
use crate::engine::code::{Code, Effect, Law, Op, Pc, Pool, Slot, Term};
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

impl Role {
    /// For a slot with too many values to list.
    pub fn unlisted(code: &Code, slot: Slot) -> Self {
        if is_name(code, slot) { Self::Forgotten } else { Self::Tracked }
    }
}

/// Whether a word only names its value, so that arithmetic on it means nothing.
fn is_name(code: &Code, slot: Slot) -> bool {
    let info = code.slots[slot.index()];
    info.fraction || info.variety.is_some_and(f64::is_finite)
}

pub struct Roles {
    of: BTreeMap<Slot, Role>,
    pub most_values: usize,
}

impl Roles {
    /// A slot is listed if it may have at most `most_values`. A model's handle has no range, but
    /// neither is it computed.
    pub fn new(steering: &Steering, most_values: usize) -> Self {
        let Nest { code, env, .. } = &steering.nest;
        let mut computed = FixedBitSet::with_capacity(code.slots.len());
        for instr in &code.instrs {
            let is_sum =
                |term: Term| matches!(instr.formula[term.index()].op, Op::Int(_) | Op::Fit(_));
            computed.extend(
                instr.sets.iter().filter(|(_, term)| is_sum(*term)).map(|(slot, _)| slot.index()),
            );
            if let Effect::Draw { slot, law: Law::Poisson, .. } = instr.effect {
                computed.insert(slot.index());
            }
            if let Effect::Store(slots) = instr.effect {
                computed.insert_range(slots.indices());
            }
        }
        let role = |slot: Slot| {
            let is_short = env.get(slot).width() < most_values as f64;
            let may_be_handle = !env.get(slot).is_finite() && !computed.contains(slot.index());
            (
                slot,
                if is_name(code, slot) || is_short || may_be_handle {
                    Role::Listed
                } else {
                    Role::Tracked
                },
            )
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
                    self.set(slot, Role::unlisted(&steering.nest.code, slot));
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
