//! A comparison at each of several sizes, and how each cost grows.

mod explanation;
mod page;
mod table;

use super::agreement::Agreement;
use super::growth::Growth;
use super::{
    Entrant, Measure, Refusal, Row, Status, interruption, rows_of_each, with_default_limits,
};
use crate::api::Options;
use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::{Format, Language, Source, Strategy};

/// The largest n that is written out in unary.
const MOST_UNARY: u64 = 500_000;

#[derive(Default)]
pub(crate) struct Sweep {
    /// Each n, in order, with the rows of those that had not dropped out.
    pub sizes: Vec<(u64, Vec<Row>)>,
    agreement: Agreement,
}

/// One program under one strategy, at each size that it ran.
pub(crate) struct Column<'s> {
    /// There is always a first.
    runs: Vec<(u64, &'s Row)>,
}

impl Sweep {
    /// Fails unless the language can take so large an n.
    pub fn check_size(n: u64, language: Language) -> Result<()> {
        if language.has_integers() || n <= MOST_UNARY {
            return Ok(());
        }
        let name = language.name();
        Err(Diagnostic::usage(format!("{name} counts in unary, so n can be at most {MOST_UNARY}")))
    }

    /// Gives a program n as its last argument.
    pub fn apply(source: &mut Source, language: Language, n: u64) -> Result<()> {
        let nested = |open: &str, zero| open.repeat(n as usize) + zero + &")".repeat(n as usize);
        let text = match language {
            _ if language.has_integers() => n.to_string(),
            _ if language.is_trees() => nested("(nil.", "nil"),
            _ => format!("λf. λx. {}", nested("f (", "x")),
        };
        source.add_argument(("<n>", text.as_bytes()), Format::Source, language, usize::MAX)
    }

    /// Runs the programs, which have been given a larger n than before. What has met a limit is left out.
    pub fn add(
        &mut self,
        n: u64,
        entrants: &[Entrant],
        strategies: &[Strategy],
        options: &Options,
    ) -> std::result::Result<(), Refusal> {
        let options = with_default_limits(options, entrants[0].source);
        let rows = rows_of_each(entrants, strategies, &options, |file, strategy| {
            let mut earlier = self.rows().filter(|it| it.file == file && it.strategy == strategy);
            earlier.all(|row| row.outcome() != Status::Limit)
        })?;
        self.agreement.add(&rows, entrants, &options, &format!(" when n is {n}"));
        self.sizes.push((n, rows));
        Ok(())
    }

    /// Fails if a run was interrupted.
    pub fn check_complete(&self) -> Result<()> {
        self.sizes.iter().try_for_each(|(_, rows)| interruption(rows))
    }

    /// Whether several programs have the same results, if that is known.
    pub fn agrees(&self) -> Option<bool> {
        self.agreement.verdict()
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.sizes.iter().flat_map(|(_, rows)| rows)
    }

    pub fn columns(&self) -> Vec<Column<'_>> {
        let column = |first: &Row| {
            let is_same = |row: &&Row| (&row.file, row.strategy) == (&first.file, first.strategy);
            let runs = self.sizes.iter().filter_map(|(n, it)| Some((*n, it.iter().find(is_same)?)));
            Column { runs: runs.collect() }
        };
        self.sizes.iter().take(1).flat_map(|(_, rows)| rows).map(column).collect()
    }
}

impl Column<'_> {
    /// Its row at the smallest size.
    pub fn first(&self) -> &Row {
        self.runs[0].1
    }

    /// Each size at which it gave a value, with the cost.
    fn points(&self, measure: Measure) -> Vec<(u64, u64)> {
        self.runs.iter().filter_map(|&(n, row)| Some((n, measure.in_full(row)?))).collect()
    }

    pub fn growth(&self, measure: Measure) -> Option<Growth> {
        Growth::of(&self.points(measure), measure)
    }
}
