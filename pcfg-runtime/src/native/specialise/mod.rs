//! From a model's static IR and its types to an ordinary IR with the same graph.
//!
//! Each piece is replaced by its plain form where that type-checks, and is called otherwise. Both
//! mean the same, so the choice is one of cost, except that a plain form is exact on fractions and
//! faults where a value leaves an `i64`. [`Choices`] then rules the form out for the next attempt.
//!
//! Whether a form holds depends on how its variables are held, and the reverse. Every cell that
//! can be starts as plain, and passes only ever turn cells into handles, so they come to an end.
//! Constants are folded on the way, as in online partial evaluation (Jones, Gomard and Sestoft, 1993).

mod body;
mod calls;
mod cells;
mod constants;
mod form;
mod items;
mod numbers;
mod reduce;
mod statement;
mod types;

use std::collections::BTreeSet;

use pcfg_ir::{CellId, Expr, ExprId, Graph, Label, NodeId, Program, SiteId, VarId, Visit};

use super::pieces::Layout;
use super::{Native, Signature, Type};
use crate::error::{Error, Fault};
use crate::instance::{Datum, Instance};
use cells::Cells;
use constants::{Constant, Folds};
pub use numbers::NOT_NEGATIVE;

/// What earlier attempts at a question have ruled out.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    /// These hold handles.
    pub boxed: BTreeSet<CellId>,
    /// The pieces here are called, whatever plain forms they have.
    pub called: BTreeSet<SiteId>,
    /// So is every other piece. This is for tests.
    pub calls_all: bool,
}

pub struct Specialised {
    pub ir: Program,
    pub captures: Vec<Datum>,
    pub signatures: Vec<Signature>,
    pub layout: Layout,
    /// Where a plain form may fault although the Rust that it stands for does not.
    pub narrowed: BTreeSet<SiteId>,
}

/// An expression of the new IR.
#[derive(Clone, Debug)]
struct Typed {
    id: ExprId,
    /// An array whose length is known is a [`Type::Array`], whatever Rust calls it.
    ty: Type,
}

#[derive(Clone, Copy)]
struct Facts {
    /// Written out as a tree, which is how the evaluators walk it.
    size: usize,
    is_constant: bool,
}

/// What a plain form has to say of itself, if it turns out to hold.
#[derive(Clone, Default)]
struct Notes {
    is_narrowed: bool,
    /// The cells whose plain values it needs.
    uses: Vec<CellId>,
}

struct Specialiser<'a> {
    source: Instance<'a>,
    native: &'a dyn Native,
    choices: &'a Choices,
    folds: &'a mut Folds,
    out: Specialised,
    /// By new expression.
    facts: Vec<Facts>,
    cells: Cells,
    constants: Vec<Option<Constant>>,
    /// The variables of the `Reduce`s around the current expression.
    bound: Vec<(VarId, items::Element)>,
    notes: Notes,
    /// Whether plain forms may be used at the current node.
    uses_forms: bool,
    /// Whether Rust code at the current node may be run ahead of time.
    may_fold: bool,
}

pub fn specialise(
    source: Instance,
    native: &dyn Native,
    choices: &Choices,
) -> Result<Specialised, Error> {
    let (mut choices, mut folds) = (choices.clone(), Folds::default());
    loop {
        let mut specialiser = Specialiser::new(source, native, &choices, &mut folds);
        specialiser.graph()?;
        let better_boxed = specialiser.better_boxed();
        if better_boxed.iter().all(|cell| choices.boxed.contains(cell)) {
            return Ok(specialiser.finish());
        }
        choices.boxed.extend(better_boxed);
    }
}

