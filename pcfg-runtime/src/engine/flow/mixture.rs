//! Weighs a table by a mixture: a draw picks a component, and each component reads few variables.
//!
//! In `let rate = if flip(p) { a } else { b }; observe(poisson(rate) == k)`, each component's
//! chances are found once for each value of `a` or of `b`, and not for each pair. This applies if:
//!
//! - The draw has the same few outcomes in every row, and loses no mass.
//! - Straight code uses up its value, and changes no live slot. A row then only changes its weight,
//!   by the sum over the outcomes of the outcome's chance times the chance of passing that code.
//! - With an outcome put in and constants folded, that code reads only some columns. Whatever may
//!   fault counts as read, so rows that agree on them have the same chances and the same faults.
//!
//! `Tuning::blocks` forces this on or off.

use std::ops::Range;

use super::blocks::{BLOCK_ROWS, last_use};
use super::evaluate::evaluate;
use super::passage::Passage;
use super::{Destination, Flow, Mode, Offer};
use crate::engine::code::{Builder, Effect, Instr, Law, Op, Pc, Slot, Slots};
use crate::engine::table::{Column, Groups, Numbers, Table, Weights, admit};
use crate::engine::tally::{self, Counting};
use crate::engine::{Context, Path, Stop};

const LEAST_ROWS: usize = 1 << 12;
const MAX_COMPONENTS: usize = 16;
const LEAST_ROWS_PER_INPUT: usize = 4;

struct Component<N> {
    value: i64,
    chance: N,
    /// The rows that agree on what it reads.
    inputs: Groups,
}

#[inline]
pub(super) fn offer<N: Numbers>(
    flow: &mut Flow<N>,
    pc: Pc,
    mut table: Table<N>,
    passage: &mut Passage<N>,
) -> Result<Offer<N>, Stop> {
    let applies = flow.context.tuning.blocks.unwrap_or(table.len() >= LEAST_ROWS)
        && passage.mode == Mode::Solve
        && matches!(flow.settings.counting, Counting::Off)
        && !table.columns.iter().any(|(slot, _)| tally::is_label(*slot));
    let last = if applies { last_use(flow.code, pc) } else { None };
    let (Some(last), Effect::Draw { slot, law, .. }) = (last, &flow.code.at(pc).effect) else {
        return Ok(Offer::Declined(table));
    };
    let span = pc..last.following();
    if last == pc || last >= passage.end || !only_weighs(flow.code.between(&span), &table) {
        return Ok(Offer::Declined(table));
    }
    table.merge(&mut flow.context.meter)?;
    let Some(components) = components(flow, &span, (*slot, *law), &table)? else {
        return Ok(Offer::Declined(table));
    };
    flow.context.report.note(Path::Mixed, flow.site(pc));
    if let Some(mut weighed) = weigh(flow, &span, *slot, table, &components, passage)? {
        flow.code.between(&span).iter().for_each(|instr| weighed.remove(&instr.dying[0]));
        let next = flow.code.at(last).next;
        flow.outlet(&mut passage.pending).send(next, weighed)?;
    }
    Ok(Offer::Taken)
}

/// Whether some straight code keeps each store as it is, but for dropping what all have in common.
fn only_weighs<N: Numbers>(instrs: &[Instr], table: &Table<N>) -> bool {
    let mut made = Vec::new();
    for instr in instrs {
        made.extend(instr.writes().flat_map(Slots::iter));
        let is_own = |slot: &Slot| table.find(*slot).is_some();
        let varies = |slot: &Slot| table.find(*slot).is_some_and(Column::varies);
        if made.iter().any(is_own) || instr.dying[0].iter().any(varies) {
            return false;
        }
        made.retain(|slot| !instr.dying[0].contains(slot));
    }
    made.is_empty() && instrs[0].sets.is_empty()
}

/// `None` unless there are few, and many rows share each of their inputs.
fn components<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    (slot, law): (Slot, Law),
    table: &Table<N>,
) -> Result<Option<Vec<Component<N>>>, Stop> {
    let instrs = flow.code.between(span);
    let varies = |slots: Slots| slots.iter().any(|slot| table.column(slot).varies());
    if matches!(law, Law::Piece(_) | Law::Poisson | Law::Pool(_)) || instrs[0].reads().any(varies) {
        return Ok(None);
    }
    let outcomes =
        evaluate(&instrs[0].formula, table, &mut flow.values, flow.context).and_then(|()| {
            let args = instrs[0].operands.iter().map(|term| flow.values[term.index()].clone());
            flow.laws.outcomes(law, &Vec::from_iter(args), table.len(), flow.context)
        });
    let outcomes = match outcomes {
        Err(Stop::Faults(_)) => return Ok(None),
        outcomes => outcomes?.each.swap_remove(0),
    };
    if outcomes.values.len() > MAX_COMPONENTS || outcomes.rest.is_some() {
        return Ok(None);
    }
    let mut components = Vec::new();
    for (position, &value) in outcomes.values.iter().enumerate() {
        admit(&mut flow.context.meter, table.len(), position, 0)?;
        let read = reads_given(&instrs[1..], slot, value, flow.context);
        let columns = table.columns.iter().filter(|(slot, _)| read.contains(slot));
        let inputs =
            Groups::of(columns.map(|(_, column)| column), table.len(), &mut flow.context.meter)?;
        if flow.context.tuning.blocks.is_none() && inputs.len() * LEAST_ROWS_PER_INPUT > table.len()
        {
            return Ok(None);
        }
        components.push(Component { value, chance: outcomes.weights.get(position), inputs });
    }
    Ok(Some(components))
}

