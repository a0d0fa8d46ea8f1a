//! Loops that an unbounded variable steers. Several are models of Zaiser, Murawski and Ong (2025).

use pcfg::{ErrorKind, Limits, Program, prob};

use crate::check::{Ask, check};

const TAILS: &[Ask] = &[Ask::FloatSummary, Ask::BoundsSummary];

/// The steps until a walk first reaches 0.
fn walk(start: i64, up: f64) -> Program<i64> {
    prob! {
        let (mut place, mut steps) = (start, 0);
        while place > 0 {
            place += if flip(up) { 1 } else { -1 };
            steps += 1;
        }
        steps
    }
}

#[track_caller]
fn assert_plans(program: &Program<i64>, words: &str) {
    let plan = program.bounds(1e-3).plan().to_string();
    assert!(plan.contains(words), "{plan}");
}

#[test]
fn walk_with_drift() {
    check(&walk(1, 0.25), TAILS).mean("2").variance("6");
    assert_plans(&walk(1, 0.25), "2 * place + 1 where place >= 0");
    assert!(walk(1, 0.25).bounds(1e-6).posterior().unwrap().mean().width() < 1e-5);
}

#[test]
fn walk_in_a_quadrant() {
    let program = prob! {
        let (mut place, mut steps) = ([1, 1], 0);
        while place != [0, 0] {
            let axis = uniform(0..2);
            place[axis] = if flip(1 / 4) { place[axis] + 1 } else { (place[axis] - 1).max(0) };
            steps += 1;
        }
        steps
    };
    check(&program, TAILS).mean(7.461306600249544);
    assert_plans(&program, "8 * place[0] + 8 * place[1]");
}

#[test]
fn jobs_that_spawn_jobs() {
    let program = prob! {
        let (mut waiting, mut served) = (geometric(1 / 2), 0);
        while waiting > 0 {
            while flip(1 / 4) { waiting += 1; }
            waiting -= 1;
            served += 1;
        }
        served
    };
    check(&program, TAILS).mean("3/2");
}

#[test]
fn two_of_each() {
    let program = prob! {
        let (mut heads, mut tails) = (0, 0);
        while heads < 2 || tails < 2 {
            if flip(1 / 2) { heads += 1; } else { tails += 1; }
        }
        tails
    };
    check(&program, TAILS).mean("11/4");
}

#[test]
fn random_number_of_dice() {
    let program = prob! {
        let mut sum = 0;
        for _ in 0..geometric(1 / 2) { sum += uniform(1..=6); }
        sum
    };
    check(&program, TAILS).mean("7/2");
}

#[test]
fn poisson_counts() {
    check(&prob! { poisson(3) }, TAILS).mean("3").variance("3");
    check(&prob! { poisson(poisson(3)) }, TAILS).mean("3").variance("6");
    check(&prob! { let x = poisson(2); x * x - 10 * x }, TAILS).mean("-14");
}

#[test]
fn odd_count() {
    let program = prob! {
        let mut throws = 0;
        while flip(1 / 2) { throws += 1; }
        observe(throws % 2 == 1);
        throws
    };
    check(&program, TAILS).mean("5/3");
}

#[test]
fn drop_the_lowest() {
    let program = prob! {
        fn exploding() -> i64 { 10 * geometric(0.9) + uniform(1..=9) }
        let (a, b, c) = (exploding(), exploding(), exploding());
        a + b + c - a.min(b).min(c)
    };
    check(&program, &[Ask::Float, Ask::Bounds(1e-6)]).mean("15290/999");
    assert!(program.bounds(1e-6).expectation().unwrap().width() < 2e-5);
}

/// The mean of the greatest is the sum over `k` of `(-1)^(k+1) C(6, k) / (4^k - 1)`.
#[test]
fn six_unbounded_draws_need_no_table_of_them_all() {
    let program = prob! {
        let (a, b, c) = (geometric(0.75), geometric(0.75), geometric(0.75));
        let (d, e, f) = (geometric(0.75), geometric(0.75), geometric(0.75));
        a.max(b).max(c).max(d).max(e).max(f)
    };
    let ways = [6.0, -15.0, 20.0, -15.0, 6.0, -1.0];
    let mean: f64 = (1..).zip(ways).map(|(k, ways)| ways / (4_f64.powi(k) - 1.0)).sum();
    let found = program.float().limits(Limits::new().stores(1_000_000)).expectation().unwrap();
    assert!((found - mean).abs() < 1e-9, "{found}");
}

