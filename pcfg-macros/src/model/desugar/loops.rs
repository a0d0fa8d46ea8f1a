//! Gives `while` and `for` pure heads, and finds the loops that only fill a `Vec`.

use syn::spanned::Spanned;
use syn::{Expr, Pat, Stmt};

use super::build::{block, block_expr, expr, for_in, made_at, name_of, pat, semi, stmts, take};
use super::scope::{free_names, words};
use super::{Desugar, Use};
use crate::model::effects::{Control, bound_name};

impl Desugar<'_> {
    pub(super) fn while_loop(&mut self, repeat: syn::ExprWhile) -> Expr {
        let at = made_at(&repeat.while_token);
        let mut tests = self.tests(&repeat.cond);
        let is_own = tests.first().is_some_and(|test| {
            !matches!(test, Expr::Let(_)) && !self.is_complex(test) && !self.facts.writes(test)
        });
        let own = is_own.then(|| tests.remove(0));
        let mut body = self.block(repeat.body, Use::Discarded);
        if !tests.is_empty() {
            let mut inner = Vec::new();
            let tested = self.nested(tests, body, Some(&block(stmts!(at=> break;))), &mut inner);
            inner.push(semi(tested));
            body = block(inner);
        }
        let syn::ExprWhile { attrs, label, while_token, .. } = repeat;
        match own.map(Box::new) {
            Some(cond) => Expr::While(syn::ExprWhile { attrs, label, while_token, cond, body }),
            None => {
                let loop_token = syn::Token![loop](while_token.span);
                Expr::Loop(syn::ExprLoop { attrs, label, loop_token, body })
            }
        }
    }

    pub(super) fn for_loop(&mut self, mut each: syn::ExprForLoop, out: &mut Vec<Stmt>) -> Expr {
        if let Some(peeled) = self.peeled_for(&each, out) {
            return peeled;
        }
        if self.is_lazy(&each.expr) {
            let whole = Expr::ForLoop(each);
            if Control::of(&whole).jumps {
                let message = "a model cannot jump out of a loop over this iterator, which draws; \
                    collect it first, or draw in the loop's body";
                self.mistakes.at(&whole, message);
            }
            return expr!(made_at(&whole)=> (|| #whole)());
        }
        *each.expr = self.operand(take(&mut each.expr), out);
        each.body = self.block(each.body, Use::Discarded);
        Expr::ForLoop(each)
    }

    /// Rewrites each `let mut v = Vec::new();` whose next statement pushes once in every round.
    pub(super) fn buffer_pushes(&mut self, statements: Vec<Stmt>) -> Vec<Stmt> {
        let mut out: Vec<Stmt> = Vec::new();
        for statement in statements {
            match out.last().and_then(|before| self.buffered(before, &statement)) {
                Some(buffered) => {
                    out.pop();
                    out.extend(buffered);
                }
                None => out.push(statement),
            }
        }
        out
    }

    fn buffered(&mut self, before: &Stmt, statement: &Stmt) -> Option<Vec<Stmt>> {
        let (Stmt::Local(local), Stmt::Expr(whole @ Expr::ForLoop(each), _)) = (before, statement)
        else {
            return None;
        };
        let (name, init) = (bound_name(&local.pat)?.ident.to_string(), &local.init.as_ref()?.expr);
        let (Stmt::Expr(Expr::MethodCall(push), _), rest) = each.body.stmts.split_last()? else {
            return None;
        };
        let item = push.args.first().filter(|_| push.method == "push" && push.args.len() == 1)?;
        let is_steady = |value: &Expr| !self.is_complex(value) && !self.facts.writes(value);
        let without_push = [rest, &[semi(item.clone())]].concat();
        let without_push = for_in(None, (*each.pat).clone(), (*each.expr).clone(), without_push);
        let applies = is_empty_vec(init)
            && is_steady(init)
            && is_steady(&each.expr)
            && name_of(&push.receiver).is_some_and(|receiver| receiver == name)
            && free_names(whole).contains(&name)
            && !free_names(&without_push).contains(&name)
            && !Control::of(&block_expr(None, each.body.clone())).jumps
            && self.drawing.draws(whole);
        if !applies {
            return None;
        }
        let (at, root) = (made_at(&push.method), self.root);
        let (buffer, position) = (self.temporary(local.pat.span()), self.temporary(at));
        self.facts.add_mutable(&buffer);
        let (list, element, source) = (&local.pat, &each.pat, &each.expr);
        let ty = if let Pat::Type(typed) = list { Some(&typed.ty) } else { None }.into_iter();
        let body = [rest, &stmts!(at=> #root::fill(&mut #buffer, #position, #item);)].concat();
        let numbered = expr!(at=> ::core::iter::IntoIterator::into_iter(#source).enumerate());
        let filling = for_in(None, pat!(at=> (#position, #element)), numbered, body);
        Some(stmts! {at=>
            let mut #buffer #(: #ty)* = #root::buffer(#source);
            #filling;
            let #list = #root::gathered(#buffer, |items| items.collect::<::std::vec::Vec<_>>());
        })
    }
}

fn is_empty_vec(value: &Expr) -> bool {
    match value {
        Expr::Macro(call) => call.mac.path.is_ident("vec") && call.mac.tokens.is_empty(),
        Expr::Call(call) => {
            let path = words(&call.func);
            path == ["Vec", "new"] || path == ["Vec", "with_capacity"]
        }
        _ => false,
    }
}
