//! A model means what Rust means, whether the runtime computes a step itself or calls it.

use pcfg::semantics::{self, Distribution, Store};
use pcfg::{ErrorKind, Program, Strategy, model, ratio};

/// `None` stands for a panic of a debug build. Each operand is drawn, so nothing is folded.
macro_rules! agree {
    ($ty:ty, $values:expr; $($out:ty: |$a:ident, $b:ident| $body:expr, $expected:expr;)*) => {$({
        #[model]
        fn apply(left: $ty, right: $ty) -> $out {
            let $a = uniform([left, left]);
            let $b = uniform([right, right]);
            $body
        }
        for $a in $values {
            for $b in $values {
                let expected: Option<$out> = $expected;
                let case = format!("{} on {} {} and {}", stringify!($body), stringify!($ty), $a, $b);
                match (apply($a, $b).exact().probability(expected.unwrap_or_default()), expected) {
                    (Ok(chance), Some(_)) => assert_eq!(chance, ratio(1, 1), "{case}"),
                    (Err(error), None) => assert!(
                        matches!(error.kind(), ErrorKind::Overflow | ErrorKind::DivisionByZero),
                        "{case}: {error}"
                    ),
                    (outcome, _) => panic!("{case}: {outcome:?}, not {expected:?}"),
                }
            }
        }
    })*};
}

macro_rules! integer_type {
    ($($name:ident: $ty:ty;)*) => {$(
        #[test]
        fn $name() {
            agree! { $ty, [<$ty>::MIN, !0, 0, 1, 7, 40, <$ty>::MAX / 2, <$ty>::MAX];
                $ty: |a, b| a + b, a.checked_add(b);
                $ty: |a, b| a - b, a.checked_sub(b);
                $ty: |a, b| a * b, a.checked_mul(b);
                $ty: |a, b| a / b, a.checked_div(b);
                $ty: |a, b| a % b, a.checked_rem(b);
                $ty: |a, b| a.rem_euclid(b), a.checked_rem_euclid(b);
                $ty: |a, b| a << b, u32::try_from(b).ok().and_then(|b| a.checked_shl(b));
                $ty: |a, b| a >> b, u32::try_from(b).ok().and_then(|b| a.checked_shr(b));
                $ty: |a, b| !a ^ b, Some(!a ^ b);
                $ty: |a, b| a.pow(b as u32 % 4), a.checked_pow(b as u32 % 4);
                ($ty, $ty, $ty): |a, b| (a.saturating_add(b), a.saturating_sub(b), a.saturating_mul(b)),
                    Some((a.saturating_add(b), a.saturating_sub(b), a.saturating_mul(b)));
                (u32, u128): |a, b| (a.count_ones(), a.abs_diff(b) as u128),
                    Some((a.count_ones(), a.abs_diff(b) as u128));
                (i8, u16, u64, i64): |a, b| (a as i8, a as u16, b as u64, b as i64),
                    Some((a as i8, a as u16, b as u64, b as i64));
            }
        }
    )*};
}

integer_type! {
    signed_bytes_are_rusts: i8;
    unsigned_words_are_rusts: u32;
    long_integers_are_rusts: i64;
    integers_beyond_i64_are_rusts: u64;
}

#[test]
fn a_float_saturates_when_it_is_cast() {
    #[model]
    fn cast() -> (u8, i8) {
        let x = uniform([-300.5, 2.9, 300.5]);
        (x as u8, x as i8)
    }
    for value in [(0, -128), (2, 2), (255, 127)] {
        assert_eq!(cast().exact().probability(value).unwrap(), ratio(1, 3));
    }
}

#[test]
fn a_float_may_be_infinite() {
    #[model]
    fn is_huge() -> bool {
        let rate = 1.0 / uniform([0.0, 2.0]);
        rate > 1e300
    }
    assert_eq!(is_huge().exact().probability(true).unwrap(), ratio(1, 2));
}

#[test]
fn an_indexed_vector_may_still_grow() {
    #[model]
    fn last() -> usize {
        let mut items = vec![1, 2];
        items[0] += uniform(0..2);
        if flip(0.25) {
            items.push(10);
        }
        items[0] + items[items.len() - 1]
    }
    assert_eq!(last().exact().expectation().unwrap(), ratio(11, 2));
    assert_eq!(semantics::normalized(&last()).unwrap(), ratio(11, 2));
}

