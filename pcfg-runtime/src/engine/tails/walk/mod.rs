//! Loops with one unbounded slot, the *level*, which moves by bounded steps.
//!
//! The rest of a store is its *phase*. Beyond the constants that the loop compares with, a round
//! does the same at every level. A [`Class`] is some phases that then lead to each other and to
//! nothing else, so that a run in it can only come back or wander off. That is a quasi-birth-death
//! process (Etessami, Wojtczak and Yannakakis, 2010).
//!
//! A class is used only if symbolic execution gave the exact law of each of its rounds. Its
//! [`drift`] says whether runs come back, and [`descent`] bounds where they do from below.

mod class;
mod descent;
mod drift;
mod fixed;

use std::ops::Range;

use dashu_ratio::RBig;
use pcfg_ir::BinaryOp;
use rustc_hash::FxHashMap;

use crate::engine::analysis::Env;
use crate::engine::code::{Code, Instr, Op, Pc, Slot};
use crate::engine::symbolic::{
    Cell, End, Focus, Form, GIVE_UP, Point, Rounds, Store, Value, attempt,
};
use crate::engine::table::{Column, Table};
use crate::engine::tally::Counting;
use crate::engine::{Context, Finding, Stop};
use crate::number::{Float, Interval, Weight};
use class::{Class, Edge, MAX_ORDER, gcd};
use descent::Descents;
pub use drift::Drift;

const MAX_PERIOD: i64 = MAX_ORDER as i64;
/// Sums of steps, and of squares of the order times those, must fit in a word.
const MAX_STEP: i64 = 1 << 40;
/// Work for the rounds of all phases, and for one.
const WORK: u64 = 60_000_000;
const ROUND_WORK: u64 = 5_000_000;

pcfg_ir::index_type! {
    pub PhaseId;
    pub ClassId;
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Phase {
    head: Pc,
    /// Its slot for the level holds only the remainder.
    store: Store,
    /// 1 or -1. The slot is `sign * period * level` and the remainder, so that far means high.
    sign: i64,
}

/// A round from a phase.
struct Law {
    /// It holds from this level up, or at every level.
    least: Option<i64>,
    edges: Vec<Edge<PhaseId>>,
}

/// A store in a class, at a level where its laws hold.
#[derive(Clone, Copy)]
pub struct Place {
    class: ClassId,
    member: usize,
    level: i64,
}

/// Where the mass at a place is first found lower down. With the last two, the chances add up to 1.
pub struct Landing {
    pub stores: Vec<(Pc, Store, RBig)>,
    pub diverged: RBig,
    pub unexplored: RBig,
}

pub struct Walk<'a> {
    code: &'a Code,
    head: Pc,
    rounds: Rounds<'a>,
    slot: Slot,
    /// A round may depend on what the slot leaves when it is divided by this.
    period: i64,
    counting: Counting,
    phases: Vec<Phase>,
    numbers: FxHashMap<Phase, PhaseId>,
    /// `None` where a run can leave, or the law is not known.
    laws: FxHashMap<PhaseId, Option<Law>>,
    memberships: FxHashMap<PhaseId, Option<(ClassId, usize)>>,
    classes: Vec<Class>,
    work_left: u64,
}

impl<'a> Walk<'a> {
    pub fn new(
        code: &'a Code,
        span: &Range<Pc>,
        slot: Slot,
        counting: Counting,
        context: &Context,
    ) -> Self {
        let env = Env::new(code.slots.len(), Interval::ALL);
        Self {
            code,
            head: span.start,
            rounds: Rounds::new(code, span.clone(), env, Focus::Far, context),
            slot,
            period: period(code.between(span), slot),
            counting,
            phases: Vec::new(),
            numbers: FxHashMap::default(),
            laws: FxHashMap::default(),
            memberships: FxHashMap::default(),
            classes: Vec::new(),
            work_left: WORK,
        }
    }

