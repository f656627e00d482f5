//! `skink check`

use clap::Args;
use serde::Serialize;

use super::failure::{Failure, in_source};
use super::flags::TimeoutFlag;
use super::input::Input;
use super::json::{self, Problem};
use super::terminal::print_line;
use super::warnings::warn_about;
use super::watchdog::Watchdog;
use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::types;

/// Print a program's type
#[derive(Args)]
#[command(after_help = "Example:\n  skink check -e 'lambda f, x. f (f x)'")]
pub(super) struct Check {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limit: TimeoutFlag,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Json {
    r#type: String,
    error: Option<Problem>,
}

impl Check {
    pub fn execute(self) -> Result<(), Failure> {
        let mut options =
            Options { timeout: self.limit.timeout, ..Options::default() }.starting_now();
        let watchdog = Watchdog::guard(&mut options);
        let (source, language) = self.input.load(&options)?;
        let arenas = Arenas::default();
        let inferred = Checked::of(&arenas, &source, language, &options).and_then(|program| {
            let infer = || types::infer(program.store(), program.term, language);
            options.budget().guard(infer).inspect(|_| warn_about(&program, &source, &options))
        });
        drop(watchdog);
        let inferred = inferred.map_err(in_source(&source))?;
        Ok(match self.json {
            true => json::print(&Json { r#type: inferred, error: None }),
            false => print_line(&inferred),
        }?)
    }
}
