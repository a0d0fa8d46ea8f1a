//! Drawing in blocks, and dropping negligible rows, against doing neither.

use pcfg::__private::{Tuning, tuned};

use crate::engine::{three, verdict};
use crate::random::{self, Kind, seeds};

#[test]
fn blocks_change_nothing() {
    let mut in_blocks = 0;
    for seed in seeds(400) {
        let counting = seed % 3 == 0;
        let kind = Kind { faulty: seed % 2 == 0, counting, fuelled: counting, ..Kind::default() };
        let program = random::program(seed, kind);
        let query = |blocks| {
            let tuning =
                Tuning { blocks: Some(blocks), factoring: Some(false), ..Tuning::default() };
            tuned(program.exact(), tuning)
        };
        let answers = |blocks| {
            let query = query(blocks);
            (verdict(query.posterior()), verdict(query.masses()), verdict(query.variance()))
        };
        assert_eq!(answers(true), answers(false), "seed {seed}");
        in_blocks += usize::from(query(true).plan().to_string().contains("a block of rows"));
    }
    assert!((8..380).contains(&in_blocks), "{in_blocks} programs draw in blocks");
}

/// Some components are impossible or fault for some rows, and sometimes the component lives on.
#[test]
fn mixtures_change_nothing() {
    let (mut mixed, mut faults) = (0, 0);
    for seed in 0..120 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let readings: Vec<_> = (0..rng.usize(1..4)).map(|_| rng.i64(0..3)).collect();
        let (scale, pole, keeps) = (rng.i64(3..6), rng.i64(-4..4), seed % 4 == 0);
        let program = pcfg::prob! {
            let rates = [uniform(0..4), uniform(0..4), uniform(1..3)];
            let mut last = 0;
            for reading in readings {
                let pick = uniform(0..3);
                let rate = if pick == 2 { (6 / (rates[0] - pole)) as i64 } else { rates[pick] };
                observe(binomial(2, rate.abs().min(3) / scale) == reading);
                if keeps { last = pick; }
            }
            (rates, last)
        };
        let query = |blocks| {
            let tuning =
                Tuning { blocks: Some(blocks), factoring: Some(false), ..Tuning::default() };
            tuned(program.exact(), tuning)
        };
        let answers =
            |blocks| (verdict(query(blocks).posterior()), verdict(query(blocks).masses()));
        assert_eq!(answers(true), answers(false), "seed {seed}");
        mixed += usize::from(query(true).plan().to_string().contains("a mixture"));
        faults += usize::from(answers(true).0.is_err());
    }
    assert!(mixed > 30 && mixed < 100 && faults > 20, "{mixed} mixed, {faults} fault");
}

/// Two unbounded rates, and readings that each come from one of them.
#[test]
fn trimmed_bounds_hold_and_floats_keep_their_digits() {
    let mut trimmed = 0;
    for seed in 0..24 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (chance, most) = (rng.i64(4..9), if seed % 4 == 0 { 2 } else { 1000 });
        let readings: Vec<_> = (0..rng.usize(1..6)).map(|_| rng.bool()).collect();
        let program = pcfg::prob! {
            let a = if most == 2 { uniform(0..=2) } else { geometric(chance / 10) };
            let b = if most == 2 { uniform(0..=2) } else { geometric(chance / 10) };
            for reading in readings {
                let rate = if flip(0.5) { a } else { b };
                observe(flip(1 / (2 + rate)) == reading);
            }
            a.min(3)
        };
        // The same sum, term by term.
        let prior = |k: i32| match most {
            2 => f64::from(k <= 2) / 3.0,
            _ => chance as f64 / 10.0 * (1.0 - chance as f64 / 10.0).powi(k),
        };
        let (mut evidence, mut zero) = (0.0, 0.0);
        for (a, b) in (0..120).flat_map(|a| (0..120).map(move |b| (a, b))) {
            let yes = 0.5 / f64::from(2 + a) + 0.5 / f64::from(2 + b);
            let each = readings.iter().map(|&reading| if reading { yes } else { 1.0 - yes });
            let weight = prior(a) * prior(b) * each.product::<f64>();
            evidence += weight;
            zero += if a == 0 { weight } else { 0.0 };
        }
        for trimming in [true, false] {
            let tuning =
                Tuning { trimming: Some(trimming), factoring: Some(false), ..Tuning::default() };
            let query = tuned(program.float(), tuning);
            let float = query.probability(0).unwrap();
            assert!((float * evidence / zero - 1.0).abs() < 1e-9, "seed {seed}");
            let shallow = tuned(program.bounds(1e-9), Tuning { frontier: Some(6.0), ..tuning });
            let bounds = three(&shallow.masses().unwrap());
            assert!(
                bounds[0].lo() <= evidence + 1e-12 && evidence <= bounds[0].hi() + 1e-12,
                "seed {seed}"
            );
            trimmed += usize::from(query.plan().to_string().contains("negligible"));
        }
    }
    assert!((12..=18).contains(&trimmed), "{trimmed} programs were trimmed");
}
