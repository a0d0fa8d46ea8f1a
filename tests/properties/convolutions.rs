//! Sums of draws, with convolutions on and off.

use fastrand::Rng;
use pcfg::__private::{Tuning, tuned};
use pcfg::{Program, prob, to_f64};

use crate::engine::{inside, three, verdict};
use crate::random::{self, Kind, seeds};

fn forced(on: bool) -> Tuning {
    Tuning {
        convolutions: Some(on),
        factoring: Some(false),
        kernels: Some(false),
        ..Tuning::default()
    }
}

/// A few steps that are each a sum of draws, or nearly one. Some start where a sum may overflow.
fn sums(seed: u64) -> Program<(i64, i64)> {
    let mut rng = Rng::with_seed(seed);
    let steps: [i64; 3] = std::array::from_fn(|_| rng.i64(0..14));
    let (faces, stride, hole) = (rng.i64(1..7), rng.i64(1..9), rng.i64(0..2));
    let start = if seed.is_multiple_of(4) { i64::MAX - rng.i64(32..50) } else { rng.i64(-9..9) };
    let (rare, seen) = (rng.i64(2..5).pow(rng.u32(1..25)), rng.i64(0..4));
    prob! {
        let mut x = start + stride * uniform(0..5);
        let mut n = uniform(0..4) + 15 * (flip(0.5) as i64);
        for step in steps {
            match step {
                0 => x += uniform(1..=faces),
                1 => x -= binomial(n, 1 / 3),
                2 => n = binomial(n, 1 / rare),
                3 => x += binomial(n, 0.9),
                4 => x = x + uniform(0..faces) - uniform(0..=n),
                5 => x = categorical([1, hole, 2, 3]) - x,
                6 => n = binomial(n, 0.5) + binomial(faces, 0.25),
                7 => observe(binomial(n, 1 / rare) == seen),
                8 => x += 2 * uniform(0..faces),
                9 => { let roll = uniform(0..=faces); x += roll; n = roll; }
                10 => { let roll = uniform(0..=faces); x = x + roll + roll; }
                11 => x += uniform(0..=uniform(0..=faces)),
                12 => x += uniform(0..n),
                _ => x = x.min(3) + (n - (uniform(0..=faces) - 2)),
            }
        }
        (x, n)
    }
}

#[test]
fn convolutions_change_nothing() {
    let (mut taken, mut declined, mut faults) = (0, 0, 0);
    for seed in seeds(300) {
        let program = sums(seed);
        let exact = |on| verdict(tuned(program.exact(), forced(on)).posterior());
        let stepped = exact(false);
        assert_eq!(exact(true), stepped, "seed {seed}");
        let Ok(stepped) = stepped else {
            faults += 1;
            continue;
        };
        let float = tuned(program.float(), forced(true)).posterior().unwrap();
        let bounds = tuned(program.bounds(1e-9), forced(true)).posterior().unwrap();
        for (value, chance) in stepped.iter() {
            let error = (float.probability(value) - to_f64(chance)).abs();
            assert!(error <= 1e-9 * to_f64(chance) + 1e-300, "seed {seed}");
            assert!(inside(chance, &bounds.probability(value)), "seed {seed}");
        }
        let masses = three(stepped.masses()).into_iter().zip(three(bounds.masses()));
        masses.for_each(|(exact, bounds)| assert!(inside(&exact, &bounds), "seed {seed}"));
        let plan = tuned(program.exact(), forced(true)).plan().to_string();
        taken += usize::from(plan.contains("without listing"));
        let plan = tuned(program.exact(), forced(false)).plan().to_string();
        declined += usize::from(!plan.contains("without listing"));
    }
    assert!(taken > 100 && declined > 100 && faults > 10, "{taken}, {declined}, {faults}");
}

#[test]
fn convolutions_change_nothing_in_any_code() {
    for seed in seeds(400) {
        let program = random::program(seed, Kind { faulty: seed % 2 == 0, ..Kind::default() });
        let answer = |on| {
            let (kernels, factoring) = (Some(seed % 3 == 0), Some(seed % 5 == 0));
            let query = tuned(program.exact(), Tuning { kernels, factoring, ..forced(on) });
            (verdict(query.posterior()), verdict(query.masses()))
        };
        assert_eq!(answer(true), answer(false), "seed {seed}");
    }
}

/// A thinned Poisson draw is a Poisson draw, and so is a sum of two.
#[test]
fn tails_that_are_left_out_stay_within_bounds() {
    for seed in seeds(40) {
        let mut rng = Rng::with_seed(seed);
        let (first, second, value) = (rng.i64(1..60), rng.i64(1..20), rng.i64(0..30));
        let program = prob! { 100 - (binomial(poisson(first), 0.25) + poisson(second)) };
        let rate = first as f64 / 4.0 + second as f64;
        let truth = (1..=value).fold((-rate).exp(), |chance, count| chance * rate / count as f64);
        for depth in [6.0, 12.0, 64.0] {
            let query =
                tuned(program.bounds(1e-9), Tuning { frontier: Some(depth), ..forced(true) });
            let bounds = query.probability(100 - value).unwrap();
            let holds =
                bounds.lo() <= truth * (1.0 + 1e-13) && truth * (1.0 - 1e-13) <= bounds.hi();
            assert!(holds, "seed {seed}: {truth} is not in {bounds}");
            assert!(depth < 64.0 || bounds.hi() - bounds.lo() < 1e-9, "seed {seed}");
        }
    }
}
