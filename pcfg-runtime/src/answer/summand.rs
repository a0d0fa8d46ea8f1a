//! The terms that add up to a mean or a variance.
//!
//! A result is `value + scale * (up - down)`, where `up` is all that loops have added to their
//! counters and `down` all that they have taken away. The two are kept apart so that no weight is
//! negative. Their values are never listed: their first two moments are all that is needed.

use dashu_ratio::RBig;

use crate::number::bits;

/// What a weight measures: a probability, or that times the mean of a product of `up` and `down`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CountMoment {
    Probability,
    Up,
    Down,
    UpSquared,
    UpTimesDown,
    DownSquared,
}

/// One of the two factors of a [`CountMoment`].
#[derive(Clone, Copy, PartialEq)]
pub enum CountFactor {
    One,
    Up,
    Down,
}

impl CountMoment {
    /// In order of degree, which is also the order of their numbers.
    pub const ALL: [Self; 6] = [
        Self::Probability,
        Self::Up,
        Self::Down,
        Self::UpSquared,
        Self::UpTimesDown,
        Self::DownSquared,
    ];

    /// Those of at most this degree, which is at most 2.
    pub fn up_to(degree: usize) -> &'static [Self] {
        &Self::ALL[..[1, 3, 6][degree]]
    }

    pub fn factors(self) -> (CountFactor, CountFactor) {
        use CountFactor::{Down, One, Up};
        match self {
            Self::Probability => (One, One),
            Self::Up => (One, Up),
            Self::Down => (One, Down),
            Self::UpSquared => (Up, Up),
            Self::UpTimesDown => (Up, Down),
            Self::DownSquared => (Down, Down),
        }
    }
}

/// One term of a moment: see [`Summand::coefficient`].
pub struct Summand<N> {
    pub weight: N,
    pub value: RBig,
    scale: RBig,
    moment: CountMoment,
}

impl<N> Summand<N> {
    pub fn new(value: RBig, scale: RBig, moment: CountMoment, weight: N) -> Self {
        Self { weight, value, scale, moment }
    }

    /// A value and its probability.
    pub fn plain(value: RBig, weight: N) -> Self {
        Self::new(value, RBig::ZERO, CountMoment::Probability, weight)
    }

    pub fn map<M>(self, convert: impl Fn(&N) -> M) -> Summand<M> {
        Summand::new(self.value, self.scale, self.moment, convert(&self.weight))
    }

    /// Whether the weight is a probability, and not that of a counter's moment.
    pub fn is_probability(&self) -> bool {
        self.moment == CountMoment::Probability
    }

    /// Whether a counter's moments are among these, so that not every value is listed.
    pub fn any_counts(summands: &[Self]) -> bool {
        !summands.iter().all(Self::is_probability)
    }

    /// Roughly what a coefficient costs.
    pub fn work(&self) -> usize {
        let words = bits(&self.value) / 64;
        100 + words * (16 + words)
    }

    /// Roughly its memory, without the digits of a long weight.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.value_bytes()
    }

    /// The digits of its value, with room to work on them.
    pub fn value_bytes(&self) -> usize {
        bits(&self.value) / 4
    }

    /// The moment of degree 1 or 2 about a centre is the sum of each weight times this.
    pub fn coefficient(&self, centre: &RBig, degree: usize) -> RBig {
        // `result - centre` is the sum of the three factors, each times this.
        let of = |factor| match factor {
            CountFactor::One => &self.value - centre,
            CountFactor::Up => self.scale.clone(),
            CountFactor::Down => -&self.scale,
        };
        match (self.moment.factors(), degree) {
            ((CountFactor::One, CountFactor::One), _) => of(CountFactor::One).pow(degree as isize),
            ((CountFactor::One, only), 1) => of(only),
            (_, 1) => RBig::ZERO,
            ((a, b), _) => of(a) * of(b) * RBig::from(1 + u8::from(a != b)),
        }
    }
}
