//! The engine on the shapes of program that its analyses are likeliest to misjudge.

use pcfg::__private::{Tuning, tuned};
use pcfg::semantics::{Distribution, Store, normalized, omega};
use pcfg::{BigRational, Program};

use crate::engine::{every_tuning, inside, verdict};
use crate::random::{jumping_program, large_program, seeds};

/// Holds the mean and the evidence against `semantics`, and gives the mean.
fn check(program: &Program<i64>, seed: u64) -> Result<BigRational, &'static str> {
    let (graph, start) = (program.graph(), Distribution::point(Store::new()));
    let mean = verdict(normalized(program));
    let end = verdict(omega(program, graph.start(), graph.end(), &start));
    for tuning in every_tuning().chain([Tuning::default()]) {
        let query = tuned(program.exact(), tuning);
        assert_eq!(verdict(query.expectation()), mean, "seed {seed}, {tuning:?}");
        // ω stops at End, and so misses a fault in the result.
        if mean != Err("fault") {
            let evidence = verdict(query.masses()).map(|masses| masses.evidence);
            assert_eq!(
                evidence.ok(),
                end.as_ref().ok().map(Distribution::mass),
                "seed {seed}, {tuning:?}"
            );
        }
    }
    match (&mean, verdict(program.bounds(1e-9).expectation())) {
        (Ok(mean), Ok(bounds)) => assert!(inside(mean, &bounds), "seed {seed}: {mean} in {bounds}"),
        (mean, bounds) => assert_eq!(mean.clone().err(), bounds.err(), "seed {seed}"),
    }
    mean
}

#[test]
fn programs_that_are_mostly_jumps_agree_with_the_semantics() {
    let mut mixed = 0;
    for seed in seeds(1000) {
        let mean = check(&jumping_program(seed), seed);
        mixed += usize::from(mean.is_ok_and(|mean| !mean.is_integer()));
    }
    assert!(mixed > 200, "only {mixed} programs have several results");
}

#[test]
fn large_values_agree_with_the_semantics() {
    let (mut answers, mut faults) = (0, 0);
    for seed in seeds(1500) {
        let mean = check(&large_program(seed), seed);
        answers += usize::from(mean.is_ok());
        faults += usize::from(mean == Err("fault"));
    }
    assert!(answers > 500 && faults > 50, "{answers} programs answer and {faults} fault");
}
