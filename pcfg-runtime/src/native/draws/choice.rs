//! What a draw chooses among, in no particular kind of number.

use dashu_ratio::RBig;

use super::Callee;
use crate::number::Float;

/// Its arguments are checked. Every choice but a call gives an integer.
pub(crate) enum Choice {
    /// A position below this count, each as likely.
    Even(u128),
    /// 1 with this chance, which is strictly between 0 and 1.
    Flip(f64),
    /// A position, in proportion to its weight.
    Weighted(Vec<RBig>),
    /// How many of `marked` items are among `taken` that are drawn from `total`.
    Hypergeometric {
        total: usize,
        marked: usize,
        taken: usize,
    },
    /// The chance is strictly between 0 and 1.
    Binomial(i64, f64),
    /// Likewise.
    Geometric(f64),
    /// The rate is positive.
    Poisson(f64),
    /// A position in a rounded table. No chance is above the true one, and `rest` makes up for it.
    Rounded {
        chances: Vec<Float>,
        rest: Float,
    },
    Call(Callee),
}

impl Choice {
    /// The least value of positive probability, if that is known without working out the law.
    pub fn first(&self) -> Option<i64> {
        match self {
            Self::Even(_) | Self::Flip(_) | Self::Binomial(..) | Self::Geometric(_) => Some(0),
            Self::Weighted(weights) => {
                weights.iter().position(|weight| !weight.is_zero()).map(|at| at as i64)
            }
            Self::Hypergeometric { total, marked, taken } => {
                Some(taken.saturating_sub(total - marked) as i64)
            }
            Self::Poisson(_) | Self::Rounded { .. } | Self::Call(_) => None,
        }
    }
}
