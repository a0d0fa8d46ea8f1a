//! A posterior as a few labelled bars, however many values it has.

use super::number::{in_full, is_zero};
use crate::answer::{Number, Outcome, Posterior};
use crate::number::nearest;

/// Numbers with less than this share beyond them join the first or last bar.
const TAIL: f64 = 1e-4;
const MAX_LABEL: usize = 40;

pub struct Bar<W> {
    pub label: String,
    pub probability: W,
}

fn label<T: Outcome>(value: &T) -> String {
    let mut text = format!("{:#}", value.to_shown());
    if let Some((cut, _)) = text.char_indices().nth(MAX_LABEL) {
        text.replace_range(cut.., "…");
    }
    text
}

/// Too many numbers are grouped into ranges. Of other values the likeliest are kept.
pub fn bars<T: Outcome, W: Number>(posterior: &Posterior<T, W>, most: usize) -> Vec<Bar<W>> {
    let rows: Vec<_> = posterior.iter().collect();
    let single = |position: usize| Bar {
        label: label(rows[position].0),
        probability: rows[position].1.clone(),
    };
    if rows.len() <= most {
        return (0..rows.len()).map(single).collect();
    }
    let sizes: Vec<_> = rows.iter().map(|(_, probability)| probability.approximate()).collect();
    let mut positions: Vec<_> = (0..rows.len()).collect();
    let Some(numbers) = rows
        .iter()
        .map(|(value, _)| Some(nearest(&value.to_shown().number()?)))
        .collect::<Option<Vec<_>>>()
    else {
        positions.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        let rest = positions.split_off(most - 1);
        positions.sort_unstable();
        return positions
            .into_iter()
            .map(single)
            .chain([Bar {
                label: format!("{} others", rest.len()),
                probability: posterior.share(rest),
            }])
            .collect();
    };
    let past_tail = |order: &mut dyn Iterator<Item = usize>| {
        order
            .scan(0.0, |sum, position| {
                Some((position, *sum + sizes[position])).inspect(|next| *sum = next.1)
            })
            .find(|&(_, sum)| sum > TAIL)
    };
    let [low, high] = [past_tail(&mut (0..rows.len())), past_tail(&mut (0..rows.len()).rev())]
        .map(|end| numbers[end.map_or(0, |(position, _)| position)]);
    let width = (high - low) / (most - 3) as f64;
    let width = if numbers.iter().all(|number| number.fract() == 0.0) {
        width.ceil().max(1.0)
    } else {
        width
    };
    let bin = |position: usize| match numbers[position] {
        number if number < low => -1,
        number => (((number - low) / width) as i64).min(((high - low) / width) as i64 + 1),
    };
    let groups = positions.chunk_by(|&a, &b| bin(a) == bin(b)).map(|group| match *group {
        [first, .., last] => Bar {
            label: format!("{}..={}", label(rows[first].0), label(rows[last].0)),
            probability: posterior.share(group.iter().copied()),
        },
        _ => single(group[0]),
    });
    groups.collect()
}

/// A figure that stands under the bars, and its name.
pub type Note = (&'static str, String);

/// The mean, if the result has one, and the masses.
pub fn summary<T: Outcome, W: Number>(posterior: &Posterior<T, W>, places: usize) -> Vec<Note> {
    let masses = posterior.masses();
    let named = [
        ("evidence", &masses.evidence),
        ("rejected", &masses.rejected),
        ("diverged", &masses.diverged),
    ];
    let named = named.map(|(name, mass)| (name, in_full(mass, places)));
    mean(posterior, places).into_iter().chain(named).collect()
}

/// The same, without a mass of 0, and without the evidence where no run is lost.
pub fn short_summary<T: Outcome, W: Number>(
    posterior: &Posterior<T, W>,
    places: usize,
) -> Vec<Note> {
    let masses = posterior.masses();
    let mut named = vec![("rejected", &masses.rejected), ("diverged", &masses.diverged)];
    named.retain(|(_, mass)| !is_zero(*mass));
    if !named.is_empty() {
        named.insert(0, ("evidence", &masses.evidence));
    }
    let named = named.into_iter().map(|(name, mass)| (name, in_full(mass, places)));
    mean(posterior, places).into_iter().chain(named).collect()
}

fn mean<T: Outcome, W: Number>(posterior: &Posterior<T, W>, places: usize) -> Option<Note> {
    let mean = if T::IS_NUMERIC { posterior.moment(1) } else { None };
    mean.map(|mean| ("mean", in_full(&mean, places)))
}
