//! Writes calls of inner functions and closures as blocks, and `?` as a branch.

use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprClosure, Item, Lifetime, Pat, ReturnType, Stmt, Type};

use super::Desugar;
use super::build::{block, block_expr, block_of, expr, made_at, name_of, stmts, take, tight};
use super::operands::Taken;
use super::scope::{Names, bindings, edit_arguments, free_names};
use crate::model::effects::{bare, borrows_mutably};

impl Desugar<'_> {
    pub(super) fn inlined_call(&mut self, call: &syn::ExprCall) -> Option<Expr> {
        let function = match name_of(&call.func) {
            Some(name) => {
                let callee = &call.func;
                let matters = self.drawing.draws(&expr!(call.span()=> #callee()));
                let matters = matters || self.functions.looping.contains(&name);
                self.functions
                    .all
                    .get(&name)
                    .filter(|_| matters && self.functions.inlined.contains(&name))?
            }
            None => bare(&call.func),
        };
        let Expr::Closure(closure) = function.clone() else { return None };
        let keeps_state = closure.capture.is_some() && self.facts.writes(function);
        let takes_code = call.args.iter().any(|argument| self.is_lazy(argument));
        if keeps_state || takes_code || !can_inline(&closure, call.args.len()) {
            return None;
        }
        let fits = self.may_copy(&closure, 1, call.span());
        fits.then(|| self.inline(closure, call.args.iter().cloned().collect()))
    }

    /// A call of a closure, which is inlined, or of a path.
    pub(super) fn apply(&mut self, function: &Expr, arguments: Vec<Expr>) -> Expr {
        match bare(function) {
            Expr::Closure(closure) => self.inline(closure.clone(), arguments),
            path => expr!(made_at(path)=> #path(#(#arguments),*)),
        }
    }

    fn inline(&mut self, closure: ExprClosure, mut arguments: Vec<Expr>) -> Expr {
        let at = made_at(&closure.or1_token);
        let mut out = Vec::new();
        let mut parameters = Names::new();
        let mut captures = false;
        for (parameter, argument) in closure.inputs.iter().zip(&arguments) {
            captures |= !free_names(argument).is_disjoint(&parameters);
            parameters.extend(bindings(parameter));
        }
        for (parameter, argument) in closure.inputs.iter().zip(&mut arguments).filter(|_| captures)
        {
            let name = self.temporary(argument.span());
            let ty =
                if let Pat::Type(typed) = parameter { Some(&typed.ty) } else { None }.into_iter();
            out.extend(stmts!(at=> let #name #(: #ty)* = #argument;));
            *argument = expr!(at=> #name);
        }
        for (parameter, argument) in closure.inputs.iter().zip(arguments) {
            bind_pattern(parameter, argument, &mut out);
        }

        let mut body = *closure.body;
        let mut returns = Returns { label: self.label(at), desugar: self, found: false };
        returns.visit_expr_mut(&mut body);
        if returns.found {
            body = block_expr(Some(returns.label), block_of(body));
        }
        match closure.output {
            ReturnType::Type(_, ty) if !matches!(*ty, Type::Never(_)) => {
                let result = self.temporary(at);
                out.extend(stmts!(at=> let #result: #ty = #body; #result));
            }
            _ if out.is_empty() => return body,
            _ => out.extend(block_of(body).stmts),
        }
        block_expr(None, block(out))
    }

    /// The statements that leave, and the value if they do not. They leave the model by default.
    pub(super) fn tried(
        &mut self,
        tried: syn::ExprTry,
        to: Option<&Lifetime>,
    ) -> (Vec<Stmt>, Expr) {
        let (at, root, mut name) = (made_at(&tried.question_token), self.root, *tried.expr);
        let mut first = Vec::new();
        if borrows_mutably(&name) && !self.is_complex(&name) {
            self.settle(&mut name, Taken::Place, &Names::new(), &mut first);
        } else {
            name = self.bind(name, &mut first);
        }
        let name = tight(&name);
        let leave = match to {
            Some(label) => expr!(at=> break #label (#root::left_with(#name))),
            None => expr!(at=> return #root::left_with(#name)),
        };
        first.extend(stmts!(at=> if #root::leaves(&#name) { #leave; }));
        (first, expr!(at=> #root::stayed_with(#name)))
    }
}

pub fn can_inline(closure: &ExprClosure, arguments: usize) -> bool {
    closure.inputs.len() == arguments
        && closure.asyncness.is_none()
        && closure.lifetimes.is_none()
        && !has_items(&block_of((*closure.body).clone()))
}

pub fn has_items(block: &Block) -> bool {
    struct Found(bool);
    impl Visit<'_> for Found {
        fn visit_item(&mut self, _: &Item) {
            self.0 = true;
        }
    }
    let mut found = Found(false);
    found.visit_block(block);
    found.0
}

/// Adds `let pattern = value;`, taken apart where the value is made of temporaries.
pub fn bind_pattern(pattern: &Pat, value: Expr, out: &mut Vec<Stmt>) {
    let is_made = is_made_of_temporaries(&value);
    match (pattern, value) {
        (Pat::Wild(_), _) if is_made => {}
        (Pat::Reference(inner), Expr::Reference(borrow)) if is_made => {
            bind_pattern(&inner.pat, *borrow.expr, out);
        }
        (Pat::Tuple(parts), Expr::Tuple(values))
            if is_made
                && parts.elems.len() == values.elems.len()
                && !parts.elems.iter().any(|part| matches!(part, Pat::Rest(_))) =>
        {
            parts.elems.iter().zip(values.elems).for_each(|(p, value)| bind_pattern(p, value, out));
        }
        (Pat::Or(_), value) => out.extend(stmts!(made_at(pattern)=> let (#pattern) = #value;)),
        (_, value) => out.extend(stmts!(made_at(pattern)=> let #pattern = #value;)),
    }
}

fn is_made_of_temporaries(value: &Expr) -> bool {
    match value {
        Expr::Tuple(tuple) => tuple.elems.iter().all(is_made_of_temporaries),
        Expr::Reference(borrow) => is_made_of_temporaries(&borrow.expr),
        _ => name_of(value).is_some_and(|name| name.starts_with("__pcfg_")),
    }
}

/// Turns `return` and `?` into jumps to a label.
struct Returns<'d, 'a> {
    desugar: &'d mut Desugar<'a>,
    label: Lifetime,
    found: bool,
}

impl VisitMut for Returns<'_, '_> {
    fn visit_expr_mut(&mut self, value: &mut Expr) {
        if matches!(value, Expr::Closure(_) | Expr::Async(_)) {
            return;
        }
        visit_mut::visit_expr_mut(self, value);
        self.found |= matches!(value, Expr::Return(_) | Expr::Try(_));
        *value = match take(value) {
            Expr::Return(jump) => Expr::Break(syn::ExprBreak {
                attrs: jump.attrs,
                break_token: syn::Token![break](jump.return_token.span),
                label: Some(self.label.clone()),
                expr: jump.expr,
            }),
            Expr::Try(tried) => {
                let (mut first, value) = self.desugar.tried(tried, Some(&self.label));
                first.push(Stmt::Expr(value, None));
                tight(&block_expr(None, block(first)))
            }
            other => other,
        };
    }

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        edit_arguments(mac, |all| all.iter_mut().for_each(|one| self.visit_expr_mut(one)));
    }
}
