//! The triangular factors of a sparse system, and solving with them.

use super::System;
use super::dense::Field;
use super::front::Front;
use super::multifrontal::factor;
use super::pattern::Pattern;
use crate::limits::{Exhausted, Meter, Reservation};

pub struct Factors<E> {
    /// Front by front: each pivot's inverse and its row to later states, then each member's row to
    /// earlier pivots. Every entry is divided by its pivot.
    values: Vec<E>,
    _memory: Reservation,
}

impl<E: Copy + Send + Sync> Factors<E> {
    /// `None` if a pivot is unusable.
    pub fn new<F: Field<Element = E>>(
        field: &F,
        system: &System<E>,
        pattern: &Pattern,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Exhausted> {
        let count: usize = pattern.fronts.iter().map(Front::values).sum();
        let _memory = meter.reserve(count.saturating_mul(size_of::<E>()))?;
        let mut values = vec![F::ZERO; count];
        let usable = factor(field, system, pattern, &mut values, meter)?;
        Ok(usable.then_some(Self { values, _memory }))
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Turns what enters each state into its visits, in place and by rank.
    pub fn solve<F: Field<Element = E>>(&self, field: &F, pattern: &Pattern, mass: &mut [E]) {
        let mut at = 0;
        for front in &pattern.fronts {
            let (first, end) = (front.members[0] as usize, at + front.values());
            for done in 0..front.pivots {
                let (entering, later) = (mass[first + done], &front.members[done + 1..]);
                for (&state, &share) in later.iter().zip(&self.values[at + 1..]) {
                    mass[state as usize] =
                        field.add(mass[state as usize], field.times(entering, share));
                }
                mass[first + done] = field.times(entering, self.values[at]);
                at += 1 + later.len();
            }
            at = end;
        }
        for front in pattern.fronts.iter().rev() {
            let (first, start) = (front.members[0] as usize, at - front.values());
            for place in (1..front.members.len()).rev() {
                let (visits, count) =
                    (mass[front.members[place] as usize], place.min(front.pivots));
                at -= count;
                for (total, &rate) in mass[first..first + count].iter_mut().zip(&self.values[at..])
                {
                    *total = field.add(*total, field.times(visits, rate));
                }
            }
            at = start;
        }
    }
}
