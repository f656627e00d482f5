//! The source as the page lists it, shaded in two ways.

use std::cmp::Reverse;

use crate::diagnostic::inert;
use crate::observe::chart::plain;
use crate::syntax::{Source, Span};

/// A browser is slow with more.
const MOST_BYTES: usize = 256 << 10;
const MOST_SHADED: usize = 500;

/// The style sheet has a class for each shade.
const SHADES: u64 = 5;

/// One file of the program.
pub(super) struct File {
    pub name: String,
    /// What its lines' anchors start with.
    pub anchor: String,
    pub lines: Vec<Vec<Stretch>>,
    pub is_cut: bool,
}

/// A part of the source, with its weight in each shading, and those in words.
pub(super) struct Weighed {
    pub span: Span,
    pub weights: [u64; 2],
    pub title: String,
}

/// A piece of a line, with the shades of the innermost heavy part that covers it.
pub(super) struct Stretch {
    pub text: String,
    pub shades: [u64; 2],
    /// Empty if it has no shade.
    pub title: String,
}

/// What the anchors of the lines start with, in the file that has this offset.
pub(super) fn anchor(source: &Source, offset: usize) -> String {
    match source.extent_at(offset).start {
        0 => "line".into(),
        start => format!("file-{start}-line"),
    }
}

pub(super) fn listing(source: &Source, parts: &[Weighed]) -> Vec<File> {
    let text = &source.text;
    let shown = text.floor_char_boundary(MOST_BYTES);
    let [first, second] = [0, 1].map(|shading| paint(parts, shading, shown));
    let cover: Vec<_> = first.into_iter().zip(second).collect();

    let stretch = |text: &str, (first, second): (Paint, Paint)| Stretch {
        text: inert(text),
        shades: [first, second].map(|paint| paint.map_or(0, |(_, shade)| shade)),
        title: first.or(second).map(|(part, _)| parts[part].title.clone()).unwrap_or_default(),
    };
    let files = source.texts().filter(|(_, extent)| extent.start <= shown);
    let files = files.map(|(name, extent)| {
        let (mut lines, mut start) = (Vec::new(), extent.start);
        for line in text[extent.start..extent.end.min(shown)].split_terminator('\n') {
            let stretches = cover[start..start + line.len()].chunk_by(|a, b| a == b).map(|run| {
                start += run.len();
                stretch(&text[start - run.len()..start], run[0])
            });
            lines.push(stretches.collect());
            start += 1;
        }
        let (anchor, is_cut) = (anchor(source, extent.start), extent.end > shown);
        File { name: plain(name), anchor, lines, is_cut }
    });
    files.collect()
}

/// The index of a part, and its shade.
type Paint = Option<(usize, u64)>;

/// For each byte of the source, the innermost heavy part that covers it.
fn paint(parts: &[Weighed], shading: usize, length: usize) -> Vec<Paint> {
    let weight = |part: usize| parts[part].weights[shading];
    let mut heaviest: Vec<_> = (0..parts.len()).filter(|&part| weight(part) > 0).collect();
    heaviest.sort_by_key(|&part| Reverse(weight(part)));
    heaviest.truncate(MOST_SHADED);
    let most = heaviest.first().map_or(1, |&part| weight(part));
    heaviest.retain(|&part| weight(part) >= most / 100);

    // Inner parts are painted over the outer ones.
    heaviest.sort_by_key(|&part| Reverse(parts[part].span.range().len()));
    let mut cover = vec![None; length];
    for part in heaviest {
        let (span, shade) = (parts[part].span.range(), (weight(part) * SHADES).div_ceil(most));
        cover[span.start.min(length)..span.end.min(length)].fill(Some((part, shade)));
    }
    cover
}
