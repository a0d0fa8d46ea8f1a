//! Regroups a sum, a minimum or the like, so that it takes in its terms as their ranks come.
//!
//! A model's reduction is a balanced tree, whose partial sums would all have to be kept apart.
//! Only a sum can fault. It is regrouped if no part of it can, or if no term is negative, since it
//! then overflows in any order exactly when its total does.

use fixedbitset::FixedBitSet;
use pcfg_ir::{BinaryOp, Integer};

use super::ranks::{Order, reads_outer};
use super::spans;
use crate::engine::analysis::{Env, operation};
use crate::engine::code::{Code, Effect, Instr, Node, Op, Pc, Pool, Term};
use crate::number::Interval;

/// This many terms with finite ranges cannot overflow in any order.
const MAX_SIGNED_TERMS: usize = 1 << 10;

/// An operator that is commutative and associative, and the type that each result must fit.
type Kind = (BinaryOp, Option<Integer>);

struct Tree {
    kind: Kind,
    terms: Vec<Term>,
    /// The operations that combine them.
    inner: Vec<Term>,
    may_fault: bool,
}

/// Makes one formula of each unrolled `total += die`, so that it can be regrouped.
pub fn join_updates(part: &mut Code) {
    let mut open: Option<Pc> = None;
    for unit in spans::units(part, Pc(0)) {
        let instr = match part.between(&unit) {
            [only] if matches!(only.effect, Effect::None) => only,
            _ => {
                open = None;
                continue;
            }
        };
        if instr.formula.is_empty() {
            continue;
        }
        let is_alike = |first: &Instr| match (&first.sets[..], &instr.sets[..]) {
            ([(earlier, _)], [(later, _)]) => {
                let is_direct = !instr.formula.iter().any(|node| matches!(node.op, Op::Element(_)));
                earlier == later && first.node == instr.node && is_direct
            }
            _ => false,
        };
        match open.filter(|&first| is_alike(part.at(first))) {
            Some(first) => {
                let later = &mut part.instrs[unit.start.index()];
                let (formula, value) = (std::mem::take(&mut later.formula), later.sets[0].1);
                later.sets.clear();
                append(&mut part.instrs[first.index()], formula, value);
            }
            None => open = Some(unit.start),
        }
    }
}

/// Follows an instruction's one assignment with another to the same slot.
fn append(first: &mut Instr, formula: Vec<Node>, value: Term) {
    let ((slot, old), mut renamed) = (first.sets[0], Vec::<Term>::new());
    for mut node in formula {
        if node.op == Op::Load(slot) {
            renamed.push(old);
            continue;
        }
        node.args.iter_mut().chain(&mut node.guard).for_each(|own| *own = renamed[own.index()]);
        renamed.push(Term::new(first.formula.len()));
        first.formula.push(node);
    }
    first.sets[0].1 = renamed[value.index()];
}

/// `env` holds for every run.
pub fn regroup(
    instr: &mut Instr,
    (order, outer): (Order, &FixedBitSet),
    env: &Env<Interval>,
    pool: &Pool,
) {
    let (turns, mut ranges) = (order.turns(instr), Vec::new());
    let (is_outer, mut uses) = (reads_outer(instr, outer), vec![0; instr.formula.len()]);
    for node in &instr.formula {
        ranges.push(operation(&instr.formula, &ranges, env, pool).0);
        node.inputs().for_each(|input| uses[input.index()] += 1);
    }
    instr.sets.iter().for_each(|(_, term)| uses[term.index()] += 1);
    instr.operands.iter().for_each(|term| uses[term.index()] += 1);

    let (mut trees, mut is_inner) = (Vec::new(), vec![false; uses.len()]);
    for root in (0..uses.len()).rev().map(Term::new) {
        if is_inner[root.index()] {
            continue;
        }
        let Some(mut tree) = Tree::at(root, &instr.formula, &uses) else { continue };
        let is_natural = tree.terms.iter().all(|term| ranges[term.index()].lo() >= 0.0);
        let is_safe = !tree.may_fault && tree.terms.len() <= MAX_SIGNED_TERMS;
        if tree.terms.len() > 2 && turns[root.index()] > 0 && (is_natural || is_safe) {
            tree.inner.iter().for_each(|term| is_inner[term.index()] = true);
            let is_late = |term: usize| turns[term] == 0 && is_outer[term];
            tree.terms.sort_by_key(|term| (is_late(term.index()), turns[term.index()]));
            trees.push((root, tree));
        }
    }

    let (mut formula, mut renamed) = (Vec::new(), Vec::<Term>::new());
    for (term, mut node) in (0..).map(Term).zip(std::mem::take(&mut instr.formula)) {
        if let Some((_, tree)) = trees.pop_if(|(root, _)| *root == term) {
            tree.write(&renamed, &mut formula);
        } else if !is_inner[term.index()] {
            node.args.iter_mut().chain(&mut node.guard).for_each(|own| *own = renamed[own.index()]);
            formula.push(node);
        }
        renamed.push(Term::new(formula.len().saturating_sub(1)));
    }
    let roots = instr.sets.iter_mut().map(|(_, term)| term).chain(&mut instr.operands);
    roots.for_each(|root| *root = renamed[root.index()]);
    instr.formula = formula;
}

/// The kind of a term that combines two others, and the operation that does so.
fn link(term: Term, formula: &[Node], uses: &[usize]) -> Option<(Kind, Term)> {
    let node = &formula[term.index()];
    let (fit, inner) = match node.op {
        Op::Fit(integer) if uses[node.args[0].index()] == 1 => (Some(integer), node.args[0]),
        _ => (None, term),
    };
    let Node { op: Op::Int(op), guard: None, .. } = formula[inner.index()] else { return None };
    let is_total = matches!(op, BinaryOp::Min | BinaryOp::Max | BinaryOp::And | BinaryOp::Or);
    let is_link = node.guard.is_none() && (op == BinaryOp::Add || is_total && fit.is_none());
    is_link.then_some(((op, fit), inner))
}

impl Tree {
    fn at(root: Term, formula: &[Node], uses: &[usize]) -> Option<Self> {
        let (kind, _) = link(root, formula, uses)?;
        let (mut terms, mut inner, mut pending) = (Vec::new(), Vec::new(), vec![root]);
        while let Some(term) = pending.pop() {
            match link(term, formula, uses) {
                Some((own, both)) if own == kind && (term == root || uses[term.index()] == 1) => {
                    inner.extend([term, both]);
                    pending.extend(formula[both.index()].args.iter().rev());
                }
                Some(_) | None => terms.push(term),
            }
        }
        let may_fault = inner.iter().any(|term| formula[term.index()].may_fault);
        Some(Self { kind, terms, inner, may_fault })
    }

    /// Its value is the last operation that this adds.
    fn write(&self, renamed: &[Term], formula: &mut Vec<Node>) {
        let mut push = |op, args: &[Term]| {
            let may_fault = self.may_fault;
            formula.push(Node { op, args: args.into(), guard: None, fraction: false, may_fault });
            Term::new(formula.len() - 1)
        };
        let (op, fit) = self.kind;
        let mut so_far = renamed[self.terms[0].index()];
        for term in &self.terms[1..] {
            so_far = push(Op::Int(op), &[so_far, renamed[term.index()]]);
            if let Some(integer) = fit.filter(|_| self.may_fault) {
                so_far = push(Op::Fit(integer), &[so_far]);
            }
        }
    }
}
