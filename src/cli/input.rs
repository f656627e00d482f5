//! Where a program and its arguments come from, and which language they are in.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Args, Command, FromArgMatches, value_parser};

use super::failure::{Failure, in_source};
use super::flags::one_of;
use super::interrupt;
use super::pipes::Stdin;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::stop;
use crate::syntax::{Language, Source, Store, read_bytes};

#[derive(Args)]
#[command(group(ArgGroup::new("program").required(true).args(["file", "text"])))]
pub(super) struct Input {
    /// The program's file, or `-` for standard input
    file: Option<PathBuf>,
    /// The program itself
    #[arg(short = 'e', long = "expression", allow_hyphen_values = true)]
    text: Option<String>,
    #[command(flatten)]
    language: LanguageFlag,
    #[command(flatten)]
    arguments: ArgumentFlags,
}

#[derive(Args)]
pub(super) struct LanguageFlag {
    /// The language [default: the file's extension, or else lp]
    #[arg(short, long, ignore_case = true, value_parser = one_of(Language::ALL, Language::name))]
    pub lang: Option<Language>,
}

impl Input {
    /// Reads the program, the files that it imports, and its arguments.
    pub fn load(&self) -> std::result::Result<(Source, Language), Failure> {
        let (mut source, language) = self.main_text()?;
        self.complete(&mut source, language).map_err(in_source(&source))?;
        Ok((source, language))
    }

    /// The program's file, if it has one.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_deref().filter(|&path| !is_standard_input(path))
    }

    fn main_text(&self) -> Result<(Source, Language)> {
        if let Some(path) = self.path() {
            return read_file(path, self.language.lang);
        }
        let language = self.language.lang.unwrap_or_default();
        let source = match &self.text {
            Some(text) => Source::read("<expression>", text.as_bytes(), language)?,
            None => Source::read("<stdin>", &read_standard_input()?, language)?,
        };
        Ok((source, language))
    }

    fn complete(&self, source: &mut Source, language: Language) -> Result<()> {
        let uses_standard_input = self.file.as_deref().is_some_and(is_standard_input);
        if usize::from(uses_standard_input) + self.arguments.uses_of_standard_input() > 1 {
            let message = "standard input can give only one text, but `-` is there twice";
            return Err(Diagnostic::usage(message));
        }
        stop::guard(interrupt::check, || source.follow_imports(self.path(), language))?;
        self.arguments.add_to(source, language)
    }
}

/// Reads a file, whose extension gives the language unless one is given.
pub(super) fn read_file(path: &Path, language: Option<Language>) -> Result<(Source, Language)> {
    let name = path.display().to_string();
    let bytes = read_bytes(&name, File::open(path))?;
    let language = language.or(Language::of_path(path)).ok_or_else(|| {
        let names = Language::ALL.map(Language::name).join(", ");
        let message = format!("cannot tell the language of {name}: give --lang, one of {names}");
        Diagnostic::usage(message)
    })?;
    Ok((Source::read(name, &bytes, language)?, language))
}

/// Whether a text is the name of a file, and cannot be read as an expression.
fn is_only_a_path(text: &str, language: Language) -> bool {
    let parse = |source: Source| source.parse(&Store::default(), language.printed_as()).map(drop);
    Path::new(text).is_file() && Source::new("", text).and_then(parse).is_err()
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

fn read_standard_input() -> Result<Vec<u8>> {
    read_bytes("<stdin>", io::Result::Ok(Stdin))
        .map_err(|it| interrupt::check().err().unwrap_or(it))
}

#[derive(Clone)]
enum Argument {
    Text(String),
    File(PathBuf),
}

/// `--arg` and `--arg-file`, in the order written. A derived parser would keep them apart.
#[derive(Clone, Default)]
pub(super) struct ArgumentFlags(Vec<Argument>);

impl ArgumentFlags {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn uses_of_standard_input(&self) -> usize {
        self.0.iter().filter(|it| matches!(it, Argument::File(it) if is_standard_input(it))).count()
    }

    /// Reads the arguments, and the files that they import.
    pub fn add_to(&self, source: &mut Source, language: Language) -> Result<()> {
        for (argument, number) in self.0.iter().zip(1..) {
            let (name, bytes, path) = match argument {
                Argument::Text(text) if is_only_a_path(text, language) => {
                    let message =
                        format!("argument {number} names a file, and is not an expression");
                    let help = format!("to pass what the file holds, use `--arg-file {text}`");
                    return Err(Diagnostic::new(ErrorKind::Syntax, message).help(help));
                }
                Argument::Text(text) => (format!("<argument {number}>"), text.clone().into(), None),
                Argument::File(path) if is_standard_input(path) => {
                    ("<stdin>".into(), read_standard_input()?, None)
                }
                Argument::File(path) => {
                    let name = path.display().to_string();
                    let bytes = read_bytes(&name, File::open(path))?;
                    (name, bytes, Some(path.as_path()))
                }
            };
            source.add_argument(Source::read_argument(&name, &bytes, language)?)?;
            stop::guard(interrupt::check, || source.follow_imports(path, language))?;
        }
        Ok(())
    }
}

impl Args for ArgumentFlags {
    fn augment_args(command: Command) -> Command {
        let flag = |name| Arg::new(name).long(name).action(ArgAction::Append);
        let text = flag("arg").value_name("EXPR").allow_hyphen_values(true);
        let file = flag("arg-file").value_name("FILE").value_parser(value_parser!(PathBuf));
        command
            .arg(text.help("Apply the program to this expression; may repeat"))
            .arg(file.help("The same, with the expression in a file, or `-` for standard input"))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ArgumentFlags {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let places = |flag| matches.indices_of(flag).into_iter().flatten();
        let texts = matches.get_many("arg").into_iter().flatten().cloned().map(Argument::Text);
        let files = matches.get_many("arg-file").into_iter().flatten().cloned().map(Argument::File);
        let mut all: Vec<_> =
            places("arg").zip(texts).chain(places("arg-file").zip(files)).collect();
        all.sort_by_key(|&(place, _)| place);
        Ok(Self(all.into_iter().map(|(_, argument)| argument).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
