//! The functional H, its approximants ω_k, and its least fixed point ω.

use pcfg_ir::{Label, NodeId as Index};

use super::action::Machine;
use super::distribution::Distribution;
use super::fixed_point::{Sum, Term, solve};
use super::history::{Runner, Stores, with_machine};
use super::lifetimes::live_temporaries;
use super::store::{Name, Store};
use crate::error::{Error, ErrorKind};
use crate::graph::NodeId;
use crate::program::Program;

/// H(h₀)(from, to)(D), where `to` postdominates `from`.
///
/// H follows the graph towards `to`, and hands over to `h0` wherever a branch's successor is no
/// nearer to its first proper postdominator than the branch itself.
///
/// # Errors
///
/// [`ErrorKind::InvalidArgument`] if `to` does not postdominate `from`, or a store lacks a variable
/// that is read; a fault of the program; [`ErrorKind::Limit`]; and whatever `h0` gives.
pub fn h<T>(
    program: &Program<T>,
    mut h0: impl FnMut(NodeId, NodeId, &Distribution) -> Result<Distribution, Error>,
    from: impl Into<NodeId>,
    to: impl Into<NodeId>,
    distribution: &Distribution,
) -> Result<Distribution, Error> {
    let id = |index| program.graph().at(index).id();
    with_functional(program, from.into(), to.into(), distribution, |functional, call| {
        functional.power(1, call, |call| {
            functional.machine.evaluator.runner.iter().for_each(Runner::show);
            h0(id(call.from), id(call.to), &call.distribution)
        })
    })
}

/// ω_k(from, to)(D), where ω_k is H applied `k` times to the function 0.
///
/// # Errors
///
/// Those of [`h`].
pub fn omega_k<T>(
    program: &Program<T>,
    k: usize,
    from: impl Into<NodeId>,
    to: impl Into<NodeId>,
    distribution: &Distribution,
) -> Result<Distribution, Error> {
    with_functional(program, from.into(), to.into(), distribution, |functional, call| {
        functional.power(k, call, |_| Ok(Distribution::new()))
    })
}

/// ω(from, to)(D), where ω is the least fixed point of H, and so the limit of the ω_k.
///
/// # Errors
///
/// Those of [`h`]. Infinitely many stores end in [`ErrorKind::Limit`].
pub fn omega<T>(
    program: &Program<T>,
    from: impl Into<NodeId>,
    to: impl Into<NodeId>,
    distribution: &Distribution,
) -> Result<Distribution, Error> {
    with_functional(program, from.into(), to.into(), distribution, least_fixed_point)
}

fn least_fixed_point(functional: &Functional, call: Call) -> Result<Distribution, Error> {
    let to = call.to;
    // ω = H(ω) is linear in the unknowns ω(v, to)(s). Since ω composes along postdominators, a
    // call of h₀ at v, together with all that follows it, is one of those.
    let apply = |call: Call| {
        let mut sum: Sum<(Index, Store), Store> = Vec::new();
        let direct = functional.power(1, call, |Call { from, distribution, .. }| {
            sum.extend(
                distribution
                    .0
                    .into_iter()
                    .map(|(store, mass)| (Term::Unknown((from, store)), mass)),
            );
            Ok(Distribution::new())
        })?;
        sum.extend(direct.0.into_iter().map(|(store, mass)| (Term::Known(store), mass)));
        Ok(sum)
    };
    let equation = |(from, store): &(Index, Store)| {
        apply(Call { from: *from, to, distribution: Distribution::point(store.clone()) })
    };
    let solved = solve(apply(call)?, equation, |count, (node, store), work| {
        functional.machine.afford(count, store, work, functional.node(*node).site)
    })?;
    let mut result = Distribution::new();
    solved.into_iter().for_each(|(store, mass)| result.put(store, mass));
    Ok(result)
}

/// h(from, to)(distribution), for some h.
struct Call {
    from: Index,
    to: Index,
    distribution: Distribution,
}

/// Which function a clause calls: the one being defined, or H's argument.
#[derive(Clone, Copy, PartialEq)]
enum Callee {
    H,
    H0,
}

/// The right side of one clause of H.
enum Clause {
    Value(Distribution),
    /// h(first.to, to), applied to the result of a first call.
    Compose(Call, Index),
    Sum([(Callee, Call); 2]),
}

/// What remains to be done with a value. An explicit stack keeps long programs off the call stack.
enum Rest {
    Compose(usize, Index, Index),
    AddCall(usize, Call),
    Add(Distribution),
}

