//! One program in another, and Rust that draws.

use pcfg::{ErrorKind, Limits, Program, prob, ratio};

use crate::check::Ask::{Bounds, BoundsSummary, Exact, ExactSummary, Float, FloatSummary};
use crate::check::{Ask, ENGINE, FINITE, check};

const ROUNDED: &[Ask] = &[Float, FloatSummary, Bounds(1e-9)];

fn dice(count: u32, sides: u8) -> Program<i64> {
    prob! { let mut sum = 0; for _ in 0..count { sum += uniform(1..=sides); } sum }
}

#[test]
fn a_callees_losses_are_the_callers() {
    let callee = prob! { let x = uniform(0..4); observe(x != 0); while x == 1 {} x };
    let table = callee.exact().posterior().unwrap();
    let caller = prob! { if flip(0.5) { callee.sample() } else { 10 * table.sample() } };
    check(&caller, FINITE).evidence("3/4").rejected("1/8").diverged("1/8").mean("35/2");

    let unread = prob! { for _ in 0..3 { callee.sample(); } 1 };
    check(&unread, FINITE).evidence("1/8").rejected("7/16").diverged("7/16");

    let in_a_loop = prob! { while flip(0.5) { callee.sample(); } 1 };
    check(&in_a_loop, ENGINE).evidence("2/3").rejected("1/6").diverged("1/6");

    let never = prob! { observe(false); 1 };
    let guarded = prob! { let x = uniform(0..3); if x > 0 { x + never.sample() } else { 7 } };
    check(&guarded, FINITE).evidence("1/3").mean("7");

    let mean = caller.simulate(2000, 1).unwrap().mean();
    assert!((mean.value() - 17.5).abs() < 5.0 * mean.std_error());
}

#[test]
fn arguments_are_converted_and_must_fit() {
    check(&prob! { let n = uniform(1..=3); dice(n, 6).sample() }, FINITE).mean("7");
    check(&prob! { dice(dice(1, 3).sample(), 6).sample() }, FINITE).mean("7");
    check(&prob! { let n = uniform(-1..=3); dice(n, 6).sample() }, FINITE)
        .fails(ErrorKind::Overflow);
    let guarded = prob! { let n = uniform(-1..=1); if n > 0 { dice(n, 6).sample() } else { 0 } };
    check(&guarded, FINITE).mean("7/6");
}

#[test]
fn fractions_tuples_and_arrays_cross() {
    fn weigh(
        p: f64,
        pair: (u8, bool),
        list: &[u16],
    ) -> Program<(bool, [i64; 2], pcfg::BigRational)> {
        prob! { (flip(p) && pair.1, [pair.0, uniform(list)], p / 2.0) }
    }
    let program = prob! {
        let n = uniform(1..=2);
        let (hit, [a, b], half) = weigh(n as f64 / 3.0, (n, true), &[n, 3 * n]).sample();
        if hit { (a + b) as f64 } else { 0.0 }
    };
    // A capture is read as its decimal, so the thirds are only near.
    check(&program, ENGINE).mean(2.5);
}

#[test]
fn outside_values_are_kept() {
    #[derive(Clone)]
    struct Config {
        sides: u8,
        table: Vec<Program<i64>>,
    }
    impl Config {
        fn roll(&self, count: u32) -> Program<i64> {
            dice(count, self.sides)
        }
    }
    fn once(config: &Config) -> Program<i64> {
        prob! { config.roll(1).sample() }
    }
    fn both(config: &Config) -> Program<i64> {
        prob! { once(config).sample() + once(&config).sample() }
    }
    let (config, count) = (Config { sides: 4, table: vec![dice(1, 2), dice(1, 6)] }, 2);
    let program = prob! {
        both(&config).sample() + dice(count, config.sides).sample() + config.table[uniform(0..2)].sample()
    };
    drop(config);
    check(&program, FINITE).mean("25/2");
}

