//! From text to terms and back. This module knows nothing of evaluation.
//!
//! A file's bytes become a [`Source`] in `decode`, and `imports` adds the files that it names.
//! `lexer` and `parser`, or `blc`, turn each text into a [`Term`], and `link` joins those into one
//! program. `printer` goes the other way. The rest are walks over terms, such as substitution.

mod arguments;
mod blc;
mod course;
mod decimal;
mod decode;
mod elide;
mod equivalence;
mod free;
mod hints;
mod imports;
mod language;
mod lexer;
mod library;
mod link;
mod lints;
mod memo;
mod namespace;
mod notation;
mod operators;
mod packed;
mod parser;
mod printer;
mod program;
mod recursion;
mod scope;
mod script;
mod shape;
mod strategy;
mod substitute;
mod term;
#[cfg(test)]
mod tests;
mod textbook;
mod unbound;

pub(crate) use arguments::{Format, replace_data, write_out_data};
pub(crate) use blc::is_term_as_text;
pub(crate) use course::with_old_selectors;
pub(crate) use decimal::{Conversion, describe_integer, integer_bytes};
pub(crate) use decode::{describe, read_bytes, read_data};
pub(crate) use elide::{elide, print_elided};
pub(crate) use equivalence::alpha_equivalent;
pub(crate) use free::free_names;
pub(crate) use hints::{hint_for_function_operand, hint_for_operation};
pub use language::Language;
pub(crate) use lexer::reserved_words;
pub(crate) use lints::doubt;
pub(crate) use memo::Memoizer;
pub(crate) use notation::{Conditional, Notation, Pairs, Recursion};
pub(crate) use packed::{PackedDefinition, Packer};
pub(crate) use parser::is_incomplete;
#[cfg(test)]
pub(crate) use parser::parse;
pub(crate) use printer::{Place, Sink, print, print_marked, print_short, print_to};
pub(crate) use recursion::{MAX_NESTING, descend, on_ample_stack};
pub(crate) use scope::Scope;
pub(crate) use script::{Definition, Script};
pub use strategy::Strategy;
pub(crate) use strategy::{Passing, Rules};
pub(crate) use substitute::{substitute, substitute_with, unroll};
pub(crate) use term::{
    Annotation, Binary, Binder, Cases, Constructor, Group, Kind, Name, Side, Store, Term, Unary,
};
pub(crate) use textbook::{Shorthands, Textbook};
pub(crate) use unbound::{unbound_name, unbound_names};

pub(crate) use crate::diagnostic::{Source, Span};
