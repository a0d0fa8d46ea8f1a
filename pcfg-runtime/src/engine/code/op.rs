//! Operations on machine words.

use dashu_ratio::RBig;
use pcfg_ir::{BinaryOp, FunctionId, Integer, PieceId, Primitive};

use super::arithmetic::{OnFractions, arithmetic, on_integers};
use super::{BagOp, Pool, Slot, Slots};
use crate::error::{Fault, MAX_FRACTION_BITS};
use crate::instance::Instance;
use crate::limits::cost;
use crate::number::bits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Const(i64),
    Load(Slot),
    /// The slot at an offset into these.
    Element(Slots),
    /// On integers and booleans. `And` and `Or` see both operands; guards do the short-circuiting.
    Int(BinaryOp),
    /// An exponent is an integer.
    Fraction(BinaryOp),
    /// Its operand, which this type must hold.
    Fit(Integer),
    CountOnes,
    ToFraction,
    Truncate,
    /// A condition, and two values.
    Select,
    /// Faults unless its operand is true.
    Require(Fault),
    /// An index, checked against a length.
    Within,
    /// A list and an index.
    Item,
    Length,
    Call(FunctionId),
    /// Calls a piece that does not draw on the words of its operands, and gives a record.
    Piece(PieceId),
    /// Gives a record of its operands, sorted as elements of so many words.
    Sort(u32),
    /// One word of a record.
    Output(u32, Values),
    Bag(BagOp),
}

/// What a word's type says of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Values {
    Truth,
    Natural,
    Any,
    /// It is one of the words that were sorted.
    Sorted,
}

impl Op {
    pub fn can_fault(self) -> bool {
        match self {
            Self::Int(op) | Self::Fraction(op) => op.row().meaning == Primitive::CanFault,
            Self::Fit(_)
            | Self::Truncate
            | Self::Require(_)
            | Self::Within
            | Self::Item
            | Self::Call(_)
            | Self::Piece(_) => true,
            Self::Const(_)
            | Self::Load(_)
            | Self::Element(_)
            | Self::CountOnes
            | Self::ToFraction
            | Self::Select
            | Self::Length
            | Self::Bag(_)
            | Self::Sort(_)
            | Self::Output(..) => false,
        }
    }

    /// Operations that read the store are the caller's to do.
    pub fn apply(self, args: &[i64], pool: &mut Pool, instance: &Instance) -> Result<i64, Fault> {
        match self {
            Self::Const(value) => Ok(value),
            Self::Load(_) | Self::Element(_) => Ok(0),
            Self::Int(op) => on_integers(op, args[0], args[1]),
            Self::Fraction(op) => pool
                .memoised((op, args[0], args[1]), |pool| on_fractions(op, args[0], args[1], pool)),
            Self::Fit(integer) if integer.holds(args[0]) => Ok(args[0]),
            Self::Fit(_) => Err(Fault::Overflow),
            Self::CountOnes => Ok(args[0].count_ones().into()),
            Self::ToFraction => Ok(pool.intern(args[0].into())),
            Self::Truncate => {
                pool.fraction(args[0]).trunc().try_into().map_err(|_| Fault::Overflow)
            }
            Self::Select => Ok(if args[0] == 0 { args[2] } else { args[1] }),
            Self::Require(fault) => {
                if args[0] == 0 {
                    Err(fault)
                } else {
                    Ok(0)
                }
            }
            Self::Within => {
                if (0..args[1]).contains(&args[0]) {
                    Ok(args[0])
                } else {
                    Err(Fault::IndexOutOfBounds)
                }
            }
            Self::Item => pool.item(args[0], args[1]),
            Self::Length => Ok(pool.list(args[0]).len() as i64),
            Self::Call(function) => instance.call(function, args),
            Self::Piece(piece) => pool.call(piece, args, instance),
            Self::Bag(op) => Ok(pool.on_bags(op, args)),
            Self::Sort(width) => Ok(pool.sorted(args, width as usize)),
            Self::Output(position, _) => Ok(pool.output(args[0], position)),
        }
    }
}

fn on_fractions(op: BinaryOp, left: i64, right: i64, pool: &mut Pool) -> Result<i64, Fault> {
    let [a_words, b_words] = [left, right].map(|word| bits(pool.fraction(word)) / 64 + 1);
    match op {
        BinaryOp::Pow => {}
        _ if op.is_comparison() => pool.owe(2 * cost::product(a_words, b_words)),
        _ => pool.owe(2 * cost::reduction(a_words, b_words)),
    }
    let (a, b) = (pool.fraction(left), pool.fraction(right));
    let value = match arithmetic(op).fractions {
        OnFractions::Value(apply) => apply(a, b)?,
        OnFractions::Power => power(a, right)?,
        OnFractions::Pick(order) => return Ok(if a.cmp(b) == order { left } else { right }),
        OnFractions::ByOrder => return on_integers(op, a.cmp(b) as i64, 0),
    };
    if op == BinaryOp::Pow {
        pool.owe(cost::product(bits(&value) / 64, bits(&value) / 64));
    }
    if bits(&value) > MAX_FRACTION_BITS {
        Err(Fault::FractionTooLong)
    } else {
        Ok(pool.intern(value))
    }
}

fn power(base: &RBig, exponent: i64) -> Result<RBig, Fault> {
    if base.is_zero() && exponent < 0 {
        return Err(Fault::DivisionByZero);
    }
    match (bits(base) - 1).checked_mul(exponent.unsigned_abs() as usize) {
        Some(0) => {
            Ok(base.pow(exponent.unsigned_abs().min(2 + exponent.unsigned_abs() % 2) as isize))
        }
        Some(..=MAX_FRACTION_BITS) => Ok(base.pow(exponent as isize)),
        _ => Err(Fault::FractionTooLong),
    }
}
