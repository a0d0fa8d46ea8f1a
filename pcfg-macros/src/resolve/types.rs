//! Type annotations.

use proc_macro2::Ident;

use super::Resolver;
use super::names::Meaning;
use crate::hir::{Kind, Type};
use crate::narrow::Integer;

/// Which integer types an annotation may name.
#[derive(Clone, Copy, PartialEq)]
enum Integers {
    OnlyI64,
    /// In a `const`, whose type [`crate::narrow`] follows.
    Any,
}

pub(super) fn type_name(ty: &syn::Type) -> Option<&Ident> {
    match ty {
        syn::Type::Path(path) if path.qself.is_none() => path.path.get_ident(),
        syn::Type::Group(group) => type_name(&group.elem),
        _ => None,
    }
}

impl Resolver<'_> {
    pub(super) fn annotation(&mut self, ty: &syn::Type) -> Type {
        self.resolve_type(ty, Integers::OnlyI64)
    }

    pub(super) fn constant_annotation(&mut self, ty: &syn::Type) -> Type {
        self.resolve_type(ty, Integers::Any)
    }

    fn resolve_type(&mut self, ty: &syn::Type, integers: Integers) -> Type {
        if let Some(name) = type_name(ty) {
            match &*name.to_string() {
                "bool" | "f64" => return Type::Primitive(name.clone()),
                "f32" => {
                    return Type::Error(self.mistakes.unsupported(
                        name,
                        "`f32` is not supported; use `f64`, which is an exact fraction here",
                    ));
                }
                _ => {}
            }
            if let Some(integer) = Integer::named(&name.to_string()) {
                if integer == Integer::I64 || integers == Integers::Any {
                    return Type::Integer(name.span(), integer);
                }
                return Type::Error(self.mistakes.unsupported(
                    name,
                    format!("`{name}` is not supported; use `i64`, which can also index an array"),
                ));
            }
            if let Some(Meaning::Refused(mistake)) = self.names.find(name) {
                return Type::Error(mistake);
            }
        }
        match ty {
            syn::Type::Paren(syn::TypeParen { elem, .. })
            | syn::Type::Group(syn::TypeGroup { elem, .. }) => self.resolve_type(elem, integers),
            syn::Type::Reference(reference) if reference.mutability.is_none() => {
                self.resolve_type(&reference.elem, integers)
            }
            syn::Type::Reference(reference) => Type::Error(self.mistakes.unsupported(
                reference.mutability,
                "`&mut` is not supported in a probabilistic program; return the new value",
            )),
            syn::Type::Infer(hole) => Type::Infer(hole.underscore_token.span),
            syn::Type::Tuple(tuple) => Type::Tuple(
                tuple.paren_token.span.join(),
                tuple.elems.iter().map(|part| self.resolve_type(part, integers)).collect(),
            ),
            syn::Type::Slice(slice) => Type::List(
                slice.bracket_token.span.join(),
                Box::new(self.resolve_type(&slice.elem, integers)),
            ),
            syn::Type::Array(array) => {
                let (span, element) = (
                    array.bracket_token.span.join(),
                    Box::new(self.resolve_type(&array.elem, integers)),
                );
                let length = self.length(&array.len);
                match (length.int(), length.kind) {
                    (_, Kind::Error(mistake)) => Type::Error(mistake),
                    (Some(length), _) => Type::Array(span, element, length),
                    (None, _) => Type::List(span, element),
                }
            }
            _ => Type::Error(self.mistakes.unsupported(
                ty,
                "this type is not supported in a probabilistic program; values are \
                 `i64`, `bool`, `f64`, and tuples and arrays of them",
            )),
        }
    }
}
