//! From syntax to [`crate::hir`]: resolves names, refuses unsupported Rust, and checks constants.
//!
//! Types, mutability, initialisation and exhaustiveness are left to rustc: see [`crate::shadow`].

mod call;
mod control;
mod expr;
mod graph;
mod item;
mod literal;
mod method;
mod names;
mod pattern;
mod sample;
mod types;

use pcfg_ir::SiteId;
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::parse::Parser;

pub use graph::graph;
pub use literal::decimal_parts;

use crate::hir::{Block, Declarations, Expr, ItemId, Kind, LocalId, Main, Pattern, Stmt, Tree};
use crate::hygiene::Hygiene;
use crate::mistakes::Mistakes;
use crate::source;
use control::{Construct, Enclosing};
use names::Names;

pub fn block(tokens: TokenStream, hygiene: Hygiene, mistakes: &mut Mistakes) -> syn::Result<Tree> {
    let statements = syn::Block::parse_within.parse2(tokens)?;
    let statements = match &statements[..] {
        [syn::Stmt::Expr(only, None)] => match bare(only) {
            syn::Expr::Block(inner) if inner.label.is_none() => &inner.block.stmts,
            _ => &statements,
        },
        _ => &statements,
    };
    let mut resolver = Resolver::new(hygiene, mistakes);
    let exit = resolver.enter(Construct::Function, None).exit;
    let main = resolver.statements(Span::call_site(), statements, Standing::Plain);
    resolver.order_items();
    Ok(Tree { declarations: resolver.declarations, main: Main::Block(exit, main) })
}

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Plain,
    /// Directly in a probability, rate or weight: integers are fractions here.
    Exact,
}

struct Resolver<'a> {
    mistakes: &'a mut Mistakes,
    declarations: Declarations,
    names: Names,
    enclosing: Vec<Enclosing>,
    item: Option<ItemId>,
    mentions: Vec<(LocalId, Span)>,
}

/// An expression without the brackets around it, visible or from a macro.
fn bare(mut expr: &syn::Expr) -> &syn::Expr {
    while let syn::Expr::Paren(syn::ExprParen { expr: inner, .. })
    | syn::Expr::Group(syn::ExprGroup { expr: inner, .. }) = expr
    {
        expr = inner;
    }
    expr
}

/// The `#[allow]` attributes, which apply to the warnings that rustc gives.
fn allowances(attributes: &[syn::Attribute]) -> TokenStream {
    let outer =
        attributes.iter().filter(|attribute| matches!(attribute.style, syn::AttrStyle::Outer));
    outer
        .filter(|attribute| attribute.path().is_ident("allow"))
        .map(ToTokens::to_token_stream)
        .collect()
}

impl<'a> Resolver<'a> {
    fn new(hygiene: Hygiene, mistakes: &'a mut Mistakes) -> Self {
        Self {
            mistakes,
            declarations: Declarations::default(),
            names: Names::new(hygiene),
            enclosing: Vec::new(),
            item: None,
            mentions: Vec::new(),
        }
    }

    fn site(&mut self, tokens: impl ToTokens) -> SiteId {
        self.declarations.sites.push(source::site(tokens.into_token_stream()));
        SiteId::new(self.declarations.sites.len() - 1)
    }

    /// Control flow has sites of its own, so its keyword is enough here.
    fn statement_site(&mut self, expr: &syn::Expr) -> SiteId {
        match expr {
            syn::Expr::If(inner) => self.site(inner.if_token),
            syn::Expr::Match(inner) => self.site(inner.match_token),
            syn::Expr::While(inner) => self.site(inner.while_token),
            syn::Expr::ForLoop(inner) => self.site(inner.for_token),
            syn::Expr::Loop(inner) => self.site(inner.loop_token),
            _ => self.site(expr),
        }
    }

    fn refuse(&mut self, tokens: impl ToTokens, message: impl std::fmt::Display) -> Expr {
        let span = tokens
            .to_token_stream()
            .into_iter()
            .next()
            .map_or_else(Span::call_site, |first| first.span());
        Expr::new(span, Kind::Error(self.mistakes.at(tokens, message)))
    }

    fn unsupported(&mut self, tokens: impl ToTokens, message: impl std::fmt::Display) -> Expr {
        self.refuse(tokens, format!("{message}\n{}", crate::mistakes::SEE_MODEL))
    }

    fn block(&mut self, block: &syn::Block, standing: Standing) -> Block {
        self.statements(block.brace_token.span.join(), &block.stmts, standing)
    }

