//! The expansion: one `static` of data, and a few lines that bind what the caller provides.

use pcfg_ir::{CaptureId, Program};
use proc_macro2::{Literal, Span, TokenStream};
use quote::{quote, quote_spanned};

use crate::hir::{Main, Outside, Tree};
use crate::mistakes::Mistakes;
use crate::shadow;

/// Only the errors, in an expression that causes no others.
pub fn failure(mistakes: &Mistakes) -> TokenStream {
    let (all, stand_in) =
        (mistakes.statements(), mistakes.first().map(|first| mistakes.stand_in(first)));
    quote!({ #all (#stand_in) })
}

pub fn emit(
    root: &TokenStream,
    tree: &Tree,
    program: Option<&Program>,
    mistakes: &Mistakes,
) -> TokenStream {
    if program.is_none() && matches!(tree.main, Main::Graph(_)) {
        return failure(mistakes);
    }
    let own = Span::mixed_site();
    let declarations = &tree.declarations;
    let names: Vec<_> = declarations
        .captures
        .iter()
        .enumerate()
        .map(|(index, capture)| shadow::capture_name(CaptureId::new(index), capture.span))
        .collect();
    let captures = declarations.captures.iter().map(capture);
    let (functions, hosts) = (shadow::functions_name(own), function_tree(&declarations.functions));
    let copy = shadow::shadow(tree, program.map(|program| &program.graph), mistakes);
    let lints = quote_spanned! {own=>
        non_snake_case, unused_qualifications,
        clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
    };
    let value = match program {
        None => failure(mistakes),
        Some(program) => {
            let bytes = Literal::byte_string(&program.encode());
            let bind =
                (!names.is_empty()).then(|| quote_spanned!(own=> , [#(#names.into_datum()),*]));
            let constructor = if names.is_empty() { quote!(program) } else { quote!(program_with) };
            quote_spanned! {own=>
                static __PCFG_COMPILED: __pcfg::Compiled =
                    __pcfg::Compiled::new(::core::file!(), #bytes);
                #[allow(dead_code, #lints)]
                let program = __pcfg::#constructor(
                    &__PCFG_COMPILED, result, |lend| lend(const { &#hosts }) #bind
                );
                program
            }
        }
    };
    quote_spanned! {own=> {
        use #root::__private as __pcfg;
        #[allow(unused_variables, dead_code, #lints)]
        let (#functions, #(#names),*) = (const { &#hosts }, #(#captures),*);
        #[allow(
            unused_parens, unused_braces, unused_must_use, unused_results, path_statements,
            while_true, arithmetic_overflow, trivial_numeric_casts, overflowing_literals, #lints
        )]
        let result = __pcfg::result_of(&|| { #copy });
        { #value }
    }}
}

/// The lookalikes are there for rustc to suggest, should the name not exist.
fn capture(capture: &Outside) -> TokenStream {
    let Outside { tokens, span, lookalikes, .. } = capture;
    let call = quote_spanned!(*span=> __pcfg::capture(&#tokens));
    quote!({ #(let #lookalikes = __pcfg::Lookalike;)* #call })
}

fn function_tree(functions: &[Outside]) -> TokenStream {
    match functions {
        [] => quote!(()),
        [Outside { tokens, span, lookalikes, .. }] => {
            let call = quote_spanned!(*span=> __pcfg::host(#tokens));
            quote!({ #(fn #lookalikes() {})* #call })
        }
        _ => {
            let (left, right) = functions.split_at(shadow::split(functions.len()));
            let (left, right) = (function_tree(left), function_tree(right));
            quote!(__pcfg::Pair { left: #left, right: #right })
        }
    }
}
