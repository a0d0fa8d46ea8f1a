//! Values that are the same on every run, worked out once.
//!
//! Pieces are pure, so one whose inputs are constant has constant outputs. A variable that only
//! such a piece writes has that value wherever it can be read. What faults is left to the runs.

use pcfg_ir::{Action, CaptureId, CellUse, Expr, ExprId, PieceId, Role, VarId};
use rustc_hash::FxHashMap;

use super::cells::Held;
use super::{Specialiser, Typed};
use crate::instance::{Data, Datum, Instance};
use crate::native::{Holding, Type};

#[derive(Clone)]
pub struct Constant {
    /// What a piece gets: a handle or a plain value, as the cell is held.
    pub argument: Data,
    /// What a plain form sees.
    pub value: Option<Typed>,
}

/// A piece, its arguments, and which of its inputs and outputs are held plain.
type Call = (PieceId, Vec<Data>, Vec<bool>);

/// What the calls of all passes gave, unless they panicked.
#[derive(Default)]
pub struct Folds(FxHashMap<Call, Option<Vec<Data>>>);

impl Specialiser<'_> {
    /// The value of a new expression, if it reads no variable and does not fault.
    pub(super) fn known(&self, id: ExprId) -> Option<Data> {
        if !self.facts[id.index()].is_constant {
            return None;
        }
        let instance = Instance { ir: &self.out.ir, captures: &self.out.captures, ..self.source };
        crate::semantics::constant_value(instance, id)
    }

    pub(super) fn truth(&self, id: ExprId) -> Option<bool> {
        if let Data::Bool(value) = self.known(id)? { Some(value) } else { None }
    }

    pub(super) fn known_int(&self, id: ExprId) -> Option<i64> {
        if let Data::Int(value) = self.known(id)? { Some(value) } else { None }
    }

    /// A value as an expression. Messages list it under its name, if it has one.
    pub(super) fn literal(&mut self, data: Data, ty: Type, name: Option<&str>) -> Typed {
        let name = name.filter(|_| !ty.has(|ty| *ty == Type::Char));
        let expr = match (data, name) {
            (Data::Int(value), None) => Expr::Int(value),
            (Data::Bool(value), None) => Expr::Bool(value),
            (data, _) => {
                self.out.captures.push(Datum { data, shape: ty.captured_shape() });
                self.out.ir.tables.captures.push(name.unwrap_or_default().to_owned());
                Expr::Capture(CaptureId::new(self.out.captures.len() - 1))
            }
        };
        self.typed(expr, ty)
    }

    pub(super) fn value_of(&mut self, variable: VarId, data: Data, ty: Type) -> Typed {
        let own = &self.source.ir.tables.variables[variable.index()];
        self.literal(data, ty, (!own.temporary).then_some(&own.name))
    }

    pub(super) fn constant_of(&self, operand: ExprId) -> Option<&Constant> {
        let Expr::Var(variable) = self.old(operand) else { return None };
        self.constants[variable.index()].as_ref()
    }

    /// The outputs of a piece that does not draw, if its inputs are constant and it returns.
    pub(super) fn fold(&mut self, piece: PieceId, operands: &[ExprId]) -> Option<Vec<Data>> {
        let own = &self.source.ir.tables.rust.pieces[piece.index()];
        let outputs = match &own.role {
            Role::Value(_) if self.may_fold && cfg!(panic = "unwind") => &[][..],
            Role::Statement(outputs) if self.may_fold => outputs,
            Role::Value(_) | Role::Statement(_) | Role::Drawing(_) | Role::Result => return None,
        };
        let argument = |&operand: &ExprId| Some(self.constant_of(operand)?.argument.clone());
        let arguments = operands.iter().map(argument).collect::<Option<Vec<_>>>()?;
        let is_plain = |&variable: &VarId| self.plain_type(variable).is_some();
        let holdings = own.inputs.iter().chain(outputs).map(is_plain).collect();
        let native = self.native;
        let entry = self.folds.0.entry((piece, arguments, holdings));
        let call = |(_, arguments, _): &Call| {
            let mut outputs = Vec::new();
            native.call(piece, arguments, &mut outputs).ok().map(|()| outputs)
        };
        entry.or_insert_with_key(call).clone()
    }

    /// A statement with constant inputs, as assignments of what it gives.
    pub(super) fn folded_statement(
        &mut self,
        piece: PieceId,
        operands: &[ExprId],
        outputs: &[VarId],
    ) -> Option<Action> {
        let before = outputs.iter().map(|&output| Some(self.cell(output)?.held.clone()));
        let before = before.collect::<Option<Vec<_>>>()?;
        for &output in outputs {
            if self.stands_alone(output) {
                self.hold(output, Held::Handle);
            }
        }

        let given = self.fold(piece, operands).filter(|given| self.all_fit(outputs, given));
        let Some(given) = given else {
            outputs.iter().zip(before).for_each(|(&output, held)| self.hold(output, held));
            return None;
        };
        let holdings: Vec<_> = outputs.iter().map(|&output| self.holding(output)).collect();
        let mut assignments = Vec::new();
        for ((&output, data), holding) in outputs.iter().zip(given).zip(holdings) {
            assignments.push((output.into(), self.settle(output, data, holding)?));
        }
        Some(Action::AssignAll(assignments))
    }

    fn holding(&self, variable: VarId) -> Holding {
        self.cell(variable).map_or(Holding::Plain, |cell| cell.held.holding())
    }

    fn all_fit(&self, outputs: &[VarId], given: &[Data]) -> bool {
        let fits = |(&output, data): (&VarId, &Data)| {
            self.plain_type(output).is_none_or(|ty| ty.of_value(data).is_some())
        };
        outputs.len() == given.len() && outputs.iter().zip(given).all(fits)
    }

    /// The value behind a handle, with its lengths.
    pub(super) fn behind(&self, variable: VarId, handle: &Data) -> Option<(Data, Type)> {
        let (Data::Int(handle), cell) = (handle, self.cell(variable)?) else { return None };
        let data = self.native.plain_value(self.cell_id(variable)?, *handle)?;
        let ty = cell.declared.of_value(&data)?;
        Some((data, ty))
    }

    /// Takes note of a folded output, and gives the expression that the variable is assigned.
    fn settle(&mut self, variable: VarId, mut given: Data, holding: Holding) -> Option<ExprId> {
        let is_constant = self.cells.is_written_once(variable);
        let held = self.cell(variable)?.held.clone();
        let plain = match holding {
            Holding::Plain => Some((given.clone(), self.plain_type(variable)?)),
            Holding::Handle if held == Held::Handle && !is_constant => None,
            Holding::Handle => self.behind(variable, &given),
        };
        if held == Held::Undecided {
            // An empty list is there to grow.
            let is_empty = |ty: &Type| matches!(ty, Type::Array(_, 0));
            let may_be_plain = self.usage(variable) == Some(CellUse::Free);
            match plain
                .as_ref()
                .filter(|(_, ty)| may_be_plain && ty.is_fixed() && !ty.has(is_empty))
            {
                Some((data, ty)) => {
                    given = data.clone();
                    self.hold(variable, Held::Plain(ty.clone()));
                }
                None => self.hold(variable, Held::Handle),
            }
        } else if held.holding() != holding {
            // Another output of this piece has just made their cell plain.
            given = plain.as_ref().filter(|(_, ty)| held == Held::Plain(ty.clone()))?.0.clone();
        }
        let value = plain.map(|(data, ty)| self.value_of(variable, data, ty));
        let is_read_plain = self.holding(variable) == Holding::Plain || self.stands_alone(variable);
        let assigned = match &value {
            Some(value) if is_read_plain => value.id,
            _ => self.literal(given.clone(), Type::Opaque, None).id,
        };
        if is_constant {
            self.constants[variable.index()] = Some(Constant { argument: given, value });
        }
        Some(assigned)
    }
}
