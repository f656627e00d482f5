//! The languages that Skink reads.

use std::path::Path;

use super::notation::Data;

/// A source language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// Lambdas and Trees.
    Lat,
    /// The dialect of Lambdas and Trees whose `if … end` takes `then` on a pair.
    Robin,
    /// λ+ (lambda-plus).
    #[default]
    Lp,
    /// Ombra, the λ-calculus with booleans.
    Ombra,
    /// The extended untyped λ-calculus.
    Ulc,
    /// The pure λ-calculus.
    Lam,
    /// Binary lambda calculus: the pure λ-calculus as bits.
    Blc,
    /// λ+ as its course has had it since 2024, with `match`, booleans, pairs and choices.
    Lamp,
}

impl Language {
    pub(crate) const ALL: [Self; 8] = [
        Self::Lat,
        Self::Robin,
        Self::Lp,
        Self::Ombra,
        Self::Ulc,
        Self::Lamp,
        Self::Lam,
        Self::Blc,
    ];

    /// The name that `--lang` takes, which is also the file extension.
    pub fn name(self) -> &'static str {
        self.notation().name
    }

    /// The language with this name or file extension, in any case.
    pub fn from_name(name: &str) -> Option<Self> {
        let name = if name.eq_ignore_ascii_case("blc8") { "blc" } else { name };
        Self::ALL.into_iter().find(|language| language.name().eq_ignore_ascii_case(name))
    }

    /// The language that a file's extension names.
    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        Self::from_name(path.extension()?.to_str()?)
    }

    /// The language that this one's results are written in.
    pub(crate) fn printed_as(self) -> Self {
        if self == Self::Blc { Self::Lam } else { self }
    }

    pub(crate) fn is_typed(self) -> bool {
        self.notation().is_typed
    }

    /// Whether `=` compares any two values as terms, rather than only integers.
    pub(crate) fn compares_terms(self) -> bool {
        self.notation().data == Data::Mixed
    }

    /// Whether this is Lambdas and Trees, in either dialect.
    pub(crate) fn is_trees(self) -> bool {
        self.notation().data == Data::Trees
    }

    /// Whether this is the pure λ-calculus, as text or as bits.
    pub(crate) fn is_pure(self) -> bool {
        self.notation().data == Data::None
    }

    pub(crate) fn has_integers(self) -> bool {
        matches!(self.notation().data, Data::Integers | Data::Mixed | Data::Algebraic)
    }

    /// Whether it has tuples and choices, and takes lists apart with `match`.
    pub(crate) fn is_algebraic(self) -> bool {
        self.notation().data == Data::Algebraic
    }

    pub(crate) fn has_pairs(self) -> bool {
        self.has_integers() || self.is_trees()
    }

    /// Whether predicates give booleans, rather than 0 and 1.
    pub(crate) fn has_booleans(self) -> bool {
        self.notation().data != Data::Integers
    }
}
