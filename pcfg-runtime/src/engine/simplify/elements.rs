//! Turns `a[i] = f(a[i])` into assignments to the elements that something else reads.
//!
//! As it stands, such an update reads the whole array, and so keeps all of it in the store. But the
//! old value of an element flows only into that same element. If `f` cannot fault, an element that
//! nothing else reads therefore affects nothing, and need not be kept up to date.

use fixedbitset::FixedBitSet;
use pcfg_ir::BinaryOp;

use crate::engine::analysis::is_overwritten;
use crate::engine::code::{Builder, Code, Effect, Instr, Pc, Slot, Slots, Term, Terms};
use crate::engine::{Context, Path};
use crate::limits::Exhausted;

/// Each element that is read gets its own copy of the formula.
const MAX_READ: usize = 32;

pub(in crate::engine) fn drop_unread_elements(
    code: &mut Code,
    context: &mut Context,
) -> Result<bool, Exhausted> {
    let mut updates: Vec<_> =
        code.all_positions().filter_map(|(pc, instr)| Update::of(pc, instr)).collect();
    if updates.is_empty()
        || !context.tuning.elements.unwrap_or(context.tuning.slicing != Some(false))
    {
        return Ok(false);
    }
    // An update that stays as it is reads its whole array, which may overlap another's.
    let read = loop {
        context.meter.spend(code.instrs.len() * (32 + code.slots.len() / 64))?;
        let (read, before) = (read_apart_from(&updates, code), updates.len());
        updates.retain(|update| {
            let count = read.count_ones(update.slots.indices());
            count < update.slots.len() && count <= MAX_READ
        });
        if updates.len() == before {
            break read;
        }
    };
    for update in &updates {
        let instr = code.at(update.pc);
        context.meter.spend(64 * MAX_READ * instr.formula.len())?;
        context.report.note(Path::ReadElements, code.site(update.pc, context.instance.ir));
        let mut build = Builder::new(&mut context.pool, context.instance);
        code.instrs[update.pc.index()] = update.spelt_out(instr, &read, &mut build);
    }
    Ok(!updates.is_empty())
}

/// The updates are in order of position.
fn read_apart_from(updates: &[Update], code: &Code) -> FixedBitSet {
    let mut read = FixedBitSet::with_capacity(code.slots.len());
    read.extend(code.result.iter().map(|slot| slot.index()));
    for (pc, instr) in code.all_positions() {
        let updating = updates.binary_search_by_key(&pc, |update| update.pc).is_ok();
        for (term, node) in (0..).map(Term).zip(&instr.formula) {
            if let Some(slots) = node.slots().filter(|_| !(updating && is_overwritten(instr, term)))
            {
                read.insert_range(slots.indices());
            }
        }
    }
    read
}

struct Update {
    pc: Pc,
    slots: Slots,
    /// Which operations depend on the element's old value.
    dependent: Vec<bool>,
}

impl Update {
    fn of(pc: Pc, instr: &Instr) -> Option<Self> {
        let Effect::Store(slots) = instr.effect else { return None };
        let mut dependent: Vec<bool> = Vec::with_capacity(instr.formula.len());
        for (term, node) in (0..).map(Term).zip(&instr.formula) {
            let depends =
                is_overwritten(instr, term) || node.inputs().any(|input| dependent[input.index()]);
            if depends && node.may_fault {
                return None;
            }
            dependent.push(depends);
        }
        (instr.sets.is_empty() && dependent.contains(&true)).then_some(Self {
            pc,
            slots,
            dependent,
        })
    }

    fn spelt_out(&self, instr: &Instr, read: &FixedBitSet, build: &mut Builder) -> Instr {
        // Whatever may fault is among these, and so is kept.
        let mut shared = Vec::new();
        for (node, &dependent) in instr.formula.iter().zip(&self.dependent) {
            let term = if dependent { build.int(0) } else { build.copy(node, &shared) };
            shared.push(term);
        }
        let elements = (0..).zip(self.slots.iter()).filter(|(_, slot)| read.contains(slot.index()));
        let sets = elements
            .map(|(offset, slot)| {
                (slot, self.element(instr, (offset, slot), shared.clone(), build))
            })
            .collect();
        let (next, node, heads) = (instr.next, instr.node, instr.heads);
        let mut spelt =
            Instr { sets, formula: build.take(), next, node, heads, ..Instr::default() };
        spelt.prune();
        spelt
    }

    /// The value of one element after the update.
    fn element(
        &self,
        instr: &Instr,
        (offset, slot): (i64, Slot),
        mut mapped: Vec<Term>,
        build: &mut Builder,
    ) -> Term {
        let (index, value) = (instr.operands[0].index(), instr.operands[1].index());
        let offset = build.int(offset);
        let here = build.binary(BinaryOp::Eq, mapped[index], offset);
        let old = build.load(slot, instr.formula[value].fraction);
        for (term, node) in (0..).map(Term).zip(&instr.formula) {
            if is_overwritten(instr, term) {
                mapped[term.index()] = old;
            } else if self.dependent[term.index()] {
                let guard = node.guard.map(|guard| mapped[guard.index()]);
                let guard = guard.map_or(here, |guard| build.binary(BinaryOp::And, here, guard));
                let args: Terms = node.args.iter().map(|arg| mapped[arg.index()]).collect();
                build.guard = Some(guard);
                mapped[term.index()] = build.op(node.op, &args, node.fraction);
                build.guard = None;
            }
        }
        build.select(here, mapped[value], old)
    }
}
