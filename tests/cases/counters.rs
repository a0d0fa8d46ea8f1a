//! Counters, tails and bounds, against closed forms.

use std::time::Duration;

use pcfg::{ErrorKind, Limits, prob, ratio};

use crate::check::{Ask, ENGINE, SUMMARIES, check};

const ROUNDED: &[Ask] = &[Ask::Float, Ask::FloatSummary, Ask::Bounds(1e-9)];

#[test]
fn a_counter_that_is_dropped_on_failure() {
    // Each try delivers with 1/2 and gives up with 1/4, so tries are geometric with mean 4/3.
    let program = prob! {
        let mut tries = 0;
        let delivered = loop {
            tries += 1;
            match categorical([2, 1, 1]) { 0 => break true, 1 => break false, _ => {} }
        };
        if delivered { tries } else { -1 }
    };
    check(&program, SUMMARIES).mean("5/9").probability(-1, "1/3").probability(2, "1/8");
}

#[test]
fn a_counter_times_a_drawn_price() {
    let program = prob! {
        let price = uniform([-1.0, 2.5]);
        let tries = 1 + geometric(0.5);
        price * tries as f64
    };
    check(&program, SUMMARIES)
        .mean("3/2")
        .variance("39/2")
        .probability(5.0, "1/8")
        .probability(-3, "1/16");
}

#[test]
fn counters_in_functions_and_nested_loops() {
    // Wald's identities, for 2 rounds on average (variance 2) of 3 tries on average (variance 6).
    let program = prob! {
        fn tries() -> i64 {
            let mut count = 1;
            while !flip(1 / 3) { count += 1; }
            count
        }
        let mut total = 0;
        loop {
            total += tries();
            if flip(0.5) { return total; }
        }
    };
    check(&program, SUMMARIES).mean("6").variance("30").probability(1, "1/6");
}

#[test]
fn a_sum_of_geometric_draws() {
    let program = prob! { let mut sum = 0; for _ in 0..50 { sum += geometric(0.2); } sum };
    check(&program, SUMMARIES).mean("200").variance("1000");
}

#[test]
fn a_counter_that_moves_both_ways() {
    let program = prob! { let mut x = 0; while flip(0.5) { x += uniform([-1, 1]); } x };
    check(&program, SUMMARIES).mean("0").variance("1");
    check(&program, ROUNDED).probability(0, 1.0 / 3.0_f64.sqrt());
    assert_eq!(program.exact().probability(0).unwrap_err().kind(), ErrorKind::NotExact);
}

#[test]
fn counters_in_an_array_and_in_a_tuple() {
    let visits = prob! {
        let mut visits = [0; 3];
        while flip(0.9) { visits[categorical([1, 2, 3])] += 1; }
        visits[2] - visits[0]
    };
    check(&visits, SUMMARIES).mean("3");

    let pair = prob! { let tries = geometric(0.5); (flip(0.25), tries) };
    check(&pair, SUMMARIES).probability((true, 2), "1/32");
    assert_eq!(pair.exact().posterior().unwrap_err().kind(), ErrorKind::NotExact);
}

#[test]
fn a_counter_with_finitely_many_values_has_an_exact_table() {
    let program = prob! {
        let (mut place, mut cost) = (0, 0);
        while place != 3 {
            if flip(0.5) { place += 1; cost += 100 * uniform(1..=2); }
        }
        cost
    };
    check(&program, ENGINE).mean("450").probability(600, "1/8");
}

#[test]
fn the_duration_of_a_fair_game() {
    let program = prob! {
        let (mut money, mut rounds) = (30, 0);
        while money != 0 && money != 100 { money += uniform([-1, 1]); rounds += 1; }
        rounds
    };
    check(&program, SUMMARIES).mean("2100").variance(ratio(2100 * (30 * 30 + 70 * 70 - 2), 3));
}

#[test]
fn arguments_that_depend_on_variables() {
    let waits = prob! { let sides = uniform(1..=3); geometric(1 / sides) };
    check(&waits, SUMMARIES).mean("1");
    let calls = prob! { let rate = uniform(1..=2); observe(poisson(rate) == 3); rate == 2 };
    check(&calls, ROUNDED).mean(8.0 / (8.0 + 1.0_f64.exp()));
    check(&prob! { poisson(1000) }, ROUNDED).mean("1000").variance("1000");
    check(&calls, &[Ask::Exact, Ask::ExactSummary]).fails(ErrorKind::NotExact);
}

