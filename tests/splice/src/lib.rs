//! Stands for somebody else's procedural macro, which writes part of a program.

mod models;

use proc_macro::{Group, Span, TokenStream, TokenTree};

/// Gives back its input, with the tokens in `call_site(..)` and `mixed_site(..)` written anew at
/// that span.
#[proc_macro]
pub fn splice(input: TokenStream) -> TokenStream {
    rewrite(input, None)
}

/// Random functions for `against_rust!`, as many as the input says. `PCFG_MODELS=first..end`, when
/// the test is compiled, gives others.
#[proc_macro]
pub fn random_models(input: TokenStream) -> TokenStream {
    let seeds = std::env::var("PCFG_MODELS").unwrap_or(format!("0..{input}"));
    let (first, end) = seeds.split_once("..").unwrap();
    let functions: String =
        (first.parse().unwrap()..end.parse().unwrap()).map(models::function).collect();
    format!("against_rust! {{ {functions} }}").parse().unwrap()
}

fn rewrite(input: TokenStream, span: Option<Span>) -> TokenStream {
    let mut output = TokenStream::new();
    let mut marker = None;
    for mut token in input {
        match &token {
            TokenTree::Ident(name) if name.to_string() == "call_site" => {
                marker = Some(Span::call_site());
            }
            TokenTree::Ident(name) if name.to_string() == "mixed_site" => {
                marker = Some(Span::mixed_site());
            }
            TokenTree::Group(group) if marker.is_some() => {
                output.extend(rewrite(group.stream(), marker.take()));
            }
            TokenTree::Group(group) => {
                let rewritten = Group::new(group.delimiter(), rewrite(group.stream(), span));
                output.extend([TokenTree::Group(rewritten)]);
            }
            TokenTree::Ident(_) | TokenTree::Punct(_) | TokenTree::Literal(_) => {
                token.set_span(span.unwrap_or(token.span()));
                output.extend([token]);
            }
        }
    }
    output
}
