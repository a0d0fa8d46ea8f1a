//! `max()`, `first()` and their like. An `Option` is not plain, but what is taken out of it may be.

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Items, UnaryOp};

use super::Lowering;
use super::items::Item;
use crate::model::scope::{bare, bare_mut, binds};

/// The plain forms of an `Option`.
#[derive(Clone, Copy)]
pub struct Optional {
    pub is_some: ExprId,
    pub value: ExprId,
    /// It is `Some` wherever the form of its value holds.
    is_certain: bool,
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
        ("min" | "max", 0) | ("get", 1) => true,
        // An iterator has a `last` too.
        ("first" | "last", 0) => !matches!(bare(&call.receiver), syn::Expr::MethodCall(_)),
        _ => false,
    }
}

/// What stands in `Some(name)` or `Some(&name)`.
pub fn within_some(pattern: &syn::Pat) -> Option<&syn::Pat> {
    let syn::Pat::TupleStruct(variant) = pattern else { return None };
    let inner = variant.elems.first().filter(|_| variant.path.is_ident("Some"))?;
    let name = if let syn::Pat::Reference(borrow) = inner { &borrow.pat } else { inner };
    matches!(name, syn::Pat::Ident(name) if binds(name) && name.subpat.is_none()).then_some(inner)
}

impl Lowering<'_> {
    pub(super) fn unwrapped(&mut self, call: &mut syn::ExprMethodCall) -> Option<ExprId> {
        let Optional { is_some, value, is_certain } = self.optional(&mut call.receiver)?;
        let otherwise = match &*call.method.to_string() {
            "unwrap_or" => {
                // Rust evaluates it even where it is not needed.
                Some(self.form(&mut call.args[0])?).filter(|&own| self.is_constant_or_read(own))?
            }
            "unwrap_or_default" => self.add(Expr::Form(Form::Default)),
            _ => return is_certain.then_some(value),
        };
        Some(if is_certain { value } else { self.add(Expr::Cond(is_some, value, otherwise)) })
    }

    pub(super) fn optional(&mut self, expr: &mut syn::Expr) -> Option<Optional> {
        let syn::Expr::MethodCall(call) = bare_mut(expr) else { return None };
        match &*call.method.to_string() {
            "copied" | "cloned" => self.optional(&mut call.receiver),
            name @ ("min" | "max") => {
                let item = self.item(&mut call.receiver)?;
                let op = if name == "min" { BinaryOp::Min } else { BinaryOp::Max };
                let kept = item.kept.unwrap_or_else(|| self.add(Expr::Bool(true)));
                let is_some = self.reduced(BinaryOp::Or, Item { kept: None, ..item }, kept);
                let value = self.reduced(op, item, item.value);
                Some(Optional { is_some, value, is_certain: item.kept.is_none() })
            }
            name @ ("first" | "last") => {
                let mut items = self.form(&mut call.receiver)?;
                if name == "last" {
                    items = self.staged(Items::Rev, items);
                }
                let one = self.add(Expr::Int(1));
                let only = self.staged(Items::Take(one), items);
                let zero = self.add(Expr::Int(0));
                let (is_some, value) = (self.is_within(only, zero), self.add(Expr::Field(only, 0)));
                Some(Optional { is_some, value, is_certain: true })
            }
            "get" => {
                let (array, index) =
                    (self.form(&mut call.receiver)?, self.form(&mut call.args[0])?);
                let (is_some, value) =
                    (self.is_within(array, index), self.add(Expr::Index(array, index)));
                Some(Optional { is_some, value, is_certain: false })
            }
            _ => None,
        }
    }

    fn is_within(&mut self, array: ExprId, index: ExprId) -> ExprId {
        let length = self.add(Expr::Unary(UnaryOp::Len, array));
        self.add(Expr::Binary(BinaryOp::Lt, index, length))
    }

    fn is_constant_or_read(&self, id: ExprId) -> bool {
        match self.tables.expressions[id.index()] {
            Expr::Form(Form::Typed(literal, _)) | Expr::Unary(UnaryOp::Neg, literal) => {
                matches!(self.tables.expressions[literal.index()], Expr::Int(_))
            }
            Expr::Decimal(..) => true,
            _ => self.is_read(id),
        }
    }
}
