//! The engine's interface: prepares code for a subject once, and runs it as often as asked.

use dashu_base::Abs;
use dashu_ratio::RBig;
use fixedbitset::FixedBitSet;
use pcfg_ir::SiteId;

use super::analysis::{Ranges, apply_ranges, apply_ranges_and_trips, mark_counted, slice};
use super::bags::{explain_limit, find_bag};
use super::code::{Builder, Code, Effect, Law, Pool};
use super::drawing::Calls;
use super::flatten::flatten;
use super::flow::Settings;
use super::measure::{Measure, Subject, read};
use super::pools::replace_pools;
use super::simplify::{drop_unread_elements, narrow_wide_draws, replace_sums, saturate};
use super::strategy::Runner;
use super::table::{Numbers, Table};
use super::tally::{
    CappedTally, Counting, Search, Sought, find_counters, has_large_values, has_open_product,
    is_endless, look_for_overflow, rewrite,
};
use super::{Context, Ending, Finding, Reason, Report, Stop, Tuning, elements, tails};
use crate::answer::Envelope;
use crate::error::Error;
use crate::instance::{Instance, Shape};
use crate::limits::{Exhausted, Meter};
use crate::number::{Float, Interval};
use crate::program::Program;

/// A cap this small is cheap, whether or not it is needed.
const SMALL_CAP: u8 = 32;
/// The frontier of a run that only chooses a cap.
const TRIAL_DEPTH: f64 = 64.0;
/// A target further off than this is approached by widening, which may stop long before it.
const MAX_SHORTFALL: u32 = 1 << 16;

/// How far an infinite program is followed.
#[derive(Clone)]
pub struct Reach {
    /// Runs that are this many bits less likely than others may be left unexplored.
    pub depth: Option<f64>,
    /// Counters' values are told apart up to this distance from where a loop finds them.
    pub cap: RBig,
}

/// What code gives of the result.
#[derive(Clone, Copy)]
enum Part {
    Nothing,
    Whole,
    Element(usize),
}

struct Prepared {
    plain: Runner,
    ranges: Ranges,
    /// The words of the result that hold counters.
    counted: Vec<usize>,
    /// With counters taken out, for each of those words.
    tallied: Vec<Runner>,
    /// With counters taken out, if the result holds none of them.
    uncounted: Option<Runner>,
    /// Counters were taken out, and nothing has looked at whether they overflow.
    may_hide_overflow: bool,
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

pub struct Engine<'m> {
    context: Context<'m>,
    /// Without the result, and with it.
    prepared: [Option<Prepared>; 2],
    /// The position of the element that stands in for the result, and its code.
    focus: Option<(usize, Option<Prepared>)>,
}

impl<'m> Engine<'m> {
    pub fn new(instance: Instance<'m>, meter: Meter<'m>, tuning: Tuning) -> Self {
        let mut pool = Pool::new(&meter);
        pool.keeps_floats = tuning.raw_floats != Some(false);
        let context = Context {
            instance,
            pool,
            meter,
            tuning,
            report: Report::default(),
            endless: Default::default(),
            without_escape: Default::default(),
            calls: Calls::default(),
            dice: Default::default(),
        };
        Self { context, prepared: [None, None], focus: None }
    }

    /// An engine for the same question, with other choices.
    pub fn retuned(&self, meter: Meter<'m>, tuning: Tuning) -> Self {
        let focus = self.focus.as_ref().map(|(position, _)| (*position, None));
        Self { focus, ..Self::new(self.instance(), meter, tuning) }
    }

    /// Makes this the engine of a callee.
    pub(super) fn share(&mut self, calls: &Calls) {
        self.context.calls = calls.clone();
    }

    /// Shows `ask` an engine for a program. A model may need several in turn, all on this meter.
    pub fn serve<T, A>(
        program: &Program<T>,
        meter: &mut Meter,
        tuning: Tuning,
        mut ask: impl FnMut(&mut Engine) -> Result<A, Error>,
    ) -> Result<A, Error> {
        program.evaluate(tuning.plain_forms, |instance| {
            let mut engine = Engine::new(instance, meter.lend(), tuning);
            let outcome = ask(&mut engine);
            let reading = engine.meter().reading();
            drop(engine);
            meter.catch_up(reading);
            outcome
        })
    }

