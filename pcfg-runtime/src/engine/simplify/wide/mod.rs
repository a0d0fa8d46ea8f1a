//! Replaces a `uniform` over a wide, constant range by draws with few values.
//!
//! That is possible where the code cannot tell most of its values apart:
//!
//! - If it only compares the value with constants, and divides it by constants, the values fall into
//!   [`classes`] that behave alike. One value stands for each class, with the weight of them all.
//! - If it only makes one [`comparison`], and draws afresh before each time, nothing else depends on
//!   the value. The comparison is then a flip, whose chance is the share of the range that passes.

mod classes;
mod comparison;
mod uses;

use std::collections::BTreeMap;

use crate::engine::code::{
    Assembler, Builder, Code, Effect, Instr, Law, Pc, Postdominators, Slot, Term,
};
use crate::engine::{Context, Path};
use crate::limits::Exhausted;
use uses::Uses;

/// Fewer values than this are cheap to list.
const WIDE: i128 = 1 << 10;

/// The values from `first` up to, but not including, `end`.
#[derive(Clone, Copy)]
struct Span {
    first: i128,
    end: i128,
}

impl Span {
    fn len(self) -> i128 {
        self.end - self.first
    }
}

/// The slot and the values of a uniform draw that cannot fault, and does nothing else.
fn uniform(instr: &Instr) -> Option<(Slot, Span)> {
    let Effect::Draw { slot, law: Law::Range { inclusive }, .. } = instr.effect else {
        return None;
    };
    let bound = |position: usize| instr.formula[instr.operands[position].index()].known();
    let span = Span { first: bound(0)?.into(), end: i128::from(bound(1)?) + i128::from(inclusive) };
    let alone = instr.sets.is_empty() && instr.formula.iter().all(|node| !node.may_fault);
    (alone && span.len() > 0).then_some((slot, span))
}

pub(in crate::engine) fn narrow_wide_draws(
    code: &mut Code,
    context: &mut Context,
) -> Result<bool, Exhausted> {
    let least = match context.tuning.wide_draws {
        Some(false) => return Ok(false),
        Some(true) => 2,
        None => WIDE,
    };
    let draws: Vec<_> = code
        .all_positions()
        .filter_map(|(pc, instr)| Some((pc, uniform(instr)?)))
        .filter(|(_, (_, span))| span.len() >= least)
        .collect();
    if draws.is_empty() {
        return Ok(false);
    }
    let uses = Uses::of(code, &mut context.meter)?;
    let mut split = Vec::new();
    let mut compared: BTreeMap<(Pc, Term), [Option<Span>; 2]> = BTreeMap::new();
    for (pc, (slot, span)) in draws {
        if let Some(classes) = classes::of(span, slot, code, &uses, &mut context.meter)? {
            split.push((pc, slot, classes));
        } else if let Some(only) = comparison::only(pc, slot, code, &uses, &mut context.meter)? {
            compared.entry((only.pc, only.term)).or_default()[only.side] = Some(span);
            let Instr { next, node, heads, .. } = *code.at(pc);
            code.instrs[pc.index()] = Instr { next, node, heads, ..Instr::default() };
        } else {
            continue;
        }
        context.report.note(Path::Unlisted, code.site(pc, context.instance.ir));
    }
    let mut build = Builder::new(&mut context.pool, context.instance);
    let mut before: BTreeMap<Pc, Vec<Instr>> = BTreeMap::new();
    for (pc, slot, classes) in split {
        context.meter.spend(1024 * classes.len())?;
        before.insert(pc, classes::draw(&classes, pc, slot, code, &mut build));
    }
    for ((pc, term), spans) in compared {
        context.meter.spend(64 * code.at(pc).formula.len())?;
        before.entry(pc).or_default().push(comparison::flip(pc, term, spans, code, &mut build));
    }
    let changed = !before.is_empty();
    if changed {
        insert(code, before);
    }
    Ok(changed)
}

/// Puts new instructions before old ones. Whatever led to the old one leads to the first of them.
fn insert(code: &mut Code, mut before: BTreeMap<Pc, Vec<Instr>>) {
    let end = code.end();
    let mut assembler = Assembler::new(end.index() + 1);
    for (pc, mut instr) in (0..).map(Pc).zip(std::mem::take(&mut code.instrs)) {
        assembler.place(pc);
        for new in before.remove(&pc).unwrap_or_default() {
            let heads = instr.heads.take();
            assembler.push(Instr { next: Assembler::FOLLOWING, node: instr.node, heads, ..new });
        }
        assembler.push(instr);
    }
    assembler.place(end);
    code.instrs = assembler.finish();
    code.postdominators = Postdominators::default();
}
