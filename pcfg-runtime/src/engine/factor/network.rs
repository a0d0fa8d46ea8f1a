//! Cuts code into pieces and tabulates each as a kernel over all combinations of its inputs.
//!
//! Each value that a piece writes is a new variable. Inside a region too large for one kernel, a
//! further variable says where control is, and a piece leaves the other runs as they are.

use std::ops::Range;

use pcfg_ir::SiteId;
use rustc_hash::FxHashMap;

use super::Unrolled;
use crate::engine::tally::{self, Counting};
use crate::engine::{Reason, Stop};

use crate::engine::code::{Code, Effect, Instr, Pc, Slot};
use crate::engine::flow::{Destination, Flow, Loss, Settings, touched};
use crate::engine::table::{Column, Numbers, Table, Weights, admit};
use crate::limits::Reservation;

/// A branch with more instructions or outside slots than this is taken apart.
const MAX_PIECE: usize = 40;
const MAX_INTERFACE: usize = 7;

/// In a kernel's table, a column's "slot" is the number of a variable.
pub type Variable = Slot;

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Known(i64),
    Variable(Variable),
}

pub struct Kernel<N: Numbers> {
    pub accepted: Option<Table<N>>,
    /// Over the inputs only.
    pub lost: Vec<(Loss, Table<N>)>,
    inputs: Vec<Variable>,
    pub outputs: Vec<Variable>,
    pub site: SiteId,
}

pub struct Network<N: Numbers> {
    pub kernels: Vec<Kernel<N>>,
    /// Each variable's possible values, and the slot that it is a value of.
    pub variables: Vec<(Vec<i64>, Slot)>,
    /// The slots that are live, and at the end the result's.
    store: FxHashMap<Slot, Value>,
    /// Control is at `positions[control]`.
    control: Value,
    positions: Vec<Pc>,
    memory: Reservation,
}

impl<N: Numbers> Network<N> {
    pub fn build(
        flow: &mut Flow<N>,
        unrolled: &Unrolled,
        settings: &Settings,
        max_rows: usize,
    ) -> Result<Self, Stop> {
        let code = &unrolled.code;
        let mut network = Self {
            kernels: Vec::new(),
            variables: vec![Default::default(); Slot::RESERVED],
            store: FxHashMap::default(),
            control: Value::Known(0),
            positions: vec![Pc(0)],
            memory: flow.context.meter.reservation(),
        };

        while let Some(start) =
            network.positions.iter().copied().min().filter(|&start| start < code.end())
        {
            let span = piece(
                code,
                start,
                network.positions.iter().copied().filter(|&other| other > start).min(),
            );
            network.add(
                flow,
                unrolled,
                &span,
                !matches!(settings.counting, Counting::Off),
                max_rows,
            )?;
        }

        network.store.retain(|slot, _| code.result.contains(slot));
        network.drop_barren();
        Ok(network)
    }

    pub fn domain(&self, value: Value) -> Vec<i64> {
        match value {
            Value::Known(word) => vec![word],
            Value::Variable(variable) => self.variables[variable.index()].0.clone(),
        }
    }

    pub fn wanted(&self) -> impl Iterator<Item = Variable> {
        self.store.values().filter_map(|value| {
            if let Value::Variable(variable) = value { Some(*variable) } else { None }
        })
    }

    /// A table over the wanted variables, as one over the result's slots.
    pub fn result(&self, table: &Table<N>) -> Table<N> {
        let mut result = Table::new(Vec::new(), table.weights.clone());
        for (&slot, &value) in &self.store {
            result.set(slot, column_of(table, value));
        }
        result
    }

    /// A kernel that loses nothing sums to 1, so it matters only if something reads it.
    fn drop_barren(&mut self) {
        let mut read = vec![false; self.variables.len()];
        self.wanted().for_each(|variable| read[variable.index()] = true);
        self.kernels.reverse();
        self.kernels.retain(|kernel| {
            let matters =
                !kernel.lost.is_empty() || kernel.outputs.iter().any(|output| read[output.index()]);
            kernel.inputs.iter().for_each(|input| read[input.index()] |= matters);
            matters
        });
        self.kernels.reverse();
    }

