//! Lists the tally's values near where it started, and keeps any other only as a bound.
//!
//! The tally is part of the store, but is held within some windows, so a loop has finitely many
//! states. Every row's [`Comparison`] is true of all its runs: a bound moves with each amount that
//! is added, turns round with a negative scale, and is given up when it cannot be kept.

use std::collections::BTreeSet;

use dashu_base::{Abs, Sign};
use dashu_ratio::RBig;

use super::columns::{LAYER, TALLY, TallyColumns, TallyWords};
use crate::engine::code::Pool;
use crate::engine::table::{Groups, Numbers, Table};
use crate::limits::{Exhausted, Meter};

/// How the true tally compares with a capped one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Equal,
    Above,
    Below,
    Unknown,
}

impl Comparison {
    fn from_word(word: i64) -> Self {
        [Self::Equal, Self::Above, Self::Below].get(word as usize).copied().unwrap_or(Self::Unknown)
    }

    fn scaled(self, scale: &RBig) -> Self {
        if scale.is_zero() {
            return Self::Equal;
        }
        match (self, scale.sign()) {
            (Self::Above, Sign::Negative) => Self::Below,
            (Self::Below, Sign::Negative) => Self::Above,
            (_, Sign::Positive) | (Self::Equal | Self::Unknown, Sign::Negative) => self,
        }
    }
}

/// What one row knows of the tally, in a run without layers.
pub struct CappedTally<'p> {
    pub value: &'p RBig,
    /// What the tally has been multiplied by since the last loop.
    pub scale: &'p RBig,
    pub comparison: Comparison,
}

impl<'p> CappedTally<'p> {
    pub fn of<N: Numbers>(table: &Table<N>, row: usize, pool: &'p Pool) -> Self {
        Self::read(TallyWords::of(table, row), pool)
    }

    fn read(words: TallyWords, pool: &'p Pool) -> Self {
        let scale = pool.fraction(words.scale);
        let comparison = Comparison::from_word(words.layer).scaled(scale);
        Self { value: pool.fraction(words.tally), scale, comparison }
    }

    /// How much larger the cap must be for this bound to pass a target.
    pub fn shortfall(&self, target: &RBig) -> RBig {
        match self.comparison {
            Comparison::Above => (target - self.value) / self.scale.clone().abs(),
            Comparison::Below => (self.value - target) / self.scale.clone().abs(),
            Comparison::Equal | Comparison::Unknown => RBig::ZERO,
        }
    }
}

/// The tallies that loops tell apart: those within a cap of where some loop began.
///
/// Any windows give true answers, since a tally outside them is kept as a bound. The first centre
/// does not depend on the cap, so a large enough cap takes in any value.
#[derive(Clone)]
pub struct Windows {
    cap: RBig,
    centres: BTreeSet<RBig>,
}

impl Windows {
    pub(super) fn new(cap: RBig) -> Self {
        Self { cap, centres: BTreeSet::new() }
    }

    /// Measures the cap from the known tallies that enter a loop.
    pub(super) fn open_for<N: Numbers>(
        &mut self,
        table: &Table<N>,
        pool: &Pool,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let columns = TallyColumns::of(table);
        let mut known = Vec::new();
        for &row in &Groups::of(&columns.0, table.len(), meter)?.firsts {
            let tally = CappedTally::read(columns.row(row as usize), pool);
            if tally.comparison == Comparison::Equal {
                known.push(tally.value);
            }
        }
        known.sort_unstable();
        known.into_iter().for_each(|tally| self.open(tally.clone()));
        Ok(())
    }

    /// Opens a window on a tally that enters a loop far from all of them. One that is merely near
    /// gets none, or each loop in a row would reach further than the last.
    fn open(&mut self, tally: RBig) {
        let near = &self.cap * RBig::from(2);
        if self.centres.range(&tally - &near..=&tally + &near).next().is_none() {
            self.centres.insert(tally);
        }
    }

    pub(super) fn cap(&self) -> &RBig {
        &self.cap
    }

    /// The top of a window that holds all these tallies, if one does.
    pub(super) fn ceiling_of(&self, tallies: &[RBig]) -> Option<RBig> {
        let (lowest, highest) = (tallies.iter().min()?, tallies.iter().max()?);
        let ceiling = self.centres.range(..=lowest + &self.cap).next_back()? + &self.cap;
        (*highest <= ceiling).then_some(ceiling)
    }

    /// Holds the tally of every row.
    pub(super) fn hold_all<N: Numbers>(
        &self,
        table: &mut Table<N>,
        pool: &mut Pool,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let columns = TallyColumns::of(table);
        let groups = Groups::of(&columns.0, table.len(), meter)?;
        let mut comparisons = Vec::with_capacity(groups.len());
        let mut tallies = Vec::with_capacity(groups.len());
        for &row in &groups.firsts {
            let tally = CappedTally::read(columns.row(row as usize), pool);
            let (comparison, held) = self.hold(tally.comparison, tally.value);
            comparisons.push(comparison as i64);
            tallies.push(pool.intern(held));
        }
        table.set(LAYER, groups.spread(comparisons));
        table.set(TALLY, groups.spread(tallies));
        Ok(())
    }

    /// Moves a tally that is outside every window to the nearest edge, and says on which side of
    /// that edge the true tally lies.
    fn hold(&self, comparison: Comparison, tally: &RBig) -> (Comparison, RBig) {
        use Comparison::{Above, Below, Equal, Unknown};
        let around = [self.centres.range(..tally).next_back(), self.centres.range(tally..).next()];
        let nearest = around.into_iter().flatten().min_by_key(|&centre| (centre - tally).abs());
        let Some(centre) = nearest else { return (Unknown, RBig::ZERO) };
        let (low, high) = (centre - &self.cap, centre + &self.cap);
        match comparison {
            Equal | Above if *tally > high => (Above, high),
            Equal | Below if *tally < low => (Below, low),
            Above if *tally < low => (Unknown, RBig::ZERO),
            Below if *tally > high => (Unknown, RBig::ZERO),
            Equal | Above | Below => (comparison, tally.clone()),
            Unknown => (Unknown, RBig::ZERO),
        }
    }
}
