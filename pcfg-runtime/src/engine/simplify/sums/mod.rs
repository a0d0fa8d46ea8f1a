//! For a mean or a variance, replaces a long loop that only adds up by one draw of four values.
//!
//! The loop must make a known number of [`rounds`] that are independent and alike, and lose no
//! mass. One round is run exactly, and the mean and the variance of the whole sum are that many
//! times its own. The result must be [`affine`] in the sum, which must steer nothing. Its first two
//! moments then depend only on those of the sum, so any law that has them will do.
//!
//! Faults stay as they are. A round that can fault is left alone, nothing that depends on the sum
//! may fault, and the four values lie between the least and the greatest sum.

mod affine;
mod rounds;

use dashu_ratio::RBig;
use pcfg_ir::BinaryOp;

use crate::engine::analysis::{Slicing, slice};
use crate::engine::code::{Builder, Code, Effect, Instr, Law, Pc, Postdominators};
use crate::engine::flow::Settings;
use crate::engine::strategy::Runner;
use crate::engine::table::Weights;
use crate::engine::tally::Counting;
use crate::engine::{Context, Path, Stop};
use crate::error::{Error, ErrorKind};
use crate::number::Ratio;
use rounds::Rounds;

/// A shorter loop has a small table.
const LONG: i64 = 200;
/// The work allowed for one round.
const WORK: u64 = 20_000_000;

/// Code whose result has the same mean and variance, if some loop can be replaced.
pub(in crate::engine) fn replace_sums(
    code: &Code,
    context: &mut Context,
) -> Result<Option<Code>, Stop> {
    let least = match context.tuning.sums {
        Some(false) => return Ok(None),
        Some(true) => 1,
        None => LONG,
    };
    let (mut replaced, mut pc) = (None, Pc(0));
    let (mut live_at, mut sums) = (None, Vec::new());
    while let Some(instr) = code.instrs.get(pc.index()) {
        let head = pc;
        // A loop within another stays: sums of the four values could make a larger table.
        pc = instr.heads.map_or(pc.following(), |own| own.end);
        let Some(index) = rounds::index(code, head, &mut context.meter)? else { continue };
        let nests = code.between(&(head.following()..pc)).iter().any(|instr| instr.heads.is_some());
        if index.rounds < least && !nests {
            continue;
        }
        let sliced = match &mut live_at {
            Some(sliced) => sliced,
            empty => {
                empty.insert(slice(&mut code.clone(), Slicing::Off, None, &mut context.meter)?)
            }
        };
        let live = sliced.live_at.get(&head);
        let Some(rounds) = live.and_then(|live| Rounds::of(code, head..pc, index, live)) else {
            continue;
        };
        sums.push(rounds.sum);
        let law = match affine::is_affine(code, &sums, &mut context.meter)? {
            true => law_of_sum(code, &rounds, least, context)?,
            false => None,
        };
        match law {
            Some(law) => {
                context.report.note(Path::Summed, code.site(head, context.instance.ir));
                let mut build = Builder::new(&mut context.pool, context.instance);
                replace(replaced.get_or_insert_with(|| code.clone()), &rounds, law, &mut build);
            }
            None => _ = sums.pop(),
        }
    }
    Ok(replaced)
}

/// Words, each with its probability.
type Outcomes = Vec<(i64, RBig)>;

fn law_of_sum(
    code: &Code,
    rounds: &Rounds,
    least: i64,
    context: &mut Context,
) -> Result<Option<Outcomes>, Stop> {
    let mut round = rounds.one(code);
    slice(&mut round, Slicing::On, None, &mut context.meter)?;
    match replace_sums(&round, context)? {
        Some(shorter) => {
            round = shorter;
            slice(&mut round, Slicing::On, None, &mut context.meter)?;
        }
        None if rounds.index.rounds < least => return Ok(None),
        None => {}
    }
    let Some(outcomes) = run(round, context)? else { return Ok(None) };
    let (fraction, pool) = (code.slots[rounds.sum.index()].fraction, &mut context.pool);
    let number = |word: i64| if fraction { pool.fraction(word).clone() } else { word.into() };
    let steps: Vec<_> = outcomes.into_iter().map(|(word, chance)| (number(word), chance)).collect();
    let word = |value: RBig| match fraction {
        true => Some(pool.intern(value)),
        false => i64::try_from(value.numerator()).ok(),
    };
    let Some((values, chances)) = stand_in(&steps, rounds.index.rounds, fraction) else {
        return Ok(None);
    };
    let words: Option<Vec<_>> = values.into_iter().map(word).collect();
    Ok(words.map(|words| words.into_iter().zip(chances).collect()))
}

