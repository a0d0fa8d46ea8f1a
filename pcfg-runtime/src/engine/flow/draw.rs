//! Draws on tables: the paper's `rassign`, with ψ built once for each distinct argument.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Flow;
use super::law::{Outcomes, Psi};
use super::pending::{Loss, Pending};
use crate::engine::code::{Law, Pc, Slot};
use crate::engine::table::{Buckets, Column, Groups, Numbers, Table, Weights, admit};
use crate::engine::tally;
use crate::engine::{FaultyRows, Stop};
use crate::limits::{Meter, Reservation};

type Key = (Law, SmallVec<[i64; 6]>);

/// Distributions and scores by their arguments. When they fill a cache, all are forgotten.
pub struct Remembered<N: Numbers> {
    outcomes: FxHashMap<Key, Rc<Outcomes<N>>>,
    scores: FxHashMap<Key, [N; 2]>,
    memory: Reservation,
}

impl<N: Numbers> Remembered<N> {
    pub fn new(meter: &Meter) -> Self {
        Self {
            outcomes: FxHashMap::default(),
            scores: FxHashMap::default(),
            memory: meter.reservation(),
        }
    }
}

/// Something for each distinct argument of a draw, and which one each row has.
pub struct ByArgument<T> {
    each: SmallVec<[T; 2]>,
    groups: Option<Groups>,
}

impl<T> ByArgument<T> {
    fn keys(&self) -> Option<&[u32]> {
        self.groups.as_ref().map(|groups| &groups.of_row[..])
    }
}

