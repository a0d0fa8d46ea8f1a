//! Literals. A decimal is read from its text, so that `0.1` is one tenth.

use super::Resolver;
use crate::hir::{Expr, Kind};
use crate::narrow::Integer;

const MAX_DIGITS: u64 = 5000;

impl Resolver<'_> {
    pub(super) fn literal(&mut self, literal: &syn::Lit) -> Expr {
        let what = match literal {
            syn::Lit::Bool(flag) => return Expr::new(flag.span, Kind::Bool(flag.value)),
            syn::Lit::Int(int) if matches!(int.suffix(), "" | "i64" | "usize" | "u32") => {
                return match int.base10_parse() {
                    Ok(value) => {
                        Expr::new(int.span(), Kind::Int(value, Integer::named(int.suffix())))
                    }
                    Err(_) => self.refuse(int, "this integer does not fit in an `i64`"),
                };
            }
            syn::Lit::Int(int) if int.suffix() == "f64" => {
                return self.decimal(literal, int.base10_digits());
            }
            syn::Lit::Float(float) if matches!(float.suffix(), "" | "f64") => {
                return self.decimal(literal, float.base10_digits());
            }
            syn::Lit::Int(_) | syn::Lit::Float(_) => {
                return self.unsupported(
                    literal,
                    format!(
                        "the suffix `{}` is not supported; numbers are `i64` or `f64`",
                        literal.suffix()
                    ),
                );
            }
            syn::Lit::Char(_) | syn::Lit::Byte(_) => "characters",
            _ => "strings",
        };
        self.unsupported(
            literal,
            format!(
                "{what} are not supported in a probabilistic program; number the cases \
             with `const`s"
            ),
        )
    }

    fn decimal(&mut self, literal: &syn::Lit, text: &str) -> Expr {
        match decimal_parts(text) {
            Some((digits, exponent)) => Expr::new(literal.span(), Kind::Decimal(digits, exponent)),
            None => self.refuse(
                literal,
                format!("this number spells out to more than {MAX_DIGITS} digits"),
            ),
        }
    }
}

/// Digits, and the power of ten that they are multiplied by. `None` if that is too long.
pub fn decimal_parts(text: &str) -> Option<(String, i64)> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent: i64 = exponent.parse().ok()?;
    let fits = exponent.unsigned_abs().max(mantissa.len() as u64) <= MAX_DIGITS;
    fits.then(|| (format!("{whole}{fraction}"), exponent - fraction.len() as i64))
}
