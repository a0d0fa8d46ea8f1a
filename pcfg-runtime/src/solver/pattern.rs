//! An order of elimination that keeps fill low, and the dense fronts that it leads to.
//!
//! The order is approximate minimum degree (Amestoy, Davis and Duff, 1996) or a nested dissection,
//! on the pattern made symmetric. Fronts are found from the edges, so they are right for any order.

use std::ops::Range;

use super::System;
use super::dissection::{Dissection, dissect};
use super::front::Front;
use crate::limits::{Exhausted, Meter, Reservation};

/// Smaller systems are not worth ordering.
const LEAST_ORDERED: usize = 12;
/// Smaller systems are not worth dissecting.
const LEAST_DISSECTED: usize = 2000;
/// With fewer multiplications for each state, a second order costs more to find than it could save.
const CHEAP_WORK: f64 = 16_000.0;

pub struct Pattern {
    /// Each state's place in the order.
    pub rank: Vec<u32>,
    pub fronts: Vec<Front>,
    pub is_dissected: bool,
    pub entries: Entries,
    memory: Reservation,
}

/// For each rank, the system's edges between it and a later rank: `(from, to, edge)`.
pub struct Entries {
    entries: Vec<(u32, u32, u32)>,
    starts: Vec<usize>,
}

impl Entries {
    pub fn at(&self, pivot: u32) -> &[(u32, u32, u32)] {
        &self.entries[self.starts[pivot as usize]..self.starts[pivot as usize + 1]]
    }
}

impl Pattern {
    /// The order that promises the least work.
    pub fn of<N>(system: &System<N>, meter: &mut Meter) -> Result<Self, Exhausted> {
        let forced = system.shortcuts.dissection;
        if !forced.unwrap_or(system.len() >= LEAST_DISSECTED) {
            return Self::by_degree(system, meter);
        }
        meter.admit(0, 8 * system.targets.len() + 64 * system.len())?;
        let Some(Dissection { rank, blocks }) = dissect(system, forced.is_some(), meter)? else {
            return Self::by_degree(system, meter);
        };
        let mut dissected = Self::ranked(system, rank, meter)?;
        dissected.find_fronts(blocks.into_iter(), meter)?;
        dissected.is_dissected = true;
        if forced.is_some() || dissected.work() < CHEAP_WORK * system.len() as f64 {
            return Ok(dissected);
        }
        let by_degree = Self::by_degree(system, meter)?;
        Ok(if by_degree.work() < dissected.work() { by_degree } else { dissected })
    }

    /// By minimum degree, whose fronts hold no more zeros than they must.
    pub fn by_degree<N>(system: &System<N>, meter: &mut Meter) -> Result<Self, Exhausted> {
        meter.admit(0, 48 * system.targets.len() + 160 * system.len())?;
        meter.spend(50 * system.targets.len() + 400 * system.len())?;
        meter.spend(work_on_hubs(system))?;
        let mut pattern = Self::ranked(system, ranks(system), meter)?;
        pattern.find_fronts((0..system.len() as u32).map(|pivot| pivot..pivot + 1), meter)?;
        Ok(pattern)
    }

    /// With no fronts yet.
    fn ranked<N>(system: &System<N>, rank: Vec<u32>, meter: &mut Meter) -> Result<Self, Exhausted> {
        meter.spend(10 * system.targets.len())?;
        let memory = meter.reserve(12 * (system.targets.len() + system.len()))?;
        let ranked = || {
            let entry = |state: usize, edge: usize| {
                (rank[state], rank[system.targets[edge] as usize], edge as u32)
            };
            (0..system.len())
                .flat_map(move |state| system.edges(state).map(move |edge| entry(state, edge)))
        };
        // A counting sort by the earlier rank.
        let mut starts = vec![0; system.len() + 2];
        ranked().for_each(|(from, to, _)| starts[from.min(to) as usize + 2] += 1);
        (0..system.len()).for_each(|pivot| starts[pivot + 2] += starts[pivot + 1]);
        let mut entries = vec![(0, 0, 0); system.targets.len()];
        ranked().for_each(|entry| {
            let next = &mut starts[entry.0.min(entry.1) as usize + 1];
            (entries[*next], *next) = (entry, *next + 1);
        });
        Ok(Self {
            rank,
            fronts: Vec::new(),
            is_dissected: false,
            entries: Entries { entries, starts },
            memory,
        })
    }

