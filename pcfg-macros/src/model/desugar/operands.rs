//! Hoists draws and jumps out of operators, calls and macros, in Rust's order of evaluation.
//!
//! An operand that stays behind now runs after what was hoisted from later ones. So it is bound to
//! a temporary first if it may write, or reads what they may write. A place or a borrow is never
//! bound, since a copy would not be written through: only its indices and arguments are.

use syn::spanned::Spanned;
use syn::{BinOp, Expr, Stmt};

use super::build::{self, block, block_expr, block_of, expr, if_else, is_place, made_at};
use super::build::{name_of, semi, stmts, take, tight};
use super::scope::{Names, free_names};
use super::{Desugar, Use, is_control};
use crate::model::effects::{
    Control, SIMPLE_DRAWS, bare, borrows_mutably, last_segment, listed, only_reads,
};

/// How an operation takes an operand.
#[derive(Clone, Copy, PartialEq)]
pub enum Taken {
    Value,
    Place,
    /// A place that it may write.
    Mutable,
}

impl Desugar<'_> {
    pub(super) fn is_simple_draw(&self, value: &Expr) -> bool {
        let Expr::Call(call) = value else { return false };
        let Some(name) = last_segment(&call.func) else { return false };
        SIMPLE_DRAWS.iter().any(|draw| name == draw)
            && self.drawing.draws(value)
            && !call.args.iter().any(|argument| self.drawing.draws(argument))
    }

    /// Whether it may be a function or an iterator that draws only when it is used.
    pub(super) fn is_lazy(&self, value: &Expr) -> bool {
        const ADAPTERS: &str = "map filter filter_map flat_map take_while skip_while map_while scan \
            inspect enumerate rev take skip zip chain copied cloned peekable step_by flatten fuse \
            cycle by_ref into_iter";
        match bare(value) {
            Expr::Closure(_) | Expr::Path(_) => self.drawing.draws(value),
            Expr::Reference(borrow) => self.is_lazy(&borrow.expr),
            Expr::Call(call) if self.facts.shape(value).is_none() => {
                let wraps = "repeat_with successors from_fn once_with zip into_iter new";
                let wraps = last_segment(&call.func).is_some_and(|name| listed(wraps, name));
                let makes = name_of(&call.func).is_some_and(|f| self.functions.returns_code(&f));
                wraps && call.args.iter().any(|argument| self.is_lazy(argument))
                    || makes && self.drawing.draws(value)
            }
            Expr::MethodCall(call) if listed(ADAPTERS, &call.method) => {
                let takes_code = call.args.iter().any(|argument| self.is_lazy(argument))
                    || call.method == "map" && call.args.iter().any(|f| self.names_draw(f));
                self.is_lazy(&call.receiver)
                    || takes_code && self.facts.shape(&call.receiver).is_none()
            }
            _ => false,
        }
    }

    /// Whether it is the name of a function that draws.
    pub(super) fn names_draw(&self, function: &Expr) -> bool {
        matches!(function, Expr::Path(_))
            && self.drawing.draws(&expr!(function.span()=> #function()))
    }

    /// A pure expression for the value, unless it is lazy.
    pub(super) fn operand(&mut self, value: Expr, out: &mut Vec<Stmt>) -> Expr {
        self.operand_taken(value, Taken::Value, out)
    }

    fn operand_taken(&mut self, mut value: Expr, taken: Taken, out: &mut Vec<Stmt>) -> Expr {
        if !self.is_complex(&value) {
            return value;
        }
        if let Expr::Paren(inner) = &mut value {
            return tight(&self.operand_taken(take(&mut inner.expr), taken, out));
        }
        if self.is_lazy(&value) || taken == Taken::Mutable && is_place(&value) {
            let mut parts = parts(&mut value);
            parts.iter_mut().filter(|part| part.1 == Taken::Place).for_each(|part| part.1 = taken);
            self.operands(parts, out);
            return value;
        }
        let value = self.value(value, Use::Value, out);
        if !is_control(&value) && !self.is_complex(&value) {
            return value;
        }
        self.spill(value, taken, out)
    }

    fn spill(&mut self, value: Expr, taken: Taken, out: &mut Vec<Stmt>) -> Expr {
        if taken != Taken::Mutable || borrows_mutably(&value) {
            return self.bind(value, out);
        }
        let name = self.temporary(value.span());
        self.facts.add_mutable(&name);
        out.extend(stmts!(name.span()=> let mut #name = #value;));
        expr!(name.span()=> #name)
    }

    /// An operand that can be evaluated many times, or later, as a test or a scrutinee is.
    pub(super) fn steady(&mut self, value: Expr, written: &Names, out: &mut Vec<Stmt>) -> Expr {
        let mut value = self.operand(value, out);
        self.settle(&mut value, Taken::Place, written, out);
        value
    }

    pub(super) fn operands(&mut self, mut parts: Vec<(&mut Expr, Taken)>, out: &mut Vec<Stmt>) {
        let mut hoisted = Vec::new();
        for (part, taken) in &mut parts {
            let mut first = Vec::new();
            **part = self.operand_taken(take(part), *taken, &mut first);
            hoisted.push(first);
        }
        // From the last, since an operand that is bound is itself hoisted past the earlier ones.
        let (mut written, mut is_overtaken) = (Names::new(), false);
        for ((part, taken), first) in parts.into_iter().zip(&mut hoisted).rev() {
            if is_overtaken {
                self.settle(part, taken, &written, first);
            }
            if !first.is_empty() {
                is_overtaken = true;
                written.extend(self.facts.written(&block_expr(None, block(first.clone()))));
            }
        }
        out.extend(hoisted.into_iter().flatten());
    }

    /// Binds as much of the operand as writes, or reads what is `written`.
    pub(super) fn settle(
        &mut self,
        value: &mut Expr,
        taken: Taken,
        written: &Names,
        out: &mut Vec<Stmt>,
    ) {
        let conflicts = self.facts.writes(value) || !free_names(value).is_disjoint(written);
        if !conflicts || matches!(bare(value), Expr::Closure(_)) {
            return;
        }
        let stays = taken != Taken::Value && is_place(value)
            || matches!(bare(value), Expr::Reference(_))
            || borrows_mutably(value)
            || self.is_lazy(value);
        if !stays {
            *value = self.spill(take(value), taken, out);
            return;
        }
        if let Expr::Paren(inner) = value {
            return self.settle(&mut inner.expr, taken, written, out);
        }
        let (mut written, mut bound) = (written.clone(), Vec::new());
        for (part, taken) in parts(value).into_iter().rev() {
            let mut first = Vec::new();
            self.settle(part, taken, &written, &mut first);
            written.extend(self.facts.written(&block_expr(None, block(first.clone()))));
            bound.push(first);
        }
        out.extend(bound.into_iter().rev().flatten());
    }

    pub(super) fn operation(&mut self, mut value: Expr, out: &mut Vec<Stmt>) -> Expr {
        match &mut value {
            Expr::Macro(call) => self.macro_operands(&mut call.mac, out),
            value => self.operands(parts(value), out),
        }
        if self.is_simple_draw(&value)
            && self.facts.writes(&value)
            && let Expr::Call(call) = &mut value
        {
            let written = self.facts.written(&Expr::Call(call.clone()));
            call.args.iter_mut().for_each(|part| self.settle(part, Taken::Value, &written, out));
        }
        if !matches!(value, Expr::Continue(_)) && Control::of(&value).jumps {
            let message =
                "a model cannot jump out of this expression; bind that part with `let` first";
            self.mistakes.at(&value, message);
        }
        value
    }

    /// Adds the assignment as a statement. Rust evaluates the value before the place.
    pub(super) fn assignment(&mut self, mut whole: Expr, out: &mut Vec<Stmt>) -> Expr {
        let is_plain = matches!(whole, Expr::Assign(_));
        let (Expr::Assign(syn::ExprAssign { left, right, .. })
        | Expr::Binary(syn::ExprBinary { left, right, .. })) = &mut whole
        else {
            return whole;
        };
        if self.is_complex(right) || is_control(right) && !is_choice_of_tails(right) {
            let value = self.value(take(right), Use::Value, out);
            let is_drawn = is_plain && self.is_simple_draw(&value);
            if is_drawn && is_place(left) && !self.is_complex(left) && !self.facts.writes(left) {
                **right = value;
                out.push(semi(whole));
                return build::unit();
            }
            let has_statements = is_control(&value) && !is_choice_of_tails(&value);
            let needs_name = has_statements || self.is_complex(&value);
            **right = if needs_name { self.bind(value, out) } else { value };
        }
        self.operands(vec![(right, Taken::Value), (left, Taken::Mutable)], out);
        out.push(semi(whole));
        build::unit()
    }

    pub(super) fn short_circuit(&mut self, binary: &syn::ExprBinary) -> Option<Expr> {
        let (at, left) = (made_at(&binary.op), (*binary.left).clone());
        let right = self.is_complex(&binary.right).then(|| block_of((*binary.right).clone()))?;
        match binary.op {
            BinOp::And(_) => Some(if_else(left, right, Some(block_of(expr!(at=> false))))),
            BinOp::Or(_) => Some(if_else(left, block_of(expr!(at=> true)), Some(right))),
            _ => None,
        }
    }
}

/// Whether it is an `if` with one plain expression in each arm.
fn is_choice_of_tails(value: &Expr) -> bool {
    let is_tail = |block: &syn::Block| match &block.stmts[..] {
        [Stmt::Expr(tail, None)] => !is_control(tail) || is_choice_of_tails(tail),
        _ => false,
    };
    let Expr::If(branch) = bare(value) else { return false };
    is_tail(&branch.then_branch)
        && branch.else_branch.as_ref().is_some_and(|(_, otherwise)| match &**otherwise {
            Expr::Block(otherwise) => is_tail(&otherwise.block),
            otherwise => is_choice_of_tails(otherwise),
        })
}

/// The operands that are always evaluated, in order.
fn parts(value: &mut Expr) -> Vec<(&mut Expr, Taken)> {
    fn values<'a>(all: impl IntoIterator<Item = &'a mut Expr>) -> Vec<(&'a mut Expr, Taken)> {
        all.into_iter().map(|part| (part, Taken::Value)).collect()
    }
    match value {
        Expr::Array(array) => values(&mut array.elems),
        Expr::Tuple(tuple) => values(&mut tuple.elems),
        Expr::Binary(binary) => values([&mut *binary.left, &mut *binary.right]),
        Expr::Cast(cast) => values([&mut *cast.expr]),
        Expr::Repeat(repeat) => values([&mut *repeat.expr]),
        Expr::Range(range) => {
            values(range.start.iter_mut().chain(&mut range.end).map(|end| &mut **end))
        }
        Expr::Struct(literal) => {
            let fields = literal.fields.iter_mut().map(|field| {
                // Shorthand would print the field's name, and not a temporary put in its place.
                field.colon_token.get_or_insert_default();
                &mut field.expr
            });
            values(fields.chain(literal.rest.as_deref_mut()))
        }
        Expr::Call(call) => {
            let is_computed = !matches!(bare(&call.func), Expr::Path(_));
            values(is_computed.then_some(&mut *call.func).into_iter().chain(&mut call.args))
        }
        Expr::MethodCall(call) => {
            let reads = only_reads(&call.method.to_string()) || call.method == "sample";
            let taken = if reads { Taken::Value } else { Taken::Mutable };
            [(&mut *call.receiver, taken)].into_iter().chain(values(&mut call.args)).collect()
        }
        Expr::Reference(borrow) => {
            let taken = if borrow.mutability.is_some() { Taken::Mutable } else { Taken::Place };
            vec![(&mut borrow.expr, taken)]
        }
        Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => {
            vec![(expr, Taken::Place)]
        }
        Expr::Unary(unary) => values([&mut *unary.expr]),
        Expr::Field(field) => vec![(&mut field.base, Taken::Place)],
        Expr::Index(index) => {
            vec![(&mut index.expr, Taken::Place), (&mut index.index, Taken::Value)]
        }
        Expr::Group(group) => vec![(&mut group.expr, Taken::Place)],
        _ => Vec::new(),
    }
}
