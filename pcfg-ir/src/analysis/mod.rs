//! From statements or bare nodes to a graph with its facts.

mod assignment;
mod lap;
mod order;
mod translate;

pub use assignment::reads_before_assignment;
pub use order::MAX_LOOP_DEPTH;
pub use translate::translate;

use crate::{Body, Facts, Graph, Label, Node, NodeId, Program, Tables, dominators, postdominators};

/// Why some nodes are not a graph that can be analysed.
#[derive(Clone, Debug, PartialEq)]
pub enum GraphMistake {
    /// Nodes that Start does not reach, and others that do not reach End.
    Disconnected { unreachable: Vec<NodeId>, stuck: Vec<NodeId> },
    /// The search for this node's longest acyclic path ran out of budget.
    Tangled(NodeId),
    /// This node's cycle lies within more than [`MAX_LOOP_DEPTH`] others.
    TooDeep(NodeId),
}

/// Translates and analyses a structured program.
pub fn compile(tables: Tables, body: Body) -> Result<Program, GraphMistake> {
    let graph = analyse(translate(&body))?;
    Ok(Program { tables, origin: crate::Origin::Statements(body), graph })
}

/// Analyses nodes, of which the first is Start and exactly one returns.
pub fn analyse(nodes: Vec<Node>) -> Result<Graph, GraphMistake> {
    let ids = || (0..nodes.len()).map(NodeId::new);
    let end = ids().find(|id| matches!(nodes[id.index()].label, Label::Return(_)));
    let Some(end) = end else {
        return Err(GraphMistake::Disconnected { unreachable: Vec::new(), stuck: ids().collect() });
    };
    let mut edges = Vec::new();
    for (from, node) in nodes.iter().enumerate() {
        edges.extend(node.label.successors().map(|to| (from, to.index())));
    }
    let as_ids = |tree: Vec<Option<usize>>| -> Vec<_> {
        tree.into_iter().map(|parent| parent.map(NodeId::new)).collect()
    };
    let dominator = as_ids(dominators(nodes.len(), &edges, Graph::START.index()));
    let postdominator = as_ids(postdominators(nodes.len(), &edges, end.index()));

    let reached = |id: &NodeId| *id == Graph::START || dominator[id.index()].is_some();
    let unreachable: Vec<_> = ids().filter(|id| !reached(id)).collect();
    let stuck: Vec<_> = ids()
        .filter(reached)
        .filter(|&id| id != end && postdominator[id.index()].is_none())
        .collect();
    if !unreachable.is_empty() || !stuck.is_empty() {
        return Err(GraphMistake::Disconnected { unreachable, stuck });
    }

    let by_rank = order::reverse_postorder(&nodes);
    let order = order::weak_topological(&nodes, &by_rank)?;
    let lap = lap::laps_to_end(&nodes, &by_rank, &dominator, &postdominator)?;
    let facts = ids().map(|id| Facts {
        postdominator: postdominator[id.index()],
        lap_to_end: lap[id.index()],
        cycle_inducing: nodes[id.index()]
            .label
            .successors()
            .any(|next| lap[next.index()] >= lap[id.index()]),
    });
    let facts = facts.collect();
    Ok(Graph { nodes, end, facts, order })
}
