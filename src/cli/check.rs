//! `skink check`

use clap::Args;
use serde::Serialize;
use serde_json::json;

use super::failure::{Failure, in_source};
use super::flags::TimeoutFlag;
use super::input::Input;
use super::json::{self, Problem};
use super::terminal::print_line;
use super::warnings::warn_about;
use super::watchdog::Watchdog;
use crate::api::{Checked, Options};
use crate::compile::Arenas;
use crate::diagnostic::{self, ErrorKind};
use crate::syntax::{Definition, Kind, Language, Script, Source, Span, Store, with_old_selectors};
use crate::types;

/// Print a program's type, or that of each definition in a file
#[derive(Args)]
#[command(after_help = "Example:\n  skink check -e 'lambda f, x. f (f x)'")]
pub(super) struct Check {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limit: TimeoutFlag,
    /// Print one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Json {
    r#type: String,
    error: Option<Problem>,
}

#[derive(Serialize)]
struct Typed {
    name: String,
    r#type: String,
}

impl Check {
    pub fn execute(self) -> Result<(), Failure> {
        let mut options =
            Options { timeout: self.limit.timeout, ..Options::default() }.starting_now();
        let watchdog = Watchdog::guard(&mut options);
        let (source, language) = self.input.load(&mut options)?;
        let arenas = Arenas::default();
        let inferred = Checked::of(&arenas, &source, language, &options).and_then(|program| {
            let infer = || types::infer(program.store(), program.term, language);
            options.budget().guard(infer).inspect(|_| warn_about(&program, &source, &options))
        });
        if inferred.as_ref().is_err_and(|it| it.kind == ErrorKind::Syntax)
            && let Some(definitions) = options
                .budget()
                .guard(|| type_of_each(&source, language))
                .map_err(in_source(&source))?
        {
            drop(watchdog);
            return Ok(match self.json {
                true => {
                    json::print(&json!({ "type": null, "definitions": definitions, "error": null }))
                }
                false => definitions
                    .iter()
                    .try_for_each(|it| print_line(&format!("{} : {}", it.name, it.r#type))),
            }?);
        }
        drop(watchdog);
        let inferred = inferred.map_err(in_source(&source))?;
        Ok(match self.json {
            true => json::print(&Json { r#type: inferred, error: None }),
            false => print_line(&inferred),
        }?)
    }
}

/// The types of a file's own definitions, if it has nothing else.
fn type_of_each(source: &Source, language: Language) -> diagnostic::Result<Option<Vec<Typed>>> {
    let store = &Store::default();
    let script = source.parse_script(store, 0, language).ok();
    let Some(Script { definitions, body: None }) =
        script.filter(|it| !it.definitions.is_empty() && source.arguments.is_empty())
    else {
        return Ok(None);
    };
    let is_own = |it: &&Definition| it.span.range().end <= source.main_text().len();
    let needed = definitions.iter().rev().skip_while(|it| !is_own(it));
    let program = needed.fold(store.term(Kind::Unit, Span::default()), |rest, it| {
        it.around(store, if is_own(&it) { it.listed(store, rest) } else { rest })
    });
    let own = definitions.iter().filter(is_own).flat_map(|it| &it.bindings);
    let names: Vec<_> = own.map(|(binder, _)| store.spelling(binder.name)).collect();
    let program = with_old_selectors(store, program, language, &|_| false);
    let types = types::infer_each(store, program, names.len(), language)?;
    Ok(Some(names.into_iter().zip(types).map(|(name, r#type)| Typed { name, r#type }).collect()))
}
