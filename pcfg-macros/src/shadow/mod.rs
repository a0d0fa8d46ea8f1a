//! A never-run copy of the program as ordinary Rust, with the user's spans.
//!
//! rustc checks its types, mutability, initialisation and exhaustiveness, warns of unused
//! variables, and infers the result's type. Editors find definitions and types in it.

mod expr;
mod pattern;

use pcfg_ir::{CaptureId, FunctionId, Graph, Visit};
use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use crate::hir::{
    Block, Declarations, Expr, GraphNode, Item, ItemId, ItemKind, Main, Role, Stmt, Tree, Type,
};
use crate::mistakes::Mistakes;

/// The statements and value of the copy. Nodes are written in the graph's order, in which a
/// variable is set before it is read.
pub fn shadow(tree: &Tree, graph: Option<&Graph>, mistakes: &Mistakes) -> TokenStream {
    let declarations = &tree.declarations;
    let mut shadow = Shadow {
        declarations,
        mistakes,
        defined: vec![false; declarations.items.len()],
        returns: None,
    };
    let mut out = TokenStream::new();
    for &id in &declarations.item_order {
        out.extend(shadow.item(id));
        shadow.defined[id.index()] = true;
    }
    out.extend(match &tree.main {
        Main::Block(_, block) => shadow.contents(block, None),
        Main::Graph(nodes) => shadow.nodes(nodes, graph.map_or(&[], |graph| &graph.order)),
    });
    out
}

/// A name of the expansion's own, which errors place at the user's tokens.
fn hidden(name: impl std::fmt::Display, span: Span) -> Ident {
    Ident::new(&name.to_string(), Span::mixed_site().located_at(span))
}

pub fn capture_name(capture: CaptureId, span: Span) -> Ident {
    hidden(format_args!("captured_{}", capture.0), span)
}

pub fn functions_name(span: Span) -> Ident {
    hidden("functions", span)
}

pub fn sampler_name(position: usize, span: Span) -> Ident {
    hidden(format_args!("sampler_{position}"), span)
}

/// The tuple of all that a sampler keeps.
pub fn kept_name(span: Span) -> Ident {
    hidden("kept", span)
}

/// What knows how one of those values is kept.
pub fn form_name(position: usize, span: Span) -> Ident {
    hidden(format_args!("form_{position}"), span)
}

pub fn passed_name(position: usize, span: Span) -> Ident {
    hidden(format_args!("passed_{position}"), span)
}

/// Where the functions split when they are paired into a balanced tree.
pub fn split(count: usize) -> usize {
    count / 2
}

fn group(delimiter: Delimiter, span: Span, inner: TokenStream) -> TokenStream {
    let mut group = Group::new(delimiter, inner);
    group.set_span(span);
    group.into_token_stream()
}

/// A call of one of the runtime's stand-ins.
fn helper(name: &str, span: Span, arguments: TokenStream) -> TokenStream {
    let name = Ident::new(name, span);
    quote_spanned!(span=> __pcfg::#name(#arguments))
}

struct Shadow<'a> {
    declarations: &'a Declarations,
    mistakes: &'a Mistakes,
    defined: Vec<bool>,
    /// The result type of the function being written.
    returns: Option<&'a Type>,
}

impl<'a> Shadow<'a> {
    /// Items are hoisted into one scope as variables, since a `fn` could not see the captures.
    fn item_name(&self, id: ItemId, span: Span) -> Ident {
        let name = format_ident!("{}_{}", self.declarations.items[id.index()].name, id.0);
        hidden(name, span)
    }

    fn item_use(&self, id: ItemId, span: Span) -> TokenStream {
        match self.declarations.items[id.index()].cyclic {
            Some(mistake) if !self.defined[id.index()] => {
                group(Delimiter::Parenthesis, span, self.mistakes.stand_in(mistake))
            }
            _ => self.item_name(id, span).into_token_stream(),
        }
    }

