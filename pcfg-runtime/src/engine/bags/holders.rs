//! Which positions are held where: by a slot or a constant that some later instruction uses.

use super::Setback;
use super::positions::Positions;
use super::sketch::Sketch;
use crate::engine::code::{Op, Pc, Slot};
use crate::limits::Meter;

#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    /// With its shift.
    Slot(Slot, i64),
    Pin(usize),
}

/// A bit for each holder. [`Positions`] allows fewer than there are bits.
type Set = u64;

pub struct Holders {
    pub all: Vec<Holder>,
    /// Before each position.
    live: Vec<Set>,
}

impl Holders {
    /// A walk's counter is set at its head, as it will be once the loop picks its own order.
    pub fn new(sketch: &Sketch, positions: &Positions, meter: &mut Meter) -> Result<Self, Setback> {
        let slots = positions.holders.iter().map(|(&slot, &shift)| Holder::Slot(slot, shift));
        let all = slots.chain(positions.pins.keys().map(|&pin| Holder::Pin(pin))).collect();
        let mut holders = Self { all, live: vec![0; sketch.code.instrs.len() + 1] };
        let mut effects = Vec::new();
        for (pc, instr) in sketch.after_cut() {
            meter.spend(holders.all.len() * (8 + instr.formula.len() + instr.sets.len()))?;
            let used = holders.those(|holder| match holder {
                Holder::Slot(slot, _) => instr.formula.iter().any(|node| node.op == Op::Load(slot)),
                Holder::Pin(pin) => positions.pins[&pin].binary_search(&pc).is_ok(),
            });
            let set = |slot: Slot| instr.writes().any(|slots| slots == slot.into());
            let walk = positions.walks.iter().find(|walk| pc == walk.head || pc == walk.step);
            effects.push(match walk {
                Some(walk) => (pc, 0, holders.in_slots(|slot| slot == walk.counter)),
                None => (pc, used, holders.in_slots(set)),
            });
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            meter.spend(16 * effects.len())?;
            for &(pc, used, set) in effects.iter().rev() {
                let successors = sketch.code.at(pc).successors();
                let after = successors.fold(0, |after, next| after | holders.live[next.index()]);
                let before = used | after & !set;
                changed |= std::mem::replace(&mut holders.live[pc.index()], before) != before;
            }
        }
        // What a slot holds from before the cut becomes its label, which must be safe to shift.
        let is_huge = |slot| !sketch.ever.get(slot).is_finite();
        if holders.live[sketch.cut.index()] & holders.in_slots(is_huge) != 0 {
            return Err(sketch.spoilt(sketch.cut));
        }
        for walk in &positions.walks {
            let counter = holders.in_slots(|slot| slot == walk.counter);
            let mut before = (walk.start.following().0..walk.head.0).map(Pc);
            if let Some(pc) = before.find(|pc| holders.live[pc.index()] & counter != 0) {
                return Err(sketch.spoilt(pc));
            }
        }
        Ok(holders)
    }

    /// Indices into `all`.
    pub fn live_at(&self, pc: Pc) -> impl Iterator<Item = usize> + use<> {
        let live = self.live[pc.index()];
        (0..self.all.len()).filter(move |holder| live >> holder & 1 == 1)
    }

    fn those(&self, test: impl Fn(Holder) -> bool) -> Set {
        self.all.iter().enumerate().map(|(bit, &holder)| Set::from(test(holder)) << bit).sum()
    }

    fn in_slots(&self, test: impl Fn(Slot) -> bool) -> Set {
        self.those(|holder| matches!(holder, Holder::Slot(slot, _) if test(slot)))
    }
}
