//! A comparison as a picture of its heap curves, and as a page.

use askama::Template;
use bytesize::ByteSize;

use super::{Comparison, Row};
use crate::diagnostic::{inert, shorten};
use crate::observe::chart::{
    Arrangement, Chart, Frame, Picture, Series, colour, plain, tiled, with_code,
};
use crate::syntax::Source;

const MOST_SOURCE_CHARS: usize = 4000;
const MOST_RESULT_CHARS: usize = 400;
/// A run this many times as long as the next squeezes the others against the axis.
const DWARFING: u64 = 8;

#[derive(Template)]
#[template(path = "compare.html")]
struct Page<'p> {
    comparison: &'p Comparison,
    listings: &'p [Listing],
    explanation: &'p [String],
    grid: Vec<Vec<String>>,
    /// The style sheet shows the set that fits the window.
    charts: [(&'static str, Vec<Picture>); 2],
}

/// A program as a page shows it.
pub(crate) struct Listing {
    pub(super) name: String,
    pub(super) text: String,
}

impl Listing {
    pub fn new(name: &str, source: &Source) -> Self {
        let text = inert(&shorten(source.main_text().trim_end(), MOST_SOURCE_CHARS));
        Self { name: plain(name), text }
    }
}

impl Comparison {
    /// The charts, one above another.
    pub fn svg(&self) -> String {
        tiled(&self.charts(Frame::WIDE), 1)
    }

    pub fn html(&self, listings: &[Listing]) -> String {
        let frames = [("wide", Frame::WIDE), ("narrow", Frame::NARROW)];
        let charts = frames.map(|(class, frame)| (class, self.charts(frame)));
        Page {
            comparison: self,
            listings,
            explanation: &self.explanation,
            grid: self.grid(),
            charts,
        }
        .to_string()
    }

    /// The heap curves overlaid, and then close-ups of any that are dwarfed.
    fn charts(&self, frame: Frame) -> Vec<Picture> {
        let chart = |title: String, last_step: u64| {
            let series = self.rows.iter().map(|row| row.series(last_step)).collect();
            Chart { title, arrangement: Arrangement::Overlaid, series }.draw(frame)
        };
        let lengths = self.rows.iter().map(|row| row.curve.last().map_or(0, |it| it.step));
        let mut lengths: Vec<_> = lengths.collect();
        lengths.sort_unstable();
        let dwarfed = lengths.windows(2).rev().filter(|pair| pair[1] / DWARFING > pair[0]);
        let close_ups = dwarfed.map(|pair| chart("The start, close up".into(), pair[0] * 5 / 4));
        let title = match self.has_several_programs() {
            true => "Live heap".into(),
            false => format!("Live heap of {}", self.rows[0].file),
        };
        [chart(title, u64::MAX)].into_iter().chain(close_ups).collect()
    }
}

impl Row {
    fn series(&self, last_step: u64) -> Series {
        let (outcome, peak) = (self.outcome().name(), ByteSize(self.peak_bytes()));
        let points = self.curve.iter().map(|it| (it.step, it.bytes)).collect();
        let mut series = Series { name: format!("{}: {outcome}, peak {peak}", self.label), points };
        // A curve that goes on is drawn up to the edge.
        if let Some(beyond) = self.curve.iter().position(|point| point.step > last_step) {
            let edge = (last_step, series.bytes_at(last_step as f64) as u64);
            series.points.splice(beyond.., [edge]);
        }
        series
    }
}
