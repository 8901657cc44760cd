//! A progress bar on standard error, which shows only on a terminal and only for long work.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(total: u64) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed}, {eta} left");
        let bar = ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden());
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    /// [`Self::add`] as the callback that the solvers take.
    pub fn reporter(&self) -> impl Fn(u64, u64) + Sync {
        |found, done| self.add(found, done)
    }

    /// Notes how much more work has been found, and how much more is done.
    pub fn add(&self, found: u64, done: u64) {
        if self.0.is_hidden() && self.0.elapsed() > Duration::from_millis(500) {
            self.0.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.0.inc_length(found);
        self.0.inc(done);
    }
}
