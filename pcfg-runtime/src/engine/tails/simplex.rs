//! Finds a small solution of linear inequalities, in exact arithmetic.
//!
//! This is the dual simplex method with Bland's rule. Each variable is the difference of two that
//! are not negative, and the sum of all those is made least. Nothing rests on its being right, since
//! what it finds is checked.

use dashu_ratio::RBig;

use crate::limits::{Exhausted, Meter};
use crate::number::bits;

/// The sum of each variable times its coefficient is at least `least`.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Inequality {
    pub terms: Vec<(usize, RBig)>,
    pub least: RBig,
}

/// The way along which one tight constraint goes up by 1, and the others stay tight.
struct Edge {
    /// The signs of the halves come first, and then the inequalities.
    constraint: usize,
    direction: Vec<RBig>,
    cost: RBig,
}

struct Vertex<'a> {
    inequalities: &'a [Inequality],
    /// The positive half of each variable, and then its negative half.
    point: Vec<RBig>,
    edges: Vec<Edge>,
    /// Since the meter was last paid.
    work: usize,
}

pub fn solve(
    variables: usize,
    inequalities: &[Inequality],
    meter: &mut Meter,
) -> Result<Option<Vec<RBig>>, Exhausted> {
    let halves = 2 * variables;
    let _memory = meter.reserve(2 * halves * halves * size_of::<RBig>())?;
    meter.spend(8 * halves * halves)?;
    let axis = |own| Edge {
        constraint: own,
        direction: (0..halves).map(|half| RBig::from(u8::from(half == own))).collect(),
        cost: RBig::ONE,
    };
    let (point, edges) = (vec![RBig::ZERO; halves], (0..halves).map(axis).collect());
    let mut vertex = Vertex { inequalities, point, edges, work: 0 };
    while let Some((constraint, shortfall)) = vertex.first_broken() {
        if !vertex.tighten(constraint, &shortfall, meter)? {
            return Ok(None);
        }
    }
    Ok(Some(vertex.point.chunks(2).map(|halves| &halves[0] - &halves[1]).collect()))
}

fn work_on(value: &RBig) -> usize {
    200 + 6 * bits(value)
}

impl Vertex<'_> {
    /// The left side of a constraint.
    fn value(&self, constraint: usize, halves: &[RBig], work: &mut usize) -> RBig {
        let Some(position) = constraint.checked_sub(halves.len()) else {
            return halves[constraint].clone();
        };
        let mut sum = RBig::ZERO;
        for (variable, coefficient) in &self.inequalities[position].terms {
            let [positive, negative] = [0, 1].map(|half| &halves[2 * variable + half]);
            *work += 4;
            if !positive.is_zero() || !negative.is_zero() {
                sum += coefficient * (positive - negative);
                *work += work_on(&sum);
            }
        }
        sum
    }

    fn first_broken(&mut self) -> Option<(usize, RBig)> {
        let (signs, mut work) = (vec![RBig::ZERO; self.point.len()], 0);
        let leasts = signs.iter().chain(self.inequalities.iter().map(|own| &own.least));
        let broken = leasts.enumerate().find_map(|(constraint, least)| {
            let value = self.value(constraint, &self.point, &mut work);
            (value < *least).then(|| (constraint, least - value))
        });
        self.work += work + 30 * signs.len();
        broken
    }

    /// Moves along the cheapest edge that mends a constraint. Gives false if none does.
    fn tighten(
        &mut self,
        constraint: usize,
        shortfall: &RBig,
        meter: &mut Meter,
    ) -> Result<bool, Exhausted> {
        let mut work = std::mem::take(&mut self.work);
        let gains: Vec<_> = self
            .edges
            .iter()
            .map(|edge| self.value(constraint, &edge.direction, &mut work))
            .collect();
        meter.spend(work)?;
        let helpful = (0..gains.len()).filter(|&own| gains[own] > RBig::ZERO);
        let price =
            |&own: &usize| (&self.edges[own].cost / &gains[own], self.edges[own].constraint);
        let Some(chosen) = helpful.min_by_key(price) else { return Ok(false) };

        let cost = &self.edges[chosen].cost / &gains[chosen];
        let mut direction = std::mem::take(&mut self.edges[chosen].direction);
        let moving: Vec<_> =
            (0..direction.len()).filter(|&half| !direction[half].is_zero()).collect();
        let mut work_per_edge = 0;
        for &half in &moving {
            direction[half] /= &gains[chosen];
            self.point[half] += shortfall * &direction[half];
            work_per_edge += work_on(&direction[half]);
        }
        for (own, edge) in
            self.edges.iter_mut().enumerate().filter(|(own, _)| !gains[*own].is_zero())
        {
            meter.spend(work_per_edge)?;
            if own != chosen {
                moving
                    .iter()
                    .for_each(|&half| edge.direction[half] -= &gains[own] * &direction[half]);
                edge.cost -= &gains[own] * &cost;
            }
        }
        self.edges[chosen] = Edge { constraint, direction, cost };
        Ok(true)
    }
}
