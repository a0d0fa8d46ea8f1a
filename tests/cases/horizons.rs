//! Loops of very many rounds, and long tables of a counter.

use pcfg::prob;

use crate::check::{Ask, check};

const ROUNDED: &[Ask] = &[Ask::Float, Ask::Bounds(1e-9)];

#[test]
fn a_year_in_seconds() {
    let program = prob! {
        let mut failed = 0;
        for _ in 0..31_536_000 {
            if failed == 0 {
                if flip(2e-8) { failed = 1; }
            } else if flip(1e-5) {
                failed = 0;
            } else if flip(1e-8) {
                return true;
            }
        }
        false
    };
    check(&program, ROUNDED).mean(0.0006266440003381556);
}

#[test]
fn a_trillion_rare_switches() {
    let rounds = 1_000_000_000_000_i64;
    let program = prob! {
        let mut on = false;
        for _ in 1..=rounds { on ^= flip(1e-12); }
        on
    };
    let odd = (1.0 - (1e12 * (-2e-12_f64).ln_1p()).exp()) / 2.0;
    check(&program, ROUNDED).mean(odd);
}

#[test]
fn a_chain_that_mixes_at_once_is_exact_at_any_length() {
    let program = prob! {
        let mut face = 0;
        for _ in 0..1_000_000_000 { face = (face + uniform(0..3)) % 3; }
        face
    };
    check(&program, &[Ask::Exact, Ask::Float, Ask::Bounds(1e-9)]).mean("1");
}

#[test]
fn a_dense_chain_agrees_with_plain_products() {
    let row = |i: usize| (0..60).map(|j| (1 + (i * j + i + j) % 17) as f64).collect();
    let moves: Vec<Vec<f64>> = (0..60).map(row).collect();
    let program = prob! {
        let mut state = 53;
        for _ in 0..1000 { state = categorical(moves[state]); }
        state
    };
    let mut chances = [0.0; 60];
    chances[53] = 1.0;
    let totals: Vec<f64> = moves.iter().map(|row| row.iter().sum()).collect();
    for _ in 0..1000 {
        chances =
            std::array::from_fn(|j| (0..60).map(|i| chances[i] * moves[i][j] / totals[i]).sum());
    }
    let mean: f64 = chances.iter().zip(0..).map(|(chance, state)| chance * f64::from(state)).sum();
    check(&program, ROUNDED).mean(mean);
}

#[test]
fn table_of_a_counter() {
    let program = prob! {
        let (mut owned, mut packs) = (0, 0);
        while owned < 680 {
            let mut new = 0;
            for taken in 0..5 { new += flip((680 - owned - new) / (680 - taken)) as i64; }
            owned += new;
            packs += 1;
        }
        packs
    };
    check(&program, &[Ask::Float]).mean(963.16171977305).probability(1000, 0.00206002918096695);
}
