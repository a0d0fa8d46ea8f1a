//! Runs the passes in order, and keeps the code that they leave for each way to run it.

use fixedbitset::FixedBitSet;

use super::analysis::{Ranges, apply_ranges, apply_ranges_and_trips, mark_counted, slice};
use super::bags::find_bag;
use super::code::{Builder, Code, Effect, Law};
use super::flatten::flatten;
use super::flow::Settings;
use super::measure::{Measure, Subject, read};
use super::pools::replace_pools;
use super::simplify::{drop_unread_elements, narrow_wide_draws, replace_sums, saturate};
use super::strategy::Runner;
use super::table::Numbers;
use super::tally::{Counting, find_counters, rewrite};
use super::{Context, Reach, Reason, Stop, elements, tails};
use crate::answer::Envelope;
use crate::error::Error;
use crate::limits::Exhausted;

/// What code gives of the result.
#[derive(Clone, Copy)]
pub enum Part {
    Nothing,
    Whole,
    Element(usize),
}

pub struct Prepared {
    pub plain: Runner,
    pub ranges: Ranges,
    /// The words of the result that hold counters.
    pub counted: Vec<usize>,
    /// With counters taken out, for each of those words.
    pub tallied: Vec<Runner>,
    /// With counters taken out, if the result holds none of them.
    pub uncounted: Option<Runner>,
    /// Counters were taken out, and nothing has looked at whether they overflow.
    pub may_hide_overflow: bool,
    for_moments: ForMoments,
    /// `None` until it is sought.
    envelope: Option<Option<Envelope>>,
    /// The part of the result that this gives, if its sorted pools were replaced.
    pooled: Option<Part>,
}

/// Other code whose result has the same mean and variance.
enum ForMoments {
    NotSought,
    Absent,
    Found(Box<Prepared>),
}

pub fn settings(depth: Option<f64>, counting: Counting) -> Settings {
    Settings { depth, counting, too_wide: None, keep_faults: false }
}

fn analysed(part: Part, context: &mut Context) -> Result<(Code, Ranges), Stop> {
    let mut code = flatten(context.instance, &mut context.pool, &mut context.meter)?;
    match part {
        Part::Nothing => code.result.clear(),
        Part::Whole => {}
        Part::Element(position) => elements::narrow(&mut code, position),
    }
    for instr in &code.instrs {
        if let Effect::Draw { law: Law::Piece(_), .. } = instr.effect {
            let site = context.instance.ir.graph.nodes[instr.node.index()].site;
            context.report.note(super::Path::Enumerated, site);
        }
    }
    mark_counted(&mut code);
    let ranges = analyse(&mut code, context)?;
    Ok((code, ranges))
}

impl Prepared {
    pub fn new(part: Part, context: &mut Context) -> Result<Self, Stop> {
        let (mut code, mut ranges) = analysed(part, context)?;
        let has_pools = replace_pools(&mut code, context)?;
        if has_pools {
            ranges = analyse_again(&mut code, context)?;
        }
        if drop_unread_elements(&mut code, context)? {
            ranges = analyse_again(&mut code, context)?;
        }
        let proved = ranges.result.clone();
        while find_bag(&mut code, &ranges, context)? {
            ranges = analyse_again(&mut code, context)?;
        }
        if narrow_wide_draws(&mut code, context)? {
            ranges = analyse_again(&mut code, context)?;
        }
        if saturate(&mut code, &ranges, context)? {
            ranges = analyse_again(&mut code, context)?;
        }
        // A sum over a histogram shows less of its range than the sum over the array did.
        for (range, proved) in ranges.result.iter_mut().flatten().zip(proved.iter().flatten()) {
            *range = Some(range.meet(*proved)).filter(|both| !both.is_empty()).unwrap_or(*range);
        }
        Ok(Self { pooled: has_pools.then_some(part), ..Self::of(code, ranges, context)? })
    }

    pub fn for_moments(&mut self, context: &mut Context) -> Result<&mut Self, Stop> {
        if let ForMoments::NotSought = self.for_moments {
            self.for_moments = match replace_sums(&self.plain.code, context)? {
                Some(mut code) => {
                    let ranges = analyse_again(&mut code, context)?;
                    ForMoments::Found(Box::new(Self::of(code, ranges, context)?))
                }
                None => ForMoments::Absent,
            };
        }
        Ok(match self {
            Self { for_moments: ForMoments::Found(other), .. } => other,
            own => own,
        })
    }

