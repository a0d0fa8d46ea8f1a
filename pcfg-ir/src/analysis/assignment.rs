//! Definite assignment on a graph: the paper requires that no node reads an undefined variable.

use fixedbitset::FixedBitSet;

use crate::{Graph, Label, NodeId, Tables, VarId};

/// Each node and variable such that some path from Start reads the variable there unassigned.
pub fn reads_before_assignment(tables: &Tables, graph: &Graph) -> Vec<(NodeId, VarId)> {
    let mut everything = FixedBitSet::with_capacity(tables.variables.len());
    everything.insert_range(..);
    let mut assigned = vec![everything; graph.nodes.len()];
    assigned[Graph::START.index()].clear();
    let mut pending = vec![Graph::START];
    while let Some(id) = pending.pop() {
        let label = &graph.nodes[id.index()].label;
        let mut after = assigned[id.index()].clone();
        if let Label::Do(action, _) = label {
            after.extend(action.overwrites().map(VarId::index));
        }
        for next in label.successors() {
            if !assigned[next.index()].is_subset(&after) {
                assigned[next.index()].intersect_with(&after);
                pending.push(next);
            }
        }
    }
    let mut found = Vec::new();
    for (index, node) in graph.nodes.iter().enumerate() {
        let mut read = tables.variables_in(node.label.operands());
        if let Label::Do(action, _) = &node.label {
            let parts = action.writes().into_iter().filter(|write| !write.is_whole);
            read.extend(parts.map(|write| write.variable));
        }
        read.sort_unstable();
        read.dedup();
        read.retain(|variable| !assigned[index].contains(variable.index()));
        found.extend(read.into_iter().map(|variable| (NodeId::new(index), variable)));
    }
    found
}
