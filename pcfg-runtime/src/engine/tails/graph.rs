//! A finite picture of all that a loop can do.
//!
//! Stores fall into [`Region`]s. From any store of a region, the law of a round is a mixture of the
//! [`Step`]s whose cells hold that store.

use std::rc::Rc;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::borders::Borders;
use crate::engine::code::Slot;
use crate::engine::symbolic::{Cell, Form, Point, Store};
use crate::solver::Components;

pcfg_ir::index_type! {
    pub RegionId;
}

/// A point, the values of the listed slots, and a band between each set of borders.
pub type Address = (Point, Store, Vec<usize>);

#[derive(Clone)]
pub struct Graph {
    /// The slot of each unknown. Where it is dead, the unknown is 0.
    pub tracked: Vec<Slot>,
    pub listed: Vec<Slot>,
    pub borders: Vec<Borders>,
    pub regions: Vec<Region>,
    pub addresses: FxHashMap<Address, RegionId>,
    /// The regions in which runs enter the loop.
    pub starts: Vec<RegionId>,
}

#[derive(Clone)]
pub struct Region {
    pub point: Point,
    pub listed: Store,
    pub cell: Cell,
    /// Empty if no run from here ever ends.
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub struct Step {
    pub cell: Cell,
    /// The chances add up to 1.
    pub moves: Vec<Move>,
    /// Any part of the mass may leave instead.
    pub may_stop: bool,
}

#[derive(Clone)]
pub struct Move {
    pub chance: RBig,
    /// With the new value of each unknown. `None` where the run leaves the loop, or never will.
    pub to: Option<(RegionId, Rc<[Form]>)>,
}

impl Region {
    pub fn is_stuck(&self) -> bool {
        self.steps.is_empty()
    }

    fn targets(&self) -> impl Iterator<Item = Option<RegionId>> {
        let moves = self.steps.iter().flat_map(|step| &step.moves);
        moves.map(|each| each.to.as_ref().map(|(region, _)| *region))
    }
}

impl Graph {
    /// Each comes after those that it leads to.
    pub fn components(&self) -> Vec<Vec<RegionId>> {
        let targets = |region: &Region| region.targets().flatten().map(|target| target.0).collect();
        let edges: Vec<_> = self.regions.iter().map(targets).collect();
        let members = |states: &[u32]| states.iter().copied().map(RegionId).collect();
        let mut components: Vec<_> = Components::of_lists(&edges).in_order().map(members).collect();
        components.reverse();
        components
    }

    /// Takes the steps from the regions that have no way out.
    pub fn close_dead_ends(&mut self) {
        let mut can_end = vec![false; self.regions.len()];
        for component in self.components() {
            let ends = component.iter().map(|id| &self.regions[id.index()]).any(|region| {
                region.steps.iter().any(|step| step.may_stop)
                    || region.targets().any(|target| target.is_none_or(|id| can_end[id.index()]))
            });
            component.iter().for_each(|id| can_end[id.index()] = ends);
        }
        for (region, &ends) in self.regions.iter_mut().zip(&can_end) {
            region.steps.retain(|_| ends);
            for each in region.steps.iter_mut().flat_map(|step| &mut step.moves) {
                each.to.take_if(|(target, _)| !can_end[target.index()]);
            }
        }
    }
}
