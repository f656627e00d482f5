//! The results as Markdown tables, written and read.

use crate::contestant::Contestant::{self, *};
use crate::measure::{Cost, Row};

/// The first's time over the second's, shown when both ran.
const RATIOS: [(Contestant, Contestant); 17] = [
    (Lazy, Uni),
    (LazyBytecode, Uni),
    (LazyOptimised, Uni),
    (MicroHs, Lazy),
    (Runghc, Lazy),
    (Lazy, Ghc),
    (Lazy, LazyOptimised),
    (LazyBytecode, LazyOptimised),
    (LazyOptimised, Ghc),
    (LazyBytecode, GhcOptimised),
    (LazyOptimised, GhcOptimised),
    (StrictOptimised, GhcOptimised),
    (StrictOptimised, Ocaml),
    (Profile, Lazy),
    (ProfileOptimised, LazyOptimised),
    (Time, Lazy),
    (TimeOptimised, LazyOptimised),
];

const SECONDS: &str = "Seconds";
const MEAN: &str = "geometric mean";

/// A heading, and a figure for each workload that has one.
pub type Column = (String, Vec<Option<f64>>);

/// The tables of one suite, under a heading.
pub fn markdown(heading: &str, contestants: &[Contestant], rows: &[Row]) -> String {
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
    let tables = [
        table(SECONDS, rows, columns(|cost| cost.seconds)),
        table("Peak MiB", rows, columns(|cost| cost.peak_bytes as f64 / f64::from(1 << 20))),
        table("Ratio of times", rows, RATIOS.iter().filter_map(ratio).collect()),
    ];
    format!("## {heading}\n\n{}", tables.concat())
}

fn table(title: &str, rows: &[Row], mut columns: Vec<Column>) -> String {
    columns.retain(|(_, figures)| figures.iter().any(Option::is_some));
    if columns.is_empty() {
        return String::new();
    }
    let line = |first: &str, cell: &dyn Fn(&Column) -> String| {
        let padded = |column: &Column| format!(" {:>1$} |", cell(column), column.0.len().max(7));
        format!("| {first:15} |{}\n", columns.iter().map(padded).collect::<String>())
    };
    let mut text = line(title, &|column| column.0.clone()) + &line("---", &|_| "---:".into());
    for (index, row) in rows.iter().enumerate() {
        text += &line(&row.name, &|column| three_digits(column.1[index]));
    }
    if rows.len() > 1 {
        text += &line(MEAN, &|column| mean_cell(&column.1));
    }
    text + "\n"
}

/// A table of seconds, read back.
pub struct Times {
    /// The nearest heading above it, up to its first comma.
    pub title: String,
    pub columns: Vec<Column>,
}

/// Finds the tables of seconds in a page that [`markdown`] wrote, or that they were pasted into.
pub fn read_times(page: &str) -> Vec<Times> {
    fn cells(line: &str) -> impl Iterator<Item = &str> {
        line.trim().trim_matches('|').split('|').map(str::trim)
    }
    let (mut found, mut title, mut lines) = (Vec::new(), "", page.lines());
    while let Some(line) = lines.next() {
        if line.starts_with('#') {
            title = line.trim_start_matches('#').split(',').next().unwrap_or_default().trim();
        } else if line.starts_with('|') && cells(line).next() == Some(SECONDS) {
            let mut columns: Vec<Column> =
                cells(line).skip(1).map(|name| (name.into(), Vec::new())).collect();
            let rows = lines.by_ref().skip(1).take_while(|line| line.starts_with('|'));
            for row in rows.filter(|row| cells(row).next() != Some(MEAN)) {
                let mut figures = cells(row).skip(1).map(|cell| cell.parse().ok());
                columns.iter_mut().for_each(|column| column.1.push(figures.next().flatten()));
            }
            found.push(Times { title: title.into(), columns });
        }
    }
    found
}

pub fn geometric_mean(figures: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = figures.fold((0.0, 0.0), |(sum, count), it| (sum + it.ln(), count + 1.0));
    (count > 0.0).then(|| f64::exp(sum / count))
}

/// A mean of only some of the workloads says how many.
fn mean_cell(figures: &[Option<f64>]) -> String {
    let known = figures.iter().flatten().copied();
    let mean = three_digits(geometric_mean(known.clone()));
    match known.count() {
        count if count < figures.len() => format!("{mean} (of {count})"),
        _ => mean,
    }
}

pub fn three_digits(figure: Option<f64>) -> String {
    figure.map_or("–".into(), |figure| {
        let decimals = (2.0 - figure.log10().floor()).clamp(0.0, 4.0) as usize;
        format!("{figure:.decimals$}")
    })
}
