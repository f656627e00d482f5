//! `skink compare`

mod json;
mod sizes;

use clap::Args;

use self::json::Json;
use self::sizes::{Sizes, sizes};
use super::failure::{Failure, in_source};
use super::flags::{Evaluation, one_of};
use super::input::{Input, Inputs};
use super::interrupt;
use super::reports::ReportFlag;
use super::terminal::{columns, print_line};
use super::warnings::{self, warn_about};
use super::watchdog::Watchdog;
use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::diagnostic::Diagnostic;
use crate::files::is_file;
use crate::observe::compare::{Comparison, Entrant, Listing, Refusal, STRATEGIES, Sweep};
use crate::syntax::{Language, Source, Strategy};

/// Set the costs of strategies, programs or sizes side by side
#[derive(Args)]
#[command(after_help = "Example:\n  skink compare --sweep 100..6400 program.lp")]
#[command(
    after_long_help = "Each run stops at 30,000,000 steps, 3s or 128MiB. --max-steps or --timeout replaces the
first two. If one program's result may be endless, 100 pairs are printed, unless --take says.
A report is .html, .csv, or .svg for the charts alone.

Examples:
  skink compare -e '(lambda v. 0) (1 / 0)'
  skink compare --only lazy old.lp new.lp
  skink compare --sweep 100..6400 -o growth.html program.lp"
)]
#[command(mut_arg("max_heap", |flag| flag.help(HEAP_HELP).long_help(HEAP_HELP)))]
pub(super) struct Compare {
    #[command(flatten)]
    inputs: Inputs,
    /// The strategies, such as strict,lazy
    ///
    /// The default is strict,lazy,name, or for several programs native.
    #[arg(long, value_name = "NAMES", value_delimiter = ',', hide_possible_values = true)]
    #[arg(value_parser = one_of(Strategy::ALL, Strategy::name))]
    only: Vec<Strategy>,
    /// Run at each size, and name the growth
    ///
    /// The size is the last argument. Write 100,200,400, or 100..6400 to double.
    #[arg(long, value_name = "SIZES", value_parser = sizes)]
    sweep: Option<Sizes>,
    #[command(flatten)]
    reports: ReportFlag,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    evaluation: Evaluation,
}

const HEAP_HELP: &str = "Stop when a run needs more [default: 128MiB]";

#[derive(Clone, Copy)]
enum Format {
    Html,
    Svg,
    Csv,
}

const FORMATS: [(&str, Format); 3] =
    [("html", Format::Html), ("svg", Format::Svg), ("csv", Format::Csv)];

#[derive(Clone)]
struct Loaded {
    /// No other program has it.
    name: String,
    source: Source,
    language: Language,
}

enum Findings {
    Table(Comparison),
    Sweep(Sweep),
}

impl Compare {
    pub fn execute(self) -> Result<(), Failure> {
        let reports = self.reports.prepare(&FORMATS)?;
        let mut options = self.evaluation.options(Strategy::Native);
        let watchdog = Watchdog::guard(&mut options);
        let programs = self.load(&mut options)?;
        let strategies = self.strategies(programs.len());
        let findings = match &self.sweep {
            Some(Sizes(sizes)) => Findings::Sweep(sweep(&programs, sizes, &strategies, &options)?),
            None => Findings::Table(enter(&programs, &options, true, |entrants| {
                Comparison::of(entrants, &strategies, &options)
            })?),
        };
        drop(watchdog);
        let listings: Vec<_> =
            programs.iter().map(|it| Listing::new(&it.name, &it.source)).collect();
        let written = reports.write(|format| findings.report(format, &listings));
        match &findings {
            Findings::Table(table) if programs.len() == 1 => {
                table.check_complete().map_err(in_source(&programs[0].source))?;
            }
            Findings::Table(table) => table.check_complete()?,
            Findings::Sweep(sweep) => sweep.check_complete()?,
        }
        match &findings {
            Findings::Table(table) if self.json => super::json::print(&Json::from(table)),
            Findings::Sweep(sweep) if self.json => super::json::print(&Json::from(sweep)),
            Findings::Table(table) => print_line(&table.text(columns())),
            Findings::Sweep(sweep) => print_line(&sweep.text(columns())),
        }?;
        Ok(written?)
    }

