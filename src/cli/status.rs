//! A line of standard error that is written over, on a terminal. Dropping it takes it down.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

pub(super) struct Status(ProgressBar);

impl Status {
    pub fn new() -> Self {
        Self::with_template("{wide_msg}")
    }

    /// One that ends in the time so far, and keeps that up by itself.
    pub fn timed() -> Self {
        let status = Self::with_template("{msg}, {elapsed}");
        if !status.0.is_hidden() {
            status.0.enable_steady_tick(Duration::from_millis(250));
        }
        status
    }

    fn with_template(template: &str) -> Self {
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        Self(ProgressBar::new_spinner().with_style(style))
    }

    pub fn show(&self, text: String) {
        self.0.set_message(text);
    }
}

impl Drop for Status {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
