//! `skink completions`

use clap::{Args, Command};
use clap_complete::Shell;

use super::failure::Failure;
use super::terminal::print_line;

/// Print a script that completes commands and flags in a shell
#[derive(Args)]
#[command(after_help = "Example:\n  source <(skink completions bash)")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn execute(self, mut skink: Command) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut skink, "skink", &mut script);
        Ok(print_line(&String::from_utf8_lossy(&script))?)
    }
}
