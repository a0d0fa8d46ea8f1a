//! Dominator trees, by the iteration of Cooper, Harvey and Kennedy (2001).
//!
//! The macros call this for a program's graph. The engine calls it again only for code whose
//! control flow it has rewritten, so it works on bare indices and needs no graph library.

/// For each vertex, the nearest other one on every path from it to `end`. That is `None` for `end`
/// itself, and where no path reaches it.
pub fn postdominators(count: usize, edges: &[(usize, usize)], end: usize) -> Vec<Option<usize>> {
    let reversed: Vec<_> = edges.iter().map(|&(from, to)| (to, from)).collect();
    dominators(count, &reversed, end)
}

/// For each vertex, the nearest other one on every path from `start` to it. That is `None` for
/// `start` itself, and where no path leads.
pub fn dominators(count: usize, edges: &[(usize, usize)], start: usize) -> Vec<Option<usize>> {
    let successors = Neighbours::new(count, edges.iter().copied());
    let predecessors = Neighbours::new(count, edges.iter().map(|&(from, to)| (to, from)));
    let order = postorder(&successors, count, start);
    let mut rank = vec![0; count];
    for (position, &vertex) in order.iter().enumerate() {
        rank[vertex] = position;
    }

    let mut parent = vec![None; count];
    parent[start] = Some(start);
    let mut changed = true;
    while changed {
        changed = false;
        for &vertex in order.iter().rev().skip(1) {
            let known =
                predecessors.of(vertex).iter().copied().filter(|&from| parent[from].is_some());
            let nearest = known.reduce(|a, b| common_ancestor(a, b, &parent, &rank));
            changed |= nearest != parent[vertex];
            parent[vertex] = nearest;
        }
    }
    parent[start] = None;
    parent
}

fn common_ancestor(mut a: usize, mut b: usize, parent: &[Option<usize>], rank: &[usize]) -> usize {
    while a != b {
        if rank[a] < rank[b] {
            a = parent[a].unwrap_or(b);
        } else {
            b = parent[b].unwrap_or(a);
        }
    }
    a
}

fn postorder(successors: &Neighbours, count: usize, start: usize) -> Vec<usize> {
    let mut seen = vec![false; count];
    seen[start] = true;
    let mut path = vec![(start, successors.of(start).iter())];
    let mut finished = Vec::with_capacity(count);
    while let Some((vertex, rest)) = path.last_mut() {
        if let Some(&next) = rest.find(|&&next| !seen[next]) {
            seen[next] = true;
            path.push((next, successors.of(next).iter()));
        } else {
            finished.push(*vertex);
            path.pop();
        }
    }
    finished
}

/// The targets of each vertex's edges, side by side.
struct Neighbours {
    starts: Vec<usize>,
    targets: Vec<usize>,
}

impl Neighbours {
    fn new(count: usize, edges: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        for (from, _) in edges.clone() {
            starts[from] += 1;
        }
        for vertex in 0..count {
            starts[vertex + 1] += starts[vertex];
        }
        let mut targets = vec![0; starts[count]];
        for (from, to) in edges {
            starts[from] -= 1;
            targets[starts[from]] = to;
        }
        Self { starts, targets }
    }

    fn of(&self, vertex: usize) -> &[usize] {
        &self.targets[self.starts[vertex]..self.starts[vertex + 1]]
    }
}
