//! The slots of a bag, and what they hold at the cut.

use pcfg_ir::BinaryOp;

use super::{Sets, Translator};
use crate::engine::analysis::written_in;
use crate::engine::bags::holders::{Holder, Holders};
use crate::engine::bags::sketch::Sketch;
use crate::engine::code::{BagOp, Code, Op, Pc, Slot, SlotInfo, Slots, Term, Terms};

/// The slot of the bag, and that of each holder's kind.
pub(super) fn add_slots(
    code: &mut Code,
    sketch: &Sketch,
    holders: &Holders,
    summaries: &[Slot],
) -> (Slot, Vec<Slot>) {
    let values = |&slot: &Slot| match code.slots[slot.index()].fraction {
        true => f64::INFINITY,
        false => sketch.ever.get(slot).width() + 1.0,
    };
    let kinds: f64 = summaries.iter().map(values).product();
    // The number of multisets, a binomial coefficient. Some forty factors make it as good as infinite.
    let length = sketch.group.length as f64;
    let (few, many) = (length.min(kinds - 1.0), length.max(kinds - 1.0));
    let bags = (1..=few.min(40.0) as u32).map(|step| 1.0 + many / f64::from(step)).product();
    let owner = code.slots[sketch.group.lanes[0].at(0).index()].owner;
    for holder in &holders.all {
        if let Holder::Slot(slot, _) = holder {
            code.slots[slot.index()].variety = Some(holders.all.len() as f64 + 1.0);
        }
    }
    let mut add = |variety| {
        code.slots.push(SlotInfo { owner, fraction: false, variety: Some(variety) });
        Slot::new(code.slots.len() - 1)
    };
    (add(bags), holders.all.iter().map(|_| add(kinds)).collect())
}

impl Translator<'_> {
    /// Makes the bag from the arrays as they are at the cut.
    pub(super) fn gather(&mut self) {
        let Sketch { code, group, cut, .. } = self.sketch;
        let written = written_in(code.between(&(Pc(0)..*cut)), code.slots.len());
        let (zero, mut kinds) = (self.build.int(0), Vec::with_capacity(group.length));
        for position in 0..group.length {
            let slots = group.lanes.iter().map(|lane| lane.at(position));
            if !slots.clone().any(|slot| written.contains(slot.index())) {
                kinds.push(zero);
                continue;
            }
            let words: Terms = slots.map(|slot| self.load(slot)).collect();
            kinds.push(self.on_bags(BagOp::Kind, &words));
        }
        let mut sets = Sets::new();
        sets.push((self.bag, self.on_bags(BagOp::Gather, &kinds)));
        for holder in self.holders.live_at(*cut) {
            let kind = match self.holders.all[holder] {
                Holder::Pin(position) => kinds[position],
                Holder::Slot(..) => self.kind_in_arrays(holder),
            };
            sets.push((self.kinds[holder], kind));
        }
        self.assign(sets);
    }

    /// At the cut, each position is its own label.
    fn kind_in_arrays(&mut self, holder: usize) -> Term {
        let (label, last) = (self.label(holder), self.sketch.group.length - 1);
        let position = self.with_constant(BinaryOp::Max, label, 0);
        let position = self.with_constant(BinaryOp::Min, position, last as i64);
        let mut words = Terms::new();
        for lane in &self.sketch.group.lanes {
            let offset = self.with_constant(BinaryOp::Mul, position, lane.stride() as i64);
            let reach = Slots { first: lane.at(0), count: (last * lane.stride() + 1) as u32 };
            let fraction = self.code.slots[reach.first.index()].fraction;
            words.push(self.build.op(Op::Element(reach), &[offset], fraction));
        }
        self.on_bags(BagOp::Kind, &words)
    }
}
