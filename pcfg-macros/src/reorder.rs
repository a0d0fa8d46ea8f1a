//! Recognises the calls that sort or reverse an array in place, for both front ends.

use pcfg_ir::{Expr, ExprId};
use quote::{ToTokens, quote};

#[derive(Clone, Copy, PartialEq)]
pub enum Reorder {
    Ascending,
    Descending,
    Reverse,
}

impl Reorder {
    pub fn of(call: &syn::ExprMethodCall) -> Option<Self> {
        let arguments: Vec<_> = call.args.iter().collect();
        match (&*call.method.to_string(), &arguments[..]) {
            _ if call.turbofish.is_some() => None,
            ("sort" | "sort_unstable", []) => Some(Self::Ascending),
            ("reverse", []) => Some(Self::Reverse),
            ("sort_by" | "sort_unstable_by", [syn::Expr::Closure(order)]) => Self::by(order),
            ("sort_by_key" | "sort_unstable_by_key", [syn::Expr::Closure(key)]) => {
                Self::by_key(key)
            }
            _ => None,
        }
    }

    /// `|a, b| a.cmp(b)`, or the other way round.
    fn by(order: &syn::ExprClosure) -> Option<Self> {
        let [first, second] = &order.inputs.iter().collect::<Vec<_>>()[..] else { return None };
        let (first, second) = (name(first)?, name(second)?);
        let compares = |a, b| {
            let spellings = [quote!(#a.cmp(#b)), quote!(#a.partial_cmp(#b).unwrap())];
            let borrowed = [quote!(#a.cmp(&#b)), quote!(#a.partial_cmp(&#b).unwrap())];
            spellings.iter().chain(&borrowed).any(|own| text(own) == text(&order.body))
        };
        if compares(first, second) {
            Some(Self::Ascending)
        } else {
            compares(second, first).then_some(Self::Descending)
        }
    }

    /// `|&x| x` or `|&x| Reverse(x)`.
    fn by_key(key: &syn::ExprClosure) -> Option<Self> {
        let element = name(key.inputs.first().filter(|_| key.inputs.len() == 1)?)?.to_string();
        let is_element = |key: &str| key.strip_prefix('*').unwrap_or(key) == element;
        let body = text(&key.body);
        let Some((path, inner)) = body.split_once("Reverse(") else {
            return is_element(&body).then_some(Self::Ascending);
        };
        let is_std = ["", "cmp::", "std::cmp::", "core::cmp::"].contains(&path);
        (is_std && is_element(inner.strip_suffix(')')?)).then_some(Self::Descending)
    }

    /// The array afterwards.
    pub fn applied(self, array: ExprId, mut add: impl FnMut(Expr) -> ExprId) -> Expr {
        match self {
            Self::Ascending => Expr::Sorted(array),
            Self::Descending => Expr::Reversed(add(Expr::Sorted(array))),
            Self::Reverse => Expr::Reversed(array),
        }
    }
}

fn name(parameter: &syn::Pat) -> Option<&syn::Ident> {
    match parameter {
        syn::Pat::Ident(own) if own.subpat.is_none() => Some(&own.ident),
        syn::Pat::Reference(own) => name(&own.pat),
        syn::Pat::Type(own) => name(&own.pat),
        _ => None,
    }
}

fn text(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string().split_whitespace().collect()
}