impl<N: Numbers> Flow<'_, '_, N> {
    fn by_argument<T>(
        &mut self,
        law: Law,
        args: &[Column],
        rows: usize,
        mut build: impl FnMut(&mut Self, Key) -> Result<T, Stop>,
    ) -> Result<ByArgument<T>, Stop> {
        if self.remembered.memory.bytes() > self.context.meter.cache_bytes() {
            self.remembered = Remembered::new(&self.context.meter);
        }
        let varies = args.iter().any(Column::varies);
        let groups =
            if varies { Some(Groups::of(args, rows, &mut self.context.meter)?) } else { None };
        let mut each = SmallVec::new();
        for &first in groups.as_ref().map_or(&[0][..], |groups| &groups.firsts) {
            self.context.meter.spend(40 + args.len())?;
            match build(self, (law, args.iter().map(|arg| arg.get(first as usize)).collect())) {
                Ok(built) => each.push(built),

                Err(Stop::Fault(fault)) => {
                    let affected = (0..rows as u32).filter(|&row| {
                        groups
                            .as_ref()
                            .is_none_or(|groups| groups.of_row[row as usize] as usize == each.len())
                    });
                    let fractions = (0..args.len()).map(|position| {
                        matches!(
                            (law, position),
                            (Law::Flip | Law::Geometric | Law::Poisson, 0)
                                | (Law::Binomial, 1)
                                | (Law::Weights { fractions: true }, _)
                        )
                    });
                    return Err(Stop::from(FaultyRows {
                        rows: affected.map(|row| (row, fault)).collect(),
                        op: None,
                        args: args.to_vec(),
                        fractions: fractions.collect(),
                    }));
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(ByArgument { each, groups })
    }

    pub(super) fn outcomes(
        &mut self,
        law: Law,
        args: &[Column],
        rows: usize,
    ) -> Result<ByArgument<Rc<Outcomes<N>>>, Stop> {
        let mut listed = 0;
        self.by_argument(law, args, rows, |this, key| {
            let outcomes = match this.remembered.outcomes.get(&key) {
                Some(known) => known.clone(),
                None => {
                    let outcomes = Rc::new(
                        Psi::new(law, &key.1, &this.context.pool, &mut this.context.meter)?
                            .outcomes::<N>(this.settings.depth, &mut this.context.meter)?,
                    );
                    let words =
                        40 + key.1.len() + outcomes.values.len() * (1 + outcomes.weights.words());
                    this.remembered.memory.grow(8 * words);
                    this.context.meter.spend(500 + 64 * key.1.len())?;
                    this.remembered.outcomes.insert(key, outcomes.clone());
                    outcomes
                }
            };
            listed += outcomes.values.len();
            this.context
                .meter
                .admit(listed, listed.saturating_mul(16 * (1 + outcomes.weights.words())))?;
            Ok(outcomes)
        })
    }

    pub(super) fn scores(
        &mut self,
        law: Law,
        args: &[Column],
        rows: usize,
    ) -> Result<ByArgument<[N; 2]>, Stop> {
        self.by_argument(law, args, rows, |this, key| {
            if let Some(known) = this.remembered.scores.get(&key) {
                return Ok(known.clone());
            }
            let (value, own) = (key.1[key.1.len() - 1], &key.1[..key.1.len() - 1]);
            let score: [N; 2] = Psi::new(law, own, &this.context.pool, &mut this.context.meter)?
                .score(value, this.settings.depth, &mut this.context.meter)?;
            this.remembered.memory.grow(8 * (40 + key.1.len() + 4 * score[0].words()));
            this.context.meter.spend(500 + 64 * key.1.len())?;
            this.context.meter.admit(0, 0)?;
            this.remembered.scores.insert(key, score.clone());
            Ok(score)
        })
    }

    /// `slot` is `None` if the value is never read.
    pub(super) fn draw(
        &mut self,
        table: Table<N>,
        slot: Option<Slot>,
        outcomes: &ByArgument<Rc<Outcomes<N>>>,
        pending: &mut Pending<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let (each, keys, Some(slot)) = (&outcomes.each, outcomes.keys(), slot) else {
            return Ok(Some(table));
        };
        if each.iter().any(|outcomes| outcomes.rest.is_some()) {
            let rests = each.iter().map(|outcomes| outcomes.rest.clone().unwrap_or_else(N::zero));
            if let Some(cut) = self.scale(tally::labels_of(&table), keys, rests)? {
                self.lose(Loss::Unexplored, cut, pending)?;
            }
        }
        let values = Column::new(match &each[..] {
            [only] => only.values[..].into(),
            _ => each.iter().flat_map(|outcomes| &outcomes.values).copied().collect(),
        });
        let weights = N::Weights::concat(
            &each.iter().map(|outcomes| &outcomes.weights).collect::<SmallVec<[_; 4]>>(),
            &mut self.context.meter,
        )?;
        let (drawn, meter) = (Table::new(vec![(slot, values)], weights), &mut self.context.meter);
        let sizes = each.iter().map(|outcomes| outcomes.values.len());
        Ok(match keys {
            None if drawn.len() == 0 => None,
            None => Some(table.cross(&drawn, meter)?),
            Some(keys) => table.join(keys, &drawn, &Buckets::consecutive(sizes), meter)?,
        })
    }

    pub(super) fn score(
        &mut self,
        table: Table<N>,
        pc: Pc,
        scores: &ByArgument<[N; 2]>,
        pending: &mut Pending<N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let side = |side: usize| scores.each.iter().map(move |score| score[side].clone());
        let mut stripped = tally::labels_of(&table);
        let mut keys = scores.keys();
        let in_order: Vec<_> = (0..scores.each.len() as u32).collect();
        // Rows that differ only in their argument are added up before they are multiplied.
        if let Some(groups) = scores.groups.as_ref().filter(|_| stripped.varying() == 0) {
            stripped.weights = stripped.weights.sum_groups(groups, &mut self.context.meter)?;
            keys = Some(&in_order[..]);
        }
        if let Some(rejected) = self.scale(stripped, keys, side(1))? {
            self.lose(Loss::Rejected(self.site(pc)), rejected, pending)?;
        }
        self.scale(table, scores.keys(), side(0))
    }

    /// Multiplies each row by the factor that its key names, and drops it if that is zero.
    fn scale(
        &mut self,
        mut table: Table<N>,
        keys: Option<&[u32]>,
        factors: impl Iterator<Item = N>,
    ) -> Result<Option<Table<N>>, Stop> {
        let (mut factors, meter) = (factors.collect::<Vec<_>>(), &mut self.context.meter);
        let kept: SmallVec<[bool; 8]> = factors.iter().map(|factor| !factor.is_zero()).collect();
        factors.retain(|factor| !factor.is_zero());
        if factors.is_empty() {
            return Ok(None);
        }
        let factors = Table::new(Vec::new(), N::Weights::from_each(factors, meter)?);
        Ok(match keys {
            None => Some(table.cross(&factors, meter)?),
            Some(keys) if factors.len() == kept.len() => {
                admit(meter, table.len(), 0, table.weights.words() + factors.width())?;
                let rows: Vec<_> = (0..table.len() as u32).collect();
                table.weights = table.weights.product(&rows, &factors.weights, keys, meter)?;
                Some(table)
            }
            Some(keys) => {
                let buckets = Buckets::consecutive(kept.iter().map(|&kept| kept.into()));
                table.join(keys, &factors, &buckets, meter)?
            }
        })
    }
}
