//! Takes a symbolic store to the next head of a loop, or out of the loop.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dashu_ratio::RBig;

use super::effect::{Effects, Next, onward};
use super::formula::{Doubt, Evaluation};
use super::{Cell, Form, GIVE_UP, Store, Value};
use crate::engine::analysis::Env;
use crate::engine::code::{Code, Effect, Instr, Law, Pc};
use crate::engine::{Context, Stop};
use crate::number::{Interval, bits};

/// Where rounds begin and end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Point {
    /// The head of a loop, or a Poisson draw.
    Before(Pc),
    /// The value of the Poisson draw here is still rising: see [`super::poisson`].
    Rising(Pc),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    At(Point, Store),
    /// It left the loop, was rejected, or faulted.
    Out,
}

/// Which stores are of interest.
#[derive(Clone, Copy, PartialEq)]
pub enum Focus {
    /// All. Every loop has rounds of its own.
    Everywhere,
    /// Those with large values of the one unknown, if their law is exact. Counted loops are
    /// stepped, as the engine steps them.
    Far,
}

#[derive(Clone)]
pub struct Case {
    pub cell: Cell,
    /// The chances add up to 1.
    pub ends: BTreeMap<End, RBig>,
    /// Any part of the mass may be [`End::Out`] instead.
    pub may_stop: bool,
}

/// A case that is still being worked out.
#[derive(Clone)]
struct Partial {
    case: Case,
    running: BTreeMap<(Pc, Store), RBig>,
    /// For the first of those.
    guesses: Vec<usize>,
}

pub struct Rounds<'a> {
    code: &'a Code,
    span: Range<Pc>,
    env: Env<Interval>,
    focus: Focus,
    effects: Effects,
    /// The forms by whose sign the program has split a cell.
    pub tests: BTreeSet<Form>,
}

impl<'a> Rounds<'a> {
    /// `env` holds all that each slot can be within the loop that fills `span`.
    pub fn new(
        code: &'a Code,
        span: Range<Pc>,
        env: Env<Interval>,
        focus: Focus,
        context: &Context,
    ) -> Self {
        Self {
            code,
            span,
            env,
            focus,
            effects: Effects::new(&context.meter),
            tests: BTreeSet::new(),
        }
    }

    pub fn from(
        &mut self,
        point: Point,
        store: &Store,
        cell: &Cell,
        context: &mut Context,
    ) -> Result<Vec<Case>, Stop> {
        let (mut partials, mut cases) = (self.begin(point, store, cell), Vec::new());
        let mut memory = context.meter.reservation();
        while let Some(mut partial) = partials.pop() {
            let Some(doubt) = self.advance(&mut partial, context)? else {
                cases.push(partial.case);
                continue;
            };
            let count = partials.len();
            let stores = partial.running.len() + partial.case.ends.len();
            let size = partial.case.cell.size() + stores * store.size();
            self.resolve(doubt, partial, &mut partials)?;
            context.meter.spend(size * (partials.len() - count).max(1))?;
            memory.resize(size * (partials.len() + cases.len()));
            context.meter.admit(0, 0)?;
        }
        Ok(cases)
    }

    fn begin(&self, point: Point, store: &Store, cell: &Cell) -> Vec<Partial> {
        let case = Case { cell: cell.clone(), ends: BTreeMap::new(), may_stop: false };
        let empty = Partial { case, running: BTreeMap::new(), guesses: Vec::new() };
        let pc = match point {
            Point::Before(pc) => {
                return vec![Partial {
                    running: [((pc, store.clone()), RBig::ONE)].into(),
                    ..empty
                }];
            }
            Point::Rising(pc) => pc,
        };
        let (instr, mut risen) = (self.code.at(pc), store.clone());
        if let Effect::Draw { slot, .. } = instr.effect {
            let form = store.get(slot).form(cell.unknowns());
            risen.set(slot, form.map_or(Value::Vague, |form| Value::of(form.shifted(1))));
        }
        let with_chance = |rising: RBig| {
            let mut partial = empty.clone();
            self.add(&mut partial, onward(instr, store.clone()), RBig::ONE - &rising);
            self.add(&mut partial, Next::Ends(End::At(point, risen.clone())), rising);
            partial
        };
        vec![with_chance(RBig::ZERO), with_chance(RBig::from_parts(1.into(), 2_u8.into()))]
    }

