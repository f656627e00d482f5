//! The table of what differs between the languages' type systems.

use super::graph::Type;
use crate::syntax::Language;

pub(super) struct System {
    /// The type of a condition, and of what a test gives.
    pub truth: Type,
    /// Whether pairs make trees, all of one type. Otherwise they make lists.
    pub has_trees: bool,
    /// What is written before, between and after the parts of a function type, in a language that
    /// does not write it with an arrow.
    pub function: Option<[&'static str; 3]>,
    pub boolean: &'static str,
    /// What is written before the name of a variable.
    pub variable: &'static str,
}

impl System {
    const LP: Self =
        Self { truth: Type::INT, has_trees: false, function: None, boolean: "BOOL", variable: "" };

    /// `None` for an untyped language.
    pub fn of(language: Language) -> Option<&'static Self> {
        Some(match language {
            Language::Lat | Language::Robin => {
                &Self { truth: Type::TREE, has_trees: true, ..Self::LP }
            }
            Language::Lp => &Self::LP,
            Language::Lamp => {
                &Self { truth: Type::BOOL, boolean: "Bool", variable: "'", ..Self::LP }
            }
            Language::Ombra => {
                &Self { truth: Type::BOOL, function: Some(["FUN(", ", ", ")"]), ..Self::LP }
            }
            Language::Ulc | Language::Lam | Language::Blc => return None,
        })
    }
}
