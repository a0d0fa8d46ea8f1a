//! Patterns.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::spanned::Spanned;

use super::Resolver;
use super::names::{Meaning, Scope};
use crate::hir::{Expr, Kind, Pattern};
use crate::mistakes::Reported;

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Binding,
    /// Here a name in capitals is a constant, the program's or the caller's.
    Matching,
}

impl Resolver<'_> {
    pub(super) fn binding_pattern(&mut self, pattern: &syn::Pat) -> Pattern {
        self.pattern(pattern, Purpose::Binding, &self.names.open())
    }

    pub(super) fn matching_pattern(&mut self, pattern: &syn::Pat) -> Pattern {
        self.pattern(pattern, Purpose::Matching, &self.names.open())
    }

    fn pattern(&mut self, pattern: &syn::Pat, purpose: Purpose, scope: &Scope) -> Pattern {
        let mut all = |parts: &mut dyn Iterator<Item = &syn::Pat>| {
            parts.map(|part| self.pattern(part, purpose, scope)).collect()
        };
        let refusal = match pattern {
            syn::Pat::Wild(wild) => return Pattern::Wild(wild.underscore_token.span),
            syn::Pat::Rest(rest) => return Pattern::Rest(rest.span()),
            syn::Pat::Tuple(tuple) => {
                return Pattern::Tuple(tuple.paren_token.span.join(), all(&mut tuple.elems.iter()));
            }
            syn::Pat::Slice(slice) => {
                return Pattern::Array(
                    slice.bracket_token.span.join(),
                    all(&mut slice.elems.iter()),
                );
            }
            syn::Pat::Or(or) => return Pattern::Or(all(&mut or.cases.iter())),
            syn::Pat::Paren(paren) => return self.pattern(&paren.pat, purpose, scope),
            syn::Pat::Reference(reference) if reference.mutability.is_none() => {
                return self.pattern(&reference.pat, purpose, scope);
            }
            syn::Pat::Lit(literal) => return Pattern::Equal(self.literal(&literal.lit)),
            syn::Pat::Path(path) => return Pattern::Equal(self.path(path)),
            syn::Pat::Range(range) => {
                let mut end = |end: &Option<Box<syn::Expr>>| {
                    end.as_ref().map(|end| Box::new(self.range_end(end)))
                };
                return Pattern::Range {
                    span: range.limits.span(),
                    start: end(&range.start),
                    end: end(&range.end),
                    inclusive: matches!(range.limits, syn::RangeLimits::Closed(_)),
                };
            }
            syn::Pat::Ident(binding) if binding.by_ref.is_some() => {
                "`ref` is not supported in a probabilistic program; bind the value"
            }
            syn::Pat::Ident(syn::PatIdent { subpat: Some((_, inner)), .. })
                if matches!(**inner, syn::Pat::Rest(_)) =>
            {
                "a name for the rest of an array is not supported; use `..`"
            }
            syn::Pat::Ident(binding) => return self.binding(binding, purpose, scope),
            _ => {
                "this pattern is not supported in a probabilistic program; use literals, ranges, names, tuples and arrays"
            }
        };
        let mistake = self.mistakes.unsupported(pattern, refusal);
        self.refuse_names(pattern.to_token_stream(), mistake);
        Pattern::Error(mistake)
    }

    fn range_end(&mut self, end: &syn::Expr) -> Expr {
        let resolved = self.plain(end);
        match resolved.kind {
            Kind::Local(..) => self.refuse(
                end,
                "a pattern cannot compare with a variable; use a guard: `x if x < ...`",
            ),
            _ => resolved,
        }
    }

    fn binding(&mut self, binding: &syn::PatIdent, purpose: Purpose, scope: &Scope) -> Pattern {
        let name = &binding.ident;
        let capital = name.to_string().starts_with(char::is_uppercase);
        let constant = match self.names.find(name) {
            Some(Meaning::Const(_)) => true,
            Some(Meaning::Local(..)) => false,
            _ => capital && purpose == Purpose::Matching,
        };
        if constant && binding.mutability.is_none() && binding.subpat.is_none() {
            return Pattern::Equal(self.path(&syn::ExprPath {
                attrs: Vec::new(),
                qself: None,
                path: name.clone().into(),
            }));
        }
        // The alternatives of `a | b` bind the same variables.
        let local = match self.names.find_since(scope, name) {
            Some(Meaning::Local(local, _)) => local,
            _ => self.declare_local(name, binding.mutability.is_some()),
        };
        let inner = match &binding.subpat {
            Some((_, inner)) => Some(self.pattern(inner, purpose, scope)),
            // With `@ _`, rustc objects if the caller has a constant of this name.
            None => (purpose == Purpose::Matching).then(|| Pattern::Wild(name.span())),
        };
        Pattern::Bind {
            local,
            mutability: binding.mutability.map(|keyword| keyword.span),
            name: name.clone(),
            inner: inner.map(Box::new),
        }
    }

    /// Keeps the names in a refused pattern from causing further errors.
    pub(super) fn refuse_names(&mut self, tokens: TokenStream, mistake: Reported) {
        for token in tokens {
            match token {
                TokenTree::Ident(name) => self.names.declare(&name, Meaning::Refused(mistake)),
                TokenTree::Group(group) => self.refuse_names(group.stream(), mistake),
                _ => {}
            }
        }
    }
}
