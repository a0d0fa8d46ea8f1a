//! Programs whose tables would be huge if their code were run as it is written.

use pcfg::{ErrorKind, prob};

use crate::check::{ENGINE, SUMMARIES, check};

#[test]
fn a_million_dice() {
    let program = prob! {
        let mut sum = 0;
        for _ in 0..1_000_000 { sum += uniform(1..=6); }
        sum
    };
    check(&program, SUMMARIES).mean("3500000").variance("8750000/3");
}

#[test]
fn statistics_nobody_reads() {
    let program = prob! {
        let (mut in_a_row, mut sent, mut lost) = (0, 0, 0);
        for _ in 0..300 {
            if flip(0.9) { in_a_row = 0; sent += 1; } else { in_a_row += 1; lost += 1; }
        }
        in_a_row
    };
    check(&program, SUMMARIES).mean(1.0 / 9.0);
    assert!(program.float().plan().largest_table().unwrap().0 < 1000);
}

#[test]
fn an_unread_tally_still_overflows() {
    let program = prob! {
        let mut total = 0;
        for _ in 0..16 { for _ in 0..16 { total += 1 << 55; } }
        flip(0.5)
    };
    check(&program, ENGINE).fails(ErrorKind::Overflow);
}

/// The Crowds protocol, at the largest size of the PRISM suite.
#[test]
fn elements_nobody_reads() {
    let (runs, crowd) = (6, 20);
    let program = prob! {
        let mut seen = [0; crowd];
        for _ in 0..runs {
            let mut last = 0;
            loop {
                if flip(0.091) { seen[last] += 1; break; }
                last = uniform(0..crowd);
                if !flip(0.8) { break; }
            }
        }
        seen[0] > 1
    };
    check(&program, ENGINE)
        .mean("2424588943513688408580233534610158569961/20125016430285324800000000000000000000000");
}

#[test]
fn modulo_bias() {
    let program = prob! { uniform(0..=4_294_967_295) % 1000 };
    check(&program, ENGINE)
        .probability(295, "536871/536870912")
        .probability(296, "4294967/4294967296");
}

#[test]
fn hash_collision() {
    let program = prob! {
        for stored in 0..69_791 {
            if uniform(0..=4_294_967_295) < stored { return true; }
        }
        false
    };
    check(&program, &[crate::check::Ask::Float]).mean(0.43279177132131574);
}

#[test]
fn two_timestamps() {
    let program = prob! { uniform(0..100_000) < uniform(0..100_000) };
    check(&program, ENGINE).mean("99999/200000");
}

#[pcfg::model]
fn arrives_first() -> bool {
    let ours: u32 = uniform(0..=u32::MAX);
    let theirs: u32 = uniform(0..=u32::MAX);
    ours < theirs
}

#[pcfg::model]
fn bucket() -> u32 {
    let hash: u32 = uniform(0..=u32::MAX);
    hash % 1000
}

#[pcfg::model]
fn many_dice() -> u32 {
    let mut sum = 0;
    for _ in 0..1_000_000 {
        sum += uniform(1..=6);
    }
    sum
}

#[pcfg::model]
fn counts_in_a_byte(rounds: u32) -> bool {
    let mut total: u8 = 0;
    for _ in 0..rounds {
        total += flip(0.5) as u8;
    }
    flip(0.5)
}

#[test]
fn an_unread_byte_overflows_in_round_256() {
    check(&counts_in_a_byte(255), ENGINE).mean("1/2");
    check(&counts_in_a_byte(256), ENGINE).fails(ErrorKind::Overflow);
}

#[test]
fn wide_draws_in_models() {
    check(&arrives_first(), ENGINE).mean("4294967295/8589934592");
    check(&bucket(), ENGINE).probability(295, "536871/536870912");
}

#[test]
fn a_long_sum_in_a_model() {
    check(&many_dice(), SUMMARIES).mean("3500000").variance("8750000/3");
}
