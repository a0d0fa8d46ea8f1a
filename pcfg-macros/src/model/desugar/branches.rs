//! Writes `match`, let-chains and `let .. else` with `if` and `if let` alone.

use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Block, Expr, Lifetime, Pat, Stmt};

use super::build::{
    self, block, block_expr, block_of, expr, if_else, let_test, made_at, semi, stmts,
};
use super::scope::{Names, bindings};
use super::{Desugar, Use};

/// The tests that `&&` joins, in order.
pub fn conjuncts(test: &Expr) -> Vec<Expr> {
    match test {
        Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
            [conjuncts(&both.left), conjuncts(&both.right)].concat()
        }
        _ => vec![test.clone()],
    }
}

impl Desugar<'_> {
    pub(super) fn branch(&mut self, branch: syn::ExprIf, used: Use, out: &mut Vec<Stmt>) -> Expr {
        let tests = self.tests(&branch.cond);
        let Some((_, otherwise)) = branch.else_branch else {
            let then = self.block(branch.then_branch, Use::Discarded);
            return self.nested(tests, then, None, out);
        };
        if tests.len() == 1 || !tests.iter().any(|test| matches!(test, Expr::Let(_))) {
            let test = self.test(*branch.cond, out);
            let then = self.block(branch.then_branch, used);
            return if_else(test, then, Some(self.arm(*otherwise, used)));
        }
        let (label, mut body) = (self.label(branch.if_token.span), Vec::new());
        let then = self.leaving(&label, block_expr(None, branch.then_branch), used);
        let taken = self.nested(tests, then, None, &mut body);
        body.push(semi(taken));
        self.finish(*otherwise, used, &mut body);
        block_expr(Some(label), block(body))
    }

    /// The conjuncts, with neighbours joined again where they can be one test.
    pub(super) fn tests(&self, test: &Expr) -> Vec<Expr> {
        let is_plain = |test: &Expr| {
            !matches!(test, Expr::Let(_)) && !self.is_complex(test) && !self.facts.writes(test)
        };
        let mut tests: Vec<Expr> = Vec::new();
        for test in conjuncts(test) {
            match tests.last_mut() {
                Some(last) if is_plain(last) && is_plain(&test) => {
                    *last = Expr::Binary(syn::ExprBinary {
                        attrs: Vec::new(),
                        left: Box::new(build::take(last)),
                        op: BinOp::And(syn::Token![&&](test.span())),
                        right: Box::new(test),
                    });
                }
                _ => tests.push(test),
            }
        }
        tests
    }

    fn test(&mut self, test: Expr, out: &mut Vec<Stmt>) -> Expr {
        match test {
            Expr::Let(test) => let_test(*test.pat, self.steady(*test.expr, &Names::new(), out)),
            test => self.steady(test, &Names::new(), out),
        }
    }

    /// Runs `then` if all the tests pass, and `otherwise` at the first that fails.
    pub(super) fn nested(
        &mut self,
        mut tests: Vec<Expr>,
        then: Block,
        otherwise: Option<&Block>,
        out: &mut Vec<Stmt>,
    ) -> Expr {
        if tests.is_empty() {
            return block_expr(None, then);
        }
        let test = self.test(tests.remove(0), out);
        if tests.is_empty() {
            return if_else(test, then, otherwise.cloned());
        }
        let mut inner = Vec::new();
        let rest = self.nested(tests, then, otherwise, &mut inner);
        inner.push(semi(rest));
        if_else(test, block(inner), otherwise.cloned())
    }

    /// Evaluates `value` and leaves the labelled block with it.
    fn leaving(&mut self, label: &Lifetime, value: Expr, used: Use) -> Block {
        let mut body = self.arm(value, used);
        let tail = body.stmts.pop_if(|last| matches!(last, Stmt::Expr(_, None)));
        let mut value =
            if let Some(Stmt::Expr(value, _)) = tail { Some(Box::new(value)) } else { None };
        if value.is_none() && used == Use::Value && !body.stmts.is_empty() {
            // Such a block is `()` or never ends, and only rustc can tell which.
            value = Some(Box::new(block_expr(None, block(std::mem::take(&mut body.stmts)))));
        }
        let break_token = syn::Token![break](label.span());
        let jump = syn::ExprBreak {
            attrs: Vec::new(),
            break_token,
            label: Some(label.clone()),
            expr: value,
        };
        body.stmts.push(semi(Expr::Break(jump)));
        body
    }

    pub(super) fn choice(
        &mut self,
        mut choice: syn::ExprMatch,
        used: Use,
        out: &mut Vec<Stmt>,
    ) -> Expr {
        let guards = choice.arms.iter().filter_map(|arm| arm.guard.as_ref());
        let written: Names = guards.flat_map(|(_, guard)| self.facts.written(guard)).collect();
        let value = self.steady(build::take(&mut choice.expr), &written, out);
        let at = made_at(&choice.match_token);
        if choice.arms.is_empty() {
            *choice.expr = value;
            return Expr::Match(choice);
        }
        let (label, mut body) = (self.label(at), Vec::new());
        let last = choice.arms.pop_if(|last| last.guard.is_none());
        for arm in
            choice.arms.into_iter().flat_map(|arm| self.alternatives(arm)).collect::<Vec<_>>()
        {
            let mut then = self.leaving(&label, *arm.body, used);
            if let Some((_, guard)) = arm.guard {
                let mut inner = Vec::new();
                let guarded = self.nested(self.tests(&guard), then, None, &mut inner);
                inner.push(semi(guarded));
                then = block(inner);
            }
            body.push(semi(if_else(let_test(arm.pat, value.clone()), then, None)));
        }
        let label = (!body.is_empty()).then_some(label);
        match last {
            Some(last) => {
                if label.is_none() || !matches!(last.pat, Pat::Wild(_)) {
                    body.extend(known_to_match(&last.pat, &value));
                }
                self.statements(block_of(*last.body).stmts, used, &mut body);
            }
            None => body.push(Stmt::Expr(expr!(at=> ::core::unreachable!()), None)),
        }
        block_expr(label, block(body))
    }

    /// A guard is tried once for each way in which its pattern matches.
    fn alternatives(&mut self, arm: syn::Arm) -> Vec<syn::Arm> {
        let Some((_, guard)) = &arm.guard else { return vec![arm] };
        if bindings(&arm.pat).is_empty() && !self.is_complex(guard) && !self.facts.writes(guard) {
            return vec![arm];
        }
        let (mut done, mut pending) = (Vec::new(), vec![arm]);
        while let Some(arm) = pending.pop() {
            let mut first = FirstAlternative { pick: 0, cases: None };
            first.visit_pat_mut(&mut arm.pat.clone());
            match first.cases {
                Some(cases) if self.may_copy(&arm, cases, arm.pat.span()) => {
                    pending.extend((0..cases).rev().map(|pick| {
                        let mut arm = arm.clone();
                        FirstAlternative { pick, cases: None }.visit_pat_mut(&mut arm.pat);
                        arm
                    }));
                }
                _ => done.push(arm),
            }
        }
        done
    }

    pub(super) fn let_else(
        &mut self,
        pattern: Pat,
        value: Expr,
        otherwise: Expr,
        out: &mut Vec<Stmt>,
    ) {
        let (pattern, value) = match pattern {
            Pat::Type(syn::PatType { pat, ty, .. }) => {
                let name = self.temporary(value.span());
                self.statements(
                    stmts!(name.span()=> let #name: #ty = #value;),
                    Use::Discarded,
                    out,
                );
                (*pat, expr!(name.span()=> #name))
            }
            pattern => (pattern, self.steady(value, &Names::new(), out)),
        };
        let otherwise = self.arm(otherwise, Use::Discarded);
        let test = let_test(pattern.clone(), value.clone());
        out.push(semi(if_else(test, block(Vec::new()), Some(otherwise))));
        out.extend(known_to_match(&pattern, &value));
    }
}

fn known_to_match(pattern: &Pat, value: &Expr) -> Vec<Stmt> {
    let (at, value) = (made_at(pattern), build::tight(value));
    match pattern {
        Pat::Wild(_) => stmts!(at=> let _ = #value;),
        Pat::Ident(name) if name.subpat.is_none() && !bindings(pattern).is_empty() => {
            stmts!(at=> let #pattern = #value;)
        }
        Pat::Or(_) => stmts!(at=> let (#pattern) = #value else { ::core::unreachable!() };),
        _ => stmts!(at=> let #pattern = #value else { ::core::unreachable!() };),
    }
}

/// Replaces the first `a | b` in a pattern by one of its cases.
struct FirstAlternative {
    pick: usize,
    cases: Option<usize>,
}

impl VisitMut for FirstAlternative {
    fn visit_pat_mut(&mut self, pattern: &mut Pat) {
        match pattern {
            _ if self.cases.is_some() => {}
            Pat::Or(either) => {
                self.cases = Some(either.cases.len());
                *pattern = either.cases[self.pick].clone();
            }
            _ => visit_mut::visit_pat_mut(self, pattern),
        }
    }
}
