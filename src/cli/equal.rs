//! `skink equal`

use std::time::Duration;

use clap::Args;
use serde::Serialize;
use serde_json::json;

use super::failure::{Failure, in_source};
use super::flags::{EngineFlag, Evaluation, StrategyFlag};
use super::input::{Input, Inputs};
use super::json::{self, Problem};
use super::terminal::{print_line, say};
use super::warnings::{self, warn_about};
use super::watchdog::Watchdog;
use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::diagnostic::{Diagnostic, inert};
use crate::observe::equal::{Verdict, compare};
use crate::syntax::{Language, Source};

/// With no limit on time or steps, this one keeps an answer that never ends from stopping the rest.
const TIMEOUT: Duration = Duration::from_secs(10);

/// Say which programs have the same result as the first
#[derive(Args)]
#[command(after_help = "Example:\n  skink equal solution.lp answers/*.lp --arg 10")]
#[command(after_long_help = "The exit code is 0 if all are equal, and otherwise 5.

Examples:
  skink equal solution.lp answers/*.lp --arg 10
  skink equal --lang lam --eta -e '\\f. f' -e '\\f x. f x'")]
pub(super) struct Equal {
    #[command(flatten)]
    inputs: Inputs,
    /// Take \x. f x for f
    #[arg(long)]
    eta: bool,
    #[command(flatten)]
    strategy: StrategyFlag,
    #[command(flatten)]
    engine: EngineFlag,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Serialize)]
struct Row {
    file: String,
    equal: Option<bool>,
    difference: Option<String>,
    error: Option<Problem>,
}

impl Equal {
    pub fn execute(self) -> Result<(), Failure> {
        let inputs = self.inputs.each()?;
        if inputs.len() < 2 {
            return Err(Diagnostic::usage("`equal` needs two programs or more").into());
        }
        let mut options = self.evaluation.options(self.strategy.strategy);
        options.engine = self.engine.engine;
        // The time limit is for each program, and not for the command.
        let timeout = options.timeout.take();
        let watchdog = Watchdog::guard(&mut options);
        options.timeout = timeout;
        let (source, language) = inputs[0].load(&mut options)?;
        let arenas = Arenas::default();
        warn_about(
            &Checked::of(&arenas, &source, language, &options).map_err(in_source(&source))?,
            &source,
            &options,
        );

        let (mut rows, mut failure) = (Vec::new(), None);
        for other in &inputs[1..] {
            let found = match self.judge((&source, language), other, options.clone()) {
                Err(stop) | Ok(Err(stop)) if stop.is_interrupt() => Err(stop),
                found => found,
            };
            match found {
                Ok(found) => rows.push(self.row(other.name(), found)?),
                Err(stop) => {
                    failure = Some(stop);
                    break;
                }
            }
        }
        drop(watchdog);
        if self.json {
            json::print(
                &json!({ "results": rows, "error": failure.as_ref().and_then(Failure::problem) }),
            )?;
            failure = failure.map(Failure::into_shown);
        }
        failure
            .or(rows.iter().any(|row| row.equal != Some(true)).then(Failure::verdict))
            .map_or(Ok(()), Err)
    }

    /// Fails if the first program does. Otherwise gives the difference, if any, or why there is no verdict.
    fn judge(
        &self,
        (source, language): (&Source, Language),
        other: &Input,
        mut options: Options,
    ) -> Result<Result<Option<String>, Failure>, Failure> {
        let (other_source, other_language) = match other.load(&mut options) {
            Ok(loaded) => loaded,
            Err(failure) => return Ok(Err(failure)),
        };
        let arenas = Arenas::default();
        let first = Checked::of(&arenas, source, language, &options).map_err(in_source(source))?;
        let timeout = options.timeout.or(options.max_steps.is_none().then_some(TIMEOUT));
        let limited = Options { timeout, ..options.clone() };
        let other = match Checked::of(&arenas, &other_source, other_language, &limited) {
            Ok(other) => other,
            Err(error) => return Ok(Err(in_source(&other_source)(error))),
        };
        warn_about(&other, &other_source, &options);
        match compare([(&first, &options), (&other, &limited)], self.eta) {
            Verdict::Equal => Ok(Ok(None)),
            Verdict::Differs(difference) => Ok(Ok(Some(difference))),
            Verdict::FirstFailed(error) => Err(in_source(source)(error)),
            Verdict::NoNormalForm(error) => Ok(Err(in_source(source)(error))),
            Verdict::OtherFailed(error) => Ok(Err(in_source(&other_source)(error))),
        }
    }

    /// Without `--json`, it is printed at once.
    fn row(
        &self,
        file: String,
        found: Result<Option<String>, Failure>,
    ) -> Result<Row, Box<Diagnostic>> {
        let (difference, error) = match found {
            Ok(difference) => (difference, None),
            Err(failure) => (None, failure.into_parts()),
        };
        warnings::show();
        if !self.json {
            let verdict = match (&difference, &error) {
                (Some(difference), _) => format!("differs {difference}"),
                (_, Some((_, problem))) => format!("unknown: {}", problem.message),
                _ => "equal".into(),
            };
            print_line(&inert(&format!("{file}: {verdict}")))?;
            error.iter().for_each(|(text, _)| say(text));
        }
        let equal = error.is_none().then_some(difference.is_none());
        Ok(Row { file, equal, difference, error: error.map(|it| it.1) })
    }
}
