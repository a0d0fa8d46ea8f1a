//! Matrix powers and ladders against stepping and the chain over pairs, on random chains.

use fastrand::Rng;
use pcfg::__private::{Tuning, tuned};
use pcfg::{BigRational, Program, prob, to_f64};

use crate::engine::{inside, three, verdict};
use crate::random::seeds;

/// A counted loop with exits and losses, which may read its index, leak it, or fault.
fn counted(random: &mut Rng) -> Program<i64> {
    let size = *random.choice(&[2, 3, 5, 12]).unwrap();
    let moves: Vec<Vec<i64>> =
        (0..size).map(|_| (0..size).map(|to| random.i64((to == 0).into()..4)).collect()).collect();
    let (start, rounds) = (random.i64(-5..5), random.i64(1..150));
    let (exit, trap, mark) =
        (random.i64(0..2 * size), random.i64(0..2 * size), random.i64(-9..160));
    let [reads, leaks, faults] = [(); 3].map(|()| random.u8(..6) == 0);
    if random.bool() {
        return prob! {
            let mut state = uniform(0..2);
            for round in start..=rounds {
                state = categorical(moves[state]);
                if state == exit && flip(0.25) { return if leaks { round } else { -7 }; }
                if state == trap { observe(flip(0.75)); }
                if round == mark { state = size - 1 - state; }
                if reads && round % 7 == 0 { state = 0; }
                if faults && round > mark { state %= state - 1; }
            }
            state
        };
    }
    prob! {
        let (mut state, mut left) = (0, rounds);
        while left > start {
            left -= 3;
            for _ in 0..2 { state = (state + flip(1 / 3) as i64) % size; }
            if state == exit && flip(0.125) { break; }
            if left < mark && state == trap { state = 0; }
        }
        if leaks { state + left } else { state }
    }
}

/// A loop whose counter may stand still, go down, or be rescaled on the way out.
fn counting(random: &mut Rng) -> Program<i64> {
    let lowest = *random.choice(&[-1, 0, 1, 1]).unwrap();
    let gains: Vec<i64> = (0..4).map(|_| random.i64(lowest..4)).collect();
    let (unit, scale, trap) = (random.i64(1..4), random.i64(-2..3), random.i64(0..8));
    let (spread, hangs) = (random.i64(1..5), random.u8(..4) == 0);
    prob! {
        let (mut state, mut count) = (uniform(0..2), uniform(0..spread));
        while state < 3 {
            count += unit * gains[state];
            if hangs && state == 2 { continue; }
            state = uniform(0..4);
            if state == trap { observe(flip(0.5)); }
            if state == 1 && flip(0.25) { return scale * count + 1; }
        }
        count
    }
}

fn close(float: f64, exact: &BigRational) -> bool {
    (float - to_f64(exact)).abs() <= 1e-9 * to_f64(exact).abs()
}

#[test]
fn powers_change_nothing() {
    let tuning = |powers| Tuning { powers, factoring: Some(false), ..Tuning::default() };
    let (mut taken, mut declined, mut faults) = (0, 0, 0);
    for seed in seeds(120) {
        let program = counted(&mut Rng::with_seed(seed));
        let exact = |powers| {
            let answer = tuned(program.exact(), tuning(powers)).posterior();
            verdict(answer.map(|posterior| (posterior.masses().clone(), posterior)))
        };
        let stepped = exact(Some(false));
        assert_eq!(exact(Some(true)), stepped, "seed {seed}");
        faults += usize::from(stepped.is_err());
        for powers in [Some(true), None] {
            let float = verdict(tuned(program.float(), tuning(powers)).posterior());
            assert_eq!(float.as_ref().err(), stepped.as_ref().err(), "seed {seed}");
            let (Ok(float), Ok((masses, exact))) = (float, &stepped) else { continue };
            let bounds = tuned(program.bounds(1e-9), tuning(powers)).posterior().unwrap();
            for (value, chance) in exact.iter() {
                assert!(close(float.probability(value), chance), "seed {seed}");
                assert!(inside(chance, &bounds.probability(value)), "seed {seed}");
            }
            for (exact, bounds) in three(masses).iter().zip(three(bounds.masses())) {
                assert!(inside(exact, &bounds), "seed {seed}");
            }
        }
        let plan = tuned(program.float(), tuning(Some(true))).plan().to_string();
        *if plan.contains("power of a matrix") { &mut taken } else { &mut declined } += 1;
    }
    assert!(taken > 40 && declined > 15 && faults > 0, "{taken}, {declined}, {faults}");
}