    /// Programs that share a name are numbered.
    fn load(&self, options: &mut Options) -> Result<Vec<Loaded>, Failure> {
        let (inputs, mut programs) = (self.inputs.each()?, Vec::new());
        for (input, number) in inputs.iter().zip(1..) {
            check_is_no_stray_word(input)?;
            let (mut name, (source, language)) = (input.name(), input.load(options)?);
            if inputs.iter().filter(|other| other.name() == name).count() > 1 {
                name = format!("{name} #{number}");
            }
            programs.push(Loaded { name, source, language });
        }
        Ok(programs)
    }

    fn strategies(&self, programs: usize) -> Vec<Strategy> {
        let chosen = self.only.iter().enumerate().filter(|&(at, it)| !self.only[..at].contains(it));
        match (self.only.is_empty(), programs) {
            (true, 1) => STRATEGIES.into(),
            (true, _) => vec![Strategy::Native],
            (false, _) => chosen.map(|(_, &strategy)| strategy).collect(),
        }
    }
}

impl Findings {
    fn report(&self, format: Format, listings: &[Listing]) -> String {
        match (self, format) {
            (Self::Table(table), Format::Html) => table.html(listings),
            (Self::Table(table), Format::Svg) => table.svg(),
            (Self::Table(table), Format::Csv) => table.csv(),
            (Self::Sweep(sweep), Format::Html) => sweep.html(listings),
            (Self::Sweep(sweep), Format::Svg) => sweep.svg(),
            (Self::Sweep(sweep), Format::Csv) => sweep.csv(),
        }
    }
}

/// Every word that no flag takes is a file, so a missing flag or comma would look like a missing file.
fn check_is_no_stray_word(input: &Input) -> Result<(), Box<Diagnostic>> {
    let word = input.name();
    let help = match () {
        () if input.path().is_none_or(is_file) => return Ok(()),
        () if sizes(&word).is_ok() => {
            "write `--arg 10` for an argument, or `--sweep 10,20` for sizes"
        }
        () if Strategy::ALL.map(Strategy::name).contains(&&*word) => "write `--only strict,lazy`",
        () => return Ok(()),
    };
    Err(Diagnostic::usage(format!("there is no file `{word}`")).help(help))
}

fn sweep(
    programs: &[Loaded],
    sizes: &[u64],
    strategies: &[Strategy],
    options: &Options,
) -> Result<Sweep, Failure> {
    for program in programs {
        sizes.iter().try_for_each(|&n| Sweep::check_size(n, program.language))?;
    }
    let mut sweep = Sweep::default();
    for &n in sizes {
        let mut applied = programs.to_vec();
        for Loaded { source, language, .. } in &mut applied {
            Sweep::apply(source, *language, n).map_err(in_source(source))?;
        }
        let warns = sweep.sizes.is_empty();
        enter(&applied, options, warns, |entrants| sweep.add(n, entrants, strategies, options))?;
        if sweep.check_complete().is_err() {
            break;
        }
    }
    Ok(sweep)
}

/// Checks the programs, and hands them to what runs them.
fn enter<T>(
    programs: &[Loaded],
    options: &Options,
    warns: bool,
    run: impl FnOnce(&[Entrant]) -> Result<T, Refusal>,
) -> Result<T, Failure> {
    let (arenas, mut checked) = (Arenas::default(), Vec::new());
    for Loaded { source, language, .. } in programs {
        let program =
            Checked::of(&arenas, source, *language, options).map_err(in_source(source))?;
        if warns {
            warn_about(&program, source, options);
        }
        checked.push(program);
    }
    warnings::show();
    // From here a time limit ends only one row, so the watchdog looks out for Ctrl-C alone.
    interrupt::set_clock(&Options::default());
    let pairs = programs.iter().zip(&checked);
    let entrants =
        pairs.map(|(it, program)| Entrant { name: &it.name, program, source: &it.source });
    run(&entrants.collect::<Vec<_>>())
        .map_err(|(index, error)| in_source(&programs[index].source)(error))
}
