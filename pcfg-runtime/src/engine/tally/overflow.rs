//! The tally is unbounded, so it hides the overflow of a counter, or of arithmetic on one.
//!
//! A counter without end always overflows on some run, and that is forgiven while the run is rare.
//! Where values are large or multiplied it need not be rare, so the likeliest runs are also followed
//! with their counters left in. These are real runs, so any overflow that they meet is real.

use dashu_base::Abs;
use dashu_ratio::RBig;
use pcfg_ir::BinaryOp;

use super::Counting;
use crate::engine::analysis::{Env, ranges_of};
use crate::engine::code::{Code, Node, Op, Pool};
use crate::engine::flow::Settings;
use crate::engine::strategy::Runner;
use crate::engine::{Context, Stop, Tuning};
use crate::error::{Error, ErrorKind};
use crate::number::{Float, Interval};

/// Smaller values take millions of rounds to add up to an overflow.
const LARGE: i64 = 1 << 40;
/// For a shorter type, a value is large if this many rounds of it overflow.
const ROUNDS: i64 = 1 << 14;
/// For a type of at most this many bits, every value is.
const SHORT_BITS: u32 = 16;
/// Frontiers in bits, shallow first in case the work runs out. The last is 1e-14.
const DEPTHS: [f64; 3] = [6.0, 16.0, 46.5];
/// The work allowed for each of them.
const WORK: u64 = 20_000_000;

/// Call it after a run: the tally's starts, amounts and factors are then all among the fractions.
pub fn has_large_values(code: &Code, pool: &Pool) -> bool {
    let nodes = code.instrs.iter().flat_map(|instr| &instr.formula);
    let large_for_type = nodes.filter(|node| node.may_fault).filter_map(|node| match node.op {
        Op::Fit(integer) if integer.bits <= SHORT_BITS => Some(0),
        Op::Fit(integer) => Some(integer.greatest() / ROUNDS),
        _ => None,
    });
    let least = large_for_type.fold(LARGE, i64::min);
    let large = RBig::from(least);
    let mut fractions = pool.fractions().iter();
    let mut lists = (1..=pool.list_count() as i64).map(|word| pool.list(word));
    least == 0
        || fractions.any(|value| value.clone().abs() >= large)
        || lists.any(|list| list.range.magnitude() >= least as f64)
}

/// Whether a value that may be negative is given an unsigned type. That can fail at once.
pub fn may_lose_sign(code: &Code, ever: &Env<Interval>, pool: &Pool) -> bool {
    let is_check =
        |node: &Node| node.may_fault && matches!(node.op, Op::Fit(integer) if !integer.signed);
    code.instrs.iter().filter(|instr| instr.formula.iter().any(is_check)).any(|instr| {
        let ranges = ranges_of(&instr.formula, ever, pool);
        instr.formula.iter().any(|node| is_check(node) && ranges[node.args[0].index()].lo() < 0.0)
    })
}

/// Whether a product may overflow. Small values can multiply to a large one in a few steps.
pub fn has_open_product(code: &Code) -> bool {
    let mut nodes = code.instrs.iter().flat_map(|instr| &instr.formula);
    nodes.any(|node| node.may_fault && node.op == Op::Int(BinaryOp::Mul))
}

/// How hard to look for an overflow.
#[derive(Clone, Copy)]
pub enum Search {
    /// Only the likeliest few runs.
    Glance,
    Thorough,
}

/// Fails with the overflow of a likely run of code that still has its counters.
pub(in crate::engine) fn look_for_overflow(
    code: &Code,
    search: Search,
    context: &mut Context,
) -> Result<(), Error> {
    // This is no part of the answer's plan.
    let (report, tuning) = (std::mem::take(&mut context.report), context.tuning);
    let mut runner = Runner::new(code.clone());
    let (depths, work) = match search {
        Search::Glance => (&DEPTHS[..1], WORK / 20),
        Search::Thorough => (&DEPTHS[..], WORK),
    };
    let outcome = depths.iter().try_for_each(|&depth| -> Result<(), Stop> {
        context.tuning = Tuning { frontier: Some(depth), ..tuning };
        let settings = Settings {
            depth: Some(depth),
            counting: Counting::Off,
            too_wide: None,
            keep_faults: false,
        };
        context.within(work, |context| runner.run::<Float>(&settings, false, context))?;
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
