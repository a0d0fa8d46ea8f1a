//! Random runs, for programs with too many stores to list.
//!
//! A model runs as the plain Rust that it is, and any other program is interpreted. Each run has a
//! seed of its own, drawn from the user's, so that how one run ends does not change the next.

mod expression;
mod in_model;
mod interpreter;
mod patience;
mod simulation;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::resume_unwind;

use fastrand::Rng;

pub(crate) use in_model::note_location;
pub(crate) use interpreter::run_once;
pub use simulation::{Estimate, Simulation};

use crate::answer::Outcome;
use crate::error::{Error, ErrorKind};
use crate::expansion::model::quiet::quietly;
use crate::instance::Data;
use crate::native::draws::{Fate, run_randomly, steps_left};
use crate::program::Program;
use interpreter::Interpreter;
use patience::Patience;

/// The most distinct results that a simulation lists.
const MAX_VALUES: usize = 10_000_000;

impl<T: Outcome> Program<T> {
    /// Estimates the distribution from random runs. This works however many stores there are.
    ///
    /// Equal seeds give equal results.
    ///
    /// ```
    /// let even = pcfg::prob! { let die = uniform(1..=6); observe(die % 2 == 0); die };
    /// let mean = even.simulate(10_000, 1)?.mean();
    /// assert!((mean.value() - 4.0).abs() < 5.0 * mean.std_error());
    /// # Ok::<(), pcfg::Error>(())
    /// ```
    ///
    /// A run is stopped after ten million steps, where a step is a round of a loop or a call that
    /// may recurse. So that runs that never end stay cheap, the limit falls as more runs reach it,
    /// but not below 1,000 steps, nor below four times the longest run that ended. A run is also
    /// stopped if it would overflow the stack. [`Simulation::stopped`] counts them all.
    ///
    /// # Errors
    ///
    /// The fault of the first run that has one; [`ErrorKind::ZeroEvidence`] if no run is accepted;
    /// [`ErrorKind::InvalidArgument`] if `runs` is 0; and [`ErrorKind::Limit`] beyond ten million
    /// distinct results, or a billion steps in runs that were stopped.
    pub fn simulate(&self, runs: usize, seed: u64) -> Result<Simulation<T>, Error> {
        if runs == 0 {
            return Err(Error::new(
                ErrorKind::InvalidArgument,
                "a simulation needs at least one run",
            ));
        }
        let count = || match self.model() {
            Some(model) => count(self, runs, seed, || Fate::Accepted(model.run())),
            None => {
                let mut interpreter = Interpreter::new(self.instance(), self.samplers());
                count(self, runs, seed, || interpreter.run())
            }
        };
        // Each run catches its own panics, so one that gets here is not the program's.
        let counts = quietly(count).unwrap_or_else(|payload| resume_unwind(payload))?;
        if counts.values.is_empty() {
            let Counts { rejected, stopped, .. } = counts;
            let message = format!(
                "none of {runs} random runs is accepted: {rejected} are rejected, and {stopped} are \
                 stopped before they end"
            );
            return Err(Error::new(ErrorKind::ZeroEvidence, message)
                .with_help("rare evidence needs more runs, or `exact()` or `float()`"));
        }
        Ok(Simulation::new(counts, seed))
    }
}

/// How the runs ended.
#[derive(Default)]
struct Counts {
    values: BTreeMap<Data, usize>,
    rejected: usize,
    stopped: usize,
}

fn count<T>(
    program: &Program<T>,
    runs: usize,
    seed: u64,
    mut run: impl FnMut() -> Fate,
) -> Result<Counts, Error> {
    let (mut counts, mut patience) = (Counts::default(), Patience::default());
    let (instance, mut seeds) = (&program.instance(), Rng::with_seed(seed));
    for _ in 0..runs {
        note_location(None);
        let (fate, steps) = run_counting_steps(seeds.u64(..), patience.limit(), &mut run);
        match fate {
            Fate::Accepted(value) => {
                if let Some(fault) = value.unusable() {
                    let end = &instance.ir.graph.nodes[instance.ir.graph.end.index()];
                    return Err(instance.fault(fault, "", end.site, &[]));
                }
                *counts.values.entry(value).or_default() += 1;
                patience.note_ended(steps);
            }
            Fate::Rejected => {
                counts.rejected += 1;
                patience.note_ended(steps);
            }
            Fate::Stopped | Fate::TooDeep => {
                counts.stopped += 1;
                patience.note_stopped(steps)?;
            }
            Fate::Fault(fault) => return Err(in_model::fault(instance, fault)),
            Fate::Panicked(panic) => {
                return Err(in_model::panic(instance, program.model().map(AsRef::as_ref), &panic));
            }
            Fate::Failed(error) => return Err(error),
        }
        if counts.values.len() > MAX_VALUES {
            let message = format!("the runs gave more than {MAX_VALUES} distinct results");
            return Err(
                Error::new(ErrorKind::Limit, message).with_help("round the result, or return less")
            );
        }
    }
    Ok(counts)
}

fn run_counting_steps(seed: u64, limit: u64, run: impl FnOnce() -> Fate) -> (Fate, u64) {
    /// Reads the steps that are left, also when the run ends by unwinding.
    struct OnExit<'a>(&'a Cell<u64>);

    impl Drop for OnExit<'_> {
        fn drop(&mut self) {
            self.0.set(steps_left());
        }
    }

    let left = Cell::new(limit);
    let fate = run_randomly(&mut Rng::with_seed(seed), limit, || {
        let _on_exit = OnExit(&left);
        run()
    });
    let fate = match fate {
        Fate::Accepted(fate) => fate,
        Fate::Rejected => Fate::Rejected,
        Fate::Stopped => Fate::Stopped,
        Fate::TooDeep => Fate::TooDeep,
        Fate::Fault(fault) => Fate::Fault(fault),
        Fate::Panicked(panic) => Fate::Panicked(panic),
        Fate::Failed(error) => Fate::Failed(error),
    };
    (fate, limit - left.get())
}
