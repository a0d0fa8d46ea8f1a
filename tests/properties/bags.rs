//! An array that is kept as a histogram gives the same fractions and faults as an ordinary one.
//!
//! Each program is a random choice of statements that treat all positions alike. Half of them also
//! have one statement that does not.

use fastrand::Rng;
use pcfg::__private::{Tuning, tuned};
use pcfg::{ErrorKind, Limits, Program, prob, to_f64};

use crate::engine::verdict;
use crate::random::seeds;

/// Which statements a program has.
#[derive(Clone, Copy, Debug)]
struct Recipe {
    length: i64,
    start: i64,
    steps: [i64; 2],
    sweep: i64,
    end: i64,
    spoiler: i64,
}

const SPOILERS: i64 = 22;

fn recipe(seed: u64) -> Recipe {
    let mut random = Rng::with_seed(seed);
    let (sweep, spoiler) = (random.i64(0..20), random.i64(-SPOILERS..SPOILERS));
    // A draw in each round of a loop makes the ordinary table large.
    let longest = if [2, 6, 12].contains(&sweep) || spoiler == 15 { 3 } else { 4 };
    Recipe {
        length: random.i64(2..=longest),
        start: random.i64(0..6),
        steps: [random.i64(0..17), random.i64(0..15)],
        sweep,
        end: random.i64(0..8),
        spoiler,
    }
}

