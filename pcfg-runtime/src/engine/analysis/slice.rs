//! Slicing drops what cannot affect the answer. Liveness, found on the way, says where each slot dies.
//!
//! An instruction is *essential* if it writes a live slot, observes, may fault, or starts a loop
//! that may not end. A branch *steers* if some path from it meets an essential instruction before
//! the branch's postdominator. A branch that does not steer becomes a jump to that postdominator.
//!
//! Every run would have arrived there, with the same live values and the same weight. What is left
//! out therefore loses no mass, which is the condition of Amtoft and Banerjee's slicing.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Ranges;
use crate::engine::code::{Code, Effect, Instr, Pc, Postdominators, Slot, Term};
use crate::limits::{Exhausted, Meter, Reservation};

#[derive(Clone, Copy, PartialEq)]
pub enum Slicing {
    On,
    /// Only finds where slots die.
    Off,
}

pub struct Sliced {
    /// The instructions that were left with nothing to do.
    pub emptied: Vec<Pc>,
    /// What is live at each target of a jump.
    pub live_at: FxHashMap<Pc, FixedBitSet>,
    _memory: Reservation,
}

pub fn slice(
    code: &mut Code,
    slicing: Slicing,
    ranges: Option<&Ranges>,
    meter: &mut Meter,
) -> Result<Sliced, Exhausted> {
    let mut slicer = Slicer::new(code, slicing, meter)?;
    // Without jumps, one pass learns all that it needs on the way.
    if !slicer.live_at.is_empty() {
        while slicer.pass(code, Pass::Learn, meter)? {}
    }
    slicer.pass(code, Pass::Apply, meter)?;
    if !slicer.shortcuts.is_empty() {
        code.postdominators = Postdominators::default();
    }

    for (&head, live) in
        slicer.live_at.iter().filter(|(head, _)| head.index() < slicer.matters.len())
    {
        let kind = ranges.and_then(|ranges| ranges.classify(code, head, live));
        if let (Some(kind), Some(own)) = (kind, &mut code.instrs[head.index()].heads) {
            own.kind = kind;
        }
    }
    Ok(Sliced { emptied: slicer.emptied, live_at: slicer.live_at, _memory: slicer.memory })
}

/// What would be live at each of these positions once the code was sliced. It is left as it is.
pub fn live_before(
    code: &mut Code,
    positions: &[Pc],
    meter: &mut Meter,
) -> Result<Vec<FixedBitSet>, Exhausted> {
    let mut slicer = Slicer::new(code, Slicing::On, meter)?;
    let _memory = meter.reserve(2 * positions.len() * (64 + code.slots.len() / 8))?;
    for &pc in positions {
        let mut live = slicer.result.clone();
        if pc != code.end() {
            live.clear();
        }
        slicer.live_at.insert(pc, live);
    }
    while slicer.pass(code, Pass::Learn, meter)? {}
    Ok(positions.iter().map(|pc| slicer.live_at[pc].clone()).collect())
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Learn,
    Apply,
}

struct Slicer {
    slicing: Slicing,
    /// What is live at the end.
    result: FixedBitSet,
    /// For each position, whether it is known to be essential or to steer.
    matters: Vec<bool>,
    /// For each branch that is not known to matter, the jump that would replace it.
    shortcuts: FxHashMap<Pc, Pc>,
    /// At the targets of jumps.
    live_at: FxHashMap<Pc, FixedBitSet>,
    emptied: Vec<Pc>,
    memory: Reservation,
}

impl Slicer {
    fn new(code: &Code, slicing: Slicing, meter: &mut Meter) -> Result<Self, Exhausted> {
        let mut result = FixedBitSet::with_capacity(code.slots.len());
        result.extend(code.result.iter().map(|slot| slot.index()));

        let mut live_at = FxHashMap::default();
        for (pc, instr) in (0..).map(Pc).zip(&code.instrs) {
            let branches = matches!(instr.effect, Effect::Branch(_));
            // A branch to the next position on both sides is still a branch.
            let only_falls = instr.successors().all(|next| next == pc.following());
            for target in instr.successors() {
                if target != pc.following() || (branches && only_falls) {
                    live_at.insert(target, FixedBitSet::new());
                }
            }
        }
        let memory = meter.reserve(live_at.len() * (64 + code.slots.len() / 8))?;
        live_at.values_mut().for_each(|live| live.grow(code.slots.len()));
        live_at.entry(code.end()).and_modify(|live| live.clone_from(&result));
        Ok(Self {
            slicing,
            result,
            matters: vec![slicing == Slicing::Off; code.instrs.len()],
            shortcuts: FxHashMap::default(),
            live_at,
            emptied: Vec::new(),
            memory,
        })
    }

