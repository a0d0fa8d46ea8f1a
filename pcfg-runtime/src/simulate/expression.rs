//! The value of an expression on one run. The operators are those of `semantics`.

use std::cell::OnceCell;

use pcfg_ir::{BinaryOp, Expr, ExprId};

use crate::error::Fault;
use crate::instance::{Data, Instance};
use crate::number::decimal;
use crate::semantics::{binary, elements_of, part, unary};

/// The most numbers and booleans in one repeated array.
pub const MAX_ARRAY_WORDS: usize = 1 << 22;

pub struct Evaluator<'a> {
    pub instance: Instance<'a>,
    pub variables: Vec<Option<Data>>,
    /// A place for the value of each expression that reads no variable.
    constants: Vec<Option<OnceCell<Result<Data, Fault>>>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(instance: Instance<'a>) -> Self {
        let tables = &instance.ir.tables;
        let mut constants: Vec<Option<_>> = Vec::with_capacity(tables.expressions.len());
        for expr in &tables.expressions {
            let is_constant = !matches!(expr, Expr::Var(_))
                && expr.operands().iter().all(|operand| constants[operand.index()].is_some());
            constants.push(is_constant.then(OnceCell::new));
        }
        Self { instance, variables: vec![None; tables.variables.len()], constants }
    }

    pub fn int(&self, id: ExprId) -> Result<i64, Fault> {
        if let Data::Int(value) = self.value(id)? { Ok(value) } else { Err(Fault::IllTyped) }
    }

    pub fn truth(&self, id: ExprId) -> Result<bool, Fault> {
        if let Data::Bool(value) = self.value(id)? { Ok(value) } else { Err(Fault::IllTyped) }
    }

    pub fn value(&self, id: ExprId) -> Result<Data, Fault> {
        let data = match &self.constants[id.index()] {
            Some(constant) => constant.get_or_init(|| self.compute(id)).clone()?,
            None => self.compute(id)?,
        };
        if let Data::Unusable(fault) = data { Err(fault) } else { Ok(data) }
    }

    fn compute(&self, id: ExprId) -> Result<Data, Fault> {
        let value = |id: &ExprId| self.value(*id);
        Ok(match &self.instance.ir.tables.expressions[id.index()] {
            Expr::Int(value) => Data::Int(*value),
            Expr::Bool(value) => Data::Bool(*value),
            Expr::Decimal(digits, exponent) => Data::fraction(decimal(digits, *exponent)),
            Expr::Var(variable) => {
                self.variables[variable.index()].clone().ok_or(Fault::Unset(*variable))?
            }
            Expr::Capture(capture) => self.instance.captures[capture.index()].data.clone(),
            Expr::Unary(op, operand) => unary(*op, value(operand)?)?,
            Expr::Binary(BinaryOp::And, left, right) => {
                Data::Bool(self.truth(*left)? && self.truth(*right)?)
            }
            Expr::Binary(BinaryOp::Or, left, right) => {
                Data::Bool(self.truth(*left)? || self.truth(*right)?)
            }
            Expr::Binary(op, left, right) => binary(*op, value(left)?, value(right)?)?,
            Expr::Fit(integer, operand) => fit(*integer, self.int(*operand)?)?,
            Expr::Clamp(own, low, high) => match (value(own)?, value(low)?, value(high)?) {
                (_, low, high) if low > high => return Err(Fault::ReversedClamp),
                (own, low, high) => own.clamp(low, high),
            },
            Expr::Cond(condition, yes, no) => {
                value(if self.truth(*condition)? { yes } else { no })?
            }
            Expr::Tuple(parts) => Data::Tuple(parts.iter().map(value).collect::<Result<_, _>>()?),
            Expr::Array(parts) => Data::Array(parts.iter().map(value).collect::<Result<_, _>>()?),
            Expr::Repeat(element, length) => repeat(value(element)?, self.int(*length)?)?,
            Expr::Field(whole, position) => {
                let whole = value(whole)?;
                let start = if *position < 0 { whole.parts().len() as i64 } else { 0 };
                part(&whole, start + position)?.clone()
            }
            Expr::Index(array, index) => part(&value(array)?, self.int(*index)?)?.clone(),
            Expr::Sorted(array) => {
                let mut elements = elements_of(&value(array)?)?;
                elements.sort();
                Data::Array(elements.into())
            }
            Expr::Reversed(array) => {
                Data::Array(elements_of(&value(array)?)?.into_iter().rev().collect())
            }
            Expr::Call(function, arguments) => {
                let words: Result<Vec<_>, _> = arguments.iter().map(|id| self.word(*id)).collect();
                let result = self.instance.call(*function, &words?)?;
                if self.instance.returns_bool(*function) {
                    Data::Bool(result != 0)
                } else {
                    Data::Int(result)
                }
            }
            // These are a model's, which runs as Rust.
            Expr::Piece(..) | Expr::Form(_) => return Err(Fault::IllTyped),
        })
    }

    fn word(&self, id: ExprId) -> Result<i64, Fault> {
        match self.value(id)? {
            Data::Int(value) => Ok(value),
            Data::Bool(value) => Ok(value.into()),
            _ => Err(Fault::IllTyped),
        }
    }
}

fn fit(integer: pcfg_ir::Integer, value: i64) -> Result<Data, Fault> {
    let end = 1_i128 << (integer.bits.min(100) - u32::from(integer.signed));
    let least = if integer.signed { -end } else { 0 };
    if (least..end).contains(&value.into()) { Ok(Data::Int(value)) } else { Err(Fault::Overflow) }
}

fn repeat(element: Data, length: i64) -> Result<Data, Fault> {
    let length = usize::try_from(length).map_err(|_| Fault::ArrayLength)?;
    if words(&element).saturating_mul(length) > MAX_ARRAY_WORDS {
        return Err(Fault::TooManyStores);
    }
    Ok(Data::Array(std::iter::repeat_n(element, length).collect()))
}

fn words(data: &Data) -> usize {
    data.parts().iter().map(words).sum::<usize>().max(1)
}
