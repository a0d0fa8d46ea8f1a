//! Chains without draws that end in one number or truth, as plain forms over an array's elements.
//! The engine then sees each element on its own, and the array need never be listed whole.

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Integer};

use super::Lowering;
use crate::model::scope::{Binding, Home, bare, bare_mut, binds};

/// An element as it comes out of some stages.
#[derive(Clone, Copy)]
struct Item {
    array: ExprId,
    element: pcfg_ir::VarId,
    value: ExprId,
    /// Whether it has passed every `filter`.
    kept: Option<ExprId>,
}

impl Lowering<'_> {
    pub(super) fn is_reduction(&self, expr: &syn::Expr) -> bool {
        let syn::Expr::MethodCall(call) = expr else { return false };
        match (&*call.method.to_string(), call.args.len()) {
            ("sum" | "product" | "count", 0) | ("all" | "any" | "contains", 1) => true,
            ("unwrap", 0) => {
                matches!(bare(&call.receiver), syn::Expr::MethodCall(inner) if inner.args.is_empty() && (inner.method == "min" || inner.method == "max"))
            }
            _ => false,
        }
    }

    pub(super) fn reduction(&mut self, expr: &mut syn::Expr) -> Option<ExprId> {
        let syn::Expr::MethodCall(call) = expr else { return None };
        let call = match bare_mut(&mut call.receiver) {
            syn::Expr::MethodCall(inner) if call.method == "unwrap" => inner,
            _ => return self.sink(call),
        };
        self.sink(call)
    }

    fn sink(&mut self, call: &mut syn::ExprMethodCall) -> Option<ExprId> {
        let name = call.method.to_string();
        let item = match &*name {
            "contains" if matches!(bare(&call.receiver), syn::Expr::Range(_)) => return None,
            "contains" => self.elements_of(&mut call.receiver)?,
            _ => self.item(&mut call.receiver)?,
        };
        let (op, value, neutral) = match &*name {
            "sum" => (BinaryOp::Add, item.value, Some(Expr::Form(Form::Number(0)))),
            "product" => (BinaryOp::Mul, item.value, Some(Expr::Form(Form::Number(1)))),
            "count" => {
                let one = self.add(Expr::Int(1));
                (
                    BinaryOp::Add,
                    self.add(Expr::Form(Form::Typed(one, Integer::USIZE))),
                    Some(Expr::Form(Form::Number(0))),
                )
            }
            "all" => (
                BinaryOp::And,
                self.applied(&mut call.args[0], item.value)?,
                Some(Expr::Bool(true)),
            ),
            "any" => (
                BinaryOp::Or,
                self.applied(&mut call.args[0], item.value)?,
                Some(Expr::Bool(false)),
            ),
            "contains" => {
                let wanted = self.form(&mut call.args[0])?;
                (BinaryOp::Or, self.add(Expr::Binary(BinaryOp::Eq, item.value, wanted)), None)
            }
            "min" => (BinaryOp::Min, item.value, None),
            "max" => (BinaryOp::Max, item.value, None),
            _ => return None,
        };
        let body = match item.kept {
            Some(kept) => {
                let neutral = self.add(neutral?);
                self.add(Expr::Cond(kept, value, neutral))
            }
            None => value,
        };
        Some(self.add(Expr::Form(Form::Reduce(op, item.array, item.element, body))))
    }

    fn item(&mut self, expr: &mut syn::Expr) -> Option<Item> {
        let call = match bare_mut(expr) {
            syn::Expr::MethodCall(call) => call,
            syn::Expr::Range(range) if matches!(range.limits, syn::RangeLimits::HalfOpen(_)) => {
                let (start, end) =
                    (self.form(range.start.as_mut()?)?, self.form(range.end.as_mut()?)?);
                let array = self.add(Expr::Form(Form::Range(start, end)));
                return Some(self.each_of(array));
            }
            _ => return None,
        };
        match (&*call.method.to_string(), call.args.len()) {
            ("iter" | "into_iter", 0) => self.elements_of(&mut call.receiver),
            ("copied" | "cloned", 0) => self.item(&mut call.receiver),
            ("map", 1) => {
                let item = self.item(&mut call.receiver)?;
                Some(Item { value: self.applied(&mut call.args[0], item.value)?, ..item })
            }
            ("filter", 1) => {
                let item = self.item(&mut call.receiver)?;
                let own = self.applied(&mut call.args[0], item.value)?;
                let kept = item
                    .kept
                    .map_or(own, |earlier| self.add(Expr::Binary(BinaryOp::And, earlier, own)));
                Some(Item { kept: Some(kept), ..item })
            }
            _ => None,
        }
    }

    fn elements_of(&mut self, array: &mut syn::Expr) -> Option<Item> {
        let array = self.form(array)?;
        Some(self.each_of(array))
    }

    fn each_of(&mut self, array: ExprId) -> Item {
        let name = self.fresh_name();
        let element = self.variable_in(None, &name);
        Item { array, element, value: self.add(Expr::Var(element)), kept: None }
    }

    /// A closure's body, with its one parameter standing for a value.
    fn applied(&mut self, closure: &mut syn::Expr, value: ExprId) -> Option<ExprId> {
        let syn::Expr::Closure(closure) = bare_mut(closure) else { return None };
        let mut parameter = closure.inputs.first().filter(|_| closure.inputs.len() == 1)?;
        while let syn::Pat::Reference(syn::PatReference { pat: inner, .. })
        | syn::Pat::Type(syn::PatType { pat: inner, .. }) = parameter
        {
            parameter = inner;
        }
        let syn::Pat::Ident(name) = parameter else { return None };
        if !binds(name) || name.subpat.is_some() || name.mutability.is_some() {
            return None;
        }
        let depth = self.scope.depth();
        let binding = self.scope.declare(Binding {
            name: name.ident.clone(),
            writable: false,
            home: Home::Element(value),
        });
        self.scope.show(binding);
        let body = self.form(&mut closure.body);
        self.scope.leave(depth);
        body
    }
}
