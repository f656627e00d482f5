//! The flags that give a program its arguments.

use std::io;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use super::interrupt;
use super::pipes::Stdin;
use crate::api::Options;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::{Format, Language, Source, Store, read_data};
use crate::{files, stop};

const FILE_FLAGS: [(&str, Format, &str); 3] = [
    ("arg-file", Format::Source, "Like --arg, from a file or `-`, standard input"),
    ("arg-json", Format::Json, "Like --arg, with a file of JSON"),
    ("arg-bytes", Format::Bytes, "Like --arg, with a file as a list of bytes"),
];

#[derive(Clone)]
enum Argument {
    Text(String),
    File(PathBuf, Format),
}

/// The arguments in the order written. A derived parser would keep each flag's apart.
#[derive(Clone, Default)]
pub(super) struct ArgumentFlags(Vec<Argument>);

impl ArgumentFlags {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn uses_of_standard_input(&self) -> usize {
        self.0
            .iter()
            .filter(|it| matches!(it, Argument::File(it, _) if is_standard_input(it)))
            .count()
    }

    /// Reads the arguments, and the files that they import.
    pub fn add_to(&self, source: &mut Source, language: Language, options: &Options) -> Result<()> {
        let max_heap = options.heap_limit();
        for (argument, number) in self.0.iter().zip(1..) {
            let ((name, bytes), format, path) = match argument {
                Argument::Text(text) if is_only_a_path(text, language) => {
                    let message =
                        format!("argument {number} names a file, and is not an expression");
                    let help =
                        format!("to pass what the file holds, use `{} {text}`", flag_for(text));
                    return Err(Diagnostic::new(ErrorKind::Syntax, message).help(help));
                }
                Argument::Text(text) => (
                    (format!("<argument {number}>"), text.clone().into()),
                    Format::Expression,
                    None,
                ),
                Argument::File(path, format) => {
                    let own = Some(path.as_path()).filter(|&it| !is_standard_input(it));
                    (read(path, max_heap)?, *format, own)
                }
            };
            stop::guard(interrupt::check, || {
                source.add_argument((&name, &bytes), format, language, max_heap)?;
                source.follow_imports(path, language)
            })?;
        }
        Ok(())
    }
}

/// The flag that suits a file, by its extension.
pub(super) fn flag_for(file: &str) -> &'static str {
    if file.ends_with(".json") { "--arg-json" } else { "--arg-file" }
}

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// A file's name and bytes.
fn read(path: &Path, max_heap: usize) -> Result<(String, Vec<u8>)> {
    if is_standard_input(path) {
        let bytes = read_data("<stdin>", io::Result::Ok(Stdin), max_heap);
        return Ok(("<stdin>".into(), bytes.map_err(|it| interrupt::check().err().unwrap_or(it))?));
    }
    let name = path.display().to_string();
    read_data(&name, files::open(path), max_heap).map(|bytes| (name, bytes))
}

/// Whether a text is the name of a file, and cannot be read as an expression.
fn is_only_a_path(text: &str, language: Language) -> bool {
    let parse = |source: Source| source.parse(&Store::default(), language.printed_as()).map(drop);
    files::is_file(Path::new(text)) && Source::new("", text).and_then(parse).is_err()
}

impl Args for ArgumentFlags {
    fn augment_args(command: Command) -> Command {
        let flag = |name| Arg::new(name).long(name).action(ArgAction::Append);
        let text = flag("arg").value_name("EXPR").allow_hyphen_values(true);
        let files = FILE_FLAGS.map(|(name, _, help)| {
            flag(name).value_name("FILE").value_parser(value_parser!(PathBuf)).help(help)
        });
        command.arg(text.help("Apply the program to this expression; may repeat")).args(files)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ArgumentFlags {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let places = |flag| matches.indices_of(flag).into_iter().flatten();
        let texts = matches.get_many("arg").into_iter().flatten().cloned().map(Argument::Text);
        let mut all: Vec<_> = places("arg").zip(texts).collect();
        for (flag, format, _) in FILE_FLAGS {
            let paths = matches.get_many(flag).into_iter().flatten().cloned();
            all.extend(places(flag).zip(paths.map(|path| Argument::File(path, format))));
        }
        all.sort_by_key(|&(place, _)| place);
        Ok(Self(all.into_iter().map(|(_, argument)| argument).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
