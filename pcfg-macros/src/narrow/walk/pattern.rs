//! The facts of patterns, and of the left sides of assignments.

use super::Walk;
use crate::hir::{Arm, Expr, Kind, Pattern};
use crate::narrow::Spot;
use crate::narrow::facts::{Need, Value};
use crate::narrow::types::Part;

impl<'a> Walk<'a> {
    pub(super) fn arms(&mut self, subject: &'a Expr, arms: &'a [Arm]) -> Value {
        let (value, result) = (self.expr(subject), self.facts.fresh());
        for arm in arms {
            if let Some(need) = self.pattern(&arm.pattern, value) {
                self.facts.need(Spot::Value(subject), value, need);
            }
            if let Some(guard) = &arm.guard {
                self.expr(guard);
            }
            self.flow(&arm.body, result);
        }
        result
    }

    /// Binds the pattern's names, and gives what its tests need of the subject.
    pub(super) fn pattern(&mut self, pattern: &'a Pattern, subject: Value) -> Option<Need> {
        match pattern {
            Pattern::Wild(_) | Pattern::Rest(_) | Pattern::Error(_) => None,
            Pattern::Bind { local, inner, .. } => {
                self.facts.flow(subject, self.locals[local.index()]);
                self.pattern(inner.as_ref()?, subject)
            }
            Pattern::Equal(constant) => Some(self.test(subject, constant, Need::Bits)),
            Pattern::Range { start, end, .. } => {
                start.iter().chain(end).map(|end| self.test(subject, end, Need::Number)).max()
            }
            Pattern::Tuple(_, parts) => {
                let (mut need, mut origin) = (None, 0);
                for (position, part) in (0..).zip(parts) {
                    if matches!(part, Pattern::Rest(_)) {
                        origin = parts.len() as i64;
                        continue;
                    }
                    let field = self.facts.load(subject, Part::Field(position - origin));
                    need = need.max(self.pattern(part, field));
                }
                need
            }
            Pattern::Array(_, parts) => {
                let element = self.facts.load(subject, Part::Element);
                parts.iter().filter_map(|part| self.pattern(part, element)).max()
            }
            Pattern::Or(cases) => cases.iter().filter_map(|case| self.pattern(case, subject)).max(),
        }
    }

    fn test(&mut self, subject: Value, constant: &'a Expr, need: Need) -> Need {
        let constant = self.needed(constant, need);
        self.facts.types.unify(subject.ty, constant.ty);
        need
    }

    pub(super) fn assign(&mut self, target: &'a Expr, value: Value) {
        match &target.kind {
            Kind::Tuple(parts) => {
                for (position, part) in (0..).zip(parts) {
                    let field = self.facts.load(value, Part::Field(position));
                    self.assign(part, field);
                }
            }
            Kind::Array(parts) => {
                let element = self.facts.load(value, Part::Element);
                parts.iter().for_each(|part| self.assign(part, element));
            }
            _ => {
                let place = self.expr(target);
                self.facts.flow(value, place);
            }
        }
    }
}
