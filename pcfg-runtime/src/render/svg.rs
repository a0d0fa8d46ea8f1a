//! A posterior as a bar chart.

use std::fmt::Write;

use super::bars::{Note, bars, short_summary};
use super::number::in_decimals;
use crate::answer::{Number, Outcome, Posterior, Text};

const MAX_BARS: usize = 60;
/// Values that lie on no scale each need their label.
const MAX_LABELLED_BARS: usize = 40;
const WIDTH: f64 = 640.0;
const PLOT_HEIGHT: f64 = 220.0;
const LEFT: f64 = 60.0;
const RIGHT: f64 = 16.0;
const GAP: f64 = 4.0;
const TOP: f64 = 16.0;
const CHARACTER: f64 = 7.2;
const LINE: f64 = 17.0;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// How the labels stand under the bars.
enum Lettering {
    /// Under every so many bars.
    Level(usize),
    Upright(usize),
}

impl Lettering {
    /// `pitch` is the distance from one bar to the next.
    fn choose(widths: &[f64], pitch: f64, is_scale: bool) -> Self {
        let longest = widths.iter().copied().fold(0.0, f64::max);
        let stays_inside = widths.last().is_none_or(|last| *last <= pitch + 2.0 * RIGHT)
            && widths.first().is_none_or(|first| *first <= pitch + 2.0 * LEFT);
        let all_fit = widths.windows(2).all(|pair| (pair[0] + pair[1]) / 2.0 + GAP <= pitch);
        // On a long scale, the labels that are left out can be told from their neighbours.
        let may_skip = is_scale && widths.len() > 12 && longest <= 12.0 * CHARACTER;
        if all_fit && stays_inside {
            Self::Level(1)
        } else if may_skip {
            Self::Level(((longest + 2.0 * GAP) / pitch).ceil() as usize)
        } else {
            Self::Upright((14.0 / pitch).ceil() as usize)
        }
    }
}

impl<T: Outcome, W: Number> Posterior<T, W> {
    /// A bar chart, as a whole SVG document. With bounds, a whisker shows each interval.
    ///
    /// ```
    /// let chart = pcfg::prob! { binomial(10, 0.3) }.float().posterior()?.to_svg();
    /// assert!(chart.starts_with("<svg"));
    /// # Ok::<(), pcfg::Error>(())
    /// ```
    pub fn to_svg(&self) -> String {
        self.chart("Posterior distribution", &short_summary(self, 4))
    }

    pub(super) fn chart(&self, title: &str, notes: &[Note]) -> String {
        let bars = bars(self, if T::IS_NUMERIC { MAX_BARS } else { MAX_LABELLED_BARS });
        let ends = |number: &W| {
            if let Text::Bounds(bounds) = number.text() {
                (bounds.lo(), bounds.hi())
            } else {
                (number.approximate(), number.approximate())
            }
        };
        let tallest = bars.iter().map(|bar| ends(&bar.probability).1).fold(1e-9, f64::max);
        let decade = 10_f64.powf((tallest / 5.0).log10().floor());
        let tick = [1.0, 2.0, 5.0, 10.0]
            .map(|step| step * decade)
            .into_iter()
            .find(|tick| tallest / tick <= 5.0)
            .unwrap_or(10.0 * decade);
        let ticks = (tallest / tick - 1e-9).ceil();
        let y = |probability: f64| TOP + PLOT_HEIGHT * (1.0 - probability / (ticks * tick));

        let widths: Vec<_> =
            bars.iter().map(|bar| CHARACTER * bar.label.chars().count() as f64).collect();
        let pitch = (WIDTH - LEFT - RIGHT) / bars.len().max(1) as f64;
        let lettering = Lettering::choose(&widths, pitch, T::IS_NUMERIC);
        let label_height = match lettering {
            Lettering::Level(_) => LINE,
            Lettering::Upright(_) => widths.iter().copied().fold(0.0, f64::max),
        };
        let base = TOP + PLOT_HEIGHT;
        let notes_top = base + 24.0 + label_height;
        let height = (notes_top + LINE * notes.len().div_ceil(2) as f64).ceil();

        let mut svg = format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" fill="#222" role="img">"##
        );
        let mut add = |element: std::fmt::Arguments| _ = write!(svg, "\n{element}");
        add(format_args!(
            r#"<title>{title}</title><rect width="100%" height="100%" fill="white"/>"#
        ));
        for level in (0..=ticks as usize).map(|step| step as f64 * tick) {
            let (at, places) = (y(level), (-tick.log10().floor()).max(0.0) as usize);
            add(format_args!(
                r##"<path d="M{LEFT} {at:.1}H{}" stroke="#ddd"/><text x="{}" y="{:.1}" text-anchor="end">{level:.places$}</text>"##,
                WIDTH - RIGHT,
                LEFT - 6.0,
                at + 4.0
            ));
        }
        for (position, bar) in bars.iter().enumerate() {
            let (middle, half) = (LEFT + pitch * (position as f64 + 0.5), (0.42 * pitch).min(40.0));
            let ((lo, hi), label) = (ends(&bar.probability), escaped(&bar.label));
            let tip = in_decimals(&bar.probability, 6);
            add(format_args!(
                r##"<rect x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}" fill="#3b6ea5"><title>{label}: {tip}</title></rect>"##,
                middle - half,
                y(lo),
                2.0 * half,
                base - y(lo)
            ));
            if let Text::Bounds(_) = bar.probability.text() {
                let (left, cap) = (middle - half / 2.0, half);
                add(format_args!(
                    r##"<path d="M{left:.1} {0:.1}h{cap:.1}M{left:.1} {1:.1}h{cap:.1}M{middle:.1} {0:.1}V{1:.1}" stroke="#d9730d" stroke-width="1.5"/>"##,
                    y(lo),
                    y(hi)
                ));
            }
            let stays_inside = middle + widths[position] / 2.0 <= WIDTH;
            match lettering {
                Lettering::Upright(every) if position % every == 0 => add(format_args!(
                    r#"<text transform="translate({:.1} {}) rotate(-90)" text-anchor="end">{label}</text>"#,
                    middle + 4.0,
                    base + 6.0
                )),
                Lettering::Level(every) if position % every == 0 && stays_inside => {
                    add(format_args!(
                        r#"<text x="{middle:.1}" y="{}" text-anchor="middle">{label}</text>"#,
                        base + LINE
                    ))
                }
                Lettering::Upright(_) | Lettering::Level(_) => {}
            }
        }
        for (position, (name, text)) in notes.iter().enumerate() {
            let (x, y) = (
                LEFT + (position % 2) as f64 * (WIDTH - LEFT) / 2.0,
                notes_top + LINE * (position / 2) as f64,
            );
            add(format_args!(r#"<text x="{x}" y="{y:.1}">{name} {}</text>"#, escaped(text)));
        }
        svg + "\n</svg>\n"
    }

    /// Shows the chart in an evcxr notebook, which calls this by itself.
    pub fn evcxr_display(&self) {
        show_in_notebook(&self.to_svg());
    }
}

pub fn show_in_notebook(svg: &str) {
    println!("EVCXR_BEGIN_CONTENT image/svg+xml\n{svg}EVCXR_END_CONTENT");
}
