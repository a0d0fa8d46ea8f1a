//! The ways to carry a tally through a loop without listing its values.

use std::collections::BTreeSet;

use dashu_base::{Abs, Sign};
use dashu_ratio::RBig;

/// What the `LAYER` slot means.
#[derive(Clone)]
pub enum Counting {
    Off,
    /// A [`Moment`] up to this degree.
    Moments(usize),
    /// 1 if the tally can have infinitely many values. Weights then say only what is possible.
    Probe,
    /// A [`Layer`]. The tally is part of the store, but is held within some windows.
    Capped(Windows),
}

impl Counting {
    pub fn capped(cap: RBig) -> Self {
        Self::Capped(Windows { cap, centres: BTreeSet::new() })
    }

    /// Whether rows outside layer 0 hold something other than probability.
    pub fn has_layers(&self) -> bool {
        matches!(self, Self::Moments(_) | Self::Probe)
    }
}

/// What loops have counted is `P - N`, kept apart so that no weight is negative. A row's weight is
/// its probability times the mean of one product of these.
pub struct Moment;

impl Moment {
    /// Each product's factors, where 0 is the number 1, 1 is P and 2 is N.
    pub const FACTORS: [(usize, usize); 6] = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)];

    pub fn count(degree: usize) -> usize {
        [1, 3, 6][degree]
    }

    /// How the moments of `shift + scale * (P - N)` follow from the old: `(from, to, factor)`.
    pub fn transform(shift: &RBig, scale: &RBig, degree: usize) -> Vec<(usize, usize, RBig)> {
        let split = |value: &RBig| {
            if value.sign() == Sign::Negative {
                (RBig::ZERO, -value)
            } else {
                (value.clone(), RBig::ZERO)
            }
        };
        let ((up, down), (same, swapped)) = (split(shift), split(scale));
        let forms = [
            [RBig::ONE, RBig::ZERO, RBig::ZERO],
            [up, same.clone(), swapped.clone()],
            [down, swapped, same],
        ];
        let mut entries = Vec::new();
        for (to, &(left, right)) in Self::FACTORS[..Self::count(degree)].iter().enumerate() {
            for (from, &(a, b)) in Self::FACTORS.iter().enumerate() {
                let mirrored = if a == b { RBig::ZERO } else { &forms[left][b] * &forms[right][a] };
                let factor = &forms[left][a] * &forms[right][b] + mirrored;
                entries.extend((!factor.is_zero()).then_some((from, to, factor)));
            }
        }
        entries
    }
}

/// How the true tally compares with a capped one.
#[derive(Clone, Copy, PartialEq)]
pub enum Layer {
    Equal,
    Above,
    Below,
    Unknown,
}

impl Layer {
    pub fn from_word(word: i64) -> Self {
        [Self::Equal, Self::Above, Self::Below].get(word as usize).copied().unwrap_or(Self::Unknown)
    }

    pub fn scaled(self, scale: &RBig) -> Self {
        match (self, scale.sign()) {
            _ if scale.is_zero() => Self::Equal,
            (Self::Above, Sign::Negative) => Self::Below,
            (Self::Below, Sign::Negative) => Self::Above,
            _ => self,
        }
    }
}

/// The tallies that loops tell apart: those within a cap of where some loop began.
///
/// Any windows give true answers, since a tally outside them is kept as a bound. The first centre
/// does not depend on the cap, so a large enough cap takes in any value.
#[derive(Clone)]
pub struct Windows {
    cap: RBig,
    centres: BTreeSet<RBig>,
}

impl Windows {
    /// Opens a window on a tally that enters a loop far from all of them. One that is merely near
    /// gets none, or each loop in a row would reach further than the last.
    pub fn open(&mut self, tally: RBig) {
        let near = &self.cap * RBig::from(2);
        if self.centres.range(&tally - &near..=&tally + &near).next().is_none() {
            self.centres.insert(tally);
        }
    }

    /// Moves a tally that is outside every window to the nearest edge, and says on which side of
    /// that edge the true tally lies.
    pub fn hold(&self, layer: Layer, tally: &RBig) -> (Layer, RBig) {
        let around = [self.centres.range(..tally).next_back(), self.centres.range(tally..).next()];
        let nearest = around.into_iter().flatten().min_by_key(|&centre| (centre - tally).abs());
        let Some(centre) = nearest else { return (Layer::Unknown, RBig::ZERO) };
        let (low, high) = (centre - &self.cap, centre + &self.cap);
        match layer {
            Layer::Equal | Layer::Above if *tally > high => (Layer::Above, high),
            Layer::Equal | Layer::Below if *tally < low => (Layer::Below, low),
            Layer::Above if *tally < low => (Layer::Unknown, RBig::ZERO),
            Layer::Below if *tally > high => (Layer::Unknown, RBig::ZERO),
            Layer::Equal | Layer::Above | Layer::Below => (layer, tally.clone()),
            Layer::Unknown => (Layer::Unknown, RBig::ZERO),
        }
    }
}
