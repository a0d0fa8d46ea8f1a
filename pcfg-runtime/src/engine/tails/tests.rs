//! The checker accepts a certificate that was found, and none that is damaged.

use dashu_ratio::RBig;

use super::certificate::{Certificate, Function};
use super::graph::Graph;
use super::search::search;
use super::steering::{Nest, Steering, Stops};
use crate::Program;
use crate::engine::analysis::apply_ranges;
use crate::engine::tests::{Passes, prob};
use crate::limits::{Limits, Meter};

/// For the program's first loop.
fn found<T>(program: &Program<T>) -> Option<(Graph, Function)> {
    let Passes { mut code, mut context, .. } = Passes::flatten(program).analyse();
    let ranges = apply_ranges(&mut code, &context.pool, &mut context.meter).unwrap();
    let entries = ranges.entries(&mut code, &context.pool, &mut context.meter).unwrap();
    let mut loops = code.all_positions();
    let span = loops.find_map(|(pc, instr)| Some(pc..instr.heads?.end)).unwrap();
    let nest =
        Nest { code: code.extract(&span), entry: entries[&span.start].clone(), env: ranges.ever };
    let steering = Steering::of(nest, Stops::All, &mut context).unwrap();
    let certificate =
        search(&steering, super::FEW_VALUES, &mut context).ok().expect("it is small")?;
    Some((certificate.graph().clone(), certificate.function().clone()))
}

fn is_accepted(graph: &Graph, terms: [&str; 2]) -> bool {
    let function = Function(vec![terms.map(|term| term.parse().unwrap()).to_vec()]);
    let mut meter = Meter::new(Limits::default(), None);
    Certificate::check(graph.clone(), function, &mut meter).unwrap().is_some()
}

fn walk(up: f64) -> Program<()> {
    prob! { let mut x = 1; while x > 0 { x += if flip(up) { 1 } else { -1 }; } }
}

/// `a + b x` must be at least 1 where the walk leaves, and fall by `b / 2` elsewhere.
#[test]
fn the_checker_draws_the_line_where_the_drift_does() {
    let (graph, _) = found(&walk(0.25)).unwrap();
    assert!(is_accepted(&graph, ["1", "2"]) && is_accepted(&graph, ["7", "5/2"]));
    let nearly_two = format!("1{}/1{}", "9".repeat(30), "0".repeat(30));
    for damaged in [["1", &nearly_two], ["999/1000", "2"], ["1", "-2"], ["1000000", "0"]] {
        assert!(!is_accepted(&graph, damaged), "{damaged:?}");
    }
}

/// Doubling falls on average by ever more, but no bound holds for the step itself.
#[test]
fn a_step_that_grows_without_bound_is_rejected() {
    let program = |factor: i64| {
        prob! { let mut x = 1; while x > 0 { x = if flip(0.25) { factor * x + 1 } else { 0 }; } }
    };
    let (mut graph, _) = found(&program(1)).unwrap();
    assert!(is_accepted(&graph, ["1", "2"]));
    let moves = graph.regions[0].steps.iter_mut().flat_map(|step| &mut step.moves);
    for (_, forms) in moves.filter_map(|each| each.to.as_mut()).filter(|to| !to.1[0].is_constant())
    {
        *forms = [forms[0].times(2)].into();
    }
    assert!(!is_accepted(&graph, ["1", "100"]));
}

#[test]
fn a_certificate_must_not_be_negative_where_a_run_may_stop() {
    let (mut graph, _) = found(&walk(0.75)).unwrap();
    assert!(is_accepted(&graph, ["1", "-2"]));
    graph.regions[0].steps.iter_mut().for_each(|step| step.may_stop = true);
    assert!(!is_accepted(&graph, ["1", "-2"]));
}

#[test]
fn a_fair_walk_has_no_certificate() {
    assert!(found(&walk(0.5)).is_none());
}

/// What the search finds is least, so no coefficient has room to shrink.
#[test]
fn shrinking_any_coefficient_damages_a_certificate() {
    let program = prob! {
        let mut x = uniform(-3..=3);
        while x != 0 { x += if flip(0.7) { -x.signum() } else { x.signum() }; }
    };
    let (graph, function) = found(&program).unwrap();
    let (mut meter, mut damaged) = (Meter::new(Limits::default(), None), 0);
    for (region, terms) in function.0.iter().enumerate() {
        for term in (0..terms.len()).filter(|&term| !terms[term].is_zero()) {
            let mut smaller = function.clone();
            smaller.0[region][term] *= RBig::from_parts(999.into(), 1000_u16.into());
            assert!(Certificate::check(graph.clone(), smaller, &mut meter).unwrap().is_none());
            damaged += 1;
        }
    }
    assert!(damaged >= 4, "{damaged}");
}
