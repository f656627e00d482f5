//! How operators are spelt and how tightly they bind, for the parsers and the printer alike.

use super::{Binary, Unary};
use crate::syntax::Language;

/// From loosest to tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    Annotation,
    /// `::`
    Cons,
    Logic,
    Comparison,
    Sum,
    Product,
    Pair,
    Application,
    Operand,
}

impl Precedence {
    pub const LOOSEST: Self = Self::Annotation;

    /// That of a pair, in a language that writes it between its fields.
    pub fn of_pair(language: Language) -> Self {
        if language.is_algebraic() { Self::Cons } else { Self::Pair }
    }

    /// What the operand on the side to which an operator does not associate must reach.
    pub fn tighter(self) -> Self {
        match self {
            Self::Annotation => Self::Cons,
            Self::Cons => Self::Logic,
            Self::Logic => Self::Comparison,
            Self::Comparison => Self::Sum,
            Self::Sum => Self::Product,
            Self::Product => Self::Pair,
            Self::Pair => Self::Application,
            Self::Application | Self::Operand => Self::Operand,
        }
    }
}

impl Binary {
    pub(super) fn precedence(self) -> Precedence {
        match self {
            Self::And | Self::Or => Precedence::Logic,
            Self::Less | Self::Greater | Self::Equal => Precedence::Comparison,
            Self::Add | Self::Subtract => Precedence::Sum,
            Self::Multiply | Self::Divide | Self::Remainder => Precedence::Product,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Less => "<",
            Self::Greater => ">",
            Self::Equal => "=",
            Self::And => "&&",
            Self::Or => "||",
        }
    }
}

impl Unary {
    pub fn symbol(self, language: Language) -> &'static str {
        self.prefix(language).trim_end()
    }

    /// The text before and after the operand, in `lamp`.
    /// That has no word for the head of a list, so it takes a `match`.
    pub fn around(self) -> [&'static str; 2] {
        let arms = match self {
            Self::Select(_) => return ["", self.prefix(Language::Lamp)],
            Self::Choose(_) => return [self.prefix(Language::Lamp), ""],
            Self::Not => return ["if ", " then false else true"],
            Self::Absurd => " with end",
            Self::Head => " with | Nil -> match Nil with end | h :: _ -> h end",
            Self::Tail => " with | Nil -> match Nil with end | _ :: t -> t end",
            Self::IsNil => " with | Nil -> true | _ :: _ -> false end",
            Self::AsCell => " with | $1 x -> true :: x | $2 x -> false :: x end",
        };
        ["match ", arms]
    }

    /// The symbol, with the space if one follows it in print.
    pub fn prefix(self, language: Language) -> &'static str {
        match self {
            Self::Select(side) => [".1", ".2"][side as usize],
            Self::Choose(side) => ["$1 ", "$2 "][side as usize],
            Self::Absurd | Self::AsCell => "match",
            _ if language.is_algebraic() => "match",
            Self::Head => language.notation().head,
            Self::Tail => language.notation().tail,
            Self::IsNil => "isnil ",
            Self::Not => "~",
        }
    }
}
