//! Limits, progress and threads.

use std::ops::ControlFlow;
use std::time::Duration;

use pcfg::{ErrorKind, Limits, Program, prob};

use crate::assert_says;

/// It has an end, so nothing can be proved to escape, but no budget gets there.
static RUNAWAY: Program<bool> = prob! {
    let mut position = 1;
    while position != 0 && position < 1 << 50 {
        position += if flip(0.6) { 1 } else { -1 };
    }
    true
};

#[test]
fn each_budget_is_named_with_the_loop_and_what_grew() {
    let budgets = [
        (Limits::new().stores(40_000), "stores("),
        (Limits::new().memory(1 << 20), "memory("),
        (Limits::new().work(5_000_000), "work("),
    ];
    for (limits, remedy) in budgets {
        let error = RUNAWAY.exact().limits(limits).posterior().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert_says(error, &[remedy, "while position != 0", "`position` (from 0 to"]);
    }
    let error = RUNAWAY.exact().limits(Limits::new().time(Duration::ZERO)).masses().unwrap_err();
    assert_says(error, &["time budget", "time("]);
}

#[test]
fn a_stalled_machine_gets_the_same_answer_for_the_same_work() {
    let sum =
        prob! { let mut sum = 0; for _ in 0..100 { sum = (sum + uniform(1..=50)).min(2000); } sum };
    let outcome = |work: u64, stall: Duration| {
        let query = sum.float().limits(Limits::new().work(work)).on_progress(move |progress| {
            assert!(progress.time_limit() > Duration::from_secs(600));
            std::thread::sleep(stall);
            ControlFlow::Continue(())
        });
        query.expectation().map_err(|error| error.to_string())
    };
    for (work, answers) in [(3_000_000, false), (3_000_000_000, true)] {
        assert_eq!(outcome(work, Duration::ZERO).is_ok(), answers);
        assert_eq!(outcome(work, Duration::ZERO), outcome(work, Duration::from_millis(5)));
    }
}

#[test]
fn a_time_takes_the_place_of_the_default_work() {
    let work_limit = |limits| {
        let mut seen = None;
        let query = prob! { 1 }.exact().limits(limits).on_progress(|progress| {
            seen = progress.work_limit();
            ControlFlow::Continue(())
        });
        query.masses().unwrap();
        drop(query);
        seen
    };
    let hour = Limits::new().time(Duration::from_secs(3600));
    assert!(work_limit(Limits::new()).is_some());
    assert_eq!((work_limit(hour), work_limit(hour.work(1 << 40))), (None, Some(1 << 40)));
}

#[test]
fn a_limit_names_the_variable_with_many_values() {
    let program = prob! {
        let far = uniform([0, 1_000_000_000_000]);
        let mut share = 0.0;
        for _ in 0..100 { share = (share + uniform(0..7) as f64) / 7.0; }
        share * far as f64
    };
    let error =
        program.float().limits(Limits::new().memory(8 << 20)).posterior().unwrap_err().to_string();
    assert!(
        error.contains("memory budget") && error.contains("`share`") && !error.contains("`far`"),
        "{error}"
    );
}

#[test]
fn floats_are_recommended_where_they_answer() {
    let advice = |program: &Program<bool>, limits| {
        program.exact().limits(limits).masses().unwrap_err().to_string()
    };
    let few = Limits::new().stores(40_000);
    assert!(!advice(&RUNAWAY, few).contains("float()"));
    let drifts_home =
        prob! { let mut x = 1; while x != 0 { x += if flip(0.3) { 1 } else { -1 }; } true };
    assert!(advice(&drifts_home, few).contains("`float()` answers"));
    let long_fractions = prob! { observe(binomial(20_000, 0.123) % 2 == 0); true };
    assert!(advice(&long_fractions, Limits::new().memory(8 << 20)).contains("`float()` answers"));
}

#[test]
fn a_vast_draw_is_refused() {
    let vast = prob! { uniform(0..1_000_000_000_000) };
    let error = vast.float().posterior().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert_says(error, &["uniform(0..1_000_000_000_000)"]);
    let length = 1_i64 << 40;
    let array = prob! { let mut cells = [0; length]; cells[0] = uniform(0..2); cells[0] };
    assert_eq!(array.exact().posterior().unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_callback_sees_progress_and_can_cancel() {
    let mut seen = 0;
    let query = RUNAWAY.exact().limits(Limits::new().stores(1 << 30)).on_progress(|progress| {
        seen = progress.stores();
        if seen > 1000 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!(query.posterior().unwrap_err().kind(), ErrorKind::Cancelled);
    drop(query);
    assert!(seen > 1000);
}

#[test]
fn threads_do_not_change_a_bit() {
    let walk = prob! {
        let mut place = [10; 3];
        while place[0] % 20 != 0 && place[1] % 20 != 0 && place[2] % 20 != 0 {
            place[uniform(0..3)] += uniform([-1, 1]);
        }
        place[0] == 0
    };
    let with = |threads| walk.float().limits(Limits::new().threads(threads)).expectation().unwrap();
    assert_eq!(with(1).to_bits(), with(8).to_bits());
    // By symmetry, each face of the cube is as likely as another.
    assert!((6.0 * with(8) - 1.0).abs() < 1e-9);
}

#[test]
fn programs_and_answers_cross_threads() {
    let sides = 6;
    let die = prob! { uniform(1..=sides) };
    let copy = die.clone();
    let posterior = std::thread::spawn(move || copy.exact().posterior()).join().unwrap();
    assert_eq!(posterior, die.exact().posterior());
}
