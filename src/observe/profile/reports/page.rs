//! One page that needs nothing else: every breakdown's chart and table, and the shaded source.

use askama::Template;
use bytesize::ByteSize;

use super::listing::{File, anchor, listing};
use crate::observe::chart::{Frame, HumanCount, PALETTE, Picture, plain, with_code};
use crate::observe::profile::suggest::{Findings, Line};
use crate::observe::profile::{By, Profile};

/// A browser is slow with more.
const MOST_ROWS: usize = 500;

#[derive(Template)]
#[template(path = "profile.html")]
struct Page<'p> {
    name: String,
    findings: Vec<String>,
    diff: Vec<Line<String>>,
    verdict: Vec<String>,
    summary: Vec<(&'static str, String)>,
    chosen: By,
    views: Vec<View<'p>>,
    path: Vec<String>,
    files: Vec<File>,
}

struct View<'p> {
    by: By,
    /// The style sheet shows the one that fits the window.
    pictures: [(&'static str, Picture); 2],
    /// The chart's series as JSON, for the read-out under the pointer.
    series: String,
    rows: Vec<Row<'p>>,
}

struct Row<'p> {
    name: &'p str,
    detail: &'p str,
    /// The anchor of its line of source.
    link: Option<String>,
    /// Each as a number to sort by, and as text.
    figures: Vec<(u64, String)>,
}

pub(crate) fn page(profile: &Profile, chosen: By) -> String {
    let search = profile.search.as_ref();
    let page = Page {
        name: plain(&profile.source.name),
        findings: profile.findings(),
        diff: search.map(|search| search.diff(profile.source)).unwrap_or_default(),
        verdict: search.map(Findings::verdict).unwrap_or_default(),
        summary: profile.summary(),
        chosen,
        views: By::ALL.map(|by| view(profile, by)).into(),
        path: profile.path_in_words(),
        files: listing(profile),
    };
    page.render().expect("rendering into a string cannot fail")
}

fn view<'p>(profile: &'p Profile, by: By) -> View<'p> {
    let chart = profile.chart(by, PALETTE.len());
    let series = chart.series.iter().zip(PALETTE).map(|(series, (red, green, blue))| {
        let colour = format!("#{red:02X}{green:02X}{blue:02X}");
        serde_json::json!({ "name": series.name, "colour": colour, "points": series.points })
    });
    let count = |count| (count, HumanCount(count).to_string());
    let bytes = |bytes| (bytes, ByteSize(bytes).to_string());
    let whole = profile.peak().size();
    let rows = profile.bands(by).into_iter().take(MOST_ROWS).map(|band| {
        let (live, place) = (band.live[profile.peak], band.place.map(|it| &profile.places[it]));
        let share = (live.bytes, format!("{}%", live.percent_of(whole)));
        let mut figures = vec![share, count(live.nodes), bytes(live.bytes), bytes(band.height())];
        figures.extend(place.map(|place| count(place.allocated.nodes)));
        let link = place.and_then(|place| {
            Some(format!("{}-{}", anchor(profile, place.span?.start as usize), place.line))
        });
        Row { name: band.name, detail: band.detail, link, figures }
    });
    let series = series.collect::<serde_json::Value>().to_string();
    let pictures = [("wide", chart.draw(Frame::WIDE)), ("narrow", chart.draw(Frame::NARROW))];
    View { by, pictures, series, rows: rows.collect() }
}
