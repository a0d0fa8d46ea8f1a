//! An order of elimination by nested dissection (George, 1973), for systems shaped like a mesh.
//!
//! A move changes a state's distance from a landmark by at most one, so the states at one distance
//! separate the nearer from the further (George and Liu, 1978). That holds in every part of the
//! system too. Distances from a few landmarks are therefore found once, and serve as coordinates.
//!
//! Any order gives the same solution, so only speed depends on the separators being good.

use std::ops::Range;

use super::System;
use crate::limits::{Exhausted, Meter};

const LANDMARKS: usize = 4;
/// A part of this size is one dense front.
const LEAF: usize = 10;
/// A thinner system has next to no fill in the order of minimum degree.
const LEAST_WIDTH: usize = 16;
/// A larger block that is most of its part shows that the system is no mesh.
const MOST_UNSPLIT: usize = 128;

#[derive(Clone, Copy)]
struct Point {
    state: u32,
    distances: [u32; LANDMARKS],
}

pub struct Dissection {
    /// Each state's place in the order.
    pub rank: Vec<u32>,
    /// Runs of ranks, in order, that are each eliminated together.
    pub blocks: Vec<Range<u32>>,
}

/// Declines a system that is thin or has no small separators, unless it is `forced`.
pub fn dissect<N>(
    system: &System<N>,
    forced: bool,
    meter: &mut Meter,
) -> Result<Option<Dissection>, Exhausted> {
    let mut points = locate(system, meter)?;
    let (mut blocks, mut counts) = (Vec::new(), Vec::new());
    let mut parts = Vec::from_iter(std::iter::once(0..points.len()));
    while let Some(part) = parts.pop() {
        let own = &mut points[part.clone()];
        meter.spend(100 + 12 * own.len())?;
        let cut = if own.len() > LEAF { best_cut(own, &mut counts) } else { None };
        let (nearer, further) = cut.map_or((0, 0), |cut| cut.arrange(own));
        let block = part.start + nearer + further..part.end;
        let is_thin = part.len() == system.len() && block.len() < LEAST_WIDTH;
        let is_tangled = block.len() > MOST_UNSPLIT.max(part.len() / 2);
        if !forced && (is_thin || is_tangled) {
            return Ok(None);
        }
        let sides = [part.start..part.start + nearer, part.start + nearer..block.start];
        parts.extend(sides.into_iter().filter(|side| !side.is_empty()));
        if !block.is_empty() {
            blocks.push(block.start as u32..block.end as u32);
        }
    }
    blocks.reverse();
    let mut rank = vec![0; points.len()];
    for (place, point) in (0..).zip(&points) {
        rank[point.state as usize] = place;
    }
    Ok(Some(Dissection { rank, blocks }))
}

/// The states at one distance from one landmark.
#[derive(Clone, Copy)]
struct Cut {
    landmark: usize,
    distance: u32,
}

impl Cut {
    /// Puts the nearer points first, then the further, then the cut. Counts the first two kinds.
    fn arrange(self, points: &mut [Point]) -> (usize, usize) {
        let nearer = to_front(points, |point| point.distances[self.landmark] < self.distance);
        let rest = &mut points[nearer..];
        (nearer, to_front(rest, |point| point.distances[self.landmark] > self.distance))
    }
}

fn to_front(points: &mut [Point], is_wanted: impl Fn(&Point) -> bool) -> usize {
    let mut count = 0;
    for index in 0..points.len() {
        let wanted = is_wanted(&points[index]);
        points.swap(count, index);
        count += usize::from(wanted);
    }
    count
}

/// The cut with the fewest states for each pair that it separates. Each side has at least an eighth
/// of the points, which keeps the dissection shallow.
fn best_cut(points: &[Point], counts: &mut Vec<u32>) -> Option<Cut> {
    let (mut best, mut best_score) = (None, 0.0);
    for landmark in 0..LANDMARKS {
        let distances = || points.iter().map(|point| point.distances[landmark]);
        let (least, most) =
            distances().fold((u32::MAX, 0), |(least, most), own| (least.min(own), most.max(own)));
        // Levels beyond the number of points are mostly empty, and are counted as one.
        let last = ((most - least) as usize).min(points.len());
        counts.clear();
        counts.resize(last + 1, 0);
        distances().for_each(|own| counts[((own - least) as usize).min(last)] += 1);
        let mut nearer = 0;
        for (distance, &count) in (least..).zip(&counts[..last]) {
            let further = points.len() - nearer - count as usize;
            let score = nearer as f64 * further as f64 / (f64::from(count) + 0.5);
            if score > best_score && 8 * nearer.min(further) >= points.len() {
                (best, best_score) = (Some(Cut { landmark, distance }), score);
            }
            nearer += count as usize;
        }
    }
    best
}

/// Each landmark is the state furthest from the earlier ones. Among equals, few neighbours mark a
/// corner.
fn locate<N>(system: &System<N>, meter: &mut Meter) -> Result<Vec<Point>, Exhausted> {
    let search_work = 8 * system.targets.len() + 16 * system.len();
    meter.spend(search_work)?;
    let graph = Undirected::of(system);
    let states = 0..system.len() as u32;
    let mut points: Vec<_> =
        states.clone().map(|state| Point { state, distances: [0; LANDMARKS] }).collect();
    // States are numbered as they were found, so the last is far from the start.
    let mut remoteness: Vec<_> = states.clone().collect();
    for landmark in 0..LANDMARKS {
        meter.spend(search_work)?;
        let merit = |&state: &u32| {
            (remoteness[state as usize], std::cmp::Reverse(graph.neighbours(state).len()))
        };
        let distances = graph.distances(states.clone().max_by_key(merit).unwrap_or(0));
        for ((point, remoteness), own) in points.iter_mut().zip(&mut remoteness).zip(distances) {
            point.distances[landmark] = own;
            *remoteness = if landmark == 0 { own } else { own.min(*remoteness) };
        }
    }
    Ok(points)
}

/// A system's moves, in both directions.
struct Undirected {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Undirected {
    fn of<N>(system: &System<N>) -> Self {
        let mut starts = vec![0; system.len() + 1];
        system.targets.iter().for_each(|&target| starts[target as usize] += 1);
        let mut end = 0;
        for (state, start) in starts[..system.len()].iter_mut().enumerate() {
            end += *start + system.edges(state).len();
            *start = end;
        }
        starts[system.len()] = end;
        let mut neighbours = vec![0; end];
        for state in 0..system.len() {
            for &target in &system.targets[system.edges(state)] {
                for (from, to) in [(state, target), (target as usize, state as u32)] {
                    starts[from] -= 1;
                    neighbours[starts[from]] = to;
                }
            }
        }
        Self { starts, neighbours }
    }

    fn neighbours(&self, state: u32) -> &[u32] {
        &self.neighbours[self.starts[state as usize]..self.starts[state as usize + 1]]
    }

    /// A system is connected, so every state is reached.
    fn distances(&self, source: u32) -> Vec<u32> {
        let mut distances = vec![u32::MAX; self.starts.len() - 1];
        distances[source as usize] = 0;
        let mut queue = std::collections::VecDeque::from([source]);
        while let Some(state) = queue.pop_front() {
            let next = distances[state as usize] + 1;
            for &neighbour in self.neighbours(state) {
                if distances[neighbour as usize] == u32::MAX {
                    distances[neighbour as usize] = next;
                    queue.push_back(neighbour);
                }
            }
        }
        distances
    }
}
