//! Makes a model's own arithmetic panic on overflow, whatever the build's profile, and reads its
//! `f64`s as fractions, so that `0.1 + 0.2` is `0.3` wherever it is written.

use super::token::Token;
use crate::number::{fraction_of_float, nearest};

#[derive(Clone, Copy)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Shl,
    Shr,
    Neg,
}

/// A primitive number, widened, with the bits of its own type.
#[derive(Clone, Copy)]
pub enum Wide {
    Signed(i128, u32),
    Unsigned(u128, u32),
    /// `None` for an `f32`.
    Float(Option<f64>),
}

/// Floats are operands too, since the choice may be made before rustc knows the type.
pub trait Operand {
    fn wide(&self) -> Wide;

    fn set_float(&mut self, _: f64) {}
}

macro_rules! operands {
    ($variant:ident $wide:ty: $($type:ty)*) => {$(
        impl Operand for $type {
            #[inline]
            fn wide(&self) -> Wide {
                Wide::$variant(*self as $wide, <$type>::BITS)
            }
        }
    )*};
}

operands!(Signed i128: i8 i16 i32 i64 i128 isize);
operands!(Unsigned u128: u8 u16 u32 u64 u128 usize);

impl Operand for f32 {
    fn wide(&self) -> Wide {
        Wide::Float(None)
    }
}

impl Operand for f64 {
    fn wide(&self) -> Wide {
        Wide::Float(Some(*self))
    }

    fn set_float(&mut self, value: f64) {
        *self = value;
    }
}

impl<T: Operand> Operand for &T {
    fn wide(&self) -> Wide {
        T::wide(self)
    }
}

impl<T: Operand> Operand for &mut T {
    fn wide(&self) -> Wide {
        T::wide(self)
    }
}

/// Whether an operation's result is in the range of the operands' type.
#[inline]
fn fits(
    left: Wide,
    right: Wide,
    signed: fn(i128, i128) -> Option<i128>,
    unsigned: fn(u128, u128) -> Option<u128>,
) -> bool {
    match (left, right) {
        (Wide::Signed(a, bits), Wide::Signed(b, _)) => {
            signed(a, b).is_some_and(|result| matches!(result >> (bits - 1), 0 | -1))
        }
        (Wide::Unsigned(a, bits), Wide::Unsigned(b, _)) => {
            unsigned(a, b).is_some_and(|result| result >> (bits - 1) <= 1)
        }
        // Floats do not overflow, and Rust has no arithmetic on mixed types.
        _ => true,
    }
}

#[inline]
fn can_shift(left: Wide, right: Wide) -> bool {
    let (Wide::Signed(_, bits) | Wide::Unsigned(_, bits)) = left else { return true };
    match right {
        Wide::Signed(amount, _) => (0..bits.into()).contains(&amount),
        Wide::Unsigned(amount, _) => amount < bits.into(),
        Wide::Float(_) => true,
    }
}

/// The `f64` that an operation should give, if it is one on finite `f64`s.
pub struct Exact(Option<f64>);

impl Exact {
    pub fn correct<T: Operand>(self, value: &mut T) {
        if let Some(exact) = self.0 {
            value.set_float(exact);
        }
    }

    pub fn corrected<T: Operand>(self, mut value: T) -> T {
        self.correct(&mut value);
        value
    }
}

/// What an operation on other types gives.
pub struct AsGiven;

impl AsGiven {
    pub fn correct<T: ?Sized>(self, _: &mut T) {}

    pub fn corrected<T>(self, value: T) -> T {
        value
    }
}

fn on_floats(operation: Operation, left: f64, right: f64) -> Option<f64> {
    // With a 0, Rust's own result is exact, and has its sign.
    let [a, b] = [left, right].map(|side| fraction_of_float(side).filter(|own| !own.is_zero()));
    let (a, b) = (a?, b?);
    match operation {
        Operation::Add => Some(nearest(&(a + b))),
        Operation::Sub => Some(nearest(&(a - b))),
        Operation::Mul => Some(nearest(&(a * b))),
        Operation::Div => Some(nearest(&(a / b))),
        Operation::Shl | Operation::Shr | Operation::Neg => None,
    }
}

#[track_caller]
fn check(operation: Operation, left: Wide, right: Wide) -> Exact {
    if let (Wide::Float(Some(left)), Wide::Float(Some(right))) = (left, right) {
        return Exact(on_floats(operation, left, right));
    }
    let (is_fine, verb) = match operation {
        Operation::Add => (fits(left, right, i128::checked_add, u128::checked_add), "add"),
        Operation::Sub => (fits(left, right, i128::checked_sub, u128::checked_sub), "subtract"),
        Operation::Mul => (fits(left, right, i128::checked_mul, u128::checked_mul), "multiply"),
        // Rust checks a division in every build.
        Operation::Div => (true, "divide"),
        Operation::Neg => {
            (fits(left, left, |a, _| a.checked_neg(), |a, _| a.checked_neg()), "negate")
        }
        Operation::Shl => (can_shift(left, right), "shift left"),
        Operation::Shr => (can_shift(left, right), "shift right"),
    };
    assert!(is_fine, "attempt to {verb} with overflow");
    Exact(None)
}

/// The rungs of a ladder, as in the module `choose`.
pub trait NumberOperands<L, R> {
    fn pcfg_check(&self, operation: Operation, left: &L, right: &R) -> Exact;
}

impl<L: Operand, R: Operand> NumberOperands<L, R> for &(Token<L>, Token<R>) {
    #[track_caller]
    fn pcfg_check(&self, operation: Operation, left: &L, right: &R) -> Exact {
        check(operation, left.wide(), right.wide())
    }
}

pub trait AnyOperands<L, R> {
    fn pcfg_check(&self, _: Operation, _: &L, _: &R) -> AsGiven {
        AsGiven
    }
}

impl<L, R> AnyOperands<L, R> for (Token<L>, Token<R>) {}

/// Panics as a debug build would, if the operands are primitive integers that overflow.
#[doc(hidden)]
#[macro_export]
macro_rules! __pcfg_check {
    ($operation:ident, $operand:expr) => {
        $crate::__pcfg_check!($operation, $operand, $operand)
    };
    ($operation:ident, $left:expr, $right:expr) => {{
        use $crate::expansion::model::ladders::*;
        (&&(
            $crate::expansion::model::Token::of(&$left),
            $crate::expansion::model::Token::of(&$right),
        ))
            .pcfg_check($crate::expansion::model::Operation::$operation, &$left, &$right)
    }};
}
