//! The expectation transformer ⟦S⟧ on structured programs. It never looks at the graph.
//!
//! ⟦S⟧F′(s) is linear in F′, so it is kept as a sum Σ c · F′(s′) with F′ left open, and each clause
//! rewrites such a sum. Jumps add one more open function for each target.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use num_rational::BigRational;
use pcfg_ir::{Body, ExprId, SiteId, Stmt, TargetId, VarId};

use super::action::Machine;
use super::distribution::Distribution;
use super::fixed_point::{Sum, Term, solve};
use super::history::{Stores, with_machine};
use super::lifetimes::{Annotated, annotate};
use super::store::Store;
use crate::answer::Numeric;
use crate::error::Fault;
use crate::error::{Error, ErrorKind};
use crate::number::{from_public, to_public};
use crate::program::Program;
use crate::render::brief;

/// ⟦S⟧F′(s) for the program's statements S: the expected value of `after` on the final store, from
/// `store`. Runs that are rejected or never end count as 0. Each loop is its exact limit.
///
/// ```
/// use pcfg::semantics::{Store, transform};
///
/// let program = pcfg::prob! { let x = uniform(0..4); observe(x >= 2); x };
/// let x = |store: &Store| store.get("x").unwrap().as_number().unwrap();
/// assert_eq!(transform(&program, x, &Store::new())?, pcfg::ratio(5, 4));
/// # Ok::<(), pcfg::Error>(())
/// ```
///
/// # Errors
///
/// [`ErrorKind::InvalidArgument`] for a `graph!`, which has no statements; a fault of the program;
/// and [`ErrorKind::Limit`].
pub fn transform<T>(
    program: &Program<T>,
    after: impl FnMut(&Store) -> BigRational,
    store: &Store,
) -> Result<BigRational, Error> {
    apply(program, None, after, store)
}

/// As [`transform`], with the iterate F_k in place of the limit for each outermost loop. F_0 is 0,
/// and F_k counts the runs that test the loop's condition at most `k` times.
///
/// # Errors
///
/// Those of [`transform`].
pub fn transform_k<T>(
    program: &Program<T>,
    k: usize,
    after: impl FnMut(&Store) -> BigRational,
    store: &Store,
) -> Result<BigRational, Error> {
    apply(program, Some(k), after, store)
}

/// The paper's normalized semantics: ⟦S⟧(λs.⟦E⟧s)(⊥) / ⟦S⟧(λs.1)(⊥).
///
/// # Errors
///
/// Those of [`transform`], and [`ErrorKind::ZeroEvidence`] if the divisor is 0.
pub fn normalized<T: Numeric>(program: &Program<T>) -> Result<BigRational, Error> {
    with_machine(program, Stores::Private, |machine| normalized_on(&machine))
}

fn normalized_on(machine: &Machine) -> Result<BigRational, Error> {
    let body = body(machine)?;
    let mut sum = Transformer(machine).sequence(
        &annotate(body, &machine.evaluator, |_| true),
        Distribution::point(Store::new()),
        None,
    )?;
    let (mut expectation, mut evidence) = (RBig::ZERO, RBig::ZERO);
    for (store, coefficient) in sum.take(Open::Next).0 {
        let value = machine
            .evaluator
            .value(body.result, &store)
            .and_then(|value| value.number().ok_or(Fault::IllTyped));
        expectation +=
            value.map_err(|fault| machine.error(fault, body.result_site, &store))? * &coefficient;
        evidence += coefficient;
    }
    if !evidence.is_zero() {
        return Ok(to_public(&(expectation / evidence)));
    }
    let rejections: Vec<_> =
        sum.0
            .iter()
            .filter_map(|(open, mass)| {
                if let Open::Rejected(site) = open { Some((*site, mass.mass())) } else { None }
            })
            .collect();
    let rejected: BigRational = rejections.iter().map(|(_, mass)| mass).sum();
    let each: Vec<_> = rejections.iter().map(|(site, mass)| (*site, brief(mass))).collect();
    Err(machine.evaluator.instance.zero_evidence(
        &brief(&rejected),
        &each,
        &brief(&(to_public(&RBig::ONE) - &rejected)),
    ))
}

