//! The pictures of all the steps as one offline page, and those of the last step as an SVG file.

use askama::Template;

use super::picture::Role;
use super::places::Places;
use super::svg::{CHARACTER, Drawing, STYLE};
use super::{Event, MOST_SLIDES, Slide};
use crate::diagnostic::{inert, shorten};
use crate::observe::chart::plain;
use crate::syntax::Source;

const MOST_SOURCE_CHARS: usize = 4000;
const MOST_LINE_CHARS: usize = 140;

/// The key to the colours of nodes.
const KEY: [(Role, &str); 9] = [
    (Role::Redex, "overwritten"),
    (Role::Spine, "spine"),
    (Role::Thunk, "not yet evaluated"),
    (Role::Waiting, "waiting for a value"),
    (Role::New, "new"),
    (Role::Garbage, "garbage"),
    (Role::Root, "root"),
    (Role::Marked, "marked"),
    (Role::Freed, "freed"),
];

/// The part of the key that some slides need.
fn key_of(slides: &[Slide]) -> impl Iterator<Item = (Role, &'static str)> {
    let cells = slides.iter().flat_map(|it| it.before.cells.iter().chain(&it.after.cells));
    KEY.into_iter().filter(move |&(role, _)| cells.clone().any(|cell| cell.role == role))
}

/// The nodes of the heap view keep their places. The machine's graph changes too much for that.
fn places_of(slides: &[Slide]) -> Option<Places> {
    let pictures = slides.iter().flat_map(|slide| [&slide.before, &slide.after]);
    matches!(slides.first()?.event, Event::Rewrite(_)).then(|| Places::of(pictures))
}

struct Sheet {
    is_collection: bool,
    title: String,
    headline: String,
    details: Vec<(&'static str, String)>,
    before: Drawing,
    after: Drawing,
}

impl Sheet {
    fn of(Slide { event, before, after }: &Slide, places: Option<&Places>) -> Self {
        let details = event.details().into_iter();
        Self {
            is_collection: matches!(event, Event::Collection { .. }),
            title: event.title(),
            headline: shorten(&event.headline(), MOST_LINE_CHARS),
            details: details
                .map(|(label, line)| (label, shorten(&line, MOST_LINE_CHARS)))
                .collect(),
            before: Drawing::of(before, places),
            after: Drawing::of(after, places),
        }
    }
}

#[derive(Template)]
#[template(path = "trace.html")]
struct Page<'p> {
    title: String,
    program: String,
    sheets: Vec<Sheet>,
    key: Vec<(Role, &'static str)>,
    /// Whether the nodes are the machine's.
    is_graph: bool,
    ending: &'p str,
    is_cut: bool,
}

/// A page that steps through the slides. `ending` says how the trace ended.
pub(crate) fn page(slides: &[Slide], source: &Source, strategy: &str, ending: &str) -> String {
    let places = places_of(slides);
    let page = Page {
        title: format!("{}, {strategy}", plain(&source.name)),
        program: inert(&shorten(&listing(source), MOST_SOURCE_CHARS)),
        sheets: slides.iter().map(|slide| Sheet::of(slide, places.as_ref())).collect(),
        key: key_of(slides).collect(),
        is_graph: places.is_none(),
        ending: &inert(ending),
        is_cut: slides.len() == MOST_SLIDES,
    };
    page.to_string()
}

/// The program's text, and then each of its other texts under a comment that names it.
fn listing(source: &Source) -> String {
    let mut listing = shorten(source.main_text().trim_end(), MOST_SOURCE_CHARS + 1);
    for (name, extent) in source.texts().skip(1) {
        let text = shorten(source.text[extent].trim_end(), MOST_SOURCE_CHARS);
        listing += &format!("\n\n{} {name}\n{text}", source.comment);
    }
    listing
}

#[derive(Default, Template)]
#[template(path = "step.svg", escape = "html")]
struct Poster {
    sheet: Option<Sheet>,
    width: f64,
    height: f64,
    /// Where the first drawing starts, and the second.
    left: f64,
    middle: f64,
    /// The colours in use, each with its place along the bottom.
    key: Vec<(f64, Role, &'static str)>,
    /// Where the key goes on to the edges.
    key_end: f64,
}

/// The last step as an SVG file: its rule, over the heap before and after it.
pub(crate) fn poster(slides: &[Slide]) -> String {
    const ARROW: f64 = 56.0;
    const HEADING_AND_KEY: f64 = 84.0;
    const EDGE_KEY: f64 = 170.0;
    let Some(slide) = slides.last() else {
        return Poster { width: 120.0, height: 52.0, ..Poster::default() }.to_string();
    };
    let alone = std::slice::from_ref(slide);
    let (mut key, mut key_end) = (Vec::new(), 22.0);
    for (role, meaning) in key_of(alone) {
        key.push((key_end, role, meaning));
        key_end += (meaning.len() as f64 * CHARACTER).ceil() + 36.0;
    }
    let sheet = Sheet::of(slide, places_of(alone).as_ref());
    let Sheet { before, after, headline, .. } = &sheet;
    let heading = ((headline.chars().count() + 16) as f64 * CHARACTER * 1.25).ceil();
    let drawings = before.width + ARROW + after.width;
    let width = drawings.max(heading).max(key_end + EDGE_KEY);
    let left = (width - drawings) / 2.0;
    let middle = left + before.width + ARROW;
    let height = HEADING_AND_KEY + before.height.max(after.height);
    Poster { sheet: Some(sheet), width, height, left, middle, key, key_end }.to_string()
}
