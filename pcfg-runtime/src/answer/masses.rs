//! The three fates of a run.

use std::fmt;

/// How the probability of all runs divides. The three fields sum to 1.
///
/// ```
/// let program = pcfg::prob! {
///     let fate = uniform(0..4);
///     observe(fate != 0);
///     while fate == 1 {}
/// };
/// let masses = program.exact().masses()?;
/// assert_eq!(masses.evidence, pcfg::ratio(1, 2));
/// assert_eq!(masses.rejected, pcfg::ratio(1, 4));
/// assert_eq!(masses.diverged, pcfg::ratio(1, 4));
/// # Ok::<(), pcfg::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Masses<W> {
    /// The runs that end with every observation holding.
    pub evidence: W,
    /// The runs in which an `observe` fails.
    pub rejected: W,
    /// The runs that never end.
    pub diverged: W,
    pub(crate) ln_evidence: f64,
}

impl Masses<f64> {
    /// The natural logarithm of the evidence, which is right even where `evidence` underflows to 0.
    ///
    /// It is NaN if the evidence underflows, and an infinite program had to be cut where its tail
    /// could still hold a noticeable part of it.
    pub fn ln_evidence(&self) -> f64 {
        self.ln_evidence
    }
}

impl<W: PartialEq> PartialEq for Masses<W> {
    fn eq(&self, other: &Self) -> bool {
        (&self.evidence, &self.rejected, &self.diverged)
            == (&other.evidence, &other.rejected, &other.diverged)
    }
}

impl<W: fmt::Debug> fmt::Debug for Masses<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Masses")
            .field("evidence", &self.evidence)
            .field("rejected", &self.rejected)
            .field("diverged", &self.diverged)
            .finish()
    }
}
