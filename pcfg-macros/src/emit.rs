//! The expansion: one `static` of data, and a few lines that bind what the caller provides.

use pcfg_ir::{CaptureId, Program};
use proc_macro2::{Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use crate::hir::{Main, Outside, Sampler, Tree};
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
    let sampler_names: Vec<_> =
        (0..declarations.samplers.len()).map(|index| shadow::sampler_name(index, own)).collect();
    let samplers = declarations.samplers.iter().zip(&sampler_names).map(|(each, name)| {
        let each = sampler(each);
        quote_spanned! {own=>
            #[allow(unused_imports, unused_variables, unused_parens, #lints)]
            let #name = #each;
        }
    });
    let finished = if sampler_names.is_empty() {
        quote_spanned!(own=> program)
    } else {
        quote_spanned!(own=> __pcfg::sampling(program, [#(#sampler_names.untyped()),*]))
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
                #finished
            }
        }
    };
    quote_spanned! {own=> {
        use #root::__private as __pcfg;
        #[allow(unused_variables, dead_code, #lints)]
        let (#functions, #(#names),*) = (const { &#hosts }, #(#captures),*);
        #(#samplers)*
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

fn sampler(Sampler { receiver, kept, passed, span, .. }: &Sampler) -> TokenStream {
    let own = Span::mixed_site().located_at(*span);
    let forms: Vec<_> = (0..kept.len()).map(|index| shadow::form_name(index, own)).collect();
    let values: Vec<_> =
        (0..kept.len()).map(|index| format_ident!("value_{index}", span = own)).collect();
    let passed = passed.iter().enumerate().map(|(index, &span)| shadow::passed_name(index, span));
    let all = shadow::kept_name(own);
    quote_spanned! {own=> {
        use __pcfg::model::draws::PcfgSample as _;
        use __pcfg::{KeepBorrowed as _, KeepOwned as _};
        #(
            let #values = &(#kept);
            let #forms = (&__pcfg::Keeping::of(#values)).pcfg_keep();
        )*
        let #all = (#(#forms.keep(#values),)*);
        let fingerprint = __pcfg::model::key!(#all);
        __pcfg::sampler(#all, fingerprint, move |#all, (#(#passed,)*)| (#receiver).__pcfg_sample())
    }}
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
