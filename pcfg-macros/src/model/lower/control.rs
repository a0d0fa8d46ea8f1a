//! Blocks, branches and jumps.

use pcfg_ir::{Action, Expr, ExprId, Stmt, TargetId};
use quote::{ToTokens, quote};
use syn::parse_quote;

use super::{Destination, Lowering};
use crate::model::effects::borrows_mutably;
use crate::model::lift::{Use, lift};
use crate::model::scope::{bare, bare_mut};

/// Where a jump can go.
pub struct Landing {
    pub kind: Construct,
    pub label: Option<syn::Label>,
    pub target: TargetId,
    pub destination: Destination,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Construct {
    Function,
    Block,
    /// With the block whose end leads to the next element, if it is a `for` loop.
    Loop(Option<TargetId>),
}

impl Landing {
    pub fn function(target: TargetId, destination: Destination) -> Self {
        Self { kind: Construct::Function, label: None, target, destination }
    }
}

impl Lowering<'_> {
    pub(super) fn block(&mut self, block: &mut syn::Block, destination: Destination) {
        let depth = self.scope.depth();
        let mut statements = std::mem::take(&mut block.stmts);
        statements.iter_mut().for_each(as_expression);
        let gives_value = match statements.last_mut() {
            Some(syn::Stmt::Expr(last, semicolon)) => {
                semicolon.take_if(|_| never_ends(last));
                semicolon.is_none()
            }
            Some(_) | None => false,
        };
        let mut rest = &mut statements[..];
        while !rest.is_empty() {
            let joined = self.joined_length(rest);
            let (now, later) = std::mem::take(&mut rest).split_at_mut(joined.unwrap_or(1));
            let own =
                if later.is_empty() && gives_value { destination } else { Destination::Nowhere };
            match now {
                _ if joined.is_some() => self.joined(now, later, own, &mut block.stmts),
                [syn::Stmt::Local(local)] => self.local(local, later, &mut block.stmts),
                [syn::Stmt::Expr(expr, semicolon)] => {
                    self.statement(expr, own);
                    let semicolon =
                        if later.is_empty() { *semicolon } else { Some(Default::default()) };
                    block.stmts.push(syn::Stmt::Expr(expr.clone(), semicolon));
                }
                _ => block.stmts.extend_from_slice(now),
            }
            rest = later;
        }
        if !gives_value {
            self.deliver_unit(destination);
        }
        self.scope.leave(depth);
    }

    fn deliver_unit(&mut self, destination: Destination) {
        if let Destination::Into(_) = destination {
            self.expr(&mut parse_quote!(()), destination);
        }
    }

    /// An expression with a site of its own. Control flow has only its head there.
    pub(super) fn statement(&mut self, expr: &mut syn::Expr, destination: Destination) {
        self.at(crate::model::written::head(expr), |this| this.expr(expr, destination));
    }

    pub(super) fn expr(&mut self, expr: &mut syn::Expr, destination: Destination) {
        if self.is_one_piece(expr, destination) {
            return self.pure(expr, destination);
        }
        match bare_mut(expr) {
            syn::Expr::Block(syn::ExprBlock { label, block, .. }) => {
                let target = self.target();
                self.landings.push(Landing {
                    kind: Construct::Block,
                    label: label.clone(),
                    target,
                    destination,
                });
                let statements = self.apart(|this| this.block(block, destination));
                self.landings.pop();
                self.out.push(Stmt::Block(target, statements));
            }
            syn::Expr::If(choice) => self.branch(choice, destination),
            syn::Expr::While(own) => {
                self.while_loop(
                    own.label.clone(),
                    Some(&mut own.cond),
                    &mut own.body,
                    Destination::Nowhere,
                );
                self.deliver_unit(destination);
            }
            syn::Expr::Loop(own) => {
                self.while_loop(own.label.clone(), None, &mut own.body, destination)
            }
            syn::Expr::ForLoop(own) => {
                self.for_loop(own);
                self.deliver_unit(destination);
            }
            syn::Expr::Break(jump) => {
                let found = self.landing(jump.label.as_ref());
                self.leave(found, jump.expr.as_deref_mut());
            }
            syn::Expr::Return(jump) => self.leave(Some(0), jump.expr.as_deref_mut()),
            syn::Expr::Continue(jump) => {
                // rustc reports a jump that has nowhere to go.
                if let Some(Landing { kind: Construct::Loop(round), target, .. }) =
                    self.landing(jump.label.as_ref()).map(|found| &self.landings[found])
                {
                    self.out.push(round.map_or(Stmt::Continue(*target), Stmt::Break));
                }
            }
            syn::Expr::Assign(assignment) if self.is_draw(&assignment.right) => {
                self.assign_drawn(expr);
                self.deliver_unit(destination);
            }
            other => self.drawn(other, destination),
        }
    }

    /// Control flow without draws is in the graph too, where counters and slicing see into it.
    pub(super) fn is_one_piece(&self, expr: &syn::Expr, destination: Destination) -> bool {
        if !self.drawing.is_pure(expr) {
            return false;
        }
        match bare(expr) {
            syn::Expr::Block(own) => {
                matches!(destination, Destination::Into(_)) && gives_borrow(&own.block)
            }
            syn::Expr::If(choice) => match bare(&choice.cond) {
                syn::Expr::Let(test) => borrows_mutably(&test.expr),
                _ => matches!(destination, Destination::Into(_)) && has_only_tails(choice),
            },
            syn::Expr::ForLoop(own) => !self.is_simple_source(&own.expr),
            _ => true,
        }
    }

