//! Principal types for `lat`, `robin`, `lp`, `lamp` and `ombra`.
//!
//! An occurs check at each unification would take quadratic time on deep programs. So inference
//! lets types become cyclic, and looks for a cycle once, at the end. If there is a cycle or a
//! clash, inference is replayed up to the first unification that goes wrong, which shows the two
//! types just as they were before it.

mod display;
mod errors;
mod graph;
mod inference;
mod summary;
mod system;
#[cfg(test)]
mod tests;

use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::{Annotation, Language, Store, Term, unbound_names, write_out_data};
use display::Display;
use graph::{Graph, Shape, Type};
use inference::{Halt, Inference};
use system::System;

/// A type may print as this many bytes, and this many more for each term of the program.
const PRINTED_BYTES: usize = 1 << 20;
const PRINTED_BYTES_PER_TERM: usize = 32;

/// To find its type, data may take so much memory as terms.
const MOST_DATA_BYTES: usize = u32::MAX as usize;

const UNTYPED: &str = "untyped";

/// The principal type of a program, in its language's notation.
pub(crate) fn infer<'a>(store: &Store, term: &'a Term<'a>, language: Language) -> Result<String> {
    let Some(system) = System::of(language) else { return Ok(UNTYPED.into()) };
    let (inference, principal) = solve(store, term, language, system)?;
    show(&inference, principal, system)
}

/// The types of `count` values, by one inference. The program is those values in nested tuples, as
/// [`Definition::listed`](crate::syntax::Definition::listed) makes them.
pub(crate) fn infer_each<'a>(
    store: &Store,
    term: &'a Term<'a>,
    count: usize,
    language: Language,
) -> Result<Vec<String>> {
    let Some(system) = System::of(language) else { return Ok(vec![UNTYPED.into(); count]) };
    let (inference, principal) = solve(store, term, language, system)?;
    members(&inference.graph, principal).map(|it| show(&inference, it, system)).collect()
}

/// The types of values in nested tuples, as annotations, if all have types of a moderate size.
pub(crate) fn summaries<'a, 't>(
    store: &'a Store<'a>,
    term: &'t Term<'t>,
    language: Language,
) -> Option<Vec<&'a Annotation<'a>>> {
    let (Inference { graph, .. }, principal) =
        solve(store, term, language, System::of(language)?).ok()?;
    members(&graph, principal).map(|it| summary::annotation(store, &graph, it)).collect()
}

/// Checks that a program has a type, even one too long to print.
pub(crate) fn check<'a>(store: &Store, term: &'a Term<'a>, language: Language) -> Result<()> {
    System::of(language).map_or(Ok(()), |system| solve(store, term, language, system).map(drop))
}

fn show(inference: &Inference, shown: Type, system: &'static System) -> Result<String> {
    let max_bytes = PRINTED_BYTES + PRINTED_BYTES_PER_TERM * inference.terms_seen;
    let text = Display::new(&inference.graph, system).show(shown, max_bytes);
    if text.len() > max_bytes { Err(errors::too_long(max_bytes)) } else { Ok(text) }
}

/// The `a`, `b`, … of `a * (b * (… * ()))`.
fn members(graph: &Graph, tuples: Type) -> impl Iterator<Item = Type> {
    let split = |whole| match graph.view(whole).1 {
        Shape::Product(member, rest) => Some((member, rest)),
        _ => None,
    };
    std::iter::successors(split(tuples), move |&(_, rest)| split(rest)).map(|it| it.0)
}

fn solve<'a>(
    store: &Store,
    term: &'a Term<'a>,
    language: Language,
    system: &'static System,
) -> Result<(Inference, Type)> {
    if let Some(unbound) = unbound_names(store, term, language).into_iter().next() {
        return Err(Box::new(Diagnostic { kind: ErrorKind::Type, ..unbound }));
    }
    let scratch = store.scratch();
    let term = match system.has_trees {
        true => term,
        false => write_out_data(&scratch, term, language, MOST_DATA_BYTES)?,
    };
    let run = |unifications| {
        let mut inference = Inference::new(system, unifications);
        let outcome = inference.program(term);
        (inference, outcome)
    };

    // Inference is sound up to `good` unifications, and not up to `bad`.
    let (mut good, mut bad, mut clashes) = match run(usize::MAX) {
        (inference, Ok(principal)) if inference.graph.is_finite() => {
            return Ok((inference, principal));
        }
        (inference, Err(Halt::TooLarge(term))) if inference.graph.is_finite() => {
            return Err(errors::too_large(term, inference.max_nodes()));
        }
        (inference, outcome) => (0, inference.unifications, matches!(outcome, Err(Halt::Clash))),
    };
    // Most often the last unification is the one to blame.
    let mut probe = bad - 1;
    loop {
        match run(probe) {
            (inference, Err(Halt::Paused(demand))) if inference.graph.is_finite() => {
                if probe + 1 == bad {
                    return Err(errors::unmet(
                        term,
                        &inference.graph,
                        &demand,
                        clashes,
                        language,
                        system,
                    ));
                }
                good = probe;
            }
            _ => (bad, clashes) = (probe, false),
        }
        probe = good.midpoint(bad);
    }
}
