//! Orders in which a node comes after its predecessors, cycles aside.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::GraphMistake;
use crate::{Graph, Node, NodeId, Visit};

/// How deeply cycles may lie within cycles.
pub const MAX_LOOP_DEPTH: usize = 128;

/// Reverse postorder from Start, with true branches before false ones.
pub(super) fn reverse_postorder(nodes: &[Node]) -> Vec<NodeId> {
    let successors = |id: NodeId| nodes[id.index()].label.successors().rev();
    let mut seen = vec![false; nodes.len()];
    seen[Graph::START.index()] = true;
    let mut stack = vec![(Graph::START, successors(Graph::START))];
    let mut finished = Vec::with_capacity(nodes.len());
    while let Some((id, rest)) = stack.last_mut() {
        if let Some(next) = rest.find(|next| !seen[next.index()]) {
            seen[next.index()] = true;
            stack.push((next, successors(next)));
        } else {
            finished.push(*id);
            stack.pop();
        }
    }
    finished.reverse();
    finished
}

/// Splits the graph into strongly connected components, and each again without its first node.
pub(super) fn weak_topological(
    nodes: &[Node],
    by_rank: &[NodeId],
) -> Result<Vec<Visit>, GraphMistake> {
    let mut splitter = Splitter { nodes, position: vec![None; nodes.len()], order: Vec::new() };
    splitter.split(by_rank, 0)?;
    Ok(splitter.order)
}

struct Splitter<'a> {
    nodes: &'a [Node],
    /// Where each node stands among the members being split.
    position: Vec<Option<NodeIndex>>,
    order: Vec<Visit>,
}

impl Splitter<'_> {
    fn split(&mut self, members: &[NodeId], depth: usize) -> Result<(), GraphMistake> {
        for component in self.components(members) {
            let head = component[0];
            if component.len() == 1
                && self.nodes[head.index()].label.successors().all(|next| next != head)
            {
                self.order.push(Visit::Node(head));
            } else if depth == MAX_LOOP_DEPTH {
                return Err(GraphMistake::TooDeep(head));
            } else {
                self.order.extend([Visit::Open, Visit::Node(head)]);
                self.split(&component[1..], depth + 1)?;
                self.order.push(Visit::Close);
            }
        }
        Ok(())
    }

    /// Members come in reverse postorder, so sorting by first member is topological.
    fn components(&mut self, members: &[NodeId]) -> Vec<Vec<NodeId>> {
        let mut edges = DiGraph::<(), ()>::new();
        for id in members {
            self.position[id.index()] = Some(edges.add_node(()));
        }
        for (from, id) in members.iter().enumerate() {
            for to in self.nodes[id.index()]
                .label
                .successors()
                .filter_map(|next| self.position[next.index()])
            {
                edges.add_edge(NodeIndex::new(from), to, ());
            }
        }
        members.iter().for_each(|id| self.position[id.index()] = None);
        let mut components = kosaraju_scc(&edges);
        components.iter_mut().for_each(|component| component.sort_unstable());
        components.sort_unstable_by_key(|component| component[0]);
        components
            .iter()
            .map(|component| component.iter().map(|at| members[at.index()]).collect())
            .collect()
    }
}