/// The median of three has the mean `3 E(min of two) - 2 E(min of three)`.
#[test]
fn a_sorted_pool_of_unbounded_dice() {
    let program = prob! {
        let mut dice = [0; 3];
        for i in 0..3 { dice[i] = geometric(0.5); }
        dice.sort();
        dice[1]
    };
    check(&program, TAILS).mean("5/7");
}

/// A wait that grows by half has a mean, and a variance only just.
#[test]
fn backoff_is_bounded_while_its_moments_are_finite() {
    let backoff = |again: f64| {
        prob! { let mut wait = 1.0; while flip(again) { wait *= 1.5; } wait }
    };
    check(&backoff(0.2), TAILS).mean("8/7").variance("80/539");
    let variance = backoff(0.5).bounds(1e-6).variance().unwrap();
    assert_eq!(variance.hi(), f64::INFINITY);
    let mean = backoff(0.5).bounds(1e-6).expectation().unwrap();
    assert!(mean.contains(2.0) && mean.width() < 1e-5, "{mean}");
}

#[test]
fn variables_that_are_compared_with_each_other() {
    let program = prob! {
        let (mut ours, mut theirs) = (0, 0);
        while (ours - theirs).abs() < 2 {
            if flip(0.5) { ours += 1; } else { theirs += 1; }
        }
        ours + theirs
    };
    check(&program, TAILS).mean("4").variance("8");
}

/// From `x`, a fair game to `goal` lasts `x (goal - x)` rounds. No affine function bounds that.
#[test]
fn a_fair_game_between_two_walls() {
    let program = prob! {
        let (mut money, mut bets) = (geometric(0.5), 0);
        while money > 0 && money < 200 { money += uniform([-1, 1]); bets += 1; }
        bets
    };
    check(&program, TAILS).mean(197.0);
}

#[test]
fn a_finite_loop_beside_an_unbounded_draw() {
    let coupons = prob! {
        let (mut owned, mut bought) = ([false; 20], poisson(1));
        while owned != [true; 20] { owned[uniform(0..20)] = true; bought += 1; }
        bought
    };
    check(&coupons, TAILS).mean(1.0 + (1..=20).map(|left| 20.0 / f64::from(left)).sum::<f64>());

    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    enum Link {
        Down,
        Connecting,
        Up,
    }
    #[pcfg::model]
    fn ticks() -> u64 {
        let mut link = Link::Down;
        let mut ticks = poisson(1.0);
        while link != Link::Up {
            if flip(0.5) {
                link = if link == Link::Down { Link::Connecting } else { Link::Up };
            }
            ticks += 1;
        }
        ticks
    }
    check(&ticks(), TAILS).mean("5");
}

#[test]
fn walk_that_escapes() {
    check(&walk(1, 0.75), TAILS).evidence("1/3").diverged("2/3").mean("2").probability(3, "9/64");
    check(&walk(200, 0.75), &[Ask::FloatSummary]).evidence(3_f64.powi(-200));
    assert_plans(&walk(1, 0.75), "runs escape for good");
}

#[test]
fn a_drift_near_zero_is_still_decided() {
    check(&walk(1, 0.500001), TAILS).evidence("499999/500001").diverged("2/500001");
    check(&walk(1, 0.499999), TAILS).evidence("1").diverged("0");
    let far = (1e6 * (-2.0_f64 / 500_001.0).ln_1p()).exp();
    check(&walk(1_000_000, 0.500001), TAILS).evidence(far);
}

