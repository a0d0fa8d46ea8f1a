//! Expressions other than calls and control flow.

use std::cmp::Ordering;

use pcfg_ir::{BinaryOp, Takes, UnaryOp};
use quote::ToTokens;
use syn::spanned::Spanned;

use super::types::type_name;
use super::{Resolver, Standing, bare};
use crate::constant::{Constant, Overflow};
use crate::hir::{Expr, Kind, Method, Operator};
use crate::narrow::Integer;

const OVERFLOW: &str = "this arithmetic overflows an `i64`";

/// An operator's meaning, and whether it also assigns.
fn meaning(token: &syn::BinOp) -> Option<(BinaryOp, bool)> {
    BinaryOp::with_sign(&token.to_token_stream().to_string())
}

/// The operator of an expression that continues a chain in this context.
fn link(binary: &syn::ExprBinary, standing: Standing) -> Option<Operator> {
    let (op, assigns) = meaning(&binary.op)?;
    let arithmetic = matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div);
    (!assigns && (standing == Standing::Plain || arithmetic))
        .then_some(Operator { token: binary.op, op })
}

/// Whether an expression passes the exact context on to its operands.
fn passes_on(expr: &syn::Expr) -> bool {
    match expr {
        syn::Expr::Binary(binary) => link(binary, Standing::Exact).is_some(),
        syn::Expr::Unary(unary) => !matches!(unary.op, syn::UnOp::Not(_)),
        syn::Expr::MethodCall(call) => {
            // `rem_euclid` would give another value on fractions.
            let method = Method::named(&call.method)
                .filter(|&method| method != Method::Binary(BinaryOp::RemEuclid));
            method.is_some_and(|method| matches!(method.takes(), Takes::Number | Takes::Exponent))
        }
        syn::Expr::Block(block) => block.label.is_none(),
        syn::Expr::Paren(_) | syn::Expr::Group(_) | syn::Expr::If(_) | syn::Expr::Match(_) => true,
        syn::Expr::Break(_) | syn::Expr::Continue(_) | syn::Expr::Return(_) => true,
        _ => false,
    }
}

