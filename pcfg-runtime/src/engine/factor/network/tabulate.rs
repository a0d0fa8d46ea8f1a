//! Runs one piece on every combination of its inputs, and adds the result as a kernel.

use super::piece::Piece;
use super::{Kernel, Network, Value, Variable, column_of};
use crate::engine::code::{Pc, Slot};
use crate::engine::factor::Unrolled;
use crate::engine::flow::{Destination, Flow, Loss};
use crate::engine::table::{Column, Numbers, Table, Weights, admit};
use crate::engine::{Reason, Stop};
use crate::limits::{Meter, Reservation};

/// What a piece starts from.
struct Inputs<N: Numbers> {
    /// The live slots that it touches.
    given: Vec<(Slot, Column)>,
    variables: Vec<Variable>,
    /// A row for each combination of the variables' values.
    combinations: Table<N>,
    /// The rows in which control is at the piece, and the others.
    here: Vec<u32>,
    away: Vec<u32>,
}

/// The runs after a piece.
struct Runs<N: Numbers> {
    /// Stores that go on. The `ORIGIN` of each is its row of the combinations.
    parts: Vec<Table<N>>,
    /// For each row of the parts, where control is.
    targets: Vec<Pc>,
    /// Where the piece itself was left.
    exits: Vec<Pc>,
    lost: Vec<(Loss, Table<N>)>,
    memory: Reservation,
}

impl<N: Numbers> Network<N> {
    pub(super) fn add(
        &mut self,
        piece: &Piece,
        flow: &mut Flow<N>,
        unrolled: &Unrolled,
        max_rows: usize,
    ) -> Result<(), Stop> {
        let may_rename =
            flow.context.tuning.renaming != Some(false) && self.only_assigns(piece, &unrolled.code);
        if may_rename && self.copy(piece, &unrolled.code) {
            return Ok(flow.context.meter.spend(100 + 40 * piece.touched.len())?);
        }
        let inputs = self.inputs(piece, max_rows, flow)?;
        let mut runs = run(piece, &inputs, flow)?;

        let elsewhere = self.needed_elsewhere(piece, unrolled);
        let survives = |slot: &Slot| {
            elsewhere.binary_search(slot).is_ok()
                || runs.parts.iter().any(|part| part.find(*slot).is_some())
        };
        for slot in piece.touched.iter().filter(|slot| !survives(slot)) {
            self.store.remove(slot);
        }
        let written: Vec<_> = piece.written.iter().copied().filter(survives).collect();
        self.add_idle(&mut runs, &inputs, &elsewhere);

        let mut kernel = Kernel {
            accepted: None,
            lost: std::mem::take(&mut runs.lost),
            inputs: inputs.variables,
            outputs: Vec::new(),
            site: unrolled.code.site(piece.span.start, flow.context.instance.ir),
        };
        if runs.parts.is_empty() {
            self.positions.clear();
        } else {
            let meter = &mut flow.context.meter;
            let (mut accepted, origins) =
                self.accept(runs, &inputs.combinations, &written, piece, &mut kernel, meter)?;
            if may_rename && origins.len() == inputs.combinations.len() {
                self.define(&kernel, &origins, &accepted);
            }
            accepted.merge(meter)?;
            kernel.accepted = Some(accepted);
        }
        // Once as a kernel, and once more as a factor to eliminate.
        self.memory.grow(2 * kernel.bytes());
        self.kernels.push(kernel);
        Ok(flow.context.meter.admit(0, 0)?)
    }

    fn inputs(
        &self,
        piece: &Piece,
        max_rows: usize,
        flow: &mut Flow<N>,
    ) -> Result<Inputs<N>, Stop> {
        let with_value = |slot: &Slot| Some((*slot, *self.store.get(slot)?));
        let given: Vec<_> = piece.touched.iter().filter_map(with_value).collect();
        let values = given.iter().map(|&(_, value)| value).chain([self.control]);
        let mut variables: Vec<_> = values.flat_map(|value| self.sources(value)).collect();
        variables.sort_unstable();
        variables.dedup();
        let combinations = self.combinations(&variables, max_rows, flow)?;
        let column = |(slot, value)| (slot, self.column_in(value, &variables, &combinations));
        let given = given.into_iter().map(column).collect();

        let control = column_of(&combinations, self.control);
        let is_here = |row| self.positions[control.get(row) as usize] == piece.span.start;
        let flags = Column::new((0..combinations.len()).map(|row| is_here(row).into()).collect());
        let (here, away) = flags.partition(combinations.len());
        Ok(Inputs { given, variables, combinations, here, away })
    }

    /// The touched slots that runs at other positions may still read, in order.
    fn needed_elsewhere(&self, piece: &Piece, unrolled: &Unrolled) -> Vec<Slot> {
        let others = self.positions.iter().filter(|&&other| other != piece.span.start);
        let live: Vec<_> = others.map(|other| unrolled.sliced.live_at.get(other)).collect();
        let needed = |slot: &Slot| {
            live.iter().any(|live| live.is_none_or(|live| live.contains(slot.index())))
        };
        piece.touched.iter().copied().filter(needed).collect()
    }

