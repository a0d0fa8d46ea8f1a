//! The statements as the user wrote them, to stand for the ones that desugaring made of them.

use pcfg_ir::Site;
use proc_macro2::{LineColumn, TokenStream};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};

use super::effects::bare;
use crate::source;

/// Outer statements come before those within them.
#[derive(Default)]
pub struct Written(Vec<(LineColumn, LineColumn, Site)>);

impl Written {
    pub fn of(items: &[syn::Item], body: &syn::Block) -> Self {
        let mut written = Self::default();
        items.iter().for_each(|item| written.visit_item(item));
        written.visit_block(body);
        written
    }

    /// The innermost statement at a position.
    pub fn around(&self, line: u32, column: u32) -> Option<&Site> {
        let at = LineColumn { line: line as usize, column: column.saturating_sub(1) as usize };
        self.0
            .iter()
            .rev()
            .find(|(start, end, _)| (start..end).contains(&&at))
            .map(|(.., site)| site)
    }
}

impl Visit<'_> for Written {
    fn visit_stmt(&mut self, statement: &syn::Stmt) {
        let tokens = statement.to_token_stream();
        if let Some((first, last)) =
            tokens.clone().into_iter().next().zip(tokens.clone().into_iter().last())
        {
            let shown = if let syn::Stmt::Expr(expr, _) = statement { head(expr) } else { tokens };
            self.0.push((first.span().start(), last.span().end(), source::site(shown).1));
        }
        visit::visit_stmt(self, statement);
    }
}

/// Control flow without its blocks, or any other expression whole.
pub fn head(expr: &syn::Expr) -> TokenStream {
    match bare(expr) {
        syn::Expr::If(syn::ExprIf { if_token, cond, .. }) => quote!(#if_token #cond),
        syn::Expr::Match(syn::ExprMatch { match_token, expr, .. }) => quote!(#match_token #expr),
        syn::Expr::While(syn::ExprWhile { while_token, cond, .. }) => quote!(#while_token #cond),
        syn::Expr::ForLoop(syn::ExprForLoop { for_token, pat, in_token, expr, .. }) => {
            quote!(#for_token #pat #in_token #expr)
        }
        syn::Expr::Loop(own) => own.loop_token.to_token_stream(),
        other => other.to_token_stream(),
    }
}
