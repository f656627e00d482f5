//! Prints small steps: each term, with its redex underlined and the rule named.

use std::ops::Range;

use hashbrown::HashSet;
use serde::Serialize;

use super::journal::Journal;
use super::line::Line;
use super::rule_names::{self, Style};
use super::search::{Frame, Redex};
use super::small_step::State;
use super::{Ending, Settings};
use crate::diagnostic::{Result, inert, shorten};
use crate::runtime::limits::Budget;
use crate::syntax::{self, Definition, Kind, Language, Name, Span, Store, Term};

/// How many nodes a term may gain before the trace gives up on it.
const MAX_GROWTH: usize = 50_000;
const MAX_CELLS: usize = 12;
const MAX_CONGRUENCES: usize = 5;
/// A longer name of a cell would leave no room for its term.
const CELL_NAME_CHARS: usize = 24;

/// Writes the steps of `program` as whole lines. A run-time error follows the term it stops at.
pub(crate) fn steps<'a>(
    store: &'a Store<'a>,
    program: &'a Term<'a>,
    settings: Settings,
    budget: &Budget,
    journal: &mut Journal,
) -> Result<Ending> {
    let mut state = State::new(store, program, settings);
    let max_nodes = program.size_up_to(usize::MAX) + MAX_GROWTH;
    let (mut taken, mut bytes) = (0, 0_usize);
    loop {
        budget.check_clock()?;
        let nodes = state.size_up_to(max_nodes);
        if nodes == max_nodes {
            journal.close("The term is too large to follow", taken, settings.width)?;
            return Ok(Ending::TooLarge);
        }
        // The store frees nothing. A step copies the term at most twice, and marking it once.
        bytes = bytes.saturating_add(3 * nodes * size_of::<Term>());
        let next = state.redex();
        let [digits, working_space] = next.as_ref().map_or([0; 2], |it| arithmetic_bytes(it.term));
        bytes += digits;
        if bytes.saturating_add(working_space) > budget.max_heap {
            return Err(budget.out_of_heap());
        }
        let redex = next.as_ref().filter(|_| taken < settings.bound);
        let entry = Entry::of(&state, redex, taken, journal.is_json());
        let Some(redex) = redex else {
            entry.record(None, None, settings.width, journal)?;
            if next.is_some() {
                return Ok(Ending::Bound);
            }
            state.settings.take = None;
            if settings.take.is_some() && state.redex().is_some() {
                journal.close("As much as --take asks for", taken, settings.width)?;
                return Ok(Ending::Value);
            }
            let is_closed = state.cells.iter().next().is_none();
            journal.value = is_closed.then(|| syntax::print(store, state.term, settings.language));
            journal.close(
                if settings.normal { "A normal form" } else { "A value" },
                taken,
                settings.width,
            )?;
            return Ok(Ending::Value);
        };
        let (mut caption, place) = (rules(&state, redex), written_at(&state, redex.term));
        let was_evaluated = state.is_evaluated(redex.term);
        let stepped = state.step(redex);
        if stepped.is_err() {
            caption = "stuck".to_owned();
        } else if let Some(&Frame::Cell(name)) = redex.context.last()
            && !was_evaluated
            && state.cells.get(name).is_some_and(|content| state.is_evaluated(content))
        {
            caption += &format!("; updates {}", store.spelling(name));
        }
        entry.record(Some(&caption), Some(place), settings.width, journal)?;
        stepped?;
        taken += 1;
    }
}