fn body<'a>(machine: &Machine<'a>) -> Result<&'a Body, Error> {
    match &machine.evaluator.instance.ir.origin {
        pcfg_ir::Origin::Statements(body) => Ok(body),
        pcfg_ir::Origin::Nodes => Err(Error::new(
            ErrorKind::InvalidArgument,
            "the expectation transformer needs the statements of a `prob!`; for a `graph!` \
         use `omega`",
        )),
    }
}

fn apply<T>(
    program: &Program<T>,
    k: Option<usize>,
    mut after: impl FnMut(&Store) -> BigRational,
    store: &Store,
) -> Result<BigRational, Error> {
    #[expect(clippy::mutable_key_type, reason = "only a cache changes, and no order reads it")]
    let terms = with_machine(program, Stores::Shown, |machine| {
        let statements = annotate(body(&machine)?, &machine.evaluator, |variable: VarId| {
            machine.evaluator.instance.ir.tables.variables[variable.index()].temporary
        });
        let mut sum =
            Transformer(&machine).sequence(&statements, Distribution::point(store.clone()), k)?;
        Ok(sum.take(Open::Next).0)
    })?;
    Ok(to_public(&terms.iter().fold(RBig::ZERO, |sum, (store, coefficient)| {
        sum + from_public(&after(store)).unwrap_or_default() * coefficient
    })))
}

/// An expectation function that is left open.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Open {
    /// F′, for what follows the statement.
    Next,
    Break(TargetId),
    Continue(TargetId),
    /// The function 0. It is kept only to say who rejected what.
    Rejected(SiteId),
}

/// Σ c · F(s) over open functions F, with each function's coefficients as a distribution.
#[derive(Default)]
struct Expectation(BTreeMap<Open, Distribution>);

impl Expectation {
    fn add(&mut self, open: Open, terms: Distribution) {
        if !terms.0.is_empty() {
            let sum = self.take(open) + terms;
            self.0.insert(open, sum);
        }
    }

    fn absorb(&mut self, other: Self) {
        other.0.into_iter().for_each(|(open, terms)| self.add(open, terms));
    }

    fn take(&mut self, open: Open) -> Distribution {
        self.0.remove(&open).unwrap_or_default()
    }

    /// Puts one function in the place of another.
    fn rename(&mut self, from: Open, to: Open) {
        let terms = self.take(from);
        self.add(to, terms);
    }
}

struct Transformer<'a, 'm>(&'a Machine<'m>);

impl Transformer<'_, '_> {
    /// Σ c · ⟦S₁; S₂⟧F′(s) = Σ c · ⟦S₁⟧(⟦S₂⟧F′)(s), over the stores and coefficients in `at`.
    fn sequence(
        &self,
        statements: &[Annotated],
        mut at: Distribution,
        k: Option<usize>,
    ) -> Result<Expectation, Error> {
        let mut sum = Expectation::default();
        for (position, annotated) in statements.iter().enumerate() {
            if at.0.is_empty() {
                break;
            }
            let mut step = self.statement(annotated, at, k)?;
            at = step.take(Open::Next);
            if !annotated.dying.is_empty() {
                at = at.retaining(|name| !annotated.dying.contains(name));
            }
            for (open, terms) in step.0 {
                let jumps = !matches!(open, Open::Rejected(_));
                sum.add(
                    open,
                    if jumps {
                        terms.retaining(|name| {
                            !statements[position..].iter().any(|later| later.dying.contains(name))
                        })
                    } else {
                        terms.retaining(|_| false)
                    },
                );
            }
        }
        sum.add(Open::Next, at);
        Ok(sum)
    }

