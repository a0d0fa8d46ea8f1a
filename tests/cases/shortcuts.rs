//! Programs on which a shortcut of the engine would be wrong, and must not be taken.

use pcfg::{ErrorKind, prob};

use crate::check::{Ask, FINITE, SUMMARIES, check};

const ROUNDED: &[Ask] = &[Ask::FloatSummary, Ask::BoundsSummary];

#[test]
fn an_idle_branch_does_not_skip_the_other_arm() {
    let program = prob! {
        let coin = flip(0.5);
        for _ in 0..2 {
            if coin {
                if flip(1 / 3) { if coin {} }
            } else {
                for _ in 0..2 { if true { return 5; } }
            }
        }
        0
    };
    check(&program, FINITE).mean("5/2");
}

#[test]
fn an_idle_continue_does_not_skip_a_return() {
    let armed = true;
    let program = prob! {
        for i in 1..=2 {
            if flip(0.5) {
                if flip(0.5) { continue; }
            } else if armed {
                return i;
            }
        }
        9
    };
    check(&program, FINITE).mean("13/4");
}

#[test]
fn captured_elements_that_a_float_cannot_tell_apart() {
    let (low, high) = (vec![(1_i64 << 53) + 2; 2], vec![(1_i64 << 53) + 3; 2]);
    let program = prob! {
        let i = uniform(0..2);
        let (a, b) = (low[i], high[i]);
        observe(b > a);
        b - a
    };
    check(&program, FINITE).mean("1");
}

#[test]
fn an_unread_remainder_of_the_least_integer() {
    let values = [i64::MIN, 5];
    check(&prob! { let _rest = values[uniform(0..2)] % -1; 7 }, FINITE).fails(ErrorKind::Overflow);
}

#[test]
fn a_fault_late_in_a_counted_loop() {
    for rounds in [20_000, 150_000] {
        let program = prob! {
            let mut left = rounds - 1000;
            for _ in 0..rounds {
                if flip(0.01) { return 1; }
                left -= 1;
                let _share = 10 / left;
            }
            2
        };
        check(&program, ROUNDED).fails(ErrorKind::DivisionByZero);
    }
}

#[test]
fn the_last_row_of_a_counted_loop() {
    let program = prob! { for _ in 0..40_000 { if flip(0.003) { return 1; } } 2 };
    let table = program.float().posterior().unwrap();
    assert!((table.probability(2).ln() / (40_000.0 * (-0.003_f64).ln_1p()) - 1.0).abs() < 1e-9);
    assert_eq!(table.quantile(1.0), Some(&2));
}

/// A round leads to the trap with `rare / 2`, and a stay there lasts `1 / rare` rounds.
#[test]
fn a_way_out_that_underflows() {
    let rare = 1e-320;
    let program = prob! {
        let (mut state, mut rounds) = (0, 0);
        loop {
            rounds += 1;
            if state == 300 {
                if flip(rare) { state = uniform(0..300); }
            } else if flip(0.5) {
                break;
            } else if flip(rare) {
                state = 300;
            } else {
                state = uniform(0..300);
            }
        }
        rounds
    };
    check(&program, ROUNDED).mean(3.0);
}

/// The posterior is proportional to 1 / tanks, so its mean is n over the harmonic number.
#[test]
fn many_denominators() {
    let tanks = |most: i64| prob! { let tanks = uniform(1..=most); observe(uniform(1..=tanks) == 1); tanks };
    let mean = |most: i32| f64::from(most) / (1..=most).map(|n| 1.0 / f64::from(n)).sum::<f64>();
    check(&tanks(2000), SUMMARIES).mean(mean(2000));

    let error = tanks(100_000).exact().expectation().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("`float()` answers"), "{error}");
    check(&tanks(100_000), ROUNDED).mean(mean(100_000));
}
