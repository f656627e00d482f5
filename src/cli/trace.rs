//! `skink trace`

use clap::Args;
use serde::Serialize;

use super::failure::{Failure, in_source};
use super::flags::{EngineFlag, Evaluation, StrategyFlag, count};
use super::input::Input;
use super::json::{self, Problem};
use super::reports::ReportFlag;
use super::terminal::{Output, columns};
use super::warnings::warn_about;
use super::watchdog::Watchdog;
use crate::api::{Checked, Engine, Options};
use crate::compile::Arenas;
use crate::diagnostic::{Diagnostic, Result};
use crate::observe::trace::{Ending, Journal, Request, Tex, View, graph, trace};

/// Show evaluation step by step, as terms or as pictures
#[derive(Args)]
#[command(after_help = "Example:\n  skink trace --strategy lazy -e '(lambda v. v + v) (2 * 3)'")]
#[command(after_long_help = "Reports of pictures, which imply --graph unless --heap is given:
  .html  a page that steps forward and back
  .svg   the last step shown, before and after
  .dot   one Graphviz graph for each step
And of terms or a derivation:
  .tex   a document for pdflatex

Examples:
  skink trace --strategy lazy -e '(lambda v. v + v) (2 * 3)'
  skink trace --lang lam --strategy name -e '(\\x y. x y) (\\z. z)'
  skink trace --derivation -e 'let x = 2 in x * x'
  skink trace --calls --from 20 -o calls.tex program.lp
  skink trace --heap --strategy lazy -o heap.html program.lp
  skink trace --graph --steps 40 -o steps.html program.lp")]
pub(super) struct Trace {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    strategy: StrategyFlag,
    /// Show the big-step proof tree
    ///
    /// It is by substitution or, with --engine closure, by closures.
    #[arg(long, conflicts_with_all = ["graph", "heap", "from", "calls"])]
    derivation: bool,
    /// Show the machine's steps, node by node
    #[arg(long)]
    graph: bool,
    /// Show each step on a heap of pairs and thunks
    #[arg(long, conflicts_with = "graph")]
    heap: bool,
    /// Take every step of the rules, and do not keep the program's functions as names
    #[arg(long, conflicts_with_all = ["graph", "heap", "calls"])]
    literal: bool,
    /// Show only the steps that unfold a named function
    #[arg(long, conflicts_with = "graph")]
    calls: bool,
    /// Start showing at step N
    #[arg(long, value_name = "N", value_parser = count)]
    from: Option<u64>,
    #[command(flatten)]
    engine: EngineFlag,
    /// Show at most N steps [default: 100, or --max-steps]
    #[arg(short = 'n', long, value_name = "N", value_parser = count)]
    steps: Option<u64>,
    /// Fit the text to N columns [default: the terminal's, or 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(20..))]
    width: Option<u16>,
    #[command(flatten)]
    reports: ReportFlag,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Html,
    Svg,
    Dot,
    Tex,
}

const FORMATS: [(&str, Format); 4] =
    [("html", Format::Html), ("svg", Format::Svg), ("dot", Format::Dot), ("tex", Format::Tex)];

/// The members that follow the steps.
#[derive(Serialize)]
struct JsonTail {
    view: &'static str,
    ending: &'static str,
    value: Option<String>,
    error: Option<Problem>,
}

impl Trace {
    pub fn execute(self) -> std::result::Result<(), Failure> {
        let mut options = self.evaluation.options(self.strategy.strategy).starting_now();
        options.engine = self.engine.engine;
        let reports = self.reports.prepare(&FORMATS)?;
        let has_tex = reports.formats().any(|it| it == Format::Tex);
        let has_pictures = reports.formats().any(|it| it != Format::Tex);
        let request = self.request(&options, has_pictures, has_tex)?;
        json::promise_view(request.view.name());
        let watchdog = Watchdog::guard(&mut options);
        let (source, language) = self.input.load(&mut options)?;
        let output = Output::default();
        let out = &mut |text: &str| output.write(text);
        let journal = if self.json {
            output.write(r#"{"steps":["#)?;
            Journal::of_json(out)
        } else {
            Journal::of_text(out)
        };
        let (mut journal, mut slides) = (journal.naming_files_of(&source), Vec::new());
        journal.tex = has_tex.then(Tex::default);
        let arenas = Arenas::default();
        let ending = Checked::of(&arenas, &source, language, &options).map(|program| {
            warn_about(&program, &source, &options);
            let wanted = (!reports.is_empty()).then_some(&mut slides);
            trace(&program, &options, request, &mut journal, wanted)
        });
        drop(watchdog);
        // A program that was refused has no reports. One that failed as it ran does.
        let ending = ending.and_then(|ending| {
            let closing = closing(&ending, journal.value.as_deref());
            let error = ending.is_err().then_some(&*closing);
            reports.write(|format| match format {
                Format::Html => graph::page(&slides, &source, options.strategy.name(), &closing),
                Format::Svg => graph::poster(&slides),
                Format::Dot => graph::dot(&slides),
                Format::Tex => journal.tex.iter().map(|tex| tex.document(error)).collect(),
            })?;
            ending
        });
        if self.json {
            let tail = JsonTail {
                view: request.view.name(),
                ending: ending.as_ref().map_or("error", |ending| ending.name()),
                value: journal.value,
                error: ending.as_ref().err().map(|error| Problem::new(error, Some(&source))),
            };
            output.write(&json::text_of(&tail).replacen('{', "],", 1))?;
        }
        let ended = output.end_line();
        ending.and(ended).map_err(|error| match self.json {
            true => Failure::shown(error.kind),
            false => in_source(&source)(error),
        })
    }

    fn request(&self, options: &Options, has_pictures: bool, has_tex: bool) -> Result<Request> {
        let refuse = |message: &str| Err(Diagnostic::usage(message));
        let view = if self.heap {
            View::Heap
        } else if self.graph || has_pictures {
            View::Graph
        } else if self.derivation || options.engine == Engine::Closure {
            // Small steps substitute. Closures have only big-step rules.
            View::Derivation
        } else {
            View::Terms
        };
        if has_tex && matches!(view, View::Graph | View::Heap) {
            return refuse(
                "a .tex file holds terms or a derivation; pictures need a trace of their own",
            );
        }
        if view == View::Graph && (self.derivation || self.literal || self.calls) {
            return refuse(
                "pictures of the graph cannot be had with --derivation, --literal or --calls",
            );
        }
        if options.engine == Engine::Closure && (self.heap || self.calls || self.from.is_some()) {
            return refuse(
                "closures have only a derivation, which has no steps: leave out --engine",
            );
        }
        if view == View::Graph && options.optimize {
            return refuse("--graph shows the steps of combinators, and -O has none: leave out -O");
        }
        if view == View::Graph && options.engine != Engine::Graph {
            return refuse("only the machine has a graph to show: leave out --engine");
        }
        let width = self.width.map(usize::from).or_else(columns);
        let width = width.unwrap_or(Request::default().width);
        let (from, only_calls) = (self.from.unwrap_or(0), self.calls);
        Ok(Request { view, steps: self.steps, from, only_calls, width, is_literal: self.literal })
    }
}

/// The last line of a page.
fn closing(ending: &Result<Ending>, value: Option<&str>) -> String {
    match ending {
        Ok(Ending::Value) => value.map_or_else(String::new, |it| format!("Its value is {it}")),
        Ok(Ending::TooLarge) => "The term grows too large to follow.".to_owned(),
        Ok(_) => "The trace stops at its bound; --steps raises it.".to_owned(),
        Err(error) => format!("It ends in an error: {}.", error.message),
    }
}
