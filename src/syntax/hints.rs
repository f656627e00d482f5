//! Hints for an operation that fails because it does not group as its author thought.

use super::{Binary, Conditional, Kind, Language, Pairs, Term, Unary};

/// A hint for a term whose own operation failed, at run time or in the type checker.
pub(crate) fn hint_for_operation(term: &Term, language: Language) -> Option<String> {
    // An operand in parentheses stops short of the edge of the term.
    let is_bare = |part: &Term| {
        !part.span.range().is_empty()
            && (part.span.start == term.span.start || part.span.end == term.span.end)
    };
    let is_bare_pair = |part: &Term| matches!(part.kind, Kind::Pair(..)) && is_bare(part);
    let is_nil = |part: &Term| {
        matches!(part.kind, Kind::Nil | Kind::Annotated(Term { kind: Kind::Nil, .. }, _))
    };
    match term.kind {
        Kind::Binary(Binary::Equal, left, right) if language.is_algebraic() => (is_nil(left)
            || is_nil(right))
        .then(|| "`=` compares integers; take a list apart with `match`".into()),
        Kind::Apply(Term { kind: Kind::Unary(..), .. }, argument)
            if language.is_algebraic() && argument.span != term.span =>
        {
            None
        }
        Kind::Binary(Binary::Equal, left, right) if is_nil(left) || is_nil(right) => {
            Some("`=` compares integers; to test for an empty list, write `isnil l`".into())
        }
        Kind::Binary(operator, left, right) if is_bare_pair(left) || is_bare_pair(right) => {
            let symbol = operator.symbol();
            Some(match language.notation().pairs {
                Pairs::Infix => format!(
                    "`@` binds tighter than `{symbol}`: `a {symbol} b @ l` means \
                     `a {symbol} (b @ l)`; write `(a {symbol} b) @ l`"
                ),
                _ => format!("`cons` takes single operands: write `cons a (b {symbol} c)`"),
            })
        }
        // Nothing was written for the call that gives a program its argument.
        Kind::Apply(_, argument) if argument.span == term.span => {
            let sign = language.notation().lambda;
            Some(format!(
                "the program is given this argument, so it must end in a function: `{sign}x. …`"
            ))
        }
        Kind::Apply(function, _) if is_bare(function) => match function.kind {
            Kind::Unary(operator, _) => Some(one_operand(operator, language)),
            Kind::Pair(..) | Kind::If(..)
                if language.notation().conditional == Conditional::Prefix =>
            {
                Some("`cons` and `if` take single operands: write `cons a (f x)`".into())
            }
            _ => None,
        },
        _ => None,
    }
}

/// A hint for a term whose operation met a function where it needs data. `program` is the terms
/// among which to look for a call that it is part of.
pub(crate) fn hint_for_function_operand<'a>(
    term: &Term,
    program: impl Iterator<Item = &'a Term<'a>>,
    language: Language,
) -> Option<String> {
    // In `!#f x`, the call's function is the outermost of the operators.
    let leads_to_term = |function: &'a Term<'a>| {
        let operand =
            |it: &&'a Term<'a>| if let Kind::Unary(_, it) = it.kind { Some(it) } else { None };
        std::iter::successors(Some(function), operand).any(|it| it.span == term.span)
    };
    let mut calls = program.filter_map(|call| match call.kind {
        Kind::Apply(function, argument) => Some((call.span, function, argument.span)),
        _ => None,
    });
    match term.kind {
        Kind::Unary(Unary::Select(_), _) => calls
            .any(|(call, _, argument)| argument == term.span && argument.end == call.end)
            .then(|| "`f x.1` means `f (x.1)`; write `(f x).1`".into()),
        Kind::Unary(..) if language.is_algebraic() => None,
        Kind::Unary(Unary::IsNil, _) if language.notation().pairs == Pairs::Infix => None,
        Kind::Unary(operator, operand) if operand.span.end == term.span.end => calls
            .any(|(call, function, _)| call.start == function.span.start && leads_to_term(function))
            .then(|| one_operand(operator, language)),
        Kind::Binary(Binary::Subtract, _, Term { kind: Kind::Int(_), .. }) => {
            Some("`f -5` subtracts; a negative argument needs parentheses: `f (-5)`".into())
        }
        Kind::Binary(operator, left, right)
            if [left, right].iter().any(|operand| matches!(operand.kind, Kind::Apply(..))) =>
        {
            Some(format!(
                "a call has too few arguments; `f a {0} b` means `(f a) {0} b`",
                operator.symbol()
            ))
        }
        _ => None,
    }
}

fn one_operand(operator: Unary, language: Language) -> String {
    let (symbol, prefix) = (operator.symbol(language), operator.prefix(language));
    format!(
        "`{symbol}` takes one operand: `{prefix}f x` means `({prefix}f) x`; write `{prefix}(f x)`"
    )
}