/// The most bytes that an operation on integers keeps, and that it or printing them takes for a while.
fn arithmetic_bytes(redex: &Term) -> [usize; 2] {
    let Kind::Binary(operator, left, right) = redex.kind else { return [0; 2] };
    let (Kind::Int(left), Kind::Int(right)) = (left.kind, right.kind) else { return [0; 2] };
    let printing = [left, right].map(|it| syntax::Conversion::MODEST.working_space(it));
    let digits = syntax::integer_bytes(left) + syntax::integer_bytes(right);
    [digits, crate::reference::working_space(operator, left, right) + printing[0] + printing[1]]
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

/// One numbered entry of the trace: the program, then its cells.
struct Entry {
    step: u64,
    rows: Vec<Row>,
    hidden_cells: usize,
}

struct Row {
    cell: Option<String>,
    /// What stands before the term in text.
    prefix: String,
    line: Line,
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
    /// Unless it `is_whole`, each term is shortened to fit the page.
    fn of<'a>(state: &State<'a>, redex: Option<&Redex<'a>>, step: u64, is_whole: bool) -> Self {
        let active = redex.and_then(Redex::cell);
        let mut entry = Self { step, rows: Vec::new(), hidden_cells: 0 };
        let cells = state.cells.shared().map(|(name, term)| (Some(name), term));
        for (index, (name, term)) in [(None, state.term)].into_iter().chain(cells).enumerate() {
            if index > MAX_CELLS && name != active {
                entry.hidden_cells += 1;
                continue;
            }
            let cell = name.map(|name: Name| state.store.spelling(name));
            let prefix = match &cell {
                Some(name) => {
                    let keyword = if index == 1 { "where" } else { "" };
                    format!("{}  {keyword:5} {} = ", entry.margin(), shorten(name, CELL_NAME_CHARS))
                }
                None => format!("{step:>3}  "),
            };
            let room = Line::room(prefix.chars().count(), state.settings.width);
            let line =
                line(state, term, redex.filter(|_| name == active), (!is_whole).then_some(room));
            entry.rows.push(Row { cell, prefix, line });
        }
        entry
    }

    fn margin(&self) -> String {
        " ".repeat(format!("{:>3}  ", self.step).len())
    }

    fn record(
        self,
        rule: Option<&str>,
        place: Option<Span>,
        width: usize,
        journal: &mut Journal,
    ) -> Result<()> {
        let origin = place.and_then(|place| journal.imported_from(place));
        if !journal.is_json() {
            let origin =
                origin.map_or_else(String::new, |(file, line)| format!(" ({file}:{line})"));
            return journal
                .text(&self.draw(&format!("{}{origin}", rule.unwrap_or_default()), width));
        }
        let term = |row: &Row| row.line.text.iter().collect();
        let cells = (self.rows.iter())
            .filter_map(|row| Some(JsonCell { name: row.cell.as_deref()?, term: term(row) }));
        let redex = self.rows.iter().find_map(|row| {
            let Range { start, end } = row.line.mark.clone()?;
            let file = origin.map(|(file, _)| inert(file));
            Some(JsonRedex { cell: row.cell.as_deref(), start, end, file })
        });
        let (step, hidden_cells) = (self.step, self.hidden_cells);
        let (term, cells) = (term(&self.rows[0]), cells.collect());
        journal.json(&Json { step, term, cells, hidden_cells, rule, redex })
    }

    fn draw(self, caption: &str, width: usize) -> String {
        let (mut page, margin) = (String::new(), self.margin());
        for Row { prefix, line, .. } in self.rows {
            line.draw(&prefix, caption, width, &mut page);
        }
        if self.hidden_cells > 0 {
            page += &format!("{margin}        … and {} more\n", self.hidden_cells);
        }
        page
    }
}

/// The text of a term, marked if the redex is in it. To fit in `room` characters, it loses the
/// parts that are furthest from the way to the redex.
fn line<'a>(
    state: &State<'a>,
    term: &'a Term<'a>,
    redex: Option<&Redex<'a>>,
    room: Option<usize>,
) -> Line {
    let (store, language) = (&state.store.scratch(), state.settings.language);
    // The redex may also stand elsewhere in the term. The copy that steps gets a span of its own,
    // which survives shortening.
    let own = Span { start: u32::MAX, end: u32::MAX };
    let (mut term, mut way) = (term, HashSet::new());
    if let Some(redex) = redex {
        term = store.term(redex.term.kind, own);
        way.insert(term.address());
        for frame in redex.context.iter().rev() {
            let Frame::Child(parent, hole) = *frame else { break };
            let kind = parent.kind.with_children(|at, old| if at == hole { term } else { old });
            term = store.term(kind, parent.span);
            way.insert(term.address());
        }
    }
    if let Some(room) = room {
        let fits = |term: &Term| {
            syntax::print_short(store, term, language, room + 1).chars().count() <= room
        };
        let is_on_way = |term: &Term| way.contains(&term.address());
        term = syntax::elide(store, term, &is_on_way, room, &fits).unwrap_or(term);
    }
    let (text, mut mark) = syntax::print_marked(store, term, language, own);
    // The body of a definition may be the rest of the program, which is too much to underline.
    if state.settings.keeps_names
        && let Some(Kind::Let(..) | Kind::Group(_)) = redex.map(|redex| redex.term.kind)
        && let Some(mark) = &mut mark
        && let Some(length) = body_length(store, term, own, language)
        && text.get(..mark.end.saturating_sub(length)).is_some_and(|it| it.ends_with(" in "))
    {
        mark.end -= length + " in ".len();
    }
    Line::new(&text, mark)
}

/// The bytes that the body of the definition with this span prints as.
fn body_length<'a>(
    store: &Store,
    term: &'a Term<'a>,
    span: Span,
    language: Language,
) -> Option<usize> {
    let mut unvisited = vec![term];
    while let Some(term) = unvisited.pop() {
        if term.span == span {
            return Some(syntax::print(store, Definition::of(term)?.1, language).len());
        }
        unvisited.extend(term.children().map(|(_, child)| child));
    }
    None
}
