//! Where variables may be forgotten, so that stores which differ only in dead ones fall together.

use pcfg_ir::{Body, Label, NodeId, Stmt, VarId};

use super::expression::Evaluator;
use super::store::Name;

/// For each node, the temporaries that may still be read from there on.
pub fn live_temporaries(evaluator: &Evaluator) -> Vec<Vec<Name>> {
    let pcfg_ir::Program { tables, graph, .. } = evaluator.instance.ir;
    let mut predecessors = vec![Vec::new(); graph.nodes.len()];
    let mut pending = Vec::new();
    for (index, node) in graph.nodes.iter().enumerate() {
        node.label
            .successors()
            .for_each(|next| predecessors[next.index()].push(NodeId::new(index)));
        let read = tables
            .variables_in(node.label.operands())
            .into_iter()
            .filter(|variable| tables.variables[variable.index()].temporary);
        pending.extend(read.map(|variable| (NodeId::new(index), variable)));
    }
    let mut live = vec![Vec::new(); graph.nodes.len()];
    while let Some((node, variable)) = pending.pop() {
        if !live[node.index()].contains(evaluator.name(variable)) {
            live[node.index()].push(evaluator.name(variable).clone());
            let keeps = |earlier: &&NodeId| match &graph.nodes[earlier.index()].label {
                Label::Do(action, _) => action.overwrites().all(|own| own != variable),
                _ => true,
            };
            pending.extend(
                predecessors[node.index()].iter().filter(keeps).map(|&earlier| (earlier, variable)),
            );
        }
    }
    live
}

/// A statement, with the variables that are mentioned last in it and first in its own sequence.
pub struct Annotated<'a> {
    pub statement: &'a Stmt,
    /// Its own sequences: an `if` has two.
    pub inner: Vec<Vec<Annotated<'a>>>,
    pub dying: Vec<Name>,
}

/// Only variables that pass `forgettable` die, and none that the result mentions.
pub fn annotate<'a>(
    body: &'a Body,
    evaluator: &Evaluator,
    forgettable: impl Fn(VarId) -> bool,
) -> Vec<Annotated<'a>> {
    let tables = &evaluator.instance.ir.tables;
    let mut remaining = vec![0_usize; tables.variables.len()];
    let mut pending: Vec<_> = body.statements.iter().collect();
    while let Some(statement) = pending.pop() {
        mentions(statement, tables)
            .into_iter()
            .for_each(|variable| remaining[variable.index()] += 1);
        pending.extend(sequences(statement).into_iter().flatten());
    }
    let kept = (0..remaining.len())
        .map(VarId::new)
        .filter(|&variable| !forgettable(variable))
        .chain(tables.variables_in(vec![body.result]));
    kept.for_each(|variable| remaining[variable.index()] = usize::MAX);
    within(&body.statements, evaluator, &remaining).0
}

/// Also gives how often each variable that is still alive was mentioned.
fn within<'a>(
    statements: &'a [Stmt],
    evaluator: &Evaluator,
    totals: &[usize],
) -> (Vec<Annotated<'a>>, rustc_hash::FxHashMap<VarId, usize>) {
    let mut counts = rustc_hash::FxHashMap::<VarId, usize>::default();
    let annotated = statements.iter().map(|statement| {
        let (inner, inner_counts): (Vec<_>, Vec<_>) = sequences(statement)
            .into_iter()
            .map(|sequence| within(sequence, evaluator, totals))
            .unzip();
        let own = mentions(statement, &evaluator.instance.ir.tables)
            .into_iter()
            .map(|variable| (variable, 1));
        let mut dying = Vec::new();
        for (variable, count) in own.chain(inner_counts.into_iter().flatten()) {
            let seen = counts.entry(variable).or_default();
            *seen += count;
            if *seen == totals[variable.index()] {
                counts.remove(&variable);
                dying.push(evaluator.name(variable).clone());
            }
        }
        Annotated { statement, inner, dying }
    });
    (annotated.collect(), counts)
}

fn mentions(statement: &Stmt, tables: &pcfg_ir::Tables) -> Vec<VarId> {
    match statement {
        Stmt::Do(_, action) => {
            tables.variables_in(action.operands()).into_iter().chain(action.targets()).collect()
        }
        Stmt::If(_, condition, ..) | Stmt::While(_, _, condition, _) => {
            tables.variables_in(vec![*condition])
        }
        _ => Vec::new(),
    }
}

fn sequences(statement: &Stmt) -> Vec<&[Stmt]> {
    match statement {
        Stmt::If(_, _, yes, no) => vec![yes, no],
        Stmt::While(.., body) | Stmt::Block(_, body) => vec![body],
        _ => Vec::new(),
    }
}
