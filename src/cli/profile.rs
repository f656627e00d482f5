//! `skink profile`

use std::io::Read;
use std::time::Duration;

use clap::Args;
use serde::Serialize;

use super::failure::{Failure, in_source};
use super::flags::{Evaluation, IoFlag, StrategyFlag, one_of, size};
use super::input::Input;
use super::json::{self, Problem, Stats};
use super::patch::Patch;
use super::pipes::Stdin;
use super::progress::Progress;
use super::recording::Recording;
use super::reports::{ReportFlag, Reports};
use super::status::Status;
use super::terminal::{Output, RawOutput, has_colour, output_has_colour, print_line, say};
use super::warnings::{self, warn_about};
use super::watchdog::Watchdog;
use super::{interrupt, signals};
use crate::api::{Checked, Options, Report};
use crate::compile::Arenas;
use crate::diagnostic::{self, Diagnostic, ErrorKind, Level, render};
use crate::observe::profile::reports;
use crate::observe::profile::suggest::{self, Bench, Findings, MOST_RUNS};
use crate::observe::profile::{self, By, TimeProfile};
use crate::runtime::stream::Streams;
use crate::syntax::Source;

/// The last sample of a heap of gigabytes takes a while, and is the one most wanted.
const GRACE: Duration = Duration::from_secs(30);

/// Show what fills the heap, or where the time goes
#[derive(Args)]
#[command(after_help = "Example:\n  skink profile --strategy lazy --suggest program.lp")]
#[command(
    after_long_help = "Reports: .html, .svg, .json, .folded (flame graphs), .pb.gz (pprof), .hp (hp2ps),
and .diff (what --suggest finds, for patch)

Examples:
  skink profile --strategy lazy --suggest -e 'fun f with n, a = if n then f (n - 1) (a + 1) else a in f 100000 0'
  skink profile --by retainer --max-heap 64MiB -o heap.html program.lp
  skink profile --time --suggest -e 'fun fib with n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib 25'
  skink profile --budget 1MiB program.lp"
)]
pub(super) struct Profile {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    strategy: StrategyFlag,
    #[command(flatten)]
    io: IoFlag,
    /// Split by site, kind or retainer
    ///
    /// These are the expression that made the data, what it is, and what keeps it alive.
    #[arg(long, hide_possible_values = true)]
    #[arg(default_value = "site", value_parser = one_of(By::ALL, By::name))]
    by: By,
    /// Profile time in place of the heap
    ///
    /// It is split by function and by line, with calls and allocation.
    #[arg(long, conflicts_with_all = ["by", "budget"])]
    time: bool,
    /// Exit with 5 if the peak is larger, such as 64KiB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    budget: Option<usize>,
    /// Search for a repair, test it, and show it as a diff
    ///
    /// It tries strict binders that lower the peak, or with --time functions to memoise.
    #[arg(long)]
    suggest: bool,
    #[command(flatten)]
    reports: ReportFlag,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
    /// Add the run's statistics to the JSON; the text always has them
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Html,
    Svg,
    Json,
    Folded,
    Pprof,
    Hp,
    Diff,
}

/// A time profile has all but the last.
const FORMATS: [(&str, Format); 7] = [
    ("html", Format::Html),
    ("svg", Format::Svg),
    ("json", Format::Json),
    ("folded", Format::Folded),
    ("pb.gz", Format::Pprof),
    ("diff", Format::Diff),
    ("hp", Format::Hp),
];

/// A profile of either kind.
enum Taken<'s> {
    Heap(profile::Profile<'s>),
    Time(TimeProfile<'s>),
}

impl Taken<'_> {
    fn report(&self) -> &Report {
        match self {
            Self::Heap(profile) => &profile.report,
            Self::Time(profile) => &profile.report,
        }
    }
}

#[derive(Serialize)]
struct Json<Fields> {
    #[serde(flatten)]
    fields: Fields,
    error: Option<Problem>,
    /// They have times in them, and without them a profile is the same at every run.
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<Stats>,
}

impl Profile {
    pub fn execute(self) -> Result<(), Failure> {
        let files = self.reports.prepare(&FORMATS[..FORMATS.len() - usize::from(self.time)])?;
        let mut options = self.evaluation.options(self.strategy.strategy).starting_now();
        options.io = self.io.io;
        let watchdog = Watchdog::with_grace(&mut options, GRACE);
        let (source, language) = self.input.load(&mut options)?;
        let arenas = Arenas::default();
        let program =
            Checked::of(&arenas, &source, language, &options).map_err(in_source(&source))?;
        warn_about(&program, &source, &options);

        // Every run of a search must see the same input.
        let suggests = self.suggest || files.path_of(Format::Diff).is_some();
        let mut input = Recording::of(Stdin);
        let reader: &mut dyn Read = if suggests { &mut input } else { &mut Stdin };
        let mut taken =
            self.take(&program, &source, &options, reader).map_err(in_source(&source))?;
        let (mut patch, mut interruption) = (Vec::new(), None);
        if suggests && self.may_search_after(taken.report()) {
            (patch, interruption) = self.search(&mut taken, &program, &options, input, &files);
        }
        drop(watchdog);

        let written = files.write(|format| self.render(format, &taken, &patch));
        if taken.report().result.is_ok() {
            warnings::show();
        }
        self.show(&taken)?;
        written?;
        let (result, complaint) = match taken {
            Taken::Heap(profile) => {
                let complaint = profile.complaint();
                (profile.report.result, complaint)
            }
            Taken::Time(profile) => (profile.report.result, None),
        };
        interruption.map_or(result, Err).map_err(in_source(&source))?;
        let Some((message, sites)) = complaint else { return Ok(()) };
        let error =
            sites.iter().fold(Diagnostic::usage(message), |error, site| error.note(site, None, ""));
        say(&render(&error, None, Level::Error, has_colour()));
        Err(Failure::verdict())
    }