    /// Runs that are at other positions pass through unchanged.
    fn add_idle(&self, runs: &mut Runs<N>, inputs: &Inputs<N>, needed: &[Slot]) {
        if inputs.away.is_empty() {
            return;
        }
        let mut idle = inputs.combinations.gather(&inputs.away);
        let control = column_of(&idle, self.control);
        runs.targets.extend((0..idle.len()).map(|row| self.positions[control.get(row) as usize]));
        let kept = inputs.given.iter().filter(|(slot, _)| needed.binary_search(slot).is_ok());
        idle.columns = kept.map(|(slot, column)| (*slot, column.gather(&inputs.away))).collect();
        idle.set(Slot::ORIGIN, Column::new(inputs.away.iter().map(|&row| row.into()).collect()));
        runs.parts.push(idle);
    }

    /// Moves the network past the piece. Gives the table from inputs to outputs, and each of its
    /// rows' combination.
    fn accept(
        &mut self,
        mut runs: Runs<N>,
        combinations: &Table<N>,
        written: &[Slot],
        piece: &Piece,
        kernel: &mut Kernel<N>,
        meter: &mut Meter,
    ) -> Result<(Table<N>, Vec<u32>), Stop> {
        let all = Table::concat(runs.parts, meter)?;
        let rows: Vec<_> = (0..all.len()).map(|row| all.value(Slot::ORIGIN, row) as u32).collect();
        let mut accepted = Table::new(combinations.gather_columns(&rows), all.weights.clone());
        for &slot in written {
            let value = self.output(slot, all.column(slot), &mut accepted, kernel);
            self.store.insert(slot, value);
        }
        self.move_control(piece.span.start, &runs.exits, &runs.targets, &mut accepted, kernel);
        runs.memory.grow(accepted.bytes());
        // Rows of one origin can differ only in what the piece wrote.
        accepted.merged = all.merged;
        Ok((accepted, rows))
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
            self.control = self.output(Slot::ORIGIN, column, table, kernel);
            self.positions = distinct;
        }
    }

    fn output(
        &mut self,
        slot: Slot,
        column: Column,
        table: &mut Table<N>,
        kernel: &mut Kernel<N>,
    ) -> Value {
        let domain = distinct_values(&column, table.len());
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
        let mut columns = Vec::new();
        let mut stride = 1;
        for input in inputs {
            let values = domain(input);
            let once = Column::new(values[..].into()).stretched(stride);
            columns.push((*input, once.tiled(count / stride / values.len())));
            stride *= values.len();
        }
        Ok(Table::new(columns, N::Weights::repeated(N::one(), count)))
    }
}

/// In ascending order.
fn distinct_values(column: &Column, rows: usize) -> Vec<i64> {
    let (lo, hi) = column.bounds();
    if hi.abs_diff(lo) < rows as u64 {
        let mut occurs = vec![false; (hi - lo) as usize + 1];
        (0..rows).for_each(|row| occurs[(column.get(row) - lo) as usize] = true);
        return (lo..=hi).filter(|value| occurs[(value - lo) as usize]).collect();
    }
    let mut values: Vec<_> = (0..rows).map(|row| column.get(row)).collect();
    values.sort_unstable();
    values.dedup();
    values
}

/// Runs the piece on the combinations in which control is at it.
fn run<N: Numbers>(piece: &Piece, inputs: &Inputs<N>, flow: &mut Flow<N>) -> Result<Runs<N>, Stop> {
    let Inputs { given, variables, combinations, here, .. } = inputs;
    let stores = given.iter().map(|(slot, column)| (*slot, column.gather(here))).collect();
    let mut runs = Runs {
        parts: Vec::new(),
        targets: Vec::new(),
        exits: Vec::new(),
        lost: Vec::new(),
        memory: flow.context.meter.reservation(),
    };
    for (destination, mut table) in flow.kernel(&piece.span, stores, here.len())? {
        let origin = |row| here[table.value(Slot::ORIGIN, row) as usize];
        let rows: Vec<_> = (0..table.len()).map(origin).collect();
        runs.memory.grow(table.bytes());
        flow.context.meter.spend(600 + 8 * table.len() * (variables.len() + table.width()))?;
        match destination {
            Destination::Lost(loss) => {
                let over_inputs = Table::new(combinations.gather_columns(&rows), table.weights);
                runs.lost.push((loss, over_inputs));
            }
            Destination::At(exit) | Destination::Head(exit) => {
                if here.len() < combinations.len() {
                    table.set(Slot::ORIGIN, Column::new(rows.into_iter().map(i64::from).collect()));
                }
                runs.exits.push(exit);
                runs.targets.extend(std::iter::repeat_n(exit, table.len()));
                runs.parts.push(table);
            }
        }
    }
    Ok(runs)
}
