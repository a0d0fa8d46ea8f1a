//! The engine against `semantics`, and each of its paths against the others.

use pcfg::__private::{Tuning, tuned};
use pcfg::semantics::{Distribution, Store, normalized, omega};
use pcfg::{BigRational, Error, ErrorKind, Interval, Limits, Masses, Program, ratio, to_f64};

use crate::random::{self, Kind, seeds};

fn close(float: f64, exact: &BigRational) -> bool {
    (float - to_f64(exact)).abs() <= 1e-9 * to_f64(exact).abs()
}

pub fn inside(exact: &BigRational, bounds: &Interval) -> bool {
    let end = |end: f64| BigRational::from_float(end.clamp(f64::MIN, f64::MAX)).unwrap();
    (end(bounds.lo())..=end(bounds.hi())).contains(exact)
}

pub fn three<W: Clone>(masses: &Masses<W>) -> [W; 3] {
    [masses.evidence.clone(), masses.rejected.clone(), masses.diverged.clone()]
}

/// A program may fault in several ways, and which is met first depends on the order of work.
pub fn verdict<A>(answer: Result<A, Error>) -> Result<A, &'static str> {
    answer.map_err(|error| match error.kind() {
        ErrorKind::ZeroEvidence => "no evidence",
        ErrorKind::Overflow
        | ErrorKind::DivisionByZero
        | ErrorKind::IndexOutOfBounds
        | ErrorKind::InvalidDistribution => "fault",
        _ => panic!("{error}"),
    })
}

pub fn every_tuning() -> impl Iterator<Item = Tuning> {
    (0..8).map(|bits| Tuning {
        slicing: Some(bits & 1 == 0),
        factoring: Some(bits & 2 != 0),
        kernels: Some(bits & 4 != 0),
        ..Tuning::default()
    })
}

#[test]
fn the_engine_agrees_with_the_semantics() {
    let (mut faults, mut diverging) = (0, 0);
    for seed in seeds(600) {
        let program = random::program(seed, Kind { faulty: seed % 2 == 0, ..Kind::default() });
        // `semantics` lists far more stores than the engine, and takes minutes on a long program.
        if program.graph().nodes().len() > 44 {
            continue;
        }
        let mean = verdict(program.exact().expectation());
        assert_eq!(mean, verdict(normalized(&program)), "seed {seed}");
        // ω stops at End, and so misses a fault in the result.
        if let Ok(masses) = program.exact().masses() {
            let (graph, start) = (program.graph(), Distribution::point(Store::new()));
            let end = omega(&program, graph.start(), graph.end(), &start).unwrap();
            assert_eq!(masses.evidence, end.mass(), "seed {seed}");
            assert_eq!(three(&masses).iter().sum::<BigRational>(), ratio(1, 1), "seed {seed}");
            diverging += usize::from(masses.diverged > ratio(0, 1));
        }
        faults += usize::from(mean == Err("fault"));
    }
    assert!(faults > 20 && diverging > 20, "{faults} programs fault and {diverging} diverge");
}

#[test]
fn factoring_slicing_and_kernels_change_nothing() {
    for seed in seeds(400) {
        let program = random::program(seed, Kind { faulty: seed % 2 == 0, ..Kind::default() });
        let answers = |tuning| {
            let query = tuned(program.exact(), tuning);
            (
                verdict(query.posterior().map(|posterior| (posterior.masses().clone(), posterior))),
                verdict(query.masses()),
            )
        };
        let usual = answers(Tuning::default());
        every_tuning()
            .for_each(|tuning| assert_eq!(answers(tuning), usual, "seed {seed}, {tuning:?}"));
    }
}

