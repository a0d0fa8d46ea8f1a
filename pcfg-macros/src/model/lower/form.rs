//! Plain forms: what an expression is in the IR, should its types turn out to be numbers and arrays.
//!
//! The runtime uses a form only if the type of every variable and operand in it is plain. Rust's
//! operators and the standard methods then have their usual meaning, since no user can change it.

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Integer, UnaryOp};
use quote::{ToTokens, quote};

use super::Lowering;
use super::optional::is_unwrapping;
use super::reduce::is_reduction;
use crate::hir::Method;
use crate::model::effects::{holds_code, macro_arguments};
use crate::model::lift::{Use, lift};
use crate::model::prepare::repeats;
use crate::model::scope::{Home, bare, bare_mut};
use crate::resolve::decimal_parts;

/// Evaluators recurse on expressions, so a deeper one is left to Rust.
const MAX_DEPTH: usize = 48;
/// Each operand that has a piece of its own is compiled once more.
const MAX_PIECE_DEPTH: usize = 3;

impl Lowering<'_> {
    /// An operand. Where Rust's types often leave the IR, it gets a piece of its own to fall back
    /// on, so that the form around it can still hold.
    pub(super) fn form(&mut self, expr: &mut syn::Expr) -> Option<ExprId> {
        let is_number = |side: &syn::Expr| {
            matches!(
                bare(side),
                syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(_) | syn::Lit::Float(_), .. })
            )
        };
        let may_leave = match bare(expr) {
            syn::Expr::Binary(binary) => {
                operator(&binary.op).is_some_and(BinaryOp::is_comparison)
                    && !is_number(&binary.left)
                    && !is_number(&binary.right)
            }
            syn::Expr::MethodCall(call) => Method::named(&call.method)
                .is_none_or(|method| method == Method::Unary(UnaryOp::Len)),
            syn::Expr::Index(_) | syn::Expr::Field(_) | syn::Expr::Cast(_) | syn::Expr::Call(_) => {
                true
            }
            _ => false,
        };
        if !may_leave && let Some(form) = self.inner_form(expr) {
            return Some(form);
        }
        self.piece_of(expr, may_leave)
    }

    pub(super) fn with_own_piece(&mut self, expr: &mut syn::Expr) -> Option<ExprId> {
        if matches!(bare(expr), syn::Expr::Binary(_) | syn::Expr::If(_) | syn::Expr::MethodCall(_))
        {
            self.piece_of(expr, true)
        } else {
            self.form(expr)
        }
    }

    fn piece_of(&mut self, expr: &mut syn::Expr, with_form: bool) -> Option<ExprId> {
        // An operand that is in the typed copy already cannot be lifted again, and a closure's type
        // would differ from copy to copy.
        if has_token(expr) || holds_code(expr) || matches!(bare(expr), syn::Expr::Range(_)) {
            return None;
        }
        let is_place = matches!(
            bare(expr),
            syn::Expr::Path(_)
                | syn::Expr::Field(_)
                | syn::Expr::Index(_)
                | syn::Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), .. })
        );
        let (text, code) = (
            expr.to_token_stream(),
            lift(expr, if is_place { Use::Lend } else { Use::Own }, &self.scope),
        );
        // A value piece cannot write. No plain form does, so where one holds nothing is written.
        if code.needs_element || code.writes() {
            return if with_form { self.inner_form(expr) } else { None };
        }
        self.piece_depth += 1;
        let plain = if with_form && self.piece_depth <= MAX_PIECE_DEPTH {
            self.inner_form(expr)
        } else {
            None
        };
        self.piece_depth -= 1;
        let view = self.token();
        let code = if is_place {
            *expr = syn::Expr::Verbatim(quote!((*#view.at(&#expr))));
            code.within(|place| quote!(#view.at(&#place)))
        } else {
            super::pass(expr, &view);
            code.within(|value| quote!(#view.pass(#value)))
        };
        Some(self.value_piece(code, view, text, plain))
    }

    /// `None` if the IR has no such operation.
    pub(super) fn inner_form(&mut self, expr: &mut syn::Expr) -> Option<ExprId> {
        if self.form_depth >= MAX_DEPTH {
            return None;
        }
        self.form_depth += 1;
        let form = self.operation(bare_mut(expr));
        self.form_depth -= 1;
        form
    }

    fn operation(&mut self, expr: &mut syn::Expr) -> Option<ExprId> {
        let form = match expr {
            syn::Expr::Lit(literal) => return self.literal(&literal.lit),
            syn::Expr::Path(_) => {
                let binding = self.scope.of_expr(expr)?;
                return match self.scope[binding].home.clone() {
                    Home::Variable(_) => Some(self.read(binding)),
                    Home::Recipe(_, place) => Some(self.read_place(&place?)),
                    Home::Element(value) => Some(value),
                };
            }
            syn::Expr::Reference(borrow) if borrow.mutability.is_none() => {
                return self.form(&mut borrow.expr);
            }
            syn::Expr::Unary(syn::ExprUnary { op, expr: operand, .. }) => match op {
                syn::UnOp::Neg(_) => Expr::Unary(UnaryOp::Neg, self.form(operand)?),
                syn::UnOp::Not(_) => Expr::Unary(UnaryOp::Not, self.form(operand)?),
                _ => return self.form(operand),
            },
            syn::Expr::Binary(binary) => Expr::Binary(
                operator(&binary.op)?,
                self.form(&mut binary.left)?,
                self.form(&mut binary.right)?,
            ),
            syn::Expr::Cast(cast) => {
                let target = number_type(&cast.ty.to_token_stream().to_string())?;
                Expr::Form(Form::Cast(self.form(&mut cast.expr)?, target))
            }
            syn::Expr::Tuple(tuple) => Expr::Tuple(self.forms(&mut tuple.elems)?),
            syn::Expr::Array(array) => Expr::Array(self.forms(&mut array.elems)?),
            syn::Expr::Repeat(array) => {
                // A length is a constant, and so cannot pass through a token.
                let view = self.token_of(quote!(usize));
                let code = lift(&array.len, Use::Own, &self.scope)
                    .within(|length| quote!(#view.pass(#length)));
                let length = self.value_piece(code, view, &array.len, None);
                Expr::Repeat(self.form(&mut array.expr)?, length)
            }
            syn::Expr::Macro(call) if call.mac.path.is_ident("vec") => {
                self.vector(&mut call.mac)?
            }
            syn::Expr::Macro(call) if call.mac.path.is_ident("matches") => {
                return self.matches_macro(&mut call.mac);
            }
            syn::Expr::Field(syn::ExprField {
                base,
                member: syn::Member::Unnamed(position),
                ..
            }) => Expr::Field(self.form(base)?, position.index.into()),
            syn::Expr::Index(element) if !matches!(bare(&element.index), syn::Expr::Range(_)) => {
                Expr::Index(self.form(&mut element.expr)?, self.index_form(&mut element.index)?)
            }
            syn::Expr::Index(slice) => return self.slice(slice),
            syn::Expr::Block(own) if own.label.is_none() => return self.tail_form(&mut own.block),
            syn::Expr::If(choice) if !has_let(&choice.cond) => {
                let condition = self.form(&mut choice.cond)?;
                let yes = self.tail_form(&mut choice.then_branch)?;
                Expr::Cond(condition, yes, self.inner_form(&mut choice.else_branch.as_mut()?.1)?)
            }
            syn::Expr::MethodCall(_) => return self.method(expr),
            syn::Expr::Call(call) => return self.call(call),
            _ => return None,
        };
        Some(self.add(form))
    }

    fn tail_form(&mut self, block: &mut syn::Block) -> Option<ExprId> {
        match &mut block.stmts[..] {
            [syn::Stmt::Expr(only, None)] => self.form(only),
            _ => None,
        }
    }

    fn forms<'e>(
        &mut self,
        all: impl IntoIterator<Item = &'e mut syn::Expr>,
    ) -> Option<Vec<ExprId>> {
        all.into_iter().map(|expr| self.form(expr)).collect()
    }

    fn vector(&mut self, call: &mut syn::Macro) -> Option<Expr> {
        let (mut arguments, is_repeated) = (macro_arguments(call)?, repeats(call));
        let forms = match &mut arguments[..] {
            [element, length] if is_repeated => {
                self.form(element).and_then(|element| Some(vec![element, self.index_form(length)?]))
            }
            elements => self.forms(elements),
        };
        call.tokens = if is_repeated { quote!(#(#arguments);*) } else { quote!(#(#arguments),*) };
        match forms?[..] {
            [element, length] if is_repeated => Some(Expr::Repeat(element, length)),
            [] => None,
            ref elements => Some(Expr::Array(elements.to_vec())),
        }
    }

    pub(super) fn literal(&mut self, literal: &syn::Lit) -> Option<ExprId> {
        let decimal = |digits| {
            decimal_parts(digits).map(|(digits, exponent)| Expr::Decimal(digits, exponent))
        };
        let form = match literal {
            syn::Lit::Bool(flag) => Expr::Bool(flag.value),
            syn::Lit::Float(float) if matches!(float.suffix(), "" | "f64") => {
                decimal(float.base10_digits())?
            }
            syn::Lit::Int(int) if int.suffix() == "f64" => decimal(int.base10_digits())?,
            syn::Lit::Int(int) if int.suffix().is_empty() => Expr::Int(int.base10_parse().ok()?),
            syn::Lit::Int(int) => Expr::Form(Form::Typed(
                self.add(Expr::Int(int.base10_parse().ok()?)),
                Integer::named(int.suffix())?,
            )),
            _ => return None,
        };
        Some(self.add(form))
    }

    fn method(&mut self, expr: &mut syn::Expr) -> Option<ExprId> {
        let syn::Expr::MethodCall(call) = expr else { return None };
        if is_reduction(call) {
            return self.reduction(call);
        }
        if is_unwrapping(call) {
            return self.unwrapped(call);
        }
        let (name, arity) = (call.method.to_string(), call.args.len());
        let known = Method::named(&call.method).filter(|method| method.arity() == arity);
        let saturating = [
            ("saturating_add", BinaryOp::Add),
            ("saturating_sub", BinaryOp::Sub),
            ("saturating_mul", BinaryOp::Mul),
        ]
        .into_iter()
        .find(|(own, _)| *own == name && arity == 1);
        if known.is_none()
            && saturating.is_none()
            && !matches!((&*name, arity), ("abs_diff", 1) | ("clone" | "to_vec", 0))
        {
            return None;
        }
        let operands = self.forms(std::iter::once(&mut *call.receiver).chain(&mut call.args))?;
        let form = match (known, saturating, &operands[..]) {
            (Some(Method::Unary(op)), _, &[a]) => Expr::Unary(op, a),
            (Some(Method::Binary(op)), _, &[a, b]) => Expr::Binary(op, a, b),
            (Some(Method::Clamp), _, &[a, low, high]) => Expr::Clamp(a, low, high),
            (None, Some((_, op)), &[a, b]) => Expr::Form(Form::Saturating(op, a, b)),
            (None, None, &[a, b]) => Expr::Form(Form::AbsDiff(a, b)),
            _ => return Some(operands[0]),
        };
        Some(self.add(form))
    }

    fn call(&mut self, call: &mut syn::ExprCall) -> Option<ExprId> {
        let path = segments(&call.func)?;
        let path: Vec<_> = path.iter().map(String::as_str).collect();
        let form = match (&path[..], call.args.len()) {
            ([ty, "from"], 1) => {
                let target = number_type(ty)?;
                Expr::Form(Form::Cast(self.form(&mut call.args[0])?, target))
            }
            (["std" | "core", "cmp", name @ ("min" | "max")], 2) => {
                let op = if *name == "min" { BinaryOp::Min } else { BinaryOp::Max };
                Expr::Binary(op, self.form(&mut call.args[0])?, self.form(&mut call.args[1])?)
            }
            (["__pcfg", "model", "zero"], 0) => Expr::Form(Form::Number(0)),
            (["__pcfg", "model", "one"], 0) => Expr::Form(Form::Number(1)),
            (["__pcfg", "model", name @ ("added" | "multiplied")], 2) => {
                let (op, operands) = (
                    if *name == "added" { BinaryOp::Add } else { BinaryOp::Mul },
                    self.forms(&mut call.args)?,
                );
                Expr::Binary(op, operands[0], operands[1])
            }
            (["__pcfg", "model", "buffer"], 1) => {
                let length = self.length_of(&mut call.args[0])?;
                Expr::Repeat(self.add(Expr::Form(Form::Filler)), length)
            }
            (["__pcfg", "model", "gathered"], 2) if keeps_items(&call.args[1]) => {
                return self.form(&mut call.args[0]);
            }
            _ => return None,
        };
        Some(self.add(form))
    }
}

fn operator(sign: &syn::BinOp) -> Option<BinaryOp> {
    BinaryOp::with_sign(&sign.to_token_stream().to_string())
        .filter(|(_, assigns)| !assigns)
        .map(|(op, _)| op)
}

/// The names in a path.
pub fn segments(path: &syn::Expr) -> Option<Vec<String>> {
    let syn::Expr::Path(path) = bare(path) else { return None };
    Some(path.path.segments.iter().map(|segment| segment.ident.to_string()).collect())
}

/// An integer type, or `Some(None)` for `f64`.
pub fn number_type(name: &str) -> Option<Option<Integer>> {
    if name == "f64" { Some(None) } else { Integer::named(name).map(Some) }
}

/// A call of one of the functions that chains are written in.
pub fn own_function<'e>(expr: &'e syn::Expr, name: &str) -> Option<&'e syn::ExprCall> {
    let syn::Expr::Call(call) = bare(expr) else { return None };
    let syn::Expr::Path(function) = &*call.func else { return None };
    let mut names = function.path.segments.iter().map(|segment| &segment.ident);
    (names.next()? == "__pcfg" && names.next_back()? == name).then_some(call)
}

/// Whether a closure only puts its items into a collection, in their order.
fn keeps_items(closure: &syn::Expr) -> bool {
    let syn::Expr::Closure(closure) = bare(closure) else { return false };
    let syn::Expr::MethodCall(call) = bare(&closure.body) else { return false };
    matches!(bare(&call.receiver), syn::Expr::Path(_))
        && (call.method == "collect" || call.method == "of")
}

fn has_let(condition: &syn::Expr) -> bool {
    match bare(condition) {
        syn::Expr::Binary(both) => has_let(&both.left) || has_let(&both.right),
        other => matches!(other, syn::Expr::Let(_)),
    }
}

fn has_token(expr: &syn::Expr) -> bool {
    expr.to_token_stream().to_string().contains(super::TOKEN)
}
