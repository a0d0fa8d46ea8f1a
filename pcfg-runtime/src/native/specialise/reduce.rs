//! Sums, products and the like over an array of known length, written out element by element.

use pcfg_ir::{BinaryOp, Expr, ExprId, Integer, VarId};

use super::{Specialiser, Typed};
use crate::native::Type;
/// The most elements that are combined from the left, which nests as deep as there are elements.
const MAX_IN_ORDER: usize = 64;
/// The most expressions that a model's reductions may grow its IR to.
const MAX_EXPRESSIONS: usize = 1 << 20;

impl Specialiser<'_> {
    pub(super) fn reduce(
        &mut self,
        op: BinaryOp,
        items: ExprId,
        (variable, body): (VarId, ExprId),
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let elements = self.elements(items)?;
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
            BinaryOp::And => Some(self.typed(Expr::Bool(true), Type::Bool)),
            // Also `Or`, since `contains` evaluates its argument even if there is no element.
            _ => None,
        }
    }

    pub(super) fn neutral(&mut self, op: BinaryOp, ty: &Type) -> Option<Typed> {
        let own = ty.integer()?;
        self.number(if op == BinaryOp::Max { own.least() } else { own.greatest() }, ty)
    }

    /// Where the order decides whether an integer overflows, it is Rust's.
    fn combine(&mut self, op: BinaryOp, terms: &[ExprId], ty: &Type) -> Option<ExprId> {
        let order_matters = match (op, ty) {
            (BinaryOp::Mul, Type::Integer(_)) => true,
            (BinaryOp::Add, Type::Integer(own)) => own.signed,
            _ => false,
        };
        if !order_matters {
            self.balanced(op, terms, ty)
        } else if terms.len() <= MAX_IN_ORDER {
            let step = |so_far, &term: &ExprId| self.arithmetic(op, so_far, term, ty);
            terms[1..].iter().try_fold(terms[0], step)
        } else if op == BinaryOp::Add {
            self.long_signed_sum(terms, ty)
        } else {
            None
        }
    }

    /// Terms that are small enough overflow in no order. A larger one leaves the sum to Rust.
    fn long_signed_sum(&mut self, terms: &[ExprId], ty: &Type) -> Option<ExprId> {
        let headroom = terms.len().next_power_of_two().ilog2();
        let bits = ty.integer()?.bits.min(64).checked_sub(headroom).filter(|&bits| bits > 1)?;
        let small = Integer::new(bits, true);
        self.notes.is_narrowed = true;
        let terms: Vec<_> = terms.iter().map(|&term| self.add(Expr::Fit(small, term))).collect();
        self.balanced(BinaryOp::Add, &terms, ty)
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
