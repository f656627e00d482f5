//! The wording of run-time errors, which is the same on every engine.

use crate::diagnostic::{Diagnostic, ErrorKind, shorten};
use crate::syntax::{
    Kind, Language, Name, Span, Store, Term, Unary, hint_for_function_operand, hint_for_operation,
    unbound_name,
};

/// How many characters of an offending value a message shows.
pub(crate) const FOUND_CHARS: usize = 60;

/// Why an operation does not apply to a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "each reads as what is wrong with the value")]
pub(crate) enum Stuck {
    NotInteger,
    /// Not what the language's `if` tests.
    NotCondition,
    NotBoolean,
    NotPair,
    /// Neither a pair nor the empty list.
    NotList,
    NotFunction,
    /// Not the tuple or the choice that the operation takes.
    NotBox,
}

/// `operation` met the value `found`, which is already cut short.
pub(crate) fn stuck(
    language: Language,
    stuck: Stuck,
    operation: &Term,
    found: &str,
) -> Box<Diagnostic> {
    stuck_among(std::iter::empty(), language, stuck, operation, found)
}

/// The same, with the hints that depend on the terms around the operation.
pub(crate) fn stuck_among<'a>(
    program: impl Iterator<Item = &'a Term<'a>>,
    language: Language,
    stuck: Stuck,
    operation: &Term,
    found: &str,
) -> Box<Diagnostic> {
    let expected = match stuck {
        _ if let Kind::Unary(Unary::Absurd, _) = operation.kind => {
            let error = Diagnostic::new(ErrorKind::Runtime, "a `match` with no arms met a value");
            return error.at(operation.span).label("no arm fits");
        }
        Stuck::NotBox if let Kind::Unary(Unary::Select(_), _) = operation.kind => "a pair",
        Stuck::NotBox => "a choice",
        Stuck::NotCondition if language.is_trees() => "a tree",
        Stuck::NotCondition if !language.has_booleans() => "an integer",
        Stuck::NotCondition | Stuck::NotBoolean => "a boolean",
        Stuck::NotInteger => "an integer",
        Stuck::NotPair if language.is_trees() => "a pair",
        Stuck::NotPair => "a non-empty list",
        Stuck::NotList => "a list",
        Stuck::NotFunction => "a function",
    };
    let subject = match operator(operation, language) {
        Some(operator) => format!("`{operator}`"),
        None if stuck == Stuck::NotFunction => "an application".to_owned(),
        None => "this operation".to_owned(),
    };
    let message = format!("{subject} expected {expected}, but found `{found}`");
    let mut error = Diagnostic::new(ErrorKind::Runtime, message).at(operation.span);
    error.help = hint_for_operation(operation, language);
    if error.help.is_none() && ["lambda ", "λ", "|"].iter().any(|sign| found.starts_with(sign)) {
        error.help = hint_for_function_operand(operation, program, language);
    }
    error.label(format!("needs {expected}"))
}

/// In a normal form, `operation` met a variable, which has no value to give it.
pub(crate) fn needs_variable(
    store: &Store,
    language: Language,
    operation: &Term,
    variable: Name,
) -> Box<Diagnostic> {
    let name = shorten(&store.spelling(variable), FOUND_CHARS);
    let subject = operator(operation, language)
        .map_or_else(|| "this operation".into(), |operator| format!("`{operator}`"));
    let message = format!("{subject} needs the value of the variable `{name}`, which has none");
    Diagnostic::new(ErrorKind::Runtime, message)
        .at(operation.span)
        .label(format!("needs `{name}`"))
        .help("in a normal form, a variable can only be applied or passed on")
}

pub(crate) fn division_by_zero(operation: &Term) -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::Runtime, "division by zero")
        .at(operation.span)
        .label("the right operand is 0")
}

pub(crate) fn unbound(store: &Store, variable: &Term) -> Box<Diagnostic> {
    match variable.kind {
        Kind::Var(name) => unbound_name(store, name, variable.span),
        _ => Diagnostic::new(ErrorKind::Runtime, "Unbound variable").at(variable.span),
    }
}

pub(crate) fn looped(span: Option<Span>) -> Box<Diagnostic> {
    let error = Diagnostic::new(ErrorKind::Loop, "infinite loop: a value needs itself");
    match span {
        Some(span) => error.at(span).label("needed while it is being computed"),
        None => error,
    }
}

/// How `language` spells the operator of `operation`. An application has none.
fn operator(operation: &Term, language: Language) -> Option<&'static str> {
    match operation.kind {
        Kind::If(..) => Some("if"),
        Kind::Match(..) => Some("match"),
        Kind::Fix(_) => Some(language.notation().fix.trim_end()),
        Kind::Unary(operator, _) => Some(operator.symbol(language)),
        Kind::Binary(operator, ..) => Some(operator.symbol()),
        _ => None,
    }
}
