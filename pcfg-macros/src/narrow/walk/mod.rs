//! One pass over a program, which notes its [`Facts`].

mod expr;
mod pattern;

use super::Spot;
use super::facts::{Fact, Facts, Need, Value};
use crate::hir::{Block, ExitId, Expr, ItemId, ItemKind, Main, Role, Stmt, Tree, Type};

/// The facts, and the lengths of the arrays that are written `[element; length]`.
pub fn walk(tree: &Tree) -> (Facts, Vec<&Expr>) {
    let declarations = &tree.declarations;
    let mut facts = Facts::default();
    let mut fresh = |count| (0..count).map(|_| facts.fresh()).collect::<Vec<_>>();
    let (locals, exits) = (fresh(declarations.locals.len()), fresh(declarations.exits));
    let items = fresh(declarations.items.len());
    facts.captures = fresh(declarations.captures.len());
    let parameters = vec![Vec::new(); items.len()];
    let mut walk =
        Walk { facts, locals, exits, items, parameters, main: None, lengths: Vec::new() };
    for &id in &declarations.item_order {
        walk.item(id, &declarations.items[id.index()].kind);
    }
    match &tree.main {
        Main::Block(exit, block) => {
            walk.main = Some(*exit);
            walk.statements(block);
            walk.leave(*exit, block.tail.as_ref().map(|(_, tail)| &**tail));
        }
        Main::Graph(nodes) => {
            for node in nodes {
                match &node.role {
                    Role::Skip(_) => {}
                    Role::Do(expr, _) | Role::Branch(expr, ..) | Role::Return(expr) => {
                        walk.needed(expr, Need::Number);
                    }
                }
            }
        }
    }
    (walk.facts, walk.lengths)
}

struct Walk<'a> {
    facts: Facts,
    locals: Vec<Value>,
    exits: Vec<Value>,
    /// A constant's value, or a function's result.
    items: Vec<Value>,
    parameters: Vec<Vec<Value>>,
    /// The exit that gives the program's result.
    main: Option<ExitId>,
    lengths: Vec<&'a Expr>,
}

impl<'a> Walk<'a> {
    fn item(&mut self, id: ItemId, kind: &'a ItemKind) {
        match kind {
            ItemKind::Unresolved => {}
            ItemKind::Const(_, ty, value) => {
                self.items[id.index()] = self.annotation(ty);
                self.flow(value, self.items[id.index()]);
            }
            ItemKind::Function(function) => {
                for (pattern, ty) in &function.parameters {
                    let parameter = self.annotation(ty);
                    self.parameters[id.index()].push(parameter);
                    self.pattern(pattern, parameter);
                }
                let result = self.annotation(&function.result);
                self.items[id.index()] = result;
                self.exits[function.exit.index()] = result;
                self.block(&function.body, result);
            }
        }
    }

    fn annotation(&mut self, ty: &Type) -> Value {
        let ty = match ty {
            Type::Integer(_, integer) => return self.facts.integer(*integer),
            Type::Primitive(_) | Type::Infer(_) | Type::Error(_) => return self.facts.fresh(),
            Type::Tuple(_, parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.annotation(part).ty).collect();
                self.facts.types.tuple(parts)
            }
            Type::Array(_, element, _) | Type::List(_, element) => {
                let element = self.annotation(element);
                self.facts.types.array(element.ty)
            }
        };
        self.facts.of_type(ty)
    }

    fn statements(&mut self, block: &'a Block) {
        for (_, statement) in &block.statements {
            match statement {
                Stmt::Expr(expr) => _ = self.expr(expr),
                Stmt::Let { pattern, annotation, value, .. } => {
                    let bound = match annotation {
                        Some(ty) => self.annotation(ty),
                        None => self.facts.fresh(),
                    };
                    if let Some(value) = value {
                        self.flow(value, bound);
                    }
                    self.pattern(pattern, bound);
                }
            }
        }
    }

    fn block(&mut self, block: &'a Block, result: Value) {
        self.statements(block);
        if let Some((_, tail)) = &block.tail {
            self.flow(tail, result);
        }
    }

    fn leave(&mut self, exit: ExitId, expr: Option<&'a Expr>) {
        let Some(expr) = expr else { return };
        let value =
            if self.main == Some(exit) { self.needed(expr, Need::Number) } else { self.expr(expr) };
        self.facts.flow(value, self.exits[exit.index()]);
    }

    fn flow(&mut self, expr: &'a Expr, to: Value) {
        let value = self.expr(expr);
        self.facts.flow(value, to);
    }

    fn needed(&mut self, expr: &'a Expr, need: Need) -> Value {
        let value = self.expr(expr);
        self.facts.need(Spot::Value(expr), value, need);
        value
    }

    fn stored(&mut self, expr: &'a Expr) -> Value {
        let value = self.expr(expr);
        self.facts.all.push(Fact::Stored(Spot::Value(expr), value));
        value
    }
}
