//! Scopes, and what a name means in them.

use std::collections::HashMap;

use pcfg_ir::{CaptureId, FunctionId};
use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::ext::IdentExt;

use super::Resolver;
use crate::hir::{Expr, ItemId, ItemKind, Kind, Local, LocalId, Outside};
use crate::hygiene::{Hygiene, SyntaxContext};
use crate::mistakes::{Reported, similar};
use crate::narrow::Integer;

/// How many of the latest declarations are searched for a name that the user may have meant.
const SUGGESTION_WINDOW: usize = 100;

#[derive(Clone, Copy)]
pub enum Meaning {
    /// A variable, and the item that declares it.
    Local(LocalId, Option<ItemId>),
    Const(ItemId),
    Function(ItemId),
    /// Declared by something that was refused.
    Refused(Reported),
}

struct Entry {
    ident: Ident,
    text: String,
    /// As in Rust, variables are hygienic and items are not.
    hygiene: Option<SyntaxContext>,
    meaning: Meaning,
}

#[derive(Default)]
pub struct Names {
    hygiene: Hygiene,
    entries: Vec<Entry>,
    by_text: HashMap<String, Vec<usize>>,
    captures: HashMap<Mention, CaptureId>,
    functions: HashMap<Mention, FunctionId>,
}

/// How something of the caller's is written. Equal mentions mean the same thing; others are
/// looked up one by one, by rustc.
type Mention = (String, Vec<SyntaxContext>);

/// Equal for two labels that rustc takes for the same.
pub type LabelKey = (String, SyntaxContext);

pub struct Scope(usize);

impl Names {
    pub fn new(hygiene: Hygiene) -> Self {
        Self { hygiene, ..Self::default() }
    }

    pub fn label_key(&self, label: &syn::Lifetime) -> LabelKey {
        (label.ident.unraw().to_string(), self.hygiene.of(&label.ident))
    }

    pub fn open(&self) -> Scope {
        Scope(self.entries.len())
    }

    pub fn close(&mut self, scope: Scope) {
        for entry in self.entries.drain(scope.0..) {
            self.by_text.get_mut(&entry.text).and_then(Vec::pop);
        }
    }

    pub fn declare(&mut self, ident: &Ident, meaning: Meaning) {
        let text = ident.unraw().to_string();
        let hygiene = matches!(meaning, Meaning::Local(..)).then(|| self.hygiene.of(ident));
        self.by_text.entry(text.clone()).or_default().push(self.entries.len());
        self.entries.push(Entry { ident: ident.clone(), text, hygiene, meaning });
    }

    fn position(&self, ident: &Ident) -> Option<usize> {
        let positions = self.by_text.get(&ident.unraw().to_string())?;
        let hygiene = self.hygiene.of(ident);
        positions
            .iter()
            .rev()
            .copied()
            .find(|&at| self.entries[at].hygiene.is_none_or(|own| own == hygiene))
    }

    pub fn find(&self, ident: &Ident) -> Option<Meaning> {
        Some(self.entries[self.position(ident)?].meaning)
    }

    pub fn find_since(&self, scope: &Scope, ident: &Ident) -> Option<Meaning> {
        Some(self.entries[self.position(ident).filter(|&at| at >= scope.0)?].meaning)
    }

    fn lookalikes(&self, text: &str, wanted: fn(Meaning) -> bool) -> Vec<Ident> {
        let recent = self.entries.iter().rev().take(SUGGESTION_WINDOW);
        recent
            .filter(|entry| wanted(entry.meaning) && similar(text, &entry.text))
            .take(3)
            .map(|entry| entry.ident.clone())
            .collect()
    }
}

impl Resolver<'_> {
    pub(super) fn declare_local(&mut self, name: &Ident, mutable: bool) -> LocalId {
        let local = LocalId::new(self.declarations.locals.len());
        self.declarations.locals.push(Local { name: name.clone(), mutable, fixed: false });
        self.names.declare(name, Meaning::Local(local, self.item));
        local
    }

    pub(super) fn meaning(&self, path: &syn::ExprPath) -> Option<Meaning> {
        self.names.find(path.path.get_ident().filter(|_| path.qself.is_none())?)
    }

    pub(super) fn note_use(&mut self, item: ItemId, name: &Ident) {
        if let Some(user) = self.item {
            self.declarations.items[user.index()].uses.push((item, name.span()));
        }
    }

    pub(super) fn path(&mut self, path: &syn::ExprPath) -> Expr {
        let (Some(name), Some(meaning)) = (path.path.get_ident(), self.meaning(path)) else {
            return self.capture(path.to_token_stream());
        };
        match meaning {
            Meaning::Local(local, owner) if owner == self.item => {
                self.mentions.push((local, name.span()));
                Expr::new(name.span(), Kind::Local(local, name.clone()))
            }
            Meaning::Local(..) => self.refuse(
                name,
                format!(
                    "a `fn` or `const` cannot use the variable `{name}` from outside it; \
                 pass it as an argument, or make it a `const`"
                ),
            ),
            Meaning::Function(_) => self.refuse(
                name,
                format!("the function `{name}` is not a value; call it: `{name}(...)`"),
            ),
            Meaning::Refused(mistake) => Expr::new(name.span(), Kind::Error(mistake)),
            Meaning::Const(item) => {
                self.note_use(item, name);
                let constant = match &self.declarations.items[item.index()].kind {
                    ItemKind::Const(_, _, value) => value.constant,
                    _ => None,
                };
                Expr { span: name.span(), kind: Kind::Const(item), constant }
            }
        }
    }

    pub(super) fn capture(&mut self, tokens: TokenStream) -> Expr {
        let (span, text) = (syn::spanned::Spanned::span(&tokens), spelling(&tokens));
        match &*text {
            "i64::MIN" => return Expr::new(span, Kind::Int(i64::MIN, Some(Integer::I64))),
            "i64::MAX" => return Expr::new(span, Kind::Int(i64::MAX, Some(Integer::I64))),
            _ => {}
        }
        let next = CaptureId::new(self.declarations.captures.len());
        let mention = (text.clone(), SyntaxContext::of_each(&tokens));
        let capture = *self.names.captures.entry(mention).or_insert(next);
        if capture == next {
            let lookalikes =
                self.names.lookalikes(&text, |meaning| matches!(meaning, Meaning::Local(..)));
            self.declarations.captures.push(Outside { tokens, text, span, lookalikes });
        }
        Expr::new(span, Kind::Capture(capture))
    }

    pub(super) fn host_function(&mut self, path: &syn::ExprPath, draws: &[&str]) -> FunctionId {
        let tokens = path.to_token_stream();
        let (span, text) = (syn::spanned::Spanned::span(&tokens), spelling(&tokens));
        let next = FunctionId::new(self.declarations.functions.len());
        let mention = (text.clone(), SyntaxContext::of_each(&tokens));
        let function = *self.names.functions.entry(mention).or_insert(next);
        if function == next {
            let mut lookalikes =
                self.names.lookalikes(&text, |meaning| matches!(meaning, Meaning::Function(_)));
            lookalikes.extend(
                draws.iter().filter(|draw| similar(&text, draw)).map(|draw| Ident::new(draw, span)),
            );
            lookalikes.truncate(1);
            self.declarations.functions.push(Outside { tokens, text, span, lookalikes });
        }
        function
    }
}

fn spelling(tokens: &TokenStream) -> String {
    tokens.to_string().split_whitespace().collect()
}
