//! Random runs of plain Rust, as a model's function makes them.

use std::sync::OnceLock;

use crate::expansion::model::draws::{flip, observe, uniform};
use crate::expansion::model::{check, program, step};
use crate::program::Compiled;
use crate::{ErrorKind, Outcome, Program};

/// Only the function is run, so any graph will do.
fn model<T: Outcome>(run: fn() -> T) -> Program<T> {
    static COMPILED: OnceLock<Compiled> = OnceLock::new();
    let compiled = COMPILED.get_or_init(|| {
        let mut tables = pcfg_ir::Tables::default();
        let result = tables.add_expr(pcfg_ir::Expr::Int(0));
        let site = tables.add_site(pcfg_ir::Site::default());
        let node = pcfg_ir::Node { number: 1, site, label: pcfg_ir::Label::Return(result) };
        let end = pcfg_ir::Graph::START;
        let graph = pcfg_ir::Graph { nodes: vec![node], end, facts: Vec::new(), order: Vec::new() };
        let ir = pcfg_ir::Program { tables, origin: pcfg_ir::Origin::Nodes, graph };
        Compiled::new(file!(), ir.encode().leak())
    });
    program(compiled, (), None, move |()| run(), |(), serve| serve.run(&[], &[], &[]))
}

#[test]
fn each_fate_is_counted() {
    let fates = model(|| {
        let fate: u8 = uniform(0..4);
        observe(fate != 0);
        if fate == 1 {
            loop {
                step();
            }
        }
        (fate == 2).then_some(('x', "two"))
    });
    let runs = fates.simulate(4000, 1).unwrap();
    assert!([runs.rejected(), runs.stopped()].iter().all(|count| count.abs_diff(1000) < 140));
    let two = runs.probability(Some(('x', "two")));
    assert!((two.value() - 0.5).abs() < 5.0 * two.std_error());
}

#[test]
fn a_panic_has_its_kind_and_its_line() {
    let (line, short) = (line!(), model(|| _ = check!(Sub, 0_u8, 1_u8)));
    let error = short.simulate(1, 1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Overflow);
    assert!(error.to_string().contains(&format!("tests.rs:{line}:")), "{error}");
    let error = model(|| flip(1.5)).simulate(1, 1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidDistribution);
}
