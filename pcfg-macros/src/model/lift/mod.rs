//! Lifts Rust out of a model's body: finds the variables that it uses and how, and renames them.
//!
//! No types are known here, so a use is taken to write wherever it could. A needless write only
//! stores an equal value. A use is taken as a loan only where it cannot move or write.

mod overflow;

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, parse_quote};

use super::effects::{listed, only_reads};
use super::prepare::{name_sample, within_macro};
use super::scope::{BindingId, Home, RecipeId, Scope, bare, bare_name, has_ref_mut, names_in};

/// Methods that lend, but that a user's own type may well give `&mut self`.
const LOOKUPS: [&str; 3] = ["get", "peek", "sample"];
/// Methods that do not write, but may take their receiver.
const TAKING: &str = "min max clamp copied cloned unwrap unwrap_or unwrap_or_default expect into into_iter \
    enumerate rev zip is_some_and is_none_or";

/// From the least demanding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Lend,
    Own,
    Write,
}

#[derive(Clone, Default)]
pub struct Code {
    pub tokens: TokenStream,
    /// Of the bindings that are variables.
    pub uses: BTreeMap<BindingId, Use>,
    /// The recipes that must come before it. Earlier ones do not depend on later ones.
    pub recipes: BTreeSet<RecipeId>,
    /// For each variable, the indices at which it is used, or `None` if it is used in another way.
    pub indices: BTreeMap<BindingId, Option<Vec<Expr>>>,
    /// It mentions a closure's parameter, which no piece can have.
    pub needs_element: bool,
}

impl Code {
    pub fn written(&self) -> impl Iterator<Item = BindingId> {
        self.uses.iter().filter(|(_, how)| **how == Use::Write).map(|(binding, _)| *binding)
    }

    pub fn writes(&self) -> bool {
        self.written().next().is_some()
    }

    /// The same uses, for code that is built around this.
    pub fn within(self, surround: impl FnOnce(TokenStream) -> TokenStream) -> Self {
        Self { tokens: surround(self.tokens), ..self }
    }

    pub fn note(&mut self, binding: BindingId, how: Use) {
        let known = self.uses.entry(binding).or_insert(how);
        *known = how.max(*known);
    }
}

pub fn lift(expr: &Expr, how: Use, scope: &Scope) -> Code {
    let (mut lifter, mut expr) = (Lifter::new(scope), expr.clone());
    lifter.place(&mut expr, how);
    Code { tokens: expr.into_token_stream(), ..lifter.code }
}

/// The value of a `let`, whose closure may have parameters that are not typed until it is called.
pub fn lift_value(expr: &Expr, scope: &Scope) -> Code {
    let (mut lifter, mut expr) = (Lifter::new(scope), expr.clone());
    lifter.checks = !is_untyped_closure(&expr);
    lifter.visit_expr_mut(&mut expr);
    Code { tokens: expr.into_token_stream(), ..lifter.code }
}

