//! Questions about the elements of a result that is an array.

use super::code::Code;
use super::factor::evaluate_elements;
use super::flow::Settings;
use super::measure::{Measure, Subject, read};
use super::table::Numbers;
use super::tally::Counting;
use super::{Context, Ending, Stop};
use crate::error::Error;
use crate::instance::Shape;

/// The largest product in the two passes.
const MAX_ROWS: usize = 1 << 22;

/// How many elements the result has, if each has slots of its own.
pub fn count(code: &Code, context: &Context) -> Option<usize> {
    match &code.result_shape {
        Shape::Array(element, length) if element.size() > 0 => {
            (!context.instance.has_opaque_result()).then_some(*length)
        }
        _ => None,
    }
}

/// Makes one element the result. The position is below [`count`].
pub fn narrow(code: &mut Code, position: usize) {
    if let Shape::Array(element, _) = code.result_shape.clone() {
        code.result = code.result[position * element.size()..][..element.size()].to_vec();
        code.result_shape = Shape::clone(&element);
    }
}

/// Each element's values over the accepted runs, with no other masses, or `None` if that takes more
/// than two passes. The caller must know that no run faults.
pub fn measure_each<N: Numbers>(
    code: &Code,
    depth: Option<f64>,
    context: &mut Context,
) -> Result<Option<Vec<Measure<N>>>, Error> {
    let is_allowed = context.tuning.factoring != Some(false) && context.instance.may_speculate();
    let Shape::Array(element, _) = &code.result_shape else { return Ok(None) };
    if !is_allowed || count(code, context).is_none() {
        return Ok(None);
    }
    let elements: Vec<_> = code.result.chunks(element.size()).collect();
    let settings = Settings { depth, counting: Counting::Off, too_wide: None, keep_faults: false };
    let tables = match evaluate_elements(code, &elements, &settings, MAX_ROWS, context) {
        Ok(tables) => tables,
        Err(Stop::Declined(_)) => return Ok(None),
        Err(stop) => return Err(stop.into()),
    };
    let mut part = Code { result_shape: Shape::clone(element), ..code.emptied() };
    let mut measures = Vec::with_capacity(tables.len());
    for (table, slots) in tables.into_iter().zip(elements) {
        part.result = slots.to_vec();
        let ending = Ending { accepted: Some(table), losses: Vec::new() };
        measures.push(read(ending, &part, Subject::Table, None, context)?);
    }
    Ok(Some(measures))
}
