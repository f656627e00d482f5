//! Prints small steps: each term, with its redex underlined and the rule named.

use std::ops::Range;

use hashbrown::HashMap;
use serde::Serialize;

use super::journal::Journal;
use super::line::Line;
use super::rule_names::{self, Style};
use super::search::{Frame, Redex};
use super::small_step::State;
use super::stepper::Stepper;
use super::{Ending, Excerpt, Settings, marked};
use crate::diagnostic::{Result, inert, shorten};
use crate::runtime::limits::Budget;
use crate::syntax::{self, Kind, Name, Span, Store, Term};

const MAX_CELLS: usize = 12;
const MAX_CONGRUENCES: usize = 5;
/// A longer name of a cell would leave no room for its term.
const CELL_NAME_CHARS: usize = 24;

/// Writes the steps of `program` as whole lines. A run-time error follows the term it stops at.
pub(crate) fn steps<'a>(
    store: &'a Store<'a>,
    program: &'a Term<'a>,
    settings: Settings,
    mut excerpt: Excerpt,
    budget: &Budget,
    journal: &mut Journal,
) -> Result<Ending> {
    let mut stepper = Stepper::new(State::new(store, program, settings), program, budget);
    let mut scribe = Scribe {
        is_for_calls: excerpt.calls_left.is_some(),
        writes_json: journal.is_json(),
        writes_text: !journal.is_json() || journal.tex.is_some(),
        shown: HashMap::new(),
    };
    loop {
        if let Some(ending) = stepper.give_up(journal)? {
            return Ok(ending);
        }
        let next = stepper.redex()?;
        let (state, step) = (&mut stepper.state, stepper.taken);
        let stop = excerpt.stop(step, settings);
        let Some(redex) = next.as_ref().filter(|_| stop.is_none()) else {
            scribe.entry(state, None, step).record(None, None, settings.width, journal)?;
            if let (Some(_), Some(ending)) = (next, stop) {
                return Ok(ending);
            }
            let value = state.cells.iter().next().is_none().then_some(state.term);
            return stepper.conclude(value, journal);
        };
        let is_shown = excerpt.shows(step, state.is_unfolding(redex.term));
        let entry = is_shown.then(|| scribe.entry(state, Some(redex), step));
        let (mut caption, place) = (rules(state, redex), Some(written_at(state, redex.term)));
        let was_evaluated = state.is_evaluated(redex.term);
        if let Err(error) = state.step(redex) {
            let entry = entry.unwrap_or_else(|| scribe.entry(state, Some(redex), step));
            entry.record(Some("stuck"), place, settings.width, journal)?;
            return Err(error);
        }
        if let Some(&Frame::Cell(name)) = redex.context.last()
            && !was_evaluated
            && state.cells.get(name).is_some_and(|content| state.is_evaluated(content))
        {
            caption += &format!("; updates {}", store.spelling(name));
        }
        entry.map_or(Ok(()), |it| it.record(Some(&caption), place, settings.width, journal))?;
        stepper.taken += 1;
    }
}

/// The rules of the next step.
fn rules(state: &State, redex: &Redex) -> String {
    let mut caption = rule_names::contraction(redex.term, state);
    if Style::of(state.settings.language).names_congruences && !redex.context.is_empty() {
        let innermost = redex.context.iter().rev().take(MAX_CONGRUENCES);
        let mut names: Vec<_> = innermost.map(|&frame| rule_names::congruence(frame)).collect();
        names.extend((redex.context.len() > MAX_CONGRUENCES).then(|| "…".to_owned()));
        caption += &format!(" under {}", names.join(", "));
    }
    caption
}

/// Where a redex was written or, for the name of a function, where that is defined.
fn written_at(state: &State, redex: &Term) -> Span {
    match redex.kind {
        Kind::Var(name) if state.cells.is_definition(name) => state.cells.get(name),
        _ => None,
    }
    .map_or(redex.span, |function| function.span)
}

/// Decides what each entry shows.
struct Scribe {
    /// Whether only calls are shown. Then each term gets one row, and the whole call is marked.
    is_for_calls: bool,
    writes_json: bool,
    writes_text: bool,
    /// The address of the term that each cell had when the text last showed it.
    shown: HashMap<Name, usize>,
}

/// One numbered entry of the trace, in each form that is wanted.
struct Entry {
    step: u64,
    json: Option<Rows>,
    text: Option<Rows>,
}

/// The program, then its cells.
#[derive(Default)]
pub(super) struct Rows {
    pub rows: Vec<Row>,
    pub hidden_cells: usize,
}

pub(super) struct Row {
    pub cell: Option<String>,
    pub line: Line,
}

impl Row {
    /// What stands between the step's number and the term, in the row of this index.
    pub fn prefix(cell: Option<&str>, index: usize) -> String {
        let keyword = if index == 1 { "where" } else { "" };
        cell.map_or_else(String::new, |it| {
            format!("  {keyword:5} {} = ", shorten(it, CELL_NAME_CHARS))
        })
    }
}

