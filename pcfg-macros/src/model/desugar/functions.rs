//! Decides which inner functions are inlined, and tells what calling them may do.

use super::Desugar;
use super::build::{expr, made_at, name_of};
use super::inline::has_items;
use super::scope::{Mention, Names, free_names, walk, words};
use crate::model::effects::{Control, bare, listed, macro_arguments};
use std::collections::HashMap;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, ExprClosure, Item, ReturnType, Stmt};

/// The inner functions, each written as a closure.
#[derive(Default)]
pub struct Functions {
    pub all: HashMap<String, Expr>,
    pub inlined: Names,
    /// Those of `inlined` that hold a `while` or `loop`, or call one that does.
    pub looping: Names,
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
