//! The expansion of a model: its IR as data, its body as plain Rust, and its cells and pieces.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::lower::Lowered;
use crate::mistakes::Mistakes;

pub struct Parts<'a> {
    pub root: &'a TokenStream,
    pub items: Vec<syn::Item>,
    /// The arguments, as the program owns them.
    pub copies: Vec<TokenStream>,
    /// Their types, if the body can be a constant of its own.
    pub types: Option<Vec<TokenStream>>,
    pub result: syn::Type,
    /// What rustc checks and warns about, and what `simulate` runs.
    pub body: syn::Block,
    /// `None` after a mistake.
    pub lowered: Option<Lowered>,
}

pub fn emit(function: &syn::ItemFn, parts: Parts, mistakes: &Mistakes) -> TokenStream {
    let Parts { root, items, copies, types, result, body, lowered } = parts;
    let syn::ItemFn { attrs, vis, sig, .. } = function;
    let (outer, inner): (Vec<_>, Vec<_>) =
        attrs.iter().partition(|attribute| matches!(attribute.style, syn::AttrStyle::Outer));
    let must_use = (!outer.iter().any(|attribute| attribute.path().is_ident("must_use")))
        .then(|| quote!(#[must_use = "a model gives a program, which does nothing until it is asked or sampled"]));
    let lints = quiet();
    let (errors, own) = (mistakes.statements(), Span::mixed_site());
    let (bytes, open) = match &lowered {
        Some(lowered) => (lowered.program.encode(), open(lowered, &result)),
        None => (Vec::new(), quote!()),
    };
    let closure = quote_spanned!(own=> |#[allow(unused_variables)] arguments| -> #result #body);
    // rustc says nothing about values whose type depends on a constant that has an error. So a
    // mistake in such a body is reported once, and not again for each copy.
    let (run, gate) = match types {
        Some(types) => (
            quote_spanned!(own=> const __PCFG_BODY: fn(&(#(#types,)*)) -> #result = #closure; let run = |arguments: &_| __PCFG_BODY(arguments);),
            quote!(
                [(); {
                    let _body = __PCFG_BODY;
                    0
                }]
            ),
        ),
        None => (
            quote_spanned!(own=> let run = __pcfg::model::body(&arguments, #closure);),
            quote!([(); 0]),
        ),
    };
    let bytes = Literal::byte_string(&bytes);
    let program = quote_spanned!(own.located_at(result.span())=> __pcfg::model::program);
    quote_spanned! {own=>
        #(#outer)* #must_use #vis #sig {
            #(#inner)*
            #errors
            use #root::__private as __pcfg;
            #[allow(unused_imports, clippy::wildcard_imports)]
            use __pcfg::model::draws::*;
            #(#items)*
            static __PCFG_COMPILED: __pcfg::Compiled = __pcfg::Compiled::new(::core::file!(), #bytes);
            let arguments = (#(#copies,)*);
            #[allow(#lints)]
            let key = __pcfg::model::key!(arguments);
            #run
            #[allow(#lints)]
            let program = #program(&__PCFG_COMPILED, arguments, key, run, |arguments, serve: __pcfg::model::Serve<'_>| {
                use __pcfg::model::Gate as _;
                let __pcfg_gate = #gate;
                #open
            });
            program
        }
    }
}

/// The body has had its warnings, so its copies get none.
fn quiet() -> TokenStream {
    quote_spanned! {Span::mixed_site()=>
        unused, nonstandard_style, deprecated, irrefutable_let_patterns, unused_qualifications, unused_results,
        trivial_casts, trivial_numeric_casts, while_true, let_underscore_drop, noop_method_call,
        arithmetic_overflow, unconditional_panic, unused_comparisons, non_shorthand_field_patterns, for_loops_over_fallibles,
        clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
    }
}

fn open(lowered: &Lowered, result: &syn::Type) -> TokenStream {
    let Lowered { tokens, typed_copy, cells, views, pieces, .. } = lowered;
    let (names, cells): (Vec<_>, Vec<_>) = cells.iter().cloned().unzip();
    quote_spanned! {Span::mixed_site()=>
        #(#tokens)*
        // Code after `loop {}` is type-checked, but its borrows are not, so no token gets a lifetime.
        let _ = || -> #result { loop {} #typed_copy };
        #(let #names = #cells;)*
        serve.run(&[#(&#names),*], &[#(__pcfg::model::describe!(#views)),*], &[#(&|__pcfg_call: &mut __pcfg::model::Call<'_>| { #pieces }),*]);
    }
}