/// The exact law of the result, unless that is costly or some mass is lost.
fn run(code: Code, context: &mut Context) -> Result<Option<Outcomes>, Stop> {
    let slot = code.result[0];
    let settings =
        Settings { depth: None, counting: Counting::Off, too_wide: None, keep_faults: false };
    // This is no part of the answer's plan.
    let (report, endless) = (std::mem::take(&mut context.report), context.endless.clone());
    let outcome =
        context.within(WORK, |context| Runner::new(code).run::<Ratio>(&settings, true, context));
    (context.report, context.endless) = (report, endless);
    let ending = match outcome.map_err(Error::from) {
        Ok(ending) => ending,
        Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error.into()),
        Err(_) => return Ok(None),
    };
    let Some(table) = ending.accepted.filter(|_| ending.losses.is_empty()) else { return Ok(None) };
    let words = table.weights.words();
    context.meter.spend(table.len() * (256 + 4 * crate::limits::cost::reduction(words, words)))?;
    let outcome = |row| (table.value(slot, row), table.weights.get(row).to_fraction());
    Ok(Some((0..table.len()).map(outcome).collect()))
}

/// Four values and their chances, with the mean and the variance of a sum of independent steps.
///
/// Of all laws with that mean, the one on the nearest possible values has the least variance, and
/// the one on the two extremes the greatest. Some mixture of the two has the right one.
fn stand_in(steps: &[(RBig, RBig)], rounds: i64, fraction: bool) -> Option<([RBig; 4], [RBig; 4])> {
    let rounds = RBig::from(rounds);
    let moment = |degree| {
        steps.iter().fold(RBig::ZERO, |sum, (value, chance)| sum + value.pow(degree) * chance)
    };
    let (mean, variance) = (moment(1) * &rounds, (moment(2) - moment(1).pow(2)) * &rounds);
    let values = || steps.iter().map(|(value, _)| value * &rounds);
    let far = [values().min()?, values().max()?];
    let near = if fraction {
        [mean.clone(), mean.clone()]
    } else {
        [mean.floor().into(), mean.ceil().into()]
    };
    let spread = |[low, high]: &[RBig; 2]| (&mean - low) * (high - &mean);
    let share = |part: RBig, whole: RBig| if whole.is_zero() { RBig::ZERO } else { part / whole };
    let far_share = share(variance - spread(&near), spread(&far) - spread(&near));
    let chances = |[low, high]: &[RBig; 2], total: RBig| {
        let upper = share(&mean - low, high - low) * &total;
        [total - &upper, upper]
    };
    let ([a, b], [c, d]) = (chances(&near, RBig::ONE - &far_share), chances(&far, far_share));
    let ([below, above], [least, greatest]) = (near, far);
    Some(([below, above, least, greatest], [a, b, c, d]))
}

/// The loop's first two instructions draw and add, and the others are left empty.
fn replace(code: &mut Code, rounds: &Rounds, law: Outcomes, build: &mut Builder) {
    let (head, fraction) = (rounds.span.start, code.slots[rounds.sum.index()].fraction);
    let (node, slot) = (code.at(head).node, code.add_slot(false));
    for pc in (head.0..rounds.span.end.0).map(Pc) {
        code.instrs[pc.index()] = Instr { next: pc.following(), node, ..Instr::default() };
    }
    let draw = &mut code.instrs[head.index()];
    draw.operands = law.iter().map(|(_, chance)| build.fraction(chance.clone())).collect();
    draw.formula = build.take();
    draw.effect = Effect::Draw { slot, law: Law::Weights { fractions: true }, may_fault: false };

    let values: Vec<_> = law.iter().map(|&(word, _)| build.word(word, fraction)).collect();
    let (amount, old) = (super::pick(slot, &values, build), build.load(rounds.sum, fraction));
    let add = &mut code.instrs[head.following().index()];
    add.sets.push((rounds.sum, build.binary(BinaryOp::Add, old, amount)));
    add.sets.push((rounds.index.slot, build.int(rounds.index.last)));
    add.formula = build.take();
    add.next = rounds.index.exit;
    code.postdominators = Postdominators::default();
}
