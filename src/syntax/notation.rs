//! The table of what differs between the languages: their meaning, words, signs and forms.
//!
//! The lexer, the parser, the printer and the hints all read it. Which token starts which form is
//! in each language's own file in `parser/`.

use super::lexer::Token::{self, *};
use super::{Language, Passing, Rules};

pub(crate) struct Notation {
    /// The name that `--lang` takes, which is also the file extension.
    pub name: &'static str,
    pub rules: Rules,
    pub is_typed: bool,
    pub data: Data,
    pub comment: &'static str,
    /// The reserved words. `rec`, `and`, `import` and the names of types are special only in
    /// their places.
    pub(super) keywords: &'static [(&'static str, Token)],
    /// The signs that a term is printed with, each with the space that follows it.
    pub lambda: &'static str,
    pub fix: &'static str,
    pub head: &'static str,
    pub tail: &'static str,
    pub nil: &'static str,
    /// What is printed before, between and after the fields of a pair.
    pub pair: [&'static str; 3],
    pub pairs: Pairs,
    pub conditional: Conditional,
    pub recursion: Recursion,
}

/// What a language computes with, beside functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Data {
    /// Nothing: this is the pure λ-calculus.
    None,
    Booleans,
    /// Binary trees, which `if` tests for `nil`.
    Trees,
    /// Integers and lists. `if` tests an integer for 0.
    Integers,
    /// Booleans, integers and lists, any two of which `=` can compare.
    Mixed,
    /// Booleans, integers, lists, tuples and choices.
    Algebraic,
}

/// How a pair is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pairs {
    /// `(a.b)`
    Enclosed,
    /// `a @ b`
    Infix,
    /// `cons a b`
    Prefix,
}

/// How an `if` is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conditional {
    /// `if c then a else b`
    Open,
    /// `if c then b else a end`
    Closed,
    /// `if c a b`
    Prefix,
}

/// How a definition comes to be recursive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Recursion {
    /// It cannot.
    None,
    /// `fun f with x = … and g with y = …`
    Fun,
    /// The same, after `fun rec`.
    FunRec,
    /// `let rec f = …`, with no groups: `and g = …` would be a comparison.
    LetRec,
    /// `let rec f = … and g = …`
    LetRecAnd,
    /// By mentioning its own name.
    Implicit,
}

impl Language {
    pub(crate) fn notation(self) -> &'static Notation {
        match self {
            Self::Lat => &LAT,
            Self::Robin => &ROBIN,
            Self::Lp => &LP,
            Self::Lamp => &LAMP,
            Self::Ombra => &OMBRA,
            Self::Ulc => &ULC,
            Self::Lam => &LAM,
            Self::Blc => &BLC,
        }
    }
}

const LAT: Notation = Notation {
    name: "lat",
    rules: Rules::uniform(Passing::Need),
    is_typed: true,
    data: Data::Trees,
    comment: "//",
    keywords: &[
        ("let", Let),
        ("in", In),
        ("if", If),
        ("then", Then),
        ("else", Else),
        ("end", End),
        ("Y", Fix),
        ("fix", Fix),
        ("nil", Nil),
    ],
    lambda: "|",
    fix: "Y ",
    head: "< ",
    tail: "> ",
    nil: "nil",
    pair: ["(", ".", ")"],
    pairs: Pairs::Enclosed,
    conditional: Conditional::Open,
    recursion: Recursion::LetRecAnd,
};

const ROBIN: Notation = Notation { name: "robin", conditional: Conditional::Closed, ..LAT };

const LP: Notation = Notation {
    name: "lp",
    rules: Rules::uniform(Passing::Value),
    is_typed: true,
    data: Data::Integers,
    comment: "//",
    keywords: &[
        ("let", Let),
        ("in", In),
        ("fun", Fun),
        ("with", With),
        ("if", If),
        ("then", Then),
        ("else", Else),
        ("lambda", Lambda),
        ("fix", Fix),
        ("Nil", Nil),
        ("isnil", IsNil),
    ],
    lambda: "lambda ",
    fix: "fix ",
    head: "!",
    tail: "#",
    nil: "Nil",
    pair: ["", " @ ", ""],
    pairs: Pairs::Infix,
    conditional: Conditional::Open,
    recursion: Recursion::Fun,
};

const LAMP: Notation = Notation {
    name: "lamp",
    rules: Rules { tuples: Passing::Need, ..Rules::uniform(Passing::Value) },
    data: Data::Algebraic,
    keywords: &[
        ("let", Let),
        ("in", In),
        ("fun", Fun),
        ("with", With),
        ("if", If),
        ("then", Then),
        ("else", Else),
        ("lambda", Lambda),
        ("fix", Fix),
        ("is", Is),
        ("Nil", Nil),
        ("match", Match),
        ("end", End),
        ("true", True),
        ("false", False),
    ],
    pair: ["", " :: ", ""],
    recursion: Recursion::FunRec,
    ..LP
};

const ULC: Notation = Notation {
    name: "ulc",
    rules: Rules { arguments: Passing::Value, ..Rules::uniform(Passing::Name) },
    is_typed: false,
    data: Data::Mixed,
    comment: "//",
    keywords: &[
        ("let", Let),
        ("in", In),
        ("if", If),
        ("fix", Fix),
        ("true", True),
        ("false", False),
        ("nil", Nil),
        ("cons", Cons),
        ("head", Head),
        ("tail", Tail),
        ("isnil", IsNil),
    ],
    lambda: "λ",
    fix: "fix ",
    head: "head ",
    tail: "tail ",
    nil: "nil",
    pair: ["cons ", " ", ""],
    pairs: Pairs::Prefix,
    conditional: Conditional::Prefix,
    recursion: Recursion::LetRec,
};

// The languages from here on have no pairs, so their signs for them are never used.

const OMBRA: Notation = Notation {
    name: "ombra",
    rules: Rules::uniform(Passing::Name),
    is_typed: true,
    data: Data::Booleans,
    keywords: &[
        ("let", Let),
        ("in", In),
        ("if", If),
        ("If", IfCall),
        ("then", Then),
        ("else", Else),
        ("true", True),
        ("false", False),
    ],
    conditional: Conditional::Open,
    recursion: Recursion::None,
    ..ULC
};

const LAM: Notation = Notation {
    name: "lam",
    rules: Rules::uniform(Passing::Need),
    data: Data::None,
    comment: "--",
    keywords: &[("let", Let), ("in", In)],
    lambda: "\\",
    // There is no keyword, so this is Curry's combinator.
    fix: "(\\f. (\\x. f (x x)) (\\x. f (x x))) ",
    recursion: Recursion::Implicit,
    ..ULC
};

const BLC: Notation = Notation { name: "blc", ..LAM };
