//! The profile as text: a chart, the largest bands, what keeps them, the totals and the diagnosis.

use bytesize::ByteSize;

use crate::diagnostic::shorten;
use crate::observe::chart::{HumanCount, PALETTE, aligned, plain, short_count};
use crate::observe::profile::breakdown::Band;
use crate::observe::profile::suggest::{Findings, Line};
use crate::observe::profile::{By, Profile};

const COLUMNS: usize = 66;
const ROWS: usize = 12;
const MARGIN: usize = 10;
const TABLE_ROWS: usize = 8;

/// Without colour, these tell the bands apart.
const TEXTURES: [char; 6] = ['█', '▒', '▓', '░', '#', ':'];

pub(crate) fn terminal(profile: &Profile, by: By, has_colour: bool) -> String {
    let mut path = vec!["The most is kept alive by".to_owned()];
    let hops = profile.path_in_words().into_iter().enumerate();
    path.extend(hops.map(|(index, hop)| format!("  {}{hop}", if index > 0 { "→ " } else { "" })));
    let summary = profile.summary().into_iter();
    let summary = summary.map(|(label, value)| format!("{label:<12} {value}"));
    let sections = [
        chart(profile, by, has_colour),
        table(profile, by),
        if by == By::Retainer { path } else { Vec::new() },
        summary.collect(),
        profile.findings(),
        suggestion(profile, has_colour),
        profile.search.as_ref().map(Findings::verdict).unwrap_or_default(),
    ];
    let sections = sections
        .iter()
        .filter(|lines| !lines.is_empty())
        .map(|lines| lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n"));
    sections.collect::<Vec<_>>().join("\n\n")
}

fn suggestion(profile: &Profile, has_colour: bool) -> Vec<String> {
    let diff = profile.search.iter().flat_map(|search| search.diff(profile.source));
    let line = |Line { sign, text }| match sign {
        '-' if has_colour => format!("\x1b[31m-{text}\x1b[0m"),
        '+' if has_colour => format!("\x1b[32m+{text}\x1b[0m"),
        _ => format!("{sign}{text}"),
    };
    diff.map(line).collect()
}

fn chart(profile: &Profile, by: By, has_colour: bool) -> Vec<String> {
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

fn table(profile: &Profile, by: By) -> Vec<String> {
    let whole = profile.peak().size();
    let (allocated, detail) = if by == By::Site { ("allocated", "source") } else { ("", "") };
    let heading = format!("{} at the peak", by.name());
    let mut rows =
        vec![[&*heading, "share", "nodes", "bytes", allocated, detail].map(String::from).into()];
    let bands = profile.bands(by);
    let is_notable = |band: &&Band| band.live[profile.peak].bytes > whole.bytes / 1000;
    for band in bands.iter().take(TABLE_ROWS).filter(is_notable) {
        let live = band.live[profile.peak];
        let allocated = band.place.map(|place| HumanCount(profile.places[place].allocated.nodes));
        rows.push(vec![
            band.name.into(),
            format!("{}%", live.percent_of(whole)),
            HumanCount(live.nodes).to_string(),
            ByteSize(live.bytes).to_string(),
            allocated.map(|nodes| nodes.to_string()).unwrap_or_default(),
            band.detail.into(),
        ]);
    }
    aligned(&rows, |column| (1..=4).contains(&column))
}
