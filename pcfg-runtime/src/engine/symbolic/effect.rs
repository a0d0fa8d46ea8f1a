//! Where one instruction sends a symbolic store, once its formula has been evaluated.

use dashu_ratio::RBig;

use super::formula::{Doubt, Evaluation};
use super::{End, GIVE_UP, Point, Store, Value, attempt, poisson};
use crate::engine::Context;
use crate::engine::analysis::drawn;
use crate::engine::code::{Effect, Instr, Law, Pc, Slot, Slots};
use crate::engine::flow::LawCache;
use crate::engine::table::{Column, Weights};
use crate::limits::Meter;
use crate::number::{Interval, Ratio};

/// A draw with more values than this is vague.
const MAX_OUTCOMES: f64 = 4096.0;
/// Work for the law of one draw, which may be a program of its own.
const LAW_WORK: u64 = 5_000_000;

pub enum Next {
    To(Pc, Store),
    Ends(End),
}

type Successors = Vec<(Next, RBig)>;

pub struct Effects {
    laws: LawCache<Ratio>,
}

/// A draw, with the store that it adds to.
struct Draw<'a> {
    pc: Pc,
    instr: &'a Instr,
    slot: Slot,
    store: Store,
}

impl Draw<'_> {
    fn with(&self, value: Value) -> Store {
        let mut store = self.store.clone();
        store.set(self.slot, value);
        store
    }

    fn giving(&self, word: i64) -> Next {
        onward(self.instr, self.with(Value::Word(word)))
    }
}

impl Effects {
    pub fn new(meter: &Meter) -> Self {
        Self { laws: LawCache::new(None, meter) }
    }

    pub fn of(
        &mut self,
        pc: Pc,
        instr: &Instr,
        evaluation: &mut Evaluation,
    ) -> Result<Successors, Doubt> {
        let mut store = evaluation.store.clone();
        for &(slot, term) in &instr.sets {
            store.set(slot, evaluation.values[term.index()].clone());
        }
        let next = match instr.effect {
            Effect::None | Effect::Repeat => onward(instr, store),
            Effect::Branch(_) | Effect::Observe if evaluation.truth(instr.operands[0])? => {
                onward(instr, store)
            }
            Effect::Branch(other) => Next::To(other, without(store, &instr.dying[1])),
            Effect::Observe => Next::Ends(End::Out),
            Effect::Store(slots) => onward(instr, stored(instr, slots, store, evaluation)?),
            Effect::Score(law) => return self.score(instr, law, store, evaluation),
            Effect::Draw { slot, law, may_fault } => {
                return self.draw(&Draw { pc, instr, slot, store }, law, may_fault, evaluation);
            }
        };
        Ok(vec![(next, RBig::ONE)])
    }

    fn score(
        &mut self,
        instr: &Instr,
        law: Law,
        store: Store,
        evaluation: &mut Evaluation,
    ) -> Result<Successors, Doubt> {
        let mut scores = None;
        if let Some(words) = evaluation.words(&instr.operands)? {
            let find = |context: &mut Context| self.laws.scores(law, &columns(&words), 1, context);
            scores = attempt(evaluation.context, LAW_WORK, find).map_err(Doubt::Hopeless)?;
        }
        let Some(scores) = scores else {
            (evaluation.is_exact, evaluation.may_stop) = (false, true);
            return Ok(vec![(onward(instr, store), RBig::ONE)]);
        };
        let hit = scores.each[0].hit.to_fraction();
        Ok(vec![(Next::Ends(End::Out), RBig::ONE - &hit), (onward(instr, store), hit)])
    }

    fn draw(
        &mut self,
        draw: &Draw,
        law: Law,
        may_fault: bool,
        evaluation: &mut Evaluation,
    ) -> Result<Successors, Doubt> {
        let instr = draw.instr;
        let args: Vec<_> = instr.operands.iter().map(|&term| evaluation.range(term)).collect();
        let (range, is_safe) = drawn(law, &args, &evaluation.context.pool);
        let is_piece = matches!(law, Law::Piece(_));
        let may_stop = is_piece || (may_fault && !is_safe);
        if !may_stop && instr.dying[0].contains(&draw.slot) {
            return Ok(vec![(draw.giving(0), RBig::ONE)]);
        }
        let known = match (law, evaluation.words(&instr.operands)?) {
            (Law::Poisson, Some(words)) if !may_stop => rising(draw, words[0], evaluation)?,
            (Law::Flip, None) => {
                evaluation.may_stop |= may_stop;
                Some(vague_flip(draw, args[0], evaluation)?)
            }
            // The values of those two only name their outcomes, so their ranges say nothing of how many.
            (_, Some(words))
                if is_piece || matches!(law, Law::Position(_)) || range.width() < MAX_OUTCOMES =>
            {
                self.listed(draw, law, &words, evaluation.context)?
            }
            _ => None,
        };
        if let Some(successors) = known {
            return Ok(successors);
        }
        evaluation.may_stop |= may_stop;
        Ok(vec![(onward(instr, draw.with(evaluation.any_in(range)?)), RBig::ONE)])
    }

