//! The facts of expressions.

use pcfg_ir::{BinaryOp, UnaryOp};

use super::Walk;
use crate::constant::Constant;
use crate::hir::{
    Adapter, Block, Callee, ExitId, Expr, Kind, Method, Operator, Sequence, Source, Target,
};
use crate::narrow::facts::{Fact, Need, Value};
use crate::narrow::types::Part;
use crate::narrow::{Integer, Spot};

impl<'a> Walk<'a> {
    /// A tight value of the type that these numbers share.
    fn numbers(&mut self, operands: impl IntoIterator<Item = &'a Expr>) -> Value {
        let result = self.facts.fresh();
        for operand in operands {
            let operand = self.needed(operand, Need::Number);
            self.facts.types.unify(operand.ty, result.ty);
        }
        result
    }

    fn array(&mut self, elements: &'a [Expr]) -> Value {
        let shared = self.facts.types.fresh();
        for element in elements {
            let element = self.stored(element);
            self.facts.types.unify(shared, element.ty);
        }
        let ty = self.facts.types.array(shared);
        self.facts.of_type(ty)
    }

    pub(super) fn expr(&mut self, expr: &'a Expr) -> Value {
        match &expr.kind {
            Kind::Int(literal, suffix) => self.literal(*literal, *suffix),
            Kind::Bool(_) | Kind::Decimal(..) | Kind::Discard | Kind::Error(_) => {
                self.facts.fresh()
            }
            Kind::Local(local, _) => self.locals[local.index()],
            Kind::Const(item) => self.items[item.index()],
            Kind::Capture(capture) => self.facts.captures[capture.index()],
            Kind::Paren(inner) | Kind::Probability(inner) => self.expr(inner),
            Kind::Exact(inner) | Kind::Cast(inner, UnaryOp::ToFraction, _) => {
                self.needed(inner, Need::Number);
                self.facts.fresh()
            }
            Kind::Cast(inner, _, check) => {
                self.needed(inner, Need::Bits);
                self.facts.integer(check.unwrap_or(Integer::I64))
            }
            Kind::Unary(op, inner) => self.unary(*op, inner),
            Kind::Chain(first, rest) => self.chain(first, rest),
            Kind::Method(method, _, operands) => self.method(expr, *method, operands),
            Kind::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.stored(part).ty).collect();
                let ty = self.facts.types.tuple(parts);
                self.facts.of_type(ty)
            }
            Kind::Array(elements) => self.array(elements),
            Kind::Repeat(element, length) => {
                self.lengths.push(length);
                self.needed(length, Need::Number);
                self.array(std::slice::from_ref(element))
            }
            Kind::Field(whole, position) => {
                let whole = self.expr(whole);
                self.facts.load(whole, Part::Field(i64::from(*position)))
            }
            Kind::Index(array, index) => {
                let array = self.expr(array);
                self.needed(index, Need::Number);
                self.facts.load(array, Part::Element)
            }
            Kind::Call(callee, _, arguments) => self.call(*callee, arguments),
            Kind::Assign(place, operator, operand) => {
                let (mut value, mut spot) = (self.expr(operand), Spot::Value(&**operand));
                if let Some(operator) = operator {
                    let old = self.expr(place);
                    value = self.facts.binary(old, operator, (operand, value), None);
                    spot = Spot::ResultOf(operator);
                }
                if matches!(place.without_parens().kind, Kind::Field(..) | Kind::Index(..)) {
                    self.facts.all.push(Fact::Stored(spot, value));
                }
                self.assign(place, value);
                self.facts.fresh()
            }
            Kind::Block(target, block) => {
                let result = match target {
                    Some(target) => self.exits[target.exit.index()],
                    None => self.facts.fresh(),
                };
                self.block(block, result);
                result
            }
            Kind::If(branches, otherwise) => {
                let result = self.facts.fresh();
                for branch in branches {
                    self.expr(&branch.condition);
                    self.block(&branch.body, result);
                }
                if let Some(block) = otherwise {
                    self.block(block, result);
                }
                result
            }
            Kind::Match(_, subject, _, arms) => self.arms(subject, arms),
            Kind::While(target, _, condition, body) => {
                self.expr(condition);
                self.loop_body(target.exit, body)
            }
            Kind::Loop(target, _, body) => self.loop_body(target.exit, body),
            Kind::For(target, _, pattern, sequence, body) => {
                let element = self.element_of(sequence);
                self.pattern(pattern, element);
                self.loop_body(target.exit, body)
            }
            Kind::Break(Target { exit, .. }, value) | Kind::Return(exit, value) => {
                self.leave(*exit, value.as_deref());
                self.facts.fresh()
            }
            Kind::Continue(_) => self.facts.fresh(),
        }
    }

    fn literal(&mut self, literal: i64, suffix: Option<Integer>) -> Value {
        let value = match suffix {
            Some(integer) => self.facts.integer(integer),
            None => self.facts.fresh(),
        };
        self.facts.types.add_literal(value.ty, literal);
        value
    }

    fn unary(&mut self, op: UnaryOp, operand: &'a Expr) -> Value {
        if op == UnaryOp::Not {
            let ty = self.expr(operand).ty;
            let result = self.facts.of_type(ty);
            self.facts.all.push(Fact::Complement(result));
            return result;
        }
        let result = match operand.kind {
            // An `i8` holds -128, but not 128.
            Kind::Int(literal, suffix) => self.literal(literal.saturating_neg(), suffix),
            _ => self.expr(operand),
        };
        self.facts.types.require_sign(result.ty);
        result
    }

    fn chain(&mut self, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Value {
        let (mut left, mut constant) = (self.expr(first), first.constant);
        for (operator, operand) in rest {
            let constants = constant.zip(operand.constant);
            constant = constants.and_then(|(a, b)| a.apply(operator.op, b).ok().flatten());
            let right = self.expr(operand);
            left = self.facts.binary(
                left,
                operator,
                (operand, right),
                constant.and_then(Constant::int),
            );
        }
        left
    }

    fn method(&mut self, call: &Expr, method: Method, operands: &'a [Expr]) -> Value {
        let receiver = &operands[0];
        match method {
            Method::Unary(UnaryOp::Len) => {
                self.expr(receiver);
                self.facts.fresh()
            }
            Method::Unary(UnaryOp::CountOnes) => {
                let value = self.needed(receiver, Need::Bits);
                self.facts.all.push(Fact::CountOnes(Spot::CountOnes(call), value));
                self.facts.fresh()
            }
            Method::Unary(op) => self.unary(op, receiver),
            Method::Binary(BinaryOp::Pow) => {
                self.numbers(&operands[1..]);
                self.numbers([receiver])
            }
            Method::Binary(_) | Method::Clamp => self.numbers(operands),
            Method::Reorder(_) => self.expr(receiver),
        }
    }

    fn call(&mut self, callee: Callee, arguments: &'a [Expr]) -> Value {
        match callee {
            Callee::Inline(item) => {
                let parameters = self.parameters[item.index()].clone();
                for (argument, parameter) in arguments.iter().zip(parameters) {
                    self.flow(argument, parameter);
                }
                self.items[item.index()]
            }
            Callee::Host(_) => {
                for argument in arguments {
                    let parameter = self.facts.integer(Integer::I64);
                    self.flow(argument, parameter);
                }
                self.facts.integer(Integer::I64)
            }
            // Values are converted on the way in and out, so neither side says what the other is.
            Callee::Sample(_) => {
                for argument in arguments {
                    self.expr(argument);
                }
                self.facts.fresh()
            }
            Callee::Range | Callee::RangeInclusive => self.numbers(arguments),
            Callee::Element => {
                let array = self.expr(&arguments[0]);
                self.facts.load(array, Part::Element)
            }
            Callee::Observe
            | Callee::Flip
            | Callee::Categorical
            | Callee::Binomial
            | Callee::Geometric
            | Callee::Poisson => {
                for argument in arguments {
                    self.needed(argument, Need::Number);
                }
                self.facts.fresh()
            }
        }
    }

    fn loop_body(&mut self, exit: ExitId, body: &'a Block) -> Value {
        let unit = self.facts.fresh();
        self.block(body, unit);
        self.exits[exit.index()]
    }

    fn element_of(&mut self, sequence: &'a Sequence) -> Value {
        let mut element = match &sequence.source {
            Source::Range { start, end, .. } => self.numbers([start, end]),
            Source::Elements(array) => {
                let array = self.expr(array);
                self.facts.load(array, Part::Element)
            }
        };
        for _ in sequence.adapters.iter().filter(|adapter| **adapter == Adapter::Enumerate) {
            let index = self.facts.types.fresh();
            let pair = self.facts.types.tuple([index, element.ty]);
            element = self.facts.of_type(pair);
        }
        element
    }
}
