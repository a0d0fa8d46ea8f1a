//! Branches, loops and jumps.

use quote::{ToTokens, quote};
use syn::spanned::Spanned;

use super::names::LabelKey;
use super::{Resolver, Standing, bare};
use crate::hir::{Adapter, Arm, Block, Branch, ExitId, Expr, Kind, Sequence, Source, Target};

#[derive(Clone, Copy, PartialEq)]
pub enum Construct {
    Function,
    Block,
    Loop,
    /// A `while` or `for`, which has no value.
    UnitLoop,
    /// The condition of a `while`.
    Condition,
}

pub struct Enclosing {
    kind: Construct,
    label: Option<LabelKey>,
    exit: ExitId,
}

impl Resolver<'_> {
    pub(super) fn enter(&mut self, kind: Construct, label: Option<&syn::Label>) -> Target {
        let exit = ExitId::new(self.declarations.exits);
        self.declarations.exits += 1;
        let key = label.map(|label| self.names.label_key(&label.name));
        self.enclosing.push(Enclosing { kind, label: key, exit });
        Target { label: label.map(|label| label.name.clone()), exit }
    }

    /// The body of what was last entered.
    fn leave(&mut self, body: &syn::Block) -> Block {
        let body = self.block(body, Standing::Plain);
        self.enclosing.pop();
        body
    }

    /// `None` if the expression is not control flow.
    pub(super) fn control(&mut self, expr: &syn::Expr, standing: Standing) -> Option<Expr> {
        Some(match expr {
            syn::Expr::Block(block) => {
                let kind = match &block.label {
                    Some(label) => Kind::Block(
                        Some(self.enter(Construct::Block, Some(label))),
                        self.leave(&block.block),
                    ),
                    None => Kind::Block(None, self.block(&block.block, standing)),
                };
                Expr::new(block.block.brace_token.span.join(), kind)
            }
            syn::Expr::If(branch) => self.branches(branch, standing),
            syn::Expr::Match(choice) => self.arms(choice, standing),
            syn::Expr::While(repeat) => self.while_loop(repeat),
            syn::Expr::Loop(repeat) => {
                let (target, site) = (
                    self.enter(Construct::Loop, repeat.label.as_ref()),
                    self.site(repeat.loop_token),
                );
                Expr::new(
                    repeat.loop_token.span,
                    Kind::Loop(target, site, self.leave(&repeat.body)),
                )
            }
            syn::Expr::ForLoop(repeat) => self.for_loop(repeat),
            syn::Expr::Break(jump) => match self.target(&jump.break_token, jump.label.as_ref()) {
                Ok((Construct::UnitLoop | Construct::Condition, _)) if jump.expr.is_some() => {
                    self.refuse(jump, "only `loop` and labelled blocks can `break` with a value")
                }
                Ok((_, target)) => Expr::new(
                    jump.break_token.span,
                    Kind::Break(
                        target,
                        jump.expr.as_ref().map(|value| Box::new(self.plain(value))),
                    ),
                ),
                Err(refusal) => *refusal,
            },
            syn::Expr::Continue(jump) => {
                match self.target(&jump.continue_token, jump.label.as_ref()) {
                    Ok((Construct::Block, _)) => {
                        self.refuse(jump, "`continue` needs a loop, but this label is on a block")
                    }
                    Ok((_, target)) => Expr::new(jump.continue_token.span, Kind::Continue(target)),
                    Err(refusal) => *refusal,
                }
            }
            syn::Expr::Return(jump) => {
                match self
                    .enclosing
                    .first()
                    .filter(|outermost| outermost.kind == Construct::Function)
                {
                    Some(function) => Expr::new(
                        jump.return_token.span,
                        Kind::Return(
                            function.exit,
                            jump.expr.as_ref().map(|value| Box::new(self.plain(value))),
                        ),
                    ),
                    None => {
                        self.refuse(jump.return_token, "there is nothing to `return` from here")
                    }
                }
            }
            _ => return None,
        })
    }

    fn target(
        &mut self,
        keyword: &dyn ToTokens,
        label: Option<&syn::Lifetime>,
    ) -> Result<(Construct, Target), Box<Expr>> {
        let wanted = label.map(|label| self.names.label_key(label));
        let found = self
            .enclosing
            .iter()
            .rev()
            .find(|enclosing| wanted.is_none() || enclosing.label == wanted);
        let word = keyword.to_token_stream();
        let refusal = match (found.map(|found| (found.kind, found.exit)), label) {
            (Some((kind, exit)), Some(_))
            | (Some((kind @ (Construct::Loop | Construct::UnitLoop), exit)), None) => {
                return Ok((kind, Target { label: label.cloned(), exit }));
            }
            (None, Some(label)) => {
                self.refuse(label, format!("no enclosing loop or block is labelled `{label}`"))
            }
            (Some((Construct::Block | Construct::Condition, _)), None) => {
                self.refuse(keyword, format!("`{word}` needs a label here"))
            }
            _ => self.refuse(keyword, format!("`{word}` outside of a loop")),
        };
        Err(Box::new(refusal))
    }

    fn condition(&mut self, condition: &syn::Expr) -> Expr {
        let resolved = self.plain(condition);
        if let (syn::Expr::Let(test), Kind::Error(mistake)) = (condition, &resolved.kind) {
            self.refuse_names(test.pat.to_token_stream(), *mistake);
        }
        resolved
    }

    fn branches(&mut self, first: &syn::ExprIf, standing: Standing) -> Expr {
        let (mut branches, mut current) = (Vec::new(), first);
        let otherwise = loop {
            let syn::ExprIf { if_token, cond, then_branch, else_branch, .. } = current;
            let scope = self.names.open();
            branches.push(Branch {
                span: if_token.span,
                site: self.site(quote!(#if_token #cond)),
                condition: self.condition(cond),
                body: self.block(then_branch, standing),
            });
            self.names.close(scope);
            match else_branch.as_ref().map(|(_, rest)| &**rest) {
                Some(syn::Expr::If(next)) => current = next,
                Some(syn::Expr::Block(last)) => break Some(self.block(&last.block, standing)),
                Some(last) => {
                    break Some(Block {
                        span: last.span(),
                        statements: Vec::new(),
                        tail: Some((self.site(last), Box::new(self.expr(last, standing)))),
                    });
                }
                None => break None,
            }
        };
        Expr::new(first.if_token.span, Kind::If(branches, otherwise))
    }

    fn arms(&mut self, choice: &syn::ExprMatch, standing: Standing) -> Expr {
        let syn::ExprMatch { match_token, expr, .. } = choice;
        let (site, subject) = (self.site(quote!(#match_token #expr)), self.plain(expr));
        let arms = choice.arms.iter().map(|arm| {
            let scope = self.names.open();
            let (pattern, (keyword, guard)) =
                (&arm.pat, arm.guard.as_ref().map(|(keyword, guard)| (keyword, guard)).unzip());
            let arm = Arm {
                test_site: self.site(quote!(#pattern #keyword #guard)),
                pattern: self.matching_pattern(pattern),
                guard: guard.map(|guard| self.condition(guard)),
                site: self.statement_site(&arm.body),
                body: self.expr(&arm.body, standing),
            };
            self.names.close(scope);
            arm
        });
        Expr::new(
            match_token.span,
            Kind::Match(site, Box::new(subject), choice.brace_token.span.join(), arms.collect()),
        )
    }

    fn while_loop(&mut self, repeat: &syn::ExprWhile) -> Expr {
        let syn::ExprWhile { label, while_token, cond, body, .. } = repeat;
        let (scope, site) = (self.names.open(), self.site(quote!(#while_token #cond)));
        let target = self.enter(Construct::Condition, label.as_ref());
        let condition = self.condition(cond);
        self.enclosing
            .last_mut()
            .into_iter()
            .for_each(|entered| entered.kind = Construct::UnitLoop);
        let body = self.leave(body);
        self.names.close(scope);
        Expr::new(while_token.span, Kind::While(target, site, Box::new(condition), body))
    }

    fn for_loop(&mut self, repeat: &syn::ExprForLoop) -> Expr {
        let syn::ExprForLoop { label, for_token, pat, in_token, expr, body, .. } = repeat;
        let (site, sequence) =
            (self.site(quote!(#for_token #pat #in_token #expr)), self.sequence(expr));
        let scope = self.names.open();
        let pattern = self.binding_pattern(pat);
        let target = self.enter(Construct::UnitLoop, label.as_ref());
        let body = self.leave(body);
        self.names.close(scope);
        Expr::new(
            for_token.span,
            Kind::For(target, site, Box::new(pattern), Box::new(sequence), body),
        )
    }

    fn sequence(&mut self, expr: &syn::Expr) -> Sequence {
        let (mut adapters, mut inner) = (Vec::new(), bare(expr));
        let source = loop {
            match inner {
                syn::Expr::MethodCall(call) => {
                    match (&*call.method.to_string(), call.args.is_empty()) {
                        ("rev", true) => adapters.insert(0, Adapter::Reverse),
                        ("enumerate", true) => adapters.insert(0, Adapter::Enumerate),
                        ("iter" | "into_iter" | "copied" | "cloned", true) => {}
                        (name, _) => {
                            break Source::Elements(self.unsupported(
                                &call.method,
                                format!(
                                    "`{name}` is not supported in a `for` loop, which runs \
                             over a range or an array with `iter`, `rev` and \
                             `enumerate`; use indices or `while`"
                                ),
                            ));
                        }
                    }
                    inner = bare(&call.receiver);
                }
                syn::Expr::Range(range) => match self.range(range) {
                    Ok((start, end, inclusive)) => break Source::Range { start, end, inclusive },
                    Err(refusal) => break Source::Elements(*refusal),
                },
                array => break Source::Elements(self.plain(array)),
            }
        };
        Sequence { span: expr.span(), source, adapters }
    }
}
