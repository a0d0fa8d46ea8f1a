//! The paper's ψ, built once for each distinct argument of a draw.
//!
//! A law depends only on its arguments and on the depth, which one cache never changes. So what is
//! remembered is what would be built again, and all of it can be forgotten when the cache is full.

use std::rc::Rc;

use pcfg_ir::PieceId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::law::{Outcomes, Psi, Score};
use crate::engine::code::Law;
use crate::engine::drawing::{Caller, law_of_piece};
use crate::engine::table::{Column, Groups, Numbers, Weights};
use crate::engine::{Context, FaultyRows, Stop};
use crate::error::Fault;
use crate::limits::{Meter, Reservation};

/// An entry's share of its map, with the allocations that it heads.
const ENTRY_BYTES: usize = 320;

#[derive(PartialEq, Eq, Hash)]
struct Key {
    law: Law,
    /// For a score, the observed value comes last.
    args: SmallVec<[i64; 6]>,
}

impl Key {
    fn bytes(&self) -> usize {
        ENTRY_BYTES + size_of_val(&self.args[..])
    }

    fn work_to_insert(&self) -> usize {
        500 + 64 * self.args.len()
    }
}

/// Something for each distinct argument of a draw, and which one each row has.
pub struct ByArgument<T> {
    pub each: SmallVec<[T; 2]>,
    /// `None` if all rows have the same.
    pub groups: Option<Groups>,
}

impl<T> ByArgument<T> {
    pub fn keys(&self) -> Option<&[u32]> {
        self.groups.as_ref().map(|groups| &groups.of_row[..])
    }
}

pub struct LawCache<N: Numbers> {
    depth: Option<f64>,
    outcomes: FxHashMap<Key, Rc<Outcomes<N>>>,
    scores: FxHashMap<Key, Score<N>>,
    memory: Reservation,
}

impl<N: Numbers> LawCache<N> {
    pub fn new(depth: Option<f64>, meter: &Meter) -> Self {
        Self {
            depth,
            outcomes: FxHashMap::default(),
            scores: FxHashMap::default(),
            memory: meter.reservation(),
        }
    }

    pub fn outcomes(
        &mut self,
        law: Law,
        args: &[Column],
        rows: usize,
        context: &mut Context,
    ) -> Result<ByArgument<Rc<Outcomes<N>>>, Stop> {
        let mut listed = 0;
        self.by_argument(law, args, rows, context, |cache, key, context| {
            let outcomes = cache.outcomes_for(key, context)?;
            listed += outcomes.values.len();
            // The draw copies them all into one table.
            context.meter.admit(listed, listed.saturating_mul(2 * outcomes.bytes_per_value()))?;
            Ok(outcomes)
        })
    }

    pub fn scores(
        &mut self,
        law: Law,
        args: &[Column],
        rows: usize,
        context: &mut Context,
    ) -> Result<ByArgument<Score<N>>, Stop> {
        self.by_argument(law, args, rows, context, Self::score_for)
    }

    fn outcomes_for(&mut self, key: Key, context: &mut Context) -> Result<Rc<Outcomes<N>>, Stop> {
        if let Some(known) = self.outcomes.get(&key) {
            return Ok(known.clone());
        }
        let outcomes = Rc::new(if let Law::Piece(piece) = key.law {
            self.of_piece(piece, &key.args, context)?
        } else if let Law::Position(_) = key.law {
            Outcomes::counted(context.pool.bag(key.args[0]), &mut context.meter)?
        } else if let Law::Pool(law) = key.law {
            law.outcomes(&key.args, self.depth, context)?
        } else {
            let Context { pool, meter, .. } = context;
            Psi::new::<N>(key.law, &key.args, pool, meter)?.outcomes(self.depth, meter)?
        });
        self.memory.grow(key.bytes() + outcomes.bytes());
        context.meter.spend(key.work_to_insert())?;
        self.outcomes.insert(key, outcomes.clone());
        Ok(outcomes)
    }

