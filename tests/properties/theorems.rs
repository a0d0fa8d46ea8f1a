//! The paper's lemmas and its adequacy theorem.

use fastrand::Rng;
use pcfg::graph::NodeId;
use pcfg::semantics::{Distribution, Store, h, omega, omega_k, transform, transform_k};
use pcfg::{BigRational, Program, ratio};

use crate::random::{self, Kind, seeds};

const OPEN: Kind =
    Kind { open: true, deterministic: false, faulty: false, counting: false, fuelled: false };

fn whole(program: &Program<i64>, start: &Distribution) -> Distribution {
    omega(program, program.graph().start(), program.graph().end(), start).unwrap()
}

fn is_below(lower: &Distribution, upper: &Distribution) -> bool {
    lower.iter().all(|(store, mass)| mass <= upper.at(store))
}

fn start_and_its_postdominators(program: &Program<i64>) -> Vec<NodeId> {
    let graph = program.graph();
    std::iter::successors(Some(graph.start()), |&node| {
        graph.node(node)?.first_proper_postdominator()
    })
    .collect()
}

#[test]
fn adequacy() {
    let mut lossy = 0;
    for seed in seeds(300) {
        let (program, after) = (random::program(seed, OPEN), random::expectation_function(seed));
        let start = random::distribution(&mut Rng::with_seed(seed));
        let end = whole(&program, &start);
        let backward: BigRational = start
            .iter()
            .map(|(store, mass)| transform(&program, &after, store).unwrap() * mass)
            .sum();
        let forward: BigRational = end.iter().map(|(store, mass)| after(store) * mass).sum();
        assert_eq!(backward, forward, "seed {seed}");
        lossy += usize::from(end.mass() < start.mass());
    }
    assert!(lossy > 50, "too few programs reject or diverge");
}

#[test]
fn adequacy_where_programs_are_mostly_jumps() {
    for seed in seeds(200) {
        let (program, after) = (random::jumping_program(seed), random::expectation_function(seed));
        let end = whole(&program, &Distribution::point(Store::new()));
        let forward: BigRational = end.iter().map(|(store, mass)| after(store) * mass).sum();
        assert_eq!(transform(&program, &after, &Store::new()).unwrap(), forward, "seed {seed}");
    }
}

#[test]
fn approximants_rise_and_stay_below_the_limit() {
    let mut strict = 0;
    for seed in seeds(150) {
        let (program, start) =
            (random::program(seed, OPEN), random::distribution(&mut Rng::with_seed(seed)));
        let (from, to) = (program.graph().start(), program.graph().end());
        let mut chain: Vec<_> =
            (0..4).map(|k| omega_k(&program, k, from, to, &start).unwrap()).collect();
        chain.push(whole(&program, &start));
        assert_eq!(chain[0], Distribution::new());
        assert!(chain.is_sorted_by(is_below), "seed {seed}");
        strict += usize::from(chain[3] != chain[4]);

        let store = random::store(&mut Rng::with_seed(seed));
        let iterates = (0..4)
            .map(|k| transform_k(&program, k, |_| ratio(1, 1), &store))
            .chain([transform(&program, |_| ratio(1, 1), &store)]);
        assert!(iterates.map(Result::unwrap).is_sorted(), "seed {seed}");
    }
    assert!(strict > 10, "too few programs loop");
}

#[test]
fn omega_is_a_fixed_point_of_h_and_h_steps_the_approximants() {
    for seed in seeds(100) {
        let (program, start) =
            (random::program(seed, OPEN), random::distribution(&mut Rng::with_seed(seed)));
        let (from, to) = (program.graph().start(), program.graph().end());
        assert_eq!(
            h(&program, |v, w, d| omega(&program, v, w, d), from, to, &start).unwrap(),
            whole(&program, &start),
            "seed {seed}"
        );
        assert_eq!(
            h(&program, |v, w, d| omega_k(&program, 2, v, w, d), from, to, &start),
            omega_k(&program, 3, from, to, &start),
            "seed {seed}"
        );
    }
}

#[test]
fn omega_is_additive_multiplicative_and_non_increasing() {
    for seed in seeds(150) {
        let (program, random) = (random::program(seed, OPEN), &mut Rng::with_seed(seed));
        let (first, second, factor) = (
            random::distribution(random),
            random::distribution(random),
            ratio(random.i64(0..9), 4),
        );
        let end = whole(&program, &first);
        assert_eq!(
            whole(&program, &(first.clone() + second.clone())),
            end.clone() + whole(&program, &second),
            "seed {seed}"
        );
        assert_eq!(whole(&program, &first.scale(&factor)), end.scale(&factor), "seed {seed}");
        assert!(end.mass() <= first.mass(), "seed {seed}");
    }
}

#[test]
fn omega_and_its_approximants_compose_along_postdominators() {
    for seed in seeds(150) {
        let (program, random) = (random::program(seed, OPEN), &mut Rng::with_seed(seed));
        let (nodes, start) = (start_and_its_postdominators(&program), random::distribution(random));
        let (from, via, to) =
            (nodes[0], nodes[random.usize(..nodes.len())], nodes[nodes.len() - 1]);
        let halfway = omega(&program, from, via, &start).unwrap();
        assert_eq!(
            omega(&program, via, to, &halfway).unwrap(),
            whole(&program, &start),
            "seed {seed}"
        );
        let halfway = omega_k(&program, 2, from, via, &start).unwrap();
        assert_eq!(
            omega_k(&program, 2, via, to, &halfway),
            omega_k(&program, 2, from, to, &start),
            "seed {seed}"
        );
    }
}

#[test]
fn a_deterministic_program_keeps_a_distribution_concentrated() {
    for seed in seeds(300) {
        let program = random::program(seed, Kind { deterministic: true, ..OPEN });
        let end = whole(&program, &Distribution::point(random::store(&mut Rng::with_seed(seed))));
        assert!(
            end.iter().all(|(_, mass)| mass == ratio(1, 1)) && end.iter().len() <= 1,
            "seed {seed}"
        );
    }
}
