//! A certificate's values on regions that are single stores, however many: twice the mean number of
//! rounds that are left, under the worst choice of steps.
//!
//! That is found in floats, by Howard's policy iteration. The factor leaves room for their rounding,
//! and the result is checked like any other.

use std::collections::{BTreeMap, BTreeSet};

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::certificate::Function;
use super::graph::{Graph, RegionId};
use crate::limits::{Exhausted, Meter};
use crate::number::nearest;

const FALL: f64 = 2.0;
const MAX_POLICIES: usize = 30;

/// A region's value is a constant, and a share of the values of some regions.
#[derive(Clone, Default)]
struct Equation {
    constant: f64,
    shares: BTreeMap<usize, f64>,
    /// The chance of going to none of the regions.
    leaving: f64,
}

impl Equation {
    fn value(&self, values: &[f64]) -> f64 {
        self.constant + self.shares.iter().map(|(&other, share)| share * values[other]).sum::<f64>()
    }
}

/// Gives whether it found any. The function is known on all that these regions lead to.
pub fn fit(
    graph: &Graph,
    regions: &[RegionId],
    function: &mut Function,
    meter: &mut Meter,
) -> Result<bool, Exhausted> {
    let numbers: FxHashMap<_, _> = regions.iter().copied().zip(0..).collect();
    let mut choices = vec![Vec::new(); regions.len()];
    for (own, id) in choices.iter_mut().zip(regions) {
        for step in &graph.regions[id.index()].steps {
            for corner in step.cell.generators() {
                meter.spend(500 * step.moves.len())?;
                let mut equation = Equation { constant: FALL, ..Equation::default() };
                for each in &step.moves {
                    let chance = nearest(&each.chance);
                    match &each.to {
                        Some((target, _)) if numbers.contains_key(target) => {
                            *equation.shares.entry(numbers[target]).or_default() += chance;
                            continue;
                        }
                        Some((target, forms)) => {
                            let value =
                                function.at(*target, &corner.image(forms)) / corner.denominator();
                            equation.constant += chance * nearest(&value);
                        }
                        None => {}
                    }
                    equation.leaving += chance;
                }
                own.push(equation);
            }
        }
    }
    let mut values = vec![0.0; regions.len()];
    for policy in 0..MAX_POLICIES {
        let worst = |own: &Vec<Equation>| {
            own.iter().max_by(|a, b| a.value(&values).total_cmp(&b.value(&values))).cloned()
        };
        let chosen: Vec<_> = choices.iter().map(|own| worst(own).unwrap_or_default()).collect();
        if policy > 0
            && chosen
                .iter()
                .zip(&values)
                .all(|(own, value)| own.value(&values) <= value + FALL / 4.0)
        {
            for (id, value) in regions.iter().zip(values) {
                function.0[id.index()][0] = RBig::try_from(value).unwrap_or_default();
            }
            return Ok(true);
        }
        let Some(solved) = solve(chosen, meter)? else { break };
        values = solved;
    }
    Ok(false)
}

/// By elimination without subtraction. `None` if some runs never leave.
fn solve(mut equations: Vec<Equation>, meter: &mut Meter) -> Result<Option<Vec<f64>>, Exhausted> {
    let (mut readers, mut memory) = (vec![BTreeSet::new(); equations.len()], meter.reservation());
    for (own, equation) in equations.iter().enumerate() {
        meter.spend(200 * (1 + equation.shares.len()))?;
        equation.shares.keys().for_each(|&other| _ = readers[other].insert(own));
    }
    for last in (0..equations.len()).rev() {
        let (earlier, [pivot, ..]) = equations.split_at_mut(last) else { continue };
        pivot.shares.remove(&last);
        let moving = pivot.leaving + pivot.shares.values().sum::<f64>();
        if moving <= 0.0 {
            return Ok(None);
        }
        pivot
            .shares
            .values_mut()
            .chain([&mut pivot.constant, &mut pivot.leaving])
            .for_each(|own| *own /= moving);
        for reader in std::mem::take(&mut readers[last]).into_iter().filter(|&own| own < last) {
            meter.spend(60 * (1 + pivot.shares.len()))?;
            let equation = &mut earlier[reader];
            let share = equation.shares.remove(&last).unwrap_or(0.0);
            equation.constant += share * pivot.constant;
            equation.leaving += share * pivot.leaving;
            for (&other, onward) in &pivot.shares {
                *equation.shares.entry(other).or_default() += share * onward;
                memory.grow(if readers[other].insert(reader) { 48 } else { 0 });
            }
            meter.admit(0, 0)?;
        }
    }
    let mut values = Vec::with_capacity(equations.len());
    for equation in &equations {
        values.push(equation.value(&values));
    }
    Ok(Some(values))
}
