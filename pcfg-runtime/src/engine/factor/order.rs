//! Greedy orders of elimination (Kjærulff, 1990). Any order gives the same sum.
//!
//! An order is weighed by the cells of the tables that it makes. No one rule is best on all
//! networks, so more are tried while the best order costs much more than the search has.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::limits::{Exhausted, Meter};

/// Past this many neighbours, fill is estimated and not counted.
const MAX_COUNTED: usize = 32;
/// The search goes on while the best order has this many cells for each unit of work so far.
const CELLS_PER_WORK: f64 = 4.0;
const MAX_SHAKEN: u64 = 12;
/// Cells overstate the cost of sparse tables, so a later order must be clearly better.
const MARGIN: f64 = 0.8;

/// Which variable goes next. Ties go to the smallest table.
#[derive(Clone, Copy)]
enum Rule {
    /// The one that ties the fewest new pairs together.
    Fill,
    /// The same, with each pair weighed by its combinations.
    WeightedFill,
    Size,
    /// Weighted fill, which this seed makes up to twice as large for each variable.
    Shaken(u64),
}

/// `sizes` has each variable's number of values. Those that are `kept` are left out of the order.
pub fn min_fill(
    scopes: &[Vec<usize>],
    sizes: &[usize],
    kept: &[bool],
    meter: &mut Meter,
) -> Result<Vec<usize>, Exhausted> {
    let start = meter.work();
    let mut best = greedy(Graph::new(scopes, sizes, kept), Rule::Fill, meter)?;
    let others = [Rule::WeightedFill, Rule::Size];
    for rule in others.into_iter().chain((1..=MAX_SHAKEN).map(Rule::Shaken)) {
        let spent = meter.work() - start;
        if best.cells <= CELLS_PER_WORK * spent as f64 || spent > meter.work_left() / 16 {
            break;
        }
        let order = greedy(Graph::new(scopes, sizes, kept), rule, meter)?;
        if order.cells < MARGIN * best.cells {
            best = order;
        }
    }
    Ok(best.variables)
}

struct Order {
    variables: Vec<usize>,
    cells: f64,
}

/// Variables are neighbours if some table holds both.
struct Graph<'a> {
    neighbours: Vec<FxHashSet<usize>>,
    sizes: &'a [usize],
    /// Still to be eliminated.
    open: Vec<bool>,
}

impl<'a> Graph<'a> {
    fn new(scopes: &[Vec<usize>], sizes: &'a [usize], kept: &[bool]) -> Self {
        let neighbours = vec![FxHashSet::default(); sizes.len()];
        let mut graph = Self { neighbours, sizes, open: vec![false; sizes.len()] };
        for scope in scopes {
            graph.connect(scope);
            scope.iter().for_each(|&variable| graph.open[variable] = !kept[variable]);
        }
        graph
    }

    fn connect(&mut self, clique: &[usize]) {
        for &a in clique {
            self.neighbours[a].extend(clique.iter().filter(|&&b| b != a));
        }
    }

    /// Of the table that is left when the variable has been summed out.
    fn cells(&self, variable: usize) -> f64 {
        self.neighbours[variable].iter().map(|&other| self.sizes[other] as f64).product()
    }

    /// The pairs of neighbours that are not yet tied together, each with its weight.
    fn fill(&self, variable: usize, weight: impl Fn(usize) -> f64) -> f64 {
        let around = &self.neighbours[variable];
        let missing = |&a: &usize| {
            let apart = around.iter().filter(|&&b| a < b && !self.neighbours[a].contains(&b));
            weight(a) * apart.map(|&b| weight(b)).sum::<f64>()
        };
        around.iter().map(missing).sum()
    }

    /// The least goes first. Floats that are not negative sort as their bits do.
    fn score(&self, variable: usize, rule: Rule) -> (u64, u64) {
        let count = self.neighbours[variable].len();
        if count > MAX_COUNTED {
            return (u64::MAX, count as u64);
        }
        let size = |other: usize| self.sizes[other] as f64;
        let first = match rule {
            Rule::Fill => self.fill(variable, |_| 1.0),
            Rule::WeightedFill => self.fill(variable, size),
            Rule::Size => self.cells(variable) * size(variable),
            Rule::Shaken(seed) => self.fill(variable, size) * (1.0 + noise(seed, variable)),
        };
        (first.abs().to_bits(), self.cells(variable).to_bits())
    }
}

/// Between 0 and 1, and the same on every run.
fn noise(seed: u64, variable: usize) -> f64 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = (seed << 32 | variable as u64).wrapping_mul(GOLDEN);
    ((mixed ^ mixed >> 29).wrapping_mul(GOLDEN) >> 48) as f64 / 65536.0
}

fn greedy(mut graph: Graph, rule: Rule, meter: &mut Meter) -> Result<Order, Exhausted> {
    let count = graph.sizes.len();
    let mut scores: Vec<_> = (0..count).map(|variable| graph.score(variable, rule)).collect();
    let open = (0..count).filter(|&variable| graph.open[variable]);
    let mut queue: BinaryHeap<_> =
        open.map(|variable| Reverse((scores[variable], variable))).collect();
    let mut order = Order { variables: Vec::new(), cells: 0.0 };
    while let Some(Reverse((queued, variable))) = queue.pop() {
        if queued != scores[variable] || !graph.open[variable] {
            continue;
        }
        graph.open[variable] = false;
        order.variables.push(variable);
        order.cells += graph.cells(variable) * graph.sizes[variable] as f64;
        let clique: Vec<_> = std::mem::take(&mut graph.neighbours[variable]).into_iter().collect();
        meter.spend(300 + 8 * clique.len().pow(2) * clique.len().min(MAX_COUNTED))?;
        clique.iter().for_each(|&other| _ = graph.neighbours[other].remove(&variable));
        graph.connect(&clique);
        // New edges also lower the fill of whatever is next to both of their ends.
        let near = clique
            .iter()
            .filter(|&&other| queued.0 > 0 && graph.neighbours[other].len() <= MAX_COUNTED)
            .flat_map(|&other| &graph.neighbours[other]);
        let changed: FxHashSet<_> = clique.iter().chain(near).copied().collect();
        for other in changed.into_iter().filter(|&other| graph.open[other]) {
            let fresh = graph.score(other, rule);
            if scores[other] != fresh {
                scores[other] = fresh;
                queue.push(Reverse((fresh, other)));
            }
        }
    }
    Ok(order)
}