/// The slots that some straight code still reads, where one slot is known.
fn reads_given(instrs: &[Instr], slot: Slot, value: i64, context: &mut Context) -> Vec<Slot> {
    let (mut known, mut read) = (vec![(slot, value)], Vec::new());
    for instr in instrs {
        let mut build = Builder::new(&mut context.pool, context.instance);
        let mut mapped = Vec::new();
        for node in &instr.formula {
            mapped.push(match known.iter().find(|(slot, _)| node.op == Op::Load(*slot)) {
                Some(&(_, value)) => build.word(value, node.fraction),
                None => build.copy(node, &mapped),
            });
        }
        let mut folded = Instr {
            sets: instr.sets.iter().map(|&(slot, term)| (slot, mapped[term.index()])).collect(),
            operands: instr.operands.iter().map(|term| mapped[term.index()]).collect(),
            ..Instr::default()
        };
        for &(slot, term) in &folded.sets {
            known.retain(|(other, _)| *other != slot);
            known.extend(build.known(term).map(|value| (slot, value)));
        }
        folded.formula = build.take();
        folded.prune();
        read.extend(folded.reads().flat_map(Slots::iter));
    }
    read
}

/// The rows that can pass, with their new weights.
fn weigh<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    slot: Slot,
    mut table: Table<N>,
    components: &[Component<N>],
    passage: &mut Passage<N>,
) -> Result<Option<Table<N>>, Stop> {
    // For each component and each of its inputs, where `chances` has that of passing.
    let (mut chances, mut positions) = (Vec::new(), Vec::new());
    for component in components {
        let mut position = vec![None; component.inputs.len()];
        for (input, chance) in passing(flow, span, slot, &table, component, passage)? {
            position[input] = Some(chances.len() as u32);
            chances.push(chance);
        }
        positions.push(position);
    }
    if chances.is_empty() {
        return Ok(None);
    }
    let meter = &mut flow.context.meter;
    let chances = N::Weights::from_each(chances, meter)?;
    admit(meter, table.len(), components.len(), chances.words())?;
    let (mut kept, mut parts) = (Vec::with_capacity(table.len()), Vec::new());
    for start in (0..table.len()).step_by(BLOCK_ROWS) {
        let (mut sources, mut picks) = (Vec::new(), Vec::new());
        let mut by_row = Groups { of_row: Vec::new(), firsts: Vec::new() };
        for row in start..table.len().min(start + BLOCK_ROWS) {
            let first = picks.len();
            for (component, position) in components.iter().zip(&positions) {
                if let Some(pick) = position[component.inputs.of_row[row] as usize] {
                    sources.push(row as u32);
                    picks.push(pick);
                    by_row.of_row.push(by_row.firsts.len() as u32);
                }
            }
            if picks.len() > first {
                by_row.firsts.push(first as u32);
                kept.push(row as u32);
            }
        }
        if !picks.is_empty() {
            let terms = table.weights.product(&sources, &chances, &picks, meter)?;
            parts.push(terms.sum_groups(&by_row, meter)?);
        }
    }
    if kept.len() < table.len() {
        table.columns = table.gather_columns(&kept);
    }
    drop(table.weights);
    let weights = N::Weights::concat(&Vec::from_iter(&parts), meter)?;
    Ok(Some(Table::new(table.columns, weights)))
}

/// For each input, the chance of picking this component and passing. The rest is lost here.
fn passing<N: Numbers>(
    flow: &mut Flow<N>,
    span: &Range<Pc>,
    slot: Slot,
    table: &Table<N>,
    Component { value, chance, inputs }: &Component<N>,
    passage: &mut Passage<N>,
) -> Result<Vec<(usize, N)>, Stop> {
    let mut start = Table::origins(table.gather_columns(&inputs.firsts), inputs.len());
    start.set(slot, Column::Same(*value));
    start.weights = N::Weights::repeated(chance.clone(), inputs.len());
    let totals = table.weights.sum_groups(inputs, &mut flow.context.meter)?;
    let mut passed = Vec::new();
    for (place, mut part) in flow.run(span, span.start.following(), start, Mode::Explore)? {
        part.retain(|slot| slot == Slot::ORIGIN);
        part.merge(&mut flow.context.meter)?;
        let origin = |row| part.value(Slot::ORIGIN, row) as usize;
        if let Destination::Lost(loss) = place {
            let origins: Vec<_> = (0..part.len()).map(|row| origin(row) as u32).collect();
            let rows = Vec::from_iter(0..part.len() as u32);
            let lost = totals.product(&origins, &part.weights, &rows, &mut flow.context.meter)?;
            flow.outlet(&mut passage.pending).lose(loss, Table::single(lost.total()))?;
        } else {
            passed.extend((0..part.len()).map(|row| (origin(row), part.weights.get(row))));
        }
    }
    Ok(passed)
}
