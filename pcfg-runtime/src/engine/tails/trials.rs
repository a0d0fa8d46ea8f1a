//! Writes a `binomial` of unboundedly many trials as a loop of flips, whose steps are affine.

use pcfg_ir::BinaryOp;

use super::steering::Nest;
use crate::engine::Context;
use crate::engine::analysis::ranges_of;
use crate::engine::code::{
    Assembler, Builder, Effect, Instr, Law, Loop, LoopKind, Pc, Postdominators, Slot,
};
use crate::number::Interval;

/// Fewer values of the number of trials are taken one at a time.
const MANY: f64 = 64.0;

/// `is_wanted` sees a draw's position, and whether it may fault, which the loop would not. Gives the
/// new position of each old one, and of the end.
pub fn spell_out(
    nest: &mut Nest,
    is_wanted: impl Fn(Pc, bool) -> bool,
    context: &mut Context,
) -> Vec<Pc> {
    let instrs = std::mem::take(&mut nest.code.instrs);
    let (count, mut assembler) = (instrs.len(), Assembler::new(instrs.len() + 1));
    for (pc, instr) in (0..).map(Pc).zip(instrs) {
        assembler.place(pc);
        if let Effect::Draw { slot, law: Law::Binomial, may_fault } = instr.effect
            && is_wanted(pc, may_fault)
        {
            let ranges = ranges_of(&instr.formula, &nest.env, &context.pool);
            let [trials, chance] = [0, 1].map(|arg| ranges[instr.operands[arg].index()]);
            if trials.width() >= MANY {
                let natural = Interval::new(0.0, trials.hi().max(0.0));
                let slots =
                    [(false, natural), (false, natural), (false, Interval::UNIT), (true, chance)];
                let slots = slots.map(|(is_fraction, range)| {
                    let slot = nest.code.add_slot(is_fraction);
                    nest.entry.extend(slot, Interval::point(0.0));
                    nest.env.extend(slot, range);
                    slot
                });
                flips(
                    instr,
                    slot,
                    slots,
                    &mut Builder::new(&mut context.pool, context.instance),
                    &mut assembler,
                );
                continue;
            }
        }
        assembler.push(instr);
    }
    assembler.place(Pc::new(count));
    let positions = (0..=count).map(|old| assembler.position(Pc::new(old))).collect();
    (nest.code.instrs, nest.code.postdominators) = (assembler.finish(), Postdominators::default());
    positions
}

fn flips(
    mut draw: Instr,
    drawn: Slot,
    [left, hits, hit, chance]: [Slot; 4],
    build: &mut Builder,
    assembler: &mut Assembler,
) {
    let (head, done, next) = (assembler.label(), assembler.label(), draw.next);
    let plain = Instr { next: Assembler::FOLLOWING, node: draw.node, ..Instr::default() };
    let arguments = std::mem::take(&mut draw.operands);
    draw.sets.extend([(left, arguments[0]), (chance, arguments[1])]);
    assembler.push(Instr { effect: Effect::None, next: Assembler::FOLLOWING, ..draw });
    let sets = [(hits, build.int(0))][..].into();
    assembler.push(Instr { formula: build.take(), sets, ..plain.clone() });

    assembler.place(head);
    let (trials, zero) = (build.load(left, false), build.int(0));
    let operands = [build.binary(BinaryOp::Gt, trials, zero)][..].into();
    let (effect, heads) = (Effect::Branch(done), Some(Loop { end: done, kind: LoopKind::Open }));
    assembler.push(Instr { formula: build.take(), operands, effect, heads, ..plain.clone() });
    let operands = [build.load(chance, true)][..].into();
    let effect = Effect::Draw { slot: hit, law: Law::Flip, may_fault: false };
    assembler.push(Instr { formula: build.take(), operands, effect, ..plain.clone() });
    let ([trials, before, new], one) =
        ([left, hits, hit].map(|slot| build.load(slot, false)), build.int(1));
    let sets = [
        (left, build.binary(BinaryOp::Sub, trials, one)),
        (hits, build.binary(BinaryOp::Add, before, new)),
    ];
    assembler.push(Instr { formula: build.take(), sets: sets.into(), ..plain.clone() });
    assembler.push(Instr { effect: Effect::Repeat, next: head, ..plain.clone() });

    assembler.place(done);
    let sets = [(drawn, build.load(hits, false))][..].into();
    assembler.push(Instr { formula: build.take(), sets, next, ..plain });
}
