//! Expressions over tuples and arrays, as operations on words.

use std::sync::Arc;

use pcfg_ir::{BinaryOp, CaptureId, Expr, ExprId, Formula, Gives, UnaryOp, VarId};

use super::value::{Repr, Val};
use super::{Flattener, MAX_SLOTS, shape};
use crate::engine::code::{Binding, Home, Op, Term, Terms};
use crate::engine::{Reason, Stop};
use crate::error::Fault;
use crate::instance::{Data, Shape};
use crate::number::decimal;

const COMPLEMENT: Formula = Formula::Apply(BinaryOp::BitXor, &Formula::Int(-1), &Formula::Operand);

impl Flattener<'_, '_> {
    pub(super) fn scalar(&mut self, id: ExprId) -> Result<Term, Stop> {
        let value = self.expr(id)?;
        Ok(self.first(&value))
    }

    pub(super) fn variable(&mut self, variable: VarId) -> Val {
        match self.variables[variable.index()].clone() {
            Some(Binding { shape, home: Home::Slots(slots) }) => {
                Val { shape, repr: Repr::Stored { slots, offset: None } }
            }
            Some(Binding { shape, home: Home::Known(words) }) => {
                Val { shape, repr: Repr::Known(words, 0) }
            }
            None => Val::scalar(Shape::Int, self.build.int(0)),
        }
    }

