//! A model's own arithmetic overflows as in a debug build, whatever the build is. On `f64`s it gives
//! the nearest to the exact result.

use pcfg_ir::BinaryOp;
use proc_macro2::Span;
use quote::{ToTokens, format_ident, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::Use;
use crate::model::scope::bare;

fn meaning(sign: &syn::BinOp) -> Option<(BinaryOp, bool)> {
    BinaryOp::with_sign(&sign.to_token_stream().to_string())
}

pub fn uses_of_operands(sign: &syn::BinOp) -> [Use; 2] {
    match meaning(sign) {
        Some((_, true)) => [Use::Write, Use::Own],
        Some((op, false)) if op.is_comparison() => [Use::Lend; 2],
        Some((_, false)) | None => [Use::Own; 2],
    }
}

/// Adds a check to an operator that could wrap or round. It does nothing for other types.
pub fn check(expr: &mut Expr) {
    let checked = match &*expr {
        Expr::Binary(syn::ExprBinary { left, op: sign, right, .. }) => {
            use BinaryOp::{Add, Div, Mul, Shl, Shr, Sub};
            let Some((op @ (Add | Sub | Mul | Div | Shl | Shr), assigns)) = meaning(sign) else {
                return;
            };
            let are_integers = is_literal(left) && is_literal(right) && !is_float(left);
            if are_integers || (assigns && super::has_mutable_argument(left)) {
                return;
            }
            let (span, op) = (Span::mixed_site().located_at(sign.span()), format_ident!("{op:?}"));
            if assigns {
                quote_spanned! {span=>
                    (match (#right, &mut #left) { (right, left) => {
                        let exact = __pcfg::model::check!(#op, left, right);
                        *left #sign right;
                        exact.correct(left);
                    } })
                }
            } else {
                quote_spanned! {span=>
                    (match (#left, #right) { (left, right) => {
                        __pcfg::model::check!(#op, left, right).corrected(left #sign right)
                    } })
                }
            }
        }
        Expr::Unary(syn::ExprUnary { op: sign @ syn::UnOp::Neg(_), expr: operand, .. })
            if !is_literal(operand) =>
        {
            quote_spanned! {Span::mixed_site().located_at(sign.span())=>
                (match (#operand,) { (operand,) => { __pcfg::model::check!(Neg, operand); #sign operand } })
            }
        }
        _ => return,
    };
    *expr = Expr::Verbatim(checked);
}

fn is_literal(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::Lit(_))
}

fn is_float(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::Lit(syn::ExprLit { lit: syn::Lit::Float(_), .. }))
}
