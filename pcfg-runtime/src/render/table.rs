//! A posterior as an aligned table.

use std::fmt;

use super::bars::{Note, bars, summary};
use super::number::{DEFAULT_PLACES, MAX_PLACES, fraction, in_decimals};
use crate::answer::{Number, Outcome, Posterior};

const MAX_ROWS: usize = 40;
const BAR_WIDTH: f64 = 24.0;

/// One line a value, with its fraction, its decimal and a bar; then the mean and the masses.
///
/// The format's precision sets the decimal places. Beyond 40 values, numbers are grouped into
/// ranges and other values give way to the likeliest. A long fraction is left out.
impl<T: Outcome, W: Number> fmt::Display for Posterior<T, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = f.precision().unwrap_or(DEFAULT_PLACES).min(MAX_PLACES);
        self.write_rows(f, |probability| in_decimals(probability, places))?;
        write_notes(f, &summary(self, places))
    }
}

impl<T: Outcome, W: Number> Posterior<T, W> {
    pub(super) fn write_rows(
        &self,
        f: &mut fmt::Formatter<'_>,
        decimal: impl Fn(&W) -> String,
    ) -> fmt::Result {
        let bars = bars(self, MAX_ROWS);
        let cells: Vec<_> = bars
            .iter()
            .map(|bar| {
                [
                    bar.label.clone(),
                    fraction(&bar.probability).unwrap_or_default(),
                    decimal(&bar.probability),
                ]
            })
            .collect();
        let widest =
            |column: usize| cells.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let (values, fractions, decimals) = (widest(0).max("value".len()), widest(1), widest(2));
        let tallest = bars.iter().map(|bar| bar.probability.approximate()).fold(0.0, f64::max);
        writeln!(f, "{:>values$}  probability", "value")?;
        for (bar, [value, fraction, decimal]) in bars.iter().zip(&cells) {
            let gap = if fractions == 0 { "" } else { "  " };
            let line = format!(
                "{value:>values$}{gap}{fraction:>fractions$}  {decimal:<decimals$}  {}",
                blocks(bar.probability.approximate() / tallest)
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        if self.is_cut() {
            writeln!(f, "{:>values$}  the unexplored tail is left out", "…")?;
        }
        Ok(())
    }
}

pub fn write_notes(f: &mut fmt::Formatter<'_>, notes: &[Note]) -> fmt::Result {
    notes.iter().try_for_each(|(name, text)| write!(f, "\n{name:<8}  {text}"))
}

fn blocks(share: f64) -> String {
    let eighths = (share * BAR_WIDTH * 8.0).round() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
