//! Bayesian networks given as data, and written as one loop over their nodes.

use pcfg::{ErrorKind, Program, prob};

/// The first node, given that the node `seen` is 1.
fn first_node(sizes: &[usize], tables: &[Vec<Vec<f64>>], seen: usize) -> Program<i64> {
    let nodes = sizes.len();
    let parents: Vec<Vec<_>> =
        (0..nodes).map(|node| (node.saturating_sub(2)..node).collect()).collect();
    prob! {
        let mut value = [0; nodes];
        for node in 0..nodes {
            let mut row = 0;
            for parent in parents[node] { row = row * sizes[parent] + value[parent]; }
            value[node] = categorical(tables[node][row]);
        }
        observe(value[seen] == 1);
        value[0]
    }
}

/// Each node reads the two before it.
fn tables(sizes: &[usize]) -> Vec<Vec<Vec<f64>>> {
    let mut random = fastrand::Rng::with_seed(1);
    let table = |node: usize| {
        let rows: usize = sizes[node.saturating_sub(2)..node].iter().product();
        (0..rows).map(|_| (0..sizes[node]).map(|_| random.u8(1..9).into()).collect()).collect()
    };
    (0..sizes.len()).map(table).collect()
}

#[test]
fn a_conditional_table_is_one_factor_and_an_unread_node_is_none() {
    let mut sizes = [4; 40];
    sizes[39] = 500;
    let (tables, seen) = (tables(&sizes), 6);
    let chance = |node: usize, row: usize, value: usize| {
        tables[node][row][value] / tables[node][row].iter().sum::<f64>()
    };

    // The backward algorithm, over pairs of nodes.
    let mut later: Vec<f64> = (0..16).map(|pair| chance(seen, pair, 1)).collect();
    for node in (2..seen).rev() {
        let step = |pair| (0..4).map(|c| chance(node, pair, c) * later[pair % 4 * 4 + c]).sum();
        later = (0..16).map(step).collect();
    }
    let joint = |pair: usize| chance(0, 0, pair / 4) * chance(1, pair / 4, pair % 4) * later[pair];
    let moment: f64 = (0..16).map(|pair| (pair / 4) as f64 * joint(pair)).sum();
    let mean = moment / (0..16).map(joint).sum::<f64>();

    let program = first_node(&sizes, &tables, seen);
    assert!((program.float().expectation().unwrap() - mean).abs() < 1e-12);
    let plan = program.float().plan();
    assert!(plan.largest_table().unwrap().0 < 16 * 500, "{plan}");
}

#[test]
fn an_unread_node_still_reports_a_bad_row() {
    let sizes = [4; 40];
    let mut tables = tables(&sizes);
    tables[39][7].fill(0.0);
    let error = first_node(&sizes, &tables, 6).float().expectation().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidDistribution);
}
