//! Programs that would use any amount of memory or work, each in a way of its own.

use pcfg::{BigRational, Program, prob};

type Named<T> = (&'static str, Program<T>);

pub fn with_integers() -> Vec<Named<i64>> {
    let weights: Vec<f64> = (1..20_000).map(|n| 1.0 / f64::from(n)).collect();
    let (cells, rounds) = (100_000, 1_000_000_000_000_i64);
    vec![
        (
            "a walk that escapes",
            prob! { let mut x = 1; while x != 0 { x += if flip(0.75) { 1 } else { -1 }; } x },
        ),
        (
            "a walk in space",
            prob! {
                let mut place = [1, 0, 0];
                while place != [0, 0, 0] { place[uniform(0..3)] += uniform([-1, 1]); }
                0
            },
        ),
        (
            "a large square",
            prob! {
                let (mut x, mut y) = (1000, 1000);
                while x > 0 && x < 2000 && y > 0 && y < 2000 {
                    if flip(0.5) { x += uniform([-1, 1]); } else { y += uniform([-1, 1]); }
                }
                x
            },
        ),
        (
            "a long line",
            prob! {
                let mut x = 30_000;
                while x > 0 && x < 60_000 { x += if flip(18 / 37) { 1 } else { -1 }; }
                x
            },
        ),
        (
            "a dense cycle",
            prob! { let mut x = 0; while flip(0.999) { x = (x * x + uniform(0..5000)) % 30_011; } x },
        ),
        ("an endless count", prob! { let mut x = 0; for i in 0..rounds { x = (x + i) % 7; } x }),
        (
            "an endless filter",
            prob! {
                let mut x = 0;
                for i in 0..rounds { x = (x + uniform(0..3)) % 50; observe(flip(if x == i % 50 { 0.3 } else { 0.7 })); }
                x
            },
        ),
        (
            "many dice",
            prob! { let mut sum = 0; for _ in 0..100_000 { sum = (sum + uniform(1..=1000)).max(uniform(0..9)); } sum },
        ),
        (
            "a hash of every draw",
            prob! { let mut h = 0; for _ in 0..60 { h = (h * 1_000_003 + uniform(0..5)) % 1_000_000_007; } h },
        ),
        (
            "a shuffled array",
            prob! {
                let mut cards = [0; 20];
                for i in 0..20 { cards[i] = i; }
                for _ in 0..100 { let (a, b) = (uniform(0..20), uniform(0..19)); (cards[a], cards[b + 1]) = (cards[b + 1], cards[a]); }
                cards[0] * cards[1] - cards[2]
            },
        ),
        (
            "a complete graph",
            prob! {
                let mut part = [0; 40];
                for i in 0..40 { part[i] = uniform(0..4); }
                for i in 0..40 { for j in 0..i { observe(flip(if part[i] == part[j] { 0.3 } else { 0.6 })); } }
                part[0]
            },
        ),
        (
            "a long array",
            prob! { let mut seen = [0; cells]; for _ in 0..50 { seen[uniform(0..cells)] += 1; } seen[uniform(0..cells)] - seen[1] },
        ),
        (
            "many denominators",
            prob! { let tanks = uniform(1..=400_000); observe(uniform(1..=tanks) == 1); tanks },
        ),
        ("a draw from each range", prob! { uniform(0..uniform(1..50_000)) }),
        ("many trials", prob! { binomial(uniform(20_000..40_000), 0.123_456_789) }),
        ("long weights", prob! { categorical(weights) * categorical(weights) }),
        ("a far count", prob! { observe(poisson(1) == rounds); 0 }),
        (
            "a late success",
            prob! { observe(geometric(0.123_456_789) == uniform(1_000_000..2_000_000)); 0 },
        ),
        (
            "a branching process",
            prob! { let mut cells = 1; while cells > 0 { cells = binomial(2 * cells, 0.6); } cells },
        ),
    ]
}

pub fn with_fractions() -> Vec<Named<BigRational>> {
    vec![
        (
            "high powers",
            prob! { let p = uniform(1..1_000_000) as f64 / 1e6; observe(flip(p.powi(1000))); p },
        ),
        ("a harmonic mean", prob! { 1.0 / uniform(1..=4_000_000) as f64 }),
        (
            "a harmonic sum",
            prob! { let mut sum = 0.0; for n in 1..10_000 { if flip(0.5) { sum += 1.0 / n as f64; } } sum },
        ),
        (
            "a moving average",
            prob! { let mut x = 0.0; while x != 1.0 { x = 0.9 * x + 0.1 * uniform(0..3) as f64; } x },
        ),
    ]
}
