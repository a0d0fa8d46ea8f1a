//! What is proved of tails, against closed forms and against a plain Markov chain.

use std::collections::BTreeMap;

use fastrand::Rng;
use pcfg::__private::{Tuning, tuned};
use pcfg::{BigRational, Limits, Program, prob, ratio, to_f64};

use crate::engine::inside;
use crate::random::seeds;

/// Frontiers so shallow that the bounds are mostly proof.
const FRONTIERS: [f64; 3] = [1.0, 5.0, 14.0];

fn cut_at(depth: f64) -> Tuning {
    Tuning { frontier: Some(depth), ..Tuning::default() }
}

/// The gambler's ruin against a bank without end (Feller, volume 1, chapter 14). Given that it
/// ends, a walk that drifts up takes as long as its mirror image.
#[test]
fn a_lazy_walk_has_its_closed_forms() {
    let mut finite = 0;
    for seed in seeds(60) {
        let mut random = Rng::with_seed(seed);
        let base = [2, 5, 40, 1000, 1_000_000][random.usize(0..5)];
        let (up, down) = (base + random.i64(-1..=1), base + random.i64(-1..=1));
        let (stay, start) = (random.i64(0..2) * base, random.i64(1..5));
        let (stride, scale) = (random.i64(1..4) * [-1, 1][random.usize(0..2)], random.i64(1..4));
        let program = prob! {
            let (mut place, mut cost) = (start * stride, 0);
            while place != 0 {
                place += stride * (categorical([down, stay, up]) - 1);
                cost += scale;
            }
            cost
        };
        let all = up + stay + down;
        let evidence = ratio(down.min(up), up).pow(start as i32);
        let masses = program.bounds(1e-9).masses().unwrap();
        assert!(
            inside(&evidence, &masses.evidence) && masses.evidence.width() <= 1e-9,
            "seed {seed}"
        );
        let diverged = to_f64(&(ratio(1, 1) - evidence));
        let float = program.float().masses().unwrap().diverged;
        assert!((float - diverged).abs() <= 1e-9 * diverged, "seed {seed}");
        if up == down {
            assert_eq!(program.bounds(1e-3).expectation().unwrap().lo(), f64::MAX, "seed {seed}");
            continue;
        }
        let drift = ratio((up - down).abs(), all);
        let mean = ratio(start * scale, 1) / &drift;
        let variance =
            ratio(start * scale * scale, 1) * (ratio(up + down, all) - drift.pow(2)) / drift.pow(3);
        for depth in FRONTIERS.into_iter().chain([200.0]) {
            let query = tuned(program.bounds(1e-6), cut_at(depth));
            let found = [query.expectation().unwrap(), query.variance().unwrap()];
            assert!(
                inside(&mean, &found[0]) && inside(&variance, &found[1]),
                "seed {seed}: {found:?}"
            );
            finite += usize::from(found[1].hi().is_finite());
        }
    }
    assert!(finite > 100, "only {finite} bounds were finite");
}

/// With `n` geometric, the means of `n`, `n²` and `n³`, and of a power, are all known.
#[test]
fn a_counting_loop_has_its_closed_forms() {
    let mut counts = [0; 2];
    for seed in seeds(80) {
        let mut random = Rng::with_seed(seed);
        let (again, all, shape) = (random.i64(1..12), random.i64(12..14), random.usize(0..6));
        let program = prob! {
            let (mut rounds, mut sum, mut power) = (0, 0, 1.0);
            while flip(again / all) { rounds += 1; sum += rounds; power *= 1.25; }
            let mut cube = 0;
            if shape == 3 { for _ in 0..rounds { cube += rounds * rounds; } }
            match shape {
                0 => (rounds + rounds % 2) as f64,
                1 => sum as f64,
                2 => (5 - rounds * rounds) as f64,
                3 => cube as f64,
                4 => power,
                _ => (rounds + poisson(rounds)) as f64,
            }
        };
        let (whole, odds) = (|n| ratio(n, 1), ratio(again, all - again));
        let square = &odds + whole(2) * odds.pow(2);
        let mean = match shape {
            0 => &odds + ratio(again, all + again),
            1 => (&square + &odds) / whole(2),
            2 => whole(5) - square,
            3 => &odds + whole(6) * (odds.pow(2) + odds.pow(3)),
            4 if 4 * all > 5 * again => ratio(4 * (all - again), 4 * all - 5 * again),
            4 => BigRational::from_float(f64::MAX).unwrap(),
            _ => whole(2) * odds,
        };
        for depth in FRONTIERS {
            let found = tuned(program.bounds(1e-6), cut_at(depth)).expectation().unwrap();
            assert!(inside(&mean, &found), "seed {seed}: {found}");
            counts[usize::from(found.width().is_finite())] += 1;
        }
    }
    assert!(counts[0] > 0 && counts[1] > 200, "infinite and finite: {counts:?}");
}

