//! `for`, as a counted loop. No iterator is stored: the loop keeps a position, and each round finds
//! its element again from the source as it was when the loop began.

use pcfg_ir::{
    Action, BinaryOp, CellUse, Expr, ExprId, Form, Integer, Place, Plain, Step, Stmt, UnaryOp,
};
use quote::{ToTokens, quote};

use super::control::{Construct, Landing};
use super::pattern::Subject;
use super::piece::{Job, Writes};
use super::{Destination, Lowering, pass};
use crate::model::lift::{Code, Use, lift, lift_statements};
use crate::model::scope::{BindingId, bare, bare_mut, binds};

/// Sources that may have no end, and so cannot be counted first.
const ENDLESS: [&str; 5] = ["cycle", "repeat", "repeat_with", "successors", "from_fn"];

/// A range, under adapters that a counter can follow.
struct Counted<'e> {
    range: &'e mut syn::ExprRange,
    backwards: bool,
    /// `enumerate` is outermost.
    numbered: bool,
}

/// What a loop needs for each round.
struct Round {
    test: ExprId,
    /// Before the body, and after it.
    before: Vec<Stmt>,
    after: Vec<Stmt>,
    notes: Vec<syn::Stmt>,
}

impl Lowering<'_> {
    /// Whether the IR can follow a source, if its types are plain.
    pub(super) fn is_simple_source(&self, source: &syn::Expr) -> bool {
        match bare(source) {
            syn::Expr::Range(_)
            | syn::Expr::Path(_)
            | syn::Expr::Array(_)
            | syn::Expr::Field(_)
            | syn::Expr::Index(_) => true,
            syn::Expr::Reference(borrow) => self.is_simple_source(&borrow.expr),
            syn::Expr::Call(call) => {
                iterated(call).is_some_and(|inner| self.is_simple_source(inner))
            }
            syn::Expr::MethodCall(call) => {
                [
                    "iter",
                    "iter_mut",
                    "into_iter",
                    "copied",
                    "cloned",
                    "rev",
                    "enumerate",
                    "zip",
                    "step_by",
                    "skip",
                    "take",
                    "windows",
                ]
                .iter()
                .any(|name| call.method == name)
                    && self.is_simple_source(&call.receiver)
            }
            _ => false,
        }
    }

    pub(super) fn for_loop(&mut self, own: &mut syn::ExprForLoop) {
        let (depth, site) = (self.scope.depth(), self.site);
        let (target, round_target) = (self.target(), self.target());
        let mut round = match counted(&mut own.expr) {
            Some(counted) => self.over_range(&own.pat, counted),
            None => self.over_elements(own),
        };
        let kind = Construct::Loop(Some(round_target));
        self.landings.push(Landing {
            kind,
            label: own.label.clone(),
            target,
            destination: Destination::Nowhere,
        });
        let body = self.apart(|this| this.block(&mut own.body, Destination::Nowhere));
        self.landings.pop();
        own.body.stmts.splice(..0, round.notes);
        round.before.push(Stmt::Block(round_target, body));
        round.before.extend(round.after);
        self.out.push(Stmt::While(site, target, round.test, round.before));
        self.scope.leave(depth);
    }

    fn step(&mut self, counter: BindingId, op: BinaryOp) -> Stmt {
        let (old, one) = (self.read(counter), self.add(Expr::Int(1)));
        let new = self.add(Expr::Binary(op, old, one));
        Stmt::Do(self.site, Action::Assign(self.id(counter).into(), new))
    }

    /// A counter of rounds, from 0.
    fn position(&mut self) -> BindingId {
        let token = self.token_of(quote!(usize));
        let (position, zero) = (self.plain_temporary(&token), self.add(Expr::Int(0)));
        self.emit(Action::Assign(self.id(position).into(), zero));
        position
    }

    fn over_range(
        &mut self,
        pattern: &syn::Pat,
        Counted { range, backwards, numbered }: Counted,
    ) -> Round {
        let (token, inclusive) =
            (self.token(), matches!(range.limits, syn::RangeLimits::Closed(_)));
        let own_name = match pattern {
            syn::Pat::Ident(name)
                if binds(name)
                    && name.mutability.is_none()
                    && name.by_ref.is_none()
                    && name.subpat.is_none()
                    && !numbered =>
            {
                Some(&name.ident)
            }
            _ => None,
        };
        let name = own_name.cloned().unwrap_or_else(|| self.fresh_name());
        let (counter, limit) = (self.variable(&name, false, &token), self.plain_temporary(&token));
        self.use_cell(counter, CellUse::Plain);
        let ends = if backwards { [limit, counter] } else { [counter, limit] };
        for (end, variable) in [&mut range.start, &mut range.end].into_iter().zip(ends) {
            if let Some(end) = end {
                self.expr(end, Destination::Into(variable));
                pass(end, &token);
            }
        }
        let comparison = match (backwards, inclusive) {
            (false, false) => BinaryOp::Lt,
            (false, true) => BinaryOp::Le,
            (true, false) => BinaryOp::Gt,
            (true, true) => BinaryOp::Ge,
        };
        let test = if range.end.is_some() {
            Expr::Binary(comparison, self.read(counter), self.read(limit))
        } else {
            Expr::Bool(true)
        };
        let mut round = Round {
            test: self.add(test),
            before: Vec::new(),
            after: Vec::new(),
            notes: Vec::new(),
        };
        let step = self.step(counter, if backwards { BinaryOp::Sub } else { BinaryOp::Add });
        if comparison == BinaryOp::Gt {
            round.before.push(step)
        } else {
            round.after.push(step)
        }
        if own_name.is_some() {
            self.scope.show(counter);
            return round;
        }
        let (mut code, mut subject) = (self.code_of(counter), Subject::Value(self.read(counter)));
        if numbered {
            let position = self.position();
            round.after.push(self.step(position, BinaryOp::Add));
            code.note(position, Use::Own);
            let name = position.in_piece(proc_macro2::Span::call_site());
            code = code.within(|value| quote!((#name, #value)));
            subject = Subject::Pair(Box::new([Subject::Value(self.read(position)), subject]));
        }
        let job = Job { writes: Writes::Dropped, ..Job::new(pattern, Vec::new(), None) };
        round
            .before
            .extend(self.apart(|this| round.notes = this.bind(pattern, code, Some(subject), job)));
        round
    }

    fn code_of(&self, variable: BindingId) -> Code {
        let mut code = Code {
            tokens: variable.in_piece(proc_macro2::Span::call_site()).into_token_stream(),
            ..Code::default()
        };
        code.note(variable, Use::Own);
        code
    }

    fn over_elements(&mut self, own: &mut syn::ExprForLoop) -> Round {
        let (text, depth) = (own.expr.to_token_stream(), self.scope.depth());
        let borrows = self.is_borrow(&own.expr);
        let mut source = lift(&own.expr, Use::Own, &self.scope);
        let mut snapshots = std::collections::BTreeMap::new();
        if borrows {
            if !self.is_stable(&own.expr) {
                self.mistakes.at(&own.expr, super::binding::UNSTABLE);
            }
            self.freeze_reads(&source);
            source = lift(&own.expr, Use::Own, &self.scope);
            if matches!(bare(&own.expr), syn::Expr::Reference(_) | syn::Expr::Path(_)) {
                source = source.within(|source| quote::quote_spanned!(syn::spanned::Spanned::span(&text)=> __pcfg::model::collection(#source)));
            }
        } else {
            let body = lift_statements(&own.body.stmts, &self.scope);
            for &binding in source.uses.keys() {
                if [&source, &body].iter().any(|code| code.uses.get(&binding) == Some(&Use::Write))
                {
                    snapshots.insert(binding, self.snapshot(binding));
                }
            }
        }
        let position = self.position();
        let at = self.read(position);
        self.snapshots = snapshots.clone();
        let (length, subject) =
            if source.writes() && !borrows { None } else { self.walk(&mut own.expr, at, borrows) }
                .unzip();
        self.snapshots.clear();
        self.scope.leave(depth);

        let name = position.in_piece(proc_macro2::Span::call_site());
        let mut element = source.clone().within(|source| quote!(::core::iter::Iterator::nth(&mut ::core::iter::IntoIterator::into_iter(#source), #name)));
        element.note(position, Use::Own);
        let test = if is_endless(&text) {
            self.snapshots = snapshots.clone();
            let view = self.token_of(quote!(bool));
            self.value_piece(
                element.clone().within(|element| quote!(#view.pass(#element.is_some()))),
                view,
                &text,
                None,
            )
        } else {
            let count = self.count(
                source,
                length,
                &text,
                if borrows { Writes::Dropped } else { Writes::Kept },
            );
            let count = self.read(count);
            self.add(Expr::Binary(BinaryOp::Lt, at, count))
        };
        let element = element.within(|element| quote!(#element.unwrap()));
        let mut round = Round {
            test,
            before: Vec::new(),
            after: vec![self.step(position, BinaryOp::Add)],
            notes: Vec::new(),
        };
        self.snapshots = snapshots;
        if borrows {
            self.bind_by_recipe(&own.pat, element, subject);
        } else {
            let job = Job { writes: Writes::Dropped, ..Job::new(text, Vec::new(), None) };
            round.before =
                self.apart(|this| round.notes = this.bind(&own.pat, element, subject, job));
        }
        self.snapshots.clear();
        round
    }

    /// Goes through the source once, which is when it has any effect of its own.
    fn count(
        &mut self,
        source: Code,
        length: Option<ExprId>,
        text: &proc_macro2::TokenStream,
        writes: Writes,
    ) -> BindingId {
        let token = self.token_of(quote!(usize));
        let count = self.plain_temporary(&token);
        let code = source.within(|source| self.put(count, quote!(__pcfg::model::count(#source))));
        let plain = length.map(|length| Plain::Assign(vec![(self.id(count).into(), length)]));
        self.run(code, Job { writes, ..Job::new(text, vec![count], plain) });
        count
    }

    /// A source's length, and its element at a position.
    fn walk(
        &mut self,
        source: &mut syn::Expr,
        at: ExprId,
        borrows: bool,
    ) -> Option<(ExprId, Subject)> {
        let is_mutable = borrows && self.is_borrow(source);
        let call = match bare_mut(source) {
            syn::Expr::Call(call) if iterated(call).is_some() => {
                return self.walk(&mut call.args[0], at, borrows);
            }
            syn::Expr::MethodCall(call) => call,
            array => return self.walk_array(array, at, is_mutable),
        };
        match (&*call.method.to_string(), call.args.len()) {
            ("iter", 0) => self.walk_array(&mut call.receiver, at, false),
            ("iter_mut", 0) => self.walk_array(&mut call.receiver, at, true),
            ("into_iter" | "copied" | "cloned", 0) => self.walk(&mut call.receiver, at, borrows),
            ("enumerate", 0) => {
                let (length, element) = self.walk(&mut call.receiver, at, borrows)?;
                Some((length, Subject::Pair(Box::new([Subject::Value(at), element]))))
            }
            ("zip", 1) => {
                let (first, second) = (
                    self.walk(&mut call.receiver, at, borrows)?,
                    self.walk(&mut call.args[0], at, borrows)?,
                );
                Some((
                    self.add(Expr::Binary(BinaryOp::Min, first.0, second.0)),
                    Subject::Pair(Box::new([first.1, second.1])),
                ))
            }
            ("take", 1) => {
                let (length, element) = self.walk(&mut call.receiver, at, borrows)?;
                let count = self.index_form(&mut call.args[0])?;
                Some((self.add(Expr::Binary(BinaryOp::Min, length, count)), element))
            }
            ("skip", 1) => {
                let count = self.index_form(&mut call.args[0])?;
                let later = self.add(Expr::Binary(BinaryOp::Add, at, count));
                let (length, element) = self.walk(&mut call.receiver, later, borrows)?;
                let left = Form::Saturating(BinaryOp::Sub, length, count);
                Some((self.add(Expr::Form(left)), element))
            }
            ("rev", 0) => {
                // The length is known only afterwards, so its place is held until then.
                let mirrored = self.add(Expr::Int(0));
                let (length, element) = self.walk(&mut call.receiver, mirrored, borrows)?;
                let (left, one) =
                    (self.add(Expr::Binary(BinaryOp::Sub, length, at)), self.add(Expr::Int(1)));
                self.tables.expressions[mirrored.index()] = Expr::Binary(BinaryOp::Sub, left, one);
                Some((length, element))
            }
            _ => None,
        }
    }

    fn walk_array(
        &mut self,
        array: &mut syn::Expr,
        at: ExprId,
        is_mutable: bool,
    ) -> Option<(ExprId, Subject)> {
        let (whole, element) = if is_mutable {
            let Place { variable, mut path } = self.place(array)?;
            let whole = self.read_place(&Place { variable, path: path.clone() });
            path.push(Step::Index(at));
            (whole, Subject::Borrow(Place { variable, path }))
        } else {
            let whole = self.form(array)?;
            let element = self.add(Expr::Index(whole, at));
            self.within_bounds.push(element);
            (whole, Subject::Value(element))
        };
        Some((self.add(Expr::Unary(UnaryOp::Len, whole)), element))
    }

    /// How many items a source gives.
    pub(super) fn length_of(&mut self, source: &mut syn::Expr) -> Option<ExprId> {
        let Some(Counted { range, .. }) = counted(source) else {
            let unused = self.add(Expr::Int(0));
            return Some(self.walk(source, unused, false)?.0);
        };
        let mut wide = |end: &mut syn::Expr| {
            let value = self.form(end)?;
            let is_literal = matches!(self.tables.expressions[value.index()], Expr::Int(_));
            Some(self.add(Expr::Form(if is_literal {
                Form::Typed(value, Integer::I64)
            } else {
                Form::Cast(value, Some(Integer::I64))
            })))
        };
        let (start, end) = (wide(range.start.as_mut()?)?, wide(range.end.as_mut()?)?);
        let extra = self.add(Expr::Int(matches!(range.limits, syn::RangeLimits::Closed(_)).into()));
        let (width, zero) =
            (self.add(Expr::Binary(BinaryOp::Sub, end, start)), self.add(Expr::Int(0)));
        let count = self.add(Expr::Binary(BinaryOp::Add, width, extra));
        let count = self.add(Expr::Binary(BinaryOp::Max, count, zero));
        Some(self.add(Expr::Form(Form::Cast(count, Some(Integer::USIZE)))))
    }
}

/// The argument of `IntoIterator::into_iter`.
pub fn iterated(call: &syn::ExprCall) -> Option<&syn::Expr> {
    let syn::Expr::Path(function) = &*call.func else { return None };
    let is_it = function.path.segments.last()?.ident == "into_iter" && call.args.len() == 1;
    call.args.first().filter(|_| is_it)
}

fn counted(source: &mut syn::Expr) -> Option<Counted<'_>> {
    match bare_mut(source) {
        syn::Expr::Range(range) if range.start.is_some() => {
            Some(Counted { range, backwards: false, numbered: false })
        }
        syn::Expr::Call(call) if iterated(call).is_some() => counted(&mut call.args[0]),
        syn::Expr::MethodCall(call) if call.args.is_empty() => {
            let inner = counted(&mut call.receiver).filter(|inner| !inner.numbered)?;
            match &*call.method.to_string() {
                "into_iter" => Some(inner),
                "rev" => Some(Counted { backwards: !inner.backwards, ..inner }),
                "enumerate" => Some(Counted { numbered: true, ..inner }),
                _ => None,
            }
        }
        _ => None,
    }
}

fn is_endless(source: &proc_macro2::TokenStream) -> bool {
    let text = source.to_string().replace(' ', "");
    let has_open_range = text.contains("..)") && !text.contains("(..)");

    (has_open_range || ENDLESS.iter().any(|name| text.contains(&format!("{name}("))))
        && !text.contains(".take(")
        && !text.contains(".zip(")
}
