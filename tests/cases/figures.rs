//! Every figure keeps its promise, or is an error.

use pcfg::{ErrorKind, Limits, Program, prob, to_f64};

use crate::check::{Ask, check};

const FLOATS: &[Ask] = &[Ask::Float, Ask::FloatSummary];

#[track_caller]
fn assert_close(got: f64, expected: f64) {
    assert!((got / expected - 1.0).abs() < 1e-9, "got {got}, but it is {expected}");
}

fn factorial(n: u32) -> f64 {
    (1..=n).map(f64::from).product()
}

/// Ends the question after a few rounds of a search that has no end.
fn small() -> Limits {
    Limits::new().stores(20_000)
}

#[test]
fn a_variance_far_from_zero() {
    let program = prob! {
        let mut time = 100_000_000 + poisson(3);
        while flip(0.5) { time += 1; }
        time
    };
    check(&program, &[Ask::FloatSummary]).variance("5").mean("100000004");
}

#[test]
fn gains_and_losses_that_grow_and_cancel() {
    let program = prob! {
        let (mut gain, mut round, mut won) = (0.0, 0, false);
        while !won {
            won = flip(1 / 3);
            gain += if won { 2.0_f64.powi(round) } else { -2.0_f64.powi(round) };
            round += 1;
        }
        gain
    };
    check(&program, &[Ask::FloatSummary]).mean("1");
}

#[test]
fn a_mean_that_is_zero_is_given() {
    check(&prob! { poisson(2) - poisson(2) }, FLOATS).mean("0");
    check(&prob! { poisson(3) - 3 }, FLOATS).mean("0");
    check(&prob! { 1_000_000_000_000 * (poisson(3) - 3) }, FLOATS).mean("0");
    check(&prob! { uniform([-1.0, 1.0]) / (1 + poisson(3)) as f64 }, FLOATS).mean("0");
    let walk = prob! { let mut x = 0; for _ in 0..poisson(5) { x += uniform([-1, 1]); } x };
    check(&walk, FLOATS).mean("0").variance("5");
    let counted =
        prob! { let mut x = poisson(2) - 2; while flip(0.5) { x += uniform([-1, 1]); } x };
    check(&counted, FLOATS).mean("0").variance("3");
}

#[test]
fn a_mean_that_rounding_swallows_is_not_zero() {
    let large = prob! { 10_000_000_000_000_000 * (poisson(2) - poisson(2)) + 1 };
    assert_eq!(large.float().expectation().unwrap_err().kind(), ErrorKind::Precision);
    assert!(large.float().posterior().unwrap().mean().is_nan());
    let fine = prob! { (poisson(2) - poisson(2)) as f64 + 1e-20 };
    assert_eq!(fine.float().expectation().unwrap_err().kind(), ErrorKind::Precision);
    let signs = prob! { uniform([-1, 1]) * uniform(1..=3) }.float().posterior().unwrap();
    assert!(signs.expectation(|&x| x * 100_000_000_000_000_000 + 1).is_err());
}

#[test]
fn an_infinite_mean_in_a_counter() {
    let game = prob! {
        let (mut won, mut round) = (1.0, 0);
        while flip(0.5) { won += 1e-15 * 2.0_f64.powi(round); round += 1; }
        won
    };
    let error = game.float().limits(small()).expectation().unwrap_err();
    assert!(error.to_string().contains("the mean may be infinite"), "{error}");
}

#[test]
fn a_finite_mean_in_a_counter_whose_variance_is_infinite() {
    // The sum over k of (1/3)^(k + 1) 2^k.
    let game = prob! {
        let (mut won, mut round) = (0.0, 0);
        while flip(1 / 3) { won += 2.0_f64.powi(round); round += 1; }
        won
    };
    check(&game, &[Ask::FloatSummary]).mean("1");
    let error = game.float().limits(small()).variance().unwrap_err();
    assert!(error.to_string().contains("the variance may be infinite"), "{error}");
}

#[test]
fn a_budget_that_ends_early_does_not_call_a_mean_infinite() {
    // A caller's function leaves the mean to its trend.
    fn product(a: i64, b: i64) -> i64 {
        a * b
    }
    let program = prob! { product(poisson(1), poisson(1)) };
    let mut limited = 0;
    for stores in (100..2000).step_by(100) {
        if let Err(error) = program.float().limits(Limits::new().stores(stores)).expectation() {
            assert!(!error.to_string().contains("may be infinite"), "{error}");
            limited += usize::from(error.to_string().contains("not confirmed"));
        }
    }
    assert!(limited > 0);
}

#[test]
fn a_tail_is_held_against_the_evidence_however_small() {
    let series = prob! {
        for _ in 0..5000 { observe(flip(0.5)); }
        let rate = poisson(3);
        observe(poisson(rate) == 200);
    };
    let ln_factorial = |n: u32| (1..=n).map(|k| f64::from(k).ln()).sum::<f64>();
    let term = |rate: u32| {
        let r = f64::from(rate);
        (r * 3.0_f64.ln() - 3.0 - ln_factorial(rate) + 200.0 * r.ln() - r - ln_factorial(200)).exp()
    };
    let expected = 5000.0 * 0.5_f64.ln() + (1..300).map(term).sum::<f64>().ln();
    assert!((series.float().masses().unwrap().ln_evidence() - expected).abs() < 1e-8);
}

