//! Rewrites a model's body in a small core of Rust, which the lowering turns into a graph.
//!
//! The result means what the body means. Outside closures and pure expressions, it has only `let`,
//! blocks, `if`, `if let`, loops and jumps, all with pure heads, and each draw stands alone as a
//! statement, an initialiser, a tail or an assigned value. What cannot be taken apart stays whole,
//! as one expression that draws. That is slower to answer and always right.
//!
//! The result is type-checked but never borrow-checked as a whole, so it may name a value that it
//! has moved. The body itself has passed the borrow checker, and several steps lean on that.

mod arrays;
mod branches;
mod build;
mod chains;
mod closures;
mod facts;
mod functions;
mod inline;
mod loops;
mod macros;
mod operands;
mod scope;
mod sinks;
mod stages;
#[cfg(test)]
mod tests;

use proc_macro2::{Span, TokenStream};
use syn::spanned::Spanned;
use syn::{Block, Expr, Ident, Item, Lifetime, Local, Pat, Stmt, Type};

use self::build::{block_of, expr, is_unit, semi};
use self::facts::Facts;
use self::functions::Functions;
use super::effects::{Drawing, bare, borrows_mutably};
use crate::mistakes::Mistakes;

/// `items` are those of the body, and `root` is the path of the runtime's helpers.
pub fn desugar(
    mut body: Block,
    items: &[Item],
    drawing: &Drawing,
    root: &TokenStream,
    mistakes: &mut Mistakes,
) -> Block {
    let mut desugar = Desugar {
        drawing,
        root,
        mistakes,
        facts: Facts::of(items, &body),
        functions: Functions::default(),
        names: 0,
        copied: 0,
    };
    desugar.prepare(&mut body);
    desugar.find_functions(items, &mut body);
    desugar.block(body, Use::Value)
}

struct Desugar<'a> {
    drawing: &'a Drawing,
    root: &'a TokenStream,
    mistakes: &'a mut Mistakes,
    facts: Facts,
    functions: Functions,
    /// How many temporaries and labels have been made.
    names: usize,
    /// How many tokens have been inlined.
    copied: usize,
}

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Value,
    Discarded,
}

