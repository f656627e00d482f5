//! A flame graph, as SVG. Callers stand above what they call, and a frame's width is its time.
//!
//! Widths are percentages, and each frame is an `svg` of its own, which clips its name. So the picture
//! fits any window, and the page's script zooms it by changing two attributes of each frame.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::observe::chart::escaped;

const ROW_HEIGHT: usize = 20;

/// A frame is left out if the whole is more than this many times its weight.
const NARROWEST: u64 = 2000;

struct Frame<'n> {
    name: &'n str,
    depth: usize,
    start: u64,
    weight: u64,
}

/// Each stack has its outermost frame first, and its microseconds. A title makes it a file of its own.
pub(super) fn draw<'n>(
    stacks: impl Iterator<Item = (Vec<&'n str>, u64)>,
    title: Option<&str>,
) -> String {
    let mut frames = lay_out(stacks);
    let whole = frames[0].weight.max(1);
    frames.retain(|frame| frame.depth == 0 || frame.weight * NARROWEST >= whole);
    let top = title.map_or(0, |_| 2 * ROW_HEIGHT);
    let height = top + ROW_HEIGHT * (1 + frames.iter().map(|it| it.depth).max().unwrap_or(0));
    let width = title.map_or("100%", |_| "1200");
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"flame\" width=\"{width}\" height=\"{height}\" \
         font-family=\"sans-serif\" font-size=\"12\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    svg.extend(
        title.map(|it| format!("<text x=\"4\" y=\"25\" font-size=\"17\">{}</text>\n", escaped(it))),
    );
    for Frame { name, depth, start, weight } in frames {
        let [left, width] = [start, weight].map(|it| 100.0 * it as f64 / whole as f64);
        let (y, fill, name) = (top + depth * ROW_HEIGHT, colour(name), escaped(name));
        _ = writeln!(
            svg,
            "<svg x=\"{left:.4}%\" y=\"{y}\" width=\"{width:.4}%\" height=\"{ROW_HEIGHT}\">\
             <title>{name}: {:.3} s, {width:.1}%</title>\
             <rect width=\"100%\" height=\"100%\" fill=\"{fill}\" stroke=\"white\"/>\
             <text x=\"4\" y=\"14\">{name}</text></svg>",
            weight as f64 / 1e6,
        );
    }
    svg + "</svg>\n"
}

/// The first frame is the whole run. Those of one caller are in the order of their names.
fn lay_out<'n>(stacks: impl Iterator<Item = (Vec<&'n str>, u64)>) -> Vec<Frame<'n>> {
    let mut weights = BTreeMap::<_, u64>::new();
    stacks.for_each(|(stack, weight)| *weights.entry(stack).or_default() += weight);
    let mut frames = vec![Frame { name: "(all)", depth: 0, start: 0, weight: 0 }];
    // The frames of the stack before.
    let mut open = vec![0];
    for (stack, weight) in weights {
        let shared = open[1..]
            .iter()
            .zip(&stack)
            .take_while(|&(&it, &name)| frames[it].name == name)
            .count();
        open.truncate(1 + shared);
        for &name in &stack[shared..] {
            frames.push(Frame { name, depth: open.len(), start: frames[0].weight, weight: 0 });
            open.push(frames.len() - 1);
        }
        open.iter().for_each(|&frame| frames[frame].weight += weight);
    }
    frames
}

/// A function has one warm colour wherever it stands. What is not in the source is grey.
fn colour(name: &str) -> String {
    if name.starts_with('(') {
        return "#d5dae0".into();
    }
    let mut hasher = DefaultHasher::new();
    name.hash(&mut hasher);
    let [green, blue, ..] = hasher.finish().to_le_bytes();
    format!("#ff{:02x}{:02x}", 160 + green % 72, 90 + blue % 60)
}
