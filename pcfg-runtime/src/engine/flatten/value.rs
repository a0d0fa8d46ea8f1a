//! Values of any shape, and access to their parts.

use std::rc::Rc;

use pcfg_ir::BinaryOp;

use super::{Flattener, MAX_SLOTS, shape};
use crate::engine::code::{Op, Slots, Term, Terms};
use crate::engine::{Reason, Stop};
use crate::error::Fault;
use crate::instance::Shape;

#[derive(Clone)]
pub struct Val {
    pub shape: Shape,
    pub repr: Repr,
}

/// A value is the first `shape.size()` words of one of these.
#[derive(Clone)]
pub enum Repr {
    Terms(Terms),
    /// Constants, from a position on.
    Known(Rc<[i64]>, usize),
    /// Slots, from an offset on.
    Stored {
        slots: Slots,
        offset: Option<Term>,
    },
}

impl Val {
    pub fn scalar(shape: Shape, term: Term) -> Self {
        Self { shape, repr: Repr::Terms([term].into_iter().collect()) }
    }

    fn part(&self, shape: &Shape, skip: usize) -> Self {
        let repr = match &self.repr {
            Repr::Terms(terms) => Repr::Terms(terms[skip..][..shape.size()].into()),
            Repr::Known(words, start) => Repr::Known(words.clone(), start + skip),
            Repr::Stored { slots, offset } => {
                let count = slots.len() - (self.shape.size() - shape.size());
                Repr::Stored {
                    slots: Slots { first: slots.at(skip), count: count as u32 },
                    offset: *offset,
                }
            }
        };
        Self { shape: shape.clone(), repr }
    }
}

impl Flattener<'_, '_> {
    pub(super) fn first(&mut self, value: &Val) -> Term {
        self.terms(value).first().copied().unwrap_or_else(|| self.build.int(0))
    }

    pub(super) fn terms(&mut self, value: &Val) -> Terms {
        if let Repr::Terms(terms) = &value.repr {
            return terms.clone();
        }
        let mut terms = Terms::new();
        value.shape.for_each_word(&mut |fraction| {
            let position = terms.len();
            terms.push(match value.repr {
                Repr::Terms(ref terms) => terms[position],
                Repr::Known(ref words, start) => self.build.word(words[start + position], fraction),
                Repr::Stored { slots, offset: None } => {
                    self.build.load(slots.at(position), fraction)
                }
                Repr::Stored { slots, offset: Some(offset) } => {
                    let reach = Slots {
                        first: slots.at(position),
                        count: slots.count + 1 - value.shape.size() as u32,
                    };
                    self.build.op(Op::Element(reach), &[offset], fraction)
                }
            });
        });
        terms
    }

    pub(super) fn known_words(&self, value: &Val) -> Option<Rc<[i64]>> {
        match &value.repr {
            Repr::Terms(terms) => terms.iter().map(|&term| self.build.known(term)).collect(),
            Repr::Known(words, start) => Some(words[*start..][..value.shape.size()].into()),
            Repr::Stored { .. } => None,
        }
    }

    /// A value's words in a shape that can hold it.
    pub(super) fn conform(&mut self, value: &Val, shape: &Shape) -> Result<Terms, Stop> {
        let parts: Vec<&Shape> = match (&value.shape, shape) {
            _ if shape.size() > MAX_SLOTS => return Err(Stop::Declined(Reason::TooManySlots)),
            (own, _) if own == shape => return Ok(self.terms(value)),
            (Shape::Array(_, 0), Shape::List(..)) => {
                return Ok([self.build.int(0)].into_iter().collect());
            }
            (Shape::List(..), Shape::List(..)) => return Ok(self.terms(value)),
            (Shape::Tuple(own), Shape::Tuple(parts)) if own.len() == parts.len() => {
                parts.iter().collect()
            }
            (Shape::Array(..) | Shape::List(..), Shape::Array(element, length)) => {
                let (own, wanted) = (self.length(value), self.build.int(*length as i64));
                let agree = self.build.binary(BinaryOp::Eq, own, wanted);
                self.require(agree, Fault::ArrayLength);
                vec![element; *length]
            }
            _ => return Err(Stop::Fault(Fault::ArrayLength)),
        };
        let mut terms = Terms::new();
        for (position, shape) in (0..).zip(parts) {
            let part = self.field(value, position)?;
            terms.extend(self.conform(&part, shape)?);
        }
        Ok(terms)
    }

