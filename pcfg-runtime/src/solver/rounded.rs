//! Floating-point solutions with a bound on the relative error of each.
//!
//! Elimination has two bounds, and the smaller is used. One counts roundings: changing a row by a
//! relative ε changes the solution by at most 2ε (O'Cinneide, 1993). The other solves again, for
//! a bound on the residual.

use std::cell::OnceCell;

use super::dense::Field;
use super::elimination::Factors;
use super::floats::{PLAIN_RANGE, Plain, Wide};
use super::iteration::Iteration;
use super::pattern::Pattern;
use super::{Solve, System};
use crate::limits::{Exhausted, Meter, Reservation};
use crate::number::{Float, UNIT_ROUNDOFF, Weight};

/// Rows with this many entries, in a system of this size, are iterated first.
const DENSE: (usize, usize) = (12, 200);
const TRIAL_MOVES: usize = 1500;
/// Elimination with more multiplications than this is a last resort.
const HEAVY_WORK: f64 = 5e9;
/// An error bound that is not worth a second solve to improve.
const NEGLIGIBLE_ERROR: f64 = 1e-12;

enum Method {
    TrialIteration,
    LongIteration(Pattern, usize),
    Plain(Pattern, Factors<f64>),
    Wide(Pattern, Factors<Float>),
    Failed,
}

pub struct Rounded {
    system: System<Float>,
    method: Method,
    iteration: OnceCell<Iteration>,
    /// For each state, the most roundings in an entry of its row.
    row_roundings: Vec<f64>,
    _memory: Reservation,
}

impl Solve for Float {
    type Solver = Rounded;

    fn solver(system: System<Self>, meter: &mut Meter) -> Result<Rounded, Exhausted> {
        let worst = |state| {
            system.weights[system.edges(state)]
                .iter()
                .fold(system.exits[state].roundings(), |worst, weight| {
                    worst.max(weight.roundings())
                })
        };
        let row_roundings = (0..system.len()).map(worst).map(f64::from).collect();
        let dense = system.len() >= DENSE.1 && system.targets.len() >= DENSE.0 * system.len();
        // The system, its copy in plain floats, and the vectors of a solution.
        let _memory = meter.reserve(2 * system.bytes() + 96 * system.len())?;
        let mut solver = Rounded {
            system,
            method: Method::TrialIteration,
            iteration: OnceCell::new(),
            row_roundings,
            _memory,
        };
        if !dense {
            solver.fall_back(meter)?;
        }
        Ok(solver)
    }

    fn is_dissected(solver: &Rounded) -> bool {
        match &solver.method {
            Method::Plain(pattern, _) | Method::Wide(pattern, _) => pattern.is_dissected,
            Method::TrialIteration | Method::LongIteration(..) | Method::Failed => false,
        }
    }

    fn visits(
        solver: &mut Rounded,
        entering: Vec<Self>,
        _: &[bool],
        meter: &mut Meter,
    ) -> Result<Vec<Self>, Exhausted> {
        let inherited = entering.iter().map(|mass| mass.roundings()).max().unwrap_or(0);
        let entering: Vec<_> = entering.into_iter().map(|mass| mass.with_roundings(0)).collect();
        loop {
            if let Some(visits) = solver.attempt(&entering, meter)? {
                return Ok(visits
                    .into_iter()
                    .map(|(visits, error)| {
                        visits.with_roundings(Self::roundings_for(error).saturating_add(inherited))
                    })
                    .collect());
            }
            solver.fall_back(meter)?;
        }
    }
}

impl Rounded {
    fn plain(&self) -> Plain {
        Plain { blocked: self.system.shortcuts.blocked_fronts }
    }

    fn fall_back(&mut self, meter: &mut Meter) -> Result<(), Exhausted> {
        self.iteration.take();
        let field = self.plain();
        let wide = |pattern: Pattern, meter: &mut Meter| {
            Ok(Factors::new(&Wide, &self.system, &pattern, meter)?
                .map_or(Method::Failed, |factors| Method::Wide(pattern, factors)))
        };
        let plain = |pattern: Pattern, meter: &mut Meter| match Factors::new(
            &field,
            &self.system.map(|weight| weight.to_f64()),
            &pattern,
            meter,
        )? {
            Some(factors) => Ok(Method::Plain(pattern, factors)),
            None => wide(pattern, meter),
        };
        self.method = match std::mem::replace(&mut self.method, Method::Failed) {
            Method::TrialIteration => {
                let pattern = Pattern::of(&self.system, meter)?;
                let work = pattern.work();
                if work > HEAVY_WORK {
                    Method::LongIteration(
                        pattern,
                        (work / 4.0) as usize / self.system.targets.len(),
                    )
                } else {
                    plain(pattern, meter)?
                }
            }
            Method::LongIteration(pattern, _) => plain(pattern, meter)?,
            Method::Plain(pattern, _) => wide(pattern, meter)?,
            Method::Wide(..) | Method::Failed => return Err(Exhausted::Allowance),
        };
        Ok(())
    }

