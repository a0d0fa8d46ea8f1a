//! Drawing from a program, or from a table that was computed earlier.

use crate::native::draws::choice::Choice;
use crate::native::draws::replay::{choose, choose_number};
use crate::native::draws::{Callee, Fate, descend, end, is_random, random};
use crate::{Number, Outcome, Posterior, Program};

/// What `.sample()` becomes in a model, so that `rand`'s method of that name stays as it is.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be sampled",
    note = "`.sample()` draws from a `Program` or a `Posterior`"
)]
pub trait PcfgSample {
    type Value;

    fn __pcfg_sample(&self) -> Self::Value;
}

impl<T: Outcome> Program<T> {
    /// Draws from this program, inside a model or `prob!`. Its rejected and diverged runs, and its
    /// faults, are the caller's. Calls with equal arguments are worked out once.
    ///
    /// # Panics
    ///
    /// Anywhere else. For random runs, see `simulate`.
    pub fn sample(&self) -> T {
        if !is_random() {
            return T::from_data(&choose(|| Choice::Call(Callee(self.erased()))));
        }
        let _descent = descend();
        let Some(model) = self.model() else {
            return match crate::simulate::run_once(self.instance(), self.samplers()) {
                Fate::Accepted(value) => T::from_data(&value),
                fate => end(fate),
            };
        };
        T::from_data(&model.run())
    }
}

impl<T: Outcome> PcfgSample for Program<T> {
    type Value = T;

    fn __pcfg_sample(&self) -> T {
        self.sample()
    }
}

impl<T: Outcome, W: Number> PcfgSample for Posterior<T, W> {
    type Value = T;

    fn __pcfg_sample(&self) -> T {
        if is_random() {
            return self.at_share(random::share()).clone();
        }
        self.value_at(choose_number(|| self.choice()) as usize).clone()
    }
}

impl<P: PcfgSample + ?Sized> PcfgSample for &P {
    type Value = P::Value;

    fn __pcfg_sample(&self) -> P::Value {
        P::__pcfg_sample(self)
    }
}
