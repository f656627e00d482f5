//! What the reports share: charts, as SVG, and helpers for their text.

mod axis;
mod plot;
mod text;
mod units;

use self::axis::Axis;
pub(crate) use self::plot::{Picture, tiled};
use self::plot::{Plot, Style};
pub(crate) use self::text::{
    aligned, counted, escaped, labelled, listed, plain, position, seconds, with_code,
};
pub(crate) use self::units::{Unit, short_count};
pub(crate) use crate::diagnostic::HumanCount;

/// The colours of a chart's series, in order. They stay apart under colour blindness.
pub(crate) const PALETTE: [(u8, u8, u8); 8] = [
    (0x00, 0x72, 0xb2),
    (0xe6, 0x9f, 0x00),
    (0x00, 0x9e, 0x73),
    (0xcc, 0x79, 0xa7),
    (0x56, 0xb4, 0xe9),
    (0xd5, 0x5e, 0x00),
    (0xe0, 0xd0, 0x40),
    (0xa0, 0xa6, 0xad),
];

/// The colour of a series, for SVG and CSS.
pub(crate) fn colour(series: usize) -> String {
    let (red, green, blue) = PALETTE[series % PALETTE.len()];
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The measures of a picture, in its own units.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    width: u32,
    /// Without the legend.
    height: u32,
    legend_columns: usize,
    /// Where the title and the legend start.
    indent: i32,
    /// The room for the labels of the vertical axis.
    axis: i32,
    title_size: u32,
    label_size: u32,
    title_chars: usize,
    name_chars: usize,
    step_labels: usize,
}

impl Frame {
    pub const WIDE: Self = Self {
        width: 960,
        height: 400,
        legend_columns: 2,
        indent: 84,
        axis: 84,
        title_size: 18,
        label_size: 14,
        title_chars: 90,
        name_chars: 58,
        step_labels: 10,
    };

    /// For a phone, on which the wide one would shrink past reading.
    pub const NARROW: Self = Self {
        width: 380,
        height: 300,
        legend_columns: 1,
        indent: 4,
        axis: 68,
        title_size: 15,
        label_size: 13,
        title_chars: 48,
        name_chars: 48,
        step_labels: 5,
    };

    /// For three in a row, on a slide.
    pub const PANEL: Self = Self {
        height: 360,
        indent: 68,
        title_size: 18,
        label_size: 14,
        name_chars: 40,
        step_labels: 7,
        ..Self::NARROW
    };
}

pub(crate) struct Series {
    pub name: String,
    /// Across and up, from left to right.
    pub points: Vec<(u64, u64)>,
}

impl Series {
    /// The height of the straight line between the points on either side.
    pub fn bytes_at(&self, step: f64) -> f64 {
        let after = self.points.partition_point(|point| point.0 as f64 <= step);
        let point = |index: usize| self.points.get(index).map(|it| (it.0 as f64, it.1 as f64));
        match (point(after.saturating_sub(1)), point(after)) {
            (Some((start, from)), Some((end, to))) if end > start => {
                from + (to - from) * (step - start) / (end - start)
            }
            (before, _) => before.map_or(0.0, |(_, bytes)| bytes),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arrangement {
    /// Bands, the first at the bottom. Every series has the same steps.
    Stacked,
    /// Lines.
    Overlaid,
}

/// Bytes against steps.
pub(crate) struct Chart {
    pub title: String,
    pub arrangement: Arrangement,
    pub series: Vec<Series>,
}

impl Chart {
    pub fn draw(&self, frame: Frame) -> Picture {
        let (style, series) = match self.arrangement {
            Arrangement::Stacked => (Style::Band, &self.bands()),
            Arrangement::Overlaid => (Style::Line, &self.series),
        };
        let points = || series.iter().flat_map(|it| &it.points);
        let steps = points().map(|point| point.0).max().unwrap_or(0);
        let bytes = points().map(|point| point.1).max().unwrap_or(0);
        // A little room is left above the highest point.
        let axes =
            (Axis::linear(steps, Unit::Count), Axis::linear(bytes + bytes / 20, Unit::Bytes));
        Plot { title: &self.title, unit: "steps", axes, style, series }.draw(frame)
    }

    /// The way round each band: along its upper edge, and back along that of the one below.
    fn bands(&self) -> Vec<Series> {
        let first = self.series.iter().take(1).flat_map(|it| &it.points);
        let mut below: Vec<_> = first.map(|&(step, _)| (step, 0)).collect();
        let band = |series: &Series| {
            let sums =
                series.points.iter().zip(&below).map(|(own, below)| (own.0, own.1 + below.1));
            let upper: Vec<_> = sums.collect();
            let points = upper.iter().chain(below.iter().rev()).copied().collect();
            below = upper;
            Series { name: series.name.clone(), points }
        };
        self.series.iter().map(band).collect()
    }
}

/// A cost against n, on which each power of n is a straight line. It has no place for a 0.
pub(crate) fn log_log(title: &str, unit: Unit, mut series: Vec<Series>) -> Picture {
    series.iter_mut().for_each(|it| it.points.retain(|&(n, cost)| n > 0 && cost > 0));
    let (mut sizes, costs): (Vec<_>, Vec<_>) =
        series.iter().flat_map(|it| &it.points).copied().unzip();
    sizes.sort_unstable();
    let [least, most] = [costs.iter().min(), costs.iter().max()].map(|it| it.copied().unwrap_or(1));
    let axes = (Axis::through(sizes, Unit::Count), Axis::around(least, most, unit));
    Plot { title, unit: "n", axes, style: Style::Dotted, series: &series }.draw(Frame::PANEL)
}