    fn statements(&mut self, span: Span, statements: &[syn::Stmt], standing: Standing) -> Block {
        let scope = self.names.open();
        self.items(statements);
        let mut block = Block { span, statements: Vec::new(), tail: None };
        for (position, statement) in statements.iter().enumerate() {
            let last = position + 1 == statements.len();
            match statement {
                syn::Stmt::Item(_) => {}
                syn::Stmt::Local(local) => {
                    block.statements.push((self.site(Unattributed(local)), self.local(local)))
                }
                syn::Stmt::Expr(syn::Expr::Verbatim(nothing), Some(_)) if nothing.is_empty() => {}
                syn::Stmt::Expr(expr, None) if last => {
                    block.tail =
                        Some((self.statement_site(expr), Box::new(self.expr(expr, standing))))
                }
                syn::Stmt::Expr(expr, _) => {
                    block.statements.push((self.statement_site(expr), Stmt::Expr(self.plain(expr))))
                }
                syn::Stmt::Macro(call) => {
                    let (site, refusal) = (self.site(&call.mac.path), self.refuse_macro(&call.mac));
                    if last {
                        block.tail = Some((site, Box::new(refusal)))
                    } else {
                        block.statements.push((site, Stmt::Expr(refusal)))
                    }
                }
            }
        }
        self.names.close(scope);
        block
    }

    fn local(&mut self, local: &syn::Local) -> Stmt {
        let value = local.init.as_ref().map(|init| match &init.diverge {
            Some((keyword, _)) => self.unsupported(
                keyword,
                "`let ... else` is not supported in a probabilistic program; use `match`",
            ),
            None => self.plain(&init.expr),
        });
        let (pattern, annotation) = match &local.pat {
            syn::Pat::Type(typed) => (&*typed.pat, Some(self.annotation(&typed.ty))),
            pattern => (pattern, None),
        };
        let fixed = value.as_ref().is_some_and(|value| self.is_fixed(value));
        let pattern = self.binding_pattern(pattern);
        if let Pattern::Bind { local, mutability: None, inner: None, .. } = pattern {
            self.declarations.locals[local.index()].fixed = fixed;
        }
        Stmt::Let {
            allowances: allowances(&local.attrs),
            span: local.let_token.span,
            pattern,
            annotation,
            value,
        }
    }

    /// Whether a value is the same on every run, and so can be an array's length.
    fn is_fixed(&self, expr: &Expr) -> bool {
        use crate::hir::{Callee, Method};
        let all = |parts: &[Expr]| parts.iter().all(|part| self.is_fixed(part));
        let tail = |block: &Block| {
            block.statements.is_empty()
                && block.tail.as_ref().is_some_and(|(_, tail)| self.is_fixed(tail))
        };
        match &expr.kind {
            Kind::Int(..)
            | Kind::Bool(_)
            | Kind::Decimal(..)
            | Kind::Const(_)
            | Kind::Capture(_)
            | Kind::Error(_) => true,
            Kind::Local(local, _) => self.declarations.locals[local.index()].fixed,
            Kind::Paren(inner)
            | Kind::Unary(_, inner)
            | Kind::Cast(inner, ..)
            | Kind::Field(inner, _) => self.is_fixed(inner),
            Kind::Chain(first, rest) => {
                self.is_fixed(first) && rest.iter().all(|(_, operand)| self.is_fixed(operand))
            }
            Kind::Method(Method::Unary(pcfg_ir::UnaryOp::Len), _, receiver) => {
                matches!(receiver[0].kind, Kind::Local(..)) || all(receiver)
            }
            Kind::Method(_, _, parts)
            | Kind::Tuple(parts)
            | Kind::Array(parts)
            | Kind::Call(Callee::Host(_), _, parts) => all(parts),
            Kind::Repeat(a, b) | Kind::Index(a, b) => self.is_fixed(a) && self.is_fixed(b),
            Kind::Block(None, block) => tail(block),
            Kind::If(branches, Some(otherwise)) => {
                tail(otherwise)
                    && branches
                        .iter()
                        .all(|branch| self.is_fixed(&branch.condition) && tail(&branch.body))
            }
            _ => false,
        }
    }
}

struct Unattributed<'a>(&'a syn::Local);

impl ToTokens for Unattributed<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.0.let_token.to_tokens(tokens);
        self.0.pat.to_tokens(tokens);
        if let Some(init) = &self.0.init {
            init.eq_token.to_tokens(tokens);
            init.expr.to_tokens(tokens);
        }
    }
}
