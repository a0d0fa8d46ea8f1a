//! Small changes that every copy of a model's body gets.

use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt, parse_quote};

use super::effects::{Drawing, macro_arguments};

/// Takes the items out of a body. Its copies then share them, and so agree on their types.
pub fn hoist_items(body: &mut syn::Block) -> Vec<syn::Item> {
    struct Hoisting(Vec<syn::Item>);

    impl VisitMut for Hoisting {
        fn visit_block_mut(&mut self, block: &mut syn::Block) {
            for mut statement in std::mem::take(&mut block.stmts) {
                if let Stmt::Item(item) = statement {
                    // Two blocks may import the same name.
                    let text = quote!(#item).to_string();
                    if !self.0.iter().any(|known| {
                        matches!(known, syn::Item::Use(_)) && quote!(#known).to_string() == text
                    }) {
                        self.0.push(item);
                    }
                } else {
                    self.visit_stmt_mut(&mut statement);
                    block.stmts.push(statement);
                }
            }
        }
    }

    let mut hoisting = Hoisting(Vec::new());
    hoisting.visit_block_mut(body);
    hoisting.0
}

/// Writes `Err(e)?` as a `return`. Taken apart, it would have a success of no type.
pub struct EarlyErrors;

impl VisitMut for EarlyErrors {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::Try(tried) = expr
            && let Expr::Call(syn::ExprCall { func, args, .. }) = &*tried.expr
            && matches!(&**func, Expr::Path(name) if name.path.is_ident("Err"))
        {
            *expr = syn::parse_quote_spanned!(tried.question_token.span=> (return #func(::core::convert::From::from(#args))));
        }
    }
}

/// Makes code ready to run as plain Rust: its loops and its recursion count against a limit.
pub struct Runnable<'a>(pub &'a Drawing);

impl VisitMut for Runnable<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        match expr {
            Expr::While(syn::ExprWhile { body, .. }) | Expr::Loop(syn::ExprLoop { body, .. }) => {
                body.stmts.insert(0, parse_quote!(__pcfg::model::step();));
            }
            Expr::MethodCall(call) => name_sample(call),
            _ => {}
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        within_macro(call, |argument| self.visit_expr_mut(argument));
    }

    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        match item {
            syn::Item::Fn(function) if function.sig.constness.is_none() => {
                self.visit_block_mut(&mut function.block);
                if self.0.is_recursive(&function.sig.ident) {
                    function
                        .block
                        .stmts
                        .insert(0, parse_quote!(let _level = __pcfg::model::descend();));
                }
            }
            syn::Item::Impl(block) => {
                for member in &mut block.items {
                    if let syn::ImplItem::Fn(method) = member
                        && method.sig.constness.is_none()
                    {
                        self.visit_block_mut(&mut method.block);
                    }
                }
            }
            _ => {}
        }
    }

    fn visit_expr_const_mut(&mut self, _: &mut syn::ExprConst) {}
}

/// rand's `sample` takes an argument, and ours has a name that cannot clash with it.
pub fn name_sample(call: &mut syn::ExprMethodCall) {
    if call.method == "sample" && call.args.is_empty() {
        call.method = syn::Ident::new("__pcfg_sample", call.method.span());
    }
}

/// Changes a macro's arguments, and gives whether they were expressions.
pub fn within_macro(call: &mut syn::Macro, change: impl FnMut(&mut Expr)) -> bool {
    let Some(mut arguments) = macro_arguments(call) else { return false };
    let before = quote!(#(#arguments)*).to_string();
    arguments.iter_mut().for_each(change);
    if quote!(#(#arguments)*).to_string() != before {
        call.tokens = if repeats(call) { quote!(#(#arguments);*) } else { quote!(#(#arguments),*) };
    }
    true
}

/// Whether the arguments are written `element; count`.
pub fn repeats(call: &syn::Macro) -> bool {
    let is_semicolon =
        |token| matches!(token, proc_macro2::TokenTree::Punct(sign) if sign.as_char() == ';');
    call.tokens.clone().into_iter().any(is_semicolon)
}