/// What the statements declare keeps its name.
pub fn lift_statements(statements: &[syn::Stmt], scope: &Scope) -> Code {
    let (mut lifter, mut statements) = (Lifter::new(scope), statements.to_vec());
    statements.iter_mut().for_each(|statement| lifter.visit_stmt_mut(statement));
    Code { tokens: quote!(#(#statements)*), ..lifter.code }
}

/// How matching a pattern uses what it is matched against.
pub fn use_by(pattern: &syn::Pat) -> Use {
    if has_ref_mut(pattern) { Use::Write } else { Use::Own }
}

struct Lifter<'a> {
    scope: &'a Scope,
    code: Code,
    /// The names that the code itself has declared.
    inner: Vec<Ident>,
    /// An argument of a macro may be a pattern, where a variable must stay a plain name.
    in_macro: bool,
    /// Whether operands are likely to have their types yet, which a check for overflow needs.
    checks: bool,
}

impl<'a> Lifter<'a> {
    fn new(scope: &'a Scope) -> Self {
        Self { scope, code: Code::default(), inner: Vec::new(), in_macro: false, checks: true }
    }

    fn outer(&self, name: &Ident) -> Option<BindingId> {
        if self.inner.contains(name) { None } else { self.scope.find(name) }
    }

    fn mention(&mut self, name: &mut Ident, how: Use, index: Option<&Expr>) {
        let Some(id) = self.outer(name) else { return };
        let how = match how {
            Use::Lend if self.in_macro => Use::Own,
            Use::Write if !self.scope[id].writable => Use::Own,
            Use::Lend | Use::Own | Use::Write => how,
        };
        match self.scope[id].home {
            Home::Variable(_) => {
                self.code.note(id, how);
                match (self.code.indices.entry(id).or_insert(Some(Vec::new())), index) {
                    (Some(known), Some(index)) => known.push(index.clone()),
                    (known, _) => *known = None,
                }
            }
            Home::Recipe(recipe, _) => self.follow(recipe, how),
            Home::Element(_) => self.code.needs_element = true,
        }
        *name = id.in_piece(name.span());
    }

    fn follow(&mut self, id: RecipeId, how: Use) {
        let recipe = &self.scope.recipes[id.index()];
        self.code.recipes.extend(recipe.recipes.iter().copied().chain([id]));
        for (&binding, &own) in &recipe.uses {
            // Only reading through a mutable borrow leaves its owner as it was.
            self.code
                .note(binding, if own == Use::Write && how == Use::Lend { Use::Own } else { own });
            self.code.indices.insert(binding, None);
        }
    }

    /// An expression that may be a place, whose variable is then used in this way.
    fn place(&mut self, expr: &mut Expr, how: Use) {
        match expr {
            Expr::Path(path) if path.qself.is_none() && path.path.get_ident().is_some() => {
                self.mention(&mut path.path.segments[0].ident, how, None);
            }
            Expr::Paren(syn::ExprParen { expr: inner, .. })
            | Expr::Group(syn::ExprGroup { expr: inner, .. })
            | Expr::Field(syn::ExprField { base: inner, .. })
            | Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr: inner, .. }) => {
                self.place(inner, how)
            }
            Expr::Index(element) => self.element(element, how),
            _ => self.value(expr),
        }
    }

    fn element(&mut self, element: &mut syn::ExprIndex, how: Use) {
        // Nothing can be moved out of an index.
        let how = if how == Use::Own { Use::Lend } else { how };
        let is_simple = matches!(bare(&element.index), Expr::Lit(_))
            || bare_name(&element.index).is_some_and(|name| self.outer(name).is_some());
        match &mut *element.expr {
            Expr::Path(path)
                if is_simple && path.qself.is_none() && path.path.get_ident().is_some() =>
            {
                self.mention(&mut path.path.segments[0].ident, how, Some(&element.index));
            }
            array => self.place(array, how),
        }
        self.visit_expr_mut(&mut element.index);
    }

    /// The left side of `=`, which may destructure.
    fn assignee(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Call(syn::ExprCall { args: elems, .. }) => {
                elems.iter_mut().for_each(|part| self.assignee(part));
            }
            Expr::Struct(literal) => {
                for field in &mut literal.fields {
                    field.colon_token.get_or_insert_default();
                    self.assignee(&mut field.expr);
                }
            }
            _ => self.place(expr, Use::Write),
        }
    }

    fn method(&mut self, call: &mut syn::ExprMethodCall) {
        let name = call.method.to_string();
        let mut root = bare(&call.receiver);
        while let Expr::Field(syn::ExprField { base: inner, .. })
        | Expr::Index(syn::ExprIndex { expr: inner, .. }) = root
        {
            root = bare(inner);
        }
        let binding = bare_name(root).and_then(|root| self.outer(root)).map(|id| &self.scope[id]);
        let writable = binding.is_some_and(|binding| binding.writable);
        // rustc would not object to a write through a borrow that is then not stored.
        let is_borrowed = binding.is_some_and(|binding| matches!(binding.home, Home::Recipe(..)));
        let how = match &*name {
            _ if !has_std_arguments(call) => Use::Write,
            name if is_borrowed && !listed("len is_empty iter clone abs pow powi", name) => {
                Use::Write
            }
            name if listed(TAKING, name) => Use::Own,
            name if only_reads(name) || (LOOKUPS.contains(&name) && !writable) => Use::Lend,
            _ => Use::Write,
        };
        self.place(&mut call.receiver, how);
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
        name_sample(call);
    }

    fn value(&mut self, expr: &mut Expr) {
        let depth = self.inner.len();
        match expr {
            Expr::Assign(assignment) => {
                self.visit_expr_mut(&mut assignment.right);
                self.assignee(&mut assignment.left);
            }
            Expr::Binary(binary) => {
                let [left, right] = overflow::uses_of_operands(&binary.op);
                self.place(&mut binary.left, left);
                self.place(&mut binary.right, right);
                if self.checks {
                    overflow::check(expr);
                }
                // A `let` in a condition is visible in the rest of its `if`.
                return;
            }
            Expr::Unary(unary) => {
                self.visit_expr_mut(&mut unary.expr);
                if self.checks {
                    overflow::check(expr);
                }
            }
            Expr::Reference(borrow) => {
                let how = if borrow.mutability.is_some() { Use::Write } else { Use::Lend };
                self.place(&mut borrow.expr, how);
            }
            Expr::MethodCall(call) => self.method(call),
            Expr::Call(call) => {
                self.place(&mut call.func, Use::Write);
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                if let Some(name) =
                    bare_name(&call.func).filter(|name| *name == "shuffle" || *name == "subset")
                {
                    // These merge equal items where the items can be compared.
                    let arguments = &call.args;
                    *expr = Expr::Verbatim(quote!(__pcfg::model::#name!(#arguments)));
                }
            }
            Expr::Let(test) => {
                self.place(&mut test.expr, use_by(&test.pat));
                return self.declare(&test.pat);
            }
            Expr::If(choice) => {
                self.visit_expr_mut(&mut choice.cond);
                self.visit_block_mut(&mut choice.then_branch);
                self.inner.truncate(depth);
                if let Some((_, otherwise)) = &mut choice.else_branch {
                    self.visit_expr_mut(otherwise);
                }
            }
            Expr::Match(choice) => {
                let how = choice.arms.iter().map(|arm| use_by(&arm.pat)).max();
                self.place(&mut choice.expr, how.unwrap_or(Use::Own));
                for arm in &mut choice.arms {
                    self.declare(&arm.pat);
                    visit_mut::visit_arm_mut(self, arm);
                    self.inner.truncate(depth);
                }
            }
            Expr::ForLoop(walk) => {
                self.visit_expr_mut(&mut walk.expr);
                self.declare(&walk.pat);
                self.visit_block_mut(&mut walk.body);
            }
            Expr::While(_) | Expr::Loop(_) => {
                visit_mut::visit_expr_mut(self, expr);
                if let Expr::While(syn::ExprWhile { body, .. })
                | Expr::Loop(syn::ExprLoop { body, .. }) = expr
                {
                    body.stmts.insert(0, parse_quote!(__pcfg::model::step();));
                }
            }
            Expr::Closure(closure) => {
                closure.inputs.iter().for_each(|input| self.declare(input));
                self.visit_expr_mut(&mut closure.body);
            }
            Expr::Macro(call) => {
                let captures = self.format_captures(&call.mac);
                self.visit_macro_mut(&mut call.mac);
                if !captures.is_empty() {
                    *expr = Expr::Verbatim(quote!(({ #(#captures)* #expr })));
                }
            }
            Expr::Repeat(array) => self.visit_expr_mut(&mut array.expr),
            Expr::Const(_) | Expr::Path(_) => {}
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        self.inner.truncate(depth);
    }

    fn declare(&mut self, pattern: &syn::Pat) {
        self.inner.extend(names_in(pattern).into_iter().map(|name| name.ident));
    }

    /// The tokens of a macro that are no expressions: any name in them may be a variable's.
    fn tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let mut after_dot = false;
        let rename = |token| {
            let is_member = std::mem::replace(
                &mut after_dot,
                matches!(&token, TokenTree::Punct(sign) if sign.as_char() == '.' && sign.spacing() == proc_macro2::Spacing::Alone),
            );
            match token {
                TokenTree::Ident(mut name) if !is_member => {
                    self.mention(&mut name, Use::Write, None);
                    TokenTree::Ident(name)
                }
                TokenTree::Group(group) => {
                    let mut rebuilt = Group::new(group.delimiter(), self.tokens(group.stream()));
                    rebuilt.set_span(group.span());
                    rebuilt.into()
                }
                other => other,
            }
        };
        tokens.into_iter().map(rename).collect()
    }

    /// Gives a `let` for each variable that a format string names, as in `"{count}"`.
    fn format_captures(&mut self, call: &syn::Macro) -> Vec<TokenStream> {
        let mut captures = Vec::new();
        for token in call.tokens.clone() {
            let TokenTree::Literal(text) = token else { continue };
            for field in
                text.to_string().split('{').skip(1).filter_map(|rest| rest.split('}').next())
            {
                for word in field.split([':', '.', '$', '>', '<', '^']) {
                    let Ok(mut name) = syn::parse_str::<Ident>(word) else { continue };
                    name.set_span(text.span());
                    let mut own = name.clone();
                    self.mention(&mut own, Use::Lend, None);
                    if own != name {
                        captures.push(quote!(let #name = &#own;));
                    }
                }
            }
        }
        captures
    }
}

impl VisitMut for Lifter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.place(expr, Use::Own);
    }

    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        if let syn::Stmt::Macro(call) = statement {
            let call = syn::ExprMacro { attrs: call.attrs.clone(), mac: call.mac.clone() };
            let semicolon =
                if let syn::Stmt::Macro(own) = statement { own.semi_token } else { None };
            *statement = syn::Stmt::Expr(call.into(), semicolon);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let outer = std::mem::replace(&mut self.in_macro, true);
        // The second argument of `matches!` is a pattern, in which `|` and `-` are no operators.
        let has_pattern = call.path.is_ident("matches");
        let checks = self.checks;
        self.checks &= !has_pattern;
        if !within_macro(call, |argument| self.macro_argument(argument)) {
            call.tokens = self.tokens(call.tokens.clone());
        }
        (self.in_macro, self.checks) = (outer, checks);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let depth = self.inner.len();
        visit_mut::visit_block_mut(self, block);
        self.inner.truncate(depth);
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        if let Some(init) = &mut local.init {
            let checks = self.checks;
            self.checks &= !is_untyped_closure(&init.expr);
            self.place(&mut init.expr, use_by(&local.pat));
            self.checks = checks;
            if let Some((_, otherwise)) = &mut init.diverge {
                self.visit_expr_mut(otherwise);
            }
        }
        self.declare(&local.pat);
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        field.colon_token.get_or_insert_default();
        self.visit_expr_mut(&mut field.expr);
    }

    fn visit_pat_mut(&mut self, _: &mut syn::Pat) {}
    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_generic_argument_mut(&mut self, _: &mut syn::GenericArgument) {}
}

impl Lifter<'_> {
    /// A macro may write to a bare argument, as `write!` does.
    fn macro_argument(&mut self, argument: &mut Expr) {
        match argument {
            Expr::Path(_) | Expr::Field(_) => self.place(argument, Use::Write),
            _ => self.visit_expr_mut(argument),
        }
    }
}

/// A user's own method of the same name may well write.
fn has_std_arguments(call: &syn::ExprMethodCall) -> bool {
    match (&*call.method.to_string(), call.args.first().map(bare)) {
        ("clamp", _) => call.args.len() == 2,
        ("contains", Some(item)) => matches!(item, Expr::Reference(_) | Expr::Lit(_)),
        ("expect", Some(message)) => {
            matches!(message, Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(_), .. }))
        }
        _ => true,
    }
}

/// Which side of `place += value` comes first depends on the types, and matters for such a place.
pub fn has_mutable_argument(place: &Expr) -> bool {
    place.to_token_stream().to_string().replace(' ', "").contains("&mut")
}

fn is_untyped_closure(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::Closure(closure) if closure.inputs.iter().any(|input| !matches!(input, syn::Pat::Type(_))))
}
