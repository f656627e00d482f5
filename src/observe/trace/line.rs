//! One term of a trace as text: wrapped to a width, with its redex underlined.

use std::fmt::Write;
use std::ops::Range;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// A term is cut to about this many rows.
const MAX_ROWS: usize = 4;
const MIN_COLUMNS: usize = 12;

#[derive(Clone)]
pub(super) struct Line {
    pub text: Vec<char>,
    /// The characters of the redex.
    pub mark: Option<Range<usize>>,
}

impl Line {
    /// `mark` is in bytes.
    pub fn new(text: &str, mark: Option<Range<usize>>) -> Self {
        let column = |byte| text[..byte].chars().count();
        let mark = mark.map(|bytes| column(bytes.start)..column(bytes.end));
        Self { text: text.chars().collect(), mark }
    }

    /// How many characters are shown of a term that is indented so far.
    pub fn room(indent: usize, width: usize) -> usize {
        Self::row_room(indent, width).saturating_mul(MAX_ROWS)
    }

    pub fn row_room(indent: usize, width: usize) -> usize {
        width.saturating_sub(indent).max(MIN_COLUMNS)
    }

    /// The characters of each row, when the text is wrapped at spaces.
    pub fn rows(&self, columns: usize) -> impl Iterator<Item = Range<usize>> {
        let row = move |start| {
            (start < self.text.len())
                .then(|| start..start + row_length(&self.text[start..], columns))
        };
        std::iter::successors(row(0), move |last| row(last.end))
    }

    /// Wraps the text at spaces, and underlines the redex beneath each row that it touches.
    pub fn draw(mut self, prefix: &str, caption: &str, width: usize, page: &mut String) {
        let (indent, room) = (prefix.width(), Self::room(prefix.width(), width));
        self.cut(room);
        let mut prefix = prefix.to_owned();
        for Range { start, end } in self.rows(room / MAX_ROWS) {
            let row: String = self.text[start..end].iter().collect();
            let row = row.trim_end();
            _ = writeln!(page, "{prefix}{row}");
            if let Some(mark) = &self.mark {
                let (from, to) = (mark.start.max(start), mark.end.min(start + row.chars().count()));
                if from < to {
                    let left = indent + columns(&self.text[start..from]);
                    let carets = left..left + columns(&self.text[from..to]);
                    underline(carets, if mark.end <= end { caption } else { "" }, width, page);
                }
            }
            prefix = " ".repeat(indent);
        }
    }

    /// Keeps at most `room` characters, around the start of the redex.
    pub fn cut(&mut self, room: usize) {
        let length = self.text.len();
        if length <= room {
            return;
        }
        let focus = self.mark.as_ref().map_or(0, |mark| mark.start);
        let start = focus.saturating_sub(room / 3).min(length - room);
        self.text = self.text[start..start + room].to_vec();
        if start > 0 {
            self.text[0] = '…';
        }
        if start + room < length {
            self.text[room - 1] = '…';
        }
        self.mark = self.mark.take().map(|mark| mark.start - start..room.min(mark.end - start));
    }
}

/// How many characters go on a row: up to the last space that fits, if there is one.
fn row_length(text: &[char], max_columns: usize) -> usize {
    let mut used = 0;
    let overflow = text.iter().position(|character| {
        used += character.width().unwrap_or(0);
        used > max_columns
    });
    let Some(overflow) = overflow else { return text.len() };
    text[..=overflow].iter().rposition(|&it| it == ' ').map_or(overflow, |space| space + 1)
}

fn columns(text: &[char]) -> usize {
    text.iter().filter_map(|character| character.width()).sum()
}

/// The caption goes after the carets. If it does not fit there, it goes before them, or below.
fn underline(carets: Range<usize>, caption: &str, width: usize, page: &mut String) {
    let (marks, length) = ("^".repeat(carets.len()), caption.width());
    let blank = |columns| " ".repeat(columns);
    let rows = if caption.is_empty() || carets.end + 1 + length <= width {
        format!("{}{marks} {caption}", blank(carets.start))
    } else if length < carets.start {
        format!("{}{caption} {marks}", blank(carets.start - length - 1))
    } else {
        let caption = crate::diagnostic::shorten(caption, width);
        let indent = carets.start.min(width.saturating_sub(length));
        format!("{}{marks}\n{}{caption}", blank(carets.start), blank(indent))
    };
    _ = writeln!(page, "{}", rows.trim_end());
}
