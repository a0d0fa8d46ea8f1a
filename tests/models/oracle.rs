//! Runs a model's text as plain Rust, once for each sequence of choices. It shares no code with pcfg.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pcfg::__private::{Tuning, tuned};
use pcfg::{BigRational, Error, ErrorKind, Outcome, Posterior, Program, to_f64};

/// The choices of the current run: which was taken, and how many there were.
#[derive(Default)]
struct Path {
    choices: Vec<(usize, usize)>,
    made: usize,
    chance: f64,
}

thread_local!(static PATH: RefCell<Path> = RefCell::default());

struct Rejected;

fn choose(weights: &[f64]) -> usize {
    let possible: Vec<_> = (0..weights.len()).filter(|&index| weights[index] > 0.0).collect();
    assert!(!possible.is_empty() && weights.iter().all(|&weight| weight >= 0.0));
    PATH.with_borrow_mut(|path| {
        if path.made == path.choices.len() {
            path.choices.push((0, possible.len()));
        }
        let chosen = possible[path.choices[path.made].0];
        path.made += 1;
        path.chance *= weights[chosen] / weights.iter().sum::<f64>();
        chosen
    })
}

pub mod draws {
    use super::{Rejected, choose, resume_unwind};

    pub fn flip(chance: f64) -> bool {
        choose(&[1.0 - chance, chance]) == 1
    }

    pub fn observe(holds: bool) {
        if !holds {
            resume_unwind(Box::new(Rejected));
        }
    }

    pub fn uniform<T>(items: impl IntoIterator<Item = T>) -> T {
        let mut items: Vec<_> = items.into_iter().collect();
        items.swap_remove(choose(&vec![1.0; items.len()]))
    }

    pub fn categorical<W: Copy + Into<f64>>(weights: impl AsRef<[W]>) -> usize {
        choose(&weights.as_ref().iter().map(|&weight| weight.into()).collect::<Vec<_>>())
    }

    pub fn binomial(trials: u32, chance: f64) -> u32 {
        (0..trials).map(|_| u32::from(flip(chance))).sum()
    }

    pub fn shuffle<T>(items: &mut [T]) {
        (1..items.len()).for_each(|last| items.swap(last, uniform(0..=last)));
    }

    pub fn subset<T: Clone>(items: &[T], count: usize) -> Vec<T> {
        let mut taken = Vec::new();
        for (seen, item) in items.iter().enumerate() {
            if flip((count - taken.len()) as f64 / (items.len() - seen) as f64) {
                taken.push(item.clone());
            }
        }
        taken
    }
}

/// The mass of each result, or `None` if some run panics.
fn every_run<T: Ord>(run: impl Fn() -> T) -> Option<BTreeMap<T, f64>> {
    let mut masses = BTreeMap::new();
    PATH.take();
    loop {
        PATH.with_borrow_mut(|path| (path.made, path.chance) = (0, 1.0));
        match catch_unwind(AssertUnwindSafe(&run)) {
            Ok(value) => *masses.entry(value).or_default() += PATH.with_borrow(|path| path.chance),
            Err(payload) if payload.is::<Rejected>() => {}
            Err(_) => return None,
        }
        let is_last = PATH.with_borrow_mut(|path| {
            while path.choices.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
            path.choices.last_mut().map(|(taken, _)| *taken += 1).is_none()
        });
        if is_last {
            return Some(masses);
        }
    }
}

#[track_caller]
pub fn assert_agrees<T: Outcome>(program: &Program<T>, run: impl Fn() -> T) {
    let masses = every_run(run);
    for plain_forms in [None, Some(false)] {
        let tuning = Tuning { plain_forms, ..Tuning::default() };
        assert_answer(tuned(program.exact(), tuning).posterior(), masses.as_ref());
    }
}

#[track_caller]
fn assert_answer<T: Outcome>(
    answer: Result<Posterior<T, BigRational>, Error>,
    masses: Option<&BTreeMap<T, f64>>,
) {
    let Some(masses) = masses else {
        let kind = answer.unwrap_err().kind();
        use ErrorKind::{
            DivisionByZero, FunctionPanicked, IndexOutOfBounds, InvalidDistribution, Overflow,
        };
        return assert!(
            matches!(
                kind,
                Overflow
                    | DivisionByZero
                    | IndexOutOfBounds
                    | InvalidDistribution
                    | FunctionPanicked
            ),
            "{kind:?}"
        );
    };
    if masses.is_empty() {
        return assert_eq!(answer.unwrap_err().kind(), ErrorKind::ZeroEvidence);
    }
    let (posterior, evidence) = (answer.unwrap(), masses.values().sum::<f64>());
    assert!((to_f64(&posterior.masses().evidence) - evidence).abs() < 1e-10);
    assert_eq!(
        posterior.iter().map(|(value, _)| value).collect::<Vec<_>>(),
        masses.keys().collect::<Vec<_>>()
    );
    for ((value, chance), mass) in posterior.iter().zip(masses.values()) {
        assert!(
            (to_f64(chance) - mass / evidence).abs() < 1e-10,
            "{value:?} has {chance}, and not {}",
            mass / evidence
        );
    }
}

/// For each function: a test that the model agrees with the same text as plain Rust.
macro_rules! against_rust {
    ($(fn $name:ident($($parameter:ident: $type:ty = $argument:expr),*) -> $result:ty $body:block)*) => {$(
        #[test]
        fn $name() {
            #[pcfg::model]
            fn model($($parameter: $type),*) -> $result $body

            #[allow(unused_imports)]
            use $crate::oracle::draws::*;
            fn plain($($parameter: $type),*) -> $result $body

            $crate::oracle::assert_agrees(&model($($argument),*), || plain($($argument),*));
        }
    )*};
}

pub(crate) use against_rust;