#[test]
fn a_callees_fault_names_both_places() {
    let callee = prob! { let people = uniform(0..=3); 6 / people };
    let caller = prob! { 1 + callee.sample() };
    check(&caller, FINITE).fails(ErrorKind::DivisionByZero);
    let message = caller.exact().posterior().unwrap_err().to_string();
    assert!(message.contains("people = 0") && message.contains("callee.sample()"), "{message}");
}

#[test]
fn a_rounded_posterior_is_not_exact() {
    let table = prob! { geometric(0.5) }.float().posterior().unwrap();
    let caller = prob! { table.sample() > 0 };
    check(&caller, &[Exact, ExactSummary]).fails(ErrorKind::NotExact);
    check(&caller, ROUNDED).probability(true, "1/2");

    let coarse = prob! { geometric(0.5) }.bounds(1e-3).posterior().unwrap();
    check(&prob! { coarse.sample() > 0 }, &[Bounds(1e-2)]).probability(true, "1/2");
}

#[test]
fn a_callees_counter_is_listed() {
    let finite = prob! { let mut n = 0; for _ in 0..100 { if flip(0.5) { n += 3; } } n };
    check(&prob! { finite.sample() }, ENGINE).mean("150");
    let endless = prob! { geometric(0.5) };
    let caller = prob! { endless.sample() % 2 };
    check(&caller, ROUNDED).probability(1, "1/3");
    check(&caller, &[Exact]).fails(ErrorKind::NotExact);
}

#[test]
fn equal_calls_are_worked_out_once() {
    fn parity(n: u32, sides: u8) -> Program<i64> {
        prob! {
            if n < 2 { dice(1, sides).sample() % 2 }
            else { (parity(n - 1, sides).sample() + parity(n - 2, sides).sample()) % 2 }
        }
    }
    check(&parity(12, 2), ENGINE).mean("1/2");
    check(&parity(60, 2), &[Exact]).mean("1/2");
}

#[test]
fn deep_recursion_needs_no_deep_stack() {
    fn depth(n: u32) -> Program<i64> {
        prob! { if n == 0 { uniform(0..2) } else { 1 + depth(n - 1).sample() } }
    }
    let ask = || _ = check(&depth(1000), &[Exact, Float]).mean("2001/2");
    std::thread::Builder::new().stack_size(2 << 20).spawn(ask).unwrap().join().unwrap();
}

#[test]
fn recursion_without_a_last_level() {
    fn exploding() -> Program<i64> {
        prob! { let roll = uniform(1..=6); if roll == 6 { roll + exploding().sample() } else { roll } }
    }
    check(&exploding(), ROUNDED).probability(14, "1/216");
    check(&exploding(), &[Float]).probability(6, "0");
    check(&exploding(), &[Float, FloatSummary]).mean("21/5");
    check(&exploding(), &[Exact, ExactSummary]).fails(ErrorKind::NotExact);

    fn climb(n: i64) -> Program<bool> {
        prob! { if flip(0.5) { n % 2 == 0 } else { climb(n + 1).sample() } }
    }
    check(&climb(0), &[Float, BoundsSummary]).mean("2/3");

    fn ruin(n: i64) -> Program<bool> {
        prob! { if n == 0 || n == 4 { n == 4 } else { ruin(n + uniform([-1, 1])).sample() } }
    }
    check(&ruin(1), &[Float, BoundsSummary]).mean("1/4");
}

#[test]
fn recursion_that_branches() {
    // Its root `q` solves `q = 3/4 * 1/2 + 1/4 * q * q`.
    fn all_heads() -> Program<bool> {
        prob! { if flip(0.25) { all_heads().sample() && all_heads().sample() } else { flip(0.5) } }
    }
    check(&all_heads(), &[Float, FloatSummary, BoundsSummary]).mean(2.0 - 2.5_f64.sqrt());

    // A call makes 0.9 others on average, so what rounding loses comes back too slowly for floats.
    fn parity() -> Program<bool> {
        prob! { if flip(0.45) { parity().sample() != parity().sample() } else { flip(0.5) } }
    }
    check(&parity(), &[Bounds(1e-6)]).probability(true, "1/2");
    check(&parity(), &[FloatSummary]).fails(ErrorKind::Precision);
}

