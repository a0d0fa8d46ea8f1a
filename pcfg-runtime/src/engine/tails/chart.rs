//! Builds the [`Graph`] of a loop, by running a round from each region that runs can reach.

use std::rc::Rc;

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::borders::Borders;
use super::graph::{Address, Graph, Move, Region, RegionId, Step};
use super::roles::{Role, Roles};
use super::steering::{Steering, Stops};
use crate::engine::analysis::Env;
use crate::engine::code::{Pc, Slot};
use crate::engine::symbolic::{Case, Cell, End, Focus, Form, GIVE_UP, Point, Rounds, Store, Value};
use crate::engine::{Context, Stop};
use crate::limits::Reservation;
use crate::number::Interval;

const MAX_UNKNOWNS: usize = 12;

/// Why a graph was not finished.
pub enum Setback {
    /// A slot needs another role.
    Recast(Slot, Role),
    Stopped(Stop),
}

impl<T: Into<Stop>> From<T> for Setback {
    fn from(stop: T) -> Self {
        Self::Stopped(stop.into())
    }
}

/// Where a part of a case goes, before the regions are known.
struct Arrival {
    chance: RBig,
    to: Option<(Point, Store, Rc<[Form]>)>,
}

struct Charter<'a> {
    steering: &'a Steering,
    roles: &'a Roles,
    graph: Graph,
    values: FxHashMap<Slot, FxHashSet<i64>>,
    memory: Reservation,
}

/// Also gives the forms whose signs the loop tests.
pub fn chart(
    steering: &Steering,
    roles: &mut Roles,
    borders: Vec<Borders>,
    context: &mut Context,
) -> Result<(Graph, Vec<Form>), Setback> {
    let starts = roles.starts(steering, &mut context.pool);
    let tracked: Vec<_> = roles.with(Role::Tracked).collect();
    if tracked.len() > MAX_UNKNOWNS {
        return Err(GIVE_UP.into());
    }
    let (regions, addresses) = Default::default();
    let listed = roles.with(Role::Listed).collect();
    let graph = Graph { tracked, listed, borders, regions, addresses, starts: Vec::new() };
    let memory = context.meter.reservation();
    let mut charter = Charter { steering, roles, graph, values: FxHashMap::default(), memory };
    charter.enter(starts, context)?;

    let (code, env) = (&steering.nest.code, steering.nest.env.clone());
    let mut rounds = Rounds::new(code, Pc(0)..code.end(), env, Focus::Everywhere, context);
    let mut done = 0;
    while let Some(region) = charter.graph.regions.get(done) {
        let store = charter.store_of(region);
        for case in rounds.from(region.point, &store, &region.cell, context)? {
            let steps = charter.steps(case, context)?;
            charter.graph.regions[done].steps.extend(steps);
        }
        done += 1;
    }
    charter.graph.close_dead_ends();
    Ok((charter.graph, rounds.tests.into_iter().collect()))
}

