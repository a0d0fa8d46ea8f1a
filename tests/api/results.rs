//! The types of results, and what is read off a table.

use std::cmp::{Ordering, Reverse};

use pcfg::semantics::{Store, Value};
use pcfg::{BigRational, ErrorKind, Outcome, Posterior, prob, ratio};

use crate::assert_says;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Outcome)]
enum Weather {
    Sunny,
    Rainy,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Outcome)]
struct Ranked<T, const N: usize>(Reverse<T>)
where
    T: Copy;

fn die() -> Posterior<i64, BigRational> {
    prob! { uniform(1..=6) }.exact().posterior().unwrap()
}

#[test]
fn every_integer_type_is_a_number() {
    let small = die().map(|&face| face as u32 + 16);
    assert_eq!((small.probability(17), small.mean()), (ratio(1, 6), ratio(39, 2)));
    assert_eq!(small.expectation(|&n| n).unwrap(), ratio(39, 2));

    let wide = die().map(|&face| [i128::MIN, -1, 0, 5, 1 << 64, i128::MAX][face as usize - 1]);
    assert!(wide.iter().all(|(value, _)| wide.probability(value) == ratio(1, 6)));
    assert_eq!(wide.mean(), (ratio(2, 1).pow(64) + ratio(3, 1)) / ratio(6, 1));

    let mixed = die().map(|&face| (31_u32, 0_u8, 13_u8, u64::MAX - face as u64));
    assert_eq!(mixed.probability((31, 0, 13, u64::MAX - 3)), ratio(1, 6));
    assert_says(mixed, &["(31, 0, 13, 18446744073709551612)"]);
}

#[test]
fn a_literal_is_an_i64_where_no_other_type_is_named() {
    assert_eq!(Value::from(5_000_000_000).as_int(), Some(5_000_000_000));
    let store = Store::new().with("x", (5_000_000_000, [1 << 40]));
    assert_eq!(store.get("x").unwrap().to_string(), "(5000000000, [1099511627776])");
    assert_eq!(die().probability(5_000_000_000), ratio(0, 1));
    assert_eq!(die().map(|&face| ratio(face, 2)).probability(3), ratio(1, 6));
    assert_eq!(die().map(|_| 1).mean(), die().expectation(|_| 1).unwrap());
}

#[test]
fn standard_types_are_found_and_shown_by_name() {
    let high = die().map(|&face| (face > 4).then_some(face as usize));
    assert_eq!([high.probability(Some(6)), high.probability(None)], [ratio(1, 6), ratio(2, 3)]);
    assert_says(high, &["None", "Some(5)"]);

    let checked = die().map(|&face| if face > 1 { Ok('é') } else { Err("one") });
    assert_eq!(checked.probability(Err("one")), ratio(1, 6));
    assert_says(checked, &["Ok('é')", "Err(\"one\")"]);

    assert_eq!(die().map(|face| face.cmp(&2)).probability(Ordering::Greater), ratio(2, 3));
    assert_eq!(die().map(|face| format!("d{}", face / 2)).probability("d1"), ratio(1, 3));
    assert_eq!(die().map(|&face| if face > 1 { "a" } else { "b" }).probability("b"), ratio(1, 6));
    let letters = die().map(|&face| ['a', '\u{D7FF}', '\u{E000}'][face as usize % 3]);
    assert_eq!(letters.probability('\u{E000}'), ratio(1, 3));
    assert!(!letters.to_string().contains("mean"));
}

#[test]
fn a_derived_type_keeps_its_order_and_its_names() {
    let weather = die().map(|&face| if face > 4 { Weather::Rainy } else { Weather::Sunny });
    assert_eq!(weather.probability(Weather::Rainy), ratio(1, 3));
    assert_says(weather.to_svg(), &[">Sunny</text>", ">Rainy</text>"]);

    let ranked = die().map(|&face| Ranked::<_, 2>(Reverse(face)));
    assert!((1..=6).all(|face| ranked.probability(Ranked(Reverse(face))) == ratio(1, 6)));
    assert_eq!(ranked.median(), Some(&Ranked(Reverse(4))));
}

#[cfg(feature = "serde")]
#[test]
fn serde_writes_text_as_text_and_other_values_by_name() {
    let table = die().map(|_| ('x', "y", Weather::Rainy, Some(1_u8), u64::MAX));
    let json = serde_json::to_string(&table).unwrap();
    assert_says(json, &[r#"["x","y","Rainy","Some(1)","18446744073709551615"]"#]);
}

#[test]
fn given_is_an_observation_at_the_end() {
    let table = prob! { let x = uniform(0..8); observe(x != 0); while x == 1 {} x };
    let observed =
        prob! { let x = uniform(0..8); observe(x != 0); while x == 1 {} observe(x < 5); x };
    let (table, observed) =
        (table.exact().posterior().unwrap(), observed.exact().posterior().unwrap());
    let given = table.given(|&x| x < 5).unwrap();
    assert_eq!((&given, given.masses()), (&observed, observed.masses()));
    assert_eq!(table.given(|&x| x > 9).unwrap_err().kind(), ErrorKind::ZeroEvidence);
}

#[test]
fn given_allows_for_the_cut() {
    let tries = prob! { geometric(0.5) };
    let floats = tries.float().posterior().unwrap();
    assert!((floats.given(|&n| n >= 3).unwrap().probability(3) - 0.5).abs() < 1e-9);
    let last = *floats.iter().next_back().unwrap().0;
    for least in [last, last + 1] {
        assert_eq!(floats.given(|&n| n >= least).unwrap_err().kind(), ErrorKind::Precision);
    }

    let bounds = tries.bounds(1e-3).posterior().unwrap();
    for (&least, _) in &bounds {
        let late = bounds.given(|&n| n >= least).unwrap();
        assert!(late.probability(least).contains(0.5));
        assert!(late.masses().evidence.contains(0.5_f64.powi(least as i32)));
        assert!(late.mean().contains(least as f64 + 1.0));
    }
}

#[test]
fn the_standard_deviation_is_the_root_of_the_variance() {
    let tries = prob! { geometric(0.5) };
    assert!((die().std_dev() - (35.0_f64 / 12.0).sqrt()).abs() < 1e-15);
    assert!((tries.float().posterior().unwrap().std_dev() - 2_f64.sqrt()).abs() < 1e-9);
    assert!(tries.bounds(1e-6).posterior().unwrap().std_dev().contains(2_f64.sqrt()));
    let vast = die().map(|face| ratio(face % 2 * 2, 1) * ratio(10, 1).pow(200));
    assert!((vast.std_dev() / 1e200 - 1.0).abs() < 1e-15);
    assert_eq!((die().map(|_| 7).std_dev(), die().median()), (0.0, Some(&3)));
}

#[test]
fn a_chart_says_only_what_matters_and_keeps_labels_level() {
    let wide = prob! { uniform(10_000..10_050) }.exact().posterior().unwrap().to_svg();
    assert!(["rotate", "evidence", "rejected", "diverged"].iter().all(|word| !wide.contains(word)));
    let high = die().given(|&face| face > 3).unwrap().to_svg();
    assert_says(&high, &["evidence 1/2", "rejected 1/2"]);
    assert!(!high.contains("diverged"));
    assert_says(die().map(|&face| [face; 8]).to_svg(), &["rotate"]);
}

#[test]
fn debug_shows_the_public_masses() {
    let masses = prob! { flip(0.5) }.float().masses().unwrap();
    assert_eq!(format!("{masses:?}"), "Masses { evidence: 1.0, rejected: 0.0, diverged: 0.0 }");
}
