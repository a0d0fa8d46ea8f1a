//! `let`. A value is stored. A mutable borrow or a closure cannot be, so it is either made anew in
//! each piece that uses it, or stays inside one piece with all its uses.

use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{Pat, parse_quote};

use super::assign::compound;

use super::optional::is_optional;
use super::pattern::Subject;
use super::piece::{Job, Writes};
use super::{Destination, Lowering};
use crate::model::effects::{borrows_mutably, holds_code, is_iterator, only_reads};
use crate::model::lift::{Use, lift, lift_statements, use_by};
use crate::model::scope::{Home, bare, bare_name, binds, has_ref_mut, names_in};

pub const UNSTABLE: &str = "this mutable borrow lives across a draw or a loop, and a model cannot tell that it would \
    find the same element again; keep the element's position or key, and index with that";

const MOVABLE: &str = "this mutable borrow lives across a draw, so it must stay on one place; remove the `mut` \
    before its name, or keep a position and index with that";

/// Methods that give the same place again, whatever has been written to that place.
const STABLE: [&str; 27] = [
    "get_mut",
    "first_mut",
    "last_mut",
    "front_mut",
    "back_mut",
    "as_mut",
    "as_mut_slice",
    "as_deref_mut",
    "iter_mut",
    "values_mut",
    "chunks_mut",
    "chunks_exact_mut",
    "split_at_mut",
    "entry",
    "or_insert",
    "or_insert_with",
    "or_default",
    "unwrap",
    "expect",
    "enumerate",
    "rev",
    "zip",
    "skip",
    "take",
    "step_by",
    "into_iter",
    "flatten",
];

