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

/// Why two programs got no verdict.
enum Setback {
    /// The first program failed, so no other can be judged either.
    ForAll(Failure),
    ForOne(Failure),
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
        let first =
            Checked::of(&arenas, &source, language, &options).map_err(in_source(&source))?;
        warn_about(&first, &source, &options);

        let (mut rows, mut failure) = (Vec::new(), None);
        for other in &inputs[1..] {
            let found = match self.judge((&source, language), other, options.clone()) {
                Ok(difference) => Ok(difference),
                Err(Setback::ForOne(reason)) if !reason.is_interrupt() => Err(reason),
                Err(Setback::ForOne(stop) | Setback::ForAll(stop)) => {
                    failure = Some(stop);
                    break;
                }
            };
            rows.push(self.row(other.name(), found)?);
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

    /// The first difference between the two results, if they have one.
    fn judge(
        &self,
        (source, language): (&Source, Language),
        other: &Input,
        mut options: Options,
    ) -> Result<Option<String>, Setback> {
        let (other_source, other_language) = other.load(&mut options).map_err(Setback::ForOne)?;
        let first_failed = |error| Setback::ForAll(in_source(source)(error));
        let other_failed = |error| Setback::ForOne(in_source(&other_source)(error));
        let arenas = Arenas::default();
        let first = Checked::of(&arenas, source, language, &options).map_err(first_failed)?;
        let timeout = options.timeout.or(options.max_steps.is_none().then_some(TIMEOUT));
        let limited = Options { timeout, ..options.clone() };
        let other =
            Checked::of(&arenas, &other_source, other_language, &limited).map_err(other_failed)?;
        warn_about(&other, &other_source, &options);
        match compare([(&first, &options), (&other, &limited)], self.eta) {
            Verdict::Equal => Ok(None),
            Verdict::Differs(difference) => Ok(Some(difference)),
            Verdict::FirstFailed(error) => Err(first_failed(error)),
            Verdict::NoNormalForm(error) => Err(Setback::ForOne(in_source(source)(error))),
            Verdict::OtherFailed(error) => Err(other_failed(error)),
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
