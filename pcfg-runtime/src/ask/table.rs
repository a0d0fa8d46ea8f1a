//! Makes a posterior of the engine's table.

use super::{Measured, Moments, Promise, Query, pay_for_masses};
use crate::answer::{Beyond, Budget, DIGITS_ERROR, Number, Outcome, Posterior, reduction_work};
use crate::engine::{Engine, Subject};
use crate::error::Error;
use crate::number::Weight;

impl<T, W: Number> Query<'_, T, W> {
    /// `U` is the type of the result, or of the element that the engine is focused on.
    pub(super) fn tabulate<U: Outcome>(
        &self,
        engine: &mut Engine,
    ) -> Result<Posterior<U, W>, Error> {
        let measured = self.accepted(engine, Subject::Table, Moments::IfCheap)?;
        self.posterior_of(engine, measured)
    }

    pub(super) fn posterior_of<U: Outcome>(
        &self,
        engine: &mut Engine,
        mut measured: Measured<W::Weight>,
    ) -> Result<Posterior<U, W>, Error> {
        let moments = if U::IS_NUMERIC && self.promise != Promise::Exact {
            self.table_moments(engine, &mut measured)?
        } else {
            [None, None]
        };
        let beyond = Beyond { extent: measured.extent, has_outliers: measured.has_outliers };
        let (values, totals) = (measured.measure.values, measured.measure.totals);
        pay_for_masses(engine, &totals)?;
        let mut rows = Vec::with_capacity(values.len());
        for (value, weight) in values {
            engine.meter().pay(reduction_work(weight.words()))?;
            let probability = W::share(&weight, &totals);
            rows.push((U::from_data(&value), weight, probability));
        }
        Ok(Posterior::new(rows.into_iter(), totals, beyond, moments))
    }

    /// The mean and the variance that go with a rounded table. Where counters give them apart from
    /// the rows, and the rows disagree, the table is marked as having outliers.
    fn table_moments(
        &self,
        engine: &mut Engine,
        table: &mut Measured<W::Weight>,
    ) -> Result<[Option<W>; 2], Error> {
        let listed = table.measure.listed_summands(engine.meter())?.unwrap_or_default();
        let [mean, variance] = [1, 2].map(|degree| self.asking(degree, Moments::IfCheap));
        if table.measure.totals.unlisted.is_zero() {
            let mean = mean.of(engine, table, &listed)?;
            return Ok([Some(mean), Some(variance.of(engine, table, &listed)?)]);
        }
        let apart = self.accepted(engine, Subject::Moments(2), Moments::IfCheap)?;
        let mean = mean.of(engine, &apart, &apart.measure.summands)?;
        let variance = variance.of(engine, &apart, &apart.measure.summands)?;
        if self.promise == Promise::Digits {
            let spread = variance.approximate().sqrt();
            for (degree, whole) in [(1, mean.approximate()), (2, variance.approximate())] {
                let totals = &table.measure.totals;
                let rows = W::moment(&listed, totals, &table.extent, degree, engine.meter())?;
                let scale = if whole == 0.0 { spread } else { whole.abs() };
                table.has_outliers |=
                    (rows.value.approximate() - whole).abs() > DIGITS_ERROR * scale;
            }
        }
        Ok([Some(mean), Some(variance)])
    }
}
