//! Writes a chain as a `for` loop, so that stores merge between its draws.
//!
//! Each stage becomes statements that handle one item, which is the order in which a lazy chain
//! runs them. While there is one item for each of the source's, the source does the counting.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, Ident, Lifetime, Pat, Stmt};

use super::build::{self, block, block_expr, expr, for_in, if_else, let_test, made_at};
use super::build::{pat, semi, stmts, tight};
use super::chains::{Chain, Stage};
use super::inline::bind_pattern;
use super::scope::{Names, bindings, free_names, words};
use super::{Desugar, Use};
use crate::model::effects::is_iterator;

/// A chain that has been turned into a loop, up to its last stage.
pub struct Loop {
    pub at: Span,
    pub label: Lifetime,
    pub source: Option<Expr>,
    pub pattern: Pat,
    /// The item so far, made of temporaries.
    pub item: Expr,
    /// Whether there is one item for each of the source's.
    pub is_aligned: bool,
    pub before: Vec<Stmt>,
    /// The statements before each test that lets an item through, and that test.
    levels: Vec<(Vec<Stmt>, Expr)>,
    pub body: Vec<Stmt>,
    first: Vec<Stmt>,
}

impl Loop {
    fn adapt(&mut self, adapter: TokenStream) {
        let source = self.source.take().unwrap_or_else(|| expr!(self.at=> 0usize..));
        let source = tight(&source);
        self.source = Some(expr!(self.at=> #source.#adapter));
    }

    /// Has the source number its items.
    pub fn number(&mut self, position: &Ident) {
        let pattern = &self.pattern;
        self.pattern = pat!(self.at=> (#position, #pattern));
        self.adapt(quote_spanned!(self.at=> enumerate()));
    }

    /// Makes the parameter of the first closure the loop's own pattern, unless it would capture.
    pub fn bind_in_head(&mut self, function: &mut Expr, later: &Names) {
        if let Expr::Closure(closure) = function
            && let Some(parameter) = closure.inputs.first_mut()
            && !matches!(parameter, Pat::Type(_))
            && !bindings(parameter).iter().any(|name| later.contains(name))
        {
            self.pattern = std::mem::replace(parameter, pat!(self.at=> _));
        }
    }

    fn only_if(&mut self, test: Expr) {
        self.levels.push((std::mem::take(&mut self.body), test));
        self.is_aligned = false;
    }
}

impl Desugar<'_> {
    /// Starts the loop. `later` are the names that the code after the stages needs.
    pub(super) fn start(
        &mut self,
        mut chain: Chain,
        later: &Names,
        label: Lifetime,
        out: &mut Vec<Stmt>,
    ) -> Loop {
        let at = made_at(&label);
        let source = chain.source.map(|source| self.operand(source, out));
        for operand in chain.stages.iter_mut().filter_map(Stage::operand) {
            *operand = self.operand(build::take(operand), out);
        }
        let name = self.temporary(at);
        let mut each = Loop {
            at,
            label,
            source,
            pattern: pat!(at=> #name),
            item: expr!(at=> #name),
            is_aligned: true,
            before: Vec::new(),
            levels: Vec::new(),
            body: Vec::new(),
            first: Vec::new(),
        };
        if let [Stage::Map(first), rest @ ..] = &mut chain.stages[..] {
            let mut later = later.clone();
            later.extend(rest.iter().filter_map(Stage::function).flat_map(free_names));
            each.bind_in_head(first, &later);
        }
        let mut acts = false;
        for stage in chain.stages {
            acts |= stage.function().is_some_and(|function| self.has_effect(function));
            self.stage(stage, acts, &mut each);
        }
        each
    }

    fn stage(&mut self, stage: Stage, acts: bool, each: &mut Loop) {
        let (at, item, label) = (each.at, each.item.clone(), each.label.clone());
        let (next, borrowed) = (self.temporary(at), vec![expr!(at=> &#item)]);
        match stage {
            Stage::Map(f) => {
                let value = self.apply(&f, vec![item]);
                each.item = self.bind(value, &mut each.body);
            }
            Stage::Cloned => {
                let value = expr!(at=> ::core::clone::Clone::clone(#item));
                each.item = self.bind(value, &mut each.body);
            }
            Stage::Inspect(f) => each.body.push(semi(self.apply(&f, borrowed))),
            Stage::Filter(f) => each.only_if(self.apply(&f, borrowed)),
            Stage::FilterMap(f) => {
                let some = pat!(at=> ::core::option::Option::Some(#next));
                each.only_if(let_test(some, self.apply(&f, vec![item])));
                each.item = expr!(at=> #next);
            }
            Stage::TakeWhile(f) => {
                let (test, stop) = (self.apply(&f, borrowed), block(stmts!(at=> break #label;)));
                each.body.push(semi(if_else(test, block(Vec::new()), Some(stop))));
                each.is_aligned = false;
            }
            Stage::Rev => each.adapt(quote_spanned!(at=> rev())),
            Stage::Zip(other) => {
                let pattern = &each.pattern;
                each.pattern = pat!(at=> (#pattern, #next));
                each.adapt(quote_spanned!(at=> zip(#other)));
                each.item = expr!(at=> (#item, #next));
            }
            Stage::Enumerate => {
                let position = self.position(each);
                each.item = expr!(at=> (#position, #item));
            }
            Stage::Take(count) if each.is_aligned && each.source.is_none() => {
                let count = tight(&count);
                each.source = Some(expr!(at=> 0usize..#count));
            }
            Stage::Take(count) if each.is_aligned => each.adapt(quote_spanned!(at=> take(#count))),
            Stage::Skip(count) if each.is_aligned && !acts => {
                each.adapt(quote_spanned!(at=> skip(#count)));
            }
            Stage::Take(count) => {
                let left = self.variable(quote!(: usize = #count), each);
                each.first.extend(stmts!(at=> if #left == 0 { break #label; }));
                each.body.extend(stmts!(at=> #left -= 1;));
            }
            Stage::Skip(count) => {
                let left = self.variable(quote!(: usize = #count), each);
                each.body.extend(stmts!(at=> let #next = #left == 0; if !#next { #left -= 1; }));
                each.only_if(expr!(at=> #next));
            }
        }
    }

    /// Declares a `mut` temporary before the loop, given what follows its name.
    pub(super) fn variable(&mut self, rest: TokenStream, each: &mut Loop) -> Ident {
        let name = self.temporary(each.at);
        self.facts.add_mutable(&name);
        each.before.extend(stmts!(each.at=> let mut #name #rest;));
        name
    }

    /// A temporary that holds how many items came before this one.
    pub(super) fn position(&mut self, each: &mut Loop) -> Ident {
        let position = self.temporary(each.at);
        if each.is_aligned && each.source.is_some() {
            each.number(&position);
        } else {
            let count = self.variable(quote!(= 0usize), each);
            each.body.extend(stmts!(each.at=> let #position = #count; #count += 1;));
        }
        position
    }

    /// Adds the finished loop to `out`.
    pub(super) fn end(&mut self, each: Loop, out: &mut Vec<Stmt>) {
        let Loop { at, label, source, pattern, before, levels, mut body, first, .. } = each;
        for (earlier, test) in levels.into_iter().rev() {
            body = [earlier, vec![semi(if_else(test, block(body), None))]].concat();
        }
        self.statements(before, Use::Discarded, out);
        let body = self.block(block([first, body].concat()), Use::Discarded);
        let label = words(&body).contains(&label.ident.to_string()).then_some(label);
        out.push(semi(match source {
            Some(source) => for_in(label, pattern, source, body.stmts),
            None => Expr::Loop(syn::ExprLoop {
                attrs: Vec::new(),
                label: label.map(build::label),
                loop_token: syn::Token![loop](at),
                body,
            }),
        }));
    }

    /// Moves the stages that draw, or that pick among mutable borrows, into the loop's body.
    pub(super) fn peeled_for(
        &mut self,
        user: &syn::ExprForLoop,
        out: &mut Vec<Stmt>,
    ) -> Option<Expr> {
        let body = block_expr(None, user.body.clone());
        if !self.is_complex(&body) && !self.is_complex(&user.expr) {
            return None;
        }
        let chain =
            self.split(&user.expr, &[&body], &[]).filter(|chain| !chain.stages.is_empty())?;
        // The `map` of an array would run to its end before the first round.
        let written = self.facts.written(&body);
        let is_visible = |f| self.has_effect(f) || !free_names(f).is_disjoint(&written);
        let may_be_array = chain.source.is_some()
            && !is_iterator(&user.expr)
            && chain.stages.iter().all(|stage| matches!(stage, Stage::Map(_)));
        if may_be_array && chain.stages.iter().filter_map(Stage::function).any(is_visible) {
            return None;
        }
        let at = made_at(&user.for_token);
        let label = user.label.as_ref().map_or_else(|| self.label(at), |label| label.name.clone());
        let mut each = self.start(chain, &free_names(&body), label, out);
        bind_pattern(&user.pat, each.item.clone(), &mut each.body);
        each.body.extend(user.body.stmts.iter().cloned());
        self.end(each, out);
        Some(build::unit())
    }
}
