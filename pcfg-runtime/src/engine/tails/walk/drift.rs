//! What a round of a class does on average, in exact arithmetic.

use std::cmp::Ordering;

use dashu_ratio::RBig;

use super::Edge;
use crate::limits::{Exhausted, Meter, cost};
use crate::number::bits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Drift {
    /// Runs come back with certainty, in a finite mean time.
    Back,
    /// They come back with certainty, in an infinite mean time.
    None,
    /// Some never come back.
    Away,
}

/// Whether going round some cycle of phases changes the level. The first phase leads to all.
pub(super) fn has_moving_cycle(edges: &[Vec<Edge>]) -> bool {
    let (mut levels, mut pending) = (vec![None; edges.len()], vec![(0, 0)]);
    while let Some((phase, level)) = pending.pop() {
        match levels[phase].replace(level) {
            Some(known) if known != level => return true,
            Some(_) => {}
            None => pending.extend(edges[phase].iter().map(|edge| (edge.to, level + edge.shift))),
        }
    }
    false
}

/// The drift, and a positive multiple of the mean reward. Each phase leads to every other.
///
/// The phases are taken out from the last, as Grassmann, Taksar and Heyman (1985) do. What is left
/// is what an excursion from the first phase adds up.
pub(super) fn averages(edges: &[Vec<Edge>], meter: &mut Meter) -> Result<(Drift, RBig), Exhausted> {
    // Each row has the mean shift and the mean reward, and then the chance of each phase.
    const CHANCES: usize = 2;
    let mut rows = vec![vec![RBig::ZERO; CHANCES + edges.len()]; edges.len()];
    for (row, edges) in rows.iter_mut().zip(edges) {
        for edge in edges {
            row[0] += &edge.chance * RBig::from(edge.shift);
            row[1] += &edge.chance * &edge.reward;
            row[CHANCES + edge.to] += &edge.chance;
        }
    }
    for last in (1..edges.len()).rev() {
        let removed = std::mem::take(&mut rows[last]);
        let leaving = RBig::ONE - &removed[CHANCES + last];
        for row in rows[..last].iter_mut().filter(|row| !row[CHANCES + last].is_zero()) {
            let visits = &row[CHANCES + last] / &leaving;
            let words = bits(&visits) / 64 + 1;
            meter.spend((CHANCES + last) * (200 + 3 * cost::reduction(words, words)))?;
            for (own, other) in row.iter_mut().zip(&removed[..CHANCES + last]) {
                *own += &visits * other;
            }
        }
    }
    let drift = match rows[0][0].cmp(&RBig::ZERO) {
        Ordering::Less => Drift::Back,
        Ordering::Equal => Drift::None,
        Ordering::Greater => Drift::Away,
    };
    Ok((drift, rows[0][1].clone()))
}
