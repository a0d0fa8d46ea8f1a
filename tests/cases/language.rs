//! The rest of the language.

use pcfg::{ErrorKind, prob};

use crate::check::{FINITE, check};

#[test]
fn captured_numbers() {
    let start = 3_usize;
    let goal = 8_u8;
    let win = 0.4_f64;
    let program = prob! {
        let mut money = start;
        while money > 0 && money < goal {
            money += if flip(win) { 1 } else { -1 };
        }
        money == goal
    };
    check(&program, FINITE).mean("608/6305");
}

/// Russell and Norvig's umbrella world, tables and readings from the caller.
#[test]
fn captured_data() {
    let stays = [0.3, 0.7];
    let umbrella = [0.2, 0.9];
    let seen = vec![true, true];
    let program = prob! {
        let mut rain = flip(0.5);
        for &carried in &seen {
            rain = flip(stays[rain as usize]);
            observe(flip(umbrella[rain as usize]) == carried);
        }
        rain
    };
    check(&program, FINITE).evidence("703/2000").mean("621/703");
}

#[test]
fn captured_rows() {
    const MOVES: [[u32; 3]; 3] = [[0, 1, 1], [1, 0, 3], [2, 2, 0]];
    let days = 4;
    let program = prob! {
        let mut town = 0;
        for _ in 0..days { town = categorical(MOVES[town]); }
        town
    };
    check(&program, FINITE).probability(0, "9/32").probability(1, "5/16").probability(2, "13/32");
}

#[test]
fn rust_function() {
    fn damage(roll: i64, critical: bool) -> i64 {
        if critical { 2 * roll } else { roll }
    }
    let program = prob! {
        let attack = uniform(1..=20);
        if attack + 5 >= 15 { damage(uniform(1..=8), attack == 20) } else { 0 }
    };
    check(&program, FINITE).mean("27/10");
}

/// A coin whose bias is itself drawn.
#[test]
fn fraction_variables() {
    let program = prob! {
        let bias = uniform(0..=10) as f64 / 10.0;
        observe(binomial(5, bias) == 4);
        let tails = 1.0 - bias;
        flip(tails)
    };
    check(&program, FINITE).mean("577/1970");
}

#[test]
fn fraction_returned() {
    let program = prob! {
        let rate = match uniform(0..3) { 0 => 0.1, 1 => 0.25, _ => 1.0 / 3.0 };
        observe(flip(rate));
        rate
    };
    check(&program, FINITE).mean("661/2460");
}

#[test]
fn birthdays() {
    let days = 12;
    let people = 5;
    let program = prob! {
        let mut taken = [false; days];
        for _ in 0..people {
            let day = uniform(0..days);
            if taken[day] { return true; }
            taken[day] = true;
        }
        false
    };
    check(&program, FINITE).mean("89/144");
}

/// The swap-with-any shuffle is biased.
#[test]
fn shuffle() {
    let program = prob! {
        let mut cards = [0, 1, 2];
        for i in 0..cards.len() {
            let j = uniform(0..3);
            (cards[i], cards[j]) = (cards[j], cards[i]);
        }
        (cards[0], cards[1], cards[2])
    };
    check(&program, FINITE)
        .probability((0, 1, 2), "4/27")
        .probability((0, 2, 1), "5/27")
        .probability((2, 1, 0), "4/27");
}

/// Each call draws afresh; observe and return work inside a function.
#[test]
fn functions() {
    let program = prob! {
        fn roll_above(floor: i64) -> i64 {
            loop {
                let roll = uniform(1..=6);
                if roll > floor { return roll; }
            }
        }
        fn even(x: i64) -> i64 { observe(x % 2 == 0); x }
        even(roll_above(2)) + roll_above(4)
    };
    check(&program, FINITE).evidence("1/2").mean("21/2").variance("5/4");
}

#[test]
fn labelled_jumps() {
    let program = prob! {
        let mut score = 0;
        'game: for round in 0..3 {
            for _ in 0..2 {
                match uniform(1..=6) {
                    1 => break 'game,
                    2 | 3 => continue 'game,
                    4..=5 if round > 0 => score += 2,
                    _ => score += 1,
                }
            }
        }
        score
    };
    check(&program, FINITE).mean("153/64");
}

#[test]
fn loop_value() {
    let program = prob! {
        let door = uniform(0..3);
        let opened = loop {
            let pick = uniform(1..3);
            if pick != door { break pick; }
        };
        observe(opened == 2);
        door == 1
    };
    check(&program, FINITE).mean("2/3");
}

/// Left to right, and the right side of && only when needed; a variable is one drawn value.
#[test]
fn evaluation_order() {
    let program = prob! {
        let mut x = uniform(0..2);
        let y = x + { x = 10; x };
        let both = y == 11 && { observe(flip(1 / 2)); true };
        (y, both, x - x)
    };
    check(&program, FINITE)
        .evidence("3/4")
        .probability((10, false, 0), "2/3")
        .probability((11, true, 0), "1/3");
}

#[test]
fn shadowing() {
    let program = prob! {
        let x = uniform(1..=2);
        let y;
        { let x = x * 10; y = x; }
        let x = x == 1;
        (x, y)
    };
    check(&program, FINITE).probability((true, 10), "1/2").probability((false, 20), "1/2");
}

#[test]
fn integer_methods() {
    let program = prob! {
        let turn = 2 * uniform(0..2) - 1;
        let sum = uniform(1..=6) + uniform(1..=6);
        (turn.rem_euclid(4), sum.clamp(4, 10).pow(2) >> 4, turn.abs() ^ 3)
    };
    check(&program, FINITE).probability((3, 1, 2), "5/36").probability((1, 6, 2), "1/12");
}

#[test]
fn uniform_over_values() {
    let faces = [1, 1, 2, 3, 5, 8];
    let program = prob! {
        uniform(faces) * uniform([-1, 1, 1])
    };
    check(&program, FINITE).mean("10/9").probability(1, "2/9").probability(-8, "1/18");
}

#[test]
fn index_out_of_bounds() {
    let program = prob! {
        let slots = [1, 2, 3]; slots[uniform(0..=3)]
    };
    check(&program, FINITE).fails(ErrorKind::IndexOutOfBounds);
}

#[test]
fn captured_bad_probability() {
    let p = 9.5;
    let program = prob! {
        flip(p)
    };
    check(&program, FINITE).fails(ErrorKind::InvalidDistribution);
}

#[test]
fn no_data() {
    let readings: Vec<i64> = vec![];
    let program = prob! {
        let level = uniform(0..4);
        for &r in &readings { observe(binomial(level, 0.5) == r); }
        level
    };
    check(&program, FINITE).evidence("1").mean("3/2");
}

#[test]
fn the_sign_of_an_integer() {
    let sign = prob! { uniform(-2..=3).signum() };
    check(&sign, FINITE).probability(-1, "1/3").probability(0, "1/6").mean("1/6");
}
