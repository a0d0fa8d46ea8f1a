//! A simulation as a table and as a chart, each marked as sampled.

use std::fmt;

use super::bars::Note;
use super::number::{MAX_PLACES, in_decimals};
use super::table::write_notes;
use crate::answer::Outcome;
use crate::simulate::{Estimate, Simulation};

/// Few simulations are good for more.
const SAMPLED_PLACES: usize = 4;

fn places(f: &fmt::Formatter<'_>) -> usize {
    f.precision().unwrap_or(SAMPLED_PLACES).min(MAX_PLACES)
}

/// The format's precision sets the decimal places.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [value, error] = [self.value(), self.std_error()].map(|number| {
            if number.is_finite() { in_decimals(&number, places(f)) } else { number.to_string() }
        });
        write!(f, "{value} ± {error}")
    }
}

/// The table of a posterior, with standard errors, and with counts of runs in place of masses.
impl<T: Outcome> fmt::Display for Simulation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = places(f);
        let with_error =
            |share: &f64| format!("{:.places$}", Estimate::of_share(*share, self.accepted()));
        self.shares().write_rows(f, with_error)?;
        write_notes(f, &self.notes(places))
    }
}

impl<T: Outcome> Simulation<T> {
    /// A bar chart, as a whole SVG document.
    pub fn to_svg(&self) -> String {
        self.shares().chart("Sampled distribution", &self.notes(SAMPLED_PLACES))
    }

    /// Shows the chart in an evcxr notebook, which calls this by itself.
    pub fn evcxr_display(&self) {
        super::svg::show_in_notebook(&self.to_svg());
    }

    fn notes(&self, places: usize) -> Vec<Note> {
        let mut notes =
            vec![("sampled", format!("from {} runs, with seed {}", self.runs(), self.seed()))];
        notes.extend(self.average().map(|mean| ("mean", format!("{mean:.places$}"))));
        for (name, count) in [("rejected", self.rejected()), ("stopped", self.stopped())] {
            if count > 0 {
                notes.push((name, format!("{count} of the runs")));
            }
        }
        notes
    }
}
