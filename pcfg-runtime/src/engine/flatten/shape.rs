//! Reconciling arrays that are held by reference with arrays that are held in slots.

use std::sync::Arc;

use crate::instance::{Data, Shape};

fn map_parts(parts: &[Shape], map: impl FnMut(&Shape) -> Option<Shape>) -> Option<Shape> {
    parts.iter().map(map).collect::<Option<_>>().map(Shape::Tuple)
}

/// The shape with every list copied into slots, if their lengths are known.
pub fn owned(shape: &Shape) -> Option<Shape> {
    match shape {
        Shape::Tuple(parts) => map_parts(parts, owned),
        Shape::Array(element, length) | Shape::List(element, Some(length)) => {
            Some(Shape::Array(Arc::new(owned(element)?), *length))
        }
        Shape::List(_, None) => None,
        _ => Some(shape.clone()),
    }
}

/// The shape with every array held by reference.
pub fn listed(shape: &Shape) -> Shape {
    match shape {
        Shape::Tuple(parts) => Shape::Tuple(parts.iter().map(listed).collect()),
        Shape::Array(element, length) => Shape::List(Arc::new(listed(element)), Some(*length)),
        _ => shape.clone(),
    }
}

/// A shape that can hold values of both.
pub fn unify(a: &Shape, b: &Shape) -> Option<Shape> {
    match (a, b) {
        _ if a == b => Some(a.clone()),
        (Shape::Tuple(left), Shape::Tuple(right)) if left.len() == right.len() => {
            let mut right = right.iter();
            map_parts(left, |part| unify(part, right.next()?))
        }
        (Shape::List(left, m), Shape::List(right, n)) => {
            Some(Shape::List(Arc::new(unify(left, right)?), m.filter(|_| m == n)))
        }
        // `[]` has no element to take a shape from.
        (Shape::Array(_, 0), list @ Shape::List(element, _))
        | (list @ Shape::List(element, _), Shape::Array(_, 0)) => {
            unify(list, &Shape::List(element.clone(), Some(0)))
        }
        (Shape::Array(_, 0), Shape::Array(_, 0)) => Some(a.clone()),
        (Shape::Array(left, m), Shape::Array(right, n)) if m == n => {
            Some(Shape::Array(Arc::new(unify(left, right)?), *m))
        }
        (Shape::Array(left, length), Shape::List(right, _))
        | (Shape::List(right, _), Shape::Array(left, length)) => {
            Some(Shape::Array(Arc::new(unify(left, right)?), *length))
        }
        _ => None,
    }
}

/// A captured shape, with the lengths that all these values of it agree on.
pub fn measured(shape: &Shape, values: &[&Data]) -> Shape {
    match shape {
        Shape::Tuple(parts) => {
            let column = |position: usize| {
                values.iter().filter_map(|value| value.parts().get(position)).collect::<Vec<_>>()
            };
            Shape::Tuple(
                parts
                    .iter()
                    .enumerate()
                    .map(|(position, part)| measured(part, &column(position)))
                    .collect(),
            )
        }
        Shape::List(element, _) => {
            let length = values.first().map_or(0, |first| first.length());
            let agreed = values.iter().all(|value| value.length() == length);
            let nested = matches!(**element, Shape::List(..) | Shape::Tuple(_));
            let elements: Vec<_> =
                values.iter().filter(|_| nested).flat_map(|value| value.parts()).collect();
            Shape::List(Arc::new(measured(element, &elements)), agreed.then_some(length))
        }
        _ => shape.clone(),
    }
}
