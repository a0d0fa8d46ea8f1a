//! The three kinds of number in an answer.

use dashu_ratio::RBig;
use num_rational::BigRational;

use super::{Budget, DIGITS_ERROR, Extent, Masses, Summand, Totals, estimate, exact_moment};
use crate::number::{
    Float, Interval, Ratio, Weight, bits, from_public, nearest, to_f64, to_public,
};

/// A kind of number in an answer: [`BigRational`], `f64` or [`Interval`]. This trait is sealed.
pub trait Number: Arithmetic + Clone + PartialEq + std::fmt::Debug + Send + Sync + 'static {}

impl Number for BigRational {}
impl Number for f64 {}
impl Number for Interval {}

pub struct Judged<W> {
    pub value: W,
    /// Exact arithmetic would not do noticeably better.
    pub sharp: bool,
    /// Judging by the values that are listed, those that are not would make no difference.
    pub outweighs_tail: bool,
}

/// A number, ready to be shown.
pub enum Text {
    /// The fraction, if it is short enough to read.
    Exact(Option<String>, RBig),
    Float(f64),
    Bounds(Interval),
}

pub trait Arithmetic: Sized {
    type Weight: Weight + Send + Sync;

    /// Whether a number stays true however much mass is unexplored.
    const ALLOWS_FOR_TAIL: bool = false;

    fn from_exact(value: &RBig) -> Self;
    /// The probability, among accepted runs, of some that were listed.
    fn share(part: &Self::Weight, totals: &Totals<Self::Weight>) -> Self;
    fn masses(totals: &Totals<Self::Weight>) -> Masses<Self>;
    /// The mean or the variance. `extent` covers the runs that were not listed.
    fn moment<B: Budget>(
        summands: &[Summand<Self::Weight>],
        totals: &Totals<Self::Weight>,
        extent: &Extent,
        degree: usize,
        budget: &mut B,
    ) -> Result<Judged<Self>, B::Error>;
    /// Half the sum of the differences between two lists of weights.
    fn distance(pairs: &[[Self::Weight; 2]], totals: [&Totals<Self::Weight>; 2]) -> Self;
    fn approximate(&self) -> f64;
    /// What is left of a mean whose tail may still matter.
    fn unsettled(self) -> Self {
        self
    }
    /// Likewise, of one that is proved infinite.
    fn infinite(self) -> Self {
        self.unsettled()
    }
    /// `None` for a float that could not be vouched for.
    fn checked(self) -> Option<Self> {
        Some(self)
    }
    fn text(&self) -> Text;
}

impl Arithmetic for BigRational {
    type Weight = Ratio;

    fn from_exact(value: &RBig) -> Self {
        to_public(value)
    }

    fn share(part: &Ratio, totals: &Totals<Ratio>) -> Self {
        to_public(&part.over(&totals.evidence).to_fraction())
    }

    fn masses(totals: &Totals<Ratio>) -> Masses<Self> {
        let [evidence, rejected, diverged] = [&totals.evidence, &totals.rejected, &totals.diverged]
            .map(|mass| to_public(&mass.to_fraction()));
        Masses { evidence, rejected, diverged, ln_evidence: f64::NAN }
    }

    fn moment<B: Budget>(
        summands: &[Summand<Ratio>],
        totals: &Totals<Ratio>,
        _: &Extent,
        degree: usize,
        budget: &mut B,
    ) -> Result<Judged<Self>, B::Error> {
        let value = to_public(&exact_moment(summands, &totals.evidence, degree, budget)?);
        Ok(Judged { value, sharp: true, outweighs_tail: true })
    }

    fn distance(pairs: &[[Ratio; 2]], totals: [&Totals<Ratio>; 2]) -> Self {
        let mut excess = [Ratio::zero(), Ratio::zero()];
        let (first, second) = (&totals[0].evidence, &totals[1].evidence);
        for pair in pairs.iter().filter(|[a, b]| a.times(second).exceeds(&b.times(first))) {
            excess.iter_mut().zip(pair).for_each(|(sum, weight)| sum.add(weight));
        }
        to_public(&(excess[0].over(first).to_fraction() - excess[1].over(second).to_fraction()))
    }

    fn approximate(&self) -> f64 {
        to_f64(self)
    }

    fn text(&self) -> Text {
        let value = from_public(self).unwrap_or_default();
        Text::Exact((bits(&value) <= 40).then(|| value.to_string()), value)
    }
}

impl Arithmetic for f64 {
    type Weight = Float;

    fn from_exact(value: &RBig) -> Self {
        nearest(value)
    }

    fn share(part: &Float, totals: &Totals<Float>) -> Self {
        part.over(&totals.evidence).to_f64().min(1.0)
    }

