//! Budgets hold, whatever the program: an allocator that counts is the witness.
//!
//! It counts for the whole process, so this is one test in a binary of its own.

#[path = "../properties/random/mod.rs"]
#[allow(dead_code, unused_imports)]
mod random;
mod runaways;

use std::ops::ControlFlow;

use cap::Cap;
use pcfg::{ErrorKind, Limits, Number, Numeric, Program, Query};
use peak_alloc::PeakAlloc;

#[global_allocator]
static ALLOCATOR: Cap<PeakAlloc> = Cap::new(PeakAlloc, usize::MAX);

const WORK: u64 = 120_000_000;
/// The callback is due after 20 million units, and one step may come on top.
const MOST_WORK_UNHEARD: u64 = 40_000_000;
/// Arithmetic on long numbers allocates its results, so this sees work that the meter does not.
const MOST_BYTES_UNHEARD: usize = 8 * MOST_WORK_UNHEARD as usize;

/// Gives whether a budget ran out.
fn keeps_to<T: Numeric, W: Number>(name: &str, query: Query<T, W>, memory: usize) -> bool {
    let (mut work, mut allocated) = (0, ALLOCATOR.total_allocated());
    let (mut work_unheard, mut bytes_unheard) = (0, 0);
    let query = query.limits(Limits::new().memory(memory).work(WORK)).on_progress(|progress| {
        work_unheard = work_unheard.max(progress.work() - work);
        bytes_unheard = bytes_unheard.max(ALLOCATOR.total_allocated() - allocated);
        (work, allocated) = (progress.work(), ALLOCATOR.total_allocated());
        ControlFlow::Continue(())
    });
    let before = PeakAlloc.current_usage();
    PeakAlloc.reset_peak_usage();
    let answer = query.posterior();
    let peak = PeakAlloc.peak_usage() - before;
    drop(query);
    bytes_unheard = bytes_unheard.max(ALLOCATOR.total_allocated() - allocated);

    assert!(peak <= 2 * memory, "{name} took {peak} bytes of {memory}");
    assert!(work <= WORK, "{name} took {work} units");
    assert!(work_unheard <= MOST_WORK_UNHEARD, "{name} took {work_unheard} units unheard");
    assert!(bytes_unheard <= MOST_BYTES_UNHEARD, "{name} took {bytes_unheard} bytes unheard");
    answer.is_err_and(|error| error.kind() == ErrorKind::Limit)
}

/// Gives how many of the three kinds of number ran out.
fn in_all_numbers<T: Numeric>(name: &str, program: &Program<T>, memory: usize) -> usize {
    usize::from(keeps_to(&format!("{name}, exactly,"), program.exact(), memory))
        + usize::from(keeps_to(&format!("{name}, in floats,"), program.float(), memory))
        + usize::from(keeps_to(&format!("{name}, as bounds,"), program.bounds(1e-3), memory))
}

#[test]
fn memory_and_the_work_between_callbacks_stay_bounded() {
    for memory in [2 << 20, 24 << 20] {
        for (name, program) in runaways::with_integers() {
            assert!(in_all_numbers(name, &program, memory) > 0, "{name} is no runaway");
        }
        for (name, program) in runaways::with_fractions() {
            assert!(in_all_numbers(name, &program, memory) > 0, "{name} is no runaway");
        }
    }

    let mut refused = 0;
    for seed in random::seeds(150) {
        let kind = random::Kind { counting: seed % 2 == 0, ..random::Kind::default() };
        let memory = (128 << 10) << (seed % 3);
        refused += in_all_numbers(&format!("seed {seed}"), &random::program(seed, kind), memory);
    }
    assert!(refused > 20, "only {refused} questions about random programs ran out");
}
