//! A progress bar from `indicatif`.

use std::ops::ControlFlow;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{Number, Progress, Query};

impl<T, W: Number> Query<'_, T, W> {
    /// Shows the budget used and the stores held on a terminal's standard error, in place of any
    /// progress callback. The bar is cleared when the query is dropped. Needs the `indicatif` feature.
    ///
    /// ```
    /// let mean = pcfg::prob! { binomial(1000, 0.3) }.float().progress_bar().expectation()?;
    /// assert!((mean - 300.0).abs() < 1e-6);
    /// # Ok::<(), pcfg::Error>(())
    /// ```
    pub fn progress_bar(self) -> Query<'static, T, W> {
        let style = ProgressStyle::with_template("{spinner} [{bar:30}] {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(100)
            .with_style(style.progress_chars("=> "))
            .with_finish(ProgressFinish::AndClear);
        self.on_progress(move |progress| {
            show(&bar, progress);
            ControlFlow::Continue(())
        })
    }
}

fn show(bar: &ProgressBar, progress: &Progress) {
    let elapsed = progress.elapsed().as_secs_f64();
    let of_time = elapsed / progress.time_limit().as_secs_f64();
    let of_work = progress.work_limit().map_or(0.0, |most| progress.work() as f64 / most as f64);
    let percent = (100.0 * of_time.max(of_work)) as u64;
    bar.set_position(percent);
    bar.set_message(format!(
        "{elapsed:.1} s, {percent}% of the budget, {} stores",
        progress.stores()
    ));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::{Limits, Meter};

    #[test]
    fn the_bar_shows_the_budget_and_the_stores() {
        let bar = ProgressBar::hidden();
        let mut callback = |progress: &Progress| {
            show(&bar, progress);
            ControlFlow::Continue(())
        };
        let mut meter = Meter::new(Limits::new().work(1000), Some(&mut callback));
        assert_eq!(meter.admit(1234, 0).and_then(|()| meter.spend(250)), Ok(()));
        assert_eq!(bar.position(), 25);
        assert!(bar.message().ends_with("25% of the budget, 1234 stores"));
    }
}
