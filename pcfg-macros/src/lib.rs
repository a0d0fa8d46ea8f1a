//! The procedural macros behind `pcfg::prob!` and `pcfg::graph!`.
//!
//! This crate is internal and has no stable interface. Depend on `pcfg`.

mod constant;
mod derive;
mod emit;
mod expand;
mod guard;
mod hir;
mod hygiene;
mod lower;
mod mistakes;
#[allow(dead_code)]
mod model;
mod narrow;
mod reorder;
mod resolve;
mod shadow;
mod source;

use proc_macro::TokenStream;

/// Takes the path of the `pcfg` crate in brackets, then the body of a block.
#[proc_macro]
pub fn prob(input: TokenStream) -> TokenStream {
    expand::expand(input.into(), expand::Form::Block).into()
}

/// Takes the path of the `pcfg` crate in brackets, then a list of nodes.
#[proc_macro]
pub fn graph(input: TokenStream) -> TokenStream {
    expand::expand(input.into(), expand::Form::Graph).into()
}

/// Lets a type of your own be a program's result. It must also be `Clone`, `Ord` and `Debug`.
///
/// Tables list its values in its own order, under their `Debug` names.
#[proc_macro_derive(Outcome)]
pub fn derive_outcome(input: TokenStream) -> TokenStream {
    derive::outcome(input.into()).into()
}

/// Makes a function that draws and observes give a `Program` of its result.
#[proc_macro_attribute]
pub fn model(options: TokenStream, item: TokenStream) -> TokenStream {
    model::expand(options.into(), item.into()).into()
}
