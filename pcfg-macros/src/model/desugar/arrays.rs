//! Writes `array::from_fn` and an array's `map` as loops, and an `Option`'s `map` as a branch.

use super::Desugar;
use super::build::{self, block_of, expr, if_else, is_place, made_at, tight};
use super::chains::{Chain, Stage, function};
use super::facts::{Shape, is_array_from_fn};
use super::scope::Names;
use crate::model::effects::bare;
use quote::quote_spanned;
use syn::{Expr, ExprMethodCall, Stmt};

impl Desugar<'_> {
    /// The `map` of an array or an `Option`.
    pub(super) fn eager_map(&mut self, call: &ExprMethodCall, out: &mut Vec<Stmt>) -> Option<Expr> {
        let (at, root) = (made_at(&call.method), self.root);
        let f = self.drawing_function(call.args.first().filter(|_| call.turbofish.is_none())?)?;
        match self.facts.shape(&call.receiver)? {
            Shape::Array => {
                let array = self.operand((*call.receiver).clone(), out);
                let is_steady = is_place(&array) && !self.facts.writes(&array);
                let array = if is_steady { array } else { self.bind(array, out) };
                let borrowed = tight(&array);
                let length = self.bind(expr!(at=> #root::ArrayOf::like(&#borrowed)), out);
                Some(self.array(&length, array, f, out))
            }
            Shape::Option => {
                let (name, option) =
                    (self.temporary(at), quote_spanned!(at=> ::core::option::Option));
                let value = self.apply(&f, vec![expr!(at=> #name)]);
                let test = build::let_test(
                    build::pat!(at=> #option::Some(#name)),
                    (*call.receiver).clone(),
                );
                let none = block_of(expr!(at=> #option::None));
                Some(if_else(test, block_of(expr!(at=> #option::Some(#value))), Some(none)))
            }
        }
    }

    pub(super) fn array_from_fn(
        &mut self,
        call: &syn::ExprCall,
        out: &mut Vec<Stmt>,
    ) -> Option<Expr> {
        let Expr::Path(path) = bare(&call.func) else { return None };
        let has_turbofish = path.path.segments.iter().any(|segment| !segment.arguments.is_none());
        let f = call.args.first().filter(|_| is_array_from_fn(call) && !has_turbofish)?;
        let f = self.drawing_function(f)?;
        let (at, root) = (made_at(&call.func), self.root);
        let length = self.bind(expr!(at=> #root::ArrayOf::new()), out);
        Some(self.array(&length, expr!(at=> 0..#length.len()), f, out))
    }

    fn drawing_function(&self, value: &Expr) -> Option<Expr> {
        let f = function(value, 1).filter(|f| self.function_draws(f))?;
        let copies = matches!(&f, Expr::Closure(closure) if closure.capture.is_some());
        (!copies || !self.facts.writes(&f)).then_some(f)
    }

    fn array(&mut self, length: &Expr, source: Expr, f: Expr, out: &mut Vec<Stmt>) -> Expr {
        let (at, root) = (made_at(&f), self.root);
        let chain = Chain { source: Some(source), stages: vec![Stage::Map(f)] };
        let label = self.label(at);
        let mut each = self.start(chain, &Names::new(), label, out);
        let (list, _) = self.gather(&mut each);
        self.end(each, out);
        expr!(at=> #root::gathered(#list, |items| #length.of(items)))
    }
}
