//! Keeps copies and packed indices, such as `row * size + value`, from becoming variables of a sum.
//!
//! Where assignments alone give a variable a different value for each combination of their inputs,
//! the variable only renames that combination. Later pieces are tabulated over the inputs instead,
//! and work the variable out. A conditional table is thus one factor over parents and child.
//!
//! The product is unchanged, since the assignments' kernel has weight 1 where the variable has that
//! value, and 0 elsewhere. The kernel stays, and is dropped as barren unless the result needs it.
//! No later table has more rows for this, since the variable had as many values as the combinations.

use super::piece::Piece;
use super::{Kernel, Network, Value, Variable, column_of};
use crate::engine::code::{Code, Effect, Instr, Op, Term};
use crate::engine::table::{Column, Numbers, Table};

/// Each input is a column in every table that reads the variable.
const MAX_INPUTS: usize = 6;

pub struct Definition {
    /// Sorted, and without definitions of their own.
    inputs: Vec<Variable>,
    /// For each combination of the inputs, of which the first changes fastest.
    values: Column,
}

impl<N: Numbers> Network<N> {
    /// The variables that decide a value.
    pub(super) fn sources(&self, value: Value) -> Vec<Variable> {
        let Some(variable) = value.variable() else { return Vec::new() };
        self.definitions.get(&variable).map_or_else(|| vec![variable], |own| own.inputs.clone())
    }

    /// A value in each row of all combinations of some variables, among which are its sources.
    pub(super) fn column_in(
        &self,
        value: Value,
        variables: &[Variable],
        combinations: &Table<N>,
    ) -> Column {
        let Some(definition) = value.variable().and_then(|own| self.definitions.get(&own)) else {
            return column_of(combinations, value);
        };
        if definition.inputs == variables {
            return definition.values.clone();
        }
        let (mut rows, mut stride) = (vec![0], 1);
        for variable in variables {
            let size = self.variables[variable.index()].0.len() as u32;
            let step = if definition.inputs.contains(variable) { stride } else { 0 };
            let block = rows.len();
            for digit in 1..size {
                rows.extend_from_within(..block);
                rows[digit as usize * block..].iter_mut().for_each(|row| *row += digit * step);
            }
            stride = stride.max(step * size);
        }
        definition.values.gather(&rows)
    }

    /// Notes the outputs that rename the inputs. `origins` has each accepted row's combination.
    pub(super) fn define(&mut self, kernel: &Kernel<N>, origins: &[u32], accepted: &Table<N>) {
        let in_order = origins.iter().copied().eq(0..origins.len() as u32);
        if !in_order || !kernel.lost.is_empty() || kernel.inputs.len() > MAX_INPUTS {
            return;
        }
        for &output in &kernel.outputs {
            if self.variables[output.index()].0.len() == origins.len() {
                let (inputs, values) = (kernel.inputs.clone(), accepted.column(output));
                self.definitions.insert(output, Definition { inputs, values });
            }
        }
    }

    /// Whether all runs are at the piece, and it only assigns.
    pub(super) fn only_assigns(&self, piece: &Piece, code: &Code) -> bool {
        let assigns = |instr: &Instr| matches!(instr.effect, Effect::None) && instr.heads.is_none();
        self.positions.len() == 1 && code.between(&piece.span).iter().all(assigns)
    }

    /// Moves past a piece that only assigns, if all that it assigns are constants and copies.
    pub(super) fn copy(&mut self, piece: &Piece, code: &Code) -> bool {
        let [instr] = code.between(&piece.span) else { return false };
        let value_of = |term: Term| {
            let node = &instr.formula[term.index()];
            if let Op::Load(slot) = node.op {
                return Some(self.store.get(&slot).copied().unwrap_or(Value::Known(0)));
            }
            node.known().map(Value::Known)
        };
        let terms = (0..instr.formula.len()).map(Term::new);
        let Some(values) = terms.map(value_of).collect::<Option<Vec<_>>>() else { return false };
        for &(slot, term) in &instr.sets {
            let value = values[term.index()];
            self.store.insert(slot, value);
            if let Value::Variable(variable) = value {
                // Messages then use the name that the value has now.
                let name = &mut self.variables[variable.index()].1;
                if instr.dying[0].contains(name) {
                    *name = slot;
                }
            }
        }
        for slot in &instr.dying[0] {
            self.store.remove(slot);
        }
        self.positions[0] = instr.next;
        true
    }
}
