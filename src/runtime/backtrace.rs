//! Adds to a run-time error the expressions that were waiting for the value that failed. The error
//! of a limit also gets the function that was running, and a hint on what to try next.

use hashbrown::{HashMap, HashSet};
use skink_machine::{Backtrace, Site};

use crate::compile::Sources;
use crate::diagnostic::{Diagnostic, ErrorKind, NAME_CHARS, shorten};
use crate::syntax::{Kind, Passing, Rules, Span};

/// How many of the waiting expressions an error shows.
const SHOWN: usize = 5;
/// An expression may wait both for an operand and for its own value. More often is a recursion.
const WAITS_PER_USE: usize = 2;
/// More waiting expressions than this are a deep recursion.
const DEEP: usize = 100;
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
    let is_stop = error.kind.is_limit() || error.kind == ErrorKind::Interrupted;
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
    let origins = (1..).map_while(|number| sources.origin(Site(number)));
    let pairs = origins.filter_map(|origin| match origin.term.kind {
        Kind::Pair(_, rest) => Some([origin.term.span, rest.span]),
        _ => None,
    });
    let spans: HashSet<Span> = pairs.flatten().collect();
    let waiting = waiting_spans(backtrace, sources).filter(|(span, _)| spans.contains(span));
    waiting.map(|(_, count)| count).sum()
}

fn advice(
    limit: ErrorKind,
    backtrace: &Backtrace,
    sources: &Sources,
    Circumstances { rules, is_made_strict, is_optimized, parts, .. }: Circumstances,
) -> String {
    let depth: usize = backtrace.waiting.iter().map(|(_, count)| count).sum();
    let is_deep = depth > DEEP;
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
        _ if is_made_strict => {
            "`strict` also evaluates arguments that are never used; try `--strategy lazy`"
        }
        _ if is_deep && rules.arguments == Passing::Value => {
            "the recursion is deep: check that it reaches its base case"
        }
        ErrorKind::HeapLimit => "`skink profile` shows what fills the heap",
        _ if is_deep => "the evaluation is deep: check that each recursion reaches its base case",
        _ if rules.arguments == Passing::Name => "`--strategy lazy` does not repeat work",
        ErrorKind::Timeout if !is_optimized => "`-O` runs most programs much faster",
        _ => "`skink trace` shows the first steps, if the program should have ended by now",
    };
    format!("{hint}\nif the program only needs more, raise `{flag}`")
}
