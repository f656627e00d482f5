//! `--watch NAME`

use clap::Args;

use crate::api::{Checked, Engine, Options};
use crate::diagnostic::{Diagnostic, NAME_CHARS, Result, shorten};
use crate::syntax::Definition;

#[derive(Args)]
pub(super) struct WatchFlag {
    /// Show each call of this function; may repeat
    ///
    /// A line goes to standard error as the call returns.
    #[arg(long, value_name = "NAME")]
    pub watch: Vec<String>,
}

/// Refuses a run in which a watched name could show nothing.
pub(super) fn check_watched(program: &Checked, options: &Options) -> Result<()> {
    if !options.watch.is_empty() && options.engine != Engine::Graph {
        return Err(Diagnostic::usage("only the machine can be watched: leave out --engine"));
    }
    let is_defined = |name: &String| {
        let definitions = program.term.descendants().filter_map(Definition::of);
        definitions.flat_map(|(it, _)| it.bindings).any(|(binder, value)| {
            value.as_function().is_some() && *name == program.store().spelling(binder.name)
        })
    };
    let Some(name) = options.watch.iter().find(|name| !is_defined(name)) else { return Ok(()) };
    let message = format!("no function is defined as `{}` (--watch)", shorten(name, NAME_CHARS));
    Err(Diagnostic::usage(message).help(match name.contains([',', ' ']) {
        true => "give one name to each `--watch`",
        false => "the definition's value must be a lambda",
    }))
}

/// The width of standard error, or the usual one if that is no terminal.
pub(super) fn line_width() -> usize {
    console::Term::stderr().size_checked().map_or(100, |(_, columns)| columns.into())
}
