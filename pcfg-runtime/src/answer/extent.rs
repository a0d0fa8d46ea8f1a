//! What is proved of the values of the runs that were not listed.

use std::f64::consts::LN_2;

use crate::number::{Float, Interval, Size, Weight};

/// Far more than the rounding of the logarithms here.
const MARGIN_BITS: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Extent {
    pub range: Interval,
    pub envelope: Option<Envelope>,
}

/// For every `t`, the runs that are accepted with a result larger than `size` have a probability of
/// at most `exceptions * e^-t`.
#[derive(Clone, Debug)]
pub struct Envelope {
    pub size: Size,
    pub exceptions: f64,
}

impl Extent {
    pub fn of(range: Interval) -> Self {
        Self { range, envelope: None }
    }

    /// Whether the runs that were not listed can add only so much to the mean or the variance.
    pub fn bounds_moment(&self, degree: usize) -> bool {
        let is_slow = |envelope: &Envelope| envelope.size.rate() * (degree as f64) < 1.0;
        self.range.is_finite() || self.envelope.as_ref().is_some_and(is_slow)
    }
}

impl Envelope {
    /// The most that runs of the mass `unknown` add to a moment, as a share of the mass `listed`,
    /// in bits. The moment is about a point that is at most `centre` from 0.
    pub fn spill(&self, unknown: Float, listed: Float, centre: f64, degree: usize) -> f64 {
        let mass = unknown.log2() + (1.0 + unknown.relative_error()).log2() + MARGIN_BITS;
        let listed = listed.log2() + (1.0 - listed.relative_error()).max(0.0).log2();
        let (typical, centre) = (self.typical(mass, degree as f64), centre.log2());
        let (larger, smaller) = (typical.max(centre), typical.min(centre).max(f64::MIN));
        let distance = larger + (1.0 + (smaller - larger.max(f64::MIN)).exp2()).log2();
        let spill = mass - listed + degree as f64 * (distance + MARGIN_BITS);
        if spill.is_nan() { f64::INFINITY } else { spill }
    }

    /// A bound on the power mean of the result over any runs of this mass, both in bits.
    ///
    /// At worst they are the largest. Those exceed the size at `t + x` with a share of at most
    /// `e^-x`, and that size is at most `e^(growth * x)` times the size at `t`.
    fn typical(&self, mass: f64, power: f64) -> f64 {
        let (degree, room) = (self.size.degree() as f64, 1.0 - power * self.size.rate());
        if room < 1e-6 {
            return f64::INFINITY;
        }
        let t = (self.exceptions.ln() - mass * LN_2).max(2.0 * power * degree / room).max(1.0);
        let growth = self.size.rate() + degree / t;
        self.size.log2_at(t) - (1.0 - power * growth).log2() / power
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An exponential variable passes `t` with the chance `e^-t`. Beyond `t`, its mean is `t + 1`,
    /// and that of `e^(x / 4)` squared is `2 e^(t / 2)`.
    #[test]
    fn the_spill_is_close_above_the_worst_tail() {
        let linear = Envelope { size: Size::sloping(1.0), exceptions: 1.0 };
        let growing =
            Envelope { size: Size::sloping(0.25).as_exponent_of(1_f64.exp()), exceptions: 1.0 };
        for t in [3.0_f64, 40.0, 600.0] {
            for (envelope, degree, worst) in
                [(&linear, 1, t + 1.0), (&growing, 2, 2.0 * (t / 2.0).exp())]
            {
                let spill = envelope.spill(Float::new((-t).exp()), Float::one(), 0.0, degree);
                let excess = spill - (worst.log2() - t / LN_2);
                assert!((0.0..0.5).contains(&excess), "{t} {degree} {excess}");
            }
        }
    }
}
