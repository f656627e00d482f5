//! A comparison as text.

use bytesize::ByteSize;
use skink_machine::Word;

use super::{Comparison, Measure, Row};
use crate::diagnostic::shorten;
use crate::observe::chart::{aligned, plain};

const CURVE_CHARS: u64 = 12;
/// A heap of little more than the program itself draws low.
const LEAST_CURVE_BYTES: u64 = 4 << 10;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const MOST_RESULT_COLUMNS: usize = 100;

impl Comparison {
    /// Whole lines: the table, each result, and the explanation. Each run is a row of the table, or
    /// a column if the rows would be wider than `width`.
    pub fn text(&self, width: Option<usize>) -> String {
        let peak = self.rows.iter().map(Row::peak_bytes).fold(LEAST_CURVE_BYTES, u64::max);
        let mut grid = self.grid();
        let curves =
            ["heap".into()].into_iter().chain(self.rows.iter().map(|it| it.sparkline(peak)));
        grid.iter_mut().zip(curves).for_each(|(row, curve)| row.push(curve));
        let (columns, width) = (grid[0].len(), width.unwrap_or(usize::MAX));
        let mut table =
            aligned(&grid, |column| (self.word_columns()..columns - 1).contains(&column));
        if table.iter().any(|line| line.chars().count() > width) {
            let column = |index: usize| grid.iter().map(|row| row[index].clone()).collect();
            table = aligned(&(0..columns).map(column).collect::<Vec<_>>(), |column| column > 0);
        }
        let mut text = table.join("\n") + "\n\n";
        let indent = self.rows.iter().map(|row| row.label.chars().count() + 2).fold(8, usize::max);
        let room = width.min(MOST_RESULT_COLUMNS).saturating_sub(indent).max(32);
        for row in &self.rows {
            text += &format!("{:indent$}{}\n", row.label, row.result(room));
        }
        if !self.explanation.is_empty() {
            text.push('\n');
        }
        self.explanation.iter().fold(text, |text, sentence| text + sentence + "\n")
    }

    /// The headings, and then the cells of each row.
    pub(super) fn grid(&self) -> Vec<Vec<String>> {
        let costs = Measure::ALL.map(Measure::heading);
        let headings =
            [&["file", "strategy", "outcome"][..], &costs, &["peak stack", "time"]].concat();
        let headings = headings.into_iter().map(String::from).collect();
        let rows = [headings].into_iter().chain(self.rows.iter().map(Row::cells));
        rows.map(|row: Vec<_>| row[usize::from(!self.has_several_programs())..].to_vec()).collect()
    }

    /// How many columns come before the numbers. The last of them is the outcome.
    pub(super) fn word_columns(&self) -> usize {
        2 + usize::from(self.has_several_programs())
    }
}

impl Row {
    fn cells(&self) -> Vec<String> {
        let words = [plain(&self.file), self.strategy.name().into(), self.outcome().name().into()];
        let stack = ByteSize(self.statistics.peak_stack * size_of::<Word>() as u64).to_string();
        let time = format!("{:.2} s", self.statistics.time.as_secs_f64());
        [&words[..], &Measure::ALL.map(|measure| measure.cell(self)), &[stack, time]].concat()
    }

    /// The value in at most `room` characters, or else the error, after whatever was printed.
    pub(super) fn result(&self, room: usize) -> String {
        let Some(error) = &self.error else { return shorten(&self.text, room) };
        let mut result = plain(&error.diagnostic.message);
        if let Some(position) = &error.position {
            result = format!("{position}: {result}");
        }
        if !self.text.is_empty() {
            let room = room.saturating_sub(result.chars().count()).max(30) - 15;
            result += &format!(", having printed {}", shorten(self.text.trim_end(), room - 2));
        }
        result
    }

    /// The live heap from the first step to the last, against the highest peak of all the runs.
    fn sparkline(&self, peak: u64) -> String {
        let steps = self.curve.last().map_or(0, |point| point.step) + 1;
        let (mut points, mut latest) = (self.curve.iter().peekable(), 0);
        let bar = |index: u64| {
            let mut highest = None;
            while let Some(point) =
                points.next_if(|point| point.step * CURVE_CHARS / steps == index)
            {
                (highest, latest) = (highest.max(Some(point.bytes)), point.bytes);
            }
            BARS[(highest.unwrap_or(latest) * BARS.len() as u64 / (peak + 1)) as usize]
        };
        (0..CURVE_CHARS).map(bar).collect()
    }
}
