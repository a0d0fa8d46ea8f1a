//! The stages of an expansion, in order.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::format_ident;

use crate::hygiene::{self, Hygiene};
use crate::mistakes::Mistakes;
use crate::{emit, guard, lower, narrow, resolve, source};

#[derive(Clone, Copy)]
pub enum Form {
    Block,
    Graph,
}

impl Form {
    fn macro_name(self) -> Ident {
        match self {
            Self::Block => format_ident!("prob"),
            Self::Graph => format_ident!("graph"),
        }
    }
}

/// The input is `[root] body`. When [`hygiene::probe`] calls back, `{answers}` come first.
pub fn expand(input: TokenStream, form: Form) -> TokenStream {
    let mut tokens = input.into_iter().peekable();
    let mut next_group = |delimiter| match tokens.peek() {
        Some(TokenTree::Group(group)) if group.delimiter() == delimiter => {
            let contents = group.stream();
            tokens.next();
            Some(contents)
        }
        _ => None,
    };
    let answers = next_group(Delimiter::Brace);
    let root = next_group(Delimiter::Bracket).unwrap_or_default();
    let body: TokenStream = tokens.collect();
    let mut mistakes = Mistakes::default();
    let checked = guard::check(&body, &mut mistakes);
    if checked.is_ok()
        && answers.is_none()
        && let Some(probe) = hygiene::probe(&root, &form.macro_name(), &body)
    {
        return probe;
    }
    let hygiene = answers.map(Hygiene::from_answers).unwrap_or_default();
    let resolved = checked.and_then(|()| match form {
        Form::Block => resolve::block(source::bare_labels(body), hygiene, &mut mistakes),
        Form::Graph => resolve::graph(source::bare_labels(body), hygiene, &mut mistakes),
    });
    match resolved {
        Ok(mut tree) => {
            let corrections = narrow::corrections(&mut tree, &mut mistakes);
            let program = lower::lower(&tree, &corrections, &mut mistakes);
            emit::emit(&root, &tree, program.as_ref(), &mistakes)
        }
        Err(fatal) => {
            mistakes.add(fatal);
            emit::failure(&mistakes)
        }
    }
}

#[cfg(test)]
pub mod tests;
