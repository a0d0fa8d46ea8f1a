//! The engine's interface: prepares code for a subject once, and runs it as often as asked.

use dashu_base::Abs;
use dashu_ratio::RBig;
use pcfg_ir::SiteId;

use super::bags::explain_limit;
use super::code::Pool;
use super::drawing::Calls;
use super::measure::{Measure, Subject};
use super::prepare::{Part, Prepared, settings};
use super::table::{Numbers, Table};
use super::tally::{
    CappedTally, Counting, Search, Sought, has_large_values, has_open_product, is_endless,
    look_for_overflow, may_lose_sign,
};
use super::{Context, Ending, Finding, Reason, Report, Stop, Tuning, elements};
use crate::answer::Envelope;
use crate::error::Error;
use crate::instance::{Instance, Shape};
use crate::limits::Meter;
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
        Ok(prepared.envelope(context)?)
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
        let (ever, pool) = (&prepared.ranges.ever, &context.pool);
        if prepared.may_hide_overflow
            && (has_large_values(code, pool) || may_lose_sign(code, ever, pool))
        {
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
