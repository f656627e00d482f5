//! What a heap profile puts in each report.

use bytesize::ByteSize;
use hashbrown::HashMap;

use super::folded::fold;
use super::listing::{Weighed, listing};
use super::page::{MOST_ROWS, Page, View};
use super::pprof::{self, Pprof};
use super::table::{Figure, Row, Table};
use super::terminal::{chart, join};
use crate::observe::chart::{Frame, PALETTE, colour, labelled, plain};
use crate::observe::profile::breakdown::Band;
use crate::observe::profile::census::Kind;
use crate::observe::profile::diagnosis::Cause;
use crate::observe::profile::names::Place;
use crate::observe::profile::size::Size;
use crate::observe::profile::{By, Profile};

const ROWS_SHOWN: usize = 8;

pub(crate) fn terminal(profile: &Profile, by: By, has_colour: bool) -> String {
    let mut path = vec!["The most is kept alive by".to_owned()];
    let hops = profile.path_in_words().into_iter().enumerate();
    path.extend(hops.map(|(index, hop)| format!("  {}{hop}", if index > 0 { "→ " } else { "" })));
    let mut table = table(profile, by, ROWS_SHOWN).without("highest ever");
    table.name += " at the peak";
    table.rows.retain(|row| row.figures[0].value > profile.peak().size().bytes / 1000);
    let sections = vec![
        chart(profile, by, has_colour),
        table.lines(),
        if by == By::Retainer { path } else { Vec::new() },
        labelled(profile.summary()),
        causes(profile).lines(),
        profile.findings(),
    ];
    join(sections, profile.search.as_ref(), has_colour)
}

pub(crate) fn page(profile: &Profile, chosen: By) -> String {
    let page = Page {
        title: format!("Heap profile of {}", plain(&profile.source.name)),
        source: profile.source,
        findings: profile.findings(),
        causes: Some(causes(profile)).filter(|table| !table.rows.is_empty()),
        search: profile.search.as_ref(),
        flame_graph: None,
        views: By::ALL.map(|by| view(profile, by)).into(),
        chosen: chosen.name(),
        shading: ["live", "Live at the peak"],
        files: listing(profile.source, &weighed(profile)),
        summary: profile.summary(),
    };
    page.text()
}

pub(crate) fn svg(profile: &Profile, by: By) -> String {
    profile.chart(by, PALETTE.len()).draw(Frame::WIDE).svg
}

/// The bytes live at the peak, as `retainer;function;site`.
pub(crate) fn folded(profile: &Profile) -> String {
    fold(profile.peak().shares.iter().map(|share| {
        let (retainer, place) =
            (&profile.retainers[share.retainer], &profile.places[profile.place_of(share)]);
        (vec![&*retainer.name, &place.function, &place.name], share.size.bytes)
    }))
}

/// What is "in use" is what was live at the peak.
pub(crate) fn pprof(profile: &Profile) -> Vec<u8> {
    let mut pprof = Pprof::new(&[
        ("alloc_objects", "count"),
        ("alloc_space", "bytes"),
        ("inuse_objects", "count"),
        ("inuse_space", "bytes"),
    ]);
    let mut add = |place: &Place, allocated: Size, live: Size, labels: &[(&str, &str)]| {
        // A site shows as a function inlined in its owner.
        let frame = |function| pprof::Frame { function, source: profile.source, span: place.span };
        let location = pprof.location(&[frame(&place.name), frame(&place.function)]);
        pprof.sample(
            vec![location],
            vec![allocated.nodes, allocated.bytes, live.nodes, live.bytes],
            labels,
        );
    };
    for place in &profile.places {
        add(place, place.allocated, Size::default(), &[]);
    }
    for share in &profile.peak().shares {
        let labels = [
            ("kind", profile.kind_name(share.kind)),
            ("retainer", &profile.retainers[share.retainer].name),
        ];
        add(&profile.places[profile.place_of(share)], Size::default(), share.size, &labels);
    }
    pprof.zipped()
}

fn figures(size: Size, profile: &Profile) -> Vec<Figure> {
    let share = Figure::share(size.bytes, profile.peak().size().bytes);
    vec![share, Figure::count(size.nodes), Figure::bytes(size.bytes)]
}

fn table(profile: &Profile, by: By, most: usize) -> Table {
    let mut allocated = HashMap::<_, u64>::new();
    for (id, expression) in profile.expressions.iter_enumerated() {
        *allocated.entry(profile.row_of(id)).or_default() += expression.allocated.nodes;
    }
    let row = |band: Band| {
        let mut figures = figures(band.live[profile.peak], profile);
        figures.push(Figure::bytes(band.height()));
        figures.extend(band.place.map(|place| Figure::count(allocated[&place])));
        let span = band.place.and_then(|place| profile.places[place].span);
        Row { name: band.name.into(), figures, detail: band.detail.into(), span }
    };
    let mut figures = vec!["share", "nodes", "bytes", "highest ever"];
    figures.extend((by == By::Site).then_some("allocated"));
    let (detail, rows) = (if by == By::Site { "source" } else { "" }, profile.rows(by));
    Table {
        name: by.name().into(),
        figures,
        detail,
        rows: rows.into_iter().take(most).map(row).collect(),
    }
}

/// Every figure that the diagnosis gives.
fn causes(profile: &Profile) -> Table {
    let row = |cause: &Cause| {
        let mut figures = figures(cause.size, profile);
        figures.push(Figure::count(cause.step));
        Row { name: cause.heading.clone(), figures, detail: String::new(), span: None }
    };
    let (figures, rows) =
        (vec!["share", "nodes", "bytes", "at step"], profile.causes.iter().map(row));
    Table { name: "cause".into(), figures, detail: "", rows: rows.collect() }
}

fn view(profile: &Profile, by: By) -> View {
    let chart = profile.chart(by, PALETTE.len());
    let series = chart.series.iter().enumerate().map(|(index, series)| {
        serde_json::json!({ "name": series.name, "colour": colour(index), "points": series.points })
    });
    View {
        by: by.name(),
        series: series.collect::<serde_json::Value>().to_string(),
        pictures: vec![("wide", chart.draw(Frame::WIDE)), ("narrow", chart.draw(Frame::NARROW))],
        path: if by == By::Retainer { profile.path_in_words() } else { Vec::new() },
        caption: "At the peak",
        table: table(profile, by, MOST_ROWS),
    }
}

fn weighed(profile: &Profile) -> Vec<Weighed> {
    let live =
        profile.peak().ranking(|share| (share.kind != Kind::Program).then_some(share.expression));
    let live: HashMap<_, _> = live.into_iter().collect();
    let weighed = profile.expressions.iter_enumerated().filter_map(|(id, expression)| {
        let weights = [live.get(&id).map_or(0, |size| size.bytes), expression.allocated.bytes];
        let (name, [live, allocated]) =
            (&profile.places[expression.place].name, weights.map(ByteSize));
        let title = format!("{name}: {live} live at the peak, {allocated} allocated");
        Some(Weighed { span: expression.span?, weights, title })
    });
    weighed.collect()
}