/// A walk with a mood, whose steps change at some height, and which may be rejected or get stuck.
#[derive(Clone, Copy, Debug)]
struct Walk {
    /// Of the steps from -2 to 2: in each mood, and then from `height` up.
    weights: [[i64; 5]; 3],
    height: i64,
    /// In tenths.
    swing: i64,
    twist: i64,
    /// Of the cost, in the result.
    share: i64,
}

impl Walk {
    fn new(random: &mut Rng) -> Self {
        let mut weights = [(); 3].map(|()| [(); 5].map(|()| random.i64(0..4)));
        weights.iter_mut().for_each(|own| own[1] += 1);
        // Mostly a clear drift, so that the plain chain can be cut short.
        weights[2][[0, 4][random.usize(0..2)]] += 16;
        Self {
            weights,
            height: random.i64(2..9),
            swing: random.i64(0..6),
            twist: random.i64(0..9),
            share: random.i64(0..2),
        }
    }

    fn program(self) -> Program<i64> {
        let Self { weights, height, swing, twist, share } = self;
        prob! {
            let (mut place, mut mood, mut cost) = (2, 0, 0);
            while place > 0 {
                let law = if place >= height { 2 } else { mood };
                place += categorical(weights[law]) - 2;
                cost += if twist == 0 { place } else { 1 + mood };
                if flip(swing / 10) { mood = 1 - mood; }
                if twist == 1 { observe(place != 4); }
                if twist == 2 { observe(flip(0.9)); }
                if twist == 3 && place == 5 { loop {} }
                if twist == 4 && place % 3 == 0 { place -= 1; }
                if twist == 5 && place > 20 { place = 3; }
            }
            if share == 1 { cost + place } else { place }
        }
    }

    /// The evidence, the rejected mass and the mean, by moving mass until next to none is left
    /// below a height from which none returns.
    fn plainly(self) -> [f64; 3] {
        let (mut running, mut totals) = (BTreeMap::from([((2, 0), [1.0, 0.0])]), [0.0; 3]);
        while running.values().map(|[mass, _]| mass).sum::<f64>() > 1e-13 {
            let mut next = BTreeMap::<(i64, usize), [f64; 2]>::new();
            for ((from, mood), [mass, cost]) in running {
                let weights = self.weights[if from >= self.height { 2 } else { mood }];
                for (step, weight) in (-2..).zip(weights) {
                    let (mut place, chance) =
                        (from + step, weight as f64 / weights.iter().sum::<i64>() as f64);
                    let cost =
                        cost + mass * if self.twist == 0 { place } else { 1 + mood as i64 } as f64;
                    let kept = match self.twist {
                        1 if place == 4 => 0.0,
                        2 => 0.9,
                        _ => 1.0,
                    };
                    totals[1] += mass * chance * (1.0 - kept);
                    let [mass, cost] = [mass, cost].map(|own| own * chance * kept);
                    match self.twist {
                        3 if place == 5 => continue,
                        4 if place % 3 == 0 => place -= 1,
                        5 if place > 20 => place = 3,
                        _ => {}
                    }
                    if place <= 0 {
                        totals[0] += mass;
                        totals[2] += cost * self.share as f64 + mass * place as f64;
                    } else if place < 100 || self.twist == 2 {
                        let swing = self.swing as f64 / 10.0;
                        for (mood, share) in [(mood, 1.0 - swing), (1 - mood, swing)] {
                            let sums = next.entry((place, mood)).or_default();
                            *sums = [sums[0] + mass * share, sums[1] + cost * share];
                        }
                    }
                }
            }
            running = next;
        }
        [totals[0], totals[1], totals[2] / totals[0]]
    }
}

