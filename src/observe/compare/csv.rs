//! Rows as CSV, for a spreadsheet.

use super::{Comparison, Measure, Row, Sweep};
use crate::observe::chart::plain;

impl Comparison {
    pub fn csv(&self) -> String {
        self.rows.iter().fold(headings(), |text, row| text + &line(row))
    }
}

impl Sweep {
    pub fn csv(&self) -> String {
        let lines =
            self.sizes.iter().flat_map(|(n, rows)| rows.iter().map(move |row| (n, line(row))));
        lines.fold(format!("n,{}", headings()), |text, (n, line)| text + &format!("{n},{line}"))
    }
}

fn headings() -> String {
    let costs = Measure::ALL.map(Measure::field).join(",");
    format!("file,strategy,outcome,{costs},seconds,undercounted\n")
}

fn line(row: &Row) -> String {
    let (file, strategy, outcome) = (field(&row.file), row.strategy.name(), row.outcome().name());
    let costs = Measure::ALL.map(|measure| measure.of(row).to_string()).join(",");
    let seconds = row.statistics.time.as_secs_f64();
    format!("{file},{strategy},{outcome},{costs},{seconds:.6},{}\n", row.is_undercounted)
}

fn field(text: &str) -> String {
    // A spreadsheet would take these for the start of a formula.
    let guard = if text.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match guard.to_owned() + &plain(text) {
        text if text.contains([',', '"', ';']) => format!("\"{}\"", text.replace('"', "\"\"")),
        text => text,
    }
}