impl<'a> Specialiser<'a> {
    fn new(
        source: Instance<'a>,
        native: &'a dyn Native,
        choices: &'a Choices,
        folds: &'a mut Folds,
    ) -> Self {
        let mut ir = source.ir.clone();
        ir.tables.expressions.clear();
        ir.tables.captures.clear();
        for piece in &mut ir.tables.rust.pieces {
            piece.plain = None;
            piece.elements.clear();
        }
        Self {
            source,
            native,
            choices,
            folds,
            facts: Vec::new(),
            cells: Cells::new(source.ir, native, &choices.boxed),
            constants: vec![None; ir.tables.variables.len()],
            bound: Vec::new(),
            notes: Notes::default(),
            uses_forms: true,
            may_fold: true,
            out: Specialised {
                signatures: vec![Signature::default(); ir.tables.rust.pieces.len()],
                ir,
                captures: Vec::new(),
                layout: Layout::default(),
                narrowed: BTreeSet::new(),
            },
        }
    }

    /// In this order, a variable's first value comes before anything that reads it.
    fn graph(&mut self) -> Result<(), Error> {
        let graph = &self.source.ir.graph;
        let mut reached = vec![false; graph.nodes.len()];
        reached[Graph::START.index()] = true;
        let mut is_certain = true;
        for visit in &graph.order {
            let Visit::Node(id) = *visit else { continue };
            // Where a panic cannot be caught, only code that every run meets is run early.
            is_certain &= self.is_straight(&graph.nodes[id.index()].label);
            self.may_fold = reached[id.index()] && (is_certain || cfg!(panic = "unwind"));
            let label = self.node(id)?;
            if reached[id.index()] {
                self.live_successors(&label).iter().for_each(|next| reached[next.index()] = true);
            }
            self.out.ir.graph.nodes[id.index()].label = label;
        }
        Ok(())
    }

    fn node(&mut self, id: NodeId) -> Result<Label, Error> {
        let node = &self.source.ir.graph.nodes[id.index()];
        self.uses_forms = !self.choices.calls_all && !self.choices.called.contains(&node.site);
        let label = self.label(&node.label);
        let Notes { is_narrowed, uses } = std::mem::take(&mut self.notes);
        self.cells.note_uses(uses);
        if is_narrowed {
            self.out.narrowed.insert(node.site);
        }
        label.ok_or_else(|| self.source.fault(Fault::IllTyped, "", node.site, &[]))
    }

    fn live_successors(&self, label: &Label) -> Vec<NodeId> {
        match *label {
            Label::Branch(condition, yes, no) => match self.truth(condition) {
                Some(holds) => vec![if holds { yes } else { no }],
                None => vec![yes, no],
            },
            Label::Skip(_) | Label::Do(..) | Label::Return(_) => label.successors().collect(),
        }
    }

    fn finish(mut self) -> Specialised {
        let variables = (0..self.constants.len()).map(VarId::new);
        self.out.layout.hidden = variables.filter(|&variable| self.is_hidden(variable)).collect();
        self.out.ir.origin = body::rewritten(self.source.ir, &mut self.out.ir);
        self.out
    }

    fn old(&self, id: ExprId) -> &'a Expr {
        &self.source.ir.tables.expressions[id.index()]
    }

    fn add(&mut self, expr: Expr) -> ExprId {
        let own = Facts { size: 1, is_constant: !matches!(expr, Expr::Var(_) | Expr::Piece(..)) };
        let facts = expr.operands().iter().map(|operand| self.facts[operand.index()]).fold(
            own,
            |whole, part| Facts {
                size: whole.size.saturating_add(part.size),
                is_constant: whole.is_constant && part.is_constant,
            },
        );
        self.facts.push(facts);
        self.out.ir.tables.add_expr(expr)
    }

    fn typed(&mut self, expr: Expr, ty: Type) -> Typed {
        Typed { id: self.add(expr), ty }
    }

    /// Forgets the notes of a form that does not hold.
    fn attempt<T>(&mut self, form: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let (is_narrowed, uses) = (self.notes.is_narrowed, self.notes.uses.len());
        let outcome = form(self);
        if outcome.is_none() {
            self.notes.is_narrowed = is_narrowed;
            self.notes.uses.truncate(uses);
        }
        outcome
    }
}
