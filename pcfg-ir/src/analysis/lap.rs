//! Longest acyclic paths (the paper's LAP), exactly or not at all.
//!
//! LAP adds along postdominators (lemma `LAP-add`), so only each node's path to its first proper
//! postdominator is needed. A branch that no path in its region comes back to gets it by addition.
//! The others are searched, memoised on what the path so far still blocks. The problem is NP-hard,
//! so the searches share a budget.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::GraphMistake;
use crate::{Node, NodeId};

const SEARCH_BUDGET: usize = 3_000_000;

/// A node's position in reverse postorder.
type Rank = usize;

pub(super) fn laps_to_end(
    nodes: &[Node],
    by_rank: &[NodeId],
    dominator: &[Option<NodeId>],
    postdominator: &[Option<NodeId>],
) -> Result<Vec<u32>, GraphMistake> {
    let mut rank = vec![0; nodes.len()];
    by_rank.iter().enumerate().for_each(|(position, id)| rank[id.index()] = position);
    let ranked = |tree: &[Option<NodeId>]| -> Vec<Option<Rank>> {
        by_rank.iter().map(|id| tree[id.index()].map(|parent| rank[parent.index()])).collect()
    };
    let successors = by_rank
        .iter()
        .map(|id| nodes[id.index()].label.successors().map(|next| rank[next.index()]).collect());
    let shape = RankedGraph::new(successors.collect(), &ranked(dominator));
    let join = ranked(postdominator);

    let mut budget = SEARCH_BUDGET;
    let mut regions = vec![Region::default(); nodes.len()];
    for node in (0..nodes.len()).rev() {
        let Some(goal) = join[node] else { continue };
        regions[node] = match by_addition(node, goal, &shape, &join, &regions) {
            Some(region) => region,
            None => {
                shape.search(node, goal, &mut budget).ok_or(GraphMistake::Tangled(by_rank[node]))?
            }
        };
    }
    let totals = accumulate(&join, &regions);
    Ok(rank.iter().map(|&node| totals[node]).collect())
}

/// The nodes between a node and its first proper postdominator.
#[derive(Clone, Copy, Default)]
struct Region {
    longest: u32,
    earliest: Rank,
}

fn by_addition(
    node: Rank,
    goal: Rank,
    shape: &RankedGraph,
    join: &[Option<Rank>],
    regions: &[Region],
) -> Option<Region> {
    let mut longest = 0;
    for &successor in &shape.successors[node] {
        let (mut at, mut length) = (successor, 1);
        while at != goal {
            if at <= node || regions[at].earliest <= node {
                return None;
            }
            length += regions[at].longest;
            at = join[at]?;
        }
        longest = longest.max(length);
    }
    Some(Region { longest, earliest: node })
}

fn accumulate(join: &[Option<Rank>], regions: &[Region]) -> Vec<u32> {
    let mut totals = vec![0; join.len()];
    for node in 0..join.len() {
        let (mut chain, mut at) = (Vec::new(), node);
        while let (0, Some(next)) = (totals[at], join[at]) {
            chain.push((at, next));
            at = next;
        }
        for (below, above) in chain.into_iter().rev() {
            totals[below] = totals[above] + regions[below].longest;
        }
    }
    totals
}

struct RankedGraph {
    successors: Vec<Vec<Rank>>,
    /// The preorder numbers of the nodes that each node dominates.
    dominated: Vec<std::ops::Range<usize>>,
    reducible: bool,
}

/// What a path's past means for its future.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Past {
    /// In a reducible graph: the visited nodes that no earlier one dominates, in order of rank.
    /// The others can be reached again only through these.
    Blocks(Vec<Rank>),
    /// In any graph: the nodes that can still be reached.
    Leaves(FixedBitSet),
}

/// Numbers each distinct past, so that a memo key is two words.
#[derive(Default)]
struct Pasts {
    all: Vec<Past>,
    numbers: FxHashMap<Past, usize>,
}

impl Pasts {
    fn number(&mut self, past: Past) -> usize {
        *self.numbers.entry(past).or_insert_with_key(|past| {
            self.all.push(past.clone());
            self.all.len() - 1
        })
    }
}

struct Frame {
    node: Rank,
    past: usize,
    tried: usize,
    longest: Option<u32>,
}

