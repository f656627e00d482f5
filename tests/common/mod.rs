//! Runs the `skink` binary.

use std::process::{Command, Stdio};

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// The output of a run that must have succeeded, without its last line end.
    #[track_caller]
    pub fn success(&self) -> &str {
        assert_eq!(self.code, 0, "{}", self.stderr);
        self.stdout.trim_end_matches('\n')
    }
}

pub fn skink(arguments: &[&str]) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_skink"));
    let output = command.args(arguments).stdin(Stdio::null()).output().unwrap();
    Run {
        code: output.status.code().expect("a signal is always a bug"),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}
