//! `if` and `match`.

use pcfg_ir::{Expr, ExprId, SiteId, Stmt};

use super::jump::Join;
use super::{Lowering, Piece};
use crate::hir;

/// Up to this many arms without statements make one conditional expression.
const MAX_PURE_ARMS: usize = 16;

struct Case {
    site: SiteId,
    test: Piece<ExprId>,
    body: ArmBody,
}

struct ArmBody {
    site: SiteId,
    piece: Piece<Option<ExprId>>,
}

impl ArmBody {
    fn pure(&self) -> Option<ExprId> {
        self.piece.value.filter(|_| self.piece.statements.is_empty())
    }
}

impl Lowering<'_> {
    pub(super) fn branches(
        &mut self,
        branches: &[hir::Branch],
        otherwise: Option<&hir::Block>,
    ) -> Option<ExprId> {
        let mut cases = Vec::new();
        for branch in branches {
            let Piece { statements, value } =
                self.piece(|this| this.at(branch.site, |this| this.value(&branch.condition)));
            let Some(value) = value else {
                return self.choose(
                    cases,
                    ArmBody { site: branch.site, piece: Piece { statements, value: None } },
                );
            };
            cases.push(Case {
                site: branch.site,
                test: Piece { statements, value },
                body: self.arm_body(Some(&branch.body)),
            });
        }
        let last = self.arm_body(otherwise);
        self.choose(cases, last)
    }

    fn arm_body(&mut self, block: Option<&hir::Block>) -> ArmBody {
        let site = block.and_then(|block| block.tail.as_ref()).map_or(self.site, |(site, _)| *site);
        ArmBody {
            site,
            piece: self.piece(|this| block.map_or(Some(this.unit), |block| this.block(block))),
        }
    }

    pub(super) fn arms(
        &mut self,
        site: SiteId,
        subject: &hir::Expr,
        arms: &[hir::Arm],
    ) -> Option<ExprId> {
        let subject = self.at(site, |this| {
            let value = this.value(subject)?;
            Some(if this.is_simple(value, &|_| true) { value } else { this.settle(value) })
        })?;
        let mut cases = Vec::new();
        for arm in arms {
            let test = self.piece(|this| {
                this.at(arm.test_site, |this| {
                    this.matches(&arm.pattern, arm.guard.as_ref(), subject)
                })
            });
            let piece = self.piece(|this| this.at(arm.site, |this| this.value(&arm.body)));
            cases.push(Case { site: arm.test_site, test, body: ArmBody { site: arm.site, piece } });
        }
        // rustc checks that some arm matches, so the last needs its bindings but not its test.
        let Case { test, mut body, .. } = cases.pop()?;
        body.piece.statements.splice(..0, test.statements);
        self.choose(cases, body)
    }

    fn choose(&mut self, mut cases: Vec<Case>, last: ArmBody) -> Option<ExprId> {
        if let Some(first) = cases.first_mut() {
            self.out.append(&mut first.test.statements);
        }
        if let Some(value) = self.conditional(&cases, &last) {
            return Some(value);
        }
        // All but the last test jump to the end, which keeps a long chain flat.
        let (mut join, target, start, count) =
            (Join::Unreached, self.target(), self.out.len(), cases.len());
        let mut last = Some(last);
        for (position, case) in cases.into_iter().enumerate() {
            self.out.extend(case.test.statements);
            let mut yes = self.conclude(case.body, &mut join);
            let no = if let Some(last) = last.take_if(|_| position + 1 == count) {
                self.conclude(last, &mut join)
            } else {
                yes.push(Stmt::Break(target));
                Vec::new()
            };
            self.out.push(Stmt::If(case.site, case.test.value, yes, no));
        }
        if let Some(only) = last {
            self.out.extend(only.piece.statements);
            return only.piece.value;
        }
        if count > 1 {
            let chain = self.out.split_off(start);
            self.out.push(Stmt::Block(target, chain));
        }
        self.joined(join)
    }

    fn conclude(&mut self, arm_body: ArmBody, join: &mut Join) -> Vec<Stmt> {
        let delivery = self.piece(|this| {
            this.out = arm_body.piece.statements;
            if let Some(value) = arm_body.piece.value {
                *join = this.at(arm_body.site, |this| this.deliver(*join, value));
            }
        });
        delivery.statements
    }

    fn conditional(&mut self, cases: &[Case], last: &ArmBody) -> Option<ExprId> {
        let mut value =
            last.pure().filter(|&value| value != self.unit && cases.len() < MAX_PURE_ARMS)?;
        let arms = cases.iter().map(|case| {
            Some((case.test.value, case.body.pure().filter(|_| case.test.statements.is_empty())?))
        });
        let arms: Vec<_> = arms.collect::<Option<_>>()?;
        let (&(first_test, first), rest) = arms.split_first()?;
        for &(test, arm) in rest.iter().rev() {
            value = self.operand(Expr::Cond(test, arm, value));
        }
        Some(self.add(Expr::Cond(first_test, first, value)))
    }
}
