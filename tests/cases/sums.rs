//! Sums and thinnings whose rows times outcomes would not fit in a table.

use pcfg::prob;

use crate::check::{Ask, ENGINE, check};

#[test]
fn big_dice() {
    let program = prob! {
        let mut sum = 0;
        for _ in 0..100 { sum += uniform(1..=1000); }
        sum
    };
    check(&program, &[Ask::Float, Ask::Exact])
        .probability(50050, 0.00013799027265739986)
        .probability(200, 4.527425732805164e-242);
}

#[test]
fn chances_too_far_apart_for_plain_floats() {
    let program = prob! { binomial(binomial(150, 0.001), 0.001) };
    check(&program, ENGINE).mean("3/20000").probability(40, 4.408419608840846e-204);
}

#[test]
fn population() {
    let (arrivals, counted) = ([232.6, 420.8, 300.8, 85.6], [45, 98, 73, 38]);
    let program = prob! {
        let mut animals = poisson(51.4);
        for year in 0..4 {
            animals = binomial(animals, 0.2636) + poisson(arrivals[year]);
            observe(binomial(animals, 0.2) == counted[year]);
        }
        animals
    };
    check(&program, &[Ask::Float, Ask::FloatSummary]).mean(194.2752283697899);
}

#[test]
fn two_populations() {
    let (new_young, new_old) = ([209.34, 378.72, 270.72, 270.72], [23.26, 42.08, 30.08, 8.56]);
    let (counted_young, counted_old) = ([35, 83, 78, 58], [3, 6, 10, 4]);
    let program = prob! {
        let (mut young, mut old) = (poisson(46.26), poisson(5.14));
        for year in 0..4 {
            old += binomial(young, 0.1);
            young = binomial(young, 0.23724) + poisson(new_young[year]);
            old = binomial(old, 0.2636) + poisson(new_old[year]);
            observe(binomial(young, 0.2) == counted_young[year]);
            observe(binomial(old, 0.2) == counted_old[year]);
        }
        old
    };
    check(&program, &[Ask::FloatSummary]).mean(30.017498448849498);
}

/// Yearly coal-mining disasters (Jarrett, 1979), with the answer of Genfer.
#[test]
fn mixture_of_rates() {
    let counts = [
        4, 5, 4, 0, 1, 4, 3, 4, 0, 6, 3, 3, 4, 0, 2, 6, 3, 3, 5, 4, 5, 3, 1, 4, 4, 1, 5, 5, 3, 4,
        2, 5, 2, 2, 3, 4, 2, 1, 3, 2, 1, 1, 1, 1, 3, 0, 0, 1, 0, 1, 1, 0, 0, 3, 1, 0, 3, 2, 2, 0,
        1, 1, 1, 0, 1, 0, 1, 0, 0, 0, 2, 1, 0, 0, 0, 1, 1, 0, 2, 3, 3, 1, 2, 1, 1, 1, 1, 2, 4, 2,
        0, 0, 1, 4, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 1,
    ];
    let program = prob! {
        let (first, second) = (geometric(0.1), geometric(0.1));
        for count in counts {
            let tenths = if flip(0.5) { first } else { second };
            observe(poisson(tenths / 10) == count);
        }
        first
    };
    check(&program, &[Ask::Float]).mean(16.8934377192309);
}

#[test]
fn overflow_in_a_wide_sum_is_named() {
    let top = i64::MAX - 999;
    let program = prob! {
        let mut sum = top - uniform(0..20_000);
        sum += uniform(0..=1000);
        sum
    };
    let error = program.float().posterior().unwrap_err();
    assert_eq!(error.kind(), pcfg::ErrorKind::Overflow, "{error}");
}
