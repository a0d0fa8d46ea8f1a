//! Faults and limits, told in the user's terms.
//!
//! This only reads what the engine left behind, so a message costs nothing until it is needed.

use pcfg_ir::{Action, Draw, Label, SiteId, VarId, Variable};
use rustc_hash::FxHashSet;

use super::growth::Growth;
use crate::engine::code::{Binding, Code, Effect, Home, Op, Pc, Slot};
use crate::engine::table::{Numbers, Table};
use crate::engine::{Context, FaultyRows, Stop};
use crate::error::{Error, Fault};
use crate::instance::{Data, Shape};
use crate::limits::Exhausted;

/// The most elements of one array that are named.
const MAX_NAMED: usize = 8;

pub struct Messages<'a, 'm> {
    code: &'a Code,
    context: &'a Context<'m>,
}

impl<'a, 'm> Messages<'a, 'm> {
    pub fn new(code: &'a Code, context: &'a Context<'m>) -> Self {
        Self { code, context }
    }

    /// Puts a stop at `pc`, unless it has a position already.
    pub fn locate(&self, stop: Stop, pc: Pc, growth: &Growth) -> Stop {
        match stop {
            Stop::Exhausted(exhausted, None) => self.limit(exhausted, pc, growth),
            Stop::Fault(fault) => self.fault(pc, fault).into(),
            Stop::Faults(faulty) => self.fault(pc, faulty.rows[0].1).into(),
            Stop::Failed(_) | Stop::Exhausted(_, Some(_)) | Stop::Tied(..) | Stop::Declined(_) => {
                stop
            }
        }
    }

    /// Blames the draw at `pc`, and the innermost loop around it.
    pub fn limit(&self, exhausted: Exhausted, pc: Pc, growth: &Growth) -> Stop {
        let instance = &self.context.instance;
        let head = self.loop_around(pc);
        let draws = matches!(self.code.at(pc).effect, Effect::Draw { .. } | Effect::Score(_));
        let mut lines = String::new();
        if head.is_none() || draws {
            lines += &format!("\n  at {}", instance.locate(self.site(pc)));
        }
        if let Some(head) = head {
            lines += &format!("\n  in the loop at {}", instance.locate(self.site(head)));
        }
        let grown = growth.names(self.code, instance);
        if !grown.is_empty() {
            lines += &format!("\n  the variables that grew: {grown}");
        }
        Stop::Exhausted(exhausted, Some(lines.into()))
    }

    /// A fault without any values.
    pub fn fault(&self, pc: Pc, fault: Fault) -> Error {
        self.context.instance.fault(fault, "", self.site(pc), &[])
    }

    /// A fault with the operands and variables of one row.
    pub fn fault_in_row<N: Numbers>(
        &self,
        pc: Pc,
        table: &Table<N>,
        faulty: &FaultyRows,
        (row, fault): (u32, Fault),
    ) -> Error {
        let detail = self.detail(fault, faulty, row as usize);
        let variables = self.variables(pc, table, row as usize);
        self.context.instance.fault(fault, &detail, self.site(pc), &variables)
    }

    fn site(&self, pc: Pc) -> SiteId {
        self.code.site(pc, self.context.instance.ir)
    }

    fn label(&self, pc: Pc) -> &Label {
        &self.context.instance.ir.graph.nodes[self.code.at(pc).node.index()].label
    }

    fn loop_around(&self, pc: Pc) -> Option<Pc> {
        (0..=pc.0).rev().map(Pc).find(|&head| {
            // `geometric` is a loop in the code, but none that the user wrote.
            let is_draw =
                matches!(self.label(head), Label::Do(Action::Draw(_, Draw::Geometric(_)), _));
            self.code.at(head).heads.is_some_and(|own| pc < own.end) && !is_draw
        })
    }

