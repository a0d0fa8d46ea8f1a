//! Bounds the size of a program's result, loop by loop.
//!
//! A counted loop's rounds follow from its bounds, and another's from a certificate. Each
//! certificate fails to bound them with a chance of at most `e^-t`, and so is one exception.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::certificate::Certificate;
use super::describe::describe;
use super::known::Known;
use super::rates::{Rates, Runs};
use super::search::search;
use super::sizes::{EXCEPTIONS_PER_POISSON, Sizes};
use super::steering::{Nest, Steering, Stops};
use super::terms::Terms;
use super::trials::spell_out;
use super::{FEW_VALUES, MANY_VALUES};
use crate::answer::Envelope;
use crate::engine::analysis::{Env, apply_ranges, distances_to_bounds, written_in};
use crate::engine::code::{Code, Effect, Law, LoopKind, Pc, Slot, Slots};
use crate::engine::symbolic::attempt;
use crate::engine::{Context, Finding, Stop};
use crate::number::{Interval, Size};

/// Work for a whole program, and for one search for a certificate.
const WORK: u64 = 400_000_000;
const SEARCH_WORK: u64 = 80_000_000;
/// Counted loops inside each other, whose bounds may depend on those around them.
const MAX_LEVELS: usize = 4;

/// For code whose result is one number.
pub fn envelope(code: &Code, context: &mut Context) -> Result<Option<Envelope>, Stop> {
    let [result] = code.result[..] else { return Ok(None) };
    if context.tuning.tails == Some(false) || context.instance.has_opaque_result() {
        return Ok(None);
    }
    let found = attempt(context, WORK, |context| {
        let mut code = code.clone();
        let ranges = apply_ranges(&mut code, &context.pool, &mut context.meter)?;
        let entries = ranges.entries(&mut code, &context.pool, &mut context.meter)?;
        let mut survey = Survey::new(&code, ranges.ever, entries);
        survey.run(context)?;
        Ok(Envelope { size: survey.sizes.of(result, &survey.ever), exceptions: survey.exceptions })
    })?;
    Ok(found.filter(|envelope| envelope.size.is_bounded()))
}

struct Survey<'a> {
    code: &'a Code,
    ever: Env<Interval>,
    entries: FxHashMap<Pc, Env<Interval>>,
    /// For each slot, the last position that reads it.
    last_read: Vec<Pc>,
    sizes: Sizes,
    exceptions: f64,
}

/// Some loops, each with the most rounds that it takes once it is entered.
type Counts = Vec<(Range<Pc>, Size)>;

fn runs_at(counts: &Counts, pc: Pc) -> Size {
    let around = counts.iter().filter(|(span, _)| span.contains(&pc));
    around.fold(Size::constant(1.0), |runs, (_, rounds)| runs.times(rounds))
}

impl<'a> Survey<'a> {
    fn new(code: &'a Code, ever: Env<Interval>, entries: FxHashMap<Pc, Env<Interval>>) -> Self {
        let (mut last_read, mut exceptions) = (vec![Pc(0); code.slots.len()], 1.0);
        for (pc, instr) in code.all_positions() {
            instr.reads().flat_map(Slots::iter).for_each(|slot| last_read[slot.index()] = pc);
            if let Effect::Draw { law: Law::Poisson, .. } = instr.effect {
                exceptions += EXCEPTIONS_PER_POISSON;
            }
        }
        code.result.iter().for_each(|slot| last_read[slot.index()] = code.end());
        let sizes = Sizes::new(code, |_| Size::constant(0.0));
        Self { code, ever, entries, last_read, sizes, exceptions }
    }

    fn run(&mut self, context: &mut Context) -> Result<(), Stop> {
        let (mut pc, mut known) = (Pc(0), Known::new(self.code));
        while let Some(instr) = self.code.instrs.get(pc.index()) {
            let span = pc..instr.heads.map_or(pc.following(), |own| own.end);
            if instr.heads.is_some() {
                self.entries.entry(pc).and_modify(|entry| known.narrow(self.code, entry));
                self.sizes = self.after_loop(&span, context)?;
            } else {
                self.sizes.grow(
                    (self.code, &span),
                    |_| Size::constant(1.0),
                    &self.ever,
                    context,
                )?;
            }
            known.pass(self.code, &span, context)?;
            pc = span.end;
        }
        Ok(())
    }

    fn grown(
        &self,
        span: &Range<Pc>,
        runs: impl Fn(Pc) -> Size,
        context: &mut Context,
    ) -> Result<Sizes, Stop> {
        context.meter.spend(20 * self.code.slots.len())?;
        let mut sizes = self.sizes.clone();
        sizes.grow((self.code, span), runs, &self.ever, context)?;
        Ok(sizes)
    }