    fn statement(
        &self,
        Annotated { statement, inner, .. }: &Annotated,
        at: Distribution,
        k: Option<usize>,
    ) -> Result<Expectation, Error> {
        let mut sum = Expectation::default();
        match statement {
            // F′(s[x ↦ ⟦E⟧s]), or Σ ψ(z) · F′(s[x ↦ z]), or F′(s) if B holds and 0 otherwise.
            Stmt::Do(site, action) => {
                let [accepted, rejected] = self.0.act(action, *site, at)?;
                sum.add(Open::Next, accepted);
                sum.add(Open::Rejected(*site), rejected);
            }
            // ⟦S₁⟧F′(s) if B holds, and ⟦S₂⟧F′(s) otherwise.
            Stmt::If(site, condition, ..) => {
                for (branch, selected) in inner.iter().zip(self.0.split(*condition, *site, at)?) {
                    sum.absorb(self.sequence(branch, selected, k)?);
                }
            }
            Stmt::While(site, target, condition, _) => {
                let round = |at| self.round(*site, *target, *condition, &inner[0], at);
                sum = match k {
                    Some(k) => iterate(k, at, round)?,
                    None => self.limit(*site, at, round)?,
                };
            }
            Stmt::Block(target, _) => {
                sum = self.sequence(&inner[0], at, k)?;
                sum.rename(Open::Break(*target), Open::Next);
            }
            Stmt::Break(target) => sum.add(Open::Break(*target), at),
            Stmt::Continue(target) => sum.add(Open::Continue(*target), at),
        }
        Ok(sum)
    }

    /// F_(k+1)(s) = ⟦S⟧F_k(s) if B holds, and F′(s) otherwise. The terms in F_k come first.
    fn round(
        &self,
        site: SiteId,
        target: TargetId,
        condition: ExprId,
        body: &[Annotated],
        at: Distribution,
    ) -> Result<(Distribution, Expectation), Error> {
        let [holds, fails] = self.0.split(condition, site, at)?;
        let mut sum = self.sequence(body, holds, None)?;
        let again = sum.take(Open::Next) + sum.take(Open::Continue(target));
        sum.rename(Open::Break(target), Open::Next);
        sum.add(Open::Next, fails);
        Ok((again, sum))
    }

    /// The limit of the F_k: the least solution of that equation, with an unknown for each store.
    fn limit(
        &self,
        site: SiteId,
        at: Distribution,
        round: impl Fn(Distribution) -> Result<(Distribution, Expectation), Error>,
    ) -> Result<Expectation, Error> {
        let unknowns = |terms: Distribution| {
            terms.0.into_iter().map(|(store, coefficient)| (Term::Unknown(store), coefficient))
        };
        let equation = |store: &Store| {
            let (again, rest) = round(Distribution::point(store.clone()))?;
            let known = rest.0.into_iter().flat_map(|(open, terms)| {
                terms
                    .0
                    .into_iter()
                    .map(move |(store, coefficient)| (Term::Known((open, store)), coefficient))
            });
            Ok(unknowns(again).chain(known).collect::<Sum<_, _>>())
        };
        let mut sum = Expectation::default();
        for ((open, store), coefficient) in
            solve(unknowns(at).collect(), equation, |count, store, work| {
                self.0.afford(count, store, work, site)
            })?
        {
            sum.0.entry(open).or_default().put(store, coefficient);
        }
        Ok(sum)
    }
}

/// F_k, from F_0 = 0.
fn iterate(
    k: usize,
    mut at: Distribution,
    round: impl Fn(Distribution) -> Result<(Distribution, Expectation), Error>,
) -> Result<Expectation, Error> {
    let mut sum = Expectation::default();
    for _ in 0..k {
        let (again, rest) = round(at)?;
        sum.absorb(rest);
        if again.0.is_empty() {
            break;
        }
        at = again;
    }
    Ok(sum)
}
