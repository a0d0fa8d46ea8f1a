//! Which names that are spelt alike are the same name.
//!
//! Every token has a syntax context, which says what expansion wrote it. Different contexts can
//! still share their variables and labels: a procedural macro's `Span::call_site()` has a context of
//! its own, yet means what its caller means. Stable Rust does not tell a macro which contexts those
//! are. But rustc matches the `$names` of a `macro_rules!` by the very rule that it uses for
//! variables, so a program with one spelling in several contexts expands in two steps: [`probe`]
//! writes a `macro_rules!` that calls us again, and [`Hygiene::from_answers`] reads what it matched.

use std::collections::{BTreeMap, HashMap};

use proc_macro2::{Ident, Literal, Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;

/// rustc's number for a syntax context.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SyntaxContext(u32);

impl SyntaxContext {
    /// Stable Rust shows the number only in a span's `Debug` text, as `#N bytes(..)`.
    pub fn of(name: &Ident) -> Self {
        let text = format!("{:?}", name.span());
        let number = text.strip_prefix('#').and_then(|rest| rest.split(' ').next());
        Self(number.and_then(|digits| digits.parse().ok()).unwrap_or(0))
    }

    /// The context of each name in the tokens.
    pub fn of_each(tokens: &TokenStream) -> Vec<Self> {
        names(tokens).iter().map(Self::of).collect()
    }
}

/// For each context, the first of those that share its variables and labels.
#[derive(Default)]
pub struct Hygiene(HashMap<SyntaxContext, SyntaxContext>);

impl Hygiene {
    /// Each row lists the contexts that one context matched, and ends with that context itself.
    pub fn from_answers(rows: TokenStream) -> Self {
        let mut firsts = HashMap::new();
        for row in rows {
            let TokenTree::Group(row) = row else { continue };
            let matched: Vec<u32> = row
                .stream()
                .into_iter()
                .filter_map(|token| token.to_string().parse().ok())
                .collect();
            if let (Some(&first), Some(&own)) = (matched.first(), matched.last()) {
                firsts.insert(SyntaxContext(own), SyntaxContext(first));
            }
        }
        Self(firsts)
    }

    /// Equal for two variables or labels of one spelling just when rustc takes them for the same.
    pub fn of(&self, name: &Ident) -> SyntaxContext {
        let context = SyntaxContext::of(name);
        self.0.get(&context).copied().unwrap_or(context)
    }
}

/// An expression that calls `callback! { {answers} [root] body }`, or `None` if no name is in doubt.
///
/// It binds one `$name` in each context, and uses that name in each later one. rustc puts in the
/// binder's number where the two contexts match, and leaves `$name` as it is where they do not.
pub fn probe(root: &TokenStream, callback: &Ident, body: &TokenStream) -> Option<TokenStream> {
    let contexts = contexts_in_doubt(body);
    if contexts.is_empty() {
        return None;
    }
    let name = |position: usize, span: Span| format_ident!("context_{position}", span = span);
    let (mut binders, mut rows) = (Vec::new(), Vec::new());
    for (position, &span) in contexts.values().enumerate() {
        binders.push(name(position, span));
        let uses = (0..=position).map(|earlier| name(earlier, span));
        rows.push(quote!((#($#uses)*)));
    }
    let numbers = contexts.keys().map(|context| Literal::u32_unsuffixed(context.0));
    Some(quote_spanned! {Span::mixed_site()=> {
        #[allow(meta_variable_misuse)]
        macro_rules! __pcfg_probe {
            (#($#binders:tt)* $($input:tt)*) => {
                #root::__private::#callback! { { #(#rows)* } $($input)* }
            };
        }
        __pcfg_probe!(#(#numbers)* [#root] #body)
    }})
}

/// The contexts that have a spelling in common with another, each with one of its spans.
fn contexts_in_doubt(body: &TokenStream) -> BTreeMap<SyntaxContext, Span> {
    let mut by_spelling: HashMap<String, BTreeMap<SyntaxContext, Span>> = HashMap::new();
    for name in names(body) {
        let contexts = by_spelling.entry(name.unraw().to_string()).or_default();
        contexts.insert(SyntaxContext::of(&name), name.span());
    }
    by_spelling.into_values().filter(|contexts| contexts.len() > 1).flatten().collect()
}

fn names(tokens: &TokenStream) -> Vec<Ident> {
    let mut found = Vec::new();
    for token in tokens.clone() {
        match token {
            TokenTree::Ident(name) => found.push(name),
            TokenTree::Group(group) => found.extend(names(&group.stream())),
            TokenTree::Punct(_) | TokenTree::Literal(_) => {}
        }
    }
    found
}
