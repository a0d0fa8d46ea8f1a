//! ⟦E⟧s: the value of an expression in a store.

use dashu_base::Abs;
use dashu_int::IBig;
use dashu_ratio::RBig;
use pcfg_ir::{BinaryOp, Expr, ExprId, PieceId, Role, UnaryOp, VarId};
use rustc_hash::FxHashMap;

use super::history::{Given, Runner};
use super::store::{Name, Store};
use crate::error::{Fault, MAX_FRACTION_BITS};
use crate::instance::{Data, Instance};
use crate::number::{bits, decimal};

const MAX_LENGTH: usize = 1 << 20;

pub struct Evaluator<'a> {
    pub instance: Instance<'a>,
    names: Vec<Name>,
    /// A model's.
    pub runner: Option<Runner<'a>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(instance: Instance<'a>, runner: Option<Runner<'a>>) -> Self {
        let mut seen = FxHashMap::<&str, usize>::default();
        let names = instance.ir.tables.variables.iter().enumerate().map(|(index, variable)| {
            if variable.temporary {
                return format!("#{index}").into();
            }
            match seen.entry(&variable.name).and_modify(|count| *count += 1).or_insert(1) {
                1 => variable.name.as_str().into(),
                count => format!("{}#{count}", variable.name).into(),
            }
        });
        Self { instance, names: names.collect(), runner }
    }

    pub fn name(&self, variable: VarId) -> &Name {
        &self.names[variable.index()]
    }

    pub fn variable(&self, variable: VarId, store: &Store) -> Result<Data, Fault> {
        store.get(self.name(variable)).map(|value| value.0.clone()).ok_or(Fault::Unset(variable))
    }

    pub fn int(&self, id: ExprId, store: &Store) -> Result<i64, Fault> {
        if let Data::Int(value) = self.value(id, store)? { Ok(value) } else { Err(Fault::IllTyped) }
    }

    pub fn truth(&self, id: ExprId, store: &Store) -> Result<bool, Fault> {
        if let Data::Bool(value) = self.value(id, store)? {
            Ok(value)
        } else {
            Err(Fault::IllTyped)
        }
    }

    pub fn run(
        &self,
        piece: PieceId,
        operands: &[ExprId],
        store: &Store,
    ) -> Result<std::rc::Rc<Given>, Fault> {
        let operands =
            operands.iter().map(|id| self.value(*id, store)).collect::<Result<_, _>>()?;
        self.runner.as_ref().ok_or(Fault::IllTyped)?.run(&self.instance, piece, operands)
    }

    /// A statement's value is the tuple of its outputs.
    fn piece(&self, piece: PieceId, operands: &[ExprId], store: &Store) -> Result<Data, Fault> {
        let given = self.run(piece, operands, store)?;
        match (&self.instance.ir.tables.rust.pieces[piece.index()].role, &given.outputs[..]) {
            (Role::Statement(_), [(outputs, _)]) => Ok(Data::Tuple(outputs[..].into())),
            (Role::Value(_) | Role::Result, [(outputs, _)]) => {
                outputs.first().cloned().ok_or(Fault::IllTyped)
            }
            _ => Err(Fault::IllTyped),
        }
    }

    pub fn value(&self, id: ExprId, store: &Store) -> Result<Data, Fault> {
        let value = |id: &ExprId| self.value(*id, store);
        let data = match &self.instance.ir.tables.expressions[id.index()] {
            Expr::Int(value) => Data::Int(*value),
            Expr::Bool(value) => Data::Bool(*value),
            Expr::Decimal(digits, exponent) => Data::fraction(decimal(digits, *exponent)),
            Expr::Var(variable) => self.variable(*variable, store)?,
            Expr::Capture(capture) => self.instance.captures[capture.index()].data.clone(),
            Expr::Unary(op, operand) => unary(*op, value(operand)?)?,
            Expr::Binary(BinaryOp::And, left, right) => {
                Data::Bool(self.truth(*left, store)? && self.truth(*right, store)?)
            }
            Expr::Binary(BinaryOp::Or, left, right) => {
                Data::Bool(self.truth(*left, store)? || self.truth(*right, store)?)
            }
            Expr::Binary(op, left, right) => binary(*op, value(left)?, value(right)?)?,
            Expr::Fit(integer, operand) => {
                let own = self.int(*operand, store)?;
                let magnitude_bits = integer.bits.min(100) - u32::from(integer.signed);
                let least = if integer.signed { -(1 << magnitude_bits) } else { 0 };
                if !(least..1_i128 << magnitude_bits).contains(&own.into()) {
                    return Err(Fault::Overflow);
                }
                Data::Int(own)
            }
            Expr::Piece(piece, operands) => self.piece(*piece, operands, store)?,
            Expr::Form(_) => return Err(Fault::IllTyped),
            Expr::Clamp(own, low, high) => match (value(own)?, value(low)?, value(high)?) {
                (_, low, high) if low > high => return Err(Fault::ReversedClamp),
                (own, low, high) => own.clamp(low, high),
            },
            Expr::Cond(condition, yes, no) => {
                value(if self.truth(*condition, store)? { yes } else { no })?
            }
            Expr::Tuple(parts) => Data::Tuple(parts.iter().map(value).collect::<Result<_, _>>()?),
            Expr::Array(parts) => Data::Array(parts.iter().map(value).collect::<Result<_, _>>()?),
            Expr::Repeat(element, length) => {
                let (element, length) = (
                    value(element)?,
                    usize::try_from(self.int(*length, store)?).map_err(|_| Fault::ArrayLength)?,
                );
                Data::Array(
                    vec![
                        element;
                        Some(length)
                            .filter(|&length| length <= MAX_LENGTH)
                            .ok_or(Fault::TooManyStores)?
                    ]
                    .into(),
                )
            }
            Expr::Field(whole, position) => {
                let whole = value(whole)?;
                part(
                    &whole,
                    if *position < 0 { position + whole.parts().len() as i64 } else { *position },
                )?
                .clone()
            }
            Expr::Index(array, index) => part(&value(array)?, self.int(*index, store)?)?.clone(),
            Expr::Sorted(array) => {
                let mut elements = elements_of(&value(array)?)?;
                elements.sort();
                Data::Array(elements.into())
            }
            Expr::Reversed(array) => {
                Data::Array(elements_of(&value(array)?)?.into_iter().rev().collect())
            }
            Expr::Call(function, arguments) => {
                let word = |id: &ExprId| {
                    value(id)?
                        .number()
                        .and_then(|number| number.trunc().try_into().ok())
                        .ok_or(Fault::IllTyped)
                };
                let result = self
                    .instance
                    .call(*function, &arguments.iter().map(word).collect::<Result<Vec<_>, _>>()?)?;
                if self.instance.returns_bool(*function) {
                    Data::Bool(result != 0)
                } else {
                    Data::Int(result)
                }
            }
        };
        if let Data::Unusable(fault) = data { Err(fault) } else { Ok(data) }
    }
}

