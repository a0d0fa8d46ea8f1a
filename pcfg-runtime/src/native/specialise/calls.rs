//! Pieces that are called: what they are given, and where their outputs go.

use std::sync::Arc;

use pcfg_ir::{Action, BinaryOp, Expr, ExprId, PieceId, Place, Plain, Role, Step, VarId};

use super::cells::Held;
use super::{NOT_NEGATIVE, Specialiser, Typed};
use crate::instance::Shape;
use crate::native::pieces::{Input, Output};
use crate::native::{Signature, Type};

/// The inputs of one call.
#[derive(Default)]
struct Inputs {
    inputs: Vec<Input>,
    operands: Vec<ExprId>,
    /// Each array that is passed in part, with its position among the inputs and the indices.
    partial: Vec<(VarId, usize, Vec<ExprId>)>,
}

impl Specialiser<'_> {
    /// Its plain form, or else its value if that is constant, or else the call.
    pub(super) fn value_piece(&mut self, piece: PieceId, operands: &[ExprId]) -> Option<Typed> {
        let own = &self.source.ir.tables.rust.pieces[piece.index()];
        let Role::Value(view) = own.role else { return None };
        let declared = self.native.view_type(view);
        if let (Some(Plain::Value(form)), true) = (&own.plain, self.uses_forms) {
            let value = self.attempt(|this| this.form_of_type(*form, &declared));
            if value.is_some() {
                return value;
            }
        }
        if !declared.is_plain() {
            return None;
        }
        if let Some(data) = self.fold(piece, operands).and_then(|mut outputs| outputs.pop())
            && let Some(ty) = declared.of_value(&data)
        {
            return Some(self.literal(data, ty, Some(&own.text)));
        }
        if !declared.is_fixed() {
            return None;
        }
        self.notes.is_narrowed |= declared.is_wider_than_plain();
        let Inputs { inputs, operands, .. } = self.inputs(piece, operands, &[])?;
        self.out.signatures[piece.index()] = Signature { inputs, outputs: vec![output(&declared)] };
        Some(self.typed(Expr::Piece(piece, operands), declared))
    }

    /// A plain value is its own public form, unless it has a `char`.
    pub(super) fn result(&mut self, piece: PieceId, operands: &[ExprId]) -> Option<ExprId> {
        let form = match (&self.source.ir.tables.rust.pieces[piece.index()].plain, operands) {
            (Some(Plain::Value(form)), _) | (None, [form]) => Some(*form),
            _ => None,
        };
        let value = self.attempt(|this| {
            let value = this.form(form.filter(|_| this.uses_forms)?, None)?;
            // Its elements cannot be told apart any better than those of the call that wrote it.
            if let Expr::Var(variable) = this.out.ir.tables.expressions[value.id.index()]
                && this.cell(variable)?.has_call
            {
                this.notes.uses.pop();
            }
            Some(value).filter(|value| !value.ty.has(|ty| *ty == Type::Char))
        });
        self.out.layout.result = value.as_ref().map(|value| value.ty.clone());
        if let Some(value) = value {
            return Some(value.id);
        }
        let Inputs { inputs, operands, .. } = self.inputs(piece, operands, &[])?;
        self.out.signatures[piece.index()] = Signature { inputs, outputs: Vec::new() };
        Some(self.add(Expr::Piece(piece, operands)))
    }

    pub(super) fn called_statement(
        &mut self,
        piece: PieceId,
        operands: &[ExprId],
        written: &[VarId],
    ) -> Option<Action> {
        let Inputs { inputs, operands, partial } = self.inputs(piece, operands, written)?;
        let part_of = |variable| partial.iter().find(|(own, ..)| *own == variable);
        let mut outputs = Vec::new();
        for &variable in written {
            if self.cell(variable)?.held == Held::Undecided {
                self.hold(variable, Held::Handle);
            }
            let mut ty = self.plain_type(variable).unwrap_or(Type::Opaque);
            if let Some((.., indices)) = part_of(variable) {
                ty = Type::Array(Arc::new(ty.element()?.clone()), indices.len());
            }
            let elements_of = part_of(variable).map(|(_, input, _)| *input);
            outputs.push(Output { cell: self.cell_id(variable), elements_of, ..output(&ty) });
        }
        self.out.signatures[piece.index()] = Signature { inputs, outputs };
        if written.iter().all(|&variable| part_of(variable).is_none()) {
            return Some(Action::Run(piece, operands, written.to_vec()));
        }
        let (call, mut all) = (self.add(Expr::Piece(piece, operands)), Vec::new());
        let mut wholes = Vec::new();
        for (position, &variable) in (0..).zip(written) {
            let given = self.add(Expr::Field(call, position));
            let Some((.., indices)) = part_of(variable) else {
                wholes.push((variable.into(), given));
                continue;
            };
            for (position, &index) in (0..).zip(indices) {
                let place = Place { variable, path: vec![Step::Index(index)] };
                all.push((place, self.add(Expr::Field(given, position))));
            }
        }
        all.append(&mut wholes);
        Some(Action::AssignAll(all))
    }

    fn inputs(&mut self, piece: PieceId, operands: &[ExprId], written: &[VarId]) -> Option<Inputs> {
        let own = &self.source.ir.tables.rust.pieces[piece.index()];
        let mut all = Inputs::default();
        for (&variable, &operand) in own.inputs.iter().zip(operands) {
            self.cell(variable)?;
            if let Some(constant) = self.constant_of(operand) {
                all.inputs.push(Input::Fixed(constant.argument.clone()));
                continue;
            }
            let (ty, whole) = (self.plain_type(variable), self.outside(operand)?);
            let ty = ty.unwrap_or(Type::Opaque);
            let Some(indices) = self.attempt(|this| this.indices(piece, variable, written)) else {
                all.inputs.push(Input::Operand(ty.shape()));
                all.operands.push(whole);
                continue;
            };
            let pair = |&index: &ExprId| {
                let element = self.add(Expr::Index(whole, index));
                self.add(Expr::Tuple(vec![index, element]))
            };
            let pairs = indices.iter().map(pair).collect();
            all.operands.push(self.add(Expr::Array(pairs)));
            let pair = Shape::Tuple([Shape::Int, ty.element()?.shape()].into());
            let pairs = Shape::Array(Arc::new(pair), indices.len());
            all.partial.push((variable, all.inputs.len(), indices));
            all.inputs.push(Input::Elements { pairs, filler: ty.filler() });
        }
        Some(all)
    }

    /// The only elements of an input that a piece can touch. An index that is out of bounds is
    /// moved to an end: the piece either never uses it, or panics, whatever elements it has.
    fn indices(&mut self, piece: PieceId, array: VarId, written: &[VarId]) -> Option<Vec<ExprId>> {
        let tables = &self.source.ir.tables;
        let own = &tables.rust.pieces[piece.index()];
        let (_, indices) = own.elements.iter().find(|(variable, _)| *variable == array)?;
        let Type::Array(_, length) = self.plain_type(array)? else { return None };
        let moves = tables.variables_in(indices.clone()).iter().any(|read| written.contains(read));
        let draws_into_it = matches!(own.role, Role::Drawing(_)) && written.contains(&array);
        if !self.uses_forms || moves || draws_into_it || !(1..length).contains(&indices.len()) {
            return None;
        }
        self.note_use(array);
        self.notes.is_narrowed = true;
        let within = |&index: &ExprId| {
            let index = self.index(index)?;
            let index = self.unchecked(index)?;
            let raised = self.with_int(BinaryOp::Max, index, 0);
            Some(self.with_int(BinaryOp::Min, raised, length as i64 - 1))
        };
        indices.iter().map(within).collect()
    }

    /// An integer that has this one's value wherever Rust does not panic, and faults only by
    /// leaving an `i64`. The piece may guard an index in ways that are not seen here.
    fn unchecked(&mut self, id: ExprId) -> Option<ExprId> {
        use BinaryOp::{Add, BitAnd, Div, Max, Min, Mul, Rem, Sub};
        let expr = self.out.ir.tables.expressions[id.index()].clone();
        let expr = match expr {
            Expr::Int(_) | Expr::Var(_) | Expr::Capture(_) => return Some(id),
            Expr::Fit(integer, value) if integer != NOT_NEGATIVE => return self.unchecked(value),
            Expr::Binary(Div | Rem, _, divisor) if self.known_int(divisor)? <= 0 => return None,
            Expr::Binary(Add | Sub | Mul | Div | Rem | Min | Max | BitAnd, ..) => {
                expr.try_map(|operand| self.unchecked(operand))?
            }
            _ => return None,
        };
        Some(self.add(expr))
    }
}

fn output(ty: &Type) -> Output {
    Output { shape: ty.shape(), cell: None, is_natural: ty.is_natural(), elements_of: None }
}