#[test]
fn squares_of_floats_hold_the_closed_form() {
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let rounds = random.i64(1 << 20..1 << 50);
        let (up, down) = (random.i64(1..9), random.i64(1..9));
        let program = prob! {
            let mut on = false;
            for _ in 0..rounds { on ^= flip(if on { down } else { up } / (4 * rounds)); }
            on
        };
        let rate = (up + down) as f64 / (4 * rounds) as f64;
        let truth = -(rounds as f64 * (-rate).ln_1p()).exp_m1() * up as f64 / (up + down) as f64;
        let float = program.float().expectation().unwrap();
        assert!((float - truth).abs() < 1e-14, "seed {seed}: {float} for {truth}");
    }
}

#[test]
fn ladders_change_nothing() {
    let tuning = |ladders| Tuning { ladders: Some(ladders), ..Tuning::default() };
    let (mut taken, mut declined) = (0, 0);
    for seed in seeds(60) {
        let program = counting(&mut Rng::with_seed(seed));
        let plan = tuned(program.float(), tuning(true)).plan().to_string();
        let is_taken = plan.contains("one value at a time");
        *if is_taken { &mut taken } else { &mut declined } += 1;
        let [on, off] =
            [true, false].map(|on| verdict(tuned(program.float(), tuning(on)).posterior()));
        assert_eq!(on.as_ref().err(), off.as_ref().err(), "seed {seed}");
        let (Ok(on), Ok(off), true) = (on, off, is_taken) else { continue };
        for (on, off) in three(on.masses()).into_iter().zip(three(off.masses())) {
            assert!((on - off).abs() <= 1e-9 * off, "seed {seed}");
        }
        let bounds = tuned(program.bounds(1e-9), tuning(true)).posterior().unwrap();
        for value in [-7, -1, 1, 2, 3, 6, 12] {
            let exact = |on| tuned(program.exact(), tuning(on)).probability(value).unwrap();
            let chance = exact(false);
            assert_eq!(exact(true), chance, "seed {seed}");
            assert!(close(on.probability(value), &chance), "seed {seed}");
            assert!(inside(&chance, &bounds.probability(value)), "seed {seed}");
        }
    }
    assert!(taken > 15 && declined > 5, "{taken}, {declined}");
}

#[test]
fn reused_readings_change_nothing() {
    let mut reused = 0;
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let readings: Vec<i64> = (0..40).map(|_| random.i64(0..3)).collect();
        let (hit, miss, drift) = (random.i64(1..10), random.i64(0..3), random.i64(0..2));
        let program = prob! {
            let mut place = uniform(0..4);
            for t in 0..40 {
                place = (place + categorical([1, 2, 1])) % 4;
                observe(flip(if place == readings[t] { hit + drift * t / 40 } else { miss } / 9));
            }
            place
        };
        let tuning = |on: bool| Tuning {
            kernels: (!on).then_some(false),
            factoring: Some(false),
            ..Tuning::default()
        };
        let [on, off] = [true, false].map(|on| {
            let answer = tuned(program.exact(), tuning(on)).posterior();
            verdict(answer.map(|posterior| (posterior.masses().clone(), posterior)))
        });
        assert_eq!(on, off, "seed {seed}");
        let Ok((_, exact)) = off else { continue };
        let bounds = tuned(program.bounds(1e-9), tuning(true)).posterior().unwrap();
        assert!(exact.iter().all(|(value, chance)| inside(chance, &bounds.probability(value))));
        let plan = tuned(program.float(), tuning(true)).plan().to_string();
        reused += usize::from(
            plan.lines().any(|line| line.contains("each input") && line.contains("flip")),
        );
    }
    assert!((10..40).contains(&reused), "{reused}");
}
