//! `#[pcfg::model]`: the macro keeps control flow and draws, and leaves the rest to rustc.
//!
//! [`desugar`] brings the body into a small core of Rust. [`lower`] turns that into the IR, and
//! [`lift`]s what has no draw or jump into pieces. [`emit`] writes them beside the body itself.

mod desugar;
mod effects;
mod emit;
mod lift;
mod lower;
mod prepare;
mod scope;
mod signature;
mod written;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::visit_mut::VisitMut;

use crate::guard;
use crate::mistakes::Mistakes;
use effects::Drawing;
use prepare::{EarlyErrors, Runnable};

pub fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    // A model may carry any attribute, so only the guard's limits apply.
    if let Err(too_deep) = guard::check(&item, &mut Mistakes::default()) {
        return too_deep.into_compile_error();
    }
    let parsed = crate_path.parse2(options).and_then(|root| Ok((root, function(item.clone())?)));
    match parsed {
        Ok((root, function)) => {
            expand_function(&root, function).unwrap_or_else(syn::Error::into_compile_error)
        }
        // The item stays, so that an editor can still complete what is being typed.
        Err(error) => [error.into_compile_error(), item].into_iter().collect(),
    }
}

fn function(item: TokenStream) -> syn::Result<syn::ItemFn> {
    match syn::parse2(item)? {
        syn::Item::Fn(function) => Ok(function),
        other => Err(syn::Error::new_spanned(other, "a model is a function with a body")),
    }
}

/// `crate = path`, for a crate that knows `pcfg` by another name.
fn crate_path(input: ParseStream) -> syn::Result<TokenStream> {
    if input.is_empty() {
        return Ok(quote!(::pcfg));
    }
    if !input.peek(syn::Token![crate]) {
        return Err(input.error("the only option of a model is `crate = path`"));
    }
    input.parse::<syn::Token![crate]>()?;
    input.parse::<syn::Token![=]>()?;
    Ok(input.parse::<syn::Path>()?.into_token_stream())
}

fn expand_function(root: &TokenStream, mut function: syn::ItemFn) -> syn::Result<TokenStream> {
    let mut mistakes = Mistakes::default();
    let result = signature::written_result(&function.sig);
    let stands_alone = signature::stands_alone(&function);
    let has_self = function.sig.receiver().is_some();
    let arguments = signature::rewrite(&mut function.sig, root, &mut mistakes);

    let mut body = (*function.block).clone();
    let mut items = prepare::hoist_items(&mut body);
    if has_self {
        body = syn::parse2(signature::rename_self(body.into_token_stream()))?;
    }
    body.stmts.splice(..0, arguments.bindings);

    let drawing = Drawing::of(&items, &body);
    let (mut core, mut inlined) = (body.clone(), items.clone());
    EarlyErrors.visit_block_mut(&mut core);
    inlined.iter_mut().for_each(|item| EarlyErrors.visit_item_mut(item));
    let core = desugar::desugar(core, &inlined, &drawing, &quote!(__pcfg::model), &mut mistakes);
    let lowered =
        lower::lower(core, &result, &drawing, &written::Written::of(&items, &body), &mut mistakes);

    Runnable(&drawing).visit_block_mut(&mut body);
    items.iter_mut().for_each(|item| Runnable(&drawing).visit_item_mut(item));
    let parts = emit::Parts {
        root,
        items,
        copies: arguments.copies,
        types: stands_alone.then_some(arguments.types),
        result,
        body,
        lowered,
    };
    Ok(emit::emit(&function, parts, &mistakes))
}

#[cfg(test)]
mod tests;
