//! A model's signature: what is copied at the call, and the type of the program that comes back.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{FnArg, Pat, Type, parse_quote};

use crate::mistakes::Mistakes;

pub struct Arguments {
    /// For each, an expression that gives the copy which the program owns.
    pub copies: Vec<TokenStream>,
    /// For each, the type of that copy.
    pub types: Vec<TokenStream>,
    /// For each, a `let` that gives the body its parameter from `arguments`, the tuple of copies.
    pub bindings: Vec<syn::Stmt>,
}

/// The result that the body gives.
pub fn written_result(signature: &syn::Signature) -> Type {
    let mut result = match &signature.output {
        syn::ReturnType::Default => parse_quote!(()),
        syn::ReturnType::Type(_, written) => (**written).clone(),
    };
    Outliving.visit_type_mut(&mut result);
    result
}

/// Turns the user's signature into that of the function which makes the program.
pub fn rewrite(
    signature: &mut syn::Signature,
    root: &TokenStream,
    mistakes: &mut Mistakes,
) -> Arguments {
    let qualifiers = [
        signature.asyncness.take().map(|token| (token.span, "async")),
        signature.constness.take().map(|token| (token.span, "const")),
    ];
    for (span, word) in qualifiers.into_iter().flatten() {
        mistakes.at_span(span, format!("a model cannot be `{word}`"));
    }
    let mut public = written_result(signature);
    Fractions(root).visit_type_mut(&mut public);
    signature.output = parse_quote!(-> #root::Program<#public>);

    // Each goes beside the user's own bounds, since clippy warns of bounds in two places.
    let shared = quote!(::core::marker::Send + ::core::marker::Sync + 'static);
    let mut unbounded = Vec::new();
    for parameter in signature.generics.type_params_mut() {
        if parameter.bounds.is_empty() {
            unbounded.push(parameter.ident.clone());
        } else {
            let more: syn::TypeParam = parse_quote!(T: #shared);
            parameter.bounds.extend(more.bounds);
        }
    }
    for name in unbounded {
        signature.generics.make_where_clause().predicates.push(parse_quote!(#name: #shared));
    }

    let mut arguments = Arguments { copies: Vec::new(), types: Vec::new(), bindings: Vec::new() };
    for (position, input) in signature.inputs.iter_mut().enumerate() {
        let (name, pattern, ty) = take_apart(input, position);
        arguments.add(&name, &pattern, &ty, mistakes);
    }
    arguments
}

/// Leaves a plain name in the signature, and gives it with the body's pattern and type.
fn take_apart(input: &mut FnArg, position: usize) -> (Ident, TokenStream, Type) {
    match input {
        FnArg::Receiver(receiver) => {
            let mutability = receiver.mutability.take_if(|_| receiver.reference.is_none());
            let name = Ident::from(receiver.self_token);
            let own = own_self(&name);
            (name, quote!(#mutability #own), (*receiver.ty).clone())
        }
        FnArg::Typed(typed) => {
            let pattern = typed.pat.to_token_stream();
            let name = match &*typed.pat {
                Pat::Ident(binding) => binding.ident.clone(),
                _ => format_ident!("argument_{position}", span = Span::mixed_site()),
            };
            *typed.pat = parse_quote!(#name);
            (name, pattern, (*typed.ty).clone())
        }
    }
}

impl Arguments {
    fn add(&mut self, name: &Ident, pattern: &TokenStream, ty: &Type, mistakes: &mut Mistakes) {
        let span = Span::mixed_site().located_at(ty.span());
        let position = syn::Index { index: self.copies.len() as u32, span };
        let mut bare = ty;
        while let Type::Group(syn::TypeGroup { elem, .. })
        | Type::Paren(syn::TypeParen { elem, .. }) = bare
        {
            bare = elem;
        }
        let (copy, value) = match bare {
            Type::Reference(reference)
                if reference.lifetime.as_ref().is_none_or(|own| own.ident != "static") =>
            {
                if let Some(keyword) = reference.mutability {
                    mistakes.at(
                        keyword,
                        "a model's arguments are copied at the call, so it cannot take `&mut`; \
                         take the value, and return what has changed",
                    );
                }
                let referent = &reference.elem;
                self.types.push(quote!(__pcfg::model::CopyOf<#referent>));
                let copy = quote_spanned!(span=> __pcfg::model::copy_of::<#referent>(#name));
                (
                    copy,
                    quote_spanned!(span=> __pcfg::model::lend::<#referent>(&arguments.#position)),
                )
            }
            _ => (
                name.to_token_stream(),
                quote_spanned!(span=> ::core::clone::Clone::clone(&arguments.#position)),
            ),
        };
        if self.types.len() == self.copies.len() {
            self.types.push(ty.to_token_stream());
        }
        self.copies.push(copy);
        self.bindings.push(syn::parse_quote_spanned!(span=> let #pattern = #value;));
    }
}

/// Whether a function seems to need no generic parameter, its own or its `impl`'s.
pub fn stands_alone(function: &syn::ItemFn) -> bool {
    fn may_be_generic(tokens: TokenStream) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Ident(name) => {
                let name = name.to_string();
                matches!(&*name, "self" | "Self" | "impl")
                    || (name.len() == 1 && name.starts_with(char::is_uppercase))
            }
            TokenTree::Group(group) => may_be_generic(group.stream()),
            TokenTree::Punct(_) | TokenTree::Literal(_) => false,
        })
    }
    function.sig.generics.params.is_empty() && !may_be_generic(function.to_token_stream())
}

/// A closure cannot declare `self`, so the body knows its receiver by another name.
fn own_self(token: &Ident) -> Ident {
    Ident::new("__self", token.span())
}

pub fn rename_self(tokens: TokenStream) -> TokenStream {
    let mut tokens = tokens.into_iter().peekable();
    let mut renamed = TokenStream::new();
    while let Some(token) = tokens.next() {
        let starts_path = matches!(tokens.peek(), Some(TokenTree::Punct(next)) if next.as_char() == ':' && next.spacing() == proc_macro2::Spacing::Joint);
        renamed.extend([match token {
            TokenTree::Ident(name) if name == "self" && !starts_path => own_self(&name).into(),
            TokenTree::Group(group) if has_self(group.stream()) => {
                let mut rebuilt = Group::new(group.delimiter(), rename_self(group.stream()));
                rebuilt.set_span(group.span());
                rebuilt.into()
            }
            other => other,
        }]);
    }
    renamed
}

fn has_self(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(name) => name == "self",
        TokenTree::Group(group) => has_self(group.stream()),
        TokenTree::Punct(_) | TokenTree::Literal(_) => false,
    })
}

/// A result outlives the call, so a lifetime that is left out is `'static`.
struct Outliving;

impl VisitMut for Outliving {
    fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
        reference.lifetime.get_or_insert_with(|| parse_quote!('static));
        visit_mut::visit_type_reference_mut(self, reference);
    }
}

/// Puts `BigRational` in the place of `f64`.
struct Fractions<'a>(&'a TokenStream);

impl VisitMut for Fractions<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::Path(path) if path.path.is_ident("f64") => {
                let root = self.0;
                *ty = parse_quote!(#root::BigRational);
            }
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}
