//! Expressions without draws or jumps, as statements.

use pcfg_ir::{BinaryOp, CellUse, Expr, ExprId, Form, Place, Plain, Step};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse_quote;
use syn::spanned::Spanned;

use super::form::own_function;
use super::in_place::{is_exchange, is_overwriting};
use super::piece::Job;
use super::{Destination, Lowering};
use crate::model::lift::{Use, has_mutable_argument, lift};
use crate::model::scope::{BindingId, Home, bare, bare_mut};
use crate::reorder::Reorder;

impl Lowering<'_> {
    pub(super) fn pure(&mut self, expr: &mut syn::Expr, destination: Destination) {
        match (destination, bare(expr)) {
            (Destination::Into(variable), _) => self.store(expr, variable),
            (Destination::Nowhere, syn::Expr::Tuple(unit)) if unit.elems.is_empty() => {}
            (Destination::Nowhere, _) => self.effect(expr),
        }
    }

    fn store(&mut self, expr: &mut syn::Expr, variable: BindingId) {
        let text = expr.to_token_stream();
        let code = match own_function(expr, "like") {
            // Only the array's type is wanted, and reading it would tie all its elements together.
            Some(_) => lift(&parse_quote!(__pcfg::model::ArrayOf::new()), Use::Own, &self.scope),
            None => lift(expr, Use::Own, &self.scope),
        };
        if own_function(expr, "buffer").is_some() {
            self.use_cell(variable, CellUse::AllOrNothing);
        }
        let target = self.id(variable).into();
        let plain = match is_exchange(expr) {
            true => self.exchange(expr, target),
            false => self.inner_form(expr).map(|value| vec![(target, value)]),
        };
        let plain = plain.map(Plain::Assign);
        let code = code.within(|value| self.put(variable, value));
        self.run(code, Job::new(text, vec![variable], plain));
    }

    /// The variable that an expression names, if it can be given a value whole.
    pub(super) fn whole_variable(&self, expr: &syn::Expr) -> Option<BindingId> {
        self.scope
            .of_expr(expr)
            .filter(|&binding| matches!(self.scope[binding].home, Home::Variable(_)))
    }

    fn effect(&mut self, expr: &mut syn::Expr) {
        match bare_mut(expr) {
            syn::Expr::Assign(assignment) => {
                if let Some(variable) = self.whole_variable(&assignment.left) {
                    return self.store(&mut assignment.right, variable);
                }
            }
            // The sum stays in the IR, where it may be a counter, even if its term writes.
            syn::Expr::Binary(sum)
                if compound(&sum.op).is_some()
                    && lift(&sum.right, Use::Own, &self.scope).writes()
                    && !has_mutable_argument(&sum.left) =>
            {
                let (name, syn::ExprBinary { left, op, right, .. }) = (self.fresh_name(), sum);
                *expr = parse_quote!({ let #name = #right; #left #op #name; });
                return self.expr(expr, Destination::Nowhere);
            }
            _ => {}
        }
        let (text, code) = (expr.to_token_stream(), lift(expr, Use::Own, &self.scope));
        let plain = self.assignments(bare_mut(expr)).map(Plain::Assign);
        self.run(code.within(|work| quote!(#work;)), Job::new(text, Vec::new(), plain));
        // What is left of `?` may have no type yet, and would then be taken for a program.
        if matches!(bare(expr), syn::Expr::Call(_) | syn::Expr::MethodCall(_))
            && own_function(expr, "stayed_with").is_none()
        {
            *expr = syn::Expr::Verbatim(
                quote_spanned!(expr.span()=> __pcfg::model::dropped!(pcfg_dropped, #expr)),
            );
        }
    }

    fn assignments(&mut self, expr: &mut syn::Expr) -> Option<Vec<(Place, ExprId)>> {
        if own_function(expr, "fill").is_some()
            && let syn::Expr::Call(call) = expr
            && call.args.len() == 3
        {
            let mut place = self.place(&mut call.args[0])?;
            place.path.push(Step::Index(self.form(&mut call.args[1])?));
            return Some(vec![(place, self.form(&mut call.args[2])?)]);
        }
        if is_overwriting(expr) {
            return self.overwriting(expr);
        }
        match expr {
            syn::Expr::Assign(assignment) => {
                let value = self.form(&mut assignment.right)?;
                self.spread(&mut assignment.left, value)
            }
            syn::Expr::Binary(binary) => {
                let op = compound(&binary.op)?;
                let place = self.place(&mut binary.left)?;
                let (old, operand) =
                    (self.read_place(&place), self.with_own_piece(&mut binary.right)?);
                Some(vec![(place, self.add(Expr::Binary(op, old, operand)))])
            }
            syn::Expr::MethodCall(call) if call.method == "swap" && call.args.len() == 2 => {
                let array = self.place(&mut call.receiver)?;
                let (mut first, mut second) = (array.clone(), array);
                first.path.push(Step::Index(self.form(&mut call.args[0])?));
                second.path.push(Step::Index(self.form(&mut call.args[1])?));
                let (old_first, old_second) = (self.read_place(&first), self.read_place(&second));
                self.are_independent(vec![(first, old_second), (second, old_first)])
            }
            syn::Expr::MethodCall(call) => {
                let (order, array) = (Reorder::of(call)?, self.place(&mut call.receiver)?);
                let old = self.read_place(&array);
                let new = order.applied(old, |expr| self.add(expr));
                Some(vec![(array, self.add(new))])
            }
            _ => None,
        }
    }

    fn spread(&mut self, left: &mut syn::Expr, value: ExprId) -> Option<Vec<(Place, ExprId)>> {
        let syn::Expr::Tuple(tuple) = bare_mut(left) else {
            return Some(vec![(self.place(left)?, value)]);
        };
        let mut all = Vec::new();
        for (position, part) in tuple.elems.iter_mut().enumerate() {
            let own = self.part(value, position);
            all.extend(self.spread(part, own)?);
        }
        self.are_independent(all)
    }

    /// The assignments, unless one's index reads what another writes.
    pub(super) fn are_independent(
        &self,
        all: Vec<(Place, ExprId)>,
    ) -> Option<Vec<(Place, ExprId)>> {
        let steps = all.iter().flat_map(|(place, _)| &place.path);
        let indices = steps
            .filter_map(|step| if let Step::Index(index) = step { Some(*index) } else { None });
        let read = self.tables.variables_in(indices.collect());
        all.iter().all(|(place, _)| !read.contains(&place.variable)).then_some(all)
    }

    /// A part of a tuple, of which every part is used.
    pub(super) fn part(&mut self, tuple: ExprId, position: usize) -> ExprId {
        match &self.tables.expressions[tuple.index()] {
            Expr::Tuple(parts) if position < parts.len() => parts[position],
            _ => self.add(Expr::Field(tuple, position as i64)),
        }
    }

    pub(super) fn place(&mut self, expr: &mut syn::Expr) -> Option<Place> {
        if let Some(binding) = self.scope.of_expr(expr) {
            return match &self.scope[binding].home {
                Home::Variable(_) => Some(self.id(binding).into()),
                Home::Recipe(_, place) => place.clone(),
                Home::Element(_) => None,
            };
        }
        let (mut place, step) = match bare_mut(expr) {
            syn::Expr::Reference(syn::ExprReference { expr: inner, .. })
            | syn::Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr: inner, .. }) => {
                return self.place(inner);
            }
            syn::Expr::Field(syn::ExprField {
                base,
                member: syn::Member::Unnamed(position),
                ..
            }) => (self.place(base)?, Step::Field(position.index.into())),
            syn::Expr::Index(element) if !matches!(bare(&element.index), syn::Expr::Range(_)) => {
                (self.place(&mut element.expr)?, Step::Index(self.index_form(&mut element.index)?))
            }
            _ => return None,
        };
        place.path.push(step);
        Some(place)
    }

    /// An index that is all literals has no operand to take its type from.
    pub(super) fn index_form(&mut self, index: &mut syn::Expr) -> Option<ExprId> {
        let value = self.form(index)?;
        let is_literal = matches!(self.tables.expressions[value.index()], Expr::Int(_));
        Some(if is_literal {
            self.add(Expr::Form(Form::Typed(value, pcfg_ir::Integer::USIZE)))
        } else {
            value
        })
    }

    pub(super) fn read_place(&mut self, place: &Place) -> ExprId {
        let root = self.add(Expr::Var(place.variable));
        place.path.iter().fold(root, |whole, step| match *step {
            Step::Field(position) => self.add(Expr::Field(whole, position)),
            Step::Index(index) => self.add(Expr::Index(whole, index)),
        })
    }
}

/// The operator of `+=` and its like.
pub fn compound(sign: &syn::BinOp) -> Option<BinaryOp> {
    BinaryOp::with_sign(&sign.to_token_stream().to_string())
        .filter(|(_, assigns)| *assigns)
        .map(|(op, _)| op)
}