#[test]
fn a_mean_is_bounded_by_what_is_proved_of_the_range() {
    // Nothing is known of what a caller's function does to a large count.
    fn same(count: i64) -> i64 {
        count
    }
    let signed = prob! { same(poisson(2)) }.bounds(1e-9).expectation().unwrap();
    assert_eq!((signed.lo(), signed.hi()), (f64::NEG_INFINITY, f64::INFINITY));
    let natural = prob! { same(poisson(2)).max(0) }.bounds(1e-9).expectation().unwrap();
    assert!(natural.lo() > 1.999_999 && natural.lo() <= 2.0 && natural.hi() == f64::INFINITY);
    check(&prob! { poisson(2).min(1) }, &[Ask::BoundsSummary]).mean(1.0 - (-2.0_f64).exp());
    check(&prob! { (poisson(2) - 1).clamp(-1, 0) }, &[Ask::BoundsSummary]).mean(-(-2.0_f64).exp());
}

#[test]
fn an_infinite_mean_never_looks_settled() {
    let limits = Limits::new().stores(100_000).time(Duration::from_secs(30));
    let petersburg = prob! { let mut prize = 1.0; while flip(0.5) { prize *= 2.0; } prize };
    assert_eq!(
        petersburg.float().limits(limits).expectation().unwrap_err().kind(),
        ErrorKind::Limit
    );
    assert!(petersburg.float().limits(limits).posterior().unwrap().mean().is_nan());
    assert_eq!(petersburg.bounds(1e-6).limits(limits).expectation().unwrap().hi(), f64::INFINITY);

    for rarity in [1.0, 1e-20] {
        let steps = prob! {
            let (mut x, mut steps) = (flip(rarity) as i64, 1);
            while x != 0 { x += uniform([-1, 1]); steps += 1; }
            steps
        };
        assert_eq!(
            steps.float().limits(limits).expectation().unwrap_err().kind(),
            ErrorKind::Limit
        );
    }
}

#[test]
fn bounds_that_run_out_of_budget_state_their_width() {
    let walk = prob! { let mut x = 1; while x != 0 && x < 1 << 50 { x += uniform([-1, 1]); } true };
    let error = walk.bounds(1e-9).limits(Limits::new().stores(40_000)).masses().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("had reached a width of"), "{error}");
}

#[test]
fn a_long_counted_loop_that_almost_surely_ends_early() {
    let program = prob! { for round in 0..1_000_000_000_000 { if flip(0.5) { return round; } } -1 };
    check(&program, &[Ask::FloatSummary, Ask::BoundsSummary]).mean("1").probability(2, "1/8");
}

#[test]
fn a_clamp_inside_a_loop_bounds_the_mean() {
    let program = prob! {
        let (mut waiting, mut longest) = (1, 1);
        while waiting > 0 {
            waiting += if flip(1 / 3) { 1 } else { -1 };
            longest = longest.max(waiting).min(3);
        }
        longest
    };
    // The gambler's ruin: the queue reaches k with probability 1 / (2^k - 1).
    let mean = program.bounds(1e-9).expectation().unwrap();
    assert!(mean.contains(1.0 + 1.0 / 3.0 + 1.0 / 7.0) && mean.width() < 1e-8, "{mean}");
}

#[test]
fn a_fraction_that_grows_without_end() {
    let stake = prob! { let mut stake = 1.0; while flip(0.5) { stake *= 1.9; } stake };
    assert!((stake.float().expectation().unwrap() - 10.0).abs() < 1e-8);
    assert!(stake.bounds(1e-9).probability(1.9).unwrap().contains(0.25));
}

#[test]
fn a_counter_is_never_taken_to_be_zero() {
    let start = 1_700_000_000_000_i64;
    let elapsed = prob! {
        let mut now = start;
        while flip(0.5) { now += 1; }
        (now - start) * 10_000_000
    };
    check(&elapsed, SUMMARIES).mean("10000000").probability(20_000_000, "1/8");
    check(&elapsed, &[Ask::Float]).probability(20_000_000, "1/8");

    let lowest = i64::MIN;
    let risen = prob! {
        let mut level = lowest;
        while flip(0.5) { level += 1; }
        if flip(0.5) { level - lowest } else { 0 }
    };
    check(&risen, SUMMARIES).mean("1/2");
}

#[test]
fn a_likely_overflow_of_a_counter_is_a_fault() {
    let (start, top) = (1_700_000_000_000_i64, i64::MAX);
    let programs = [
        prob! { let mut now = start; while flip(0.5) { now += 1; } now * 10_000_000 },
        prob! { let mut x = top - 3; while flip(0.5) { x += 1; } x - top },
        prob! { let mut unread = top - 3; while flip(0.5) { unread += 1; } 7 },
        prob! { let mut x = 0; while flip(0.5) { x += top / 4; } x },
        prob! { (geometric(0.5) + top) - top },
        prob! { (geometric(0.5) + 2) * top * 0 },
    ];
    for program in &programs {
        check(program, SUMMARIES).fails(ErrorKind::Overflow);
        assert_eq!(program.exact().masses().unwrap_err().kind(), ErrorKind::Overflow);
    }
}