    fn detail(&self, fault: Fault, faulty: &FaultyRows, row: usize) -> String {
        let pool = &self.context.pool;
        let word = |position: usize| faulty.args[position].get(row);
        let shown = |position: usize| {
            let shape = if faulty.fractions[position] { Shape::Fraction } else { Shape::Int };
            format!("{:#}", pool.load(&shape, &mut [word(position)].into_iter()))
        };
        match (fault, faulty.op) {
            (Fault::IndexOutOfBounds, Some(Op::Within)) => {
                format!(": the length is {} but the index is {}", word(1), word(0))
            }
            (Fault::IndexOutOfBounds, Some(Op::Item)) => {
                let length = pool.list(word(0)).len();
                format!(": the length is {length} but the index is {}", word(1))
            }
            (Fault::Probability, None) => match faulty.fractions.iter().position(|&is| is) {
                Some(position) => format!(": it is {}", shown(position)),
                None => String::new(),
            },
            (Fault::Overflow, Some(Op::Int(_))) => {
                format!(": the operands are {} and {}", word(0), word(1))
            }
            (Fault::Overflow, Some(Op::Fit(integer))) if integer.bits >= 8 => {
                format!(": {} does not fit in `{}`", word(0), integer.name())
            }
            (Fault::Panicked, Some(Op::Call(function))) => {
                let name = &self.context.instance.ir.tables.functions[function.index()];
                let args: Vec<_> = (0..faulty.args.len()).map(shown).collect();
                format!(": `{name}({})`", args.join(", "))
            }
            _ => String::new(),
        }
    }

    /// What the statement mentions, then whatever else is live.
    fn variables<N: Numbers>(&self, pc: Pc, table: &Table<N>, row: usize) -> Vec<(String, Data)> {
        let instance = &self.context.instance;
        let operands = self.label(pc).operands();
        let mut mentioned = instance.ir.tables.variables_in(operands.clone());
        mentioned.sort_unstable();
        let live = table.columns.iter().filter_map(|(slot, _)| self.code.slots[slot.index()].owner);
        let mut seen = FxHashSet::default();
        let mut found = Vec::new();
        for variable in mentioned.into_iter().chain(live) {
            if seen.insert(variable) {
                found.extend(self.values_of(variable, pc, table, row));
            }
        }
        found.extend(instance.captures_in(operands));
        found
    }

    /// The whole variable if all of it is live, or else the live elements of an array.
    fn values_of<N: Numbers>(
        &self,
        variable: VarId,
        pc: Pc,
        table: &Table<N>,
        row: usize,
    ) -> Vec<(String, Data)> {
        let Variable { name, temporary: false } =
            &self.context.instance.ir.tables.variables[variable.index()]
        else {
            return Vec::new();
        };
        let Some(Binding { shape, home }) = &self.code.variables[variable.index()] else {
            return Vec::new();
        };
        if self.context.instance.hides(variable) {
            return Vec::new();
        }
        let pool = &self.context.pool;
        let is_live = |slot: Slot| {
            table.find(slot).is_some()
                || self.code.at(pc).reads().any(|slots| slots.indices().contains(&slot.index()))
        };
        match (home, shape) {
            (Home::Known(words), _) => {
                vec![(name.clone(), pool.load(shape, &mut words.iter().copied()))]
            }
            (Home::Slots(slots), _) if slots.iter().all(is_live) => {
                let mut words = slots.iter().map(|slot| table.value(slot, row));
                vec![(name.clone(), pool.load(shape, &mut words))]
            }
            (Home::Slots(slots), Shape::Array(element, _)) if element.size() == 1 => {
                let named = |(index, slot)| {
                    let value = pool.load(element, &mut [table.value(slot, row)].into_iter());
                    (format!("{name}[{index}]"), value)
                };
                let live = slots.iter().enumerate().filter(|&(_, slot)| is_live(slot));
                live.take(MAX_NAMED).map(named).collect()
            }
            _ => Vec::new(),
        }
    }
}
