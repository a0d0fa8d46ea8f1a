//! The optional features.

#[cfg(feature = "rand")]
#[test]
fn a_posterior_is_a_distribution() {
    use rand::distr::Distribution;
    use rand::{SeedableRng, rngs::StdRng};

    let posterior = pcfg::prob! { categorical([1, 0, 3]) }.exact().posterior().unwrap();
    let mut counts = [0; 3];
    for value in posterior.sample_iter(StdRng::seed_from_u64(1)).take(10_000) {
        counts[value as usize] += 1;
    }
    // Five standard deviations.
    assert!((2283..2717).contains(&counts[0]) && counts[1] == 0, "{counts:?}");
}

#[cfg(feature = "serde")]
#[test]
fn results_serialize_with_fractions_as_strings() {
    use serde_json::{json, to_value};

    let program = pcfg::prob! { observe(flip(0.5)); (flip(1 / 3), 0.25) };
    let expected = json!({
        "values": [
            {"value": [false, "1/4"], "probability": "2/3"},
            {"value": [true, "1/4"], "probability": "1/3"},
        ],
        "masses": {"evidence": "1/2", "rejected": "1/2", "diverged": "0"},
    });
    assert_eq!(to_value(program.exact().posterior().unwrap()).unwrap(), expected);
    let masses = to_value(pcfg::prob! { observe(flip(0.5)) }.float().masses().unwrap()).unwrap();
    assert_eq!(masses, json!({"evidence": 0.5, "rejected": 0.5, "diverged": 0.0}));
    let bounds = program.bounds(1e-9).masses().unwrap().evidence;
    assert_eq!(to_value(bounds).unwrap(), json!({"lo": bounds.lo(), "hi": bounds.hi()}));
}

#[cfg(feature = "serde")]
#[test]
fn a_serialized_table_says_that_it_was_cut() {
    let table = pcfg::prob! { poisson(1) }.float().posterior().unwrap();
    assert_eq!(serde_json::to_value(table).unwrap()["cut"], true);
}

#[cfg(feature = "indicatif")]
#[test]
fn a_progress_bar_changes_no_answer() {
    let program = pcfg::prob! { binomial(300, 1 / 3) };
    assert_eq!(program.exact().progress_bar().expectation().unwrap(), pcfg::ratio(100, 1));
}