    fn attempt(
        &self,
        entering: &[Float],
        meter: &mut Meter,
    ) -> Result<Option<Vec<(Float, f64)>>, Exhausted> {
        let entries = match &self.method {
            Method::Plain(_, factors) => factors.len(),
            Method::Wide(_, factors) => 4 * factors.len(),
            Method::TrialIteration | Method::LongIteration(..) | Method::Failed => 0,
        };
        meter.spend(3 * entries + 24 * self.system.targets.len())?;
        let scale = Float::sum(entering.iter().copied()).magnitude();
        let plain =
            |mass: &[Float]| mass.iter().map(|mass| mass.over(&scale).to_f64()).collect::<Vec<_>>();
        let widen = |visits: f64| {
            (1.0 / PLAIN_RANGE..PLAIN_RANGE)
                .contains(&visits)
                .then(|| Float::new(visits).times(&scale))
        };
        let mut iterated = |most_moves| {
            let iteration = self.iteration.get_or_init(|| {
                Iteration::new(self.system.map(|weight| weight.to_f64()), &self.row_roundings)
            });
            // As with a pivot of the elimination, a smaller one may have lost its digits to underflow.
            if iteration.least_leaving() <= 1.0 / PLAIN_RANGE {
                return Ok(None);
            }
            let found = iteration.visits(&plain(entering), most_moves, meter)?;
            Ok(found.and_then(|found| {
                found.into_iter().map(|(visits, error)| Some((widen(visits)?, error))).collect()
            }))
        };
        match &self.method {
            Method::TrialIteration => iterated(TRIAL_MOVES.min(self.system.len())),
            Method::LongIteration(_, most_moves) => iterated(*most_moves),
            Method::Plain(pattern, factors) => Ok(self.bounded(pattern, entering, |mass| {
                by_rank(&self.plain(), pattern, factors, &plain(mass))
                    .into_iter()
                    .map(widen)
                    .collect()
            })),
            Method::Wide(pattern, factors) => Ok(self
                .bounded(pattern, entering, |mass| Some(by_rank(&Wide, pattern, factors, mass)))),
            Method::Failed => Ok(None),
        }
    }

    fn bounded(
        &self,
        pattern: &Pattern,
        entering: &[Float],
        solve: impl Fn(&[Float]) -> Option<Vec<Float>>,
    ) -> Option<Vec<(Float, f64)>> {
        let visits = solve(entering)?;
        // A pivot of degree d changes d rows by d + 4 roundings, and d entries of the solution by as many.
        let own: f64 =
            pattern.degrees().map(|degree| ((2 * degree + 2) * (degree + 4)) as f64).sum();
        let given: f64 = self.row_roundings.iter().sum::<f64>() + self.system.targets.len() as f64;
        let counted = (own + 2.0 * given) * UNIT_ROUNDOFF;
        let errors = if counted > NEGLIGIBLE_ERROR && counted < 0.01 {
            solve(&self.residuals(entering, &visits))
        } else {
            None
        };
        let measured = |state: usize| {
            errors.as_ref().map_or(f64::INFINITY, |errors| {
                1.05 * UNIT_ROUNDOFF * errors[state].over(&visits[state]).to_f64()
            })
        };
        Some(
            visits
                .iter()
                .enumerate()
                .map(|(state, &own)| (own, counted.min(measured(state))))
                .collect(),
        )
    }

    /// For each state, a bound on how far what arrives is from what leaves, in units of roundoff.
    fn residuals(&self, entering: &[Float], visits: &[Float]) -> Vec<Float> {
        let System { targets, weights, exits, .. } = &self.system;
        let mut arriving = entering.to_vec();
        let mut leaving = Vec::with_capacity(visits.len());
        for (state, visits) in visits.iter().map(|visits| visits.with_roundings(0)).enumerate() {
            let mut total = exits[state];
            for edge in self.system.edges(state) {
                arriving[targets[edge] as usize].add(&visits.times(&weights[edge]));
                total.add(&weights[edge]);
            }
            leaving.push(visits.times(&total));
        }
        let bound = |(arriving, leaving): (&Float, &Float)| {
            let ratio = arriving.over(leaving);
            leaving.times(&Float::new(
                ((ratio.to_f64() - 1.0).abs() / UNIT_ROUNDOFF + f64::from(ratio.roundings()) + 1.0)
                    .min(f64::MAX),
            ))
        };
        arriving.iter().zip(&leaving).map(bound).collect()
    }
}

fn by_rank<F: Field>(
    field: &F,
    pattern: &Pattern,
    factors: &Factors<F::Element>,
    entering: &[F::Element],
) -> Vec<F::Element> {
    let mut mass = vec![F::ZERO; entering.len()];
    pattern.rank.iter().zip(entering).for_each(|(&rank, &value)| mass[rank as usize] = value);
    factors.solve(field, pattern, &mut mass);
    pattern.rank.iter().map(|&rank| mass[rank as usize]).collect()
}
