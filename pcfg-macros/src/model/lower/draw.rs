//! Draws, and other expressions that draw.

use pcfg_ir::{Action, CellUse, Draw, Plain};
use quote::{ToTokens, quote};
use syn::parse_quote;

use super::piece::Job;
use super::{Destination, Lowering, pass};
use crate::model::lift::{Use, lift};
use crate::model::scope::{BindingId, bare, bare_mut, bare_name};

#[derive(Clone, Copy, PartialEq)]
enum BuiltIn {
    Flip,
    Observe,
    Uniform,
    Categorical,
    Binomial,
    Geometric,
    Poisson,
}

impl Lowering<'_> {
    fn built_in(&self, expr: &syn::Expr) -> Option<BuiltIn> {
        let syn::Expr::Call(call) = bare(expr) else { return None };
        let name = bare_name(&call.func)
            .filter(|name| self.drawing.is_built_in(name) && self.scope.find(name).is_none())?;
        if !call.args.iter().all(|argument| self.drawing.is_pure(argument)) {
            return None;
        }
        match (&*name.to_string(), call.args.len()) {
            ("flip", 1) => Some(BuiltIn::Flip),
            ("observe", 1) => Some(BuiltIn::Observe),
            ("uniform", 1) => Some(BuiltIn::Uniform),
            ("categorical", 1) => Some(BuiltIn::Categorical),
            ("binomial", 2) => Some(BuiltIn::Binomial),
            ("geometric", 1) => Some(BuiltIn::Geometric),
            ("poisson", 1) => Some(BuiltIn::Poisson),
            _ => None,
        }
    }

    pub(super) fn is_draw(&self, expr: &syn::Expr) -> bool {
        self.built_in(expr).is_some()
    }

    /// `place = draw`
    pub(super) fn assign_drawn(&mut self, expr: &mut syn::Expr) {
        let syn::Expr::Assign(syn::ExprAssign { left, eq_token, right, .. }) = bare_mut(expr)
        else {
            return;
        };
        if let Some(variable) = self.whole_variable(left) {
            return self.drawn(right, Destination::Into(variable));
        }
        let name = self.fresh_name();
        *expr = parse_quote!({ let #name = #right; #left #eq_token #name; });
        self.expr(expr, Destination::Nowhere);
    }

    pub(super) fn drawn(&mut self, expr: &mut syn::Expr, destination: Destination) {
        let built_in = self.built_in(expr);
        match (built_in, bare_mut(expr), destination) {
            (Some(BuiltIn::Observe), syn::Expr::Call(call), _) => {
                self.observe(&mut call.args[0], destination)
            }
            (Some(_), _, Destination::Nowhere) => {
                let token = self.token();
                let unread = self.temporary(&token);
                self.drawn(expr, Destination::Into(unread));
                pass(expr, &token);
            }
            (Some(BuiltIn::Flip), syn::Expr::Call(call), Destination::Into(variable)) => {
                let token = self.token_of(quote!(f64));
                let chance = self.operand(&mut call.args[0], token);
                self.use_cell(variable, CellUse::Plain);
                self.emit(Action::Draw(self.id(variable), Draw::Flip(chance)));
            }
            (_, _, Destination::Into(variable)) => self.enumerated(expr, built_in, Some(variable)),
            (None, _, Destination::Nowhere) => self.enumerated(expr, None, None),
        }
    }

    /// A piece that is run once for each sequence of choices, unless its plain form holds.
    fn enumerated(
        &mut self,
        expr: &mut syn::Expr,
        built_in: Option<BuiltIn>,
        variable: Option<BindingId>,
    ) {
        let (text, code) = (expr.to_token_stream(), lift(expr, Use::Own, &self.scope));
        let plain = match built_in.zip(variable) {
            Some((built_in, variable)) if !code.writes() => {
                self.plain_draw(built_in, expr).map(|draw| Plain::Draw(self.id(variable), draw))
            }
            Some(_) | None => None,
        };
        let code = code.within(|value| {
            variable.map_or_else(|| quote!(#value;), |variable| self.put(variable, &value))
        });
        self.run(
            code,
            Job { draws: true, ..Job::new(text, variable.into_iter().collect(), plain) },
        );
    }

    fn plain_draw(&mut self, built_in: BuiltIn, expr: &mut syn::Expr) -> Option<Draw> {
        let syn::Expr::Call(syn::ExprCall { args, .. }) = bare_mut(expr) else { return None };
        if built_in == BuiltIn::Uniform
            && let syn::Expr::Range(range) = bare_mut(&mut args[0])
        {
            let low = self.with_own_piece(range.start.as_mut()?)?;
            let high = self.with_own_piece(range.end.as_mut()?)?;
            return Some(match range.limits {
                syn::RangeLimits::HalfOpen(_) => Draw::Range(low, high),
                syn::RangeLimits::Closed(_) => Draw::RangeInclusive(low, high),
            });
        }
        let first = self.with_own_piece(&mut args[0])?;
        match built_in {
            BuiltIn::Uniform => Some(Draw::Element(first)),
            BuiltIn::Categorical => Some(Draw::Categorical(first)),
            BuiltIn::Binomial => Some(Draw::Binomial(first, self.with_own_piece(&mut args[1])?)),
            BuiltIn::Geometric => Some(Draw::Geometric(first)),
            BuiltIn::Poisson => Some(Draw::Poisson(first)),
            BuiltIn::Flip | BuiltIn::Observe => None,
        }
    }
}
