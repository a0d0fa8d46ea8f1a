//! Random runs, against closed forms and the engine.

use pcfg::{ErrorKind, Estimate, Limits, Outcome, Program, graph, prob};

use crate::assert_says;

#[track_caller]
fn assert_near(estimate: Estimate, truth: f64) {
    assert!(
        (estimate.value() - truth).abs() <= 5.0 * estimate.std_error(),
        "{estimate} is not {truth}"
    );
}

#[track_caller]
fn assert_agrees<T: Outcome>(program: Program<T>) {
    let (runs, table) = (program.simulate(4000, 3).unwrap(), program.float().posterior().unwrap());
    assert!(runs.iter().all(|(value, _)| table.probability_that(|own| own == value) > 0.0));
    for (value, &truth) in table.iter().filter(|&(_, &truth)| truth > 0.01) {
        assert_near(runs.probability_that(|own| own == value), truth);
    }
}

#[test]
fn every_draw_agrees_with_the_engine() {
    let weights = [0.5, 0.0, 1.5];
    assert_agrees(prob! { (flip(1 / 3), uniform(-1..2), uniform([0.5, 2.0])) });
    assert_agrees(prob! { (categorical(weights), uniform(i64::MIN..=i64::MIN + 1)) });
    assert_agrees(prob! { binomial(40, 0.3) });
    assert_agrees(prob! { geometric(0.3) });
    assert_agrees(prob! { poisson(4.5) });
    assert_agrees(prob! { (binomial(3, 0), binomial(3, 1), geometric(1), poisson(0), flip(1)) });
}

#[test]
fn a_write_to_an_array_changes_no_copy_and_no_later_run() {
    assert_agrees(prob! {
        let mut grid = [[0; 2]; 2];
        let before = grid;
        for _ in 0..3 { grid[uniform(0..2)][uniform(0..2)] += 1; }
        (before, grid)
    });
}

#[test]
fn a_graph_runs_too() {
    assert_agrees(graph! {
        1: x = uniform(0..4) => 2;
        2: if x >= 2 => 3, 4;
        3: x = uniform(1..4) => 2;
        4: return x;
    });
}

#[test]
fn errors_are_those_of_the_accepted_runs() {
    let even = prob! { let die = uniform(1..=6); observe(die % 2 == 0); die };
    let runs = even.simulate(10_000, 1).unwrap();
    let accepted = runs.accepted() as f64;
    assert_eq!((runs.accepted() + runs.rejected(), runs.stopped()), (10_000, 0));
    assert_near(runs.mean(), 4.0);
    assert!((runs.mean().std_error() / (8.0 / 3.0 / accepted).sqrt() - 1.0).abs() < 0.05);
    assert!((runs.probability(2).std_error() / (2.0 / 9.0 / accepted).sqrt() - 1.0).abs() < 0.05);
    assert_eq!(runs, even.simulate(10_000, 1).unwrap());
    assert_ne!(runs.mean(), even.simulate(10_000, 2).unwrap().mean());
    assert_says(&runs, &["sampled   from 10000 runs, with seed 1", " ± ", "rejected"]);
    assert_says(runs.to_svg(), &["sampled from 10000 runs"]);
}

#[test]
fn runs_that_never_end_are_counted() {
    let runs = prob! { let x = uniform(0..4); while x == 1 {} x }.simulate(10_000, 1).unwrap();
    assert!(runs.stopped().abs_diff(2500) < 220);
    assert_near(runs.mean(), 5.0 / 3.0);
    let error = prob! { while true {} }.simulate(100_000, 1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ZeroEvidence);
    assert_says(error, &["100000 are stopped"]);
}

#[test]
fn a_fault_is_an_error_at_its_line() {
    let (line, program) = (line!(), prob! { let people = uniform(0..=3); 6 / people });
    let error = program.simulate(100, 1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::DivisionByZero);
    assert_says(error, &[&format!("simulation.rs:{line}:"), "people = 0"]);
    assert_eq!(program.simulate(0, 1).unwrap_err().kind(), ErrorKind::InvalidArgument);
    let error = prob! { flip(uniform(1..3)) }.simulate(100, 1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidDistribution);
}

#[test]
fn a_limit_points_to_simulate() {
    let program = prob! { uniform(0..1000) };
    let error = program.float().limits(Limits::new().stores(10)).posterior().unwrap_err();
    assert_says(error, &["simulate(runs, seed)"]);
}