impl RankedGraph {
    fn new(successors: Vec<Vec<Rank>>, dominator: &[Option<Rank>]) -> Self {
        let children =
            || dominator.iter().enumerate().filter_map(|(node, parent)| Some((node, (*parent)?)));
        let mut size = vec![1; successors.len()];
        children().rev().for_each(|(node, parent)| size[parent] += size[node]);
        let mut dominated = vec![0..size[0]; size.len()];
        let mut free = vec![1; size.len()];
        for (node, parent) in children() {
            dominated[node] = free[parent]..free[parent] + size[node];
            free[node] = free[parent] + 1;
            free[parent] += size[node];
        }
        let mut shape = Self { successors, dominated, reducible: true };
        shape.reducible = (shape.successors.iter().enumerate())
            .all(|(from, all)| all.iter().all(|&to| to > from || shape.dominates(to, from)));
        shape
    }

    fn dominates(&self, above: Rank, below: Rank) -> bool {
        self.dominated[above].contains(&self.dominated[below].start)
    }

    fn search(&self, start: Rank, goal: Rank, budget: &mut usize) -> Option<Region> {
        let mut pasts = Pasts::default();
        let past = pasts.number(if self.reducible {
            Past::Blocks(vec![start])
        } else {
            Past::Leaves(self.reachable(start, goal, |_| true, budget))
        });
        let mut memo = FxHashMap::<(Rank, usize), Option<u32>>::default();
        let mut stack = vec![Frame { node: start, past, tried: 0, longest: None }];
        let mut earliest = start;
        loop {
            let frame = stack.last_mut()?;
            let rest = match self.successors[frame.node].get(frame.tried) {
                Some(&next) if next == goal => Some(0),
                Some(&next) => match self.step(frame, next, goal, &mut pasts, budget) {
                    None => None,
                    Some(past) => match memo.get(&(next, past)) {
                        Some(&known) => known,
                        None => {
                            *budget = budget.checked_sub(1)?;
                            earliest = earliest.min(next);
                            stack.push(Frame { node: next, past, tried: 0, longest: None });
                            continue;
                        }
                    },
                },
                None => {
                    let done = stack.pop()?;
                    if stack.is_empty() {
                        return Some(Region { longest: done.longest?, earliest });
                    }
                    memo.insert((done.node, done.past), done.longest);
                    done.longest
                }
            };
            let frame = stack.last_mut()?;
            frame.tried += 1;
            frame.longest = frame.longest.max(rest.map(|length| length + 1));
        }
    }

    /// The past after moving to `next`, unless that closes a cycle.
    fn step(
        &self,
        from: &Frame,
        next: Rank,
        goal: Rank,
        pasts: &mut Pasts,
        budget: &mut usize,
    ) -> Option<usize> {
        let past = match &pasts.all[from.past] {
            Past::Leaves(open) if open.contains(next) => {
                Past::Leaves(self.reachable(next, goal, |node| open.contains(node), budget))
            }
            Past::Leaves(_) => return None,
            // A back edge's target dominates its source, so the path has been there unless it
            // began later.
            Past::Blocks(visited) if next <= from.node && next >= visited[0] => return None,
            Past::Blocks(visited) => {
                let position = visited.binary_search(&next).err()?;
                if visited[..position].iter().any(|&above| self.dominates(above, next)) {
                    return Some(from.past);
                }
                *budget = budget.saturating_sub(visited.len());
                let mut visited = visited.clone();
                visited.insert(position, next);
                Past::Blocks(visited)
            }
        };
        Some(pasts.number(past))
    }

    /// The open nodes that paths from `from` reach before `goal`, without `from` itself.
    fn reachable(
        &self,
        from: Rank,
        goal: Rank,
        open: impl Fn(Rank) -> bool,
        budget: &mut usize,
    ) -> FixedBitSet {
        let mut seen = FixedBitSet::with_capacity(self.successors.len());
        let mut pending = vec![from];
        *budget = budget.saturating_sub(self.successors.len() / 64);
        while let Some(node) = pending.pop() {
            *budget = budget.saturating_sub(1);
            for &next in &self.successors[node] {
                if next != from && next != goal && open(next) && !seen.put(next) {
                    pending.push(next);
                }
            }
        }
        seen
    }
}
