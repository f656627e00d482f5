//! A combinator graph-reduction machine for four small functional languages.

mod diagnostic;
mod language;
mod limits;
mod output;
mod recursion;
mod strategy;
mod syntax;
