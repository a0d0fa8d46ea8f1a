//! Exact means and variances.

use dashu_base::Sign;
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Budget, Summand, reduction_work};
use crate::number::{Ratio, Weight, bits};

/// The mean for degree 1, and the variance for degree 2.
pub fn exact_moment<B: Budget>(
    summands: &[Summand<Ratio>],
    evidence: &Ratio,
    degree: usize,
    budget: &mut B,
) -> Result<RBig, B::Error> {
    let mean = about_zero(summands, evidence, 1, budget)?;
    if degree == 1 {
        return Ok(mean);
    }
    let mean_square = about_zero(summands, evidence, 2, budget)?;
    budget.pay(reduction_work((bits(&mean_square) + 2 * bits(&mean)) / 64))?;
    Ok(mean_square - mean.sqr())
}

fn about_zero<B: Budget>(
    summands: &[Summand<Ratio>],
    evidence: &Ratio,
    degree: usize,
    budget: &mut B,
) -> Result<RBig, B::Error> {
    // Weights nearly always share the evidence's denominator, so it is left out of every term.
    let whole = |number: &UBig| Ratio::new(number.clone(), UBig::ONE);
    let (mut positive, mut negative) = (BalancedSum::default(), BalancedSum::default());
    for summand in summands {
        let weight = &summand.weight;
        budget.pay(summand.work() + (1 + weight.words()) * (1 + bits(&summand.value) / 32))?;
        let scaled = if weight.denominator == evidence.denominator {
            whole(&weight.numerator)
        } else {
            budget.pay(reduction_work(weight.words() + evidence.words()))?;
            weight.times(&whole(&evidence.denominator))
        };
        let coefficient = summand.coefficient(&RBig::ZERO, degree);
        let term = scaled.product(&Ratio::from_fraction(&coefficient));
        match coefficient.sign() {
            Sign::Positive => positive.push(term, budget)?,
            Sign::Negative => negative.push(term, budget)?,
        }
    }
    let (positive, negative) = (positive.total(budget)?, negative.total(budget)?);
    budget.pay(positive.addition_work(&negative))?;
    let (sign, difference) = positive.difference(&negative);
    let mean = difference.product(&Ratio::new(UBig::ONE, evidence.numerator.clone()));
    budget.pay(reduction_work(mean.words()))?;
    Ok(mean.to_fraction() * sign)
}

/// Adds fractions in pairs, then the pairs in pairs, and so on. Their common denominator can grow
/// with every term, and this way only the last few additions meet it at its full length.
#[derive(Default)]
struct BalancedSum {
    /// The sums of ever shorter runs of terms: one for each set bit of `count`.
    partial: Vec<Ratio>,
    count: usize,
}

impl BalancedSum {
    fn push<B: Budget>(&mut self, mut term: Ratio, budget: &mut B) -> Result<(), B::Error> {
        self.count += 1;
        let kept = self.partial.len() - self.count.trailing_zeros() as usize;
        for earlier in self.partial.drain(kept..).rev() {
            budget.pay(term.addition_work(&earlier))?;
            term.add(&earlier);
        }
        self.partial.push(term);
        Ok(())
    }

    fn total<B: Budget>(self, budget: &mut B) -> Result<Ratio, B::Error> {
        let mut total = Ratio::zero();
        for part in self.partial.iter().rev() {
            budget.pay(total.addition_work(part))?;
            total.add(part);
        }
        Ok(total)
    }
}
