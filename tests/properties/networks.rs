//! Random Bayesian networks, with packed indices renamed or not, and as tensors or as rows.

use pcfg::__private::{Tuning, tuned};
use pcfg::{Program, prob, to_f64};

use crate::engine::{inside, verdict};
use crate::random::{self, Kind, seeds};

/// Some have zeros, weights too far apart for a tensor, an index that is not one to one, or a row
/// that is missing or all zero.
fn network(seed: u64) -> Program<i64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let nodes = random.usize(3..9);
    let sizes: Vec<_> = (0..nodes).map(|_| random.usize(1..6)).collect();
    let (mut parents, mut tables, mut seen) = (Vec::new(), Vec::new(), Vec::new());
    let tiny = [1.0, 1.0, 1e-140, 1e-300][random.usize(..4)];
    for (node, &size) in sizes.iter().enumerate() {
        let own: Vec<_> = (0..random.usize(..4).min(node)).map(|_| random.usize(..node)).collect();
        let rows: usize = own.iter().map(|&parent| sizes[parent]).product();
        let mut row = |_| {
            let weight = |_| [0.0, 0.1, 0.25, 0.7, 3.0, tiny][random.usize(..6)];
            let mut weights: Vec<f64> = (0..size).map(weight).collect();
            if random.u8(..40) > 0 {
                weights[random.usize(..size)] = 0.5;
            }
            weights
        };
        let mut table: Vec<_> = (0..rows).map(&mut row).collect();
        if rows > 1 && random.u8(..30) == 0 {
            table.pop();
        }
        tables.push(table);
        parents.push(own);
        seen.push(if random.u8(..4) == 0 { random.i64(0..size as i64) } else { -1 });
    }
    let strides: Vec<_> =
        sizes.iter().map(|&size| size - usize::from(seed.is_multiple_of(5))).collect();
    let (first, second) = (random.usize(..nodes), random.usize(..nodes));
    prob! {
        let mut value = [0; nodes];
        for node in 0..nodes {
            let mut row = 0;
            for parent in parents[node] { row = row * strides[parent] + value[parent]; }
            value[node] = categorical(tables[node][row]);
            if seen[node] >= 0 { observe(value[node] == seen[node]); }
        }
        5 * value[first] + value[second]
    }
}

/// Gives whether there is an answer.
fn agrees_with_one_table(program: &Program<i64>, seed: u64) -> bool {
    let plain = Tuning { factoring: Some(false), ..Tuning::default() };
    let truth = verdict(tuned(program.exact(), plain).posterior());
    for bits in 0..4 {
        let (renaming, tensors) = (Some(bits & 1 == 0), Some(bits & 2 == 0));
        let tuning = Tuning { factoring: Some(true), renaming, tensors, ..Tuning::default() };
        assert_eq!(verdict(tuned(program.exact(), tuning).posterior()), truth, "seed {seed}");
        let float = verdict(tuned(program.float(), tuning).posterior());
        let (Ok(truth), Ok(float)) = (&truth, &float) else {
            assert_eq!(float.err(), truth.as_ref().err().copied(), "seed {seed}");
            continue;
        };
        for (value, chance) in truth.iter() {
            let error = (float.probability(value) - to_f64(chance)).abs();
            assert!(error <= 1e-9 * to_f64(chance) + f64::MIN_POSITIVE, "seed {seed}");
        }
        let query = tuned(program.bounds(1e-9), tuning);
        assert!(inside(&truth.mean(), &query.expectation().unwrap()), "seed {seed}");
        let evidence = query.masses().unwrap().evidence;
        assert!(inside(&truth.masses().evidence, &evidence), "seed {seed}");
    }
    truth.is_ok()
}

#[test]
fn networks_have_the_same_answers_in_every_form() {
    let (mut dense, mut sparse, mut refused) = (0, 0, 0);
    for seed in seeds(300) {
        let program = network(seed);
        if !agrees_with_one_table(&program, seed) {
            refused += 1;
            continue;
        }
        let tuning = Tuning { factoring: Some(true), ..Tuning::default() };
        let plan = tuned(program.float(), tuning).plan().to_string();
        *if plan.contains("dense arrays") { &mut dense } else { &mut sparse } += 1;
    }
    assert!(dense > 50 && sparse > 20 && refused > 20, "{dense}, {sparse} and {refused}");
}

#[test]
fn other_programs_have_the_same_answers_in_every_form() {
    let program = |seed| random::program(seed, Kind { faulty: seed % 4 == 0, ..Kind::default() });
    let answered = seeds(200).filter(|&seed| agrees_with_one_table(&program(seed), seed)).count();
    assert!(answered > 50, "only {answered} programs answer");
}
