//! The engine's shortcuts and the paper's semantics, through a model.

use pcfg::semantics::{Distribution, Store, normalized, omega, transform};
use pcfg::{ErrorKind, Program, Strategy, model, ratio};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Link {
    Up,
    Down,
}

#[model]
fn rounds_while_down() -> u32 {
    let mut down = 0;
    let _weather = uniform(0..1000);
    while !flip(0.25) {
        let link = if flip(0.5) { Link::Up } else { Link::Down };
        down += (link == Link::Down) as u32;
    }
    down
}

#[test]
fn counters_and_slicing() {
    let query = rounds_while_down().exact();
    // Three rounds on average, half of them down.
    assert_eq!(query.expectation().unwrap(), ratio(3, 2));
    assert_eq!(query.plan().counters(), ["down"]);
    assert!(query.plan().sliced().iter().any(|place| place.text().contains("_weather")));
}

#[test]
fn factoring() {
    #[model]
    fn sixes(dice: usize) -> usize {
        let rolls: Vec<u8> = (0..dice).map(|_| uniform(1..=6)).collect();
        rolls.iter().filter(|&&roll| roll == 6).count()
    }
    assert_eq!(sixes(60).exact().expectation().unwrap(), ratio(10, 1));
    assert_eq!(sixes(60).float().plan().strategy(), Strategy::Factored);
}

#[test]
fn floats_are_exact_fractions() {
    #[model]
    fn interest(rate: f64) -> f64 {
        let mut money = 1.0;
        for _ in 0..9 {
            if flip(1.0 / 3.0) {
                money *= 1.0 + rate;
            }
        }
        money
    }
    assert_eq!(interest(1.0 / 7.0).exact().expectation().unwrap(), ratio(22, 21).pow(9));
}

#[test]
fn a_panic_is_an_error_at_its_line() {
    #[model]
    fn second() -> i32 {
        let items = vec![0; uniform(1..3)];
        *items.get(1).expect("no second item")
    }
    let (error, line) = (second().exact().expectation().unwrap_err(), line!() - 2);
    assert_eq!(error.kind(), ErrorKind::FunctionPanicked);
    let message = error.to_string();
    assert!(
        message.contains("no second item") && message.contains(&format!("engine.rs:{line}:")),
        "{message}"
    );
}

/// ω(Start, End) and the expectation transformer agree with each other, and with the engine.
fn assert_adequate(program: &Program<usize>) {
    let (graph, start) = (program.graph(), Distribution::point(Store::new()));
    let end = omega(program, graph.start(), graph.end(), &start).unwrap();
    assert_eq!(transform(program, |_| ratio(1, 1), &Store::new()).unwrap(), end.mass());
    assert_eq!(end.mass(), program.exact().masses().unwrap().evidence);
    assert_eq!(normalized(program).unwrap(), program.exact().expectation().unwrap());
}

#[test]
fn adequacy() {
    #[model]
    fn stack(hangs: bool) -> usize {
        let mut items = vec![Link::Up];
        while items.len() < 3 && flip(0.5) {
            items.push(uniform([Link::Up, Link::Down]));
            items.dedup();
        }
        observe(items.last() == Some(&Link::Up) || flip(0.5));
        while hangs && items.len() == 2 {}
        items.retain(|_| flip(0.75));
        items.len()
    }
    assert_adequate(&stack(false));
    assert_adequate(&stack(true));
}

#[test]
fn generic_models() {
    #[model]
    fn twice_the_same<T: Clone + PartialEq>(items: &[T]) -> bool {
        let first = uniform(items);
        first == uniform(items)
    }
    assert_eq!(twice_the_same(&["a", "b", "a"]).exact().expectation().unwrap(), ratio(5, 9));
    assert_eq!(twice_the_same(&[0.5, 1.5]).exact().expectation().unwrap(), ratio(1, 2));
}
