//! An order of elimination that keeps fill low, and the dense fronts that it leads to.
//!
//! The order is approximate minimum degree (Amestoy, Davis and Duff, 1996), on the pattern made
//! symmetric.

use super::System;
use crate::limits::{Exhausted, Meter, Reservation};

/// Smaller systems are not worth ordering.
const LEAST_ORDERED: usize = 12;

/// Consecutive pivots that touch the same states.
pub struct Front {
    /// Ranks, ascending. The pivots come first.
    pub members: Vec<u32>,
    pub pivots: usize,
    /// The fronts whose remainders are added into this one.
    pub children: Vec<usize>,
}

pub struct Pattern {
    /// Each state's place in the order.
    pub rank: Vec<u32>,
    pub fronts: Vec<Front>,
    /// For each rank, the system's edges between it and a later rank: `(from, to, edge)`.
    entries: Vec<(u32, u32, u32)>,
    starts: Vec<usize>,
    memory: Reservation,
}

impl Pattern {
    pub fn of<N>(system: &System<N>, meter: &mut Meter) -> Result<Self, Exhausted> {
        meter.admit(0, 48 * system.targets.len() + 160 * system.len())?;
        meter.spend(60 * system.targets.len() + 400 * system.len())?;
        let rank = ranks(system);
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
        let mut pattern = Self { rank, fronts: Vec::new(), entries, starts, memory };
        pattern.find_fronts(meter)?;
        Ok(pattern)
    }

    pub fn entries(&self, pivot: u32) -> &[(u32, u32, u32)] {
        &self.entries[self.starts[pivot as usize]..self.starts[pivot as usize + 1]]
    }

    fn find_fronts(&mut self, meter: &mut Meter) -> Result<(), Exhausted> {
        let mut fronts: Vec<Front> = Vec::new();
        let mut waiting: Vec<Vec<usize>> = vec![Vec::new(); self.rank.len()];
        let mut member_of = vec![usize::MAX; self.rank.len()];
        let mut touched = Vec::new();
        for pivot in 0..self.rank.len() as u32 {
            let mut children = std::mem::take(&mut waiting[pivot as usize]);
            touched.clear();
            touched.push(pivot);
            touched.extend(self.entries(pivot).iter().map(|&(from, to, _)| from.max(to)));
            children
                .iter()
                .for_each(|&child| touched.extend(&fronts[child].members[fronts[child].pivots..]));
            meter.spend(40 + 4 * touched.len())?;
            let next = fronts.len();
            if let Some(last) = fronts.last_mut() {
                if touched.iter().all(|&member| member_of[member as usize] == next - 1) {
                    last.pivots += 1;
                    last.children.append(&mut children);
                    continue;
                }
                match last.members.get(last.pivots) {
                    Some(&parent) if parent == pivot => {
                        children.push(next - 1);
                        touched.extend(&last.members[last.pivots..]);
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
            fronts.push(Front { members, pivots: 1, children });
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
        self.degrees().map(|degree| (degree as f64).powi(2)).sum()
    }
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
