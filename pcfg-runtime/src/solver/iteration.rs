//! Iteration with a stopping rule that bounds the error, for components that would fill in.
//!
//! Let t_k be the mass after k moves and x_k = t_0 + ... + t_k. If t_(k+1) ≤ ε x_k in every state,
//! then all later moves add at most ε (k + 1) times the true visits. Small change alone proves nothing.

use super::System;
use crate::limits::{Exhausted, Meter};
use crate::number::UNIT_ROUNDOFF;

const TRUNCATION: f64 = 1e-13;
const MOVES_PER_TEST: usize = 4;

pub struct Iteration {
    system: System<f64>,
    /// Each state's probability of moving at all.
    leaving: Vec<f64>,
    /// The most roundings that one move of one unit of mass suffers.
    roundings: f64,
}

impl Iteration {
    /// `row_roundings` has the most roundings in an entry of each row.
    pub fn new(system: System<f64>, row_roundings: &[f64]) -> Self {
        let states = 0..system.len();
        let total = |state: usize| {
            system.exits[state] + system.weights[system.edges(state)].iter().sum::<f64>()
        };
        let leaving = states.clone().map(total).collect();
        let mut in_degrees = vec![0_usize; system.len()];
        system.targets.iter().for_each(|&target| in_degrees[target as usize] += 1);
        let most_in = in_degrees.into_iter().max().unwrap_or(0);
        let most_out = states.map(|state| system.edges(state).len()).max().unwrap_or(0);
        let given = row_roundings.iter().copied().fold(0.0, f64::max);
        Self { system, leaving, roundings: (most_in + most_out) as f64 + 2.0 * given + 3.0 }
    }

    pub fn least_leaving(&self) -> f64 {
        self.leaving.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The visits to each state and their relative error, unless that takes too many moves.
    pub fn visits(
        &self,
        entering: &[f64],
        most_moves: usize,
        meter: &mut Meter,
    ) -> Result<Option<Vec<(f64, f64)>>, Exhausted> {
        let Self { system, leaving, roundings } = self;
        let mut arriving = entering.to_vec();
        let mut next = vec![0.0; arriving.len()];
        // Each state's visits, and the same weighted by the number of moves behind them.
        let mut sums = vec![(0.0, 0.0); arriving.len()];
        for moves in 1..=most_moves {
            meter.spend(system.targets.len() + system.len())?;
            for (state, (visits, aged)) in sums.iter_mut().enumerate() {
                let (stay, edges) =
                    (std::mem::take(&mut arriving[state]) / leaving[state], system.edges(state));
                (*visits, *aged) = (*visits + stay, *aged + stay * moves as f64);
                for (&target, &weight) in
                    system.targets[edges.clone()].iter().zip(&system.weights[edges])
                {
                    next[target as usize] += stay * weight;
                }
            }
            std::mem::swap(&mut arriving, &mut next);
            let negligible = |((&mass, &leaving), &(visits, _)): ((&f64, &f64), &(f64, f64))| {
                visits > 0.0 && mass / leaving * moves as f64 <= TRUNCATION * visits
            };
            if moves % MOVES_PER_TEST == 0
                && arriving.iter().zip(leaving).zip(&sums).all(negligible)
            {
                let error = |visits: f64, aged: f64| {
                    2.0 * TRUNCATION + (roundings * aged / visits + moves as f64) * UNIT_ROUNDOFF
                };
                return Ok(Some(
                    sums.into_iter().map(|(visits, aged)| (visits, error(visits, aged))).collect(),
                ));
            }
        }
        Ok(None)
    }
}
