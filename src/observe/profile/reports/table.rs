//! A table for people, as the terminal and the page both show it.

use std::time::Duration;

use bytesize::ByteSize;

use crate::observe::chart::{HumanCount, aligned};
use crate::syntax::Span;

pub(super) struct Table {
    /// The headings: of the names, of each column of figures, and of the details.
    pub name: String,
    pub figures: Vec<&'static str>,
    pub detail: &'static str,
    pub rows: Vec<Row>,
}

pub(super) struct Row {
    pub name: String,
    pub figures: Vec<Figure>,
    /// Code if its column has a heading, and otherwise a phrase with code between backticks.
    pub detail: String,
    /// Where it is in the source.
    pub span: Option<Span>,
}

/// A number to sort by, and its text.
#[derive(Default)]
pub(super) struct Figure {
    pub value: u64,
    pub text: String,
}

impl Figure {
    pub fn count(value: u64) -> Self {
        Self { value, text: HumanCount(value).to_string() }
    }

    pub fn bytes(value: u64) -> Self {
        Self { value, text: ByteSize(value).to_string() }
    }

    pub fn seconds(time: Duration) -> Self {
        Self { value: time.as_micros() as u64, text: format!("{:.3}", time.as_secs_f64()) }
    }

    /// Rounded down, so that 100% means all.
    pub fn share(value: u64, whole: u64) -> Self {
        Self { value, text: format!("{}%", value * 100 / whole.max(1)) }
    }
}

impl Table {
    /// Leaves out a column of figures.
    pub fn without(mut self, heading: &str) -> Self {
        if let Some(column) = self.figures.iter().position(|&it| it == heading) {
            self.figures.remove(column);
            self.rows.iter_mut().for_each(|row| _ = row.figures.remove(column));
        }
        self
    }

    /// As text. A table with no rows has no headings either.
    pub fn lines(&self) -> Vec<String> {
        let cells = |name: &str, figures: Vec<&str>, detail: &str| {
            [vec![name], figures, vec![detail]].concat().into_iter().map(String::from).collect()
        };
        let headings =
            self.rows.first().map(|_| cells(&self.name, self.figures.clone(), self.detail));
        let rows = self.rows.iter().map(|row| {
            cells(&row.name, row.figures.iter().map(|it| &*it.text).collect(), &row.detail)
        });
        let rows: Vec<_> = headings.into_iter().chain(rows).collect();
        aligned(&rows, |column| (1..=self.figures.len()).contains(&column))
    }
}
