//! Reads a [`Measure`] off the last table of a run.

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::{Measure, Subject, while_listing};
use crate::answer::{Summand, Totals};
use crate::engine::analysis::apply_ranges;
use crate::engine::code::{Code, Slot};
use crate::engine::flow::Loss;
use crate::engine::table::{Numbers, Table, Weights};
use crate::engine::tally::{self, CappedTally, Comparison};
use crate::engine::{Context, Ending};
use crate::error::{Error, Fault};
use crate::instance::{Data, Shape, Wanted};
use crate::limits::{Exhausted, Meter};
use crate::number::bits;

/// What a row takes once it is listed as a value, and what each word of that value adds.
const LISTED_ROW_BYTES: usize = 160;
const LISTED_WORD_BYTES: usize = 32;

pub(in crate::engine) fn read<N: Numbers>(
    ending: Ending<N>,
    code: &Code,
    subject: Subject,
    tallied: Option<usize>,
    context: &mut Context,
) -> Result<Measure<N>, Error> {
    let mut measure = Measure {
        totals: Totals::<N>::zero(),
        rejections: Vec::new(),
        values: Vec::new(),
        summands: Vec::new(),
        ruled_out: false,
        surrounded: false,
    };
    for (loss, weight) in ending.losses {
        match loss {
            Loss::Rejected(site) => {
                measure.totals.rejected.add(&weight);
                measure.rejections.push((site, weight));
            }
            Loss::Diverged => measure.totals.diverged.add(&weight),
            Loss::Unexplored | Loss::Faulted(_) => measure.totals.unexplored.add(&weight),
        }
    }
    context.report.cut = !measure.totals.unexplored.is_zero();
    let Some(mut table) = ending.accepted else { return Ok(measure) };
    table.merged = false;
    table.merge(&mut context.meter).map_err(|exhausted| exhausted.error(""))?;
    let (rows, bytes) = match subject {
        Subject::Table | Subject::Moments(_) => (table.len(), listing_bytes(&table, code)),
        Subject::Nothing | Subject::Value(_) => (0, 0),
    };
    context.meter.admit(rows, bytes).map_err(while_listing)?;
    measure.totals.evidence = table.weights.total();
    match subject {
        Subject::Nothing => {}
        Subject::Moments(_) => {
            measure.read_moments(&table, code, tallied.is_some(), context).map_err(while_listing)?
        }
        Subject::Value(wanted) => {
            measure.read_values(&table, code, Some(wanted), tallied, context)?;
            if measure.values.is_empty()
                && !measure.totals.unexplored.is_zero()
                && tallied.is_none()
                && !context.instance.has_opaque_result()
            {
                measure.ruled_out =
                    is_out_of_range(wanted, code, context).map_err(while_listing)?;
                measure.surrounded = is_surrounded(wanted, &table, code);
            }
        }
        Subject::Table => measure.read_values(&table, code, None, tallied, context)?,
    }
    Ok(measure)
}

/// The memory that listing a table's rows takes. Weights are copied a few times on the way out.
fn listing_bytes<N: Numbers>(table: &Table<N>, code: &Code) -> usize {
    let per_row = LISTED_ROW_BYTES + LISTED_WORD_BYTES * code.result.len();
    table.len().saturating_mul(per_row).saturating_add(4 * table.weights.bytes())
}

/// Whether some part of a value lies outside the range that is proved for that part of the result.
fn is_out_of_range(wanted: &Wanted, code: &Code, context: &mut Context) -> Result<bool, Exhausted> {
    // A list is one word with many parts, so that words and parts would not line up.
    if holds_list(&code.result_shape) {
        return Ok(false);
    }
    let ranges = apply_ranges(&mut code.clone(), &context.pool, &mut context.meter)?;
    let mut words = ranges.result.iter().flatten().enumerate();
    Ok(words.any(|(word, range)| wanted.number_at(word).is_some_and(|part| range.excludes(&part))))
}

/// Whether the table goes well past the wanted value in each of its parts, which are integers.
fn is_surrounded<N: Numbers>(wanted: &Wanted, table: &Table<N>, code: &Code) -> bool {
    let surrounds = |(word, &slot): (usize, &Slot)| {
        let Some(part) = wanted.number_at(word) else { return false };
        let values = || (0..table.len()).map(|row| table.value(slot, row));
        let (Some(least), Some(greatest)) = (values().min(), values().max()) else { return false };
        let is_inner = |end: i64| {
            least == greatest || part.clone().abs() * RBig::from(4) <= RBig::from(end).abs()
        };
        !code.slots[slot.index()].fraction
            && (RBig::from(least)..=RBig::from(greatest)).contains(&part)
            && (is_inner(least) || is_inner(greatest))
    };
    !holds_list(&code.result_shape) && code.result.iter().enumerate().all(surrounds)
}