#[test]
fn a_walk_agrees_with_a_plain_chain() {
    let mut findings = BTreeMap::<_, usize>::new();
    for seed in seeds(32) {
        let walk = Walk::new(&mut Rng::with_seed(seed));

        let (program, [evidence, rejected, mean]) = (walk.program(), walk.plainly());
        let holds = |bounds: pcfg::Interval, truth: f64| {
            let slack = 1e-8 * truth.abs().max(1.0);
            assert!(
                bounds.lo() - slack <= truth && truth <= bounds.hi() + slack,
                "seed {seed}: {bounds}, {truth}"
            );
            bounds.width()
        };
        for (depth, tails) in [(3.0, None), (10.0, None), (10.0, Some(true)), (10.0, Some(false))] {
            let query = tuned(program.bounds(1e-6), Tuning { tails, ..cut_at(depth) });
            let masses = query.masses().unwrap();
            holds(masses.evidence, evidence);
            holds(masses.rejected, rejected);
            holds(masses.diverged, 1.0 - evidence - rejected);
            let width = holds(query.expectation().unwrap(), mean);
            let plan = query.plan().to_string();
            assert!(tails != Some(false) || !plan.contains("proved of"), "seed {seed}");
            for word in ["average round", "escape", "drifts back", "drifts away"] {
                *findings.entry(word).or_default() += usize::from(plan.contains(word));
            }
            *findings.entry(if width.is_finite() { "finite" } else { "infinite" }).or_default() +=
                1;
        }
        assert!(
            holds(program.bounds(1e-6).masses().unwrap().evidence, evidence) <= 1e-6,
            "seed {seed}"
        );
    }
    assert!(findings.values().all(|&count| count >= 3), "{findings:?}");
}

/// A count is compared, and perhaps also used in a way that forbids stopping it.
#[test]
fn saturating_a_count_changes_nothing() {
    let mut counts = [0; 2];
    for seed in seeds(120) {
        let mut random = Rng::with_seed(seed);
        let (sign, limit) = ([-1, 1][random.usize(0..2)], random.i64(-1..6));
        let (test, spoil) = (random.i64(0..6), random.i64(0..12));
        let program = prob! {
            let (mut count, mut seen) = (sign * uniform(0..3), 0);
            while flip(0.5) {
                count += sign * uniform(0..3);
                if test == 0 && count == sign * limit { seen = 1 - seen; }
                if test == 1 && flip(0.25) { count = 0; }
                if spoil == 0 && count == sign * 9 { count -= sign * 8; }
                if spoil == 1 && count % 4 == 3 * sign { seen = 1; }
            }
            let copy = if test == 2 && flip(0.5) { count + sign } else { count };
            if test == 3 { seen += if sign > 0 { copy.min(limit) } else { copy.max(-limit) }; }
            if test == 4 { observe(copy.max(-3).min(40) != sign * (limit + seen)); }
            if spoil == 2 && copy - sign * 3 == sign * limit { seen += 4; }
            if spoil == 3 && flip(1 / (1 + copy.abs())) { seen += 4; }
            if spoil == 4 && copy + count == sign * 14 { seen += 4; }
            2 * seen + (copy > sign * limit) as i64
        };
        let [off, on] = [Some(false), None].map(|saturation| {
            let tuning = Tuning { saturation, ..Tuning::default() };
            tuned(program.float().limits(Limits::new().stores(200_000)), tuning)
        });
        let (expected, found) = (off.posterior().unwrap(), on.posterior().unwrap());
        assert!(expected.total_variation(&found) < 1e-12, "seed {seed}");
        counts[usize::from(on.plan().to_string().contains("as far as any test looks"))] += 1;
    }
    assert!(counts.iter().all(|&count| count > 25), "whole and saturated: {counts:?}");
}
