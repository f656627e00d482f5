//! `skink compare`

use clap::Args;
use serde::Serialize;

use super::failure::{Failure, in_source};
use super::flags::Evaluation;
use super::input::Input;
use super::interrupt;
use super::json::{self, Problem, Stats};
use super::reports::ReportFlag;
use super::terminal::{columns, print_line};
use super::warnings::{self, warn_about};
use super::watchdog::Watchdog;
use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::diagnostic::Result;
use crate::observe::compare::{Comparison, Row};
use crate::syntax::{Language, Source, Strategy};

/// Run a program under strict, lazy and name, side by side
#[derive(Args)]
#[command(
    after_help = "Each strategy stops at 30,000,000 steps, 3s or 128MiB. --max-steps or --timeout replaces the
first two. If strict gives no value, the others print at most 100 pairs, unless --take says.
A report is .html, or .svg for the heap curves alone.

Examples:
  skink compare -e '(lambda v. 0) (1 / 0)'
  skink compare -o curves.html program.lp"
)]
#[command(mut_arg("max_heap", |flag| flag.help(HEAP_HELP)))]
pub(super) struct Compare {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    reports: ReportFlag,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    evaluation: Evaluation,
}

const HEAP_HELP: &str = "Stop when nodes, stacks and large integers need more [default: 128MiB]";

#[derive(Clone, Copy)]
enum Format {
    Html,
    Svg,
}

#[derive(Serialize)]
struct Json<'c> {
    strategies: Vec<JsonRow<'c>>,
    explanation: &'c [String],
    error: Option<Problem>,
}

#[derive(Serialize)]
struct JsonRow<'c> {
    strategy: &'static str,
    outcome: &'static str,
    value: Option<&'c str>,
    error: Option<Problem>,
    calls: u64,
    operations: u64,
    undercounted: bool,
    peak_live_bytes: u64,
    #[serde(flatten)]
    stats: Stats,
}

impl Compare {
    pub fn execute(self) -> std::result::Result<(), Failure> {
        let reports = self.reports.prepare(&[("html", Format::Html), ("svg", Format::Svg)])?;
        let mut options = self.evaluation.options(Strategy::Native);
        let watchdog = Watchdog::guard(&mut options);
        let (source, language) = self.input.load(&mut options)?;
        let comparison = compare(&source, language, &options).map_err(in_source(&source))?;
        drop(watchdog);
        let written = reports.write(|format| match format {
            Format::Html => comparison.html(&source),
            Format::Svg => comparison.svg(&source),
        });
        comparison.check_complete().map_err(in_source(&source))?;
        if self.json {
            let strategies = comparison.rows.iter().map(|row| JsonRow::new(row, &source)).collect();
            json::print(&Json { strategies, explanation: &comparison.explanation, error: None })?;
        } else {
            print_line(&comparison.text(&source, columns()))?;
        }
        Ok(written?)
    }
}

fn compare(source: &Source, language: Language, options: &Options) -> Result<Comparison> {
    let arenas = Arenas::default();
    let program = Checked::of(&arenas, source, language, options)?;
    warn_about(&program, source, options);
    warnings::show();
    // From here a time limit ends only one row, so the watchdog looks out for Ctrl-C alone.
    interrupt::set_clock(&Options::default());
    Comparison::of(&program, source, options)
}

impl<'c> JsonRow<'c> {
    fn new(row: &'c Row, source: &Source) -> Self {
        Self {
            strategy: row.strategy.name(),
            outcome: row.outcome().name(),
            value: row.error.is_none().then_some(&row.text),
            error: row.error.as_ref().map(|error| Problem::new(error, Some(source))),
            calls: row.calls,
            operations: row.operations,
            undercounted: row.is_undercounted,
            peak_live_bytes: row.peak_bytes(),
            stats: row.statistics.into(),
        }
    }
}