fn holds_list(shape: &Shape) -> bool {
    match shape {
        Shape::Int | Shape::Bool | Shape::Fraction => false,
        Shape::Tuple(parts) => parts.iter().any(holds_list),
        Shape::Array(element, _) => holds_list(element),
        Shape::List(..) => true,
    }
}

/// Sorts ever longer runs, so that the meter is heard between them. The standard sort finds the
/// runs that are in order already, and only merges them.
fn sort_in_pieces<N>(values: &mut [(Data, N)], meter: &mut Meter) -> Result<(), Exhausted> {
    let mut length = 1 << 14;
    loop {
        for piece in values.chunks_mut(length) {
            meter.spend(32 * piece.len())?;
            piece.sort_by(|a, b| a.0.cmp(&b.0));
        }
        if length >= values.len() {
            return Ok(());
        }
        length *= 4;
    }
}

impl<N: Numbers> Measure<N> {
    fn read_moments(
        &mut self,
        table: &Table<N>,
        code: &Code,
        tallied: bool,
        context: &mut Context,
    ) -> Result<(), Exhausted> {
        let Some(&slot) = code.result.first() else { return Ok(()) };
        let (pool, meter) = (&context.pool, &mut context.meter);
        let mut bytes = table.len() * size_of::<Summand<N>>() + 2 * table.weights.bytes();
        self.summands.reserve_exact(table.len());
        for row in 0..table.len() {
            let word = table.value(slot, row);
            let value = if tallied || code.result_shape == Shape::Fraction {
                pool.fraction(word).clone()
            } else if context.instance.has_opaque_result() {
                pool.result(word).number().unwrap_or_default()
            } else {
                word.into()
            };
            let summand = tally::summand(table, row, value, pool);
            bytes += summand.value_bytes();
            meter.admit(0, bytes)?;
            meter.spend(32 + 2 * table.weights.words() + bits(&summand.value) / 32)?;
            self.summands.push(summand);
        }
        if tallied {
            self.totals.evidence = table.weights.gather(&tally::probability_rows(table)).total();
        }
        Ok(())
    }

    fn read_values(
        &mut self,
        table: &Table<N>,
        code: &Code,
        wanted: Option<&Wanted>,
        tallied: Option<usize>,
        context: &mut Context,
    ) -> Result<(), Error> {
        let pool = &context.pool;
        let mut fractions = Vec::new();
        code.result_shape.for_each_word(&mut |fraction| fractions.push(fraction));
        let whole = tallied.filter(|&word| !fractions[word]);
        let target = wanted.zip(tallied).and_then(|(wanted, word)| wanted.number_at(word));
        let result_type = context.instance.pieces.and_then(|pieces| pieces.layout.result.as_ref());
        let counter_type = result_type.zip(whole).and_then(|(ty, word)| ty.integer_at(word));
        let mut unlisted = Vec::new();
        let row_work = 32 + 16 * code.result.len() + 2 * table.weights.words();
        for row in 0..table.len() {
            context.meter.spend(row_work).map_err(while_listing)?;
            let mut words: smallvec::SmallVec<[i64; 4]> =
                code.result.iter().map(|&slot| table.value(slot, row)).collect();
            let CappedTally { value: tally, comparison, .. } = CappedTally::of(table, row, pool);
            match (comparison, &target) {
                (Comparison::Equal, _) => {}
                (Comparison::Above, Some(target)) if tally >= target => continue,
                (Comparison::Below, Some(target)) if tally <= target => continue,
                (Comparison::Above | Comparison::Below | Comparison::Unknown, _) => {
                    unlisted.push(row as u32);
                    continue;
                }
            }
            if let Some(word) = whole {
                let overflow = |_| {
                    context.instance.fault(
                        Fault::Overflow,
                        &format!(": a counter reaches {tally}"),
                        code.site(code.end(), context.instance.ir),
                        &[],
                    )
                };
                words[word] = tally.numerator().try_into().map_err(overflow)?;
                // Its type has no such value. The search for overflows judges whether that is rare.
                if counter_type.is_some_and(|integer| !integer.holds(words[word])) {
                    unlisted.push(row as u32);
                    continue;
                }
            }
            let value = match words[..] {
                [word] if context.instance.has_opaque_result() => pool.result(word),
                _ => pool.load(&code.result_shape, &mut words.into_iter()),
            };
            if let Some(fault) = value.unusable() {
                return Err(context.instance.fault(
                    fault,
                    "",
                    code.site(code.end(), context.instance.ir),
                    &[],
                ));
            }
            if wanted.is_none_or(|wanted| wanted.matches(&value)) {
                self.values.push((value, table.weights.get(row)));
            }
        }
        self.totals.unlisted = table.weights.gather(&unlisted).total();
        sort_in_pieces(&mut self.values, &mut context.meter).map_err(while_listing)?;
        self.values.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1.add(&later.1);
            }
            same
        });
        Ok(())
    }
}