#[test]
fn recursion_on_arguments_that_cannot_be_compared() {
    #[derive(Clone)]
    struct Chance(f64);
    fn tries(chance: &Chance, left: u32) -> Program<i64> {
        let p = chance.0;
        prob! { if left == 0 || flip(p) { 0 } else { 1 + tries(chance, left - 1).sample() } }
    }
    assert_eq!(tries(&Chance(0.5), 10).exact().probability(10), Ok(ratio(1, 1024)));
    let ask = || tries(&Chance(0.5), 100_000).exact().probability(0).unwrap_err().kind();
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(ask).unwrap();
    assert_eq!(thread.join().unwrap(), ErrorKind::Limit);
}

#[test]
fn a_callee_runs_on_the_callers_budget() {
    let caller = prob! { dice(500, 6).sample() };
    let error = caller.exact().limits(Limits::new().work(1_000_000)).posterior().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}

#[test]
#[should_panic = "`#[pcfg::model]`"]
fn sampling_outside_a_program_says_what_to_do() {
    dice(1, 6).sample();
}

#[test]
fn draws_inside_other_rust() {
    #[pcfg::model]
    fn survivors() -> usize {
        let mut nodes: Vec<u8> = (0..4).collect();
        nodes.retain(|_| !flip(1.0 / 3.0));
        nodes.len()
    }
    check(&survivors(), FINITE).mean("8/3").probability(0, "1/81");

    #[pcfg::model]
    fn every_draw() -> u64 {
        let mut sums = [0_u64];
        sums.iter_mut().all(|sum| {
            let (weights, letter): (_, char) = (vec![0.0, 0.25, 0.75], uniform('a'..='c'));
            let small: u8 = uniform(0..4);
            observe(small != 0);
            *sum = u64::from(small) + categorical(&weights) as u64 + binomial(2, 0.25);
            *sum += uniform(&&vec![0, 10]) + u64::from(letter == 'b');
            true
        });
        sums[0]
    }
    check(&every_draw(), FINITE).mean("115/12").evidence("3/4");
}

#[test]
fn equal_items_merge() {
    #[pcfg::model]
    fn first_two_match() -> bool {
        let mut cards = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2];
        shuffle(&mut cards);
        cards[0] == cards[1]
    }
    check(&first_two_match(), &[Exact, Float]).mean("8/13");

    #[pcfg::model]
    fn pair() -> bool {
        let ranks: Vec<u8> = (0..52).map(|card| card / 4).collect();
        let hand = subset(&ranks, 3);
        hand[0] == hand[1] || hand[1] == hand[2]
    }
    check(&pair(), &[Exact, Float]).mean("73/425");

    #[pcfg::model]
    fn unequal() -> f64 {
        let mut weights = vec![1.0, 2.0, 6.0];
        shuffle(&mut weights[1..]);
        subset(&weights, 2)[1]
    }
    check(&unequal(), &[Exact]).mean("4");
    let mean = unequal().simulate(2000, 1).unwrap().mean();
    assert!((mean.value() - 4.0).abs() < 5.0 * mean.std_error());
}

#[test]
fn rust_that_draws_without_end() {
    #[pcfg::model]
    fn tails() -> u64 {
        fn count() -> u64 {
            if flip(0.5) { 0 } else { 1 + count() }
        }
        count()
    }
    check(&tails(), ROUNDED).probability(3, "1/16");
    check(&tails(), &[Exact]).fails(ErrorKind::NotExact);

    #[pcfg::model]
    fn bottomless() -> u64 {
        fn down(level: u64) -> u64 {
            if level == u64::MAX { uniform(0..2) } else { 1 + down(level + 1) }
        }
        down(0)
    }
    check(&bottomless(), &[Exact, Float]).fails(ErrorKind::Limit);
}
