//! Writes calls of inner functions and closures as blocks, and `?` as a branch.

use std::collections::HashMap;

use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprClosure, Item, Lifetime, Pat, ReturnType, Stmt, Type};

use super::Desugar;
use super::build::{block, block_expr, block_of, expr, made_at, name_of, stmts, take, tight};
use super::operands::Taken;
use super::scope::{Mention, Names, bindings, edit_arguments, free_names, walk, words};
use crate::model::effects::{Control, bare, borrows_mutably, listed, macro_arguments};

/// The inner functions, each written as a closure.
#[derive(Default)]
pub struct Functions {
    all: HashMap<String, Expr>,
    inlined: Names,
    /// Those of `inlined` that hold a `while` or `loop`, or call one that does.
    looping: Names,
}

impl Functions {
    /// The free names of the code, and of every function that it leads to.
    fn reach(&self, code: &Expr) -> Names {
        let (mut reached, mut pending) = (Names::new(), vec![code]);
        while let Some(code) = pending.pop() {
            for name in free_names(code) {
                let function = self.all.get(&name);
                if reached.insert(name) {
                    pending.extend(function);
                }
            }
        }
        reached
    }

    /// Whether it is a function that hands back a closure or an iterator.
    pub fn returns_code(&self, name: &str) -> bool {
        let Some(Expr::Closure(function)) = self.all.get(name) else { return false };
        words(&function.output).iter().any(|word| listed("impl dyn", word))
    }
}

impl Desugar<'_> {
    pub(super) fn find_functions(&mut self, items: &[Item], body: &mut Block) {
        for item in items {
            let Item::Fn(syn::ItemFn { sig, block, .. }) = item else { continue };
            let (inputs, mut block) = (&sig.inputs, (**block).clone());
            let is_plain = sig.generics.params.is_empty()
                && sig.asyncness.is_none()
                && !words(sig).iter().any(|word| word == "impl")
                && !has_items(&block)
                && !self.drawing.is_recursive(&sig.ident);
            if is_plain {
                self.prepare(&mut block);
            }
            let mut function = expr!(made_at(&sig.ident)=> |#inputs| #block);
            let Expr::Closure(closure) = &mut function else { continue };
            closure.output = sig.output.clone();
            if let (ReturnType::Default, Expr::Block(body)) = (&sig.output, &mut *closure.body)
                && let Some(Stmt::Expr(_, semicolon)) = body.block.stmts.last_mut()
            {
                semicolon.get_or_insert_default();
            }
            self.functions.inlined.extend(is_plain.then(|| sig.ident.to_string()));
            self.functions.all.insert(sig.ident.to_string(), function);
        }
        self.decline_captured(body);
        let Functions { all, inlined, .. } = &self.functions;
        let loops = |name: &String| {
            let function = all.get(name).filter(|_| inlined.contains(name));
            matches!(function, Some(Expr::Closure(function)) if Control::of(&function.body).loops)
        };
        let leads_to_loop = |name: &&String| self.functions.reach(&all[*name]).iter().any(loops);
        let looping = inlined.iter().filter(|name| loops(name) || leads_to_loop(name));
        self.functions.looping = looping.cloned().collect();
    }

    /// A function stays a call if a variable could be taken for it, or for something it names.
    fn decline_captured(&mut self, body: &mut Block) {
        let all = &self.functions.all;
        let needs: HashMap<&str, Names> =
            all.iter().map(|(name, code)| (&**name, self.functions.reach(code))).collect();
        let inlined = &mut self.functions.inlined;
        let mut check = walk(|mention: Mention<'_>| {
            let Some(needed) = needs.get(mention.name) else { return };
            let clashes =
                if mention.is_free() { mention.would_capture(needed) } else { mention.is_called };
            if clashes {
                inlined.remove(mention.name);
            }
        });
        check.visit_block_mut(body);
        all.values().for_each(|function| check.visit_expr_mut(&mut function.clone()));
    }

    /// Whether any of it belongs in the graph.
    pub(super) fn is_complex(&self, value: &Expr) -> bool {
        let mut calls = LoopingCalls { looping: &self.functions.looping, found: false };
        calls.visit_expr(value);
        calls.found || !self.drawing.is_pure(value)
    }

    /// Whether running the code can be told from not running it, other than by its value.
    pub(super) fn has_effect(&self, code: &Expr) -> bool {
        let acts = |code| words(code).iter().any(|word| listed("observe sample while loop", word));
        let reached = self.functions.reach(code);
        let called = |name: &String| self.functions.all.get(name);
        let is_hidden = |name: &String| !self.functions.inlined.contains(name);
        self.facts.writes(code)
            || acts(code)
            || reached.iter().any(|name| called(name).is_some_and(|f| acts(f) || is_hidden(name)))
    }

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

fn has_items(block: &Block) -> bool {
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

/// Finds a call, outside closures, of something that holds a `while` or `loop`.
struct LoopingCalls<'a> {
    looping: &'a Names,
    found: bool,
}

impl Visit<'_> for LoopingCalls<'_> {
    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        self.found |= name_of(&call.func).is_some_and(|name| self.looping.contains(&name));
        if let Expr::Closure(closure) = bare(&call.func) {
            self.found |= Control::of(&closure.body).loops;
            self.visit_expr(&closure.body);
        }
        visit::visit_expr_call(self, call);
    }

    fn visit_expr_closure(&mut self, _: &ExprClosure) {}

    fn visit_macro(&mut self, mac: &syn::Macro) {
        macro_arguments(mac).iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}
