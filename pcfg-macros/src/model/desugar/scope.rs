//! Finds the names that code mentions, and what is bound where it does.

use std::collections::HashSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Macro, Pat};

use super::build::name_of;
use crate::model::effects::{listed, macro_arguments};

pub type Names = HashSet<String>;

pub struct Mention<'a> {
    pub name: &'a str,
    /// Absent in a format string, or in a macro whose input is not understood.
    pub expr: Option<&'a mut Expr>,
    pub is_called: bool,
    /// The variables in scope that the walked code itself binds.
    pub bound: &'a [String],
}

impl Mention<'_> {
    pub fn is_free(&self) -> bool {
        !self.bound.iter().any(|bound| bound == self.name)
    }

    /// Whether code with these free names would mean something else here.
    pub fn would_capture(&self, names: &Names) -> bool {
        self.bound.iter().any(|bound| names.contains(bound))
    }
}

pub struct Walk<F> {
    bound: Vec<String>,
    found: F,
}

pub fn walk<F: FnMut(Mention<'_>)>(found: F) -> Walk<F> {
    Walk { bound: Vec::new(), found }
}

pub fn free_names(value: &Expr) -> Names {
    let mut names = Names::new();
    let mut note = walk(|mention| {
        if mention.is_free() {
            names.insert(mention.name.into());
        }
    });
    note.visit_expr_mut(&mut value.clone());
    names
}

/// The variables that a pattern binds. A name in capitals is taken for a constant or a variant.
pub fn bindings(pattern: &Pat) -> Vec<String> {
    struct Found(Vec<String>);
    impl Visit<'_> for Found {
        fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
            let name = pattern.ident.to_string();
            if !name.starts_with(char::is_uppercase) {
                self.0.push(name);
            }
            visit::visit_pat_ident(self, pattern);
        }
    }
    let mut found = Found(Vec::new());
    found.visit_pat(pattern);
    found.0
}

/// Every identifier in the tokens, and those that their strings name in braces.
pub fn words(tokens: impl ToTokens) -> Vec<String> {
    let mut found = Vec::new();
    for token in tokens.into_token_stream() {
        match token {
            TokenTree::Group(group) => found.extend(words(group.stream())),
            TokenTree::Ident(name) => found.push(name.to_string()),
            TokenTree::Literal(text) => {
                found.extend(text.to_string().split('{').skip(1).map(|rest| {
                    rest.chars()
                        .take_while(|&c| c.is_alphanumeric() || c == '_')
                        .collect::<String>()
                }))
            }
            TokenTree::Punct(_) => {}
        }
    }
    found
}

pub fn size(tokens: TokenStream) -> usize {
    let inner = |token| if let TokenTree::Group(group) = token { size(group.stream()) } else { 0 };
    tokens.into_iter().map(|token| 1 + inner(token)).sum()
}

/// Edits a macro's arguments. False if its input is not a list of expressions.
pub fn edit_arguments(mac: &mut Macro, edit: impl FnOnce(&mut [Expr])) -> bool {
    let Some(mut arguments) = macro_arguments(mac) else { return false };
    let before = quote!(#(#arguments)*).to_string();
    edit(&mut arguments);
    if quote!(#(#arguments)*).to_string() != before {
        let is_semicolon = |token| matches!(token, TokenTree::Punct(p) if p.as_char() == ';');
        let repeats = mac.tokens.clone().into_iter().any(is_semicolon);
        mac.tokens = if repeats { quote!(#(#arguments);*) } else { quote!(#(#arguments),*) };
    }
    true
}

impl<F: FnMut(Mention<'_>)> Walk<F> {
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.bound.len();
        visit(self);
        self.bound.truncate(outer);
    }

    fn mention(&mut self, value: &mut Expr, is_called: bool) {
        match name_of(value) {
            Some(name) => {
                let (name, bound) = (&name, &self.bound);
                (self.found)(Mention { name, expr: Some(value), is_called, bound });
            }
            None => visit_mut::visit_expr_mut(self, value),
        }
    }

    fn hidden(&mut self, tokens: impl ToTokens) {
        for name in &words(tokens) {
            (self.found)(Mention { name, expr: None, is_called: false, bound: &self.bound });
        }
    }
}

impl<F: FnMut(Mention<'_>)> VisitMut for Walk<F> {
    fn visit_expr_mut(&mut self, value: &mut Expr) {
        self.mention(value, false);
    }

    fn visit_expr_call_mut(&mut self, call: &mut syn::ExprCall) {
        self.mention(&mut call.func, true);
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
    }

    fn visit_expr_method_call_mut(&mut self, call: &mut syn::ExprMethodCall) {
        const CALLS: &str =
            "map filter filter_map take_while inspect for_each all any find position";
        self.visit_expr_mut(&mut call.receiver);
        let is_called = listed(CALLS, &call.method);
        call.args.iter_mut().for_each(|argument| self.mention(argument, is_called));
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        self.visit_expr_mut(&mut field.expr);
        if name_of(&field.expr).is_none() {
            field.colon_token.get_or_insert_default();
        }
    }

    fn visit_pat_mut(&mut self, pattern: &mut Pat) {
        self.bound.extend(bindings(pattern));
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        self.scoped(|walk| visit_mut::visit_block_mut(walk, block));
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        local.init.iter_mut().for_each(|init| self.visit_local_init_mut(init));
        self.visit_pat_mut(&mut local.pat);
    }

    fn visit_expr_let_mut(&mut self, test: &mut syn::ExprLet) {
        self.visit_expr_mut(&mut test.expr);
        self.visit_pat_mut(&mut test.pat);
    }

    fn visit_expr_if_mut(&mut self, branch: &mut syn::ExprIf) {
        self.scoped(|walk| {
            walk.visit_expr_mut(&mut branch.cond);
            walk.visit_block_mut(&mut branch.then_branch);
        });
        branch.else_branch.iter_mut().for_each(|(_, otherwise)| self.visit_expr_mut(otherwise));
    }

    fn visit_expr_while_mut(&mut self, repeat: &mut syn::ExprWhile) {
        self.scoped(|walk| visit_mut::visit_expr_while_mut(walk, repeat));
    }

    fn visit_expr_for_loop_mut(&mut self, each: &mut syn::ExprForLoop) {
        self.visit_expr_mut(&mut each.expr);
        self.scoped(|walk| {
            walk.visit_pat_mut(&mut each.pat);
            walk.visit_block_mut(&mut each.body);
        });
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.scoped(|walk| visit_mut::visit_arm_mut(walk, arm));
    }

    fn visit_expr_closure_mut(&mut self, closure: &mut syn::ExprClosure) {
        self.scoped(|walk| visit_mut::visit_expr_closure_mut(walk, closure));
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_macro_mut(&mut self, mac: &mut Macro) {
        let understood = edit_arguments(mac, |arguments| {
            for argument in arguments {
                match argument {
                    Expr::Lit(text) => self.hidden(text),
                    argument => self.visit_expr_mut(argument),
                }
            }
        });
        if !understood {
            self.hidden(&mac.tokens);
        }
    }
}