#[test]
fn a_rare_overflow_of_a_counter_is_forgiven() {
    let program = prob! { let mut x = 0; while flip(0.5) { x += 100_000_000_000_000_000; } x };
    check(&program, SUMMARIES).mean("100000000000000000");
}

#[test]
fn a_counter_far_from_zero() {
    let countdown = prob! { let mut left = 100_000; while flip(0.5) { left -= 1; } left };
    check(&countdown, SUMMARIES).probability(100_000, "1/2").probability(99_997, "1/16");
    check(&countdown, SUMMARIES).probability(100_001, "0").probability(5_000_000_000_i64, "0");
    check(&countdown, ROUNDED).probability(99_997, "1/16").mean("99999");

    let offset = prob! { 5_000_000_000 - 1000 * geometric(0.5) };
    check(&offset, SUMMARIES).probability(4_999_998_000_i64, "1/8");
    check(&offset, ROUNDED).probability(4_999_998_000_i64, "1/8");

    let back = prob! { let mut x = 1_000_000; while flip(0.5) { x += 1; } x - 1_000_000 };
    check(&back, SUMMARIES).probability(2, "1/8");

    let priced = prob! { let price = uniform([1_000_000, 3_000_000]); price * geometric(0.5) };
    check(&priced, SUMMARIES).probability(3_000_000, "5/32");
}

#[test]
fn a_counter_with_starts_far_apart() {
    let program = prob! {
        let mut left = uniform([-1_000_000_000, 0, 1_000_000_000]);
        while flip(0.5) { left -= 1; }
        left
    };
    check(&program, ROUNDED).probability(-1_000_000_002, "1/24").probability(-1_000_000_000, "1/6");
    check(&program, &[Ask::Float]).probability(-2, "1/24").probability(999_999_998, "1/24");
    check(&program, SUMMARIES).probability(999_999_998, "1/24");
}

#[test]
fn loops_in_a_row_with_offsets_between() {
    // Three geometric draws add up to 2 in six ways, each with chance 1/32.
    let program = prob! {
        let mut time = 0;
        for _ in 0..3 {
            time += 1_000_000_000;
            while flip(0.5) { time += 1; }
        }
        time
    };
    check(&program, SUMMARIES).probability(3_000_000_002_i64, "3/16");
    check(&program, ROUNDED).probability(3_000_000_002_i64, "3/16");

    let both_ways = prob! { 1_000_000 + geometric(0.5) - geometric(0.5) };
    check(&both_ways, ROUNDED).probability(999_999, "1/6");
}

#[test]
fn a_hang_inside_a_loop_that_counts() {
    let program = prob! {
        let mut count = 0;
        while flip(0.5) {
            count += 1;
            if flip(0.5) { loop {} }
        }
        count
    };
    check(&program, SUMMARIES).mean("1/3").diverged("1/3").probability(1, "3/16");

    let busy = prob! {
        let mut count = 0;
        while flip(0.5) {
            for _ in 0..2 {
                count += 1;
                if flip(0.5) { loop { count += 1; while flip(0.5) { count *= 1; } } }
            }
        }
        count
    };
    check(&busy, SUMMARIES).mean("2/7").diverged("3/7");
}

#[test]
fn a_counter_may_be_multiplied_outside_its_loop() {
    let program = prob! { let mut x = 1; while flip(0.5) { x += 1; } x *= 2; x };
    check(&program, SUMMARIES).mean("4").probability(4, "1/4");
    assert!(!program.exact().plan().counters().is_empty());
}

#[test]
fn a_product_of_a_counter_that_overflows_on_every_run() {
    let unread = prob! {
        let mut x = 4_000_000_000;
        while flip(0.5) { x += 1; }
        let _product = x * 4_000_000_000;
        x
    };
    let grown = prob! {
        let mut x = 1;
        for _ in 0..8 { x *= 1000; if flip(0.01) { while flip(0.5) { x += 1; } } }
        x
    };
    for program in [unread, grown] {
        assert_eq!(program.float().expectation().unwrap_err().kind(), pcfg::ErrorKind::Overflow);
    }
}

#[test]
fn a_counter_that_falls_below_0_does_not_fit_an_unsigned_type() {
    let program =
        prob! { let mut credit = 2; while flip(0.5) { credit -= 1; } (credit as u32) as i64 };
    check(&program, SUMMARIES).fails(ErrorKind::Overflow);
}
