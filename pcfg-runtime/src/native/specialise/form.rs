//! Type-checks a plain form, and writes it out. `None` says that it does not hold.
//!
//! Rust has accepted the code, so a literal has the type of the other operand or of its place.
//! Where neither is known here, the form is declined.

use std::sync::Arc;

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Integer, UnaryOp, VarId};

use super::items::Element;
use super::{Specialiser, Typed};
use crate::instance::Data;
use crate::native::Type;

/// The most operations in one expression, once it is written out.
const MAX_SIZE: usize = 1 << 19;

const I64: Type = Type::Integer(Integer::I64);

/// A position counted from the start, and the type there.
pub fn field(whole: &Type, position: i64) -> Option<(i64, Type)> {
    let length = match whole {
        Type::Tuple(parts) => parts.len(),
        Type::Array(_, length) => *length,
        _ => return None,
    };
    let position = if position < 0 { position + length as i64 } else { position };
    let index = usize::try_from(position).ok().filter(|&index| index < length)?;
    let part = if let Type::Tuple(parts) = whole { &parts[index] } else { whole.element()? };
    Some((position, part.clone()))
}

impl Specialiser<'_> {
    pub(super) fn form_of_type(&mut self, id: ExprId, ty: &Type) -> Option<Typed> {
        self.form(id, Some(ty)).filter(|value| value.ty.refines(ty))
    }

    /// For a place that takes any integer type. Literals have the same value in all of them.
    pub(super) fn form_or_literals(&mut self, id: ExprId) -> Option<Typed> {
        let literals = self.literals_type(id);
        self.form(id, literals.as_ref())
    }

    pub(super) fn literals_type(&self, id: ExprId) -> Option<Type> {
        match self.old(id) {
            Expr::Int(_) => Some(I64),
            Expr::Var(_) => self.is_open(id).then_some(I64),
            Expr::Unary(UnaryOp::Neg, inner) => {
                matches!(self.old(*inner), Expr::Int(_)).then_some(I64)
            }
            Expr::Cond(_, yes, no) => self.literals_type(*yes).and(self.literals_type(*no)),
            Expr::Repeat(element, _) => Some(self.literals_type(*element)?.list_of()),
            Expr::Array(parts) => {
                let each = parts.iter().map(|part| self.literals_type(*part));
                Some(each.collect::<Option<Vec<_>>>()?.first()?.list_of())
            }
            _ => None,
        }
    }

    pub(super) fn index(&mut self, id: ExprId) -> Option<ExprId> {
        let index = self.form(id, Some(&Type::Integer(Integer::USIZE)))?;
        index.ty.integer().map(|_| index.id)
    }

    /// Whether only its place can give it a type.
    pub(super) fn is_open(&self, id: ExprId) -> bool {
        let all = |ids: &[ExprId]| ids.iter().all(|id| self.is_open(*id));
        match *self.old(id) {
            Expr::Int(_)
            | Expr::Form(Form::Number(_) | Form::Filler | Form::Neutral(_) | Form::Default) => true,
            Expr::Var(variable) => matches!(self.element(variable), Some(Element::Literal(_))),
            Expr::Unary(UnaryOp::Neg | UnaryOp::Not | UnaryOp::Abs | UnaryOp::Signum, a)
            | Expr::Binary(BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Pow, a, _)
            | Expr::Repeat(a, _)
            | Expr::Index(a, _)
            | Expr::Field(a, _) => self.is_open(a),
            Expr::Binary(op, a, b) => !op.is_comparison() && all(&[a, b]),
            Expr::Cond(_, a, b) | Expr::Form(Form::Saturating(_, a, b) | Form::Range(a, b)) => {
                all(&[a, b])
            }
            Expr::Clamp(a, b, c) => all(&[a, b, c]),
            Expr::Array(ref parts) => all(parts),
            Expr::Tuple(ref parts) => parts.iter().any(|part| self.is_open(*part)),
            _ => false,
        }
    }

    /// Expressions that have one type, which the first that has any gives to the rest.
    pub(super) fn alike(
        &mut self,
        ids: &[ExprId],
        expected: Option<&Type>,
    ) -> Option<(Vec<ExprId>, Type)> {
        let leader = ids.iter().position(|id| !self.is_open(*id)).unwrap_or(0);
        let Typed { id: first, ty } = self.form(*ids.get(leader)?, expected)?;
        let each = ids.iter().enumerate().map(|(position, &id)| match position == leader {
            true => Some(first),
            false => self.form(id, Some(&ty)).filter(|other| other.ty == ty).map(|other| other.id),
        });
        Some((each.collect::<Option<_>>()?, ty))
    }

    /// `expected` only gives literals their type. The caller checks the type that comes back.
    pub(super) fn form(&mut self, id: ExprId, expected: Option<&Type>) -> Option<Typed> {
        let value = match *self.old(id) {
            Expr::Int(value) => self.number(value, expected?)?,
            Expr::Bool(value) => self.typed(Expr::Bool(value), Type::Bool),
            ref decimal @ Expr::Decimal(..) => self.typed(decimal.clone(), Type::Float),
            Expr::Var(variable) => self.variable(variable, expected)?,
            Expr::Unary(op, operand) => self.unary(op, operand, expected)?,
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b) => self.logical(op, a, b)?,
            Expr::Binary(op, left, right) => self.binary(op, left, right, expected)?,
            Expr::Fit(integer, value) => {
                let value =
                    self.form_or_literals(value).filter(|own| own.ty.integer().is_some())?;
                self.typed(Expr::Fit(integer, value.id), Type::Integer(integer))
            }
            Expr::Clamp(value, low, high) => {
                let (ids, ty) = self.alike(&[value, low, high], expected)?;
                let is_ordered = matches!(ty, Type::Integer(_) | Type::Float | Type::Char);
                is_ordered.then(|| self.typed(Expr::Clamp(ids[0], ids[1], ids[2]), ty))?
            }
            Expr::Cond(condition, yes, no) => self.conditional(condition, yes, no, expected)?,
            Expr::Tuple(ref parts) => self.tuple(parts, expected)?,
            Expr::Array(ref parts) => {
                let (ids, element) = self.alike(parts, expected.and_then(Type::element))?;
                self.typed(Expr::Array(ids), Type::Array(Arc::new(element), parts.len()))
            }
            Expr::Repeat(element, length) => self.repeat(element, length, expected)?,
            Expr::Field(whole, position) => {
                let whole = self.form(whole, None)?;
                let (position, ty) = field(&whole.ty, position)?;
                self.typed(Expr::Field(whole.id, position), ty)
            }
            Expr::Index(array, index) => {
                let array = self.form(array, expected.map(Type::list_of).as_ref())?;
                let (element, index) = (array.ty.element()?.clone(), self.index(index)?);
                self.typed(Expr::Index(array.id, index), element)
            }
            Expr::Sorted(array) => self
                .reordered(array, Expr::Sorted)
                .filter(|own| !own.ty.has(|ty| *ty == Type::Float))?,
            Expr::Reversed(array) => self.reordered(array, Expr::Reversed)?,
            Expr::Piece(piece, ref operands) => self.value_piece(piece, operands)?,
            Expr::Form(ref form) => self.special(form, expected)?,
            Expr::Capture(_) | Expr::Call(..) => return None,
        };
        (self.facts[value.id.index()].size <= MAX_SIZE).then_some(value)
    }

    fn reordered(&mut self, array: ExprId, make: fn(ExprId) -> Expr) -> Option<Typed> {
        let Typed { id, ty } = self.form(array, None)?;
        (matches!(ty, Type::Array(..)) && ty.is_fixed()).then(|| self.typed(make(id), ty))
    }

    fn special(&mut self, form: &Form, expected: Option<&Type>) -> Option<Typed> {
        match *form {
            Form::Cast(value, target) => self.cast(value, target),
            Form::Typed(value, integer) => self.form_of_type(value, &Type::Integer(integer)),
            Form::Saturating(op, left, right) => self.saturating(op, left, right, expected),
            Form::AbsDiff(left, right) => self.abs_diff(left, right),
            Form::Number(value) => self.number(value, expected?),
            Form::Filler => {
                let ty = expected.filter(|ty| ty.is_fixed())?;
                Some(self.literal(ty.filler(), ty.clone(), None))
            }
            Form::Neutral(op) => self.neutral(op, expected?),
            Form::Default if expected == Some(&Type::Bool) => {
                Some(self.typed(Expr::Bool(false), Type::Bool))
            }
            Form::Default => self.number(0, expected?),
            Form::Items(stage, source) => self.gathered(stage, source),
            Form::Range(low, end) => self.range(low, end, expected),
            Form::Reduce(op, items, variable, body) => {
                self.reduce(op, items, (variable, body), expected)
            }
        }
    }

    pub(super) fn number(&mut self, value: i64, ty: &Type) -> Option<Typed> {
        let data = match ty {
            Type::Integer(integer) if integer.holds(value) => Data::Int(value),
            Type::Float => Data::fraction(value.into()),
            _ => return None,
        };
        Some(self.literal(data, ty.clone(), None))
    }

    fn variable(&mut self, variable: VarId, expected: Option<&Type>) -> Option<Typed> {
        match self.element(variable).cloned() {
            Some(Element::Literal(value)) => return self.number(value, expected?),
            Some(Element::Typed(value)) => return Some(value),
            None => {}
        }
        if let Some(constant) = &self.constants[variable.index()] {
            return constant.value.clone();
        }
        let ty = self.plain_type(variable)?;
        self.note_use(variable);
        Some(self.typed(Expr::Var(variable), ty))
    }

    /// An operand that no run evaluates is not looked at, and so none of its Rust is run.
    fn logical(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> Option<Typed> {
        let left = self.form_of_type(left, &Type::Bool)?;
        if self.truth(left.id) == Some(op == BinaryOp::Or) {
            return Some(left);
        }
        let right = self.form_of_type(right, &Type::Bool)?;
        Some(self.typed(Expr::Binary(op, left.id, right.id), Type::Bool))
    }

    fn conditional(
        &mut self,
        condition: ExprId,
        yes: ExprId,
        no: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let condition = self.form_of_type(condition, &Type::Bool)?.id;
        let taken = self.truth(condition).map(|holds| if holds { yes } else { no });
        if let Some(arm) =
            taken.filter(|&arm| !self.is_open(arm) || self.is_open(yes) && self.is_open(no))
        {
            return self.form(arm, expected);
        }
        let may_fold = self.may_fold;
        self.may_fold &= taken.is_none();
        let arms = self.alike(&[yes, no], expected);
        self.may_fold = may_fold;
        let (arms, ty) = arms?;
        Some(self.typed(Expr::Cond(condition, arms[0], arms[1]), ty))
    }

    fn tuple(&mut self, parts: &[ExprId], expected: Option<&Type>) -> Option<Typed> {
        let part = |(position, &id): (i64, &ExprId)| {
            let expected = expected.and_then(|whole| field(whole, position));
            self.form(id, expected.as_ref().map(|(_, ty)| ty)).map(|part| (part.id, part.ty))
        };
        let (ids, types): (Vec<_>, Vec<_>) = (0..).zip(parts).map(part).collect::<Option<_>>()?;
        Some(self.typed(Expr::Tuple(ids), Type::Tuple(types.into())))
    }

    fn repeat(
        &mut self,
        element: ExprId,
        length: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let element = self.form(element, expected.and_then(Type::element))?;
        let length = self.index(length)?;
        let length = self.known_int(length)?;
        let ty = Type::Array(Arc::new(element.ty), usize::try_from(length).ok()?);
        let length = self.add(Expr::Int(length));
        ty.is_fixed().then(|| self.typed(Expr::Repeat(element.id, length), ty))
    }
}
