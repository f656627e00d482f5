//! Adds to a run-time error the expressions that were waiting for the value that failed. The error
//! of a limit also gets the function that was running, and a hint on what to try next.

use hashbrown::{HashMap, HashSet};
use skink_machine::{Backtrace, Site};

use crate::compile::{Origin, Sources};
use crate::diagnostic::{Diagnostic, ErrorKind, NAME_CHARS, shorten};
use crate::syntax::{Kind, Passing, Rules, Span, free_names};

/// How many of the waiting expressions an error shows.
const SHOWN: usize = 5;
/// An expression may wait both for an operand and for its own value. More often is a recursion.
const WAITS_PER_USE: usize = 2;
/// More waiting expressions than this are a deep recursion.
const DEEP: usize = 100;
/// A recursion that has taken more steps than this for each waiting expression has been returning.
const STEPS_PER_LEVEL: u64 = 32;
/// A result that has had this many parts printed may well have no end.
const LONG_RESULT: u64 = 200;

/// What a hint depends on, besides the stack.
#[derive(Clone, Copy)]
pub(super) struct Circumstances {
    pub rules: Rules,
    /// Whether the language itself would evaluate less than these rules do.
    pub is_made_strict: bool,
    pub is_optimized: bool,
    /// Whether the run is part of a profile or a comparison, which give their own advice.
    pub is_observed: bool,
    /// How many parts of the result have been asked for.
    pub parts: u64,
}

pub(super) fn annotate(
    mut error: Box<Diagnostic>,
    backtrace: &Backtrace,
    sources: &Sources,
    circumstances: Circumstances,
) -> Box<Diagnostic> {
    let is_stop = error.kind.is_stop();
    if !is_stop && !matches!(error.kind, ErrorKind::Runtime | ErrorKind::Loop) {
        return error;
    }
    let mut innermost = error.span;
    let mut running =
        backtrace.running.iter().chain(backtrace.waiting.iter().map(|(site, _)| site));
    if is_stop && let Some((site, span)) = running.find_map(|&it| Some((it, span_of(sources, it)?)))
    {
        let owner = sources.origin(site).and_then(|origin| origin.owner);
        let owner = owner.map(|name| shorten(&sources.store.spelling(name), NAME_CHARS));
        let place =
            owner.map_or_else(|| "stopped in".into(), |it| format!("stopped in `{it}`, in"));
        error = error.note(&place, Some(span), "");
        innermost = Some(span);
    }
    if error.kind.is_limit() && !circumstances.is_observed && error.help.is_none() {
        error.help = Some(advice(error.kind, backtrace, sources, circumstances));
    }

    let waiting = fold(waiting_spans(backtrace, sources), innermost);
    for &(span, count) in waiting.iter().take(SHOWN) {
        let times = if count > WAITS_PER_USE { format!(", {count} times") } else { String::new() };
        error = error.note("while evaluating", Some(span), &times);
    }
    match waiting.iter().skip(SHOWN).map(|(_, count)| count).sum::<usize>() {
        0 => error,
        more => error.note(&format!("and {more} more expressions were waiting"), None, ""),
    }
}

/// The place of a site that someone wrote. For a function, that is its body.
fn span_of(sources: &Sources, site: Site) -> Option<Span> {
    let mut term = sources.origin(site)?.term;
    while let Kind::Lambda(_, body) = term.kind {
        term = body;
    }
    Some(term.span).filter(|span| !span.range().is_empty())
}

fn waiting_spans(backtrace: &Backtrace, sources: &Sources) -> impl Iterator<Item = (Span, usize)> {
    backtrace.waiting.iter().filter_map(|&(site, count)| Some((span_of(sources, site)?, count)))
}

/// Each waiting expression once, innermost first, with how often it waits.
///
/// One that surrounds the expression before it, and waits no more often, is left out: the source
/// already shows it.
fn fold(waiting: impl Iterator<Item = (Span, usize)>, failed: Option<Span>) -> Vec<(Span, usize)> {
    let (mut folded, mut places) = (Vec::new(), HashMap::new());
    for (span, count) in waiting {
        let place = *places.entry(span).or_insert(folded.len());
        folded.extend((place == folded.len()).then_some((span, 0)));
        folded[place].1 += count;
    }
    let mut previous = failed.map(|span| (span, 1));
    folded.retain(|&(span, count)| {
        !previous.replace((span, count)).is_some_and(|(inner, inner_count)| {
            let surrounds = span.start <= inner.start && inner.end <= span.end;
            surrounds && count <= inner_count.max(WAITS_PER_USE)
        })
    });
    folded
}

