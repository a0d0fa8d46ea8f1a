//! A whole program, as the macros emit it.

use crate::{Expr, ExprId, Graph, SiteId, Stmt, VarId};

#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub tables: Tables,
    pub origin: Origin,
    pub graph: Graph,
}

/// Where a graph came from.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// It is the translation of these statements, so a cycle is entered only at its head.
    Statements(Body),
    /// It was written node by node, with `graph!`.
    Nodes,
}

impl Origin {
    pub fn is_structured(&self) -> bool {
        matches!(self, Self::Statements(_))
    }
}

/// What statements and nodes refer to by index.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tables {
    pub variables: Vec<Variable>,
    /// An expression comes after its operands.
    pub expressions: Vec<Expr>,
    pub captures: Vec<String>,
    pub functions: Vec<String>,
    pub sites: Vec<Site>,
    pub rust: crate::Rust,
}

/// The paper's `S; return E`.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    pub statements: Vec<Stmt>,
    pub result: ExprId,
    pub result_site: SiteId,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    /// Made by the macro to hold part of an expression.
    pub temporary: bool,
}

/// A piece of the user's source. Lines and columns start at 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Site {
    pub line: u32,
    pub column: u32,
    pub text: String,
}

impl Tables {
    pub fn add_expr(&mut self, expr: Expr) -> ExprId {
        self.expressions.push(expr);
        ExprId::new(self.expressions.len() - 1)
    }

    pub fn add_variable(&mut self, variable: Variable) -> VarId {
        self.variables.push(variable);
        VarId::new(self.variables.len() - 1)
    }

    pub fn add_site(&mut self, site: Site) -> SiteId {
        self.sites.push(site);
        SiteId::new(self.sites.len() - 1)
    }

    /// The variables that these expressions mention, with repeats.
    pub fn variables_in(&self, mut pending: Vec<ExprId>) -> Vec<VarId> {
        let mut found = Vec::new();
        while let Some(id) = pending.pop() {
            match &self.expressions[id.index()] {
                Expr::Var(variable) => found.push(*variable),
                expr => pending.extend(expr.operands()),
            }
        }
        found
    }
}
