//! Sorted arrays of independent, equal draws, most of them far too long to list.

use std::cmp::Reverse;

use pcfg::{ErrorKind, Outcome, Program, prob};

use crate::check::{Ask, ENGINE, FINITE, check};

const MEANS: &[Ask] = &[Ask::ExactSummary, Ask::FloatSummary];

#[track_caller]
fn pooled<T: Outcome>(program: Program<T>) -> Program<T> {
    let plan = program.float().plan().to_string();
    assert!(plan.contains("a sorted pool"), "{plan}");
    program
}

/// The mean of one rank of `dice` dice, where `above(v)` is the chance that a die exceeds `v`.
/// The `place`th highest exceeds `v` if at least `place` dice do.
fn mean_of_place(dice: i32, place: i32, above: impl Fn(i32) -> f64) -> f64 {
    let ways = |k: i32| (0..k).map(|j| f64::from(dice - j) / f64::from(j + 1)).product::<f64>();
    let at_least = |p: f64| {
        (place..=dice).map(|k| ways(k) * p.powi(k) * (1.0 - p).powi(dice - k)).sum::<f64>()
    };
    (0..300).map(|value| at_least(above(value))).sum()
}

fn fair(sides: i32) -> impl Fn(i32) -> f64 {
    move |value| f64::from((sides - value).max(0)) / f64::from(sides)
}

#[test]
fn the_ten_highest_of_a_hundred() {
    #[pcfg::model]
    fn kept(rolled: usize, keep: usize) -> u32 {
        let mut dice: Vec<u32> = (0..rolled).map(|_| uniform(1..=20)).collect();
        dice.sort();
        dice.iter().rev().take(keep).sum()
    }
    let mean: f64 = (1..=10).map(|place| mean_of_place(100, place, fair(20))).sum();
    check(&kept(100, 10), MEANS).mean(mean).mean(193.690_200_698_505_72);
}

#[test]
fn roll_ten_keep_five() {
    #[pcfg::model]
    fn kept(rolled: usize, keep: usize) -> u32 {
        fn exploding() -> u32 {
            let mut total = 0;
            loop {
                let roll = uniform(1..=10);
                total += roll;
                if roll < 10 {
                    return total;
                }
            }
        }
        let mut dice: Vec<u32> = (0..rolled).map(|_| exploding()).collect();
        dice.sort_unstable();
        dice.iter().rev().take(keep).sum()
    }
    check(&kept(10, 5), &[Ask::FloatSummary]).mean(44.891_096_871_9);
}

#[test]
fn every_way_to_fill_and_to_sort() {
    #[pcfg::model]
    fn pushed() -> u32 {
        let mut dice = Vec::new();
        for _ in 0..21 {
            dice.push(uniform(1..=6u32));
        }
        dice.sort_by(|a, b| b.cmp(a));
        dice[2]
    }
    #[pcfg::model]
    fn borrowed() -> u32 {
        let mut dice = [0; 21];
        for die in dice.iter_mut() {
            *die = uniform(1..=6);
        }
        dice.sort_by_key(|&die| Reverse(die));
        dice[2]
    }
    #[pcfg::model]
    fn sampled() -> i64 {
        let mut dice: [i64; 21] = std::array::from_fn(|_| d6().sample());
        dice.sort();
        dice.reverse();
        dice[2]
    }
    fn d6() -> Program<i64> {
        prob! { uniform(1..=6) }
    }
    let mean = mean_of_place(21, 3, fair(6));
    check(&pooled(pushed()), MEANS).mean(mean);
    check(&pooled(borrowed()), MEANS).mean(mean);
    check(&pooled(sampled()), MEANS).mean(mean);
}

#[test]
fn a_loop_over_the_sorted_dice_in_an_outer_loop() {
    let program = prob! {
        let mut total = 0;
        for _ in 0..3 {
            let mut dice = [0; 14];
            for i in 0..14 { dice[i] = uniform(1..=6); }
            dice.sort();
            for (rank, die) in dice.iter().enumerate() {
                if rank > 0 { total += die; }
            }
        }
        total
    };
    check(&pooled(program), MEANS).mean(3.0 * (49.0 - mean_of_place(14, 14, fair(6))));
}