    pub(super) fn expr(&mut self, id: ExprId) -> Result<Val, Stop> {
        Ok(match &self.instance.ir.tables.expressions[id.index()] {
            Expr::Int(value) => Val::scalar(Shape::Int, self.build.int(*value)),
            Expr::Bool(value) => Val::scalar(Shape::Bool, self.build.int((*value).into())),
            Expr::Decimal(digits, exponent) => {
                Val::scalar(Shape::Fraction, self.build.fraction(decimal(digits, *exponent)))
            }
            Expr::Var(variable) => self.variable(*variable),
            Expr::Capture(capture) => self.capture(*capture)?,
            Expr::Unary(op, operand) => {
                let operand = self.expr(*operand)?;
                self.unary(*op, operand)
            }
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let left = self.scalar(*left)?;
                let go_on = if *op == BinaryOp::And { left } else { self.build.not(left) };
                let right = self.guarded(go_on, |this| this.scalar(*right))?;
                Val::scalar(Shape::Bool, self.build.binary(*op, left, right))
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.expr(*left)?, self.expr(*right)?);
                if op.is_comparison() {
                    return Ok(Val::scalar(Shape::Bool, self.compare(*op, &left, &right)?));
                }
                let (a, b) = (self.first(&left), self.first(&right));
                Val::scalar(left.shape, self.build.binary(*op, a, b))
            }
            Expr::Fit(integer, value) => {
                let value = self.scalar(*value)?;
                Val::scalar(Shape::Int, self.build.op(Op::Fit(*integer), &[value], false))
            }
            Expr::Piece(piece, operands) => self.piece(*piece, operands)?,
            Expr::Form(_) => return Err(Fault::IllTyped.into()),
            Expr::Clamp(value, low, high) => {
                let (value, low, high) =
                    (self.expr(*value)?, self.scalar(*low)?, self.scalar(*high)?);
                let (term, ordered) =
                    (self.first(&value), self.build.binary(BinaryOp::Le, low, high));
                self.require(ordered, Fault::ReversedClamp);
                let raised = self.build.binary(BinaryOp::Max, term, low);
                Val::scalar(value.shape, self.build.binary(BinaryOp::Min, raised, high))
            }
            Expr::Cond(condition, yes, no) => self.conditional(*condition, *yes, *no)?,
            Expr::Tuple(parts) => {
                let parts = self.all(parts)?;
                self.tuple(parts)
            }
            Expr::Array(elements) => {
                let elements = self.all(elements)?;
                let first = elements.first().map_or(Shape::Int, |first| first.shape.clone());
                let element = elements
                    .iter()
                    .try_fold(first, |shape, element| shape::unify(&shape, &element.shape))
                    .ok_or(Stop::Fault(Fault::ArrayLength))?;
                let mut terms = Terms::new();
                for value in &elements {
                    terms.extend(self.conform(value, &element)?);
                }
                Val {
                    shape: Shape::Array(Arc::new(element), elements.len()),
                    repr: Repr::Terms(terms),
                }
            }
            Expr::Repeat(element, length) => {
                let (element, length) = (self.expr(*element)?, self.scalar(*length)?);
                let length = self
                    .build
                    .known(length)
                    .and_then(|length| usize::try_from(length).ok())
                    .ok_or(Stop::Fault(Fault::ArrayLength))?;
                if element.shape.size().max(1).saturating_mul(length) > MAX_SLOTS {
                    return Err(Stop::Declined(Reason::TooManySlots));
                }
                Val {
                    repr: Repr::Terms(self.terms(&element).repeat(length).into()),
                    shape: Shape::Array(Arc::new(element.shape), length),
                }
            }
            Expr::Field(whole, position) => {
                let whole = self.expr(*whole)?;
                self.field(&whole, *position)?
            }
            Expr::Index(array, index) => {
                let (array, index) = (self.expr(*array)?, self.scalar(*index)?);
                self.index(&array, index)?
            }
            Expr::Sorted(array) => self.sorted(*array)?,
            Expr::Reversed(array) => self.reversed(*array)?,
            Expr::Call(function, arguments) => {
                let arguments = arguments
                    .iter()
                    .map(|argument| self.scalar(*argument))
                    .collect::<Result<Terms, _>>()?;
                let shape =
                    if self.instance.returns_bool(*function) { Shape::Bool } else { Shape::Int };
                Val::scalar(shape, self.build.op(Op::Call(*function), &arguments, false))
            }
        })
    }

    pub(super) fn tuple(&mut self, parts: Vec<Val>) -> Val {
        Val {
            repr: Repr::Terms(parts.iter().flat_map(|part| self.terms(part)).collect()),
            shape: Shape::Tuple(parts.into_iter().map(|part| part.shape).collect()),
        }
    }

    fn all(&mut self, parts: &[ExprId]) -> Result<Vec<Val>, Stop> {
        let mut size = 0;
        let values = parts.iter().map(|part| {
            let value = self.expr(*part)?;
            size += value.shape.size();
            if size > MAX_SLOTS { Err(Stop::Declined(Reason::TooManySlots)) } else { Ok(value) }
        });
        values.collect()
    }

    pub(super) fn require(&mut self, condition: Term, fault: Fault) {
        self.build.op(Op::Require(fault), &[condition], false);
    }

    fn guarded<T>(&mut self, condition: Term, flatten: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.build.guard;
        self.build.guard = Some(
            outer.map_or(condition, |outer| self.build.binary(BinaryOp::And, outer, condition)),
        );
        let value = flatten(self);
        self.build.guard = outer;
        value
    }

    fn conditional(&mut self, condition: ExprId, yes: ExprId, no: ExprId) -> Result<Val, Stop> {
        let condition = self.scalar(condition)?;
        if let Some(known) = self.build.known(condition) {
            return self.expr(if known == 0 { no } else { yes });
        }
        let opposite = self.build.not(condition);
        let (yes, no) = (
            self.guarded(condition, |this| this.expr(yes))?,
            self.guarded(opposite, |this| this.expr(no))?,
        );
        let shape = shape::unify(&yes.shape, &no.shape).ok_or(Stop::Fault(Fault::ArrayLength))?;
        let (yes, no) = (
            self.guarded(condition, |this| this.conform(&yes, &shape))?,
            self.guarded(opposite, |this| this.conform(&no, &shape))?,
        );
        Ok(Val {
            shape,
            repr: Repr::Terms(
                yes.into_iter()
                    .zip(no)
                    .map(|(yes, no)| self.build.select(condition, yes, no))
                    .collect(),
            ),
        })
    }

    fn capture(&mut self, capture: CaptureId) -> Result<Val, Stop> {
        if let Some(known) = &self.captures[capture.index()] {
            return Ok(known.clone());
        }
        let datum = &self.instance.captures[capture.index()];
        let (mut words, mut usable) = (Vec::new(), true);
        let mut pending = vec![&datum.data];
        while let Some(data) = pending.pop() {
            match data {
                Data::Tuple(parts) => pending.extend(parts.iter().rev()),
                _ => words.push(self.build.pool.store(data, self.meter)?.unwrap_or_else(|fault| {
                    let never = self.build.int(0);
                    self.require(never, fault);
                    usable = false;
                    0
                })),
            }
        }
        let value = Val {
            shape: shape::measured(&datum.shape, &[&datum.data]),
            repr: Repr::Known(words.into(), 0),
        };
        self.captures[capture.index()] = usable.then(|| value.clone());
        Ok(value)
    }

    pub(super) fn length(&mut self, array: &Val) -> Term {
        match array.shape {
            Shape::Array(_, length) | Shape::List(_, Some(length)) => self.build.int(length as i64),
            _ => {
                let list = self.first(array);
                self.build.op(Op::Length, &[list], false)
            }
        }
    }

    fn unary(&mut self, op: UnaryOp, operand: Val) -> Val {
        if op == UnaryOp::Len {
            return Val::scalar(Shape::Int, self.length(&operand));
        }
        let (term, row) = (self.first(&operand), op.row());
        let value = match (row.meaning, op, &operand.shape) {
            (Some(formula), ..) => self.formula(formula, term),
            (None, UnaryOp::Not, Shape::Bool) => self.build.not(term),
            (None, UnaryOp::Not, _) => self.formula(COMPLEMENT, term),
            (None, UnaryOp::CountOnes, _) => self.build.op(Op::CountOnes, &[term], false),
            (None, UnaryOp::ToInt, Shape::Fraction) => self.build.op(Op::Truncate, &[term], false),
            (None, UnaryOp::ToInt, _) => term,
            (None, UnaryOp::ToFraction, _) => self.build.as_fraction(term),
            (None, ..) => unreachable!("the row of {op:?} has no formula, and it is no primitive"),
        };
        let shape = match row.gives {
            Gives::Same => operand.shape,
            Gives::Truth => Shape::Bool,
            Gives::Count => Shape::Int,
            Gives::Fraction => Shape::Fraction,
        };
        Val::scalar(shape, value)
    }

    fn formula(&mut self, formula: Formula, operand: Term) -> Term {
        match formula {
            Formula::Operand => operand,
            Formula::Int(value) if self.build.is_fraction(operand) => {
                self.build.fraction(value.into())
            }
            Formula::Int(value) => self.build.int(value),
            Formula::Apply(op, left, right) => {
                let left = self.formula(*left, operand);
                let right = self.formula(*right, operand);
                self.build.binary(op, left, right)
            }
        }
    }

    /// Tuples and arrays compare word by word, from the left.
    fn compare(&mut self, op: BinaryOp, left: &Val, right: &Val) -> Result<Term, Stop> {
        let owned = |value: &Val| shape::owned(&value.shape).unwrap_or_else(|| value.shape.clone());
        let shape = shape::unify(&owned(left), &owned(right))
            .as_ref()
            .and_then(shape::owned)
            .ok_or(Stop::Fault(Fault::ArrayLength))?;
        let mut pairs =
            self.conform(left, &shape)?.into_iter().zip(self.conform(right, &shape)?).rev();
        let Some((a, b)) = pairs.next() else {
            return Ok(self
                .build
                .int(matches!(op, BinaryOp::Eq | BinaryOp::Le | BinaryOp::Ge).into()));
        };
        let last = self.build.binary(op, a, b);
        Ok(pairs.fold(last, |rest, (a, b)| {
            let (equal, decided) =
                (self.build.binary(BinaryOp::Eq, a, b), self.build.binary(op, a, b));
            match op {
                BinaryOp::Eq => self.build.binary(BinaryOp::And, equal, rest),
                BinaryOp::Ne => self.build.binary(BinaryOp::Or, decided, rest),
                _ => self.build.select(equal, rest, decided),
            }
        }))
    }
}