    pub fn envelope(&mut self, context: &mut Context) -> Result<Option<Envelope>, Stop> {
        if self.envelope.is_none() {
            // A pool hides the law of its dice. The code before it has the same distribution.
            let unpooled = self.pooled.map(|part| analysed(part, context)).transpose()?;
            let code = unpooled.as_ref().map_or(&self.plain.code, |(code, _)| code);
            self.envelope = Some(tails::envelope(code, context)?);
        }
        Ok(self.envelope.clone().flatten())
    }

    fn of(code: Code, ranges: Ranges, context: &mut Context) -> Result<Self, Exhausted> {
        let found = find_counters(
            &code,
            &ranges.unbounded,
            &mut Builder::new(&mut context.pool, context.instance),
        );
        let mut prepared = Self {
            plain: Runner::new(code),
            ranges,
            counted: Vec::new(),
            tallied: Vec::new(),
            uncounted: None,
            may_hide_overflow: false,
            for_moments: ForMoments::NotSought,
            envelope: None,
            pooled: None,
        };
        if let Some((code, counters)) = found.filter(|_| context.tuning.counters != Some(false)) {
            prepared.take_out(&code, &counters, context)?;
        }
        Ok(prepared)
    }

    pub fn measure<N: Numbers>(
        &mut self,
        subject: Subject,
        reach: &Reach,
        context: &mut Context,
    ) -> Result<Measure<N>, Error> {
        let all_losses = matches!(subject, Subject::Nothing | Subject::Table);
        if let [runner] = &mut self.tallied[..] {
            let counting = if let Subject::Moments(degree) = subject {
                Counting::Moments(degree)
            } else {
                Counting::capped(reach.cap.clone())
            };
            match runner.run(&settings(reach.depth, counting), all_losses, context) {
                Err(Stop::Declined(Reason::NotAffine)) => self.tallied.clear(),
                outcome => {
                    let word = self.counted.first().copied();
                    return read(outcome?, &runner.code, subject, word, context);
                }
            }
            context.report.counters.clear();
        }
        self.may_hide_overflow &= self.uncounted.is_some();
        let runner = self.uncounted.as_mut().unwrap_or(&mut self.plain);
        let ending = runner.run(&settings(reach.depth, Counting::Off), all_losses, context)?;
        read(ending, &runner.code, subject, None, context)
    }

    fn take_out(
        &mut self,
        code: &Code,
        counters: &FixedBitSet,
        context: &mut Context,
    ) -> Result<(), Exhausted> {
        self.counted = (0..code.result.len())
            .filter(|&word| counters.contains(code.result[word].index()))
            .collect();
        let words: Vec<_> = if self.counted.is_empty() {
            vec![None]
        } else {
            self.counted.iter().copied().map(Some).collect()
        };
        let mut runners = Vec::new();
        for word in words {
            context.meter.spend(256 * code.instrs.len())?;
            let Some(mut tallied) = rewrite(
                code,
                counters,
                word,
                &mut Builder::new(&mut context.pool, context.instance),
            ) else {
                return Ok(());
            };
            analyse_again(&mut tallied, context)?;
            runners.push(Runner::new(tallied));
        }
        let named = counters.ones().filter_map(|slot| code.slots[slot].owner);
        context.report.counters.extend(
            named.filter(|owner| !context.instance.ir.tables.variables[owner.index()].temporary),
        );
        if self.counted.is_empty() {
            self.uncounted = runners.pop();
        } else {
            self.tallied = runners;
        }
        self.may_hide_overflow = true;
        Ok(())
    }
}

/// What a rewrite has left idle is not reported as sliced.
fn analyse_again(code: &mut Code, context: &mut Context) -> Result<Ranges, Exhausted> {
    let sliced = context.report.sliced.clone();
    let ranges = analyse(code, context)?;
    context.report.sliced = sliced;
    Ok(ranges)
}

fn analyse(code: &mut Code, context: &mut Context) -> Result<Ranges, Exhausted> {
    let ranges = match context.tuning.trips {
        Some(false) => apply_ranges(code, &context.pool, &mut context.meter)?,
        Some(true) | None => apply_ranges_and_trips(code, &context.pool, &mut context.meter)?,
    };
    let emptied = slice(code, context.tuning.slicing(), Some(&ranges), &mut context.meter)?.emptied;
    if !emptied.is_empty() {
        let (ir, sliced) = (context.instance.ir, &mut context.report.sliced);
        sliced.extend(emptied.into_iter().map(|pc| code.site(pc, ir)));
        let working = code.instrs.iter().filter(|instr| {
            !instr.formula.is_empty() || !matches!(instr.effect, Effect::None | Effect::Repeat)
        });
        working.for_each(|instr| _ = sliced.remove(&ir.graph.nodes[instr.node.index()].site));
    }
    Ok(ranges)
}
