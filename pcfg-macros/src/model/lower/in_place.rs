//! The functions of std that write to a place, as plain assignments.

use pcfg_ir::{Expr, ExprId, Form, Place, UnaryOp};

use super::Lowering;
use super::form::segments;
use crate::model::scope::{bare, bare_mut};

type Assignments = Vec<(Place, ExprId)>;

/// The name of a function of `std::mem`. A shorter path might be the user's own.
fn memory_function(call: &syn::ExprCall) -> Option<String> {
    let [root, module, name] = segments(&call.func)?.try_into().ok()?;
    ((root == "std" || root == "core") && module == "mem").then_some(name)
}

/// Whether it is `replace` or `take`, or the negation of one.
pub fn is_exchange(expr: &syn::Expr) -> bool {
    match bare(expr) {
        syn::Expr::Unary(syn::ExprUnary { op: syn::UnOp::Not(_), expr, .. }) => is_exchange(expr),
        syn::Expr::Call(call) => {
            let name = memory_function(call);
            matches!((name.as_deref(), call.args.len()), (Some("replace"), 2) | (Some("take"), 1))
        }
        _ => false,
    }
}

/// Whether it is a call that only overwrites places.
pub fn is_overwriting(expr: &syn::Expr) -> bool {
    match expr {
        syn::Expr::Call(call) => {
            call.args.len() == 2 && memory_function(call).is_some_and(|name| name == "swap")
        }
        syn::Expr::MethodCall(call) => {
            let names = ["fill", "copy_from_slice", "clone_from_slice", "clone_from"];
            call.args.len() == 1 && names.iter().any(|name| call.method == name)
        }
        _ => false,
    }
}

impl Lowering<'_> {
    /// Gives `target` what a place held, and the place its new value.
    pub(super) fn exchange(&mut self, expr: &mut syn::Expr, target: Place) -> Option<Assignments> {
        match bare_mut(expr) {
            syn::Expr::Unary(negation) => {
                let mut all = self.exchange(&mut negation.expr, target)?;
                let (_, old) = all.last_mut()?;
                *old = self.add(Expr::Unary(UnaryOp::Not, *old));
                Some(all)
            }
            syn::Expr::Call(call) => {
                let place = self.place(call.args.first_mut()?)?;
                let new = match call.args.get_mut(1) {
                    Some(new) => self.form(new)?,
                    None => self.add(Expr::Form(Form::Default)),
                };
                let old = self.read_place(&place);
                let is_apart = place.variable != target.variable;
                self.are_independent(vec![(place, new), (target, old)]).filter(|_| is_apart)
            }
            _ => None,
        }
    }

    /// A plain array keeps its length, so a copy from one of another length is left to Rust.
    pub(super) fn overwriting(&mut self, expr: &mut syn::Expr) -> Option<Assignments> {
        match expr {
            syn::Expr::Call(swap) => {
                let (first, second) =
                    (self.place(&mut swap.args[0])?, self.place(&mut swap.args[1])?);
                let (old_first, old_second) = (self.read_place(&first), self.read_place(&second));
                self.are_independent(vec![(first, old_second), (second, old_first)])
            }
            syn::Expr::MethodCall(call) => {
                let place = self.place(&mut call.receiver)?;
                let mut value = self.form(&mut call.args[0])?;
                if call.method == "fill" {
                    let array = self.read_place(&place);
                    let length = self.add(Expr::Unary(UnaryOp::Len, array));
                    value = self.add(Expr::Repeat(value, length));
                }
                Some(vec![(place, value)])
            }
            _ => None,
        }
    }
}