    fn add(
        &mut self,
        flow: &mut Flow<N>,
        unrolled: &Unrolled,
        span: &Range<Pc>,
        counting: bool,
        max_rows: usize,
    ) -> Result<(), Stop> {
        let instrs = unrolled.code.between(span);
        let (mut touched, mut written) = (
            touched(instrs),
            instrs
                .iter()
                .flat_map(Instr::writes)
                .flat_map(|slots| slots.iter())
                .collect::<Vec<_>>(),
        );
        if counting && instrs.iter().any(|instr| instr.solved_loop().is_some()) {
            touched.extend(tally::SLOTS);
            written.extend(tally::SLOTS);
        }
        for slots in [&mut touched, &mut written] {
            slots.sort_unstable();
            slots.dedup();
        }
        let elsewhere: Vec<_> = self
            .positions
            .iter()
            .filter(|&&other| other != span.start)
            .map(|other| unrolled.sliced.live_at.get(other))
            .collect();
        let needed_elsewhere = |slot: Slot| {
            elsewhere.iter().any(|live| live.is_none_or(|live| live.contains(slot.index())))
        };

        let given: Vec<_> =
            touched.iter().filter_map(|slot| Some((*slot, *self.store.get(slot)?))).collect();
        let values = given.iter().map(|&(_, value)| value).chain([self.control]);
        let mut inputs: Vec<_> = values
            .filter_map(
                |value| if let Value::Variable(variable) = value { Some(variable) } else { None },
            )
            .collect();
        inputs.sort_unstable();
        let combinations = self.combinations(&inputs, max_rows, flow)?;
        let control = column_of(&combinations, self.control);
        let here = Column::new(
            (0..combinations.len())
                .map(|row| (self.positions[control.get(row) as usize] == span.start).into())
                .collect(),
        );
        let (here, away) = here.partition(combinations.len());
        let stores = given
            .iter()
            .map(|&(slot, value)| (slot, column_of(&combinations, value).gather(&here)))
            .collect();

        // Each part's `ORIGIN` becomes its row of `combinations`.
        let (mut parts, mut lost, mut exits) = (Vec::new(), Vec::new(), Vec::new());
        for (place, mut table) in flow.kernel(span, stores, here.len())? {
            let rows: Vec<_> =
                (0..table.len()).map(|row| here[table.value(Slot::ORIGIN, row) as usize]).collect();
            // Once as a kernel, and once more as a factor to eliminate.
            self.memory.grow(2 * (table.bytes() + 8 * table.len() * inputs.len()));
            flow.context.meter.spend(600 + 8 * table.len() * (inputs.len() + table.width()))?;
            match place {
                Destination::Lost(loss) => {
                    lost.push((loss, Table::new(combinations.gather_columns(&rows), table.weights)))
                }
                Destination::At(exit) | Destination::Head(exit) => {
                    table.set(Slot::ORIGIN, Column::new(rows.into_iter().map(i64::from).collect()));
                    exits.push(exit);
                    parts.push(table);
                }
            }
        }
        let survives = |slot: Slot| {
            needed_elsewhere(slot) || parts.iter().any(|part| part.find(slot).is_some())
        };
        touched
            .iter()
            .filter(|&&slot| !survives(slot))
            .for_each(|slot| _ = self.store.remove(slot));
        written.retain(|&slot| survives(slot));
        let mut targets: Vec<_> =
            parts.iter().zip(&exits).map(|(part, &exit)| vec![exit; part.len()]).collect();
        if !away.is_empty() {
            let mut idle = combinations.gather(&away);
            idle.columns = given
                .iter()
                .filter(|(slot, _)| needed_elsewhere(*slot))
                .map(|&(slot, value)| (slot, column_of(&idle, value)))
                .collect();
            idle.set(Slot::ORIGIN, Column::new(away.iter().map(|&row| row.into()).collect()));
            parts.push(idle);
            targets.push(
                away.iter()
                    .map(|&row| self.positions[control.get(row as usize) as usize])
                    .collect(),
            );
        }
        let site = unrolled.code.site(span.start, flow.context.instance.ir);
        let mut kernel = Kernel { accepted: None, lost, inputs, outputs: Vec::new(), site };
        if parts.is_empty() {
            self.positions.clear();
        } else {
            let all = Table::concat(parts, &mut flow.context.meter)?;
            let rows: Vec<_> =
                (0..all.len()).map(|row| all.value(Slot::ORIGIN, row) as u32).collect();
            let mut accepted = Table::new(combinations.gather_columns(&rows), all.weights.clone());
            for slot in written {
                let value = self.output(slot, all.column(slot), &mut accepted, &mut kernel);
                self.store.insert(slot, value);
            }
            self.move_control(span.start, &exits, &targets.concat(), &mut accepted, &mut kernel);
            accepted.merged = false;
            accepted.merge(&mut flow.context.meter)?;
            kernel.accepted = Some(accepted);
        }
        self.kernels.push(kernel);
        Ok(())
    }