/// How many of the waiting expressions are a pair, or the rest of one.
fn waiting_pairs(backtrace: &Backtrace, sources: &Sources) -> usize {
    let pairs = sources.origins().filter_map(|origin| match origin.term.kind {
        Kind::Pair(_, rest) => Some([origin.term.span, rest.span]),
        _ => None,
    });
    let spans: HashSet<Span> = pairs.flatten().collect();
    let waiting = waiting_spans(backtrace, sources).filter(|(span, _)| spans.contains(span));
    waiting.map(|(_, count)| count).sum()
}

/// The function that waits most often, if it calls itself there and has no branch by which to stop.
fn without_base_case(backtrace: &Backtrace, sources: &Sources) -> Option<String> {
    let &(site, _) = backtrace.waiting.iter().max_by_key(|(_, count)| count)?;
    let Origin { term, owner } = sources.origin(site)?;
    let mut own = sources.origins().filter(|it| it.owner == owner);
    // A call of any other function may be a branch too, as that of a Church boolean is.
    let has_branch = own.any(|it| match it.term.kind {
        Kind::Apply(function, _) => match function.bare().kind {
            Kind::Var(name) => Some(name) != owner,
            kind => !matches!(kind, Kind::Apply(..)),
        },
        kind => matches!(kind, Kind::If(..) | Kind::Match(..)),
    });
    let name = owner.filter(|name| !has_branch && free_names(term).contains(name))?;
    Some(shorten(&sources.store.spelling(name), NAME_CHARS))
}

/// A run that has been stopped cannot show whether it would have ended, so a hint claims only what the
/// stack or the source shows.
fn advice(
    limit: ErrorKind,
    backtrace: &Backtrace,
    sources: &Sources,
    Circumstances { rules, is_made_strict, is_optimized, parts, .. }: Circumstances,
) -> String {
    let depth: usize = backtrace.waiting.iter().map(|(_, count)| count).sum();
    let is_deep = depth > DEEP;
    // A recursion that keeps returning is at work, which a loop may not be.
    let is_at_work = depth as u64 * STEPS_PER_LEVEL < backtrace.steps
        && backtrace.waiting.iter().any(|&(_, count)| count > WAITS_PER_USE);
    let builds_list =
        is_deep && rules.fields == Passing::Value && waiting_pairs(backtrace, sources) >= depth / 8;
    let flag = match limit {
        ErrorKind::HeapLimit => "--max-heap",
        ErrorKind::StepLimit => "--max-steps",
        _ => "--timeout",
    };
    let hint = match limit {
        _ if builds_list => {
            "a strict list is built to its end; an endless one needs `--strategy lazy` and `--take N`"
        }
        _ if parts > LONG_RESULT && !is_deep => {
            "the result may be endless: `--take N` prints its start, and `--shared` shows a cycle"
        }
        _ if is_made_strict && depth > 0 => {
            "`strict` also evaluates arguments that are never used; try `--strategy lazy`"
        }
        _ if is_deep && let Some(name) = without_base_case(backtrace, sources) => {
            &format!("`{name}` calls itself and has no branch, so it has no base case")
        }
        _ if is_deep && !is_at_work && rules.arguments == Passing::Value => {
            &format!("{depth} expressions were waiting; a tail call would keep none of them")
        }
        ErrorKind::HeapLimit => "`skink profile` shows what fills the heap",
        _ if is_deep && !is_at_work => {
            &format!("{depth} expressions were waiting; `skink profile` shows why")
        }
        _ if is_at_work && rules.arguments == Passing::Name => {
            "`--strategy lazy` does not repeat work"
        }
        ErrorKind::Timeout if is_at_work && !is_optimized => {
            "`skink profile --time` shows where the time goes, and `-O` runs most programs faster"
        }
        _ if is_at_work => "`skink profile --time` shows where the time goes",
        _ => "`skink trace` shows the first steps, if the program should have ended by now",
    };
    format!("{hint}\nif the program only needs more, raise `{flag}`")
}