/// The median of three fair dice is symmetric about their mean.
#[test]
fn a_die_keeps_the_inputs_that_it_had_when_thrown() {
    let once = prob! {
        let mut sides = uniform(1..=2);
        let mut dice = [0; 3];
        for i in 0..3 { dice[i] = uniform(1..=sides); }
        dice.sort();
        sides += 10;
        dice[1] + sides
    };
    check(&pooled(once), MEANS).mean("51/4");
    let twice = prob! {
        let (mut sides, mut total) = (2, 0);
        for _ in 0..2 {
            let mut dice = [0; 3];
            for i in 0..3 { dice[i] = uniform(1..=sides); }
            dice.sort();
            sides += 1;
            total += dice[1];
        }
        total
    };
    check(&pooled(twice), MEANS).mean("7/2");
}

/// The last die of the first throw says how many sides the second has: 1 or 3.
#[test]
fn a_die_that_shapes_the_next_throw_is_not_forgotten() {
    let program = prob! {
        let (mut sides, mut last, mut product) = (2, 0, 1);
        for _ in 0..2 {
            let mut dice = [0; 3];
            for i in 0..3 { last = uniform(1..=sides); dice[i] = last; }
            dice.sort();
            product *= dice[1];
            sides = 2 * last - 1;
        }
        product
    };
    check(&program, MEANS).mean("19/8");
}

#[test]
fn a_pool_adds_to_a_counter() {
    let program = prob! {
        let mut total = 0;
        while flip(0.75) {
            let mut dice = [0; 12];
            for i in 0..12 { dice[i] = uniform(1..=6); }
            dice.sort();
            total += dice[5];
            total += dice[11];
        }
        total
    };
    let round = mean_of_place(12, 7, fair(6)) + mean_of_place(12, 1, fair(6));
    check(&pooled(program), MEANS).mean(3.0 * round);
}

#[test]
fn a_round_of_risk() {
    let program = prob! {
        let (mut attack, mut defence) = ([0; 3], [0; 2]);
        for i in 0..3 { attack[i] = uniform(1..=6); }
        for i in 0..2 { defence[i] = uniform(1..=6); }
        attack.sort_by(|a, b| b.cmp(a));
        defence.sort_by(|a, b| b.cmp(a));
        let mut wins = 0;
        for i in 0..2 { if attack[i] > defence[i] { wins += 1; } }
        wins
    };
    check(&pooled(program), ENGINE).probability(2, "2890/7776").probability(0, "2275/7776");
}

#[test]
fn a_sum_of_ranks_overflows_only_where_it_can() {
    #[pcfg::model]
    fn best(keep: usize) -> u8 {
        let mut dice = [0; 15].map(|_| uniform(49..=51u8));
        dice.sort();
        dice[15 - keep..].iter().sum()
    }
    let mean: f64 = (1..=5).map(|place| 48.0 + mean_of_place(15, place, fair(3))).sum();
    check(&pooled(best(5)), MEANS).mean(mean);
    check(&best(6), MEANS).fails(ErrorKind::Overflow);
}

#[test]
fn the_whole_array() {
    let program = prob! {
        let mut coins = [false; 30];
        for i in 0..30 { coins[i] = flip(0.5); }
        coins.sort();
        coins
    };
    let one_head: [bool; 30] = std::array::from_fn(|rank| rank == 29);
    check(&pooled(program), ENGINE).probability(one_head, "30/1073741824");
}

#[test]
fn a_die_with_infinitely_many_faces() {
    let program = prob! {
        let mut counts = [0; 12];
        for i in 0..12 { counts[i] = poisson(2); }
        counts.sort();
        counts[11] <= 1
    };
    let chance = (3.0 * (-2.0_f64).exp()).powi(12);
    check(&program, &[Ask::Float, Ask::Bounds(1e-9)]).probability(true, chance);
    check(&program, &[Ask::Exact]).fails(ErrorKind::NotExact);
}

#[test]
fn other_arrays_are_sorted_too() {
    let program = prob! {
        let mut pairs = [(uniform(0..2), true), (1, false), (0, true)];
        pairs.sort_unstable();
        pairs.reverse();
        pairs[0].1
    };
    check(&program, FINITE).probability(true, "1/2");
    let share = program.simulate(2000, 1).unwrap().probability(true).value();
    assert!((share - 0.5).abs() < 0.05, "{share}");
}
