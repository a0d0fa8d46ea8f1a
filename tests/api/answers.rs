//! Reading a posterior.

use pcfg::{ErrorKind, Program, prob, ratio};

static PAIR: Program<(i64, i64)> = prob! { (uniform(1..=4), binomial(2, 1 / 2)) };

#[test]
fn events_marginals_and_functions() {
    let pair = PAIR.exact().posterior().unwrap();
    assert_eq!(pair.probability((1, 1)), ratio(1, 8));
    assert_eq!(pair.probability((9, 9)), ratio(0, 1));
    assert_eq!(pair.probability_that(|(die, heads)| die == heads), ratio(3, 16));
    assert_eq!(pair.expectation(|(die, heads)| die * heads).unwrap(), ratio(5, 2));
    assert_eq!(pair.expectation(|&(die, _)| die as f64 / 10.0).unwrap(), ratio(1, 4));
    assert_eq!(pair.expectation(|_| f64::NAN).unwrap_err().kind(), ErrorKind::InvalidArgument);
    let heads = pair.map(|&(_, heads)| heads);
    assert_eq!(heads, prob! { binomial(2, 0.5) }.exact().posterior().unwrap());
    assert!(pair.iter().map(|(value, _)| value).is_sorted());
}

#[test]
fn order_statistics_are_right_on_the_boundary() {
    let die = prob! { uniform(1..=10) };
    let shares = [0.0, 0.1, 0.3, 0.31, 0.5, 1.0, 1.1, f64::NAN];
    let expected = [Some(&1), Some(&1), Some(&3), Some(&4), Some(&5), Some(&10), None, None];
    let (exact, float) = (die.exact().posterior().unwrap(), die.float().posterior().unwrap());
    assert_eq!(shares.map(|share| exact.quantile(share)), expected);
    assert_eq!(shares.map(|share| float.quantile(share)), expected);
    assert_eq!([0, 3, 99].map(|value| exact.cdf(value)), [ratio(0, 1), ratio(3, 10), ratio(1, 1)]);
    assert_eq!((exact.mode(), float.mode()), (&1, &1));
    assert_eq!(prob! { binomial(10, 0.3) }.float().posterior().unwrap().mode(), &3);
    assert_eq!(prob! { geometric(0.5) }.float().posterior().unwrap().quantile(1.0), None);
}

#[test]
fn total_variation_in_each_kind_of_number() {
    let (narrow, wide) = (prob! { uniform(0..2) }, prob! { uniform(1..5) });
    macro_rules! distance {
        ($($numbers:tt)*) => {
            narrow.$($numbers)*.posterior().unwrap().total_variation(&wide.$($numbers)*.posterior().unwrap())
        };
    }
    assert_eq!(distance!(exact()), ratio(3, 4));
    assert!((distance!(float()) - 0.75).abs() < 1e-12);
    assert!(distance!(bounds(1e-9)).contains(0.75) && distance!(bounds(1e-9)).width() < 1e-9);
}

#[test]
fn bounds_on_an_event_count_the_tail() {
    let tries = prob! { geometric(0.1) }.bounds(0.01).posterior().unwrap();
    let odd = tries.probability_that(|tries| tries % 2 == 1);
    assert!(odd.contains(9.0 / 19.0) && odd.width() <= 0.01);
    assert!(tries.probability(1000).contains(0.1 * 0.9_f64.powi(1000)));
    assert_eq!(tries.expectation(|&tries| tries).unwrap().hi(), f64::INFINITY);
}

#[test]
fn a_figure_that_rounds_up_to_ten_gets_the_next_exponent() {
    let table = prob! { flip(9.999e-7) }.exact().posterior().unwrap().to_string();
    assert!(table.contains(" 1.00e-6") && !table.contains("10.00e"), "{table}");
    let table = prob! { flip(9.994e-7) }.exact().posterior().unwrap().to_string();
    assert!(table.contains(" 9.99e-7"), "{table}");
}