/// Each cell leaves 0 to 3 cells, whether they are taken one at a time or by generation.
#[test]
fn extinction() {
    let singly = prob! { let mut cells = 1; while cells > 0 { cells += uniform(0..=3) - 1; } };
    let by_generation = prob! {
        let mut cells = 1;
        while cells > 0 {
            let mut next = 0;
            for _ in 0..cells { next += uniform(0..=3); }
            cells = next;
        }
    };
    for program in [singly, by_generation] {
        check(&program, TAILS).evidence(2_f64.sqrt() - 1.0);
    }
}

/// Each chance is the least fixed point of the offspring's generating function.
#[test]
fn extinction_under_other_laws() {
    let poisson = prob! { let mut cells = 1; while cells > 0 { cells += poisson(1.5) - 1; } };
    check(&poisson, TAILS).evidence((0..200).fold(0.0, |q: f64, _| (1.5 * (q - 1.0)).exp()));
    let binomial =
        prob! { let mut cells = 1; while cells > 0 { cells = binomial(2 * cells, 0.6); } };
    check(&binomial, TAILS).evidence("4/9");
    let critical = prob! { let mut cells = 3; while cells > 0 { cells += uniform(0..=2) - 1; } };
    check(&critical, TAILS).evidence("1");
}

#[test]
fn fair_walk() {
    let program = prob! {
        let (mut place, mut steps) = (1, 0);
        while place > 0 {
            place += uniform([-1, 1]);
            steps += 1;
        }
        steps == 5
    };
    check(&program, &[Ask::FloatSummary, Ask::BoundsSummary, Ask::Float])
        .evidence("1")
        .mean("1/16");
}

/// It lands on -1 with the chance `(3 - √5) / 2`, from the root `(√5 - 3) / 2` of its steps.
#[test]
fn a_fair_walk_with_longer_steps() {
    let program = prob! { let mut place = 1; while place > 0 { place += uniform(-2..=2); } place };
    check(&program, TAILS).evidence("1").probability(-1, (3.0 - 5_f64.sqrt()) / 2.0);
}

/// Over two steps from an even place, the odds of down to up are 1/6 and then 1.
#[test]
fn a_round_may_depend_on_a_remainder() {
    let program = |even: f64| {
        prob! {
            let mut place = 2;
            while place > 0 { place += if flip(if place % 2 == 0 { even } else { 0.8 }) { 1 } else { -1 }; }
        }
    };
    check(&program(0.6), TAILS).evidence("1/6");
    check(&program(0.2), TAILS).evidence("1");
}

#[test]
fn infinite_mean() {
    let fair = walk(1, 0.5);
    check(&fair, TAILS).probability(3, "1/8");
    for error in [fair.float().expectation().unwrap_err(), fair.exact().expectation().unwrap_err()]
    {
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert!(error.to_string().starts_with("the mean is infinite"), "{error}");
    }
    assert_eq!(fair.bounds(1e-3).expectation().unwrap().lo(), f64::MAX);
}

#[test]
fn a_rare_walk_without_drift_makes_the_mean_infinite_only_if_it_counts() {
    let program = |is_kept: bool| {
        prob! {
            let is_rare = flip(1e-30);
            let (mut place, mut steps) = (1, 0);
            while place > 0 {
                place += if flip(if is_rare { 0.5 } else { 0.25 }) { 1 } else { -1 };
                steps += 1;
            }
            observe(is_kept || !is_rare);
            steps
        }
    };
    assert!(program(true).float().expectation().unwrap_err().to_string().contains("is infinite"));
    check(&program(false), &[Ask::FloatSummary]).mean("2");
}

/// The drift turns upward far beyond any frontier, and a rare jump gets there.
#[test]
fn no_false_certificate() {
    let program = prob! {
        let (mut place, mut steps) = (1, 0);
        if flip(1e-30) { place = 2_000_000_000_000; }
        while place > 0 && place < 3_000_000_000_000 {
            place += if flip(if place > 1_000_000_000_000 { 3 / 4 } else { 1 / 4 }) { 1 } else { -1 };
            steps += 1;
        }
        if place > 0 { 1e40 } else { steps as f64 }
    };
    let mean = program.bounds(1e-6).limits(Limits::new().stores(200_000)).expectation().unwrap();
    assert!(mean.hi() > 1e9, "{mean}");
}

