//! The names that a model's body has declared, and where each one's value is to be found.

use pcfg_ir::{ExprId, Place, VarId};
use proc_macro2::{Ident, Span};
use quote::format_ident;
use syn::ext::IdentExt;
use syn::visit_mut::{self, VisitMut};

pub use super::effects::bare;
use super::lift::Code;
use crate::hygiene::SyntaxContext;

pcfg_ir::index_type! {
    pub BindingId;
    pub RecipeId;
}

pub struct Binding {
    pub name: Ident,
    /// Code that mentions it may change what it stands for.
    pub writable: bool,
    pub home: Home,
}

#[derive(Clone)]
pub enum Home {
    Variable(VarId),
    /// A borrow or a closure, which each piece makes anew. A borrow may be of a known place.
    Recipe(RecipeId, Option<Place>),
    /// The parameter of a closure that has become a plain form.
    Element(ExprId),
}

#[derive(Default)]
pub struct Scope {
    bindings: Vec<Binding>,
    visible: Vec<BindingId>,
    /// Each is a `let` that declares some bindings.
    pub recipes: Vec<Code>,
}

impl Scope {
    /// The binding is not visible yet.
    pub fn declare(&mut self, binding: Binding) -> BindingId {
        self.bindings.push(binding);
        BindingId::new(self.bindings.len() - 1)
    }

    pub fn show(&mut self, binding: BindingId) {
        self.visible.push(binding);
    }

    pub fn depth(&self) -> usize {
        self.visible.len()
    }

    pub fn leave(&mut self, depth: usize) {
        self.visible.truncate(depth);
    }

    /// Where a macro wrote some of the body, a name means the binding from its own expansion.
    pub fn find(&self, name: &Ident) -> Option<BindingId> {
        let spelling = name.unraw();
        let alike =
            || self.visible.iter().rev().copied().filter(|&id| self[id].name.unraw() == spelling);
        let first = alike().next()?;
        let context = SyntaxContext::of(name);
        Some(alike().find(|&id| SyntaxContext::of(&self[id].name) == context).unwrap_or(first))
    }

    pub fn of_expr(&self, expr: &syn::Expr) -> Option<BindingId> {
        self.find(bare_name(expr)?)
    }
}

impl std::ops::Index<BindingId> for Scope {
    type Output = Binding;

    fn index(&self, id: BindingId) -> &Binding {
        &self.bindings[id.index()]
    }
}

impl BindingId {
    const PREFIX: &str = "__pcfg_variable_";

    /// What a piece calls it. No two have one name, so code from different scopes can be joined.
    pub fn in_piece(self, at: Span) -> Ident {
        format_ident!("{}{}", Self::PREFIX, self.0, span = Span::mixed_site().located_at(at))
    }

    pub fn named(name: &Ident) -> Option<Self> {
        name.to_string().strip_prefix(Self::PREFIX)?.parse().ok().map(Self)
    }
}

pub fn bare_mut(expr: &mut syn::Expr) -> &mut syn::Expr {
    match expr {
        syn::Expr::Paren(syn::ExprParen { expr: inner, .. })
        | syn::Expr::Group(syn::ExprGroup { expr: inner, .. }) => bare_mut(inner),
        other => other,
    }
}

pub fn bare_name(expr: &syn::Expr) -> Option<&Ident> {
    match bare(expr) {
        syn::Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// A lone name with a capital is a constant or a variant.
pub fn binds(pattern: &syn::PatIdent) -> bool {
    let has_capital = pattern.ident.unraw().to_string().starts_with(char::is_uppercase);
    !has_capital
        || pattern.mutability.is_some()
        || pattern.by_ref.is_some()
        || pattern.subpat.is_some()
}

/// Visits each name that a pattern binds, once for each alternative.
pub fn for_each_name(pattern: &mut syn::Pat, visit: impl FnMut(&mut syn::PatIdent)) {
    struct Names<F>(F);

    impl<F: FnMut(&mut syn::PatIdent)> VisitMut for Names<F> {
        fn visit_pat_ident_mut(&mut self, pattern: &mut syn::PatIdent) {
            if binds(pattern) {
                (self.0)(pattern);
            }
            visit_mut::visit_pat_ident_mut(self, pattern);
        }

        // The name may change, and the field's must not.
        fn visit_field_pat_mut(&mut self, field: &mut syn::FieldPat) {
            field.colon_token.get_or_insert_default();
            self.visit_pat_mut(&mut field.pat);
        }

        fn visit_type_mut(&mut self, _: &mut syn::Type) {}
    }

    Names(visit).visit_pat_mut(pattern);
}

pub fn names_in(pattern: &syn::Pat) -> Vec<syn::PatIdent> {
    let mut names: Vec<syn::PatIdent> = Vec::new();
    for_each_name(&mut pattern.clone(), |name| {
        if names.iter().all(|known| known.ident != name.ident) {
            names.push(name.clone());
        }
    });
    names
}

pub fn has_ref_mut(pattern: &syn::Pat) -> bool {
    names_in(pattern).iter().any(|name| name.by_ref.is_some() && name.mutability.is_some())
}