fn written(
    Recipe { length: n, start, steps: [one, two], sweep, end, spoiler }: Recipe,
) -> Program<i64> {
    prob! {
        let (mut load, mut pairs) = ([0; n], [(false, 0); n]);
        let (mut score, mut last, mut held) = (0, -1, 0);
        if start == 0 { load[0] = 2; }
        if start == 1 { held = n - 1; for i in 0..n { load[i] = i % 3; } }
        if start == 2 { for i in 0..n { load[i] = uniform(0..2); } }
        if start == 3 { load = [1; n]; held = uniform(0..n); }
        if start == 4 { for i in 1..n { pairs[i].0 = true; } last = 1 - uniform(0..2) * 2; }
        for _ in 0..2 {
            let (a, day) = (uniform(0..n), uniform(1..=n));
            let b = day - 1;
            load[a] += 1;
            if one == 0 || two == 0 { let c = if load[a] <= load[b] { a } else { b }; load[c] += 1; }
            if one == 1 || two == 1 { if a != b { (load[a], load[b]) = (load[b], load[a]); } }
            if one == 2 || two == 2 { if a == last { score += 5; } last = b; }
            if one == 3 || two == 3 { pairs[b] = (!pairs[a].0, pairs[b].1 + load[a]); }
            if one == 4 || two == 4 { observe(load[b] < 2); }
            if one == 5 || two == 5 { score += 6 / (3 - load[b]); }
            if one == 6 || two == 6 { load[held] += 2; held = b; }
            if one == 7 || two == 7 { if day == 1 { score += load[0]; } }
            if one == 8 || two == 8 { if load[b] == 2 { return 50 + score; } }
            if one == 9 || two == 9 { let mut c = a; while c == a { c = uniform(0..n); } load[c] = 0; }
            if one == 10 || two == 10 { if flip(0.5) { let x = load[b]; load = [x; n]; } }
            if one == 11 || two == 11 { if load == [1; n] { score += 9; } }
            if one == 12 || two == 12 { if score > 0 { score += load[last]; } score += 1; }
            if one == 14 { let mut least = a; for c in [b, held] { if load[c] < load[least] { least = c; } } load[least] += 1; }
            if one == 15 { let mut picks = [a, b]; picks[score.rem_euclid(2)] = held; for c in picks { load[c] *= 2; } }
            if one == 13 || two == 13 { observe(uniform(0..n) == a); }

            if sweep == 0 { for x in load { score += x * x; } }
            if sweep == 1 { for i in 0..n { load[i] = load[i] / 2; } }
            if sweep == 2 { for i in 0..n { if flip(0.5) { load[i] += 1; } } }
            if sweep == 3 { for x in load { if x > score { score = x; } } }
            if sweep == 4 { for i in 0..n { if i != b { score -= load[i]; } } }
            if sweep == 5 { for x in load { if x == 2 { return 70; } } }
            if sweep == 6 { for i in 0..n { if load[i] > 0 { pairs[uniform(0..n)].0 = true; } } }
            if sweep == 7 { for x in load { for y in load { if x < y { score += 1; } } } }
            if sweep == 8 { for i in 0..n { pairs[i].1 += load[i]; load[i] = 0; } }
            if sweep == 9 { for x in load { observe(x != 2); } }
            if sweep == 10 { for x in load { score += 4 / (2 - x); } }
            if sweep == 11 { for i in 0..n { for j in 0..n { if i != j { pairs[i].1 += load[j]; } } } }
            if sweep == 12 {
                for x in load {
                    if x == 0 { continue; }
                    let c = uniform(0..n);
                    if !pairs[c].0 { pairs[c].0 = true; score = 2 * score + 1; }
                }
            }
            if sweep == 13 { let mut sizes = [0; 3]; for x in load { sizes[x.min(2)] += 1; } score += sizes[1]; }
            if sweep == 14 { let old = load; load[b] += 1; if old != load { score += old[a]; } }
            if sweep == 15 { let mut any = false; for x in load { any = any || x > 1; } score += any as i64; }
            if sweep == 16 { for x in load { score ^= x + 1; } }
            if sweep == 17 { for (i, x) in load.iter().enumerate() { pairs[i].0 = x > load[b]; } }

            if spoiler == 0 { load[(a + 1) % n] += 1; }
            if spoiler == 1 { load[a.min(b)] += 1; }
            if spoiler == 2 { score += a; }
            if spoiler == 3 { load[uniform(0..n - 1)] += 3; }
            if spoiler == 4 { for x in load { score = 2 * score + x; } }
            if spoiler == 5 { for i in 0..n { if load[i] == 0 { load[i] = 5; break; } } }
            if spoiler == 6 { for i in 0..n { load[i] += load[b]; } }
            if spoiler == 7 { for i in 0..n { load[i] += i; } }
            if spoiler == 8 { for x in load { if x == 1 { return 80; } if x == 0 { return 90; } } }
            if spoiler == 9 { for x in load { if x > 0 { score = x; } } }
            if spoiler == 10 { for i in 0..n { if load[i] > load[held] { held = i; } } load[held] += 1; }
            if spoiler == 11 { if day == a { score += 3; } }
            if spoiler == 12 { for x in load { if x == 1 { break; } observe(x != 0); } }
            if spoiler == 13 { for x in load { if x > 0 { break; } score += 1; } }
            if spoiler == 14 { for i in 1..n { load[i] += load[i - 1]; } }
            if spoiler == 15 { for i in 0..n { if load[i] > 0 { load[uniform(0..n)] += 1; } } }
            if spoiler == 16 { load[b] = a; }
            if spoiler == 17 { for x in load { if x == 1 { break; } let _unread = 1 / x; } }
            if spoiler == 18 { for x in load { score += x; if score > 1 { score -= 2; } } }
            if spoiler == 19 { if load < [1; n] { score += 4; } }
            if spoiler == 20 { for x in load { if x > 0 { score += 2; } else { score = score.max(1); } } }
            if spoiler == 21 { load[day] += 1; }
        }
        if end == 0 { score += load[0]; }
        if end == 1 { score += 3 * load[held]; }
        if end == 2 { score += 3 * load[uniform(0..n)]; }
        if end == 3 { for (seen, count) in pairs { if seen { score += 2 + count; } } }
        if end == 4 { for i in 0..n { score += load[i] * pairs[i].1; } }
        if end == 5 { let mut least = 9; for x in load { least = least.min(x); } score += least; }
        if end >= 5 { for x in load { score += x * x * x; } }
        score
    }
}