/// The value of an expression that reads no variable, unless it faults.
pub(crate) fn constant_value(instance: Instance, id: ExprId) -> Option<Data> {
    Evaluator { instance, names: Vec::new(), runner: None }.value(id, &Store::new()).ok()
}

pub fn part(whole: &Data, position: i64) -> Result<&Data, Fault> {
    usize::try_from(position)
        .ok()
        .and_then(|position| whole.parts().get(position))
        .ok_or(Fault::IndexOutOfBounds)
}

/// This reads every element.
pub fn elements_of(array: &Data) -> Result<Vec<Data>, Fault> {
    array.unusable().map_or_else(|| Ok(array.parts().to_vec()), Err)
}

/// Integers are computed without bound, and then must fit.
fn fit(value: impl TryInto<i64>) -> Result<Data, Fault> {
    Ok(Data::Int(value.try_into().map_err(|_| Fault::Overflow)?))
}

pub fn unary(op: UnaryOp, operand: Data) -> Result<Data, Fault> {
    match (op, &operand) {
        (UnaryOp::Neg, &Data::Int(value)) => fit(-i128::from(value)),
        (UnaryOp::Abs, &Data::Int(value)) => fit(i128::from(value).abs()),
        (UnaryOp::Neg, Data::Fraction(value)) => Ok(Data::fraction(-&**value)),
        (UnaryOp::Abs, Data::Fraction(value)) => Ok(Data::fraction(RBig::clone(value).abs())),
        (UnaryOp::Signum, Data::Int(value)) => fit(value.signum()),
        (UnaryOp::Not, Data::Int(value)) => fit(!value),
        (UnaryOp::Not, Data::Bool(value)) => Ok(Data::Bool(!value)),
        (UnaryOp::CountOnes, Data::Int(value)) => fit(value.count_ones()),
        (UnaryOp::Len, Data::Array(elements)) => fit(elements.len()),
        (UnaryOp::ToInt, _) => fit(operand.number().ok_or(Fault::IllTyped)?.trunc()),
        (UnaryOp::ToFraction, _) => operand.number().map(Data::fraction).ok_or(Fault::IllTyped),
        (
            UnaryOp::Neg
            | UnaryOp::Abs
            | UnaryOp::Signum
            | UnaryOp::Not
            | UnaryOp::CountOnes
            | UnaryOp::Len,
            _,
        ) => Err(Fault::IllTyped),
    }
}

