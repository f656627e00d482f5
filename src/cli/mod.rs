//! The command line. Each command has a file of its name, and the rest is what they share:
//!
//! - `flags`, `input` and `arguments` turn the arguments into options and a source text.
//! - `help` chooses the flags that `-h` shows.
//! - `signals`, `interrupt` and `pipes` let Ctrl-C and the time limit stop any command.
//! - `terminal`, `warnings`, `json`, `summary`, `failure` and `progress` print. `reports` writes files.
//! - `watchdog` ends a command that cannot stop by itself, or that `system` has no memory for.
//! - `session` is the state of the REPL, and `entries` reads what is typed there.
//! - `browser` stands in for the operating system in WebAssembly, where this is the playground.

mod arguments;
mod check;
mod checkpoint;
mod compare;
mod compile;
mod completions;
mod equal;
mod failure;
mod flags;
mod help;
mod input;
mod interrupt;
mod json;
mod patch;
mod profile;
mod progress;
mod recognise;
mod recording;
mod reports;
mod run;
mod summary;
mod system;
mod terminal;
mod trace;
mod warnings;
mod watch;
mod watchdog;

// These need an operating system.
#[cfg(not(target_family = "wasm"))]
mod drafts;
#[cfg(not(target_family = "wasm"))]
mod entries;
#[cfg(not(target_family = "wasm"))]
mod pipes;
#[cfg(not(target_family = "wasm"))]
mod process;
#[cfg(not(target_family = "wasm"))]
mod repl;
#[cfg(not(target_family = "wasm"))]
pub(crate) mod session;
#[cfg(not(target_family = "wasm"))]
mod signals;
#[cfg(not(target_family = "wasm"))]
mod status;

#[cfg(target_family = "wasm")]
mod browser;

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use clap::error::ErrorKind::UnknownArgument;
use clap::error::{ContextKind, ContextValue};
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

#[cfg(target_family = "wasm")]
use self::browser::{drafts, pipes, process, signals, status};
use self::failure::Failure;
pub use self::system::Allocator;
use crate::diagnostic::inert;
use crate::syntax::on_ample_stack;

/// A graph-reduction machine for small functional languages and the λ-calculus
#[derive(Parser)]
#[command(name = "skink", version, after_long_help = EXAMPLES)]
#[command(after_help = "Example:\n  skink run -e '(lambda a, b. a * b) 6 7'")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "Examples:
  skink run -e '(lambda a, b. a * b) 6 7'
  skink run -O --strategy lazy program.lp --arg 1000
  skink run --lang lam -e '(\\f x. f (f x)) (\\f x. f (f x))'";

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    #[cfg(not(target_family = "wasm"))]
    Resume(checkpoint::Resume),
    Check(check::Check),
    Compile(compile::Compile),
    Compare(compare::Compare),
    Equal(equal::Equal),
    Trace(trace::Trace),
    Profile(profile::Profile),
    #[cfg(not(target_family = "wasm"))]
    Repl(repl::Repl),
    Completions(completions::Completions),
}

/// Every command and flag, with its help.
pub fn definitions() -> clap::Command {
    help::common_flags_first(Arguments::command())
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    process::prepare();
    on_ample_stack(execute)
}

fn execute() -> ExitCode {
    let words = process::arguments();
    let is_bare = words.len() == 1 && io::stdin().is_terminal();
    let parser = definitions();
    let parsed = if is_bare {
        parser.try_get_matches_from(["skink", "repl"])
    } else {
        parser.try_get_matches_from(words)
    };
    let matches = parsed.unwrap_or_else(|error| exit_with(make_inert(add_tip(error))));
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|it| exit_with(it));
    if let Some((command, flags)) = matches.subcommand() {
        prepare(command, flags);
    }
    let result = match arguments.command {
        Command::Run(command) => command.execute(),
        #[cfg(not(target_family = "wasm"))]
        Command::Resume(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Compile(command) => command.execute(),
        Command::Compare(command) => command.execute(),
        Command::Equal(command) => command.execute(),
        Command::Trace(command) => command.execute(),
        Command::Profile(command) => command.execute(),
        #[cfg(not(target_family = "wasm"))]
        Command::Repl(command) => command.execute(),
        Command::Completions(command) => command.execute(definitions()),
    };
    warnings::show();
    let code = result.map_or_else(Failure::report, |()| ExitCode::SUCCESS);
    signals::resume_termination();
    code
}

/// Sets up what holds for every command, however it ends.
fn prepare(command: &str, flags: &ArgMatches) {
    let has = |flag| matches!(flags.try_get_one(flag), Ok(Some(true)));
    if has("json") {
        json::promise(command);
    }
    std::sync::LazyLock::force(&signals::ASKED);
    // The REPL has definitions to lose, so it waits even for a giant multiplication.
    watchdog::begin(command != "repl", has("stats"));
}

/// Prints the help, the version or a usage error. Clap itself would give up on a full pipe that does
/// not block.
fn exit_with(message: clap::Error) -> ! {
    let text = message.render().to_string();
    _ = match message.use_stderr() {
        true if !io::stderr().is_terminal() => pipes::say_directly(&text),
        false if !io::stdout().is_terminal() => pipes::print_directly(&text),
        _ => message.print(),
    };
    process::exit(message.exit_code())
}

/// Keeps the words that an error repeats from commanding the terminal.
fn make_inert(mut error: clap::Error) -> clap::Error {
    let context: Vec<_> = error.context().map(|(kind, value)| (kind, value.clone())).collect();
    for (kind, value) in context {
        let value = match value {
            ContextValue::String(word) => ContextValue::String(inert(&word)),
            ContextValue::StyledStrs(tips) => ContextValue::StyledStrs(
                tips.iter().map(|it| inert(&it.to_string()).into()).collect(),
            ),
            other => other,
        };
        error.insert(kind, value);
    }
    error
}

/// Adds a tip to the errors for `skink FILE` and `skink run FILE 10`.
fn add_tip(mut error: clap::Error) -> clap::Error {
    let word = |kind| error.get(kind).map(ContextValue::to_string);
    let takes_arguments = word(ContextKind::Usage).is_some_and(|it| it.contains("--expression"));
    let tip = match (word(ContextKind::InvalidSubcommand), word(ContextKind::InvalidArg)) {
        (Some(word), _) if Path::new(&word).is_file() => {
            format!("to run this file, use 'skink run {word}'")
        }
        (_, Some(word))
            if error.kind() == UnknownArgument && takes_arguments && !word.starts_with('-') =>
        {
            let flag =
                if Path::new(&word).is_file() { arguments::flag_for(&word) } else { "--arg" };
            format!("to give it to the program, put '{flag}' before it")
        }
        _ => return error,
    };
    error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    error
}
