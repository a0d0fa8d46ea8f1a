//! Draws, as instructions.

use dashu_ratio::RBig;
use pcfg_ir::{Action, BinaryOp, Draw, Expr, ExprId, Label, NodeId, VarId};

use super::Flattener;
use super::value::Val;
use crate::engine::Stop;
use crate::engine::code::{Assembler, Effect, Law, Pc, Slot, Terms};
use crate::error::Fault;
use crate::instance::Shape;

/// The `observe` that a draw goes straight into.
struct Observation {
    /// What the draw must equal, if not `true`.
    value: Option<ExprId>,
    next: NodeId,
}

impl Flattener<'_, '_> {
    pub(super) fn draw(&mut self, variable: VarId, draw: &Draw, next: NodeId) -> Result<(), Stop> {
        let (law, mut operands) = match *draw {
            Draw::Element(array) => return self.element(variable, array, next),
            Draw::Flip(chance) => (Law::Flip, self.scalars(&[chance])?),
            Draw::Range(low, high) => {
                (Law::Range { inclusive: false }, self.scalars(&[low, high])?)
            }
            Draw::RangeInclusive(low, high) => {
                (Law::Range { inclusive: true }, self.scalars(&[low, high])?)
            }
            Draw::Binomial(trials, chance) => (Law::Binomial, self.scalars(&[trials, chance])?),
            Draw::Geometric(chance) => (Law::Geometric, self.scalars(&[chance])?),
            Draw::Poisson(rate) => (Law::Poisson, self.scalars(&[rate])?),
            Draw::Categorical(weights) => {
                let weights = self.expr(weights)?;
                let law = match &weights.shape {
                    Shape::List(element, _) => {
                        Law::Listed { fractions: **element == Shape::Fraction }
                    }
                    Shape::Array(element, _) => {
                        Law::Weights { fractions: **element == Shape::Fraction }
                    }
                    _ => return Err(Stop::Fault(Fault::ArrayLength)),
                };
                (law, self.terms(&weights))
            }
        };
        if law == Law::Poisson {
            operands[0] = self.build.as_fraction(operands[0]);
        }
        if let Some(Observation { value, next: after }) = self.observation(variable, next) {
            self.fused.push(next);
            operands.push(match value {
                Some(value) => self.scalar(value)?,
                None => self.build.int(1),
            });
            let next = self.edge(after);
            self.emit([], Effect::Score(law), operands, next);
            return Ok(());
        }
        let (shape, next) =
            (if law == Law::Flip { Shape::Bool } else { Shape::Int }, self.edge(next));
        // A drawn slot is never a counter, so a variable that is assigned again gets a copy.
        if law != Law::Geometric && self.assignments[variable.index()].count == 1 {
            let slot = self.slots_for(variable, &shape)?.1.first;
            self.emit([], Effect::Draw { slot, law, may_fault: true }, operands, next);
            return Ok(());
        }
        let slot = if law == Law::Geometric {
            self.count_failures(variable, &operands)?
        } else {
            self.draw_aside(law, operands)?
        };
        let value = Val::scalar(shape, self.build.load(slot, false));
        self.assign(&variable.into(), value, next)
    }

    fn scalars(&mut self, all: &[ExprId]) -> Result<Terms, Stop> {
        all.iter().map(|id| self.scalar(*id)).collect()
    }

    pub(super) fn draw_aside(&mut self, law: Law, operands: Terms) -> Result<Slot, Stop> {
        let slot = self.allocate(&Shape::Int, None)?.first;
        self.emit([], Effect::Draw { slot, law, may_fault: true }, operands, Assembler::FOLLOWING);
        Ok(slot)
    }

    fn observation(&self, drawn: VarId, next: NodeId) -> Option<Observation> {
        let tables = &self.instance.ir.tables;
        let is_drawn = |id: ExprId| tables.expressions[id.index()] == Expr::Var(drawn);
        let Label::Do(Action::Observe(condition), next) =
            self.instance.ir.graph.nodes[next.index()].label
        else {
            return None;
        };
        let value = match tables.expressions[condition.index()] {
            _ if !tables.variables[drawn.index()].temporary => return None,
            _ if is_drawn(condition) => None,
            Expr::Binary(BinaryOp::Eq, left, right) if is_drawn(left) => Some(right),
            Expr::Binary(BinaryOp::Eq, left, right) if is_drawn(right) => Some(left),
            _ => return None,
        };
        let alone = value.is_none_or(|value| !tables.variables_in(vec![value]).contains(&drawn));
        alone.then_some(Observation { value, next })
    }

    fn element(&mut self, variable: VarId, array: ExprId, next: NodeId) -> Result<(), Stop> {
        let values = self.expr(array)?;
        let bounds = [self.build.int(0), self.length(&values)];
        let position =
            self.draw_aside(Law::Range { inclusive: false }, bounds.into_iter().collect())?;
        let (values, position) = (self.expr(array)?, self.build.load(position, false));
        let (value, next) = (self.index(&values, position)?, self.edge(next));
        self.assign(&variable.into(), value, next)
    }

    /// `geometric` as a loop, so that its value can be a counter.
    fn count_failures(&mut self, variable: VarId, operands: &Terms) -> Result<Slot, Stop> {
        self.rerouted = true;
        let chance = operands[0];
        let (zero, one) = (self.build.word(0, true), self.build.fraction(RBig::ONE));
        for (op, bound) in [(BinaryOp::Gt, zero), (BinaryOp::Le, one)] {
            let holds = self.build.binary(op, chance, bound);
            self.require(holds, Fault::NeverSucceeds);
        }
        let count = self.allocate(&Shape::Int, Some(variable))?.first;
        let held = self.allocate(&Shape::Fraction, None)?.first;
        let (known, none) = (self.build.known(chance), self.build.int(0));
        self.emit(
            [(count, none), (held, chance)],
            Effect::None,
            Terms::new(),
            Assembler::FOLLOWING,
        );

        let [head, done]: [Pc; 2] = [self.assembler.label(), self.assembler.label()];
        self.assembler.place(head);
        let chance = match known {
            Some(word) => self.build.word(word, true),
            None => self.build.load(held, true),
        };
        let success = self.draw_aside(Law::Flip, [chance].into_iter().collect())?;
        let success = self.build.load(success, false);
        let failure = self.build.not(success);
        self.emit([], Effect::Branch(done), [failure].into_iter().collect(), Assembler::FOLLOWING);
        let (earlier, step) = (self.build.load(count, false), self.build.int(1));
        let later = self.build.binary(BinaryOp::Add, earlier, step);
        self.emit([(count, later)], Effect::None, Terms::new(), Assembler::FOLLOWING);
        self.emit([], Effect::Repeat, Terms::new(), head);
        self.assembler.place(done);
        Ok(count)
    }
}