/// The mean stands still long before the frontier gets to the prize.
#[test]
fn a_float_mean_waits_for_its_proof() {
    let program = prob! { let n = geometric(0.5); if n >= 300 { 1e100 } else { n as f64 } };
    check(&program, TAILS).mean(1.0 + 1e100 * 0.5_f64.powi(300));
}

#[test]
fn a_plan_says_when_a_mean_is_only_an_estimate() {
    let halving = prob! {
        let (mut load, mut steps) = (1, 0);
        while load > 0 { load = if flip(0.25) { load + 1 } else { load / 2 }; steps += 1; }
        steps
    };
    assert!(halving.float().plan().to_string().contains("an estimate"));
    assert!(!walk(1, 0.25).float().plan().to_string().contains("an estimate"));
}

#[test]
fn a_run_that_would_fault_has_not_escaped() {
    let doubling = prob! { let (mut x, mut y) = (1, 1); while x > 0 { x += 1; y *= 2; } y };
    check(&doubling, TAILS).fails(ErrorKind::Overflow);
    let dividing = prob! { let (mut x, mut y) = (1, 0); while x > 0 { x += uniform(-1..=3); y = 1 / (x - 500); } y };
    check(&dividing, TAILS).fails(ErrorKind::DivisionByZero);
    let casting = prob! { let mut x = 2; while x as u32 != 1_000_000 { x -= 1; } 0 };
    check(&casting, TAILS).fails(ErrorKind::Overflow);

    #[pcfg::model]
    fn scaling(up: f64) -> i32 {
        let mut x = 1;
        while x * 10_000_000 > 0 {
            x += if flip(up) { 1 } else { -1 };
        }
        x
    }
    for up in [0.5, 0.75] {
        check(&scaling(up), TAILS).fails(ErrorKind::Overflow);
    }
}

/// A cell has 0.6 children on average.
#[test]
fn all_the_cells_of_a_line_that_dies_out() {
    let program = prob! {
        let (mut cells, mut all) = (1, 0);
        while cells > 0 { all += cells; cells = binomial(2 * cells, 0.3); }
        all
    };
    check(&program, TAILS).mean("5/2");
}

#[test]
fn exact_refuses_an_infinite_loop_at_once_and_no_finite_one() {
    let limits = Limits::new().stores(100_000);
    let error = walk(1, 0.75).exact().limits(limits).masses().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    let text = error.to_string();
    assert!(text.contains("infinitely many") && text.contains("`while place > 0`"), "{text}");

    let long = prob! { let mut x = 0; while x * x != 9_000_000 { x += uniform(0..2); } x };
    assert_eq!(long.exact().limits(limits).expectation().unwrap(), pcfg::ratio(3000, 1));
}

#[test]
fn a_count_that_is_only_compared_is_exact() {
    let program = prob! { let mut tries = 0; while flip(0.5) { tries += 1; } tries > 3 };
    check(&program, &[Ask::Exact, Ask::Float]).mean("1/16");
    let falling = prob! { let mut credit = 3; while flip(0.5) { credit -= 2; } credit.max(-2) };
    check(&falling, &[Ask::Exact, Ask::Float]).mean("11/8");
    let cast = prob! { let mut credit = 3; while flip(0.5) { credit -= 1; } credit as usize >= 2 };
    check(&cast, TAILS).fails(ErrorKind::Overflow);
}

#[test]
fn a_model_has_the_same_proofs() {
    #[pcfg::model]
    fn busy_period(arrival: f64) -> u32 {
        let (mut queue, mut ticks) = (3_usize, 0);
        while queue != 0 {
            if flip(arrival) {
                queue += 1
            } else {
                queue -= 1
            }
            ticks += 1;
        }
        ticks
    }
    check(&busy_period(0.25), TAILS).mean("6").variance("18");
    check(&busy_period(0.5), TAILS).evidence("1").probability(3, "1/8");
    check(&busy_period(0.75), TAILS).evidence("1/27");
}