    pub(super) fn field(&mut self, whole: &Val, position: i64) -> Result<Val, Stop> {
        let from_start = |length: usize| {
            usize::try_from(if position < 0 { position + length as i64 } else { position })
                .ok()
                .filter(|&position| position < length)
        };
        match &whole.shape {
            Shape::Tuple(parts) => {
                let position = from_start(parts.len()).ok_or(Stop::Fault(Fault::ArrayLength))?;
                Ok(whole.part(&parts[position], parts[..position].iter().map(Shape::size).sum()))
            }
            Shape::Array(element, length) => Ok(whole.part(
                element,
                from_start(*length).ok_or(Stop::Fault(Fault::ArrayLength))? * element.size(),
            )),
            _ => {
                let (origin, position) = (
                    if position < 0 { self.length(whole) } else { self.build.int(0) },
                    self.build.int(position),
                );
                let index = self.build.binary(BinaryOp::Add, origin, position);
                self.index(whole, index)
            }
        }
    }

    pub(super) fn index(&mut self, array: &Val, index: Term) -> Result<Val, Stop> {
        let (element, length) = match &array.shape {
            Shape::Array(element, length) => (&**element, *length),
            Shape::List(element, _) => {
                let list = self.first(array);
                return Ok(self.item(list, index, element));
            }
            _ => return Err(Stop::Fault(Fault::ArrayLength)),
        };
        let bound = self.build.int(length as i64);
        let index = self.build.op(Op::Within, &[index, bound], false);
        if let Some(known) = self.build.known(index).filter(|_| length > 0) {
            return Ok(array.part(element, known as usize * element.size()));
        }
        if length == 0 || element.size() == 0 {
            return Ok(Val {
                shape: element.clone(),
                repr: Repr::Known(vec![0; element.size()].into(), 0),
            });
        }
        if let Repr::Stored { slots, offset } = array.repr {
            let (stride, earlier) = (
                self.build.int(element.size() as i64),
                offset.unwrap_or_else(|| self.build.int(0)),
            );
            let step = self.build.binary(BinaryOp::Mul, index, stride);
            return Ok(Val {
                shape: element.clone(),
                repr: Repr::Stored {
                    slots,
                    offset: Some(self.build.binary(BinaryOp::Add, earlier, step)),
                },
            });
        }
        if let Some(words) = self.known_words(array) {
            let table = self.build.pool.load(&array.shape, &mut words.iter().copied());
            let list = self.build.pool.store(&table, self.meter)?.unwrap_or(0);
            let list = self.build.int(list);
            return Ok(self.item(list, index, &shape::listed(element)));
        }
        let words = self.terms(array);
        let mut chosen = Terms::from(&words[..element.size()]);
        for (position, candidate) in (0..).zip(words.chunks(element.size())).skip(1) {
            let position = self.build.int(position);
            let here = self.build.binary(BinaryOp::Eq, index, position);
            chosen
                .iter_mut()
                .zip(candidate)
                .for_each(|(chosen, &word)| *chosen = self.build.select(here, word, *chosen));
        }
        Ok(Val { shape: element.clone(), repr: Repr::Terms(chosen) })
    }

    fn item(&mut self, list: Term, index: Term, shape: &Shape) -> Val {
        let word = self.build.op(Op::Item, &[list, index], *shape == Shape::Fraction);
        match (shape, self.build.known(word)) {
            (Shape::List(element, None), Some(list)) => Val::scalar(
                Shape::List(element.clone(), Some(self.build.pool.list(list).len())),
                word,
            ),
            (Shape::Tuple(parts), _) => {
                let mut terms = Terms::new();
                for (position, part) in (0..).zip(parts.iter()) {
                    let position = self.build.int(position);
                    let part = self.item(word, position, part);
                    terms.extend(self.terms(&part));
                }
                Val { shape: shape.clone(), repr: Repr::Terms(terms) }
            }
            _ => Val::scalar(shape.clone(), word),
        }
    }
}