impl Charter<'_> {
    fn unknowns(&self) -> usize {
        self.graph.tracked.len()
    }

    fn live(&self, point: Point) -> impl Iterator<Item = Slot> {
        self.steering.live[&point].ones().map(Slot::new)
    }

    /// The forms that are at least 0 wherever the unknowns are within their ranges.
    fn fences(&self, point: Point, env: &Env<Interval>) -> Vec<Form> {
        let mut fences = Vec::new();
        for (position, &slot) in self.graph.tracked.iter().enumerate() {
            let is_live = self.steering.live[&point].contains(slot.index());
            let range = if is_live { env.get(slot) } else { Interval::point(0.0) };
            let unknown = Form::of_unknown(position, self.unknowns());
            for (sign, end) in [(1, range.lo()), (-1, range.hi())] {
                if end.is_finite() {
                    fences.push(unknown.shifted(-(end as i64)).times(sign));
                }
            }
        }
        fences
    }

    fn store_of(&self, region: &Region) -> Store {
        let value = |slot| match self.graph.tracked.binary_search(&slot) {
            Ok(position) => Value::Affine(Form::of_unknown(position, self.unknowns())),
            Err(_) if self.roles.of(slot) == Role::Listed => region.listed.get(slot),
            Err(_) => Value::Vague,
        };
        self.live(region.point).map(|slot| (slot, value(slot))).collect()
    }

    fn enter(&mut self, starts: Vec<Store>, context: &mut Context) -> Result<(), Setback> {
        let (point, unknowns) = (Point::Before(Pc(0)), self.unknowns());
        let fences = self.fences(point, &self.steering.nest.entry);
        let cell = fences.iter().try_fold(Cell::everything(unknowns), Cell::cut).ok_or(GIVE_UP)?;
        let forms: Rc<[_]> = (0..unknowns).map(|own| Form::of_unknown(own, unknowns)).collect();
        for listed in starts {
            let arrival = Arrival { chance: RBig::ONE, to: Some((point, listed, forms.clone())) };
            for step in self.locate(cell.clone(), &[arrival], context)? {
                self.graph.starts.extend(step.moves[0].to.as_ref().map(|(region, _)| *region));
            }
        }
        Ok(())
    }

    fn steps(&mut self, case: Case, context: &mut Context) -> Result<Vec<Step>, Setback> {
        let mut arrivals = Vec::new();
        for (end, chance) in case.ends {
            let to = match end {
                End::At(point, store) => Some(self.divide(point, &store)?),
                End::Out => None,
            };
            arrivals.push(Arrival { chance, to });
        }
        let mut steps = self.locate(case.cell, &arrivals, context)?;
        let may_stop = case.may_stop && self.steering.stops == Stops::All;
        steps.iter_mut().for_each(|step| step.may_stop = may_stop);
        Ok(steps)
    }

    /// Takes a store apart by the roles of its slots.
    fn divide(
        &mut self,
        point: Point,
        store: &Store,
    ) -> Result<(Point, Store, Rc<[Form]>), Setback> {
        let unknowns = self.unknowns();
        let (mut listed, mut forms) =
            (Store::default(), vec![Form::of_constant(0, unknowns); unknowns]);
        for slot in self.steering.live[&point].ones().map(Slot::new) {
            let value = store.get(slot);
            match (self.roles.of(slot), &value, value.form(unknowns)) {
                (Role::Forgotten, ..) => {}
                (_, _, None) => return Err(Setback::Recast(slot, Role::Forgotten)),
                (Role::Listed, &Value::Word(word), _) => {
                    let values = self.values.entry(slot).or_default();
                    if values.insert(word) && values.len() > self.roles.most_values {
                        return Err(Setback::Recast(
                            slot,
                            Role::unlisted(&self.steering.nest.code, slot),
                        ));
                    }
                    listed.set(slot, value);
                }
                (Role::Listed, ..) => return Err(Setback::Recast(slot, Role::Tracked)),
                (Role::Tracked, _, Some(form)) => {
                    forms[self.graph.tracked.partition_point(|&own| own < slot)] = form
                }
            }
        }
        Ok((point, listed, forms.into()))
    }

    /// Splits a cell until each arrival is in one region throughout.
    fn locate(
        &mut self,
        cell: Cell,
        arrivals: &[Arrival],
        context: &mut Context,
    ) -> Result<Vec<Step>, Setback> {
        let mut pending = vec![Step { cell, moves: Vec::new(), may_stop: false }];
        let mut steps = Vec::new();
        while let Some(mut step) = pending.pop() {
            let Some(Arrival { chance, to }) = arrivals.get(step.moves.len()) else {
                self.memory.grow(step.cell.size() + 200 * step.moves.len());
                context.meter.admit(0, 0)?;
                steps.push(step);
                continue;
            };
            let forms = 1 + 2 * self.unknowns() + self.graph.borders.len();
            context.meter.spend(300 + forms * step.cell.size() / 2)?;
            let Some((point, listed, forms)) = to else {
                step.moves.push(Move { chance: chance.clone(), to: None });
                pending.push(step);
                continue;
            };
            match self.bands(&step.cell, *point, forms) {
                Ok(bands) => {
                    let region =
                        bands.and_then(|bands| self.region((*point, listed.clone(), bands)));
                    let to = region.map(|region| (region, forms.clone()));
                    step.moves.push(Move { chance: chance.clone(), to });
                    pending.push(step);
                }
                Err(form) => {
                    context.meter.spend(4 * step.cell.size() + 100 * step.moves.len())?;
                    let halves = [form.opposite(), form].map(|side| step.cell.clone().cut(&side));
                    pending.extend(
                        halves.into_iter().flatten().map(|cell| Step { cell, ..step.clone() }),
                    );
                }
            }
        }
        Ok(steps)
    }

    /// Where a cell goes. `None` is outside the ranges, so no run does. An `Err` is a form by
    /// which the cell must be split first.
    fn bands(&self, cell: &Cell, point: Point, forms: &[Form]) -> Result<Option<Vec<usize>>, Form> {
        for fence in self.fences(point, &self.steering.nest.env) {
            let form = fence.after(forms).tightened();
            if !cell.decides(&form).ok_or(form)? {
                return Ok(None);
            }
        }
        let bands = self.graph.borders.iter().map(|borders| borders.band_after(cell, forms));
        bands.collect::<Result<_, _>>().map(Some)
    }

    /// `None` if it holds no store.
    fn region(&mut self, address: Address) -> Option<RegionId> {
        if let Some(&known) = self.graph.addresses.get(&address) {
            return Some(known);
        }
        let (point, listed, bands) = address.clone();
        let mut forms = self.fences(point, &self.steering.nest.env);
        forms.extend(
            self.graph.borders.iter().zip(bands).flat_map(|(borders, band)| borders.sides(band)),
        );
        let cell = forms.iter().try_fold(Cell::everything(self.unknowns()), Cell::cut)?;
        let id = RegionId::new(self.graph.regions.len());
        self.memory.grow(cell.size() + 2 * listed.size());
        self.graph.regions.push(Region { point, listed, cell, steps: Vec::new() });
        self.graph.addresses.insert(address, id);
        Some(id)
    }
}