pub fn binary(op: BinaryOp, left: Data, right: Data) -> Result<Data, Fault> {
    if let Some(fault) = left.unusable().or(right.unusable()) {
        return Err(fault);
    }
    if op != BinaryOp::Pow && std::mem::discriminant(&left) != std::mem::discriminant(&right) {
        return Err(Fault::IllTyped);
    }
    let truth = match (op, &left, &right) {
        (BinaryOp::Min, ..) => return Ok(left.min(right)),
        (BinaryOp::Max, ..) => return Ok(left.max(right)),
        (BinaryOp::Eq, ..) => left == right,
        (BinaryOp::Ne, ..) => left != right,
        (BinaryOp::Lt, ..) => left < right,
        (BinaryOp::Le, ..) => left <= right,
        (BinaryOp::Gt, ..) => left > right,
        (BinaryOp::Ge, ..) => left >= right,
        (BinaryOp::BitAnd, Data::Bool(a), Data::Bool(b)) => a & b,
        (BinaryOp::BitOr, Data::Bool(a), Data::Bool(b)) => a | b,
        (BinaryOp::BitXor, Data::Bool(a), Data::Bool(b)) => a ^ b,
        (_, &Data::Int(a), &Data::Int(b)) => return on_integers(op, a.into(), b.into()),
        (_, Data::Fraction(a), _) => {
            let value = on_fractions(op, a, &right.number().ok_or(Fault::IllTyped)?)?;
            return if bits(&value) > MAX_FRACTION_BITS {
                Err(Fault::FractionTooLong)
            } else {
                Ok(Data::fraction(value))
            };
        }
        _ => return Err(Fault::IllTyped),
    };
    Ok(Data::Bool(truth))
}

fn on_integers(op: BinaryOp, a: i128, b: i128) -> Result<Data, Fault> {
    match op {
        BinaryOp::Div | BinaryOp::Rem | BinaryOp::RemEuclid if b == 0 => Err(Fault::DivisionByZero),
        BinaryOp::Shl | BinaryOp::Shr if !(0..64).contains(&b) => Err(Fault::Overflow),
        BinaryOp::Add => fit(a + b),
        BinaryOp::Sub => fit(a - b),
        BinaryOp::Mul => fit(a * b),
        BinaryOp::Div => fit(a / b),
        // As in Rust, a remainder overflows where its quotient does.
        BinaryOp::Rem => fit(a / b).and(fit(a % b)),
        BinaryOp::RemEuclid => fit(a / b).and(fit(a.rem_euclid(b))),
        BinaryOp::Pow if b < 0 => Err(Fault::NegativeExponent),
        BinaryOp::Pow if b > 64 => on_integers(op, a, 64 - b % 2)
            .and_then(|power| if a.abs() <= 1 { Ok(power) } else { Err(Fault::Overflow) }),
        BinaryOp::Pow => fit(IBig::from(a).pow(b as usize)),
        BinaryOp::Shl => fit(a << b),
        BinaryOp::Shr => fit(a >> b),
        BinaryOp::BitAnd => fit(a & b),
        BinaryOp::BitOr => fit(a | b),
        BinaryOp::BitXor => fit(a ^ b),
        _ => Err(Fault::IllTyped),
    }
}

fn on_fractions(op: BinaryOp, a: &RBig, b: &RBig) -> Result<RBig, Fault> {
    Ok(match op {
        BinaryOp::Div | BinaryOp::Rem | BinaryOp::RemEuclid if b.is_zero() => {
            return Err(Fault::DivisionByZero);
        }
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a / b,
        BinaryOp::Rem => (a / b).fract() * b,
        BinaryOp::RemEuclid => match (a / b).fract() * b {
            rest if rest < RBig::ZERO => rest + b.clone().abs(),
            rest => rest,
        },
        BinaryOp::Pow if a.is_zero() && *b < RBig::ZERO => return Err(Fault::DivisionByZero),
        BinaryOp::Pow if bits(a) == 1 && !b.is_zero() => {
            a.pow(if b.trunc() % 2 == 0 { 2 } else { 1 })
        }
        BinaryOp::Pow => a.pow(
            isize::try_from(b.trunc())
                .ok()
                .filter(|exponent| {
                    exponent.unsigned_abs().saturating_mul(bits(a) - 1) <= MAX_FRACTION_BITS
                })
                .ok_or(Fault::FractionTooLong)?,
        ),
        _ => return Err(Fault::IllTyped),
    })
}
