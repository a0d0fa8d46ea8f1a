//! Draws, `observe` and function calls.

use std::cmp::Ordering;

use syn::spanned::Spanned;

use super::names::Meaning;
use super::{Resolver, Standing, bare};
use crate::constant::Constant;
use crate::hir::{Callee, Expr, Kind};
use crate::mistakes::similar;

#[derive(Clone, Copy)]
enum BuiltIn {
    Flip,
    Uniform,
    Categorical,
    Binomial,
    Geometric,
    Poisson,
    Observe,
}

/// Each built-in name, how it is called, and its number of arguments.
const BUILT_IN: [(&str, BuiltIn, &str, usize); 7] = [
    ("flip", BuiltIn::Flip, "flip(probability)", 1),
    ("uniform", BuiltIn::Uniform, "uniform(low..high)", 1),
    ("categorical", BuiltIn::Categorical, "categorical([weight, weight, ...])", 1),
    ("binomial", BuiltIn::Binomial, "binomial(trials, probability)", 2),
    ("geometric", BuiltIn::Geometric, "geometric(probability)", 1),
    ("poisson", BuiltIn::Poisson, "poisson(rate)", 1),
    ("observe", BuiltIn::Observe, "observe(condition)", 1),
];

pub(super) fn is_built_in(function: &syn::Expr) -> bool {
    let syn::Expr::Path(path) = bare(function) else { return false };
    BUILT_IN.iter().any(|(name, ..)| path.path.is_ident(name))
}

/// The arguments of a call, or the error that stands for it.
type Checked = Result<(Callee, Vec<Expr>), Box<Expr>>;

