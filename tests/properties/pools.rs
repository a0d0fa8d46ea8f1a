//! Going through a sorted pool face by face changes no answer, no loss and no fault.

use fastrand::Rng;
use pcfg::__private::{Tuning, tuned};
use pcfg::{Program, prob, to_f64};

use crate::engine::verdict;
use crate::random::seeds;

/// A die, perhaps a statement that spoils the pool, and a way to read it.
fn program(random: &mut Rng) -> Program<i64> {
    let (die, spoil, read) = (random.i64(0..10), random.i64(0..34), random.i64(0..15));
    // The die reads a variable, which changes between the sort and the readers.
    let change = random.i64(0..10);
    let die = if change < 3 { 0 } else { die };
    let (count, rounds, turn) = (random.i64(2..5), random.i64(1..3), random.i64(0..3));
    let (a, b, low) = (random.i64(0..count), random.i64(0..count), random.i64(-1..2));
    // Dice that add to the old ones would grow without end.
    let is_solved = count < 4 && ![6, 8].contains(&spoil) && random.u8(0..5) == 0;
    prob! {
        let mut score = 0;
        let mut sides = uniform(2..=3);
        let mut dice = [1; count];
        let mut round = 0;
        while round < rounds {
            let mut last = 0;
            let filled = if spoil == 0 { count - 1 } else { count };
            for i in 0..filled {
                let mut roll = uniform(low..low + 3);
                if die == 0 { roll = uniform(0..sides); }
                if die == 1 { observe(roll != 1); }
                if die == 2 && roll == 1 { while flip(0.5) { roll = 1 - roll; } }
                if die == 3 && roll == 0 && flip(0.25) { loop {} }
                if die == 4 { roll = 2 / roll; }
                if die == 5 { for _ in 0..2 { roll += binomial(1, 0.3); } }
                if die == 6 { observe(roll < sides - 2); }
                if spoil == 1 { roll += i; }
                if spoil == 2 { roll = roll.max(last); last = roll; }
                if spoil == 3 { score += roll; }
                if spoil == 4 && roll == 1 { break; }
                if spoil == 5 && roll == 1 { continue; }
                if spoil == 6 { roll += dice[i]; }
                if spoil == 7 { observe(roll != i); }
                if spoil == 8 { roll += dice[0]; }
                if spoil == 9 { dice[i / 2] = roll; } else { dice[i] = roll; }
                if die == 7 && dice[i] == 1 { dice[i] = uniform(0..3); }
                if spoil == 10 || change == 2 { last = roll; }
            }
            if spoil == 10 { score += last; }
            if spoil == 11 { score += dice[a]; }
            if spoil == 12 { dice[a] = 2; }
            if spoil == 13 { sides = 5 - sides; }
            if spoil == 14 { for _ in 0..2 { let mut copy = dice; copy.sort(); score += copy[a] * score; } }
            if spoil != 15 { dice.sort(); } else if flip(0.5) { dice.sort(); }
            if turn == 0 { dice.reverse(); }
            if change == 0 { sides = 5 - sides; }
            if change == 1 { sides = if dice[a] == 1 { 2 } else { 3 }; }
            if change == 2 { sides = if last == 1 { 2 } else { 3 }; }
            if read == 0 { score += dice[a] - 2 * dice[b]; }
            if read == 1 { for value in dice { score = 3 * score + value; } }
            if read == 2 { for value in dice.iter().rev() { if value > 0 { score += value; } } }
            if read == 3 { score += dice[uniform(0..count)]; }
            if read == 4 { observe(dice[a] > 0); score += dice[b]; }
            if read == 5 { score += dice[0] * 2 + 6 / dice[a] + dice[b] * dice[1] + dice[count - 1]; }
            if read == 6 { for value in dice { if value == 1 { break; } score += uniform(0..2); } }
            if read == 7 { for i in 1..count { if dice[i] == dice[i - 1] && flip(0.5) { score += i; } } }
            if read == 8 { if dice[a] == 1 { return score; } score += dice[b]; }
            if read == 9 && dice[a] != 0 && 4 / dice[a] + dice[b] > 3 { score += 1; }
            if read == 10 {
                let mut other = [0; 2];
                for i in 0..2 { other[i] = uniform(0..3); }
                other.sort();
                for i in 0..2 { if dice[i] > other[i] { score += 1 + i; } }
            }
            if read == 13 { score += (dice[a] + dice[b]) + (dice[1] + (sides + dice[0])).min(dice[a].min(3)); }
            if read == 14 { for value in dice { score += value; } }
            if read == 11 { let old = dice[a]; dice[a] = sides; score += old * dice[b]; }
            if !is_solved { round += 1; } else if flip(0.5) { round += 1; } else { score %= 2; }
        }
        if read == 12 { score += 5 * dice[a] + dice[b]; }
        score
    }
}

#[test]
fn a_pool_keeps_its_answers() {
    let mut counts = [0; 2];
    for seed in seeds(150) {
        let program = program(&mut Rng::with_seed(seed));
        let listed = Tuning { pools: Some(false), ..Tuning::default() };
        let pooled = Tuning {
            pools: Some(true),
            factoring: (seed % 3 == 0).then_some(true),
            slicing: (seed % 7 == 0).then_some(false),
            kernels: (seed % 5 == 0).then_some(true),
            ..Tuning::default()
        };
        let [expected, found] = [listed, pooled].map(|tuning| {
            let query = tuned(program.exact(), tuning);
            (verdict(query.expectation()), verdict(query.masses()), verdict(query.posterior()))
        });
        assert_eq!(found, expected, "seed {seed}");
        if let Ok(mean) = expected.0.map(|mean| to_f64(&mean)) {
            let float = tuned(program.float(), pooled).expectation().unwrap();
            assert!((float - mean).abs() <= 1e-9 * mean.abs().max(1.0), "seed {seed}");
        }
        let plan = tuned(program.exact(), pooled).plan().to_string();
        counts[usize::from(plan.contains("a sorted pool"))] += 1;
    }
    assert!(counts.iter().all(|&count| count > 40), "listed and pooled: {counts:?}");
}
