//! The distribution of each element, where the joint table is out of reach.

use pcfg::__private::{Tuning, tuned};
use pcfg::{ErrorKind, Limits, prob, ratio};

#[test]
fn every_day_of_a_series() {
    let umbrella: Vec<bool> = (0..200).map(|day| day * day % 7 < 3).collect();
    let days = umbrella.len();
    let weather = prob! {
        let mut rain = [false; days];
        let mut wet = flip(0.5);
        for day in 0..days {
            wet = flip(if wet { 0.7 } else { 0.3 });
            observe(flip(if wet { 0.9 } else { 0.2 }) == umbrella[day]);
            rain[day] = wet;
        }
        rain
    };
    // This is work for a few questions, and not for one about each day.
    let query = || weather.float().limits(Limits::new().work(40_000_000));
    let apart = Tuning { two_passes: Some(false), ..Tuning::default() };
    assert_eq!(tuned(query(), apart).marginals().unwrap_err().kind(), ErrorKind::Limit);
    let each = query().marginals().unwrap();
    assert_eq!(each.len(), 200);
    let known = [(0, 0.8670651213457221), (100, 0.30472730247703783), (199, 0.7315692331315307)];
    for (day, chance) in known {
        assert!((each[day].probability(true) - chance).abs() < 1e-9);
        assert!((each[day].mean() - chance).abs() < 1e-9);
    }
}

#[test]
fn many_children_of_one_cause() {
    #[pcfg::model]
    fn alarms(count: usize) -> Vec<bool> {
        let storm = flip(0.25);
        (0..count).map(|_| flip(if storm { 0.9 } else { 0.1 })).collect()
    }
    let each = alarms(60).exact().marginals().unwrap();
    assert_eq!(each.len(), 60);
    assert!(each.iter().all(|alarm| alarm.probability(true) == ratio(3, 10)));
}

#[test]
fn elements_without_end_have_their_means() {
    let waits = prob! { [geometric(1 / 2), geometric(1 / 4), poisson(2)] };
    let means: Vec<_> = waits.float().marginals().unwrap().iter().map(|each| each.mean()).collect();
    for (mean, known) in means.into_iter().zip([1.0, 3.0, 2.0]) {
        assert!((mean - known).abs() < 1e-9, "{mean}");
    }
}

#[test]
fn elements_of_any_type() {
    #[pcfg::model]
    fn answers() -> [Option<u8>; 2] {
        [flip(0.5).then_some(1), flip(0.25).then_some(2)]
    }
    assert_eq!(answers().exact().marginals().unwrap()[1].probability(Some(2)), ratio(1, 4));
}

#[test]
fn a_length_that_varies_is_refused() {
    #[pcfg::model]
    fn ragged() -> Vec<bool> {
        vec![true; uniform(1..=2)]
    }
    assert_eq!(ragged().exact().marginals().unwrap_err().kind(), ErrorKind::InvalidArgument);
}
