//! The passes that simplify code change no answer and no fault.

use std::fmt::Debug;

use fastrand::Rng;
use pcfg::__private::{Tuning, tuned};
use pcfg::{Limits, Program, prob, to_f64};

use crate::engine::{inside, verdict};
use crate::random::{self, Kind, jumping_program, large_program, seeds};

fn forced(on: bool) -> Tuning {
    let on = Some(on);
    Tuning { trips: on, elements: on, sums: on, wide_draws: on, ..Tuning::default() }
}

fn answers(program: &Program<i64>, on: bool) -> impl PartialEq + Debug {
    let query = tuned(program.exact(), forced(on));
    let table = verdict(query.posterior());
    (verdict(query.expectation()), verdict(query.variance()), verdict(query.masses()), table)
}

fn agree(program: &Program<i64>, seed: u64) {
    assert_eq!(answers(program, true), answers(program, false), "seed {seed}");
    let Ok(exact) = tuned(program.exact(), forced(false)).variance() else { return };
    let float = tuned(program.float(), forced(true)).variance().unwrap();
    assert!((float - to_f64(&exact)).abs() <= 1e-9 * float, "seed {seed}");
    let bounds = tuned(program.bounds(1e-9), forced(true)).variance().unwrap();
    assert!(inside(&exact, &bounds), "seed {seed}");
}

/// Many of the programs must have these words in their plans, and many must not.
fn sometimes(words: &str, write: impl Fn(&mut Rng) -> Program<i64>) {
    let mut counts = [0; 2];
    for seed in seeds(400) {
        let program = write(&mut Rng::with_seed(seed));
        agree(&program, seed);
        let plan = tuned(program.exact(), forced(true)).plan().to_string();
        counts[usize::from(plan.contains(words))] += 1;
    }
    assert!(counts.iter().all(|&count| count > 40), "without and with: {counts:?}");
}

#[test]
fn any_program_keeps_its_answers() {
    for seed in seeds(400) {
        let kind = Kind {
            faulty: seed % 2 == 0,
            counting: seed % 3 == 0,
            fuelled: seed % 3 == 0,
            ..Kind::default()
        };
        for program in [random::program(seed, kind), jumping_program(seed), large_program(seed)] {
            assert_eq!(answers(&program, true), answers(&program, false), "seed {seed}");
        }
    }
}

#[test]
fn an_unread_tally_faults_exactly_when_it_overflows() {
    for seed in seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let (outer, inner, step) = (random.i64(1..5), random.i64(1..5), random.i64(-3..4));
        let (start, divisor) = (random.i64(-9..9), random.i64(-40..40));
        let program = prob! {
            let (mut tally, mut total, mut last) = (start, 0, 0);
            for _ in 0..outer {
                for _ in 0..=inner {
                    last = uniform(0..2);
                    tally += step * last;
                }
                total -= tally;
            }
            let _unread = (1 / (tally - divisor), 1 / (total - 5 * divisor));
            last
        };
        agree(&program, seed);
    }
}

#[test]
fn unread_elements_change_nothing() {
    sometimes("elements that are read", |random| {
        let (form, read, reach) = (random.i64(0..6), random.i64(0..3), random.i64(2..5));
        prob! {
            let mut cells = [1, 0, 2];
            for _ in 0..3 {
                let at = uniform(0..reach);
                if form == 0 { cells[at] = 6 / cells[at]; }
                if form == 1 { cells[at] += cells[0]; }
                if form == 2 { cells[at] += cells[2 - at]; }
                if form == 3 { cells[at] = (cells[at] * 2 + at) % 5; }
                cells[at] += uniform(0..2);
            }
            cells[read]
        }
    });
}

fn summing(seed: u64, rounds: i64) -> Program<i64> {
    let random = &mut Rng::with_seed(seed);
    let (form, low) = (random.i64(0..14), random.i64(-3..3));
    let (inner, faces) = (random.i64(1..3), random.i64(1..4));
    prob! {
        let mut sum = uniform(0..2);
        let scale = uniform(-1..=2);
        for round in 1..rounds {
            let roll = uniform(low..low + faces);
            if form == 0 { sum += round; }
            if form == 1 { sum += scale; }
            if form == 2 { observe(roll != 0); }
            if form == 3 && roll == 0 { break; }
            if form == 4 { sum -= 6 / roll; }
            if form == 5 && roll == 0 { sum = 0; }
            if form == 6 && roll == 0 { continue; }
            for _ in 0..inner {
                if flip(0.3) { sum += roll; } else { sum -= 1; }
            }
        }
        if form == 7 { sum *= sum; }
        if form == 8 { observe(sum != 1); }
        sum * scale + 3
    }
}

#[test]
fn a_sum_keeps_its_moments() {
    let mut counts = [0; 2];
    for seed in seeds(200) {
        agree(&summing(seed, seed as i64 % 6), seed);
        // No loop this long can be stepped within so little work.
        let long =
            summing(seed, 1_000_000).exact().limits(Limits::new().work(1_000_000)).variance();
        counts[usize::from(long.is_ok())] += 1;
    }
    assert!(counts.iter().all(|&count| count > 40), "stepped and summed: {counts:?}");
}

#[test]
fn a_narrowed_draw_keeps_its_answers() {
    sometimes("without listing", |random| {
        let (form, low, width) = (random.i64(0..16), random.i64(-20..20), random.i64(1..60));
        let (cut, by, other) = (random.i64(-25..50), random.i64(1..7), random.i64(1..30));
        prob! {
            let mut score = 0;
            let bound = cut + uniform(0..3) * by;
            let x = uniform(low..low + width);
            let y = uniform(cut..=cut + other);
            if form == 0 { score = x % by + 9 * x.rem_euclid(4); }
            if form == 1 { score = x / by + 99 * (x >> 2); }
            if form == 2 { score = x / by + 99 * (x % 3); }
            if form == 3 && (x <= cut || 7 < x && x != 11) { score = x & 5; }
            if form == 4 && x < bound { score = bound; }
            if form == 5 && bound >= x { score = bound; }
            if form == 6 && x == bound { score = bound; }
            if form == 7 && x > y { score = 1; }
            if form == 8 && y != x { score = 1; }
            if form == 9 && x < y { score = y; }
            if form == 10 && bound < x { score = x; }
            if form == 11 { for round in 0..3 { if x < bound + round { score += 1; } } }
            if form == 12 && x >= 6 / bound { score = 1; }
            if form == 13 { score = x + y; }
            if form == 14 { score = 6 / (x % by); }
            if form == 15 { score = x * bound; }
            score
        }
    });
}
