//! Runs the `skink` binary.

#![allow(dead_code, reason = "each test file uses a part of this")]

use std::io::Write;
use std::process::{Command, Output, Stdio};

pub const SKINK: &str = env!("CARGO_BIN_EXE_skink");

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

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code().expect("a signal is always a bug"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

/// The binary, ready to be sent signals. A test that runs in the background or under `nohup` ignores
/// some, and Skink would go on ignoring them.
pub fn heeding_signals() -> Command {
    #[cfg(unix)]
    #[expect(unsafe_code, reason = "signals have no safe interface")]
    {
        use nix::sys::signal::{SigHandler, Signal, signal};
        for ignored in [Signal::SIGINT, Signal::SIGHUP] {
            // SAFETY: the default action runs no code of this process.
            unsafe { signal(ignored, SigHandler::SigDfl) }.unwrap();
        }
    }
    Command::new(SKINK)
}

pub fn skink(arguments: &[&str]) -> Run {
    Command::new(SKINK).args(arguments).stdin(Stdio::null()).output().unwrap().into()
}

/// Runs with this standard input, of which it need not read all. `SKINK_BINARY` may name another build.
pub fn skink_reading(arguments: &[&str], input: &[u8]) -> Run {
    let mut command = Command::new(std::env::var_os("SKINK_BINARY").unwrap_or(SKINK.into()));
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap().into()
    })
}

/// Runs a shell script in a folder, with the binary as `$SKINK`.
pub fn shell(script: &str, folder: &std::path::Path) -> Run {
    let mut command = Command::new("sh");
    command.args(["-c", script]).env("SKINK", SKINK).current_dir(folder).stdin(Stdio::null());
    command.output().unwrap().into()
}

/// Tries ever longer time limits, until one lets a run get as far as the test needs. A busy machine
/// then makes the test slower, and does not fail it.
#[track_caller]
pub fn with_enough_time(mut gets_far_enough: impl FnMut(&str) -> bool) {
    assert!((0..10).any(|doublings| gets_far_enough(&format!("{}ms", 100 << doublings))));
}

/// The step limit that `compare` has anyway. Giving it lifts the time limit.
pub const UNTIMED: &str = "--max-steps=30000000";
