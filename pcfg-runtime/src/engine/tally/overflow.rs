//! The tally is unbounded, so it hides the overflow of a counter, or of arithmetic on one.
//!
//! A counter without end always overflows on some run, and that is forgiven while the run is rare.
//! Where values are large it need not be rare, so the likeliest runs are also followed with their
//! counters left in. These are real runs, so any overflow that they meet is real.

use dashu_base::Abs;
use dashu_ratio::RBig;

use crate::engine::code::{Code, Pool};
use crate::engine::flow::{Counting, Settings};
use crate::engine::strategy::Runner;
use crate::engine::{Context, Stop, Tuning};
use crate::error::{Error, ErrorKind};
use crate::number::Float;

/// Smaller values take millions of rounds to add up to an overflow.
const LARGE: i64 = 1 << 40;
/// Frontiers in bits, shallow first in case the work runs out. The last is 1e-14.
const DEPTHS: [f64; 3] = [6.0, 16.0, 46.5];
/// The work allowed for each of them.
const WORK: u64 = 20_000_000;

/// Call it after a run: the tally's starts, amounts and factors are then all among the fractions.
pub fn has_large_values(pool: &Pool) -> bool {
    let large = RBig::from(LARGE);
    let mut fractions = pool.fractions().iter();
    let mut lists = (1..=pool.list_count() as i64).map(|word| pool.list(word));
    fractions.any(|value| value.clone().abs() >= large)
        || lists.any(|list| list.range.magnitude() >= LARGE as f64)
}

/// Fails with the overflow of a likely run of code that still has its counters.
pub(in crate::engine) fn look_for_overflow(
    code: &Code,
    context: &mut Context,
) -> Result<(), Error> {
    // This is no part of the answer's plan.
    let (report, tuning) = (std::mem::take(&mut context.report), context.tuning);
    let mut runner = Runner::new(code.clone());
    let outcome = DEPTHS.into_iter().try_for_each(|depth| -> Result<(), Stop> {
        context.tuning = Tuning { frontier: Some(depth), ..tuning };
        let settings = Settings {
            depth: Some(depth),
            counting: Counting::Off,
            too_wide: None,
            keep_faults: false,
        };
        context.within(WORK, |context| runner.run::<Float>(&settings, false, context))?;
        Ok(())
    });
    (context.report, context.tuning) = (report, tuning);
    match outcome.map_err(Error::from) {
        Err(error) if matches!(error.kind(), ErrorKind::Overflow | ErrorKind::Cancelled) => {
            Err(error)
        }
        Ok(()) | Err(_) => Ok(()),
    }
}
