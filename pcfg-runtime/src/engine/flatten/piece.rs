//! Pieces of a model, as a record word and operations that read it.

use pcfg_ir::{ExprId, NodeId, PieceId, Place, Role, VarId};

use super::Flattener;
use super::value::{Repr, Val};
use crate::engine::Stop;
use crate::engine::code::{Law, Op, Term, Terms, Values};
use crate::error::Fault;
use crate::instance::Shape;
use crate::native::Signature;

impl<'a> Flattener<'a, '_> {
    fn signature(&self, piece: PieceId) -> Result<&'a Signature, Stop> {
        Ok(self.instance.pieces.ok_or(Fault::IllTyped)?.signature(piece))
    }

    fn role(&self, piece: PieceId) -> &'a Role {
        &self.instance.ir.tables.rust.pieces[piece.index()].role
    }

    fn arguments(&mut self, piece: PieceId, operands: &[ExprId]) -> Result<Terms, Stop> {
        let mut words = Terms::new();
        for (&operand, shape) in operands.iter().zip(self.signature(piece)?.operand_shapes()) {
            let value = self.expr(operand)?;
            words.extend(self.conform(&value, shape)?);
        }
        Ok(words)
    }

    fn call(&mut self, piece: PieceId, operands: &[ExprId]) -> Result<Term, Stop> {
        let words = self.arguments(piece, operands)?;
        Ok(self.build.op(Op::Piece(piece), &words, false))
    }

    /// A statement's value is the tuple of its outputs.
    pub(super) fn piece(&mut self, piece: PieceId, operands: &[ExprId]) -> Result<Val, Stop> {
        let record = self.call(piece, operands)?;
        let mut outputs = self.outputs(piece, record)?;
        match self.role(piece) {
            Role::Result => Ok(Val::scalar(Shape::Int, record)),
            Role::Value(_) => Ok(outputs.pop().ok_or(Fault::IllTyped)?),
            Role::Statement(_) => Ok(self.tuple(outputs)),
            Role::Drawing(_) => Err(Fault::IllTyped.into()),
        }
    }

    pub(super) fn run(
        &mut self,
        piece: PieceId,
        operands: &[ExprId],
        variables: &[VarId],
        next: NodeId,
    ) -> Result<(), Stop> {
        let record = if let Role::Drawing(_) = self.role(piece) {
            let words = self.arguments(piece, operands)?;
            let slot = self.draw_aside(Law::Piece(piece), words)?;
            self.build.load(slot, false)
        } else {
            self.call(piece, operands)?
        };
        let places: Vec<Place> = variables.iter().map(|&variable| variable.into()).collect();
        let (values, next) = (self.outputs(piece, record)?, self.edge(next));
        self.assign_all(places.iter().zip(values).collect(), next)
    }

    fn outputs(&mut self, piece: PieceId, record: Term) -> Result<Vec<Val>, Stop> {
        let (mut position, mut values) = (0, Vec::new());
        for output in &self.signature(piece)?.outputs {
            let integers = if output.is_natural { Values::Natural } else { Values::Any };
            let mut terms = Terms::new();
            for_each_scalar(&output.shape, &mut |shape| {
                let values = if *shape == Shape::Bool { Values::Truth } else { integers };
                let op = Op::Output(position, values);
                terms.push(self.build.op(op, &[record], *shape == Shape::Fraction));
                position += 1;
            });
            values.push(Val { shape: output.shape.clone(), repr: Repr::Terms(terms) });
        }
        Ok(values)
    }
}

fn for_each_scalar(shape: &Shape, visit: &mut impl FnMut(&Shape)) {
    match shape {
        Shape::Tuple(parts) => parts.iter().for_each(|part| for_each_scalar(part, visit)),
        Shape::Array(element, length) => (0..*length).for_each(|_| for_each_scalar(element, visit)),
        Shape::Int | Shape::Bool | Shape::Fraction | Shape::List(..) => visit(shape),
    }
}
