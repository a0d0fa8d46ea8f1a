//! `.sample()`: a draw from another program, or from a posterior.
//!
//! The receiver stays Rust, and is evaluated only when a run gets there, so that a function may
//! sample itself. Its parts reach it in two ways. What the program computes is *passed*, and
//! converted to the type that Rust expects. What comes from outside is *kept*: it is cloned when
//! the program is made.

use pcfg_ir::PieceId;
use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

use super::call::is_built_in;
use super::{Resolver, bare};
use crate::hir::{Callee, Expr, Kind, Sampler};
use crate::shadow::{form_name, kept_name, passed_name};

/// As many as a tuple can hold.
const MAX_PARTS: usize = 12;

#[derive(Default)]
struct Parts {
    passed: Vec<Expr>,
    kept: Vec<TokenStream>,
}

impl Parts {
    /// `access` is `lend` for a reference, and `copy` for the value as it was written.
    fn keep(&mut self, value: &syn::Expr, access: &str) -> TokenStream {
        let (span, position) = (value.span(), syn::Index::from(self.kept.len()));
        let (form, kept) = (form_name(self.kept.len(), span), kept_name(span));
        let access = syn::Ident::new(access, span);
        self.kept.push(value.to_token_stream());
        quote_spanned!(span=> #form.#access(&#kept.#position))
    }

    fn pass(&mut self, value: Expr) -> TokenStream {
        let name = passed_name(self.passed.len(), value.span);
        self.passed.push(value);
        name.into_token_stream()
    }
}

pub(super) fn is_sample(call: &syn::ExprMethodCall) -> bool {
    call.method == "sample" && call.args.is_empty() && call.turbofish.is_none()
}

impl Resolver<'_> {
    pub(super) fn sample(&mut self, call: &syn::ExprMethodCall) -> Expr {
        let mut parts = Parts::default();
        let receiver = match self.receiver(&call.receiver, "lend", &mut parts) {
            Ok(receiver) => receiver,
            Err(refusal) => return *refusal,
        };
        if parts.passed.len().max(parts.kept.len()) > MAX_PARTS {
            let message = format!("a program that is sampled takes at most {MAX_PARTS} arguments");
            return self.refuse(&call.receiver, message);
        }
        let (span, piece) = (call.method.span(), PieceId::new(self.declarations.samplers.len()));
        self.declarations.samplers.push(Sampler {
            receiver,
            kept: parts.kept,
            passed: parts.passed.iter().map(|value| value.span).collect(),
            text: crate::source::site(call.to_token_stream()).1.text,
            span,
        });
        let parentheses = call.paren_token.span.join();
        Expr::new(span, Kind::Call(Callee::Sample(piece), parentheses, parts.passed))
    }

    fn receiver(
        &mut self,
        expr: &syn::Expr,
        access: &str,
        parts: &mut Parts,
    ) -> Result<TokenStream, Box<Expr>> {
        Ok(match bare(expr) {
            syn::Expr::Call(call) if !self.needs_run(&call.func) => {
                let (function, arguments) = (&call.func, self.arguments(&call.args, parts));
                quote_spanned!(call.paren_token.span.join()=> #function(#arguments))
            }
            syn::Expr::MethodCall(call) if !is_sample(call) => {
                let receiver = self.receiver(&call.receiver, "copy", parts)?;
                let syn::ExprMethodCall { method, turbofish, .. } = call;
                let arguments = self.arguments(&call.args, parts);
                quote_spanned!(method.span()=> #receiver.#method #turbofish(#arguments))
            }
            syn::Expr::Reference(reference) => self.receiver(&reference.expr, access, parts)?,
            outside if !self.needs_run(outside) => parts.keep(outside, access),
            syn::Expr::Index(indexing) => {
                let list = self.receiver(&indexing.expr, "lend", parts)?;
                let index = parts.pass(self.plain(&indexing.index));
                quote!(#list[::core::convert::identity::<::core::primitive::usize>(#index)])
            }
            syn::Expr::Field(field) => {
                let (whole, member) = (self.receiver(&field.base, "lend", parts)?, &field.member);
                quote!(#whole.#member)
            }
            other => {
                let message = "`.sample()` draws from a program or a posterior, which comes from \
                               outside: a variable, or a call of a function";
                return Err(Box::new(self.refuse(other, message)));
            }
        })
    }

    fn arguments<'e>(
        &mut self,
        arguments: impl IntoIterator<Item = &'e syn::Expr>,
        parts: &mut Parts,
    ) -> TokenStream {
        let each: Vec<_> = arguments.into_iter().map(|each| self.argument(each, parts)).collect();
        quote!(#(#each),*)
    }

    fn argument(&mut self, expr: &syn::Expr, parts: &mut Parts) -> TokenStream {
        match bare(expr) {
            literal if is_literal(literal) => literal.to_token_stream(),
            syn::Expr::Reference(reference) if self.needs_run(&reference.expr) => {
                let passed = parts.pass(self.plain(&reference.expr));
                quote_spanned!(reference.span()=> __pcfg::Lent::get(&#passed))
            }
            syn::Expr::Reference(reference) if matches!(*reference.expr, syn::Expr::Path(_)) => {
                parts.keep(&reference.expr, "lend")
            }
            value if self.needs_run(value) || is_arithmetic(value) => parts.pass(self.plain(value)),
            outside => parts.keep(outside, "copy"),
        }
    }

    /// Whether it draws, or mentions something that the program declares.
    fn needs_run(&self, expr: &syn::Expr) -> bool {
        let mut search = Search { resolver: self, found: false };
        search.visit_expr(expr);
        search.found
    }
}

/// It has no part to pass or keep, so Rust alone gives it its type.
fn is_literal(expr: &syn::Expr) -> bool {
    match bare(expr) {
        syn::Expr::Lit(_) => true,
        syn::Expr::Unary(unary) => is_literal(&unary.expr),
        syn::Expr::Binary(binary) => is_literal(&binary.left) && is_literal(&binary.right),
        _ => false,
    }
}

/// The program does such sums, since `n - 1` must not overflow on a branch that is not taken.
fn is_arithmetic(expr: &syn::Expr) -> bool {
    match bare(expr) {
        syn::Expr::Binary(_) => true,
        syn::Expr::Cast(cast) => is_arithmetic(&cast.expr),
        _ => false,
    }
}

struct Search<'a, 'r> {
    resolver: &'a Resolver<'r>,
    found: bool,
}

impl Search<'_, '_> {
    fn scan(&mut self, tokens: TokenStream) {
        for token in tokens {
            match token {
                TokenTree::Ident(name) => self.found |= self.resolver.names.find(&name).is_some(),
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Punct(_) | TokenTree::Literal(_) => {}
            }
        }
    }
}

impl Visit<'_> for Search<'_, '_> {
    fn visit_expr(&mut self, expr: &syn::Expr) {
        match expr {
            syn::Expr::Path(path) => self.found |= self.resolver.meaning(path).is_some(),
            syn::Expr::MethodCall(call) => self.found |= is_sample(call),
            syn::Expr::Macro(call) => self.scan(call.mac.tokens.clone()),
            syn::Expr::Call(call) => self.found |= is_built_in(&call.func),
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}
