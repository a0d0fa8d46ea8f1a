//! Faults and limits, told in the user's terms.

use super::Flow;
use super::growth::Growth;
use super::pending::{FaultId, Loss, Pending};
use crate::engine::code::{Binding, Effect, Home, Op, Pc, Slot};
use crate::engine::table::{Numbers, Table};
use crate::engine::{FaultyRows, Stop};
use crate::error::{Error, Fault};
use crate::instance::{Data, Shape};
use crate::limits::Exhausted;

/// Faults that get a message with their own values. Later ones share one without.
const MAX_TOLD_FAULTS: usize = 256;
const MAX_NAMED: usize = 8;

impl<N: Numbers> Flow<'_, '_, N> {
    pub(super) fn explain(&self, stop: Stop, pc: Pc) -> Stop {
        let located = |fault| self.context.instance.fault(fault, "", self.site(pc), &[]).into();
        match stop {
            Stop::Exhausted(exhausted, None) => self.limit(exhausted, pc),
            Stop::Fault(fault) => located(fault),
            Stop::Faults(faulty) => located(faulty.rows[0].1),
            Stop::Failed(_) | Stop::Exhausted(_, Some(_)) | Stop::Tied(..) | Stop::Declined(_) => {
                stop
            }
        }
    }

    /// Blames the draw at `pc`, and the innermost loop around it.
    pub(super) fn limit(&self, exhausted: Exhausted, pc: Pc) -> Stop {
        self.limit_from(exhausted, pc, &self.growth)
    }

    pub(super) fn limit_from(&self, exhausted: Exhausted, pc: Pc, growth: &Growth) -> Stop {
        let instance = &self.context.instance;
        let head = (0..=pc.0).rev().map(Pc).find(|&head| {
            let instr = self.code.at(head);
            // `geometric` is a loop in the code, but none that the user wrote.
            let label = &instance.ir.graph.nodes[instr.node.index()].label;
            let is_draw = matches!(
                label,
                pcfg_ir::Label::Do(pcfg_ir::Action::Draw(_, pcfg_ir::Draw::Geometric(_)), _)
            );
            instr.heads.is_some_and(|own| pc < own.end) && !is_draw
        });
        let mut context = String::new();
        let draws = matches!(self.code.at(pc).effect, Effect::Draw { .. } | Effect::Score(_));
        if head.is_none() || draws {
            context += &format!("\n  at {}", instance.locate(self.site(pc)));
        }
        if let Some(head) = head {
            context += &format!("\n  in the loop at {}", instance.locate(self.site(head)));
        }
        let grown = growth.names(self.code, instance);
        if !grown.is_empty() {
            context += &format!("\n  the variables that grew: {grown}");
        }

        Stop::Exhausted(exhausted, Some(context.into()))
    }

    /// Gives the rows that did not fault, or the error if every row is known to occur.
    pub(super) fn set_aside(
        &mut self,
        pc: Pc,
        table: &Table<N>,
        faulted: &FaultyRows,
        pending: &mut Pending<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        if !self.settings.keep_faults {
            return Err(Stop::from(self.tell(pc, table, faulted, faulted.rows[0])));
        }
        let (told, untold) = faulted
            .rows
            .split_at(faulted.rows.len().min(MAX_TOLD_FAULTS.saturating_sub(self.faults.len())));
        for rows in told.chunks(1).chain(untold.chunk_by(|a, b| a.1 == b.1)) {
            let error = if let &[row] = rows {
                self.tell(pc, table, faulted, row)
            } else {
                self.context.instance.fault(rows[0].1, "", self.site(pc), &[])
            };
            self.faults.push(error);
            let rows: Vec<_> = rows.iter().map(|&(row, _)| row).collect();
            self.lose(
                Loss::Faulted(FaultId::new(self.faults.len() - 1)),
                table.gather(&rows),
                pending,
            )?;
        }
        let rest: Vec<_> = (0..table.len() as u32)
            .filter(|row| faulted.rows.binary_search_by_key(row, |&(row, _)| row).is_err())
            .collect();
        Ok((!rest.is_empty()).then(|| table.gather(&rest)))
    }

