//! Exact probabilistic programming inline in Rust.
//!
//! Write a simulation, inside [`prob!`] or as a [`model`] function, and get the true distribution
//! of its result. Loops need no bound: they are solved, not sampled or unrolled.
//!
//! ```
//! use pcfg::{prob, ratio};
//!
//! // Throw a die until it shows six. Given that every throw was even, how many were there?
//! let throws = prob! {
//!     let mut throws = 0;
//!     loop {
//!         let die = uniform(1..=6);
//!         observe(die % 2 == 0);
//!         throws += 1;
//!         if die == 6 { return throws; }
//!     }
//! };
//! assert_eq!(throws.exact().expectation()?, ratio(3, 2));
//! println!("{}", throws.float().posterior()?);
//! # Ok::<(), pcfg::Error>(())
//! ```
//!
//! A [`Program`] offers three kinds of number. Each gives a [`Query`], whose questions include the
//! whole [`Posterior`].
//!
//! | Numbers | Type | Promise |
//! | --- | --- | --- |
//! | [`Program::exact`] | [`BigRational`] | the true value |
//! | [`Program::float`] | `f64` | nine significant digits, for rare events too |
//! | [`Program::bounds`] | [`Interval`] | contains the true value, rounding included |
//!
//! Answers are normalized over the runs that end with every observation holding. [`Masses`] says
//! how much was rejected, and how much never ends.
//!
//! The meaning of a program is that of Amtoft and Banerjee's *A Semantics for Probabilistic
//! Control-Flow Graphs*. [`mod@graph`] shows a program's graph, and [`semantics`] holds the paper's
//! definitions in executable form. The package's `docs` folder has a tutorial and the reference.
//!
//! # Features
//!
//! All are off by default.
//!
//! - `rand`: a [`Posterior`] is a `rand::distr::Distribution`.
//! - `serde`: [`Posterior`], [`Masses`] and [`Interval`] are `Serialize`.
//! - `indicatif`: `Query::progress_bar` shows a bar during a long question.
#![warn(missing_docs)]

#[doc(inline)]
pub use pcfg_macros::Outcome;

/// Makes a function that draws and observes give a [`Program`] of its result.
///
/// The body is Rust, typed as Rust types it, and means what it would mean if the draws were ordinary
/// functions. Whatever does not draw may be any Rust, and must be pure.
///
/// ```
/// #[pcfg::model]
/// fn distinct(throws: usize) -> usize {
///     let mut seen = std::collections::HashSet::new();
///     for _ in 0..throws {
///         seen.insert(uniform(1..=6));
///     }
///     seen.len()
/// }
///
/// assert_eq!(distinct(3).exact().probability(3)?, pcfg::ratio(5, 9));
/// # Ok::<(), pcfg::Error>(())
/// ```
///
/// | Draw | Value |
/// | --- | --- |
/// | `flip(p)` | `true` with probability `p` |
/// | `uniform(items)` | one element of a range, array, slice or `Vec` |
/// | `categorical(weights)` | an index, in proportion to its weight |
/// | `binomial(n, p)`, `geometric(p)`, `poisson(rate)` | a count |
/// | `shuffle(&mut items)` | every order, equally likely |
/// | `subset(&items, k)` | `k` elements, in the order that they have in `items` |
/// | `program.sample()` | the result of another program |
///
/// `observe(condition)` keeps only the runs where the condition holds. Arguments are copied at the
/// call. A `mut` variable that lives across a draw must be `Clone + Eq + Hash`, or a float, or one
/// of std's collections of those. An `f64` in the result becomes a [`BigRational`].
///
/// Where this crate has another name, write `#[model(crate = that_name)]`.
pub use pcfg_macros::model;
#[doc(inline)]
pub use pcfg_runtime::{
    BigRational, Error, ErrorKind, Estimate, Interval, Limits, Location, Masses, Matches, Number,
    Numeric, Outcome, Plan, Posterior, Program, Progress, Quantity, Query, Simulation, Strategy,
    graph, ratio, semantics, to_f64,
};

/// What the macros expand to. None of it is stable.
#[doc(hidden)]
pub mod __private {
    pub use pcfg_macros::{graph, prob};
    pub use pcfg_runtime::expansion::*;
}

/// Makes a [`Program`] from a block of Rust that may draw and observe.
///
/// ```
/// let (loss, most_tries) = (0.1, 3);
/// let delivered = pcfg::prob! {
///     for _ in 0..most_tries {
///         if !flip(loss) { return true; }
///     }
///     false
/// };
/// assert_eq!(delivered.exact().probability(false)?, pcfg::ratio(1, 1000));
/// # Ok::<(), pcfg::Error>(())
/// ```
///
/// | Draw | Value |
/// | --- | --- |
/// | `flip(p)` | `true` with probability `p` |
/// | `uniform(a..b)`, `uniform(a..=b)`, `uniform(array)` | one element, each position equally likely |
/// | `categorical(weights)` | an index, in proportion to its weight |
/// | `binomial(n, p)` | the successes in `n` trials |
/// | `geometric(p)` | the failures before the first success |
/// | `poisson(rate)` | a count |
///
/// `observe(condition)` keeps only the runs where the condition holds.
///
/// Values are `i64`, `bool`, `f64`, and tuples and arrays of them. Integers never wrap, and an `f64`
/// is an exact fraction: `0.1` is 1/10. Directly in a probability, rate or weight, `/` is exact on
/// integers too, as in `flip(1 / 3)`.
///
/// `let`, `const`, assignment, `if`, `match`, `while`, `loop`, `for`, labels, jumps and `fn` items
/// mean what they mean in Rust. Functions are inlined, and so cannot recurse.
///
/// A name that the program does not declare is the caller's: a value, which is copied, or a pure
/// `fn` over `i64` and `bool`. A program that captures no value is a constant expression.
#[macro_export]
macro_rules! prob {
    ($($body:tt)*) => {
        $crate::__private::prob! { [$crate] $($body)* }
    };
}

/// Makes a [`Program`] from the nodes of any control-flow graph, irreducible ones included.
///
/// ```
/// let program = pcfg::graph! {
///     1: x = uniform(0..4) => 2;
///     2: y = 0 => 3;
///     3: if x >= 2 => 4, 6;
///     4: if y < 3 => 5, 6;
///     5: y = uniform(0..4) => 4;
///     6: return x;
/// };
/// assert_eq!(program.graph().lap(5, 6), Some(2));
/// assert_eq!(program.exact().expectation()?, pcfg::ratio(3, 2));
/// # Ok::<(), pcfg::Error>(())
/// ```
///
/// A node is an assignment, `x = draw`, `observe(condition)`, `skip`, `if condition` with its true
/// and false successors, or the one `return`. Runs start at the first node listed. Expressions and
/// captures are those of [`prob!`].
///
/// Every node must lie on a path from the first to `return`, and every path must set a variable
/// before it reads it.
#[macro_export]
macro_rules! graph {
    ($($nodes:tt)*) => {
        $crate::__private::graph! { [$crate] $($nodes)* }
    };
}

/// Runs the code in the manual.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {$(
            #[doc = include_str!($path)]
            mod $name {}
        )*};
    }

    pages! {
        readme: "../README.md",
        tutorial: "../docs/tutorial.md",
        language: "../docs/language.md",
        models: "../docs/models.md",
        numbers: "../docs/numbers.md",
        errors: "../docs/errors-and-limits.md",
        smaller: "../docs/smaller.md",
        performance: "../docs/performance.md",
        paper: "../docs/paper.md",
    }
}