impl Desugar<'_> {
    fn temporary(&mut self, at: Span) -> Ident {
        self.names += 1;
        Ident::new(&format!("__pcfg_{}", self.names), Span::mixed_site().located_at(at))
    }

    fn label(&mut self, at: Span) -> Lifetime {
        let ident = self.temporary(at);
        Lifetime { apostrophe: ident.span(), ident }
    }

    /// Binds the value to a temporary, and gives that.
    fn bind(&mut self, value: Expr, out: &mut Vec<Stmt>) -> Expr {
        let name = self.temporary(value.span());
        out.push(build::local(&name, value));
        expr!(name.span()=> #name)
    }

    fn block(&mut self, block: Block, used: Use) -> Block {
        let mut out = Vec::new();
        self.statements(block.stmts, used, &mut out);
        Block { brace_token: block.brace_token, stmts: out }
    }

    fn statements(&mut self, statements: Vec<Stmt>, used: Use, out: &mut Vec<Stmt>) {
        let mut statements = self.buffer_pushes(statements).into_iter().peekable();
        while let Some(statement) = statements.next() {
            let (value, semicolon) = match statement {
                Stmt::Local(local) => {
                    self.local(local, out);
                    continue;
                }
                Stmt::Expr(value, semicolon) => (value, semicolon),
                Stmt::Macro(syn::StmtMacro { attrs, mac, semi_token }) => {
                    (Expr::Macro(syn::ExprMacro { attrs, mac }), semi_token)
                }
                Stmt::Item(_) => {
                    out.push(statement);
                    continue;
                }
            };
            let is_tail = semicolon.is_none() && statements.peek().is_none();
            self.finish(value, if is_tail { used } else { Use::Discarded }, out);
        }
    }

    /// Adds the expression as a statement, or as the tail.
    fn finish(&mut self, value: Expr, used: Use, out: &mut Vec<Stmt>) {
        let value = match used {
            Use::Value => self.result(value, out),
            Use::Discarded => self.value(value, used, out),
        };
        match used {
            _ if is_unit(&value) => {}
            Use::Value => out.push(Stmt::Expr(value, None)),
            Use::Discarded => out.push(semi(value)),
        }
    }

    /// The value of a tail or a jump, where an opaque draw may not stand.
    fn result(&mut self, value: Expr, out: &mut Vec<Stmt>) -> Expr {
        let value = self.value(value, Use::Value, out);
        let is_opaque = !is_control(&value) && !self.is_simple_draw(&value);
        if is_opaque && self.drawing.draws(&value) { self.bind(value, out) } else { value }
    }

    fn local(&mut self, mut local: Local, out: &mut Vec<Stmt>) {
        if let Some(mut init) = local.init.take() {
            if let Some((_, otherwise)) = init.diverge {
                return self.let_else(local.pat, *init.expr, *otherwise, out);
            }
            let expected = if let Pat::Type(typed) = &local.pat { Some(&*typed.ty) } else { None };
            *init.expr = self.typed_value(*init.expr, Use::Value, expected, out);
            local.init = Some(init);
        }
        out.push(Stmt::Local(local));
    }

    /// Gives an expression of the core, after adding to `out` what must run before it.
    fn value(&mut self, value: Expr, used: Use, out: &mut Vec<Stmt>) -> Expr {
        self.typed_value(value, used, None, out)
    }

    fn typed_value(
        &mut self,
        value: Expr,
        used: Use,
        expected: Option<&Type>,
        out: &mut Vec<Stmt>,
    ) -> Expr {
        if has_borrowing_head(&value) && !self.is_complex(&value) {
            return value;
        }
        match value {
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. })
                if is_control(&expr) || self.is_complex(&expr) =>
            {
                self.typed_value(*expr, used, expected, out)
            }
            Expr::Block(mut inner) => {
                // A `break` may give the block a value, and then so must its tail.
                let used = if inner.label.is_some() { Use::Value } else { used };
                inner.block = self.block(inner.block, used);
                Expr::Block(inner)
            }
            Expr::If(branch) => self.branch(branch, used, out),
            Expr::Match(choice) => self.choice(choice, used, out),
            Expr::While(repeat) => self.while_loop(repeat),
            Expr::ForLoop(each) => self.for_loop(each, out),
            Expr::Loop(mut repeat) => {
                repeat.body = self.block(repeat.body, Use::Discarded);
                Expr::Loop(repeat)
            }
            Expr::Break(mut jump) => {
                jump.expr = jump.expr.map(|value| Box::new(self.result(*value, out)));
                Expr::Break(jump)
            }
            Expr::Return(mut jump) => {
                jump.expr = jump.expr.map(|value| Box::new(self.result(*value, out)));
                Expr::Return(jump)
            }
            Expr::Try(mut tried) => {
                if borrows_mutably(&tried.expr) {
                    *tried.expr = self.operand(build::take(&mut tried.expr), out);
                }
                let (first, value) = self.tried(tried, None);
                self.statements(first, Use::Discarded, out);
                value
            }
            value if build::is_assignment(&value) => self.assignment(value, out),
            value if !self.is_complex(&value) => value,
            value => match self.rewritten(&value, expected, out) {
                Some(simpler) => self.typed_value(simpler, used, expected, out),
                None => self.operation(value, out),
            },
        }
    }

    /// The same thing said with blocks, branches and loops, if it can be.
    fn rewritten(
        &mut self,
        value: &Expr,
        expected: Option<&Type>,
        out: &mut Vec<Stmt>,
    ) -> Option<Expr> {
        match value {
            Expr::Binary(binary) => self.short_circuit(binary),
            Expr::Macro(call) => self.macro_as_branch(&call.mac),
            Expr::Call(call) => self.inlined_call(call).or_else(|| self.array_from_fn(call, out)),
            Expr::MethodCall(call) => self.chain(call, expected, out),
            _ => None,
        }
    }

    /// A block that holds just this expression.
    fn arm(&mut self, value: Expr, used: Use) -> Block {
        self.block(block_of(value), used)
    }
}

fn is_control(value: &Expr) -> bool {
    use Expr::{Block, Break, Continue, ForLoop, If, Loop, Match, Return, While};
    let value = bare(value);
    matches!(value, Block(_) | If(_) | Match(_) | While(_) | Loop(_) | ForLoop(_))
        || matches!(value, Break(_) | Continue(_) | Return(_))
}

fn has_borrowing_head(value: &Expr) -> bool {
    let tests_borrow = |test: &Expr| matches!(test, Expr::Let(test) if borrows_mutably(&test.expr));
    match value {
        Expr::If(branch) => branches::conjuncts(&branch.cond).iter().any(tests_borrow),
        Expr::Match(choice) => borrows_mutably(&choice.expr),
        Expr::ForLoop(each) => borrows_mutably(&each.expr),
        _ => false,
    }
}