#[test]
fn a_write_that_is_never_read_changes_no_other_branch() {
    #[model]
    #[allow(unused_assignments)]
    fn kept(is_first: bool) -> u32 {
        let mut x = 1;
        if flip(0.5) == is_first {
            x += 1;
            return 0;
        }
        x
    }
    assert_eq!(kept(true).exact().expectation().unwrap(), ratio(1, 2));
}

#[test]
fn code_that_no_run_reaches_is_not_run() {
    fn steps(mut n: u64) -> u32 {
        let mut steps = 0;
        while n != 1 {
            n /= 2;
            steps += u32::from(n > 0);
        }
        steps
    }
    #[model]
    fn guarded(n: u64) -> u32 {
        if n == 0 {
            return uniform(0..2);
        }
        let known = steps(n);
        known + uniform(0..2)
    }
    assert_eq!(guarded(0).exact().expectation().unwrap(), ratio(1, 2));
    assert_eq!(guarded(8).exact().expectation().unwrap(), ratio(7, 2));
}

#[test]
fn a_counter_of_a_short_type_overflows_unless_that_is_rare() {
    #[model]
    fn rounds(chance: f64) -> u8 {
        let mut rounds = 1;
        while !flip(chance) {
            rounds += 1;
        }
        rounds
    }
    assert_eq!(rounds(0.5).exact().expectation().unwrap(), ratio(2, 1));
    assert_eq!(rounds(0.01).exact().expectation().unwrap_err().kind(), ErrorKind::Overflow);
}

#[test]
fn an_unsigned_counter_cannot_fall_below_zero() {
    #[model]
    fn left() -> u32 {
        let mut stock = 3;
        while flip(0.5) {
            stock -= 1;
        }
        stock
    }
    assert_eq!(left().float().expectation().unwrap_err().kind(), ErrorKind::Overflow);
}

#[test]
#[allow(clippy::needless_range_loop)]
fn rust_that_touches_single_elements_still_factors() {
    fn bump(level: &mut u8) {
        *level = level.wrapping_add(1) % 3;
    }
    #[model]
    fn total() -> u32 {
        let mut levels = [0u8; 40];
        for i in 0..40 {
            levels[i] = uniform(0..2);
        }
        for i in 0..40 {
            bump(&mut levels[i]);
        }
        levels.iter().map(|&level| u32::from(level)).sum()
    }
    assert_eq!(total().exact().expectation().unwrap(), ratio(60, 1));
    assert_eq!(total().float().plan().strategy(), Strategy::Factored);
}

#[test]
fn a_panic_is_told_with_its_message_and_without_handles() {
    #[model]
    fn first() -> usize {
        let mut names = vec![String::from("a")];
        let count = uniform(0..2);
        names.truncate(count);
        names.first().expect("nobody is left").len()
    }
    let error = first().exact().posterior().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::FunctionPanicked);
    assert!(error.to_string().contains("nobody is left"), "{error}");
    assert!(!error.to_string().contains("names ="), "{error}");
}

#[test]
fn semantics_composes_over_stores_that_hold_handles() {
    #[model]
    fn word() -> usize {
        let mut text = String::new();
        text.push_str(if flip(0.25) { "aaa" } else { "b" });
        let mut parts = vec![text.clone(), String::from("c")];
        shuffle(&mut parts);
        observe(parts[0] != "b");
        parts[0].len()
    }
    fn from_start(program: &Program<usize>, to: pcfg::graph::NodeId) -> Distribution {
        let start = program.graph().start();
        semantics::omega(program, start, to, &Distribution::point(Store::new())).unwrap()
    }
    let program = word();
    let (graph, end) = (program.graph(), program.graph().end());
    let whole = from_start(&program, end);
    assert_eq!(whole.mass(), ratio(5, 8));
    for middle in graph.nodes().filter(|node| graph.postdominates(node.id(), graph.start())) {
        let first = from_start(&program, middle.id());
        assert_eq!(semantics::omega(&program, middle.id(), end, &first).unwrap(), whole);
    }
    assert_eq!(semantics::normalized(&program).unwrap(), ratio(7, 5));
    assert_eq!(program.exact().expectation().unwrap(), ratio(7, 5));
}
