//! The text of a program, and the lines and columns that messages give for places in it.
//!
//! A program may come from several texts: a file, the files that it imports and its arguments, or
//! the entries of a REPL session. A [`Source`] joins them into one string, so that two offsets are
//! enough to name a place in any of them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::{Diagnostic, ErrorKind, Result, shorten};
use crate::data::Data;

/// The distance in bytes between the positions that a source remembers.
const STRIDE: usize = 256;

/// A range of bytes in a [`Source`]. Terms that no one wrote have the default span.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// One or more named texts, with no byte-order marks, whose lines end in `\n`.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// The name of the first text.
    pub name: String,
    pub text: String,
    /// What starts a comment.
    pub comment: &'static str,
    pub arguments: Vec<Argument>,
    /// For the offset of each import's path, where the imported text starts.
    pub imports: BTreeMap<u32, usize>,
    /// The texts in order. There is always a first.
    parts: Vec<Part>,
    /// The line and column at each multiple of [`STRIDE`], counted when first asked for.
    milestones: OnceLock<Vec<(usize, usize)>>,
}

/// What the program is applied to.
#[derive(Clone, Debug)]
pub(crate) struct Argument {
    /// Where its text starts.
    pub start: usize,
    pub data: Option<Arc<Data>>,
    /// Whether that text is its own, and does not just stand for its data.
    pub is_quoted: bool,
}

#[derive(Clone, Debug)]
struct Part {
    start: usize,
    name: String,
    origin: Origin,
}

/// How a text was stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Unicode,
    /// Some bytes were not UTF-8, and were taken for Windows-1252.
    Guessed,
    /// In Skink itself.
    BuiltIn,
    /// As the digits of binary lambda calculus.
    Digits,
    /// As packed bits, which the text spells out. These bytes followed them.
    Packed(Vec<u8>),
}

impl Source {
    /// The size of the largest source.
    pub const MAX_BYTES: usize = 64 << 20;

    pub fn new(name: impl Into<String>, text: &str) -> Result<Self> {
        Self::with_origin(name.into(), text, Origin::Unicode)
    }

    pub fn with_origin(name: String, text: &str, origin: Origin) -> Result<Self> {
        Self::check_size(&name, text.len())?;
        let text = text.trim_start_matches('\u{feff}');
        let text = match text.contains('\r') {
            true => text.replace("\r\n", "\n").replace('\r', "\n"),
            false => text.to_owned(),
        };
        Ok(Self {
            parts: vec![Part { start: 0, name: name.clone(), origin }],
            name,
            text,
            comment: "//",
            arguments: Vec::new(),
            imports: BTreeMap::new(),
            milestones: OnceLock::new(),
        })
    }

    pub fn check_size(name: &str, bytes: usize) -> Result<()> {
        if bytes > Self::MAX_BYTES {
            let limit = Self::MAX_BYTES >> 20;
            let message = format!("{name} is larger than the limit of {limit} MiB");
            return Err(Diagnostic::new(ErrorKind::TooLarge, message));
        }
        Ok(())
    }

    /// Adds a single text, which keeps its own name and line numbers. Gives the offset of its start.
    pub fn append(&mut self, mut other: Self) -> Result<usize> {
        debug_assert_eq!(other.parts.len(), 1, "imports are followed after appending");
        let start = self.text.len() + 1;
        Self::check_size(&self.name, start + other.text.len())?;
        self.text.extend(["\n", &other.text]);
        self.parts.push(Part { start, ..other.parts.swap_remove(0) });
        if let Some(milestones) = self.milestones.get_mut() {
            extend_milestones(milestones, &self.text);
        }
        Ok(start)
    }

    /// The first text: the program itself, without its imports and arguments.
    pub fn main_text(&self) -> &str {
        &self.text[self.extent_at(0)]
    }

