//! Evaluation strategies.

use crate::syntax::{Constructor, Language};

/// When arguments, `let`s and pair fields are evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// The language's own strategy.
    #[default]
    Native,
    /// Once, before they are used.
    Strict,
    /// At most once, when they are needed.
    Lazy,
    /// Again at every use.
    Name,
}

impl Strategy {
    pub(crate) const ALL: [Self; 4] = [Self::Native, Self::Strict, Self::Lazy, Self::Name];

    /// The name that `--strategy` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Strict => "strict",
            Self::Lazy => "lazy",
            Self::Name => "name",
        }
    }

    pub(crate) fn rules(self, language: Language) -> Rules {
        match self {
            Self::Native => language.notation().rules,
            Self::Strict => Rules::uniform(Passing::Value),
            Self::Lazy => Rules::uniform(Passing::Need),
            Self::Name => Rules::uniform(Passing::Name),
        }
    }
}

/// Call by value, by need or by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Passing {
    Value,
    Need,
    Name,
}

/// A strategy, made definite for one language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rules {
    /// Governs `let` too.
    pub arguments: Passing,
    /// Of lists, trees and choices.
    pub fields: Passing,
    pub tuples: Passing,
}

impl Rules {
    pub const fn uniform(passing: Passing) -> Self {
        Self { arguments: passing, fields: passing, tuples: passing }
    }

    pub fn fields_of(self, constructor: Constructor) -> Passing {
        if constructor == Constructor::Tuple { self.tuples } else { self.fields }
    }

    /// Whether printing and `=` take pair fields as terms, unevaluated, as native `ulc` does.
    pub fn quotes_fields(self) -> bool {
        self.arguments != self.fields
    }
}