    fn host_function(&self, function: FunctionId, span: Span) -> TokenStream {
        let mut path = functions_name(span).into_token_stream();
        let (mut position, mut count) = (function.index(), self.declarations.functions.len());
        while count > 1 {
            let left = split(count);
            path.extend(if position < left {
                quote_spanned!(span=> .left)
            } else {
                quote_spanned!(span=> .right)
            });
            (position, count) =
                if position < left { (position, left) } else { (position - left, count - left) };
        }
        quote_spanned!(span=> (#path.function))
    }

    fn item(&mut self, id: ItemId) -> TokenStream {
        let Item { name, kind, .. } = &self.declarations.items[id.index()];
        let name = self.item_name(id, name.span());
        match kind {
            ItemKind::Unresolved => TokenStream::new(),
            ItemKind::Const(_, ty, value) => {
                let (value, ty) = (self.coerced(value, Some(ty)), self.ty(ty));
                quote!(let #name: #ty = #value;)
            }
            ItemKind::Function(function) => {
                let parameters: Vec<_> = function
                    .parameters
                    .iter()
                    .map(|(pattern, ty)| (self.pattern(pattern), self.ty(ty)))
                    .map(|(pattern, ty)| quote!(#pattern: #ty))
                    .collect();
                self.returns = Some(&function.result);
                let body = group(
                    Delimiter::Brace,
                    function.body.span,
                    self.contents(&function.body, self.returns),
                );
                self.returns = None;
                let (allowances, result) = (&function.allowances, self.ty(&function.result));
                quote_spanned!(name.span()=> #allowances let #name = |#(#parameters),*| -> #result #body;)
            }
        }
    }

    /// An array of known length may stand where one of the caller's length is expected.
    fn coerced(&self, value: &Expr, expected: Option<&Type>) -> TokenStream {
        if expected.is_some_and(Type::has_list) {
            helper("coerce", value.span, self.expr(value))
        } else {
            self.expr(value)
        }
    }

    fn ty(&self, ty: &Type) -> TokenStream {
        match ty {
            Type::Integer(span, _) => quote_spanned!(*span=> i64),
            Type::Primitive(name) => name.to_token_stream(),
            Type::Infer(span) => quote_spanned!(*span=> _),
            // As a type, an error would be `()`. As a length it silences what follows from it.
            Type::Error(mistake) => {
                let error = self.mistakes.stand_in(*mistake);
                quote!([(); { #error }])
            }
            Type::Tuple(span, parts) => {
                let parts = parts.iter().map(|part| self.ty(part));
                quote_spanned!(*span=> (#(#parts,)*))
            }
            Type::Array(span, element, length) => {
                let (element, length) = (self.ty(element), expr::length(*length, *span));
                quote_spanned!(*span=> [#element; #length])
            }
            Type::List(span, element) => {
                let element = self.ty(element);
                quote_spanned!(*span=> __pcfg::List<#element>)
            }
        }
    }

    fn block(&self, block: &Block) -> TokenStream {
        group(Delimiter::Brace, block.span, self.contents(block, None))
    }

    fn contents(&self, block: &Block, expected: Option<&Type>) -> TokenStream {
        let statements = block.statements.iter().map(|(_, statement)| match statement {
            Stmt::Expr(expr) => {
                let tokens = self.expr(expr);
                quote_spanned!(expr.span=> #tokens;)
            }
            Stmt::Let { allowances, span, pattern, annotation, value } => {
                let pattern = self.pattern(pattern);
                let value = value.iter().map(|value| self.coerced(value, annotation.as_ref()));
                let annotation = annotation.iter().map(|ty| self.ty(ty));
                quote_spanned!(*span=> #allowances let #pattern #(: #annotation)* #(= #value)*;)
            }
        });
        statements.chain(block.tail.iter().map(|(_, tail)| self.coerced(tail, expected))).collect()
    }

    fn nodes(&self, nodes: &[GraphNode], order: &[Visit]) -> TokenStream {
        let variables = self.declarations.locals.iter().map(|local| &local.name);
        let (mut steps, mut result) = (Vec::new(), TokenStream::new());
        for visit in order {
            let Visit::Node(id) = visit else { continue };
            match &nodes[id.index()].role {
                Role::Skip(_) => {}
                Role::Do(action, _) => steps.push(self.expr(action)),
                Role::Branch(condition, ..) => {
                    steps.push(helper("branch", condition.span, self.expr(condition)))
                }
                Role::Return(value) => result = self.expr(value),
            }
        }
        quote!(#[allow(unused_mut, unused_assignments, unused_variables)] { #(let mut #variables;)* #(#steps;)* #result })
    }
}
