//! The operators, one row each: how it is written, its types, and what it means or whether it faults.
//!
//! The macros, the byte code, node labels and the engine all read these rows. An operator with a
//! [`Formula`] needs nothing more, since its faults and its range are those of the formula. The
//! others are the engine's primitives.

use Formula::{Apply, Int, Operand};
use Gives::{Count, Fraction, Same, Truth};
use Spelling::{Cast, Infix, Methods, Prefix};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    Prefix(&'static str),
    /// With how tightly it binds, from 1.
    Infix(&'static str, u8),
    /// Its usual name comes first.
    Methods(&'static [&'static str]),
    Cast(&'static str),
}

/// The type of the first operand. A second has the same type, unless it is a [`Takes::Exponent`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Takes {
    Anything,
    Number,
    Integer,
    /// An integer or a boolean.
    Bits,
    Truth,
    Array,
    /// A number, and then an integer.
    Exponent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gives {
    /// The type of the first operand.
    Same,
    Truth,
    /// An integer, whatever the operand is.
    Count,
    Fraction,
}

/// A function of one number, in binary operators. Its constants have the type of that number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Formula {
    Operand,
    Int(i64),
    Apply(BinaryOp, &'static Formula, &'static Formula),
}

pub struct Row<Meaning> {
    pub spelling: Spelling,
    pub takes: Takes,
    pub gives: Gives,
    pub meaning: Meaning,
}

/// Whether some operands have no value. The engine's `arithmetic` has the values and their ranges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Primitive {
    Total,
    CanFault,
}

macro_rules! operators {
    ($name:ident, $meaning:ty; $($(#[$doc:meta])* $op:ident: $spelling:expr, $takes:ident, $gives:ident, $own:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name { $($(#[$doc])* $op,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$op),*];

            #[inline]
            pub const fn row(self) -> &'static Row<$meaning> {
                match self {$(
                    Self::$op => &Row { spelling: $spelling, takes: Takes::$takes, gives: $gives, meaning: $own },
                )*}
            }
        }
    };
}

const NEGATED: Formula = Apply(BinaryOp::Sub, &Int(0), &Operand);

operators! { UnaryOp, Option<Formula>;
    Neg: Prefix("-"), Number, Same, Some(NEGATED);
    Abs: Methods(&["abs"]), Number, Same, Some(Apply(BinaryOp::Max, &Operand, &NEGATED));
    Signum: Methods(&["signum"]), Integer, Same, Some(Apply(BinaryOp::Max, &Int(-1), &Apply(BinaryOp::Min, &Operand, &Int(1))));
    Not: Prefix("!"), Bits, Same, None;
    CountOnes: Methods(&["count_ones"]), Integer, Count, None;
    Len: Methods(&["len"]), Array, Count, None;
    /// Truncates a fraction, and counts `true` as 1.
    ToInt: Cast("i64"), Anything, Count, None;
    ToFraction: Cast("f64"), Number, Fraction, None;
}

operators! { BinaryOp, Primitive;
    Add: Infix("+", 8), Number, Same, Primitive::CanFault;
    Sub: Infix("-", 8), Number, Same, Primitive::CanFault;
    Mul: Infix("*", 9), Number, Same, Primitive::CanFault;
    Div: Infix("/", 9), Number, Same, Primitive::CanFault;
    Rem: Infix("%", 9), Number, Same, Primitive::CanFault;
    Min: Methods(&["min"]), Number, Same, Primitive::Total;
    Max: Methods(&["max"]), Number, Same, Primitive::Total;
    Pow: Methods(&["pow", "powi"]), Exponent, Same, Primitive::CanFault;
    RemEuclid: Methods(&["rem_euclid"]), Number, Same, Primitive::CanFault;
    BitAnd: Infix("&", 6), Bits, Same, Primitive::Total;
    BitOr: Infix("|", 4), Bits, Same, Primitive::Total;
    BitXor: Infix("^", 5), Bits, Same, Primitive::Total;
    Shl: Infix("<<", 7), Integer, Same, Primitive::CanFault;
    Shr: Infix(">>", 7), Integer, Same, Primitive::CanFault;
    Eq: Infix("==", 3), Anything, Truth, Primitive::Total;
    Ne: Infix("!=", 3), Anything, Truth, Primitive::Total;
    Lt: Infix("<", 3), Anything, Truth, Primitive::Total;
    Le: Infix("<=", 3), Anything, Truth, Primitive::Total;
    Gt: Infix(">", 3), Anything, Truth, Primitive::Total;
    Ge: Infix(">=", 3), Anything, Truth, Primitive::Total;
    /// Short-circuits.
    And: Infix("&&", 2), Truth, Same, Primitive::Total;
    /// Short-circuits.
    Or: Infix("||", 1), Truth, Same, Primitive::Total;
}

impl Spelling {
    /// The sign, the usual name, or the type that is cast to.
    pub fn text(self) -> &'static str {
        match self {
            Prefix(text) | Infix(text, _) | Cast(text) => text,
            Methods(names) => names[0],
        }
    }

    pub fn method_names(self) -> &'static [&'static str] {
        match self {
            Methods(names) => names,
            Prefix(_) | Infix(..) | Cast(_) => &[],
        }
    }
}

impl BinaryOp {
    #[inline]
    pub fn is_comparison(self) -> bool {
        self.row().gives == Truth
    }

    /// The operator with this sign, and whether the sign also assigns, as `+=` does.
    pub fn with_sign(sign: &str) -> Option<(Self, bool)> {
        let find = |sign: &str| {
            let is_it = |op: &Self| matches!(op.row().spelling, Infix(own, _) if own == sign);
            Self::ALL.iter().copied().find(is_it)
        };
        match find(sign) {
            Some(op) => Some((op, false)),
            None => Some((find(sign.strip_suffix('=')?)?, true)),
        }
    }
}