    pub fn locate(
        &mut self,
        head: Pc,
        store: Store,
        context: &mut Context,
    ) -> Result<Option<Place>, Stop> {
        let Value::Word(word) = store.get(self.slot) else { return Ok(None) };
        for sign in [1, -1] {
            context.meter.spend(store.size())?;
            let Some((phase, level)) = self.divide(head, store.clone(), sign, word) else {
                continue;
            };
            if self.work_left == 0 && !self.numbers.contains_key(&phase) {
                continue;
            }
            let phase = self.number(phase);
            if !self.memberships.contains_key(&phase) {
                self.classify(phase, context)?;
            }
            if let Some((class, member)) = self.memberships[&phase]
                && level >= self.classes[class.index()].least
            {
                return Ok(Some(Place { class, member, level }));
            }
        }
        Ok(None)
    }

    /// Whether what a run adds to the tally from here, before it is back, has an infinite mean.
    ///
    /// Without drift, a run gets `h` levels higher with a chance of about `1/h`, and then takes about
    /// `h²` rounds. Far enough up, some of those runs come back to this very store within the class:
    /// no shortest path between two stores dips by more than the square of the number of kinds.
    pub fn has_infinite_mean(&self, place: Place) -> bool {
        let class = &self.classes[place.class.index()];
        let margin = (4 * class.order().pow(2) + class.reach) as i64 * class.stride;
        class.has_infinite_reward && place.level.saturating_sub(class.least) >= margin
    }

    /// With each chance right to about so many bits. `None` if those are not reached, or if the way
    /// down would add to the tally.
    pub fn descend(
        &mut self,
        place: Place,
        bits: usize,
        context: &mut Context,
    ) -> Result<Option<Landing>, Stop> {
        let class = &mut self.classes[place.class.index()];
        if class.edges.iter().flatten().any(|edge| !edge.reward.is_zero()) {
            return Ok(None);
        }
        let descents = match &mut class.descents {
            Some(descents) => descents,
            empty => empty.insert(Descents::new(
                &class.edges,
                class.reach,
                class.drift,
                bits,
                &mut context.meter,
            )?),
        };
        let block = class.reach as u64 * class.stride as u64;
        let doublings = (place.level.abs_diff(class.least) / block).saturating_add(1).ilog2();
        let Some(row) = descents.row(place.member, doublings as usize, &mut context.meter)? else {
            return Ok(None);
        };
        let bottom = i128::from(place.level) - (i128::from(block) << doublings);
        let mut stores = Vec::new();
        for (member, offset, chance) in row.landings {
            let Phase { head, mut store, sign } = self.phases[class.phases[member].index()].clone();
            let Value::Word(rest) = store.get(self.slot) else { return Ok(None) };
            let level = bottom + offset as i128 * i128::from(class.stride);
            let Ok(word) = (i128::from(sign * self.period) * level + i128::from(rest)).try_into()
            else {
                return Ok(None);
            };
            store.set(self.slot, Value::Word(word));
            stores.push((head, store, chance));
        }
        Ok(Some(Landing { stores, diverged: row.diverged, unexplored: row.unexplored }))
    }

    /// The phase and the level of a store whose slot holds this word.
    fn divide(&self, head: Pc, mut store: Store, sign: i64, word: i64) -> Option<(Phase, i64)> {
        let far = word.checked_mul(sign)?;
        store.set(self.slot, Value::Word(sign * far.rem_euclid(self.period)));
        Some((Phase { head, store, sign }, far.div_euclid(self.period)))
    }

    fn number(&mut self, phase: Phase) -> PhaseId {
        *self.numbers.entry(phase).or_insert_with_key(|phase| {
            self.phases.push(phase.clone());
            PhaseId::new(self.phases.len() - 1)
        })
    }

    fn classify(&mut self, first: PhaseId, context: &mut Context) -> Result<(), Stop> {
        self.memberships.insert(first, None);
        let (mut phases, mut edges, mut least) = (vec![first], Vec::new(), None);
        while let Some(&phase) = phases.get(edges.len()) {
            let Some(law) = self.law(phase, context)? else { return Ok(()) };
            least = least.max(law.least);
            context.meter.spend(300 * law.edges.len())?;
            let mut own = Vec::new();
            for Edge { to, shift, chance, reward } in law.edges.iter().cloned() {
                if !phases.contains(&to) {
                    phases.push(to);
                }
                if phases.len() > MAX_ORDER {
                    return Ok(());
                }
                let to = phases.iter().take_while(|&&phase| phase != to).count();
                own.push(Edge { to, shift, chance, reward });
            }
            edges.push(own);
        }
        // A walk that no level can stop is left to the proof of escape.
        let Some(least) = least else { return Ok(()) };
        let Some(class) = Class::new(phases, edges, least, context)? else { return Ok(()) };
        for (member, &phase) in class.phases.iter().enumerate() {
            self.memberships.insert(phase, Some((ClassId::new(self.classes.len()), member)));
        }
        let ir = context.instance.ir;
        let name = self.code.name_of(self.slot, ir).unwrap_or_else(|| "a value".into());
        let is_rising = self.phases[first.index()].sign > 0;
        let finding = Finding::Walk { name, is_rising, drift: class.drift };
        context.report.find(finding, self.code.site(self.head, ir));
        self.classes.push(class);
        Ok(())
    }