impl Scribe {
    fn entry<'a>(&mut self, state: &State<'a>, redex: Option<&Redex<'a>>, step: u64) -> Entry {
        let json = self.writes_json.then(|| self.rows(state, redex, None));
        let text = self.writes_text.then(|| self.rows(state, redex, Some(margin(step).len())));
        Entry { step, json, text }
    }

    /// Text has a margin. It shortens each term, and leaves out the cells that it has no news of.
    fn rows<'a>(
        &mut self,
        state: &State<'a>,
        redex: Option<&Redex<'a>>,
        margin: Option<usize>,
    ) -> Rows {
        let (active, is_text) = (redex.and_then(Redex::cell), margin.is_some());
        let shows_call = self.is_for_calls && is_text;
        let focus = redex.map(|it| if shows_call { it.call() } else { (it.term, it.path()) });
        let mentioned = focus.as_ref().map_or(Vec::new(), |(it, _)| syntax::free_names(it));
        let is_news = |&(name, term): &(Name, &Term)| {
            let is_needed =
                matches!(redex, Some(it) if matches!(it.term.kind, Kind::Var(it) if it == name));
            let has_changed = self.shown.get(&name) != Some(&term.address());
            let matters = !shows_call || redex.is_none() || mentioned.contains(&name);
            !is_text || active == Some(name) || is_needed || has_changed && matters
        };
        let cells = state.cells.shared().filter(is_news).map(|(name, term)| (Some(name), term));
        let terms: Vec<_> = [(None, state.term)].into_iter().chain(cells).collect();
        let mut all = Rows::default();
        for (index, (name, term)) in terms.into_iter().enumerate() {
            if index > MAX_CELLS && name != active {
                all.hidden_cells += 1;
                continue;
            }
            self.shown.extend(name.filter(|_| is_text).map(|name| (name, term.address())));
            let cell = name.map(|name| state.store.spelling(name));
            let room = margin.map(|margin| {
                let indent = margin + Row::prefix(cell.as_deref(), index).chars().count();
                let room = if shows_call { Line::row_room } else { Line::room };
                room(indent, state.settings.width)
            });
            let path = focus.as_ref().filter(|_| name == active).map(|(_, path)| &path[..]);
            let mut line = marked::line(state.store, state.settings, term, path, room);
            line.cut(room.unwrap_or(usize::MAX));
            all.rows.push(Row { cell, line });
        }
        all
    }
}

fn margin(step: u64) -> String {
    format!("{step:>3}  ")
}

#[derive(Serialize)]
struct Json<'p> {
    step: u64,
    term: String,
    cells: Vec<JsonCell<'p>>,
    hidden_cells: usize,
    rule: Option<&'p str>,
    redex: Option<JsonRedex<'p>>,
}

#[derive(Serialize)]
struct JsonCell<'p> {
    name: &'p str,
    term: String,
}

/// Characters of a cell's term, or else of the program.
#[derive(Serialize)]
struct JsonRedex<'p> {
    cell: Option<&'p str>,
    start: usize,
    end: usize,
    /// The imported file that it was written in.
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
}

impl Entry {
    fn record(
        self,
        rule: Option<&str>,
        place: Option<Span>,
        width: usize,
        journal: &mut Journal,
    ) -> Result<()> {
        let (step, origin) = (self.step, place.and_then(|place| journal.imported_from(place)));
        if let Some(text) = self.text {
            journal.tex.iter_mut().for_each(|tex| tex.step(step, &text, rule.unwrap_or_default()));
            let origin =
                origin.map_or_else(String::new, |(file, line)| format!(" ({file}:{line})"));
            let caption = format!("{}{origin}", rule.unwrap_or_default());
            journal.text(&text.draw(step, &caption, width))?;
        }
        let Some(Rows { rows, hidden_cells }) = self.json else { return Ok(()) };
        let term = |row: &Row| row.line.text.iter().collect();
        let cells = (rows.iter())
            .filter_map(|row| Some(JsonCell { name: row.cell.as_deref()?, term: term(row) }));
        let redex = rows.iter().find_map(|row| {
            let Range { start, end } = row.line.mark.clone()?;
            let file = origin.map(|(file, _)| inert(file));
            Some(JsonRedex { cell: row.cell.as_deref(), start, end, file })
        });
        let (term, cells) = (term(&rows[0]), cells.collect());
        journal.json(&Json { step, term, cells, hidden_cells, rule, redex })
    }
}

impl Rows {
    fn draw(self, step: u64, caption: &str, width: usize) -> String {
        let (mut page, number) = (String::new(), margin(step));
        let blank = " ".repeat(number.len());
        for (index, Row { cell, line }) in self.rows.into_iter().enumerate() {
            let margin = if index == 0 { &number } else { &blank };
            let prefix = format!("{margin}{}", Row::prefix(cell.as_deref(), index));
            line.draw(&prefix, caption, width, &mut page);
        }
        if self.hidden_cells > 0 {
            page += &format!("{blank}        … and {} more\n", self.hidden_cells);
        }
        page
    }
}
