//! What the engine finds out about a result.

mod read;

use pcfg_ir::SiteId;

pub(super) use read::read;

use crate::answer::{Summand, Totals};
use crate::error::Error;
use crate::instance::{Data, Wanted};
use crate::limits::{Exhausted, Meter};
use crate::number::Weight;

/// What is wanted of the result.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Nothing,
    /// Its moments up to this degree.
    Moments(usize),
    Value(&'a Wanted),
    Table,
}

pub struct Measure<N> {
    pub totals: Totals<N>,
    pub rejections: Vec<(SiteId, N)>,
    /// In ascending order. For [`Subject::Value`], only those that match.
    pub values: Vec<(Data, N)>,
    pub summands: Vec<Summand<N>>,
    /// For [`Subject::Value`]: not even an unexplored run can have it.
    pub ruled_out: bool,
    /// For [`Subject::Value`]: each of its parts lies between those of runs that were accepted.
    pub surrounded: bool,
}

impl<N> Measure<N> {
    pub fn map<M>(self, convert: impl Fn(&N) -> M) -> Measure<M> {
        Measure {
            totals: self.totals.map(&convert),
            rejections: self
                .rejections
                .into_iter()
                .map(|(site, weight)| (site, convert(&weight)))
                .collect(),
            values: self
                .values
                .into_iter()
                .map(|(value, weight)| (value, convert(&weight)))
                .collect(),
            summands: self.summands.into_iter().map(|summand| summand.map(&convert)).collect(),
            ruled_out: self.ruled_out,
            surrounded: self.surrounded,
        }
    }
}

impl<N: Weight> Measure<N> {
    /// The terms of a moment, from the table of values if they are numbers.
    pub fn listed_summands(&self, meter: &mut Meter) -> Result<Option<Vec<Summand<N>>>, Error> {
        let (mut summands, mut bytes) = (Vec::new(), self.bytes());
        for (value, weight) in &self.values {
            let Some(number) = value.number() else { return Ok(None) };
            let summand = Summand::plain(number, weight.clone());
            bytes += summand.bytes();
            meter.admit(0, bytes).map_err(while_listing)?;
            meter.spend(32 + weight.words()).map_err(while_listing)?;
            summands.push(summand);
        }
        Ok(Some(summands))
    }

    /// Roughly the memory that this holds.
    pub fn bytes(&self) -> usize {
        let weight = 8 * self.totals.evidence.words();
        self.values.len() * (size_of::<(Data, N)>() + weight)
            + self.summands.len() * (size_of::<Summand<N>>() + weight)
    }
}

fn while_listing(exhausted: Exhausted) -> Error {
    exhausted.error("\n  while listing the result's values")
}
