//! Says in words what differs between the strategies of one program. Others are compared with `lazy`.

use bytesize::ByteSize;

use super::changes::change;
use super::{NOTABLE_BYTES, Row, Status};
use crate::diagnostic::ErrorKind;
use crate::observe::chart::counted;
use crate::syntax::{Kind, Span, Strategy, Term};

/// A heap is worth a mention if it is this many times another.
const LARGER: u64 = 4;

pub(super) fn explain(rows: &[Row], program: &Term) -> Vec<String> {
    let [strict, lazy, name] = [Strategy::Strict, Strategy::Lazy, Strategy::Name]
        .map(|strategy| rows.iter().find(|row| row.strategy == strategy));
    let (first, fate) = (&rows[0], rows[0].fate());
    if first.error.is_some() && rows.iter().all(|row| row.fate() == fate) {
        let subject = if rows.len() == 1 { &first.label } else { "Each strategy" };
        return vec![format!("{subject} {fate}.")];
    }
    let mut sentences = Vec::new();
    if let Some(lazy) = lazy {
        sentences.extend(strict.and_then(|strict| strict_and_lazy(strict, lazy, program)));
        sentences.extend(name.and_then(|name| name_and_lazy(name, lazy)));
    }
    // The other pairs differ for no one reason.
    let base = lazy.unwrap_or(first);
    let unexplained = |row: &&Row| lazy.is_none() || row.strategy == Strategy::Native;
    let others = rows.iter().filter(|row| row.strategy != base.strategy).filter(unexplained);
    sentences.extend(others.map(|row| change(base, row)));
    if sentences.is_empty() && rows.len() > 1 && rows.iter().all(|row| work(row).is_some()) {
        let all = if rows.len() == 2 { "Both" } else { "All three" };
        sentences.push(format!("{all} make the same calls and do the same operations."));
    }
    sentences.extend(strict.zip(lazy).and_then(|(strict, lazy)| memory(strict, lazy)));
    sentences.extend(memo_tables(rows, "under"));
    sentences
}

pub(super) fn memo_tables(rows: &[Row], preposition: &str) -> impl Iterator<Item = String> {
    let groups = rows.chunk_by(|a, b| a.statistics.memo_summary() == b.statistics.memo_summary());
    groups.filter_map(move |alike| {
        let names = alike.iter().map(|row| &*row.label).collect::<Vec<_>>().join(", ");
        Some(format!("Memo tables {preposition} {names}: {}.", alike[0].statistics.memo_summary()?))
    })
}

fn strict_and_lazy(strict: &Row, lazy: &Row, program: &Term) -> Option<String> {
    let (strict_fate, lazy_fate) = (strict.fate(), lazy.fate());
    Some(match (strict.outcome(), lazy.outcome()) {
        (Status::Value, Status::Value) => {
            format!("strict spends {} on values that lazy never needs.", excess(strict, lazy)?)
        }
        (Status::Error, Status::Value) if strict.is_ended_by(ErrorKind::Loop) => {
            format!("strict {strict_fate}, but lazy puts that need off.")
        }
        (Status::Error, Status::Value) => {
            let span =
                strict.error.as_ref().and_then(|error| error.diagnostic.span).unwrap_or_default();
            format!("strict {strict_fate}, on {} that lazy never needs.", suspension(program, span))
        }
        (Status::Limit, Status::Value) if is_far_past(strict, lazy) => {
            format!("strict {strict_fate}, on work that lazy never needs.")
        }
        (Status::Value, Status::Limit) if lazy.is_ended_by(ErrorKind::HeapLimit) => {
            format!("lazy {lazy_fate}, holding on to work that strict does at once.")
        }
        _ if strict_fate == lazy_fate => format!("strict {strict_fate}, and so does lazy."),
        _ => format!("strict {strict_fate}, but lazy {lazy_fate}."),
    })
}

fn name_and_lazy(name: &Row, lazy: &Row) -> Option<String> {
    let name_fate = name.fate();
    Some(match (name.outcome(), lazy.outcome()) {
        (Status::Value, Status::Value) => {
            format!("name spends {} repeating work that lazy does once.", excess(name, lazy)?)
        }
        (Status::Limit, Status::Value) if is_far_past(name, lazy) => {
            format!("name {name_fate}, repeating work that lazy does once.")
        }
        _ if name_fate == lazy.fate() => format!("name {name_fate}, as lazy does."),
        _ => format!("name {name_fate}."),
    })
}

fn memory(strict: &Row, lazy: &Row) -> Option<String> {
    if strict.error.is_some() || lazy.error.is_some() {
        return None;
    }
    let (larger, smaller, reason) = match lazy.peak_bytes() > strict.peak_bytes() {
        true => (lazy, strict, "work put off takes memory"),
        false => (strict, lazy, "it builds whole what lazy takes a piece at a time"),
    };
    let (more, less) = (larger.peak_bytes(), smaller.peak_bytes());
    (more >= NOTABLE_BYTES && more >= LARGER * less).then(|| {
        let (more, less, larger, smaller) =
            (ByteSize(more), ByteSize(less), &larger.label, &smaller.label);
        format!("{larger} holds up to {more} against {smaller}'s {less}: {reason}.")
    })
}

/// Calls and operations, if they are known.
fn work(row: &Row) -> Option<[u64; 2]> {
    (!row.is_undercounted).then_some([row.calls, row.operations])
}

/// Whether a run that was stopped had already done more than one that finished.
fn is_far_past(stopped: &Row, finished: &Row) -> bool {
    work(finished)
        .is_some_and(|[calls, operations]| stopped.calls + stopped.operations > calls + operations)
}

/// Such as `2 more calls and 1 more operation`.
fn excess(row: &Row, lazy: &Row) -> Option<String> {
    let counts = work(row)?.into_iter().zip(work(lazy)?).zip(["call", "operation"]);
    let parts = counts.filter_map(|((own, lazy), noun)| match own.saturating_sub(lazy) {
        0 => None,
        more => Some(counted(more, &format!("more {noun}"))),
    });
    parts.reduce(|first, second| format!("{first} and {second}"))
}

/// What lazy leaves unevaluated around a place. Under a lambda that is up to the caller.
fn suspension(program: &Term, place: Span) -> &'static str {
    let holds = |term: &Term| term.span.start <= place.start && place.end <= term.span.end;
    let (mut term, mut found) = (program, "a value");
    // The pieces of a `fun` may have spans that cover their neighbours, so the last match wins.
    while let Some((_, child)) = term.children().filter(|(_, child)| holds(child)).last() {
        found = match term.kind {
            Kind::Apply(_, argument) if std::ptr::eq(argument, child) => "an argument",
            Kind::Let(_, value, _) if std::ptr::eq(value, child) => "a definition",
            Kind::Pair(..) => "a field",
            Kind::Lambda(..) => "a value",
            _ => found,
        };
        term = child;
    }
    found
}
