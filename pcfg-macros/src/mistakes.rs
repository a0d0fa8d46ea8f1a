//! The compile errors of one expansion, gathered so that all are reported at once.

use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;

pcfg_ir::index_type! {
    /// A mistake that has been recorded.
    pub Reported;
}

pub const SEE_MODEL: &str = "a function under `#[pcfg::model]` may use any Rust";

#[derive(Default)]
pub struct Mistakes(Vec<syn::Error>);

impl Mistakes {
    pub fn add(&mut self, error: syn::Error) -> Reported {
        self.0.push(error);
        Reported::new(self.0.len() - 1)
    }

    pub fn at(&mut self, tokens: impl ToTokens, message: impl Display) -> Reported {
        self.add(syn::Error::new_spanned(tokens, message))
    }

    /// For Rust that `prob!` does not take, and a model does.
    pub fn unsupported(&mut self, tokens: impl ToTokens, message: impl Display) -> Reported {
        self.at(tokens, format!("{message}\n{SEE_MODEL}"))
    }

    pub fn at_span(&mut self, span: Span, message: impl Display) -> Reported {
        self.add(syn::Error::new(span, message))
    }

    pub fn first(&self) -> Option<Reported> {
        (!self.0.is_empty()).then_some(Reported(0))
    }

    /// Stands in for an expression, pattern or type. rustc prints a repeated error once, and
    /// reports nothing further about whatever has the type of an error.
    pub fn stand_in(&self, mistake: Reported) -> TokenStream {
        let first = self.0[mistake.index()].clone().into_iter().next();
        first.map(syn::Error::into_compile_error).unwrap_or_default()
    }

    pub fn statements(&self) -> TokenStream {
        self.0.iter().map(syn::Error::to_compile_error).collect()
    }
}

/// Whether one name is a likely slip of the other.
pub fn similar(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let allowed = a.len().max(b.len()).div_ceil(3);
    if a.len().abs_diff(b.len()) > allowed || a.len() > 64 {
        return false;
    }
    let mut distances: Vec<usize> = (0..=b.len()).collect();
    for (row, left) in a.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut distances[0], row + 1);
        for (column, right) in b.iter().enumerate() {
            let edited = distances[column].min(distances[column + 1]) + 1;
            let best = edited.min(diagonal + usize::from(left != right));
            diagonal = std::mem::replace(&mut distances[column + 1], best);
        }
    }
    distances[b.len()] <= allowed
}
