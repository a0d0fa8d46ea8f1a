//! Where a run in a class first gets to a lower block of levels.
//!
//! A block is as high as the longest step, so a round moves at most one block. The chances of coming
//! down one block are the least root G of `G = down + same G + up G²`. Logarithmic reduction (Latouche
//! and Ramaswami, 1993) finds it, by watching the walk only at every second block, again and again.
//!
//! All terms are positive and all rounding is down, so each chance is a lower bound. So is the chance
//! of never coming down: if a run goes up with a chance of at least `1 - d` from every row, it ever
//! comes down with at most `d / (1 - d)`, as in the gambler's ruin. What is left is unexplored.

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::fixed::Matrix;
use super::{Drift, Edge};
use crate::limits::{Exhausted, Meter, Reservation};

/// Without drift, each reduction gains one bit of the answer and loses two of the places.
const SPARE_REDUCTIONS: usize = 16;
const SPARE_PLACES: usize = 96;

/// Coming down some number of blocks. A row is a level within a block, and a phase.
struct Descent {
    landings: Matrix,
    diverged: Vec<UBig>,
}

pub struct Descents {
    phases: usize,
    /// By 1, 2, 4 blocks and so on. Empty if too much was left unexplored.
    doubling: Vec<Descent>,
    memory: Reservation,
}

pub struct Row {
    /// A phase, a level within the block, and their chance.
    pub landings: Vec<(usize, usize, RBig)>,
    pub diverged: RBig,
    pub unexplored: RBig,
}

impl Descents {
    pub fn new(
        edges: &[Vec<Edge>],
        reach: usize,
        drift: Drift,
        bits: usize,
        meter: &mut Meter,
    ) -> Result<Self, Exhausted> {
        let (phases, places) = (edges.len(), 2 * bits + SPARE_PLACES);
        let zero = Matrix::zero(phases * reach, places);
        let memory = meter.reserve(12 * bytes(&zero))?;
        let mut moves = [(); 3].map(|()| zero.clone());
        for offset in 0..reach {
            for (phase, edge) in edges
                .iter()
                .enumerate()
                .flat_map(|(phase, own)| own.iter().map(move |edge| (phase, edge)))
            {
                let level = (reach + offset).saturating_add_signed(edge.shift as isize);
                let (row, column) = (offset * phases + phase, level % reach * phases + edge.to);
                moves[level / reach].add_at(row, column, &edge.chance);
            }
        }
        // A walk that comes back, and skips no level on the way, has only one place to land.
        let is_certain =
            drift != Drift::Away && phases == 1 && edges[0].iter().all(|edge| edge.shift >= -1);
        let first = if is_certain {
            let mut landings = zero;
            (0..reach).for_each(|row| landings.add_at(row, reach - 1, &RBig::ONE));
            Some(Descent { landings, diverged: vec![UBig::ZERO; reach] })
        } else {
            reduce(moves, bits, meter)?
        };
        Ok(Self { phases, doubling: first.into_iter().collect(), memory })
    }

    /// From the lowest level of a block, down two to the power `doublings` blocks.
    pub fn row(
        &mut self,
        phase: usize,
        doublings: usize,
        meter: &mut Meter,
    ) -> Result<Option<Row>, Exhausted> {
        while self.doubling.len() <= doublings {
            let Some(Descent { landings, diverged }) = self.doubling.last() else {
                return Ok(None);
            };
            self.memory.grow(bytes(landings));
            meter.admit(0, 0)?;
            let later = landings.apply(diverged).into_iter().zip(diverged);
            let diverged = later.map(|(later, first)| later + first).collect();
            self.doubling.push(Descent { landings: landings.times(landings, meter)?, diverged });
        }
        let descent = &self.doubling[doublings];
        meter.spend(bytes(&descent.landings) / descent.diverged.len() * 20)?;
        let chance = |part: UBig| RBig::from_parts(part.into(), descent.landings.one());
        let entries =
            descent.landings.rows[phase].iter().enumerate().filter(|(_, own)| !own.is_zero());
        let landing = |(column, entry): (usize, &UBig)| {
            (column % self.phases, column / self.phases, chance(entry.clone()))
        };
        Ok(Some(Row {
            landings: entries.map(landing).collect(),
            diverged: chance(descent.diverged[phase].clone()),
            unexplored: chance(descent.unexplored(phase)),
        }))
    }
}

fn bytes(matrix: &Matrix) -> usize {
    matrix.rows.len().pow(2) * (48 + matrix.places / 4)
}

impl Descent {
    /// Lower bounds on chances that exclude each other add up to at most 1.
    fn unexplored(&self, row: usize) -> UBig {
        self.landings.one() - self.landings.rows[row].iter().sum::<UBig>() - &self.diverged[row]
    }
}

fn reduce(
    [down, same, up]: [Matrix; 3],
    bits: usize,
    meter: &mut Meter,
) -> Result<Option<Descent>, Exhausted> {
    let (one, order) = (same.one(), same.rows.len());
    let stays = same.star(meter)?;
    let (mut down, mut up) = (stays.times(&down, meter)?, stays.times(&up, meter)?);
    // `climbed` has the runs that got to the next block that is watched, and did not land first.
    let (mut landings, mut climbed) = (down.clone(), up.clone());
    for _ in 0..bits + SPARE_REDUCTIONS {
        let rising = up.row_sums().min().unwrap_or_default();
        let falling = &one - &rising;
        let escaping =
            if rising > falling { ((&rising - falling) << up.places) / rising } else { UBig::ZERO };
        let descent = Descent { diverged: climbed.apply(&vec![escaping; order]), landings };
        if (0..order).all(|row| descent.unexplored(row) <= &one >> bits) {
            return Ok(Some(descent));
        }
        let stays = down.times(&up, meter)?.plus(&up.times(&down, meter)?).star(meter)?;
        down = stays.times(&down.times(&down, meter)?, meter)?;
        up = stays.times(&up.times(&up, meter)?, meter)?;
        landings = descent.landings.plus(&climbed.times(&down, meter)?);
        climbed = climbed.times(&up, meter)?;
    }
    Ok(None)
}
