//! Says in words what changed from the first program to each other one, and whether results agree.

use super::agreement::Agreement;
use super::explanation::memo_tables;
use super::{Entrant, Measure, NOTABLE_BYTES, Row, Status};
use crate::api::Options;
use crate::observe::chart::{HumanCount, listed};

/// The machine's own costs are worth a mention if one is this many times the other.
const NOTABLE_RATIO: f64 = 1.1;
/// So is a count of theirs, from this size on.
const NOTABLE_COUNT: u64 = 100;

/// The sentences, and whether the results agree.
pub(super) fn explain(
    rows: &[Row],
    entrants: &[Entrant],
    options: &Options,
) -> (Vec<String>, Option<bool>) {
    let mut sentences: Vec<_> = pairs(rows).map(|(old, new)| change(old, new)).collect();
    sentences.extend(memo_tables(rows, "of"));
    let mut agreement = Agreement::default();
    agreement.add(rows, entrants, options, "");
    sentences.extend(agreement.sentences());
    if rows.iter().any(|row| row.outcome() == Status::Limit && !row.text.is_empty()) {
        sentences.push("If a result is endless, `--take N` compares its start.".into());
    }
    (sentences, agreement.verdict())
}

/// Each row of a later program, after the first program's row for the same strategy.
fn pairs(rows: &[Row]) -> impl Iterator<Item = (&Row, &Row)> {
    rows.iter().filter_map(|new| {
        let old = rows.iter().find(|old| old.strategy == new.strategy)?;
        (old.file != new.file).then_some((old, new))
    })
}

pub(super) fn change(old: &Row, new: &Row) -> String {
    let (old_name, new_name) = (&old.label, &new.label);
    if old.error.is_some() || new.error.is_some() {
        return match (old.fate(), new.fate()) {
            (fate, other) if fate == other => format!("{old_name} {fate}, and so does {new_name}."),
            (fate, other) => format!("{old_name} {fate}, but {new_name} {other}."),
        };
    }
    let mut changed: Vec<_> =
        Measure::ALL.into_iter().filter_map(|it| Some((it, difference(it, old, new)?))).collect();
    // Reductions mostly follow the calls and the operations.
    if changed.iter().any(|(measure, _)| measure.is_of_source()) {
        changed.retain(|&(measure, _)| measure != Measure::Reductions);
    }
    let phrases: Vec<_> = changed.into_iter().map(|(_, phrase)| phrase).collect();
    // The subject has named the strategy.
    let old_name = if old.file == new.file { old_name } else { &old.program() };
    match phrases.is_empty() {
        true => format!("{new_name} costs about the same as {old_name}."),
        false => format!("{new_name} has {} than {old_name}.", listed(&phrases)),
    }
}

/// Such as `12 times fewer calls`, if the difference is worth a mention.
fn difference(measure: Measure, old: &Row, new: &Row) -> Option<String> {
    let (old, new) = (measure.in_full(old)?, measure.in_full(new)?);
    let (less, more) = (old.min(new), old.max(new));
    let ratio = more as f64 / less as f64;
    let least = if measure == Measure::PeakHeap { NOTABLE_BYTES } else { NOTABLE_COUNT };
    if old == new || !measure.is_of_source() && (ratio < NOTABLE_RATIO || more < least) {
        return None;
    }
    let amount = match ratio {
        ..NOTABLE_RATIO | f64::INFINITY => HumanCount(more - less).to_string(),
        ..2.0 => format!("{:.0}%", 100.0 * (more - less) as f64 / old as f64),
        ..10.0 => format!("{ratio:.1} times"),
        _ => format!("{} times", HumanCount(ratio.round() as u64)),
    };
    let (fewer, noun) = match measure {
        Measure::PeakHeap if ratio.is_finite() => ("less", "peak heap"),
        Measure::PeakHeap => ("fewer", "bytes of peak heap"),
        Measure::Allocation => ("fewer", "allocated nodes"),
        _ => ("fewer", measure.heading()),
    };
    let noun = if amount == "1" { noun.trim_end_matches('s') } else { noun };
    Some(format!("{amount} {} {noun}", if new < old { fewer } else { "more" }))
}
