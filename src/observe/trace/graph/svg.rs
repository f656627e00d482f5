//! Draws a picture: each node a row of boxes, each pointer an arrow from its field.

use std::fmt::Write;
use std::ops::Range;

use layout::core::geometry::Point;
use unicode_width::UnicodeWidthStr;

use super::layout::{CELL_HEIGHT, Edge, Layout, ROW_HEIGHT};
use super::picture::{Cell, Field, Picture, Role, Shape};
use super::places::Places;
use super::slots::Slots;
use crate::observe::chart::{escaped, plain};

/// The advance of a 13-pixel monospaced font.
pub(super) const CHARACTER: f64 = 7.9;
const POINTER_WIDTH: f64 = 22.0;
const MARGIN: f64 = 10.0;
const HALF: f64 = CELL_HEIGHT / 2.0;

/// The look of every drawing. A page holds it once.
pub(super) const STYLE: &str = include_str!("drawing.css");

/// A picture as SVG elements, with its top left corner at the origin.
pub(super) struct Drawing {
    pub elements: String,
    pub width: f64,
    pub height: f64,
}

impl Drawing {
    /// The cells stand in their places if they have any, and are otherwise laid out afresh.
    pub fn of(picture: &Picture, places: Option<&Places>) -> Self {
        let widths: Vec<f64> = picture.cells.iter().map(width).collect();
        let layout = places.map_or_else(|| Layout::of(picture, &widths), |it| it.layout(picture));
        let mut pen = Pen { picture, layout: &layout, widths, svg: String::new() };
        (0..picture.cells.len()).for_each(|index| pen.cell(index));
        layout.edges.iter().for_each(|edge| pen.edge(edge));
        let (mut width, mut height) = (layout.size.x, layout.size.y + MARGIN);
        if picture.hidden > 0 {
            let note = format!("and {} more, not drawn", picture.hidden);
            _ = write!(pen.svg, r#"<text class="note" x="13" y="{height:.0}">{note}</text>"#);
            (width, height) = (width.max(note.len() as f64 * CHARACTER), height + MARGIN);
        }
        let whole = if picture.slots.is_empty() { width } else { width.max(Slots::WIDTH) };
        let (left, top) = (MARGIN + (whole - width) / 2.0, picture.slots.height());
        let mut elements =
            format!(r#"<g class="heap" transform="translate({left:.0} {top})">{}</g>"#, pen.svg);
        if !picture.slots.is_empty() {
            let left = MARGIN + (whole - Slots::WIDTH) / 2.0;
            _ = write!(elements, r#"<g class="heap" transform="translate({left:.0})">"#);
            picture.slots.draw(&picture.cells, &mut elements);
            elements += "</g>";
        }
        Self { elements, width: (whole + 2.0 * MARGIN).ceil(), height: top + height }
    }
}

/// Where each of a cell's fields starts, and then where the last one ends.
fn stops(cell: &Cell) -> Vec<f64> {
    let run = |text: &str| text.width() as f64 * CHARACTER;
    let boxed = |text: &str| (run(text) + 12.0).max(POINTER_WIDTH);
    let (start, is_boxed) = match cell.shape {
        Shape::Machine => (boxed(&cell.tag), true),
        Shape::Value | Shape::Thunk => (padding(cell), false),
    };
    let mut stops = vec![start];
    for field in &cell.fields {
        let width = match field {
            Field::Text(text) if is_boxed => boxed(text),
            Field::Text(text) => run(text),
            Field::Pointer(_) if is_boxed => POINTER_WIDTH,
            Field::Pointer(_) => 1.5 * CHARACTER,
            Field::Divider => 2.0 * padding(cell),
        };
        stops.push(stops[stops.len() - 1] + width);
    }
    stops
}

fn padding(cell: &Cell) -> f64 {
    match cell.shape {
        Shape::Machine => 0.0,
        Shape::Value => 8.0,
        Shape::Thunk => 11.0,
    }
}

pub(super) fn width(cell: &Cell) -> f64 {
    stops(cell)[cell.fields.len()] + padding(cell)
}

/// The room that the name of a thunk or a value takes, to its left.
pub(super) fn name_width(cell: &Cell) -> f64 {
    cell.name.as_ref().map_or(0.0, |name| name.width() as f64 * 6.7)
}

/// How far the middle of each field is to the right of the middle of its cell.
pub(super) fn ports(cell: &Cell) -> Vec<f64> {
    let middle = width(cell) / 2.0;
    stops(cell).windows(2).map(|ends| ends[0].midpoint(ends[1]) - middle).collect()
}

impl Cell {
    /// The attributes of an element of this class that stands for the cell.
    pub(super) fn attributes(&self, class: &str) -> String {
        let (role, (_, stroke)) = (format!("{:?}", self.role).to_lowercase(), self.role.colours());
        let shared = if self.is_shared { " shared" } else { "" };
        let distance =
            self.distance.map_or_else(String::new, |it| format!(r#" data-distance="{it}""#));
        format!(
            r#"class="{class} {role}{shared}" data-node="{}"{distance} stroke="{stroke}""#,
            self.number
        )
    }
}

struct Pen<'p> {
    picture: &'p Picture,
    layout: &'p Layout,
    widths: Vec<f64>,
    svg: String,
}

impl Pen<'_> {
    fn cell(&mut self, index: usize) {
        let (cell, width) = (&self.picture.cells[index], self.widths[index]);
        let (centre, (fill, _)) = (self.layout.centres[index], cell.role.colours());
        let (left, top, stops) = (centre.x - width / 2.0, centre.y - HALF, stops(cell));
        let radius = match cell.shape {
            Shape::Machine => 5.0,
            Shape::Value => 1.0,
            Shape::Thunk => HALF,
        };
        _ = write!(
            self.svg,
            r#"<g {} transform="translate({left:.0} {top:.0})"><rect width="{width:.0}" height="{CELL_HEIGHT}" rx="{radius}" fill="{fill}"/>"#,
            cell.attributes("node")
        );
        self.text("tag", stops[0] / 2.0, 16.0, &cell.tag);
        for (field, ends) in cell.fields.iter().zip(stops.windows(2)) {
            let middle = ends[0].midpoint(ends[1]);
            let divider = match field {
                Field::Divider => Some(middle),
                _ => (cell.shape == Shape::Machine).then_some(ends[0]),
            };
            divider.inspect(|x| _ = write!(self.svg, r#"<path d="M{x:.0} 0v{CELL_HEIGHT}"/>"#));
            if let Field::Text(text) = field {
                self.text("", middle, 16.0, text);
            }
        }
        if let Some(Range { start, end }) = cell.underlined {
            let (start, end) = (stops[start], stops[end]);
            _ = write!(self.svg, r#"<path class="underline" d="M{start:.0} 20.5H{end:.0}"/>"#);
        }
        self.labels(cell, width);
        self.svg += "</g>";
    }

    /// What stands round a cell. Arrows land in the middle of its top, so that is left clear.
    fn labels(&mut self, cell: &Cell, width: f64) {
        let name = cell.name.as_deref().unwrap_or_default();
        if cell.shape != Shape::Machine {
            return self.text("variable", -4.0, 16.0, name);
        }
        let end = (width / 2.0 - 7.0).min(6.0 * f64::from(cell.number.ilog10() + 2));
        self.text("number", end, -4.0, &format!("#{}", cell.number));
        self.text("name", width / 2.0 + 15.0, -4.0, name);
        if let Some(distance) = cell.distance {
            let (text, half) =
                if distance == 0 { ("root".into(), 15.0) } else { (distance.to_string(), 7.0) };
            _ = write!(self.svg, r#"<path class="badge" d="M{} 27H{}"/>"#, 10.0 - half, half - 4.0);
            self.text("distance", 3.0, 30.5, &text);
        }
    }

    fn text(&mut self, class: &str, x: f64, y: f64, text: &str) {
        if !text.is_empty() {
            // Other spaces would be dropped at the ends.
            let text = escaped(&plain(text)).replace(' ', "\u{a0}");
            _ = write!(self.svg, r#"<text class="{class}" x="{x:.1}" y="{y}">{text}</text>"#);
        }
    }

    fn edge(&mut self, edge: &Edge) {
        let (from, to) = (&self.picture.cells[edge.from], &self.picture.cells[edge.to]);
        let is_on_spine = |cell: &Cell| matches!(cell.role, Role::Spine | Role::Redex);
        let class = match () {
            () if from.role.is_dead() => "dead",
            () if edge.closes_cycle => "cycle",
            () if to.is_shared => "sharing",
            () if edge.field == 0 && is_on_spine(from) && is_on_spine(to) => "unwound",
            () => "",
        };
        let centre = self.layout.centres[edge.from];
        let port = Point::new(centre.x + ports(from)[edge.field], centre.y);
        let (path, tip) =
            if edge.is_back { self.upward(edge, port) } else { self.downward(edge, port) };
        let Point { x, y } = port;
        _ = write!(
            self.svg,
            r#"<g class="edge {class}"><circle cx="{x:.0}" cy="{y:.0}" r="3"/><path d="M{x:.0} {y:.0}{path}"/><path class="tip" d="{tip}z"/></g>"#
        );
    }

    /// The path from a field to the top of a lower cell, and its arrowhead.
    fn downward(&self, edge: &Edge, port: Point) -> (String, String) {
        let (mut path, mut at) = (format!("v{HALF}"), Point::new(port.x, port.y + HALF));
        for waypoint in &edge.waypoints {
            path += &curve(at, Point::new(waypoint.x, waypoint.y - HALF));
            path += &format!("v{CELL_HEIGHT}");
            at = Point::new(waypoint.x, waypoint.y + HALF);
        }
        // Arrows that meet at a cell land a little apart, each on the side that it came from.
        let target = self.layout.centres[edge.to];
        let end = Point::new(
            target.x + ((at.x - target.x) / 3.0).clamp(-3.0, 7.0),
            target.y - HALF - 7.0,
        );
        (path + &curve(at, end), format!("M{:.0} {:.0}h-3.5l3.5 7l3.5 -7", end.x, end.y))
    }

    /// The path under a cell, up its lane, and into the right side of the cell it leads back to.
    fn upward(&self, edge: &Edge, port: Point) -> (String, String) {
        let target = self.layout.centres[edge.to];
        let side = target.x + self.widths[edge.to] / 2.0 + 7.0;
        let beside = Point::new(side + HALF, target.y);
        let (mut path, mut at) = (format!("v{HALF}"), port);
        for &Point { x, y } in edge.waypoints.iter().rev().chain([&beside]) {
            let (bottom, under) = (y + HALF, y + ROW_HEIGHT / 2.0);
            path += &match y == port.y {
                true => format!("C{:.0} {under} {x:.0} {under} {x:.0} {bottom}", port.x),
                false => format!("V{}{}", at.y, curve(at, Point::new(x, bottom))),
            };
            at = Point::new(x, y - HALF);
        }
        path += &format!("q0 -{HALF} -{HALF} -{HALF}");
        (path, format!("M{side:.0} {}v-3.5l-7 3.5l7 3.5", target.y))
    }
}

/// An S-bend that is vertical at both ends.
fn curve(from: Point, to: Point) -> String {
    let middle = (from.y + to.y) / 2.0;
    format!("C{:.0} {middle:.0} {:.0} {middle:.0} {:.0} {:.0}", from.x, to.x, to.x, to.y)
}
