//! One random run through the graph of a `prob!` or `graph!` program.
//!
//! Values are as exact as in the engine. Only a draw's chances are rounded to `f64`.

use dashu_ratio::RBig;
use pcfg_ir::{Action, Draw, ExprId, Graph, Label, Node, NodeId, Place, Step};

use super::expression::{Evaluator, MAX_ARRAY_WORDS};
use crate::error::{Error, ErrorKind, Fault};
use crate::instance::{Data, Instance};
use crate::native::Samplers;
use crate::native::draws::{Fate, random, step};
use crate::number::nearest;
use crate::semantics::part;

/// Runs a program that is no model, within the random run that this thread is making.
pub(crate) fn run_once(instance: Instance, samplers: Option<&Samplers>) -> Fate {
    Interpreter::new(instance, samplers).run()
}

pub struct Interpreter<'a> {
    evaluator: Evaluator<'a>,
    samplers: Option<&'a Samplers>,
    /// Where the last edge that led backward went, if nothing has been written since.
    idle_since: Option<NodeId>,
}

enum Next {
    Node(NodeId),
    End(Fate),
}

impl<'a> Interpreter<'a> {
    pub fn new(instance: Instance<'a>, samplers: Option<&'a Samplers>) -> Self {
        Self { evaluator: Evaluator::new(instance), samplers, idle_since: None }
    }

    pub fn run(&mut self) -> Fate {
        self.evaluator.variables.fill(None);
        self.idle_since = None;
        let nodes = &self.evaluator.instance.ir.graph.nodes;
        let mut at = Graph::START;
        loop {
            let node = &nodes[at.index()];
            let next = match self.visit(&node.label) {
                Ok(Next::Node(next)) => next,
                Ok(Next::End(fate)) => return fate,
                Err(fault) => return Fate::Failed(self.error(fault, node)),
            };
            // Every cycle has an edge that leads backward.
            if next.index() <= at.index() {
                if self.idle_since == Some(next) {
                    return Fate::Stopped;
                }
                self.idle_since = Some(next);
                step();
            }
            at = next;
        }
    }

    fn visit(&mut self, label: &Label) -> Result<Next, Fault> {
        Ok(match label {
            Label::Skip(next) => Next::Node(*next),
            Label::Branch(condition, yes, no) => {
                Next::Node(if self.evaluator.truth(*condition)? { *yes } else { *no })
            }
            Label::Return(result) => {
                let value = self.evaluator.value(*result)?;
                value.unusable().map_or(Ok(()), Err)?;
                Next::End(Fate::Accepted(value))
            }
            Label::Do(Action::Observe(condition), next) => {
                if self.evaluator.truth(*condition)? {
                    Next::Node(*next)
                } else {
                    Next::End(Fate::Rejected)
                }
            }
            Label::Do(Action::Assign(place, value), next) => {
                self.write(place, self.evaluator.value(*value)?)?;
                Next::Node(*next)
            }
            Label::Do(Action::Draw(variable, draw), next) => {
                self.write(&(*variable).into(), self.draw(*draw)?)?;
                Next::Node(*next)
            }
            Label::Do(Action::AssignAll(_), _) => return Err(Fault::IllTyped),
            Label::Do(Action::Run(piece, operands, outputs), next) => {
                let operands = operands.iter().map(|&operand| self.evaluator.value(operand));
                let operands = operands.collect::<Result<Vec<_>, _>>()?;
                let value = self.samplers.ok_or(Fault::IllTyped)?.draw(*piece, &operands)?;
                self.write(&outputs[0].into(), value)?;
                Next::Node(*next)
            }
        })
    }

    /// An array is copied only if another variable shares it.
    fn write(&mut self, place: &Place, value: Data) -> Result<(), Fault> {
        self.idle_since = None;
        let mut positions = smallvec::SmallVec::<[i64; 4]>::new();
        for step in &place.path {
            positions.push(match *step {
                Step::Field(position) => position,
                Step::Index(index) => self.evaluator.int(index)?,
            });
        }
        let variable = &mut self.evaluator.variables[place.variable.index()];
        if positions.is_empty() {
            *variable = Some(value);
            return Ok(());
        }
        let mut target = variable.as_mut().ok_or(Fault::Unset(place.variable))?;
        for position in positions {
            let (Data::Tuple(parts) | Data::Array(parts)) = target else {
                return Err(Fault::IllTyped);
            };
            let position = usize::try_from(position).map_err(|_| Fault::IndexOutOfBounds)?;
            target = parts.make_mut().get_mut(position).ok_or(Fault::IndexOutOfBounds)?;
        }
        *target = value;
        Ok(())
    }

