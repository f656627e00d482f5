//! A suggestion as a unified diff: of the text, for people, and of the file as saved, for `patch`.

use std::ops::Range;

use similar::{Algorithm, DiffTag, capture_diff_slices, group_diff_ops};

use super::edit::{Mended, Piece};
use crate::observe::chart::plain;

/// A line of a diff. Its sign is `@` for the heading of a hunk, and `=` for that of a file.
pub(in crate::observe::profile) struct Line<T> {
    pub sign: char,
    pub text: T,
}

impl Mended {
    /// For people: one line of context, no line ends, and no control characters.
    pub fn diff(&self, original: &str) -> Vec<Line<String>> {
        let shown = |Line { sign, text }: Line<Vec<u8>>| Line {
            sign,
            text: plain(&String::from_utf8_lossy(&text).trim_end().replace('\t', "    ")),
        };
        hunks(original.as_bytes(), self.text.as_bytes(), 1).into_iter().map(shown).collect()
    }

    /// For `patch`. The file keeps its encoding and its line ends.
    pub fn patch(&self, name: &str, text: &str, saved: &[u8]) -> Vec<u8> {
        let encoding = Encoding::of(saved);
        let offsets = encoding.offsets(text, saved);
        let mut mended = saved[..offsets[0]].to_vec();
        for piece in &self.pieces {
            match piece {
                Piece::Copied(it) => mended.extend(&saved[offsets[it.start]..offsets[it.end]]),
                Piece::Added(text, _) => mended.extend(encoding.encode(text)),
            }
        }
        // The tab ends a name that has spaces.
        let mut patch = format!("--- {name}\t\n+++ {name}\t\n").into_bytes();
        for Line { sign, text } in hunks(saved, &mended, 3) {
            patch.push(sign as u8);
            patch.extend(&text);
            if !text.ends_with(b"\n") {
                patch.extend(b"\n\\ No newline at end of file\n");
            }
        }
        patch
    }
}

fn hunks(old: &[u8], new: &[u8], context: usize) -> Vec<Line<Vec<u8>>> {
    let [old, new] = [old, new].map(|it| Vec::from_iter(it.split_inclusive(|&byte| byte == b'\n')));
    let mut lines = Vec::new();
    for hunk in group_diff_ops(capture_diff_slices(Algorithm::Myers, &old, &new), context) {
        let (Some(first), Some(last)) = (hunk.first(), hunk.last()) else { continue };
        let extent = |first: Range<usize>, last: Range<usize>| {
            format!("{},{}", first.start + 1, last.end - first.start)
        };
        let before = extent(first.old_range(), last.old_range());
        let after = extent(first.new_range(), last.new_range());
        lines.push(Line { sign: '@', text: format!("@ -{before} +{after} @@\n").into_bytes() });
        for operation in &hunk {
            let mut add = |sign, texts: &[&[u8]]| {
                lines.extend(texts.iter().map(|text| Line { sign, text: text.to_vec() }));
            };
            match operation.as_tag_tuple() {
                (DiffTag::Equal, kept, _) => add(' ', &old[kept]),
                (_, removed, added) => {
                    add('-', &old[removed]);
                    add('+', &new[added]);
                }
            }
        }
    }
    lines
}

#[derive(Clone, Copy)]
enum Encoding {
    /// UTF-8, in which a stray byte is a character of a code page.
    Bytes,
    Utf16(fn(u16) -> [u8; 2]),
}

impl Encoding {
    fn of(saved: &[u8]) -> Self {
        let zeros = |side| saved.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
        match (zeros(0), zeros(1)) {
            (0, 0) => Self::Bytes,
            (even, odd) if even > odd => Self::Utf16(u16::to_be_bytes),
            _ => Self::Utf16(u16::to_le_bytes),
        }
    }

    fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Bytes => text.into(),
            Self::Utf16(bytes) => text.encode_utf16().flat_map(bytes).collect(),
        }
    }

    /// For each offset in a decoded text, and for its end, the offset in the bytes that were saved.
    fn offsets(self, text: &str, saved: &[u8]) -> Vec<usize> {
        let [mark, line_end, unit] = ["\u{feff}", "\r\n", " "].map(|it| self.encode(it));
        let mut rest = saved;
        while let Some(after) = rest.strip_prefix(&*mark) {
            rest = after;
        }
        let mut offsets = Vec::with_capacity(text.len() + 1);
        for character in text.chars() {
            offsets.resize(offsets.len() + character.len_utf8(), saved.len() - rest.len());
            let own = self.encode(character.encode_utf8(&mut [0; 4]));
            let after = rest.strip_prefix(&*line_end).or_else(|| rest.strip_prefix(&*own));
            rest = after.or_else(|| rest.get(unit.len()..)).unwrap_or_default();
        }
        offsets.push(saved.len());
        offsets
    }
}