    /// A piece with one exit only changes what the control variable's values stand for.
    fn move_control(
        &mut self,
        start: Pc,
        exits: &[Pc],
        targets: &[Pc],
        table: &mut Table<N>,
        kernel: &mut Kernel<N>,
    ) {
        let mut distinct = targets.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        if distinct.len() > 1 && exits.iter().all(|&exit| exit == exits[0]) {
            let exit = exits.first().unwrap_or(&distinct[0]);
            self.positions
                .iter_mut()
                .filter(|position| **position == start)
                .for_each(|position| *position = *exit);
        } else {
            let column = Column::new(
                targets
                    .iter()
                    .map(|target| distinct.partition_point(|earlier| earlier < target) as i64)
                    .collect(),
            );
            (self.control, self.positions) =
                (self.output(Slot::ORIGIN, column, table, kernel), distinct);
        }
    }

    fn output(
        &mut self,
        slot: Slot,
        column: Column,
        table: &mut Table<N>,
        kernel: &mut Kernel<N>,
    ) -> Value {
        let mut domain: Vec<_> = (0..table.len()).map(|row| column.get(row)).collect();
        domain.sort_unstable();
        domain.dedup();
        if let [only] = domain[..] {
            return Value::Known(only);
        }
        let variable = Slot::new(self.variables.len());
        self.variables.push((domain, slot));
        table.set(variable, column);
        kernel.outputs.push(variable);
        Value::Variable(variable)
    }

    fn combinations(
        &self,
        inputs: &[Variable],
        max_rows: usize,
        flow: &mut Flow<N>,
    ) -> Result<Table<N>, Stop> {
        let domain = |input: &Variable| &self.variables[input.index()].0;
        let count = inputs
            .iter()
            .try_fold(1_usize, |count, input| count.checked_mul(domain(input).len()))
            .filter(|&count| count <= max_rows)
            .ok_or(Stop::Declined(Reason::TooWide))?;
        admit(&mut flow.context.meter, count, 2 * inputs.len(), 2)?;
        let mut period = 1;
        let columns = inputs.iter().map(|input| {
            let values = domain(input);
            let stride = period;
            period *= values.len();
            (
                *input,
                Column::new((0..count).map(|row| values[row / stride % values.len()]).collect()),
            )
        });
        Ok(Table::new(columns.collect(), N::Weights::repeated(N::one(), count)))
    }
}

fn column_of<N: Numbers>(table: &Table<N>, value: Value) -> Column {
    match value {
        Value::Known(word) => Column::Same(word),
        Value::Variable(variable) => table.column(variable),
    }
}

/// A whole loop, a small branch up to its postdominator, or else one instruction. `waiting` is
/// the next position at which other runs join in.
fn piece(code: &Code, start: Pc, waiting: Option<Pc>) -> Range<Pc> {
    let first = code.at(start);
    let mut end = first.heads.map_or(start.following(), |own| own.end);
    if (first.heads.is_some() || matches!(first.effect, Effect::Branch(_)))
        && let Some(Range { end: join, .. }) = code.region(start, MAX_PIECE)
        && waiting.is_none_or(|waiting| join <= waiting)
    {
        let instrs = code.between(&(start..join));
        let is_local = |slot: &Slot| {
            instrs.iter().any(|instr| instr.writes().any(|slots| slots.first == *slot))
                && instrs.iter().any(|instr| instr.dying.iter().any(|dying| dying.contains(slot)))
        };
        if touched(instrs).iter().filter(|slot| !is_local(slot)).count() <= MAX_INTERFACE {
            end = end.max(join);
        }
    }
    start..end
}
