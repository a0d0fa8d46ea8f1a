//! Finds the functions, methods and macros that code may call.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::HashSet;
use syn::visit::{self, Visit};
use syn::{Expr, Macro};

use super::{SAMPLE, bare, listed, macro_arguments};

#[derive(Default)]
pub struct Mentions {
    called: HashSet<String>,
    /// Names that may as well be those of plain variables.
    bare: HashSet<String>,
}

impl Mentions {
    pub fn of(visit: impl FnOnce(&mut Self)) -> Self {
        let mut mentions = Self::default();
        visit(&mut mentions);
        mentions
    }

    pub fn functions<'a>(
        &'a self,
        variables: &'a HashSet<String>,
    ) -> impl Iterator<Item = &'a String> {
        self.called.iter().chain(self.bare.difference(variables))
    }

    fn call(&mut self, function: &Expr) {
        if let Expr::Path(path) = bare(function)
            && path.path.segments.len() == 1
        {
            self.called.insert(path.path.segments[0].ident.to_string());
        }
    }

    pub fn tokens(&mut self, tokens: TokenStream) {
        let mut tokens = tokens.into_iter().peekable();
        let mut after_dot = false;
        while let Some(token) = tokens.next() {
            match (&token, tokens.peek()) {
                (TokenTree::Group(group), _) => self.tokens(group.stream()),
                (TokenTree::Ident(name), Some(TokenTree::Group(group)))
                    if group.delimiter() == Delimiter::Parenthesis =>
                {
                    self.called.extend([name.to_string(), format!(".{name}")]);
                    if after_dot && name == "sample" && group.stream().is_empty() {
                        self.called.insert(SAMPLE.into());
                    }
                }
                (TokenTree::Ident(name), _) => {
                    self.bare.extend([name.to_string(), format!("{name}!")]);
                }
                (TokenTree::Punct(_) | TokenTree::Literal(_), _) => {}
            }
            after_dot = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '.');
        }
    }
}

impl Visit<'_> for Mentions {
    fn visit_expr_path(&mut self, path: &syn::ExprPath) {
        let segments = &path.path.segments;
        let Some(last) = segments.last() else { return };
        let dot = if segments.len() == 1 { "" } else { "." };
        self.bare.insert(format!("{dot}{}", last.ident));
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        self.call(&call.func);
        visit::visit_expr_call(self, call);
    }

    fn visit_expr_method_call(&mut self, call: &syn::ExprMethodCall) {
        const TAKES_FUNCTION: &str = "map filter filter_map flat_map for_each all any fold find \
            position retain and_then then unwrap_or_else fill_with resize_with take_while";
        let is_sample = call.method == "sample" && call.args.is_empty();
        self.called.insert(format!(".{}", call.method));
        self.called.extend(is_sample.then(|| SAMPLE.into()));
        if let Some(function) = call.args.last().filter(|_| listed(TAKES_FUNCTION, &call.method)) {
            self.call(function);
        }
        visit::visit_expr_method_call(self, call);
    }

    fn visit_macro(&mut self, mac: &Macro) {
        let Some(name) = mac.path.segments.last().map(|segment| &segment.ident) else { return };
        self.called.insert(format!("{name}!"));
        // The draws of a nested block are its own.
        if name == "prob" || name == "graph" {
            return;
        }
        match macro_arguments(mac) {
            Some(arguments) => arguments.iter().for_each(|argument| self.visit_expr(argument)),
            None => self.tokens(mac.tokens.clone()),
        }
    }
}
