//! An array of captured floats gives the same answers whether or not it becomes fractions first.

use pcfg::__private::{Tuning, tuned};
use pcfg::{Program, prob, to_f64};

/// Mostly ordinary weights, with some that are zero, huge, tiny, subnormal or not allowed.
fn weight(rng: &mut fastrand::Rng) -> f64 {
    match rng.u32(0..60) {
        0 => -0.25,
        1 => f64::NAN,
        2 => 5e-324,
        3 => -0.0,
        4 | 5 => f64::MAX,
        6 => f64::MIN_POSITIVE,
        7..20 => 0.0,
        20..30 => f64::from(rng.u8(1..10)) / 10.0,
        _ => rng.f64(),
    }
}

fn walk(rows: &[Vec<f64>], seen: i64) -> Program<i64> {
    prob! {
        let first = categorical(rows[0]);
        observe(categorical(rows[first]) == seen);
        let last = categorical(rows[first]);
        if rows[first][last] < 0.5 && flip(rows[first][last]) { first } else { last }
    }
}

#[test]
fn floats_agree_with_their_fractions() {
    let (mut answered, mut faulted) = (0, 0);
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let size = if seed % 10 == 0 { 11 } else { rng.usize(1..5) };
        let rows: Vec<Vec<f64>> =
            (0..size).map(|_| (0..size).map(|_| weight(&mut rng)).collect()).collect();
        let program = walk(&rows, rng.i64(0..size as i64));
        let [on, off] =
            [true, false].map(|raw| Tuning { raw_floats: Some(raw), ..Tuning::default() });
        let exact = tuned(program.exact(), on).posterior();
        let float = tuned(program.float(), on).posterior();
        let bounds = tuned(program.bounds(1e-12), on).posterior();
        match tuned(program.exact(), off).posterior() {
            Ok(truth) => {
                answered += 1;
                let (exact, float, bounds) = (exact.unwrap(), float.unwrap(), bounds.unwrap());
                for value in 0..size as i64 {
                    assert_eq!(exact.probability(value), truth.probability(value), "seed {seed}");
                    let chance = to_f64(&truth.probability(value));
                    let error = (float.probability(value) - chance).abs();
                    assert!(error <= 1e-9 * chance + 1e-300, "seed {seed}");
                    assert!(bounds.probability(value).contains(chance), "seed {seed}");
                }
            }
            Err(error) => {
                faulted += 1;
                let kinds = [exact.unwrap_err().kind(), float.unwrap_err().kind()];
                assert_eq!(kinds, [error.kind(); 2], "seed {seed}");
            }
        }
    }
    assert!(answered > 50 && faulted > 30, "{answered} answered, {faulted} faulted");
}
