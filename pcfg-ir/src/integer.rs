//! Rust's integer types. Every integer is held in an `i64`, and its type says which values fit.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    pub bits: u32,
    pub signed: bool,
    /// It is `isize` or `usize`.
    pub is_size: bool,
}

impl Integer {
    pub const I64: Self = Self::new(64, true);
    pub const U32: Self = Self::new(32, false);
    pub const USIZE: Self = Self { is_size: true, ..Self::new(64, false) };

    pub const fn new(bits: u32, signed: bool) -> Self {
        Self { bits, signed, is_size: false }
    }

    pub fn named(name: &str) -> Option<Self> {
        let signed = name.starts_with('i');
        match name.strip_prefix(['i', 'u'])? {
            "size" => Some(Self { signed, ..Self::USIZE }),
            bits @ ("8" | "16" | "32" | "64" | "128") => {
                Some(Self::new(bits.parse().ok()?, signed))
            }
            _ => None,
        }
    }

    pub fn name(self) -> String {
        let sign = if self.signed { 'i' } else { 'u' };
        if self.is_size { format!("{sign}size") } else { format!("{sign}{}", self.bits) }
    }

    pub fn is_shorter_than_i64(self) -> bool {
        self.bits < 64
    }

    /// The least of its values that an `i64` holds.
    pub fn least(self) -> i64 {
        if self.signed { -self.greatest() - 1 } else { 0 }
    }

    /// The greatest of its values that an `i64` holds.
    pub fn greatest(self) -> i64 {
        i64::MAX >> 63_u32.saturating_sub(self.bits - u32::from(self.signed))
    }

    pub fn holds(self, value: i64) -> bool {
        (self.least()..=self.greatest()).contains(&value)
    }
}
