//! The items of an array or a range of known length, one by one, after `rev`, `take` and the like.

use std::ops::Range;
use std::sync::Arc;

use pcfg_ir::{Expr, ExprId, Form, Integer, Items, VarId};

use super::{Specialiser, Typed};
use crate::instance::{Data, Parts};
use crate::native::Type;

const MAX_ELEMENTS: usize = 1 << 15;
const MAX_RANGE: i64 = 1 << 16;

/// What the variable of a reduction stands for.
#[derive(Clone)]
pub enum Element {
    Typed(Typed),
    /// From a range of literals, which has the type of wherever it is used.
    Literal(i64),
}

impl Element {
    fn typed(self) -> Option<Typed> {
        if let Self::Typed(value) = self { Some(value) } else { None }
    }
}

impl Specialiser<'_> {
    pub(super) fn element(&self, variable: VarId) -> Option<&Element> {
        self.bound.iter().rev().find(|(own, _)| *own == variable).map(|(_, element)| element)
    }

    fn ends(&mut self, ends: [ExprId; 2], expected: Option<&Type>) -> Option<(Range<i64>, Type)> {
        let (ids, ty) = self.alike(&ends, expected)?;
        let (low, end) = (self.known_int(ids[0])?, self.known_int(ids[1])?);
        (end.saturating_sub(low) <= MAX_RANGE).then_some((low..end, ty))
    }

    pub(super) fn range(
        &mut self,
        low: ExprId,
        end: ExprId,
        expected: Option<&Type>,
    ) -> Option<Typed> {
        let (range, element) = self.ends([low, end], expected.and_then(Type::element))?;
        let items: Parts = range.map(Data::Int).collect();
        let ty = Type::Array(Arc::new(element), items.len());
        Some(self.literal(Data::Array(items), ty, None))
    }

    /// The items as one array.
    pub(super) fn gathered(&mut self, stage: Items, source: ExprId) -> Option<Typed> {
        let elements = self.staged(stage, source)?.into_iter().map(Element::typed);
        let elements = elements.collect::<Option<Vec<_>>>()?;
        let ty = Type::Array(Arc::new(elements.first()?.ty.clone()), elements.len());
        if !ty.is_fixed() {
            return None;
        }
        let id = self.add(Expr::Array(elements.iter().map(|element| element.id).collect()));
        Some(match self.known(id) {
            Some(data) => self.literal(data, ty, None),
            None => Typed { id, ty },
        })
    }

    /// Each of them faults if the array that it comes from does.
    pub(super) fn elements(&mut self, items: ExprId) -> Option<Vec<Element>> {
        match *self.old(items) {
            Expr::Form(Form::Items(stage, source)) => self.staged(stage, source),
            Expr::Form(Form::Range(low, end)) => {
                let is_open = self.is_open(items);
                let (range, ty) = self.ends([low, end], Some(&Type::Integer(Integer::I64)))?;
                let element = |value| match is_open {
                    true => Element::Literal(value),
                    false => Element::Typed(self.typed(Expr::Int(value), ty.clone())),
                };
                Some(range.map(element).collect::<Vec<_>>()).filter(|all| all.len() <= MAX_ELEMENTS)
            }
            _ => self.elements_of_array(items),
        }
    }

    fn elements_of_array(&mut self, array: ExprId) -> Option<Vec<Element>> {
        let Typed { id, ty: Type::Array(ty, length @ ..=MAX_ELEMENTS) } = self.form(array, None)?
        else {
            return None;
        };
        let is_read = self.is_read(id);
        let ids = match &self.out.ir.tables.expressions[id.index()] {
            Expr::Array(parts) if is_read => parts.clone(),
            _ if length == 0 && !is_read => return None,
            _ => (0..length as i64).map(|at| self.add(Expr::Field(id, at))).collect(),
        };
        Some(ids.into_iter().map(|id| Element::Typed(Typed { id, ty: Type::clone(&ty) })).collect())
    }

    /// Whether a new expression only reads, and so cannot fault.
    fn is_read(&self, id: ExprId) -> bool {
        match &self.out.ir.tables.expressions[id.index()] {
            Expr::Int(_) | Expr::Bool(_) | Expr::Var(_) | Expr::Capture(_) => true,
            Expr::Field(whole, _) => self.is_read(*whole),
            Expr::Tuple(parts) | Expr::Array(parts) => parts.iter().all(|part| self.is_read(*part)),
            _ => false,
        }
    }

    fn may_fault(&self, elements: &[Element]) -> bool {
        matches!(elements.first(), Some(Element::Typed(first)) if !self.is_read(first.id))
    }

    fn staged(&mut self, stage: Items, source: ExprId) -> Option<Vec<Element>> {
        let all = self.elements(source)?;
        let mut may_fault = self.may_fault(&all);
        let left: Vec<_> = match stage {
            // Bad bounds are left to Rust, which panics.
            Items::Slice(start, None) => all.get(self.position(start)?..)?.to_vec(),
            Items::Slice(start, Some(end)) => {
                all.get(self.position(start)?..self.position(end)?)?.to_vec()
            }
            Items::Take(count) => all.into_iter().take(self.position(count)?).collect(),
            Items::Skip(count) => all.into_iter().skip(self.position(count)?).collect(),
            Items::Rev => all.into_iter().rev().collect(),
            Items::Zip(other) => {
                let others = self.elements(other)?;
                may_fault |= self.may_fault(&others);
                let pairs = all.into_iter().zip(others);
                pairs.map(|(own, other)| self.pair(own.typed()?, other)).collect::<Option<_>>()?
            }
            Items::Enumerate => {
                let numbered = |(position, element)| {
                    let position = self.typed(Expr::Int(position), Type::Integer(Integer::USIZE));
                    self.pair(position, element)
                };
                (0..).zip(all).map(numbered).collect::<Option<_>>()?
            }
        };
        // With no item left, nothing would show the fault.
        (!left.is_empty() || !may_fault).then_some(left)
    }

    fn position(&mut self, id: ExprId) -> Option<usize> {
        let id = self.index(id)?;
        usize::try_from(self.known_int(id)?).ok()
    }

    fn pair(&mut self, first: Typed, second: Element) -> Option<Element> {
        let second = second.typed()?;
        let ty = Type::Tuple([first.ty, second.ty].into());
        Some(Element::Typed(self.typed(Expr::Tuple(vec![first.id, second.id]), ty)))
    }
}
