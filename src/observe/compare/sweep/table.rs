//! A sweep as text.

use super::{Column, Sweep};
use crate::observe::chart::{HumanCount, aligned};
use crate::observe::compare::growth::Growth;
use crate::observe::compare::{Measure, Status};

/// The width to fit, where there is no terminal.
const COLUMNS: usize = 120;
const GAP: &str = "    ";

impl Sweep {
    /// A table for each measure, side by side if they fit, and then the explanation.
    pub fn text(&self, width: Option<usize>) -> String {
        let tables = Measure::SWEPT.map(|measure| (measure.heading(), self.grid(measure)));
        let lines = |(heading, grid): &(&str, Vec<Vec<String>>), first_column: usize| {
            let grid: Vec<_> = grid.iter().map(|row| row[first_column..].to_vec()).collect();
            let lines = aligned(&grid, |_| true);
            let width = lines[0].chars().count().max(heading.len());
            // The heading leaves the column of sizes clear.
            let sizes = grid.iter().map(|row| row[0].chars().count() + 2).max().unwrap_or(0);
            let indent = if first_column == 0 { sizes } else { 0 };
            let (rule, room) = (format!("{heading} "), width.saturating_sub(indent));
            let heading = format!("{:indent$}{rule:─<room$}", "");
            let all = [heading].into_iter().chain(lines);
            all.map(|line| format!("{line:width$}")).collect::<Vec<_>>()
        };
        let mut rows = lines(&tables[0], 0);
        for table in &tables[1..] {
            rows.iter_mut()
                .zip(lines(table, 1))
                .for_each(|(row, more)| *row += &(GAP.to_owned() + &more));
        }
        if rows[0].chars().count() > width.unwrap_or(COLUMNS) {
            rows = tables.each_ref().map(|table| lines(table, 0)).join(&String::new());
        }
        let table = rows.iter().map(|row| row.trim_end().to_owned()).chain([String::new()]);
        table.chain(self.explanation()).map(|line| line + "\n").collect()
    }

    /// A row of headings, a row for each size, and a row of growths.
    pub(super) fn grid(&self, measure: Measure) -> Vec<Vec<String>> {
        let all = self.columns();
        let row = |first: String, cell: &dyn Fn(&Column) -> String| {
            [first].into_iter().chain(all.iter().map(cell)).collect()
        };
        let mut grid = vec![row("n".into(), &|it| it.first().label.clone())];
        for &(n, _) in self.sizes.iter().filter(|(_, rows)| !rows.is_empty()) {
            grid.push(row(HumanCount(n).to_string(), &|it| it.cell(n, measure)));
        }
        grid.push(row("growth".into(), &|it| it.symbol(measure).into()));
        grid
    }
}

impl Column<'_> {
    fn cell(&self, n: u64, measure: Measure) -> String {
        match self.runs.iter().find(|run| run.0 == n) {
            Some((_, row)) if row.outcome() == Status::Value => measure.cell(row),
            Some((_, row)) => row.outcome().name().into(),
            None => String::new(),
        }
    }

    pub(super) fn symbol(&self, measure: Measure) -> &'static str {
        self.growth(measure).map_or("?", Growth::symbol)
    }
}