    fn after_loop(&mut self, span: &Range<Pc>, context: &mut Context) -> Result<Sizes, Stop> {
        let written = written_in(self.code.between(span), self.code.slots.len());
        let is_enough = |sizes: &Sizes| {
            let mut read_later = written.ones().filter(|&slot| self.last_read[slot] >= span.end);
            read_later.all(|slot| sizes.of(Slot::new(slot), &self.ever).is_bounded())
        };
        let heads = self.code.positions(span.clone());
        let mut counts: Counts = heads
            .filter_map(|(pc, instr)| Some((pc..instr.heads?.end, Size::unbounded())))
            .collect();
        let mut sizes = self.grown(span, |pc| runs_at(&counts, pc), context)?;
        for _ in 0..MAX_LEVELS.min(counts.len()) {
            if is_enough(&sizes) {
                break;
            }
            for (own, rounds) in &mut counts {
                *rounds =
                    self.counted(own, if own == span { &self.sizes } else { &sizes }, context)?;
            }
            sizes = self.grown(span, |pc| runs_at(&counts, pc), context)?;
        }
        if is_enough(&sizes) {
            return Ok(sizes);
        }
        let Some(mut nest) = self.nest(span) else { return Ok(sizes) };
        let Some((rounds, steering)) = self.certified(span, &nest, context)? else {
            return Ok(sizes);
        };
        self.exceptions += 1.0;
        // A sum of trials grows by 1 a round, where their number may double.
        let positions = spell_out(&mut nest, |pc, _| steering.counts_trials(pc), context);
        let runs = |pc| {
            let old =
                positions.binary_search(&pc).ok().map(|old| Pc::new(span.start.index() + old));
            old.map(|old| runs_at(&counts, old))
                .filter(Size::is_bounded)
                .unwrap_or_else(|| rounds.clone())
        };
        // The sizes so far cover only the slots whose whole range is not finite.
        let mut env = self.ever.clone();
        (self.code.slots.len()..nest.code.slots.len())
            .map(Slot::new)
            .for_each(|slot| env.extend(slot, nest.env.get(slot)));
        let mut sizes = self.sizes.clone().resized(&nest.code);
        sizes.grow((&nest.code, &(Pc(0)..nest.code.end())), runs, &env, context)?;
        Ok(sizes.resized(self.code))
    }

    /// The rounds of a loop that is entered with these sizes, if its code shows them.
    fn counted(
        &self,
        span: &Range<Pc>,
        sizes: &Sizes,
        context: &mut Context,
    ) -> Result<Size, Stop> {
        context.meter.spend(20 * self.code.instrs.len())?;
        if !self.code.is_entered_at_head(span) {
            return Ok(Size::unbounded());
        }
        let Some(entry) = self.entries.get(&span.start) else { return Ok(Size::constant(0.0)) };
        if self.code.at(span.start).heads.is_none_or(|own| own.kind != LoopKind::Counted) {
            return Ok(Size::unbounded());
        }
        let mut each =
            distances_to_bounds(self.code, span.start, span.end).into_iter().map(|distance| {
                let terms = Terms::new(&distance.formula, entry, &context.pool);
                let bounds = terms.bounds(|slot| sizes.of(slot, entry).into());
                let [counter, bound] = distance.ends.map(|term| &bounds[term.index()].offset);
                counter.plus(bound).plus(&Size::constant(2.0))
            });
        Ok(each.find(Size::is_bounded).unwrap_or_else(Size::unbounded))
    }

    fn nest(&self, span: &Range<Pc>) -> Option<Nest> {
        let entry = self.entries.get(&span.start).filter(|_| self.code.is_entered_at_head(span))?;
        let (code, mut env) = (self.code.extract(span), entry.clone());
        for slot in written_in(&code.instrs, code.slots.len()).ones().map(Slot::new) {
            env.set(slot, self.ever.get(slot));
        }
        Some(Nest { code, entry: entry.clone(), env })
    }

    /// The rounds of a loop and of all those inside it, together.
    fn certified(
        &self,
        span: &Range<Pc>,
        nest: &Nest,
        context: &mut Context,
    ) -> Result<Option<(Size, Steering)>, Stop> {
        for (stops, most_values) in [(Stops::None, FEW_VALUES), (Stops::Observations, MANY_VALUES)]
        {
            let steering = Steering::of(nest.clone(), stops, context)?;
            let found =
                attempt(context, SEARCH_WORK, |context| search(&steering, most_values, context))?;
            let Some(certificate) = found.flatten() else { continue };
            let start = self.value_at_entry(&certificate, &steering.nest.entry);
            let runs = if certificate.is_never_negative() { Runs::StillInLoop } else { Runs::All };
            let typical = start.log2_at(1.0).exp2();
            let rates = certificate.corners().quickest(typical, runs, &mut context.meter)?;
            let Some(Rates { steepness, decay }) = rates.filter(|_| start.is_bounded()) else {
                continue;
            };
            let text = describe(&certificate, &steering, context);
            context
                .report
                .find(Finding::Certificate(text), self.code.site(span.start, context.instance.ir));
            let exponent = start.scaled(steepness).plus(&Size::sloping(1.0));
            return Ok(Some((exponent.scaled(1.0 / decay).plus(&Size::constant(2.0)), steering)));
        }
        Ok(None)
    }

    fn value_at_entry(&self, certificate: &Certificate, entry: &Env<Interval>) -> Size {
        let (graph, mut greatest) = (certificate.graph(), Size::constant(0.0));
        for start in &graph.starts {
            let terms = &certificate.function().0[start.index()];
            let (mut constant, mut rest) = (Interval::of_fraction(&terms[0]), Size::constant(0.0));
            for (&slot, factor) in graph.tracked.iter().zip(&terms[1..]) {
                let factor = Interval::of_fraction(factor);
                match factor.times(entry.get(slot)) {
                    term if term.hi().is_finite() => constant = constant.plus(term),
                    _ => rest = rest.plus(&self.sizes.of(slot, entry).scaled(factor.magnitude())),
                }
            }
            greatest = greatest.max(&rest.plus(&Size::constant(constant.hi().max(0.0))));
        }
        greatest
    }
}
