//! What a time profile puts in each report.

use std::cmp::Reverse;
use std::time::Duration;

use serde::Serialize;

use super::flame;
use super::folded::fold;
use super::json::Suggestion;
use super::listing::{Weighed, listing};
use super::page::{MOST_ROWS, Page, View};
use super::pprof::{Frame, Pprof};
use super::table::{Figure, Row, Table};
use super::terminal::join;
use crate::observe::chart::{counted, labelled, plain, position, seconds};
use crate::observe::profile::TimeProfile;
use crate::observe::profile::time::{Cost, Line};
use crate::syntax::Span;

const FUNCTIONS_SHOWN: usize = 15;
const LINES_SHOWN: usize = 5;
const EXCERPT_CHARS: usize = 72;

pub(crate) fn terminal(profile: &TimeProfile, has_colour: bool) -> String {
    let sections = vec![
        vec![format!("Time of {}, by function", plain(&profile.source.name))],
        functions(profile, FUNCTIONS_SHOWN).lines(),
        lines(profile, LINES_SHOWN).without("allocated").lines(),
        labelled(profile.summary()),
        profile.findings(),
    ];
    join(sections, profile.search.as_ref(), has_colour)
}

pub(crate) fn page(profile: &TimeProfile) -> String {
    let view = |by, table| {
        let (pictures, series, path, caption) = Default::default();
        View { by, pictures, series, path, caption, table }
    };
    let weighed = profile.lines.iter().map(|line| Weighed {
        span: line.span,
        weights: [micros(line.time), line.allocated_nodes],
        title: format!(
            "{}: {}, {} allocated",
            profile.costs[line.function].name,
            seconds(line.time),
            counted(line.allocated_nodes, "node")
        ),
    });
    let page = Page {
        title: title(profile),
        source: profile.source,
        findings: profile.findings(),
        causes: None,
        search: profile.search.as_ref(),
        flame_graph: Some(flame::draw(stacks(profile), None)),
        views: vec![
            view("function", functions(profile, MOST_ROWS)),
            view("line", lines(profile, MOST_ROWS)),
        ],
        chosen: "function",
        shading: ["time", "Time"],
        files: listing(profile.source, &weighed.collect::<Vec<_>>()),
        summary: profile.summary(),
    };
    page.text()
}

pub(crate) fn svg(profile: &TimeProfile) -> String {
    flame::draw(stacks(profile), Some(&title(profile)))
}

/// The weights are microseconds.
pub(crate) fn folded(profile: &TimeProfile) -> String {
    fold(stacks(profile))
}

pub(crate) fn pprof(profile: &TimeProfile) -> Vec<u8> {
    let mut pprof =
        Pprof::new(&[("calls", "count"), ("alloc_objects", "count"), ("cpu", "nanoseconds")]);
    let locate = |pprof: &mut Pprof, cost: &Cost, span: Option<Span>| {
        pprof.location(&[Frame {
            function: &cost.name,
            source: profile.source,
            span: span.or(cost.span),
        }])
    };
    for cost in profile.ranking() {
        let location = locate(&mut pprof, cost, None);
        pprof.sample(vec![location], vec![cost.calls.unwrap_or(0), 0, 0], &[]);
    }
    for line in profile.lines.iter().filter(|line| line.allocated_nodes > 0) {
        let location = locate(&mut pprof, &profile.costs[line.function], Some(line.span));
        pprof.sample(vec![location], vec![0, line.allocated_nodes, 0], &[]);
    }
    for stack in &profile.stacks {
        let mut span = stack.line.map(|line| profile.lines[line].span);
        let inward = stack.functions.iter().rev();
        let locations =
            inward.map(|&it| locate(&mut pprof, &profile.costs[it], span.take())).collect();
        pprof.sample(locations, vec![0, 0, stack.time.as_nanos() as u64], &[]);
    }
    pprof.zipped()
}

#[derive(Serialize)]
struct Json<'p> {
    functions: Vec<Function<'p>>,
    /// It is there only with `--suggest`.
    #[serde(skip_serializing_if = "Option::is_none")]
    suggestion: Option<Option<Suggestion<'p>>>,
}

#[derive(Serialize)]
struct Function<'p> {
    name: &'p str,
    calls: Option<u64>,
    seconds: f64,
    total_seconds: f64,
    allocated_nodes: u64,
    file: Option<&'p str>,
    line: Option<usize>,
}

pub(crate) fn json<'p>(profile: &'p TimeProfile) -> impl Serialize + 'p {
    let function = |cost: &'p Cost| Function {
        name: &cost.name,
        calls: cost.calls,
        seconds: cost.own.as_secs_f64(),
        total_seconds: cost.total.as_secs_f64(),
        allocated_nodes: cost.allocated_nodes,
        file: cost.span.map(|span| profile.source.name_at(span.start)),
        line: cost.span.map(|span| profile.source.position(span.start).0),
    };
    Json {
        functions: profile.ranking().into_iter().map(function).collect(),
        suggestion: profile.search.as_ref().map(|search| Suggestion::of(search, profile.source)),
    }
}

fn title(profile: &TimeProfile) -> String {
    format!("Time profile of {}", plain(&profile.source.name))
}

fn micros(time: Duration) -> u64 {
    time.as_micros() as u64
}

fn stacks<'p>(profile: &'p TimeProfile) -> impl Iterator<Item = (Vec<&'p str>, u64)> {
    profile.stacks.iter().map(|stack| {
        (stack.functions.iter().map(|&it| &*profile.costs[it].name).collect(), micros(stack.time))
    })
}

fn functions(profile: &TimeProfile, most: usize) -> Table {
    let (whole, ranking) = (micros(profile.total()), profile.ranking());
    let row = |cost: &&Cost| Row {
        name: cost.name.clone(),
        figures: vec![
            Figure::share(micros(cost.own), whole),
            Figure::share(micros(cost.total), whole),
            Figure::seconds(cost.own),
            cost.calls
                .filter(|&it| it > 0 || cost.has_parameters)
                .map(Figure::count)
                .unwrap_or_default(),
            Figure::count(cost.allocated_nodes),
        ],
        detail: cost.span.map(|span| position(profile.source, span)).unwrap_or_default(),
        span: cost.span,
    };
    let table = Table {
        name: "function".into(),
        figures: vec!["own", "with callees", "seconds", "calls", "allocated"],
        detail: "at",
        rows: ranking.iter().take(most).map(row).collect(),
    };
    if ranking.iter().any(|cost| cost.calls.is_none()) { table.without("calls") } else { table }
}

fn lines(profile: &TimeProfile, most: usize) -> Table {
    let (source, whole) = (profile.source, micros(profile.total()));
    let mut lines: Vec<_> = profile.lines.iter().filter(|line| !line.time.is_zero()).collect();
    lines.sort_by_key(|line| Reverse(line.time));
    let row = |line: &&Line| {
        let place = position(source, line.span);
        let (place, _column) = place.rsplit_once(':').unwrap_or_default();
        Row {
            name: format!("{} at {place}", profile.costs[line.function].name),
            figures: vec![
                Figure::share(micros(line.time), whole),
                Figure::count(line.allocated_nodes),
                Figure::seconds(line.time),
            ],
            detail: plain(&source.excerpt(line.span, EXCERPT_CHARS)),
            span: Some(line.span),
        }
    };
    let (figures, rows) =
        (vec!["own", "allocated", "seconds"], lines.iter().take(most).map(row).collect());
    Table { name: "line".into(), figures, detail: "source", rows }
}
