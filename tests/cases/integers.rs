//! A program that names another integer type than `i64` has the value that it has in Rust.
#![allow(clippy::all)]

use pcfg::{ErrorKind, Program, graph, prob, ratio};

use crate::replay::same_as_rust;

#[track_caller]
fn assert_mean(program: Program<i64>, numerator: i64, denominator: i64) {
    assert_eq!(program.exact().expectation().unwrap(), ratio(numerator, denominator));
}

#[test]
fn a_draw_has_the_type_that_it_meets() {
    assert_mean(
        prob! { let mut used = 0u32; used |= 1 << uniform(0..32); (!used).count_ones() },
        31,
        1,
    );
    assert_mean(prob! { let mask = 6u32; uniform(0..8) & !mask }, 1, 2);
    assert_mean(prob! { const N: u8 = 2; !uniform(0..N) }, 509, 2);
    assert_mean(graph! { 1: x = uniform(0..2u32) => 2; 2: x = !x << 1 => 3; 3: return !x; }, 2, 1);
}

#[test]
fn a_complement_wherever_it_is_used() {
    same_as_rust! {
        let x = uniform(0..4) as u32;
        let y = !x;
        let arm = match y { 0..=9 => 0_i64, 4294967295 => 1, _ => 2 };
        let mut halved = y;
        halved /= 2;
        let sums = ((y >> 30) as i64, (y % 7) as i64, (y - 5) as i64, y.min(9) as i64);
        (y as i64, y > x, y == 4294967294, arm, halved as i64, sums, [5_i64, 6][(y >> 31) as usize])
    }
}

#[test]
fn a_complement_through_tuples_arrays_and_branches() {
    same_as_rust! {
        const MASKS: [(u8, u16); 2] = [(!1, !1), (3, 4)];
        let (byte, .., word) = MASKS[uniform(0..2) as usize];
        let mut cells = [0, byte];
        cells[0] ^= !byte;
        let picked = if flip(0.5) { !word } else { loop { break word } };
        let (a, b);
        (a, b) = (!cells[0], 'b: { if flip(0.5) { break 'b !picked; } 1 });
        let mut sum = 0;
        for (i, cell) in cells.iter().enumerate() { sum += i as i64 + *cell as i64; }
        (a as i64, b as i64, sum, cells == [1, 254], cells < [200, 0])
    }
    let whole = prob! { (!0u32, [!1u32; 2]) };
    assert_eq!(*whole.exact().posterior().unwrap().mode(), (4294967295, [4294967294; 2]));
}

#[test]
fn shifts_lose_bits_and_signs_have_their_width() {
    same_as_rust! {
        const BYTE: u8 = 0xB7;
        const HIGH: u8 = 0xFF << 4;
        const SMALL: i8 = -77;
        const HUGE: i128 = -2;
        let n = uniform(0..8);
        let mut word = 0xF000_0001u32;
        word <<= n;
        let counts = ((SMALL << n).count_ones() as i64, HUGE.count_ones() as i64);
        ((BYTE << n << 1) as i64, (HIGH / 2) as i64, (SMALL << n) as i64, word as i64, counts)
    }
}

#[test]
fn the_bits_of_a_usize() {
    same_as_rust! {
        const WIDE: u128 = 5;
        let x = uniform(1..5) as usize;
        let (y, masks) = (!x, [!1usize, !2]);
        let bits = ((x & (y + 1)) as i64, (x & masks[1]) as i64, (y >> uniform(0..3)) as i64);
        (y.count_ones() as i64, y as i64, y > x, y < !2, bits, (!WIDE).count_ones() as i64)
    }
}

#[test]
fn a_value_that_does_not_fit_is_an_overflow() {
    let programs = [
        prob! { !(uniform(0..2) as usize) },
        prob! { !1usize % 10 },
        prob! { -1 as u32 },
        prob! { const BIG: i64 = 1 << 40; BIG as u32 },
    ];
    for program in programs {
        assert_eq!(program.exact().expectation().unwrap_err().kind(), ErrorKind::Overflow);
    }
}

#[test]
fn what_rust_would_refuse_or_panic_at_is_computed_in_i64() {
    assert_mean(prob! { const N: usize = 3; uniform(0..2) - N }, -5, 2);
    assert_mean(prob! { const N: usize = 3; !-N }, 2, 1);
    assert_mean(prob! { const N: u32 = 3; let x: i64 = 1; !(x + N) }, -5, 1);
    assert_mean(prob! { const N: u8 = 3; (N + 1000) << 1 }, 2006, 1);
    assert_mean(prob! { const N: u8 = 3; ((N - 5) << 1) + (N << 8) }, 764, 1);
}

#[test]
fn a_capture_of_another_type_mixes_types() {
    let (narrow, wide, untyped, list) = (1_u32, 1_i64 << 40, 1, vec![(true, 1_u32)]);
    assert_mean(prob! { !narrow }, -2, 1);
    assert_mean(prob! { (narrow | !1u32).count_ones() }, 32, 1);
    assert_mean(prob! { (untyped | !1u32).count_ones() }, 32, 1);
    assert_mean(prob! { (list[0].1 | !1u32).count_ones() }, 32, 1);
    assert_mean(prob! { (wide | !1u32).count_ones() }, 63, 1);
    assert_mean(prob! { wide & !1u32 }, 1 << 40, 1);
}
