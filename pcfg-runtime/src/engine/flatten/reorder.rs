//! Sorting and reversing.

use pcfg_ir::ExprId;

use super::value::{Repr, Val};
use super::{Flattener, shape};
use crate::engine::Stop;
use crate::engine::code::{Op, Terms, Values};
use crate::error::Fault;
use crate::instance::Shape;

impl Flattener<'_, '_> {
    pub(super) fn sorted(&mut self, array: ExprId) -> Result<Val, Stop> {
        let (shape, mut terms, width) = self.elements(array)?;
        if terms.len() > width {
            let record = self.build.op(Op::Sort(width as u32), &terms, false);
            for (position, term) in (0..).zip(&mut terms) {
                *term = self.build.op(Op::Output(position, Values::Sorted), &[record], false);
            }
        }
        Ok(Val { shape, repr: Repr::Terms(terms) })
    }

    pub(super) fn reversed(&mut self, array: ExprId) -> Result<Val, Stop> {
        let (shape, terms, width) = self.elements(array)?;
        Ok(Val { shape, repr: Repr::Terms(terms.rchunks(width).flatten().copied().collect()) })
    }

    /// An array's shape, its words, and how many of them make an element.
    fn elements(&mut self, array: ExprId) -> Result<(Shape, Terms, usize), Stop> {
        let array = self.expr(array)?;
        let shape = shape::owned(&array.shape).ok_or(Fault::ArrayLength)?;
        let Shape::Array(element, _) = &shape else { return Err(Fault::IllTyped.into()) };
        let (terms, width) = (self.conform(&array, &shape)?, element.size().max(1));
        Ok((shape, terms, width))
    }
}