impl Resolver<'_> {
    pub(super) fn plain(&mut self, expr: &syn::Expr) -> Expr {
        self.expr(expr, Standing::Plain)
    }

    fn boxed(&mut self, expr: &syn::Expr) -> Box<Expr> {
        Box::new(self.plain(expr))
    }

    pub(super) fn expr(&mut self, expr: &syn::Expr, standing: Standing) -> Expr {
        if standing == Standing::Exact && !passes_on(expr) {
            let number = self.boxed(expr);
            return Expr::new(number.span, Kind::Exact(number));
        }
        match expr {
            syn::Expr::Lit(literal) => self.literal(&literal.lit),
            syn::Expr::Path(path) => self.path(path),
            syn::Expr::Paren(paren) => Expr::new(
                paren.paren_token.span.join(),
                Kind::Paren(Box::new(self.expr(&paren.expr, standing))),
            ),
            syn::Expr::Group(group) => Expr::new(
                group.group_token.span,
                Kind::Paren(Box::new(self.expr(&group.expr, standing))),
            ),
            syn::Expr::Reference(reference) if reference.mutability.is_none() => {
                self.plain(&reference.expr)
            }
            syn::Expr::Unary(unary) => self.unary(unary, standing),
            syn::Expr::Binary(binary) => self.binary(binary, standing),
            syn::Expr::Cast(cast) => self.cast(cast),
            syn::Expr::Tuple(tuple) => Expr::new(
                tuple.paren_token.span.join(),
                Kind::Tuple(tuple.elems.iter().map(|part| self.plain(part)).collect()),
            ),
            syn::Expr::Array(_) | syn::Expr::Repeat(_) => self.array(expr, Standing::Plain),
            syn::Expr::Field(field) => self.field(field),
            syn::Expr::Index(index) => self.index(index),
            syn::Expr::Assign(assign) => Expr::new(
                assign.eq_token.span,
                Kind::Assign(
                    Box::new(self.assignee(&assign.left)),
                    None,
                    self.boxed(&assign.right),
                ),
            ),
            syn::Expr::Call(call) => self.call(call),
            syn::Expr::MethodCall(call) => self.method(call, standing),
            syn::Expr::Macro(call) => self.refuse_macro(&call.mac),
            _ => self.control(expr, standing).unwrap_or_else(|| self.refuse_expr(expr)),
        }
    }

    /// An array whose elements, if it is written out, stand in the given context.
    pub(super) fn array(&mut self, expr: &syn::Expr, elements: Standing) -> Expr {
        match bare(expr) {
            syn::Expr::Reference(reference) if reference.mutability.is_none() => {
                self.array(&reference.expr, elements)
            }
            syn::Expr::Array(array) => Expr::new(
                array.bracket_token.span.join(),
                Kind::Array(
                    array.elems.iter().map(|element| self.expr(element, elements)).collect(),
                ),
            ),
            syn::Expr::Repeat(repeat) => {
                let (element, length) =
                    (self.expr(&repeat.expr, elements), self.length(&repeat.len));
                Expr::new(
                    repeat.bracket_token.span.join(),
                    Kind::Repeat(Box::new(element), Box::new(length)),
                )
            }
            _ => self.plain(expr),
        }
    }

    pub(super) fn length(&mut self, expr: &syn::Expr) -> Expr {
        const MAX_LENGTH: i64 = 1 << 20;
        let length = self.plain(expr);
        match length.int() {
            Some(..0) => self.refuse(expr, "an array's length cannot be negative"),
            Some(length) if length > MAX_LENGTH => {
                self.refuse(expr, format!("an array holds at most {MAX_LENGTH} elements"))
            }
            _ if self.is_fixed(&length) => length,
            _ => self.refuse(
                expr,
                "an array's length must be the same on every run: use literals, \
                 constants and captured values",
            ),
        }
    }

    fn unary(&mut self, unary: &syn::ExprUnary, standing: Standing) -> Expr {
        let span = unary.op.span();
        match (&unary.op, &*unary.expr) {
            (syn::UnOp::Neg(_), syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. }))
                if standing == Standing::Plain
                    && int.suffix() != "f64"
                    && int.base10_parse().ok() == Some(i64::MIN.unsigned_abs()) =>
            {
                Expr::new(span, Kind::Int(i64::MIN, Some(Integer::I64)))
            }
            (syn::UnOp::Neg(_), operand) => {
                let operand = self.expr(operand, standing);
                match operand.constant.map(Constant::negate).transpose() {
                    Ok(constant) => {
                        Expr { span, kind: Kind::Unary(UnaryOp::Neg, Box::new(operand)), constant }
                    }
                    Err(Overflow) => self.refuse(unary, OVERFLOW),
                }
            }
            (syn::UnOp::Not(_), operand) => {
                Expr::new(span, Kind::Unary(UnaryOp::Not, self.boxed(operand)))
            }
            // Everything is a value, so `&` and `*` change nothing.
            (_, operand) => self.expr(operand, standing),
        }
    }

    fn binary(&mut self, binary: &syn::ExprBinary, standing: Standing) -> Expr {
        let span = binary.op.span();
        let Some(operator) = link(binary, standing) else {
            let Some((op, _)) = meaning(&binary.op) else {
                return self.unsupported(binary.op, "this operator is not supported");
            };
            let (place, value) =
                (self.place(&binary.left), self.right_operand(op, &binary.right, standing));
            return Expr::new(
                span,
                Kind::Assign(
                    Box::new(place),
                    Some(Operator { token: binary.op, op }),
                    Box::new(value),
                ),
            );
        };
        let mut spine = vec![(operator, binary)];
        let mut first = &*binary.left;
        while let syn::Expr::Binary(inner) = first
            && let Some(operator) = link(inner, standing)
        {
            spine.push((operator, inner));
            first = &inner.left;
        }
        let first = self.expr(first, standing);
        let mut constant = first.constant;
        let mut rest = Vec::new();
        for (operator, binary) in spine.into_iter().rev() {
            let operand = self.right_operand(operator.op, &binary.right, standing);
            constant = match constant
                .zip(operand.constant)
                .map(|(left, right)| left.apply(operator.op, right))
            {
                Some(Err(Overflow)) => return self.refuse(binary, OVERFLOW),
                Some(Ok(constant)) => constant,
                None => None,
            };
            rest.push((operator, operand));
        }
        Expr { span, kind: Kind::Chain(Box::new(first), rest), constant }
    }

    pub(super) fn right_operand(
        &mut self,
        op: BinaryOp,
        expr: &syn::Expr,
        standing: Standing,
    ) -> Expr {
        let operand = self.expr(expr, standing);
        let divides = matches!(op, BinaryOp::Div | BinaryOp::Rem | BinaryOp::RemEuclid);
        if divides && operand.constant.is_some_and(|divisor| divisor.sign() == Ordering::Equal) {
            return self.refuse(expr, "this divides by zero");
        }
        if matches!(op, BinaryOp::Shl | BinaryOp::Shr)
            && operand.int().is_some_and(|places| !(0..64).contains(&places))
        {
            return self.refuse(expr, "an `i64` can be shifted by 0 to 63 places");
        }
        operand
    }

    fn cast(&mut self, cast: &syn::ExprCast) -> Expr {
        let (conversion, check) = match type_name(&cast.ty).map(ToString::to_string).as_deref() {
            Some("i64") => (UnaryOp::ToInt, None),
            Some("f64") => (UnaryOp::ToFraction, None),
            Some("usize") => (UnaryOp::ToInt, Some(Integer::USIZE)),
            Some("u32") => (UnaryOp::ToInt, Some(Integer::U32)),
            _ => {
                return self
                    .unsupported(&cast.ty, "this cast is not supported; use `as i64` or `as f64`");
            }
        };
        Expr::new(cast.ty.span(), Kind::Cast(self.boxed(&cast.expr), conversion, check))
    }

    /// An index or an exponent, where a cast changes no value.
    pub(super) fn count(&mut self, expr: &syn::Expr) -> Expr {
        let count = self.plain(bare(expr));
        match count.kind {
            Kind::Cast(inner, op, _) => Expr::new(count.span, Kind::Cast(inner, op, None)),
            _ => count,
        }
    }

    fn index(&mut self, index: &syn::ExprIndex) -> Expr {
        if let syn::Expr::Range(range) = bare(&index.index) {
            return self.unsupported(
                range,
                "slicing is not supported in a probabilistic program; loop over the indices",
            );
        }
        let (array, position) = (self.boxed(&index.expr), self.count(&index.index));
        if position.int().is_some_and(i64::is_negative) {
            return self.refuse(&index.index, "an index cannot be negative");
        }
        Expr::new(index.bracket_token.span.join(), Kind::Index(array, Box::new(position)))
    }

    fn field(&mut self, field: &syn::ExprField) -> Expr {
        let mut root = bare(&field.base);
        while let syn::Expr::Field(inner) = root {
            root = bare(&inner.base);
        }
        if matches!(root, syn::Expr::Path(path) if self.meaning(path).is_none()) {
            return self.capture(field.to_token_stream());
        }
        let base = self.boxed(&field.base);
        match &field.member {
            _ if matches!(base.kind, Kind::Error(_)) => *base,
            syn::Member::Unnamed(position) => {
                Expr::new(position.span, Kind::Field(base, position.index))
            }
            syn::Member::Named(name) => self.unsupported(
                name,
                "named fields are not supported on a program's values; use a tuple",
            ),
        }
    }

    /// The left side of `=`, which may destructure.
    fn assignee(&mut self, expr: &syn::Expr) -> Expr {
        match bare(expr) {
            syn::Expr::Infer(hole) => Expr::new(hole.underscore_token.span, Kind::Discard),
            syn::Expr::Tuple(tuple) => Expr::new(
                tuple.paren_token.span.join(),
                Kind::Tuple(tuple.elems.iter().map(|part| self.assignee(part)).collect()),
            ),
            syn::Expr::Array(array) => Expr::new(
                array.bracket_token.span.join(),
                Kind::Array(array.elems.iter().map(|part| self.assignee(part)).collect()),
            ),
            _ => self.place(expr),
        }
    }

    pub(super) fn place(&mut self, expr: &syn::Expr) -> Expr {
        if let syn::Expr::Unary(unary) = bare(expr) {
            return self
                .refuse(unary, "only a variable, or an element or field of one, can be assigned");
        }
        let place = self.plain(expr);
        let mut root = &place;
        while let Kind::Paren(inner) | Kind::Field(inner, _) | Kind::Index(inner, _) = &root.kind {
            root = inner;
        }
        match root.kind {
            Kind::Local(..) | Kind::Error(_) => place,
            Kind::Capture(capture) => {
                let name = &self.declarations.captures[capture.index()].text;
                let mistake = self.mistakes.at_span(
                    root.span,
                    format!(
                        "cannot assign to `{name}`, which the program does not declare; \
                     declare it first: `let mut {name} = ...;`"
                    ),
                );
                // The name may not exist outside either, and one error is enough.
                self.declarations.captures[capture.index()].tokens =
                    self.mistakes.stand_in(mistake);
                Expr::new(root.span, Kind::Error(mistake))
            }
            _ => {
                self.refuse(expr, "only a variable, or an element or field of one, can be assigned")
            }
        }
    }

    pub(super) fn refuse_macro(&mut self, call: &syn::Macro) -> Expr {
        let name =
            call.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default();
        let help = match &*name {
            "assert" | "assert_eq" | "assert_ne" | "debug_assert" => {
                "; `observe(condition)` keeps only the runs where a condition holds"
            }
            "panic" | "unreachable" | "todo" | "unimplemented" => {
                "; give this case a value, or let `_` match the last real one"
            }
            "print" | "println" | "eprintln" | "dbg" => {
                "; return the value and print its posterior"
            }
            "vec" => "; use an array",
            "matches" => "; use `match`",
            _ => "",
        };
        self.unsupported(
            &call.path,
            format!("the macro `{name}!` is not supported in a probabilistic program{help}"),
        )
    }

    fn refuse_expr(&mut self, expr: &syn::Expr) -> Expr {
        let (tokens, what, help): (&dyn ToTokens, _, _) = match expr {
            syn::Expr::Closure(closure) => (&closure.or1_token, "closures are", "; use a `fn`"),
            syn::Expr::Struct(literal) => (&literal.path, "structs are", "; use a tuple"),
            syn::Expr::Reference(reference) => {
                (&reference.mutability, "`&mut` is", "; return the new value")
            }
            syn::Expr::Let(test) => {
                (&test.let_token, "`if let` and `while let` are", "; use `match`")
            }
            syn::Expr::Try(attempt) => (&attempt.question_token, "`?` is", ""),
            syn::Expr::Unsafe(block) => (&block.unsafe_token, "`unsafe` is", ""),
            syn::Expr::Async(block) => (&block.async_token, "`async` is", ""),
            syn::Expr::Await(future) => (&future.await_token, "`await` is", ""),
            syn::Expr::Const(block) => {
                (&block.const_token, "`const` blocks are", "; use a `const` item")
            }
            syn::Expr::Range(range) => {
                (range, "a range as a value is", "; write it directly in `uniform(...)` or `for`")
            }
            _ => (expr, "this expression is", ""),
        };
        self.unsupported(tokens, format!("{what} not supported in a probabilistic program{help}"))
    }
}
