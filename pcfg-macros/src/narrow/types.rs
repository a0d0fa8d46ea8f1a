//! Type inference by unification, just enough to tell the integer types apart.

use std::collections::{BTreeMap, HashSet};

use super::Integer;

pcfg_ir::index_type! {
    /// A type that is being inferred.
    pub TypeId;
}

/// A part of a tuple or array.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Element,
    /// A negative position counts from the end of a tuple whose length is not known.
    Field(i64),
}

/// What the program says about one type.
#[derive(Default)]
struct Known {
    named: HashSet<Integer>,
    least_literal: i64,
    greatest_literal: i64,
    needs_sign: bool,
    tuple_length: Option<i64>,
    parts: BTreeMap<Part, TypeId>,
}

/// A union-find forest, whose roots hold what is known.
#[derive(Default)]
pub struct Types {
    parents: Vec<TypeId>,
    known: Vec<Known>,
}

impl Types {
    pub fn fresh(&mut self) -> TypeId {
        let id = TypeId::new(self.parents.len());
        self.parents.push(id);
        self.known.push(Known::default());
        id
    }

    /// The same for all types that have been unified.
    pub fn root(&mut self, mut ty: TypeId) -> TypeId {
        while self.parents[ty.index()] != ty {
            let grandparent = self.parents[self.parents[ty.index()].index()];
            self.parents[ty.index()] = grandparent;
            ty = grandparent;
        }
        ty
    }

    fn known(&mut self, ty: TypeId) -> &mut Known {
        let root = self.root(ty);
        &mut self.known[root.index()]
    }

    pub fn name(&mut self, ty: TypeId, integer: Integer) {
        self.known(ty).named.insert(integer);
    }

    pub fn add_literal(&mut self, ty: TypeId, value: i64) {
        let known = self.known(ty);
        known.least_literal = known.least_literal.min(value);
        known.greatest_literal = known.greatest_literal.max(value);
    }

    pub fn require_sign(&mut self, ty: TypeId) {
        self.known(ty).needs_sign = true;
    }

    pub fn tuple(&mut self, fields: impl IntoIterator<Item = TypeId>) -> TypeId {
        let tuple = self.fresh();
        let known = self.known(tuple);
        known.parts = (0..).map(Part::Field).zip(fields).collect();
        known.tuple_length = Some(known.parts.len() as i64);
        tuple
    }

    pub fn array(&mut self, element: TypeId) -> TypeId {
        let array = self.fresh();
        self.known(array).parts.insert(Part::Element, element);
        array
    }

    pub fn part(&mut self, whole: TypeId, part: Part) -> TypeId {
        let part = match (part, self.known(whole).tuple_length) {
            (Part::Field(position @ ..0), Some(length)) => Part::Field(length + position),
            _ => part,
        };
        let fresh = self.fresh();
        *self.known(whole).parts.entry(part).or_insert(fresh)
    }

    pub fn unify(&mut self, a: TypeId, b: TypeId) {
        let mut pairs = vec![(a, b)];
        while let Some((a, b)) = pairs.pop() {
            let (kept, merged) = (self.root(a), self.root(b));
            if kept == merged {
                continue;
            }
            self.parents[merged.index()] = kept;
            let other = std::mem::take(&mut self.known[merged.index()]);
            self.add_literal(kept, other.least_literal);
            self.add_literal(kept, other.greatest_literal);
            let known = self.known(kept);
            known.named.extend(other.named);
            known.needs_sign |= other.needs_sign;
            known.tuple_length = known.tuple_length.or(other.tuple_length);
            for (part, ty) in other.parts {
                pairs.push((*known.parts.entry(part).or_insert(ty), ty));
            }
        }
    }

    /// The type that rustc would infer. Where the program names none, or rustc would refuse it,
    /// that is `i64`.
    pub fn integer(&mut self, ty: TypeId) -> Integer {
        let known = self.known(ty);
        match known.named.iter().next() {
            Some(&integer)
                if known.named.len() == 1
                    && (integer.signed || !known.needs_sign)
                    && integer.holds(known.least_literal)
                    && integer.holds(known.greatest_literal) =>
            {
                integer
            }
            _ => Integer::I64,
        }
    }

    /// The roots of the types within a tuple or array, at any depth.
    pub fn within(&mut self, whole: TypeId) -> HashSet<TypeId> {
        let mut found = HashSet::new();
        let mut waiting: Vec<_> = self.known(whole).parts.values().copied().collect();
        while let Some(ty) = waiting.pop() {
            if found.insert(self.root(ty)) {
                waiting.extend(self.known(ty).parts.values());
            }
        }
        found
    }
}
