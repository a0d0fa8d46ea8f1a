//! Operators, draws, calls and assignments, in Rust's order of evaluation.

use pcfg_ir::{Action, BinaryOp, Draw, Expr, ExprId, Place, Step, Stmt, UnaryOp};

use super::{Lowering, Piece};
use crate::hir::{self, Callee, ItemId, ItemKind, Kind, Method, Operator};
use crate::narrow::Spot;

impl Lowering<'_> {
    pub(super) fn value(&mut self, expr: &hir::Expr) -> Option<ExprId> {
        self.within_limits(expr.span)?;
        self.nesting += 1;
        let value = self.dispatch(expr);
        self.nesting -= 1;
        Some(self.tighten(Spot::Value(expr), value?))
    }

    fn dispatch(&mut self, expr: &hir::Expr) -> Option<ExprId> {
        let lowered = match &expr.kind {
            _ if expr.int().is_some() && !self.corrections.is_misfolded(expr) => {
                Expr::Int(expr.int()?)
            }
            Kind::Int(value, _) => Expr::Int(*value),
            Kind::Bool(value) => Expr::Bool(*value),
            Kind::Decimal(digits, exponent) => Expr::Decimal(digits.clone(), *exponent),
            Kind::Local(local, _) => Expr::Var(self.locals[local.index()]),
            Kind::Const(item) => Expr::Var(self.constants[item.index()]),
            Kind::Capture(capture) => Expr::Capture(*capture),
            Kind::Paren(inner) | Kind::Probability(inner) => return self.value(inner),
            Kind::Exact(inner) if matches!(inner.kind, Kind::Decimal(..)) => {
                return self.value(inner);
            }
            Kind::Exact(inner) => Expr::Unary(UnaryOp::ToFraction, self.value(inner)?),
            Kind::Unary(op, inner) | Kind::Cast(inner, op, None) => {
                Expr::Unary(*op, self.value(inner)?)
            }
            Kind::Cast(inner, op, Some(check)) => {
                let value = self.value(inner)?;
                Expr::Fit(*check, self.add(Expr::Unary(*op, value)))
            }
            Kind::Chain(first, rest) => return self.chain(first, rest),
            Kind::Method(method, _, operands) => {
                let operands = self.values(Vec::new(), operands)?;
                match method {
                    Method::Unary(UnaryOp::CountOnes) => {
                        return Some(self.count_ones(expr, operands[0]));
                    }
                    Method::Unary(op) => Expr::Unary(*op, operands[0]),
                    Method::Binary(op) => Expr::Binary(*op, operands[0], operands[1]),
                    Method::Clamp => Expr::Clamp(operands[0], operands[1], operands[2]),
                    Method::Reorder(order) => order.applied(operands[0], |expr| self.add(expr)),
                }
            }
            Kind::Tuple(parts) if parts.is_empty() => return Some(self.unit),
            Kind::Tuple(parts) => Expr::Tuple(self.values(Vec::new(), parts)?),
            Kind::Array(parts) => Expr::Array(self.values(Vec::new(), parts)?),
            Kind::Repeat(element, length) => {
                let operands = self.values(Vec::new(), [&**element, length])?;
                Expr::Repeat(operands[0], operands[1])
            }
            Kind::Field(whole, position) => Expr::Field(self.value(whole)?, i64::from(*position)),
            // A variable is read in place, after its index is known.
            Kind::Index(array, index) if matches!(array.kind, Kind::Local(..)) => {
                Expr::Index(self.value(array)?, self.value(index)?)
            }
            Kind::Index(array, index) => {
                let operands = self.values(Vec::new(), [&**array, index])?;
                Expr::Index(operands[0], operands[1])
            }
            Kind::Call(callee, _, arguments) => return self.call(expr, *callee, arguments),
            Kind::Assign(place, operator, value) => {
                let value = self.value(value)?;
                return self.store(place, operator.as_ref(), value).map(|()| self.unit);
            }
            Kind::Block(None, block) => return self.block(block),
            Kind::Block(Some(target), block) => {
                return self.escapable(target.exit, |this| this.block(block));
            }
            Kind::If(branches, otherwise) => return self.branches(branches, otherwise.as_ref()),
            Kind::Match(site, subject, _, arms) => return self.arms(*site, subject, arms),
            Kind::While(target, site, condition, body) => {
                return self.at(*site, |this| this.while_loop(target.exit, Some(condition), body));
            }
            Kind::Loop(target, site, body) => {
                return self.at(*site, |this| this.while_loop(target.exit, None, body));
            }
            Kind::For(target, site, pattern, sequence, body) => {
                return self.at(*site, |this| this.for_loop(target.exit, pattern, sequence, body));
            }
            Kind::Break(hir::Target { exit, .. }, value) | Kind::Return(exit, value) => {
                return self.leave(*exit, value.as_deref());
            }
            Kind::Continue(target) => return self.go_round(target.exit),
            // `_` is only ever assigned to, and a program with a mistake is not lowered.
            Kind::Discard | Kind::Error(_) => return None,
        };
        Some(self.add(lowered))
    }

    /// Lowers more operands after those given. An earlier one is evaluated into a temporary if a
    /// later one's statements could change it, or run before its fault.
    fn values<'e>(
        &mut self,
        mut values: Vec<ExprId>,
        more: impl IntoIterator<Item = &'e hir::Expr>,
    ) -> Option<Vec<ExprId>> {
        let mut at_risk: Vec<usize> = (0..values.len()).collect();
        for expr in more {
            let before = self.statements;
            let Piece { statements, value } = self.piece(|this| this.value(expr));
            if !statements.is_empty() || value.is_none() {
                at_risk.retain(|&position| {
                    if !self.is_simple(values[position], &|usage| {
                        !usage.mutable || usage.written <= before
                    }) {
                        values[position] = self.spill(values[position]);
                    }
                    !self.is_simple(values[position], &|usage| !usage.mutable)
                });
            }
            self.out.extend(statements);
            at_risk.push(values.len());
            values.push(value?);
        }
        Some(values)
    }

    pub(super) fn chain(
        &mut self,
        first: &hir::Expr,
        rest: &[(Operator, hir::Expr)],
    ) -> Option<ExprId> {
        let first = self.value(first)?;
        rest.iter().try_fold(first, |left, (operator, right)| self.binary(operator, left, right))
    }

    fn binary(&mut self, operator: &Operator, left: ExprId, right: &hir::Expr) -> Option<ExprId> {
        if matches!(operator.op, BinaryOp::And | BinaryOp::Or) {
            let right = self.piece(|this| this.value(right));
            return Some(self.short_circuit(operator.op, left, right));
        }
        let operands = self.values(vec![left], [right])?;
        Some(self.operate(operands[0], operator, operands[1]))
    }

    pub(super) fn short_circuit(
        &mut self,
        op: BinaryOp,
        left: ExprId,
        right: Piece<Option<ExprId>>,
    ) -> ExprId {
        if let (true, Some(right)) = (right.statements.is_empty(), right.value) {
            return self.add(Expr::Binary(op, left, right));
        }
        let result = self.temporary();
        let evaluated = self.piece(|this| {
            this.out = right.statements;
            right.value.into_iter().for_each(|value| this.assign(result, value));
        });
        let known = self.operand(Expr::Bool(op == BinaryOp::Or));
        let skipped = self.piece(|this| this.assign(result, known));
        let (yes, no) =
            if op == BinaryOp::And { (evaluated, skipped) } else { (skipped, evaluated) };
        self.out.push(Stmt::If(self.site, left, yes.statements, no.statements));
        self.operand(Expr::Var(result))
    }

    fn call(
        &mut self,
        call: &hir::Expr,
        callee: Callee,
        arguments: &[hir::Expr],
    ) -> Option<ExprId> {
        let fresh = self.usage.len();
        let values = self.values(Vec::new(), arguments)?;
        let draw = match callee {
            Callee::Inline(item) => {
                let outer = self.call;
                self.call = outer.or(Some(call.span));
                let result = self.inline(item, &values, fresh);
                self.call = outer;
                return result;
            }
            Callee::Host(function) => return Some(self.add(Expr::Call(function, values))),
            Callee::Sample(piece) => {
                let drawn = self.temporary();
                self.emit(Action::Run(piece, values, vec![drawn]));
                self.usage[drawn.index()].written = self.statements;
                return Some(self.operand(Expr::Var(drawn)));
            }
            Callee::Observe => {
                self.emit(Action::Observe(values[0]));
                return Some(self.unit);
            }
            Callee::Flip => Draw::Flip(values[0]),
            Callee::Range => Draw::Range(values[0], values[1]),
            Callee::RangeInclusive => Draw::RangeInclusive(values[0], values[1]),
            Callee::Element => Draw::Element(values[0]),
            Callee::Categorical => Draw::Categorical(values[0]),
            Callee::Binomial => Draw::Binomial(values[0], values[1]),
            Callee::Geometric => Draw::Geometric(values[0]),
            Callee::Poisson => Draw::Poisson(values[0]),
        };
        let drawn = self.temporary();
        self.emit(Action::Draw(drawn, draw));
        Some(self.operand(Expr::Var(drawn)))
    }

    fn inline(&mut self, item: ItemId, arguments: &[ExprId], fresh: usize) -> Option<ExprId> {
        let ItemKind::Function(function) = &self.declarations.items[item.index()].kind else {
            return None;
        };
        for ((pattern, _), argument) in function.parameters.iter().zip(arguments) {
            self.bind(pattern, *argument, fresh);
        }
        let result = self.function_body(function.exit, &function.body)?;
        // A fault in the function's last expression belongs to that line, not to the call.
        match &function.body.tail {
            Some((site, _)) => Some(self.at(*site, |this| this.settle(result))),
            None => Some(result),
        }
    }

    fn store(
        &mut self,
        target: &hir::Expr,
        operator: Option<&Operator>,
        value: ExprId,
    ) -> Option<()> {
        match &target.kind {
            Kind::Discard => self.discard(value),
            Kind::Tuple(parts) | Kind::Array(parts) => {
                let whole = self.settle(value);
                for (position, part) in (0..).zip(parts) {
                    let value = self.field(whole, position);
                    self.store(part, None, value)?;
                }
            }
            _ => {
                let (place, mut value) = self.place(target, value)?;
                if let Some(operator) = operator {
                    let root = self.operand(Expr::Var(place.variable));
                    let old = place.path.iter().fold(root, |whole, step| match *step {
                        Step::Field(position) => self.add(Expr::Field(whole, position)),
                        Step::Index(index) => self.add(Expr::Index(whole, index)),
                    });
                    value = self.operate(old, operator, value);
                }
                self.assign_or_redirect(place, value);
            }
        }
        Some(())
    }

    /// `x = flip(p)` is one node, as in the paper.
    fn assign_or_redirect(&mut self, place: Place, value: ExprId) {
        if let (&Expr::Var(source), Some(Stmt::Do(_, Action::Draw(drawn, _)))) =
            (&self.tables.expressions[value.index()], self.out.last_mut())
            && *drawn == source
            && place.path.is_empty()
            && self.tables.variables[source.index()].temporary
        {
            *drawn = place.variable;
            self.usage[place.variable.index()].written = self.statements;
        } else {
            self.assign(place, value);
        }
    }

    /// The place that is assigned, and the value, which Rust evaluates before any index.
    fn place(&mut self, target: &hir::Expr, value: ExprId) -> Option<(Place, ExprId)> {
        let (mut parts, mut inner) = (Vec::new(), target);
        let local = loop {
            match &inner.kind {
                Kind::Local(local, _) => break local,
                Kind::Paren(whole) => inner = whole,
                Kind::Field(whole, _) | Kind::Index(whole, _) => {
                    parts.insert(0, &std::mem::replace(&mut inner, whole).kind)
                }
                _ => return None,
            }
        };
        let indices = parts.iter().filter_map(|part| {
            if let Kind::Index(_, index) = part { Some(&**index) } else { None }
        });
        let mut values = self.values(vec![value], indices)?.into_iter();
        let value = values.next()?;
        let path = parts.iter().map(|part| match part {
            Kind::Field(_, position) => Some(Step::Field(i64::from(*position))),
            _ => values.next().map(Step::Index),
        });
        Some((
            Place { variable: self.locals[local.index()], path: path.collect::<Option<_>>()? },
            value,
        ))
    }

    /// A part of a value that is simple, so that the other parts need not be evaluated.
    pub(super) fn field(&mut self, whole: ExprId, position: i64) -> ExprId {
        let part = match (self.get(whole), usize::try_from(position)) {
            (Expr::Tuple(parts), Ok(position)) => parts.get(position).copied(),
            _ => None,
        };
        part.unwrap_or_else(|| self.add(Expr::Field(whole, position)))
    }
}
