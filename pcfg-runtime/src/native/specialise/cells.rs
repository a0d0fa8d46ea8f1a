//! Which cells hold plain values, and which hold handles.

use std::collections::BTreeSet;

use pcfg_ir::{Action, CellId, CellUse, Integer, Label, Plain, Program, Rust, VarId};

use super::Specialiser;
use crate::native::{Holding, Native, Type};

#[derive(Clone, Debug, PartialEq)]
pub enum Held {
    /// The type is fixed, unless the cell has only a constant.
    Plain(Type),
    Handle,
    /// It has lists, so it is plain only if its first value's lengths are known.
    Undecided,
}

pub struct Cell {
    pub declared: Type,
    pub held: Held,
    variables: Vec<VarId>,
    /// Some plain form that holds needs its plain values.
    is_used: bool,
    /// A piece without such a form writes it.
    pub has_call: bool,
}

pub struct Cells {
    cells: Vec<Cell>,
    /// For each variable, how many nodes write it.
    writers: Vec<usize>,
}

impl Cells {
    pub fn new(ir: &Program, native: &dyn Native, boxed: &BTreeSet<CellId>) -> Self {
        let rust = &ir.tables.rust;
        let cell = |(index, usage): (usize, &CellUse)| {
            let id = CellId::new(index);
            let declared = native.cell_type(id);
            let held = match usage {
                CellUse::Plain if !declared.is_plain() => Held::Plain(Type::Integer(Integer::I64)),
                CellUse::Plain => Held::Plain(declared.clone()),
                _ if boxed.contains(&id) || !declared.is_plain() => Held::Handle,
                _ if declared.is_fixed() => Held::Plain(declared.clone()),
                CellUse::Free | CellUse::AllOrNothing => Held::Undecided,
            };
            native.hold(id, held.holding());
            Cell { declared, held, variables: Vec::new(), is_used: false, has_call: false }
        };
        let mut cells: Vec<_> = rust.cells.iter().enumerate().map(cell).collect();
        for (variable, cell) in rust.cell_of.iter().enumerate() {
            if let Some(cell) = cell {
                cells[cell.index()].variables.push(VarId::new(variable));
            }
        }
        let mut writers = vec![0; ir.tables.variables.len()];
        for node in &ir.graph.nodes {
            if let Label::Do(action, _) = &node.label {
                written(action, rust)
                    .into_iter()
                    .for_each(|variable| writers[variable.index()] += 1);
            }
        }
        Self { cells, writers }
    }

    pub fn note_uses(&mut self, uses: Vec<CellId>) {
        uses.into_iter().for_each(|cell| self.cells[cell.index()].is_used = true);
    }

    pub fn note_call(&mut self, cell: CellId) {
        self.cells[cell.index()].has_call = true;
    }

    pub fn is_written_once(&self, variable: VarId) -> bool {
        self.writers[variable.index()] == 1
    }
}

/// A plain form also writes the variables that its piece leaves out because nothing reads them.
fn written(action: &Action, rust: &Rust) -> BTreeSet<VarId> {
    let mut written: BTreeSet<_> = action.targets().collect();
    if let Action::Run(piece, ..) = action
        && let Some(Plain::Assign(all)) = &rust.pieces[piece.index()].plain
    {
        written.extend(all.iter().map(|(place, _)| place.variable));
    }
    written
}

impl Held {
    pub fn holding(&self) -> Holding {
        match self {
            Self::Plain(_) => Holding::Plain,
            Self::Handle | Self::Undecided => Holding::Handle,
        }
    }
}

impl Specialiser<'_> {
    pub(super) fn cell_id(&self, variable: VarId) -> Option<CellId> {
        *self.source.ir.tables.rust.cell_of.get(variable.index())?
    }

    pub(super) fn cell(&self, variable: VarId) -> Option<&Cell> {
        Some(&self.cells.cells[self.cell_id(variable)?.index()])
    }

    pub(super) fn usage(&self, variable: VarId) -> Option<CellUse> {
        Some(self.source.ir.tables.rust.cells[self.cell_id(variable)?.index()])
    }

    pub(super) fn plain_type(&self, variable: VarId) -> Option<Type> {
        if let Held::Plain(ty) = &self.cell(variable)?.held { Some(ty.clone()) } else { None }
    }

    /// Whether it has one value for good, and a cell to itself, which may then be held either way.
    pub(super) fn stands_alone(&self, variable: VarId) -> bool {
        self.cells.is_written_once(variable)
            && self.usage(variable) != Some(CellUse::Plain)
            && self.cell(variable).is_some_and(|cell| cell.variables.len() == 1)
    }

    pub(super) fn hold(&mut self, variable: VarId, held: Held) {
        if let Some(cell) = self.cell_id(variable) {
            self.native.hold(cell, held.holding());
            self.cells.cells[cell.index()].held = held;
        }
    }

    pub(super) fn note_use(&mut self, variable: VarId) {
        self.notes.uses.extend(self.cell_id(variable));
    }

    /// Whether its words would mean nothing to a reader.
    pub(super) fn is_hidden(&self, variable: VarId) -> bool {
        let is_readable = |ty: &Type| !ty.has(|ty| *ty == Type::Char);
        match &self.constants[variable.index()] {
            Some(constant) => !constant.value.as_ref().is_some_and(|value| is_readable(&value.ty)),
            None => !self.plain_type(variable).is_some_and(|ty| is_readable(&ty)),
        }
    }

    /// The cells that this pass held plain, and should not have.
    pub(super) fn better_boxed(&self) -> Vec<CellId> {
        let usages = &self.source.ir.tables.rust.cells;
        let is_better_boxed = |&index: &usize| {
            let cell = &self.cells.cells[index];
            let is_constant =
                matches!(cell.variables[..], [only] if self.constants[only.index()].is_some());
            let is_idle = cell.declared.has_array() && !cell.is_used && !is_constant;
            matches!(cell.held, Held::Plain(_))
                && match usages[index] {
                    CellUse::Plain => false,
                    CellUse::Free => is_idle,
                    CellUse::AllOrNothing => cell.has_call,
                }
        };
        (0..usages.len()).filter(is_better_boxed).map(CellId::new).collect()
    }
}
