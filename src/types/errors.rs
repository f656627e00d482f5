//! Type errors in words.

use super::display::Display;
use super::graph::{Graph, Shape};
use super::inference::Demand;
use super::system::System;
use crate::diagnostic::{Diagnostic, ErrorKind, shorten};
use crate::syntax::{Kind, Language, Term, hint_for_function_operand, hint_for_operation};

/// How much of a type a message shows.
const TYPE_CHARS: usize = 80;

/// The error for a demand whose types clash, or else could be equal only by being infinite.
pub(super) fn unmet<'a>(
    program: &'a Term<'a>,
    graph: &Graph,
    demand: &Demand,
    clashes: bool,
    language: Language,
    system: &'static System,
) -> Box<Diagnostic> {
    let mut display = Display::new(graph, system);
    let [expected, found] = [demand.expected, demand.found]
        .map(|side| shorten(&display.show(side, TYPE_CHARS), TYPE_CHARS));
    let message = match demand.by.kind {
        _ if !clashes => format!("infinite type: expected `{expected}`, found `{found}`"),
        Kind::Apply(function, _) if function.address() == demand.term.address() => {
            format!("mismatched types: expected a function, found `{found}`")
        }
        _ => format!("mismatched types: expected `{expected}`, found `{found}`"),
    };
    let label = reason(demand, &expected, language);
    let mut error = Diagnostic::new(ErrorKind::Type, message).at(demand.term.span).label(label);
    error.help = if clashes {
        hint(program, graph, demand, language)
    } else {
        Some("to make the two equal, a type would have to contain itself".into())
    };
    error
}

/// Why the term must have the expected type.
fn reason(demand: &Demand, expected: &str, language: Language) -> String {
    let is = |part: &Term| part.address() == demand.term.address();
    match demand.by.kind {
        Kind::Apply(function, _) if is(function) => "this is applied to an argument".into(),
        Kind::Apply(..) => format!("the function takes `{expected}`"),
        Kind::If(condition, ..) if is(condition) => format!("a condition has type `{expected}`"),
        Kind::If(..) => format!("the other branch has type `{expected}`"),
        Kind::Match(_, matched, ..) if is(matched) => format!("these arms take `{expected}`"),
        Kind::Match(..) => format!("the other arm has type `{expected}`"),
        Kind::Pair(..) if language.is_trees() => "both parts of a pair are trees".into(),
        Kind::Pair(..) => format!("the rest of this list must be `{expected}`"),
        Kind::Unary(operator, _) => format!("`{}` takes `{expected}`", operator.symbol(language)),
        Kind::Binary(operator, ..) => format!("`{}` takes `{expected}`", operator.symbol()),
        Kind::Fix(_) | Kind::Group(_) => format!("the recursion needs `{expected}`"),
        _ => format!("the annotation says `{expected}`"),
    }
}

fn hint<'a>(
    program: &'a Term<'a>,
    graph: &Graph,
    demand: &Demand,
    language: Language,
) -> Option<String> {
    match (demand.by.kind, graph.view(demand.found).1) {
        // An argument of the wrong type is no sign that the function was grouped wrongly.
        (Kind::Apply(_, argument), _) if argument.address() == demand.term.address() => None,
        (Kind::Unary(..) | Kind::Binary(..), Shape::Function(..)) => {
            hint_for_function_operand(demand.by, program.descendants(), language)
        }
        (Kind::Pair(..), Shape::Int) => {
            Some(format!("a typed list ends in `Nil`: `1{0}2{0}Nil`", language.notation().pair[1]))
        }
        _ => hint_for_operation(demand.by, language),
    }
}

pub(super) fn too_large(term: &Term, max_nodes: usize) -> Box<Diagnostic> {
    let message = format!("the program's types grow past the limit of {max_nodes} nodes");
    let help =
        "each use of a polymorphic `let` copies its type, so a chain can double it each time";
    Diagnostic::new(ErrorKind::TooLarge, message).at(term.span).help(help)
}

pub(super) fn too_long(max_bytes: usize) -> Box<Diagnostic> {
    let message = format!("the program's type is longer than the limit of {max_bytes} characters");
    Diagnostic::new(ErrorKind::TooLarge, message)
}
