//! Rust's integer types.

use pcfg_ir::UnaryOp;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Integer {
    pub name: &'static str,
    pub bits: u32,
    pub signed: bool,
}

impl Integer {
    pub const I64: Self = Self::signed("i64", 64);
    const U32: Self = Self::unsigned("u32", 32);
    const USIZE: Self = Self::unsigned("usize", 64);

    const ALL: [Self; 12] = [
        Self::signed("i8", 8),
        Self::signed("i16", 16),
        Self::signed("i32", 32),
        Self::I64,
        Self::signed("i128", 128),
        Self::signed("isize", 64),
        Self::unsigned("u8", 8),
        Self::unsigned("u16", 16),
        Self::U32,
        Self::unsigned("u64", 64),
        Self::unsigned("u128", 128),
        Self::USIZE,
    ];

    const fn signed(name: &'static str, bits: u32) -> Self {
        Self { name, bits, signed: true }
    }

    const fn unsigned(name: &'static str, bits: u32) -> Self {
        Self { name, bits, signed: false }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|integer| integer.name == name)
    }

    /// The type of a cast to an integer, from the check on its result.
    pub fn checked_by(check: Option<UnaryOp>) -> Self {
        match check {
            Some(UnaryOp::FitU32) => Self::U32,
            Some(UnaryOp::FitUsize) => Self::USIZE,
            _ => Self::I64,
        }
    }

    pub fn is_shorter_than_i64(self) -> bool {
        self.bits < 64
    }

    pub fn holds(self, value: i64) -> bool {
        match (self.signed, self.is_shorter_than_i64()) {
            (true, true) => matches!(value >> (self.bits - 1), 0 | -1),
            (false, true) => value >> self.bits == 0,
            (true, false) => true,
            (false, false) => value >= 0,
        }
    }
}