impl Resolver<'_> {
    pub(super) fn call(&mut self, call: &syn::ExprCall) -> Expr {
        let syn::Expr::Path(path) = bare(&call.func) else {
            return self.refuse(&call.func, "only a function's name can be called");
        };
        let arguments: Vec<_> = call.args.iter().collect();
        let name = path.path.get_ident();
        let built_in = BUILT_IN.iter().find(|(own, ..)| name.is_some_and(|name| name == own));
        let checked = match (self.meaning(path).zip(name), built_in) {
            (Some((Meaning::Function(item), name)), _) => {
                self.note_use(item, name);
                Ok((
                    Callee::Inline(item),
                    arguments.iter().map(|argument| self.plain(argument)).collect(),
                ))
            }
            (Some((Meaning::Refused(mistake), _)), _) => {
                return Expr::new(path.span(), Kind::Error(mistake));
            }
            (_, Some((_, built_in, _, count))) if arguments.len() == *count => {
                self.built_in(*built_in, &arguments)
            }
            (_, Some((name, _, usage, count))) => {
                return self
                    .refuse(call, format!("`{name}` takes {}: `{usage}`", arguments_text(*count)));
            }
            (Some((_, name)), None) => {
                return self.refuse(name, format!("`{name}` is a value here, not a function"));
            }
            (None, None) => self.host_call(path, &arguments),
        };
        match checked {
            Ok((callee, arguments)) => {
                Expr::new(path.span(), Kind::Call(callee, call.paren_token.span.join(), arguments))
            }
            Err(refusal) => *refusal,
        }
    }

    fn host_call(&mut self, path: &syn::ExprPath, arguments: &[&syn::Expr]) -> Checked {
        // Only rustc knows whether the caller has such a function, so the message allows for both.
        if let Some(name) = path.path.get_ident()
            && let Some((what, remedy)) = arguments.iter().find_map(|argument| unfit(argument))
        {
            let draws = match BUILT_IN.iter().find(|(own, ..)| similar(own, &name.to_string())) {
                Some((own, ..)) => format!("did you mean `{own}`?"),
                None => "the draws are `flip`, `uniform`, `categorical`, `binomial`, \
                     `geometric` and `poisson`"
                    .to_owned(),
            };
            let message = format!(
                "`{name}` cannot take {what}: a function from outside the program takes only \
                 `i64` and `bool`\nif `{name}` is your own, {remedy}\nif it is meant to be \
                 built in: {draws}"
            );
            return Err(Box::new(self.refuse(name, message)));
        }
        let function = self.host_function(path, &BUILT_IN.map(|(name, ..)| name));
        Ok((
            Callee::Host(function),
            arguments.iter().map(|argument| self.plain(argument)).collect(),
        ))
    }

    fn require(
        &mut self,
        holds: bool,
        tokens: &syn::Expr,
        message: impl std::fmt::Display,
    ) -> Result<(), Box<Expr>> {
        if holds { Ok(()) } else { Err(Box::new(self.refuse(tokens, message))) }
    }

    fn built_in(&mut self, built_in: BuiltIn, arguments: &[&syn::Expr]) -> Checked {
        let first = arguments[0];
        let negative =
            |expr: &Expr| expr.constant.is_some_and(|value| value.sign() == Ordering::Less);
        let zero = |expr: &Expr| expr.constant.is_some_and(|value| value.sign() == Ordering::Equal);
        Ok(match built_in {
            BuiltIn::Flip => (Callee::Flip, vec![self.probability(first)]),
            BuiltIn::Uniform => self.uniform(first)?,
            BuiltIn::Categorical => {
                let weights = self.array(first, Standing::Exact);
                if let Kind::Array(all) = &weights.kind {
                    self.require(!all.iter().any(negative), first, "a weight cannot be negative")?;
                    self.require(
                        !all.iter().all(zero),
                        first,
                        "at least one weight must be positive",
                    )?;
                }
                (Callee::Categorical, vec![weights])
            }
            BuiltIn::Binomial => {
                let (trials, chance) = (self.plain(first), self.probability(arguments[1]));
                self.require(!negative(&trials), first, "the number of trials cannot be negative")?;
                (Callee::Binomial, vec![trials, chance])
            }
            BuiltIn::Geometric => {
                let chance = self.probability(first);
                self.require(
                    !zero(&chance),
                    first,
                    "`geometric` waits for a success, so its probability must be above 0",
                )?;
                (Callee::Geometric, vec![chance])
            }
            BuiltIn::Poisson => {
                let rate = self.expr(first, Standing::Exact);
                self.require(!negative(&rate), first, "a rate cannot be negative")?;
                (Callee::Poisson, vec![rate])
            }
            BuiltIn::Observe => (Callee::Observe, vec![self.plain(first)]),
        })
    }

    fn probability(&mut self, expr: &syn::Expr) -> Expr {
        let chance =
            if matches!(bare(expr), syn::Expr::Path(_) | syn::Expr::Field(_) | syn::Expr::Index(_))
            {
                let variable = self.plain(bare(expr));
                Expr::new(variable.span, Kind::Probability(Box::new(variable)))
            } else {
                self.expr(expr, Standing::Exact)
            };
        match chance.constant {
            Some(value) if value.sign() == Ordering::Less || value.exceeds_one() => self
                .refuse(expr, format!("a probability lies between 0 and 1, but this is {value}")),
            _ => chance,
        }
    }

    fn uniform(&mut self, expr: &syn::Expr) -> Checked {
        let syn::Expr::Range(range) = bare(expr) else {
            let values = self.plain(expr);
            self.require(
                !matches!(&values.kind, Kind::Array(all) if all.is_empty()),
                expr,
                "there is nothing to draw from an empty array",
            )?;
            return Ok((Callee::Element, vec![values]));
        };
        let (low, high, inclusive) = self.range(range)?;
        if let Some((low, high)) = low.int().zip(high.int()) {
            let help = if low == high {
                format!("`{low}..={high}` includes its end")
            } else {
                "put the smaller end first".to_owned()
            };
            self.require(
                low < high || (inclusive && low == high),
                expr,
                format!("there is nothing to draw from an empty range; {help}"),
            )?;
        }
        let continuous =
            [&low, &high].iter().any(|end| matches!(end.constant, Some(Constant::Fraction(..))));
        self.require(
            !continuous,
            expr,
            "`uniform` draws integers; for a grid of fractions write `uniform(0..=10) \
             as f64 / 10.0`",
        )?;
        Ok((if inclusive { Callee::RangeInclusive } else { Callee::Range }, vec![low, high]))
    }

    /// The two ends, and whether the second is included.
    pub(super) fn range(
        &mut self,
        range: &syn::ExprRange,
    ) -> Result<(Expr, Expr, bool), Box<Expr>> {
        match (&range.start, &range.end) {
            (Some(start), Some(end)) => Ok((
                self.plain(start),
                self.plain(end),
                matches!(range.limits, syn::RangeLimits::Closed(_)),
            )),
            _ => Err(Box::new(
                self.refuse(range, "this range needs both ends; to go on without end, use `loop`"),
            )),
        }
    }
}

/// For an argument that a function of the caller's plainly cannot take: what it is, and what to do.
fn unfit(argument: &syn::Expr) -> Option<(&'static str, &'static str)> {
    const MOVE_IT: &str = "define it inside the program, or call it first and capture the result";
    match bare(argument) {
        syn::Expr::Range(_) => Some(("a range", "pass the two ends")),
        syn::Expr::Array(_) | syn::Expr::Repeat(_) => Some(("an array", MOVE_IT)),
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Float(_), .. }) => {
            Some(("a fraction", MOVE_IT))
        }
        syn::Expr::Unary(syn::ExprUnary { expr, .. })
        | syn::Expr::Reference(syn::ExprReference { expr, .. }) => unfit(expr),
        _ => None,
    }
}

pub(super) fn arguments_text(count: usize) -> &'static str {
    ["no arguments", "one argument", "two arguments"][count]
}