/// Reductions that a model writes out element by element.
#[pcfg::model]
fn reduced(length: usize, form: i64) -> i64 {
    let mut load = vec![0_i8; length];
    let mut score = 0_i64;
    for _ in 0..3 {
        let (a, b) = (uniform(0..length), uniform(0..length));
        load[a] += if form % 2 == 0 { 1 } else { 50 };
        if form == 2 || form == 3 {
            load[b] -= 40;
        }
        score += match form / 2 {
            0 | 1 => load.iter().sum::<i8>() as i64,
            2 => *load.iter().max().unwrap() as i64 - *load.iter().min().unwrap() as i64,
            3 => load.iter().filter(|&&x| x > load[b]).count() as i64,
            4 => load.iter().all(|&x| x > 0) as i64 + 2 * load.contains(&2) as i64,
            5 => (0..length).filter(|&i| i != b && load[i] > 0).count() as i64,
            6 => load.iter().map(|&x| 6 / (2 - x as i64)).sum::<i64>(),
            7 => load.iter().any(|&x| 1 / (x - 1) > 0) as i64,
            8 => (load.iter().map(|&x| x as f64 / 4.0).sum::<f64>() * 8.0) as i64,
            9 => (0..length).map(|i| load[i] as i64 * i as i64).sum::<i64>(),
            _ => (a != b && load.iter().map(|&x| x.min(100)).sum::<i8>() > 1) as i64,
        };
    }
    score
}

/// Gives whether there is a histogram in the plan.
fn agree(program: &Program<i64>, name: &str) -> bool {
    let (elements, factoring) = (Some(false), Some(false));
    let with = |bags| Tuning { bags: Some(bags), elements, factoring, ..Tuning::default() };
    let answers = |tuning| {
        let posterior = verdict(tuned(program.exact(), tuning).posterior());
        posterior.map(|posterior| (posterior.masses().clone(), posterior))
    };
    let ordinary = answers(with(false));
    assert_eq!(answers(with(true)), ordinary, "{name}");
    if let Ok((_, exact)) = &ordinary {
        // Factoring tries bags and kinds that no run has together. It may well give up.
        let factored = tuned(program.float(), Tuning { factoring: Some(true), ..with(true) });
        match factored.limits(Limits::new().work(1_000_000)).expectation() {
            Ok(mean) => {
                assert!((mean - to_f64(&exact.mean())).abs() <= 1e-9 * mean.abs(), "{name}")
            }
            Err(error) => {
                assert!(
                    matches!(error.kind(), ErrorKind::Limit | ErrorKind::Precision),
                    "{name}: {error}"
                )
            }
        }
    }
    let plan = tuned(program.exact(), with(true)).limits(Limits::new().work(1_000_000)).plan();
    let plan = plan.to_string();
    plan.contains("kept as a histogram") && !plan.contains("positions in an array matter")
}

#[test]
fn bags_change_nothing() {
    // By whether a statement spoils it, and whether it is a bag throughout.
    let mut counts = [[0; 2]; 2];
    for seed in seeds(400) {
        let recipe = recipe(seed);

        let is_bag = agree(&written(recipe), &format!("seed {seed}, {recipe:?}"));
        counts[usize::from(recipe.spoiler >= 0)][usize::from(is_bag)] += 1;
    }
    let [[missed, found], [spoilt, _]] = counts;
    assert!(found > 3 * missed && found.min(spoilt) > 100, "{counts:?}");
}

#[test]
fn reductions_over_bags_change_nothing() {
    let mut counts = [0; 2];
    for (length, form) in (2..=5).flat_map(|length| (0..22).map(move |form| (length, form))) {
        let is_bag = agree(&reduced(length, form), &format!("{length} elements, form {form}"));
        counts[usize::from(is_bag)] += 1;
    }
    assert!(counts[0] > 8 && counts[1] > 50, "ordinary and bags: {counts:?}");
}