    /// A copy whose texts have been edited, but not their imports. `moved` gives the new offset of a
    /// byte that was kept.
    #[cfg(any(test, feature = "cli"))]
    pub fn edited(&self, text: String, moved: impl Fn(usize) -> usize) -> Self {
        // An edit may come before a text's first byte, but not before the line end that precedes it.
        let moved_start = |start: usize| start.checked_sub(1).map_or(0, |end| moved(end) + 1);
        let imports =
            self.imports.iter().map(|(&at, &it)| (moved(at as usize) as u32, moved_start(it)));
        let mut copy =
            Self { text, imports: imports.collect(), milestones: OnceLock::new(), ..self.clone() };
        let starts = copy.parts.iter_mut().map(|part| &mut part.start);
        let arguments = copy.arguments.iter_mut().map(|argument| &mut argument.start);
        starts.chain(arguments).for_each(|start| *start = moved_start(*start));
        copy
    }

    /// The name and the bytes of each text.
    pub fn texts(&self) -> impl DoubleEndedIterator<Item = (&str, Range<usize>)> {
        self.parts.iter().map(|part| (&*part.name, self.extent_at(part.start)))
    }

    /// The name of the text that a byte offset is in.
    pub fn name_at(&self, offset: u32) -> &str {
        &self.parts[self.index_at(offset as usize)].name
    }

    /// How the text that a byte offset is in was stored.
    pub fn origin_at(&self, offset: usize) -> &Origin {
        &self.parts[self.index_at(offset)].origin
    }

    /// Records that the first text is the digits of binary lambda calculus.
    pub fn mark_as_digits(&mut self) {
        self.parts[0].origin = Origin::Digits;
    }

    /// The bytes of the text that a byte offset is in.
    pub fn extent_at(&self, offset: usize) -> Range<usize> {
        let index = self.index_at(offset);
        let end = self.parts.get(index + 1).map_or(self.text.len(), |next| next.start - 1);
        self.parts[index].start..end
    }

    /// The line and the column, in characters, of a byte offset. Both count from 1.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let (line, column) = self.position_in_whole(offset as usize);
        let first_line = self.position_in_whole(self.extent_at(offset as usize).start).0;
        (line + 1 - first_line, column)
    }

    /// The text of a span on one line, without comments, in at most `max_chars` characters.
    pub fn excerpt(&self, span: Span, max_chars: usize) -> String {
        let text = self.text.get(span.range()).unwrap_or_default();
        // Enough for any excerpt, without a search for the end of a very long line.
        let near = &text[..text.floor_char_boundary(max_chars.saturating_mul(64))];
        let code = near.lines().map(|line| self.without_comment(line));
        let mut line = code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
        if near.len() < text.len() {
            line.push('…');
        }
        shorten(&line, max_chars)
    }

    /// A comment does not start inside quotes.
    fn without_comment<'l>(&self, line: &'l str) -> &'l str {
        let quotes = |code: &str| code.replace("\\\\", "").replace("\\\"", "").matches('"').count();
        let mut prefixes = line.match_indices(self.comment).map(|(at, _)| &line[..at]);
        prefixes.find(|code| quotes(code).is_multiple_of(2)).unwrap_or(line)
    }

    fn index_at(&self, offset: usize) -> usize {
        self.parts.partition_point(|part| part.start <= offset) - 1
    }

    fn position_in_whole(&self, offset: usize) -> (usize, usize) {
        let milestones = self.milestones.get_or_init(|| {
            let mut milestones = vec![(1, 1)];
            extend_milestones(&mut milestones, &self.text);
            milestones
        });
        let offset = self.text.len().min(offset);
        let since_milestone = &self.text.as_bytes()[offset - offset % STRIDE..offset];
        advance(milestones[offset / STRIDE], since_milestone)
    }
}

/// Adds a milestone for each whole stride of the text that has none yet.
fn extend_milestones(milestones: &mut Vec<(usize, usize)>, text: &str) {
    for stretch in text.as_bytes()[(milestones.len() - 1) * STRIDE..].chunks_exact(STRIDE) {
        milestones.push(advance(milestones[milestones.len() - 1], stretch));
    }
}

fn advance(position: (usize, usize), bytes: &[u8]) -> (usize, usize) {
    bytes.iter().fold(position, |(line, column), byte| match byte {
        b'\n' => (line + 1, 1),
        0x80..0xc0 => (line, column),
        _ => (line, column + 1),
    })
}