#[test]
fn floats_have_nine_digits() {
    for seed in seeds(400) {
        let program = random::program(seed, Kind { faulty: seed % 4 == 0, ..Kind::default() });
        let query =
            tuned(program.float(), Tuning { factoring: Some(seed % 3 == 0), ..Tuning::default() });
        match (verdict(program.exact().posterior()), verdict(query.posterior())) {
            (Ok(exact), Ok(float)) => {
                assert!(
                    exact.iter().all(|(value, chance)| close(float.probability(value), chance)),
                    "seed {seed}"
                );
                assert!(
                    three(float.masses())
                        .iter()
                        .zip(three(exact.masses()))
                        .all(|(float, exact)| close(*float, &exact)),
                    "seed {seed}"
                );
                assert!(
                    close(float.mean(), &exact.mean())
                        && close(float.variance(), &exact.variance()),
                    "seed {seed}"
                );
            }
            (exact, float) => assert_eq!(exact.err(), float.err(), "seed {seed}"),
        }
    }
}

#[test]
fn bounds_hold_wherever_the_frontier_is() {
    let mut wide = 0;
    for seed in seeds(400) {
        let program = random::program(
            seed,
            Kind { counting: seed % 2 == 0, fuelled: seed % 2 == 0, ..Kind::default() },
        );
        let Ok(exact) = verdict(program.exact().posterior()) else { continue };
        for depth in [0.0, 1.5, 4.0, 100.0] {
            let query = tuned(
                program.bounds(1e-9),
                Tuning {
                    frontier: Some(depth),
                    factoring: Some(seed % 3 == 0),
                    ..Tuning::default()
                },
            );
            let (masses, mean) = (query.masses().unwrap(), query.expectation().unwrap());
            assert!(
                three(exact.masses())
                    .iter()
                    .zip(three(&masses))
                    .all(|(exact, bounds)| inside(exact, &bounds)),
                "seed {seed}"
            );
            assert!(
                inside(&exact.mean(), &mean)
                    && inside(&exact.variance(), &query.variance().unwrap()),
                "seed {seed}"
            );
            let (value, chance) = exact.iter().next_back().unwrap();
            assert!(
                inside(chance, &query.probability(value).unwrap())
                    && inside(chance, &query.posterior().unwrap().probability(value)),
                "seed {seed}"
            );
            wide += usize::from(masses.evidence.width() > 0.01);
        }
    }
    assert!(wide > 50, "the frontier cut only {wide} runs");
}

fn moments(program: &Program<i64>, tuning: Tuning) -> impl PartialEq + std::fmt::Debug {
    let query = tuned(program.exact(), tuning);
    (
        verdict(query.expectation()),
        verdict(query.variance()),
        verdict(query.masses()),
        verdict(query.probability(1)),
        verdict(query.posterior()),
    )
}

#[test]
fn a_counters_moments_agree_with_plain_evaluation() {
    let mut counted = 0;
    for seed in seeds(400) {
        let program = random::program(
            seed,
            Kind { counting: true, fuelled: true, faulty: seed % 8 == 0, ..Kind::default() },
        );
        let plain = moments(&program, Tuning { counters: Some(false), ..Tuning::default() });
        assert_eq!(moments(&program, Tuning::default()), plain, "seed {seed}");
        assert_eq!(
            moments(&program, every_tuning().nth(seed as usize % 8).unwrap()),
            plain,
            "seed {seed}"
        );
        counted += usize::from(!program.exact().plan().counters().is_empty());
    }
    assert!(counted > 80, "only {counted} programs have counters");
}

#[test]
fn counters_without_end_agree_with_the_frontier() {
    let (limits, mut endless) = (Limits::new().stores(100_000), 0);
    for seed in seeds(200) {
        let program = random::program(seed, Kind { counting: true, ..Kind::default() });
        let Ok(exact) = program.exact().limits(limits).expectation() else { continue };
        let plain = tuned(
            program.float().limits(limits),
            Tuning { counters: Some(false), ..Tuning::default() },
        );
        if let Ok(float) = plain.expectation() {
            assert!(
                (float - to_f64(&exact)).abs() <= 1e-9 * float.abs().max(1e-3),
                "seed {seed}: {float} is not {exact}"
            );
            endless += usize::from(
                program.exact().posterior().is_err_and(|error| error.kind() == ErrorKind::NotExact),
            );
        }
    }
    assert!(endless > 5, "only {endless} programs count without end");
}