    /// Goes backward through the code, and gives whether another pass could learn more.
    fn pass(&mut self, code: &mut Code, pass: Pass, meter: &mut Meter) -> Result<bool, Exhausted> {
        let (mut live, mut learnt) = (self.result.clone(), false);
        for pc in (0..code.instrs.len()).rev().map(Pc::new) {
            let instr = code.at(pc);
            meter.spend(16 + 2 * instr.formula.len() + instr.sets.len())?;
            let at =
                |target: Pc| if target == pc.following() { &live } else { &self.live_at[&target] };
            let mut sides = None;
            if let Effect::Branch(other) = instr.effect {
                sides = Some([at(instr.next).clone(), at(other).clone()]);
                live = at(instr.next) | at(other);
            } else if instr.next != pc.following() {
                live.clone_from(&self.live_at[&instr.next]);
            }
            if sides.is_some() || instr.next != pc.following() {
                meter.spend(live.len() / 16)?;
            }

            if !self.matters[pc.index()] {
                let mut matters = self.is_essential(instr, &live);
                if sides.is_some() && pass == Pass::Learn {
                    self.shortcuts.remove(&pc);
                    match self.shortcut(code, pc, meter)? {
                        Some(target) if !matters => _ = self.shortcuts.insert(pc, target),
                        _ => matters = true,
                    }
                }
                self.matters[pc.index()] = matters;
                learnt |= matters;
            }
            let keeps_effect = match sides {
                Some(_) => self.matters[pc.index()],
                None => self.needs_effect(instr, &live),
            };
            let instr = &mut code.instrs[pc.index()];
            if pass == Pass::Apply {
                self.trim(pc, instr, keeps_effect, &live);
                let sides = sides.filter(|_| keeps_effect);
                note_deaths(instr, &live, sides.as_ref());
                let deaths = instr.dying[0].len() + instr.dying[1].len();
                code.memory.grow(4 * deaths);
                meter.spend(8 * deaths)?;
                meter.admit(0, 0)?;
            }
            self.go_back(instr, keeps_effect, &mut live);
            if let Some(known) = self.live_at.get_mut(&pc).filter(|known| **known != live) {
                learnt |= instr.heads.is_some();
                known.clone_from(&live);
            }
        }
        Ok(learnt)
    }

    fn needs_slot(&self, slot: Slot, live: &FixedBitSet) -> bool {
        self.slicing == Slicing::Off || live.contains(slot.index())
    }

    fn needs_effect(&self, instr: &Instr, live: &FixedBitSet) -> bool {
        match instr.effect {
            Effect::Store(slots) => {
                self.slicing == Slicing::Off || live.contains_any_in_range(slots.indices())
            }
            Effect::Draw { slot, may_fault, .. } => may_fault || self.needs_slot(slot, live),
            Effect::Observe | Effect::Score(_) => true,
            Effect::Branch(_) | Effect::None | Effect::Repeat => false,
        }
    }

    fn is_essential(&self, instr: &Instr, live: &FixedBitSet) -> bool {
        self.needs_effect(instr, live)
            || instr.solved_loop().is_some()
            || instr.sets.iter().any(|&(slot, _)| self.needs_slot(slot, live))
            || instr.formula.iter().any(|node| node.may_fault)
    }

    /// Where a branch can jump instead, if nothing before its postdominator is known to matter.
    ///
    /// Whatever runs before that lies on the tree's path up from a successor, or depends on a
    /// branch that does (Ferrante, Ottenstein and Warren, 1987). Such a branch then matters too.
    fn shortcut(
        &self,
        code: &Code,
        branch: Pc,
        meter: &mut Meter,
    ) -> Result<Option<Pc>, Exhausted> {
        let Some(postdominator) = code.postdominator(branch) else { return Ok(None) };
        for mut pc in code.at(branch).successors() {
            while pc != postdominator {
                meter.spend(4)?;
                match code.postdominator(pc) {
                    Some(above) if !self.matters[pc.index()] => pc = above,
                    _ => return Ok(None),
                }
            }
        }
        Ok(code.jump_to(branch, postdominator))
    }

    /// Takes out of an instruction what nothing needs.
    fn trim(&mut self, pc: Pc, instr: &mut Instr, keeps_effect: bool, live: &FixedBitSet) {
        let had_work =
            !instr.sets.is_empty() || !matches!(instr.effect, Effect::None | Effect::Repeat);
        if had_work && !self.matters[pc.index()] {
            self.emptied.push(pc);
        }
        instr.sets.retain(|&mut (slot, _)| self.needs_slot(slot, live));
        if !keeps_effect && !matches!(instr.effect, Effect::Repeat) {
            instr.next = self.shortcuts.get(&pc).copied().unwrap_or(instr.next);
            instr.effect = Effect::None;
            instr.operands.clear();
        }
        instr.prune();
    }

    /// Turns what is live after an instruction into what is live before it.
    fn go_back(&self, instr: &Instr, keeps_effect: bool, live: &mut FixedBitSet) {
        let kept_sets = instr.sets.iter().filter(|&&(slot, _)| self.needs_slot(slot, live));
        let mut roots: SmallVec<[Term; 8]> = kept_sets.map(|&(_, term)| term).collect();
        if keeps_effect {
            roots.extend(instr.operands.iter().copied());
        }
        instr.sets.iter().for_each(|(slot, _)| live.remove(slot.index()));
        if let Effect::Draw { slot, .. } = instr.effect {
            live.remove(slot.index());
        }
        for (node, needed) in instr.formula.iter().zip(instr.needed(roots.into_iter())) {
            if needed && let Some(slots) = node.slots() {
                live.insert_range(slots.indices());
            }
        }
    }
}

/// `sides` has what is live at each successor of a branch.
fn note_deaths(instr: &mut Instr, live: &FixedBitSet, sides: Option<&[FixedBitSet; 2]>) {
    let touched = instr.reads().chain(instr.writes()).flat_map(|slots| slots.iter());
    let mut unused: SmallVec<[Slot; 4]> =
        touched.filter(|slot| !live.contains(slot.index())).collect();
    unused.sort_unstable();
    unused.dedup();
    instr.dying = match sides {
        None => [unused, SmallVec::new()],
        Some(both) => both.each_ref().map(|needed| {
            let mut dying: SmallVec<_> =
                live.difference(needed).map(Slot::new).chain(unused.iter().copied()).collect();
            dying.sort_unstable();
            dying
        }),
    };
}
