//! The node list of `graph!`.

use std::collections::HashMap;

use pcfg_ir::NodeId;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{LitInt, Token};

use super::{Resolver, bare};
use crate::hir::{Callee, GraphNode, Kind, Main, Role, Tree};
use crate::hygiene::Hygiene;
use crate::mistakes::Mistakes;

syn::custom_keyword!(skip);

struct Line {
    label: LitInt,
    text: TokenStream,
    form: Form,
}

enum Form {
    Skip(LitInt),
    Do(syn::Expr, LitInt),
    Branch(syn::Expr, LitInt, LitInt),
    Return(syn::Expr),
}

fn label(input: ParseStream) -> syn::Result<LitInt> {
    let label: LitInt =
        input.parse().map_err(|error| syn::Error::new(error.span(), "expected a node's number"))?;
    label.base10_parse::<u32>().map(|_| label)
}

fn successor(input: ParseStream) -> syn::Result<LitInt> {
    input.parse::<Token![=>]>().map_err(|error| {
        syn::Error::new(error.span(), "expected `=>` and the number of the next node")
    })?;
    label(input)
}

impl Parse for Line {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let own = label(input)?;
        input.parse::<Token![:]>()?;
        let (text, form) = if let Some(keyword) = input.parse::<Option<Token![if]>>()? {
            let (condition, yes) = (input.parse::<syn::Expr>()?, successor(input)?);
            input.parse::<Token![,]>().map_err(|error| {
                syn::Error::new(
                    error.span(),
                    "a branch has two successors: `if condition => yes, no;`",
                )
            })?;
            (quote!(#keyword #condition), Form::Branch(condition, yes, label(input)?))
        } else if let Some(keyword) = input.parse::<Option<Token![return]>>()? {
            let value: syn::Expr = input.parse()?;
            (quote!(#keyword #value), Form::Return(value))
        } else if input.peek(skip) && input.peek2(Token![=>]) {
            (input.parse::<skip>()?.into_token_stream(), Form::Skip(successor(input)?))
        } else {
            let action: syn::Expr = input.parse()?;
            (action.to_token_stream(), Form::Do(action, successor(input)?))
        };
        Ok(Self { label: own, text, form })
    }
}

pub fn graph(tokens: TokenStream, hygiene: Hygiene, mistakes: &mut Mistakes) -> syn::Result<Tree> {
    let lines = Punctuated::<Line, Token![;]>::parse_terminated.parse2(tokens)?;
    let number = |label: &LitInt| label.base10_parse::<u32>().unwrap_or_default();
    let mut resolver = Resolver::new(hygiene, mistakes);
    let mut ids = HashMap::new();
    for (position, line) in lines.iter().enumerate() {
        if ids.insert(number(&line.label), NodeId::new(position)).is_some() {
            resolver.mistakes.at(&line.label, format!("there is already a node {}", line.label));
        }
        if let Form::Do(action, _) = &line.form
            && let syn::Expr::Assign(assignment) = bare(action)
            && let syn::Expr::Path(path) = bare(&assignment.left)
            && let Some(name) =
                path.path.get_ident().filter(|name| resolver.names.find(name).is_none())
        {
            resolver.declare_local(name, true);
        }
    }
    let mut returns = lines.iter().filter(|line| matches!(line.form, Form::Return(_)));
    if returns.next().is_none() {
        resolver
            .mistakes
            .at_span(Span::call_site(), "a graph needs an End node: `number: return value;`");
    }
    for extra in returns {
        resolver.mistakes.at(
            &extra.text,
            "a graph has one End node; assign the result to a variable and go to the \
             other `return`",
        );
    }
    let node = |resolver: &mut Resolver, label: &LitInt| {
        ids.get(&number(label)).copied().unwrap_or_else(|| {
            resolver.mistakes.at(label, format!("there is no node {label}"));
            NodeId::default()
        })
    };
    let nodes = lines.iter().map(|line| {
        let role = match &line.form {
            Form::Skip(next) => Role::Skip(node(&mut resolver, next)),
            Form::Branch(condition, yes, no) => Role::Branch(
                resolver.plain(condition),
                node(&mut resolver, yes),
                node(&mut resolver, no),
            ),
            Form::Return(value) => Role::Return(resolver.plain(value)),
            Form::Do(action, next) => {
                let mut resolved = resolver.plain(bare(action));
                if !matches!(
                    resolved.kind,
                    Kind::Assign(..) | Kind::Call(Callee::Observe, ..) | Kind::Error(_)
                ) {
                    resolved = resolver.refuse(
                        action,
                        "a node is an assignment, `observe(...)`, `skip`, `if` or `return`",
                    );
                }
                Role::Do(resolved, node(&mut resolver, next))
            }
        };
        let mentions = std::mem::take(&mut resolver.mentions);
        GraphNode {
            number: number(&line.label),
            span: line.label.span(),
            site: resolver.site(&line.text),
            role,
            mentions,
        }
    });
    let main = Main::Graph(nodes.collect());
    resolver.order_items();
    Ok(Tree { declarations: resolver.declarations, main })
}