    fn branch(&mut self, choice: &mut syn::ExprIf, destination: Destination) {
        let (depth, site) = (self.scope.depth(), self.site);
        let (condition, bindings) = match bare_mut(&mut choice.cond) {
            syn::Expr::Let(test) => self.test(&mut test.pat, &mut test.expr),
            condition => (self.truth(condition), Default::default()),
        };
        let yes = self.apart(|this| {
            this.out = bindings.statements;
            this.block(&mut choice.then_branch, destination);
        });
        choice.then_branch.stmts.splice(..0, bindings.notes);
        self.scope.leave(depth);
        let no = self.apart(|this| match &mut choice.else_branch {
            Some((_, otherwise)) => this.statement(otherwise, destination),
            None => this.deliver_unit(destination),
        });
        // Only a block or an `if` may follow `else`.
        if let Some((_, otherwise)) = &mut choice.else_branch
            && !matches!(**otherwise, syn::Expr::Block(_))
        {
            **otherwise = parse_quote!({ #otherwise });
        }
        self.out.push(Stmt::If(site, condition, yes, no));
    }

    /// A condition. One that may write is a statement of its own.
    pub(super) fn truth(&mut self, condition: &mut syn::Expr) -> ExprId {
        let token = self.token_of(quote!(bool));
        self.operand(condition, token)
    }

    /// An expression whose type, the token's, is always plain.
    pub(super) fn operand(&mut self, expr: &mut syn::Expr, token: syn::Ident) -> ExprId {
        let code = lift(expr, Use::Own, &self.scope);
        if code.writes() || !self.drawing.is_pure(expr) {
            let held = self.plain_temporary(&token);
            self.expr(expr, Destination::Into(held));
            return self.read(held);
        }
        let (text, plain) = (expr.to_token_stream(), self.inner_form(expr));
        self.value_piece(code.within(|value| quote!(#token.pass(#value))), token, text, plain)
    }

    fn while_loop(
        &mut self,
        label: Option<syn::Label>,
        condition: Option<&mut syn::Expr>,
        body: &mut syn::Block,
        destination: Destination,
    ) {
        let (target, site) = (self.target(), self.site);
        let mut test = self.add(Expr::Bool(true));
        let round = self.apart(|this| {
            if let Some(condition) = condition {
                let holds = this.truth(condition);
                if this.out.is_empty() {
                    test = holds;
                } else {
                    this.out.push(Stmt::If(site, holds, Vec::new(), vec![Stmt::Break(target)]));
                }
            }
            this.landings.push(Landing { kind: Construct::Loop(None), label, target, destination });
            this.block(body, Destination::Nowhere);
            this.landings.pop();
        });
        self.out.push(Stmt::While(site, target, test, round));
    }

    fn landing(&self, label: Option<&syn::Lifetime>) -> Option<usize> {
        self.landings.iter().rposition(|landing| match label {
            Some(label) => landing.label.as_ref().is_some_and(|own| own.name.ident == label.ident),
            None => matches!(landing.kind, Construct::Loop(_)),
        })
    }

    fn leave(&mut self, landing: Option<usize>, value: Option<&mut syn::Expr>) {
        let Some(&Landing { target, destination, .. }) = landing.map(|found| &self.landings[found])
        else {
            return;
        };
        match value {
            Some(value) => self.expr(value, destination),
            None => self.deliver_unit(destination),
        }
        self.out.push(Stmt::Break(target));
    }

    pub(super) fn observe(&mut self, condition: &mut syn::Expr, destination: Destination) {
        let holds = self.truth(condition);
        self.emit(Action::Observe(holds));
        self.deliver_unit(destination);
    }
}

fn as_expression(statement: &mut syn::Stmt) {
    if let syn::Stmt::Macro(syn::StmtMacro { attrs, mac, semi_token }) = statement {
        *statement = syn::Stmt::Expr(
            syn::ExprMacro { attrs: attrs.clone(), mac: mac.clone() }.into(),
            *semi_token,
        );
    }
}

/// Such a statement can end a block of any type.
fn never_ends(expr: &syn::Expr) -> bool {
    match bare(expr) {
        syn::Expr::Macro(call) => call.mac.path.segments.last().is_some_and(|name| {
            ["panic", "unreachable", "todo", "unimplemented"].iter().any(|own| name.ident == own)
        }),
        syn::Expr::Return(_) | syn::Expr::Break(_) | syn::Expr::Continue(_) => true,
        _ => false,
    }
}

pub fn tail(block: &syn::Block) -> Option<&syn::Expr> {
    match &block.stmts[..] {
        [syn::Stmt::Expr(only, None)] => Some(only),
        _ => None,
    }
}

fn gives_borrow(block: &syn::Block) -> bool {
    matches!(block.stmts.last(), Some(syn::Stmt::Expr(last, None)) if borrows_mutably(last))
}

fn has_only_tails(choice: &syn::ExprIf) -> bool {
    let otherwise = choice.else_branch.as_ref().map(|(_, otherwise)| &**otherwise);
    let is_plain = |block| tail(block).is_some_and(|own| !matches!(bare(own), syn::Expr::Block(_)));
    is_plain(&choice.then_branch)
        && match otherwise {
            Some(syn::Expr::If(next)) => {
                !matches!(bare(&next.cond), syn::Expr::Let(_)) && has_only_tails(next)
            }
            Some(syn::Expr::Block(last)) => is_plain(&last.block),
            Some(_) | None => false,
        }
}
