//! Postdominators, LAP and the order against brute force, on small random graphs.

#![cfg(feature = "analysis")]

use fastrand::Rng;
use pcfg_ir::analysis::{GraphMistake, analyse};
use pcfg_ir::{ExprId, Graph, Label, Node, NodeId, SiteId, Visit};

fn nodes(labels: impl Iterator<Item = Label>) -> Vec<Node> {
    labels
        .chain([Label::Return(ExprId(0))])
        .zip(1..)
        .map(|(label, number)| Node { number, site: SiteId(0), label })
        .collect()
}

/// Each node leads to the next, so that the graph is connected, and perhaps to any other.
fn random_graph(random: &mut Rng) -> Graph {
    loop {
        let size = random.u32(2..13);
        let labels = (1..size).map(|next| {
            let (near, far) = (
                NodeId(if random.u8(..5) == 0 { random.u32(..size) } else { next }),
                NodeId(random.u32(..size)),
            );
            match random.u8(..3) {
                0 => Label::Skip(near),
                1 => Label::Branch(ExprId(0), near, far),
                _ => Label::Branch(ExprId(0), far, near),
            }
        });
        if let Ok(graph) = analyse(nodes(labels)) {
            return graph;
        }
    }
}

fn acyclic_paths(
    graph: &Graph,
    path: &mut Vec<NodeId>,
    goal: NodeId,
    found: &mut Vec<Vec<NodeId>>,
) {
    let last = path[path.len() - 1];
    if last == goal {
        return found.push(path.clone());
    }
    for next in graph.nodes[last.index()].label.successors() {
        if !path.contains(&next) {
            path.push(next);
            acyclic_paths(graph, path, goal, found);
            path.pop();
        }
    }
}

fn paths(graph: &Graph, from: NodeId, to: NodeId) -> Vec<Vec<NodeId>> {
    let mut found = Vec::new();
    acyclic_paths(graph, &mut vec![from], to, &mut found);
    found
}

/// LAP(from, to) by its definition, if `to` postdominates `from`.
fn lap(graph: &Graph, from: NodeId, to: NodeId) -> Option<u32> {
    let postdominates = paths(graph, from, graph.end).iter().all(|path| path.contains(&to));
    paths(graph, from, to).iter().map(|path| path.len() as u32 - 1).max().filter(|_| postdominates)
}

#[test]
fn facts_agree_with_their_definitions() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..3000 {
        let graph = random_graph(random);
        let all = || (0..graph.nodes.len()).map(NodeId::new);
        for from in all() {
            all()
                .for_each(|to| assert_eq!(graph.lap(from, to), lap(&graph, from, to), "{graph:?}"));
            let first = paths(&graph, from, graph.end)[0]
                .iter()
                .copied()
                .skip(1)
                .find(|&to| lap(&graph, from, to).is_some());
            let inducing = first.is_some_and(|join| {
                graph.nodes[from.index()]
                    .label
                    .successors()
                    .any(|next| lap(&graph, next, join) >= lap(&graph, from, join))
            });
            let facts = graph.facts[from.index()];
            assert_eq!((facts.postdominator, facts.cycle_inducing), (first, inducing), "{graph:?}");
        }
    }
}

#[test]
fn every_cycle_has_a_cycle_inducing_node() {
    let random = &mut Rng::with_seed(2);
    for _ in 0..1000 {
        let graph = random_graph(random);
        for (index, node) in graph.nodes.iter().enumerate() {
            let cycles =
                node.label.successors().flat_map(|next| paths(&graph, next, NodeId::new(index)));
            cycles.for_each(|cycle| {
                assert!(
                    cycle.iter().any(|node| graph.facts[node.index()].cycle_inducing),
                    "{graph:?}"
                )
            });
        }
    }
}

#[test]
fn a_cycle_inducing_node_lies_on_a_cycle_that_avoids_its_first_postdominator() {
    let (random, mut inducing) = (&mut Rng::with_seed(4), 0);
    for _ in 0..1000 {
        let graph = random_graph(random);
        for (index, facts) in
            graph.facts.iter().enumerate().filter(|(_, facts)| facts.cycle_inducing)
        {
            let successors = graph.nodes[index].label.successors();
            let mut cycles = successors.flat_map(|next| paths(&graph, next, NodeId::new(index)));
            assert!(
                cycles.any(|cycle| !cycle.contains(&facts.postdominator.unwrap())),
                "{graph:?}"
            );
            inducing += 1;
        }
    }
    assert!(inducing > 100, "only {inducing} nodes induce a cycle");
}

#[test]
fn an_edge_goes_forward_or_to_the_head_of_an_open_component() {
    let (random, mut irreducible) = (&mut Rng::with_seed(3), 0);
    for _ in 0..3000 {
        let graph = random_graph(random);
        let (mut seen, mut heads) = (Vec::new(), Vec::new());
        for (position, visit) in graph.order.iter().enumerate() {
            match (*visit, graph.order.get(position + 1)) {
                (Visit::Open, Some(&Visit::Node(head))) => heads.push(head),
                (Visit::Node(node), _) => {
                    seen.push(node);
                    assert!(
                        graph.nodes[node.index()]
                            .label
                            .successors()
                            .all(|next| !seen.contains(&next) || heads.contains(&next)),
                        "{graph:?}"
                    );
                    irreducible += usize::from(heads.last().is_some_and(|head| {
                        paths(&graph, Graph::START, node).iter().any(|path| !path.contains(head))
                    }));
                }
                _ => assert!(heads.pop().is_some()),
            }
        }
        assert_eq!(seen.len(), graph.nodes.len());
    }
    assert!(irreducible > 100, "only {irreducible} nodes lie in cycles with a second entry");
}

#[test]
fn a_tangled_graph_is_refused() {
    let random = &mut Rng::with_seed(4);
    let labels =
        (1..300).map(|next| Label::Branch(ExprId(0), NodeId(next), NodeId(random.u32(..300))));
    assert!(matches!(analyse(nodes(labels)), Err(GraphMistake::Tangled(_))));
}