    fn draw(&self, draw: Draw) -> Result<Data, Fault> {
        let int = |id| self.evaluator.int(id);
        match draw {
            Draw::Flip(id) => {
                Ok(Data::Bool(random::flip(nearest(&self.chance(id, Fault::Probability)?))))
            }
            Draw::Range(low, end) => {
                let (low, end) = (int(low)?, int(end)?);
                between(low, end.checked_sub(1).ok_or(Fault::NothingToDraw)?).map(Data::Int)
            }
            Draw::RangeInclusive(low, high) => between(int(low)?, int(high)?).map(Data::Int),
            Draw::Element(array) => {
                let array = self.evaluator.value(array)?;
                match part(&array, between(0, array.parts().len() as i64 - 1)?)? {
                    Data::Unusable(fault) => Err(*fault),
                    element => Ok(element.clone()),
                }
            }
            Draw::Categorical(weights) => categorical(self.evaluator.value(weights)?.parts()),
            Draw::Binomial(trials, id) => {
                let (trials, chance) = (int(trials)?, self.chance(id, Fault::Probability)?);
                let trials = u64::try_from(trials).map_err(|_| Fault::NegativeTrials)?;
                count(random::binomial(trials, nearest(&chance)))
            }
            Draw::Geometric(id) => match self.chance(id, Fault::NeverSucceeds)? {
                chance if chance.is_zero() => Err(Fault::NeverSucceeds),
                chance => count(random::geometric(nearest(&chance))),
            },
            Draw::Poisson(rate) => match number(&self.evaluator.value(rate)?)? {
                rate if rate < RBig::ZERO => Err(Fault::NegativeRate),
                rate if rate > RBig::from(i64::MAX) => Err(Fault::Overflow),
                rate => count(random::poisson(nearest(&rate))),
            },
        }
    }

    fn chance(&self, id: ExprId, fault: Fault) -> Result<RBig, Fault> {
        let chance = number(&self.evaluator.value(id)?)?;
        if (RBig::ZERO..=RBig::ONE).contains(&chance) { Ok(chance) } else { Err(fault) }
    }

    fn error(&self, fault: Fault, node: &Node) -> Error {
        let Evaluator { instance, variables, .. } = &self.evaluator;
        if fault == Fault::TooManyStores {
            let location = instance.locate(node.site);
            let message =
                format!("an array has more than {MAX_ARRAY_WORDS} elements\n  at {location}");
            return Error::new(ErrorKind::Limit, message);
        }
        let tables = &instance.ir.tables;
        let named =
            tables.variables.iter().zip(variables).filter(|(variable, _)| !variable.temporary);
        let mut shown: Vec<_> = named
            .filter_map(|(variable, value)| Some((variable.name.clone(), value.clone()?)))
            .collect();
        shown.extend(instance.captures_in(node.label.operands()));
        instance.fault(fault, "", node.site, &shown)
    }
}

fn number(data: &Data) -> Result<RBig, Fault> {
    data.number().ok_or_else(|| data.unusable().unwrap_or(Fault::IllTyped))
}

fn count(value: u64) -> Result<Data, Fault> {
    i64::try_from(value).map(Data::Int).map_err(|_| Fault::Overflow)
}

/// Both ends are included.
fn between(low: i64, high: i64) -> Result<i64, Fault> {
    if low > high {
        return Err(Fault::NothingToDraw);
    }
    Ok(low.wrapping_add_unsigned(random::up_to(high.abs_diff(low))))
}

fn categorical(weights: &[Data]) -> Result<Data, Fault> {
    let weights = weights.iter().map(number).collect::<Result<Vec<_>, _>>()?;
    let greatest =
        weights.iter().max().filter(|greatest| !greatest.is_zero()).ok_or(Fault::Weights)?;
    if weights.iter().any(|weight| *weight < RBig::ZERO) {
        return Err(Fault::Weights);
    }
    // Weights near the ends of the range of `f64` are scaled first.
    let is_moderate = (1e-200..1e200).contains(&nearest(greatest));
    let rounded =
        |weight| if is_moderate { nearest(weight) } else { nearest(&(weight / greatest)) };
    Ok(Data::Int(random::weighted(weights.iter().map(rounded)) as i64))
}
