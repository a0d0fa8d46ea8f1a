//! Assignments, draws and conditions on distributions, within a budget.

use std::cell::RefCell;

use dashu_int::UBig;
use dashu_ratio::RBig;
use pcfg_ir::{Action, Draw, ExprId, Place, SiteId, Step, VarId};

use super::distribution::Distribution;
use super::expression::{Evaluator, part};
use super::history::{Given, Runner};
use super::store::{Store, Value};
use crate::error::{Error, Fault};
use crate::instance::{Data, Instance};
use crate::limits::{Limits, Meter};
use crate::number::bits;

pub const MAX_STORES: usize = 1_000_000;
const MAX_TRIALS: usize = 2000;

/// ψ in a store: values with their probabilities.
type Psi = Result<Vec<(Data, RBig)>, Fault>;

pub struct Machine<'a> {
    pub evaluator: Evaluator<'a>,
    meter: RefCell<Meter<'static>>,
}

impl<'a> Machine<'a> {
    pub fn new(instance: Instance<'a>, runner: Option<Runner<'a>>) -> Self {
        Self {
            evaluator: Evaluator::new(instance, runner),
            meter: RefCell::new(Meter::new(Limits::new().stores(MAX_STORES), None)),
        }
    }

    /// Accounts for some work on one of `count` stores that are held at once.
    pub fn afford(
        &self,
        count: usize,
        store: &Store,
        work: usize,
        site: SiteId,
    ) -> Result<(), Error> {
        let mut meter = self.meter.borrow_mut();
        meter
            .admit(count, count.saturating_mul(24 * store.words()))
            .and_then(|()| meter.spend(work + 16 * store.words()))
            .map_err(|_| self.error(Fault::TooManyStores, site, store))
    }

    pub fn error(&self, fault: Fault, site: SiteId, store: &Store) -> Error {
        let instance = &self.evaluator.instance;
        let location = instance.locate(site);
        let (kind, what) = fault.describe();
        let message = match fault {
            Fault::Unset(variable) => {
                format!("{what} `{}`\n  at {location}", self.evaluator.name(variable))
            }
            Fault::IllTyped => format!("{what}\n  at {location}"),
            Fault::TooManyStores => format!(
                "{what}\n  at {location}\n  help: `program.exact()` answers far larger programs"
            ),
            _ => {
                let hidden = instance.pieces.map_or(&[][..], |pieces| &pieces.layout.hidden);
                let is_hidden =
                    |name: &str| hidden.iter().any(|&own| **self.evaluator.name(own) == *name);
                let named =
                    store.iter().filter(|(name, _)| !name.starts_with('#') && !is_hidden(name));
                let named: Vec<_> =
                    named.map(|(name, value)| (name.to_owned(), value.0.clone())).collect();
                return instance.fault(fault, "", site, &named);
            }
        };
        Error::new(kind, message)
    }

    /// select_B(D) and select_¬B(D).
    pub fn split(
        &self,
        condition: ExprId,
        site: SiteId,
        distribution: Distribution,
    ) -> Result<[Distribution; 2], Error> {
        distribution.split(|store| {
            self.afford(1, store, 0, site)?;
            self.evaluator.truth(condition, store).map_err(|fault| self.error(fault, site, store))
        })
    }

    /// What goes on after an action, and what it rejects.
    pub fn act(
        &self,
        action: &Action,
        site: SiteId,
        distribution: Distribution,
    ) -> Result<[Distribution; 2], Error> {
        let (mut count, digits) = (0, distribution.0.values().next().map_or(0, bits) / 64);
        let mut update = |distribution: Distribution, variable, psi: &dyn Fn(&Store) -> Psi| {
            let updated: Result<_, Error> =
                distribution.update(self.evaluator.name(variable), |store| {
                    let values = psi(store).map_err(|fault| self.error(fault, site, store))?;
                    count += values.len();
                    self.afford(count, store, values.len() * (64 + digits * digits), site)?;
                    Ok(values.into_iter().map(|(value, chance)| (Value(value), chance)).collect())
                });
            Ok([updated?, Distribution::new()])
        };
        match action {
            Action::Run(piece, operands, variables) => {
                let given = |store: &Store| self.evaluator.run(*piece, operands, store);
                self.run(given, variables, site, distribution)
            }
            Action::AssignAll(all) => {
                let mut assigned = Distribution::new();
                for (store, mass) in distribution.0 {
                    self.afford(assigned.0.len(), &store, 64 * all.len(), site)?;
                    let new = self.assign_all(all, &store);
                    assigned.put(new.map_err(|fault| self.error(fault, site, &store))?, mass);
                }
                Ok([assigned, Distribution::new()])
            }
            Action::Observe(condition) => self.split(*condition, site, distribution),
            Action::Draw(variable, draw) => {
                update(distribution, *variable, &|store| self.psi(*draw, store))
            }
            Action::Assign(place, value) => update(distribution, place.variable, &|store| {
                let value = self.evaluator.value(*value, store)?;
                let whole = if place.path.is_empty() {
                    value
                } else {
                    self.replaced(
                        &self.evaluator.variable(place.variable, store)?,
                        &place.path,
                        value,
                        store,
                    )?
                };
                Ok(vec![(whole, RBig::ONE)])
            }),
        }
    }