struct Functional<'a> {
    machine: Machine<'a>,
    live: Vec<Vec<Name>>,
}

fn with_functional<T>(
    program: &Program<T>,
    from: NodeId,
    to: NodeId,
    distribution: &Distribution,
    mut apply: impl FnMut(&Functional, Call) -> Result<Distribution, Error>,
) -> Result<Distribution, Error> {
    let graph = program.graph();
    let Some((first, last)) =
        graph.node(from).zip(graph.node(to)).filter(|_| graph.postdominates(to, from))
    else {
        return Err(Error::new(
            ErrorKind::InvalidArgument,
            format!(
                "H is defined from a node to a postdominator of it, but {to} is not one of {from}"
            ),
        ));
    };
    with_machine(program, Stores::Shown, |machine| {
        let call =
            Call { from: first.index(), to: last.index(), distribution: distribution.clone() };
        apply(&Functional { live: live_temporaries(&machine.evaluator), machine }, call)
    })
}

impl<'a> Functional<'a> {
    fn node(&self, index: Index) -> &'a pcfg_ir::Node {
        &self.machine.evaluator.instance.ir.graph.nodes[index.index()]
    }

    /// The definition of H.
    fn clause(&self, Call { from, to, distribution }: Call) -> Result<Clause, Error> {
        let graph = &self.machine.evaluator.instance.ir.graph;
        // 1. v′ = v.
        let Some(join) = graph.facts[from.index()].postdominator.filter(|_| from != to) else {
            return Ok(Clause::Value(distribution));
        };
        // 2. v′ lies beyond the first proper postdominator.
        if join != to {
            return Ok(Clause::Compose(Call { from, to: join, distribution }, to));
        }
        let pcfg_ir::Node { label, site, .. } = self.node(from);
        Ok(match label {
            // 3a. Skip.
            Label::Skip(_) | Label::Return(_) => Clause::Value(distribution),
            // 3b, 3c and 3d. Assignment, random assignment and observation.
            Label::Do(action, _) => {
                let [accepted, _] = self.machine.act(action, *site, distribution)?;
                Clause::Value(self.arriving(to, accepted))
            }
            // 3e. A branch: h for a successor that is nearer by LAP, and h₀ otherwise.
            Label::Branch(condition, yes, no) => {
                let [holds, fails] = self.machine.split(*condition, *site, distribution)?;
                Clause::Sum([(*yes, holds), (*no, fails)].map(|(next, selected)| {
                    let nearer =
                        graph.facts[next.index()].lap_to_end < graph.facts[from.index()].lap_to_end;
                    (
                        if nearer { Callee::H } else { Callee::H0 },
                        Call { from: next, to, distribution: self.arriving(next, selected) },
                    )
                }))
            }
        })
    }

    fn arriving(&self, node: Index, distribution: Distribution) -> Distribution {
        distribution
            .retaining(|name| !name.starts_with('#') || self.live[node.index()].contains(name))
    }

    /// H^k(base), applied to a call.
    fn power(
        &self,
        k: usize,
        call: Call,
        mut base: impl FnMut(Call) -> Result<Distribution, Error>,
    ) -> Result<Distribution, Error> {
        let mut stack = Vec::new();
        let (mut k, mut call) = (k, call);
        loop {
            self.machine.afford(stack.len() / 4, &Store::new(), 0, self.node(call.from).site)?;
            let clause = match k {
                0 => Clause::Value(base(call)?),
                _ if call.distribution.0.is_empty() => Clause::Value(call.distribution),
                _ => self.clause(call)?,
            };
            let level = |callee| k - usize::from(callee == Callee::H0);
            (k, call) = match clause {
                Clause::Compose(first, to) => {
                    stack.push(Rest::Compose(k, first.to, to));
                    (k, first)
                }
                Clause::Sum([(first, first_call), (second, second_call)]) => {
                    stack.push(Rest::AddCall(level(second), second_call));
                    (level(first), first_call)
                }
                Clause::Value(mut value) => loop {
                    match stack.pop() {
                        None => return Ok(value),
                        Some(Rest::Add(other)) => value = value + other,
                        Some(Rest::Compose(k, from, to)) => {
                            break (k, Call { from, to, distribution: value });
                        }
                        Some(Rest::AddCall(k, call)) => {
                            stack.push(Rest::Add(value));
                            break (k, call);
                        }
                    }
                },
            };
        }
    }
}
