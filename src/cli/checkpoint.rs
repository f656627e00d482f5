//! `skink resume`, and the side of `--checkpoint` that it shares with `skink run`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::failure::Failure;
use super::flags::{JitFlag, Limits, duration};
use super::pipes::{Brief, sync_output};
use super::progress::Progress;
use super::run::conclude;
use super::terminal::{Output, Tracked, say};
use super::watchdog::{self, Watchdog};
use super::{json, signals};
use crate::api::{Connections, Event, Options, Report, SavedRun};
use crate::diagnostic::inert;
use crate::files::quoted;
use crate::runtime::output::Format;
use crate::runtime::stream::Streams;
use crate::syntax::Source;

/// A run that can be saved is worth waiting for, even through a giant multiplication.
const GRACE: Duration = Duration::from_secs(60);

#[derive(Args)]
pub(super) struct CheckpointFlags {
    /// Save the run in FILE now and then, and at a stop
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The time from the end of one save to the next [default: 10min]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    checkpoint_every: Option<Duration>,
}

impl CheckpointFlags {
    /// Makes the signals that end a process, or ask for a save, wait for the run.
    pub fn guard(&self, options: &mut Options) -> Watchdog {
        options.checkpoint.clone_from(&self.checkpoint);
        (options.checkpoint_every, options.save_request) =
            (self.checkpoint_every, signals::ASKED.clone());
        signals::defer_termination();
        Watchdog::with_grace(options, GRACE)
    }
}

/// Has a run write to standard output, or with `--json` to `text`. Gives its report, and what to say
/// after its error.
pub(super) fn connect(
    source: &Source,
    options: &Options,
    path: &Path,
    text: &mut String,
    run: impl FnOnce(Connections) -> Report,
) -> (Report, Option<String>) {
    let (output, mut gathered, mut advice) = (Output::default(), Vec::new(), None);
    let mut progress = Progress::for_run(&output, options).in_source(source).answering_no_signal();
    let name = inert(&quoted(path));
    let listener = &mut |event: Event| match event {
        Event::Resumed { .. } if options.is_gathered => {}
        Event::Resumed { written } => say(&format!("note: the output goes on from byte {written}")),
        Event::Saving => {
            watchdog::set_grace(None);
            sync_output();
        }
        Event::Saved { outcome, is_last } => {
            watchdog::set_grace(Some(GRACE));
            let reads = options.io.is_some() && options.format != Format::Bytes;
            let command =
                format!("skink resume {name}{}", if reads { ", with the same input" } else { "" });
            if let Err(error) = outcome {
                say(&format!("warning: {}", inert(&error.message)));
            }
            advice = match outcome {
                _ if !is_last => None,
                Ok(()) => Some(format!("the run is saved; to go on: {command}")),
                Err(_) => {
                    path.is_file().then(|| format!("to go on from an earlier save: {command}"))
                }
            };
        }
    };
    let mut tracked = Tracked(&output, Brief(io::stdout()));
    let streams = Streams {
        input: &mut Brief(io::stdin()),
        output: if options.is_gathered { &mut gathered } else { &mut tracked },
    };
    let report = run(Connections { streams, observer: &mut progress, listener, ends_line: true });
    drop(progress);
    if output.has_open_line() && io::stdout().is_terminal() && report.result.is_err() {
        say("");
    }
    *text = String::from_utf8(gathered).unwrap_or_default();
    (report, advice)
}

/// Go on with a run that was saved by --checkpoint
#[derive(Args)]
#[command(after_help = "Examples:
  skink resume run.ckpt
  skink resume run.ckpt --max-heap 16GiB --timeout 4h >> result.txt")]
pub(super) struct Resume {
    /// Where the run is saved; later saves go there too, by default
    file: PathBuf,
    #[command(flatten)]
    checkpoint: CheckpointFlags,
    #[command(flatten)]
    jit: JitFlag,
    /// Summarise the whole run on standard error
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    limits: Limits,
}

impl Resume {
    pub fn execute(self) -> Result<(), Failure> {
        let mut options =
            self.limits.apply(Options { jit: self.jit.jit, ..Options::default() }).starting_now();
        let watchdog = self.checkpoint.guard(&mut options);
        let mut run = SavedRun::open(&self.file, &options)?;
        let (source, options, mut text) = (run.source.clone(), run.options.clone(), String::new());
        if options.is_gathered {
            json::promise("run");
        }
        let path = options.checkpoint.as_deref().unwrap_or(&self.file);
        let (report, advice) = connect(&source, &options, path, &mut text, |it| run.resume(it));
        drop(watchdog);
        conclude(report, &source, options.is_gathered.then_some(text), self.stats, advice)
    }
}
