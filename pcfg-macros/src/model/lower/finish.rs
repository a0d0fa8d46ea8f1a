//! Completes the pieces once it is known which variables live on, and builds the graph.
//!
//! A piece stores a variable that it may have changed only if that variable is read later. This is
//! more than thrift: a variable that is never read again may have been moved.

use std::collections::{BTreeSet, HashMap};

use pcfg_ir::{
    Action, Body, CellId, ExprId, PieceId, Program, Role, SiteId, Stmt, Tables, TargetId, VarId,
};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;

use super::Lowering;
use super::piece::cell_name;

pub struct Lowered {
    pub program: Program,
    pub tokens: Vec<TokenStream>,
    pub typed_copy: syn::Block,
    /// Each cell's name, and the expression that makes it.
    pub cells: Vec<(Ident, TokenStream)>,
    pub views: Vec<Ident>,
    pub pieces: Vec<TokenStream>,
}

type Live = BTreeSet<VarId>;

#[derive(Default)]
struct Liveness {
    /// Where each `break` and each `continue` goes. These only grow.
    after: HashMap<TargetId, Live>,
    at_test: HashMap<TargetId, Live>,
    grew: bool,
    after_piece: HashMap<PieceId, Live>,
    across_draws: Live,
}

impl Liveness {
    /// Turns what is live after some statements into what is live before them.
    fn go_back(&mut self, statements: &[Stmt], live: &mut Live, tables: &Tables) {
        for statement in statements.iter().rev() {
            match statement {
                Stmt::Do(_, action) => self.action(action, live, tables),
                Stmt::If(_, condition, yes, no) => {
                    let mut other = live.clone();
                    self.go_back(yes, live, tables);
                    self.go_back(no, &mut other, tables);
                    live.extend(other.into_iter().chain(tables.variables_in(vec![*condition])));
                }
                Stmt::While(_, target, condition, body) => {
                    self.after.insert(*target, live.clone());
                    let mut round = self.at_test.entry(*target).or_default().clone();
                    self.go_back(body, &mut round, tables);
                    if tables.expressions[condition.index()] == pcfg_ir::Expr::Bool(true) {
                        live.clear();
                    }
                    live.extend(round.into_iter().chain(tables.variables_in(vec![*condition])));
                    self.grew |= self.at_test.insert(*target, live.clone()).as_ref() != Some(live);
                }
                Stmt::Block(target, body) => {
                    self.after.insert(*target, live.clone());
                    self.go_back(body, live, tables);
                }
                Stmt::Break(target) => *live = self.after.get(target).cloned().unwrap_or_default(),
                Stmt::Continue(target) => {
                    *live = self.at_test.get(target).cloned().unwrap_or_default()
                }
            }
        }
    }

    fn action(&mut self, action: &Action, live: &mut Live, tables: &Tables) {
        let mut draws = matches!(action, Action::Draw(..));
        if let Action::Run(piece, ..) = action {
            self.after_piece.insert(*piece, live.clone());

            draws = matches!(tables.rust.pieces[piece.index()].role, Role::Drawing(_));
        }
        live.retain(|&variable| action.overwrites().all(|own| own != variable));
        if draws {
            self.across_draws.extend(live.iter().copied());
        }
        live.extend(tables.variables_in(action.operands()));
    }
}

impl Lowering<'_> {
    pub(super) fn finish(
        mut self,
        typed_copy: syn::Block,
        result: ExprId,
        result_site: SiteId,
    ) -> Option<Lowered> {
        if self.mistakes.first().is_some() {
            return None;
        }
        let mut liveness = Liveness { grew: true, ..Liveness::default() };
        while std::mem::take(&mut liveness.grew) {
            let mut live = self.tables.variables_in(vec![result]).into_iter().collect();
            liveness.go_back(&self.out, &mut live, &self.tables);
        }
        let pieces = self.complete_pieces(&liveness);
        let cells = self.cells(&liveness.across_draws);
        let mut statements = self.out;
        copy_outputs(&mut statements, &self.tables);
        let body = Body { statements, result, result_site };
        let program = crate::lower::compile(
            self.tables,
            body,
            |site| self.site_spans[site.index()],
            self.mistakes,
        )?;
        Some(Lowered { program, tokens: self.tokens, typed_copy, cells, views: self.views, pieces })
    }

    fn complete_pieces(&mut self, liveness: &Liveness) -> Vec<TokenStream> {
        let mut complete = Vec::new();
        for (index, lifted) in std::mem::take(&mut self.pieces).into_iter().enumerate() {
            let mut code = lifted.code;
            let live = liveness.after_piece.get(&PieceId::new(index));
            for (variable, put) in lifted.write_backs {
                if let Role::Statement(outputs) | Role::Drawing(outputs) =
                    &mut self.tables.rust.pieces[index].role
                    && live.is_some_and(|live| live.contains(&variable))
                {
                    outputs.push(variable);
                    code.extend(put);
                }
            }
            complete.push(code);
        }
        complete
    }

    /// A variable that changes from draw to draw must be able to tell when it has an old value again.
    fn cells(&self, across_draws: &Live) -> Vec<(Ident, TokenStream)> {
        let across: BTreeSet<_> =
            across_draws.iter().map(|&variable| self.cell(variable)).collect();
        let make = |(index, cell): (usize, &super::Cell)| {
            let (id, mut token) = (CellId::new(index), cell.token.clone());
            token.set_span(token.span().located_at(cell.declared_at));
            let made = if cell.changes && across.contains(&id) {
                quote_spanned!(token.span()=> __pcfg::model::hashed_cell!(#token))
            } else {
                quote_spanned!(token.span()=> __pcfg::model::cell!(#token))
            };
            (cell_name(id, Span::call_site()), made)
        };
        self.cells.iter().enumerate().map(make).collect()
    }
}

fn copy_outputs(statements: &mut [Stmt], tables: &Tables) {
    for statement in statements {
        match statement {
            Stmt::Do(_, Action::Run(piece, _, outputs)) => {
                if let Role::Statement(all) | Role::Drawing(all) =
                    &tables.rust.pieces[piece.index()].role
                {
                    outputs.clone_from(all);
                }
            }
            Stmt::If(_, _, yes, no) => {
                copy_outputs(yes, tables);
                copy_outputs(no, tables);
            }
            Stmt::While(.., body) | Stmt::Block(_, body) => copy_outputs(body, tables),
            Stmt::Do(..) | Stmt::Break(_) | Stmt::Continue(_) => {}
        }
    }
}
