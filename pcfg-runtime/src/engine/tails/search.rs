//! Looks for a [`Certificate`]: first on a coarse graph, then on finer ones.
//!
//! On one graph, its conditions are linear in the coefficients of its function (Chakarov and
//! Sankaranarayanan, 2013).

use std::collections::BTreeMap;

use dashu_int::IBig;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::borders::{Borders, Fineness};
use super::certificate::{Certificate, Function};
use super::chart::{Setback, chart};
use super::constants;
use super::graph::{Graph, Move, RegionId};
use super::roles::Roles;
use super::simplex::{self, Inequality};
use super::steering::Steering;
use crate::engine::symbolic::{Form, Generator};
use crate::engine::{Context, Stop};
use crate::limits::{Exhausted, Meter};

/// Coefficients in one linear program.
const MAX_VARIABLES: usize = 400;
/// More regions that are single stores need no linear program.
const FEW_STORES: usize = 16;
const REFINEMENTS: [Fineness; 4] =
    [Fineness::Around(0), Fineness::Around(2), Fineness::Around(6), Fineness::Between(2)];

/// Slots with up to `most_values` are listed.
pub fn search(
    steering: &Steering,
    most_values: usize,
    context: &mut Context,
) -> Result<Option<Certificate>, Stop> {
    let mut roles = Roles::new(steering, most_values);
    let (coarse, tests) = loop {
        match chart(steering, &mut roles, Vec::new(), context) {
            Ok(charted) => break charted,
            Err(Setback::Recast(slot, role)) => roles.set(slot, role),
            Err(Setback::Stopped(stop)) => return Err(stop),
        }
    };

    let mut found = certify(coarse, &mut context.meter)?;
    let mut tried = vec![Vec::new()];
    for fineness in REFINEMENTS {
        context.meter.spend(2000 * tests.len())?;
        let borders = Borders::of(&tests, fineness);
        if found.is_some() || tried.contains(&borders) {
            continue;
        }
        tried.push(borders.clone());
        match chart(steering, &mut roles, borders, context) {
            Ok((graph, _)) => found = certify(graph, &mut context.meter)?,
            Err(Setback::Recast(..)) => break,
            Err(Setback::Stopped(stop)) => return Err(stop),
        }
    }
    Ok(found)
}

/// One component at a time is quick, but an early choice may leave a later one no solution.
fn certify(graph: Graph, meter: &mut Meter) -> Result<Option<Certificate>, Exhausted> {
    let zero = vec![RBig::ZERO; graph.tracked.len() + 1];
    let mut function = Function(vec![zero; graph.regions.len()]);
    let components = graph.components();
    for component in &components {
        if !fit(&graph, component, &mut function, meter)? {
            if components.len() > 1 && fit(&graph, &components.concat(), &mut function, meter)? {
                break;
            }
            return Ok(None);
        }
    }
    Certificate::check(graph, function, meter)
}

/// Chooses the function on some regions, given its values on the others.
fn fit(
    graph: &Graph,
    regions: &[RegionId],
    function: &mut Function,
    meter: &mut Meter,
) -> Result<bool, Exhausted> {
    let mut variables = Vec::new();
    for &id in regions.iter().filter(|id| !graph.regions[id.index()].is_stuck()) {
        let cell = &graph.regions[id.index()].cell;
        let varies = |&unknown: &usize| {
            let form = Form::of_unknown(unknown, cell.unknowns());
            cell.least(&form).is_none_or(|least| Some(least) != cell.greatest(&form))
        };
        variables.push((id, 0));
        variables.extend((0..cell.unknowns()).filter(varies).map(|unknown| (id, unknown + 1)));
    }
    if variables.len() > FEW_STORES && variables.iter().all(|&(_, term)| term == 0) {
        return constants::fit(graph, regions, function, meter);
    }
    if variables.len() > MAX_VARIABLES {
        return Ok(false);
    }
    let numbers = variables.iter().enumerate().map(|(number, &own)| (own, number)).collect();
    let mut conditions = Conditions { numbers, function, found: Vec::new() };
    for &id in regions {
        for step in &graph.regions[id.index()].steps {
            for generator in step.cell.generators() {
                meter.spend(600 * (1 + step.moves.len()) * generator.coordinates().len())?;
                conditions.at(id, &generator, &step.moves, step.may_stop);
            }
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    conditions.found.retain(|own| seen.insert(own.clone()));
    let Some(values) = simplex::solve(variables.len(), &conditions.found, meter)? else {
        return Ok(false);
    };
    for ((id, term), value) in variables.into_iter().zip(values) {
        function.0[id.index()][term] = value;
    }
    Ok(true)
}

struct Conditions<'a> {
    /// The variable of each term of each region that is being fitted.
    numbers: FxHashMap<(RegionId, usize), usize>,
    function: &'a Function,
    found: Vec<Inequality>,
}

impl Conditions<'_> {
    fn at(&mut self, id: RegionId, generator: &Generator, moves: &[Move], may_stop: bool) {
        let here = (id, generator.clone(), RBig::ONE);
        let there = |each: &Move, weight: &RBig| {
            each.to.as_ref().map(|(target, forms)| (*target, generator.image(forms), -weight))
        };
        if may_stop {
            self.require([here.clone()], &IBig::ZERO);
        }
        if generator.is_direction() {
            for each in moves {
                self.require(
                    there(each, &RBig::ONE).into_iter().chain([here.clone()]),
                    &IBig::ZERO,
                );
            }
        } else {
            let after = moves.iter().filter_map(|each| there(each, &each.chance));
            self.require(after.chain([here]), generator.denominator());
        }
    }

    /// A weighted sum of the function's values must be at least `least`.
    fn require(
        &mut self,
        values: impl IntoIterator<Item = (RegionId, Generator, RBig)>,
        least: &IBig,
    ) {
        let (mut terms, mut least) = (BTreeMap::<usize, RBig>::new(), RBig::from(least.clone()));
        for (id, at, weight) in values {
            for (term, coordinate) in
                at.coordinates().iter().enumerate().filter(|(_, own)| !own.is_zero())
            {
                let factor = &weight * coordinate;
                match self.numbers.get(&(id, term)) {
                    Some(&variable) => *terms.entry(variable).or_default() += factor,
                    None => least -= factor * &self.function.0[id.index()][term],
                }
            }
        }
        terms.retain(|_, factor| !factor.is_zero());
        self.found.push(Inequality { terms: terms.into_iter().collect(), least });
    }
}
