//! Splits an iterator chain that draws into a source and the stages that a loop's body can run.
//!
//! The stages before the first that draws or writes stay in the source. A chain is declined if a
//! loop might run its closures more often than it does, or on other variables.

use syn::Expr;

use super::Desugar;
use super::build::{self, expr, made_at, pat};
use super::inline::can_inline;
use super::scope::{Names, free_names, words};
use crate::model::effects::{bare, borrows_mutably, last_segment};

#[derive(Clone)]
pub enum Stage {
    Map(Expr),
    Filter(Expr),
    FilterMap(Expr),
    TakeWhile(Expr),
    Inspect(Expr),
    Take(Expr),
    Skip(Expr),
    Zip(Expr),
    Enumerate,
    Rev,
    Cloned,
}

impl Stage {
    fn of(call: &syn::ExprMethodCall) -> Option<Self> {
        let arguments: Vec<&Expr> = call.args.iter().collect();
        let stage = match (call.method.to_string().as_str(), &arguments[..]) {
            ("map", [f]) => Self::Map(function(f, 1)?),
            ("filter", [f]) => Self::Filter(function(f, 1)?),
            ("filter_map", [f]) => Self::FilterMap(function(f, 1)?),
            ("take_while", [f]) => Self::TakeWhile(function(f, 1)?),
            ("inspect", [f]) => Self::Inspect(function(f, 1)?),
            ("take", &[count]) => Self::Take(count.clone()),
            ("skip", &[count]) => Self::Skip(count.clone()),
            ("zip", &[other]) => Self::Zip(other.clone()),
            ("enumerate", []) => Self::Enumerate,
            ("rev", []) => Self::Rev,
            ("copied" | "cloned", []) => Self::Cloned,
            _ => return None,
        };
        call.turbofish.is_none().then_some(stage)
    }

    pub fn function(&self) -> Option<&Expr> {
        match self {
            Self::Map(f) | Self::Filter(f) | Self::FilterMap(f) => Some(f),
            Self::TakeWhile(f) | Self::Inspect(f) => Some(f),
            Self::Take(_) | Self::Skip(_) | Self::Zip(_) => None,
            Self::Enumerate | Self::Rev | Self::Cloned => None,
        }
    }

    pub fn operand(&mut self) -> Option<&mut Expr> {
        let (Self::Take(operand) | Self::Skip(operand) | Self::Zip(operand)) = self else {
            return None;
        };
        Some(operand)
    }
}

/// A closure that can be inlined, or a path.
pub fn function(value: &Expr, arguments: usize) -> Option<Expr> {
    match bare(value) {
        Expr::Reference(borrow) => function(&borrow.expr, arguments),
        Expr::Closure(closure) if !can_inline(closure, arguments) => None,
        function @ (Expr::Closure(_) | Expr::Path(_)) => Some(function.clone()),
        _ => None,
    }
}

pub struct Chain {
    /// Absent for `repeat_with`.
    pub source: Option<Expr>,
    pub stages: Vec<Stage>,
}

impl Desugar<'_> {
    pub(super) fn function_draws(&self, function: &Expr) -> bool {
        self.drawing.draws(function) || self.names_draw(function)
    }

    /// Splits a chain before its first stage that cannot stay in a loop's source. `consumers` are
    /// the code that handles its items, and `operands` are evaluated before the first item.
    pub(super) fn split(
        &self,
        whole: &Expr,
        consumers: &[&Expr],
        operands: &[&Expr],
    ) -> Option<Chain> {
        let (mut at, mut passed) = (bare(whole), Vec::new());
        let mut chain = Chain { source: Some(at.clone()), stages: Vec::new() };
        while let Expr::MethodCall(call) = at
            && let Some(stage) =
                Stage::of(call).filter(|_| self.facts.shape(&call.receiver).is_none())
        {
            at = bare(&call.receiver);
            let acts = |f| self.function_draws(f) || self.facts.writes(f) || borrows_mutably(at);
            let must_move = stage.function().is_some_and(acts);
            passed.insert(0, stage);
            if must_move {
                chain = Chain { source: Some(at.clone()), stages: passed.clone() };
            }
        }
        if let Expr::Call(call) = at
            && last_segment(&call.func).is_some_and(|name| name == "repeat_with")
        {
            let make = function(call.args.first()?, 0)?;
            let make = if let Expr::Closure(mut closure) = make {
                closure.inputs.push(pat!(made_at(call)=> _));
                Expr::Closure(closure)
            } else {
                expr!(made_at(call)=> |_| #make())
            };
            chain = Chain { source: None, stages: [vec![Stage::Map(make)], passed].concat() };
        }
        self.can_loop(&chain, consumers, operands).then_some(chain)
    }

    fn can_loop(&self, chain: &Chain, consumers: &[&Expr], operands: &[&Expr]) -> bool {
        let source = chain.source.clone().unwrap_or_else(build::unit);
        let code =
            || chain.stages.iter().filter_map(Stage::function).chain(consumers.iter().copied());
        let written: Names = code().flat_map(|code| self.facts.written(code)).collect();
        let copies_written = |code: &Expr| {
            matches!(code, Expr::Closure(closure) if closure.capture.is_some())
                && !free_names(code).is_disjoint(&written)
        };
        let source_writes = self.facts.written(&source);
        let can_move = |operand: &Expr| {
            !self.is_lazy(operand)
                && !self.facts.writes(operand)
                && free_names(operand).is_disjoint(&source_writes)
        };
        let (mut is_aligned, mut can_reverse, mut acts) = (true, true, false);
        for stage in &chain.stages {
            let fits = match stage {
                Stage::Zip(other) => is_aligned && !acts && can_move(other),
                Stage::Take(count) | Stage::Skip(count) => can_move(count),
                Stage::Rev => can_reverse,
                _ => true,
            };
            if !fits {
                return false;
            }
            acts |= stage.function().is_some_and(|function| self.has_effect(function));
            let counts = matches!(stage, Stage::Take(_) | Stage::Skip(_) | Stage::Enumerate);
            is_aligned &= match stage {
                Stage::Filter(_) | Stage::FilterMap(_) | Stage::TakeWhile(_) => false,
                Stage::Skip(_) => !acts,
                _ => true,
            };
            can_reverse &= !counts || is_aligned && !acts;
        }
        !self.is_lazy(&source)
            && !words(&source).iter().any(|word| word == "by_ref")
            && !code().any(copies_written)
            && operands.iter().all(|operand| can_move(operand))
    }
}
