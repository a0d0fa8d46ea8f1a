//! What each primitive operator of [`pcfg_ir::BinaryOp`] computes, and the range of its values.

use std::cmp::Ordering;

use dashu_base::Abs;
use dashu_ratio::RBig;
use pcfg_ir::BinaryOp;

use crate::error::Fault;
use crate::number::Interval;

const NATURAL: Interval = Interval::new(0.0, f64::INFINITY);
/// Integers up to this size are exact in an `f64`.
const EXACT: f64 = (1_u64 << 52) as f64;

pub struct Arithmetic {
    pub integers: fn(i64, i64) -> Result<i64, Fault>,
    pub fractions: OnFractions,
    /// Contains every value for operands in these ranges. Also says that none of those faults,
    /// overflow aside.
    pub range: fn(Interval, Interval) -> (Interval, bool),
}

pub enum OnFractions {
    Value(fn(&RBig, &RBig) -> Result<RBig, Fault>),
    /// The second operand is an integer.
    Power,
    /// The first operand if it has this order against the second, and otherwise the second.
    Pick(Ordering),
    /// As on the sign of their difference and 0. Operators that take no fractions have this too.
    ByOrder,
}

#[inline]
pub fn on_integers(op: BinaryOp, a: i64, b: i64) -> Result<i64, Fault> {
    (arithmetic(op).integers)(a, b)
}

#[inline]
pub fn arithmetic(op: BinaryOp) -> Arithmetic {
    use OnFractions::{ByOrder, Pick, Power, Value};
    match op {
        BinaryOp::Add => Arithmetic {
            integers: |a, b| fits(a.checked_add(b)),
            fractions: Value(|a, b| Ok(a + b)),
            range: |a, b| (a.plus(b), true),
        },
        BinaryOp::Sub => Arithmetic {
            integers: |a, b| fits(a.checked_sub(b)),
            fractions: Value(|a, b| Ok(a - b)),
            range: |a, b| (a.minus(b), true),
        },
        BinaryOp::Mul => Arithmetic {
            integers: |a, b| fits(a.checked_mul(b)),
            fractions: Value(|a, b| Ok(a * b)),
            range: |a, b| (a.times(b), true),
        },
        BinaryOp::Div => Arithmetic {
            integers: |a, b| fits(a.checked_div(divisor(b)?)),
            fractions: Value(quotient),
            range: |a, b| match b.contains(0.0) {
                true if are_natural(a, b) => (NATURAL, false),
                may_be_zero => (a.over(b), !may_be_zero),
            },
        },
        BinaryOp::Rem => Arithmetic {
            integers: |a, b| fits(a.checked_rem(divisor(b)?)),
            fractions: Value(|a, b| Ok(a - b * quotient(a, b)?.trunc())),
            range: |a, b| {
                let below_divisor = Interval::new(1.0 - b.magnitude(), b.magnitude() - 1.0);
                (below_divisor.meet(a.hull(Interval::point(0.0))), !b.contains(0.0))
            },
        },
        BinaryOp::RemEuclid => Arithmetic {
            integers: |a, b| fits(a.checked_rem_euclid(divisor(b)?)),
            fractions: Value(|a, b| {
                Ok(a - b.clone().abs() * quotient(a, &b.clone().abs())?.floor())
            }),
            range: |_, b| (Interval::new(0.0, b.magnitude() - 1.0), !b.contains(0.0)),
        },
        BinaryOp::Pow => Arithmetic {
            // Past 64 only the parity of an exponent can matter.
            integers: |a, b| match b {
                ..0 => Err(Fault::NegativeExponent),
                0.. => fits(a.checked_pow(b.min(64 + b % 2) as u32)),
            },
            fractions: Power,
            range: |a, b| {
                let most = a.magnitude().max(1.0).powf(b.hi().max(0.0)) * (1.0 + 1e-9);
                let is_natural = a.lo() >= 0.0 || b == Interval::point(2.0);
                (Interval::new(if is_natural { 0.0 } else { -most }, most), b.lo() >= 0.0)
            },
        },
        BinaryOp::Min => Arithmetic {
            integers: |a, b| Ok(a.min(b)),
            fractions: Pick(Ordering::Less),
            range: |a, b| (least(a, b), true),
        },
        BinaryOp::Max => Arithmetic {
            integers: |a, b| Ok(a.max(b)),
            fractions: Pick(Ordering::Greater),
            range: |a, b| (greatest(a, b), true),
        },
        BinaryOp::BitAnd => Arithmetic {
            integers: |a, b| Ok(a & b),
            fractions: ByOrder,
            range: |a, b| match [a, b]
                .iter()
                .filter(|side| side.lo() >= 0.0)
                .map(Interval::hi)
                .reduce(f64::min)
            {
                Some(mask) => (Interval::new(0.0, mask), true),
                None => (Interval::ALL, true),
            },
        },
        BinaryOp::BitOr => {
            Arithmetic { integers: |a, b| Ok(a | b), fractions: ByOrder, range: any_bits }
        }
        BinaryOp::BitXor => {
            Arithmetic { integers: |a, b| Ok(a ^ b), fractions: ByOrder, range: any_bits }
        }
        BinaryOp::Shl => Arithmetic {
            integers: |a, b| fits(a.checked_shl(places(b)?).filter(|shifted| shifted >> b == a)),
            fractions: ByOrder,
            range: |a, b| {
                let [lo, hi] = [b.lo(), b.hi()].map(|end| end.clamp(0.0, 63.0).exp2().round());
                (a.times(Interval::new(lo, hi)), can_shift(b))
            },
        },
        BinaryOp::Shr => Arithmetic {
            integers: |a, b| fits(a.checked_shr(places(b)?)),
            fractions: ByOrder,
            range: |a, b| (a.hull(Interval::point(0.0)), can_shift(b)),
        },
        BinaryOp::Eq => Arithmetic {
            integers: |a, b| Ok((a == b).into()),
            fractions: ByOrder,
            range: |a, b| truth(a.width() == 0.0 && a == b, a.meet(b).is_empty()),
        },
        BinaryOp::Ne => Arithmetic {
            integers: |a, b| Ok((a != b).into()),
            fractions: ByOrder,
            range: |a, b| truth(a.meet(b).is_empty(), a.width() == 0.0 && a == b),
        },
        BinaryOp::Lt => Arithmetic {
            integers: |a, b| Ok((a < b).into()),
            fractions: ByOrder,
            range: |a, b| truth(a.hi() < b.lo(), a.lo() >= b.hi()),
        },
        BinaryOp::Le => Arithmetic {
            integers: |a, b| Ok((a <= b).into()),
            fractions: ByOrder,
            range: |a, b| truth(a.hi() <= b.lo(), a.lo() > b.hi()),
        },
        BinaryOp::Gt => Arithmetic {
            integers: |a, b| Ok((a > b).into()),
            fractions: ByOrder,
            range: |a, b| truth(a.lo() > b.hi(), a.hi() <= b.lo()),
        },
        BinaryOp::Ge => Arithmetic {
            integers: |a, b| Ok((a >= b).into()),
            fractions: ByOrder,
            range: |a, b| truth(a.lo() >= b.hi(), a.hi() < b.lo()),
        },
        BinaryOp::And => Arithmetic {
            integers: |a, b| Ok(a & b),
            fractions: ByOrder,
            range: |a, b| (least(a, b).meet(Interval::UNIT), true),
        },
        BinaryOp::Or => Arithmetic {
            integers: |a, b| Ok(a | b),
            fractions: ByOrder,
            range: |a, b| (greatest(a, b).meet(Interval::UNIT), true),
        },
    }
}

