//! Tells mutable borrows and reads by the names of std's methods.

use syn::Expr;

use super::{bare, last_segment, listed};

/// Whether the value is plainly a mutable borrow, or holds one.
pub fn borrows_mutably(expr: &Expr) -> bool {
    const PASSES_ON: &str = "enumerate rev skip take step_by filter take_while skip_while peekable \
        flatten into_iter unwrap expect ok_or or_insert or_insert_with or_default and_modify";
    const PICKS: &str = "next nth last find max_by_key min_by_key max_by min_by";
    match bare(expr) {
        Expr::Reference(borrow) => borrow.mutability.is_some(),
        Expr::Tuple(tuple) => tuple.elems.iter().any(borrows_mutably),
        Expr::Array(array) => array.elems.iter().any(borrows_mutably),
        Expr::Try(tried) => borrows_mutably(&tried.expr),
        Expr::Field(field) => {
            matches!(field.member, syn::Member::Unnamed(_)) && borrows_mutably(&field.base)
        }
        Expr::Call(call) => {
            last_segment(&call.func)
                .is_some_and(|name| listed("into_iter zip Some stayed_with", name))
                && call.args.iter().any(borrows_mutably)
        }
        Expr::MethodCall(call) => {
            let name = call.method.to_string();
            if listed("zip chain", &name) {
                return borrows_mutably(&call.receiver) || call.args.iter().any(borrows_mutably);
            }
            if listed(PICKS, &name) {
                return yields_mutable_borrows(&call.receiver);
            }
            name.ends_with("_mut")
                || listed("entry by_ref as_mut_slice get_or_insert get_or_insert_with", &name)
                || listed(PASSES_ON, &name) && borrows_mutably(&call.receiver)
        }
        _ => false,
    }
}

/// Unlike the items of `by_ref()`, those of `iter_mut()` are borrows themselves.
fn yields_mutable_borrows(expr: &Expr) -> bool {
    let Expr::MethodCall(call) = bare(expr) else { return false };
    listed("iter_mut values_mut chunks_mut", &call.method)
        || borrows_mutably(expr) && yields_mutable_borrows(&call.receiver)
}

/// Whether this is one of std's usual names for a method that leaves its receiver as it is.
pub fn only_reads(method: &str) -> bool {
    const READS: &str = "len iter clone contains contains_key first last front back min max clamp \
        abs abs_diff pow powi powf sqrt exp ln log2 log10 floor ceil round signum rem_euclid \
        div_euclid div_ceil count_ones count_zeros leading_zeros trailing_zeros cmp partial_cmp \
        total_cmp eq ne lt le gt ge keys values chars bytes chunks chunks_exact windows \
        starts_with ends_with binary_search to_vec to_owned to_string as_ref as_slice as_str \
        as_bytes as_deref copied cloned unwrap unwrap_or unwrap_or_default expect into into_iter \
        enumerate rev zip is_empty is_some is_none is_ok is_err is_some_and is_none_or is_sorted \
        is_subset is_superset is_disjoint is_power_of_two is_multiple_of is_positive is_negative \
        ok ok_or then then_some";
    let families = ["saturating_", "wrapping_", "checked_", "overflowing_", "is_ascii"];
    listed(READS, method) || families.iter().any(|family| method.starts_with(family))
}
