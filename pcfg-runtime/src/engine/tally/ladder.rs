//! The values of a tally that only rises, as evenly spaced rungs up to its cap.

use dashu_base::{Sign, UnsignedAbs};
use dashu_ratio::RBig;

use super::columns::{LAYER, SCALE, TALLY};
use super::{CappedTally, Comparison, Counting, Steps};
use crate::engine::code::Pool;
use crate::engine::table::{Column, Numbers, Table};
use crate::limits::{Exhausted, Meter};
use crate::number::{bits, gcd};

/// The most rungs that one edge may climb.
const MAX_CLIMB: usize = 64;
const MAX_RUNGS: usize = 1 << 24;
/// Amounts with more digits than this are left to the pool, which pays for their arithmetic.
const MAX_BITS: usize = 256;

/// The known tallies of the rows that enter a loop, and the highest that is to be listed.
pub struct Foot {
    tallies: Vec<RBig>,
    ceiling: RBig,
}

pub struct Ladder {
    lowest: RBig,
    spacing: RBig,
    ceiling: RBig,
    /// Those up to the ceiling. This number also stands for any tally above it.
    pub rungs: usize,
    /// The rung of each row that enters.
    pub starts: Vec<usize>,
    /// For each [`Steps::number`], the rungs that it climbs.
    pub climbs: Vec<usize>,
}

impl Foot {
    /// Takes the tally out of a table, if it is known in every row and capped at `least_cap` or more.
    pub fn take<N: Numbers>(
        table: &Table<N>,
        least_cap: u8,
        counting: &mut Counting,
        pool: &mut Pool,
        meter: &mut Meter,
    ) -> Result<Option<(Self, Table<N>)>, Exhausted> {
        let Counting::Capped(windows) = counting else { return Ok(None) };
        if *windows.cap() < RBig::from(least_cap) {
            return Ok(None);
        }
        windows.open_for(table, pool, meter)?;
        meter.spend(400 * table.len())?;
        let known = |row| {
            let tally = CappedTally::of(table, row, pool);
            let is_usable = tally.comparison == Comparison::Equal && bits(tally.value) <= MAX_BITS;
            is_usable.then(|| tally.value.clone())
        };
        let Some(tallies) = (0..table.len()).map(known).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let Some(ceiling) = windows.ceiling_of(&tallies) else { return Ok(None) };
        let mut stores = table.clone();
        stores.remove(&[LAYER, TALLY]);
        stores.set(SCALE, Column::Same(pool.intern(RBig::ONE)));
        Ok(Some((Self { tallies, ceiling }, stores)))
    }

    /// The ladder on which every step and every first tally lies, unless some step goes down.
    pub fn ladder(self, steps: &Steps, pool: &Pool) -> Option<Ladder> {
        let amounts: Vec<_> = steps.words().iter().map(|&word| pool.fraction(word)).collect();
        let is_usable =
            |amount: &&RBig| amount.sign() == Sign::Positive && bits(amount) <= MAX_BITS;
        if amounts.len() > MAX_CLIMB + 1 || !amounts.iter().all(is_usable) {
            return None;
        }
        let lowest = self.tallies.iter().min()?.clone();
        let heights: Vec<_> = self.tallies.iter().map(|tally| tally - &lowest).collect();
        let mut spacing = RBig::ZERO;
        for amount in amounts.iter().copied().chain(&heights) {
            spacing = Some(common_measure(&spacing, amount)).filter(|own| bits(own) <= MAX_BITS)?;
        }
        if spacing.is_zero() {
            return None;
        }
        let count = |amount: &RBig, most| {
            usize::try_from((amount / &spacing).floor()).ok().filter(|&own| own <= most)
        };
        Some(Ladder {
            rungs: count(&(&self.ceiling - &lowest), MAX_RUNGS)? + 1,
            starts: heights.iter().map(|height| count(height, MAX_RUNGS)).collect::<Option<_>>()?,
            climbs: amounts.iter().map(|amount| count(amount, MAX_CLIMB)).collect::<Option<_>>()?,
            ceiling: self.ceiling,
            lowest,
            spacing,
        })
    }
}

/// The largest number of which both are whole multiples.
fn common_measure(a: &RBig, b: &RBig) -> RBig {
    let across = |one: &RBig, other: &RBig| one.numerator().unsigned_abs() * other.denominator();
    RBig::from_parts(gcd(&across(b, a), &across(a, b)).into(), a.denominator() * b.denominator())
}

impl Ladder {
    /// Puts back the tally of rows that left the loop in a round that began on these rungs.
    pub fn label<N: Numbers>(
        &self,
        table: &mut Table<N>,
        rungs: &[usize],
        pool: &mut Pool,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let mut tallies = Vec::with_capacity(rungs.len());
        for (row, &rung) in rungs.iter().enumerate() {
            meter.spend(400)?;
            let counted = if rung < self.rungs {
                &self.lowest + &self.spacing * RBig::from(rung)
            } else {
                self.ceiling.clone()
            };
            let last_round = CappedTally::of(table, row, pool);
            tallies.push(pool.intern(last_round.value + last_round.scale * counted));
            pool.pay(meter)?;
        }
        let comparison = |&rung: &usize| if rung < self.rungs { Comparison::Equal } else { Comparison::Above } as i64;
        table.set(LAYER, Column::new(rungs.iter().map(comparison).collect()));
        table.set(TALLY, Column::new(tallies.into()));
        table.merged = false;
        Ok(())
    }
}