#[inline]
fn fits(value: Option<i64>) -> Result<i64, Fault> {
    value.ok_or(Fault::Overflow)
}

#[inline]
fn divisor(value: i64) -> Result<i64, Fault> {
    if value == 0 { Err(Fault::DivisionByZero) } else { Ok(value) }
}

#[inline]
fn places(value: i64) -> Result<u32, Fault> {
    value.try_into().map_err(|_| Fault::Overflow)
}

fn quotient(a: &RBig, b: &RBig) -> Result<RBig, Fault> {
    if b.is_zero() { Err(Fault::DivisionByZero) } else { Ok(a / b) }
}

fn can_shift(places: Interval) -> bool {
    places.within(Interval::new(0.0, 63.0))
}

fn are_natural(a: Interval, b: Interval) -> bool {
    a.lo() >= 0.0 && b.lo() >= 0.0
}

fn least(a: Interval, b: Interval) -> Interval {
    Interval::new(a.lo().min(b.lo()), a.hi().min(b.hi()))
}

fn greatest(a: Interval, b: Interval) -> Interval {
    Interval::new(a.lo().max(b.lo()), a.hi().max(b.hi()))
}

fn truth(always: bool, never: bool) -> (Interval, bool) {
    (Interval::new(f64::from(always), f64::from(always || !never)), true)
}

/// No more bits than the longer operand has.
fn any_bits(a: Interval, b: Interval) -> (Interval, bool) {
    let range = match a.hi().max(b.hi()) {
        _ if !are_natural(a, b) => Interval::ALL,
        most if most <= EXACT => {
            Interval::new(0.0, ((most as u64 + 1).next_power_of_two() - 1) as f64)
        }
        _ => NATURAL,
    };
    (range, true)
}
