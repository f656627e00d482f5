//! The results, in Markdown.

use crate::contestant::Contestant::{self, *};
use crate::measure::{Cost, Row};

/// The first's time over the second's, shown when both ran.
const RATIOS: [(Contestant, Contestant); 9] = [
    (MicroHs, Lazy),
    (Runghc, Lazy),
    (Lazy, Ghc),
    (Lazy, LazyFused),
    (LazyFused, Ghc),
    (LazyFused, GhcOptimised),
    (StrictFused, GhcOptimised),
    (Profile, Lazy),
    (ProfileFused, LazyFused),
];

/// A heading, and a figure for each workload that has one.
type Column = (String, Vec<Option<f64>>);

pub fn print(contestants: &[Contestant], rows: &[Row]) {
    let columns = |figure: fn(Cost) -> f64| -> Vec<Column> {
        let figures = |index: usize| rows.iter().map(|row| row.costs[index].map(figure)).collect();
        contestants.iter().enumerate().map(|(index, it)| (it.to_string(), figures(index))).collect()
    };
    let ratio = |&(over, under): &(Contestant, Contestant)| {
        let index = |contestant| contestants.iter().position(|&it| it == contestant);
        let (a, b) = (index(over)?, index(under)?);
        let figures = rows.iter().map(|row| Some(row.costs[a]?.seconds / row.costs[b]?.seconds));
        Some((format!("{over} / {under}"), figures.collect()))
    };
    table("Seconds", rows, &columns(|cost| cost.seconds));
    table("Peak MiB", rows, &columns(|cost| cost.peak_bytes as f64 / f64::from(1 << 20)));
    table("Ratio of times", rows, &RATIOS.iter().filter_map(ratio).collect::<Vec<_>>());
}

fn table(title: &str, rows: &[Row], columns: &[Column]) {
    if columns.is_empty() {
        return;
    }
    let line = |first: &str, cell: &dyn Fn(&Column) -> String| {
        let padded = |column: &Column| format!(" {:>1$} |", cell(column), column.0.len().max(7));
        println!("| {first:14} |{}", columns.iter().map(padded).collect::<String>());
    };
    line(title, &|column| column.0.clone());
    line("---", &|_| "---:".into());
    for (index, row) in rows.iter().enumerate() {
        line(&row.name, &|column| three_digits(column.1[index]));
    }
    if rows.len() > 1 {
        line("geometric mean", &|column| geometric_mean(&column.1));
    }
    println!();
}

/// A mean of only some of the workloads says how many.
fn geometric_mean(figures: &[Option<f64>]) -> String {
    let logarithms: Vec<f64> = figures.iter().flatten().map(|figure| figure.ln()).collect();
    let mean = three_digits(Some((logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()));
    match logarithms.len() {
        0 => three_digits(None),
        count if count < figures.len() => format!("{mean} (of {count})"),
        _ => mean,
    }
}

fn three_digits(figure: Option<f64>) -> String {
    figure.map_or("–".into(), |figure| {
        let decimals = (2.0 - figure.log10().floor()).clamp(0.0, 4.0) as usize;
        format!("{figure:.decimals$}")
    })
}