    fn take<'s>(
        &self,
        program: &Checked,
        source: &'s Source,
        options: &Options,
        input: &mut dyn Read,
    ) -> diagnostic::Result<Taken<'s>> {
        let (streams, output) =
            (Some(Streams { input, output: &mut RawOutput }), Output::default());
        let progress = &mut Progress::for_run(&output, options);
        if self.time {
            return TimeProfile::take(program, source, options, streams, progress).map(Taken::Time);
        }
        let mut profile = profile::Profile::take(program, source, options, streams, progress)?;
        profile.budget = self.budget.map(|bytes| bytes as u64);
        Ok(Taken::Heap(profile))
    }

    /// A run that is too slow to wait for is just what `memo` is for, so one Ctrl-C ends only that run.
    fn may_search_after(&self, report: &Report) -> bool {
        match report.result.as_ref().map_err(|error| error.kind) {
            Err(ErrorKind::Interrupted) => self.time && signals::forgive_interrupt(),
            Err(ErrorKind::Io) => false,
            _ => true,
        }
    }

    /// Adds a search's findings to the profile. Gives their patch, and what cut the search short.
    fn search(
        &self,
        taken: &mut Taken,
        program: &Checked,
        options: &Options,
        input: Recording<Stdin>,
        files: &Reports<Format>,
    ) -> (Vec<u8>, Option<Box<Diagnostic>>) {
        let subject = if self.time { "memo" } else { "strict binders" };
        let mut bench = Reruns { input, line: Status::timed(), subject, runs: 0 };
        let findings: &mut Findings = match taken {
            Taken::Heap(it) => {
                let findings = suggest::search_for_binders(it, program, options, &mut bench);
                it.search.insert(findings)
            }
            Taken::Time(it) => {
                let findings = suggest::search_for_memo(it, program, options, &mut bench);
                it.search.insert(findings)
            }
        };
        drop(bench);
        // The last run's time limit is not the command's.
        interrupt::set_clock(&options.starting_now());
        let patch = Patch::of(&findings.files, self.input.path(), program.language);
        findings.verdict.extend(patch.directions(files.path_of(Format::Diff)));
        (patch.text, findings.interruption.take())
    }

    fn render(&self, format: Format, taken: &Taken, patch: &[u8]) -> Vec<u8> {
        match (format, taken) {
            (Format::Json, _) => (self.json_of(taken) + "\n").into(),
            (Format::Diff, _) => patch.into(),
            (Format::Html, Taken::Heap(it)) => reports::page(it, self.by).into(),
            (Format::Svg, Taken::Heap(it)) => reports::svg(it, self.by).into(),
            (Format::Folded, Taken::Heap(it)) => reports::folded(it).into(),
            (Format::Pprof, Taken::Heap(it)) => reports::pprof(it),
            (Format::Hp, Taken::Heap(it)) => reports::hp(it, self.by).into(),
            (Format::Html, Taken::Time(it)) => reports::time::page(it).into(),
            (Format::Svg, Taken::Time(it)) => reports::time::svg(it).into(),
            (Format::Folded, Taken::Time(it)) => reports::time::folded(it).into(),
            (Format::Pprof, Taken::Time(it)) => reports::time::pprof(it),
            (Format::Hp, Taken::Time(_)) => {
                unreachable!("a time profile is not offered that format")
            }
        }
    }

    fn json_of(&self, taken: &Taken) -> String {
        match taken {
            Taken::Heap(it) => self.object(reports::json(it, self.by), &it.report, it.source),
            Taken::Time(it) => self.object(reports::time::json(it), &it.report, it.source),
        }
    }

    fn object(&self, fields: impl Serialize, report: &Report, source: &Source) -> String {
        let error = report.result.as_ref().err().map(|error| Problem::new(error, Some(source)));
        json::text_of(&Json { fields, error, stats: self.stats.then(|| report.statistics.into()) })
    }

    fn show(&self, taken: &Taken) -> diagnostic::Result<()> {
        let text = |has_colour| match taken {
            Taken::Heap(it) => reports::terminal(it, self.by, has_colour),
            Taken::Time(it) => reports::time::terminal(it, has_colour),
        };
        if self.json {
            print_line(&self.json_of(taken))
        } else if self.io.io.is_some() {
            say(&text(has_colour()));
            Ok(())
        } else {
            print_line(&text(output_has_colour()))
        }
    }
}

/// The runs of a search.
struct Reruns {
    input: Recording<Stdin>,
    line: Status,
    subject: &'static str,
    runs: usize,
}

impl Bench for Reruns {
    fn prepare(&mut self, options: &mut Options) -> &mut dyn Read {
        self.runs += 1;
        self.line
            .show(format!("testing {}: run {} of at most {MOST_RUNS}", self.subject, self.runs));
        *options = options.starting_now();
        interrupt::set_clock(options);
        self.input.rewound()
    }
}
