use dashu_ratio::RBig;
use fastrand::Rng;

use super::modular::PRIMES;
use super::{Chain, Components, Shortcuts, Solve, absorb};
use crate::limits::{Limits, Meter};
use crate::number::{Float, Ratio, nearest};

type Rows = Vec<Vec<(usize, RBig)>>;

/// The first two states keep what they get.
fn random_rows(random: &mut Rng, states: usize, degree: usize) -> Rows {
    let row = |state| {
        let count = if state < 2 { 0 } else { random.usize(1..=degree) };
        let edges: Vec<_> =
            (0..count).map(|_| (random.usize(..states), random.u64(1..9))).collect();
        let total = RBig::from(edges.iter().map(|edge| edge.1).sum::<u64>());
        edges.into_iter().map(|(target, weight)| (target, RBig::from(weight) / &total)).collect()
    };
    (0..states).map(row).collect()
}

/// What reaches each of the first two states from the last, and what is trapped.
fn absorbed<N: Solve>(rows: &Rows) -> [N; 3] {
    let mut chain = Chain { rows: Vec::new(), targets: Vec::new(), weights: Vec::new() };
    for row in rows {
        let start = chain.targets.len() as u32;
        chain.targets.extend(row.iter().map(|edge| edge.0 as u32));
        chain.weights.extend(row.iter().map(|edge| N::from_fraction(&edge.1)));
        chain.rows.push(start..chain.targets.len() as u32);
    }
    let mut layers = [vec![N::zero(); rows.len()]];
    layers[0][rows.len() - 1] = N::one();
    let meter = &mut Meter::new(Limits::new(), None);
    let trapped =
        absorb(&chain, &Components::of(&chain), &mut layers, |_| &[], Shortcuts::default(), meter)
            .unwrap()
            .trapped;
    [layers[0][0].clone(), layers[0][1].clone(), trapped]
}

/// Dense state elimination on fractions, with an extra row for the start.
fn plainly(rows: &Rows) -> [RBig; 3] {
    let size = rows.len();
    let mut matrix = vec![vec![RBig::ZERO; size]; size + 1];
    for (from, row) in rows.iter().enumerate() {
        row.iter().for_each(|(to, chance)| matrix[from][*to] += chance);
    }
    matrix[size][size - 1] = RBig::ONE;
    for pivot in 2..size {
        let mut row = matrix[pivot].clone();
        let leaving = RBig::ONE - std::mem::take(&mut row[pivot]);
        for later in &mut matrix[pivot + 1..] {
            let entering = std::mem::take(&mut later[pivot]);
            if !leaving.is_zero() {
                later
                    .iter_mut()
                    .zip(&row)
                    .for_each(|(cell, share)| *cell += &entering * share / &leaving);
            }
        }
    }
    let (first, second) = (matrix[size][0].clone(), matrix[size][1].clone());
    let trapped = RBig::ONE - &first - &second;
    [first, second, trapped]
}

fn assert_encloses(floats: [Float; 3], exact: [RBig; 3], seed: u64) {
    for (float, exact) in floats.into_iter().zip(exact) {
        let within = float.interval().contains(nearest(&exact));
        assert!(within && float.relative_error() < 1e-10, "seed {seed}: {float:?} is not {exact}");
    }
}

#[test]
fn both_solvers_agree_with_plain_elimination() {
    let mut trapping = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (states, degree) = (random.usize(3..30), random.usize(2..5));
        let rows = random_rows(random, states, degree);
        let expected = plainly(&rows);
        trapping += usize::from(!expected[2].is_zero());
        assert_eq!(
            absorbed::<Ratio>(&rows).map(|mass| mass.to_fraction()),
            expected,
            "seed {seed}"
        );
        assert_encloses(absorbed(&rows), expected, seed);
    }
    assert!(trapping > 10, "only {trapping} chains trap mass");
}

#[test]
fn iteration_on_dense_rows_agrees_with_lifting() {
    for seed in 0..3 {
        let random = &mut Rng::with_seed(seed);
        let mut rows = random_rows(random, 260, 40);
        // A quick way out lets the iteration finish.
        for row in &mut rows[2..] {
            row.iter_mut().for_each(|edge| edge.1 /= RBig::from(2));
            row.push((random.usize(..2), RBig::ONE / RBig::from(2)));
        }
        assert_encloses(
            absorbed(&rows),
            absorbed::<Ratio>(&rows).map(|mass| mass.to_fraction()),
            seed,
        );
    }
}

#[test]
fn a_pivot_that_vanishes_modulo_one_prime_is_solved_with_another() {
    let share = |part: u64| RBig::from(part) / RBig::from(PRIMES[0]);
    let row = |other| vec![(0, share(1)), (1, share(2)), (other, share(PRIMES[0] - 3))];
    let rows = vec![Vec::new(), Vec::new(), row(3), row(2)];
    assert_eq!(absorbed::<Ratio>(&rows).map(|mass| mass.to_fraction()), plainly(&rows));
}

/// Miller and Rabin's test, which these bases make certain below 2^64.
#[test]
fn the_moduli_are_prime() {
    for prime in PRIMES.map(u128::from) {
        let twos = (prime - 1).trailing_zeros();
        for base in [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37] {
            let odd_power = (0..64).rev().fold(1, |power, bit| {
                power * power % prime * if (prime - 1) >> twos >> bit & 1 == 1 { base } else { 1 }
                    % prime
            });
            let mut squares =
                std::iter::successors(Some(odd_power), |power| Some(power * power % prime));
            assert!(
                odd_power == 1
                    || squares.by_ref().take(twos as usize).any(|power| power == prime - 1)
            );
        }
    }
}