    fn tell(
        &self,
        pc: Pc,
        table: &Table<N>,
        faulted: &FaultyRows,
        (row, fault): (u32, Fault),
    ) -> Error {
        let (pool, row) = (&self.context.pool, row as usize);
        let word = |position: usize| faulted.args[position].get(row);
        let shown = |position: usize| {
            format!(
                "{:#}",
                pool.load(
                    if faulted.fractions[position] { &Shape::Fraction } else { &Shape::Int },
                    &mut [word(position)].into_iter()
                )
            )
        };
        let detail = match (fault, faulted.op) {
            (Fault::IndexOutOfBounds, Some(Op::Within)) => {
                format!(": the length is {} but the index is {}", word(1), word(0))
            }
            (Fault::IndexOutOfBounds, Some(Op::Item)) => format!(
                ": the length is {} but the index is {}",
                pool.list(word(0)).items.len(),
                word(1)
            ),
            (Fault::Probability, None) => faulted
                .fractions
                .iter()
                .position(|&fraction| fraction)
                .map(|position| format!(": it is {}", shown(position)))
                .unwrap_or_default(),
            (Fault::Overflow, Some(Op::Int(_))) => {
                format!(": the operands are {} and {}", word(0), word(1))
            }
            (Fault::Panicked, Some(Op::Call(function))) => format!(
                ": `{}({})`",
                self.context.instance.ir.tables.functions[function.index()],
                (0..faulted.args.len()).map(shown).collect::<Vec<_>>().join(", ")
            ),
            _ => String::new(),
        };
        self.context.instance.fault(fault, &detail, self.site(pc), &self.variables(pc, table, row))
    }

    /// What the statement mentions, then whatever else is live.
    fn variables(&self, pc: Pc, table: &Table<N>, row: usize) -> Vec<(String, Data)> {
        let (instance, instr) = (&self.context.instance, self.code.at(pc));
        let operands = instance.ir.graph.nodes[instr.node.index()].label.operands();
        let mut mentioned = instance.ir.tables.variables_in(operands.clone());
        mentioned.sort_unstable();
        let mut seen = rustc_hash::FxHashSet::default();
        let live = table.columns.iter().filter_map(|(slot, _)| self.code.slots[slot.index()].owner);
        let mut found = Vec::new();
        for variable in mentioned.into_iter().chain(live).filter(|variable| seen.insert(*variable))
        {
            let pcfg_ir::Variable { name, temporary: false } =
                &instance.ir.tables.variables[variable.index()]
            else {
                continue;
            };
            let Some(Binding { shape, home }) = &self.code.variables[variable.index()] else {
                continue;
            };
            let is_live = |slot: Slot| {
                table.find(slot).is_some()
                    || instr.reads().any(|slots| slots.indices().contains(&slot.index()))
            };
            let load =
                |shape, words: &mut dyn Iterator<Item = i64>| self.context.pool.load(shape, words);
            match (home, shape) {
                (Home::Known(words), _) => {
                    found.push((name.clone(), load(shape, &mut words.iter().copied())))
                }
                (Home::Slots(slots), _) if slots.iter().all(is_live) => found.push((
                    name.clone(),
                    load(shape, &mut slots.iter().map(|slot| table.value(slot, row))),
                )),
                (Home::Slots(slots), Shape::Array(element, _)) if element.size() == 1 => {
                    let elements =
                        slots.iter().enumerate().filter(|&(_, slot)| is_live(slot)).take(MAX_NAMED);
                    found.extend(elements.map(|(index, slot)| {
                        (
                            format!("{name}[{index}]"),
                            load(element, &mut [table.value(slot, row)].into_iter()),
                        )
                    }));
                }
                _ => {}
            }
        }
        found.extend(instance.captures_in(operands));
        found
    }
}
