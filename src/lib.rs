//! A combinator graph-reduction machine for four small functional languages.

mod diagnostic;
mod fault;
mod language;
mod limits;
mod output;
#[cfg(test)]
mod properties;
mod recursion;
mod reference;
mod strategy;
mod syntax;
mod trace;
mod types;
