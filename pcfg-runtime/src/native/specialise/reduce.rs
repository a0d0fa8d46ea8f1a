//! Sums, products and the like over an array of known length, written out element by element.

use std::ops::Range;
use std::sync::Arc;

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Integer, VarId};

use super::{Specialiser, Typed};
use crate::instance::{Data, Parts};
use crate::native::Type;

const MAX_ELEMENTS: usize = 4096;
/// The most elements that are combined from the left, which nests as deep as there are elements.
const MAX_IN_ORDER: usize = 64;
const MAX_RANGE: i64 = 1 << 16;
/// The most expressions that a model's reductions may grow its IR to.
const MAX_EXPRESSIONS: usize = 1 << 20;

/// What the variable of a reduction stands for.
#[derive(Clone)]
pub enum Element {
    Typed(Typed),
    /// From a range of literals, which has the type of wherever it is used.
    Literal(i64),
}

impl Specialiser<'_> {
    pub(super) fn element(&self, variable: VarId) -> Option<&Element> {
        self.bound.iter().rev().find(|(own, _)| *own == variable).map(|(_, element)| element)
    }

    fn ends(&mut self, ends: [ExprId; 2], expected: Option<&Type>) -> Option<(Range<i64>, Type)> {
        let (ids, ty) = self.alike(&ends, expected)?;
        let (low, end) = (self.known_int(ids[0])?, self.known_int(ids[1])?);
        (end.saturating_sub(low) <= MAX_RANGE).then_some((low..end, ty))
    }

    pub(super) fn range(
        &mut self,
        low: ExprId,
        end: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let (range, element) = self.ends([low, end], expected.and_then(Type::element))?;
        let items: Parts = range.map(Data::Int).collect();
        let ty = Type::Array(Arc::new(element), items.len());
        Some(self.literal(Data::Array(items), ty, None))
    }

    fn elements(&mut self, items: ExprId) -> Option<Vec<Element>> {
        if let Expr::Form(Form::Range(low, end)) = *self.old(items) {
            let is_open = self.is_open(items);
            let (range, ty) = self.ends([low, end], Some(&Type::Integer(Integer::I64)))?;
            let element = |value| match is_open {
                true => Element::Literal(value),
                false => Element::Typed(self.typed(Expr::Int(value), ty.clone())),
            };
            return Some(range.map(element).collect());
        }
        let Typed { id, ty: Type::Array(ty, length @ ..=MAX_ELEMENTS) } = self.form(items, None)?
        else {
            return None;
        };
        let element = |at| Element::Typed(self.typed(Expr::Field(id, at), Type::clone(&ty)));
        Some((0..length as i64).map(element).collect())
    }

    pub(super) fn reduce(
        &mut self,
        op: BinaryOp,
        items: ExprId,
        (variable, body): (VarId, ExprId),
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let elements = self.elements(items).filter(|all| all.len() <= MAX_ELEMENTS)?;
        let mut terms = Vec::new();
        for element in elements {
            self.bound.push((variable, element));
            let term = self.form(body, expected);
            self.bound.pop();
            terms.push(term.filter(|_| self.facts.len() <= MAX_EXPRESSIONS)?);
        }
        let Some(ty) = terms.first().map(|first| first.ty.clone()) else {
            return self.identity(op, expected);
        };
        let ids = terms.iter().map(|term| (term.ty == ty).then_some(term.id));
        let id = self.combine(op, &ids.collect::<Option<Vec<_>>>()?, &ty)?;
        Some(Typed { id, ty })
    }

    fn identity(&mut self, op: BinaryOp, expected: Option<&Type>) -> Option<Typed> {
        match op {
            BinaryOp::Add | BinaryOp::Mul => self.number((op == BinaryOp::Mul).into(), expected?),
            BinaryOp::And | BinaryOp::Or => {
                Some(self.typed(Expr::Bool(op == BinaryOp::And), Type::Bool))
            }
            _ => None,
        }
    }

    /// Where the order decides whether an integer overflows, it is Rust's. Only a long sum of 32
    /// bits or more is judged by its parts and its total instead.
    fn combine(&mut self, op: BinaryOp, terms: &[ExprId], ty: &Type) -> Option<ExprId> {
        let (order_matters, may_regroup) = match (op, ty) {
            (BinaryOp::Mul, Type::Integer(_)) => (true, false),
            (BinaryOp::Add, Type::Integer(own)) => (own.signed, own.bits >= 32),
            _ => (false, true),
        };
        if order_matters && terms.len() <= MAX_IN_ORDER {
            let step = |so_far, &term: &ExprId| self.arithmetic(op, so_far, term, ty);
            terms[1..].iter().try_fold(terms[0], step)
        } else if order_matters && !may_regroup {
            None
        } else {
            self.balanced(op, terms, ty)
        }
    }

    fn balanced(&mut self, op: BinaryOp, terms: &[ExprId], ty: &Type) -> Option<ExprId> {
        if let [only] = *terms {
            return Some(only);
        }
        let (left, right) = terms.split_at(terms.len() / 2);
        let (left, right) = (self.balanced(op, left, ty)?, self.balanced(op, right, ty)?);
        self.arithmetic(op, left, right, ty)
    }
}
