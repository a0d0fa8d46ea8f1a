//! Makes syntax, and tells its plainest shapes apart.

use proc_macro2::{Span, TokenStream};
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::{BinOp, Block, Expr, Lifetime, Pat, Stmt, UnOp};

use crate::model::effects::bare;

macro_rules! expr {
    ($span:expr=> $($tokens:tt)*) => {
        $crate::model::desugar::build::parse_expr(quote::quote_spanned!($span=> $($tokens)*))
    };
}

macro_rules! stmts {
    ($span:expr=> $($tokens:tt)*) => {
        $crate::model::desugar::build::parse_stmts(quote::quote_spanned!($span=> $($tokens)*))
    };
}

macro_rules! pat {
    ($span:expr=> $($tokens:tt)*) => {
        $crate::model::desugar::build::parse_pat(quote::quote_spanned!($span=> $($tokens)*))
    };
}

pub(super) use {expr, pat, stmts};

// Tokens that do not parse are kept as they are, for rustc to report.

pub fn parse_expr(tokens: TokenStream) -> Expr {
    syn::parse2(tokens.clone()).unwrap_or(Expr::Verbatim(tokens))
}

pub fn parse_stmts(tokens: TokenStream) -> Vec<Stmt> {
    let parsed = Block::parse_within.parse2(tokens.clone());
    parsed.unwrap_or_else(|_| vec![Stmt::Expr(Expr::Verbatim(tokens), None)])
}

pub fn parse_pat(tokens: TokenStream) -> Pat {
    Pat::parse_single.parse2(tokens.clone()).unwrap_or(Pat::Verbatim(tokens))
}

/// The span for tokens that stand in for the user's. Lints see that a macro made them.
pub fn made_at(tokens: &impl Spanned) -> Span {
    Span::mixed_site().located_at(tokens.span())
}

pub fn semi(value: Expr) -> Stmt {
    Stmt::Expr(value, Some(Default::default()))
}

pub fn local(name: &syn::Ident, value: Expr) -> Stmt {
    let at = name.span();
    let init =
        syn::LocalInit { eq_token: syn::Token![=](at), expr: Box::new(value), diverge: None };
    Stmt::Local(syn::Local {
        attrs: Vec::new(),
        let_token: syn::Token![let](at),
        pat: pat!(at=> #name),
        init: Some(init),
        semi_token: syn::Token![;](at),
    })
}

pub fn block(stmts: Vec<Stmt>) -> Block {
    Block { brace_token: Default::default(), stmts }
}

pub fn block_of(value: Expr) -> Block {
    match value {
        Expr::Block(inner) if inner.label.is_none() => inner.block,
        value => block(vec![Stmt::Expr(value, None)]),
    }
}

pub fn label(name: Lifetime) -> syn::Label {
    syn::Label { name, colon_token: Default::default() }
}

pub fn block_expr(name: Option<Lifetime>, block: Block) -> Expr {
    Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: name.map(label), block })
}

pub fn if_else(test: Expr, then_branch: Block, otherwise: Option<Block>) -> Expr {
    Expr::If(syn::ExprIf {
        attrs: Vec::new(),
        if_token: syn::Token![if](test.span()),
        cond: Box::new(test),
        then_branch,
        else_branch: otherwise.map(|block| (Default::default(), Box::new(block_expr(None, block)))),
    })
}

pub fn let_test(pattern: Pat, value: Expr) -> Expr {
    Expr::Let(syn::ExprLet {
        attrs: Vec::new(),
        let_token: syn::Token![let](pattern.span()),
        pat: Box::new(pattern),
        eq_token: Default::default(),
        expr: Box::new(value),
    })
}

pub fn for_in(name: Option<Lifetime>, pattern: Pat, source: Expr, body: Vec<Stmt>) -> Expr {
    Expr::ForLoop(syn::ExprForLoop {
        attrs: Vec::new(),
        label: name.map(label),
        for_token: syn::Token![for](source.span()),
        pat: Box::new(pattern),
        in_token: Default::default(),
        expr: Box::new(source),
        body: block(body),
    })
}

/// In parentheses, unless it binds as tightly as a method call does.
pub fn tight(value: &Expr) -> Expr {
    use Expr::{Call, Field, Index, Lit, MethodCall, Paren, Path, Tuple};
    match value {
        Path(_) | Lit(_) | Paren(_) | Tuple(_) | Call(_) | MethodCall(_) | Field(_) | Index(_) => {
            value.clone()
        }
        _ => expr!(made_at(value)=> (#value)),
    }
}

pub fn unit() -> Expr {
    expr!(Span::mixed_site()=> ())
}

pub fn is_unit(value: &Expr) -> bool {
    matches!(value, Expr::Tuple(tuple) if tuple.elems.is_empty())
}

pub fn is_place(value: &Expr) -> bool {
    match bare(value) {
        Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => true,
        Expr::Unary(unary) => matches!(unary.op, UnOp::Deref(_)),
        _ => false,
    }
}

pub fn is_assignment(value: &Expr) -> bool {
    use BinOp::{AddAssign, DivAssign, MulAssign, RemAssign, ShlAssign, ShrAssign, SubAssign};
    use BinOp::{BitAndAssign, BitOrAssign, BitXorAssign};
    let Expr::Binary(syn::ExprBinary { op, .. }) = value else {
        return matches!(value, Expr::Assign(_));
    };
    matches!(op, AddAssign(_) | SubAssign(_) | MulAssign(_) | DivAssign(_) | RemAssign(_))
        || matches!(op, BitAndAssign(_) | BitOrAssign(_) | BitXorAssign(_))
        || matches!(op, ShlAssign(_) | ShrAssign(_))
}

/// The name, if the expression is just one.
pub fn name_of(value: &Expr) -> Option<String> {
    let Expr::Path(path) = bare(value) else { return None };
    path.path.get_ident().map(ToString::to_string)
}

pub fn take(value: &mut Expr) -> Expr {
    std::mem::replace(value, Expr::PLACEHOLDER)
}