    /// Each block of pivots starts a front, or joins the last if that has all the states it touches.
    fn find_fronts(
        &mut self,
        blocks: impl Iterator<Item = Range<u32>>,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let mut fronts: Vec<Front> = Vec::new();
        let mut waiting: Vec<Vec<usize>> = vec![Vec::new(); self.rank.len()];
        let mut member_of = vec![usize::MAX; self.rank.len()];
        let mut touched = Vec::new();
        for block in blocks {
            let mut children = Vec::new();
            touched.clear();
            for pivot in block.clone() {
                children.append(&mut waiting[pivot as usize]);
                touched.push(pivot);
                touched.extend(self.entries.at(pivot).iter().map(|&(from, to, _)| from.max(to)));
            }
            children.iter().for_each(|&child| touched.extend(fronts[child].later()));
            meter.spend(40 + 4 * touched.len())?;
            let next = fronts.len();
            if let Some(last) = fronts.last_mut() {
                if touched.iter().all(|&member| member_of[member as usize] == next - 1) {
                    last.pivots += block.len();
                    last.children.append(&mut children);
                    continue;
                }
                match last.members.get(last.pivots) {
                    Some(parent) if block.contains(parent) => {
                        children.push(next - 1);
                        touched.extend(last.later());
                    }
                    Some(&parent) => waiting[parent as usize].push(next - 1),
                    None => {}
                }
            }
            let mut members: Vec<_> = touched
                .iter()
                .copied()
                .filter(|&member| std::mem::replace(&mut member_of[member as usize], next) != next)
                .collect();
            members.sort_unstable();
            self.memory.grow(size_of::<Front>() + 4 * members.capacity());
            meter.admit(0, 0)?;
            fronts.push(Front { members, pivots: block.len(), children });
        }
        self.fronts = fronts;
        Ok(())
    }

    /// For each pivot, how many later states it touches.
    pub fn degrees(&self) -> impl Iterator<Item = usize> {
        self.fronts
            .iter()
            .flat_map(|front| (1..=front.pivots).map(|done| front.members.len() - done))
    }

    /// Multiplications in the elimination.
    pub fn work(&self) -> f64 {
        self.fronts.iter().map(Front::products).sum()
    }
}

/// Minimum degree scans a state's neighbours whenever one of them goes. It sets aside only the
/// states with more than ten times the root of their number.
fn work_on_hubs<N>(system: &System<N>) -> usize {
    let mut degrees: Vec<_> = (0..system.len()).map(|state| system.edges(state).len()).collect();
    system.targets.iter().for_each(|&target| degrees[target as usize] += 1);
    let hubs = 32 * system.targets.len() / system.len().max(1)..10 * system.len().isqrt();
    degrees
        .into_iter()
        .filter(|degree| hubs.contains(degree))
        .map(|degree| 4 * degree * degree)
        .sum()
}

fn ranks<N>(system: &System<N>) -> Vec<u32> {
    let natural = || (0..system.len() as u32).collect();
    if system.len() < LEAST_ORDERED {
        return natural();
    }
    let (mut starts, mut targets, mut row) =
        (vec![0], Vec::with_capacity(system.targets.len()), Vec::new());
    for state in 0..system.len() {
        row.extend(system.targets[system.edges(state)].iter().map(|&target| target as usize));
        row.sort_unstable();
        row.dedup();
        targets.append(&mut row);
        starts.push(targets.len());
    }
    match amd::order(system.len(), &starts, &targets, &amd::Control::default()) {
        Ok((_, ranks, _)) => ranks.into_iter().map(|rank| rank as u32).collect(),
        Err(_) => natural(),
    }
}