    /// The values are records, and some may be equal.
    fn of_piece(
        &self,
        piece: PieceId,
        words: &[i64],
        context: &mut Context,
    ) -> Result<Outcomes<N>, Stop> {
        let Context { instance, pool, meter, calls, tuning, .. } = context;
        let pieces = instance.pieces.ok_or(Fault::IllTyped)?;
        let signature = pieces.signature(piece);
        let operands = pool.operands(signature, words);
        let mut caller = Caller { meter, calls, tuning: *tuning, depth: self.depth };
        let law = law_of_piece::<N>(pieces, piece, &signature.arguments(&operands), &mut caller)?;
        let (mut values, mut weights) = (Vec::new(), Vec::new());
        for (outputs, weight) in law.values {
            values.push(pool.record(signature, &operands, &outputs)?);
            weights.push(weight);
        }
        let [rest, rejected, diverged] = [law.unexplored, law.rejected, law.diverged]
            .map(|mass| (!mass.is_zero()).then_some(mass));
        let weights = N::Weights::from_each(weights, meter)?;
        Ok(Outcomes { values, weights, rest, rejected, diverged })
    }

    fn score_for(&mut self, key: Key, context: &mut Context) -> Result<Score<N>, Stop> {
        if let Some(known) = self.scores.get(&key) {
            return Ok(known.clone());
        }
        let Context { pool, meter, .. } = context;
        let last = key.args.len() - 1;
        let psi = Psi::new::<N>(key.law, &key.args[..last], pool, meter)?;
        let score = psi.score::<N>(key.args[last], self.depth, meter)?;
        self.memory.grow(key.bytes() + score.bytes());
        meter.spend(key.work_to_insert())?;
        meter.admit(0, 0)?;
        self.scores.insert(key, score.clone());
        Ok(score)
    }

    fn by_argument<T>(
        &mut self,
        law: Law,
        args: &[Column],
        rows: usize,
        context: &mut Context,
        mut build: impl FnMut(&mut Self, Key, &mut Context) -> Result<T, Stop>,
    ) -> Result<ByArgument<T>, Stop> {
        if self.memory.bytes() > context.meter.cache_bytes() {
            *self = Self::new(self.depth, &context.meter);
        }
        let varies = args.iter().any(Column::varies);
        let groups = if varies { Some(Groups::of(args, rows, &mut context.meter)?) } else { None };
        let firsts = groups.as_ref().map_or(&[0][..], |groups| &groups.firsts);
        let mut each = SmallVec::new();
        for (group, &first) in (0..).zip(firsts) {
            context.meter.spend(40 + args.len())?;
            let key = Key { law, args: args.iter().map(|arg| arg.get(first as usize)).collect() };
            match build(self, key, context) {
                Ok(built) => each.push(built),
                Err(Stop::Fault(fault)) => {
                    let in_group = |&row: &u32| {
                        groups.as_ref().is_none_or(|groups| groups.of_row[row as usize] == group)
                    };
                    let affected = (0..rows as u32).filter(in_group);
                    return Err(faulty_rows(law, args, affected, fault).into());
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(ByArgument { each, groups })
    }
}

fn faulty_rows(
    law: Law,
    args: &[Column],
    rows: impl Iterator<Item = u32>,
    fault: Fault,
) -> FaultyRows {
    let is_fraction = |position: usize| match law {
        Law::Flip | Law::Geometric | Law::Poisson => position == 0,
        Law::Binomial => position == 1,
        Law::Weights { fractions } => fractions,
        Law::Range { .. }
        | Law::Listed { .. }
        | Law::Piece(_)
        | Law::Position(_)
        | Law::Pool(_) => false,
    };
    FaultyRows {
        rows: rows.map(|row| (row, fault)).collect(),
        op: None,
        args: args.to_vec(),
        fractions: (0..args.len()).map(is_fraction).collect(),
    }
}
