//! The source and the stages of a chain without draws, as a plain form for any one of its items.
//!
//! A closure's parameter is replaced by its value, which is then evaluated only where it is used.
//! Rust evaluates it in any case, so a chain is declined if that could hide a panic.

use pcfg_ir::{BinaryOp, Expr, ExprId, Form, Items, UnaryOp, VarId};

use super::Lowering;
use super::form::{number_type, segments};
use crate::model::scope::{Binding, Home, bare, bare_mut, binds};

/// An element as it comes out of some stages.
#[derive(Clone, Copy)]
pub struct Item {
    pub array: ExprId,
    pub element: VarId,
    pub value: ExprId,
    /// Whether it has passed every `filter`.
    pub kept: Option<ExprId>,
    /// The value may fault, and nothing has evaluated it yet.
    pub may_fault: bool,
    pub passed: Passed,
}

/// What the stages so far have done with closures.
#[derive(Clone, Copy, PartialEq)]
pub enum Passed {
    NoClosure,
    Closure,
    /// From the back, `take` runs the closures before it on the items that it leaves out.
    ClosureAndTake,
}

impl Lowering<'_> {
    pub(super) fn item(&mut self, expr: &mut syn::Expr) -> Option<Item> {
        let call = match bare_mut(expr) {
            syn::Expr::MethodCall(call) => call,
            syn::Expr::Range(range) => {
                let (start, end) =
                    (self.form(range.start.as_mut()?)?, self.form(range.end.as_mut()?)?);
                let end = self.exclusive(end, range.limits);
                let array = self.add(Expr::Form(Form::Range(start, end)));
                return Some(Item { may_fault: false, ..self.each_of(array) });
            }
            _ => return None,
        };
        match (&*call.method.to_string(), call.args.len()) {
            ("iter" | "into_iter", 0) => self.elements_of(&mut call.receiver),
            ("copied" | "cloned", 0) => self.item(&mut call.receiver),
            ("map", 1) => {
                let item = self.item(&mut call.receiver)?;
                let value = self.applied(&mut call.args[0], item)?;
                let may_fault = item.may_fault || !self.is_read(value);
                Some(Item { value, may_fault, ..item.after_closure() })
            }
            ("filter", 1) => {
                let item = self.item(&mut call.receiver)?;
                let own = self.applied(&mut call.args[0], item)?;
                let kept = item
                    .kept
                    .map_or(own, |earlier| self.add(Expr::Binary(BinaryOp::And, earlier, own)));
                Some(Item { kept: Some(kept), may_fault: false, ..item.after_closure() })
            }
            ("rev" | "enumerate", 0) | ("take" | "skip" | "zip", 1) => self.by_position(call),
            _ => None,
        }
    }

    /// A stage that goes by positions is moved before the closures, if they then see the same items.
    fn by_position(&mut self, call: &mut syn::ExprMethodCall) -> Option<Item> {
        let mut item = self.item(&mut call.receiver)?;
        let stage = match (&*call.method.to_string(), item.passed) {
            ("rev", Passed::NoClosure | Passed::Closure) => Items::Rev,
            ("take", _) if item.kept.is_none() => {
                if item.passed == Passed::Closure {
                    item.passed = Passed::ClosureAndTake;
                }
                Items::Take(self.form(&mut call.args[0])?)
            }
            ("skip", Passed::NoClosure) => Items::Skip(self.form(&mut call.args[0])?),
            ("enumerate", Passed::NoClosure) => Items::Enumerate,
            ("zip", Passed::NoClosure) => {
                let other = match bare_mut(&mut call.args[0]) {
                    chain @ (syn::Expr::MethodCall(_) | syn::Expr::Range(_)) => self.item(chain),
                    array => self.elements_of(array),
                };
                let other = other.filter(|other| other.passed == Passed::NoClosure)?;
                item.may_fault |= other.may_fault;
                Items::Zip(other.array)
            }
            _ => return None,
        };
        Some(Item { array: self.staged(stage, item.array), ..item })
    }

    pub(super) fn staged(&mut self, stage: Items, source: ExprId) -> ExprId {
        self.add(Expr::Form(Form::Items(stage, source)))
    }

    /// `array[start..end]`
    pub(super) fn slice(&mut self, slice: &mut syn::ExprIndex) -> Option<ExprId> {
        let syn::Expr::Range(range) = bare_mut(&mut slice.index) else { return None };
        let array = self.form(&mut slice.expr)?;
        let start = match &mut range.start {
            Some(start) => self.form(start)?,
            None => self.add(Expr::Int(0)),
        };
        let end = match &mut range.end {
            Some(end) => Some(self.form(end)?),
            None => None,
        };
        let end = end.map(|end| self.exclusive(end, range.limits));
        Some(self.staged(Items::Slice(start, end), array))
    }

    fn exclusive(&mut self, end: ExprId, limits: syn::RangeLimits) -> ExprId {
        if matches!(limits, syn::RangeLimits::HalfOpen(_)) {
            return end;
        }
        let one = self.add(Expr::Int(1));
        self.add(Expr::Binary(BinaryOp::Add, end, one))
    }

    pub(super) fn elements_of(&mut self, array: &mut syn::Expr) -> Option<Item> {
        let array = self.form(array)?;
        Some(self.each_of(array))
    }

    fn each_of(&mut self, array: ExprId) -> Item {
        let element = self.parameter();
        let (value, may_fault) = (self.add(Expr::Var(element)), !self.is_read(array));
        Item { array, element, value, kept: None, may_fault, passed: Passed::NoClosure }
    }

    /// A variable that stands only in plain forms.
    pub(super) fn parameter(&mut self) -> VarId {
        let name = self.fresh_name();
        self.variable_in(None, &name)
    }

    /// What a function of one parameter gives for an item.
    pub(super) fn applied(&mut self, function: &mut syn::Expr, item: Item) -> Option<ExprId> {
        let body = match segments(function).as_deref() {
            Some([ty, name]) if name == "from" => {
                self.add(Expr::Form(Form::Cast(item.value, number_type(ty)?)))
            }
            _ => self.closure_body(function, &[item.value])?,
        };
        self.keeps_faults(body, item).then_some(body)
    }

    /// A closure's body, with its parameters standing for values.
    pub(super) fn closure_body(
        &mut self,
        closure: &mut syn::Expr,
        values: &[ExprId],
    ) -> Option<ExprId> {
        let syn::Expr::Closure(closure) = bare_mut(closure) else { return None };
        let depth = self.scope.depth();
        let is_bound = closure.inputs.len() == values.len()
            && closure.inputs.iter().zip(values).all(|(own, &value)| self.stand_for(own, value));
        let body = if is_bound { self.form(&mut closure.body) } else { None };
        self.scope.leave(depth);
        body
    }

    /// Makes a pattern's names stand for the parts of a value, if it is simple enough.
    fn stand_for(&mut self, pattern: &syn::Pat, value: ExprId) -> bool {
        match pattern {
            syn::Pat::Reference(syn::PatReference { pat: inner, .. })
            | syn::Pat::Paren(syn::PatParen { pat: inner, .. })
            | syn::Pat::Type(syn::PatType { pat: inner, .. }) => self.stand_for(inner, value),
            syn::Pat::Tuple(tuple) => (0..).zip(&tuple.elems).all(|(position, part)| {
                let own = self.add(Expr::Field(value, position));
                self.stand_for(part, own)
            }),
            syn::Pat::Ident(name)
                if binds(name) && name.subpat.is_none() && name.mutability.is_none() =>
            {
                let (name, home) = (name.ident.clone(), Home::Element(value));
                let binding = self.scope.declare(Binding { name, writable: false, home });
                self.scope.show(binding);
                true
            }
            other => matches!(other, syn::Pat::Wild(_)),
        }
    }

    /// Whether a body faults wherever the item's value does.
    pub(super) fn keeps_faults(&self, body: ExprId, item: Item) -> bool {
        if !item.may_fault || body == item.value {
            return true;
        }
        let keeps = |operand| self.keeps_faults(operand, item);
        match self.tables.expressions[body.index()] {
            Expr::Binary(BinaryOp::And | BinaryOp::Or, first, _) => keeps(first),
            Expr::Cond(condition, yes, no) => keeps(condition) || keeps(yes) && keeps(no),
            Expr::Form(Form::Reduce(_, items, ..)) => keeps(items),
            Expr::Unary(UnaryOp::Len, _) => false,
            ref other => other.operands().into_iter().any(keeps),
        }
    }
}

impl Item {
    fn after_closure(self) -> Self {
        let passed = if self.passed == Passed::NoClosure { Passed::Closure } else { self.passed };
        Self { passed, ..self }
    }
}

/// Whether it is `a..b`, whose methods are not those of an array.
pub fn is_range(expr: &syn::Expr) -> bool {
    matches!(bare(expr), syn::Expr::Range(_))
}
