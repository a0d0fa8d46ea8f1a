//! The macros in other people's code: under strict lints, other names and other macros.
#![deny(warnings, missing_docs, unused, rust_2018_idioms, clippy::pedantic)]
#![deny(unused_qualifications, unused_results, unreachable_pub, trivial_casts)]
#![forbid(unsafe_code)]

use pcfg::{Program, graph, prob, ratio};

mod facade {
    pub(super) use pcfg::prob as model;
}

#[no_implicit_prelude]
mod bare {
    // Names that an expansion might rely on.
    #[allow(dead_code)]
    struct Option;
    mod core {}
    mod pcfg {}
    mod std {}

    const fn double(n: i64) -> i64 {
        2 * n
    }

    pub(super) fn program(weights: &[u8]) -> ::pcfg::Program<i64> {
        ::pcfg::prob! {
            fn first(pair: (i64, bool)) -> i64 { pair.0 }
            let mut sum = 0;
            for (i, weight) in weights.iter().enumerate() { sum += i * weight; }
            match categorical(weights) {
                0 => first((sum, true)),
                other => double(other).max(1),
            }
        }
    }

    #[::pcfg::model]
    pub(super) fn model(weights: &[u8]) -> u32 {
        let (mut sum, mut seen) = (0, ::std::vec::Vec::new());
        for _ in 0..2 {
            seen.push(categorical(weights));
            sum += match seen.last() {
                ::core::option::Option::Some(&0) => 0,
                _ => 1,
            };
        }
        sum
    }

    pub(super) static GRAPH: ::pcfg::Program<bool> =
        ::pcfg::graph! { 1: x = flip(0.5) => 2; 2: return x; };
}

#[test]
fn without_the_prelude_and_re_exported() {
    assert_eq!(bare::program(&[1, 3]).exact().expectation().unwrap(), ratio(9, 4));
    assert_eq!(bare::model(&[1, 3]).exact().expectation().unwrap(), ratio(3, 2));
    assert_eq!(bare::GRAPH.exact().expectation().unwrap(), ratio(1, 2));
    assert_eq!(facade::model! { uniform(0..3) }.exact().expectation().unwrap(), ratio(1, 1));
}

#[test]
fn a_fragment_keeps_its_precedence() {
    macro_rules! doubled {
        ($e:expr) => {
            prob! { $e * 2 }
        };
    }
    assert_eq!(doubled!(1 + 1).exact().expectation().unwrap(), ratio(4, 1));
}

#[test]
fn every_kind_of_fragment() {
    macro_rules! game {
        ($label:lifetime, $name:ident, $ty:ty, $start:literal, $stop:pat, $range:expr, $step:stmt, $body:block) => {
            prob! {
                let mut $name: $ty = $start;
                $label: loop {
                    $step;
                    match uniform($range) { $stop => break $label, _ => $body }
                }
                $name
            }
        };
    }
    let program = game!('play, score, i64, -1, 0 | 1, 0..4, score += 1, { score += 2; });
    assert_eq!(program.exact().expectation().unwrap(), ratio(3, 1));
}

#[test]
fn variables_of_different_hygiene_stay_apart() {
    macro_rules! plus_own {
        ($name:ident, $e:expr) => {
            prob! { let $name = 1; let x = 100; x + $e }
        };
    }
    macro_rules! around_capture {
        ($e:expr) => {{
            let x = 20;
            prob! { let result = x; let functions = 300; result + functions + $e }
        }};
    }
    assert_eq!(plus_own!(x, x).exact().expectation().unwrap(), ratio(101, 1));
    let (x, result) = (1, 4000);
    assert_eq!(around_capture!(x + result).exact().expectation().unwrap(), ratio(4321, 1));
}

struct Die<T, const SIDES: usize> {
    bonus: T,
}

impl<T: Copy + Into<i64>, const SIDES: usize> Die<T, SIDES> {
    const LEAST: i64 = 1;

    const fn cap(roll: i64) -> i64 {
        if roll > 8 { 8 } else { roll }
    }

    fn roll(&self) -> Program<i64> {
        let bonus: i64 = self.bonus.into();
        prob! { Self::cap(uniform(Self::LEAST..=SIDES) + bonus) }
    }
}

#[test]
fn in_a_generic_method() {
    let die = Die::<u8, 6> { bonus: 3 };
    assert_eq!(die.roll().exact().probability(8).unwrap(), ratio(1, 3));
}

#[test]
fn a_capture_is_copied_and_not_moved() {
    struct Settings {
        weights: Vec<u32>,
    }
    let mut settings = Settings { weights: vec![1, 1] };
    let before = prob!({ categorical(settings.weights) });
    settings.weights[1] = 3;
    let after = graph! { 1: x = categorical(settings.weights) => 2; 2: return x; };
    drop(settings);
    assert_eq!(before.exact().expectation().unwrap(), ratio(1, 2));
    assert_eq!(after.exact().expectation().unwrap(), ratio(3, 4));
}

#[test]
fn a_model_that_a_macro_writes() {
    use pcfg as renamed;
    macro_rules! plus_a_die {
        ($name:ident, $outer:ident, $value:expr) => {
            #[renamed::model(crate = renamed)]
            fn $name($outer: u32) -> u32 {
                let roll = uniform(1..=6);
                roll + $value * 2
            }
        };
    }
    plus_a_die!(total, roll, roll + 1);
    assert_eq!(total(10).exact().expectation().unwrap(), ratio(51, 2));
}
