//! Says in words what differs between the three runs. The other two are compared with `lazy`.

use bytesize::ByteSize;

use super::{NOTABLE_BYTES, Row, Status};
use crate::diagnostic::ErrorKind;
use crate::observe::chart::counted;
use crate::syntax::{Kind, Source, Span, Term};

/// A heap is worth a mention if it is this many times another.
const LARGER: u64 = 4;

pub(super) fn explain(rows: &[Row; 3], program: &Term, source: &Source) -> Vec<String> {
    if rows.iter().any(|row| row.outcome() == Status::Interrupted) {
        return vec!["The comparison was interrupted.".into()];
    }
    let [strict, lazy, name] = rows;
    let fates = rows.each_ref().map(|row| fate(row, source));
    if lazy.error.is_some() && fates.iter().all(|fate| *fate == fates[0]) {
        return vec![format!("Each strategy {}.", fates[0])];
    }
    let mut sentences = Vec::new();
    sentences.extend(strict_and_lazy(strict, lazy, program, source));
    sentences.extend(name_and_lazy(name, lazy, source));
    if sentences.is_empty() && rows.iter().all(|row| work(row).is_some()) {
        sentences.push("All three make the same calls and do the same operations.".into());
    }
    sentences.extend(memory(strict, lazy));
    for alike in rows.chunk_by(|a, b| a.statistics.memo_summary() == b.statistics.memo_summary()) {
        let names = alike.iter().map(Row::name).collect::<Vec<_>>().join(", ");
        let counts = alike[0].statistics.memo_summary();
        sentences.extend(counts.map(|counts| format!("Memo tables under {names}: {counts}.")));
    }
    if rows.iter().any(|row| row.is_undercounted) {
        sentences.push(
            "Calls and operations are counted in a second run; + marks one cut short by a limit."
                .into(),
        );
    }
    sentences
}

fn strict_and_lazy(strict: &Row, lazy: &Row, program: &Term, source: &Source) -> Option<String> {
    let (strict_fate, lazy_fate) = (fate(strict, source), fate(lazy, source));
    Some(match (strict.outcome(), lazy.outcome()) {
        (Status::Value, Status::Value) => {
            format!("strict spends {} on values that lazy never needs.", excess(strict, lazy)?)
        }
        (Status::Error, Status::Value) if strict.is_ended_by(ErrorKind::Loop) => {
            format!("strict {strict_fate}, but lazy puts that need off.")
        }
        (Status::Error, Status::Value) => {
            let span = strict.error.as_ref().and_then(|error| error.span).unwrap_or_default();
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

fn name_and_lazy(name: &Row, lazy: &Row, source: &Source) -> Option<String> {
    let name_fate = fate(name, source);
    Some(match (name.outcome(), lazy.outcome()) {
        (Status::Value, Status::Value) => {
            format!("name spends {} repeating work that lazy does once.", excess(name, lazy)?)
        }
        (Status::Limit, Status::Value) if is_far_past(name, lazy) => {
            format!("name {name_fate}, repeating work that lazy does once.")
        }
        _ if name_fate == fate(lazy, source) => format!("name {name_fate}, as lazy does."),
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
            (ByteSize(more), ByteSize(less), larger.name(), smaller.name());
        format!("{larger} holds up to {more} against {smaller}'s {less}: {reason}.")
    })
}

/// How a run ended, as the predicate of a sentence.
fn fate(row: &Row, source: &Source) -> String {
    let place = row.position(source).map_or(String::new(), |position| format!(" at {position}"));
    match row.error.as_ref().map(|error| error.kind) {
        None => "gives a value".into(),
        Some(ErrorKind::StepLimit) => "reaches the step limit".into(),
        Some(ErrorKind::HeapLimit) => "reaches the heap limit".into(),
        Some(ErrorKind::Timeout) => "reaches the time limit".into(),
        Some(ErrorKind::Loop) => format!("finds that a value needs itself{place}"),
        Some(_) => format!("fails{place}"),
    }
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
