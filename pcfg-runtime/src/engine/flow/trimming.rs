//! Drops the rows that are negligible beside what is unexplored already.
//!
//! Two independent draws that are each cut at a frontier give pairs far beyond both, and evidence
//! makes most of the rest as unlikely. What is dropped counts as unexplored, so no probability is
//! wrong for it. A row is dropped only if all of these hold:
//!
//! - Other mass is unexplored, so a program that can be followed to its end still is.
//! - The row is far lighter than that mass, so the cut recedes as the frontier does.
//! - It is far lighter than its table, so a round that is too shallow still shows the evidence.
//! - The weights are probabilities from one starting store, and so can be compared.
//!
//! `Tuning::trimming` forces this on or off.

use super::passage::Passage;
use super::{Flow, Loss, Mode, Offer};
use crate::engine::code::{Effect, Law, Pc};
use crate::engine::table::{Column, Numbers, Table, Weights};
use crate::engine::tally::{self, Counting};
use crate::engine::{Path, Stop};
use crate::number::{Float, Weight};

const LEAST_ROWS: usize = 1 << 12;
/// A pool's rows go through a round for each later face, so fewer are worth dropping.
const LEAST_POOL_ROWS: usize = 1 << 7;
/// Fewer than one row in this many are not worth a copy of the table.
const WORTH_A_COPY: usize = 16;
/// So many rows are looked at first.
const SAMPLE_ROWS: usize = 509;
/// How many bits lighter a row must be than the unexplored mass.
const MARGIN_BITS: f64 = 8.0;
/// The most bits by which a row must be lighter than its table.
const SHARE_BITS: f64 = 64.0;

/// The unexplored mass of one passage, by its source. Cuts must not deepen each other.
pub struct Trimmed {
    own: Float,
    other: Float,
}

impl Trimmed {
    pub const NOTHING: Self = Self { own: Float::ZERO, other: Float::ZERO };
}

/// Gives the table back without its negligible rows, if the instruction at `pc` would multiply them.
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let is_pool = matches!(flow.code.at(pc).effect, Effect::Draw { law: Law::Pool(_), .. });
    let least_rows = if is_pool { LEAST_POOL_ROWS } else { LEAST_ROWS };
    if !flow.context.tuning.trimming.unwrap_or(table.len() >= least_rows) {
        return Ok(Offer::Declined(table));
    }
    let Some(unexplored) = unexplored(flow, pc, &table, passage) else {
        return Ok(Offer::Declined(table));
    };
    let is_below =
        |floor: &Float, row: usize| table.weights.get(row).to_float().over(floor).to_f64() < 1.0;
    let highest_floor = below(unexplored, MARGIN_BITS);
    let sample = (0..table.len()).step_by((table.len() / SAMPLE_ROWS) | 1);
    let rare_in_sample = sample.clone().filter(|&row| is_below(&highest_floor, row)).count();
    if flow.context.tuning.trimming.is_none() && rare_in_sample * WORTH_A_COPY < sample.len() {
        return Ok(Offer::Declined(table));
    }
    flow.context.meter.spend(8 * table.len())?;
    let share_bits = flow.settings.depth.map_or(SHARE_BITS, |depth| depth.min(SHARE_BITS));
    let share = below(table.weights.total().to_float(), share_bits + MARGIN_BITS);
    let floor = if share.exceeds(&highest_floor) { highest_floor } else { share };
    let (rare, kept): (Vec<_>, Vec<_>) =
        (0..table.len() as u32).partition(|&row| is_below(&floor, row as usize));
    if rare.is_empty() || kept.is_empty() {
        return Ok(Offer::Declined(table));
    }
    flow.context.report.note(Path::Trimmed, flow.site(pc));
    let lost = table.weights.gather(&rare).total();
    passage.trimmed.own.add(&lost.to_float());
    let mut labels = tally::labels_of(&table.gather(&[0]));
    labels.weights = N::Weights::repeated(lost, 1);
    flow.outlet(&mut passage.pending).lose(Loss::Unexplored, labels)?;
    Ok(Offer::Declined(table.gather(&kept)))
}

fn below(mass: Float, bits: f64) -> Float {
    mass.times(&Float::new((-bits).exp2()))
}

/// The mass that is unexplored for other reasons, if there is any and this table may be trimmed.
fn unexplored<N: Numbers>(
    flow: &Flow<N>,
    pc: Pc,
    table: &Table<N>,
    passage: &mut Passage<N>,
) -> Option<Float> {
    let instr = flow.code.at(pc);
    let multiplies = matches!(instr.effect, Effect::Draw { .. }) || instr.solved_loop().is_some();
    let is_labelled = |(slot, column): &(_, _)| tally::is_label(*slot) && Column::varies(column);
    let are_comparable = passage.mode == Mode::Solve
        && flow.settings.depth.is_some()
        && matches!(flow.settings.counting, Counting::Off)
        && !table.columns.iter().any(is_labelled);
    if !multiplies || !are_comparable {
        return None;
    }
    let lost = passage.pending.lost(Loss::Unexplored);
    let unexplored = Float::sum(lost.map(|lost| lost.weights.total().to_float()));
    let Trimmed { own, other } = &mut passage.trimmed;
    if unexplored.log2() > own.log2() + 1.0 {
        *other = unexplored;
    }
    (!other.is_zero()).then_some(*other)
}