    /// `None` for a law that cannot be listed, whatever the reason.
    fn listed(
        &mut self,
        draw: &Draw,
        law: Law,
        words: &[i64],
        context: &mut Context,
    ) -> Result<Option<Successors>, Doubt> {
        if matches!(law, Law::Piece(_)) && !context.instance.may_speculate() {
            return Ok(None);
        }
        let find = |context: &mut Context| self.laws.outcomes(law, &columns(words), 1, context);
        let found = attempt(context, LAW_WORK, find).map_err(Doubt::Hopeless)?;
        let outcomes = found.and_then(|mut found| found.each.pop());
        let Some(outcomes) = outcomes.filter(|own| own.rest.is_none()) else { return Ok(None) };
        let kept = |(row, &word)| (draw.giving(word), outcomes.weights.get(row).to_fraction());
        let mut successors: Successors = outcomes.values.iter().enumerate().map(kept).collect();
        let lost = successors.iter().fold(RBig::ONE, |rest, (_, chance)| rest - chance);
        successors.push((Next::Ends(End::Out), lost));
        Ok(Some(successors))
    }
}

/// A Poisson draw: see [`poisson`].
fn rising(
    draw: &Draw,
    rate: i64,
    evaluation: &mut Evaluation,
) -> Result<Option<Successors>, Doubt> {
    let far = [RBig::ZERO, poisson::far_chance()][evaluation.guess(2)?].clone();
    let pool = &mut evaluation.context.pool;
    let Some(near) = poisson::near_chances(pool.fraction(rate)) else { return Ok(None) };
    pool.owe(4000 * near.len());
    let beyond = End::At(Point::Rising(draw.pc), draw.with(Value::Word(near.len() as i64)));
    let share = RBig::ONE - &far;
    let near = (0..).zip(near).map(|(word, chance)| (draw.giving(word), chance * &share));
    Ok(Some(near.chain([(Next::Ends(beyond), far)]).collect()))
}

/// A flip is a mixture of those with its least and its greatest chance.
fn vague_flip(
    draw: &Draw,
    chance: Interval,
    evaluation: &mut Evaluation,
) -> Result<Successors, Doubt> {
    let chance = Some(chance.meet(Interval::UNIT)).filter(|own| !own.is_empty());
    let chance = chance.unwrap_or(Interval::UNIT);
    let end = [chance.lo(), chance.hi()][evaluation.guess(2)?];
    let yes = RBig::try_from(end).map_err(|_| Doubt::Hopeless(GIVE_UP))?;
    Ok(vec![(draw.giving(0), RBig::ONE - &yes), (draw.giving(1), yes)])
}

fn columns(words: &[i64]) -> Vec<Column> {
    words.iter().map(|&word| Column::Same(word)).collect()
}

pub fn onward(instr: &Instr, store: Store) -> Next {
    Next::To(instr.next, without(store, &instr.dying[0]))
}

fn without(mut store: Store, dying: &[Slot]) -> Store {
    dying.iter().for_each(|&slot| store.set(slot, Value::Word(0)));
    store
}

fn stored(
    instr: &Instr,
    slots: Slots,
    mut store: Store,
    evaluation: &mut Evaluation,
) -> Result<Store, Doubt> {
    let values = &instr.operands[1..];
    match evaluation.word(instr.operands[0])? {
        Some(offset) if offset.cast_unsigned() <= (slots.len() - values.len()) as u64 => {
            for (position, term) in (offset as usize..).zip(values) {
                store.set(slots.at(position), evaluation.values[term.index()].clone());
            }
        }
        Some(_) => {}
        None => {
            evaluation.is_exact = false;
            slots.iter().for_each(|slot| store.set(slot, Value::Vague));
        }
    }
    Ok(store)
}
