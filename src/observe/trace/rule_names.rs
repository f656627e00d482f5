//! What the specifications call their rules. A rule that they lack gets a name in their style.

use super::search::Frame;
use super::small_step::{State, arm_for, holds};
use crate::diagnostic::{NAME_CHARS, shorten};
use crate::reference::{Judgement, Rule, Semantics};
use crate::syntax::{Binary, Cases, Kind, Language, Side, Term, Unary};

/// What a language's specification does differently when it shows an evaluation.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// Whether a small step also names the congruence rules that lead to its redex.
    pub names_congruences: bool,
    /// Whether big-step rules have numbers, not names.
    pub numbers_rules: bool,
    /// Stands between a term and its value.
    pub arrow: &'static str,
}

impl Style {
    pub fn of(language: Language) -> Self {
        let usual = Self { names_congruences: false, numbers_rules: false, arrow: "⇓" };
        match language {
            Language::Ulc => Self { names_congruences: true, ..usual },
            Language::Ombra => Self { numbers_rules: true, arrow: ">>", ..usual },
            _ => usual,
        }
    }
}

/// The small-step rule that contracts `redex`. Only `ulc` has such rules; all borrow its names.
pub(super) fn contraction(redex: &Term, state: &State) -> String {
    let settings = state.settings;
    let is_pair = |term: &Term| matches!(term.kind, Kind::Pair(..));
    let case = match redex.kind {
        Kind::Var(name) if state.cells.is_definition(name) => {
            return format!("unfold {}", shorten(&state.store.spelling(name), NAME_CHARS));
        }
        Kind::Apply(..) if state.is_neutral(redex) => "-Share",
        Kind::Apply(..) if settings.language.is_pure() => return "β".to_owned(),
        Kind::Apply(..) => "-Abs",
        Kind::If(condition, ..) if is_pair(condition) && settings.language.is_trees() => "-pair",
        Kind::If(..) if settings.language.is_trees() => "-nil",
        Kind::If(condition, ..) if holds(condition, settings.language) == Some(true) => "-true",
        Kind::If(..) => "-false",
        _ if redex.constructor().is_some() => "-Share",
        Kind::Match(cases, matched, ..) => {
            return format!("E-Match{}", arm(cases, arm_for(cases, matched)));
        }
        Kind::Unary(Unary::IsNil, list) if is_pair(list) => "-cons",
        Kind::Unary(Unary::IsNil, _) => "-nil",
        Kind::Unary(Unary::Not, Term { kind: Kind::Bool(true), .. }) => "-T",
        Kind::Unary(Unary::Not, _) => "-F",
        Kind::Binary(Binary::Equal, left, right)
            if is_pair(left) && is_pair(right) && !settings.rules.quotes_fields() =>
        {
            "-cons"
        }
        _ => "",
    };
    format!("E-{}{case}", family(redex))
}

/// The small-step rule that steps inside `frame`.
pub(super) fn congruence(frame: Frame) -> String {
    match frame {
        Frame::Cell(_) => "E-Need".to_owned(),
        Frame::Child(Term { kind: Kind::If(..), .. }, _) => "E-If".to_owned(),
        Frame::Child(Term { kind: Kind::Lambda(..), .. }, _) => "E-Abs".to_owned(),
        Frame::Child(parent, index) => format!("E-{}{}", family(parent), index + 1),
    }
}

const SELECTIONS: [&str; 2] = ["Fst", "Snd"];

fn arm(cases: Cases, side: Option<Side>) -> &'static str {
    let names = if cases == Cases::List { ["Nil", "Cons"] } else { ["1", "2"] };
    side.map_or("", |side| names[side as usize])
}

