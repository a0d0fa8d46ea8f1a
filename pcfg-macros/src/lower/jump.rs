//! Places where several paths meet with a value: function ends, labelled blocks and loop exits.

use pcfg_ir::{Expr, ExprId, Stmt, TargetId, VarId};

use super::Lowering;
use crate::hir::{self, ExitId, Kind};

#[derive(Clone, Copy, Default)]
pub enum Join {
    #[default]
    Unreached,
    Unit,
    In(VarId),
}

#[derive(Clone, Copy, Default)]
pub struct Landing {
    pub target: TargetId,
    pub join: Join,
    /// In a `for` loop, the block whose end leads to the next element.
    pub round: Option<TargetId>,
}

impl Lowering<'_> {
    /// `break` and `return`. Control never gets past them.
    pub(super) fn leave(&mut self, exit: ExitId, value: Option<&hir::Expr>) -> Option<ExprId> {
        let value = self.optional(value)?;
        let Landing { target, join, .. } = self.exits[exit.index()];
        self.exits[exit.index()].join = self.deliver(join, value);
        self.out.push(Stmt::Break(target));
        None
    }

    /// `continue`.
    pub(super) fn go_round(&mut self, exit: ExitId) -> Option<ExprId> {
        let Landing { target, round, .. } = self.exits[exit.index()];
        self.out.push(round.map_or(Stmt::Continue(target), Stmt::Break));
        None
    }

    fn optional(&mut self, value: Option<&hir::Expr>) -> Option<ExprId> {
        value.map_or(Some(self.unit), |value| self.value(value))
    }

    pub(super) fn open(&mut self, exit: ExitId) -> TargetId {
        let target = self.target();
        self.exits[exit.index()] = Landing { target, ..Landing::default() };
        target
    }

    pub(super) fn deliver(&mut self, join: Join, value: ExprId) -> Join {
        let variable = match join {
            _ if value == self.unit => return Join::Unit,
            Join::Unit => {
                self.discard(value);
                return Join::Unit;
            }
            Join::Unreached => self.temporary(),
            Join::In(variable) => variable,
        };
        self.assign(variable, value);
        Join::In(variable)
    }

    pub(super) fn joined(&mut self, join: Join) -> Option<ExprId> {
        match join {
            Join::Unreached => None,
            Join::Unit => Some(self.unit),
            Join::In(variable) => Some(self.operand(Expr::Var(variable))),
        }
    }

    pub(super) fn escapable(
        &mut self,
        exit: ExitId,
        lower: impl FnOnce(&mut Self) -> Option<ExprId>,
    ) -> Option<ExprId> {
        let (target, start) = (self.open(exit), self.out.len());
        let value = lower(self);
        let mut join = self.exits[exit.index()].join;
        if matches!(join, Join::Unreached) {
            return value;
        }
        if let Some(value) = value {
            join = self.deliver(join, value);
        }
        let body = self.out.split_off(start);
        self.out.push(Stmt::Block(target, body));
        self.joined(join)
    }

    /// A final `return` is the body's value, and needs no jump.
    pub(super) fn function_body(&mut self, exit: ExitId, body: &hir::Block) -> Option<ExprId> {
        let (leading, last) = match (&body.tail, body.statements.split_last()) {
            (Some((site, tail)), _) => (&body.statements[..], Some((*site, &**tail))),
            (None, Some(((site, hir::Stmt::Expr(last)), leading)))
                if matches!(last.kind, Kind::Return(..)) =>
            {
                (leading, Some((*site, last)))
            }
            (None, _) => (&body.statements[..], None),
        };
        let outer = self.site;
        let value = self.escapable(exit, |this| {
            this.statements(leading)?;
            let Some((site, last)) = last else { return Some(this.unit) };
            this.site = site;
            match &last.kind {
                Kind::Return(_, value) => this.optional(value.as_deref()),
                _ => this.value(last),
            }
        });
        self.site = outer;
        value
    }
}
