//! Chains without draws that end in one number or truth, as plain forms over an array's elements.
//! The engine then sees each element on its own, and the array need never be listed whole.

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Integer};

use super::Lowering;
use super::form::{number_type, segments};
use super::items::{Item, Passed, is_range};

pub fn is_reduction(call: &syn::ExprMethodCall) -> bool {
    matches!(
        (&*call.method.to_string(), call.args.len()),
        ("sum" | "product" | "count", 0) | ("all" | "any" | "contains", 1) | ("fold", 2)
    )
}

impl Lowering<'_> {
    pub(super) fn reduction(&mut self, call: &mut syn::ExprMethodCall) -> Option<ExprId> {
        let name = call.method.to_string();
        let item = match &*name {
            "contains" if is_range(&call.receiver) => return None,
            "contains" => self.elements_of(&mut call.receiver)?,
            _ => self.item(&mut call.receiver)?,
        };
        let (op, term) = match &*name {
            "sum" => (BinaryOp::Add, item.value),
            "product" => (BinaryOp::Mul, item.value),
            "count" if !item.may_fault => {
                let one = self.add(Expr::Int(1));
                (BinaryOp::Add, self.add(Expr::Form(Form::Typed(one, Integer::USIZE))))
            }
            "all" => (BinaryOp::And, self.applied(&mut call.args[0], item)?),
            "any" => (BinaryOp::Or, self.applied(&mut call.args[0], item)?),
            "contains" => {
                let wanted = self.form(&mut call.args[0])?;
                (BinaryOp::Or, self.add(Expr::Binary(BinaryOp::Eq, item.value, wanted)))
            }
            "fold" => return self.fold(call, item),
            _ => return None,
        };
        Some(self.reduced(op, item, term))
    }

    /// Combines a term over the items that are kept.
    pub(super) fn reduced(&mut self, op: BinaryOp, item: Item, mut term: ExprId) -> ExprId {
        if let Some(kept) = item.kept {
            let neutral = self.add(match op {
                BinaryOp::Add | BinaryOp::Mul => {
                    Expr::Form(Form::Number((op == BinaryOp::Mul).into()))
                }
                BinaryOp::And | BinaryOp::Or => Expr::Bool(op == BinaryOp::And),
                _ => Expr::Form(Form::Neutral(op)),
            });
            term = self.add(Expr::Cond(kept, term, neutral));
        }
        self.add(Expr::Form(Form::Reduce(op, item.array, item.element, term)))
    }

    fn fold(&mut self, call: &mut syn::ExprMethodCall, item: Item) -> Option<ExprId> {
        let first = self.form(&mut call.args[0])?;
        let (op, term) = match extreme(&call.args[1]) {
            Some(op) => (op, item.value),
            None => self.fold_step(&mut call.args[1], item)?,
        };
        let may_regroup = match op {
            // With any other first value, the partial results might overflow elsewhere.
            BinaryOp::Add => self.is_number(first, 0),
            BinaryOp::Mul => self.is_number(first, 1),
            BinaryOp::Min | BinaryOp::Max => true,
            // A fold goes on through its stages after the answer is known.
            BinaryOp::And | BinaryOp::Or => item.passed == Passed::NoClosure && !item.may_fault,
            _ => false,
        };
        let rest = may_regroup.then(|| self.reduced(op, item, term))?;
        Some(self.add(Expr::Binary(op, first, rest)))
    }

    /// The operator and the term of `|so_far, item| so_far + term`.
    fn fold_step(&mut self, closure: &mut syn::Expr, item: Item) -> Option<(BinaryOp, ExprId)> {
        let parameter = self.parameter();
        let so_far = self.add(Expr::Var(parameter));
        let body = self.closure_body(closure, &[so_far, item.value])?;
        let (op, term) = match self.tables.expressions[body.index()] {
            Expr::Binary(op, left, term) if left == so_far => (op, term),
            // On the left, the term of these is always evaluated.
            Expr::Binary(BinaryOp::And | BinaryOp::Or, ..) => return None,
            Expr::Binary(op, term, right) if right == so_far => (op, term),
            _ => return None,
        };
        let is_apart = !self.tables.variables_in(vec![term]).contains(&parameter);
        (is_apart && self.keeps_faults(term, item)).then_some((op, term))
    }

    /// Whether it is a literal with this value, which is 0 or 1.
    fn is_number(&self, id: ExprId, value: i64) -> bool {
        match &self.tables.expressions[id.index()] {
            Expr::Int(own) => *own == value,
            Expr::Decimal(digits, _) => value == 0 && digits.bytes().all(|digit| digit == b'0'),
            Expr::Form(Form::Typed(inner, _)) => self.is_number(*inner, value),
            _ => false,
        }
    }
}

/// The operator of `u32::max`, `std::cmp::min` and their like.
fn extreme(function: &syn::Expr) -> Option<BinaryOp> {
    let path = segments(function)?;
    let name = match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["std" | "core", "cmp", name] => name,
        [ty, name] if number_type(ty).is_some() => name,
        _ => return None,
    };
    match name {
        "min" => Some(BinaryOp::Min),
        "max" => Some(BinaryOp::Max),
        _ => None,
    }
}
