//! The nodes of `graph!`, each of which must lower to exactly one.

use pcfg_ir::analysis::{analyse, reads_before_assignment};
use pcfg_ir::{Label, Node, NodeId, Program, Stmt};

use super::{Lowering, report};
use crate::hir::{GraphNode, LocalId, Role};
use crate::mistakes::Mistakes;

impl Lowering<'_> {
    pub(super) fn graph(mut self, nodes: &[GraphNode], mistakes: &mut Mistakes) -> Option<Program> {
        (0..self.locals.len()).for_each(|local| _ = self.declare(LocalId::new(local)));
        self.constants();
        let lowered: Vec<_> = nodes
            .iter()
            .filter_map(|node| {
                let label = self.label(node);
                if label.is_none() && self.excess.is_none() {
                    mistakes.at_span(
                        self.declarations.sites[node.site.index()].0,
                        "a node does one thing: a draw must be the whole right side of `x \
                     = ...`, and anything else needs nodes of its own",
                    );
                }
                Some(Node { number: node.number, site: node.site, label: label? })
            })
            .collect();
        self.report_excess(mistakes)?;
        if lowered.len() < nodes.len() {
            return None;
        }
        let span = |node: NodeId| nodes[node.index()].span;
        let graph = analyse(lowered).map_err(|defect| report(&defect, span, mistakes)).ok()?;
        for (node, variable) in reads_before_assignment(&self.tables, &graph) {
            let name = &self.tables.variables[variable.index()].name;
            let mention = nodes[node.index()]
                .mentions
                .iter()
                .rfind(|(local, _)| self.locals[local.index()] == variable);
            mistakes.at_span(
                mention.map_or(span(node), |(_, span)| *span),
                format!("`{name}` may be read here before any node has set it"),
            );
        }
        mistakes.first().is_none().then_some(Program {
            tables: self.tables,
            origin: pcfg_ir::Origin::Nodes,
            graph,
        })
    }

    fn label(&mut self, node: &GraphNode) -> Option<Label> {
        let expr = match &node.role {
            Role::Skip(next) => return Some(Label::Skip(*next)),
            Role::Do(expr, _) | Role::Branch(expr, ..) | Role::Return(expr) => expr,
        };
        let value = self.value(expr);
        match (&node.role, &std::mem::take(&mut self.out)[..]) {
            (Role::Do(_, next), [Stmt::Do(_, action)]) => Some(Label::Do(action.clone(), *next)),
            (Role::Branch(_, yes, no), []) => Some(Label::Branch(value?, *yes, *no)),
            (Role::Return(_), []) => Some(Label::Return(value?)),
            _ => None,
        }
    }
}
