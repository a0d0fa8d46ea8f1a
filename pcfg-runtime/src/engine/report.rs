//! What the engine did, for a plan.

use std::collections::BTreeSet;

use pcfg_ir::{SiteId, VarId};

use super::tails::Drift;

#[derive(Default)]
pub struct Report {
    pub factored: bool,
    pub sliced: BTreeSet<SiteId>,
    pub paths: BTreeSet<(Path, SiteId)>,
    pub findings: BTreeSet<(SiteId, Finding)>,
    pub counters: BTreeSet<VarId>,
    pub largest_table: (usize, SiteId),
    pub largest_system: (usize, SiteId),
    /// In machine words.
    pub longest_weight: usize,
    pub cut: bool,
    /// A float mean or variance rests on how it changed from round to round.
    pub is_estimate: bool,
}

/// What was proved of a loop.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    /// A function, in the program's variables, that bounds its rounds.
    Certificate(String),
    /// Likewise, one that bounds the chance of ever leaving it.
    Escape(String),
    /// What its one unbounded variable does once that is high, or low.
    Walk { name: String, is_rising: bool, drift: Drift },
    /// What it adds to the result has an infinite mean.
    InfiniteMean,
}

impl Finding {
    pub fn describe(&self) -> String {
        match self {
            Self::Certificate(function) => {
                format!("certificate, falling by 1 in an average round: {function}")
            }
            Self::Escape(function) => {
                format!("runs escape for good as this certificate falls: {function}")
            }
            Self::Walk { name, is_rising, drift } => {
                let fate = match drift {
                    Drift::Back => "drifts back, and so returns with certainty",
                    Drift::None => {
                        "has no drift, and so returns with certainty, in an infinite mean time"
                    }
                    Drift::Away => "drifts away, and so may never return",
                };
                format!("far {}, `{name}` {fate}", if *is_rising { "up" } else { "down" })
            }
            Self::InfiniteMean => "what it counts has an infinite mean".into(),
        }
    }
}

/// A special way in which some statement was evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Path {
    Dissected,
    Reused,
    Convolved,
    Powered,
    Climbed,
    Trimmed,
    InBlocks,
    Mixed,
    /// A piece of a model that draws.
    Enumerated,
    Tensor,
    /// An update of an array at a random index.
    ReadElements,
    /// A loop whose rounds are independent and alike.
    Summed,
    /// The first statement that uses an array whose positions do not matter.
    Bagged,
    /// A statement for which they do.
    NeedsPositions,
    /// A wide `uniform`.
    Unlisted,
    /// An update of a variable whose large values are all alike.
    Saturated,
    /// A sort of independent, equal draws.
    Pooled,
}

impl Path {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Dissected => "solved by nested dissection",
            Self::Tensor => "summed out of dense arrays",
            Self::ReadElements => "kept only for the elements that are read",
            Self::Summed => "summed from the moments of one round",
            Self::Bagged => "an array kept as a histogram of its values",
            Self::NeedsPositions => "positions in an array matter here, so it is no histogram",
            Self::Unlisted => "counted without listing its values",
            Self::Pooled => "a sorted pool, counted one face at a time",
            Self::Saturated => "counted only as far as any test looks",
            Self::Reused => "evaluated once for each input",
            Self::Trimmed => "rid of negligible rows, which count as unexplored",
            Self::InBlocks => "drawn for a block of rows at a time",
            Self::Mixed => "a mixture, weighed one component at a time",
            Self::Convolved => "added up without listing each outcome",
            Self::Powered => "many rounds at once, as a power of a matrix",
            Self::Climbed => "its counter listed one value at a time",
            Self::Enumerated => "run once for each sequence of choices",
        }
    }
}

impl Report {
    pub fn find(&mut self, finding: Finding, site: SiteId) {
        self.findings.insert((site, finding));
    }

    pub fn note(&mut self, path: Path, site: SiteId) {
        self.paths.insert((path, site));
    }
}
