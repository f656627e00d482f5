//! Draws lines or bands between two axes, as SVG.

use std::ops::Range;

use askama::Template;

use super::axis::Axis;
use super::{Frame, Series, colour, plain};
use crate::diagnostic::shorten;

/// The room above the plot for the title, and below it for the labels and the unit.
const MARGINS: (i32, i32) = (48, 52);
const LEGEND_ROW: u32 = 22;
/// Dashes, and the radius of the dots. A line does not hide an earlier one that has the same points.
const DOTTED: [(&str, f32); 3] = [("none", 6.0), ("7 7", 4.2), ("2.5 4.5", 2.6)];

#[derive(Clone, Copy)]
pub(super) enum Style {
    /// The points go round an area.
    Band,
    Line,
    /// A line with a dot at each point.
    Dotted,
}

pub(super) struct Plot<'p> {
    pub title: &'p str,
    /// What the horizontal axis counts.
    pub unit: &'static str,
    pub axes: (Axis, Axis),
    pub style: Style,
    pub series: &'p [Series],
}

/// A chart as drawn.
pub(crate) struct Picture {
    /// An `svg` element, which is also a whole file. The chart's text is escaped in it.
    pub svg: String,
    pub size: (u32, u32),
    /// Where the plot lies, in the picture's own units. It ends on the right at `last_step`.
    pub across: Range<i32>,
    pub down: Range<i32>,
    pub last_step: u64,
}

#[derive(Template)]
#[template(path = "chart.svg")]
struct Svg<'s> {
    frame: Frame,
    height: u32,
    title: String,
    unit: &'static str,
    across: &'s Range<i32>,
    down: &'s Range<i32>,
    ticks: Vec<(i32, String)>,
    rules: Vec<(i32, String)>,
    shapes: Vec<Shape>,
}

struct Shape {
    name: String,
    colour: String,
    style: Style,
    points: Vec<(i32, i32)>,
    /// Its place in the legend.
    key: (i32, i32),
}

impl Plot<'_> {
    pub fn draw(&self, frame: Frame) -> Picture {
        let Frame { width, indent, legend_columns: columns, .. } = frame;
        let across = frame.axis..(width - width / 18) as i32;
        let down = MARGINS.0..frame.height as i32 - MARGINS.1;
        let (horizontal, vertical) = &self.axes;
        let x = |value| across.start + horizontal.offset(value, across.len());
        let y = |value| down.end - vertical.offset(value, down.len());
        let shapes = self.series.iter().enumerate().map(|(index, series)| {
            let (row, column) = (index / columns, index % columns);
            Shape {
                name: shorten(&plain(&series.name), frame.name_chars),
                colour: colour(index),
                style: self.style,
                points: series.points.iter().map(|it| (x(it.0), y(it.1))).collect(),
                key: (
                    indent + column as i32 * (width as i32 - indent) / columns as i32,
                    (frame.height + row as u32 * LEGEND_ROW) as i32,
                ),
            }
        });
        let height = frame.height + self.series.len().div_ceil(columns) as u32 * LEGEND_ROW + 10;
        let svg = Svg {
            frame,
            height,
            title: shorten(&plain(self.title), frame.title_chars),
            unit: self.unit,
            across: &across,
            down: &down,
            ticks: horizontal.labels(frame.step_labels).map(|(at, text)| (x(at), text)).collect(),
            rules: vertical.labels(9).map(|(at, text)| (y(at), text)).collect(),
            shapes: shapes.collect(),
        };
        let (svg, last_step) = (svg.to_string(), horizontal.end);
        Picture { svg, size: (width, height), across, down, last_step }
    }
}

impl Shape {
    fn path(&self) -> String {
        self.points.iter().map(|(x, y)| format!("{x},{y} ")).collect()
    }
}

/// One file that has the pictures in rows of so many.
pub(crate) fn tiled(pictures: &[Picture], columns: usize) -> String {
    let (mut body, mut width, mut height) = (String::new(), 0, 0);
    for row in pictures.chunks(columns) {
        let mut left = 0;
        for Picture { svg, size, .. } in row {
            body += &format!(r#"<g transform="translate({left} {height})">{svg}</g>"#);
            left += size.0;
        }
        width = width.max(left);
        height += row.iter().map(|picture| picture.size.1).max().unwrap_or(0);
    }
    let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
    format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>"#)
}