    /// Runs until every store has ended, or one meets a doubt.
    fn advance(
        &mut self,
        partial: &mut Partial,
        context: &mut Context,
    ) -> Result<Option<Doubt>, Stop> {
        while let Some(((pc, store), chance)) = partial.running.pop_first() {
            let instr = self.code.at(pc);
            let per_node = 150 + partial.case.cell.size() / 8;
            context.meter.spend(store.size() + per_node * instr.formula.len())?;

            let mut evaluation = Evaluation {
                formula: &instr.formula,
                store: &store,
                cell: &partial.case.cell,
                env: &self.env,
                guesses: &partial.guesses,
                context,
                values: Vec::with_capacity(instr.formula.len()),
                ranges: Vec::new(),
                is_exact: true,
                may_stop: false,
            };
            let outcome =
                evaluation.run().and_then(|()| self.effects.of(pc, instr, &mut evaluation));
            let Evaluation { is_exact, may_stop, .. } = evaluation;
            context.pool.pay(&mut context.meter)?;
            let successors = match outcome {
                Err(Doubt::Hopeless(stop)) => return Err(stop),
                _ if self.focus == Focus::Far && !is_exact => return Err(GIVE_UP),
                Ok(successors) => successors,
                Err(Doubt::Fault) => vec![(Next::Ends(End::Out), RBig::ONE)],
                Err(doubt) => {
                    partial.running.insert((pc, store), chance);
                    return Ok(Some(doubt));
                }
            };
            partial.guesses.clear();
            partial.case.may_stop |= may_stop;
            for (next, share) in successors {
                context.meter.spend(store.size() + 4 * (bits(&chance) + bits(&share)))?;
                self.add(partial, next, &chance * share);
            }
        }
        Ok(None)
    }

    fn resolve(
        &mut self,
        doubt: Doubt,
        mut partial: Partial,
        partials: &mut Vec<Partial>,
    ) -> Result<(), Stop> {
        let form = match (doubt, self.focus) {
            (Doubt::Test(form), _) => {
                self.tests.insert(form.clone());
                form
            }
            (Doubt::Split(form), _) => form,
            (Doubt::Guess(count), Focus::Everywhere) => {
                for guess in 0..count {
                    let mut copy = partial.clone();
                    copy.guesses.push(guess);
                    partials.push(copy);
                }
                return Ok(());
            }
            (Doubt::Guess(_) | Doubt::Fault | Doubt::Hopeless(_), _) => return Err(GIVE_UP),
        };
        // In a smaller cell, the instruction may ask for other guesses.
        partial.guesses.clear();
        for side in [form.opposite(), form] {
            let Some(cell) = partial.case.cell.clone().cut(&side) else { continue };
            if self.focus == Focus::Everywhere || cell.greatest(&Form::of_unknown(0, 1)).is_none() {
                let mut copy = partial.clone();
                copy.case.cell = cell;
                partials.push(copy);
            }
        }
        Ok(())
    }

    fn add(&self, partial: &mut Partial, next: Next, chance: RBig) {
        if chance.is_zero() {
            return;
        }
        let end = match next {
            Next::Ends(end) => end,
            Next::To(pc, _) if !self.span.contains(&pc) => End::Out,
            Next::To(pc, store) if self.ends_round(self.code.at(pc)) => {
                End::At(Point::Before(pc), store)
            }
            Next::To(pc, store) => {
                return *partial.running.entry((pc, store)).or_default() += chance;
            }
        };
        *partial.case.ends.entry(end).or_default() += chance;
    }

    fn ends_round(&self, instr: &Instr) -> bool {
        match self.focus {
            Focus::Everywhere => {
                instr.heads.is_some()
                    || matches!(instr.effect, Effect::Draw { law: Law::Poisson, .. })
            }
            Focus::Far => instr.solved_loop().is_some(),
        }
    }
}
