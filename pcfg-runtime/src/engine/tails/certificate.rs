//! A function V of a loop's stores that falls by at least 1 in an average round.
//!
//! V is affine on each region, and 0 once the run has left. [`Certificate::check`] verifies these in
//! exact arithmetic, for every step of the graph:
//!
//! - At each corner of the step's cell, V falls by at least 1 on average.
//! - Along each direction of the cell, the change of V does not grow, whichever move is made.
//! - Where the run may stop unseen, V is not negative.
//!
//! So at any store, each move changes V by no more than it does at a mixture of the corners. By
//! convexity, the mean of `e^(λ × change)` is then at most its greatest value at a corner, which is
//! some `e^-κ` below 1 once λ is small. After `n` rounds, the mean of `e^(λV)` is at most
//! `e^(λV₀ - κn)`. That bounds the chance of leaving any later (Chatterjee and others, 2016).

use dashu_ratio::RBig;

use super::graph::{Graph, RegionId};
use super::rates::{Change, Corners};
use crate::engine::symbolic::Generator;
use crate::limits::{Exhausted, Meter};
use crate::number::{bits, nearest};

/// For each region, a constant and then a coefficient for each unknown.
#[derive(Clone)]
pub struct Function(pub Vec<Vec<RBig>>);

impl Function {
    /// Its value times the generator's denominator, or its slope along a direction.
    pub fn at(&self, region: RegionId, generator: &Generator) -> RBig {
        let terms = self.0[region.index()].iter().zip(generator.coordinates());
        let terms = terms.filter(|(term, coordinate)| !term.is_zero() && !coordinate.is_zero());
        terms.fold(RBig::ZERO, |sum, (term, coordinate)| sum + term * coordinate)
    }
}

/// Only [`Self::check`] makes one.
pub struct Certificate {
    graph: Graph,
    function: Function,
    corners: Corners,
    is_never_negative: bool,
}

impl Certificate {
    pub fn check(
        graph: Graph,
        function: Function,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Exhausted> {
        let (mut corners, mut is_never_negative) = (Corners::default(), true);
        for (id, region) in (0..).map(RegionId).zip(&graph.regions) {
            for step in &region.steps {
                for generator in step.cell.generators() {
                    let before = function.at(id, &generator);
                    let work = (400 + 4 * bits(&before)) * generator.coordinates().len();
                    meter.spend(work * (1 + step.moves.len()))?;
                    is_never_negative &= before >= RBig::ZERO;
                    let after = |(target, forms): &(_, std::rc::Rc<[_]>)| {
                        function.at(*target, &generator.image(forms))
                    };
                    let changes: Vec<_> = (step.moves.iter())
                        .map(|each| each.to.as_ref().map_or(RBig::ZERO, after) - &before)
                        .collect();
                    let moves = || step.moves.iter().zip(&changes);
                    let holds = if generator.is_direction() {
                        changes.iter().all(|change| *change <= RBig::ZERO)
                    } else {
                        let unit = RBig::from(generator.denominator().clone());
                        corners.add(moves().map(|(each, change)| Change {
                            chance: nearest(&each.chance),
                            amount: nearest(&(change / &unit)),
                            leaves: each.to.is_none(),
                        }));
                        moves().fold(unit, |sum, (each, change)| sum + change * &each.chance)
                            <= RBig::ZERO
                    };
                    if !holds || (step.may_stop && before < RBig::ZERO) {
                        return Ok(None);
                    }
                }
            }
        }
        Ok(Some(Self { graph, function, corners, is_never_negative }))
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn function(&self) -> &Function {
        &self.function
    }

    pub fn corners(&self) -> &Corners {
        &self.corners
    }

    /// Then V bounds the mean number of rounds that are left.
    pub fn is_never_negative(&self) -> bool {
        self.is_never_negative
    }
}
