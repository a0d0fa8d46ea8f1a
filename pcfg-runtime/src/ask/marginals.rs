//! The distribution of each element of an array.
//!
//! A small joint table is cheapest, and two passes over a product come next. Failing both, each
//! element is a question of its own, unless the joint table turns out cheaper than those together.

use super::{Measured, Moments, Query, optionally};
use crate::answer::{Budget, Number, Outcome, Posterior};
use crate::engine::{Engine, Subject};
use crate::error::{Error, ErrorKind};
use crate::number::Weight;

/// Work for a first try at the joint table.
const SMALL_JOINT_WORK: u64 = 3_000_000;

type Marginals<E, W> = Vec<Posterior<E, W>>;

impl<E: Outcome, W: Number, const N: usize> Query<'_, [E; N], W> {
    /// The distribution of each element. Elements that are numbers, `bool`s or tuples of them need
    /// no table of the whole array, which may be huge.
    ///
    /// ```
    /// use pcfg::{prob, ratio};
    ///
    /// let week = prob! {
    ///     let mut rain = [true; 7];
    ///     for day in 1..7 { rain[day] = flip(if rain[day - 1] { 0.7 } else { 0.3 }); }
    ///     rain
    /// };
    /// let days = week.exact().marginals()?;
    /// assert_eq!(days[2].probability(true), ratio(58, 100));
    /// # Ok::<(), pcfg::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`posterior`](Self::posterior).
    pub fn marginals(&self) -> Result<Vec<Posterior<E, W>>, Error> {
        self.answer(Subject::Table, Moments::IfCheap, |engine| self.each_element(engine))
    }
}

impl<E: Outcome, W: Number> Query<'_, Vec<E>, W> {
    /// The distribution of each element. Elements that are numbers, `bool`s or tuples of them need
    /// no table of the whole `Vec`, which may be huge.
    ///
    /// # Errors
    ///
    /// Those of [`posterior`](Self::posterior), and [`ErrorKind::InvalidArgument`] if the length is
    /// not the same on every run.
    pub fn marginals(&self) -> Result<Vec<Posterior<E, W>>, Error> {
        self.answer(Subject::Table, Moments::IfCheap, |engine| self.each_element(engine))
    }
}

impl<T: Outcome, W: Number> Query<'_, T, W> {
    fn each_element<E: Outcome>(&self, engine: &mut Engine) -> Result<Marginals<E, W>, Error>
    where
        T: AsRef<[E]>,
    {
        let Some(count) = engine.element_count()?.filter(|&count| count > 0) else {
            let joint = self.tabulate::<T>(engine).map_err(explain_joint_table)?;
            return project(&joint, engine);
        };
        let forced = engine.tuning().two_passes;
        if forced.is_none()
            && let Some(each) = self.by_joint_table(engine, SMALL_JOINT_WORK)?
        {
            return Ok(each);
        }
        if forced != Some(false) {
            let work = engine.meter().work_left() / 2;
            if let Some(each) = optionally(engine, work, |engine| self.by_passes(engine))?.flatten()
            {
                return Ok(each);
            }
        }
        let before = engine.meter().work();
        engine.focus_on(Some(0));
        let mut each = vec![self.tabulate(engine)?];
        let work = (engine.meter().work() - before).saturating_mul(count as u64 / 2);
        if forced.is_none()
            && work > SMALL_JOINT_WORK
            && let Some(each) = self.by_joint_table(engine, work)?
        {
            return Ok(each);
        }
        for position in 1..count {
            engine.focus_on(Some(position));
            each.push(self.tabulate(engine)?);
        }
        Ok(each)
    }

    /// A cut table says too little of its elements' means, so it is not used.
    fn by_joint_table<E: Outcome>(
        &self,
        engine: &mut Engine,
        work: u64,
    ) -> Result<Option<Marginals<E, W>>, Error>
    where
        T: AsRef<[E]>,
    {
        engine.focus_on(None);
        let work = work.min(engine.meter().work_left() / 2);
        let joint = optionally(engine, work, |engine| self.tabulate::<T>(engine))?;
        joint.filter(|joint| !joint.is_cut()).map(|joint| project(&joint, engine)).transpose()
    }

    fn by_passes<E: Outcome>(&self, engine: &mut Engine) -> Result<Option<Marginals<E, W>>, Error> {
        // This finds any fault, and the masses that the passes leave out.
        let whole = self.accepted(engine, Subject::Nothing, Moments::IfCheap)?.measure.totals;
        if !whole.unexplored.is_zero() {
            return Ok(None);
        }
        let Some(measures) = (self.element_driver)(engine, self.promise)? else { return Ok(None) };
        let mut each = Vec::with_capacity(measures.len());
        for (position, mut measure) in measures.into_iter().enumerate() {
            measure.totals.rejected = whole.rejected.clone();
            measure.totals.diverged = whole.diverged.clone();
            engine.focus_on(Some(position));
            each.push(self.posterior_of(engine, Measured::whole(measure))?);
        }
        Ok(Some(each))
    }
}

fn explain_joint_table(error: Error) -> Error {
    if error.kind() != ErrorKind::Limit {
        return error;
    }
    error.with_note(
        "the whole result was listed: marginals avoid that only for a fixed number of elements \
         that are numbers, `bool`s or tuples of them",
    )
}

fn project<T: Outcome + AsRef<[E]>, E: Outcome, W: Number>(
    joint: &Posterior<T, W>,
    engine: &mut Engine,
) -> Result<Marginals<E, W>, Error> {
    let lengths = joint.iter().map(|(value, _)| value.as_ref().len());
    let (least, most) = (lengths.clone().min().unwrap_or(0), lengths.max().unwrap_or(0));
    if least != most {
        return Err(Error::new(
            ErrorKind::InvalidArgument,
            format!(
                "the result has from {least} to {most} elements, and marginals need one length\n  \
                 help: pad it, or ask `posterior()` and `map(|all| all.get(position).cloned())`"
            ),
        ));
    }
    let mut each = Vec::with_capacity(least);
    for position in 0..least {
        engine.meter().pay(64 * joint.iter().len())?;
        each.push(joint.map(|value| value.as_ref()[position].clone()));
    }
    Ok(each)
}
