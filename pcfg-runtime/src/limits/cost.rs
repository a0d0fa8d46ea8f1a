//! The work of common operations. Lengths are in machine words.
//!
//! The figures are fitted to the runaway programs of `tests/budgets`, so that a unit takes about
//! as long in one as in another.

/// So many words stay in a processor's cache.
const CACHED: usize = 1 << 17;

/// Of reading and writing each word of a table.
pub fn sweep(rows: usize, width: usize) -> usize {
    let words = rows.saturating_mul(width);
    if words > 8 * CACHED { words.saturating_mul(4) } else { words }
}

/// Of finding or adding a key in a hash table that has so many.
pub fn lookup(keys: usize) -> usize {
    match keys {
        _ if keys < CACHED / 4 => 10,
        _ if keys < 8 * CACHED => 50,
        _ => 150,
    }
}

/// Up to this length, the big-number library multiplies digit by digit.
const SCHOOLBOOK: usize = 32;

/// Of a product, or of a division with a divisor and a quotient of these lengths.
pub fn product(a: usize, b: usize) -> usize {
    let (short, long) = (a.min(b), a.max(b));
    // Karatsuba's method and Toom's grow about as the length to the power of 1.5.
    let per_word = if short <= SCHOOLBOOK { short } else { (SCHOOLBOOK * short).isqrt() };
    long.saturating_mul(per_word).saturating_add(24)
}

/// Of a greatest common divisor, and so of any operation that ends in a reduced fraction.
pub fn reduction(a: usize, b: usize) -> usize {
    let (short, long) = (a.min(b), a.max(b));
    let euclid = short.saturating_mul(short.saturating_add(100)).saturating_mul(2);
    product(short, long).saturating_add(euclid)
}
