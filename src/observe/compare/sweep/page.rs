//! A sweep as log-log charts, and as a page.

use askama::Template;

use super::{Column, Sweep};
use crate::observe::chart::{Picture, Series, log_log, tiled, with_code};
use crate::observe::compare::Measure;
use crate::observe::compare::page::Listing;

#[derive(Template)]
#[template(path = "sweep.html")]
struct Page<'p> {
    listings: &'p [Listing],
    explanation: Vec<String>,
    panels: [(Picture, Vec<Vec<String>>); 3],
}

impl Sweep {
    /// The charts, side by side.
    pub fn svg(&self) -> String {
        tiled(&Measure::SWEPT.map(|measure| self.chart(measure)), Measure::SWEPT.len())
    }

    pub fn html(&self, listings: &[Listing]) -> String {
        let panels = Measure::SWEPT.map(|measure| (self.chart(measure), self.grid(measure)));
        Page { listings, explanation: self.explanation(), panels }.to_string()
    }

    fn chart(&self, measure: Measure) -> Picture {
        let series = |it: &Column| Series {
            name: format!("{}: {}", it.first().label, it.symbol(measure)),
            points: it.points(measure),
        };
        log_log(measure.heading(), measure.unit(), self.columns().iter().map(series).collect())
    }
}
