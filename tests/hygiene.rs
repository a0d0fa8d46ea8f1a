//! Names that another procedural macro writes mean what they mean to rustc.
#![deny(meta_variable_misuse)]
#![allow(unused_variables, unused_labels, unreachable_code, clippy::all)]

use pcfg::{graph, prob, ratio};
use splice::splice;

/// The block has the expected value both as plain Rust and as a program.
macro_rules! both_give {
    ($expected:literal, $($body:tt)*) => {
        assert_eq!(splice!({ $($body)* }), $expected);
        let program = splice!(prob! { $($body)* });
        assert_eq!(program.exact().expectation().unwrap(), ratio($expected, 1));
    };
}

macro_rules! own_variable_after {
    ($($first:tt)*) => {
        splice!(prob! { $($first)* call_site(let x = 100;) x })
    };
}

#[test]
fn call_site_variables_are_the_callers() {
    let program = splice!(prob! { let x = 1; call_site(let x = 100;) x });
    assert_eq!(program.exact().expectation().unwrap(), ratio(100, 1));
    let program = splice!(prob! { let mut x = 1; call_site(x += uniform(0..2);) x });
    assert_eq!(program.exact().expectation().unwrap(), ratio(3, 2));
    let program = own_variable_after!(let x = 1;);
    assert_eq!(program.exact().expectation().unwrap(), ratio(100, 1));
}

#[test]
fn the_caller_may_be_a_macro_whose_names_are_not_the_users() {
    both_give!(1, let x = 1; call_site(let x = 100;) x);
    both_give!(1, let x = 1; mixed_site(let x = 100;) x);
    both_give!(111, let x = 1; call_site(let x = 10;) mixed_site(let x = 100;)
        x + call_site(x) + mixed_site(x));
}

#[test]
fn mixed_site_variables_stay_apart() {
    let program = splice!(prob! { let x = 1; mixed_site(let x = 100;) x + call_site(x) });
    assert_eq!(program.exact().expectation().unwrap(), ratio(2, 1));
}

#[test]
fn a_call_site_variable_hides_a_capture() {
    let x = 7;
    let program = splice!(prob! { let before = x; call_site(let x = 100;) before + x });
    assert_eq!(program.exact().expectation().unwrap(), ratio(107, 1));
    let program = splice!(graph! { 1: call_site(x) = 100 => 2; 2: return x; });
    assert_eq!(program.exact().expectation().unwrap(), ratio(100, 1));
}

#[test]
fn labels() {
    static JOINED: pcfg::Program<i64> = splice!(prob! { 'a: { call_site(break 'a 1;) 2 } });
    assert_eq!(JOINED.exact().expectation().unwrap(), ratio(1, 1));
    both_give!(1, 'a: { mixed_site('a:) { break 'a 1; } 2 });
}

#[test]
fn fields_of_captures_that_are_spelt_alike() {
    macro_rules! sum {
        ($a:expr, $b:expr) => {
            prob! { $a.0 + $b.0 }
        };
    }
    macro_rules! plus_own {
        ($other:expr) => {{
            let pair = (100, 0);
            sum!(pair, $other)
        }};
    }
    let pair = (1, 0);
    assert_eq!(plus_own!(pair).exact().expectation().unwrap(), ratio(101, 1));
}
