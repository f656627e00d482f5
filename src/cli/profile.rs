//! `skink profile`

use std::fs;
use std::io::{self, IsTerminal, Read};
use std::time::Duration;

use clap::Args;
use serde::Serialize;

use super::failure::{Failure, in_source};
use super::flags::{Evaluation, IoFlag, StrategyFlag, one_of};
use super::input::Input;
use super::interrupt;
use super::json::{self, Problem, Stats};
use super::pipes::Stdin;
use super::progress::Progress;
use super::recording::Recording;
use super::reports::ReportFlag;
use super::status::Status;
use super::terminal::{Output, RawOutput, colour_is_allowed, has_colour, print_line, say};
use super::warnings::{self, warn_about};
use super::watchdog::Watchdog;
use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::diagnostic::{self, ErrorKind};
use crate::observe::profile::reports;
use crate::observe::profile::suggest::{self, Findings, MOST_RUNS};
use crate::observe::profile::{self, By, Retainers, Setup};
use crate::runtime::stream::Streams;
use crate::syntax::{Language, Source};

/// The last sample of a heap of gigabytes takes a while, and is the one most wanted.
const GRACE: Duration = Duration::from_secs(30);

/// Show which lines made the live heap, and what keeps it alive
#[derive(Args)]
#[command(
    after_help = "Reports: .html, .svg, .json, .folded (flame graphs), .pb.gz (pprof), .hp (hp2ps),
and .diff (what --suggest finds, for patch)

Examples:
  skink profile --strategy lazy --suggest -e 'fun f with n, a = if n then f (n - 1) (a + 1) else a in f 100000 0'
  skink profile --by retainer --max-heap 64MiB -o heap.html program.lp"
)]
pub(super) struct Profile {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    strategy: StrategyFlag,
    #[command(flatten)]
    io: IoFlag,
    /// Split the heap by the expression that made it, by what it is, or by what keeps it alive
    #[arg(long, default_value = "site", value_parser = one_of(By::ALL, By::name))]
    by: By,
    /// Search for strict binders that lower the peak, test them, and show them as a diff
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

const FORMATS: [(&str, Format); 7] = [
    ("html", Format::Html),
    ("svg", Format::Svg),
    ("json", Format::Json),
    ("folded", Format::Folded),
    ("pb.gz", Format::Pprof),
    ("hp", Format::Hp),
    ("diff", Format::Diff),
];

impl Format {
    /// Whether it shows the retainers whatever the breakdown.
    fn has_retainers(self) -> bool {
        matches!(self, Self::Html | Self::Folded | Self::Pprof)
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
        let files = self.reports.prepare(&FORMATS)?;
        let mut options = self.evaluation.options(self.strategy.strategy).starting_now();
        options.io = self.io.io;
        let watchdog = Watchdog::with_grace(&mut options, GRACE);
        let (source, language) = self.input.load(&mut options)?;
        let suggests = self.suggest || files.formats().any(|it| it == Format::Diff);
        let saved = if suggests { self.saved_bytes(&source, language) } else { Vec::new() };
        let arenas = Arenas::default();
        let program =
            Checked::of(&arenas, &source, language, &options).map_err(in_source(&source))?;
        warn_about(&program, &source, &options);

        // Every run of a search must see the same input.
        let mut input = Recording::of(Stdin);
        let reader: &mut dyn Read = if suggests { &mut input } else { &mut Stdin };
        let shows_retainers = self.by == By::Retainer || files.formats().any(Format::has_retainers);
        let setup = Setup {
            retainers: if shows_retainers { Retainers::Always } else { Retainers::NearPeak },
            streams: Some(Streams { input: reader, output: &mut RawOutput }),
        };
        let output = Output::default();
        let progress = Progress::for_run(&output, &options);
        let profile =
            profile::Profile::take_with(&program, &source, &options, setup, &mut { progress });
        let mut profile = profile.map_err(in_source(&source))?;
        let was_stopped = |kind| matches!(kind, ErrorKind::Interrupted | ErrorKind::Io);
        if suggests && !profile.report.result.as_ref().is_err_and(|it| was_stopped(it.kind)) {
            profile.search = Some(search(&profile, &program, &source, &options, &mut input));
        }
        drop(watchdog);

        let written = files.write(|format| self.render(format, &profile, &saved));
        if profile.report.result.is_ok() {
            warnings::show();
        }
        self.show(&profile)?;
        written?;
        let interruption = profile.search.and_then(|search| search.interruption);
        interruption.map_or(profile.report.result, Err).map_err(in_source(&source))
    }

    /// `saved` is the program's file, which only a diff needs.
    fn render(&self, format: Format, profile: &profile::Profile, saved: &[u8]) -> Vec<u8> {
        match format {
            Format::Html => reports::page(profile, self.by).into(),
            Format::Svg => reports::svg(profile, self.by).into(),
            Format::Json => (self.json_of(profile) + "\n").into(),
            Format::Folded => reports::folded(profile).into(),
            Format::Pprof => reports::pprof(profile),
            Format::Hp => reports::hp(profile, self.by).into(),
            Format::Diff => {
                profile.search.iter().flat_map(|it| it.patch(profile.source, saved)).collect()
            }
        }
    }

    fn json_of(&self, profile: &profile::Profile) -> String {
        let error = profile.report.result.as_ref().err();
        json::text_of(&Json {
            fields: reports::json(profile, self.by),
            error: error.map(|error| Problem::new(error, Some(profile.source))),
            stats: self.stats.then(|| profile.report.statistics.into()),
        })
    }

    fn show(&self, profile: &profile::Profile) -> diagnostic::Result<()> {
        if self.json {
            print_line(&self.json_of(profile))
        } else if self.io.io.is_some() {
            say(&reports::terminal(profile, self.by, has_colour()));
            Ok(())
        } else {
            let has_colour = io::stdout().is_terminal() && colour_is_allowed();
            print_line(&reports::terminal(profile, self.by, has_colour))
        }
    }

    /// The program's file with its own encoding and line ends, which a patch must match.
    fn saved_bytes(&self, source: &Source, language: Language) -> Vec<u8> {
        let is_same = |bytes: &Vec<u8>| {
            Source::read("", bytes, language).is_ok_and(|it| it.text == source.main_text())
        };
        let saved = self.input.path().filter(|it| it.is_file()).and_then(|it| fs::read(it).ok());
        saved.filter(is_same).unwrap_or_else(|| source.main_text().into())
    }
}

fn search(
    profile: &profile::Profile,
    program: &Checked,
    source: &Source,
    options: &Options,
    input: &mut Recording<Stdin>,
) -> Findings {
    let (language, line) = (program.language, Status::timed());
    let search = suggest::search(profile, program, options, &mut |text, options, runs| {
        line.show(format!("testing strict binders: run {} of at most {MOST_RUNS}", runs + 1));
        let options = options.starting_now();
        interrupt::set_clock(&options);
        let (source, arenas) = (source.with_text(text, language), Arenas::default());
        let program = Checked::of(&arenas, &source, language, &options)?;
        let streams = Some(Streams { input: input.rewound(), output: &mut io::sink() });
        let setup = Setup { retainers: Retainers::NearPeak, streams };
        profile::Profile::take_with(&program, &source, &options, setup, &mut ())?.into_trial()
    });
    // The last run's time limit is not the command's.
    interrupt::set_clock(&options.starting_now());
    search
}
