//! Random counts, in time that grows with the logarithm of their size.
//!
//! A binomial count is how many uniform points fall below the chance, and a Poisson count is how
//! many arrivals come before the rate. One point or arrival far along is drawn directly, which
//! settles all on one side of it and leaves a smaller problem of the same kind. Nothing is
//! approximated but for rounding. See Knuth, The Art of Computer Programming, 3.4.1 F.

use fastrand::Rng;

/// Counts up to this are drawn one event at a time.
const FEW: u64 = 24;

#[inline]
pub fn share(rng: &mut Rng) -> f64 {
    (rng.u64(..) >> 11) as f64 / (1_u64 << 53) as f64
}

fn exponential(rng: &mut Rng) -> f64 {
    -(-share(rng)).ln_1p()
}

/// The time of this arrival, counting from 1. By Marsaglia and Tsang's method (2000).
fn arrival(rng: &mut Rng, number: u64) -> f64 {
    let centre = number as f64 - 1.0 / 3.0;
    loop {
        let normal = (2.0 * exponential(rng)).sqrt() * (std::f64::consts::TAU * share(rng)).cos();
        let cube = (1.0 + normal / (9.0 * centre).sqrt()).powi(3);
        let log_chance = normal * normal / 2.0 + centre * (1.0 - cube + cube.ln());
        if cube > 0.0 && -exponential(rng) < log_chance {
            return centre * cube;
        }
    }
}

pub fn binomial(rng: &mut Rng, mut trials: u64, mut chance: f64) -> u64 {
    let mut successes = 0;
    while trials > FEW {
        let rank = trials / 2 + 1;
        let (before, after) = (arrival(rng, rank), arrival(rng, trials - rank + 1));
        let point = before / (before + after);
        if point < chance {
            successes += rank;
            (trials, chance) = (trials - rank, (chance - point) / (1.0 - point));
        } else {
            (trials, chance) = (rank - 1, chance / point);
        }
    }
    successes + (0..trials).filter(|_| share(rng) < chance).count() as u64
}

pub fn poisson(rng: &mut Rng, mut rate: f64) -> u64 {
    let mut arrivals = 0;
    if rate >= u64::MAX as f64 / 2.0 {
        return u64::MAX;
    }
    while rate > FEW as f64 {
        let number = (0.875 * rate) as u64;
        let time = arrival(rng, number);
        if time >= rate {
            return arrivals + binomial(rng, number - 1, rate / time);
        }
        arrivals += number;
        rate -= time;
    }
    loop {
        rate -= exponential(rng);
        if rate <= 0.0 {
            return arrivals;
        }
        arrivals += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_moments(mean: f64, variance: f64, mut draw: impl FnMut(&mut Rng) -> u64) {
        let (mut rng, runs) = (Rng::with_seed(1), 40_000);
        let scores: Vec<_> =
            (0..runs).map(|_| (draw(&mut rng) as f64 - mean) / variance.sqrt()).collect();
        let moment = |degree| scores.iter().map(|x| x.powi(degree)).sum::<f64>() / f64::from(runs);
        assert!(moment(1).abs() < 0.025 && (moment(2) - 1.0).abs() < 0.04, "{mean}");
    }

    #[test]
    fn counts_have_their_mean_and_variance() {
        for (trials, chance) in [(10, 0.3), (100, 0.02), (1_000_000_000, 0.7)] {
            let mean = trials as f64 * chance;
            assert_moments(mean, mean * (1.0 - chance), |rng| binomial(rng, trials, chance));
        }
        for rate in [0.5, 30.0, 1e9] {
            assert_moments(rate, rate, |rng| poisson(rng, rate));
        }
    }
}