    pub fn instance(&self) -> Instance<'m> {
        self.context.instance
    }

    pub fn tuning(&self) -> Tuning {
        self.context.tuning
    }

    pub fn meter(&mut self) -> &mut Meter<'m> {
        &mut self.context.meter
    }

    /// Whether some table's weights took many times the room of floats.
    pub fn met_long_fractions(&self) -> bool {
        self.context.report.longest_weight > 16
    }

    pub fn take_report(&mut self) -> Report {
        std::mem::take(&mut self.context.report)
    }

    fn prepare(&mut self, subject: Subject) -> Result<(&mut Prepared, &mut Context<'m>), Error> {
        let (part, kept) = match (subject, &mut self.focus) {
            (Subject::Nothing, _) => (Part::Nothing, &mut self.prepared[0]),
            (_, None) => (Part::Whole, &mut self.prepared[1]),
            (_, Some((position, kept))) => (Part::Element(*position), kept),
        };
        let prepared = match kept {
            Some(prepared) => prepared,
            empty => empty.insert(Prepared::new(part, &mut self.context)?),
        };
        let prepared = match subject {
            Subject::Moments(_) => prepared.for_moments(&mut self.context)?,
            Subject::Nothing | Subject::Value(_) | Subject::Table => prepared,
        };
        Ok((prepared, &mut self.context))
    }

    /// How many elements the result has, if questions can be about one of them.
    pub fn element_count(&mut self) -> Result<Option<usize>, Error> {
        self.focus = None;
        let (prepared, context) = self.prepare(Subject::Table)?;
        Ok(elements::count(&prepared.plain.code, context))
    }

    /// Makes later questions be about one element, or about the whole result again.
    pub fn focus_on(&mut self, position: Option<usize>) {
        self.focus = position.map(|position| (position, None));
    }

    /// See [`elements::measure_each`].
    pub fn measure_elements<N: Numbers>(
        &mut self,
        depth: Option<f64>,
    ) -> Result<Option<Vec<Measure<N>>>, Error> {
        self.focus = None;
        let (prepared, context) = self.prepare(Subject::Table)?;
        let runner = prepared.uncounted.as_ref().unwrap_or(&prepared.plain);
        elements::measure_each(&runner.code, depth, context)
    }

    /// What is proved of a numeric result, or `None` if no run can be accepted.
    pub fn range(&mut self, subject: Subject) -> Result<Option<Interval>, Error> {
        // The whole result's ranges serve each element, whose own code may never be needed.
        let (word, prepared) = match (&self.focus, &self.prepared[1]) {
            (Some((position, None)), Some(whole)) => (*position, whole),
            _ => (0, &*self.prepare(subject)?.0),
        };
        let is_one_word = word == 0
            || matches!(&prepared.plain.code.result_shape, Shape::Array(element, _) if element.size() == 1);
        let range = |words: &Vec<Interval>| words.get(word).copied().filter(|_| is_one_word);
        Ok(prepared.ranges.result.as_ref().map(|words| range(words).unwrap_or(Interval::ALL)))
    }

    /// What is proved of the size of a result that is a number.
    pub fn envelope(&mut self, subject: Subject) -> Result<Option<Envelope>, Error> {
        let (prepared, context) = self.prepare(subject)?;
        if prepared.envelope.is_none() {
            // A pool hides the law of its dice. The code before it has the same distribution.
            let unpooled = prepared.pooled.map(|part| analysed(part, context)).transpose()?;
            let code = unpooled.as_ref().map_or(&prepared.plain.code, |(code, _)| code);
            prepared.envelope = Some(tails::envelope(code, context)?);
        }
        Ok(prepared.envelope.clone().flatten())
    }

    /// For a plan.
    pub fn note_estimate(&mut self) {
        self.context.report.is_estimate = true;
    }

    /// A cap on counters to begin with.
    pub fn first_cap(&mut self, subject: Subject) -> Result<RBig, Error> {
        let Subject::Value(wanted) = subject else { return Ok(SMALL_CAP.into()) };
        let (prepared, context) = self.prepare(subject)?;
        let target = prepared.counted.first().and_then(|&word| wanted.number_at(word));
        let target = target.unwrap_or_default();
        // This is enough for a counter that starts at 0, but far too much for one that starts near.
        let from_zero = target.clone().abs() + RBig::ONE;
        let [runner] = &mut prepared.tallied[..] else { return Ok(from_zero) };
        if from_zero <= RBig::from(SMALL_CAP) * RBig::from(8) {
            return Ok(from_zero);
        }
        let trial = settings(Some(TRIAL_DEPTH), Counting::capped(SMALL_CAP.into()));
        let shortfall = match runner.run::<Float>(&trial, false, context) {
            Ok(Ending { accepted: Some(table), .. }) => shortfall(&table, &target, &context.pool),
            Ok(_) | Err(Stop::Declined(Reason::NotAffine)) => RBig::ZERO,
            Err(stop) => return Err(stop.into()),
        };
        Ok(from_zero.min(RBig::from(SMALL_CAP) + shortfall * RBig::from(4)))
    }

    /// Whether the result's counters are known to have infinitely many values.
    pub fn counts_without_end(&mut self, depth: Option<f64>) -> Result<bool, Error> {
        self.probe(Sought::InfinitelyManyValues, depth)
    }

    /// A loop that is proved to give the result an infinite mean.
    pub fn infinite_mean(&mut self, depth: Option<f64>) -> Result<Option<SiteId>, Error> {
        let is_infinite =
            self.tuning().tails != Some(false) && self.probe(Sought::InfiniteMean, depth)?;
        let findings = &mut self.context.report.findings;
        // Such a loop may lie where no accepted run goes.
        findings.retain(|(_, finding)| is_infinite || *finding != Finding::InfiniteMean);
        Ok(findings.iter().find(|(_, own)| *own == Finding::InfiniteMean).map(|(site, _)| *site))
    }

    fn probe(&mut self, sought: Sought, depth: Option<f64>) -> Result<bool, Error> {
        let (prepared, context) = self.prepare(Subject::Table)?;
        for runner in &mut prepared.tallied {
            match runner.run::<Float>(&settings(depth, Counting::Probe(sought)), false, context) {
                Ok(Ending { accepted: Some(table), .. }) if is_endless(&table) => {
                    return Ok(true);
                }
                Ok(_) | Err(Stop::Declined(Reason::NotAffine)) => {}
                Err(stop) => return Err(stop.into()),
            }
        }
        Ok(false)
    }

    pub fn measure<N: Numbers>(
        &mut self,
        subject: Subject,
        reach: &Reach,
    ) -> Result<Measure<N>, Error> {
        let (prepared, context) = self.prepare(subject)?;
        let measure = (prepared.measure(subject, reach, context))
            .map_err(|error| explain_limit(error, context))?;
        let code = &prepared.plain.code;
        if prepared.may_hide_overflow && has_large_values(code, &context.pool) {
            prepared.may_hide_overflow = false;
            look_for_overflow(code, Search::Thorough, context)?;
        } else if prepared.may_hide_overflow && has_open_product(code) {
            look_for_overflow(code, Search::Glance, context)?;
        }
        Ok(measure)
    }
}

/// How much larger a cap must be for every run that met it to have passed the target.
fn shortfall(table: &Table<Float>, target: &RBig, pool: &Pool) -> RBig {
    let of_row = |row| CappedTally::of(table, row, pool).shortfall(target);
    let within_reach = |shortfall: &RBig| *shortfall <= RBig::from(MAX_SHORTFALL);
    (0..table.len()).map(of_row).filter(within_reach).fold(RBig::ZERO, RBig::max)
}

fn settings(depth: Option<f64>, counting: Counting) -> Settings {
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
    fn new(part: Part, context: &mut Context) -> Result<Self, Stop> {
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

    fn for_moments(&mut self, context: &mut Context) -> Result<&mut Self, Stop> {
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

    fn measure<N: Numbers>(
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
