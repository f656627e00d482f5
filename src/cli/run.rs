//! `skink run`

use std::io::{self, IsTerminal};

use clap::Args;
use serde::Serialize;

use super::checkpoint::{CheckpointFlags, connect};
use super::failure::Failure;
use super::flags::{EngineFlag, Evaluation, IoFlag, StrategyFlag, one_of};
use super::input::Input;
use super::json::{self, Problem, Stats};
use super::pipes::Stdin;
use super::progress::Progress;
use super::recognise::{Recogniser, leading_definitions};
use super::summary::summary;
use super::terminal::{Output, RawOutput, say};
use super::warnings::{self, warn_about};
use super::watch::{WatchFlag, check_watched};
use super::watchdog::Watchdog;
use crate::api::{Checked, Connections, Options, Report, gather};
use crate::compile::Arenas;
use crate::diagnostic::Diagnostic;
use crate::runtime::output::Format;
use crate::runtime::stream::{Io, Streams};
use crate::syntax::{Language, Source};

/// Evaluate a program and print its result
#[derive(Args)]
#[command(after_help = "Example:\n  skink run -O --strategy lazy program.lp --arg 1000")]
#[command(after_long_help = "Examples:
  skink run -e 'fun f with n = if n then n * f (n - 1) else 1 in f 30'
  skink run -O --strategy lazy --stats program.lp
  skink run --strategy lazy --take 5 -e 'fix (lambda ones. 1 @ ones)'
  skink run --watch fib program.lp
  skink run --arg-json tree.json --print json depth.lp
  skink run --io bytes filter.lam < input.txt")]
#[command(mut_arg("checkpoint_every", |it| it.requires("checkpoint")))]
pub(super) struct Run {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    strategy: StrategyFlag,
    #[command(flatten)]
    engine: EngineFlag,
    #[command(flatten)]
    io: IoFlag,
    /// Write the result as source text, as the bytes that it lists, as JSON, or for Graphviz
    #[arg(long, value_name = "FORMAT", default_value = "source")]
    #[arg(value_parser = one_of(Format::ALL, Format::name))]
    print: Format,
    #[command(flatten)]
    watch: WatchFlag,
    /// Summarise the run on standard error
    #[arg(long)]
    stats: bool,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    checkpoint: CheckpointFlags,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Serialize)]
struct Json {
    value: Option<String>,
    error: Option<Problem>,
    stats: Stats,
}

impl Run {
    pub fn execute(self) -> Result<(), Failure> {
        let mut options = self.evaluation.options(self.strategy.strategy).starting_now();
        (options.engine, options.io) = (self.engine.engine, self.io.io);
        options.watch.clone_from(&self.watch.watch);
        self.choose_format(&mut options)?;
        (options.is_gathered, options.is_for_terminal) =
            (self.json, !self.json && io::stdout().is_terminal());
        let watchdog = match self.checkpoint.checkpoint {
            Some(_) => self.checkpoint.guard(&mut options),
            None => Watchdog::guard(&mut options),
        };
        let (output, mut text, mut advice) = (Output::default(), String::new(), None);
        let (source, language) = self.input.load(&mut options)?;
        let mut report =
            self.evaluate(&source, language, &options, &output, &mut text, &mut advice);
        drop(watchdog);
        report.result = report.result.and(output.end_line());
        conclude(report, &source, self.json.then_some(text), self.stats, advice)
    }

    fn choose_format(&self, options: &mut Options) -> Result<(), Box<Diagnostic>> {
        let other = match self.print {
            Format::Source => return Ok(()),
            Format::Bytes if options.io == Some(Io::Bytes) => return Ok(()),
            _ if self.json => "--json",
            _ if options.io.is_some() => "--io",
            Format::Json | Format::Bytes if options.shared => "--shared",
            format => {
                options.io = (format == Format::Bytes).then_some(Io::Bytes);
                options.format = format;
                return Ok(());
            }
        };
        Err(Diagnostic::usage(format!("--print {} cannot be used with {other}", self.print.name())))
    }

    /// With `--json` the result goes to `text`, and otherwise to `output`.
    fn evaluate(
        &self,
        source: &Source,
        language: Language,
        options: &Options,
        output: &Output,
        text: &mut String,
        advice: &mut Option<String>,
    ) -> Report {
        let arenas = Arenas::default();
        let program = Checked::of(&arenas, source, language, options);
        let program = match program.and_then(|it| check_watched(&it, options).map(|()| it)) {
            Ok(program) => program,
            Err(error) => return Report::refused(error),
        };
        warn_about(&program, source, options);
        // WebAssembly has no files, and is smaller without the code for them.
        if let Some(path) = options.checkpoint.as_deref().filter(|_| !cfg!(target_family = "wasm"))
        {
            let run =
                |connections: Connections| program.run_saving(source, options, path, connections);
            let report;
            (report, *advice) = connect(source, options, path, text, run);
            return report;
        }
        let progress = &mut Progress::for_run(output, options).in_source(source);
        if options.io.is_some() {
            program.filter(
                source,
                options,
                progress,
                Streams { input: &mut Stdin, output: &mut RawOutput },
            )
        } else if self.json {
            program.run(options, None, progress, &mut gather(text, options))
        } else {
            let mut recogniser = Recogniser::new(options, language);
            let mut report = program.run(options, None, progress, &mut |piece| {
                recogniser.see(piece);
                output.write(piece)
            });
            progress.clear();
            report.result = report.result.and_then(|()| {
                warnings::show();
                output.end_line()?;
                recogniser
                    .note(&arenas, || leading_definitions(program.term))
                    .inspect(|it| say(it));
                Ok(())
            });
            report
        }
    }
}

/// Shows how a run ended. One that is to print JSON has its `text`.
pub(super) fn conclude(
    Report { result, statistics, .. }: Report,
    source: &Source,
    text: Option<String>,
    shows_statistics: bool,
    advice: Option<String>,
) -> Result<(), Failure> {
    let error = result.err();
    let failure = if let Some(text) = text {
        let printed = json::print(&Json {
            value: error.is_none().then_some(text),
            error: error.as_ref().map(|error| Problem::new(error, Some(source))),
            stats: statistics.into(),
        });
        printed.err().map(Failure::from).or(error.map(|error| Failure::shown(error.kind)))
    } else {
        error.map(|error| Failure::new(&error, Some(source)))
    };
    let failure = failure.map(Failure::show);
    if shows_statistics
        && (!statistics.time.is_zero() || failure.as_ref().is_some_and(Failure::is_stop))
    {
        say(&summary(&statistics));
    }
    advice.inspect(|it| say(it));
    failure.map_or(Ok(()), Err)
}
