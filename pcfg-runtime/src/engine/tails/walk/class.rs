//! Phases that lead to each other and to nothing else, at every level that is high enough.

use dashu_ratio::RBig;

use super::descent::Descents;
use super::{Drift, PhaseId, drift};
use crate::engine::{Context, Stop};
use crate::solver::Components;

/// The phases of a class, times its longest step.
pub const MAX_ORDER: usize = 48;

/// One outcome of a round.
#[derive(Clone)]
pub struct Edge<To = usize> {
    /// Within a class, a position among its phases.
    pub to: To,
    pub shift: i64,
    pub chance: RBig,
    /// What it adds to the tally.
    pub reward: RBig,
}

pub struct Class {
    pub phases: Vec<PhaseId>,
    /// Shifts are in units of `stride`.
    pub edges: Vec<Vec<Edge>>,
    pub stride: i64,
    /// The longest shift.
    pub reach: usize,
    pub least: i64,
    pub drift: Drift,
    pub has_infinite_reward: bool,
    /// `None` until they are wanted.
    pub descents: Option<Descents>,
}

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Class {
    /// `None` unless each phase leads to every other, and the level can move without bound.
    pub fn new(
        phases: Vec<PhaseId>,
        mut edges: Vec<Vec<Edge>>,
        least: i64,
        context: &mut Context,
    ) -> Result<Option<Self>, Stop> {
        let targets = |own: &Vec<Edge>| own.iter().map(|edge| edge.to as u32).collect();
        let components = Components::of_lists(&edges.iter().map(targets).collect::<Vec<_>>());
        if components.in_order().count() > 1 || !drift::has_moving_cycle(&edges) {
            return Ok(None);
        }
        let sizes = || edges.iter().flatten().map(|edge| edge.shift.abs());
        let stride = sizes().fold(0, gcd);
        let reach = (sizes().fold(0, i64::max) / stride) as usize;
        if reach * phases.len() > MAX_ORDER {
            return Ok(None);
        }
        edges.iter_mut().flatten().for_each(|edge| edge.shift /= stride);
        let (drift, reward) = drift::averages(&edges, &mut context.meter)?;
        let has_infinite_reward = drift == Drift::None && !reward.is_zero();
        Ok(Some(Self {
            phases,
            edges,
            stride,
            reach,
            least,
            drift,
            has_infinite_reward,
            descents: None,
        }))
    }

    pub fn order(&self) -> usize {
        self.phases.len() * self.reach
    }
}
