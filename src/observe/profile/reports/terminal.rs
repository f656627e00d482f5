//! The parts of a profile as text.

use bytesize::ByteSize;

use crate::diagnostic::shorten;
use crate::observe::chart::{PALETTE, plain, short_count};
use crate::observe::profile::suggest::{Findings, Line};
use crate::observe::profile::{By, Profile};

const COLUMNS: usize = 66;
const ROWS: usize = 12;
const MARGIN: usize = 10;

/// Without colour, these tell the bands apart.
const TEXTURES: [char; 6] = ['█', '▒', '▓', '░', '#', ':'];

/// The sections that have any lines, and then what a search found.
pub(super) fn join(
    mut sections: Vec<Vec<String>>,
    search: Option<&Findings>,
    has_colour: bool,
) -> String {
    sections.extend(search.into_iter().flat_map(|it| [diff(it, has_colour), it.verdict.clone()]));
    let sections = sections
        .iter()
        .filter(|lines| !lines.is_empty())
        .map(|lines| lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n"));
    sections.collect::<Vec<_>>().join("\n\n")
}

fn diff(search: &Findings, has_colour: bool) -> Vec<String> {
    let line = |Line { sign, text }| match sign {
        '-' if has_colour => format!("\x1b[31m-{text}\x1b[0m"),
        '+' if has_colour => format!("\x1b[32m+{text}\x1b[0m"),
        _ => format!("{sign}{text}"),
    };
    search.diff().into_iter().map(line).collect()
}

pub(super) fn chart(profile: &Profile, by: By, has_colour: bool) -> Vec<String> {
    let chart = profile.chart(by, TEXTURES.len());
    let (peak, last_step) = (profile.peak(), profile.last_step());
    let top = peak.size().bytes;
    let brush = |band: usize| match PALETTE[band] {
        (red, green, blue) if has_colour => format!("\x1b[38;2;{red};{green};{blue}m█\x1b[0m"),
        _ => TEXTURES[band].to_string(),
    };

    // The peak may be brief, so the column in which it falls shows the peak itself.
    let width = last_step.max(1) as f64 / COLUMNS as f64;
    let peak_column = ((peak.step as f64 / width) as usize).min(COLUMNS - 1);
    let step_of = |column| {
        if column == peak_column { peak.step as f64 } else { (column as f64 + 0.5) * width }
    };
    let band_at = |column, row: usize| {
        let mut below = (row as f64 + 0.5) * top as f64 / ROWS as f64;
        chart.series.iter().position(|series| {
            below -= series.bytes_at(step_of(column));
            below < 0.0
        })
    };

    let mut lines = vec![plain(&chart.title)];
    for row in (0..ROWS).rev() {
        let is_marked = (row + 1).is_multiple_of(ROWS / 2);
        let level = ByteSize(top * (row as u64 + 1) / ROWS as u64).to_string();
        let (label, axis) = if is_marked { (&*level, '┤') } else { ("", '│') };
        let cells = (0..COLUMNS).map(|column| band_at(column, row).map_or(" ".into(), brush));
        lines.push(format!("{label:>MARGIN$} {axis}{}", cells.collect::<String>()));
    }
    lines.push(format!("{:>MARGIN$} └{}", 0, "─".repeat(COLUMNS)));
    lines.push(format!("{:MARGIN$} 0{:>COLUMNS$}", "", short_count(last_step) + " steps"));
    for (band, series) in chart.series.iter().enumerate() {
        lines.push(format!(
            "{:MARGIN$}  {} {}",
            "",
            brush(band),
            shorten(&series.name, COLUMNS - 2)
        ));
    }
    lines
}