#[test]
fn rare_losses_have_their_digits() {
    let tail = |from: u32| (from..80).map(|n| (-1.0_f64).exp() / factorial(n)).sum::<f64>();
    check(&prob! { observe(poisson(1) < 20); 0 }, FLOATS).rejected(tail(20));
    check(&prob! { observe(poisson(1) < 40); 0 }, &[Ask::FloatSummary]).rejected(tail(40));
    check(&prob! { if poisson(1) >= 20 { loop {} } 0 }, FLOATS).diverged(tail(20));
}

#[test]
fn a_rare_value_has_its_digits_or_is_an_error() {
    let two = prob! { (poisson(1), poisson(1)) };
    assert_close(two.float().probability((40, 0)).unwrap(), (-2.0_f64).exp() / factorial(40));
    let cramped = two.float().limits(Limits::new().stores(2000));
    assert_eq!(cramped.probability((100, 0)).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(cramped.probability((-1, 0)).unwrap(), 0.0);
    assert_eq!(cramped.probability((0, -1)).unwrap(), 0.0);
    let event = prob! { poisson(1) * poisson(1) == 97 };
    assert_close(event.float().expectation().unwrap(), 2.0 * (-2.0_f64).exp() / factorial(97));
    assert!(event.float().limits(Limits::new().stores(2000)).expectation().is_err());
}

#[test]
fn a_function_of_a_cut_table_respects_the_mass_that_is_not_listed() {
    let jackpot = prob! {
        let mut total = 0;
        if flip(1e-15) { total += 1_000_000_000_000_000; }
        while flip(0.5) { total += 1; }
        total
    };
    let table = jackpot.float().posterior().unwrap();
    assert_close(table.mean(), 2.0);
    let mean = table.map(|&total| total).mean();
    assert!(mean.is_nan() || (mean - 2.0).abs() < 1e-8, "{mean}");
    assert_close(table.map(|&total| total == 0).mean(), 0.5);

    let tries = prob! { geometric(0.5) }.float().posterior().unwrap();
    assert_close(tries.map(|&tries| 3 * tries).variance(), 18.0);
    assert_close(tries.expectation(|&tries| tries * tries).unwrap(), 3.0);
    let infinite = tries.expectation(|&tries| 2.0_f64.powi(tries as i32));
    assert_eq!(infinite.unwrap_err().kind(), ErrorKind::Precision);
}

#[test]
fn quantiles_of_a_cut_table_are_certain_or_missing() {
    static HIGHEST: Program<i64> = prob! {
        let (mut x, mut top) = (1, 1);
        while x > 0 { x += uniform([-1, 1]); top = top.max(x); }
        top
    };
    // The walk reaches n with probability 1/n.
    let table = HIGHEST.bounds(0.1).posterior().unwrap();
    assert!(matches!(table.quantile(0.99), None | Some(&99)));
    assert_eq!(table.quantile(0.3), Some(&1));
    let falling = prob! { -geometric(0.01) };
    assert!(matches!(falling.bounds(0.1).posterior().unwrap().quantile(0.5), None | Some(&-68)));
    let table = falling.float().posterior().unwrap();
    assert_eq!([0.0, 1e-300, 0.5].map(|share| table.quantile(share)), [None, None, Some(&-68)]);
    let table = prob! { geometric(0.5) }.float().posterior().unwrap();
    assert_eq!([0.0, 0.5, 0.75].map(|share| table.quantile(share)), [Some(&0), Some(&0), Some(&1)]);
}

#[test]
fn the_mode_of_a_cut_table_may_lie_beyond_the_first_cut() {
    let program = prob! {
        let mut total = if flip(0.2) { 100 } else { uniform(0..30) };
        while flip(0.01) { total += 1; }
        total
    };
    let table = program.bounds(0.9).posterior().unwrap();
    assert_eq!((table.mode(), table.certain_mode()), (&100, Some(&100)));
}

#[test]
fn an_exact_mean_of_many_denominators() {
    let harmonic: f64 = (1..=20_000).map(|n| 1.0 / f64::from(n)).sum();
    let program = prob! { 1.0 / uniform(1..=20_000) as f64 };
    assert_close(to_f64(&program.exact().expectation().unwrap()), harmonic / 20_000.0);
}

#[test]
fn bounds_of_any_width() {
    assert!(prob! { flip(0.25) }.bounds(f64::INFINITY).expectation().unwrap().contains(0.25));
    let none = prob! { poisson(1) }.bounds(f64::INFINITY).probability(0).unwrap();
    assert!(none.contains((-1.0_f64).exp()));
}

#[test]
fn a_gap_among_the_values_has_probability_zero() {
    let ordered = prob! { let (a, b) = (geometric(0.5), geometric(0.5)); (a.min(b), a.max(b)) };
    let cramped = ordered.float().limits(Limits::new().stores(100_000));
    assert_eq!(cramped.probability((3, 2)).unwrap(), 0.0);
    assert_eq!(cramped.probability((400, 400)).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_zero_mean_of_fractions_with_no_unit() {
    let program = prob! { (if flip(1 / 3) { 2.0 } else { -1.0 }) / (1 + geometric(0.5)) as f64 };
    check(&program, FLOATS).mean("0");
    let table = prob! { poisson(3) }.float().posterior().unwrap();
    assert_eq!(table.expectation(|&n| (n as f64 - 3.0) * 0.1).unwrap(), 0.0);
    let offset = prob! { (poisson(3) - 3) as f64 / (1 + poisson(2)) as f64 + 1e-20 };
    assert_eq!(offset.float().expectation().unwrap_err().kind(), ErrorKind::Precision);
}
