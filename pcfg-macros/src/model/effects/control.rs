//! Finds the jumps and loops of an expression.

use syn::visit::{self, Visit};
use syn::{Block, Expr, Ident, Item, Lifetime, Macro};

use super::macro_arguments;

/// How control moves in an expression, outside its closures.
#[derive(Default)]
pub struct Control {
    /// A `break`, `continue`, `return` or `?` leaves it.
    pub jumps: bool,
    /// It holds a `while` or `loop`.
    pub loops: bool,
    depth: usize,
    labels: Vec<Ident>,
}

impl Control {
    pub fn of(expr: &Expr) -> Self {
        let mut control = Self::default();
        control.visit_expr(expr);
        control
    }

    fn jump(&mut self, label: Option<&Lifetime>) {
        self.jumps |= label.map_or(self.depth == 0, |label| !self.labels.contains(&label.ident));
    }

    fn inside(&mut self, label: Option<&syn::Label>, loops: usize, block: &Block) {
        let outer = self.labels.len();
        self.labels.extend(label.map(|label| label.name.ident.clone()));
        self.depth += loops;
        self.visit_block(block);
        self.depth -= loops;
        self.labels.truncate(outer);
    }
}

impl Visit<'_> for Control {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => return,
            Expr::Block(block) => return self.inside(block.label.as_ref(), 0, &block.block),
            Expr::ForLoop(each) => {
                self.visit_expr(&each.expr);
                return self.inside(each.label.as_ref(), 1, &each.body);
            }
            Expr::While(repeat) => {
                self.loops = true;
                self.visit_expr(&repeat.cond);
                return self.inside(repeat.label.as_ref(), 1, &repeat.body);
            }
            Expr::Loop(repeat) => {
                self.loops = true;
                return self.inside(repeat.label.as_ref(), 1, &repeat.body);
            }
            Expr::Break(jump) => self.jump(jump.label.as_ref()),
            Expr::Continue(jump) => self.jump(jump.label.as_ref()),
            Expr::Return(_) | Expr::Try(_) => self.jumps = true,
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_item(&mut self, _: &Item) {}

    fn visit_macro(&mut self, mac: &Macro) {
        macro_arguments(mac).iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}