    fn masses(totals: &Totals<Float>) -> Masses<Self> {
        let [evidence, rejected, diverged] =
            [totals.evidence, totals.rejected, totals.diverged].map(|mass| mass.to_f64().min(1.0));
        let lost = rejected + diverged;
        let ln_evidence =
            if totals.unexplored.exceeds(&totals.evidence.times(&Float::new(DIGITS_ERROR))) {
                Self::NAN
            } else if lost < 0.25 && evidence > 0.5 {
                (0.0 - lost).ln_1p()
            } else {
                totals.evidence.ln()
            };
        Masses { evidence, rejected, diverged, ln_evidence }
    }

    fn moment<B: Budget>(
        summands: &[Summand<Float>],
        totals: &Totals<Float>,
        _: &Extent,
        degree: usize,
        budget: &mut B,
    ) -> Result<Judged<Self>, B::Error> {
        let estimate = estimate(summands, degree, budget)?;
        Ok(Judged {
            value: estimate.number(),
            sharp: estimate.has_nine_digits(),
            outweighs_tail: estimate.outweighs(totals.unknown(), degree),
        })
    }

    fn distance(pairs: &[[Float; 2]], totals: [&Totals<Float>; 2]) -> Self {
        let differences = pairs.iter().map(|[a, b]| {
            Float::new((Self::share(a, totals[0]) - Self::share(b, totals[1])).abs())
        });
        Float::sum(differences).to_f64() / 2.0
    }

    fn approximate(&self) -> f64 {
        *self
    }

    fn text(&self) -> Text {
        Text::Float(*self)
    }

    fn unsettled(self) -> Self {
        Self::NAN
    }

    fn checked(self) -> Option<Self> {
        self.is_finite().then_some(self)
    }
}

impl Arithmetic for Interval {
    type Weight = Float;

    const ALLOWS_FOR_TAIL: bool = true;

    fn from_exact(value: &RBig) -> Self {
        Self::of_fraction(value)
    }

    fn share(part: &Float, totals: &Totals<Float>) -> Self {
        let most = Float::sum([totals.evidence, totals.unexplored]);
        let [lo, hi] = [*part, Float::sum([*part, totals.unlisted, totals.unexplored])]
            .map(|part| part.over(&most).interval());
        Self::new(lo.lo(), hi.hi()).meet(Self::UNIT)
    }

    fn masses(totals: &Totals<Float>) -> Masses<Self> {
        let bounds = |mass: Float| {
            Self::new(mass.interval().lo(), Float::sum([mass, totals.unexplored]).interval().hi())
                .meet(Self::UNIT)
        };
        let [evidence, rejected, diverged] =
            [totals.evidence, totals.rejected, totals.diverged].map(bounds);
        Masses { evidence, rejected, diverged, ln_evidence: f64::NAN }
    }

    fn moment<B: Budget>(
        summands: &[Summand<Float>],
        totals: &Totals<Float>,
        extent: &Extent,
        degree: usize,
        budget: &mut B,
    ) -> Result<Judged<Self>, B::Error> {
        let estimate = estimate(summands, degree, budget)?;
        Ok(Judged {
            value: estimate.bounds(totals.unknown(), extent, degree),
            sharp: estimate.value.width() <= DIGITS_ERROR * estimate.value.magnitude().max(1.0),
            // The bounds allow for the tail.
            outweighs_tail: true,
        })
    }

    /// Each posterior is within its unknown share of the one that its listed runs make.
    fn distance(pairs: &[[Float; 2]], totals: [&Totals<Float>; 2]) -> Self {
        let listed = [0, 1].map(|side| Float::sum(pairs.iter().map(|pair| pair[side])));
        if listed.iter().any(Float::is_zero) {
            return Self::UNIT;
        }
        let twice = pairs.iter().fold(Self::point(0.0), |total, [a, b]| {
            let difference = a.over(&listed[0]).interval().minus(b.over(&listed[1]).interval());
            total.plus(Self::new(
                difference.lo().max(-difference.hi()).max(0.0),
                difference.magnitude(),
            ))
        });
        let doubt = totals
            .iter()
            .map(|totals| Self::share(&Float::ZERO, totals))
            .fold(Self::point(0.0), Self::plus)
            .hi();
        twice.times(Self::point(0.5)).plus(Self::new(-doubt, doubt)).meet(Self::UNIT)
    }

    fn approximate(&self) -> f64 {
        self.middle()
    }

    fn text(&self) -> Text {
        Text::Bounds(*self)
    }

    /// An end that is finite shows the sign.
    fn infinite(self) -> Self {
        match [self.lo(), self.hi()].map(f64::is_finite) {
            [true, false] => Self::new(f64::MAX, f64::INFINITY),
            [false, true] => Self::new(f64::NEG_INFINITY, f64::MIN),
            _ => self,
        }
    }
}