impl Lowering<'_> {
    /// Whether an expression's value is a mutable borrow.
    pub(super) fn is_borrow(&self, expr: &syn::Expr) -> bool {
        let is_reborrow =
            self.scope.of_expr(expr).is_some_and(|binding| match self.scope[binding].home {
                Home::Recipe(recipe, _) => self.scope.recipes[recipe.index()].writes(),
                Home::Variable(_) | Home::Element(_) => false,
            });
        let picks_one = matches!(bare(expr), syn::Expr::If(choice) if super::control::tail(&choice.then_branch).is_some_and(borrows_mutably));
        is_reborrow || picks_one || borrows_mutably(expr)
    }

    /// Whether taking a borrow again gives the same place, and has no further effect.
    pub(super) fn is_stable(&self, expr: &syn::Expr) -> bool {
        let code = lift(expr, Use::Own, &self.scope);
        let only_reads = |expr: &syn::Expr| {
            let own = lift(expr, Use::Own, &self.scope);
            !own.writes()
                && own.uses.keys().all(|binding| code.uses.get(binding) != Some(&Use::Write))
        };
        match bare(expr) {
            syn::Expr::Path(_) => true,
            syn::Expr::Reference(syn::ExprReference { expr: inner, .. })
            | syn::Expr::Field(syn::ExprField { base: inner, .. })
            | syn::Expr::Unary(syn::ExprUnary { expr: inner, .. }) => self.is_stable(inner),
            syn::Expr::Index(element) => {
                self.is_stable(&element.expr)
                    && (only_reads(&element.index) || reads_only_lengths(&element.index, self))
            }
            syn::Expr::Tuple(tuple) => tuple.elems.iter().all(|part| self.is_stable(part)),
            syn::Expr::MethodCall(call) if STABLE.iter().any(|name| call.method == name) => {
                self.is_stable(&call.receiver)
                    && call.args.iter().all(|argument| {
                        only_reads(argument) || (call.method == "zip" && self.is_stable(argument))
                    })
            }
            syn::Expr::Call(call) if super::repeat::iterated(call).is_some() => {
                self.is_stable(&call.args[0])
            }
            syn::Expr::If(choice) => {
                let otherwise = choice
                    .else_branch
                    .as_ref()
                    .is_some_and(|(_, otherwise)| self.is_stable(otherwise));
                only_reads(&choice.cond)
                    && super::control::tail(&choice.then_branch)
                        .is_some_and(|own| self.is_stable(own))
                    && otherwise
            }
            syn::Expr::Block(own) => {
                super::control::tail(&own.block).is_some_and(|own| self.is_stable(own))
            }
            other => !lift(other, Use::Own, &self.scope).writes(),
        }
    }

    /// `later` has the rest of the block, and `copy` takes what stands for the `let` in the typed copy.
    pub(super) fn local(
        &mut self,
        local: &mut syn::Local,
        later: &[syn::Stmt],
        copy: &mut Vec<syn::Stmt>,
    ) {
        let pattern = &local.pat;
        let text = match &local.init {
            Some(syn::LocalInit { eq_token, expr, .. }) => {
                let keyword = local.let_token;
                quote!(#keyword #pattern #eq_token #expr)
            }
            None => local.to_token_stream(),
        };
        let notes = self.at(&text, |this| this.declare(local, later, text.clone()));
        copy.push(syn::Stmt::Local(local.clone()));
        copy.extend(notes);
    }

    fn declare(
        &mut self,
        local: &mut syn::Local,
        later: &[syn::Stmt],
        text: proc_macro2::TokenStream,
    ) -> Vec<syn::Stmt> {
        let (pattern, mut notes) = (&local.pat, Vec::new());
        let Some(syn::LocalInit { expr: value, .. }) = &mut local.init else {
            for variable in self.variables(&names_in(pattern), &mut notes) {
                self.scope.show(variable);
            }
            return notes;
        };
        let is_pure = self.drawing.is_pure(value);
        if holds_code(value) {
            self.closure(pattern, value);
        } else if is_pure
            && (self.is_borrow(value)
                || has_ref_mut(pattern)
                || self.hides_borrow(pattern, value, later))
        {
            if is_movable(pattern) {
                self.mistakes.at(pattern, MOVABLE);
            }
            self.borrow(pattern, value, Writes::Kept);
        } else if let Some(name) = single_name(pattern) {
            let variable = self.variables(std::slice::from_ref(name), &mut notes)[0];
            if is_iterator(value)
                && let Some(cell) = self.cells.last_mut()
            {
                // Iterators cannot be compared, and mostly reach each state in one way only.
                cell.changes = false;
            }
            self.expr(value, Destination::Into(variable));
            self.scope.show(variable);
        } else if self.is_one_piece(value, Destination::Into(Default::default())) {
            let code = lift(value, use_by(pattern), &self.scope);
            let subject = if code.writes() {
                None
            } else if is_optional(value) {
                self.optional(value).map(|optional| Subject::Tested(optional.value))
            } else {
                self.inner_form(value).map(Subject::Value)
            };
            notes = self.bind(pattern, code, subject, Job::new(text, Vec::new(), None));
        } else {
            let token = self.token();
            let held = self.temporary(&token);
            self.expr(value, Destination::Into(held));
            super::pass(value, &token);
            self.scope.show(held);
            let name = &self.scope[held].name;
            let (code, subject) = (
                lift(&parse_quote!(#name), Use::Own, &self.scope),
                Subject::Value(self.read(held)),
            );
            notes = self.bind(
                pattern,
                code,
                Some(subject),
                Job { writes: Writes::Dropped, ..Job::new(text, Vec::new(), None) },
            );
        }
        notes
    }

    /// A closure, or an iterator that holds one.
    fn closure(&mut self, pattern: &Pat, value: &syn::Expr) {
        let depth = self.scope.depth();
        let code = lift(value, Use::Own, &self.scope);
        let has_state = match bare(value) {
            syn::Expr::Closure(closure) => closure.capture.is_some() && code.writes(),
            _ => {
                code.writes() || single_name(pattern).is_some_and(|name| name.mutability.is_some())
            }
        };
        if has_state {
            self.mistakes.at(pattern, "this keeps state of its own across a draw or a loop, and a model cannot store a closure; keep that state in variables, or `collect` the items first");
        }
        self.freeze_reads(&code);
        let code = crate::model::lift::lift_value(value, &self.scope);
        self.scope.leave(depth);
        self.bind_by_recipe(pattern, code, None);
    }

    /// A binding that is not `mut`, and yet is written through, must be a mutable borrow.
    fn hides_borrow(&self, pattern: &Pat, value: &syn::Expr, later: &[syn::Stmt]) -> bool {
        let Some(name) = single_name(pattern).filter(|name| name.mutability.is_none()) else {
            return false;
        };
        lift(value, Use::Own, &self.scope).writes()
            && Sight::of(&name.ident, later).is_written_through
    }

    /// How many statements from a `let` on must, or had better, be one piece.
    pub(super) fn joined_length(&self, statements: &[syn::Stmt]) -> Option<usize> {
        let mut length = 0;
        let mut is_needed = false;
        for (position, statement) in statements.iter().enumerate() {
            if position >= length.max(1) {
                break;
            }
            if let syn::Stmt::Local(local) = statement
                && let Some(need) =
                    self.need_to_join(local, &statements[position + 1..], position > 0)
            {
                is_needed |= need == Need::Firm;
                let names = names_in(&local.pat);
                let mentions = |later: &syn::Stmt| {
                    names.iter().any(|name| {
                        Sight::of(&name.ident, std::slice::from_ref(later)).is_mentioned
                    })
                };
                length = length
                    .max(statements.iter().rposition(mentions).unwrap_or(0).max(position) + 1);
            }
        }
        let joined = &statements[..length];
        let is_possible =
            length > 0 && joined.iter().all(|statement| self.drawing.is_pure_statement(statement));
        (is_possible && (is_needed || !Sight::of(&parse_quote!(__), joined).needs_the_ir))
            .then_some(length)
    }

    fn need_to_join(
        &self,
        local: &syn::Local,
        later: &[syn::Stmt],
        is_within: bool,
    ) -> Option<Need> {
        let value = &local.init.as_ref()?.expr;
        let is_mut = single_name(&local.pat).is_some_and(|name| name.mutability.is_some());
        let borrows = self.is_borrow(value)
            || has_ref_mut(&local.pat)
            || self.hides_borrow(&local.pat, value, later);
        let has_state = holds_code(value)
            && (is_mut
                || (!matches!(bare(value), syn::Expr::Closure(_))
                    && lift(value, Use::Own, &self.scope).writes()));
        if (borrows && (is_within || is_movable(&local.pat) || !self.is_stable(value)))
            || has_state
            || (is_within && holds_code(value))
        {
            return Some(Need::Firm);
        }
        // A user's type need not be `Clone` if it is gone before the next draw.
        let constructs = match bare(value) {
            syn::Expr::Struct(_) => true,
            syn::Expr::Call(call) => {
                matches!(&*call.func, syn::Expr::Path(function) if function.path.segments.len() > 1 && !["__pcfg", "core", "Vec"].iter().any(|own| function.path.segments[0].ident == own))
            }
            _ => false,
        };
        (constructs && is_mut).then_some(Need::Mild)
    }

    /// Several statements as one piece. What they declare for `later` is stored.
    pub(super) fn joined(
        &mut self,
        statements: &[syn::Stmt],
        later: &[syn::Stmt],
        destination: Destination,
        copy: &mut Vec<syn::Stmt>,
    ) {
        let mut names: Vec<syn::PatIdent> = Vec::new();
        for statement in statements {
            let syn::Stmt::Local(local) = statement else { continue };
            for name in names_in(&local.pat)
                .into_iter()
                .filter(|name| Sight::of(&name.ident, later).is_mentioned)
            {
                names.retain(|earlier| earlier.ident != name.ident);
                names.push(name);
            }
        }
        let (mut lifted, mut outputs) = (statements.to_vec(), Vec::new());
        if let Some(syn::Stmt::Expr(last, semicolon)) = lifted.last_mut() {
            if let Destination::Into(variable) = destination {
                let cell = super::piece::cell_name(
                    self.cell(self.id(variable)),
                    proc_macro2::Span::call_site(),
                );
                *last = syn::parse_quote_spanned!(proc_macro2::Span::mixed_site()=> #cell.put(__pcfg_call, #last));
                outputs.push(variable);
            }
            semicolon.get_or_insert_default();
        }
        let (code, mut notes) = (lift_statements(&lifted, &self.scope), Vec::new());
        let variables = self.variables(&names, &mut notes);
        let puts: Vec<_> = variables
            .iter()
            .map(|&variable| self.put(variable, &self.scope[variable].name))
            .collect();
        let code = code.within(|work| quote!({ #work #(#puts)* }));
        outputs.extend(&variables);
        self.at(&statements[0], |this| this.run(code, Job::new(&statements[0], outputs, None)));
        variables.into_iter().for_each(|variable| self.scope.show(variable));
        copy.extend_from_slice(if notes.is_empty() { statements } else { &lifted });
        copy.extend(notes);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// Nothing else would compile.
    Firm,
    Mild,
}

fn single_name(pattern: &Pat) -> Option<&syn::PatIdent> {
    match pattern {
        Pat::Ident(name) if binds(name) && name.by_ref.is_none() && name.subpat.is_none() => {
            Some(name)
        }
        Pat::Type(typed) => single_name(&typed.pat),
        _ => None,
    }
}

/// Whether a borrow with this pattern can be pointed elsewhere, which taking it again would undo.
fn is_movable(pattern: &Pat) -> bool {
    single_name(pattern).is_some_and(|name| {
        name.mutability.is_some() && !name.ident.to_string().starts_with(super::TEMPORARY)
    })
}

/// An index such as `v.len() - 1`. A borrow of an element cannot change the length.
fn reads_only_lengths(index: &syn::Expr, lowering: &Lowering) -> bool {
    match bare(index) {
        syn::Expr::Binary(binary) => {
            reads_only_lengths(&binary.left, lowering)
                && reads_only_lengths(&binary.right, lowering)
        }
        syn::Expr::MethodCall(call) => {
            call.method == "len" && lowering.scope.of_expr(&call.receiver).is_some()
        }
        syn::Expr::Lit(_) | syn::Expr::Path(_) => true,
        _ => false,
    }
}

/// What some statements are seen to do with a name.
struct Sight<'n> {
    name: &'n syn::Ident,
    is_mentioned: bool,
    is_written_through: bool,
    /// They have what may be a counter, or arithmetic that must be exact.
    needs_the_ir: bool,
}

impl<'n> Sight<'n> {
    fn of(name: &'n syn::Ident, statements: &[syn::Stmt]) -> Self {
        let mut sight =
            Self { name, is_mentioned: false, is_written_through: false, needs_the_ir: false };
        statements.iter().for_each(|statement| sight.visit_stmt(statement));
        sight
    }

    fn is_within(&self, place: &syn::Expr) -> bool {
        match bare(place) {
            syn::Expr::Field(syn::ExprField { base: inner, .. })
            | syn::Expr::Index(syn::ExprIndex { expr: inner, .. })
            | syn::Expr::Unary(syn::ExprUnary { expr: inner, .. }) => {
                bare_name(inner) == Some(self.name) || self.is_within(inner)
            }
            _ => false,
        }
    }
}

impl Visit<'_> for Sight<'_> {
    fn visit_ident(&mut self, name: &syn::Ident) {
        self.is_mentioned |= name == self.name;
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let (text, name) = (call.tokens.to_string(), self.name.to_string());
        self.is_mentioned |= text
            .split(|sign: char| !sign.is_alphanumeric() && sign != '_')
            .any(|word| word == name);
    }

    fn visit_stmt(&mut self, statement: &syn::Stmt) {
        if let syn::Stmt::Expr(syn::Expr::MethodCall(call), Some(_)) = statement {
            let is_own =
                bare_name(&call.receiver) == Some(self.name) || self.is_within(&call.receiver);
            let takes = ["unwrap", "expect", "ok"].iter().any(|name| call.method == name);
            self.is_written_through |= is_own && !takes && !only_reads(&call.method.to_string());
        }
        visit::visit_stmt(self, statement);
    }

    fn visit_expr(&mut self, expr: &syn::Expr) {
        match expr {
            syn::Expr::Assign(assignment) => {
                self.is_written_through |= self.is_within(&assignment.left)
            }
            syn::Expr::Binary(binary) => {
                let assigns = compound(&binary.op).is_some();
                self.is_written_through |= assigns && self.is_within(&binary.left);
                self.needs_the_ir |= (assigns && bare_name(&binary.left).is_some())
                    || matches!(binary.op, syn::BinOp::Mul(_) | syn::BinOp::Div(_));
            }
            syn::Expr::If(choice) => {
                if let syn::Expr::Let(test) = bare(&choice.cond)
                    && bare_name(&test.expr) == Some(self.name)
                {
                    let parts =
                        names_in(&test.pat).into_iter().filter(|part| part.mutability.is_none());
                    self.is_written_through |= parts.into_iter().any(|part| {
                        Sight::of(&part.ident, &choice.then_branch.stmts).is_written_through
                    });
                }
            }
            syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Float(_), .. }) => {
                self.needs_the_ir = true
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}