    fn run(
        &self,
        given: impl Fn(&Store) -> Result<std::rc::Rc<Given>, Fault>,
        variables: &[VarId],
        site: SiteId,
        distribution: Distribution,
    ) -> Result<[Distribution; 2], Error> {
        let [mut accepted, mut rejected] = [Distribution::new(), Distribution::new()];
        for (store, mass) in distribution.0 {
            let given = given(&store).map_err(|fault| self.error(fault, site, &store))?;
            for (outputs, chance) in &given.outputs {
                self.afford(accepted.0.len(), &store, 64 + (bits(&mass) / 64).pow(2), site)?;
                let assign = |store: Store, (&variable, value): (&VarId, &Data)| {
                    store.updated(self.evaluator.name(variable), Value(value.clone()))
                };
                let new = variables.iter().zip(outputs).fold(store.clone(), assign);
                accepted.put(new, &mass * chance);
            }
            rejected.put(store, mass * &given.rejected);
        }
        Ok([accepted, rejected])
    }

    fn assign_all(&self, all: &[(Place, ExprId)], old: &Store) -> Result<Store, Fault> {
        let values = all.iter().map(|(_, value)| self.evaluator.value(*value, old));
        let mut new = old.clone();
        for ((place, _), mut value) in all.iter().zip(values.collect::<Result<Vec<_>, _>>()?) {
            if !place.path.is_empty() {
                let whole = self.evaluator.variable(place.variable, &new)?;
                value = self.replaced(&whole, &place.path, value, &new)?;
            }
            new = new.updated(self.evaluator.name(place.variable), Value(value));
        }
        Ok(new)
    }

    fn replaced(
        &self,
        whole: &Data,
        path: &[Step],
        value: Data,
        store: &Store,
    ) -> Result<Data, Fault> {
        let Some((step, rest)) = path.split_first() else { return Ok(value) };
        let position = match *step {
            Step::Field(position) => position,
            Step::Index(index) => self.evaluator.int(index, store)?,
        };
        let (new, mut parts) =
            (self.replaced(part(whole, position)?, rest, value, store)?, whole.parts().to_vec());
        parts[position as usize] = new;
        Ok(if let Data::Tuple(_) = whole {
            Data::Tuple(parts.into())
        } else {
            Data::Array(parts.into())
        })
    }

    fn psi(&self, draw: Draw, store: &Store) -> Psi {
        let (value, int) =
            (|id| self.evaluator.value(id, store), |id| self.evaluator.int(id, store));
        let number =
            |data: &Data| data.unusable().map_or_else(|| data.number().ok_or(Fault::IllTyped), Err);
        let chance = |id, fault: Fault| {
            Some(number(&value(id)?)?)
                .filter(|chance| (RBig::ZERO..=RBig::ONE).contains(chance))
                .ok_or(fault)
        };
        let range = |low: i128, end: i128| {
            if end - low > MAX_STORES as i128 {
                Err(Fault::TooManyStores)
            } else {
                Ok((low..end).map(|value| Data::Int(value as i64)).collect())
            }
        };
        let evenly = |values: Vec<Data>| match values
            .iter()
            .find_map(|value| if let Data::Unusable(fault) = value { Some(*fault) } else { None })
        {
            None if !values.is_empty() => Ok(values
                .iter()
                .map(|value| (value.clone(), RBig::ONE / RBig::from(values.len())))
                .collect()),
            fault => Err(fault.unwrap_or(Fault::NothingToDraw)),
        };
        match draw {
            Draw::Flip(id) => chance(id, Fault::Probability).map(|chance| {
                vec![(Data::Bool(false), RBig::ONE - &chance), (Data::Bool(true), chance)]
            }),
            Draw::Range(low, high) => evenly(range(int(low)?.into(), int(high)?.into())?),
            Draw::RangeInclusive(low, high) => {
                evenly(range(int(low)?.into(), i128::from(int(high)?) + 1)?)
            }
            Draw::Element(array) => evenly(value(array)?.parts().to_vec()),
            Draw::Categorical(weights) => {
                let weights =
                    value(weights)?.parts().iter().map(number).collect::<Result<Vec<_>, _>>()?;
                let total = weights.iter().fold(RBig::ZERO, |total, weight| total + weight);
                if total.is_zero() || weights.iter().any(|weight| *weight < RBig::ZERO) {
                    return Err(Fault::Weights);
                }
                Ok((0..)
                    .map(Data::Int)
                    .zip(weights.into_iter().map(|weight| weight / &total))
                    .collect())
            }
            Draw::Binomial(trials, id) => {
                let (trials, chance) = (int(trials)?, chance(id, Fault::Probability)?);
                let trials = Some(usize::try_from(trials).map_err(|_| Fault::NegativeTrials)?)
                    .filter(|&trials| trials <= MAX_TRIALS)
                    .ok_or(Fault::TooManyStores)?;
                let ways = (0..=trials).scan(UBig::ONE, |ways, taken| {
                    Some(std::mem::replace(ways, &*ways * (trials - taken) / (taken + 1)))
                });
                Ok((0..)
                    .zip(ways)
                    .map(|(taken, ways): (isize, _)| {
                        (
                            Data::Int(taken as i64),
                            chance.pow(taken)
                                * (RBig::ONE - &chance).pow(trials as isize - taken)
                                * ways,
                        )
                    })
                    .collect())
            }
            Draw::Geometric(id) => match chance(id, Fault::NeverSucceeds)? {
                chance if chance.is_one() => Ok(vec![(Data::Int(0), chance)]),
                chance if chance.is_zero() => Err(Fault::NeverSucceeds),
                _ => Err(Fault::TooManyStores),
            },
            Draw::Poisson(rate) => match number(&value(rate)?)? {
                rate if rate.is_zero() => Ok(vec![(Data::Int(0), RBig::ONE)]),
                rate => {
                    Err(if rate < RBig::ZERO { Fault::NegativeRate } else { Fault::Irrational })
                }
            },
        }
    }
}