    fn law(&mut self, phase: PhaseId, context: &mut Context) -> Result<Option<&Law>, Stop> {
        if !self.laws.contains_key(&phase) && self.work_left > 0 {
            let before = context.meter.work();
            let law = attempt(context, ROUND_WORK, |context| self.find_law(phase, context))?;
            self.work_left = self.work_left.saturating_sub(context.meter.work() - before);
            self.laws.insert(phase, law);
        }
        Ok(self.laws.get(&phase).and_then(Option::as_ref))
    }

    fn find_law(&mut self, phase: PhaseId, context: &mut Context) -> Result<Law, Stop> {
        let Phase { head, mut store, sign } = self.phases[phase.index()].clone();
        let level = Form::of_unknown(0, 1);
        let (whole, rest) =
            (level.times(sign * self.period), store.get(self.slot).form(1).ok_or(GIVE_UP)?);
        store.set(self.slot, Value::Affine(whole.plus(&rest)));
        let mut cases =
            self.rounds.from(Point::Before(head), &store, &Cell::everything(1), context)?;
        let case = cases.pop().filter(|case| cases.is_empty() && !case.may_stop).ok_or(GIVE_UP)?;
        let least = case.cell.least(&level).map(i64::try_from).transpose().map_err(|_| GIVE_UP)?;
        let mut edges = Vec::new();
        for (end, chance) in case.ends {
            let End::At(Point::Before(head), mut store) = end else { return Err(GIVE_UP) };
            let moved = store.get(self.slot).form(1).ok_or(GIVE_UP)?.minus(&whole);
            let word = i64::try_from(moved.constant()).ok().filter(|_| moved.is_constant());
            let word = word.filter(|word| (-MAX_STEP..=MAX_STEP).contains(word)).ok_or(GIVE_UP)?;
            store.set(self.slot, Value::Word(0));
            let (store, reward) = self.end_round(&store, context)?;
            let (phase, shift) = self.divide(head, store, sign, word).ok_or(GIVE_UP)?;
            edges.push(Edge { to: self.number(phase), shift, chance, reward });
        }
        Ok(Law { least, edges })
    }

    /// The store as the engine would hold it between rounds, and what was added to the tally.
    fn end_round(&self, store: &Store, context: &mut Context) -> Result<(Store, RBig), Stop> {
        context.meter.spend(10 * store.size())?;
        let mut table = Table::single(Float::one());
        for (slot, value) in store.iter() {
            let &Value::Word(word) = value else { return Err(GIVE_UP) };
            table.set(slot, Column::Same(word));
        }
        let step = self.counting.end_round(&mut table, &mut context.pool, &mut context.meter)?;
        Ok((Store::of_row(&table.columns, 0), context.pool.fraction(step.get(0)).clone()))
    }
}

/// A multiple of the small constants by which a loop may divide a slot.
fn period(instrs: &[Instr], slot: Slot) -> i64 {
    let mut period = 1;
    for instr in instrs.iter().filter(|own| own.reads().any(|slots| slots == slot.into())) {
        for node in &instr.formula {
            if let Op::Int(BinaryOp::Rem | BinaryOp::RemEuclid) = node.op
                && let Some(modulus @ 1..=MAX_PERIOD) = instr.formula[node.args[1].index()].known()
            {
                period = Some(period / gcd(period, modulus) * modulus)
                    .filter(|&own| own <= MAX_PERIOD)
                    .unwrap_or(period);
            }
        }
    }
    period
}
