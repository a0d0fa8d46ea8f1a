//! Prepares a body: labels the loops that are jumped out of, and moves each closure or lazy
//! iterator that `let` names to the places that use it.
//!
//! A closure that borrows means the same wherever its names do, since the borrow checker lets
//! nothing else write them while it lives.

use proc_macro2::Span;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Lifetime, Pat, Stmt};

use super::Desugar;
use super::build::{self, block, block_expr, tight};
use super::scope::{Names, edit_arguments, free_names, size, walk};
use crate::model::effects::{bare, holds_code};

/// The most tokens that inlining may add to one model.
const MOST_COPIED: usize = 40_000;

impl Desugar<'_> {
    pub(super) fn prepare(&mut self, body: &mut Block) {
        Labels { desugar: self, loops: Vec::new() }.visit_block_mut(body);
        Closures(self).visit_block_mut(body);
    }

    /// Counts a copy of some code against the limit. False if it is over.
    pub(super) fn may_copy(&mut self, code: &impl ToTokens, times: usize, at: Span) -> bool {
        if self.copied > MOST_COPIED {
            return false;
        }
        self.copied += size(code.to_token_stream()) * times;
        if self.copied > MOST_COPIED {
            let message = format!(
                "this model grows by more than {MOST_COPIED} tokens when its functions, closures \
                 and patterns are written out; make a part of it a model of its own, and `.sample()` that"
            );
            self.mistakes.at_span(at, message);
        }
        self.copied <= MOST_COPIED
    }

    /// Puts the code that `statement` names wherever `rest` uses it, if that changes nothing.
    fn substitute(&mut self, statement: &Stmt, rest: &mut [Stmt]) -> bool {
        let Stmt::Local(syn::Local { pat: Pat::Ident(name), init: Some(init), .. }) = statement
        else {
            return false;
        };
        let code = &*init.expr;
        if !holds_code(code) || !self.keeps_its_meaning(code, name.mutability.is_some(), rest) {
            return false;
        }
        let (name, free) = (name.ident.to_string(), free_names(code));
        let (mut uses, mut blocked) = (0, false);
        let mut check = walk(|mention| {
            if mention.name == name && mention.is_free() {
                uses += 1;
                blocked |= mention.expr.is_none() || mention.would_capture(&free);
            }
        });
        rest.iter_mut().for_each(|statement| check.visit_stmt_mut(statement));
        if blocked || !self.may_copy(code, uses, code.span()) {
            return false;
        }
        let mut replace = walk(|mention| {
            let is_use = mention.name == name && mention.is_free();
            mention.expr.filter(|_| is_use).into_iter().for_each(|used| *used = tight(code));
        });
        rest.iter_mut().for_each(|statement| replace.visit_stmt_mut(statement));
        true
    }

    fn keeps_its_meaning(&self, code: &Expr, is_mutable: bool, rest: &[Stmt]) -> bool {
        if let Expr::Closure(closure) = bare(code) {
            let copies_state = || free_names(code).iter().any(|name| self.facts.is_mutable(name));
            return closure.capture.is_none() || !copies_state();
        }
        // An iterator that is not `mut` is used once, but its operands are evaluated at the `let`.
        let mut operands = code.clone();
        BorrowingClosures.visit_expr_mut(&mut operands);
        let written: Names = self.facts.written(&block_expr(None, block(rest.to_vec())));
        !is_mutable
            && self.drawing.draws(code)
            && self.drawing.is_pure(&operands)
            && !self.facts.writes(&operands)
            && free_names(&operands).is_disjoint(&written)
    }
}

/// Removes them.
struct BorrowingClosures;

impl VisitMut for BorrowingClosures {
    fn visit_expr_mut(&mut self, value: &mut Expr) {
        match value {
            Expr::Closure(closure) if closure.capture.is_none() => *value = build::unit(),
            Expr::MethodCall(call) if call.method == "map" => {
                self.visit_expr_mut(&mut call.receiver);
                for function in &mut call.args {
                    if matches!(function, Expr::Path(_)) {
                        *function = build::unit();
                    }
                    self.visit_expr_mut(function);
                }
            }
            _ => visit_mut::visit_expr_mut(self, value),
        }
    }
}

struct Closures<'d, 'a>(&'d mut Desugar<'a>);

impl VisitMut for Closures<'_, '_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let mut at = 0;
        while let Some((statement, rest)) = block.stmts[at..].split_first_mut() {
            if self.0.substitute(statement, rest) {
                block.stmts.remove(at);
            } else {
                self.visit_stmt_mut(statement);
                at += 1;
            }
        }
    }

    fn visit_expr_mut(&mut self, value: &mut Expr) {
        // A pure closure is lifted whole, with any closures in it.
        if !matches!(value, Expr::Closure(_)) || self.0.drawing.draws(value) {
            visit_mut::visit_expr_mut(self, value);
        }
    }
}

/// A jump with no label may not stand in a labelled block, and such blocks are about to appear.
struct Labels<'d, 'a> {
    desugar: &'d mut Desugar<'a>,
    loops: Vec<Option<Lifetime>>,
}

impl Labels<'_, '_> {
    fn inside(&mut self, label: &mut Option<syn::Label>, body: &mut Block) {
        self.loops.push(label.take().map(|label| label.name));
        self.visit_block_mut(body);
        *label = self.loops.pop().flatten().map(build::label);
    }

    fn jump(&mut self, label: &mut Option<Lifetime>, at: Span) {
        if let (None, Some(innermost)) = (&label, self.loops.last_mut()) {
            *label = Some(innermost.get_or_insert_with(|| self.desugar.label(at)).clone());
        }
    }
}

impl VisitMut for Labels<'_, '_> {
    fn visit_expr_mut(&mut self, value: &mut Expr) {
        match value {
            Expr::Loop(repeat) => return self.inside(&mut repeat.label, &mut repeat.body),
            Expr::While(repeat) => {
                self.visit_expr_mut(&mut repeat.cond);
                return self.inside(&mut repeat.label, &mut repeat.body);
            }
            Expr::ForLoop(each) => {
                self.visit_expr_mut(&mut each.expr);
                return self.inside(&mut each.label, &mut each.body);
            }
            Expr::Break(jump) => self.jump(&mut jump.label, jump.break_token.span),
            Expr::Continue(jump) => self.jump(&mut jump.label, jump.continue_token.span),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, value);
    }

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        edit_arguments(mac, |all| all.iter_mut().for_each(|one| self.visit_expr_mut(one)));
    }
}
