//! Multiplies two factors, as tensors where that is sound and cheaper, and otherwise as rows.
//!
//! Tensors need floats, no ranks of losses, weights that [`Tensor`] can hold, and room for all the
//! cells. The choice is made for each product, so a sum can pass from one form to the other.

use super::eliminate::{LOSS_RANK, multiply, scope};
use super::network::{Network, Variable};
use super::tensor::{Axis, Tensor, cell_count};
use crate::engine::table::{Numbers, Table, Weights, admit};
use crate::limits::{Exhausted, Meter};
use crate::number::{Float, Weight};

/// A row of a join costs about as much as this many cells.
const CELLS_PER_ROW: usize = 32;
/// What a join costs before its first row, in cells.
const CELLS_PER_JOIN: usize = 1024;
/// Longer sums are left to rows, which round less.
const MAX_RUN: usize = 4096;

pub enum Factor<'a, N: Numbers> {
    Rows(Table<N>),
    Dense(Tensor<'a>),
}

impl<N: Numbers> Factor<'_, N> {
    pub fn scope(&self) -> Vec<Variable> {
        match self {
            Self::Rows(table) => scope(table).collect(),
            Self::Dense(tensor) => tensor.axes.iter().map(|axis| axis.variable).collect(),
        }
    }

    /// How many combinations have weight.
    pub fn len(&self) -> usize {
        match self {
            Self::Rows(table) => table.len(),
            Self::Dense(tensor) => tensor.positive,
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Rows(table) => table.bytes(),
            Self::Dense(tensor) => tensor.bytes(),
        }
    }

    pub fn into_rows(self, meter: &mut Meter) -> Result<Table<N>, Exhausted> {
        match self {
            Self::Rows(table) => Ok(table),
            Self::Dense(tensor) => {
                admit(meter, tensor.positive, tensor.axes.len(), 2)?;
                meter.spend(tensor.bytes() / 8 + 4 * tensor.positive * tensor.axes.len())?;
                let (columns, weights) = tensor.rows();
                let weights = weights.into_iter().filter_map(N::from_float).collect();
                Ok(Table::new(columns, N::Weights::from_each(weights, meter)?))
            }
        }
    }

    fn has_ranks(&self) -> bool {
        matches!(self, Self::Rows(table) if table.find(LOSS_RANK).is_some())
    }
}

/// What is done with the variable whose turn it is. Each factor in its bucket holds it.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Keep,
    SumOut(Variable),
    /// No variable is left to sum out.
    Finish,
}

pub struct Contraction<'a, N: Numbers> {
    pub network: &'a Network<N>,
    /// For each variable, when it is summed out.
    pub turn: &'a [usize],
    pub max_rows: usize,
    pub tensors: Option<bool>,
}

impl<'a, N: Numbers> Contraction<'a, N> {
    /// `None` is zero.
    pub fn product(
        &self,
        mut left: Factor<'a, N>,
        mut right: Factor<'a, N>,
        step: Step,
        meter: &mut Meter,
    ) -> Result<Option<Factor<'a, N>>, Exhausted> {
        if let Some(tensor) = self.dense_product(&mut left, &mut right, step, meter)? {
            return Ok((tensor.positive > 0).then_some(Factor::Dense(tensor)));
        }
        let (left, right) = (left.into_rows(meter)?, right.into_rows(meter)?);
        let summed = if let Step::SumOut(variable) = step { Some(variable) } else { None };
        let Some(mut product) = multiply(left, right, summed, self.max_rows, meter)? else {
            return Ok(None);
        };
        if summed.is_some() {
            product.merge(meter)?;
        }
        Ok(Some(Factor::Rows(product)))
    }

    /// Sums out a variable that no other factor holds.
    pub fn sum(
        &self,
        factor: Factor<'a, N>,
        variable: Variable,
        meter: &mut Meter,
    ) -> Result<Factor<'a, N>, Exhausted> {
        if let Factor::Dense(tensor) = &factor
            && tensor.axes[0].values.len() <= MAX_RUN
        {
            let ones = Tensor::ones(tensor.axes[0]);
            if tensor.can_multiply(&ones) {
                meter.admit(0, tensor.bytes())?;
                meter.spend(200 + tensor.bytes() / 4)?;
                return Ok(Factor::Dense(tensor.multiply(&ones, &tensor.axes, true)));
            }
        }
        let mut table = factor.into_rows(meter)?;
        table.remove(&[variable]);
        table.merge(meter)?;
        Ok(Factor::Rows(table))
    }

    fn dense_product(
        &self,
        left: &mut Factor<'a, N>,
        right: &mut Factor<'a, N>,
        step: Step,
        meter: &mut Meter,
    ) -> Result<Option<Tensor<'a>>, Exhausted> {
        let allowed = self.tensors != Some(false) && N::from_float(Float::one()).is_some();
        if !allowed || step == Step::Finish || left.has_ranks() || right.has_ranks() {
            return Ok(None);
        }
        let (ours, theirs) = (self.axes(left.scope()), self.axes(right.scope()));
        let all = self.axes([left.scope(), right.scope()].concat());
        let sums = step != Step::Keep;
        let (steps, kept) = (cell_count(&all), cell_count(&all[usize::from(sums)..]));
        let sizes = [cell_count(&ours), cell_count(&theirs)];
        let held = kept.saturating_add(sizes[0]).saturating_add(sizes[1]);

        // As if the two factors had their zeros in unrelated places.
        let share = left.len() as f64 / sizes[0] as f64 * right.len() as f64 / sizes[1] as f64;
        let rows = steps as f64 * share + (left.len() + right.len()) as f64;
        let pays = steps as f64 <= rows * CELLS_PER_ROW as f64 + CELLS_PER_JOIN as f64;
        let fits = all[0].values.len() <= MAX_RUN
            && held <= self.max_rows.saturating_mul(CELLS_PER_ROW)
            && held <= meter.free_bytes() / 32;
        if !fits || !(pays || self.tensors == Some(true)) {
            return Ok(None);
        }
        meter.admit(0, 16 * held)?;
        make_dense(left, ours, meter)?;
        make_dense(right, theirs, meter)?;
        match (&*left, &*right) {
            (Factor::Dense(left), Factor::Dense(right)) if left.can_multiply(right) => {
                meter.spend(400 + steps / 2 + 3 * kept)?;
                Ok(Some(left.multiply(right, &all, sums)))
            }
            (Factor::Dense(_) | Factor::Rows(_), _) => Ok(None),
        }
    }

    fn axes(&self, mut variables: Vec<Variable>) -> Vec<Axis<'a>> {
        variables.sort_unstable_by_key(|&variable| (self.turn[variable.index()], variable));
        variables.dedup();
        let axis = |variable: Variable| Axis {
            variable,
            values: &self.network.variables[variable.index()].0,
        };
        variables.into_iter().map(axis).collect()
    }
}

/// Leaves a factor as it is if no tensor can hold it.
fn make_dense<'a, N: Numbers>(
    factor: &mut Factor<'a, N>,
    axes: Vec<Axis<'a>>,
    meter: &mut Meter,
) -> Result<(), Exhausted> {
    if let Factor::Rows(table) = factor {
        meter.spend(200 + cell_count(&axes) + table.len() * (8 + 2 * axes.len()))?;
        if let Some(tensor) = Tensor::of(table, axes) {
            *factor = Factor::Dense(tensor);
        }
    }
    Ok(())
}
