//! Patterns: as tests, as stores into variables, and as recipes for borrows.

use pcfg_ir::{BinaryOp, Expr, ExprId, Place, Plain, Stmt};
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::{Pat, parse_quote};

use super::Lowering;
use super::optional::{is_optional, within_some};
use super::piece::{Job, Writes};
use crate::model::lift::{Code, Use, lift, use_by};
use crate::model::scope::{
    Binding, BindingId, Home, RecipeId, binds, for_each_name, has_ref_mut, names_in,
};

/// What starts the block in which a pattern's names are visible.
#[derive(Default)]
pub struct Bindings {
    pub statements: Vec<Stmt>,
    /// For the typed copy.
    pub notes: Vec<syn::Stmt>,
}

/// What the IR can say of a value that is matched.
#[derive(Clone)]
pub enum Subject {
    Value(ExprId),
    /// A mutable borrow of this place.
    Borrow(Place),
    Pair(Box<[Subject; 2]>),
    /// An `Option` that a test has found to match, with what it holds if it is `Some`.
    Tested(ExprId),
}

impl Lowering<'_> {
    /// Variables for a pattern's names, which are not visible yet.
    pub(super) fn variables(
        &mut self,
        names: &[syn::PatIdent],
        notes: &mut Vec<syn::Stmt>,
    ) -> Vec<BindingId> {
        let declare = |name: &syn::PatIdent| {
            let (token, ident) = (self.token(), &name.ident);
            notes.push(parse_quote!(#token.note(&#ident);));
            self.variable(ident, name.mutability.is_some(), &token)
        };
        names.iter().map(declare).collect()
    }

    /// Stores the parts of a value that matches.
    pub(super) fn bind(
        &mut self,
        pattern: &Pat,
        value: Code,
        subject: Option<Subject>,
        job: Job,
    ) -> Vec<syn::Stmt> {
        let mut notes = Vec::new();
        let variables = self.variables(&names_in(pattern), &mut notes);
        let puts: Vec<_> = variables
            .iter()
            .map(|&variable| self.put(variable, &self.scope[variable].name))
            .collect();
        let code = value.within(|value| match pattern {
            Pat::Type(_) => {
                quote!({ let #pattern = (#value) else { ::core::unreachable!() }; #(#puts)* })
            }
            _ => quote!(match #value { #pattern => { #(#puts)* } _ => ::core::unreachable!() }),
        });
        let mut parts = Vec::new();
        let is_plain =
            subject.is_some_and(|subject| self.parts(pattern, &subject, &mut parts).is_some());
        let values = parts.into_iter().map(|(_, part)| self.value_of(&part)).collect::<Vec<_>>();
        let assignments = variables.iter().map(|&variable| self.id(variable).into()).zip(values);
        let plain = is_plain.then(|| Plain::Assign(assignments.collect()));
        if !variables.is_empty() || job.writes == Writes::Kept {
            self.run(code, Job { outputs: variables.clone(), plain, ..job });
        }
        variables.into_iter().for_each(|variable| self.scope.show(variable));
        notes
    }

    /// The part of a subject that each name gets, in order.
    fn parts(
        &mut self,
        pattern: &Pat,
        subject: &Subject,
        found: &mut Vec<(syn::Ident, Subject)>,
    ) -> Option<()> {
        if let Subject::Tested(value) = *subject {
            return match pattern {
                Pat::Ident(name) if name.ident == "None" => Some(()),
                _ => self.parts(within_some(pattern)?, &Subject::Value(value), found),
            };
        }
        match pattern {
            Pat::Ident(name) if binds(name) && name.subpat.is_none() => {
                found.push((name.ident.clone(), subject.clone()))
            }
            Pat::Ident(_) | Pat::Or(_) | Pat::Rest(_) => return None,
            Pat::Reference(syn::PatReference { pat: inner, .. }) => {
                let value = Subject::Value(self.value_of(subject));
                self.parts(inner, &value, found)?;
            }
            Pat::Type(syn::PatType { pat: inner, .. })
            | Pat::Paren(syn::PatParen { pat: inner, .. }) => self.parts(inner, subject, found)?,
            Pat::Tuple(tuple) => {
                for (position, part) in tuple.elems.iter().enumerate() {
                    let own = self.subject_part(subject, position)?;
                    self.parts(part, &own, found)?;
                }
            }
            // What is left out must not be able to fault.
            Pat::Wild(_) | Pat::Lit(_) | Pat::Range(_) => match subject {
                Subject::Value(value) if !self.is_read(*value) => return None,
                Subject::Value(_) | Subject::Borrow(_) | Subject::Pair(_) | Subject::Tested(_) => {}
            },
            _ => return None,
        }
        Some(())
    }

    pub(super) fn is_read(&self, value: ExprId) -> bool {
        match self.tables.expressions[value.index()] {
            Expr::Field(whole, _) => self.is_read(whole),
            Expr::Var(_) | Expr::Int(_) | Expr::Bool(_) => true,
            _ => self.within_bounds.contains(&value),
        }
    }

    fn subject_part(&mut self, subject: &Subject, position: usize) -> Option<Subject> {
        match subject {
            Subject::Value(tuple) => Some(Subject::Value(self.part(*tuple, position))),
            Subject::Pair(pair) => pair.get(position).cloned(),
            Subject::Tested(_) => None,
            Subject::Borrow(whole) => {
                let mut place = whole.clone();
                place.path.push(pcfg_ir::Step::Field(position as i64));
                Some(Subject::Borrow(place))
            }
        }
    }

    fn value_of(&mut self, subject: &Subject) -> ExprId {
        match subject {
            Subject::Value(value) | Subject::Tested(value) => *value,
            Subject::Borrow(place) => self.read_place(place),
            Subject::Pair(pair) => {
                let parts = pair.iter().map(|part| self.value_of(part)).collect();
                self.add(Expr::Tuple(parts))
            }
        }
    }

    /// Makes a pattern's names stand for a `let` that each piece which uses them does again.
    pub(super) fn bind_by_recipe(&mut self, pattern: &Pat, value: Code, subject: Option<Subject>) {
        let mut parts = Vec::new();
        if subject.is_none_or(|subject| self.parts(pattern, &subject, &mut parts).is_none()) {
            parts.clear();
        }
        let (recipe, mut bindings) = (RecipeId::new(self.scope.recipes.len()), Vec::new());
        for name in names_in(pattern) {
            if name.mutability.is_some()
                && name.by_ref.is_none()
                && !matches!(pattern, Pat::Ident(_))
            {
                self.mistakes.at(&name, "beside a mutable borrow, a binding cannot be `mut`; copy it with a `let` of its own");
            }
            let place = match parts.iter().find(|(own, _)| *own == name.ident) {
                Some((_, Subject::Borrow(place))) => Some(place.clone()),
                Some((_, Subject::Value(value))) => self.variable_in_form(*value).map(Place::from),
                Some((_, Subject::Pair(_) | Subject::Tested(_))) | None => None,
            };
            let binding = self.scope.declare(Binding {
                name: name.ident.clone(),
                writable: true,
                home: Home::Recipe(recipe, place),
            });
            bindings.push((name.ident, binding));
        }
        let mut pattern = pattern.clone();
        for_each_name(&mut pattern, |name| {
            if let Some((_, binding)) = bindings.iter().find(|(own, _)| *own == name.ident) {
                name.ident = binding.in_piece(name.ident.span());
            }
        });
        // `let … else` does not take every expression, and a temporary must live on.
        let pattern = if let Pat::Or(_) = pattern { quote!((#pattern)) } else { quote!(#pattern) };
        self.scope.recipes.push(
            value.within(|value| quote!(let #pattern = (#value) else { ::core::unreachable!() };)),
        );
        bindings.into_iter().for_each(|(_, binding)| self.scope.show(binding));
    }

    fn variable_in_form(&self, value: ExprId) -> Option<pcfg_ir::VarId> {
        if let Expr::Var(variable) = self.tables.expressions[value.index()] {
            Some(variable)
        } else {
            None
        }
    }

    /// `if let`: gives whether it matches, and leaves the pattern's names visible.
    pub(super) fn test(
        &mut self,
        pattern: &mut Pat,
        subject: &mut syn::Expr,
    ) -> (ExprId, Bindings) {
        let (text, code) =
            (quote!(let #pattern = #subject), lift(subject, use_by(pattern), &self.scope));
        let borrows = self.is_borrow(subject) || has_ref_mut(pattern);
        if code.writes() && !borrows {
            return self.test_once(pattern, subject);
        }
        let (plain, form) = if borrows { (None, None) } else { self.plain_test(pattern, subject) };
        let view = self.token_of(quote!(bool));
        let matches = code
            .clone()
            .within(|subject| quote!(#view.pass(match #subject { #pattern => true, _ => false })));
        let condition = self.value_piece(matches, view, &text, plain);
        let mut notes = Vec::new();
        let statements = self.apart(|this| {
            if borrows {
                this.borrow(pattern, subject, Writes::Dropped);
            } else {
                let job = Job { writes: Writes::Dropped, ..Job::new(text, Vec::new(), None) };
                notes = this.bind(pattern, code, form, job);
            }
        });
        (condition, Bindings { statements, notes })
    }

    /// The forms of whether a subject matches, and of the subject.
    fn plain_test(
        &mut self,
        pattern: &Pat,
        subject: &mut syn::Expr,
    ) -> (Option<ExprId>, Option<Subject>) {
        if is_optional(subject) && within_some(pattern).is_some() {
            let optional = self.optional(subject);
            return optional.map(|own| (own.is_some, Subject::Tested(own.value))).unzip();
        }
        let form = self.inner_form(subject);
        (form.and_then(|form| self.matches(pattern, form)), form.map(Subject::Value))
    }

    /// `matches!(subject, pattern)`
    pub(super) fn matches_macro(&mut self, call: &mut syn::Macro) -> Option<ExprId> {
        let arguments = |input: ParseStream| {
            let subject: syn::Expr = input.parse()?;
            input.parse::<syn::Token![,]>()?;
            Ok((subject, Pat::parse_multi_with_leading_vert(input)?))
        };
        let (mut subject, pattern) = call.parse_body_with(arguments).ok()?;
        let form = self.form(&mut subject);
        call.tokens = quote!(#subject, #pattern);
        self.matches(&pattern, form?)
    }

    /// A subject that may write is evaluated once, into a variable.
    fn test_once(&mut self, pattern: &mut Pat, subject: &mut syn::Expr) -> (ExprId, Bindings) {
        let token = self.token();
        let held = self.temporary(&token);
        self.expr(subject, super::Destination::Into(held));
        super::pass(subject, &token);
        self.scope.show(held);
        let name = &self.scope[held].name;
        self.test(pattern, &mut parse_quote!(#name))
    }

    fn matches(&mut self, pattern: &Pat, subject: ExprId) -> Option<ExprId> {
        let mut compare = |op, bound: &syn::Expr| {
            let syn::Expr::Lit(literal) = bound else { return None };
            let bound = self.literal(&literal.lit)?;
            Some(self.add(Expr::Binary(op, subject, bound)))
        };
        let (op, tests): (_, Vec<_>) = match pattern {
            Pat::Lit(literal) => return compare(BinaryOp::Eq, &literal.clone().into()),
            Pat::Range(range) => {
                let below = if matches!(range.limits, syn::RangeLimits::Closed(_)) {
                    BinaryOp::Le
                } else {
                    BinaryOp::Lt
                };
                let ends = [(BinaryOp::Ge, &range.start), (below, &range.end)];
                (
                    BinaryOp::And,
                    ends.into_iter()
                        .filter_map(|(op, end)| Some(compare(op, end.as_ref()?)))
                        .collect::<Option<_>>()?,
                )
            }
            Pat::Ident(name) if binds(name) => match &name.subpat {
                Some((_, inner)) => return self.matches(inner, subject),
                None => (BinaryOp::And, Vec::new()),
            },
            Pat::Wild(_) => (BinaryOp::And, Vec::new()),
            Pat::Reference(syn::PatReference { pat: inner, .. })
            | Pat::Paren(syn::PatParen { pat: inner, .. }) => return self.matches(inner, subject),
            Pat::Or(cases) if cases.cases.len() <= MAX_CASES => (
                BinaryOp::Or,
                cases
                    .cases
                    .iter()
                    .map(|case| self.matches(case, subject))
                    .collect::<Option<_>>()?,
            ),
            Pat::Tuple(tuple) if tuple.elems.len() <= MAX_CASES => {
                let test = |(position, part)| {
                    let own = self.add(Expr::Field(subject, position as i64));
                    self.matches(part, own)
                };
                (BinaryOp::And, tuple.elems.iter().enumerate().map(test).collect::<Option<_>>()?)
            }
            _ => return None,
        };
        match tests.into_iter().reduce(|a, b| self.add(Expr::Binary(op, a, b))) {
            Some(test) => Some(test),
            // A subject that is not looked at may still fault.
            None => self.is_read(subject).then(|| self.add(Expr::Bool(true))),
        }
    }

    /// Binds a pattern to a mutable borrow that may live across a draw.
    pub(super) fn borrow(&mut self, pattern: &Pat, value: &mut syn::Expr, first: Writes) {
        if !self.is_stable(value) {
            self.mistakes.at(&*value, super::binding::UNSTABLE);
        }
        let (text, depth) = (value.to_token_stream(), self.scope.depth());
        let how = if has_ref_mut(pattern) { Use::Write } else { Use::Own };
        self.freeze_reads(&lift(value, how, &self.scope));
        let code = lift(value, how, &self.scope);
        let place = if matches!(crate::model::scope::bare(value), syn::Expr::MethodCall(_)) {
            None
        } else {
            self.place(value)
        };
        if first == Writes::Kept {
            // Taking the borrow may fault, or insert an entry.
            let plain = place
                .clone()
                .map(|place| Plain::Assign(vec![(place.clone(), self.read_place(&place))]));
            self.run(
                code.clone().within(|value| quote!(let _ = #value;)),
                Job::new(text, Vec::new(), plain),
            );
        }
        self.scope.leave(depth);
        self.bind_by_recipe(pattern, code, place.map(Subject::Borrow));
    }

    /// Hides each `mut` variable that some code only reads behind a copy of its present value.
    pub(super) fn freeze_reads(&mut self, code: &Code) {
        for (&binding, &how) in &code.uses {
            let name = self.scope[binding].name.clone();
            if how != Use::Write
                && self.scope[binding].writable
                && self.scope.find(&name) == Some(binding)
            {
                let home = Home::Variable(self.snapshot(binding));
                let copy = self.scope.declare(Binding { name, writable: false, home });
                self.scope.show(copy);
            }
        }
    }
}

/// A longer list of alternatives is left to Rust.
const MAX_CASES: usize = 24;
