//! What `compare --json` prints.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::cli::json::{Problem, Stats};
use crate::observe::compare::{Comparison, Measure, Row, Sweep};

#[derive(Serialize)]
pub(super) struct Json<'c> {
    /// Empty in a sweep.
    strategies: Vec<JsonRow<'c>>,
    #[serde(flatten)]
    sweep: Option<JsonSweep<'c>>,
    explanation: Vec<String>,
    agree: Option<bool>,
    error: Option<Problem>,
}

#[derive(Serialize)]
struct JsonSweep<'c> {
    sweep: Vec<Size<'c>>,
    growth: BTreeMap<String, BTreeMap<&'static str, Option<&'static str>>>,
}

#[derive(Serialize)]
struct Size<'c> {
    n: u64,
    strategies: Vec<JsonRow<'c>>,
}

#[derive(Serialize)]
struct JsonRow<'c> {
    strategy: &'static str,
    file: &'c str,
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

impl<'c> From<&'c Comparison> for Json<'c> {
    fn from(comparison: &'c Comparison) -> Self {
        Self {
            strategies: comparison.rows.iter().map(JsonRow::from).collect(),
            sweep: None,
            explanation: comparison.explanation.clone(),
            agree: comparison.agrees,
            error: None,
        }
    }
}

impl<'c> From<&'c Sweep> for Json<'c> {
    fn from(sweep: &'c Sweep) -> Self {
        let sizes = sweep
            .sizes
            .iter()
            .map(|(n, rows)| Size { n: *n, strategies: rows.iter().map(JsonRow::from).collect() });
        let all = sweep.columns();
        let is_one_program = all.iter().all(|it| it.first().file == all[0].first().file);
        let growth = all.iter().map(|column| {
            let (file, strategy) = (&column.first().file, column.first().strategy.name());
            let key = if is_one_program { strategy.into() } else { format!("{file}:{strategy}") };
            let name = |measure| column.growth(measure).map(|it| it.name());
            (key, Measure::SWEPT.map(|measure| (measure.field(), name(measure))).into())
        });
        Self {
            strategies: Vec::new(),
            sweep: Some(JsonSweep { sweep: sizes.collect(), growth: growth.collect() }),
            explanation: sweep.explanation(),
            agree: sweep.agrees(),
            error: None,
        }
    }
}

impl<'c> From<&'c Row> for JsonRow<'c> {
    fn from(row: &'c Row) -> Self {
        Self {
            strategy: row.strategy.name(),
            file: &row.file,
            outcome: row.outcome().name(),
            value: row.error.is_none().then_some(&row.text),
            error: row.error.as_ref().map(|error| Problem::from(&error.placed)),
            calls: row.calls,
            operations: row.operations,
            undercounted: row.is_undercounted,
            peak_live_bytes: row.peak_bytes(),
            stats: row.statistics.into(),
        }
    }
}