fn family(term: &Term) -> &'static str {
    match term.kind {
        Kind::Apply(..) => "App",
        Kind::Let(..) => "Let",
        Kind::Group(_) => "LetRec",
        Kind::Fix(_) => "Fix",
        Kind::If(..) => "If",
        Kind::Pair(..) => "Cons",
        Kind::Tuple(..) => "Pair",
        Kind::Match(..) | Kind::Unary(Unary::Absurd, _) => "Match",
        Kind::Unary(Unary::Select(side), _) => SELECTIONS[side as usize],
        Kind::Unary(Unary::Choose(_), _) => "Choice",
        Kind::Unary(Unary::Head, _) => "head",
        Kind::Unary(Unary::Tail, _) => "tail",
        Kind::Unary(Unary::IsNil, _) => "isnil",
        Kind::Unary(Unary::Not, _) => "Neg",
        Kind::Binary(operator, ..) => match operator {
            Binary::Add => "Add",
            Binary::Subtract => "Sub",
            Binary::Multiply => "Mul",
            Binary::Divide => "Div",
            Binary::Remainder => "Rem",
            Binary::Less => "LT",
            Binary::Greater => "GT",
            Binary::Equal => "Eq",
            Binary::And => "And",
            Binary::Or => "Or",
        },
        _ => "Var",
    }
}

/// The big-step rule that concludes `judgement`. Ombra numbers its own; the rest borrow λ+'s names.
pub(super) fn big_step(judgement: &Judgement, language: Language, semantics: Semantics) -> String {
    let Some(rule) = judgement.rule else { return String::new() };
    let value = judgement.value.as_ref().map(|value| value.term);
    if Style::of(language).numbers_rules
        && let Some(name) = numbered(rule, value, semantics)
    {
        return name;
    }
    let verdict = |holds| match holds {
        Some(true) => "True",
        Some(false) => "False",
        None => "",
    };
    let result = verdict(value.and_then(|value| holds(value, language)));
    let (stem, case) = match rule {
        Rule::Value => match value.map(|value| value.kind) {
            Some(Kind::Int(_)) => ("Int", ""),
            Some(Kind::Bool(_)) => ("Bool", ""),
            Some(Kind::Nil) => ("Nil", ""),
            Some(Kind::Unit) => ("Unit", ""),
            Some(Kind::Lambda(..)) => ("Lambda", ""),
            Some(Kind::Var(_)) => ("Var", ""),
            _ => ("Value", ""),
        },
        Rule::Variable => ("Var", ""),
        Rule::Definition => ("Def", ""),
        Rule::Apply => ("App", ""),
        Rule::Let => ("Let", ""),
        Rule::Fix => ("Fix", ""),
        Rule::If => ("If", ""),
        Rule::Branch(first) if language.is_trees() => ("If", if first { "Nil" } else { "Pair" }),
        Rule::Branch(first) => ("If", verdict(Some(first))),
        Rule::Pair => ("Cons", ""),
        Rule::Tuple => ("Pair", ""),
        Rule::Choice(side) | Rule::Unary(Unary::Choose(side)) => {
            ("Choice", arm(Cases::Choice, Some(side)))
        }
        Rule::Match(cases, side) => ("Match", arm(cases, side)),
        Rule::Unary(Unary::Absurd | Unary::AsCell) => ("Match", ""),
        Rule::Unary(Unary::Select(side)) => (SELECTIONS[side as usize], ""),
        Rule::Unary(Unary::Head) => ("Head", ""),
        Rule::Unary(Unary::Tail) => ("Tail", ""),
        Rule::Unary(Unary::IsNil) => ("IsNil", result),
        Rule::Unary(Unary::Not) => ("Neg", ""),
        Rule::Binary(Binary::Less | Binary::Greater | Binary::Equal | Binary::And | Binary::Or) => {
            ("Pred", result)
        }
        Rule::Binary(_) => ("Arith", ""),
        Rule::Update => ("Update", ""),
        Rule::Shared => ("Shared", ""),
    };
    format!("{stem}{case}")
}

/// The closure rules have one for variables, `e1`, which moves the later ones up.
fn numbered(rule: Rule, value: Option<&Term>, semantics: Semantics) -> Option<String> {
    let shift = u8::from(semantics == Semantics::Closure);
    Some(match rule {
        Rule::Value if matches!(value?.kind, Kind::Bool(_)) => "(e0)".to_owned(),
        Rule::Variable => "(e1)".to_owned(),
        Rule::Value => format!("(e{})", 1 + shift),
        Rule::If => format!("(e{})", 2 + shift),
        Rule::Branch(first) => format!("(e{}{first})", 2 + shift),
        Rule::Apply => format!("(e{})", 3 + shift),
        _ => return None,
    })
}
