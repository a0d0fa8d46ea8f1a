//! `#[derive(Outcome)]`. The runtime keeps the value whole, so only the type's name and generics matter.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, parse_quote};

pub fn outcome(input: TokenStream) -> TokenStream {
    syn::parse2(input).map_or_else(syn::Error::into_compile_error, implement)
}

fn implement(DeriveInput { ident, mut generics, .. }: DeriveInput) -> TokenStream {
    if !generics.params.is_empty() {
        generics.make_where_clause().predicates.push(parse_quote! {
            Self: ::core::clone::Clone + ::core::cmp::Ord + ::core::fmt::Debug
                + ::core::marker::Send + ::core::marker::Sync + 'static
        });
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let (model, ty) = (quote!(::pcfg::__private::model), quote!(#ident #arguments));
    quote! {
        #[automatically_derived]
        impl #parameters #model::Returned for #ty #bounds {
            fn into_data(self) -> #model::derived::Data {
                #model::derived::to_data(self)
            }
        }

        #[automatically_derived]
        impl #parameters #model::derived::Convert for #ty #bounds {
            fn from_data(__pcfg_data: &#model::derived::Data) -> Self {
                #model::derived::from_data(__pcfg_data)
            }

            fn to_data(&self) -> #model::derived::Data {
                #model::derived::to_data(<Self as ::core::clone::Clone>::clone(self))
            }
        }

        #[automatically_derived]
        impl #parameters #model::derived::Describe<Self> for #ty #bounds {
            fn wanted(&self) -> #model::derived::Wanted {
                #model::derived::Wanted::Exactly(#model::derived::Convert::to_data(self))
            }
        }

        #[automatically_derived]
        impl #parameters ::pcfg::Outcome for #ty #bounds {}
    }
}
