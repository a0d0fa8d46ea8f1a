//! `max()`, `first()` and their like. An `Option` is not plain, but what is taken out of it may be.

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Items};

use super::Lowering;
use crate::model::scope::{bare, bare_mut};

/// The plain forms of an `Option`.
#[derive(Clone, Copy)]
pub struct Optional {
    /// Absent if it is `Some` wherever the form of its value holds.
    pub is_some: Option<ExprId>,
    pub value: ExprId,
}

/// Whether a call takes the value out of an `Option` that may have plain forms.
pub fn is_unwrapping(call: &syn::ExprMethodCall) -> bool {
    let unwraps = match (&*call.method.to_string(), call.args.first().map(bare)) {
        ("unwrap" | "unwrap_or_default", None) | ("unwrap_or", Some(_)) => true,
        ("expect", Some(message)) => matches!(message, syn::Expr::Lit(_)),
        _ => false,
    };
    unwraps && is_optional(&call.receiver)
}

pub fn is_optional(expr: &syn::Expr) -> bool {
    let syn::Expr::MethodCall(call) = bare(expr) else { return false };
    match (&*call.method.to_string(), call.args.len()) {
        ("copied" | "cloned", 0) => is_optional(&call.receiver),
        ("min" | "max", 0) => true,
        // An iterator has a `last` too.
        ("first" | "last", 0) => !matches!(bare(&call.receiver), syn::Expr::MethodCall(_)),
        _ => false,
    }
}

impl Lowering<'_> {
    pub(super) fn unwrapped(&mut self, call: &mut syn::ExprMethodCall) -> Option<ExprId> {
        let Optional { is_some, value } = self.optional(&mut call.receiver)?;
        let otherwise = match &*call.method.to_string() {
            "unwrap_or" => {
                // Rust evaluates it even where it is not needed.
                Some(self.form(&mut call.args[0])?).filter(|&own| self.is_constant_or_read(own))?
            }
            "unwrap_or_default" => self.add(Expr::Form(Form::Default)),
            _ => return is_some.is_none().then_some(value),
        };
        Some(is_some.map_or(value, |is_some| self.add(Expr::Cond(is_some, value, otherwise))))
    }

    pub(super) fn optional(&mut self, expr: &mut syn::Expr) -> Option<Optional> {
        let syn::Expr::MethodCall(call) = bare_mut(expr) else { return None };
        match &*call.method.to_string() {
            "copied" | "cloned" => self.optional(&mut call.receiver),
            name @ ("min" | "max") => {
                let item = self.item(&mut call.receiver)?;
                let op = if name == "min" { BinaryOp::Min } else { BinaryOp::Max };
                let any = |kept| Form::Reduce(BinaryOp::Or, item.array, item.element, kept);
                let is_some = item.kept.map(|kept| self.add(Expr::Form(any(kept))));
                Some(Optional { is_some, value: self.reduced(op, item, item.value) })
            }
            name @ ("first" | "last") => {
                let mut items = self.form(&mut call.receiver)?;
                if name == "last" {
                    items = self.staged(Items::Rev, items);
                }
                let one = self.add(Expr::Int(1));
                let only = self.staged(Items::Take(one), items);
                Some(Optional { is_some: None, value: self.add(Expr::Field(only, 0)) })
            }
            _ => None,
        }
    }

    fn is_constant_or_read(&self, id: ExprId) -> bool {
        match self.tables.expressions[id.index()] {
            Expr::Form(Form::Typed(literal, _)) | Expr::Unary(pcfg_ir::UnaryOp::Neg, literal) => {
                matches!(self.tables.expressions[literal.index()], Expr::Int(_))
            }
            Expr::Decimal(..) => true,
            _ => self.is_read(id),
        }
    }
}
