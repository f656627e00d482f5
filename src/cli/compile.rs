//! `skink compile`

use clap::Args;
use serde::Serialize;

use super::failure::{Failure, in_source};
use super::flags::{Compilation, StrategyFlag, TimeoutFlag};
use super::input::Input;
use super::json::{self, Problem};
use super::terminal::print_line;
use super::warnings::warn_about;
use super::watchdog::Watchdog;
use crate::api::{Checked, Options};
use crate::compile::{Arenas, Stage};

/// Print a program's combinator term; with -O, its optimised form
#[derive(Args)]
#[command(after_help = "Example:\n  skink compile -O --strategy lazy program.lp")]
#[command(after_long_help = "Examples:
  skink compile --basis ski -e 'lambda f, x. f (f x)'
  skink compile -O --strategy lazy program.lp")]
pub(super) struct Compile {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    strategy: StrategyFlag,
    #[command(flatten)]
    compilation: Compilation,
    #[command(flatten)]
    limit: TimeoutFlag,
    /// With -O, print the bytecode instead
    #[arg(long, requires = "optimize")]
    bytecode: bool,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Json {
    term: String,
    nodes: usize,
    error: Option<Problem>,
}

impl Compile {
    pub fn execute(self) -> Result<(), Failure> {
        let (strategy, timeout) = (self.strategy.strategy, self.limit.timeout);
        let mut options =
            Options { strategy, timeout, ..self.compilation.options() }.starting_now();
        let watchdog = Watchdog::guard(&mut options);
        let (source, language) = self.input.load(&mut options)?;
        let arenas = Arenas::default();
        let program =
            Checked::of(&arenas, &source, language, &options).map_err(in_source(&source))?;
        warn_about(&program, &source, &options);
        let mut runtime = options.runtime(&arenas, language, None);
        let stage = if self.bytecode { Stage::Bytecode } else { Stage::Optimized };
        let listed = options.budget().guard(|| {
            let graph = runtime.load(program.term)?;
            Ok((graph, runtime.listing(graph, stage)))
        });
        let (graph, term) = listed.map_err(in_source(&source))?;
        drop(watchdog);
        Ok(match self.json {
            true => json::print(&Json { term, nodes: runtime.size(graph), error: None }),
            false => print_line(&term),
        }?)
    }
}
